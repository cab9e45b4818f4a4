// The controls around the editor. They hold nothing: each shows a part of the editor's program, and changes it.

import { byId, onPress, setAvailable } from "./dom";
import { Editor, type Keys } from "./editor";
import { foldKeys, showKeys } from "./keyboard";
import { LANGUAGES, type LanguageName, OUTPUTS, STRATEGIES, nameIn } from "./languages";
import { remember } from "./link";
import { BLANK, type Program, outputOf, readsInput } from "./program";
import { SAMPLES } from "./samples";

/** Keys that are typed into the Input box within this many milliseconds of each other are undone together. */
const TYPING_PAUSE = 500;

const languageMenu = byId("language", HTMLSelectElement);
const outputMenu = byId("format", HTMLSelectElement);
const sampleMenu = byId("sample", HTMLSelectElement);
const strategyMenu = byId("strategy", HTMLSelectElement);
const betaBox = byId("beta", HTMLInputElement);
const input = byId("input", HTMLTextAreaElement);
const undoButton = byId("undo", HTMLButtonElement);
const redoButton = byId("redo", HTMLButtonElement);

function fill(menu: HTMLSelectElement, table: Record<string, { label: string }>): void {
  menu.append(...Object.entries(table).map(([name, { label }]) => new Option(label, name)));
}

/** What a key press asks of the history, if anything. */
function historyStepOf(event: KeyboardEvent): "undo" | "redo" | undefined {
  // On a keyboard without Latin letters, shortcuts go by the key's place.
  const letter = /^[ -~]$/.test(event.key) ? event.key.toUpperCase() : event.code.replace("Key", "");
  if (!(event.ctrlKey || event.metaKey) || event.altKey) return undefined;
  if (letter === "Z") return event.shiftKey ? "redo" : "undo";
  return letter === "Y" && event.ctrlKey ? "redo" : undefined;
}

export class Form {
  readonly editor: Editor;
  private languageOfKeys: LanguageName | undefined;
  /** When the Input box was last typed into, if nothing else has changed since. */
  private typedAt = -Infinity;

  constructor(
    private readonly keys: Keys,
    onChange: () => void,
  ) {
    const editor = new Editor(byId("editor", HTMLElement), keys, () => {
      this.typedAt = -Infinity;
      this.show();
      onChange();
    });
    this.editor = editor;
    fill(languageMenu, LANGUAGES);
    fill(outputMenu, OUTPUTS);
    fill(strategyMenu, STRATEGIES);
    sampleMenu.append(...[...SAMPLES.keys()].map((name) => new Option(name)));

    const onChoice = (control: HTMLElement, action: () => void): void => control.addEventListener("change", action);
    onChoice(languageMenu, () => editor.choose({ language: nameIn(LANGUAGES, languageMenu.value, "birb") }));
    onChoice(outputMenu, () => editor.choose({ output: nameIn(OUTPUTS, outputMenu.value, "default") }));
    onChoice(strategyMenu, () => editor.choose({ strategy: nameIn(STRATEGIES, strategyMenu.value, "normal") }));
    onChoice(betaBox, () => editor.choose({ beta: betaBox.checked }));
    onChoice(sampleMenu, () => {
      const sample = SAMPLES.get(sampleMenu.value);
      // A menu reports only a change, so it must forget a sample for that sample to be chosen again.
      sampleMenu.value = "";
      if (sample) this.moveOnTo(sample);
    });
    input.addEventListener("input", ({ timeStamp }) => {
      editor.choose({ input: input.value }, timeStamp - this.typedAt < TYPING_PAUSE);
      this.typedAt = timeStamp;
    });

    onPress(undoButton, () => editor.undo());
    onPress(redoButton, () => editor.redo());
    onPress(byId("new", HTMLButtonElement), () => {
      this.moveOnTo({ ...BLANK, language: editor.choices.language });
      editor.focus();
    });
    addEventListener("keydown", (event) => {
      const step = historyStepOf(event);
      if (!step) return;
      event.preventDefault();
      editor[step]();
    });
  }

  /** Both Undo and the browser's Back button then return to the earlier program. */
  moveOnTo(program: Program): void {
    remember(this.editor.program);
    this.editor.replace(program);
    remember(program, "pushState");
  }

  /** Shows the choices, and only the controls that the language and the format have a use for. */
  private show(): void {
    const { choices, canUndo, canRedo } = this.editor;
    const { language } = choices;
    const { birds, hasLambdas = false, isText = false, hasEffects = false } = LANGUAGES[language];
    languageMenu.value = language;
    outputMenu.value = outputOf(choices);
    outputMenu.disabled = hasEffects;
    strategyMenu.value = choices.strategy;
    betaBox.checked = choices.beta;
    // Setting the same text again would move the cursor.
    if (input.value !== choices.input) input.value = choices.input;
    byId("input-field", HTMLElement).hidden = !readsInput(choices);
    byId("trace-choices", HTMLElement).hidden = language === "lazybird";
    setAvailable(undoButton, canUndo);
    setAvailable(redoButton, canRedo);
    const isTerm = !hasEffects && language !== "lazyk";
    setAvailable(byId("transpile", HTMLButtonElement), isTerm && language !== "birb");
    setAvailable(byId("decompile", HTMLButtonElement), isTerm && language !== "lambda");
    if (language === this.languageOfKeys) return;
    this.languageOfKeys = language;
    showKeys(birds ? this.keys[birds] : [], hasLambdas, this.editor);
    foldKeys(isText);
  }
}
