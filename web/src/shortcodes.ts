// Typing `:kool_chick:`, `:Kestrel:` or `:K:` gives 🐥.

import type { Extension } from "@codemirror/state";
import { EditorView } from "@codemirror/view";

import { endsInStringOrComment } from "./lexemes";
import type { Key } from "./protocol";

/** The opening colon must not follow a letter or a digit, so that `A:B:C` stays as it is. */
const SHORTCODE = /(?<![\p{L}\p{N}]):(\w+):$/u;

function isCalled({ name, usualName, letter }: Key, word: string): boolean {
  const names = [name, usualName].map((name) => name?.replaceAll(" ", "_").toLowerCase());
  return word === letter || names.includes(word.toLowerCase());
}

/** With `hasStrings`, the language has the strings and comments of lambda text, and those are left alone. */
export function shortcodes(keys: Key[], hasStrings: boolean): Extension {
  // A phone's keyboard may type a whole word at once.
  return EditorView.inputHandler.of((view, from, to, typed) => {
    if (!typed.endsWith(":")) return false;
    const text = view.state.sliceDoc(0, from) + typed;
    const found = SHORTCODE.exec(text);
    const key = found && keys.find((key) => isCalled(key, found[1] ?? ""));
    if (!key || (hasStrings && endsInStringOrComment(text))) return false;
    view.dispatch({
      changes: { from: Math.min(from, found.index), to, insert: text.slice(from, found.index) + key.glyph },
      selection: { anchor: found.index + key.glyph.length },
    });
    return true;
  });
}
