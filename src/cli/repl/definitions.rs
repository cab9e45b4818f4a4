//! The REPL's store of definitions, for all languages.
//!
//! Each definition is stored unexpanded, with the ids of the definitions that it mentions. So the store grows
//! only in proportion to what was typed. [`linking`](super::linking) combines definitions into one term when
//! a term is to be run.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::syntax::lambda::{Constructor, Exports};
use crate::syntax::oiseau::OiseauMacros;
use crate::{Language, Term};

pub const LAST_RESULT: &str = "it";

/// The number of a REPL definition. Definitions are numbered in the order in which they are made.
pub type DefinitionId = usize;

/// The definitions and constants of one REPL entry or file, in the form that a trace needs: each term keeps
/// the names that the user typed. Sorted by the name of the definition.
pub type Typed = [(String, Term)];

/// A namespace of the REPL. All pure languages share one. Lazy Bird and Oiseau each have their own, because
/// their terms have effects.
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
    /// The definition's name, or `None` if the user cannot refer to it, as with a private definition of a
    /// module.
    pub name: Option<String>,
    pub term: Term,
    /// The definitions from the same file that this one uses. `term` starts with one extra lambda for each of
    /// them, and linking substitutes the definition for that lambda's variable.
    pub arguments: Vec<DefinitionId>,
    /// For each free variable of `term`, in the order of `term.texts`, the definition that it refers to, if
    /// any.
    pub meanings: Vec<Option<DefinitionId>>,
    /// The source text of the right side, for `:defs` to show, if it is known.
    pub text: Option<String>,
    /// For a definition in lambda text, the definitions of its entry or file with their names kept, for
    /// `:trace`.
    pub typed: Option<Rc<Typed>>,
    pub is_imported: bool,
    /// The whole definition as lambda text, for `:type`. It is `None` for the standard library and other languages.
    pub source: Option<String>,
    /// Whether the definition comes from the most recently loaded file.
    is_loaded: bool,
    /// The id of the first definition of the same entry or file. Comparing these tells which entry came
    /// later.
    entry: DefinitionId,
    /// Whether the name already had a definition when this one was added.
    replaces: bool,
}

impl Definition {
    /// Makes a definition whose free variables do not refer to any other definition yet.
    pub fn new(name: Option<&str>, term: Term) -> Self {
        Self {
            name: name.map(String::from),
            arguments: Vec::new(),
            meanings: vec![None; term.texts.len()],
            term,
            text: None,
            typed: None,
            is_imported: false,
            source: None,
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
    /// The id of each name's current definition, in one table for each [`Realm`]. Oiseau's table stays empty,
    /// because its definitions are in `macros`.
    names: [Exports; 3],
    /// For each name that is used in a pure language but not yet defined, the definitions that use it.
    awaiting: HashMap<String, Vec<DefinitionId>>,
    pub next_id: DefinitionId,
    /// The definitions that a `data` line has made.
    pub constructors: FxHashMap<DefinitionId, Constructor>,
    /// The value of `next_id` at the last call of [`unload`](Self::unload).
    unloaded_at: DefinitionId,
    /// How many more tokens of definitions may be added before [`sweep`](Self::sweep) next removes
    /// unreachable ones.
    tokens_until_sweep: usize,
    /// A cache for `equal_to`: the hash of each definition's normal form, or `None` if that normal form was
    /// too large or too slow to find.
    pub normal_form_hashes: HashMap<DefinitionId, Option<u64>>,
    /// Oiseau's macros. They stay in a tree that shares subterms, because as separate `Term`s they could be
    /// exponentially larger.
    pub macros: OiseauMacros,
}

impl Default for Definitions {
    fn default() -> Self {
        Self {
            all: BTreeMap::new(),
            names: Default::default(),
            awaiting: HashMap::new(),
            next_id: 0,
            constructors: FxHashMap::default(),
            unloaded_at: 0,
            tokens_until_sweep: 0,
            normal_form_hashes: HashMap::new(),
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

    /// Whether `name` has got a new meaning after the entry that made `definition`. Importing the standard library
    /// again gives no name a new meaning.
    pub fn is_replaced_since(&self, name: &str, definition: &Definition) -> bool {
        (self.find(Realm::Pure, name)).is_some_and(|it| {
            it.entry > definition.entry && it.replaces && !(it.is_imported && it.source.is_none())
        })
    }

    /// The definitions of the entry or file that defined `name`, with their names kept, for a trace. Returns
    /// `None` if a name in them has been redefined since, because the trace would then unfold the wrong
    /// definition.
    pub fn as_typed(&self, name: &str) -> Option<&Typed> {
        let Definition { typed, entry, .. } = self.find(Realm::Pure, name)?;
        let typed = typed.as_deref()?;
        let later = |name: &String| {
            self.find(Realm::Pure, name)
                .filter(|other| other.entry > *entry)
        };
        // A later definition of a name that was undefined until then is not a change: that is the definition
        // which the earlier use refers to.
        let has_changed = |used: &String| {
            later(used).is_some_and(|other| other.replaces || self.unloaded_at > *entry)
        };
        let is_intact = |(own, term): &(String, Term)| {
            later(own).is_none() && !term.texts.iter().any(has_changed)
        };
        (typed.iter().any(|(own, _)| own == name) && typed.iter().all(is_intact)).then_some(typed)
    }

    /// Adds the pure definitions of one entry, with ids from [`next_id`](Self::next_id) on, and resolves
    /// their free variables. Each refers to the definition that its name had before this entry. If there was
    /// none, it will refer to the first definition of that name in a later entry.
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
            self.normal_form_hashes = HashMap::new();
        }
    }

    /// Defines `name` as `term`, without resolving the term's free variables to other definitions.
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

    /// The definitions in `roots`, and all that they use directly or indirectly. Returns `None` if there are
    /// more than `limit` in all.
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

    /// Garbage collection: removes the definitions that cannot be reached from any current name. It does
    /// nothing until the store has doubled in size since the last collection.
    pub fn sweep(&mut self) {
        if self.tokens_until_sweep == 0
            && let Some(live) = self.reached_from(
                self.names.iter().flat_map(Exports::values).copied(),
                usize::MAX,
            )
        {
            self.all.retain(|id, _| live.contains(id));
            self.constructors.retain(|id, _| live.contains(id));
            self.tokens_until_sweep = self.all.values().map(|kept| kept.term.tokens.len()).sum();
        }
    }

    /// Records that the most recently loaded file made exactly the definitions whose ids are `first` or
    /// higher.
    pub fn mark_loaded(&mut self, first: DefinitionId) {
        for (id, definition) in &mut self.all {
            definition.is_loaded = *id >= first;
        }
    }

    /// Undefines the names that the most recently loaded file defined, and returns them for
    /// [`restore`](Self::restore).
    pub fn unload(&mut self) -> [Exports; 3] {
        self.unloaded_at = self.next_id;
        let is_loaded =
            |name: &String, id: &mut DefinitionId| self.all[id].is_loaded && name != LAST_RESULT;
        (self.names.each_mut()).map(|names| names.extract_if(.., is_loaded).collect())
    }

    /// Undoes [`unload`](Self::unload), except for names that have been defined again since.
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
