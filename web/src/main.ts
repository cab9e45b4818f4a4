// Connects the parts of the page.

import { clearNotice, connectActions } from "./actions";
import { byId, onPress, setAvailable } from "./dom";
import type { Keys } from "./editor";
import { Engine, compileEngine } from "./engine";
import { Form } from "./form";
import { type Opened, keepForReload, openedProgram, remember } from "./link";
import { BLANK } from "./program";
import type { Key } from "./protocol";
import { ResultPanel } from "./result";
import { FIRST_SAMPLE } from "./samples";
import { TracePanel } from "./trace";

/** A pause in typing of this many milliseconds starts a run. */
const PAUSE = 100;

async function keysOf(engine: Engine): Promise<Keys> {
  let keys = { birb: new Array<Key>(), birb0: new Array<Key>() };
  await engine.ask(FIRST_SAMPLE, { kind: "keys" }, (reply) => {
    if (reply.kind === "keys") keys = reply;
  });
  return keys;
}

async function start(): Promise<void> {
  const [module, stop] = [await compileEngine(), byId("stop", HTMLButtonElement)];
  const newEngine = (): Engine =>
    new Engine(module, () =>
      setAvailable(
        stop,
        engines.some((engine) => engine.isBusy),
      ),
    );
  const engines = [newEngine(), newEngine(), newEngine()] as const;
  const [forResult, forTrace, forActions] = engines;
  const stopAll = (): void => engines.forEach((engine) => engine.stop());

  let timer: ReturnType<typeof setTimeout> | undefined;
  /** Whether the editor has the start of a program from a cut link, which must be neither run nor remembered. */
  let isCut = false;
  const run = (): void => {
    const { program } = form.editor;
    void result.run(program);
    trace.start(program);
    remember(program);
  };
  const form = new Form(await keysOf(forResult), () => {
    isCut = false;
    result.abandon();
    stopAll();
    clearNotice();
    clearTimeout(timer);
    timer = setTimeout(run, PAUSE);
  });
  const result = new ResultPanel(forResult, form.editor);
  const trace = new TracePanel(forTrace);
  connectActions(form, forActions);

  onPress(stop, stopAll);
  addEventListener("keydown", (event) => {
    if (event.key === "Escape") stopAll();
  });

  const show = (opened: Opened, startsHistory: boolean): void => {
    form.editor[startsHistory ? "open" : "replace"](opened.program);
    // Nobody is typing.
    clearTimeout(timer);
    isCut = opened.isCut;
    if (isCut) {
      result.refuse("This link is cut short, so only the start of its program is here. Ask for the whole link.");
      trace.start(BLANK);
    } else {
      run();
    }
  };
  addEventListener("popstate", () => {
    const opened = openedProgram(false);
    if (opened) show(opened, opened.isLinked);
  });
  addEventListener("pagehide", () => keepForReload(isCut ? undefined : form.editor.program));
  show(openedProgram(true) ?? { program: FIRST_SAMPLE, isLinked: false, isCut: false }, true);
}

start().catch((cause: unknown) => {
  byId("error", HTMLElement).textContent = `This browser cannot run the playground: ${String(cause)}`;
});
