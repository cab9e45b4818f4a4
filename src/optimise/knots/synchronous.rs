//! Decides whether a knot may be tied: no recursive function in it may write list cells faster than it reads
//! them. The check is a symbolic execution. Any other data with fields, such as a binary digit of an integer,
//! counts as a list cell here.
//!
//! A recursive function is *synchronous* if, whenever it puts n list cells in front of a recursive call, it
//! has moved at least n list cells further into each of its data arguments. `map`, `zip-with` and binary
//! addition are synchronous. So is `filter`, which only reads faster than it writes. These are not:
//!
//! ```text
//! twice s    = s (λh t.cons h (cons h (twice t)))       writes two list cells for each that it reads
//! append a b = a (λh t _.cons h (append t b)) b         writes without moving into b
//! from n     = cons n (from (next n))                   writes without reading anything
//! ```
//!
//! If a knot runs only synchronous functions, each function that reads the knot stays a fixed number of list
//! cells behind the one that writes it. Each item is also at most a fixed number of list cells deeper than
//! the data that it was made from. So the tied knot keeps only a few such items alive, whereas the unfolded
//! knot keeps a copy of the stream for each item so far.
//!
//! The check runs the knot's code on [unknown data](super::symbolic), and follows every branch. It assumes
//! that the arguments and results of recursive functions are Scott-encoded data, which calls one of its
//! arguments with its fields, and that a value from outside the knot is a list if only its heads and tails are
//! taken. A knot is not tied if the check runs out of steps, meets a call of an unknown function, or finds
//! that the knot maps over an endless list of its own, as in `s = cons (map f ones) (map g s)`.

use rustc_hash::FxHashSet;

use super::symbolic::{ByNameEnvironment, ByNameEvaluator, StuckHead, Symbol, SymbolId};
use crate::ir::{Graph, Occurrences, Variable, View};
use crate::optimise::tuning::{KNOT_STEPS, LOOKAHEAD};

/// A call of a recursive function whose body is being checked.
struct RecursiveCall<'a> {
    /// The symbol that the function's name is bound to in its own body. A call through this symbol is a
    /// recursive call.
    itself: SymbolId,
    arguments: &'a [SymbolId],
    /// The indices in `arguments` of the arguments that change from one recursive call to the next. In
    /// `map f list`, `list` changes and `f` does not.
    varying: &'a [usize],
    /// Whether the call may read an endless list that takes no space, with no other argument to set the pace.
    reads_endlessly: bool,
    /// The state of the check at the place where this call was made.
    branch: CheckedBranch<'a>,
}

/// The state of the check on one branch of a knot's code: what has happened between the start of the knot and
/// the term that is being checked.
#[derive(Clone, Copy, Default)]
struct CheckedBranch<'a> {
    /// How many list cells this branch has written around the term that is being checked: 2 at `x` in
    /// `cons a (cons b x)`.
    cells: usize,
    nesting: usize,
    innermost_call: Option<&'a RecursiveCall<'a>>,
    /// The unknown data `d`, if the term being checked is an argument of `d`, as in `d (λh t.B)`. The term's
    /// parameters, here `h` and `t`, then stand for fields of `d`.
    subject: Option<SymbolId>,
    /// Whether the term being checked is an argument of unknown data, and another argument follows it, as for
    /// `f` in `d f x`. If `d` is really a Church numeral, it passes `x` through `f` any number of times.
    has_next_argument: bool,
    /// The parameter `r` in `d (λr z.z h r) x`, where `d` is unknown. If `d` is a Church numeral, it can put
    /// any number of list cells in front of `x`. So the check fails if it finds `r` as a field of a list
    /// cell.
    repeatable: Option<SymbolId>,
    /// Whether the term being checked is a list that does not depend on the knot, and is only read in step
    /// with it, as `from 0` is in `zip-with f knot (from 0)`. Such a list may write list cells without
    /// reading any.
    is_read_in_step: bool,
}

