//! Name resolution for one text. A name means the first of these that exists:
//!
//! 1. the innermost parameter or inner `let` binding of that name;
//! 2. the definition that the name occurs in, which is then recursive;
//! 3. the last top-level definition above;
//! 4. the first top-level definition below;
//! 5. an imported definition;
//! 6. a constant, such as the numeral `42`;
//! 7. a free variable.
//!
//! So in `main = f 2` followed by the line `f x = x`, rule 4 finds `f`, rule 6 finds `2`, and rule 1 finds
//! `x`. Rule 4 finds only definitions written as lines of `name = term`, and not bindings of a `let … in`.
//! It does not apply to a numeral, or to a combinator such as `S` in the textbook dialect.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Bound::{Excluded, Included, Unbounded};

use rustc_hash::FxHashMap;

use super::annotated::{DefinitionHeading, Written};
use super::data::Constructor;
use super::draft::{Draft, FreeUse, ModuleId};
use super::{hints, literals};
use crate::error::{Result, printable};
use crate::message::Message;
use crate::syntax::Text;
use crate::syntax::lexer::is_digits;
use crate::syntax::scope::Scope;
use crate::syntax::source::DefinitionSite;
use crate::term::{Binder, Combinator, Family, Token, TreeId, needed_by};

/// The most free variables that are checked for mistakes in one text, and also the most warnings for one
/// text. Each of them takes time proportional to the size of the text.
const MAX_DOUBTS: usize = 50;
/// To find misspellings, a free variable is compared with the imported or REPL names nearest to it in
/// alphabetical order: this many before it, and this many after it.
const MAX_NEIGHBOURS: usize = 300;

/// Maps each name to the number of the top-level definition that it refers to.
pub type Exports = BTreeMap<String, usize>;

/// The keys of `names` that a warning may suggest in place of `name`: the nearest in alphabetical order, up
/// to `MAX_NEIGHBOURS` on each side. In most programs that is all of them.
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

/// The left side of a top-level definition, such as `f x y` in `f x y = term`.
#[derive(Clone, Copy)]
pub struct Heading<'a> {
    pub name: &'a str,
    pub at: usize,
    /// Whether the definition is a line `name = term`, and not a binding of a `let … in`.
    pub is_line: bool,
    pub first_parameter: Option<&'a str>,
    /// How many parameters stand before the `=`.
    pub parameters: usize,
}

/// What the first parse of a text found out about a name that a line `name = term` defines. The second parse
/// uses it to resolve the name above that line.
struct Foreseen {
    /// The number of the first definition of the name.
    number: usize,
    is_redefined: bool,
}

/// The names that a text can use without defining them, and the options for resolving names.
#[derive(Clone, Default)]
pub struct Given<'a> {
    /// Whether `S`, `K`, `I`, `B`, `C`, `W` and `Y` are combinators, as in the textbook dialect.
    pub has_letter_combinators: bool,
    /// Names that are defined outside the text, as in the REPL. They become free variables, without a
    /// warning.
    pub defined: Option<&'a Exports>,
    /// The rank of each module whose names the text can use. If two modules define a name, the lower rank
    /// wins.
    pub modules: FxHashMap<ModuleId, usize>,
    /// Whether this is a first parse that only collects the definitions. It gives no warnings, because a
    /// second parse follows.
    pub is_scouting: bool,
    /// Whether this is the first parse, which does not know the definitions further down.
    pub is_first: bool,
    /// Whether this is the main text, and it imports `std`.
    pub is_main_on_std: bool,
    /// The definitions in `defined` that are constructors, by their numbers there.
    pub constructors: Option<&'a FxHashMap<usize, Constructor>>,
}

/// The context of one occurrence of a name.
pub struct NameSurroundings<P> {
    /// The parameters of the lambdas around the name.
    pub parameters: P,
    pub is_in_list_or_tuple: bool,
    /// Whether the name is the head of an application.
    pub is_called: bool,
}

