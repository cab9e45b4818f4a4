//! The rule for tying a knot: no recursion in it may write cells faster than it reads them.
//!
//! A recursive function is *synchronous* if, between one call and the next, it goes at least as many cells
//! further into each of its data arguments as it puts in front of that next call. `map`, `zip-with` and
//! binary addition are synchronous, and so is `filter`, which only reads faster. These are not:
//!
//! ```text
//! twice s    = s (λh t.cons h (cons h (twice t)))       writes two cells for one
//! append a b = a (λh t _.cons h (append t b)) b         writes while b waits
//! from n     = cons n (from (next n))                   reads nothing
//! ```
//!
//! If a knot runs only synchronous recursions, each reader stays a fixed number of cells behind the writer,
//! and each item is at most a fixed number of cells deeper than the data that it was made from. So the tied
//! knot holds a few such items, where the unfolded one holds a copy of the stream for each item so far.
//!
//! The check follows every branch of the knot's code, on [unknown data](super::symbolic). It takes the
//! arguments and results of recursive functions to be data, which calls one of its arguments with its fields.

use rustc_hash::FxHashSet;

use super::symbolic::{ByNameEnvironment, ByNameEvaluator, StuckHead, Symbol, SymbolId};
use crate::ir::{Graph, Occurrences, Variable, View};
use crate::optimise::tuning::{KNOT_STEPS, LOOKAHEAD};

/// A call of a recursive function whose body is being checked.
struct RecursiveCall<'a> {
    /// What the function's own name stands for in that body.
    itself: SymbolId,
    arguments: &'a [SymbolId],
    /// The positions of the arguments that change from call to call.
    varying: &'a [usize],
    /// The path that led to the call.
    path: CheckedBranch<'a>,
}

/// What lies between the knot and the place that is being checked.
#[derive(Clone, Copy, Default)]
struct CheckedBranch<'a> {
    /// How many cells have been written.
    cells: usize,
    nesting: usize,
    innermost_call: Option<&'a RecursiveCall<'a>>,
    /// The data that is being taken apart, so that any parameters here are its fields.
    subject: Option<SymbolId>,
    /// Whether that data has a further argument, which a Church numeral would pass to this one.
    has_next_argument: bool,
    /// The parameter that would get that argument. A cell that holds it could be written many times over.
    repeatable: Option<SymbolId>,
    /// Whether this is a list that is only read in step with the knot, so that it may have any length.
    is_read_in_step: bool,
}

/// Its methods give `None` where the rule is broken, or cannot be shown to hold.
pub struct Checker<'g> {
    evaluator: ByNameEvaluator<'g>,
    occurrences: Occurrences,
    /// The recursive functions that are known to be synchronous on any arguments.
    checked: FxHashSet<Variable>,
}

