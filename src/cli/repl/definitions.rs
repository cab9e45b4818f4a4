//! The REPL's one store of named terms.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use crate::error::{Result, printable};
use crate::print::{Infix, Printer, backtick};
use crate::syntax::oiseau::Macros;
use crate::term::{Combinator, Texts, Token, Unexpanded};
use crate::{Language, RunOptions, Term, limits};

pub const LAST_RESULT: &str = "it";
/// A definition names a result only if its own normal form is this near and small.
const NAMING_STEPS: u64 = 50_000;
const NAMING_NODES: usize = 2000;
const MAX_LISTED_CHARACTERS: usize = 200;

/// Which languages see a name. The pure ones share theirs, and the terms of the other two have effects.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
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
    /// With the definitions that it uses put in.
    pub term: Term,
    /// As it was typed, if it was.
    text: Option<String>,
    /// As it was typed in lambda text, with the definitions that it uses still as names.
    unexpanded: Option<Rc<Unexpanded>>,
    /// The free variables of the term that will take the first definition of their name.
    pub awaits: BTreeSet<String>,
    pub is_imported: bool,
    /// Whether it comes from the file that was loaded last.
    is_loaded: bool,
    /// When it was made, as a count of the entries that have defined something.
    first_made: u64,
    /// The same, or when it last took a definition that it awaited.
    made: u64,
    normal_form: OnceCell<Option<Term>>,
}

impl Definition {
    pub fn new(term: Term, text: Option<String>, unexpanded: Option<Rc<Unexpanded>>) -> Self {
        Self {
            term,
            text,
            unexpanded,
            awaits: BTreeSet::new(),
            is_imported: false,
            is_loaded: false,
            first_made: 0,
            made: 0,
            normal_form: OnceCell::new(),
        }
    }

    fn body(&self, realm: Realm) -> String {
        match (&self.text, realm) {
            (Some(text), _) => text.clone(),
            (None, Realm::LazyBird) => backtick(&self.term),
            (None, _) => {
                let start = self.term.expanded().take(2 * MAX_LISTED_CHARACTERS);
                Infix::lambda(&self.term.texts)
                    .text(start)
                    .unwrap_or_default()
            }
        }
    }
}

fn listed(name: &str, whole: &str) -> String {
    let mut body = whole.split_whitespace().collect::<Vec<&str>>().join(" ");
    if let Some((cut, _)) = body.char_indices().nth(MAX_LISTED_CHARACTERS) {
        body.replace_range(cut.., "…");
    }
    format!("{} = {}\n", printable(name), printable(&body))
}

/// The term with each free variable replaced by its `meaning`, if it has one.
pub fn substitute<'a>(term: &'a Term, meaning: impl Fn(&str) -> Option<&'a Term>) -> Result<Term> {
    let (mut tokens, mut texts) = (Vec::new(), Texts::default());
    for token in term.tokens.iter() {
        let definition = match token {
            Token::Free(name) => meaning(&term.texts[*name as usize]),
            _ => None,
        };
        let (part, names) = definition.map_or((std::slice::from_ref(token), &term.texts), |term| {
            (&term.tokens[..], &term.texts)
        });
        limits::check_term_size(tokens.len() + part.len())?;
        tokens.extend(part.iter().map(|token| texts.adopt(*token, names)));
    }
    Ok(Term::new(tokens, texts))
}

pub struct Definitions {
    by_name: BTreeMap<(Realm, String), Definition>,
    made: u64,
    /// Oiseau's stay in their shared tree: written out as terms, they can be exponentially larger.
    pub macros: Macros,
}

impl Default for Definitions {
    fn default() -> Self {
        Self {
            by_name: BTreeMap::new(),
            made: 0,
            macros: Macros::remembering(LAST_RESULT),
        }
    }
}

impl Definitions {
    fn all_in(&self, realm: Realm) -> impl Iterator<Item = (&str, &Definition)> {
        let own = self
            .by_name
            .iter()
            .filter(move |((own, _), _)| *own == realm);
        own.map(|((_, name), definition)| (name.as_str(), definition))
    }

    pub fn names(&self, realm: Realm) -> Vec<String> {
        if realm == Realm::Oiseau {
            return self.macros.bodies().keys().cloned().collect();
        }
        let names = self.all_in(realm).map(|(name, _)| name.to_owned());
        names.collect()
    }

    pub fn find(&self, realm: Realm, name: &str) -> Option<&Definition> {
        self.by_name.get(&(realm, name.to_owned()))
    }

    pub fn get(&self, realm: Realm, name: &str) -> Option<&Term> {
        self.find(realm, name).map(|definition| &definition.term)
    }

    /// A pure definition as it was typed, unless a name in it has come to mean something else since.
    pub fn as_typed(&self, name: &str) -> Option<&Unexpanded> {
        let definition = self.find(Realm::Pure, name)?;
        let is_newer = |name: &String| {
            (self.find(Realm::Pure, name)).is_some_and(|other| other.made > definition.made)
        };
        let typed = definition.unexpanded.as_deref()?;
        (typed.definitions.contains_key(name) && !typed.names().any(is_newer)).then_some(typed)
    }

