// The editor, which holds the program and its history, and marks mistakes in the text.

import {
  defaultKeymap,
  deleteCharBackward,
  history,
  isolateHistory,
  redo,
  redoDepth,
  undo,
  undoDepth,
} from "@codemirror/commands";
import { type Diagnostic, setDiagnostics } from "@codemirror/lint";
import { Compartment, EditorState, type Extension, type Text, Transaction } from "@codemirror/state";
import { EditorView, highlightSpecialChars, keymap, lineNumbers } from "@codemirror/view";

import { highlighting } from "./highlight";
import { choicesIn, choicesOf, programIn, setChoices, undoableChoices } from "./history";
import { LANGUAGES, type LanguageName } from "./languages";
import type { Choices, Program } from "./program";
import type { Key, Position, Remark } from "./protocol";
import { shortcodes } from "./shortcodes";
import { stagger } from "./stagger";

export type Keys = Record<"birb" | "birb0", Key[]>;

/** The engine counts code points, and the editor counts UTF-16 units. */
function rangeAt(text: Text, [lineNumber, column]: Position): { from: number; to: number } {
  const line = text.line(Math.min(lineNumber, text.lines));
  const width = (at: number): number => ((line.text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1);
  let start = 0;
  for (let passed = 1; passed < column; passed++) start += width(start);
  return { from: Math.min(line.from + start, line.to), to: Math.min(line.from + start + width(start), line.to) };
}

/** The end of the first line is in view, and in a flock it is where the next bird goes. */
function firstCursor({ source }: Program): { anchor: number } {
  return { anchor: source.search(/[\r\n]|$/) };
}

export class Editor {
  private readonly view: EditorView;
  private readonly forLanguage = new Compartment();
  private marks: Diagnostic[] = [];

  /** `onChange` is called whenever the text or a choice has changed. */
  constructor(
    parent: HTMLElement,
    private readonly keys: Keys,
    private readonly onChange: () => void,
  ) {
    this.view = new EditorView({ parent });
    for (const type of ["pointerdown", "blur"]) {
      this.view.contentDOM.addEventListener(type, () => this.view.contentDOM.removeAttribute("inputmode"));
    }
  }

  get program(): Program {
    return programIn(this.view.state);
  }

  get choices(): Choices {
    return choicesIn(this.view.state);
  }

  get canUndo(): boolean {
    return undoDepth(this.view.state) > 0;
  }

  get canRedo(): boolean {
    return redoDepth(this.view.state) > 0;
  }

  /** Starts a new history, in which there is nothing to undo. */
  open(program: Program): void {
    const extensions = [
      history(),
      undoableChoices(program),
      lineNumbers(),
      highlightSpecialChars(),
      keymap.of(defaultKeymap),
      this.forLanguage.of(this.extensionsFor(program.language)),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": "Program" }),
      EditorView.updateListener.of(({ docChanged, startState, state, view }) => {
        const [before, after] = [choicesIn(startState), choicesIn(state)];
        if (before.language !== after.language) {
          view.dispatch({ effects: this.forLanguage.reconfigure(this.extensionsFor(after.language)) });
        }
        if (docChanged) this.marks = [];
        if (docChanged || before !== after) this.onChange();
      }),
    ];
    this.view.setState(EditorState.create({ doc: program.source, selection: firstCursor(program), extensions }));
    this.onChange();
  }

  /** Replaces the whole program, as one step of the history. */
  replace(program: Program): void {
    this.view.dispatch({
      changes: { from: 0, to: this.view.state.doc.length, insert: program.source },
      selection: firstCursor(program),
      effects: setChoices.of(choicesOf(program)),
      annotations: isolateHistory.of("full"),
    });
    this.view.scrollDOM.scrollTop = 0;
  }

  /** With `joinsLast`, undoing the last step, which must have changed a choice, undoes this change too. */
  choose(changes: Partial<Choices>, joinsLast = false): void {
    this.view.dispatch({
      effects: setChoices.of({ ...this.choices, ...changes }),
      annotations: joinsLast ? Transaction.addToHistory.of(false) : isolateHistory.of("full"),
    });
  }

  undo(): void {
    undo(this.view);
  }

  redo(): void {
    redo(this.view);
  }

  /** Each insertion is a step of its own, so that Undo takes back one bird. */
  insert(text: string): void {
    const { state } = this.view;
    this.view.dispatch(state.replaceSelection(text), { scrollIntoView: true, annotations: isolateHistory.of("full") });
  }

  deleteBackward(): void {
    deleteCharBackward(this.view);
  }

  /** Shows the cursor. A phone's own keyboard would cover the bird keys, so it waits for a tap on the text. */
  focus(): void {
    if (this.view.hasFocus) return;
    this.view.contentDOM.setAttribute("inputmode", "none");
    this.view.focus();
  }

  /** The line of `position`, in three parts around the character there. */
  lineAround(position: Position): [before: string, marked: string, after: string] {
    const { doc } = this.view.state;
    const { from, to } = rangeAt(doc, position);
    const line = doc.lineAt(from);
    return [doc.sliceString(line.from, from), doc.sliceString(from, to), doc.sliceString(to, line.to)];
  }

  mark(remarks: Remark[], severity: Diagnostic["severity"]): void {
    const { state } = this.view;
    for (const { message, position } of remarks) {
      if (position) this.marks.push({ ...rangeAt(state.doc, position), severity, message });
    }
    this.view.dispatch(setDiagnostics(state, this.marks));
  }

  clearMarks(): void {
    this.marks = [];
    this.mark([], "error");
  }

  private extensionsFor(language: LanguageName): Extension {
    const { birds, hasLambdas = false, isText } = LANGUAGES[language];
    const keys = birds ? this.keys[birds] : [];
    return [
      shortcodes(keys, hasLambdas),
      language === "birb" ? stagger(keys.map((key) => key.glyph)) : [],
      isText ? [highlighting, EditorView.editorAttributes.of({ class: "tall" })] : [],
    ];
  }
}
