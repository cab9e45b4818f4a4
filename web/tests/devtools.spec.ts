// Tests that watch requests, take downloads, or emulate a device. They run in Chromium alone.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { delimiter } from "node:path";
import { gzipSync } from "node:zlib";

import { AxeBuilder } from "@axe-core/playwright";
import { type Page, test as base, expect } from "@playwright/test";

import { COMMANDS, type Fields, PAGE_PATH, linkWith } from "./support";

/** Every test fails if the page makes a request, throws, or breaks its own security policy. */
const test = base.extend({
  page: async ({ page }, use) => {
    const faults: string[] = [];
    page.on("request", (request) => /^(file|blob|data):/.test(request.url()) || faults.push(request.url()));
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    await use(page);
    expect(faults).toEqual([]);
  },
});

async function open(page: Page, fields: Fields): Promise<void> {
  await page.goto("about:blank");
  await page.goto(linkWith(fields));
  await expect(page.locator("#result")).toHaveAttribute("aria-busy", "false");
}

test("the page is one file of under a megabyte, compressed", () => {
  expect(gzipSync(readFileSync(PAGE_PATH)).length).toBeLessThan(1_000_000);
});

test("the command that is shown runs the download, with the Input", async ({ page }, info) => {
  for (const input of ["owl", "", "it's 100% \\n\n$HOME é"]) {
    await open(page, { lang: "blc", code: "0010", format: "bytes", input });
    const [download] = await Promise.all([page.waitForEvent("download"), page.click("#download")]);
    await download.saveAs(info.outputPath("program.birbo"));
    const line = (await page.locator("#notice code").textContent()) ?? "";
    const env = { ...process.env, PATH: [COMMANDS, process.env["PATH"]].join(delimiter) };
    expect(execFileSync("sh", ["-c", line], { cwd: info.outputDir, env, encoding: "utf8" })).toBe(input);
  }
  await open(page, { lang: "lazyk", code: "I", input: "x".repeat(1000) });
  await page.click("#download");
  await expect(page.locator("#notice")).toHaveText(
    "Save the Input as input.txt, and run: birbvm program.birbo < input.txt",
  );
});

test.describe("on an emulated phone", () => {
  test.use({ viewport: { width: 390, height: 720 }, isMobile: true, hasTouch: true });

  test("the bird keys keep the phone's keyboard away, until the text is tapped", async ({ page }) => {
    await open(page, { code: "" });
    for (const name of ["parrot", "swan", "penguin", "simple bird"]) await page.tap(`.key[aria-label^="${name}"]`);
    await expect(page.locator("#value")).toHaveText("4");
    await expect(page.locator("#value")).toBeInViewport({ ratio: 1 });
    await expect(page.getByLabel("Program")).toHaveAttribute("inputmode", "none");
    await page.getByLabel("Program").tap();
    await expect(page.getByLabel("Program")).not.toHaveAttribute("inputmode");
  });
});

for (const colorScheme of ["light", "dark"] as const) {
  for (const width of [320, 1280]) {
    test(`it fits and is accessible at ${width} pixels, in ${colorScheme}`, async ({ page }) => {
      await page.setViewportSize({ width, height: 800 });
      await page.emulateMedia({ colorScheme });
      for (const code of ["🦜🦢🐧🐦", "(🐦🐦🐦🦅🐤🦅🐤🦅🐤)", "no birds"]) {
        await open(page, { code });
        expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(width);
        expect((await new AxeBuilder({ page }).analyze()).violations).toEqual([]);
      }
    });
  }
}
