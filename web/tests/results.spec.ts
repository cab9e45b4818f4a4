import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";

import { expect } from "@playwright/test";

import { PAGE_PATH, begin, command, open, settled, test } from "./page";

test("the page is one file of under a megabyte, compressed", () => {
  expect(gzipSync(readFileSync(PAGE_PATH)).length).toBeLessThan(1_000_000);
});

test("a result comes with its value, size and diagram", async ({ page }) => {
  await open(page);
  await expect(page.locator("#output")).toHaveText("[[(1 (1 (1 (1 0))))]]");
  await expect(page.locator("#value")).toHaveText("4");
  await expect(page.locator("#size")).toHaveText("26 bits");
  const svg = command("birb", ["draw", "-e", "🦜🦢🐧🐦", "--normal-form", "-o", "-"]);
  await expect(page.locator("#diagram")).toHaveAttribute("src", `data:image/svg+xml,${encodeURIComponent(svg)}`);
});

test("every language and format prints what the command does", async ({ page }) => {
  const cases = [
    ...["birb", "debruijn", "lambda", "tromp", "blc", "value", "size", "shared"].map((format) => [
      "lambda",
      "3 2",
      format,
    ]),
    ["birb0", "🦉🐦"],
    ["textbook", "S K K a"],
    ["debruijn", "[[0 1]] [0]"],
    ["debruijn1", "λλ2 1"],
    ["blc", "0100100010"],
    ["blc", "0010", "bits"],
    ["ski", "S(KS)K"],
    ["lazyk", "I"],
    ["lazybird", "``.h.ii"],
    ["oiseau", "[Car][[a b]]\n2 == 2"],
    // These are fused, and collect garbage.
    ["lambda", "64 2 (\\b t f.b f t) (\\t f.t)"],
    ...["sieve", "sort", "queens"].map((name) => [
      "lambda",
      readFileSync(`../benches/workloads/${name}.lam`, "utf8"),
      "size",
    ]),
  ];
  for (const [lang = "", code = "", format] of cases) {
    await open(page, { lang, code, format: format ?? "default", input: "0110" });
    const option = format ? [format === "bits" ? "--io" : "--format", format] : [];
    const printed = command(
      "birb",
      ["run", "--lang", lang, "-e", code, ...option],
      lang === "lazyk" || format === "bits" ? "0110" : "",
    );
    expect(await page.locator("#output").textContent(), code).toBe(printed);
  }
});

test("every sample gives output and no error", async ({ page }) => {
  await open(page);
  for (const label of (await page.locator("#sample option").allTextContents()).slice(1)) {
    await page.selectOption("#sample", { label });
    await expect(page.locator("#result:not(.stale) #output"), label).not.toBeEmpty();
    await expect(page.locator("#error"), label).toBeEmpty();
  }
});

test("a stream program reads the input box", async ({ page }) => {
  await open(page);
  await expect(page.locator("#input")).toBeHidden();
  await page.selectOption("#sample", "A text filter");
  await page.fill("#input", "quiet é");
  await expect(page.locator("#output")).toHaveText("QUIET é");
});

test("a long result is cut, with its size", async ({ page }) => {
  for (const [lang, code, size] of [
    ["birb", "🐦🐦🐦🦅🐤🦅🐤🦅🐤", "19,915,296 bits"],
    ["lambda", "3 3 3", "38,127,987,424,941 bits"],
    ["lambda", "100000 f x", "400,000 bytes"],
    ["birb", "🦤", "at least 100,0"],
  ] as const) {
    await open(page, { lang, code });
    await expect(page.locator("#cut")).toContainText(`The whole has ${size}`);
    const shown = Buffer.byteLength((await page.locator("#output").textContent()) ?? "");
    expect(shown).toBeGreaterThan(19_990);
    expect(shown).toBeLessThanOrEqual(20_000);
  }
});

test("an endless program can be stopped, or typed over", async ({ page }) => {
  const endless = { lang: "lazybird", code: "``.ai`mm" };
  await begin(page, endless);
  await expect(page.locator("#output")).toHaveText("a");
  await page.click("#stop");
  await expect(page.locator("#status")).toHaveText("Stopped");
  await begin(page, endless);
  await expect(page.locator("#output")).toHaveText("a");
  await page.getByLabel("Program").fill("`.bi");
  await settled(page);
  await expect(page.locator("#output")).toHaveText("b");
});

test("a loop and a memory hog end by themselves", async ({ page }) => {
  await open(page, { code: "🦜🦜" });
  await expect(page.locator("#error")).toContainText("the program loops");
  await open(page, { lang: "lazybird", code: "`m^x``xxx" });
  await expect(page.locator("#error")).toContainText("memory limit of 256 MiB");
});

test("text from a link or a program stays text", async ({ page }) => {
  const markup = "</pre></textarea><img src=x onerror=document.title='x'><script>document.title='x'</script>";
  await open(page, { lang: "blc", code: "0010", format: "bytes", input: markup });
  await expect(page.locator("#output")).toHaveText(markup);
  await open(page, { lang: markup, format: "constructor", code: `(🐦) ${markup}` });
  await expect(page.locator("#warnings")).toContainText("</pre></textarea>");
  await expect(page.locator("#output")).toHaveText("🐦");
  await expect(page.locator("main img:not(#diagram, .cm-widgetBuffer), main script")).toHaveCount(0);
});
