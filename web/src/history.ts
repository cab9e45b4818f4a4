// Keeps the program's choices in the editor's state, beside its text, so that one history undoes both.

import { invertedEffects } from "@codemirror/commands";
import { type EditorState, type Extension, StateEffect, StateField } from "@codemirror/state";

import { BLANK, type Choices, type Program } from "./program";

export const setChoices = StateEffect.define<Choices>();

const choices = StateField.define<Choices>({
  create: () => BLANK,
  update: (value, { effects }) => effects.findLast((effect) => effect.is(setChoices))?.value ?? value,
});

export function choicesIn(state: EditorState): Choices {
  return state.field(choices);
}

export function programIn(state: EditorState): Program {
  return { ...choicesIn(state), source: state.doc.toString() };
}

export function choicesOf({ language, output, input, strategy, beta }: Choices): Choices {
  return { language, output, input, strategy, beta };
}

export function undoableChoices(first: Choices): Extension {
  return [
    choices.init(() => choicesOf(first)),
    invertedEffects.of(({ effects, startState }) =>
      effects.some((effect) => effect.is(setChoices)) ? [setChoices.of(choicesIn(startState))] : [],
    ),
  ];
}
