// The result's panel: the output as it comes, and then its value, size and diagram.

import { byId, make } from "./dom";
import type { Editor } from "./editor";
import type { Engine } from "./engine";
import type { Program, Reply } from "./protocol";

const panel = byId("result", HTMLElement);
const status = byId("status", HTMLElement);
const output = byId("output", HTMLElement);
const warnings = byId("warnings", HTMLElement);
const diagram = byId("diagram", HTMLImageElement);

/** Each is hidden while it has nothing to say. */
const error = byId("error", HTMLElement);
const cut = byId("cut", HTMLElement);
const value = byId("value", HTMLElement);
const size = byId("size", HTMLElement);
const undrawn = byId("undrawn", HTMLElement);

const MAX_SHOWN_DIGITS = 40;
const SHOWN_START_DIGITS = 12;

/** With commas in each number, or if that is very long, with only its start. */
function readable(text: string): string {
  return text.replace(/\d+/g, (digits) =>
    digits.length > MAX_SHOWN_DIGITS
      ? `${digits.slice(0, SHOWN_START_DIGITS)}… (${digits.length.toLocaleString("en")} digits)`
      : BigInt(digits).toLocaleString("en"),
  );
}

export class ResultPanel {
  private decoder = new TextDecoder();
  /** The earlier result stays until the new one begins, so that typing does not flicker. */
  private isStale = false;
  private runs = 0;

  constructor(
    private readonly engine: Engine,
    private readonly editor: Editor,
  ) {}

  /** For when the program has changed. */
  abandon(): void {
    this.runs++;
    this.engine.stop();
    this.isStale = true;
    panel.ariaBusy = "true";
    panel.classList.add("stale");
  }

  async run(program: Program): Promise<void> {
    this.abandon();
    const [run, started, isBlank] = [this.runs, performance.now(), program.source.trim() === ""];
    status.textContent = "Running…";
    const task = { kind: "run", output: program.output } as const;
    const isFinished = isBlank || (await this.engine.ask(program, task, (reply) => this.receive(reply)));
    if (run !== this.runs) return;
    this.freshen();
    panel.ariaBusy = "false";
    const time = `${Math.ceil(performance.now() - started).toLocaleString("en")} ms`;
    status.textContent = isBlank ? "Waiting for a program" : isFinished ? time : "Stopped";
  }

  private freshen(): void {
    if (!this.isStale) return;
    this.isStale = false;
    this.decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    panel.classList.remove("stale");
    for (const part of [output, warnings, error, cut, value, size, undrawn]) part.replaceChildren();
    diagram.hidden = true;
    this.editor.mark("", null);
  }

  private receive(reply: Reply): void {
    this.freshen();
    switch (reply.kind) {
      case "warnings":
        warnings.replaceChildren(...reply.messages.map((message) => make("pre", "warning", message)));
        break;
      case "error":
        error.textContent = (reply.position ? `Line ${reply.position.join(", column ")}: ` : "") + reply.message;
        this.editor.mark(reply.message, reply.position);
        break;
      case "output":
        output.append(this.decoder.decode(new Uint8Array(reply.bytes), { stream: true }));
        break;
      case "cut":
        cut.textContent = `Cut short. The whole has ${readable(reply.size)}.`;
        break;
      case "size":
        size.textContent = `${readable(reply.bits)} bits`;
        break;
      case "value":
        value.textContent = reply.text ?? "just a term";
        break;
      case "diagram":
        diagram.src = `data:image/svg+xml,${encodeURIComponent(reply.svg)}`;
        diagram.hidden = false;
        break;
      case "undrawn":
        undrawn.textContent = `No diagram: ${reply.reason}.`;
        break;
    }
  }
}
