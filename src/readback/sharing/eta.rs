//! η-reduces a shared normal form, and writes a shared normal form out as tokens.
//!
//! ```text
//! \f x y.f x y    becomes    \f.f
//! \x.x x          stays, because the function also uses x
//! ```
//!
//! An η-step replaces `λx.f x` by `f`, and applies only if `x` does not occur in `f`. In a normal form it
//! creates no new β-redex, so one pass from the leaves to the root finds every η-step.

use super::form::SharedForm;
use crate::term::{SharedNode, Token};

/// These methods require a form without contexts, such as one read with `SharingPurpose::Show`.
impl SharedForm {
    pub fn reduce_eta(&mut self) {
        let mut parents = vec![0_u64; self.nodes.len()];
        for node in self.nodes.iter() {
            node.with_children(|child| {
                parents[child as usize] += 1;
                child
            });
        }
        let mut reduced: Vec<u32> = Vec::with_capacity(self.nodes.len());
        for at in 0..self.nodes.len() {
            self.nodes[at] = self.nodes[at].with_children(|child| reduced[child as usize]);
            reduced.push(match self.nodes[at] {
                // The variable has one parent, which is the application `body`. That application contains the
                // variable, so nothing outside this lambda can share it. Hence the variable occurs only as
                // the last argument.
                SharedNode::Lam(variable, body)
                    if let SharedNode::App(function, last) = self.nodes[body as usize]
                        && last == variable
                        && parents[variable as usize] == 1 =>
                {
                    parents[function as usize] += parents[at];
                    parents[function as usize] -= 1;
                    function
                }
                _ => at as u32,
            });
        }
        self.keep_only(reduced[self.nodes.len() - 1] as usize);
    }

    /// Removes the nodes that cannot be reached from `root`, and renumbers the rest.
    fn keep_only(&mut self, root: usize) {
        let mut is_kept = vec![false; root + 1];
        is_kept[root] = true;
        for at in (0..=root).rev() {
            if !is_kept[at] {
                continue;
            }
            if let SharedNode::Lam(variable, _) = self.nodes[at] {
                is_kept[variable as usize] = true;
            }
            self.nodes[at].with_children(|child| {
                is_kept[child as usize] = true;
                child
            });
        }
        let (mut moved_to, mut kept) = (vec![0; root + 1], 0);
        for at in (0..=root).filter(|at| is_kept[*at]) {
            let moved = |node: u32| moved_to[node as usize];
            self.nodes[kept] = match self.nodes[at].with_children(moved) {
                SharedNode::Lam(variable, body) => SharedNode::Lam(moved(variable), body),
                node => node,
            };
            (moved_to[at], kept) = (kept as u32, kept + 1);
        }
        self.nodes.truncate(kept);
    }

    /// Iterates over the tokens of the written-out term, in which a shared node is repeated at each use.
    pub fn tokens(&self) -> impl Iterator<Item = Token> {
        let mut levels = vec![0; self.nodes.len()];
        let mut pending = vec![(self.nodes.len() as u32 - 1, 0)];
        std::iter::from_fn(move || {
            let (at, depth) = pending.pop()?;
            Some(match self.nodes[at as usize] {
                SharedNode::Lam(variable, body) => {
                    levels[variable as usize] = depth;
                    pending.push((body, depth + 1));
                    Token::Lam
                }
                SharedNode::App(function, argument) => {
                    pending.extend([(argument, depth), (function, depth)]);
                    Token::App
                }
                SharedNode::Var => Token::Var(depth - 1 - levels[at as usize]),
                SharedNode::Free(name) => Token::Free(name),
                SharedNode::Context(_) | SharedNode::Fill(..) => {
                    unreachable!("only a form that is measured has contexts")
                }
            })
        })
    }
}
