//! Identifies a closed term by its *form*: its β-normal form, in which recursion is not unfolded.
//!
//! ```text
//! let k = λa b.a in λp.p k      and      λp.(λx.p x) (λa b.a)      both have the form      λp.p (λa b.a)
//! ```
//!
//! Two terms with the same form are equal up to β-steps, so either may stand for the other. Inlining and
//! bracket abstraction take only β-steps, so a function of the library still has its form in a flock.
//!
//! The forms of the library are kept in a trie. A term of a program is normalised only for as long as it
//! follows a path of that trie, so most terms are rejected after a few steps.

use rustc_hash::{FxHashMap, FxHashSet};

use super::analysis::Analysis;
use crate::budget;
use crate::error::Result;
use crate::ir::{Expr, Variable, View};
use crate::optimise::integers::{ByNeedEvaluator, LazyNode, NodeId, OpaqueHead};
use crate::primitives::Primitive;

/// A node of the trie. It stands for the form that the path to it spells.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Form(u32);

/// What a call in a form calls.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Callee {
    /// The variable of the nth lambda of the form, in prefix order.
    Parameter(u32),
    /// The recursion whose body is being spelt.
    Itself,
    /// Another closed recursion, given by the form of its body.
    Recursion(Form),
    Primitive(Primitive),
}

/// One node of a form, which is spelt in prefix order.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Letter {
    Lambda,
    /// A call with this number of arguments, whose forms follow.
    Call(Callee, usize),
}

#[derive(Default)]
pub struct Trie {
    children: FxHashMap<(Form, Letter), Form>,
    /// For each node but the root, the node before it and the letter that leads from there.
    parents: Vec<(Form, Letter)>,
}

/// Follows a letter from a node of a trie: [`Trie::insert`] for the library, and [`Trie::find`] for a program.
pub type Follow<'a> = &'a mut dyn FnMut(Form, Letter) -> Option<Form>;

impl Trie {
    const ROOT: Form = Form(0);

    pub fn find(&self, from: Form, letter: Letter) -> Option<Form> {
        self.children.get(&(from, letter)).copied()
    }

    pub fn insert(&mut self, from: Form, letter: Letter) -> Form {
        *self.children.entry((from, letter)).or_insert_with(|| {
            self.parents.push((from, letter));
            Form(self.parents.len() as u32)
        })
    }

    pub fn spelling(&self, form: Form) -> Vec<Letter> {
        let parent = |form: Form| Some(self.parents[(form.0 as usize).checked_sub(1)?]);
        let path = std::iter::successors(parent(form), |(before, _)| parent(*before));
        let mut letters = Vec::from_iter(path.map(|(_, letter)| letter));
        letters.reverse();
        letters
    }
}

/// The forms that have been found for the closed terms of one graph.
#[derive(Default)]
pub struct Forms {
    of_terms: FxHashMap<Expr, Option<Form>>,
    /// For each closed `fix` that has a form, the form of its body and its arity.
    recursions: FxHashMap<Variable, (Form, usize)>,
}

impl Forms {
    /// Finds the forms of all closed recursions, which the forms of other terms refer to.
    pub fn new(analysis: &mut Analysis, follow: Follow) -> Result<Self> {
        let mut forms = Self::default();
        let parts = analysis.graph.walk(analysis.graph.root);
        let recursions = Vec::from_iter(parts.filter(|part| matches!(part.view(), View::Fix(_))));
        // In this order, a recursion comes after those that it contains or mentions.
        for recursion in recursions.into_iter().rev() {
            budget::check()?;
            if let Some(View::Fix(name)) = analysis.as_closed(recursion).map(Expr::view) {
                let found = analysis.evaluate(|evaluator| forms.of_body(evaluator, name, follow));
                forms.recursions.extend(found.map(|found| (name, found)));
            }
        }
        Ok(forms)
    }

    /// The forms of the bodies of the closed recursions.
    pub fn recursions(&self) -> FxHashSet<Form> {
        self.recursions.values().map(|(form, _)| *form).collect()
    }

    /// The form of `expr`, or `None` if `expr` is not closed, or `follow` rejects its form.
    pub fn find(&mut self, analysis: &mut Analysis, expr: Expr, follow: Follow) -> Option<Form> {
        let term = analysis.as_closed(expr)?;
        if let Some(&known) = self.of_terms.get(&term) {
            return known;
        }
        let form = analysis.evaluate(|evaluator| {
            let node = evaluator.term(term);
            self.spell(evaluator, node, None, follow)
        });
        self.of_terms.insert(term, form);
        form
    }

    /// The form of the closed term `term`, if [`Self::find`] has found it.
    pub fn found(&self, term: Expr) -> Option<Form> {
        *self.of_terms.get(&term)?
    }

    fn of_body(
        &self,
        evaluator: &mut ByNeedEvaluator,
        name: Variable,
        follow: Follow,
    ) -> Option<(Form, usize)> {
        let body = evaluator.term(evaluator.graph.body(name));
        let (mut rest, mut arity) = (evaluator.force(body)?, 0);
        while self.is_function(evaluator, rest, None) {
            let parameter = evaluator.unknown();
            (rest, arity) = (evaluator.apply(rest, &[parameter])?, arity + 1);
        }
        Some((
            self.spell(evaluator, body, Some((name, arity)), follow)?,
            arity,
        ))
    }

    /// Whether the evaluated `node` is a lambda, or a call that lacks arguments and so reduces to a lambda.
    /// `itself` is the recursion whose body is being spelt, with its arity.
    fn is_function(
        &self,
        evaluator: &ByNeedEvaluator,
        node: NodeId,
        itself: Option<(Variable, usize)>,
    ) -> bool {
        let LazyNode::Call(head, given) = &evaluator.nodes[node] else {
            return matches!(evaluator.nodes[node], LazyNode::Lambda(..));
        };
        let arity = match (*head, itself) {
            (OpaqueHead::Primitive(primitive), _) => primitive.arity(),
            (OpaqueHead::Recursion(name), Some((own, arity))) if name == own => arity,
            (OpaqueHead::Recursion(name), _) => self.recursions.get(&name).map_or(0, |it| it.1),
            _ => 0,
        };
        given.len() < arity
    }

    fn spell(
        &self,
        evaluator: &mut ByNeedEvaluator,
        root: NodeId,
        itself: Option<(Variable, usize)>,
        follow: Follow,
    ) -> Option<Form> {
        let (mut form, mut pending) = (Trie::ROOT, vec![root]);
        let mut parameters = FxHashMap::default();
        while let Some(node) = pending.pop() {
            evaluator.step()?;
            let node = evaluator.force(node)?;
            if self.is_function(evaluator, node, itself) {
                form = follow(form, Letter::Lambda)?;
                let parameter = evaluator.unknown();
                parameters.insert(parameter, parameters.len() as u32);
                pending.push(evaluator.apply(node, &[parameter])?);
                continue;
            }
            let LazyNode::Call(head, arguments) = &evaluator.nodes[node] else {
                return None;
            };
            let callee = match *head {
                OpaqueHead::Unknown(id) => Callee::Parameter(*parameters.get(&id)?),
                OpaqueHead::Recursion(name) if itself.is_some_and(|it| it.0 == name) => {
                    Callee::Itself
                }
                OpaqueHead::Recursion(name) => Callee::Recursion(self.recursions.get(&name)?.0),
                OpaqueHead::Primitive(primitive) => Callee::Primitive(primitive),
                OpaqueHead::Adder(_) => return None,
            };
            form = follow(form, Letter::Call(callee, arguments.len()))?;
            pending.extend(arguments.iter().rev());
        }
        Some(form)
    }
}
