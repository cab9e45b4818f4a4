// Starts each browser through its WebDriver server, which is the one protocol that all three speak.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";

import { Builder, type WebDriver } from "selenium-webdriver";

export const BROWSERS = ["chromium", "firefox", "webkit"] as const;
export type BrowserName = (typeof BROWSERS)[number];

export interface Browser {
  driver: WebDriver;
  close: () => Promise<void>;
}

const WIDE_SCREEN = { width: 1280, height: 1000 };

/** For each browser: the command that starts its server on a port, and the capabilities to ask for. */
const SERVERS: Record<BrowserName, (port: number) => [string[], object]> = {
  chromium: (port) => [
    ["chromedriver", `--port=${port}`],
    {
      browserName: "chrome",
      "goog:chromeOptions": {
        binary: process.env["CHROMIUM"],
        // Chromium refuses to start as root with its sandbox.
        args: ["--headless", "--disable-component-update", ...(process.getuid?.() === 0 ? ["--no-sandbox"] : [])],
      },
    },
  ],
  firefox: (port) => [
    ["geckodriver", `--port=${port}`],
    { browserName: "firefox", "moz:firefoxOptions": { binary: process.env["FIREFOX"], args: ["-headless"] } },
  ],
  // WebKitGTK has no headless mode, so it gets a virtual screen.
  webkit: (port) => [
    ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x1100x24", "WebKitWebDriver", `--port=${port}`],
    { browserName: "MiniBrowser" },
  ],
};

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}

async function waitUntilListening(address: string): Promise<void> {
  for (let tries = 0; ; tries++) {
    try {
      await fetch(`${address}/status`);
      return;
    } catch (cause) {
      if (tries === 300) throw cause;
      await new Promise((resolve) => setTimeout(resolve, 100));
    }
  }
}

export async function startBrowser(name: BrowserName): Promise<Browser> {
  const port = await freePort();
  const [[program = "", ...words], capabilities] = SERVERS[name](port);
  // The server leads a process group, so that the browser and the virtual screen end with it.
  const server = spawn(program, words, { stdio: "ignore", detached: true });
  const address = `http://127.0.0.1:${port}`;
  const stopServer = (): void => {
    if (server.pid) process.kill(-server.pid);
  };
  try {
    await waitUntilListening(address);
    const driver = await new Builder().usingServer(address).withCapabilities(capabilities).build();
    await driver.manage().window().setRect(WIDE_SCREEN);
    return { driver, close: () => driver.quit().finally(stopServer) };
  } catch (cause) {
    stopServer();
    throw cause;
  }
}
