//! Bracket abstraction over all the birds that help.
//!
//! An application is kept as `prefix function argument` with a closed prefix, and each variable
//! adds a bird or two to the prefix. So size grows with the variables that pass through a node,
//! where plain S and K would give its square.

use super::forest::{BirdTree, Forest, Lifting, Rules, Side};
use super::numerals::Numerals;
use crate::error::Result;
use crate::ir::{Expr, Graph, Variable, View};
use crate::optimise::may_repeat;
use crate::term::{Combinator as Bird, Family, Token};

struct Birds;

impl Rules for Birds {
    fn application(&self, forest: &mut Forest, function: Side, argument: Side) -> BirdTree {
        match (function, argument) {
            (Side::Without(function), Side::Variable) => function,
            (Side::Without(function), Side::With(argument)) => compose(forest, function, argument),
            (Side::Variable, Side::Variable) => Bird::PARROT.into(),
            (Side::Variable, Side::With(argument)) => forest.apply(Bird::OWL, [argument]),
            (Side::Variable, Side::Without(argument)) => match forest.split(argument) {
                Some((inner, innermost)) => forest.apply(Bird::HATCHING_CHICK, [inner, innermost]),
                None => forest.apply(Bird::C, [Bird::I.into(), argument]),
            },
            (Side::With(function), Side::Without(argument)) => {
                let flipped = flip(forest, function);
                forest.apply(flipped, [argument])
            }
            _ => {
                let sides = [function, argument].map(|side| forest.abstraction(side));
                forest.apply(Bird::S, sides)
            }
        }
    }

    fn prefixed(
        &self,
        forest: &mut Forest,
        prefix: BirdTree,
        function: Side,
        argument: Side,
    ) -> BirdTree {
        match (function, argument) {
            (Side::Variable, _) => self.application(forest, Side::With(prefix), argument),
            (Side::Without(function), Side::Variable) => forest.apply(prefix, [function]),
            (Side::Without(function), Side::With(argument)) => {
                dove(forest, prefix, function, argument)
            }
            (Side::With(function), Side::Without(argument)) => {
                let flipped = flip(forest, prefix);
                dove(forest, flipped, argument, function)
            }
            _ => {
                let [function, argument] =
                    [function, argument].map(|side| forest.abstraction(side));
                forest.apply(Bird::WING, [prefix, function, argument])
            }
        }
    }
}

/// A tree that does what `🐧 outer inner` does.
fn compose(forest: &mut Forest, outer: BirdTree, inner: BirdTree) -> BirdTree {
    if outer == Bird::B.into() {
        return forest.apply(Bird::DOVE, [inner]);
    }
    // 🐧 (🐧 (a b)) and 🐧 (🕊 a b) are both 🦅 a b.
    let parts = forest
        .split(outer)
        .and_then(|(head, last)| match forest.split(head) {
            Some((dove, first)) if dove == Bird::DOVE.into() => Some((first, last)),
            _ if head == Bird::B.into() => forest.split(last),
            _ => None,
        });
    match parts {
        Some((first, second)) if forest.is_closed(outer) => {
            forest.apply(Bird::EAGLE, [first, second, inner])
        }
        _ => forest.apply(Bird::B, [outer, inner]),
    }
}

/// A tree that does what `🕊 prefix function argument` does.
fn dove(forest: &mut Forest, prefix: BirdTree, function: BirdTree, argument: BirdTree) -> BirdTree {
    match forest.split(prefix) {
        // 🕊 (🕊 a) is 🦅 a, for this many arguments.
        Some((head, inner)) if head == Bird::DOVE.into() => {
            forest.apply(Bird::EAGLE, [inner, function, argument])
        }
        _ => forest.apply(Bird::DOVE, [prefix, function, argument]),
    }
}

/// A tree that does what `🦩 tree` does, given two arguments.
fn flip(forest: &mut Forest, tree: BirdTree) -> BirdTree {
    match (tree.as_bird(), forest.split(tree)) {
        (Some(Bird::B), _) => Bird::PEACOCK.into(),
        (Some(Bird::PEACOCK), _) => Bird::B.into(),
        (Some(Bird::DUCK), _) => Bird::HATCHING_CHICK.into(),
        (Some(Bird::HATCHING_CHICK), _) => Bird::DUCK.into(),
        (_, Some((head, inner))) if head == Bird::C.into() => inner,
        _ => forest.apply(Bird::C, [tree]),
    }
}

enum TranslationTask {
    /// Translate an expression that has this many arguments.
    Visit(Expr, u32),
    /// The value of a `let` is on top; its scope has this many arguments.
    Bind(Variable, u32),
    /// Abstract the deepest variable, which this binds. Unless the result is applied, it must be a function.
    Abstract { binder: View, is_applied: bool },
    /// The top is a fixed point, of a function of so many arguments if it is of one.
    Tie(u32),
    /// Apply the top to what is under it.
    Apply,
}

pub struct CompactTranslation {
    pub forest: Forest,
    pub root: BirdTree,
    /// The birds of the smallest function that was too large to write out at each use. Up to that,
    /// a larger `repeat_size` changes nothing.
    pub least_unrepeated: u32,
}

