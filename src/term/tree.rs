//! A term under construction, for syntax that is not in prefix order.

use std::collections::HashMap;

use super::numeral::compact_numeral;
use super::{Combinator, Nesting, Term, Texts, Token};
use crate::error::Result;
use crate::{budget, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TreeId(u32);

/// A variable's identity. Indices are worked out only when the tree is flattened, so a lambda
/// can still be wrapped around a finished subterm.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Binder(u32);

#[derive(Clone, Copy)]
enum Construct {
    Lam(Binder, TreeId),
    App(TreeId, TreeId),
    Var(Binder),
    Numeral(u32),
    Leaf(Token),
}

/// An arena of nodes. A node may be used many times; flattening writes it out each time.
#[derive(Clone, Default)]
pub struct Tree {
    /// Each construct with its size when written out, which saturates.
    nodes: Vec<(Construct, u32)>,
    /// The depth of each binder where flattening last met it.
    levels: Vec<u32>,
    texts: Texts,
    /// The names of the binders that have been given one.
    names: HashMap<Binder, String>,
    marks: HashMap<Binder, u32>,
}

impl Tree {
    fn add(&mut self, construct: Construct, size: u32) -> TreeId {
        self.nodes.push((construct, size));
        TreeId(self.nodes.len() as u32 - 1)
    }

    pub fn size(&self, node: TreeId) -> u32 {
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

    pub fn lam(&mut self, binder: Binder, body: TreeId) -> TreeId {
        self.add(
            Construct::Lam(binder, body),
            self.size(body).saturating_add(1),
        )
    }

    pub fn app(&mut self, function: TreeId, argument: TreeId) -> TreeId {
        let size = self.size(function).saturating_add(self.size(argument));
        self.add(Construct::App(function, argument), size.saturating_add(1))
    }

    /// Applies what there is so far, if anything, to `next`.
    pub fn juxtapose(&mut self, so_far: Option<TreeId>, next: TreeId) -> TreeId {
        so_far.map_or(next, |function| self.app(function, next))
    }

    pub fn var(&mut self, binder: Binder) -> TreeId {
        self.add(Construct::Var(binder), 1)
    }

    pub fn numeral(&mut self, value: u32) -> TreeId {
        self.add(
            Construct::Numeral(value),
            value.saturating_mul(2).saturating_add(3),
        )
    }

    pub fn leaf(&mut self, token: Token) -> TreeId {
        self.add(Construct::Leaf(token), 1)
    }

    /// A bird if it is one of Birb's, and otherwise its lambdas, which must come before its body.
    pub fn definition_of(&mut self, bird: Combinator) -> TreeId {
        if bird.is_birb() {
            return self.leaf(Token::Combinator(bird));
        }
        let binders: Vec<Binder> = (0..bird.arity()).map(|_| self.binder()).collect();
        let variable = |tree: &mut Self, index| tree.var(binders[index as usize]);
        let body = bird.instantiate(self, variable, Self::app);
        binders
            .into_iter()
            .fold(body, |body, binder| self.lam(binder, body))
    }

    pub fn free(&mut self, name: &str) -> TreeId {
        let number = self.texts.intern(name);
        self.leaf(Token::Free(number))
    }

    /// Adds a pure `term`. Its first lambdas are left out, and `arguments` stand for their variables. Its free
    /// variables become what `free` has for their numbers.
    pub fn adopt(&mut self, term: &Term, arguments: &[TreeId], free: &[TreeId]) -> Result<TreeId> {
        // The binder and the variable for each depth. Lambdas at one depth never enclose each other.
        let (mut levels, mut nesting, mut depths) = (Vec::new(), Nesting::default(), Vec::new());
        let tokens = &term.tokens[arguments.len()..];
        for &token in tokens {
            budget::tick()?;
            depths.push(nesting.depth() as usize);
            if token == Token::Lam && levels.len() == nesting.depth() as usize {
                let binder = self.binder();
                levels.push((binder, self.var(binder)));
            }
            nesting.advance(token);
        }
        let mut built = Vec::new();
        for (&token, depth) in tokens.iter().zip(depths).rev() {
            budget::tick()?;
            let mut child = || built.pop().expect("a term is complete");
            let node = match token {
                Token::App => self.app(child(), child()),
                Token::Lam => self.lam(levels[depth].0, child()),
                Token::Var(index) => match depth.checked_sub(index as usize + 1) {
                    Some(level) => levels[level].1,
                    None => arguments[arguments.len() + depth - 1 - index as usize],
                },
                Token::Free(name) => free[name as usize],
                Token::Numeral(value) => self.numeral(value),
                _ => self.leaf(token),
            };
            built.push(node);
        }
        Ok(built[0])
    }

    /// `λf.(λx.x x)(λx.f (x x))` applied to `λname.body`.
    pub fn recursive(&mut self, name: Binder, body: TreeId) -> TreeId {
        let (f, x) = (self.binder(), self.binder());
        let (use_f, use_x) = (self.var(f), self.var(x));
        let twice = self.app(use_x, use_x);
        let unrolled = self.app(use_f, twice);
        let (left, right) = (self.lam(x, twice), self.lam(x, unrolled));
        let knot = self.app(left, right);
        let (fix, function) = (self.lam(f, knot), self.lam(name, body));
        self.app(fix, function)
    }

    /// The variable and the body, if it is a lambda.
    pub fn as_lambda(&self, node: TreeId) -> Option<(Binder, TreeId)> {
        match self.nodes[node.0 as usize].0 {
            Construct::Lam(binder, body) => Some((binder, body)),
            _ => None,
        }
    }

    pub fn is_lambda_or_call(&self, node: TreeId) -> bool {
        matches!(
            self.nodes[node.0 as usize].0,
            Construct::Lam(..) | Construct::App(..)
        )
    }

    /// `let name = value in scope`
    pub fn bind(&mut self, name: Binder, value: TreeId, scope: TreeId) -> TreeId {
        let function = self.lam(name, scope);
        self.app(function, value)
    }

    /// `λa b.a` or `λa b.b`.
    pub fn boolean(&mut self, value: bool) -> TreeId {
        let [first, second] = [(); 2].map(|()| self.binder());
        let chosen = self.var(if value { first } else { second });
        let inner = self.lam(second, chosen);
        self.lam(first, inner)
    }

    /// `λz.z field₁ … fieldₙ`. A field that is a call is bound outside, so that it is evaluated only once.
    pub fn tuple(&mut self, fields: &[TreeId]) -> TreeId {
        let (chooser, mut calls) = (self.binder(), Vec::new());
        let mut body = self.var(chooser);
        for &field in fields {
            let operand = match self.nodes[field.0 as usize].0 {
                Construct::App(..) => {
                    let name = self.binder();
                    calls.push((name, field));
                    self.var(name)
                }
                _ => field,
            };
            body = self.app(body, operand);
        }
        let tuple = self.lam(chooser, body);
        calls
            .into_iter()
            .fold(tuple, |scope, (name, call)| self.bind(name, call, scope))
    }

    /// Notes that the value of a `let` with this binder is the definition of that number.
    pub fn mark(&mut self, binder: Binder, definition: u32) {
        self.marks.insert(binder, definition);
    }

    pub fn mark_of(&self, binder: Binder) -> Option<u32> {
        self.marks.get(&binder).copied()
    }

    /// `value`, under a `let` that is marked as this binder is, if it is.
    pub fn marked_like(&mut self, binder: Binder, value: TreeId) -> TreeId {
        let Some(definition) = self.mark_of(binder) else {
            return value;
        };
        let name = self.binder();
        self.mark(name, definition);
        let scope = self.var(name);
        self.bind(name, value, scope)
    }

    /// The position of each marked binder's lambda in the term, with its mark.
    pub fn marks_in(&mut self, root: TreeId) -> Result<Vec<(usize, u32)>> {
        let mut lambdas = Vec::new();
        self.flatten_noting(root, |binder, at| {
            lambdas.extend(binder.map(|binder| (at, binder)))
        })?;
        let marked = lambdas
            .into_iter()
            .filter_map(|(at, binder)| Some((at, *self.marks.get(&binder)?)));
        Ok(marked.collect())
    }

    /// One of several terms, with only its own texts.
    pub fn term(&mut self, root: TreeId) -> Result<Term> {
        Ok(Term::using(&self.flatten(root)?, &self.texts))
    }

    pub fn into_term(mut self, root: TreeId) -> Result<Term> {
        Ok(Term::new(self.flatten(root)?, self.texts))
    }

    /// A lambda without a name gets an empty one.
    pub(super) fn with_names(&mut self, root: TreeId) -> Result<Term> {
        let mut binders = Vec::new();
        let tokens = self.flatten_noting(root, |binder, _| binders.push(binder))?;
        let name = |binder: Option<Binder>| {
            binder
                .and_then(|binder| self.names.get(&binder))
                .cloned()
                .unwrap_or_default()
        };
        Ok(Term {
            names: binders.into_iter().map(name).collect(),
            ..Term::using(&tokens, &self.texts)
        })
    }

    pub fn flatten(&mut self, root: TreeId) -> Result<Vec<Token>> {
        self.flatten_noting(root, |_, _| {})
    }

    /// `note` gets the binder and the position of each lambda in turn, where a numeral's two have no binder.
    fn flatten_noting(
        &mut self,
        root: TreeId,
        mut note: impl FnMut(Option<Binder>, usize),
    ) -> Result<Vec<Token>> {
        limits::check_term_size(self.size(root) as usize)?;
        let mut tokens = Vec::new();
        let levels = &mut self.levels;
        let mut pending = vec![(root, 0)];
        while let Some((node, depth)) = pending.pop() {
            budget::tick()?;
            match self.nodes[node.0 as usize].0 {
                Construct::Lam(binder, body) => {
                    note(Some(binder), tokens.len());
                    tokens.push(Token::Lam);
                    levels[binder.0 as usize] = depth;
                    pending.push((body, depth + 1));
                }
                Construct::App(function, argument) => {
                    tokens.push(Token::App);
                    pending.extend([(argument, depth), (function, depth)]);
                }
                Construct::Var(binder) => {
                    tokens.push(Token::Var(depth - 1 - levels[binder.0 as usize]))
                }
                Construct::Numeral(value) => {
                    (0..2).for_each(|_| note(None, tokens.len()));
                    tokens.extend(compact_numeral(value));
                }
                Construct::Leaf(token) => tokens.push(token),
            }
        }
        Ok(tokens)
    }
}
