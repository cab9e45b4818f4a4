//! Undoes inlining: finds where a term is the body of a function of the library, with other terms in place of
//! the function's parameters.
//!
//! ```text
//! foldl (λdone item z.z item done) nil (f x)      becomes      reverse (f x)
//! ```
//!
//! The function's definition is the *pattern*, and its parameters are *holes*. The pattern is reduced, as far
//! as is needed for it to look like the program, because the program may have had the function's helpers
//! inlined too. The program is not reduced, but the matcher looks through its `let`s. So a match proves that
//! the term is equal to the call, up to β-steps.

use rustc_hash::{FxHashMap, FxHashSet};

use super::analysis::Analysis;
use super::forms::{Form, Forms};
use super::library::{Function, StandardLibrary};
use super::tuning::MATCHING_STEPS;
use crate::ir::{Expr, Occurrences, Place, Variable, View};
use crate::optimise::integers::as_primitive;

/// A term that is a call of a function of the library.
pub struct FoundCall {
    pub arguments: Vec<Expr>,
    /// The `let`s inside the term, outermost first. The arguments may use them.
    pub lets: Vec<(Variable, Expr)>,
    /// The variables of the `let`s whose values were part of the function's body, and are no longer needed.
    pub absorbed: Vec<Variable>,
}

/// The index in `Matcher::bindings` of the newest binding of a pattern's environment.
type Environment = Option<usize>;

/// A part of the pattern.
#[derive(Clone, Copy)]
enum Pattern {
    /// A term of the library's graph.
    Term(Expr, Environment),
    /// The function's parameter with this number.
    Hole(usize),
    /// The parameter of a lambda of the pattern, which was matched with the program's lambda of this variable.
    Parameter(Variable),
}

/// A term of the program, and the place that holds it. The place tells the uses of one variable apart.
#[derive(Clone, Copy)]
struct Subject(Expr, Place);

pub struct Matcher<'a> {
    library: &'a StandardLibrary,
    program: &'a mut Analysis,
    forms: &'a mut Forms,
    steps_left: usize,
    bindings: Vec<(Variable, Pattern, Environment)>,
    /// Each part of the pattern that has yet to be matched, with its arguments (the last first) and its subject.
    pending: Vec<(Pattern, Vec<Pattern>, Subject)>,
    holes: Vec<Option<Expr>>,
    lets: Vec<(Variable, Expr)>,
    /// The program's variables that disappear with the match, each with the uses that the match has covered.
    /// They are the parameters of matched lambdas, and the variables of `let`s that were looked through.
    covered: FxHashMap<Variable, FxHashSet<Place>>,
    /// The lambdas and applications of the program that were matched with the pattern's own.
    matched: Vec<Expr>,
}

impl<'a> Matcher<'a> {
    pub fn new(
        library: &'a StandardLibrary,
        program: &'a mut Analysis,
        forms: &'a mut Forms,
    ) -> Self {
        Self {
            library,
            program,
            forms,
            steps_left: 0,
            bindings: Vec::new(),
            pending: Vec::new(),
            holes: Vec::new(),
            lets: Vec::new(),
            covered: FxHashMap::default(),
            matched: Vec::new(),
        }
    }

    /// Matches the application `expr`, which is at `place`, with the body of `function`.
    pub fn find(
        &mut self,
        function: &Function,
        (expr, place): (Expr, Place),
        occurrences: &Occurrences,
    ) -> Option<FoundCall> {
        self.steps_left = MATCHING_STEPS;
        self.bindings.clear();
        self.lets.clear();
        self.covered.clear();
        self.matched.clear();
        self.holes = vec![None; function.arity];
        let holes = (0..function.arity).rev().map(Pattern::Hole).collect();
        self.pending = vec![(
            Pattern::Term(function.term, None),
            holes,
            Subject(expr, place),
        )];
        while let Some((pattern, arguments, subject)) = self.pending.pop() {
            self.reduce(pattern, arguments, subject)?;
        }
        // A use that the match has not covered lies in an argument, or outside the term.
        let is_gone = |(variable, uses): (&Variable, &FxHashSet<Place>)| {
            occurrences.are_exactly(*variable, uses.len())
        };
        self.covered.iter().all(is_gone).then_some(())?;
        // The value of a `let` may have been matched twice, and no part of it may be passed twice.
        let arguments: Vec<Expr> = self.holes.iter().copied().collect::<Option<_>>()?;
        for argument in arguments.iter().filter(|it| it.as_variable().is_none()) {
            (!self.matched.contains(argument)).then_some(())?;
            self.matched.push(*argument);
        }
        let mut seen = FxHashSet::default();
        self.lets
            .retain(|(name, _)| !self.covered.contains_key(name) && seen.insert(*name));
        Some(FoundCall {
            arguments,
            lets: std::mem::take(&mut self.lets),
            absorbed: self.covered.keys().copied().collect(),
        })
    }

    fn form_in_program(&mut self, expr: Expr) -> Option<Form> {
        let trie = &self.library.trie;
        (self.forms).find(self.program, expr, &mut |from, letter| {
            trie.find(from, letter)
        })
    }

