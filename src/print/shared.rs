//! Prints a normal form with its sharing, as lambda text with a `let` for each lambda or application that is
//! used more than once.
//!
//! ```text
//! \a.a (a a) (a a)    is printed as    \a.let b = a a in a b b    if both `a a` are one node
//! ```
//!
//! A node's `let` goes directly inside the innermost lambda that encloses all its uses. That is always in
//! scope: every variable that the node mentions is bound by that lambda or by one further out.

use rustc_hash::FxHashMap;

use super::names::{VariableNames, push_name};
use super::printer::{Sink, TOKEN_BYTES, TermPosition};
use crate::error::Result;
use crate::term::SharedNode;

/// A place where `let`s can go: the position of a lambda's node for the start of its body, or `nodes.len()`
/// for the outside of the whole term.
type LetScope = u32;

/// The tree in which each node's parent is the innermost lambda around all its uses. Each lambda also has a
/// skew-binary jump pointer to a further ancestor, so that a lowest common ancestor is found in logarithmic
/// time.
struct Scopes {
    parent: Vec<LetScope>,
    jump: Vec<LetScope>,
    depth: Vec<u32>,
}

impl Scopes {
    fn attach(&mut self, lambda: usize) {
        let parent = self.parent[lambda] as usize;
        let jump = self.jump[parent] as usize;
        let doubles = self.depth[parent] - self.depth[jump]
            == self.depth[jump] - self.depth[self.jump[jump] as usize];
        self.jump[lambda] = if doubles {
            self.jump[jump]
        } else {
            parent as LetScope
        };
        self.depth[lambda] = self.depth[parent] + 1;
    }

    /// The lowest common ancestor: the innermost scope that contains both `first` and `second`.
    fn common(&self, first: LetScope, second: LetScope) -> LetScope {
        let (mut deep, mut other) = (first as usize, second as usize);
        while deep != other {
            if self.depth[deep] < self.depth[other] {
                std::mem::swap(&mut deep, &mut other);
            }
            let overshoots = if self.depth[deep] == self.depth[other] {
                self.jump[deep] == self.jump[other]
            } else {
                self.depth[self.jump[deep] as usize] < self.depth[other]
            };
            deep = if overshoots {
                self.parent[deep]
            } else {
                self.jump[deep]
            } as usize;
        }
        deep as LetScope
    }
}

/// Returns, for each scope, the nodes that get a `let` there. A node comes before the nodes that use it.
fn place_lets(nodes: &[SharedNode]) -> FxHashMap<LetScope, Vec<u32>> {
    let outside = nodes.len() as LetScope;
    let filled = |value: u32| vec![value; nodes.len() + 1];
    let mut scopes = Scopes {
        parent: filled(outside),
        jump: filled(outside),
        depth: filled(0),
    };
    let mut uses = vec![0_u8; nodes.len()];
    let mut lets: FxHashMap<LetScope, Vec<u32>> = FxHashMap::default();
    for (at, node) in nodes.iter().enumerate().rev() {
        let (children, inside) = match *node {
            SharedNode::App(function, argument) => {
                ([Some(function), Some(argument)], scopes.parent[at])
            }
            SharedNode::Lam(_, body) => {
                scopes.attach(at);
                ([Some(body), None], at as LetScope)
            }
            _ => continue,
        };
        if uses[at] > 1 {
            lets.entry(scopes.parent[at]).or_default().push(at as u32);
        }
        for child in children.into_iter().flatten().map(|child| child as usize) {
            scopes.parent[child] = if uses[child] == 0 {
                inside
            } else {
                scopes.common(inside, scopes.parent[child])
            };
            uses[child] = uses[child].saturating_add(1);
        }
    }
    lets.values_mut().for_each(|shared| shared.reverse());
    lets
}

enum PrintTask {
    Text(&'static str),
    /// Print the `let`s of this scope, and then the given node as its body.
    Scope(LetScope, u32),
    Node(u32, TermPosition),
    /// Print this scope's `let` at the given position in its list, and then the later ones.
    Lets(LetScope, usize),
}

pub fn write_shared(nodes: &[SharedNode], texts: &[String], sink: &mut impl Sink) -> Result<()> {
    let lets = place_lets(nodes);
    let available = VariableNames::avoiding(texts);
    let mut names: Vec<Option<u32>> = vec![None; nodes.len()];
    let mut next_name = 0;
    let mut new_name = |out: &mut Vec<u8>| {
        let name = available.usable(next_name);
        next_name = name + 1;
        push_name(name, out);
        Some(name)
    };
    let mut tasks = vec![PrintTask::Scope(
        nodes.len() as LetScope,
        nodes.len() as u32 - 1,
    )];
    while let Some(task) = tasks.pop() {
        let out = sink.room_for(2 * TOKEN_BYTES, size_of_val(&*tasks))?;
        let (node, position) = match task {
            PrintTask::Text(text) => {
                out.extend_from_slice(text.as_bytes());
                continue;
            }
            PrintTask::Scope(scope, body) => {
                tasks.push(PrintTask::Node(body, TermPosition::Body));
                if lets.contains_key(&scope) {
                    tasks.extend([PrintTask::Lets(scope, 0), PrintTask::Text("let\n  ")]);
                }
                continue;
            }
            PrintTask::Lets(scope, nth) => {
                let node = lets[&scope][nth];
                if nth + 1 < lets[&scope].len() {
                    tasks.extend([PrintTask::Lets(scope, nth + 1), PrintTask::Text(";\n  ")]);
                } else {
                    tasks.push(PrintTask::Text("\nin "));
                }
                names[node as usize] = new_name(out);
                out.extend_from_slice(b" = ");
                (node, TermPosition::Body)
            }
            PrintTask::Node(node, position) => match names[node as usize] {
                Some(name) => {
                    push_name(name, out);
                    continue;
                }
                None => (node, position),
            },
        };
        let node_kind = nodes[node as usize];
        if let (SharedNode::Lam(..), TermPosition::Function | TermPosition::Argument)
        | (SharedNode::App(..), TermPosition::Argument) = (node_kind, position)
        {
            out.push(b'(');
            tasks.push(PrintTask::Text(")"));
        }
        match node_kind {
            SharedNode::Lam(variable, body) => {
                out.push(b'\\');
                names[variable as usize] = new_name(out);
                out.push(b'.');
                tasks.push(PrintTask::Scope(node, body));
            }
            SharedNode::App(function, argument) => {
                tasks.extend([
                    PrintTask::Node(argument, TermPosition::Argument),
                    PrintTask::Text(" "),
                    PrintTask::Node(function, TermPosition::Function),
                ]);
            }
            SharedNode::Free(name) => sink.put(texts[name as usize].as_bytes())?,
            SharedNode::Var => unreachable!("its lambda has named it"),
            SharedNode::Context(_) | SharedNode::Fill(..) => {
                unreachable!("only a form that is measured has contexts")
            }
        }
    }
    Ok(())
}
