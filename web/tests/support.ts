// The built page's address, and the commands whose answers it is compared with.

import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

export const PAGE_PATH = join(import.meta.dirname, "../dist/index.html");
export const COMMANDS = process.env["BIRB_COMMANDS"] ?? "";

export type Fields = Record<string, string>;

export function linkWith(fields: Fields): string {
  return `${pathToFileURL(PAGE_PATH).href}#${new URLSearchParams(fields).toString()}`;
}

/** What the command prints, on standard output and then on standard error. */
export function command(name: string, words: string[], input = ""): string {
  const { stdout, stderr, error } = spawnSync(join(COMMANDS, name), words, { input, encoding: "utf8" });
  // A command that reads no input may end before the input is written.
  if (error && !error.message.includes("EPIPE")) throw error;
  return stdout + stderr;
}
