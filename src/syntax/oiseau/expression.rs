//! The parser for the expressions on one line of Oiseau. It keeps unfinished constructs on an explicit stack.

use std::collections::HashMap;
use std::ops::Range;

use crate::error::{Error, Result, printable};
use crate::message::{Message, Position};
use crate::syntax::Text;
use crate::syntax::scope::Scope;
use crate::term::{Token, Tree, TreeId};

/// The state that all lines of an Oiseau program share: the tree of their expressions, and the macros defined
/// so far.
#[derive(Default)]
pub struct ExpressionStore {
    pub tree: Tree,
    pub definitions: HashMap<String, TreeId>,
    /// The text and position of each free variable and each `<text>` to print. `Token::Free` and
    /// `Token::Print` in `tree` have indices into this list.
    pub mentions: Vec<(String, Position)>,
    /// Whether a use of a macro becomes a free variable with the macro's name, for a trace to unfold later.
    /// Otherwise it is replaced by the macro's definition at once.
    pub keeps_names: bool,
    pub warnings: Vec<Message>,
}

/// A bracket, lambda or list whose start has been read, but not its end.
enum OpenExpression<'a> {
    Bracket(usize),
    Lambda(&'a str),
    List {
        start: usize,
        items: Vec<TreeId>,
        has_tail: bool,
    },
}

pub struct ExpressionParser<'a> {
    pub text: &'a Text<'a>,
    line: Range<usize>,
    line_number: usize,
    at: usize,
    /// The offset up to which `mention` has counted columns, and the column there. This avoids counting from
    /// the start of the line each time.
    counted: (usize, usize),
    scope: Scope<'a>,
    /// The stack of unfinished constructs. Each has the application that precedes it, such as `fa` in `fa(…`.
    open: Vec<(OpenExpression<'a>, Option<TreeId>)>,
    application: Option<TreeId>,
}

impl<'a> ExpressionParser<'a> {
    pub fn new(text: &'a Text<'a>, line: Range<usize>, line_number: usize) -> Self {
        let at = line.start;
        Self {
            text,
            line,
            line_number,
            at,
            counted: (at, 1),
            scope: Scope::default(),
            open: Vec::new(),
            application: None,
        }
    }

