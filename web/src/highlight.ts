// Colours for lambda text. No token of it goes past the end of its line.

import { Decoration, type EditorView, MatchDecorator, ViewPlugin, type ViewUpdate } from "@codemirror/view";

import { BYTE, LINE_COMMENT, NAME, STRING_START, WORD_END } from "./lexemes";

/** The first that fits at a place wins. Each has a class of its name. */
const KINDS = {
  comment: LINE_COMMENT,
  literal: String.raw`${STRING_START}"|${BYTE}|[+\-]?\d+${WORD_END}`,
  keyword: String.raw`(?:let|in|case|of|^import|^data)${WORD_END}|[\\λ]`,
  definition: String.raw`(?<=^[ \t]*(?:let[ \t]+)?)${NAME}(?=(?:[ \t]+${NAME})*[ \t]*:?=)`,
};

const kinds = Object.entries(KINDS).map(([kind, pattern]) => `(?<${kind}>${pattern})`);

const decorator = new MatchDecorator({
  // Any other name is passed over whole, so that a part of it is not taken for something else.
  regexp: new RegExp([...kinds, NAME].join("|"), "gu"),
  decoration: (match) => {
    const kind = Object.keys(KINDS).find((kind) => match.groups?.[kind] !== undefined);
    return kind === undefined ? null : Decoration.mark({ class: kind });
  },
});

export const highlighting = ViewPlugin.define(
  (view: EditorView) => ({
    marks: decorator.createDeco(view),
    update(update: ViewUpdate) {
      this.marks = decorator.updateDeco(update, this.marks);
    },
  }),
  { decorations: (plugin) => plugin.marks },
);
