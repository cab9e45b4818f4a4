// The trace's panel. Steps are fetched a batch at a time, and kept for going back.

import { byId, make, onPress, setAvailable } from "./dom";
import type { Engine } from "./engine";
import { type Program, isBlank } from "./program";
import type { Reply, Step } from "./protocol";

const BATCH = 50;

const term = byId("trace-term", HTMLElement);
const rule = byId("trace-rule", HTMLElement);
const counter = byId("trace-counter", HTMLElement);
const first = byId("trace-first", HTMLButtonElement);
const back = byId("trace-back", HTMLButtonElement);
const forward = byId("trace-forward", HTMLButtonElement);

export class TracePanel {
  private program: Program | undefined;
  private steps: Step[] = [];
  private at = 0;
  /** Why there are no more steps, or "" if that is the end of the trace. */
  private ending: string | undefined;

  constructor(private readonly engine: Engine) {
    onPress(first, () => this.goTo(0));
    onPress(back, () => this.goTo(this.at - 1));
    onPress(forward, () => this.goTo(this.at + 1));
  }

  start(program: Program): void {
    this.engine.stop();
    this.program = program;
    this.steps = [];
    this.ending = isBlank(program) ? "" : undefined;
    this.goTo(0);
  }

  private goTo(step: number): void {
    this.at = step;
    if (step + BATCH / 2 > this.steps.length && this.ending === undefined && !this.engine.isBusy) void this.fetch();
    this.show();
  }

  private async fetch(): Promise<void> {
    const { program, steps } = this;
    if (!program) return;
    const known = steps.length;
    const receive = (reply: Reply): void => {
      if (reply.kind === "step") steps.push(reply);
      // A mistake in the text is shown with the result.
      if (reply.kind === "error") this.ending = reply.position ? "" : reply.message;
      this.show();
    };
    const { strategy, beta } = program;
    const task = { kind: "trace", first: known, count: BATCH, strategy, beta } as const;
    const isFinished = await this.engine.ask(program, task, receive);
    if (isFinished && steps.length < known + BATCH) this.ending ??= "";
    this.show();
  }

  /** Such as "Step 3 of 7". The total is there once the end of the step's trace has been fetched. */
  private placeOf({ number, expression: [nth, total] }: Step): string {
    const last = this.steps.findLast(({ expression }) => expression[0] === nth);
    const hasEnded = this.ending === "" || last !== this.steps.at(-1);
    const step = `${number}${hasEnded ? ` of ${last?.number}` : ""}`;
    return total > 1 ? `Expression ${nth} of ${total}, step ${step}` : `Step ${step}`;
  }

  private show(): void {
    const step = this.steps[this.at];
    const isLast = this.at + 1 >= this.steps.length;
    term.replaceChildren(...(step ? [step.before, make("mark", "", step.redex), step.after] : []));
    const fault = step ? `The trace ends here: ${this.ending}.` : `No trace: ${this.ending}.`;
    rule.textContent = isLast && this.ending ? fault : (step?.note ?? "");
    counter.textContent = step ? this.placeOf(step) : "";
    setAvailable(first, this.at > 0);
    setAvailable(back, this.at > 0);
    setAvailable(forward, !isLast);
  }
}
