// The buttons that make something of the program: birds, lambda text, a link and a file.

import { byId, make, onPress } from "./dom";
import type { Engine } from "./engine";
import type { Form } from "./form";
import { isStream } from "./languages";
import { MAX_LINK_CHARACTERS, linkTo } from "./link";
import { type Program, outputOf, readsInput, translated } from "./program";
import type { Reply } from "./protocol";

const notice = byId("notice", HTMLElement);
const FILE_NAME = "program.birbo";
/** A longer Input is not written into the command that runs a download. */
const MAX_QUOTED_INPUT = 200;

export function clearNotice(): void {
  notice.textContent = "";
}

function download(bytes: number[]): void {
  const link = make("a", "");
  link.href = URL.createObjectURL(new Blob([new Uint8Array(bytes)], { type: "application/octet-stream" }));
  link.download = FILE_NAME;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

function counted(count: number, unit: string): string {
  return `${count.toLocaleString("en")} ${unit}${count === 1 ? "" : "s"}`;
}

/** The shell command that runs the download as the page runs `program`. */
function commandFor(program: Program): string {
  const [output, { input }] = [outputOf(program), program];
  const option = output === "default" ? "" : ` --${isStream(output) ? "io" : "format"} ${output}`;
  const command = `birbvm ${FILE_NAME}${option}`;
  if (!readsInput(program)) return command;
  if (input.length > MAX_QUOTED_INPUT || /[^\P{Cc}\n]/u.test(input)) return `${command} < input.txt`;
  const escaped = input.replaceAll("\\", "\\\\").replaceAll("\n", "\\n").replaceAll("'", "'\\''");
  return `printf %b '${escaped}' | ${command}`;
}

async function copyLink(program: Program): Promise<void> {
  const link = linkTo(program);
  if (link.length > MAX_LINK_CHARACTERS) {
    const [length, most] = [counted(link.length, "character"), MAX_LINK_CHARACTERS.toLocaleString("en")];
    notice.textContent = `No link was copied. It would have ${length}, and not every browser opens more than ${most}.`;
    return;
  }
  history.replaceState(program, "", link);
  try {
    await navigator.clipboard.writeText(link);
    notice.textContent = "The link is copied.";
  } catch {
    notice.textContent = "The link is in the address bar.";
  }
}

export function connectActions(form: Form, engine: Engine): void {
  const { editor } = form;
  const receive = (reply: Reply): void => {
    if (reply.kind === "error") {
      notice.textContent = `That did not work: ${reply.message}.`;
      editor.mark([reply], "error");
    } else if (reply.kind === "birds") {
      form.moveOnTo(translated(editor.program, "birb", reply.text));
      notice.textContent = `${counted(reply.text.length / 2, "bird")}. Undo brings the text back.`;
    } else if (reply.kind === "text") {
      form.moveOnTo(translated(editor.program, "lambda", reply.text));
      notice.textContent = "The same program, as lambda text. Undo brings the earlier form back.";
    } else if (reply.kind === "file") {
      download(reply.bytes);
      const command = commandFor(editor.program);
      const start = command.endsWith("input.txt") ? "Save the Input as input.txt, and run: " : "Run it with: ";
      notice.replaceChildren(start, make("code", "", command));
    }
  };
  for (const [id, kind] of [
    ["transpile", "transpile"],
    ["decompile", "decompile"],
    ["download", "compile"],
  ] as const) {
    onPress(byId(id, HTMLButtonElement), () => engine.ask(editor.program, { kind }, receive));
  }
  onPress(byId("share", HTMLButtonElement), () => copyLink(editor.program));
}