    /// Adds the definitions of one entry.
    pub fn add(&mut self, realm: Realm, new: impl IntoIterator<Item = (String, Definition)>) {
        self.made += 1;
        for (name, mut definition) in new {
            (definition.first_made, definition.made) = (self.made, self.made);
            self.by_name.insert((realm, name), definition);
        }
    }

    /// Adds the pure definitions of one entry, and hands them to those that have waited for them.
    pub fn add_awaited(&mut self, new: Vec<(String, Definition)>) -> Result<()> {
        let names: BTreeSet<String> = new.iter().map(|(name, _)| name.clone()).collect();
        let waits = |(_, definition): &(&str, &Definition)| !definition.awaits.is_disjoint(&names);
        let still_typed: Vec<String> = (self.all_in(Realm::Pure).filter(waits))
            .filter_map(|(name, _)| self.as_typed(name).map(|_| name.to_owned()))
            .collect();
        self.add(Realm::Pure, new);
        for name in still_typed {
            let made = self.made;
            (self.by_name.entry((Realm::Pure, name)))
                .and_modify(|definition| definition.made = made);
        }
        let awaited: BTreeSet<String> = (self.all_in(Realm::Pure))
            .flat_map(|(_, definition)| definition.awaits.intersection(&names).cloned())
            .collect();
        awaited.iter().try_for_each(|name| self.deliver(name))
    }

    fn deliver(&mut self, name: &str) -> Result<()> {
        let Some(own) = self.by_name.get_mut(&(Realm::Pure, name.to_owned())) else {
            return Ok(());
        };
        // Through the others, it has come to mention itself.
        if own.awaits.remove(name) {
            let fixed_point = Term::closed(Combinator::DODO.definition().to_vec());
            own.term = fixed_point.apply(Term::bind(name, &own.term));
        }
        let (value, awaits) = (own.term.clone(), own.awaits.clone());
        for user in self
            .by_name
            .values_mut()
            .filter(|user| user.awaits.contains(name))
        {
            user.term = substitute(&user.term, |free| (free == name).then_some(&value))?;
            user.normal_form = OnceCell::new();
            user.awaits.remove(name);
            user.awaits.extend(awaits.iter().cloned());
        }
        Ok(())
    }

    /// A time to give to [`mark_loaded`](Self::mark_loaded).
    pub fn now(&self) -> u64 {
        self.made
    }

    /// Notes that what has been defined since then, and nothing else, is from the last file.
    pub fn mark_loaded(&mut self, since: u64) {
        for definition in self.by_name.values_mut() {
            definition.is_loaded = definition.first_made > since;
        }
    }

    /// Removes what is from the last file.
    pub fn unload(&mut self) -> Vec<((Realm, String), Definition)> {
        let is_loaded = |(_, name): &(Realm, String), definition: &mut Definition| {
            definition.is_loaded && name != LAST_RESULT
        };
        self.by_name.extract_if(.., is_loaded).collect()
    }

    /// Puts back those of them that have not been defined anew.
    pub fn restore(&mut self, unloaded: Vec<((Realm, String), Definition)>) {
        for (name, definition) in unloaded {
            self.by_name.entry(name).or_insert(definition);
        }
    }

    pub fn keep(&mut self, realm: Realm, name: &str, term: Term) {
        self.add(
            realm,
            [(name.to_owned(), Definition::new(term, None, None))],
        );
    }

    /// A line for each, and one for all that are imported.
    pub fn listing(&self, realm: Realm) -> String {
        if realm == Realm::Oiseau {
            let bodies = self.macros.bodies().iter();
            return bodies.map(|(name, body)| listed(name, body)).collect();
        }
        let line = |(name, definition): (&str, &Definition)| listed(name, &definition.body(realm));
        let (imported, own): (Vec<_>, Vec<_>) = self
            .all_in(realm)
            .partition(|(_, definition)| definition.is_imported);
        let mut text: String = own.into_iter().map(line).collect();
        if !imported.is_empty() {
            let names: Vec<&str> = imported.into_iter().map(|(name, _)| name).collect();
            text += &format!("-- and imported: {}\n", printable(&names.join(" ")));
        }
        text
    }

    /// The pure names whose normal form is this one.
    pub fn equal_to(&self, normal_form: &Term) -> Vec<&str> {
        let options = RunOptions {
            max_steps: Some(NAMING_STEPS),
            ..RunOptions::default()
        };
        let is_equal = |(name, definition): &(&str, &Definition)| {
            let find = || {
                definition
                    .term
                    .normalise_up_to(NAMING_NODES, &options)
                    .ok()?
            };
            *name != LAST_RESULT
                && definition.normal_form.get_or_init(find).as_ref() == Some(normal_form)
        };
        let equal = self.all_in(Realm::Pure).filter(is_equal);
        equal.map(|(name, _)| name).collect()
    }
}
