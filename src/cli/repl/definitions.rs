//! The REPL's one store of named terms.
//!
//! A definition is kept as it was written, with links to the definitions that it mentions. So the store
//! grows only with what was typed, and [`linking`](super::linking) makes a whole term when one is needed.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use rustc_hash::FxHashSet;

use crate::syntax::lambda::Exports;
use crate::syntax::oiseau::OiseauMacros;
use crate::{Language, Term};

pub const LAST_RESULT: &str = "it";

/// Definitions are numbered in the order in which they are made.
pub type DefinitionId = usize;

/// The definitions and constants of one entry or file, with the names that were typed, sorted by name.
pub type Typed = [(String, Term)];

/// Which languages see a name. The pure ones share theirs, and the terms of the other two have effects.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Realm {
    Pure,
    LazyBird,
    Oiseau,
}

impl From<Language> for Realm {
    fn from(language: Language) -> Self {
        match language {
            Language::LazyBird => Self::LazyBird,
            Language::Oiseau => Self::Oiseau,
            _ => Self::Pure,
        }
    }
}

pub struct Definition {
    /// `None` if only other definitions can mention it.
    pub name: Option<String>,
    pub term: Term,
    /// The definitions that the first lambdas of the `term` stand for, which are of the same file.
    pub arguments: Vec<DefinitionId>,
    /// The definition that each free variable of the `term` stands for, if any.
    pub meanings: Vec<Option<DefinitionId>>,
    /// As it was typed, if it was.
    pub text: Option<String>,
    /// For a trace, if it was typed in lambda text.
    pub typed: Option<Rc<Typed>>,
    pub is_imported: bool,
    /// Whether it comes from the file that was loaded last.
    is_loaded: bool,
    /// The first id of the entry that made it.
    entry: DefinitionId,
    /// Whether it took the name from another definition.
    replaces: bool,
}

impl Definition {
    /// Its free variables stand for nothing.
    pub fn new(name: Option<&str>, term: Term) -> Self {
        Self {
            name: name.map(String::from),
            arguments: Vec::new(),
            meanings: vec![None; term.texts.len()],
            term,
            text: None,
            typed: None,
            is_imported: false,
            is_loaded: false,
            entry: 0,
            replaces: false,
        }
    }

    pub fn uses(&self) -> impl Iterator<Item = DefinitionId> {
        self.arguments
            .iter()
            .chain(self.meanings.iter().flatten())
            .copied()
    }
}

pub struct Definitions {
    pub all: BTreeMap<DefinitionId, Definition>,
    /// By [`Realm`]. That of Oiseau stays empty.
    names: [Exports; 3],
    /// For each pure name that has no definition yet, the definitions that mention it.
    awaiting: HashMap<String, Vec<DefinitionId>>,
    pub next_id: DefinitionId,
    /// What `next_id` was when names were last taken away.
    unloaded_at: DefinitionId,
    /// How many more tokens may be added before the next [`sweep`](Self::sweep).
    tokens_until_sweep: usize,
    /// For the definitions that have been tried: a hash of the normal form, if that is near and small.
    pub fingerprints: HashMap<DefinitionId, Option<u64>>,
    /// Oiseau's stay in their shared tree: written out as terms, they can be exponentially larger.
    pub macros: OiseauMacros,
}

impl Default for Definitions {
    fn default() -> Self {
        Self {
            all: BTreeMap::new(),
            names: Default::default(),
            awaiting: HashMap::new(),
            next_id: 0,
            unloaded_at: 0,
            tokens_until_sweep: 0,
            fingerprints: HashMap::new(),
            macros: OiseauMacros::remembering(LAST_RESULT),
        }
    }
}

impl Definitions {
    pub fn names(&self, realm: Realm) -> &Exports {
        &self.names[realm as usize]
    }

    pub fn id_of(&self, name: &str) -> Option<DefinitionId> {
        self.names(Realm::Pure).get(name).copied()
    }

    pub fn find(&self, realm: Realm, name: &str) -> Option<&Definition> {
        Some(&self.all[self.names(realm).get(name)?])
    }

    pub fn is_defined(&self, realm: Realm, name: &str) -> bool {
        match realm {
            Realm::Oiseau => self.macros.bodies().contains_key(name),
            _ => self.names(realm).contains_key(name),
        }
    }

