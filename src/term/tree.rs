//! A syntax tree in which a parser builds a term bottom-up, before flattening it into tokens. Infix text such
//! as `f a b` is not in prefix order, so a parser cannot emit its tokens directly.

use std::collections::HashMap;

use super::numeral::compact_numeral;
use super::{Combinator, Nesting, Term, Texts, Token};
use crate::error::Result;
use crate::{budget, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TreeId(u32);

impl TreeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Identifies one bound variable of a [`Tree`]. De Bruijn indices are computed only when the tree is
/// flattened, so a lambda can be wrapped around a finished subterm without renumbering anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Binder(u32);

#[derive(Clone, Copy)]
pub enum Construct {
    Lam(Binder, TreeId),
    App(TreeId, TreeId),
    Var(Binder),
    Numeral(u32),
    Leaf(Token),
}

/// An arena of syntax nodes. A node may be the child of many others, and flattening writes out a copy for
/// each use.
#[derive(Clone, Default)]
pub struct Tree {
    /// Each node, with the number of tokens that it has when fully written out. The count saturates at
    /// `u32::MAX`.
    nodes: Vec<(Construct, u32)>,
    /// For each `Binder`, the depth of its lambda where flattening last passed that lambda.
    levels: Vec<u32>,
    texts: Texts,
    /// The names of the binders that have been given one.
    names: HashMap<Binder, String>,
    /// For profiling: the number of the source definition that each binder of a definition stands for.
    sites: HashMap<Binder, u32>,
}

impl Tree {
    fn add(&mut self, construct: Construct, size: u32) -> TreeId {
        self.nodes.push((construct, size));
        TreeId(self.nodes.len() as u32 - 1)
    }

    pub fn size(&self, node: TreeId) -> u32 {
        self.nodes[node.0 as usize].1
    }

    pub fn construct(&self, node: TreeId) -> Construct {
        self.nodes[node.0 as usize].0
    }

    /// The name that [`named_binder`](Self::named_binder) gave to `binder`.
    pub fn name_of(&self, binder: Binder) -> Option<&str> {
        self.names.get(&binder).map(String::as_str)
    }

    /// The binder of each variable node in the arena.
    pub fn variables(&self) -> impl Iterator<Item = Binder> {
        self.nodes
            .iter()
            .filter_map(|(construct, _)| match construct {
                Construct::Var(binder) => Some(*binder),
                _ => None,
            })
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

    /// Adds one term to a row of applications: returns `so_far` applied to `next`, or `next` alone if
    /// `so_far` is `None`.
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

    /// Adds a node for `bird`. A bird of Birb stays a single token. Any other combinator is written out as a
    /// lambda term, and its definition must have all its lambdas at the front, as `λa b.b a` has.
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

    /// Copies `term`, which must have no effects, into the tree.
    ///
    /// The first `arguments.len()` lambdas of `term` are left out, and their variables are replaced by the
    /// nodes in `arguments`. The free variable with the number `n` is replaced by `free[n]`.
    pub fn adopt(&mut self, term: &Term, arguments: &[TreeId], free: &[TreeId]) -> Result<TreeId> {
        // `levels` holds one binder, and its variable's node, for each depth. All lambdas at the same depth
        // can share a binder, because none of them is inside another.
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

    /// Makes `body` recursive, with `name` standing for the whole: builds the fixed-point combinator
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

    /// If `node` is a lambda, returns its variable and its body.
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

    /// Builds `let name = value in scope`, which is `(λname.scope) value`.
    pub fn bind(&mut self, name: Binder, value: TreeId, scope: TreeId) -> TreeId {
        let function = self.lam(name, scope);
        self.app(function, value)
    }

    /// Builds `λa b.a` for true, or `λa b.b` for false.
    pub fn boolean(&mut self, value: bool) -> TreeId {
        let [first, second] = [(); 2].map(|()| self.binder());
        let chosen = self.var(if value { first } else { second });
        let inner = self.lam(second, chosen);
        self.lam(first, inner)
    }

    /// Builds the tuple `λz.z field₁ … fieldₙ`. A field that is an application is bound by a `let` outside
    /// the `λz`, so that it is evaluated only once, however often the tuple is used.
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

    /// For profiling: records that the `let` that binds `binder` is the source definition numbered
    /// `definition`.
    pub fn set_site(&mut self, binder: Binder, definition: u32) {
        self.sites.insert(binder, definition);
    }

    pub fn site_of(&self, binder: Binder) -> Option<u32> {
        self.sites.get(&binder).copied()
    }

    /// If [`set_site`](Self::set_site) has given `binder` a definition number, returns `let x = value in x`, where
    /// `x` has the same number, so that a profile still attributes `value` to that definition. Otherwise
    /// returns `value`.
    pub fn with_site_of(&mut self, binder: Binder, value: TreeId) -> TreeId {
        let Some(definition) = self.site_of(binder) else {
            return value;
        };
        let name = self.binder();
        self.set_site(name, definition);
        let scope = self.var(name);
        self.bind(name, value, scope)
    }

    /// Flattens `root`, and lists the lambdas whose binders were passed to [`set_site`](Self::set_site). Each entry
    /// is the lambda's position among the tokens, and its definition number.
    pub fn sites_in(&mut self, root: TreeId) -> Result<Vec<(usize, u32)>> {
        let mut lambdas = Vec::new();
        self.flatten_noting(root, |binder, at| {
            lambdas.extend(binder.map(|binder| (at, binder)))
        })?;
        let with_sites = lambdas
            .into_iter()
            .filter_map(|(at, binder)| Some((at, *self.sites.get(&binder)?)));
        Ok(with_sites.collect())
    }

    /// Flattens `root` into a `Term`, and keeps the tree for further terms. The term gets only the texts that
    /// it uses.
    pub fn term(&mut self, root: TreeId) -> Result<Term> {
        Ok(Term::using(&self.flatten(root)?, &self.texts))
    }

    pub fn into_term(mut self, root: TreeId) -> Result<Term> {
        Ok(Term::new(self.flatten(root)?, self.texts))
    }

    /// Like [`term`](Self::term), but also records the name of each lambda's variable. A binder that has no
    /// name gets the empty string.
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

    /// Writes `root` out as tokens, and calls `note` with the binder and the token position of each lambda,
    /// in order. For the two lambdas of a numeral, the binder is `None`.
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
