//! A term that is ready to be recognised: its graph, and the means to evaluate its closed parts.

use super::iteration::restore_numerals;
use super::tuning::{BASIC_STEPS, LEAST_SHARED_STEPS, LONGEST_CALL, SHARED_STEPS_PER_NODE};
use crate::error::Result;
use crate::ir::{Expr, Graph, Variable, View};
use crate::optimise::integers::{
    ByNeedEvaluator, ClosedTerms, GraphFacts, as_primitive, replace_definitions,
};
use crate::optimise::{graph_of, with_explicit_recursion};
use crate::term::{Term, Token};

pub struct Analysis {
    pub graph: Graph,
    pub facts: GraphFacts,
    closed: ClosedTerms,
    /// The steps that evaluations may still take beyond [`BASIC_STEPS`] each.
    shared_steps: usize,
}

impl Analysis {
    pub fn of(term: Term) -> Result<Self> {
        let mut graph = graph_of(&term.tokens)?;
        drop(term);
        // Lambda text has no way to write the combinators of other languages.
        graph.visit_places(|graph, place| {
            if let View::Constant(Token::Combinator(bird)) = graph.at(place).view()
                && !bird.is_birb()
            {
                graph.graft(place, bird.definition());
            }
        });
        let mut graph = with_explicit_recursion(graph)?;
        graph.has_primitives = replace_definitions(&mut graph)?.1;
        if graph.has_primitives {
            // The helpers that only the primitives used are dead now.
            graph = with_explicit_recursion(graph)?;
        }
        restore_numerals(&mut graph);
        let facts = GraphFacts::with_definitions(&mut graph)?;
        Ok(Self {
            closed: ClosedTerms::find(&graph, &facts),
            shared_steps: LEAST_SHARED_STEPS + SHARED_STEPS_PER_NODE * graph.size(),
            graph,
            facts,
        })
    }

    /// The value of `expr`, if `expr` is the variable of a `let`.
    pub fn value_of(&self, expr: Expr) -> Option<Expr> {
        let variable = expr.as_variable()?;
        let value = (*self.facts.meanings.get(variable.index())?)?;
        (value.view() != View::Fix(variable)).then_some(value)
    }

    /// Whether `expr` is the variable of a lambda that is no `let`.
    pub fn is_parameter(&self, expr: Expr) -> bool {
        expr.as_variable()
            .is_some_and(|name| self.facts.meanings[name.index()].is_none())
    }

    /// Returns `expr`, or its value if it is the variable of a `let`, provided that this term is closed.
    pub fn as_closed(&self, expr: Expr) -> Option<Expr> {
        let term = self.value_of(expr).unwrap_or(expr);
        (self.closed.has(term) || as_primitive(term).is_some()).then_some(term)
    }

    /// Stops counting `term` as closed, because it has been changed. It is then neither named nor evaluated.
    pub fn forget(&mut self, term: Expr) {
        self.closed.remove(term);
    }

    /// Whether `call` gives a function that the program defines fewer arguments than it has parameters, even
    /// with `more` arguments after its own. Then `call` is no data that those arguments take apart.
    pub fn lacks_arguments(&self, call: Expr, more: usize) -> bool {
        let calls = self.graph.spine(call).take(LONGEST_CALL).zip(1..);
        let (head, given) = calls
            .last()
            .map_or((call, 0), |([head, _], given)| (head, given));
        let meaning = head
            .as_variable()
            .and_then(|name| *self.facts.meanings.get(name.index())?);
        let function = match meaning.unwrap_or(head).view() {
            View::Fix(name) => self.graph.body(name),
            view => view.into(),
        };
        // Bracket abstraction can leave `let`s between the parameters.
        let next = |parameter: &Variable| {
            self.graph
                .body(self.graph.innermost_let(*parameter))
                .as_lambda()
        };
        (std::iter::successors(function.as_lambda(), next))
            .nth(given + more)
            .is_some()
    }

    /// Runs `work` with a new evaluator, which has a limit on its steps.
    pub fn evaluate<T>(
        &mut self,
        work: impl FnOnce(&mut ByNeedEvaluator) -> Option<T>,
    ) -> Option<T> {
        let allowed = BASIC_STEPS + self.shared_steps / 2;
        self.facts.steps_left = allowed;
        let result = self.facts.attempt(&self.graph, allowed, work);
        self.shared_steps -= (allowed - self.facts.steps_left).saturating_sub(BASIC_STEPS);
        result
    }
}
