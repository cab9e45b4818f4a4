// The bird keyboard. It is one stop for Tab, and the arrow keys move within it.

import { byId, make } from "./dom";
import type { Editor } from "./editor";
import type { Key } from "./protocol";

const drawer = byId("keyboard", HTMLDetailsElement);
const board = byId("keys", HTMLElement);
const hint = byId("key-hint", HTMLElement);

/** `\a\b.b (a b)` as `ab → b(ab)`. */
function ruleOf({ definition }: Key): string {
  const compact = definition.replaceAll(" ", "").replaceAll("\\", "λ");
  return compact.replace(/^(?:λ.)+\./, (lambdas) => `${lambdas.replace(/[λ.]/g, "")} → `);
}

function makeKey(glyph: string, name: string, rule: string, explanation: string, press: () => void): HTMLElement {
  const parts = [make("span", "glyph", glyph), make("span", "name", name), make("span", "rule", rule)];
  const key = make("button", "key", ...parts);
  key.ariaLabel = rule ? `${name}, ${rule}` : name;
  key.tabIndex = -1;
  // A click leaves the cursor where it is.
  key.addEventListener("mousedown", (event) => event.preventDefault());
  key.addEventListener("click", press);
  for (const type of ["pointerenter", "focus", "click"])
    key.addEventListener(type, () => (hint.textContent = explanation));
  return key;
}

function birdKey(bird: Key, editor: Editor): HTMLElement {
  const { glyph, name, letter } = bird;
  const usualName = letter ? `, known as ${letter}` : "";
  const explanation = `${glyph} ${name}${usualName}: ${ruleOf(bird)}. Or type :${name.replaceAll(" ", "_")}:`;
  // Without the selector, some systems draw the dove as a plain symbol.
  return makeKey(`${glyph}\uFE0F`, name, ruleOf(bird), explanation, () => editor.insert(glyph));
}

export function showKeys(birds: Key[], hasLambdas: boolean, editor: Editor): void {
  const keys = birds.map((bird) => birdKey(bird, editor));
  // Whoever writes lambdas has a real keyboard open, and so a key for deleting.
  keys.push(
    hasLambdas
      ? makeKey("λ", "lambda", "", "Begins a lambda. Or type \\", () => editor.insert("λ"))
      : makeKey("⌫", "delete", "", "Deletes what is before the cursor.", () => editor.deleteBackward()),
  );
  // Whoever presses a key with Enter, which gives `detail` 0, wants to stay among the keys.
  for (const key of keys) key.addEventListener("click", ({ detail }) => detail > 0 && editor.focus());
  keys[0]?.setAttribute("tabindex", "0");
  board.replaceChildren(...keys);
  drawer.hidden = board.hidden = birds.length === 0;
  hint.textContent = "A bird takes the arguments before its arrow, and gives what is after it.";
}

/** Folds the keys away behind a button, or has them always there. What the user has unfolded stays so. */
export function foldKeys(canFold: boolean): void {
  if (canFold !== drawer.classList.contains("folds")) drawer.open = !canFold;
  drawer.classList.toggle("folds", canFold);
}

board.addEventListener("keydown", (event) => {
  const keys = [...board.querySelectorAll("button")];
  const at = keys.findIndex((key) => key === event.target);
  const columns = keys.filter((key) => key.offsetTop === keys[0]?.offsetTop).length;
  const moves: Record<string, number> = {
    ArrowLeft: at - 1,
    ArrowRight: at + 1,
    ArrowUp: at - columns,
    ArrowDown: at + columns,
    Home: 0,
    End: keys.length - 1,
  };
  const next = keys[moves[event.key] ?? -1];
  if (!next) return;
  event.preventDefault();
  for (const key of keys) key.tabIndex = key === next ? 0 : -1;
  next.focus();
});
