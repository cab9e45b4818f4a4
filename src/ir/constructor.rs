//! Recognises constructors and data among the lambdas of a graph.
//!
//! The constructor `λh t n c.c h t` has four lambdas, but a program calls it with two arguments, the fields
//! `h` and `t`, and stores the result. So it is faster to compile it as a function of arity 2 that returns
//! the closure `λn c.c h t`.

use super::{Expr, Graph, Variable, View};

/// The number of times that each variable is used in a graph. A count stops at `u16::MAX`.
pub struct Occurrences(Vec<u16>);

impl Occurrences {
    pub fn count(graph: &Graph) -> Self {
        Self::count_in(graph, [graph.root])
    }

    /// Counts the uses in the terms `roots` of `graph`.
    pub fn count_in(graph: &Graph, roots: impl IntoIterator<Item = Expr>) -> Self {
        let mut counts = vec![0_u16; graph.bodies.len()];
        for root in roots {
            for variable in graph.walk(root).filter_map(Expr::as_variable) {
                counts[variable.index()] = counts[variable.index()].saturating_add(1);
            }
        }
        Self(counts)
    }

    /// Whether `variable` is used exactly `count` times. The answer is `false` if the count is not known,
    /// because it overflowed or because the variable was made after the counting.
    pub fn are_exactly(&self, variable: Variable, count: usize) -> bool {
        count < u16::MAX.into()
            && self
                .0
                .get(variable.index())
                .is_some_and(|found| usize::from(*found) == count)
    }
}

impl Graph {
    /// The parameters of the lambdas that `expr` starts with: `a` and `b` for `λa b.f (λc.c)`.
    pub fn leading_lambdas(&self, expr: Expr) -> impl Iterator<Item = Variable> + Clone {
        std::iter::successors(expr.as_lambda(), |variable| {
            self.body(*variable).as_lambda()
        })
    }

    /// If the body of `binder` is `let a = … in let b = … in B`, returns `b`, whose body is `B`. If the body is no
    /// `let`, returns `binder`.
    pub fn innermost_let(&self, mut binder: Variable) -> Variable {
        while let Some((name, _)) = self.as_let(self.body(binder)) {
            binder = name;
        }
        binder
    }

    /// The function and argument of each application from `expr` down to its head. For `f a b`, these are
    /// `[f a, b]` and then `[f, a]`.
    pub fn spine(&self, expr: Expr) -> impl Iterator<Item = [Expr; 2]> + Clone {
        std::iter::successors(self.split(expr), |[function, _]| self.split(*function))
    }

    /// If `lambda` is a constructor, returns how many of its leading parameters are fields: 2 for
    /// `λh t n c.c h t`.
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

    /// Whether `lambda` is data, such as `λn c.c head tail`: one parameter is the head of its body, and no
    /// parameter is used anywhere else.
    pub fn is_data(&self, lambda: Expr, occurrences: &Occurrences) -> bool {
        self.chosen_by(lambda).is_some_and(|(chosen, _)| {
            let mut parameters = self.leading_lambdas(lambda).enumerate();
            parameters
                .all(|(nth, variable)| occurrences.are_exactly(variable, (nth == chosen).into()))
        })
    }

    /// If the head of the body under the leading lambdas is one of their parameters, returns that parameter's
    /// position and the body. For `λa b.b x`, these are 1 and `b x`.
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