/// Checks whether knots are synchronous. Its private methods return `None` if the knot is not synchronous, or
/// cannot be shown to be.
pub struct Checker<'g> {
    evaluator: ByNameEvaluator<'g>,
    occurrences: Occurrences,
    /// The recursive functions that have been shown to be synchronous on any arguments, and need no second
    /// check.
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
        // One knot may use only half of the remaining steps, so that some are left for later knots.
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
        // The knot's own name was bound to unknown data, which is valid only if the knot evaluates to data.
        // So the check fails if it evaluates to any other lambda.
        if let StuckHead::Lambda(parameter, _) = self.evaluator.head(body, &mut Vec::new())? {
            let value = View::Lam(parameter).into();
            self.evaluator
                .graph
                .is_data(value, &self.occurrences)
                .then_some(())?;
        }
        self.value(body, CheckedBranch::default())
    }

    /// Checks every branch that evaluating `symbol` can take, and then checks the fields of the resulting
    /// value in the same way.
    fn value(&mut self, mut symbol: SymbolId, mut branch: CheckedBranch) -> Option<()> {
        branch.nesting = Some(branch.nesting + 1).filter(|nesting| *nesting < LOOKAHEAD)?;
        // `last` and `before_last` are the last two parameters of the value that its body uses. In a list
        // cell, such as `λz.z h t`, `last` is the parameter `z` that the body calls.
        let (mut arguments, mut last, mut before_last) = (Vec::new(), None, None);
        let subject = loop {
            match self.evaluator.head(symbol, &mut arguments)? {
                StuckHead::Outside => return Some(()),
                // This lambda is a finished value, and not a case of some data or the result of a recursive
                // function. Its calls share only the thunks that it captures, so only those are checked.
                StuckHead::Lambda(parameter, around)
                    if branch.subject.is_none() && branch.innermost_call.is_none() =>
                {
                    let captures = self
                        .evaluator
                        .captures(View::Lam(parameter).into(), around)?;
                    return captures
                        .into_iter()
                        .try_for_each(|it| self.value(it, branch));
                }
                StuckHead::Lambda(parameter, around) => {
                    let field = self.evaluator.add(Symbol::Unknown(branch.subject));
                    if !self.occurrences.are_exactly(parameter, 0) {
                        before_last = last.replace((field, parameter));
                    }
                    let body = self.evaluator.enter(parameter, field, around);
                    symbol = self.evaluator.add(body);
                }
                StuckHead::Recursion(function, around, name) => {
                    self.call(function, around, name, &mut arguments, branch)?;
                    break self.evaluator.add(Symbol::Unknown(None));
                }
                // A primitive's result counts as unknown data, and not as written list cells. An integer is
                // evaluated in full, so each copy of an unfolded knot would keep all of it alive too.
                StuckHead::Primitive(count) => {
                    let mut operands = arguments.split_off(arguments.len().checked_sub(count)?);
                    self.generalise(&mut operands, &[0, 1][..count], branch)?;
                    break self.evaluator.add(Symbol::Unknown(None));
                }
                StuckHead::Unknown(data) if branch.repeatable == Some(data) => return None,
                StuckHead::Unknown(data) => break data,
            }
        };
        let is_cell = last.is_some_and(|(field, parameter)| {
            field == subject && self.occurrences.are_exactly(parameter, 1)
        });
        let parameter = before_last
            .map(|(field, _)| field)
            .filter(|_| branch.has_next_argument);
        let inside = CheckedBranch {
            subject: Some(subject),
            repeatable: branch.repeatable.or(parameter).filter(|_| is_cell),
            is_read_in_step: false,
            ..branch
        };
        for (nth_from_end, argument) in arguments.into_iter().enumerate() {
            let has_next_argument = !is_cell && nth_from_end > 0;
            // `λh t.t (λa b.…)` has the shape of a list cell too, but it takes `t` apart. Its argument is a
            // function that handles a case, and not a field, so no list cell is counted.
            let cells = branch.cells + usize::from(is_cell && !self.is_function(argument));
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

    /// Whether `symbol` is a lambda that is not data. `λa b.f a` is such a lambda, and `λz.z h t` is not.
    fn is_function(&self, symbol: SymbolId) -> bool {
        matches!(self.evaluator.symbols[symbol], Symbol::Term(expr, _)
            if expr.as_lambda().is_some() && !self.evaluator.graph.is_data(expr, &self.occurrences))
    }

    /// Checks a call of the `fix` that binds `function`, and pops the function's arguments off `stack`.
    /// `name` is the symbol through which the `fix` was reached. A first call has its body checked, and a
    /// recursive call is compared with the first by [`Self::next_call`].
    fn call(
        &mut self,
        function: Variable,
        around: ByNameEnvironment,
        name: SymbolId,
        stack: &mut Vec<SymbolId>,
        branch: CheckedBranch,
    ) -> Option<()> {
        let graph = self.evaluator.graph;
        let parameters = Vec::from_iter(graph.leading_lambdas(graph.body(function)));
        if stack.is_empty() {
            // A function without arguments is a case of the data that is being taken apart, as `f` is in
            // `list f`. So it is called with that data's fields.
            let field = |_| self.evaluator.add(Symbol::Unknown(branch.subject));
            stack.extend(parameters.iter().map(field));
        }
        let rest = stack
            .len()
            .checked_sub(parameters.len())
            .filter(|_| !parameters.is_empty())?;
        let mut arguments = Vec::from_iter(stack.drain(rest..).rev());
        let mut calls =
            std::iter::successors(branch.innermost_call, |call| call.branch.innermost_call);
        if let Some(earlier) = calls.find(|call| call.itself == name) {
            self.generalise(&mut arguments, earlier.varying, branch)?;
            return self.next_call(earlier, &arguments, branch.cells - earlier.branch.cells);
        }
        let varying = self.varying_positions(function, &parameters)?;
        let definition = View::Fix(function).into();
        let itself = self.evaluator.add(Symbol::Term(definition, around));
        let (mut has_endless_argument, mut reads_knot) = (false, false);
        for &nth in &varying {
            reads_knot |= self.evaluator.holds_data(arguments[nth])?;
            has_endless_argument |= self.evaluator.may_be_endless(arguments[nth])?;
        }
        let reads_endlessly = has_endless_argument && !reads_knot;
        self.generalise(&mut arguments, &varying, branch)?;
        let is_general = varying.len() == parameters.len()
            && !reads_endlessly
            && !branch.is_read_in_step
            && self.evaluator.captures(definition, around)?.is_empty();
        if is_general && self.checked.contains(&function) {
            return Some(());
        }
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
            reads_endlessly,
            branch,
        };
        let inside = CheckedBranch {
            cells: branch.cells,
            nesting: branch.nesting,
            innermost_call: Some(&call),
            ..CheckedBranch::default()
        };
        self.value(body, inside)?;
        self.checked.extend(is_general.then_some(function));
        Some(())
    }

    /// The indices of the `parameters` that the recursive `function` does not pass on unchanged in every call
    /// of itself. For `map f list`, which calls `map f tail`, that is only the index of `list`.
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

    /// Checks separately each of the `arguments` whose index is in `varying`, and then replaces it by unknown
    /// data. One check of the called function's body then covers every value that the argument can have.
    fn generalise(
        &mut self,
        arguments: &mut [SymbolId],
        varying: &[usize],
        branch: CheckedBranch,
    ) -> Option<()> {
        let mut reads_knot = branch.is_read_in_step;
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
                    ..branch
                };
                self.value(arguments[nth], apart)?;
                arguments[nth] = self.evaluator.add(Symbol::Unknown(None));
            }
        }
        Some(())
    }

    /// Checks a recursive call with `arguments`, made after the function has written `cells` list cells since
    /// the `earlier` call. If it has written any, each argument must either be at least `cells` fields deep
    /// inside the earlier argument, or be a constant that holds no unknown data.
    fn next_call(
        &mut self,
        earlier: &RecursiveCall,
        arguments: &[SymbolId],
        cells: usize,
    ) -> Option<()> {
        if cells == 0 || earlier.branch.is_read_in_step {
            return Some(());
        }
        // The function would write its argument out as list cells, which the knot would then keep alive.
        if earlier.reads_endlessly {
            return None;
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
