// Runs the engine away from the page, which can then end it at any moment.

import type { FromWorker, Reply, ToWorker } from "./protocol";

interface Exports extends WebAssembly.Exports {
  memory: WebAssembly.Memory;
  request_buffer: (length: number) => number;
  answer_request: () => void;
}

/** WebAssembly never gives memory back, so a worker that has taken more is replaced. */
const MAX_KEPT_BYTES = 64 << 20;

let exports: Exports | undefined;

function send(message: FromWorker): void {
  postMessage(message);
}

function reply(start: number, length: number): void {
  const json = exports && new Uint8Array(exports.memory.buffer, start, length);
  send(JSON.parse(new TextDecoder().decode(json)) as Reply);
}

function answer({ engine, request }: ToWorker): void {
  try {
    exports ??= new WebAssembly.Instance(engine, { worker: { reply } }).exports as Exports;
    const bytes = new TextEncoder().encode(request);
    const start = exports.request_buffer(bytes.length);
    new Uint8Array(exports.memory.buffer).set(bytes, start);
    exports.answer_request();
    send({ kind: "done", isReusable: exports.memory.buffer.byteLength <= MAX_KEPT_BYTES });
  } catch (cause) {
    // A refused allocation ends the engine without a word.
    const message = `the engine has stopped, most likely for lack of memory (${String(cause)})`;
    send({ kind: "error", message, position: null });
    send({ kind: "done", isReusable: false });
  }
}

addEventListener("message", (event: MessageEvent<ToWorker>) => answer(event.data));
