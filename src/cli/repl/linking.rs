//! Combines a term and the REPL definitions that it uses into one self-contained term.
//!
//! With `two = \f x.f (f x)`, the term `two two` becomes `let two = \f x.f (f x) in two two`, or
//! `(\f x.f (f x)) (\f x.f (f x))`, depending on the [`LinkedForm`]. This has nothing to do with the
//! machine's linker.

use super::definitions::{Definition, DefinitionId, Definitions};
use crate::Term;
use crate::error::Result;
use crate::term::{Binding, Tree, TreeId, components};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LinkedForm {
    /// Each definition becomes a `let` around the term, as in a file, so it is stored and evaluated only
    /// once.
    Shared,
    /// Each use of a name is replaced by a copy of its definition, as a diagram needs. The result can be
    /// exponentially larger than with `Shared`.
    WrittenOut,
}

/// Copies the term of `definition` into `tree`. Each reference to another definition `id` becomes
/// `node_of(id)`.
fn adopt(
    tree: &mut Tree,
    definition: &Definition,
    node_of: impl Fn(DefinitionId) -> TreeId,
) -> Result<TreeId> {
    let arguments: Vec<TreeId> = definition.arguments.iter().copied().map(&node_of).collect();
    let names = definition.term.texts.iter().zip(&definition.meanings);
    let free: Vec<TreeId> = names
        .map(|(name, meaning)| meaning.map_or_else(|| tree.free(name), &node_of))
        .collect();
    tree.adopt(&definition.term, &arguments, &free)
}

impl Definitions {
    /// Returns `term` combined with the current definitions of its free variables. An undefined variable
    /// stays free.
    pub fn link(&self, term: Term, form: LinkedForm) -> Result<Term> {
        let mut root = Definition::new(None, term);
        root.meanings = root
            .term
            .texts
            .iter()
            .map(|name| self.id_of(name))
            .collect();
        match root.uses().count() {
            0 => Ok(root.term),
            _ => self.whole(&root, form),
        }
    }

    /// Returns the term of `root`, combined with all the definitions that it uses directly or indirectly.
    pub fn whole(&self, root: &Definition, form: LinkedForm) -> Result<Term> {
        let mut ids = Vec::from_iter(
            self.reached_from(root.uses(), usize::MAX)
                .unwrap_or_default(),
        );
        ids.sort_unstable();
        let position = |id: DefinitionId| ids.partition_point(|other| *other < id);
        let positions = |definition: &Definition| {
            let mut uses: Vec<usize> = definition.uses().map(position).collect();
            uses.sort_unstable();
            uses.dedup();
            uses
        };
        let (mut tree, mut bindings, mut nodes) = (Tree::default(), Vec::new(), Vec::new());
        for id in &ids {
            let (binder, uses) = (tree.binder(), positions(&self.all[id]));
            let value = *nodes.push_mut(tree.var(binder));
            bindings.push(Binding {
                binder,
                value,
                uses,
            });
        }
        for group in components(0..ids.len(), |_| true, |nth| &bindings[nth].uses) {
            for &nth in &group {
                bindings[nth].value =
                    adopt(&mut tree, &self.all[&ids[nth]], |id| nodes[position(id)])?;
            }
            if form == LinkedForm::WrittenOut {
                for &nth in &group {
                    bindings[nth].uses.retain(|used| group.contains(used));
                }
                for &nth in &group {
                    nodes[nth] = tree.value_among(&bindings, nth);
                }
            }
        }
        let mut term = adopt(&mut tree, root, |id| nodes[position(id)])?;
        if form == LinkedForm::Shared {
            term = tree.within(&bindings, 0..0, &positions(root), term);
        }
        tree.term(term)
    }
}
