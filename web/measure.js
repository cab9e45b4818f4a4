// The figures for the playground in docs/performance.md. Run `web/build` first.

import { log } from "node:console";
import { readFileSync } from "node:fs";
import { performance } from "node:perf_hooks";
import process from "node:process";
import { URL } from "node:url";
import { gzipSync } from "node:zlib";

import { chromium } from "@playwright/test";

const RUNS = 9;
const EAGLE = "🐦🐦🐦🦅🐤🦅🐤🦅🐤";

const file = new URL("dist/index.html", import.meta.url);
log(`download: ${gzipSync(readFileSync(file)).length} bytes with gzip`);

const browser = await chromium.launch({ executablePath: process.env["CHROMIUM"] });
const times = [];
for (let run = 0; run < RUNS; run++) {
  const page = await browser.newPage();
  const started = performance.now();
  await page.goto(`${file.href}#code=${encodeURIComponent(EAGLE)}`);
  await page.waitForFunction(() => globalThis.document.querySelector("#size")?.textContent === "19,915,296 bits");
  times.push(performance.now() - started);
  await page.close();
}
await browser.close();
log(`from opening the eagle's link to its size: ${times.sort((a, b) => a - b)[RUNS >> 1]?.toFixed()} ms`);
