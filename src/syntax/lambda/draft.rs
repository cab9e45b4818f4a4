//! The state that the parses of a program's main text and of all its modules share and add to.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use rustc_hash::{FxHashMap, FxHashSet};

use super::annotated::{Annotations, Written};
use super::data::Constructor;
use crate::message::Message;
use crate::syntax::source::DefinitionSite;
use crate::term::{Binder, Binding, Macros, Tree, TreeId, needed_by};

/// The index of a module. Modules are numbered in the order in which their parsing finishes.
pub type ModuleId = usize;

/// What a text is being parsed for, which decides what the parser records besides the term.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum ParsePurpose {
    #[default]
    Run,
    /// For `birb trace`: uses of top-level definitions stay as names, so that the trace can unfold them one
    /// by one.
    Trace,
    /// For `--profile`: the name and line of each definition are recorded.
    Profile,
    /// For the REPL: the text of each definition is kept.
    Library,
    /// For `birb test`: the tests of the main text are parsed, and not skipped.
    Test,
    /// For the checker: the tests are parsed, and [`Annotations`] are recorded.
    Check,
}

/// The first occurrence of a free variable within one top-level definition, or within the final term (the
/// term after the definitions).
pub struct FreeUse {
    pub name: String,
    /// The number of the top-level definition that contains the occurrence, or `None` for the final term.
    pub user: Option<usize>,
    /// A message with no text, which only records the position of the occurrence.
    pub place: Message,
}

/// The program as parsed so far, from the main text and its modules.
///
/// An *outer* definition is a top-level one, whose scope is the whole term. Outer definitions are numbered in
/// one sequence across all the texts, and the number is the index in `bindings` and `binders`.
#[derive(Default)]
pub struct Draft {
    pub tree: Tree,
    /// The top-level definitions that have been parsed to their end.
    pub bindings: Vec<Binding>,
    /// The binder of each top-level definition that has been declared, even if its value is not parsed yet.
    pub binders: Vec<Binder>,
    /// The inverse of `binders`: the number of the top-level definition that each binder belongs to.
    pub numbers: FxHashMap<Binder, usize>,
    pub free_uses: Vec<FreeUse>,
    pub warnings: Vec<Message>,
    /// Only when parsing for a trace: the definitions and constants that the term refers to by name.
    pub macros: Option<Macros>,
    /// Only when parsing for a profile: the name and line of each definition. `Tree::set_site` attaches indices
    /// into this list to binders.
    pub sites: Option<Vec<DefinitionSite>>,
    /// The paths of the modules that have been loaded from files.
    pub files: Vec<PathBuf>,
    /// For each exported name, the modules that define it, each with the number of its definition. All
    /// modules share this one table, so an import takes no time for names that the importer does not use.
    pub offers: BTreeMap<String, Vec<(ModuleId, usize)>>,
    /// The numbers of the standard library's low-priority definitions. If any other imported module defines
    /// the same name, that other definition is used.
    pub yielding: FxHashSet<usize>,
    /// The numbers of all the standard library's definitions.
    pub bundled: FxHashSet<usize>,
    /// The top-level definitions that a `data` line has made, by number.
    pub constructors: FxHashMap<usize, Constructor>,
    /// Only when parsing for the checker.
    pub annotations: Option<Annotations>,
    /// Only when parsing for the REPL: the text of each top-level definition, by number.
    pub sources: Option<Vec<String>>,
    /// Whether one of the `warnings` is about a name that is not defined.
    pub has_undefined_name: bool,
}

impl Draft {
    pub fn new(purpose: ParsePurpose) -> Self {
        Self {
            macros: (purpose == ParsePurpose::Trace).then(Macros::default),
            sites: (purpose == ParsePurpose::Profile).then(Vec::new),
            annotations: (purpose == ParsePurpose::Check).then(Annotations::default),
            sources: (purpose == ParsePurpose::Library).then(Vec::new),
            ..Self::default()
        }
    }

    /// Whether the tree must know the names of variables.
    pub fn keeps_names(&self) -> bool {
        self.macros.is_some() || self.annotations.is_some()
    }

    /// Makes the binder for a variable called `name`.
    pub fn binder(&mut self, name: &str) -> Binder {
        match self.keeps_names() {
            true => self.tree.named_binder(name),
            false => self.tree.binder(),
        }
    }

    /// Tells the checker what `node` was written as, and returns `node`.
    pub fn annotate(&mut self, node: TreeId, written: impl FnOnce() -> Written) -> TreeId {
        if let Some(annotations) = &mut self.annotations {
            annotations.written.insert(node, written());
        }
        node
    }

    /// Returns `function argument`, or only `argument` if there is no `function`. Tells the checker that
    /// `argument` starts at offset `at`.
    pub fn juxtapose(&mut self, function: Option<TreeId>, at: usize, argument: TreeId) -> TreeId {
        let whole = self.tree.juxtapose(function, argument);
        if let Some(annotations) = &mut self.annotations {
            let place = annotations.start() + at;
            annotations.places.insert(argument, place);
            let start = function.and_then(|function| annotations.places.get(&function).copied());
            annotations.places.extend(start.map(|start| (whole, start)));
        }
        whole
    }

    pub fn declare(&mut self, name: &str) {
        let binder = self.tree.binder();
        self.numbers.insert(binder, self.binders.len());
        self.binders.push(binder);
        if let Some(macros) = &mut self.macros {
            macros.declare(name, binder);
        }
    }

    /// Gives `value` to the first top-level definition that is declared and has no value yet. `uses` has the
    /// numbers of the top-level definitions that `value` mentions.
    pub fn define(&mut self, value: TreeId, mut uses: Vec<usize>) {
        let binder = self.binders[self.bindings.len()];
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

    /// Returns the value of top-level definition number `nth`, wrapped in a `let` for each definition that it
    /// needs.
    pub fn value_of(&mut self, nth: usize) -> TreeId {
        self.tree.value_among(&self.bindings, nth)
    }

    /// Returns the name and first position of each free variable that the program really contains. `uses` has
    /// the definitions that the final term mentions. Occurrences in definitions that the final term does not
    /// need, directly or indirectly, are ignored.
    pub fn free_places(&mut self, uses: &[usize]) -> Vec<(String, Message)> {
        if self.free_uses.is_empty() {
            return Vec::new();
        }
        let (needed, mut seen) = (needed_by(uses, &self.bindings), HashSet::new());
        let reached = (self.free_uses.drain(..))
            .filter(|free| free.user.is_none_or(|user| needed.contains(&user)));
        let first = reached.filter(|free| seen.insert(free.name.clone()));
        first.map(|free| (free.name, free.place)).collect()
    }
}
