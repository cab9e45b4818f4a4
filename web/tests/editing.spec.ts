// The editor, its keys and its marks.

import { expect } from "@playwright/test";
import { Key } from "selenium-webdriver";

import { type Page, test } from "./page";
import { command } from "./support";

async function tabTo(page: Page, selector: string): Promise<void> {
  const isThere = (): Promise<boolean | undefined> => page.run((it) => document.activeElement?.matches(it), selector);
  for (let presses = 0; presses < 30 && !(await isThere()); presses++) await page.type(Key.TAB);
  expect(await isThere()).toBe(true);
}

test("keys have a name and a rule, and type their bird", async ({ playground: page }) => {
  await page.open({ code: "" });
  expect(await page.texts(".key")).toHaveLength(16);
  for (const name of ["wing, abcd → a(bd)(cd)", "delete", "owl, ab → b(ab)", "simple bird, a → a"]) {
    await page.click(`.key[aria-label="${name}"]`);
  }
  await page.hasSource("🦉🐦");
  await page.shows("#output", "🦜\n");
});

test("after a click on a key, the cursor is in the editor", async ({ playground: page }) => {
  await page.open({ code: "🐦" });
  await page.click('.key[aria-label^="owl"]');
  expect(await page.texts(".cm-content:focus")).toEqual(["🐦🦉"]);
  await page.type(Key.BACK_SPACE);
  await page.hasSource("🐦");
  await page.withControl("z");
  await page.hasSource("🐦🦉");
});

test("the brackets are those of the stagger", async ({ playground: page }) => {
  await page.open({ code: "" });
  let flock = "";
  for (const bird of ["🦉", "🪽", "🕊\uFE0F", " no bird ", "🐥", "🐥", "🐦", "🐥", "🐦"]) {
    await page.fill((flock += bird));
    const shown = await page.run(() =>
      [...document.querySelectorAll<HTMLElement>(".bird")].map(({ dataset, textContent }) =>
        [dataset["opens"], textContent, dataset["closes"]].join(""),
      ),
    );
    const [stagger] = command("birb", ["trace", "-e", flock]).split("\n");
    expect(`stagger: ${shown.join(" ").replace("\uFE0F", "")}`).toBe(stagger);
  }
});

test("short codes work in any case, and leave strings and comments alone", async ({ playground: page }) => {
  for (const [lang, typed, expected = typed] of [
    ["lambda", String.raw`main input = "PATH=A:B:C\n"`],
    ["lambda", String.raw`"\" :K: :owl:"`],
    ["lambda", "x -- :K:"],
    ["lambda", "{- {- -} :K: -} :K:", "{- {- -} :K: -} 🐥"],
    ["lambda", `f' '"' "#" :Swan:`, `f' '"' "#" 🦢`],
    ["birb", '":Swan::swan::KOOL_CHICK: A:B:C', '"🦢🦢🐥 A:B:C'],
  ] as const) {
    await page.open({ lang, code: "" });
    await page.click(".cm-content");
    await page.type(typed);
    await page.hasSource(expected);
  }
});

test("nothing that is typed is corrected, and a curly quote is named", async ({ playground: page }) => {
  for (const code of ["main = “hi”", "main = ‘h’", 'main = "hi”']) {
    await page.open({ lang: "lambda", code });
    await page.shows("#error", /the curly quote `[“‘”]`; type the straight quote/);
  }
  for (const field of [".cm-content", "#input"]) {
    const names = ["autocorrect", "autocapitalize", "spellcheck"];
    expect(await Promise.all(names.map((name) => page.attribute(field, name)))).toEqual(["off", "off", "false"]);
  }
});

test("an error is marked in its place, until it is mended", async ({ playground: page }) => {
  await page.open({ lang: "lambda", code: "a\n🦉🦉 b ? c" });
  await page.shows("#error", "Line 2, column 6: expected a term, found `?`");
  await page.shows(".cm-lintRange-error", "?");
  await page.fill("a b");
  await page.shows("#output", "a b\n");
  expect(await page.texts(".cm-lintRange-error")).toEqual([]);
});

test("warnings and the checker's findings are marked, and point at their place", async ({ playground: page }) => {
  for (const [lang, code, marked, message] of [
    ["birb", "🐦(🦉🐧)", "(", /^Warning\. Line 1, column 2: brackets are comments/],
    ["lambda", `import std\nmain = fst <"${"🦉 ".repeat(40)}", Succ 1>`, "S", /^Warning\. Line 2, column 97/],
    ["oiseau", "[Two] := 2\nTwo", "T", /^Warning\. Line 2, column 1/],
    ["lambda", "import std\nmain = int-add +1 2", "2", /^Likely mistake\. Line 2, column 19: `int-add` wants/],
  ] as const) {
    await page.open({ lang, code: "" });
    await page.fill(code);
    await page.shows(".warning p", message);
    await page.shows(".warning mark", marked);
    await page.shows(".cm-lintRange-warning", marked);
  }
  await page.fill("import std\nmain = int-add +1 +2");
  await page.shows("#value", "+3");
  expect(await page.texts(".warning, .cm-lintRange-warning")).toEqual([]);
});

test("lambda text has a tall editor with colours, and its keys are folded", async ({ playground: page }) => {
  await page.open({ code: "🐦" });
  const height = async (): Promise<number> => (await (await page.find(".cm-editor")).getRect()).height;
  const forBirds = await height();
  expect(await page.isVisible("#keys")).toBe(true);
  const code = `import std\nis-in? x = let y = '#' in x -- why\nmain = unlines ["<a> -- b", show-int (int 42)]`;
  await page.open({ lang: "lambda", format: "value", code });
  await page.shows("#output", String.raw`"<a> -- b\n42\n"` + "\n");
  expect(await height()).toBeGreaterThan(1.5 * forBirds);
  expect(await page.texts("#editor .keyword")).toEqual(["import", "let", "in"]);
  expect(await page.texts("#editor .definition")).toEqual(["is-in?", "main"]);
  expect(await page.texts("#editor .literal")).toEqual(["'#'", '"<a> -- b"', "42"]);
  expect(await page.texts("#editor .comment")).toEqual(["-- why"]);
  expect(await page.isVisible("#keys")).toBe(false);
  await page.click("#keyboard summary");
  expect(await page.isVisible("#keys")).toBe(true);
  await page.open({ lang: "lambda", code: "import mine\nx" });
  await page.shows("#error", /no files are read here/);
});

test("it works by keyboard alone", async ({ playground: page }) => {
  await page.open({ code: "" });
  await tabTo(page, ".cm-content");
  await page.type(":parrot::S::bluebird:");
  await tabTo(page, ".key");
  await page.type(Key.ARROW_RIGHT.repeat(9) + Key.RETURN);
  await page.shows("#value", "4");
  expect(await page.texts(".key:focus")).toHaveLength(1);
  await tabTo(page, "#trace-forward");
  await page.type(Key.SPACE);
  await page.shows("#trace-counter", /^Step 1 of/);
});