pub struct NameResolver<'a> {
    text: &'a Text<'a>,
    pub given: Given<'a>,
    pub draft: Draft,
    scope: Scope<'a>,
    /// The left sides of this text's top-level definitions, as far as the parser has come.
    pub headings: Vec<Heading<'a>>,
    /// The number of this text's first top-level definition. Lower numbers belong to modules that were loaded
    /// earlier.
    pub first_number: usize,
    foreseen: HashMap<&'a str, Foreseen>,
    /// The numbers of the top-level definitions mentioned so far by the definition or final term that is
    /// being parsed.
    pub uses: Vec<usize>,
    /// For each name that has been used while it was not in scope, the offset of the last such use.
    unbound: HashMap<&'a str, usize>,
    /// The names in `unbound` that did not resolve to a definition further down, but to an import, a constant
    /// or a free variable.
    otherwise_meant: HashSet<&'a str>,
    /// The offset where the top-level definition or final term that is being parsed began.
    part_start: usize,
    free_uses: usize,
    warnings: usize,
    /// The offset up to which `new_site` has counted newlines, and the line number there.
    counted_lines: (usize, usize),
    /// Whether the text binds a variable whose name is `'`.
    pub binds_quote: bool,
    pub has_case: bool,
    pub has_declaration: bool,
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
            has_case: false,
            has_declaration: false,
        }
    }

    /// The top-level definitions that are written as lines of `name = term`. They precede any bindings of a
    /// top-level `let … in`.
    pub fn lines(&self) -> &[Heading<'a>] {
        &self.headings[..self.headings.partition_point(|heading| heading.is_line)]
    }

    /// Whether parsing the text again, with all its definitions known from the start, could change the
    /// meaning of a name or a warning.
    pub fn needs_second_parse(&self) -> bool {
        let is_used_early = |line: &Heading| self.unbound.contains_key(line.name);
        self.has_case
            || self.lines().len() > 1
                && (self.free_uses > 0 || self.lines().iter().any(is_used_early))
    }

    /// Maps each name that this text defines at the top level to the number of its last definition.
    pub fn own(&self) -> Exports {
        let names = self.headings.iter().map(|heading| heading.name.to_owned());
        names.zip(self.first_number..).collect()
    }

    /// The number of the imported definition that `name` refers to, if a visible module exports that name.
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

    /// Whether no name is defined twice at the top level, and no such name is also used for an import, a
    /// constant or a free variable.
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

    /// Brings `name` into scope, as the parameter of a lambda or the name of an inner `let` binding.
    pub fn bind(&mut self, name: &'a str) -> Binder {
        let binder = self.draft.binder(name);
        self.binds_quote |= name == "'";
        self.scope.bind(name, binder);
        binder
    }

    /// Ends the scope of `name`, and returns the lambda `\name.body`.
    pub fn abstract_over(&mut self, name: &str, body: TreeId) -> TreeId {
        let (binder, _) = self.scope.unbind(name);
        self.draft.tree.lam(binder, body)
    }

    /// Ends the scope that `name` has inside its own `value`, in `let name = value`. Returns `value`, wrapped
    /// in a fixed point if it mentions `name`. The binding starts at offset `at`.
    pub fn tie(&mut self, at: usize, name: &str, value: TreeId) -> TreeId {
        let (binder, is_used) = self.scope.unbind(name);
        if !is_used {
            return value;
        }
        self.check_self_reference(at, name, self.scope.has_unused(name, 0));
        let whole = self.draft.tree.recursive(binder, value);
        self.draft.annotate(whole, || Written::Recursive {
            name: binder,
            value,
        })
    }

    /// For a definition at offset `at` that mentions its own `name`. Warns if it has no parameters and
    /// `hides_unused`, an earlier binding of the name that nothing has used, as in `let x = a; x = f x`, because many languages would mean the earlier `x` there.
    fn check_self_reference(&mut self, at: usize, name: &str, hides_unused: bool) {
        if hides_unused && hints::has_no_parameters(&self.text.as_str()[at..]) {
            self.warn(at, hints::refers_to_itself(name));
        }
    }

    /// Whether `name` has been used where nothing in this text had bound it.
    pub fn was_unbound(&self, name: &str) -> bool {
        self.unbound.contains_key(name)
    }

    /// The constructor that `name` refers to in a `case`, if it refers to one.
    pub fn constructor(&self, name: &str) -> Option<Constructor> {
        let number = match self.scope.find(name) {
            Some(binder) => Some(*self.draft.numbers.get(&binder)?),
            None => (self.foreseen.get(name).map(|it| it.number)).or_else(|| self.imported(name)),
        };
        match number {
            Some(number) => self.draft.constructors.get(&number).cloned(),
            None => self
                .given
                .constructors?
                .get(self.given.defined?.get(name)?)
                .cloned(),
        }
    }

    /// Warns if `name`, which a `let` is about to bind, was already used out of scope at or after offset
    /// `since`, where that `let` began. In `let a = b; b = 1 in a`, the first `b` does not see the later
    /// binding.
    pub fn check_order(&mut self, name: &str, since: usize) {
        if let Some(&at) = self.unbound.get(name).filter(|at| **at >= since) {
            self.unbound.remove(name);
            self.warn(at, hints::bound_later(name));
        }
    }

    /// The number of the top-level definition that is being parsed, or `None` in the final term.
    fn open_definition(&self) -> Option<usize> {
        let number = self.draft.bindings.len();
        (number < self.first_number + self.headings.len()).then_some(number)
    }

    /// When parsing for a profile, records a definition of `name` at offset `at`, and returns its index in
    /// `Draft::sites`. `at` must not be less than in the previous call.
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
            is_users_top_level: false,
            counted_parameters: 0,
            uses: Vec::new(),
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
            self.draft.tree.set_site(binder, site);
        }
        self.binds_quote |= heading.name == "'";
        self.part_start = heading.at;
        self.headings.push(heading);
        self.scope.bind(heading.name, binder);
    }

    pub fn end_outer(&mut self, value: TreeId, at: usize) {
        let heading = *self.headings.last().expect("a definition has begun");
        if self.uses.contains(&self.draft.bindings.len()) {
            self.check_self_reference(
                heading.at,
                heading.name,
                self.scope.has_unused(heading.name, 1),
            );
        }
        if let Some(annotations) = &mut self.draft.annotations {
            annotations.headings.push(DefinitionHeading {
                name: heading.name.to_owned(),
                parameters: heading.parameters,
            });
        }
        let site = self
            .draft
            .tree
            .site_of(self.draft.binders[self.draft.bindings.len()]);
        if let (Some(sites), Some(site)) = (&mut self.draft.sites, site) {
            sites[site as usize].counted_parameters = heading.parameters;
        }
        if let Some(sources) = &mut self.draft.sources {
            sources.push(self.text.as_str()[heading.at..at].to_owned());
        }
        self.part_start = at;
        self.draft.define(value, std::mem::take(&mut self.uses));
    }

    /// Wraps the final `term` in a `let` for each top-level definition of this text, and for each imported
    /// definition that is needed.
    pub fn around(&mut self, term: TreeId) -> TreeId {
        let Draft { tree, bindings, .. } = &mut self.draft;
        tree.within(
            bindings,
            self.first_number..bindings.len(),
            &self.uses,
            term,
        )
    }

    /// Whether a line `name = …` exists, and the final term needs no such line, directly or indirectly.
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

    /// Returns a variable that refers to the definition `name`, for use as the final term. Returns `None` if
    /// the text does not define `name`.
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
                    format!("`{shown}` is defined later, but here it still has its usual meaning; move the definition above this use"),
                );
            } else if is_redefined && last_met.is_none() {
                self.warn(
                    at,
                    format!("`{shown}` is defined more than once later; this use means the first of those definitions"),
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
            // Inside a list or a tuple, `--format value` prints booleans as `true` and `false`. Accept those,
            // so that its output can be parsed again.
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
            self.note_free(at, name, last_met.is_none().then_some(context));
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
        self.draft.annotate(value, || literals::kind(written));
        Ok(self.constant(written, value))
    }

    /// Returns the term for a constant such as `42`. That is `value`, except when parsing for a trace: there
    /// it is the name `written`, which the trace unfolds to `value` when it is needed.
    fn constant(&mut self, written: &str, value: TreeId) -> TreeId {
        match &mut self.draft.macros {
            Some(macros) => self.draft.tree.free(&macros.constant(written, value)),
            None => value,
        }
    }

    /// Records a use of the free variable `name` at offset `at`. If its `context` is given, this also warns if
    /// the name looks like a mistake.
    fn note_free(
        &mut self,
        at: usize,
        name: &str,
        context: Option<NameSurroundings<impl Iterator<Item = &'a str>>>,
    ) {
        self.free_uses += 1;
        let (user, place) = (self.open_definition(), self.text.locate(at, ""));
        self.draft.free_uses.push(FreeUse {
            name: name.to_owned(),
            user,
            place,
        });
        let Some(context) = context else {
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
            .or_else(|| hints::doubt(name, &known.collect(), &Vec::from_iter(context.parameters)));
        // A free variable is often a deliberate placeholder, as in `swap a b`. It is unlikely to be one if a
        // definition calls it, or in a program on the standard library, which probably computes with real data.
        let is_called = context.is_called && name.chars().count() > 1;
        let is_suspect = match user {
            Some(_) => is_called || self.given.is_main_on_std,
            None => is_called && self.given.is_main_on_std,
        };
        // At the prompt, a definition may use a name that a later entry defines.
        let undefined =
            (is_suspect && self.given.defined.is_none()).then(|| hints::undefined(name));
        if let Some(doubt) = doubt
            .or(undefined)
            .filter(|_| !self.given.has_letter_combinators)
        {
            self.draft.has_undefined_name = true;
            self.warn(at, doubt);
        }
    }

    /// The term for `name` if it is a numeral, or, in the textbook dialect, a combinator such as `S`.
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
