//! What each name in lambda text means.
//!
//! In this order: a parameter or an inner binding, the definition that it is in, the latest outer
//! definition, a numeral or a textbook's combinator, the first definition further down, and at last a
//! free variable. Only lines of definitions look further down; a `let … in` does not.

use std::collections::{HashMap, HashSet};

use rustc_hash::FxHashMap;

use super::hints;
use crate::error::{Result, printable};
use crate::message::Message;
use crate::syntax::Text;
use crate::syntax::lexer::is_digits;
use crate::syntax::scope::Scope;
use crate::term::{Binder, Binding, Combinator, Family, Macros, Token, Tree, TreeId};

/// Free variables that are looked at for mistakes, and warnings that are given. Each takes time in
/// the size of the text.
const MAX_DOUBTS: usize = 50;

/// The start of an *outer* definition: one around the whole term.
#[derive(Clone, Copy)]
pub struct Heading<'a> {
    pub name: &'a str,
    pub at: usize,
    /// Whether it is a line `name = term`, and no part of a `let … in`.
    pub is_line: bool,
}

/// The first line that defines a name.
struct Foreseen {
    nth: usize,
    is_redefined: bool,
}

pub struct Names<'a> {
    text: &'a Text<'a>,
    has_letter_combinators: bool,
    /// Names that are defined outside the text.
    defined: &'a [String],
    pub tree: Tree,
    scope: Scope<'a>,
    /// The outer definitions that have begun, and those of them that have ended.
    pub headings: Vec<Heading<'a>>,
    bindings: Vec<Binding>,
    /// The binder of each outer definition that has begun or is foreseen, and the way back.
    binders: Vec<Binder>,
    numbers: FxHashMap<Binder, usize>,
    foreseen: HashMap<&'a str, Foreseen>,
    /// The outer definitions that the one being read, or else the final term, has mentioned.
    uses: Vec<usize>,
    /// Where each name that was not in scope was last met.
    unbound: HashMap<&'a str, usize>,
    /// Those of them that no definition further down has been taken for.
    otherwise_meant: HashSet<&'a str>,
    pub free_places: Vec<(String, Message)>,
    pub warnings: Vec<Message>,
    /// For a trace, the outer definitions stay names.
    pub macros: Option<Macros>,
}

impl<'a> Names<'a> {
    pub fn new(
        text: &'a Text<'a>,
        has_letter_combinators: bool,
        defined: &'a [String],
        keeps_names: bool,
        foreseen: &[Heading<'a>],
    ) -> Self {
        let mut names = Self {
            text,
            has_letter_combinators,
            defined,
            tree: Tree::default(),
            scope: Scope::default(),
            headings: Vec::new(),
            bindings: Vec::new(),
            binders: Vec::new(),
            numbers: FxHashMap::default(),
            foreseen: HashMap::new(),
            uses: Vec::new(),
            unbound: HashMap::new(),
            otherwise_meant: HashSet::new(),
            free_places: Vec::new(),
            warnings: Vec::new(),
            macros: keeps_names.then(Macros::default),
        };
        for (nth, heading) in foreseen.iter().enumerate() {
            names.declare(heading.name);
            (names.foreseen.entry(heading.name))
                .and_modify(|first| first.is_redefined = true)
                .or_insert(Foreseen {
                    nth,
                    is_redefined: false,
                });
        }
        names
    }

    /// The lines of definitions, if knowing them from the start could change a meaning or a hint.
    pub fn lines_to_foresee(&self) -> Option<Vec<Heading<'a>>> {
        let lines: Vec<Heading> = self
            .headings
            .iter()
            .copied()
            .take_while(|line| line.is_line)
            .collect();
        let matters = lines.len() > 1
            && (!self.free_places.is_empty()
                || lines
                    .iter()
                    .any(|line| self.unbound.contains_key(line.name)));
        matters.then_some(lines)
    }

    /// Whether an outer definition's name has also had another meaning.
    pub fn defines_what_was_unbound(&self) -> bool {
        self.headings
            .iter()
            .any(|heading| self.otherwise_meant.contains(heading.name))
    }

    pub fn warn(&mut self, at: usize, message: impl Into<Message>) {
        if self.warnings.len() < MAX_DOUBTS {
            self.warnings.push(self.text.locate(at, message));
        }
    }

    /// Begins the scope of a parameter or an inner binding.
    pub fn bind(&mut self, name: &'a str) {
        let binder = match self.macros {
            Some(_) => self.tree.named_binder(name),
            None => self.tree.binder(),
        };
        self.scope.bind(name, binder);
    }

    /// Ends it, and returns the lambda.
    pub fn abstract_over(&mut self, name: &str, body: TreeId) -> TreeId {
        let (binder, _) = self.scope.unbind(name);
        self.tree.lam(binder, body)
    }

    /// Ends it, where `value` is that of the name itself.
    pub fn tie(&mut self, name: &str, value: TreeId) -> TreeId {
        match self.scope.unbind(name) {
            (binder, true) => self.tree.recursive(binder, value),
            (_, false) => value,
        }
    }

