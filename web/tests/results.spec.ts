// The result, beside `birb run`.

import { readFileSync } from "node:fs";

import { expect } from "@playwright/test";

import { test } from "./page";
import { command, linkWith } from "./support";

test("a result comes with its value, size and diagram", async ({ playground: page }) => {
  await page.open();
  await page.shows("#output", "[[(1 (1 (1 (1 0))))]]\n");
  await page.shows("#value", "4");
  await page.shows("#size", "26 bits");
  const svg = command("birb", ["draw", "-e", "🦜🦢🐧🐦", "--normal-form", "-o", "-"]);
  expect(await page.attribute("#diagram", "src")).toBe(`data:image/svg+xml,${encodeURIComponent(svg)}`);
});

test("each row of the manual's table of values is shown as the command prints it", async ({ playground: page }) => {
  const rows = [
    ["\\a b.b", "0/false/[]"],
    ["\\a b.a", "true"],
    ["42", "42"],
    ["[1,2]", "[1, 2]"],
    ["<1,2>", "<1, 2>"],
    ["'A'", "'A'"],
    ["\\a b c.b (c (c (c (c (c (b a))))))", "'A'"],
    ['"a   b  "', '"a   b  "'],
    ["import std; int-sub +2 +7", "-5"],
    ["\\a.a a", "just a term"],
  ] as const;
  const table = /### Values\n\n((?:\|.*\n)+)/.exec(readFileSync("../docs/commands.md", "utf8"))?.[1];
  expect(table?.trim().split("\n").slice(2)).toHaveLength(rows.length);
  for (const [code, value] of [...rows, ["[\\a.a a, +1]", "[\\a.a a, +1]"] as const]) {
    await page.open({ lang: "lambda", code });
    // Unlike `textContent`, `innerText` has only the spaces that are displayed.
    expect(await page.run(() => document.getElementById("value")?.innerText)).toBe(value);
    const printed = command("birb", ["run", "--lang", "lambda", "-e", code, "--format", "value"]);
    expect(printed).toBe(`${value === "just a term" ? code : value}\n`);
  }
  await page.open({ lang: "lambda", code: "3 3 3" });
  await page.shows("#value", "7625597484987");
});

test("every language and format prints what the command does", async ({ playground: page }) => {
  const formats = ["birb", "debruijn", "lambda", "tromp", "blc", "value", "size", "shared"];
  const cases = [
    ...formats.map((format) => ["lambda", "3 2", format]),
    ["birb0", "🦉🐦"],
    ["textbook", "S K K a"],
    ["debruijn", "[[0 1]] [0]"],
    ["debruijn1", "λλ2 1"],
    ["blc", "0100100010"],
    ["blc", "0010", "bits"],
    ["ski", "S(KS)K"],
    ["lazyk", "I"],
    ["lazyk", ""],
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
    await page.open({ lang, code, format: format ?? "default", input: "0110" });
    const option = format ? [format === "bits" ? "--io" : "--format", format] : [];
    expect(await page.text("#output"), code).toBe(
      command("birb", ["run", "--lang", lang, "-e", code, ...option], "0110"),
    );
  }
});

test("every sample gives output, and neither an error nor a warning", async ({ playground: page }) => {
  await page.open();
  for (const name of (await page.texts("#sample option")).slice(1)) {
    await page.choose("#sample", name);
    await page.shows("#result:not(.stale) #output", /./);
    expect(await page.texts("#error, #warnings"), name).toEqual(["", ""]);
    expect(await page.isVisible("#output"), name).toBe(true);
  }
});

test("a stream program reads the input box", async ({ playground: page }) => {
  await page.open();
  expect(await page.isVisible("#input")).toBe(false);
  await page.choose("#sample", "A text filter");
  await page.fill("quiet é", "#input");
  await page.shows("#output", "QUIET é");
});

test("the end of an output is told: empty, inside a character, or with a status", async ({ playground: page }) => {
  await page.open({ lang: "blc", format: "bytes", code: "0010" });
  await page.shows("#ending", /^The output is empty, under the Format “Stream of bytes”/);
  await page.open({ lang: "lambda", format: "bytes", input: "aé", code: "import std; take 2" });
  expect(await page.texts("#output, #ending")).toEqual(["a\uFFFD", ""]);
  const exitWithThree = command("birb", ["convert", "--to", "ski", "-e", "\\_ z.z (\\f x.4 4 f (3 f x)) 0"]);
  await page.open({ lang: "lazyk", code: exitWithThree });
  await page.shows("#ending", /Exit status 3\.$/);
});

test("a long result is cut, with its size", async ({ playground: page }) => {
  for (const [lang, code, size] of [
    ["birb", "🐦🐦🐦🦅🐤🦅🐤🦅🐤", "19,915,296 bits"],
    ["lambda", "3 3 3", "38,127,987,424,941 bits"],
    ["lambda", "100000 f x", "400,000 bytes"],
    ["birb", "🦤", "at least 100,0"],
  ] as const) {
    await page.open({ lang, code });
    expect(await page.text("#cut")).toContain(`The whole has ${size}`);
    const shown = Buffer.byteLength(await page.text("#output"));
    expect(shown).toBeGreaterThan(19_990);
    expect(shown).toBeLessThanOrEqual(20_000);
  }
});

test("an endless program can be stopped, or typed over", async ({ playground: page }) => {
  const endless = linkWith({ lang: "lazybird", code: "``.ai`mm" });
  await page.visit(endless);
  await page.shows("#output", "a");
  await page.click("#stop");
  await page.shows("#status", "Stopped");
  await page.visit(endless);
  await page.shows("#output", "a");
  await page.fill("`.bi");
  await page.shows("#output", "b");
});

test("a loop and a memory hog end by themselves", async ({ playground: page }) => {
  await page.open({ code: "🦜🦜" });
  await page.shows("#error", /the program loops/);
  await page.open({ lang: "lazybird", code: "`m^x``xxx" });
  await page.shows("#error", /memory limit of 256 MiB/);
});

test("text from a link or a program stays text", async ({ playground: page }) => {
  const markup = "</pre></textarea><img src=x onerror=document.title='x'><script>document.title='x'</script>";
  await page.open({ lang: "blc", code: "0010", format: "bytes", input: markup });
  await page.shows("#output", markup);
  await page.open({ lang: markup, format: "constructor", code: `(🐦) ${markup}` });
  await page.shows("#warnings", /<\/pre><\/textarea>/);
  await page.shows("#output", "🐦\n");
  expect(await page.texts("main img:not(#diagram, .cm-widgetBuffer), main script")).toEqual([]);
});