impl<'g> Checker<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let mut evaluator = ByNameEvaluator::new(graph);
        evaluator.steps_left = KNOT_STEPS + graph.size();
        Self {
            evaluator,
            occurrences: Occurrences::count(graph),
            checked: FxHashSet::default(),
        }
    }

    pub fn is_synchronous(&mut self, knot: Variable) -> bool {
        // One knot may take half of the steps that are left, so that it leaves some for the next.
        let kept = self.evaluator.steps_left / 2;
        self.evaluator.steps_left -= kept;
        let verdict = self.knot(knot);
        self.evaluator.steps_left += kept;
        verdict.is_some()
    }

    fn knot(&mut self, knot: Variable) -> Option<()> {
        let next_copy = self.evaluator.add(Symbol::Unknown(None));
        let body = self.evaluator.enter(knot, next_copy, None);
        let body = self.evaluator.add(body);
        // The next copy has been taken for data, so this one must be data too.
        if let StuckHead::Lambda(parameter, _) = self.evaluator.head(body, &mut Vec::new())? {
            let value = View::Lam(parameter).into();
            self.evaluator
                .graph
                .is_data(value, &self.occurrences)
                .then_some(())?;
        }
        self.value(body, CheckedBranch::default())
    }

    /// Checks everything that evaluating a symbol can lead to, and then evaluating the parts of its value.
    fn value(&mut self, mut symbol: SymbolId, mut path: CheckedBranch) -> Option<()> {
        path.nesting = Some(path.nesting + 1).filter(|nesting| *nesting < LOOKAHEAD)?;
        // The last two parameters that are used. In a cell, such as `λh t z.z h t`, the last is the head.
        let (mut arguments, mut last, mut before_last) = (Vec::new(), None, None);
        let subject = loop {
            match self.evaluator.head(symbol, &mut arguments)? {
                StuckHead::Outside => return Some(()),
                // A finished value shares only the thunks that it has captured, whatever its body does.
                StuckHead::Lambda(parameter, around)
                    if path.subject.is_none() && path.innermost_call.is_none() =>
                {
                    let captures = self
                        .evaluator
                        .captures(View::Lam(parameter).into(), around)?;
                    return captures.into_iter().try_for_each(|it| self.value(it, path));
                }
                StuckHead::Lambda(parameter, around) => {
                    let field = self.evaluator.add(Symbol::Unknown(path.subject));
                    if !self.occurrences.are_exactly(parameter, 0) {
                        before_last = last.replace((field, parameter));
                    }
                    let body = self.evaluator.enter(parameter, field, around);
                    symbol = self.evaluator.add(body);
                }
                StuckHead::Recursion(function, around, name) => {
                    self.call(function, around, name, &mut arguments, path)?;
                    break self.evaluator.add(Symbol::Unknown(None));
                }
                // An integer is evaluated whole, so each copy of an unfolded knot would hold all of it too.
                StuckHead::Primitive(count) => {
                    let mut operands = arguments.split_off(arguments.len().checked_sub(count)?);
                    self.generalise(&mut operands, &[0, 1][..count], path)?;
                    break self.evaluator.add(Symbol::Unknown(None));
                }
                StuckHead::Unknown(data) if path.repeatable == Some(data) => return None,
                StuckHead::Unknown(data) => break data,
            }
        };
        let is_cell = last.is_some_and(|(field, parameter)| {
            field == subject && self.occurrences.are_exactly(parameter, 1)
        });
        let parameter = before_last
            .map(|(field, _)| field)
            .filter(|_| path.has_next_argument);
        let inside = CheckedBranch {
            subject: Some(subject),
            repeatable: path.repeatable.or(parameter).filter(|_| is_cell),
            is_read_in_step: false,
            ..path
        };
        for (nth_from_end, argument) in arguments.into_iter().enumerate() {
            let has_next_argument = !is_cell && nth_from_end > 0;
            // `λh t.t (λa b.…)` looks like a cell too, but its argument is a case and no field.
            let cells = path.cells + usize::from(is_cell && !self.is_function(argument));
            self.value(
                argument,
                CheckedBranch {
                    cells,
                    has_next_argument,
                    ..inside
                },
            )?;
        }
        Some(())
    }

    /// Whether a symbol is a lambda that does more than hand its fields to one of its parameters.
    fn is_function(&self, symbol: SymbolId) -> bool {
        matches!(self.evaluator.symbols[symbol], Symbol::Term(expr, _)
            if expr.as_lambda().is_some() && !self.evaluator.graph.is_data(expr, &self.occurrences))
    }

    /// Checks a call of a recursive function that was reached through `name`, and takes the function's
    /// arguments off the `stack`.
    fn call(
        &mut self,
        function: Variable,
        around: ByNameEnvironment,
        name: SymbolId,
        stack: &mut Vec<SymbolId>,
        path: CheckedBranch,
    ) -> Option<()> {
        let graph = self.evaluator.graph;
        let parameters = Vec::from_iter(graph.leading_lambdas(graph.body(function)));
        if stack.is_empty() {
            // As a case of some data, the function gets the fields.
            let field = |_| self.evaluator.add(Symbol::Unknown(path.subject));
            stack.extend(parameters.iter().map(field));
        }
        let rest = stack
            .len()
            .checked_sub(parameters.len())
            .filter(|_| !parameters.is_empty())?;
        let mut arguments = Vec::from_iter(stack.drain(rest..).rev());
        let mut calls = std::iter::successors(path.innermost_call, |call| call.path.innermost_call);
        if let Some(earlier) = calls.find(|call| call.itself == name) {
            self.generalise(&mut arguments, earlier.varying, path)?;
            return self.next_call(earlier, &arguments, path.cells - earlier.path.cells);
        }
        let varying = self.varying_positions(function, &parameters)?;
        self.generalise(&mut arguments, &varying, path)?;
        let definition = View::Fix(function).into();
        let is_general = varying.len() == parameters.len()
            && !path.is_read_in_step
            && self.evaluator.captures(definition, around)?.is_empty();
        if is_general && self.checked.contains(&function) {
            return Some(());
        }
        let itself = self.evaluator.add(Symbol::Term(definition, around));
        let mut body = self.evaluator.enter(function, itself, around);
        for (&parameter, &argument) in parameters.iter().zip(&arguments) {
            if let Symbol::Term(_, environment) = body {
                body = self.evaluator.enter(parameter, argument, environment);
            }
        }
        let (body, arguments, varying) = (self.evaluator.add(body), &arguments[..], &varying[..]);
        let call = RecursiveCall {
            itself,
            arguments,
            varying,
            path,
        };
        let inside = CheckedBranch {
            cells: path.cells,
            nesting: path.nesting,
            innermost_call: Some(&call),
            ..CheckedBranch::default()
        };
        self.value(body, inside)?;
        self.checked.extend(is_general.then_some(function));
        Some(())
    }

    /// The positions of the parameters that a function does not always hand on to itself unchanged.
    fn varying_positions(
        &mut self,
        function: Variable,
        parameters: &[Variable],
    ) -> Option<Vec<usize>> {
        let graph = self.evaluator.graph;
        let mut times_unchanged = vec![0; parameters.len()];
        for part in graph.walk(graph.body(function)) {
            self.evaluator.step()?;
            let calls = graph.spine(part).take(parameters.len()).enumerate();
            if let Some((nth, [head, _])) = calls.last()
                && head.as_variable() == Some(function)
                && graph.split(part)?[1].as_variable() == Some(parameters[nth])
            {
                times_unchanged[nth] += 1;
            }
        }
        let varies = |nth: &usize| {
            !self
                .occurrences
                .are_exactly(function, times_unchanged[*nth])
        };
        Some((0..parameters.len()).filter(varies).collect())
    }

    /// Checks each argument at a `varying` position by itself, and puts unknown data in its place.
    fn generalise(
        &mut self,
        arguments: &mut [SymbolId],
        varying: &[usize],
        path: CheckedBranch,
    ) -> Option<()> {
        let mut reads_knot = path.is_read_in_step;
        for &nth in varying {
            reads_knot |= self.evaluator.holds_data(arguments[nth])?;
        }
        for &nth in varying {
            if let Symbol::Term(..) = self.evaluator.symbols[arguments[nth]] {
                let is_read_in_step = reads_knot && !self.evaluator.holds_data(arguments[nth])?;
                let apart = CheckedBranch {
                    is_read_in_step,
                    has_next_argument: false,
                    repeatable: None,
                    ..path
                };
                self.value(arguments[nth], apart)?;
                arguments[nth] = self.evaluator.add(Symbol::Unknown(None));
            }
        }
        Some(())
    }

    /// Compares a function's call of itself with the `earlier` call, since which it has written `cells` cells.
    fn next_call(
        &mut self,
        earlier: &RecursiveCall,
        arguments: &[SymbolId],
        cells: usize,
    ) -> Option<()> {
        if cells == 0 || earlier.path.is_read_in_step {
            return Some(());
        }
        for (nth, (&old, &new)) in earlier.arguments.iter().zip(arguments).enumerate() {
            let whole = |part: &SymbolId| match self.evaluator.symbols[*part] {
                Symbol::Unknown(whole) => whole,
                Symbol::Term(..) => None,
            };
            let has_advanced = std::iter::successors(Some(new), whole)
                .skip(cells)
                .any(|it| it == old);
            let is_constant = !earlier.varying.contains(&nth) && !self.evaluator.holds_data(old)?;
            (has_advanced || is_constant).then_some(())?;
        }
        (!earlier.varying.is_empty() && !self.evaluator.holds_data(earlier.itself)?).then_some(())
    }
}