    /// A pure definition as it was typed, unless a name in it has come to mean something else since.
    pub fn as_typed(&self, name: &str) -> Option<&Typed> {
        let Definition { typed, entry, .. } = self.find(Realm::Pure, name)?;
        let typed = typed.as_deref()?;
        let later = |name: &String| {
            self.find(Realm::Pure, name)
                .filter(|other| other.entry > *entry)
        };
        // A name that had no meaning has rightly taken its first.
        let has_changed = |used: &String| {
            later(used).is_some_and(|other| other.replaces || self.unloaded_at > *entry)
        };
        let is_intact = |(own, term): &(String, Term)| {
            later(own).is_none() && !term.texts.iter().any(has_changed)
        };
        (typed.iter().any(|(own, _)| own == name) && typed.iter().all(is_intact)).then_some(typed)
    }

    /// Adds the pure definitions of one entry, with the ids from [`next_id`](Self::next_id) on. A free variable
    /// takes the meaning that it had before the entry, or else its first definition in a later entry.
    pub fn add_linked(&mut self, mut new: Vec<Definition>) {
        let (entry, mut undefined) = (self.next_id, Vec::new());
        for (id, definition) in (entry..).zip(&mut new) {
            for (name, meaning) in definition.term.texts.iter().zip(&mut definition.meanings) {
                *meaning = self.id_of(name);
                undefined.extend(meaning.is_none().then(|| (name.clone(), id)));
            }
        }
        let mut was_awaited = false;
        for (id, definition) in (entry..).zip(new) {
            if let Some(name) = &definition.name {
                for user in self.awaiting.remove(name).unwrap_or_default() {
                    if let Some(user) = self.all.get_mut(&user)
                        && let Some(number) = user.term.texts.number_of(name)
                    {
                        (user.meanings[number as usize], was_awaited) = (Some(id), true);
                    }
                }
            }
            self.insert(Realm::Pure, definition, entry);
        }
        for (name, user) in undefined {
            if self.id_of(&name).is_none() {
                self.awaiting.entry(name).or_default().push(user);
            }
        }
        if was_awaited {
            self.fingerprints = HashMap::new();
        }
    }

    /// Adds a term whose free variables stay free.
    pub fn keep(&mut self, realm: Realm, name: &str, term: Term) {
        self.insert(realm, Definition::new(Some(name), term), self.next_id);
    }

    fn insert(&mut self, realm: Realm, mut definition: Definition, entry: DefinitionId) {
        let names = &mut self.names[realm as usize];
        definition.replaces = (definition.name.clone())
            .is_some_and(|name| names.insert(name, self.next_id).is_some());
        definition.entry = entry;
        self.tokens_until_sweep = self
            .tokens_until_sweep
            .saturating_sub(definition.term.tokens.len());
        self.all.insert(self.next_id, definition);
        self.next_id += 1;
    }

    /// The `roots` and all that they lead to, unless those are more than `limit`.
    pub fn reached_from(
        &self,
        roots: impl Iterator<Item = DefinitionId>,
        limit: usize,
    ) -> Option<FxHashSet<DefinitionId>> {
        let (mut reached, mut pending) = (FxHashSet::default(), Vec::from_iter(roots));
        while let Some(id) = pending.pop() {
            if reached.insert(id) {
                pending.extend(self.all[&id].uses());
            }
            (reached.len() <= limit).then_some(())?;
        }
        Some(reached)
    }

    /// Drops the definitions that no name leads to any more, once the store has doubled.
    pub fn sweep(&mut self) {
        if self.tokens_until_sweep == 0
            && let Some(live) = self.reached_from(
                self.names.iter().flat_map(Exports::values).copied(),
                usize::MAX,
            )
        {
            self.all.retain(|id, _| live.contains(id));
            self.tokens_until_sweep = self.all.values().map(|kept| kept.term.tokens.len()).sum();
        }
    }

    /// Notes that the definitions from the id `first` on, and no others, are from the last file.
    pub fn mark_loaded(&mut self, first: DefinitionId) {
        for (id, definition) in &mut self.all {
            definition.is_loaded = *id >= first;
        }
    }

    /// Takes away the names that are from the last file, and returns them.
    pub fn unload(&mut self) -> [Exports; 3] {
        self.unloaded_at = self.next_id;
        let is_loaded =
            |name: &String, id: &mut DefinitionId| self.all[id].is_loaded && name != LAST_RESULT;
        (self.names.each_mut()).map(|names| names.extract_if(.., is_loaded).collect())
    }

    /// Puts back those of the `unloaded` names that have not been defined anew.
    pub fn restore(&mut self, unloaded: [Exports; 3]) {
        for (names, unloaded) in self.names.iter_mut().zip(unloaded) {
            for (name, id) in unloaded {
                let id = *names.entry(name).or_insert(id);
                self.all
                    .entry(id)
                    .and_modify(|definition| definition.is_loaded = true);
            }
        }
    }
}
