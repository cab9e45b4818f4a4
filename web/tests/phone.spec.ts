// The layout on a phone, held either way.

import { expect } from "@playwright/test";

import { type Page, type Size, test } from "./page";

const PHONES: Size[] = [
  [390, 720],
  [320, 568],
  [720, 390],
  [568, 320],
];

/** Whether the middle of the first line of `selector` is on the screen, with nothing over it. */
function isInView(page: Page, selector: string): Promise<boolean> {
  return page.run((selector) => {
    const element = document.querySelector(selector);
    const { left = -1, top = -1, width = 0, height = 0 } = element?.getBoundingClientRect() ?? {};
    return element?.contains(document.elementFromPoint(left + width / 2, top + Math.min(height, 24) - 2)) === true;
  }, selector);
}

function bottomOf(page: Page, selector: string): Promise<number> {
  return page.run(
    (selector) => (document.querySelector(selector)?.getBoundingClientRect().bottom ?? NaN) + scrollY,
    selector,
  );
}

/** The labels that do not fit their box, or that have a word on two lines. */
function spoiltLabels(page: Page): Promise<string[]> {
  return page.run(() => {
    const spoilt = [];
    for (const label of document.querySelectorAll("button, label, dt, h1, h2, summary, #tagline, .title span")) {
      const box = label.getBoundingClientRect();
      const texts = document.createTreeWalker(label, NodeFilter.SHOW_TEXT);
      while (texts.nextNode()) {
        const node = texts.currentNode;
        if (node.parentElement?.closest("select, textarea")) continue;
        for (const word of node.textContent?.matchAll(/\S+/g) ?? []) {
          const range = document.createRange();
          range.setStart(node, word.index);
          range.setEnd(node, word.index + word[0].length);
          const parts = [...range.getClientRects()].filter(({ width }) => width > 0);
          const isOutside = parts.some(({ left, right }) => left < box.left - 1 || right > box.right + 1);
          if (isOutside || parts.some(({ top }) => top > (parts[0]?.top ?? 0) + 5)) spoilt.push(word[0]);
        }
      }
    }
    for (const menu of document.querySelectorAll("select")) {
      const alone = document.createElement("select");
      alone.append(new Option(menu.selectedOptions[0]?.text));
      document.body.append(alone);
      if (menu.checkVisibility() && alone.offsetWidth > menu.offsetWidth + 1) spoilt.push(alone.textContent);
      alone.remove();
    }
    if (document.documentElement.scrollWidth > innerWidth) spoilt.push("the page");
    return spoilt;
  });
}

for (const size of PHONES) {
  test(`at ${size.join(" by ")}, the answer is in view and covers nothing`, async ({ playground: page }) => {
    await page.openOnPhone(size);
    expect(await isInView(page, "#tagline")).toBe(true);
    expect(await isInView(page, ".key")).toBe(true);
    for (const [sample, answers] of [
      ["The touring eagle", ["#value", "#size"]],
      ["Six times seven", ["#value", "#size", "#output"]],
      ["A tower of threes", ["#value", "#size"]],
      ["Word counts", ["#output"]],
      ["Hello, world", ["#output"]],
      ["Arithmetic in Oiseau", ["#output"]],
      ["Two plus three", ["#value", "#size", "#output"]],
    ] as const) {
      await page.choose("#sample", sample);
      await page.settled();
      await page.run(() => scrollTo(0, 0));
      for (const part of [...answers, ".cm-editor"])
        expect(await isInView(page, part), `${part} of ${sample}`).toBe(true);
      expect(await spoiltLabels(page), sample).toEqual([]);
      if (await page.isVisible("#diagram")) expect(await bottomOf(page, "#diagram")).toBeLessThan(2 * size[1]);
      for (const part of [".key:last-child", "#key-hint", "#input"]) {
        if (!(await page.isVisible(part))) continue;
        await page.run((part) => document.querySelector(part)?.scrollIntoView({ block: "end" }), part);
        expect(await isInView(page, part), `${part} of ${sample}`).toBe(true);
      }
    }
    await page.choose("#language", "blc");
    await page.choose("#format", "shared");
    expect(await spoiltLabels(page)).toEqual([]);
  });
}

test("a finger types birds, sees their rules, and undoes, and the keys stay still", async ({ playground: page }) => {
  await page.openOnPhone([390, 720]);
  await page.tap("#new");
  await page.hasSource("");
  const bottom = await bottomOf(page, "#keys");
  for (const name of ["parrot", "swan", "penguin", "simple bird"]) {
    await page.tap(`.key[aria-label^="${name}"]`);
    await page.shows("#key-hint", new RegExp(`${name}.* → `));
    await page.settled();
    expect(await bottomOf(page, "#keys")).toBe(bottom);
  }
  await page.shows("#value", "4");
  for (const part of ["#value", "#size", "#key-hint"]) expect(await isInView(page, part), part).toBe(true);
  await page.tap("#new");
  await page.hasSource("");
  await page.tap("#undo");
  await page.hasSource("🦜🦢🐧🐦");
});
