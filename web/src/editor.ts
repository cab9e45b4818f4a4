// The program's text, with its mistake marked.

import { defaultKeymap, deleteCharBackward, history, historyKeymap, isolateHistory } from "@codemirror/commands";
import { type Diagnostic, setDiagnostics } from "@codemirror/lint";
import { Compartment, type Extension, type Text } from "@codemirror/state";
import { EditorView, highlightSpecialChars, keymap, lineNumbers } from "@codemirror/view";

import { highlighting } from "./highlight";
import type { Key, Position } from "./protocol";
import { stagger } from "./stagger";

/** Typing `:kool_chick:`, `:kestrel:` or `:K:` gives 🐥. */
function shortcodes(keys: Key[]): Extension {
  return EditorView.inputHandler.of((view, from, to, typed) => {
    const word = typed === ":" && /:(\w+)$/.exec(view.state.sliceDoc(Math.max(0, from - 20), from))?.[1];
    const key = keys.find((key) =>
      [key.name, key.usualName, key.letter].some((name) => name?.replaceAll(" ", "_") === word),
    );
    if (!word || !key) return false;
    const start = from - word.length - 1;
    view.dispatch({ changes: { from: start, to, insert: key.glyph }, selection: { anchor: start + key.glyph.length } });
    return true;
  });
}

/** The engine counts code points, and the editor counts UTF-16 units. */
function rangeAt(text: Text, [lineNumber, column]: Position): { from: number; to: number } {
  const line = text.line(Math.min(lineNumber, text.lines));
  const width = (at: number): number => ((line.text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1);
  let start = 0;
  for (let passed = 1; passed < column; passed++) start += width(start);
  return { from: Math.min(line.from + start, line.to), to: Math.min(line.from + start + width(start), line.to) };
}

export class Editor {
  private readonly view: EditorView;
  private readonly birds = new Compartment();

  constructor(parent: HTMLElement, onEdit: () => void) {
    this.view = new EditorView({
      parent,
      extensions: [
        history(),
        lineNumbers(),
        highlightSpecialChars(),
        keymap.of([...defaultKeymap, ...historyKeymap]),
        this.birds.of([]),
        EditorView.lineWrapping,
        EditorView.contentAttributes.of({ "aria-label": "Program" }),
        EditorView.updateListener.of((update) => {
          if (update.docChanged) onEdit();
        }),
      ],
    });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  /** Undo brings the earlier text back. */
  set text(insert: string) {
    const changes = { from: 0, to: this.view.state.doc.length, insert };
    // The end of the first line is in view, and in a flock it is where the next bird goes.
    const anchor = insert.search(/[\r\n]|$/);
    this.view.dispatch({ changes, selection: { anchor }, annotations: isolateHistory.of("full") });
    this.view.scrollDOM.scrollTop = 0;
  }

  adapt(keys: Key[], isStaggered: boolean, isLambdaText: boolean): void {
    const brackets = isStaggered ? stagger(keys.map((key) => key.glyph)) : [];
    const forText = isLambdaText ? [highlighting, EditorView.editorAttributes.of({ class: "tall" })] : [];
    this.view.dispatch({ effects: this.birds.reconfigure([shortcodes(keys), brackets, forText]) });
  }

  insert(text: string): void {
    this.view.dispatch(this.view.state.replaceSelection(text), { scrollIntoView: true });
  }

  deleteBackward(): void {
    deleteCharBackward(this.view);
  }

  mark(message: string, position: Position | null): void {
    const { state } = this.view;
    const marks: Diagnostic[] = position ? [{ ...rangeAt(state.doc, position), severity: "error", message }] : [];
    this.view.dispatch(setDiagnostics(state, marks));
  }
}
