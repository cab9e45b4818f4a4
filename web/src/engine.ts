// A worker that does one task at a time. A new task ends the one before.

import { LANGUAGES } from "./languages";
import type { Program } from "./program";
import type { FromWorker, Reply, Task, ToWorker } from "./protocol";

const workerUrl = URL.createObjectURL(new Blob([WORKER_SOURCE], { type: "text/javascript" }));

export async function compileEngine(): Promise<WebAssembly.Module> {
  const characters = atob(ENGINE_GZIP_BASE64);
  const compressed = new Uint8Array(characters.length).map((_, at) => characters.charCodeAt(at));
  const stream = new Blob([compressed]).stream().pipeThrough(new DecompressionStream("gzip"));
  return WebAssembly.compile(await new Response(stream).arrayBuffer());
}

export class Engine {
  private worker: Worker | undefined;
  private settle: ((isFinished: boolean) => void) | undefined;

  constructor(
    private readonly module: WebAssembly.Module,
    private readonly onActivity: () => void,
  ) {}

  get isBusy(): boolean {
    return this.settle !== undefined;
  }

  /** Resolves to whether the task was finished, and not stopped. */
  ask(program: Program, task: Task, onReply: (reply: Reply) => void): Promise<boolean> {
    this.stop();
    const worker = (this.worker ??= new Worker(workerUrl));
    const receive = (message: FromWorker): void => {
      // An ended worker's last messages can still arrive.
      if (worker !== this.worker) return;
      if (message.kind === "done") this.end(true, message.isReusable);
      else onReply(message);
    };
    worker.onmessage = (event: MessageEvent<FromWorker>) => receive(event.data);
    worker.onerror = () => {
      receive({ kind: "error", message: "this browser cannot start the engine", position: null });
      receive({ kind: "done", isReusable: false });
    };
    const request = JSON.stringify({
      source: program.source.toWellFormed(),
      language: LANGUAGES[program.language].variant,
      input: program.input.toWellFormed(),
      task,
    });
    worker.postMessage({ engine: this.module, request } satisfies ToWorker);
    return new Promise((resolve) => {
      this.settle = resolve;
      this.onActivity();
    });
  }

  stop(): void {
    if (this.isBusy) this.end(false, false);
  }

  private end(isFinished: boolean, keepsWorker: boolean): void {
    if (!keepsWorker) {
      this.worker?.terminate();
      this.worker = undefined;
    }
    this.settle?.(isFinished);
    this.settle = undefined;
    this.onActivity();
  }
}
