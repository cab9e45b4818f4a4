// Patterns for the pieces of lambda text, as its lexer in `src/syntax/lexer.rs` reads them.

const LETTER = String.raw`(?:(?!λ)[\p{L}\p{N}_'′])`;
export const NAME = String.raw`${LETTER}+(?:-${LETTER}+)*[?!]*`;
export const WORD_END = String.raw`(?!-?${LETTER}|[?!])`;
export const LINE_COMMENT = String.raw`(?:--|//|#).*`;
export const BYTE = String.raw`'(?:\\[^'\n]+|\\'|[^\\\n])'${WORD_END}`;
/** A string without its closing quote. */
export const STRING_START = String.raw`"(?:\\.|[^"\\\n])*`;

const BLOCK_COMMENT_ENDS: Record<string, string> = { "{-": "-}", "/*": "*/", "/-": "-/" };

/** The offset just after the block comment that `opener` starts at `start`, or `undefined` if it is not closed. */
function blockCommentEnd(text: string, start: number, opener: string): number | undefined {
  let [at, depth] = [start + opener.length, 1];
  while (depth > 0) {
    if (at >= text.length) return undefined;
    const pair = text.slice(at, at + 2);
    const change = pair === BLOCK_COMMENT_ENDS[opener] ? -1 : Number(pair === opener && opener !== "/*");
    depth += change;
    at += change === 0 ? 1 : 2;
  }
  return at;
}

/** Whether a character that is added to `text` would be part of a string or a comment. */
export function endsInStringOrComment(text: string): boolean {
  const lexeme = new RegExp(
    String.raw`(?<open>(?:${LINE_COMMENT}|${STRING_START})$)|(?<block>\{-|/\*|/-)|${LINE_COMMENT}|${STRING_START}"|${BYTE}|${NAME}`,
    "gu",
  );
  for (let found = lexeme.exec(text); found; found = lexeme.exec(text)) {
    const end = found.groups?.["block"] ? blockCommentEnd(text, found.index, found[0]) : lexeme.lastIndex;
    if (end === undefined || found.groups?.["open"]) return true;
    lexeme.lastIndex = end;
  }
  return false;
}
