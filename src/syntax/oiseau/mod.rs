//! Oiseau: one statement a line, over macros that persist from line to line.

mod expression;
mod strict;

use std::collections::HashMap;

use super::{Source, Text};
use crate::error::{Result, printable};
use crate::language::{Language, Statement};
use crate::limits;
use crate::term::{Node, Term, Texts, Token, Tree};
use expression::Reader;

const PREDEFINED: &str =
    "S = ^xyz.xz(yz)\nK = ^xy.x\nI = ^x.x\nT = ^xy.x\nF = ^xy.y\nCons = ^cdf.fcd
Car = ^p.pT\nCdr = ^p.pF\nIsnil = ^x.x(^abc.F)T";

/// The macros defined so far.
#[derive(Clone)]
pub struct Macros {
    tree: Tree,
    definitions: HashMap<String, Node>,
    /// What each `Free` and `Print` in the tree says, with its line and column.
    mentions: Vec<(String, usize, usize)>,
}

impl Default for Macros {
    fn default() -> Self {
        let mut macros = Self {
            tree: Tree::default(),
            definitions: HashMap::new(),
            mentions: Vec::new(),
        };
        macros
            .parse(&PREDEFINED.into())
            .expect("the predefined macros are valid");
        macros
    }
}

impl Macros {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.definitions.keys().map(String::as_str)
    }

    pub fn parse(&mut self, text: &Text) -> Result<Source> {
        let mut statements = Vec::new();
        let (mut start, mut nodes) = (0, 0);
        for (index, line) in text.as_str().split('\n').enumerate() {
            if !line.trim().is_empty() {
                let mut reader = Reader::new(text, start..start + line.len(), index + 1);
                let statement = self.statement(&mut reader, &mut nodes)?;
                statements.push(statement);
            }
            start += line.len() + 1;
        }
        Ok(Source::new(Language::Oiseau, statements))
    }

    /// `nodes` counts the size of all statements so far.
    fn statement(&mut self, reader: &mut Reader, nodes: &mut usize) -> Result<Statement<Term>> {
        if let Some((at, name)) = reader.macro_being_defined() {
            if self.definitions.contains_key(name) {
                return Err(reader.text.error(
                    at,
                    &format!("the macro `{}` is already defined", printable(name)),
                ));
            }
            let value = reader.last_expression(self)?;
            self.definitions.insert(name.to_owned(), value);
            return Ok(Statement::Define);
        }
        let is_lazy = reader.skip("``");
        let is_strict = !is_lazy && reader.skip("`");
        let statement = if is_lazy || is_strict {
            Statement::Perform(reader.last_expression(self)?)
        } else if reader.skip("@") {
            Statement::Combinators(reader.last_expression(self)?)
        } else {
            let left = reader.expression(self)?;
            if reader.skip("==") {
                Statement::Compare(left, reader.last_expression(self)?)
            } else {
                reader.expect_end()?;
                Statement::Normalise(left)
            }
        };
        statement.try_map(|&root| {
            let growth = if is_strict { strict::GROWTH } else { 1 };
            *nodes = nodes.saturating_add((self.tree.size(root) as usize).saturating_mul(growth));
            limits::check_term_size(*nodes)
                .map_err(|error| reader.error_at_start(&error.to_string()))?;
            let mut term = self.term(root, statement.has_effects())?;
            if is_strict {
                term.tokens = strict::by_value(&term.tokens);
            }
            Ok(term)
        })
    }

    fn term(&mut self, root: Node, has_effects: bool) -> Result<Term> {
        let mut texts = Texts::default();
        let mut tokens = Vec::new();
        for token in self.tree.flatten(root)? {
            match token {
                Token::Print(_) if !has_effects => tokens.extend([Token::Lam, Token::Var(0)]),
                Token::Print(at) => tokens.push(Token::Print(
                    texts.intern(&format!("{}\n", self.mentions[at as usize].0)),
                )),
                Token::Free(at) => {
                    let (name, line, column) = &self.mentions[at as usize];
                    // Under evaluation a free variable shows only in an error, which needs its place.
                    let placed =
                        has_effects.then(|| format!("`{name}` at line {line}, column {column}"));
                    tokens.push(Token::Free(texts.intern(placed.as_ref().unwrap_or(name))));
                }
                _ => tokens.push(token),
            }
        }
        Ok(Term {
            tokens,
            texts: texts.into_list(),
            binders: Vec::new(),
        })
    }
}
