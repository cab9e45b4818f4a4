//! `:type`. The checker reads whole programs, so this writes the term and the definitions that it needs as one.

use rustc_hash::FxHashSet;

use super::definitions::{Definition, Definitions, Realm};
use super::lines::lexemes_in;
use super::linking::LinkedForm;
use crate::error::{Error, Result, printable};
use crate::syntax::Text;
use crate::syntax::lambda::{DataType, Surroundings};
use crate::syntax::lexer::{Lexeme, Spelling};
use crate::{Language, budget, check};

impl Definitions {
    /// The type of the term in `text`. A name has an unknown type if it was defined in another language, or if its
    /// definition mentions a name that has been defined anew since, because one program cannot have both meanings.
    pub fn type_of(&self, text: &Text, language: Language) -> Result<String> {
        if !language.is_lambda_text() {
            return Err(Error::usage(
                ":type takes lambda text; type :lang lambda first",
            ));
        }
        // This reports any mistake at its place in the entry.
        self.term(text, language, LinkedForm::Shared)?;
        let spelling = Spelling {
            has_short_names: language == Language::Textbook,
            ..Spelling::default()
        };
        let (mut lines, mut seen, mut unread) = (
            FxHashSet::default(),
            FxHashSet::default(),
            vec![text.as_str()],
        );
        let mut has_library = false;
        while let Some(source) = unread.pop() {
            for name in names_in(source, spelling) {
                budget::tick()?;
                let Some(definition) = self.find(Realm::Pure, name).filter(|_| seen.insert(name))
                else {
                    continue;
                };
                let constructor = self.id_of(name).and_then(|id| self.constructors.get(&id));
                let is_outdated = |source: &str| {
                    names_in(source, spelling).any(|used| {
                        self.is_replaced_since(used, definition)
                            && self.may_refer_to(definition, used)
                    })
                };
                let has_lost_sibling = |data: &DataType| {
                    (data.constructors.iter()).any(|it| self.is_replaced_since(&it.0, definition))
                };
                match (constructor, &definition.source) {
                    (Some(constructor), _) if !has_lost_sibling(&constructor.data) => {
                        lines.insert(constructor.data.to_string());
                    }
                    (None, Some(source)) if !is_outdated(source) => {
                        lines.insert(indented(source));
                        unread.push(source);
                    }
                    (None, None) if definition.is_imported => has_library = true,
                    // Without this line, the name could be taken for one of the library's.
                    _ => drop(lines.insert(format!("{name} = 🐦"))),
                }
            }
        }
        let mut lines = Vec::from_iter(lines);
        lines.sort_unstable();
        let import = if has_library { "import std\n" } else { "" };
        let program = format!(
            "{import}{}\n({})",
            lines.join("\n"),
            indented(text.as_str()) + "\n "
        );
        let found = check::type_of(
            &Text::from(program.as_str()),
            language,
            Surroundings::default(),
        )?;
        Ok(printable(&found))
    }

    /// Whether `name` in the source of `definition` may be another definition, and is not only a parameter. A
    /// constructor in a `case` leaves no trace in the term.
    fn may_refer_to(&self, definition: &Definition, name: &str) -> bool {
        (definition.uses()).any(|id| self.all[&id].name.as_deref() == Some(name))
            || name.starts_with(char::is_uppercase)
            || (self.id_of(name)).is_some_and(|id| self.constructors.contains_key(&id))
    }
}

fn names_in(source: &str, spelling: Spelling) -> impl Iterator<Item = &str> {
    lexemes_in(source, spelling).filter_map(|(_, lexeme)| match lexeme {
        Lexeme::Name(name) => Some(name),
        _ => None,
    })
}

/// `source` with every line but the first indented, so that it is one definition whatever its layout was.
fn indented(source: &str) -> String {
    source.trim().replace('\n', "\n ")
}
