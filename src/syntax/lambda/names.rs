//! What each name in one text means.
//!
//! In this order: a parameter or an inner binding, the definition that it is in, the latest outer
//! definition, the first definition further down, an imported one, a constant, and at last a free
//! variable. Only lines of definitions look further down, and not for a numeral or a textbook's combinator.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Bound::{Excluded, Included, Unbounded};

use rustc_hash::FxHashMap;

use super::draft::{Draft, FreeUse, ModuleId};
use super::{hints, literals};
use crate::error::{Result, printable};
use crate::message::Message;
use crate::syntax::Text;
use crate::syntax::lexer::is_digits;
use crate::syntax::scope::Scope;
use crate::syntax::source::DefinitionSite;
use crate::term::{Binder, Combinator, Family, Token, TreeId, needed_by};

/// Free variables that are looked at for mistakes, and warnings that are given, in one text. Each takes
/// time in the size of the text.
const MAX_DOUBTS: usize = 50;
/// Names from outside the text that a free variable is compared with, on each side of it in the alphabet.
const MAX_NEIGHBOURS: usize = 300;

/// The outer definitions that some names stand for, by their numbers.
pub type Exports = BTreeMap<String, usize>;

/// The names that a hint may offer for `name`: its neighbours in the alphabet, which in most programs are all.
fn near<'a, T>(
    names: &'a BTreeMap<String, T>,
    name: &str,
) -> impl Iterator<Item = &'a str> + use<'a, T> {
    let before = names.range::<str, _>((Unbounded, Excluded(name))).rev();
    let after = names.range::<str, _>((Included(name), Unbounded));
    let near = before
        .take(MAX_NEIGHBOURS)
        .chain(after.take(MAX_NEIGHBOURS));
    near.map(|(name, _)| name.as_str())
}

/// The start of an outer definition.
#[derive(Clone, Copy)]
pub struct Heading<'a> {
    pub name: &'a str,
    pub at: usize,
    /// Whether it is a line `name = term`, and no part of a `let … in`.
    pub is_line: bool,
    pub first_parameter: Option<&'a str>,
}

/// The first line that defines a name.
struct Foreseen {
    number: usize,
    is_redefined: bool,
}

/// What a text can use without defining it.
#[derive(Clone, Default)]
pub struct Given<'a> {
    pub has_letter_combinators: bool,
    /// These stay free variables, and get no warning.
    pub defined: Option<&'a Exports>,
    /// The rank of each module whose names it sees. Of two definitions of a name, the lower rank wins.
    pub modules: FxHashMap<ModuleId, usize>,
    /// This reading only finds the definitions, so it gives no hints.
    pub is_scouting: bool,
}

/// What is around a name.
pub struct NameSurroundings<P> {
    /// The parameters of the lambdas.
    pub parameters: P,
    pub is_in_list_or_tuple: bool,
}

pub struct NameResolver<'a> {
    text: &'a Text<'a>,
    pub given: Given<'a>,
    pub draft: Draft,
    scope: Scope<'a>,
    /// The text's outer definitions that have begun, and the number of the first.
    pub headings: Vec<Heading<'a>>,
    pub first_number: usize,
    foreseen: HashMap<&'a str, Foreseen>,
    /// The outer definitions that the one being read, or else the final term, has mentioned.
    pub uses: Vec<usize>,
    /// Where each name that was not in scope was last met.
    unbound: HashMap<&'a str, usize>,
    /// Those of them that no definition further down has been taken for.
    otherwise_meant: HashSet<&'a str>,
    /// Where the last outer definition began, or if it has ended, the final term.
    part_start: usize,
    free_uses: usize,
    warnings: usize,
    /// An offset, and the number of its line.
    counted_lines: (usize, usize),
    pub binds_quote: bool,
}

