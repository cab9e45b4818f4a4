//! A term as its writer sees it, for a trace: with its names, and its definitions not yet unfolded.

use std::collections::{HashMap, HashSet};

use super::{Binder, Node, Term, Token};

/// Tokens, and a name for each lambda in turn, unless there are none.
#[derive(Clone, Default)]
pub struct Written {
    pub tokens: Vec<Token>,
    pub names: Vec<String>,
}

#[derive(Default)]
pub struct Unexpanded {
    pub term: Written,
    /// What [`Token::Free`] and [`Token::Print`] refer to, here and in the definitions.
    pub texts: Vec<String>,
    /// What a `Free` token stands for, if it is the name of a definition.
    pub definitions: HashMap<u32, Written>,
}

impl From<Term> for Unexpanded {
    fn from(term: Term) -> Self {
        let names = term.binders.into_iter().map(String::from).collect();
        Self {
            term: Written {
                tokens: term.tokens,
                names,
            },
            texts: term.texts,
            definitions: HashMap::new(),
        }
    }
}

impl Unexpanded {
    /// The entry among the texts of the definition with this name.
    pub fn number_of(&self, name: &str) -> Option<u32> {
        self.definitions
            .keys()
            .copied()
            .find(|number| self.texts[*number as usize] == name)
    }

    fn intern(&mut self, text: &str) -> u32 {
        let known = self.texts.iter().position(|known| known == text);
        known.unwrap_or_else(|| {
            self.texts.push(text.to_owned());
            self.texts.len() - 1
        }) as u32
    }

    /// A pure term whose texts are `from`, made to refer to these.
    pub fn adopt(&mut self, written: &Written, from: &[String]) -> Written {
        let adopt = |token: &Token| match *token {
            Token::Free(name) => Token::Free(self.intern(&from[name as usize])),
            other => other,
        };
        Written {
            tokens: written.tokens.iter().map(adopt).collect(),
            names: written.names.clone(),
        }
    }

    /// Adds those of the other's definitions whose names it lacks.
    pub fn adopt_definitions(&mut self, other: &Self) {
        for (number, written) in &other.definitions {
            let (name, adopted) = (
                self.intern(&other.texts[*number as usize]),
                self.adopt(written, &other.texts),
            );
            self.definitions.entry(name).or_insert(adopted);
        }
    }
}

/// The definitions that a parser keeps as names. Each has a name that nothing else has.
#[derive(Default)]
pub struct Macros {
    by_binder: HashMap<Binder, String>,
    /// The names given to constants and free variables, by how they are written.
    unbound: HashMap<String, String>,
    taken: HashSet<String>,
    last_declared: String,
    pub(super) definitions: Vec<(String, Node)>,
}

impl Macros {
    fn unique(&mut self, name: &str) -> String {
        let mut name = name.to_owned();
        while !self.taken.insert(name.clone()) {
            name.push('\'');
        }
        name
    }

    /// Begins a definition, in which `binder` stands for itself.
    pub fn declare(&mut self, name: &str, binder: Binder) {
        self.last_declared = self.unique(name);
        self.by_binder.insert(binder, self.last_declared.clone());
    }

    /// Ends it. From now on `binder` stands for it.
    pub fn define_last(&mut self, binder: Binder, value: Node) {
        self.by_binder.insert(binder, self.last_declared.clone());
        self.definitions.push((self.last_declared.clone(), value));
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
    pub fn constant(&mut self, name: &str, value: Node) -> String {
        let (is_new, name) = (!self.unbound.contains_key(name), self.free(name));
        self.definitions
            .extend(is_new.then(|| (name.clone(), value)));
        name
    }
}
