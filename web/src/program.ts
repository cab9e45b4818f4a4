// The program: its text and every choice that goes with it, as one value.

import { LANGUAGES, type LanguageName, type OutputName, type StrategyName, isStream } from "./languages";

/** All of a program but its text. */
export interface Choices {
  language: LanguageName;
  /** The chosen Format. It is kept while the language has no use for one; see `outputOf`. */
  output: OutputName;
  input: string;
  strategy: StrategyName;
  /** Whether the trace shows each single β step. */
  beta: boolean;
}

export interface Program extends Choices {
  source: string;
}

export const BLANK: Program = {
  source: "",
  language: "birb",
  output: "default",
  input: "",
  strategy: "normal",
  beta: false,
};

/** The Format that is in force. */
export function outputOf({ language, output }: Choices): OutputName {
  return LANGUAGES[language].hasEffects ? "default" : output;
}

export function readsInput(choices: Choices): boolean {
  const output = outputOf(choices);
  return isStream(output) || (output === "default" && LANGUAGES[choices.language].reads === true);
}

/** Whether there is nothing to run. An empty Lazy K program is the identity, and copies its input. */
export function isBlank({ source, language }: Program): boolean {
  return source.trim() === "" && language !== "lazyk";
}

/** The same program in another language. The Format is set so that the output keeps its notation. */
export function translated(program: Program, language: LanguageName, source: string): Program {
  const notation = (name: LanguageName): OutputName => (LANGUAGES[name].printsNames ? "lambda" : "birb");
  const output = program.output === "default" ? notation(program.language) : program.output;
  return { ...program, language, source, output: output === notation(language) ? "default" : output };
}
