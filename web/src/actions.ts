// The buttons that make something of the program: birds, a link and a file.

import { byId, make, onPress } from "./dom";
import type { Engine } from "./engine";
import type { Form } from "./form";
import { isStream } from "./languages";
import { linkTo } from "./link";
import type { Reply } from "./protocol";

const notice = byId("notice", HTMLElement);
const FILE_NAME = "program.birbo";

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

async function copyLink(form: Form): Promise<void> {
  const link = linkTo(form.program);
  history.replaceState(form.program, "", link);
  try {
    await navigator.clipboard.writeText(link);
    notice.textContent = "The link is copied.";
  } catch {
    notice.textContent = "The link is in the address bar.";
  }
}

export function connectActions(form: Form, engine: Engine): void {
  const receive = (reply: Reply): void => {
    if (reply.kind === "error") {
      notice.textContent = `That did not work: ${reply.message}.`;
    } else if (reply.kind === "birds") {
      form.moveOnTo({ ...form.program, language: "birb", source: reply.text });
      const count = reply.text.length / 2;
      notice.textContent = `${count.toLocaleString("en")} ${count === 1 ? "bird" : "birds"}. Your browser's Back button undoes this.`;
    } else if (reply.kind === "file") {
      download(reply.bytes);
      const { output } = form.program;
      const option = output === "default" ? "" : ` --${isStream(output) ? "io" : "format"} ${output}`;
      notice.textContent = `Run it with: birbvm ${FILE_NAME}${option}`;
    }
  };
  onPress(byId("transpile", HTMLButtonElement), () => engine.ask(form.program, { kind: "transpile" }, receive));
  onPress(byId("download", HTMLButtonElement), () => engine.ask(form.program, { kind: "compile" }, receive));
  onPress(byId("share", HTMLButtonElement), () => copyLink(form));
}
