import { defineConfig } from "@playwright/test";

import { BROWSERS, type BrowserName } from "./tests/browsers";

/** These tests need what only Playwright's own connection to Chromium offers. */
const DEVTOOLS = "devtools.spec.ts";

export default defineConfig<object, { engine: BrowserName }>({
  testDir: "tests",
  reporter: "list",
  workers: 1,
  // A browser or its WebDriver server can miss a click on a busy computer. The report names each test that needed this.
  retries: 1,
  timeout: 180_000,
  expect: { timeout: 30_000 },
  projects: [
    ...BROWSERS.map((engine) => ({ name: engine, use: { engine }, testIgnore: DEVTOOLS })),
    { name: "devtools", use: { launchOptions: { executablePath: process.env["CHROMIUM"] } }, testMatch: DEVTOOLS },
  ],
});