/// A tree of birds. A `let` whose value is a closed function of at most `repeat_size`
/// birds is written out at each use.
pub fn to_tree(graph: &Graph, repeat_size: u32, lifting: Lifting) -> Result<CompactTranslation> {
    let mut forest = Forest::new(usize::MAX);
    let mut numerals = Numerals::default();
    let mut meanings = vec![BirdTree::from(Bird::I); graph.bodies.len()];
    let (mut depth, mut least_unrepeated) = (0, u32::MAX);
    let mut built: Vec<BirdTree> = Vec::new();
    let mut tasks = vec![TranslationTask::Visit(graph.root, 0)];
    while let Some(task) = tasks.pop() {
        let mut top = || built.pop().expect("each task leaves one tree");
        let (binder, arguments, arity) = match task {
            TranslationTask::Apply => {
                let tree = forest.apply(top(), [top()]);
                built.push(tree);
                continue;
            }
            TranslationTask::Tie(arity) => {
                let tree = forest.apply(Bird::DODO, [top()]);
                if arity > 0 {
                    forest.mark_as_value(tree, arity);
                }
                built.push(tree);
                continue;
            }
            TranslationTask::Abstract { binder, is_applied } => {
                // Whatever leaves a body that runs once is shared with nothing.
                let repeats = may_repeat(binder, is_applied);
                let (body, lifting) = (top(), if repeats { lifting } else { Lifting::Anything });
                let arity = 1 + forest.arity(body);
                let mut tree = forest.abstract_from(body, depth, &Birds, lifting)?;
                depth -= 1;
                if !is_applied && !forest.is_function(tree) {
                    tree = forest.apply(Bird::B, [Bird::I.into(), tree]);
                }
                if !is_applied {
                    forest.mark_as_value(tree, arity);
                }
                built.push(tree);
                continue;
            }
            TranslationTask::Bind(variable, arguments) => {
                let value = top();
                let size = (forest.is_closed(value) && forest.is_function(value))
                    .then(|| forest.leaves(value));
                if size.is_some_and(|size| size <= repeat_size) {
                    meanings[variable.index()] = value;
                    tasks.push(TranslationTask::Visit(graph.body(variable), arguments));
                    continue;
                }
                least_unrepeated = least_unrepeated.min(size.unwrap_or(u32::MAX));
                built.push(value);
                tasks.push(TranslationTask::Apply);
                (View::Lam(variable), arguments + 1, forest.arity(value))
            }
            TranslationTask::Visit(expr, arguments) => match expr.view() {
                View::App(at) => {
                    let [function, argument] = graph.applications[at];
                    match function.view() {
                        View::Lam(variable) => {
                            tasks.push(TranslationTask::Bind(variable, arguments))
                        }
                        _ => tasks.extend([
                            TranslationTask::Apply,
                            TranslationTask::Visit(function, arguments + 1),
                        ]),
                    }
                    tasks.push(TranslationTask::Visit(argument, 0));
                    continue;
                }
                View::Fix(variable) => {
                    let arity = graph.leading_lambdas(graph.body(variable)).count() as u32;
                    tasks.push(TranslationTask::Tie(arity));
                    (View::Fix(variable), 1, arity)
                }
                View::Lam(variable) => match as_bird(graph, variable)
                    .map(BirdTree::from)
                    .or_else(|| Some(numerals.tree(&mut forest, as_numeral(graph, variable)?)))
                {
                    Some(tree) => {
                        built.push(tree);
                        continue;
                    }
                    None => (View::Lam(variable), arguments, 0),
                },
                View::Var(variable) | View::Outer(variable) => {
                    built.push(meanings[variable.index()]);
                    continue;
                }
                View::Constant(Token::Numeral(value)) => {
                    built.push(numerals.tree(&mut forest, value));
                    continue;
                }
                View::Constant(token) => {
                    built.push(forest.leaf(token));
                    continue;
                }
            },
        };
        let (View::Lam(variable) | View::Fix(variable)) = binder else {
            unreachable!("only a binder has a scope");
        };
        depth += 1;
        meanings[variable.index()] = forest.variable(depth, arity);
        tasks.extend([
            TranslationTask::Abstract {
                binder,
                is_applied: arguments > 0,
            },
            TranslationTask::Visit(graph.body(variable), arguments.saturating_sub(1)),
        ]);
    }
    Ok(CompactTranslation {
        forest,
        root: built[0],
        least_unrepeated,
    })
}

/// The bird that the lambda of `variable` is.
fn as_bird(graph: &Graph, variable: Variable) -> Option<Bird> {
    const LONGEST_BIRD: usize = 14;
    // Arrays, since this is asked of every lambda.
    let (mut tokens, mut length) = ([Token::Lam; LONGEST_BIRD], 0);
    let (mut binders, mut lambdas) = ([variable; LONGEST_BIRD], 0);
    let (mut pending, mut waiting) = ([Expr::from(View::Lam(variable)); LONGEST_BIRD + 1], 1);
    while waiting > 0 {
        waiting -= 1;
        let token = tokens.get_mut(length)?;
        match pending[waiting].view() {
            // In every bird but the dodo, all the lambdas come first.
            View::Lam(binder) if lambdas == length => {
                (binders[lambdas], pending[waiting]) = (binder, graph.body(binder));
                (lambdas, waiting) = (lambdas + 1, waiting + 1);
            }
            View::App(at) => {
                [pending[waiting + 1], pending[waiting]] = graph.applications[at];
                (*token, waiting) = (Token::App, waiting + 2);
            }
            View::Var(used) => {
                *token = Token::Var(
                    binders[..lambdas]
                        .iter()
                        .rev()
                        .position(|binder| *binder == used)? as u32,
                );
            }
            _ => return None,
        }
        length += 1;
    }
    Family::Birb
        .members()
        .find(|bird| *bird.definition() == tokens[..length])
}

/// The Church numeral that the lambda of `function` is.
fn as_numeral(graph: &Graph, function: Variable) -> Option<u32> {
    let View::Lam(start) = graph.body(function).view() else {
        return None;
    };
    let (mut body, mut count) = (graph.body(start), 0);
    while let Some([head, rest]) = graph.split(body)
        && head.view() == View::Var(function)
    {
        (body, count) = (rest, count + 1);
    }
    (body.view() == View::Var(start)).then_some(count)
}
