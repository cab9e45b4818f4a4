import { AxeBuilder } from "@axe-core/playwright";
import { type Page, expect } from "@playwright/test";

import { command, open, settled, test } from "./page";

async function tabTo(page: Page, selector: string): Promise<void> {
  for (let presses = 0; presses < 30 && !(await page.locator(`${selector}:focus`).count()); presses++) {
    await page.keyboard.press("Tab");
  }
  await expect(page.locator(`${selector}:focus`)).toHaveCount(1);
}

test("keys have a name and a rule, and type their bird", async ({ page }) => {
  await open(page, { code: "" });
  await expect(page.locator(".key")).toHaveCount(16);
  for (const name of ["wing, abcd → a(bd)(cd)", "delete", "owl, ab → b(ab)", "simple bird, a → a"]) {
    await page.getByRole("button", { name, exact: true }).click();
  }
  await expect(page.getByLabel("Program")).toHaveText("🦉🐦");
  await expect(page.locator("#output")).toHaveText("🦜");
});

test("the brackets are those of the stagger", async ({ page }) => {
  await open(page, { code: "" });
  let flock = "";
  for (const bird of ["🦉", "🪽", "🕊\uFE0F", " no bird ", "🐥", "🐥", "🐦", "🐥", "🐦"]) {
    await page.getByLabel("Program").fill((flock += bird));
    const shown = await page
      .locator(".bird")
      .evaluateAll((birds) =>
        birds.map(({ dataset, textContent }) => [dataset["opens"], textContent, dataset["closes"]].join("")),
      );
    const [stagger] = command("birb", ["trace", "-e", flock]).split("\n");
    expect(`stagger: ${shown.join(" ").replace("\uFE0F", "")}`).toBe(stagger);
  }
});

test("a mistake is marked in its place, until it is mended", async ({ page }) => {
  await open(page, { lang: "lambda", code: "a\n🦉🦉 b ? c" });
  await expect(page.locator("#error")).toHaveText("Line 2, column 6: expected a term, found `?`");
  await expect(page.locator(".cm-lintRange-error")).toHaveText("?");
  await page.getByLabel("Program").fill("a b");
  await expect(page.locator("#output")).toHaveText("a b");
  await expect(page.locator(".cm-lintRange-error")).toHaveCount(0);
});

test("a trace goes forward and back, past its first batch", async ({ page }) => {
  await open(page, { lang: "lambda", code: "60 (\\x.x) a" });
  const lines = command("birb", ["trace", "-e", "60 (\\x.x) a"]).trimEnd().split("\n");
  for (const [step, line] of lines.entries()) {
    if (step > 0) await page.click("#trace-forward");
    await expect(page.locator("#trace-term")).toHaveText(line.slice(6).replace(/[«»]| {4}--.*/g, ""));
  }
  await expect(page.locator("#trace-forward")).toBeDisabled();
  await page.click("#trace-back");
  await expect(page.locator("#trace-counter")).toHaveText("Step 60 of 61");
  await expect(page.locator("#trace-term mark")).toHaveText("(\\x.x) a");
  await page.click("#trace-first");
  await expect(page.locator("#trace-rule")).toHaveText("Next: definition of 60");
});

test("a trace follows the chosen strategy, which the link keeps", async ({ page }) => {
  await open(page, { lang: "textbook", code: "Kx(Iy)" });
  await expect(page.locator("#trace-term mark")).toHaveText("K x (I y)");
  await page.selectOption("#strategy", "value");
  await expect(page.locator("#trace-term mark")).toHaveText("(I y)");
  await page.check("#beta");
  await expect(page.locator("#trace-term mark")).toHaveText("K");
  await open(page, Object.fromEntries(new URLSearchParams(new URL(page.url()).hash.slice(1))));
  await expect(page.locator("#strategy")).toHaveValue("value");
  await expect(page.locator("#trace-counter")).toHaveText("Step 0 of 5");
});

