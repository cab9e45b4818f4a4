// The messages between the page and the engine, whose side is in `engine/src/protocol.rs`.

import type { OutputName, StrategyName } from "./languages";

export type Task =
  | { kind: "keys" | "transpile" | "decompile" | "compile" }
  | { kind: "run"; output: OutputName }
  | { kind: "trace"; first: number; count: number; strategy: StrategyName; beta: boolean };

export interface Key {
  glyph: string;
  name: string;
  usualName: string | null;
  letter: string | null;
  definition: string;
}

export interface Step {
  /** Which of the program's traces the step is in, from 1, and how many there are. */
  expression: [nth: number, total: number];
  number: number;
  before: string;
  redex: string;
  after: string;
  /** The rule that applies next, or why the trace ends here. */
  note: string;
}

export type Position = [line: number, column: number];

export interface Remark {
  message: string;
  position: Position | null;
}

export type Reply =
  | { kind: "keys"; birb: Key[]; birb0: Key[] }
  | { kind: "remarks"; warnings: Remark[]; mistakes: Remark[] }
  | ({ kind: "error" } & Remark)
  | { kind: "exit"; status: number }
  | { kind: "output" | "file"; bytes: number[] }
  | { kind: "cut"; size: string }
  | { kind: "size"; bits: string }
  | { kind: "diagram"; svg: string }
  | { kind: "undrawn"; reason: string }
  | ({ kind: "step" } & Step)
  | { kind: "value" | "birds" | "text"; text: string };

export interface ToWorker {
  engine: WebAssembly.Module;
  request: string;
}

export type FromWorker = Reply | { kind: "done"; isReusable: boolean };
