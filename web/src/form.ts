// The menus and the input box, which with the editor hold the program.

import { byId, setAvailable } from "./dom";
import { Editor } from "./editor";
import { foldKeys, showKeys } from "./keyboard";
import { LANGUAGES, OUTPUTS, STRATEGIES, isStream, nameIn } from "./languages";
import { remember } from "./link";
import type { Key, Program } from "./protocol";
import { SAMPLES } from "./samples";

const languageMenu = byId("language", HTMLSelectElement);
const outputMenu = byId("format", HTMLSelectElement);
const sampleMenu = byId("sample", HTMLSelectElement);
const strategyMenu = byId("strategy", HTMLSelectElement);
const betaBox = byId("beta", HTMLInputElement);
const input = byId("input", HTMLTextAreaElement);

function fill(menu: HTMLSelectElement, table: Record<string, { label: string }>): void {
  menu.append(...Object.entries(table).map(([name, { label }]) => new Option(label, name)));
}

export class Form {
  readonly editor: Editor;

  constructor(
    private readonly keys: Record<"birb" | "birb0", Key[]>,
    private readonly onChange: () => void,
  ) {
    this.editor = new Editor(byId("editor", HTMLElement), () => {
      sampleMenu.value = "";
      onChange();
    });
    fill(languageMenu, LANGUAGES);
    fill(outputMenu, OUTPUTS);
    fill(strategyMenu, STRATEGIES);
    sampleMenu.append(...[...SAMPLES.keys()].map((name) => new Option(name)));
    input.addEventListener("input", onChange);
    for (const menu of [languageMenu, outputMenu, strategyMenu, betaBox]) {
      menu.addEventListener("change", () => this.adapt());
    }
    sampleMenu.addEventListener("change", () => {
      const name = sampleMenu.value;
      const sample = SAMPLES.get(name);
      if (sample) this.moveOnTo(sample);
      sampleMenu.value = name;
    });
  }

  get program(): Program {
    return {
      source: this.editor.text,
      language: nameIn(LANGUAGES, languageMenu.value, "birb"),
      output: nameIn(OUTPUTS, outputMenu.value, "default"),
      input: input.value,
      strategy: nameIn(STRATEGIES, strategyMenu.value, "normal"),
      beta: betaBox.checked,
    };
  }

  set program(program: Program) {
    languageMenu.value = program.language;
    outputMenu.value = program.output;
    input.value = program.input;
    strategyMenu.value = program.strategy ?? "normal";
    betaBox.checked = program.beta ?? false;
    this.editor.text = program.source;
    this.adapt();
  }

  /** The browser's Back button then returns to the earlier program, in its own language. */
  moveOnTo(program: Program): void {
    remember(this.program);
    this.program = program;
    remember(program, "pushState");
  }

  /** Shows only the controls that the language and the format have a use for. */
  private adapt(): void {
    const { language, output } = this.program;
    const { birds, hasLambdas = false, isText = false, hasEffects = false, reads = false } = LANGUAGES[language];
    const keys = birds ? this.keys[birds] : [];
    showKeys(keys, hasLambdas, this.editor);
    foldKeys(isText);
    this.editor.adapt(keys, language === "birb", isText);
    outputMenu.disabled = hasEffects;
    if (hasEffects) outputMenu.value = "default";
    byId("trace-choices", HTMLElement).hidden = language === "lazybird";
    byId("input-field", HTMLElement).hidden = !reads && (hasEffects || !isStream(output));
    setAvailable(byId("transpile", HTMLButtonElement), !hasEffects && language !== "birb" && language !== "lazyk");
    this.onChange();
  }
}
