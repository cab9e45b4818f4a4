//! Turner's bracket abstraction, with every bird that makes the result shorter.
//!
//! An application is kept in the form `prefix function argument`, where the *prefix* is a closed tree of
//! birds that passes the variables on to the function and the argument. Each variable that is removed adds a
//! bird or two to the prefix:
//!
//! ```text
//! λx y.f x y (g x y)
//! λx.🦢 (f x) (g x)      after removing y; the prefix is 🦢
//! 🪽 🦢 f g              after removing x; the prefix is 🪽 🦢
//! ```
//!
//! So the birds for one application grow in proportion to the number of variables that pass through it. With
//! only S and K they would grow with the square of that number.
//!
//! An η-step must not change the normal form. So where a lambda that is not applied becomes a tree M that is
//! not known to be a function, the result is `🐧 🐦 M`, which reduces to `λx.M x`.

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

/// Returns a tree equal to `🐧 outer inner`, which is `λx.outer (inner x)`. It uses 🕊 or 🦅 where that saves
/// birds.
fn compose(forest: &mut Forest, outer: BirdTree, inner: BirdTree) -> BirdTree {
    if outer == Bird::B.into() {
        return forest.apply(Bird::DOVE, [inner]);
    }
    // If `outer` is `🐧 (a b)` or `🕊 a b`, then `🐧 outer` equals the shorter `🦅 a b`.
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

/// Returns a tree equal to `🕊 prefix function argument`, which is `λx.prefix function (argument x)`. It uses
/// 🦅 where that saves a bird.
fn dove(forest: &mut Forest, prefix: BirdTree, function: BirdTree, argument: BirdTree) -> BirdTree {
    match forest.split(prefix) {
        // `🕊 (🕊 a) f g` and the shorter `🦅 a f g` are both `λx y.a f (g x y)`.
        Some((head, inner)) if head == Bird::DOVE.into() => {
            forest.apply(Bird::EAGLE, [inner, function, argument])
        }
        _ => forest.apply(Bird::DOVE, [prefix, function, argument]),
    }
}

/// Returns a tree that, given the arguments `a` and `b`, reduces to `tree b a`. That is `🦩 tree`, unless a
/// shorter tree does the same: 🐧 with its first two arguments swapped is 🦚.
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

/// An entry on the explicit stack of [`to_tree`]. Tasks take their operands from a second stack, `built`, and
/// push their results there.
enum TranslationTask {
    /// Translates the expression, and pushes its tree. The number is how many arguments the expression is
    /// applied to.
    Visit(Expr, u32),
    /// Translates the body of the `let` that binds this variable. The tree for the variable's value is on top
    /// of the stack `built`. The number is how many arguments the whole `let` is applied to.
    Bind(Variable, u32),
    /// Removes the variable of `binder`, the innermost lambda or `fix`, from the tree on top of the stack
    /// `built`. If `is_applied` is false, the result must be recognisably a function, so that the normal form
    /// keeps its lambda.
    Abstract { binder: View, is_applied: bool },
    /// Finishes a `fix r.B`, by applying the fixed-point combinator 🦤 to the tree for `λr.B` on top of the
    /// stack `built`. The number is how many lambdas B starts with.
    Tie(u32),
    /// Pops a function and then an argument from the stack `built`, and pushes their application.
    Apply,
}

pub struct CompactTranslation {
    pub forest: Forest,
    pub root: BirdTree,
    /// The size, in birds, of the smallest closed function that was larger than `repeat_size`, and so was not
    /// copied to its uses. Any larger `repeat_size` below this size would give the same tree, so the caller
    /// can skip it.
    pub least_unrepeated: u32,
}

/// Translates `graph` to a tree of birds without variables. If the value of a `let` is a closed function of
/// at most `repeat_size` birds, it is copied to each use, instead of being passed there as a variable.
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
                // The body of a `let` runs only once, so lifting a computation out of it adds no sharing, and
                // is always allowed.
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

/// If the lambda that binds `variable` is exactly the definition of a bird, returns that bird. For example,
/// `λa b.a` gives 🐥.
fn as_bird(graph: &Graph, variable: Variable) -> Option<Bird> {
    const LONGEST_BIRD: usize = 14;
    // This function is called for every lambda, so it uses fixed arrays and allocates nothing.
    let (mut tokens, mut length) = ([Token::Lam; LONGEST_BIRD], 0);
    let (mut binders, mut lambdas) = ([variable; LONGEST_BIRD], 0);
    let (mut pending, mut waiting) = ([Expr::from(View::Lam(variable)); LONGEST_BIRD + 1], 1);
    while waiting > 0 {
        waiting -= 1;
        let token = tokens.get_mut(length)?;
        match pending[waiting].view() {
            // Lambdas are accepted only at the start of the term. Every bird has all its lambdas there except
            // 🦤, which this function therefore does not recognise.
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

/// If the lambda that binds `function` is a Church numeral, returns its value. For example, `λf x.f (f x)`
/// gives 2.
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
