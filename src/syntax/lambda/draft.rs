//! What a text and its modules add up to, as they are read.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::message::Message;
use crate::syntax::source::DefinitionSite;
use crate::term::{Binder, Binding, Macros, Tree, TreeId, needed_by};

/// Modules are numbered in the order in which they end.
pub type ModuleId = usize;

/// What the term is wanted for.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum ParsePurpose {
    #[default]
    Run,
    /// The outer definitions stay names.
    Trace,
    /// Each definition is marked with its place.
    Profile,
}

/// A free variable's first place in one outer definition, or in the final term.
pub struct FreeUse {
    pub name: String,
    /// `None` for the final term.
    pub user: Option<usize>,
    /// An empty message at that place.
    pub place: Message,
}

/// An *outer* definition is one around the whole term. They are numbered across all the texts.
#[derive(Default)]
pub struct Draft {
    pub tree: Tree,
    /// The outer definitions that have ended.
    pub bindings: Vec<Binding>,
    /// The binder of each that has begun or is foreseen, and the way back.
    pub binders: Vec<Binder>,
    pub numbers: FxHashMap<Binder, usize>,
    pub free_uses: Vec<FreeUse>,
    pub warnings: Vec<Message>,
    pub macros: Option<Macros>,
    /// What the tree's marks refer to.
    pub sites: Option<Vec<DefinitionSite>>,
    /// The modules that have been read from files.
    pub files: Vec<PathBuf>,
    /// For each name, the modules that offer it, each with the number of its definition. The modules share
    /// this one table, so that an import costs nothing for the names that it does not use.
    pub offers: BTreeMap<String, Vec<(ModuleId, usize)>>,
    /// The numbers of the standard library's definitions that lose to any other of their name.
    pub yielding: FxHashSet<usize>,
}

impl Draft {
    pub fn new(purpose: ParsePurpose) -> Self {
        Self {
            macros: (purpose == ParsePurpose::Trace).then(Macros::default),
            sites: (purpose == ParsePurpose::Profile).then(Vec::new),
            ..Self::default()
        }
    }

    pub fn declare(&mut self, name: &str) {
        let binder = self.tree.binder();
        self.numbers.insert(binder, self.binders.len());
        self.binders.push(binder);
        if let Some(macros) = &mut self.macros {
            macros.declare(name, binder);
        }
    }

    /// Ends the first outer definition that has not ended.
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

    /// An outer definition's value, inside the others that it needs.
    pub fn value_of(&mut self, nth: usize) -> TreeId {
        self.tree.value_among(&self.bindings, nth)
    }

    /// For each free variable, its first place that a final term with these `uses` can reach.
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
