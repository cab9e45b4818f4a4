// The trace, beside `birb trace`.

import { expect } from "@playwright/test";

import { type Page, test } from "./page";
import { command } from "./support";

/** Steps through the whole trace, checks each term against the command's `printed` lines, and returns the notes. */
async function follow(page: Page, printed: string): Promise<string[]> {
  const notes = [];
  for (const [nth, line] of (printed.match(/^ +\d+ {2}.*/gm) ?? []).entries()) {
    if (nth > 0) await page.click("#trace-forward");
    await page.shows("#trace-term", line.slice(6).replace(/[«»]| {4}--.*/g, ""));
    await page.shows("#trace-counter", new RegExp(`tep ${line.slice(0, 4).trim()}\\b`));
    notes.push(await page.text("#trace-rule"));
  }
  expect(await page.attribute("#trace-forward", "aria-disabled")).toBe("true");
  return notes;
}

test("a trace goes forward and back, past its first batch", async ({ playground: page }) => {
  await page.open({ lang: "lambda", code: "60 (\\x.x) a" });
  await follow(page, command("birb", ["trace", "-e", "60 (\\x.x) a"]));
  await page.click("#trace-back");
  await page.shows("#trace-counter", "Step 60 of 61");
  await page.shows("#trace-term mark", "(\\x.x) a");
  await page.click("#trace-first");
  await page.shows("#trace-rule", "Next: definition of 60");
});

test("a trace follows the chosen strategy, which the link keeps", async ({ playground: page }) => {
  await page.open({ lang: "textbook", code: "Kx(Iy)" });
  await page.shows("#trace-term mark", "K x (I y)");
  await page.choose("#strategy", "value");
  await page.shows("#trace-term mark", "(I y)");
  // The trace moves until the result above it is complete.
  await page.settled();
  await page.click("#beta");
  await page.shows("#trace-term mark", "K");
  await page.visit(await page.run(() => location.href));
  await page.shows("#trace-counter", "Step 0 of 5");
  expect(await page.value("#strategy")).toBe("value");
});

test("the end of a trace says why it is the end", async ({ playground: page }) => {
  for (const [lang, strategy, code, note] of [
    ["textbook", "name", "x((λy.y)z)", "This strategy stops here. Normal order would go on."],
    ["textbook", "name", "(λy.y)z", "Nothing is left to reduce."],
    ["birb", "normal", "🦉🐦", "Nothing is left to reduce. The normal form: 🦜"],
    ["birb", "weak", "🦉🐦", "This strategy stops here. Normal order would go on."],
    ["lazybird", "weak", "`_i", "The input has ended."],
    ["lazybird", "weak", "`.ai", "The program has ended."],
  ] as const) {
    await page.open({ lang, strategy, code });
    const printed = command("birb", ["trace", "--lang", lang, "--strategy", strategy, "-e", code]);
    expect((await follow(page, printed)).at(-1)).toBe(note);
  }
});

test("Oiseau has a trace for each plain expression, or says that there is none", async ({ playground: page }) => {
  const trace = (code: string): string => command("birb", ["trace", "--lang", "oiseau", "-e", code]);
  const [several, none] = ["(^a.a)b\n(^a.aa)c", "1 == 1"];
  await page.open({ lang: "oiseau", code: several });
  await page.shows("#trace-counter", "Expression 1 of 2, step 0 of 1");
  await follow(page, trace(several));
  await page.shows("#trace-counter", "Expression 2 of 2, step 1 of 1");
  await page.open({ lang: "oiseau", code: none });
  await page.shows("#trace-rule", `${trace(none).trim().replace("error", "No trace")}.`);
});
