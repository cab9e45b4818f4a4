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

    /// Whether `name` has a binder that has never been used, under its `hiding` innermost ones.
    pub fn has_unused(&self, name: &str, hiding: usize) -> bool {
        let binders = self.bound.get(name).into_iter().flatten();
        binders
            .rev()
            .nth(hiding)
            .is_some_and(|(_, is_used)| !is_used)
    }

    /// Like [`resolve`](Self::resolve), but does not count as a use.
    pub fn find(&self, name: &str) -> Option<Binder> {
        Some(self.bound.get(name)?.last()?.0)
    }

    pub fn resolve(&mut self, name: &str) -> Option<Binder> {
        let (binder, used) = self.bound.get_mut(name)?.last_mut()?;
        *used = true;
        Some(*binder)
    }
}