    /// Warns if a name that a `let` binds next has been used since the offset where that `let` began.
    pub fn check_order(&mut self, name: &str, since: usize) {
        if let Some(&at) = self.unbound.get(name).filter(|at| **at >= since) {
            self.unbound.remove(name);
            self.warn(at, hints::bound_later(name));
        }
    }

    fn declare(&mut self, name: &str) {
        let binder = self.tree.binder();
        self.numbers.insert(binder, self.binders.len());
        self.binders.push(binder);
        if let Some(macros) = &mut self.macros {
            macros.declare(name, binder);
        }
    }

    pub fn begin_outer(&mut self, heading: Heading<'a>) {
        let nth = self.headings.len();
        if nth == self.binders.len() {
            self.declare(heading.name);
        }
        self.headings.push(heading);
        self.scope.bind(heading.name, self.binders[nth]);
    }

    pub fn end_outer(&mut self, value: TreeId) {
        let (binder, mut uses) = (
            self.binders[self.bindings.len()],
            std::mem::take(&mut self.uses),
        );
        uses.sort_unstable();
        uses.dedup();
        self.bindings.push(Binding {
            binder,
            value,
            uses,
        });
        if let Some(macros) = &mut self.macros {
            macros.define(binder, value);
        }
    }

    /// The final term, inside all the outer definitions.
    pub fn around(&mut self, term: TreeId) -> TreeId {
        self.tree.with_all(&self.bindings, &self.uses, term)
    }

    /// An outer definition's value, inside the others that it needs.
    pub fn value_of(&mut self, nth: usize) -> TreeId {
        self.tree.value_among(&self.bindings, nth)
    }

    /// A final term that is just this name, if it is defined.
    pub fn main(&mut self, name: &str) -> Option<TreeId> {
        let binder = self.scope.resolve(name)?;
        Some(self.variable(binder))
    }

    fn variable(&mut self, binder: Binder) -> TreeId {
        self.uses.extend(self.numbers.get(&binder));
        match self
            .macros
            .as_ref()
            .and_then(|macros| macros.name_of(binder))
        {
            Some(name) => self.tree.free(name),
            None => self.tree.var(binder),
        }
    }

    /// `parameters` are those of the lambdas around the name.
    pub fn resolve(
        &mut self,
        at: usize,
        name: &'a str,
        parameters: impl Iterator<Item = &'a str>,
    ) -> Result<TreeId> {
        if let Some(binder) = self.scope.resolve(name) {
            return Ok(self.variable(binder));
        }
        let is_new = self.unbound.insert(name, at).is_none();
        let is_defined = self.defined.iter().any(|defined| defined == name);
        let constant = if is_defined {
            None
        } else {
            self.constant(at, name)?
        };
        if let Some(&Foreseen { nth, is_redefined }) = self.foreseen.get(name) {
            let shown = printable(name);
            if constant.is_some() && is_new {
                let warning =
                    format!("`{shown}` is defined later, but up to there it has its usual meaning");
                self.warn(at, warning);
            } else if is_redefined && is_new {
                self.warn(
                    at,
                    format!("`{shown}` is defined more than once later; this is the first"),
                );
            }
            if constant.is_none() {
                return Ok(self.variable(self.binders[nth]));
            }
        }
        self.otherwise_meant.extend(is_new.then_some(name));
        match (constant, &mut self.macros) {
            (Some(node), None) => return Ok(node),
            (Some(node), Some(macros)) => return Ok(self.tree.free(&macros.constant(name, node))),
            (None, _) => {}
        }
        if !is_defined && is_new && self.free_places.len() < MAX_DOUBTS {
            self.note_free(at, name, parameters);
        }
        let name = (self.macros.as_mut()).map_or(name.to_owned(), |macros| macros.free(name));
        Ok(self.tree.free(&name))
    }

    fn note_free(&mut self, at: usize, name: &str, parameters: impl Iterator<Item = &'a str>) {
        self.free_places
            .push((name.to_owned(), self.text.locate(at, "")));
        if self.has_letter_combinators {
            return;
        }
        let outside = self.defined.iter().map(String::as_str);
        let known = self
            .scope
            .names()
            .chain(self.foreseen.keys().copied())
            .chain(outside);
        if let Some(doubt) = hints::doubt(name, &known.collect(), parameters) {
            self.warn(at, doubt);
        }
    }

    /// A numeral, or what a textbook means by a capital letter.
    fn constant(&mut self, at: usize, name: &str) -> Result<Option<TreeId>> {
        let bird = match name {
            _ if is_digits(name) => {
                return Ok(Some(self.tree.numeral(self.text.numeral(at, name)?)));
            }
            _ if !self.has_letter_combinators => None,
            "S" => Some(Combinator::S),
            "K" => Some(Combinator::K),
            "I" => Some(Combinator::I),
            "B" => Some(Combinator::B),
            "C" => Some(Combinator::C),
            "W" => Family::LazyBird.find('w'),
            "Y" => Some(Combinator::DODO),
            _ => None,
        };
        Ok(bird.map(|bird| match self.macros {
            Some(_) => self.tree.leaf(Token::Combinator(bird)),
            None => self.tree.definition_of(bird),
        }))
    }
}
