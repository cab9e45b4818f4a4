// The messages between the page and the engine, whose side is in `engine/src/protocol.rs`.

import type { LanguageName, OutputName, StrategyName } from "./languages";

export type Task =
  | { kind: "keys" | "transpile" | "compile" }
  | { kind: "run"; output: OutputName }
  | { kind: "trace"; first: number; count: number; strategy: StrategyName; beta: boolean };

export interface Program {
  source: string;
  language: LanguageName;
  output: OutputName;
  input: string;
  strategy?: StrategyName;
  /** Whether the trace shows each single β step. */
  beta?: boolean;
}

export interface Key {
  glyph: string;
  name: string;
  usualName: string | null;
  letter: string | null;
  definition: string;
}

export interface Step {
  before: string;
  redex: string;
  after: string;
  rule: string | null;
}

export type Position = [line: number, column: number];

export type Reply =
  | { kind: "keys"; birb: Key[]; birb0: Key[] }
  | { kind: "warnings"; messages: string[] }
  | { kind: "error"; message: string; position: Position | null }
  | { kind: "output" | "file"; bytes: number[] }
  | { kind: "cut"; size: string }
  | { kind: "size"; bits: string }
  | { kind: "value"; text: string | null }
  | { kind: "diagram"; svg: string }
  | { kind: "undrawn"; reason: string }
  | ({ kind: "step" } & Step)
  | { kind: "birds"; text: string };

export interface ToWorker {
  engine: WebAssembly.Module;
  request: string;
}

export type FromWorker = Reply | { kind: "done"; isReusable: boolean };
