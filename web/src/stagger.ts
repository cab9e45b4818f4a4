// Birb's brackets, drawn around the birds in the editor without being part of the text.

import type { Extension } from "@codemirror/state";
import { Decoration, type DecorationSet, EditorView } from "@codemirror/view";

/** Nobody follows the brackets of more birds, and finding them must not slow typing. */
const MAX_BIRDS = 2000;

/**
 * How many brackets open before a bird, and close after it. From outside, a flock of odd length is
 * applied to its last bird, and one of even length is its first bird applied to the rest.
 */
function bracketsOf(count: number): { opens: number; closes: number }[] {
  const brackets = Array.from({ length: count }, () => ({ opens: 0, closes: 0 }));
  for (let [start, length] = [0, count]; length > 1; length--) {
    const [first, last] = [brackets[start], brackets[start + length - 1]];
    if (first) first.opens++;
    if (last) last.closes++;
    if (length % 2 === 0) start++;
  }
  return brackets;
}

function decorate(text: string, bird: RegExp): DecorationSet {
  const birds: RegExpExecArray[] = [];
  for (const found of text.matchAll(bird)) {
    if (birds.push(found) > MAX_BIRDS) return Decoration.none;
  }
  const brackets = bracketsOf(birds.length);
  const marks = birds.map((found, nth) => {
    const { opens = 0, closes = 0 } = brackets[nth] ?? {};
    const attributes = { "data-opens": "(".repeat(opens), "data-closes": ")".repeat(closes) };
    return Decoration.mark({ class: "bird", attributes }).range(found.index, found.index + found[0].length);
  });
  return Decoration.set(marks);
}

export function stagger(glyphs: string[]): Extension {
  const bird = new RegExp(`[${glyphs.join("")}]\\uFE0F?`, "gu");
  return EditorView.decorations.compute(["doc"], (state) => decorate(state.doc.toString(), bird));
}
