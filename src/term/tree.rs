//! A term under construction, for syntax that is not in prefix order.

use std::collections::HashMap;

use super::numeral::FIRST_COMPACT;
use super::{Combinator, Macros, Term, Texts, Token, Unexpanded, Written, numeral};
use crate::error::Result;
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node(u32);

/// A variable's identity. Indices are worked out only when the tree is flattened, so a lambda
/// can still be wrapped around a finished subterm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Binder(u32);

#[derive(Clone, Copy)]
enum Shape {
    Lam(Binder, Node),
    App(Node, Node),
    Var(Binder),
    Numeral(u32),
    Leaf(Token),
}

/// An arena of nodes. A node may be used many times; flattening writes it out each time.
#[derive(Clone, Default)]
pub struct Tree {
    /// Each shape with its size when written out, which saturates.
    nodes: Vec<(Shape, u32)>,
    /// The depth of each binder where flattening last met it.
    levels: Vec<u32>,
    texts: Texts,
    /// The names of the binders that have been given one.
    names: HashMap<Binder, String>,
}

impl Tree {
    fn add(&mut self, shape: Shape, size: u32) -> Node {
        self.nodes.push((shape, size));
        Node(self.nodes.len() as u32 - 1)
    }

    pub fn size(&self, node: Node) -> u32 {
        self.nodes[node.0 as usize].1
    }

    pub fn binder(&mut self) -> Binder {
        self.levels.push(0);
        Binder(self.levels.len() as u32 - 1)
    }

    pub fn named_binder(&mut self, name: &str) -> Binder {
        let binder = self.binder();
        self.names.insert(binder, name.to_owned());
        binder
    }

    pub fn lam(&mut self, binder: Binder, body: Node) -> Node {
        self.add(Shape::Lam(binder, body), self.size(body).saturating_add(1))
    }

    pub fn app(&mut self, function: Node, argument: Node) -> Node {
        let size = self.size(function).saturating_add(self.size(argument));
        self.add(Shape::App(function, argument), size.saturating_add(1))
    }

    /// Applies what there is so far, if anything, to `next`.
    pub fn juxtapose(&mut self, so_far: Option<Node>, next: Node) -> Node {
        so_far.map_or(next, |function| self.app(function, next))
    }

    pub fn var(&mut self, binder: Binder) -> Node {
        self.add(Shape::Var(binder), 1)
    }

    pub fn numeral(&mut self, value: u32) -> Node {
        self.add(
            Shape::Numeral(value),
            value.saturating_mul(2).saturating_add(3),
        )
    }

    pub fn leaf(&mut self, token: Token) -> Node {
        self.add(Shape::Leaf(token), 1)
    }

    /// A bird if it is one of Birb's, and otherwise its lambdas, which must come before its body.
    pub fn definition_of(&mut self, bird: Combinator) -> Node {
        if bird.is_birb() {
            return self.leaf(Token::Combinator(bird));
        }
        let binders: Vec<Binder> = (0..bird.arity()).map(|_| self.binder()).collect();
        let mut built = Vec::new();
        for token in bird.body().iter().rev() {
            let mut child = || built.pop().expect("a body is a term");
            let node = match *token {
                Token::Var(index) => self.var(binders[index as usize]),
                _ => self.app(child(), child()),
            };
            built.push(node);
        }
        binders
            .into_iter()
            .fold(built[0], |body, binder| self.lam(binder, body))
    }

    pub fn free(&mut self, name: &str) -> Node {
        let number = self.texts.intern(name);
        self.leaf(Token::Free(number))
    }

    /// `λf.(λx.x x)(λx.f (x x))` applied to `λname.body`.
    pub fn recursive(&mut self, name: Binder, body: Node) -> Node {
        let (f, x) = (self.binder(), self.binder());
        let (use_f, use_x) = (self.var(f), self.var(x));
        let twice = self.app(use_x, use_x);
        let unrolled = self.app(use_f, twice);
        let (left, right) = (self.lam(x, twice), self.lam(x, unrolled));
        let knot = self.app(left, right);
        let (fix, function) = (self.lam(f, knot), self.lam(name, body));
        self.app(fix, function)
    }

    pub fn into_term(mut self, root: Node) -> Result<Term> {
        Ok(Term {
            tokens: self.flatten(root)?,
            texts: self.texts.into_list(),
            binders: Vec::new(),
        })
    }

    pub fn into_unexpanded(mut self, root: Node, macros: Macros) -> Result<Unexpanded> {
        let term = self.written(root)?;
        let mut definitions = HashMap::new();
        for (name, value) in macros.definitions {
            definitions.insert(self.texts.intern(&name), self.written(value)?);
        }
        Ok(Unexpanded {
            term,
            texts: self.texts.into_list(),
            definitions,
        })
    }

    /// A lambda without a name gets an empty one.
    fn written(&mut self, root: Node) -> Result<Written> {
        let mut binders = Vec::new();
        let tokens = self.flatten_noting(root, |binder| binders.push(binder))?;
        let name = |binder: Option<Binder>| {
            binder
                .and_then(|binder| self.names.get(&binder))
                .cloned()
                .unwrap_or_default()
        };
        Ok(Written {
            tokens,
            names: binders.into_iter().map(name).collect(),
        })
    }

    pub fn flatten(&mut self, root: Node) -> Result<Vec<Token>> {
        self.flatten_noting(root, |_| {})
    }

    /// `note` gets the binder of each lambda in turn, where a numeral's two have none.
    fn flatten_noting(
        &mut self,
        root: Node,
        mut note: impl FnMut(Option<Binder>),
    ) -> Result<Vec<Token>> {
        limits::check_term_size(self.size(root) as usize)?;
        let mut tokens = Vec::new();
        let levels = &mut self.levels;
        let mut pending = vec![(root, 0)];
        while let Some((node, depth)) = pending.pop() {
            match self.nodes[node.0 as usize].0 {
                Shape::Lam(binder, body) => {
                    tokens.push(Token::Lam);
                    note(Some(binder));
                    levels[binder.0 as usize] = depth;
                    pending.push((body, depth + 1));
                }
                Shape::App(function, argument) => {
                    tokens.push(Token::App);
                    pending.extend([(argument, depth), (function, depth)]);
                }
                Shape::Var(binder) => {
                    tokens.push(Token::Var(depth - 1 - levels[binder.0 as usize]))
                }
                Shape::Numeral(value) => {
                    [None; 2].into_iter().for_each(&mut note);
                    match value {
                        FIRST_COMPACT.. => tokens.push(Token::Numeral(value)),
                        _ => tokens.extend(numeral(value)),
                    }
                }
                Shape::Leaf(token) => tokens.push(token),
            }
        }
        Ok(tokens)
    }
}
