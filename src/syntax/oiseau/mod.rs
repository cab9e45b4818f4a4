//! The parser for Oiseau. A program has one statement on each line, and a line can use the macros that
//! earlier lines define.

mod expression;
mod strict;

use std::collections::BTreeMap;

use super::{Source, Text};
use crate::error::{Result, printable};
use crate::language::{Language, Statement};
use crate::limits;
use crate::message::Position;
use crate::term::{Term, Texts, Token, TreeId, Unexpanded, with_numerals_in_digits};
use expression::{ExpressionParser, ExpressionStore};

const PREDEFINED: &str =
    "S = ^xyz.xz(yz)\nK = ^xy.x\nI = ^x.x\nT = ^xy.x\nF = ^xy.y\nCons = ^cdf.fcd
Car = ^p.pT\nCdr = ^p.pF\nIsnil = ^x.x(^abc.F)T";

/// The Oiseau macros that have been defined so far. The REPL keeps them from one entry to the next.
pub struct OiseauMacros {
    store: ExpressionStore,
    bodies: BTreeMap<String, String>,
    /// The name that refers to the last plain expression, such as `it` in the REPL. It becomes `None` if the
    /// user defines a macro of that name.
    last: Option<&'static str>,
}

impl Default for OiseauMacros {
    fn default() -> Self {
        Self::predefined(false)
    }
}

/// Parses `text` for a trace. Returns each statement that is a plain expression to normalise, with its macros
/// left as names, and with the definitions of those macros.
pub fn with_named_macros(text: &Text) -> Result<Vec<Unexpanded>> {
    let mut macros = OiseauMacros::predefined(true);
    let mut expressions = Vec::new();
    for statement in macros.parse(text)?.statements {
        let Statement::Normalise(term) = statement else {
            continue;
        };
        let (mut names, mut whole) = (term.texts.to_vec(), Unexpanded::from(term));
        while let Some(name) = names.pop() {
            if let Some(&node) = macros.store.definitions.get(name.trim_matches(['[', ']']))
                && !name.starts_with(char::is_lowercase)
                && !whole.definitions.contains_key(&name)
            {
                let definition = macros.term(node, false)?;
                names.extend_from_slice(&definition.texts);
                whole.definitions.insert(name, definition);
            }
        }
        expressions.push(whole);
    }
    Ok(expressions)
}

impl OiseauMacros {
    fn predefined(keeps_names: bool) -> Self {
        let mut macros = Self {
            store: ExpressionStore {
                keeps_names,
                ..ExpressionStore::default()
            },
            bodies: BTreeMap::new(),
            last: None,
        };
        macros
            .parse(&PREDEFINED.into())
            .expect("the predefined macros are valid");
        macros
    }

    /// Starts with the predefined macros, and makes the macro `name` refer to the most recent plain
    /// expression, until the user defines `name`. The REPL uses this for `it`.
    pub fn remembering(name: &'static str) -> Self {
        Self {
            last: Some(name),
            ..Self::default()
        }
    }

    /// The source text of each macro's body, by the macro's name.
    pub fn bodies(&self) -> &BTreeMap<String, String> {
        &self.bodies
    }

    pub fn parse(&mut self, text: &Text) -> Result<Source> {
        let mut statements = Vec::new();
        let (mut start, mut nodes) = (0, 0);
        for (index, line) in text.as_str().split('\n').enumerate() {
            if !line.trim().is_empty() {
                let mut reader = ExpressionParser::new(text, start..start + line.len(), index + 1);
                let statement = self.statement(&mut reader, &mut nodes)?;
                statements.push(statement);
            }
            start += line.len() + 1;
        }
        Ok(Source {
            warnings: std::mem::take(&mut self.store.warnings),
            ..Source::new(Language::Oiseau, statements)
        })
    }

    /// Parses the statement on one line. `nodes` is the total size of the statements so far: this one's size
    /// is added, and the total is checked against the limit.
    fn statement(
        &mut self,
        reader: &mut ExpressionParser,
        nodes: &mut usize,
    ) -> Result<Statement<Term>> {
        if let Some((at, name)) = reader.macro_being_defined() {
            if self.last.take_if(|last| *last == name).is_none()
                && self.store.definitions.contains_key(name)
            {
                return Err(reader.text.error(
                    at,
                    format!("the macro `{}` is already defined", printable(name)),
                ));
            }
            let (body, value) = (
                reader.rest().to_owned(),
                reader.last_expression(&mut self.store)?,
            );
            self.bodies.insert(name.to_owned(), body);
            self.store.definitions.insert(name.to_owned(), value);
            return Ok(Statement::Define);
        }
        let is_lazy = reader.skip("``");
        let is_strict = !is_lazy && reader.skip("`");
        let statement = if is_lazy || is_strict {
            Statement::Perform(reader.last_expression(&mut self.store)?)
        } else if reader.skip("@") {
            Statement::Combinators(reader.last_expression(&mut self.store)?)
        } else {
            let (body, left) = (
                reader.rest().to_owned(),
                reader.expression(&mut self.store)?,
            );
            if reader.skip("==") {
                Statement::Compare(left, reader.last_expression(&mut self.store)?)
            } else {
                reader.expect_end()?;
                self.store
                    .definitions
                    .extend(self.last.map(|name| (name.to_owned(), left)));
                self.bodies
                    .extend(self.last.map(|name| (name.to_owned(), body)));
                Statement::Normalise(left)
            }
        };
        statement.try_map(|&root| {
            let growth = if is_strict { strict::GROWTH } else { 1 };
            *nodes =
                nodes.saturating_add((self.store.tree.size(root) as usize).saturating_mul(growth));
            limits::check_term_size(*nodes)
                .map_err(|error| reader.error_at_start(&error.to_string()))?;
            let term = self.term(root, statement.has_effects())?;
            if !is_strict {
                return Ok(term);
            }
            let tokens = strict::by_value(&with_numerals_in_digits(&term.tokens));
            Ok(Term::new(tokens, term.texts))
        })
    }

    fn term(&mut self, root: TreeId, has_effects: bool) -> Result<Term> {
        let mut texts = Texts::default();
        let mut tokens = Vec::new();
        for token in self.store.tree.flatten(root)? {
            match token {
                Token::Print(_) if !has_effects => tokens.extend([Token::Lam, Token::Var(0)]),
                Token::Print(at) => tokens.push(Token::Print(
                    texts.intern(&format!("{}\n", self.store.mentions[at as usize].0)),
                )),
                Token::Free(at) => {
                    let (name, Position { line, column }) = &self.store.mentions[at as usize];
                    // In a statement that runs for its effects, a free variable is only ever shown in an
                    // error message. So put the position that the message needs into the variable's name.
                    let placed =
                        has_effects.then(|| format!("`{name}` at line {line}, column {column}"));
                    tokens.push(Token::Free(texts.intern(placed.as_ref().unwrap_or(name))));
                }
                _ => tokens.push(token),
            }
        }
        Ok(Term::new(tokens, texts))
    }
}
