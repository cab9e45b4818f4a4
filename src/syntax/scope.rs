//! A symbol table. It finds the binder (the lambda or definition) that a name refers to, in constant time at
//! any depth of nesting.

use std::collections::HashMap;

use crate::term::Binder;

#[derive(Default)]
pub struct Scope<'a> {
    /// For each name, its binders from outermost to innermost, and whether each has been used.
    bound: HashMap<&'a str, Vec<(Binder, bool)>>,
}

impl<'a> Scope<'a> {
    pub fn bind(&mut self, name: &'a str, binder: Binder) {
        self.bound.entry(name).or_default().push((binder, false));
    }

    /// Ends the innermost binding of `name`. Returns its binder, and whether it was used.
    pub fn unbind(&mut self, name: &str) -> (Binder, bool) {
        self.bound
            .get_mut(name)
            .and_then(Vec::pop)
            .expect("the name was bound")
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.bound
            .iter()
            .filter(|(_, binders)| !binders.is_empty())
            .map(|(name, _)| *name)
    }

    pub fn resolve(&mut self, name: &str) -> Option<Binder> {
        let (binder, used) = self.bound.get_mut(name)?.last_mut()?;
        *used = true;
        Some(*binder)
    }
}
