//! Making one whole term of a term and the definitions that it mentions.

use super::definitions::{Definition, DefinitionId, Definitions};
use crate::Term;
use crate::error::Result;
use crate::term::{Binding, Tree, TreeId, components};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LinkedForm {
    /// Each definition is a `let` around the term, as in a file, so its size and its work count once.
    Shared,
    /// Each name is replaced by its definition, for a picture or a listing. That can be exponentially larger.
    WrittenOut,
}

/// Adds the term of `definition` to the tree, with `node_of` each definition that it mentions.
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
    /// `term`, whose free variables mean what those names mean now.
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
