//! The parser for Lazy K's grammar, which freely mixes four notations: S, K and I with brackets (`S(KS)K`),
//! prefix application with backticks, Iota (`*ii`), and Jot (`11111000`).

use std::iter::Peekable;

use super::{Source, Text};
use crate::error::Result;
use crate::language::Language;
use crate::limits;
use crate::term::{Combinator, Token, Tree, TreeId};

/// A bracket or a prefix application that the parser has entered and not yet finished.
struct OpenSki {
    at: usize,
    /// The character that opened the construct: `(`, `` ` `` or `*`. A space stands for the whole program.
    symbol: char,
    /// The application of the terms that have been read inside the construct, if there are any yet.
    so_far: Option<TreeId>,
}

struct SkiParser {
    tree: Tree,
    s: TreeId,
    k: TreeId,
    i: TreeId,
}

/// The characters of `text` with their offsets, without white space and `#` comments. Those are allowed
/// anywhere, even between the digits of a Jot term.
fn symbols(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut is_comment = false;
    text.char_indices().filter(move |(_, symbol)| {
        is_comment = *symbol == '#' || is_comment && *symbol != '\n';
        !is_comment && !symbol.is_whitespace()
    })
}

pub fn parse(text: &Text, language: Language) -> Result<Source> {
    let mut tree = Tree::default();
    let [s, k, i] = [Combinator::S, Combinator::K, Combinator::I]
        .map(|bird| tree.leaf(Token::Combinator(bird)));
    let mut parser = SkiParser { tree, s, k, i };
    let root = parser.program(text)?;
    Ok(Source::pure(language, parser.tree.into_term(root)?))
}

impl SkiParser {
    fn program(&mut self, text: &Text) -> Result<TreeId> {
        let mut symbols = symbols(text.as_str()).peekable();
        let (mut innermost, mut outer) = (
            OpenSki {
                at: 0,
                symbol: ' ',
                so_far: None,
            },
            Vec::new(),
        );
        while let Some((at, symbol)) = symbols.next() {
            let mut node = match symbol {
                'S' | 's' => self.s,
                'K' | 'k' => self.k,
                'i' if innermost.symbol == '*' => self.iota(),
                'I' | 'i' => self.i,
                '0' | '1' => self.jot(symbol, &mut symbols),
                '(' | '`' | '*' => {
                    outer.push(std::mem::replace(
                        &mut innermost,
                        OpenSki {
                            at,
                            symbol,
                            so_far: None,
                        },
                    ));
                    limits::check_term_size(outer.len())?;
                    continue;
                }
                ')' if innermost.symbol == '(' => {
                    let closed = std::mem::replace(
                        &mut innermost,
                        outer.pop().expect("the program is outermost"),
                    );
                    closed.so_far.unwrap_or(self.i)
                }
                ')' if innermost.symbol == ' ' => {
                    return Err(text.error(at, "this `)` closes nothing"));
                }
                ')' => break,
                _ => return Err(text.unexpected(at, "S, K, I, a bracket, `*`, a backtick, 0 or 1")),
            };
            while let ('`' | '*', Some(function)) = (innermost.symbol, innermost.so_far) {
                node = self.tree.app(function, node);
                innermost = outer.pop().expect("the program is outermost");
            }
            innermost.so_far = Some(self.tree.juxtapose(innermost.so_far, node));
            limits::check_term_size(self.tree.size(node) as usize)?;
        }
        match innermost.symbol {
            ' ' => Ok(innermost.so_far.unwrap_or(self.i)),
            '(' => Err(text.error(innermost.at, "this `(` is never closed")),
            _ => Err(text.error(innermost.at, "this needs two terms after it")),
        }
    }

    /// Builds the Iota combinator, `λx.x S K`.
    fn iota(&mut self) -> TreeId {
        let x = self.tree.binder();
        let variable = self.tree.var(x);
        let body = self.with_s_and_k(variable);
        self.tree.lam(x, body)
    }

    fn with_s_and_k(&mut self, function: TreeId) -> TreeId {
        let partial = self.tree.app(function, self.s);
        self.tree.app(partial, self.k)
    }

    /// Parses a Jot term: the digit `first`, and the digits that follow it in `symbols`. Starting from X = I,
    /// each `0` turns X into `X S K`, and each `1` turns X into `S (K X)`.
    fn jot(
        &mut self,
        first: char,
        symbols: &mut Peekable<impl Iterator<Item = (usize, char)>>,
    ) -> TreeId {
        let rest =
            std::iter::from_fn(|| symbols.next_if(|(_, symbol)| matches!(symbol, '0' | '1')));
        // Each digit adds four nodes. Stop once the term is over the limit on nodes, since the caller then
        // rejects it anyway.
        let digits = [first]
            .into_iter()
            .chain(rest.map(|(_, digit)| digit))
            .take(limits::TERM_NODES / 4 + 1);
        digits.fold(self.i, |so_far, digit| {
            if digit == '0' {
                return self.with_s_and_k(so_far);
            }
            let constant = self.tree.app(self.k, so_far);
            self.tree.app(self.s, constant)
        })
    }
}
