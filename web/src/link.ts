// A program in a link. It goes after the `#`, which a browser sends to no server.

import { LANGUAGES, OUTPUTS, STRATEGIES, nameIn } from "./languages";
import { BLANK, type Program } from "./program";

/** A long address slows typing, so a longer program is put into the address only on request. */
const MAX_ADDRESS_CHARACTERS = 50_000;
/** The longest link that every browser opens. Firefox has the lowest limit, of 2²⁰ characters. */
export const MAX_LINK_CHARACTERS = 1_000_000;
/** The key in `sessionStorage` for the program that the page had when it was last left. */
const LAST_PROGRAM = "birb-playground";

export interface Opened {
  program: Program;
  /** Whether the program comes from a link, and not from an earlier visit to this address. */
  isLinked: boolean;
  /** Whether the end of the link is missing, so that `program` has only the start of the text. */
  isCut: boolean;
}

export function linkTo({ language, output, input, source, strategy, beta }: Program): string {
  const fields = new URLSearchParams({ lang: language, length: String(source.length) });
  if (output !== "default") fields.set("format", output);
  if (input) fields.set("input", input);
  if (strategy !== "normal") fields.set("strategy", strategy);
  if (beta) fields.set("beta", "1");
  fields.set("code", source);
  // `new URL` would throw for a link that is too long.
  return `${location.href.split("#")[0]}#${fields.toString()}`;
}

/** Keeps the program in the browser's history, for the Back button and for the address bar. */
export function remember(program: Program, entry: "replaceState" | "pushState" = "replaceState"): void {
  const isShort = program.source.length + program.input.length <= MAX_ADDRESS_CHARACTERS;
  try {
    history[entry](program, "", isShort ? linkTo(program) : "#");
  } catch {
    // A browser may refuse an entry that is very large, or that comes too soon after another.
  }
}

/** The history lags behind typing, and can no longer be changed once a reload has begun. */
export function keepForReload(program: Program | undefined): void {
  try {
    sessionStorage.removeItem(LAST_PROGRAM);
    if (program) sessionStorage.setItem(LAST_PROGRAM, JSON.stringify(program));
  } catch {
    // Storage may be forbidden or full. A reload then has the program from the history.
  }
}

function keptForReload(): Program | null {
  const [load] = performance.getEntriesByType("navigation") as PerformanceNavigationTiming[];
  try {
    return load?.type === "reload"
      ? (JSON.parse(sessionStorage.getItem(LAST_PROGRAM) ?? "null") as Program | null)
      : null;
  } catch {
    return null;
  }
}

/** The program of the current address. `isLoading` says that the page has just been loaded. */
export function openedProgram(isLoading: boolean): Opened | undefined {
  const kept = (isLoading ? keptForReload() : null) ?? (history.state as Program | null);
  // A program that an earlier release has kept may lack some choices.
  return kept ? { program: { ...BLANK, ...kept }, isLinked: false, isCut: false } : linkedProgram();
}

function linkedProgram(): Opened | undefined {
  const whole = location.hash.slice(1);
  // Leave out a last escape that lacks a digit, and the bytes of a last character that lacks some.
  const intact = whole
    .replace(/%[\dA-F]?$/i, "")
    .replace(/(?:%[CD][\dA-F]|%E[\dA-F](?:%[89AB][\dA-F])?|%F[0-4](?:%[89AB][\dA-F]){0,2})$/i, "");
  const fields = new URLSearchParams(intact);
  const source = fields.get("code");
  if (source === null && !fields.has("lang")) return undefined;
  const program = {
    source: source ?? "",
    language: nameIn(LANGUAGES, fields.get("lang"), "birb"),
    output: nameIn(OUTPUTS, fields.get("format"), "default"),
    input: fields.get("input") ?? "",
    strategy: nameIn(STRATEGIES, fields.get("strategy"), "normal"),
    beta: fields.has("beta"),
  };
  const isCut = intact !== whole || source === null || source.length < Number(fields.get("length"));
  return { program, isLinked: true, isCut };
}
