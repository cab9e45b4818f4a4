// Undo, Back, reloads and links: nothing that was typed or chosen is lost.

import { expect } from "@playwright/test";

import { type Page, test } from "./page";
import { command, linkWith } from "./support";

const FILTER = { lang: "lambda", format: "bytes", input: "abc", code: "\\input.input" };

/** The program, as the controls show it. */
async function shown(page: Page): Promise<Record<string, string | undefined>> {
  const [lang, format, input] = await Promise.all(["#language", "#format", "#input"].map((id) => page.value(id)));
  return { lang, format, input, code: await page.text(".cm-line") };
}

test("undoing a sample brings back the language too, and the sample can be chosen again", async ({
  playground: page,
}) => {
  await page.open({ code: "" });
  await page.fill("🦜🦢🐧🐦");
  for (let round = 0; round < 2; round++) {
    await page.choose("#sample", "Six times seven");
    await page.shows("#value", "42");
    await page.click(".cm-content");
    await page.withControl("z");
    await page.shows("#value", "4");
    expect(await shown(page)).toEqual({ lang: "birb", format: "default", input: "", code: "🦜🦢🐧🐦" });
  }
});

test("every change of the whole program is one step to undo and redo", async ({ playground: page }) => {
  for (const change of [
    () => page.choose("#sample", "Two plus three"),
    () => page.click("#transpile"),
    () => page.click("#new"),
    () => page.choose("#language", "oiseau"),
    () => page.choose("#format", "bits"),
    () => page.click("#input").then(() => page.type("def")),
  ]) {
    await page.open(FILTER);
    await change();
    await expect.poll(() => shown(page)).not.toEqual(FILTER);
    const changed = await shown(page);
    await page.click("#undo");
    expect(await shown(page)).toEqual(FILTER);
    await page.shows("#result:not(.stale) #output", "abc");
    expect(await page.attribute("#undo", "aria-disabled")).toBe("true");
    await page.click("#redo");
    expect(await shown(page)).toEqual(changed);
  }
});

test("Back returns to the earlier program, and undo returns from there", async ({ playground: page }) => {
  await page.open(FILTER);
  await page.choose("#sample", "Two plus three");
  await page.shows("#value", "5");
  const sample = await shown(page);
  await page.back();
  await expect.poll(() => shown(page)).toEqual(FILTER);
  await page.click(".cm-content");
  await page.withControl("z");
  expect(await shown(page)).toEqual(sample);
});

test("after a link or a reload there is nothing to undo, and the last key is kept", async ({ playground: page }) => {
  await page.open({ lang: "lambda", code: "2 2" });
  for (const code of ["2 2", "2 2 2"]) {
    await page.click(".cm-content");
    await page.withControl("z");
    await page.hasSource(code);
    await page.run(() => {
      // eslint-disable-next-line @typescript-eslint/no-deprecated -- A key press through WebDriver returns too late.
      document.execCommand("insertText", false, " 2");
      // The editor reads the change a moment later, but long before the pause that starts a run.
      setTimeout(() => location.reload(), 10);
      document.body.id = "before";
    });
    await expect.poll(() => page.texts("#before").catch(() => ["loading"])).toEqual([]);
    await page.hasSource(`${code} 2`);
  }
});

test("neither a sample nor a reload loses a program, however long", async ({ playground: page }) => {
  await page.open({ lang: "lambda", code: "2 2" });
  await page.fill(`7 -- ${"x".repeat(60_000)}`);
  await page.shows("#value", "7");
  await page.driver.navigate().refresh();
  await page.shows("#value", "7");
  await page.choose("#sample", "Two plus three");
  await page.shows("#value", "5");
  await page.back();
  await page.shows("#value", "7");
});

test("the Format survives a language that has none", async ({ playground: page }) => {
  await page.open(FILTER);
  await page.choose("#language", "oiseau");
  expect(await page.value("#format")).toBe("default");
  await page.choose("#language", "lambda");
  expect(await shown(page)).toEqual(FILTER);
});

test("a link holds the program, and a cut link is not run", async ({ playground: page }) => {
  await page.open({ lang: "birb", format: "bytes", code: "🐦🐦" });
  await page.fill("a+b&c=%20 #d", "#input");
  await page.click("#share");
  await page.shows("#notice", /^The link is/);
  const link = await page.run(() => location.href);
  await page.visit(link);
  await page.shows("#output", "a+b&c=%20 #d");
  // A bird takes twelve characters. A link without the field `length` still shows a cut inside a bird.
  const cuts = [1, 2, 3, 9, 11, 12, 31].map((count) => link.slice(0, -count));
  for (const cut of [...cuts, linkWith({ code: "🐦🐦" }).slice(0, -3)]) {
    await page.visit(cut);
    await page.shows("#error", /^This link is cut short/);
    expect([await page.text("#output"), await page.run(() => location.href)]).toEqual(["", cut]);
  }
  await page.hasSource("🐦");
  await page.click('.key[aria-label^="parrot"]');
  await page.shows("#output", "🦜\n");
});

test("a program that is too long for a link is not called copied", async ({ playground: page }) => {
  await page.open({ lang: "lambda", code: "2" });
  await page.fill(`7 -- ${"€".repeat(120_000)}`);
  await page.shows("#value", "7");
  await page.click("#share");
  await page.shows("#notice", /^No link was copied/);
});

test("a program turns into birds and into text, and its output stays the same", async ({ playground: page }) => {
  await page.open({ lang: "lambda", code: "\\f.2 (3 f)" });
  const output = await page.text("#output");
  await page.click("#transpile");
  await page.hasSource(command("birb", ["transpile", "-e", "\\f.2 (3 f)"]).trim());
  await page.settled();
  expect([await page.value("#language"), await page.text("#output")]).toEqual(["birb", output]);

  await page.choose("#sample", "Hello, world");
  await page.click("#decompile");
  await page.hasSource('main _ = "Hello, world!\\n"\n');
  await page.settled();
  expect([await page.value("#language"), await page.text("#output")]).toEqual(["lambda", "Hello, world!\n"]);

  await page.open({ code: "🦉🐦" });
  await page.click("#decompile");
  await page.hasSource(/^main/);
  await page.shows("#result:not(.stale) #output", "🦜\n");
});

test("a free variable that stops Turn into birds is marked", async ({ playground: page }) => {
  await page.open({ lang: "lambda", code: "\\x.x\n  (x y)" });
  await page.click("#transpile");
  await page.shows("#notice", /`y` is a free variable/);
  await page.shows(".cm-lintRange-error", "y");
});
