//! Splits a term into top-level definitions, by floating closed functions outward.
//!
//! ```text
//! λa.let k = λx.x x in (fix r.λy.r (k y)) (k a)      becomes      main a = f1 (f2 a)
//!                                                                 f1 a = f1 (f2 a)
//!                                                                 f2 a = a a
//! ```
//!
//! A function moves if it uses no parameter of the lambdas around it, and it is shared, recursive, repeated or
//! large. A computation never moves out of a lambda, since its result would then stay in memory.

use rustc_hash::FxHashMap;

use super::atoms::{Atom, Atoms};
use super::tuning::{LARGE_FUNCTION_NODES, REPEATED_FUNCTION_NODES};
use crate::budget;
use crate::error::Result;
use crate::ir::{Expr, Graph, Place, Variable, View};
use crate::optimise::integers::as_primitive;
use crate::optimise::is_value;
use crate::primitives::{self, Primitive};

pub struct Definition {
    pub value: Expr,
    /// The primitive that this defines, if the library exports no name for it.
    pub primitive: Option<Primitive>,
}

pub struct Program {
    pub graph: Graph,
    /// `main`, and then the other definitions in the order in which they are first mentioned.
    pub definitions: Vec<Definition>,
}

/// The depth that stands for "depends on nothing outside itself".
const NOTHING: u32 = u32::MAX;

/// What is known of a term once all its parts have been seen.
#[derive(Clone, Copy)]
struct Summary {
    /// The depth of the outermost lambda or local `let` outside the term whose variable the term uses.
    parameter: u32,
    /// The depth of the outermost `fix` outside the term whose variable the term uses.
    recursion: u32,
    size: usize,
    /// A number that all equal terms share.
    identity: u32,
}

/// A node, with the identities of its children. Equal terms have equal keys.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    /// A variable, as a de Bruijn index.
    Local(u32),
    /// A constant, or the variable of a top-level `let`.
    Leaf(Expr),
    Lambda(u32),
    Fix(u32),
    Call(u32, u32),
}

#[derive(Default)]
struct Survey {
    identities: FxHashMap<Key, u32>,
    /// The summaries of the values that use no parameter outside themselves.
    movable: FxHashMap<Expr, Summary>,
    /// For each identity of such a value, how often the value occurs.
    counts: FxHashMap<u32, usize>,
}

impl Survey {
    fn leaf(&mut self, key: Key, size: usize) -> Summary {
        let next = self.identities.len() as u32;
        let identity = *self.identities.entry(key).or_insert(next);
        Summary {
            parameter: NOTHING,
            recursion: NOTHING,
            size,
            identity,
        }
    }

    /// Summarises every part of `root`, which is the value of a top-level `let`, or the scope of them all.
    fn visit(&mut self, graph: &Graph, root: Expr, atoms: &Atoms) -> Result<()> {
        // The depth of each binder that is in scope, and whether it is a `fix`.
        let mut binders: FxHashMap<Variable, (u32, bool)> = FxHashMap::default();
        // The variables of the `let`s whose values are movable.
        let mut named: FxHashMap<Variable, Summary> = FxHashMap::default();
        let (mut pending, mut results, mut depth) =
            (vec![(root, None, false)], Vec::<Summary>::new(), 0);
        while let Some((expr, bound_value, is_done)) = pending.pop() {
            budget::tick()?;
            let summary = match (expr.view(), is_done) {
                (View::Lam(variable) | View::Fix(variable), false) => {
                    binders.insert(variable, (depth, expr.as_lambda().is_none()));
                    let value = bound_value.and_then(|value| self.movable.get(&value));
                    named.extend(value.map(|value| (variable, Summary { size: 1, ..*value })));
                    depth += 1;
                    pending.extend([
                        (expr, bound_value, true),
                        (graph.body(variable), None, false),
                    ]);
                    continue;
                }
                (View::App(at), false) => {
                    let [function, argument] = graph.applications[at];
                    let value = function.as_lambda().map(|_| argument);
                    pending.extend([
                        (expr, None, true),
                        (function, value, false),
                        (argument, None, false),
                    ]);
                    continue;
                }
                (View::Lam(_) | View::Fix(_), true) => {
                    depth -= 1;
                    let body = results.pop().expect("the body has been visited");
                    let key = if expr.as_lambda().is_some() {
                        Key::Lambda
                    } else {
                        Key::Fix
                    };
                    let outside = |used: u32| if used < depth { used } else { NOTHING };
                    Summary {
                        parameter: outside(body.parameter),
                        recursion: outside(body.recursion),
                        ..self.leaf(key(body.identity), body.size + 1)
                    }
                }
                (View::App(_), true) => {
                    let [function, argument] =
                        [(); 2].map(|()| results.pop().expect("both have been visited"));
                    Summary {
                        parameter: function.parameter.min(argument.parameter),
                        recursion: function.recursion.min(argument.recursion),
                        ..self.leaf(
                            Key::Call(function.identity, argument.identity),
                            function.size + argument.size + 1,
                        )
                    }
                }
                (View::Var(variable), _) if let Some(&(level, is_fix)) = binders.get(&variable) => {
                    let local = self.leaf(Key::Local(depth - level), 1);
                    match named.get(&variable) {
                        Some(value) if value.recursion == NOTHING => *value,
                        Some(value) => Summary {
                            recursion: value.recursion,
                            ..local
                        },
                        None if is_fix => Summary {
                            recursion: level,
                            ..local
                        },
                        None => Summary {
                            parameter: level,
                            ..local
                        },
                    }
                }
                _ => self.leaf(
                    Key::Leaf(expr),
                    match atoms.get(expr) {
                        Some(Atom::Text(bytes)) => bytes.len(),
                        Some(Atom::Numeral(value)) => 2 * value.to_string().len(),
                        Some(Atom::Integer(value)) => 2 * format!("{value:+}").len(),
                        _ => 1,
                    },
                ),
            };
            let is_candidate = bound_value.is_none() && summary.size > 1 && is_value(graph, expr);
            if is_candidate && summary.parameter == NOTHING {
                self.movable.insert(expr, summary);
                *self.counts.entry(summary.identity).or_default() += 1;
            }
            results.push(summary);
        }
        Ok(())
    }
}