    /// Skips white space, and returns the rest of the line.
    pub fn rest(&mut self) -> &'a str {
        let rest = self.text.as_str()[self.at..self.line.end].trim_start();
        self.at = self.line.end - rest.len();
        rest
    }

    pub fn skip(&mut self, symbol: &str) -> bool {
        let found = self.rest().starts_with(symbol);
        self.at += if found { symbol.len() } else { 0 };
        found
    }

    /// Consumes and returns a word: the next character, and all following characters that `more` accepts.
    fn word(&mut self, more: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.len() - rest[1..].trim_start_matches(more).len();
        self.at += length;
        &rest[..length]
    }

    /// Consumes an opening delimiter and everything up to and including `closer`, and returns the text
    /// between the two. Fails if the line ends, or a `forbidden` character occurs, before `closer`.
    fn delimited(&mut self, closer: char, forbidden: &[char]) -> Result<&'a str> {
        let (inside, start) = (&self.rest()[1..], self.at + 1);
        let length = inside
            .find(|c| c == closer || forbidden.contains(&c))
            .unwrap_or(inside.len());
        if !inside[length..].starts_with(closer) {
            return Err(self.text.unexpected(start + length, &format!("`{closer}`")));
        }
        self.at = start + length + 1;
        Ok(&inside[..length])
    }

    pub fn error_at_start(&self, message: &str) -> Error {
        self.text.error(self.line.start, message)
    }

    pub fn expect_end(&mut self) -> Result<()> {
        if self.rest().is_empty() {
            Ok(())
        } else {
            Err(self.text.unexpected(self.at, "the end of the line"))
        }
    }

    /// If the line starts with `Name =` or `[any name] :=`, consumes that, and returns the offset and the
    /// name.
    pub fn macro_being_defined(&mut self) -> Option<(usize, &'a str)> {
        let (rest, start) = (self.rest(), self.at);
        let (left, right) = rest
            .split_once('=')
            .filter(|(_, right)| !right.starts_with('='))?;
        let left = left.strip_suffix(':').unwrap_or(left).trim_end();
        let name = match left
            .strip_prefix('[')
            .and_then(|inner| inner.strip_suffix(']'))
        {
            Some(bracketed) => bracketed,
            None if left.contains(|c: char| c.is_whitespace() || "<`@^λ(".contains(c)) => {
                return None;
            }
            None => left,
        };
        if name.is_empty() || name.contains(['[', ']']) {
            return None;
        }
        self.at = self.line.end - right.len();
        Some((start, name))
    }

    pub fn last_expression(&mut self, store: &mut ExpressionStore) -> Result<TreeId> {
        let node = self.expression(store)?;
        self.expect_end().map(|()| node)
    }

    /// Parses the longest expression that starts at the current position.
    pub fn expression(&mut self, store: &mut ExpressionStore) -> Result<TreeId> {
        loop {
            let (next, at) = (self.rest().chars().next(), self.at);
            let node = match next {
                Some('a'..='z') => {
                    let name = self.word(|c| c.is_ascii_digit());
                    match self.scope.resolve(name) {
                        Some(binder) => store.tree.var(binder),
                        None => self.mention(store, at, name, Token::Free),
                    }
                }
                Some('A'..='Z') => {
                    let name = self.word(is_macro_suffix);
                    self.doubt_bare_long_name(store, at, name);
                    self.lookup(store, at, name)?
                }
                Some('0'..='9') => store
                    .tree
                    .numeral(self.text.numeral(at, self.word(|c| c.is_ascii_digit()))?),
                Some('<') => {
                    let printed = self.delimited('>', &[])?;
                    self.text.check_intact(at + 1, printed)?;
                    self.mention(store, at, printed, Token::Print)
                }
                Some('[') if !self.rest().starts_with("[[") => {
                    let name = self.delimited(']', &['[', '='])?;
                    self.lookup(store, at, name)?
                }
                Some('[' | '(' | '^' | 'λ') => {
                    self.begin(store)?;
                    continue;
                }
                _ => match self.close(store)? {
                    ClosedConstruct::Construct(node) => node,
                    ClosedConstruct::ListItems => continue,
                    ClosedConstruct::Everything(node) => return Ok(node),
                },
            };
            match self.open.last_mut() {
                Some((
                    OpenExpression::List {
                        items,
                        has_tail: false,
                        ..
                    },
                    _,
                )) => items.push(node),
                _ => self.application = Some(store.tree.juxtapose(self.application, node)),
            }
        }
    }

    fn mention(
        &mut self,
        store: &mut ExpressionStore,
        at: usize,
        words: &str,
        token: fn(u32) -> Token,
    ) -> TreeId {
        let (offset, column) = self.counted;
        self.counted = (at, column + self.text.as_str()[offset..at].chars().count());
        let (line, column) = (self.line_number, self.counted.1);
        store
            .mentions
            .push((words.to_owned(), Position { line, column }));
        store.tree.leaf(token(store.mentions.len() as u32 - 1))
    }

    /// Warns of a long macro name without its square brackets. `True` parses as `T r u e`, which is valid,
    /// but the writer almost certainly meant the macro `[True]`.
    fn doubt_bare_long_name(&self, store: &mut ExpressionStore, at: usize, name: &str) {
        let rest = &self.text.as_str()[at..];
        let word = &rest[..1 + rest
            .bytes()
            .skip(1)
            .take(64)
            .take_while(u8::is_ascii_lowercase)
            .count()];
        let is_meant = store.definitions.contains_key(word) || ["True", "False"].contains(&word);
        if word.len() > name.len()
            && is_meant
            && store.definitions.contains_key(name)
            && store.warnings.is_empty()
        {
            let message = format!(
                "this is the macro `{name}` and then variables; a longer name needs brackets: `[{word}]`"
            );
            store.warnings.push(self.text.locate(at, &message));
        }
    }

    fn lookup(&mut self, store: &mut ExpressionStore, at: usize, name: &str) -> Result<TreeId> {
        let unknown = || {
            let is_meant = |longer: &&String| self.text.as_str()[at..].starts_with(longer.as_str());
            let meant = store
                .definitions
                .keys()
                .filter(is_meant)
                .max_by_key(|longer| longer.len());
            let hint = meant.map(|longer| format!("; a longer name needs brackets: `[{longer}]`"));
            self.text.error(
                at,
                printable(&format!(
                    "unknown macro `{name}`{}",
                    hint.unwrap_or_default()
                )),
            )
        };
        let definition = store.definitions.get(name).copied().ok_or_else(unknown)?;
        if !store.keeps_names {
            return Ok(definition);
        }
        let is_bare = name
            .strip_prefix(|c: char| c.is_ascii_uppercase())
            .is_some_and(|rest| rest.chars().all(is_macro_suffix));
        let written = if is_bare {
            name.to_owned()
        } else {
            format!("[{name}]")
        };
        Ok(self.mention(store, at, &written, Token::Free))
    }

    fn push(&mut self, construct: OpenExpression<'a>) {
        self.open.push((construct, self.application.take()));
    }

    fn begin(&mut self, store: &mut ExpressionStore) -> Result<()> {
        let start = self.at;
        if self.skip("(") {
            self.push(OpenExpression::Bracket(start));
        } else if self.skip("[[") {
            self.push(OpenExpression::List {
                start,
                items: Vec::new(),
                has_tail: false,
            });
        } else if self.skip("^") || self.skip("λ") {
            let mut expected = "a variable";
            loop {
                if !self.rest().starts_with(|c: char| c.is_ascii_lowercase()) {
                    return Err(self.text.unexpected(self.at, expected));
                }
                let name = self.word(|c| c.is_ascii_digit());
                self.scope.bind(name, store.tree.binder());
                self.push(OpenExpression::Lambda(name));
                expected = "a variable or `.`";
                if self.skip(".") {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Pops and builds the innermost open construct. This is called when the next character cannot start a
    /// term.
    fn close(&mut self, store: &mut ExpressionStore) -> Result<ClosedConstruct> {
        let (at, text) = (self.at, self.text);
        let application = self.application;
        let inner = || application.ok_or_else(|| text.unexpected(at, "a term"));
        let Some((construct, outer)) = self.open.pop() else {
            self.application = None;
            return inner().map(ClosedConstruct::Everything);
        };
        let unclosed =
            |reader: &mut Self, start: usize, opener: &str, closer: &str| match reader.rest() {
                "" => text.error(start, format!("this `{opener}` is never closed")),
                _ => text.unexpected(at, &format!("a term or `{closer}`")),
            };
        let node = match construct {
            OpenExpression::Lambda(name) => store.tree.lam(self.scope.unbind(name).0, inner()?),
            OpenExpression::Bracket(_) if self.skip(")") => inner()?,
            OpenExpression::Bracket(start) => return Err(unclosed(self, start, "(", ")")),
            OpenExpression::List {
                start,
                items,
                has_tail: false,
            } if !items.is_empty() && self.skip("|") => {
                self.open.push((
                    OpenExpression::List {
                        start,
                        items,
                        has_tail: true,
                    },
                    outer,
                ));
                return Ok(ClosedConstruct::ListItems);
            }
            OpenExpression::List {
                items, has_tail, ..
            } if self.skip("]]") => {
                let mut list = if has_tail {
                    inner()?
                } else {
                    self.lookup(store, at, "F")?
                };
                let cons = self.lookup(store, at, "Cons")?;
                for item in items.into_iter().rev() {
                    let with_head = store.tree.app(cons, item);
                    list = store.tree.app(with_head, list);
                }
                list
            }
            OpenExpression::List { start, .. } => return Err(unclosed(self, start, "[[", "]]")),
        };
        self.application = outer;
        Ok(ClosedConstruct::Construct(node))
    }
}

fn is_macro_suffix(character: char) -> bool {
    character.is_ascii_digit() || character == '*'
}

/// What `ExpressionParser::close` has finished.
enum ClosedConstruct {
    /// A lambda, bracket or list, which has this term.
    Construct(TreeId),
    /// The items of a list `[[a b|t]]`, up to the `|`. The list's tail comes next.
    ListItems,
    /// The whole expression, which has this term.
    Everything(TreeId),
}
