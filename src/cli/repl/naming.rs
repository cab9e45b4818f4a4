//! Lists the definitions for `:defs`, and finds the definitions that equal a result, so that the REPL can
//! print their names beside it.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::definitions::{Definition, DefinitionId, Definitions, LAST_RESULT, Realm};
use super::linking::LinkedForm;
use crate::error::{Result, printable};
use crate::print::{Infix, Printer, backtick};
use crate::{RunOptions, Term, budget};

/// The most steps spent on normalising one definition, to see whether it equals a result.
const NAMING_STEPS: u64 = 50_000;
/// The most nodes in a definition's normal form, if the definition is to be compared with results.
const NAMING_NODES: usize = 2000;
/// How many of the most recent definitions are compared with a result. The bound keeps a large session as
/// fast as a small one.
const NAMING_DEFINITIONS: usize = 1000;
/// A definition is compared with results only if it needs at most this many definitions, counting itself.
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
    /// The text for `:defs`: a line for each of the user's definitions, and one line with all imported names.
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
        // If Ctrl-C or a limit of the whole process stopped the work, return that error. Returning `None`
        // would wrongly record that this definition has no small normal form.
        budget::check().map(|()| found)
    }

    /// The names of the pure definitions whose normal form is `normal_form`, in alphabetical order. Only
    /// recent definitions with small normal forms are considered.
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
                .normal_form_hashes
                .get(&id)
                .is_none_or(|known| *known == Some(wanted));
            if may_be_equal && self.id_of(name) == Some(id) {
                let own = self.small_normal_form(id)?;
                self.normal_form_hashes
                    .insert(id, own.as_ref().map(|term| FxBuildHasher.hash_one(term)));
                names.extend((own.as_ref() == Some(normal_form)).then(|| name.clone()));
            }
        }
        names.sort_unstable();
        Ok(names)
    }
}
