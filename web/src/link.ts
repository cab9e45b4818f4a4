// A program in a link. It goes after the `#`, which a browser sends to no server.

import { LANGUAGES, OUTPUTS, nameIn } from "./languages";
import type { Program } from "./protocol";

export function linkTo({ language, output, input, source }: Program): string {
  const fields = new URLSearchParams({ lang: language });
  if (output !== "default") fields.set("format", output);
  if (input) fields.set("input", input);
  fields.set("code", source);
  return new URL(`#${fields.toString()}`, location.href).href;
}

export function linkedProgram(): Program | undefined {
  const fields = new URLSearchParams(location.hash.slice(1));
  const source = fields.get("code");
  if (source === null) return undefined;
  return {
    source,
    language: nameIn(LANGUAGES, fields.get("lang"), "birb"),
    output: nameIn(OUTPUTS, fields.get("format"), "default"),
    input: fields.get("input") ?? "",
  };
}
