//! A term as it was written, for traces: its variables keep their names, and a defined name such as `true`
//! stays a name instead of being replaced by its definition.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::{Binder, Term, Tree, TreeId};
use crate::error::Result;

pub struct Unexpanded {
    pub term: Term,
    /// The definition of each defined name. Such a name occurs as a free variable, in `term` or in another
    /// definition.
    pub definitions: BTreeMap<String, Term>,
}

impl From<Term> for Unexpanded {
    fn from(term: Term) -> Self {
        Self {
            term,
            definitions: BTreeMap::new(),
        }
    }
}

impl Unexpanded {
    /// Iterates over every name that is defined or that occurs free. A name may come more than once.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        let terms = self.definitions.values().chain([&self.term]);
        let used = terms.flat_map(|term| term.texts.iter());
        used.chain(self.definitions.keys())
    }
}

/// Collects the definitions that a parser leaves unexpanded for a trace. Each gets a unique name: a second
/// definition of `f` is shown as `f'`.
#[derive(Default)]
pub struct Macros {
    by_binder: HashMap<Binder, String>,
    /// The unique name chosen for each constant and free variable, keyed by its spelling in the source.
    unbound: HashMap<String, String>,
    taken: HashSet<String>,
    /// Names that must not be given out yet, because definitions that are parsed later should get them
    /// without primes.
    pub reserved: HashSet<String>,
    definitions: Vec<(String, TreeId)>,
}

impl Macros {
    fn unique(&mut self, name: &str) -> String {
        let mut name = name.to_owned();
        while self.reserved.contains(&name) || !self.taken.insert(name.clone()) {
            name.push('\'');
        }
        name
    }

    /// Records that `binder` stands for a definition, and gives it a unique name: `name`, with primes added
    /// if needed.
    pub fn declare(&mut self, name: &str, binder: Binder) {
        let name = self.unique(name);
        self.by_binder.insert(binder, name);
    }

    pub fn define(&mut self, binder: Binder, value: TreeId) {
        self.definitions
            .push((self.by_binder[&binder].clone(), value));
    }

    pub fn name_of(&self, binder: Binder) -> Option<&str> {
        self.by_binder.get(&binder).map(String::as_str)
    }

    /// Returns the unique name to show for the free variable `name`. Every call with the same `name` gives
    /// the same result.
    pub fn free(&mut self, name: &str) -> String {
        if !self.unbound.contains_key(name) {
            let unique = self.unique(name);
            self.unbound.insert(name.to_owned(), unique);
        }
        self.unbound[name].clone()
    }

    /// Returns the unique name to show for a numeral or combinator that is spelt `name`. The first call also
    /// records `value` as its definition.
    pub fn constant(&mut self, name: &str, value: TreeId) -> String {
        let (is_new, name) = (!self.unbound.contains_key(name), self.free(name));
        self.definitions
            .extend(is_new.then(|| (name.clone(), value)));
        name
    }
}

impl Tree {
    pub fn into_unexpanded(mut self, root: TreeId, macros: Macros) -> Result<Unexpanded> {
        let (term, mut definitions) = (self.with_names(root)?, BTreeMap::new());
        for (name, value) in macros.definitions {
            definitions.insert(name, self.with_names(value)?);
        }
        Ok(Unexpanded { term, definitions })
    }
}
