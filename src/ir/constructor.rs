//! Telling constructors from other functions.
//!
//! `λh t n c.c h t` has four lambdas, but it is called with two arguments, and the result is kept.
//! It pays to treat it as a function of its fields that returns a closure.

use super::{Expr, Graph, Variable, View};

/// How often each variable occurs, saturating.
pub struct Occurrences(Vec<u8>);

impl Occurrences {
    pub fn count(graph: &Graph) -> Self {
        let mut counts = vec![0_u8; graph.bodies.len()];
        for part in graph.walk(graph.root) {
            if let View::Var(variable) = part.view() {
                counts[variable.index()] = counts[variable.index()].saturating_add(1);
            }
        }
        Self(counts)
    }
}

impl Graph {
    pub fn leading_lambdas(&self, mut expr: Expr) -> Vec<Variable> {
        let mut variables = Vec::new();
        while let View::Lam(variable) = expr.view() {
            variables.push(variable);
            expr = self.body(variable);
        }
        variables
    }

    /// If the lambdas of these `variables` are a constructor, how many of them are its fields.
    pub fn constructor_fields(
        &self,
        variables: &[Variable],
        occurrences: &Occurrences,
    ) -> Option<usize> {
        let uses = |variable: &Variable| usize::from(occurrences.0[variable.index()]);
        let is_data = |part: &Expr| match part.view() {
            View::Lam(_) => self.chosen_by(&self.leading_lambdas(*part)).is_some(),
            view => matches!(view, View::Var(_) | View::Constant(_)),
        };
        let (chosen, parts) = self.chosen_by(variables)?;
        let only_chooses = variables[chosen..].iter().map(uses).sum::<usize>() == 1;
        let last_field = variables[..chosen]
            .iter()
            .rposition(|variable| uses(variable) > 0)?;
        (only_chooses && parts.iter().all(is_data)).then_some(last_field + 1)
    }

    /// If the body of these lambdas applies one of their variables: which one, and to what.
    fn chosen_by(&self, variables: &[Variable]) -> Option<(usize, Vec<Expr>)> {
        let mut head = self.body(*variables.last()?);
        let mut arguments = Vec::new();
        while let Some([function, argument]) = self.split(head) {
            arguments.push(argument);
            head = function;
        }
        Some((
            variables
                .iter()
                .position(|variable| View::Var(*variable) == head.view())?,
            arguments,
        ))
    }
}