test("lambda text has a tall editor with colours, and its keys are folded", async ({ page }) => {
  await open(page, { code: "🐦" });
  const height = async (): Promise<number> => (await page.locator(".cm-editor").boundingBox())?.height ?? 0;
  const forBirds = await height();
  await expect(page.locator("#keys")).toBeVisible();
  const code = `import std\nis-in? x = let y = '#' in x -- why\nmain = unlines ["<a> -- b", show-int (int 42)]`;
  await open(page, { lang: "lambda", format: "value", code });
  await expect(page.locator("#output")).toHaveText(String.raw`"<a> -- b\n42\n"`);
  expect(await height()).toBeGreaterThan(1.5 * forBirds);
  await expect(page.locator("#editor .keyword")).toHaveText(["import", "let", "in"]);
  await expect(page.locator("#editor .definition")).toHaveText(["is-in?", "main"]);
  await expect(page.locator("#editor .literal")).toHaveText(["'#'", '"<a> -- b"', "42"]);
  await expect(page.locator("#editor .comment")).toHaveText(["-- why"]);
  await expect(page.locator("#keys")).toBeHidden();
  await page.click("#keyboard summary");
  await expect(page.locator("#keys")).toBeVisible();
  await open(page, { lang: "lambda", code: "import mine\nx" });
  await expect(page.locator("#error")).toContainText("no files are read here");
});

test("on a phone, the result is in view after a run", async ({ page }) => {
  await page.setViewportSize({ width: 360, height: 640 });
  await open(page);
  for (const sample of ["Two plus three", "Six times seven", "Word counts"]) {
    await page.selectOption("#sample", sample);
    await settled(page);
    await expect(page.locator("#output")).toBeInViewport({ ratio: 0.5 });
    await expect(page.locator(".cm-editor")).toBeInViewport();
  }
});

test("lambda text turns into birds, and Back undoes that", async ({ page }) => {
  await open(page, { lang: "lambda", code: "\\f.6 (7 f)" });
  await page.click("#transpile");
  await expect(page.getByLabel("Program")).toHaveText(command("birb", ["transpile", "-e", "\\f.6 (7 f)"]));
  await settled(page);
  await expect(page.locator("#language")).toHaveValue("birb");
  await expect(page.locator("#value")).toHaveText("42");
  await page.goBack();
  await expect(page.getByLabel("Program")).toHaveText("\\f.6 (7 f)");
  await page.getByLabel("Program").fill("free");
  await page.click("#transpile");
  await expect(page.locator("#notice")).toContainText("free variable");
});

test("a link holds the program, and the download runs under birbvm", async ({ page }) => {
  await open(page);
  await page.selectOption("#sample", "A text filter");
  await page.fill("#input", "a+b&c=%20 #d");
  await page.click("#share");
  await expect(page.locator("#notice")).toContainText("The link is");
  const link = page.url();
  await page.goto("about:blank");
  await page.goto(link);
  await expect(page.locator("#output")).toHaveText("A+B&C=%20 #D");
  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#download")]);
  expect(command("birbvm", [await download.path(), "--io", "bytes"], "owl")).toBe("OWL");
});

test("neither a sample nor a reload loses a program, however long", async ({ page }) => {
  await open(page, { lang: "lambda", code: "2 2" });
  await page.getByLabel("Program").fill(`7 -- ${"x".repeat(60_000)}`);
  await expect(page.locator("#value")).toHaveText("7");
  await page.reload();
  await expect(page.locator("#value")).toHaveText("7");
  await page.selectOption("#sample", "Two plus three");
  await expect(page.locator("#value")).toHaveText("5");
  await page.goBack();
  await expect(page.locator("#value")).toHaveText("7");
});

test("it works by keyboard alone", async ({ page }) => {
  await open(page, { code: "" });
  await tabTo(page, ".cm-content");
  await page.keyboard.type(":parrot::S::bluebird:");
  await tabTo(page, ".key");
  for (let moves = 0; moves < 9; moves++) await page.keyboard.press("ArrowRight");
  await page.keyboard.press("Enter");
  await expect(page.locator("#value")).toHaveText("4");
  await tabTo(page, "#trace-forward");
  await page.keyboard.press("Space");
  await expect(page.locator("#trace-counter")).toContainText("Step 1 of");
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
