// The page as a test drives it, in whichever browser the test's project names.

import { writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

import { test as base, expect } from "@playwright/test";
import { By, Key, type WebDriver, type WebElement } from "selenium-webdriver";
import { Command, Name } from "selenium-webdriver/lib/command.js";

import { type Browser, type BrowserName, startBrowser } from "./browsers";
import { type Fields, linkWith } from "./support";

export type Size = [width: number, height: number];

export class Page {
  constructor(readonly driver: WebDriver) {}

  /** Runs `script` in the page. It can use its arguments, but no variable around it. */
  run<Arguments extends unknown[], Result>(
    script: (...values: Arguments) => Result,
    ...values: Arguments
  ): Promise<Awaited<Result>> {
    return this.driver.executeScript(script, ...values);
  }

  /** Loads `address` afresh, and does not wait for the result. */
  async visit(address: string): Promise<void> {
    await this.driver.get("about:blank");
    await this.driver.get(address);
    await this.run(() => addEventListener("error", ({ message }) => (document.body.dataset["fault"] = message)));
  }

  async open(fields: Fields = {}): Promise<void> {
    await this.visit(linkWith(fields));
    await this.settled();
  }

  /** Not every browser's window can be as small as a phone, so this puts the page in a frame of that size. */
  async openOnPhone([width, height]: Size, fields: Fields = {}): Promise<void> {
    const holder = base.info().outputPath("phone.html");
    writeFileSync(holder, `<iframe style="border: 0" width=${width} height=${height} src="${linkWith(fields)}">`);
    await this.visit(pathToFileURL(holder).href);
    await this.driver.switchTo().frame(0);
    await this.settled();
    // A phone's scroll bars take no room.
    await this.run(() => (document.documentElement.style.scrollbarWidth = "none"));
  }

  /** WebKit's own Back button skips an entry that was added without a gesture, and WebDriver's choices are none. */
  async back(): Promise<void> {
    await this.run(() => history.back());
  }

  async settled(): Promise<void> {
    await expect.poll(() => this.attribute("#result", "aria-busy")).toBe("false");
  }

  find(selector: string): Promise<WebElement> {
    return this.driver.findElement(By.css(selector));
  }

  texts(selector: string): Promise<string[]> {
    return this.run((selector) => [...document.querySelectorAll(selector)].map((it) => it.textContent), selector);
  }

  /** The texts of all that `selector` matches, one on each line. */
  async text(selector: string): Promise<string> {
    return (await this.texts(selector)).join("\n");
  }

  attribute(selector: string, name: string): Promise<string | null | undefined> {
    return this.run((selector, name) => document.querySelector(selector)?.getAttribute(name), selector, name);
  }

  value(selector: string): Promise<string | undefined> {
    return this.run((selector) => document.querySelector<HTMLInputElement>(selector)?.value, selector);
  }

  isVisible(selector: string): Promise<boolean | undefined> {
    return this.run((selector) => document.querySelector(selector)?.checkVisibility(), selector);
  }

  /** Waits until the [text](#text) of `selector` is `expected`, or matches it. */
  async shows(selector: string, expected: string | RegExp): Promise<void> {
    const text = expect.poll(() => this.text(selector), selector);
    await (typeof expected === "string" ? text.toBe(expected) : text.toMatch(expected));
  }

  async hasSource(expected: string | RegExp): Promise<void> {
    await this.shows(".cm-line", expected);
  }

  async click(selector: string): Promise<void> {
    await (await this.find(selector)).click();
  }

  /** Touches the middle of `selector` with a finger. */
  async tap(selector: string): Promise<void> {
    const origin = await this.find(selector);
    await this.run((selector) => document.querySelector(selector)?.scrollIntoView({ block: "nearest" }), selector);
    const actions = [
      { type: "pointerMove", origin, x: 0, y: 0 },
      { type: "pointerDown", button: 0 },
      { type: "pointerUp", button: 0 },
    ];
    const finger = { type: "pointer", id: "finger", parameters: { pointerType: "touch" }, actions };
    await this.driver.execute(new Command(Name.ACTIONS).setParameter("actions", [finger]));
  }

  /** Chooses the entry of a menu that has this value. A sample's value is its name. */
  async choose(menu: string, value: string): Promise<void> {
    const index = await this.run(
      (menu, value) =>
        [...document.querySelectorAll<HTMLOptionElement>(`${menu} option`)].findIndex((it) => it.value === value),
      menu,
      value,
    );
    // WebKit notes the old choice when a menu gets the focus, which its WebDriver does not give.
    await this.run((menu) => {
      document.querySelector<HTMLElement>(menu)?.blur();
      document.querySelector<HTMLElement>(menu)?.focus();
    }, menu);
    await this.click(`${menu} option:nth-child(${index + 1})`);
  }

  /** Presses each key in turn, wherever the focus is. */
  async type(keys: string): Promise<void> {
    await this.driver.actions().sendKeys(keys).perform();
  }

  async withControl(key: string): Promise<void> {
    await this.driver.actions().keyDown(Key.CONTROL).sendKeys(key).keyUp(Key.CONTROL).perform();
  }

  /** Replaces the text of the editor, or of another field, all at once. */
  async fill(text: string, field = ".cm-content"): Promise<void> {
    await this.run((field) => document.querySelector<HTMLElement>(field)?.focus(), field);
    await this.withControl("a");
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- WebDriver cannot type an emoji, and nothing else inserts text as typing does.
    await this.run((text) => document.execCommand("insertText", false, text), text);
  }
}

/** Every test fails if the page throws. */
export const test = base.extend<{ playground: Page }, { engine: BrowserName; running: Browser }>({
  engine: ["chromium", { scope: "worker", option: true }],
  running: [
    async ({ engine }, use) => {
      const browser = await startBrowser(engine);
      await use(browser);
      await browser.close();
    },
    { scope: "worker" },
  ],
  playground: async ({ running }, use) => {
    const page = new Page(running.driver);
    await use(page);
    expect(await page.attribute("body", "data-fault")).toBeNull();
  },
});
