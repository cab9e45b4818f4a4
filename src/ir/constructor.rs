//! Telling constructors from other functions.
//!
//! `λh t n c.c h t` has four lambdas, but it is called with two arguments, and the result is kept.
//! It pays to treat it as a function of its fields that returns a closure.

use super::{Expr, Graph, Variable, View};

/// How often each variable occurs, saturating.
pub struct Occurrences(Vec<u16>);

impl Occurrences {
    pub fn count(graph: &Graph) -> Self {
        let mut counts = vec![0_u16; graph.bodies.len()];
        for variable in graph.walk(graph.root).filter_map(Expr::as_variable) {
            counts[variable.index()] = counts[variable.index()].saturating_add(1);
        }
        Self(counts)
    }

    pub fn are_exactly(&self, variable: Variable, count: usize) -> bool {
        count < u16::MAX.into()
            && self
                .0
                .get(variable.index())
                .is_some_and(|found| usize::from(*found) == count)
    }
}

impl Graph {
    pub fn leading_lambdas(&self, expr: Expr) -> impl Iterator<Item = Variable> + Clone {
        std::iter::successors(expr.as_lambda(), |variable| {
            self.body(*variable).as_lambda()
        })
    }

    /// The applications from `expr` down to its head: each one's function and argument.
    pub fn spine(&self, expr: Expr) -> impl Iterator<Item = [Expr; 2]> + Clone {
        std::iter::successors(self.split(expr), |[function, _]| self.split(*function))
    }

    /// If `lambda` is a constructor, how many of its leading lambdas are its fields.
    pub fn constructor_fields(&self, lambda: Expr, occurrences: &Occurrences) -> Option<usize> {
        let is_data = |[_, part]: [Expr; 2]| match part.view() {
            View::Lam(_) => self.chosen_by(part).is_some(),
            view => matches!(view, View::Var(_) | View::Constant(_)),
        };
        let (chosen, body) = self.chosen_by(lambda)?;
        let mut fields = None;
        for (nth, variable) in self.leading_lambdas(lambda).enumerate() {
            if nth < chosen && !occurrences.are_exactly(variable, 0) {
                fields = Some(nth + 1);
            } else if nth >= chosen && !occurrences.are_exactly(variable, (nth == chosen).into()) {
                return None;
            }
        }
        fields.filter(|_| self.spine(body).all(is_data))
    }

    /// Whether `lambda` uses its parameters only to apply one of them, as `λn c.c head tail` does.
    pub fn is_data(&self, lambda: Expr, occurrences: &Occurrences) -> bool {
        self.chosen_by(lambda).is_some_and(|(chosen, _)| {
            let mut parameters = self.leading_lambdas(lambda).enumerate();
            parameters
                .all(|(nth, variable)| occurrences.are_exactly(variable, (nth == chosen).into()))
        })
    }

    /// If the body of these leading lambdas applies one of their variables: which one, and that body.
    fn chosen_by(&self, lambda: Expr) -> Option<(usize, Expr)> {
        let body = self.body(self.leading_lambdas(lambda).last()?);
        let head = self
            .spine(body)
            .last()
            .map_or(body, |[head, _]| head)
            .as_variable()?;
        Some((
            self.leading_lambdas(lambda)
                .position(|variable| variable == head)?,
            body,
        ))
    }
}