impl<'a> NameResolver<'a> {
    pub fn new(
        text: &'a Text<'a>,
        given: Given<'a>,
        mut draft: Draft,
        lines: &[Heading<'a>],
    ) -> Self {
        let (first_number, mut foreseen) = (draft.bindings.len(), HashMap::<_, Foreseen>::new());
        for (number, line) in (first_number..).zip(lines) {
            draft.declare(line.name);
            (foreseen.entry(line.name))
                .and_modify(|first| first.is_redefined = true)
                .or_insert(Foreseen {
                    number,
                    is_redefined: false,
                });
        }
        Self {
            text,
            given,
            draft,
            scope: Scope::default(),
            headings: Vec::new(),
            first_number,
            foreseen,
            uses: Vec::new(),
            unbound: HashMap::new(),
            otherwise_meant: HashSet::new(),
            part_start: 0,
            free_uses: 0,
            warnings: 0,
            counted_lines: (0, text.first_line),
            binds_quote: false,
        }
    }

    /// The definitions that are lines, which all come first.
    pub fn lines(&self) -> &[Heading<'a>] {
        &self.headings[..self.headings.partition_point(|heading| heading.is_line)]
    }

    /// Whether knowing those from the start could change a meaning or a hint.
    pub fn needs_foresight(&self) -> bool {
        let is_used_early = |line: &Heading| self.unbound.contains_key(line.name);
        self.lines().len() > 1 && (self.free_uses > 0 || self.lines().iter().any(is_used_early))
    }

    /// The last definition of each name.
    pub fn own(&self) -> Exports {
        let names = self.headings.iter().map(|heading| heading.name.to_owned());
        names.zip(self.first_number..).collect()
    }

    /// The number of the definition that an imported name stands for.
    pub fn imported(&self, name: &str) -> Option<usize> {
        let offers = self.draft.offers.get(name)?.iter();
        let ranked = offers.filter_map(|(module, number)| {
            Some((
                self.draft.yielding.contains(number),
                self.given.modules.get(module)?,
                *number,
            ))
        });
        ranked.min().map(|(.., number)| number)
    }

    /// Whether each outer definition's name means nothing else anywhere in the text.
    pub fn are_unique(&self) -> bool {
        self.own().len() == self.headings.len()
            && !(self.headings.iter()).any(|heading| self.otherwise_meant.contains(heading.name))
    }

    pub fn warn(&mut self, at: usize, message: impl Into<Message>) {
        if self.warnings < MAX_DOUBTS && !self.given.is_scouting {
            self.warnings += 1;
            self.draft.warnings.push(self.text.locate(at, message));
        }
    }

    /// Begins the scope of a parameter or an inner binding.
    pub fn bind(&mut self, name: &'a str) -> Binder {
        let binder = match self.draft.macros {
            Some(_) => self.draft.tree.named_binder(name),
            None => self.draft.tree.binder(),
        };
        self.binds_quote |= name == "'";
        self.scope.bind(name, binder);
        binder
    }

    /// Ends it, and returns the lambda.
    pub fn abstract_over(&mut self, name: &str, body: TreeId) -> TreeId {
        let (binder, _) = self.scope.unbind(name);
        self.draft.tree.lam(binder, body)
    }

    /// Ends it, where `value` is that of the name itself.
    pub fn tie(&mut self, name: &str, value: TreeId) -> TreeId {
        match self.scope.unbind(name) {
            (binder, true) => self.draft.tree.recursive(binder, value),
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

    fn open_definition(&self) -> Option<usize> {
        let number = self.draft.bindings.len();
        (number < self.first_number + self.headings.len()).then_some(number)
    }

    /// For a profile: the mark for a definition at this offset, which is not before the last one.
    pub fn new_site(&mut self, name: &str, at: usize) -> Option<u32> {
        let outer = self.open_definition().and(self.headings.last());
        let sites = self.draft.sites.as_mut()?;
        let (counted, line) = self.counted_lines;
        self.counted_lines = (
            at,
            line + self.text.as_str()[counted..at].matches('\n').count(),
        );
        sites.push(DefinitionSite {
            name: outer.map_or(name.to_owned(), |outer| format!("{}.{name}", outer.name)),
            line: self.counted_lines.1,
            module: None,
        });
        Some(sites.len() as u32 - 1)
    }

    pub fn begin_outer(&mut self, heading: Heading<'a>) {
        let number = self.draft.bindings.len();
        if number == self.draft.binders.len() {
            self.draft.declare(heading.name);
        }
        let binder = self.draft.binders[number];
        if let Some(site) = self.new_site(heading.name, heading.at) {
            self.draft.tree.mark(binder, site);
        }
        self.binds_quote |= heading.name == "'";
        self.part_start = heading.at;
        self.headings.push(heading);
        self.scope.bind(heading.name, binder);
    }

    pub fn end_outer(&mut self, value: TreeId, at: usize) {
        self.part_start = at;
        self.draft.define(value, std::mem::take(&mut self.uses));
    }

    /// The final term, inside the text's outer definitions and the imported ones that are needed.
    pub fn around(&mut self, term: TreeId) -> TreeId {
        let Draft { tree, bindings, .. } = &mut self.draft;
        tree.within(
            bindings,
            self.first_number..bindings.len(),
            &self.uses,
            term,
        )
    }

    /// Whether lines define this name, and the final term needs none of them.
    pub fn is_unused_line(&self, name: &str) -> bool {
        let numbers: Vec<usize> = ((self.first_number..).zip(self.lines()))
            .filter_map(|(number, line)| (line.name == name).then_some(number))
            .collect();
        if numbers.is_empty() {
            return false;
        }
        let needed = needed_by(&self.uses, &self.draft.bindings);
        !numbers.iter().any(|number| needed.contains(number))
    }

    /// A final term that is just this name, if the text defines it.
    pub fn main(&mut self, name: &str) -> Option<TreeId> {
        let binder = self.scope.resolve(name)?;
        Some(self.variable(binder))
    }

    fn variable(&mut self, binder: Binder) -> TreeId {
        let Draft {
            tree,
            numbers,
            macros,
            ..
        } = &mut self.draft;
        self.uses.extend(numbers.get(&binder));
        match macros.as_ref().and_then(|macros| macros.name_of(binder)) {
            Some(name) => tree.free(name),
            None => tree.var(binder),
        }
    }

    pub fn resolve(
        &mut self,
        at: usize,
        name: &'a str,
        context: NameSurroundings<impl Iterator<Item = &'a str>>,
    ) -> Result<TreeId> {
        if let Some(binder) = self.scope.resolve(name) {
            return Ok(self.variable(binder));
        }
        let last_met = self.unbound.insert(name, at);
        let imported = self.imported(name);
        let is_defined = (self.given.defined).is_some_and(|defined| defined.contains_key(name));
        let is_given = imported.is_some() || is_defined;
        let usual = if is_given {
            None
        } else {
            self.numeral_or_combinator(at, name)?
        };
        if let Some(&Foreseen {
            number,
            is_redefined,
        }) = self.foreseen.get(name)
        {
            let shown = printable(name);
            if usual.is_some() && last_met.is_none() {
                self.warn(
                    at,
                    format!("`{shown}` is defined later, but up to there it has its usual meaning"),
                );
            } else if is_redefined && last_met.is_none() {
                self.warn(
                    at,
                    format!("`{shown}` is defined more than once later; this is the first"),
                );
            }
            if usual.is_none() {
                return Ok(self.variable(self.draft.binders[number]));
            }
        }
        self.otherwise_meant
            .extend(last_met.is_none().then_some(name));
        let constant = match (imported, name) {
            (Some(number), _) => return Ok(self.variable(self.draft.binders[number])),
            _ if is_defined || usual.is_some() => usual,
            // As `--format value` prints them.
            (_, "true" | "false") if context.is_in_list_or_tuple => {
                return Ok(self.draft.tree.boolean(name == "true"));
            }
            _ if literals::is_byte(name) && name.is_ascii() => return self.literal(at, name),
            _ => None,
        };
        if let Some(value) = constant {
            return Ok(self.constant(name, value));
        }
        let is_new_here = last_met.is_none_or(|last| last < self.part_start);
        if !is_defined && is_new_here && self.free_uses < MAX_DOUBTS && !self.given.is_scouting {
            self.note_free(at, name, last_met.is_none().then_some(context.parameters));
        }
        let Draft { tree, macros, .. } = &mut self.draft;
        Ok(tree.free(
            &macros
                .as_mut()
                .map_or(name.to_owned(), |macros| macros.free(name)),
        ))
    }

    pub fn literal(&mut self, at: usize, written: &str) -> Result<TreeId> {
        let value = literals::term(&mut self.draft.tree, self.text, at, written)?;
        Ok(self.constant(written, value))
    }

    /// A trace shows it as it is written.
    fn constant(&mut self, written: &str, value: TreeId) -> TreeId {
        match &mut self.draft.macros {
            Some(macros) => self.draft.tree.free(&macros.constant(written, value)),
            None => value,
        }
    }

    /// With the `parameters` around it, it also gets any hint.
    fn note_free(
        &mut self,
        at: usize,
        name: &str,
        parameters: Option<impl Iterator<Item = &'a str>>,
    ) {
        self.free_uses += 1;
        let (user, place) = (self.open_definition(), self.text.locate(at, ""));
        self.draft.free_uses.push(FreeUse {
            name: name.to_owned(),
            user,
            place,
        });
        let Some(parameters) = parameters else {
            return;
        };
        let mut defined = self
            .headings
            .iter()
            .filter(|heading| heading.first_parameter == Some(name));
        let imported = near(&self.draft.offers, name).filter(|name| self.imported(name).is_some());
        let outside = (self
            .given
            .defined
            .into_iter()
            .flat_map(|defined| near(defined, name)))
        .chain(imported);
        let known = self
            .scope
            .names()
            .chain(self.foreseen.keys().copied())
            .chain(outside);
        let doubt = (defined.find_map(|heading| hints::keyword(heading.name, name)))
            .or_else(|| hints::doubt(name, &known.collect(), parameters));
        if let Some(doubt) = doubt.filter(|_| !self.given.has_letter_combinators) {
            self.warn(at, doubt);
        }
    }

    /// A numeral, or what a textbook means by a capital letter.
    fn numeral_or_combinator(&mut self, at: usize, name: &str) -> Result<Option<TreeId>> {
        let Draft { tree, macros, .. } = &mut self.draft;
        let bird = match name {
            _ if is_digits(name) => return Ok(Some(tree.numeral(self.text.numeral(at, name)?))),
            _ if !self.given.has_letter_combinators => None,
            "S" => Some(Combinator::S),
            "K" => Some(Combinator::K),
            "I" => Some(Combinator::I),
            "B" => Some(Combinator::B),
            "C" => Some(Combinator::C),
            "W" => Family::LazyBird.find('w'),
            "Y" => Some(Combinator::DODO),
            _ => None,
        };
        Ok(bird.map(|bird| match macros {
            Some(_) => tree.leaf(Token::Combinator(bird)),
            None => tree.definition_of(bird),
        }))
    }
}
