//! Showing definitions by name: the list for `:defs`, and the names that a result is equal to.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::definitions::{Definition, DefinitionId, Definitions, LAST_RESULT, Realm};
use super::linking::LinkedForm;
use crate::error::{Result, printable};
use crate::print::{Infix, Printer, backtick};
use crate::{RunOptions, Term, budget};

/// A definition names a result only if its own normal form is this near and small.
const NAMING_STEPS: u64 = 50_000;
const NAMING_NODES: usize = 2000;
/// Only this many of the latest definitions are tried, and only if they need no more than
/// [`NAMING_USES`] others, so that a result takes no longer in a large session.
const NAMING_DEFINITIONS: usize = 1000;
const NAMING_USES: usize = 200;
const MAX_LISTED_CHARACTERS: usize = 200;

fn listed(name: &str, whole: &str) -> String {
    let mut body = whole.split_whitespace().collect::<Vec<&str>>().join(" ");
    if let Some((cut, _)) = body.char_indices().nth(MAX_LISTED_CHARACTERS) {
        body.replace_range(cut.., "…");
    }
    format!("{} = {}\n", printable(name), printable(&body))
}

impl Definitions {
    /// A line for each definition, and one for all that are imported.
    pub fn listing(&self, realm: Realm) -> Result<String> {
        let macros = self
            .macros
            .bodies()
            .iter()
            .filter(|_| realm == Realm::Oiseau);
        let mut text: String = macros.map(|(name, body)| listed(name, body)).collect();
        let mut imported = Vec::new();
        for (name, id) in self.names(realm) {
            match &self.all[id] {
                definition if definition.is_imported => imported.push(name.as_str()),
                definition => text += &listed(name, &self.body(definition, realm)?),
            }
        }
        if !imported.is_empty() {
            text += &format!("-- and imported: {}\n", printable(&imported.join(" ")));
        }
        Ok(text)
    }

    fn body(&self, definition: &Definition, realm: Realm) -> Result<String> {
        match (&definition.text, realm) {
            (Some(text), _) => Ok(text.clone()),
            (None, Realm::LazyBird) => Ok(backtick(&definition.term)),
            (None, _) => {
                let term = self.whole(definition, LinkedForm::Shared)?;
                Infix::lambda(&term.texts).text(term.expanded().take(2 * MAX_LISTED_CHARACTERS))
            }
        }
    }

    fn small_normal_form(&self, id: DefinitionId) -> Result<Option<Term>> {
        let options = RunOptions {
            max_steps: Some(NAMING_STEPS),
            ..RunOptions::default()
        };
        let found = self
            .reached_from([id].into_iter(), NAMING_USES)
            .and_then(|_| {
                let term = self.whole(&self.all[&id], LinkedForm::Shared).ok()?;
                term.normalise_up_to(NAMING_NODES, &options).ok()?
            });
        // A limit of the process says nothing about the definition.
        budget::check().map(|()| found)
    }

    /// The pure names whose normal form is this one, in the order of the alphabet.
    pub fn equal_to(&mut self, normal_form: &Term) -> Result<Vec<String>> {
        let (wanted, mut names) = (FxBuildHasher.hash_one(normal_form), Vec::new());
        let named = self
            .all
            .iter()
            .rev()
            .filter_map(|(id, definition)| Some((*id, definition.name.as_ref()?)));
        for (id, name) in named
            .filter(|(_, name)| *name != LAST_RESULT)
            .take(NAMING_DEFINITIONS)
        {
            let may_be_equal = self
                .fingerprints
                .get(&id)
                .is_none_or(|known| *known == Some(wanted));
            if may_be_equal && self.id_of(name) == Some(id) {
                let own = self.small_normal_form(id)?;
                self.fingerprints
                    .insert(id, own.as_ref().map(|term| FxBuildHasher.hash_one(term)));
                names.extend((own.as_ref() == Some(normal_form)).then(|| name.clone()));
            }
        }
        names.sort_unstable();
        Ok(names)
    }
}