    /// Reduces `pattern`, applied to `arguments`, until its head can be matched with the head of `subject`.
    /// The arguments are then added to `self.pending`.
    fn reduce(
        &mut self,
        mut pattern: Pattern,
        mut arguments: Vec<Pattern>,
        subject: Subject,
    ) -> Option<()> {
        let library = &self.library.analysis;
        loop {
            self.steps_left = self.steps_left.checked_sub(1)?;
            let (term, environment) = match pattern {
                Pattern::Term(term, environment) => (term, environment),
                Pattern::Hole(nth) => {
                    let count = arguments.len();
                    let Subject(head, _) = self.take_arguments(arguments, subject)?;
                    // `f false true` is no negation if `f` takes three arguments.
                    (count == 0 || !self.program.lacks_arguments(head, count)).then_some(())?;
                    return self.fill(nth, head);
                }
                Pattern::Parameter(variable) => {
                    let Subject(head, place) = self.take_arguments(arguments, subject)?;
                    self.covered.entry(variable).or_default().insert(place);
                    return (head.as_variable() == Some(variable)).then_some(());
                }
            };
            let form = library
                .as_closed(term)
                .and_then(|term| self.library.forms.found(term));
            if form.is_some()
                && let Some(head) = self.head_of(subject.0, arguments.len())
                && self.form_in_program(head) == form
            {
                return self.take_arguments(arguments, subject).map(drop);
            }
            pattern = match term.view() {
                View::App(at) => {
                    let [function, argument] = library.graph.applications[at];
                    arguments.push(Pattern::Term(argument, environment));
                    Pattern::Term(function, environment)
                }
                View::Lam(parameter) => match arguments.pop() {
                    Some(argument) => self.enter(parameter, argument, environment),
                    None => return self.match_lambda(parameter, environment, subject),
                },
                View::Var(variable) => {
                    let mut inner = std::iter::successors(environment, |at| self.bindings[*at].2);
                    let value = match inner.find(|at| self.bindings[*at].0 == variable) {
                        Some(at) => self.bindings[at].1,
                        None => Pattern::Term(library.value_of(term)?, None),
                    };
                    if self.are_local_functions(value, subject.0, arguments.len()) {
                        let head = self.take_arguments(arguments, subject)?;
                        self.pending.push((value, Vec::new(), head));
                        return Some(());
                    }
                    value
                }
                _ => {
                    let primitive = as_primitive(term).filter(|it| !it.is_recursive())?;
                    Pattern::Term(library.facts.definitions[primitive as usize], None)
                }
            };
        }
    }

    /// Whether both the pattern `function` and the head of `call`, before its last `count` arguments, are
    /// lambdas with free variables. Forms cannot compare such functions, so they are matched with each other.
    fn are_local_functions(&self, function: Pattern, call: Expr, count: usize) -> bool {
        let is_local = |analysis: &Analysis, term: Expr| {
            term.as_lambda().is_some() && analysis.as_closed(term).is_none()
        };
        let value = self
            .head_of(call, count)
            .and_then(|head| self.program.value_of(head));
        count > 0
            && matches!(function, Pattern::Term(term, _) if is_local(&self.library.analysis, term))
            && value.is_some_and(|value| is_local(self.program, value))
    }

    fn enter(&mut self, parameter: Variable, argument: Pattern, around: Environment) -> Pattern {
        self.bindings.push((parameter, argument, around));
        Pattern::Term(
            self.library.analysis.graph.body(parameter),
            Some(self.bindings.len() - 1),
        )
    }

    fn match_lambda(
        &mut self,
        parameter: Variable,
        around: Environment,
        subject: Subject,
    ) -> Option<()> {
        let variable = self.look_through(subject)?.as_lambda()?;
        self.covered.entry(variable).or_default();
        let body = self.enter(parameter, Pattern::Parameter(variable), around);
        let subject = Subject(self.program.graph.body(variable), Place::Body(variable));
        self.pending.push((body, Vec::new(), subject));
        Some(())
    }

    /// Fills a hole with `expr`. A hole that occurs again must get the same variable or an equal constant.
    fn fill(&mut self, nth: usize, expr: Expr) -> Option<()> {
        let first = *self.holes[nth].get_or_insert(expr);
        let is_same = first == expr
            || (self.form_in_program(first))
                .is_some_and(|form| self.form_in_program(expr) == Some(form));
        is_same.then_some(())
    }

    /// The term that `expr` applies to its last `count` arguments, looking through `let`s.
    fn head_of(&self, mut expr: Expr, mut count: usize) -> Option<Expr> {
        let graph = &self.program.graph;
        for _ in 0..self.steps_left {
            expr = match graph.as_let(expr) {
                Some((name, _)) => graph.body(name),
                None if count == 0 => return Some(expr),
                None if let Some(value) = self.program.value_of(expr) => value,
                None => {
                    count -= 1;
                    graph.split(expr)?[0]
                }
            };
        }
        None
    }

    /// Pairs each of the `arguments` with an argument of `subject`, and returns the head that is left.
    fn take_arguments(&mut self, arguments: Vec<Pattern>, mut subject: Subject) -> Option<Subject> {
        for argument in arguments {
            let View::App(at) = self.look_through(subject)?.view() else {
                return None;
            };
            let [function, given] = self.program.graph.applications[at];
            self.pending.push((
                argument,
                Vec::new(),
                Subject(given, Place::Argument(at as u32)),
            ));
            subject = Subject(function, Place::Function(at as u32));
        }
        Some(subject)
    }

    /// Goes from a `let` to its scope, and from the variable of a `let` to its value, until it finds another
    /// kind of term.
    fn look_through(&mut self, Subject(mut expr, mut place): Subject) -> Option<Expr> {
        loop {
            self.steps_left = self.steps_left.checked_sub(1)?;
            if let Some((name, value)) = self.program.graph.as_let(expr) {
                self.lets.push((name, value));
                (expr, place) = (self.program.graph.body(name), Place::Body(name));
            } else if let Some((name, value)) = expr.as_variable().zip(self.program.value_of(expr))
            {
                self.covered.entry(name).or_default().insert(place);
                expr = value;
            } else {
                return Some(*self.matched.push_mut(expr));
            }
        }
    }
}
