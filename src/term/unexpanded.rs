//! A term as its writer sees it, for a trace: with its names, and its definitions not yet unfolded.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::{Binder, Term, Tree, TreeId};
use crate::error::Result;

pub struct Unexpanded {
    pub term: Term,
    /// What some of the free variables stand for, there and in each other.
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
    /// Every name that is defined or used, perhaps several times.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        let terms = self.definitions.values().chain([&self.term]);
        let used = terms.flat_map(|term| term.texts.iter());
        used.chain(self.definitions.keys())
    }
}

/// The definitions that a parser keeps as names. Each has a name that nothing else has.
#[derive(Default)]
pub struct Macros {
    by_binder: HashMap<Binder, String>,
    /// The names given to constants and free variables, by how they are written.
    unbound: HashMap<String, String>,
    taken: HashSet<String>,
    /// Names that are kept for later definitions.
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

    /// From now on `binder` stands for a definition.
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

    /// The name to show for a free variable.
    pub fn free(&mut self, name: &str) -> String {
        if !self.unbound.contains_key(name) {
            let unique = self.unique(name);
            self.unbound.insert(name.to_owned(), unique);
        }
        self.unbound[name].clone()
    }

    /// The name to show for a numeral or a combinator, which has this value.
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
