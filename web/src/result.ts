// The result's panel: the output as it comes, and then its value, size and diagram.

import { byId, make } from "./dom";
import type { Editor } from "./editor";
import type { Engine } from "./engine";
import { OUTPUTS } from "./languages";
import { type Program, isBlank, outputOf } from "./program";
import type { Remark, Reply } from "./protocol";

const panel = byId("result", HTMLElement);
const status = byId("status", HTMLElement);
const output = byId("output", HTMLElement);
const warnings = byId("warnings", HTMLElement);
const figure = byId("figure", HTMLElement);
const diagram = byId("diagram", HTMLImageElement);

/** Each is hidden while it has nothing to say. */
const error = byId("error", HTMLElement);
const cut = byId("cut", HTMLElement);
const ending = byId("ending", HTMLElement);
const value = byId("value", HTMLElement);
const size = byId("size", HTMLElement);
const undrawn = byId("undrawn", HTMLElement);

/** Hides each box that has nothing to show. CSS could do this with `:has(:empty)`, but WebKit misses changes to that. */
function hideEmptyBoxes(): void {
  for (const box of panel.querySelectorAll<HTMLElement>("dl, dl > div, #printed")) {
    box.hidden = ![value, size, cut, output, ending].some((part) => box.contains(part) && part.hasChildNodes());
  }
  byId("picture", HTMLElement).hidden = figure.hidden && !undrawn.hasChildNodes();
}

const MAX_SHOWN_DIGITS = 40;
const SHOWN_START_DIGITS = 12;
/** How many characters of a warning's line are shown on each side of its place. */
const EXCERPT_CHARACTERS = 30;

/** With commas in each number, or if that is very long, with only its start. */
function readable(text: string): string {
  return text.replace(/\d+/g, (digits) =>
    digits.length > MAX_SHOWN_DIGITS
      ? `${digits.slice(0, SHOWN_START_DIGITS)}… (${digits.length.toLocaleString("en")} digits)`
      : BigInt(digits).toLocaleString("en"),
  );
}

function placed({ message, position }: Remark): string {
  return (position ? `Line ${position.join(", column ")}: ` : "") + message;
}

/** The place is marked in the line itself, since a pointer under the line would not survive wrapping. */
function excerpt([before, marked, after]: [string, string, string]): HTMLElement {
  const [start, end] = [Array.from(before), Array.from(after)];
  return make(
    "pre",
    "",
    (start.length > EXCERPT_CHARACTERS ? "…" : "") + start.slice(-EXCERPT_CHARACTERS).join(""),
    make("mark", "", marked || " "),
    end.slice(0, EXCERPT_CHARACTERS).join("") + (end.length > EXCERPT_CHARACTERS ? "…" : ""),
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
    const [run, started, isWaiting] = [this.runs, performance.now(), isBlank(program)];
    status.textContent = "Running…";
    const task = { kind: "run", output: outputOf(program) } as const;
    const isFinished = isWaiting || (await this.engine.ask(program, task, (reply) => this.receive(reply)));
    if (run !== this.runs) return;
    const time = `${Math.ceil(performance.now() - started).toLocaleString("en")} ms`;
    this.finish(isWaiting ? "No program yet" : isFinished ? time : "Stopped");
    if (isFinished && !isWaiting && !output.hasChildNodes() && !error.hasChildNodes()) {
      ending.prepend(`The output is empty, under the Format “${OUTPUTS[task.output].label}”. `);
    }
    hideEmptyBoxes();
  }

  /** Shows `cause` in place of a result. */
  refuse(cause: string): void {
    this.abandon();
    this.finish("Not run");
    error.textContent = cause;
    hideEmptyBoxes();
  }

  private finish(verdict: string): void {
    this.freshen();
    // An unfinished last character becomes U+FFFD, unless it was only the page that cut the character.
    const rest = this.decoder.decode();
    if (rest && !cut.hasChildNodes()) output.append(rest);
    panel.ariaBusy = "false";
    status.textContent = verdict;
  }

  private showRemarks(label: string, remarks: Remark[]): void {
    this.editor.mark(remarks, "warning");
    for (const remark of remarks) {
      const line = remark.position ? [excerpt(this.editor.lineAround(remark.position))] : [];
      warnings.append(make("div", "warning", make("p", "", make("strong", "", label), " ", placed(remark)), ...line));
    }
  }

  private freshen(): void {
    if (!this.isStale) return;
    this.isStale = false;
    this.decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    panel.classList.remove("stale");
    for (const part of [output, warnings, error, cut, ending, value, size, undrawn]) part.replaceChildren();
    figure.hidden = true;
    this.editor.clearMarks();
  }

  private receive(reply: Reply): void {
    this.freshen();
    switch (reply.kind) {
      case "remarks":
        this.showRemarks("Warning.", reply.warnings);
        this.showRemarks("Likely mistake.", reply.mistakes);
        break;
      case "error":
        error.textContent = placed(reply);
        this.editor.mark([reply], "error");
        break;
      case "exit":
        ending.textContent = `Exit status ${reply.status}.`;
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
        value.textContent = reply.text;
        break;
      case "diagram":
        diagram.src = `data:image/svg+xml,${encodeURIComponent(reply.svg)}`;
        figure.hidden = false;
        break;
      case "undrawn":
        undrawn.textContent = `No diagram: ${reply.reason}.`;
        break;
    }
    hideEmptyBoxes();
  }
}
