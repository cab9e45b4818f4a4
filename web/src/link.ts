// A program in a link. It goes after the `#`, which a browser sends to no server.

import { LANGUAGES, OUTPUTS, STRATEGIES, nameIn } from "./languages";
import type { Program } from "./protocol";

/** Browsers refuse very long addresses, so a longer program is in one only on request. */
const MAX_ADDRESS_CHARACTERS = 50_000;

export function linkTo({ language, output, input, source, strategy = "normal", beta }: Program): string {
  const fields = new URLSearchParams({ lang: language });
  if (output !== "default") fields.set("format", output);
  if (input) fields.set("input", input);
  if (strategy !== "normal") fields.set("strategy", strategy);
  if (beta) fields.set("beta", "1");
  fields.set("code", source);
  return new URL(`#${fields.toString()}`, location.href).href;
}

/** Keeps the program in the browser's history, for a reload or the Back button. */
export function remember(program: Program, entry: "replaceState" | "pushState" = "replaceState"): void {
  const isShort = program.source.length + program.input.length <= MAX_ADDRESS_CHARACTERS;
  try {
    history[entry](program, "", isShort ? linkTo(program) : "#");
  } catch {
    // A browser may refuse an entry that is very large, or that comes too soon after another.
  }
}

export function rememberedProgram(): Program | undefined {
  return (history.state as Program | null) ?? linkedProgram();
}

function linkedProgram(): Program | undefined {
  const fields = new URLSearchParams(location.hash.slice(1));
  const source = fields.get("code");
  if (source === null) return undefined;
  return {
    source,
    language: nameIn(LANGUAGES, fields.get("lang"), "birb"),
    output: nameIn(OUTPUTS, fields.get("format"), "default"),
    input: fields.get("input") ?? "",
    strategy: nameIn(STRATEGIES, fields.get("strategy"), "normal"),
    beta: fields.has("beta"),
  };
}
