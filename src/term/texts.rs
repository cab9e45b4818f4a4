//! The names of a term's free variables, and the texts that it prints.

use std::collections::HashMap;
use std::ops::Deref;

use super::Token;

/// A table of interned strings. Each distinct string gets a number, in order of first use.
#[derive(Clone, Default)]
pub struct Texts {
    list: Vec<String>,
    numbers: HashMap<String, u32>,
}

impl Texts {
    pub fn number_of(&self, text: &str) -> Option<u32> {
        self.numbers.get(text).copied()
    }

    pub fn intern(&mut self, text: &str) -> u32 {
        self.number_of(text).unwrap_or_else(|| self.add(text))
    }

    fn add(&mut self, text: &str) -> u32 {
        let number = self.list.len() as u32;
        self.list.push(text.to_owned());
        self.numbers.insert(text.to_owned(), number);
        number
    }

    /// Takes a `token` whose number refers to the table `from`, and returns the token that refers to the same
    /// string in `self`. The string is added to `self` if it is missing.
    pub fn adopt(&mut self, token: Token, from: &[String]) -> Token {
        match token {
            Token::Free(name) => Token::Free(self.intern(&from[name as usize])),
            Token::Print(text) => Token::Print(self.intern(&from[text as usize])),
            _ => token,
        }
    }

    pub fn into_list(self) -> Vec<String> {
        self.list
    }
}

/// The number of each string is its position in `list`, so tokens that refer to `list` stay valid.
impl From<&[String]> for Texts {
    fn from(list: &[String]) -> Self {
        let mut texts = Self::default();
        for text in list {
            texts.add(text);
        }
        texts
    }
}

impl Deref for Texts {
    type Target = [String];

    fn deref(&self) -> &[String] {
        &self.list
    }
}