struct Extractor<'a> {
    program: Program,
    atoms: &'a mut Atoms,
    survey: Survey,
    /// The value of each variable whose `let` or `fix` has moved to the top level.
    moved: FxHashMap<Variable, Expr>,
    /// The index of the definition for each value that has one.
    by_value: FxHashMap<Expr, usize>,
    /// The same by identity, for the values that may be merged with their equals.
    by_identity: FxHashMap<u32, usize>,
}

pub fn extract(graph: Graph, atoms: &mut Atoms) -> Result<Program> {
    let (mut survey, mut moved, mut value) = (Survey::default(), FxHashMap::default(), graph.root);
    while let Some((name, bound)) = graph.as_let(value) {
        survey.visit(&graph, bound, atoms)?;
        moved.insert(name, bound);
        value = graph.body(name);
    }
    survey.visit(&graph, value, atoms)?;
    let mut extractor = Extractor {
        program: Program {
            graph,
            definitions: Vec::new(),
        },
        atoms,
        survey,
        moved,
        by_value: FxHashMap::default(),
        by_identity: FxHashMap::default(),
    };
    extractor.define(value);
    let mut finished = 0;
    while finished < extractor.program.definitions.len() {
        extractor.finish(finished)?;
        finished += 1;
    }
    Ok(extractor.program)
}

impl Extractor<'_> {
    /// Returns the atom that names `value`, and adds a definition for `value` if it has none yet.
    fn define(&mut self, value: Expr) -> Expr {
        let definitions = &mut self.program.definitions;
        let closed = self
            .survey
            .movable
            .get(&value)
            .filter(|it| it.recursion == NOTHING);
        let index = *self.by_value.entry(value).or_insert_with(|| match closed {
            Some(summary) => *self
                .by_identity
                .entry(summary.identity)
                .or_insert(definitions.len()),
            None => definitions.len(),
        });
        if index == definitions.len() {
            definitions.push(Definition {
                value,
                primitive: as_primitive(value),
            });
        }
        self.atoms.expr(Atom::Defined(index))
    }

    /// Replaces the parts of the definition at `index` that move out of it by their names.
    fn finish(&mut self, index: usize) -> Result<()> {
        let Definition {
            mut value,
            primitive,
        } = self.program.definitions[index];
        // A function may take along the names of the recursions around it, if those are definitions too.
        let mut may_use_recursions = true;
        if let Some(primitive) = primitive {
            value = self
                .program
                .graph
                .add_term(&primitives::definitions()?[primitive as usize]);
        } else if let View::Fix(name) = value.view() {
            may_use_recursions = is_value(&self.program.graph, value);
            self.moved.insert(name, value);
            value = self.program.graph.body(name);
        }
        self.program.graph.root = value;
        let mut pending = vec![(Place::Root, may_use_recursions)];
        while let Some((place, may_use_recursions)) = pending.pop() {
            budget::tick()?;
            let graph = &mut self.program.graph;
            let expr = *graph.at(place);
            let movable = |value: Expr| {
                let summary = self.survey.movable.get(&value);
                summary.filter(|it| may_use_recursions || it.recursion == NOTHING)
            };
            if let Some((name, value)) = graph.as_let(expr).filter(|it| movable(it.1).is_some()) {
                self.moved.insert(name, value);
                *graph.at(place) = graph.body(name);
                pending.push((place, may_use_recursions));
                continue;
            }
            // The lambdas that a function starts with stay together, as its parameters.
            let is_parameter = match place {
                Place::Root => expr == value,
                Place::Body(_) => expr.as_lambda().is_some(),
                _ => false,
            };
            let deserves_name = |summary: &Summary| match expr.view() {
                View::Fix(_) => true,
                View::Lam(_) if summary.size >= LARGE_FUNCTION_NODES => true,
                _ => {
                    summary.size >= REPEATED_FUNCTION_NODES
                        && self.survey.counts[&summary.identity] > 1
                }
            };
            let moves = as_primitive(expr).is_some()
                || !is_parameter && movable(expr).is_some_and(deserves_name);
            let named = expr
                .as_variable()
                .and_then(|name| self.moved.get(&name).copied());
            match (named.or(moves.then_some(expr)), expr.view()) {
                (Some(value), _) => *self.program.graph.at(place) = self.define(value),
                (_, View::Lam(variable)) => {
                    pending.push((Place::Body(variable), may_use_recursions))
                }
                (_, View::Fix(variable)) => pending.push((Place::Body(variable), false)),
                (_, View::App(at)) => {
                    let scope = graph.applications[at][0].as_lambda().map(Place::Body);
                    let parts = [
                        Place::Argument(at as u32),
                        scope.unwrap_or(Place::Function(at as u32)),
                    ];
                    pending.extend(parts.map(|part| (part, may_use_recursions)));
                }
                _ => {}
            }
        }
        self.program.definitions[index].value = self.program.graph.root;
        Ok(())
    }
}
