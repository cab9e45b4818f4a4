// Connects the parts of the page.

import { clearNotice, connectActions } from "./actions";
import { byId, onPress, setAvailable } from "./dom";
import { Engine, compileEngine } from "./engine";
import { Form } from "./form";
import { remember, rememberedProgram } from "./link";
import type { Key } from "./protocol";
import { ResultPanel } from "./result";
import { FIRST_SAMPLE } from "./samples";
import { TracePanel } from "./trace";

/** A pause in typing of so many milliseconds starts a run. */
const PAUSE = 100;

async function keysOf(engine: Engine): Promise<Record<"birb" | "birb0", Key[]>> {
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
  const run = (): void => {
    const { program } = form;
    void result.run(program);
    trace.start(program);
    remember(program);
  };
  const form = new Form(await keysOf(forResult), () => {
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
  addEventListener("popstate", () => (form.program = rememberedProgram() ?? form.program));
  form.program = rememberedProgram() ?? FIRST_SAMPLE;
  // Nobody is typing yet.
  clearTimeout(timer);
  run();
}

start().catch((cause: unknown) => {
  byId("error", HTMLElement).textContent = `This browser cannot run the playground: ${String(cause)}`;
});
