// Opening the page, and running the commands beside it.

import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

import { type Page, test as base, expect } from "@playwright/test";

export const PAGE_PATH = join(import.meta.dirname, "../dist/index.html");

/** Every test fails if the page makes a request, throws, or breaks its own security policy. */
export const test = base.extend({
  page: async ({ page }, use) => {
    const faults: string[] = [];
    page.on("request", (request) => /^(file|blob|data):/.test(request.url()) || faults.push(request.url()));
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
    await use(page);
    expect(faults).toEqual([]);
  },
});

export async function settled(page: Page): Promise<void> {
  await expect(page.locator("#result")).toHaveAttribute("aria-busy", "false");
}

/** Opens a link with these fields, and does not wait for the result. */
export async function begin(page: Page, fields: Record<string, string> = {}): Promise<void> {
  await page.goto("about:blank");
  await page.goto(`${pathToFileURL(PAGE_PATH).href}#${new URLSearchParams(fields).toString()}`);
}

export async function open(page: Page, fields: Record<string, string> = {}): Promise<void> {
  await begin(page, fields);
  await settled(page);
}

export function command(name: string, words: string[], input = ""): string {
  return execFileSync(join(process.env["BIRB_COMMANDS"] ?? "", name), words, { input, encoding: "utf8" });
}
