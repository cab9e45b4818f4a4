//! Keeps the code linear when many variables pass through many lambdas.
//!
//! A closure holds exactly the variables that it uses. So n nested lambdas, whose innermost body
//! uses all n variables, take n² words. Here a lambda that would capture too many gets them as
//! parameters instead, from a *chain* that gains a link wherever some of them are bound:
//!
//! ```text
//! λx.let p = λc.c x in … λy.let q = λc.p c y in … q (λx y.λz.…)
//! ```
//!
//! The closures in between capture only the newest link, and it holds just what they would have.

use rustc_hash::FxHashMap;

use crate::ir::{Expr, Graph, Place, Variable, View};

const MAX_CAPTURES: usize = 32;

/// A variable that stands for `λc.previous c values…`.
struct Link {
    name: Variable,
    previous: Option<Variable>,
    values: Vec<Variable>,
}

/// Where a variable is bound. A row of lambdas counts as one place, so that it keeps its arity.
#[derive(Clone, Copy)]
struct BindingPlace {
    depth: u32,
    /// The last variable of the row.
    row: Variable,
}

#[derive(Default)]
struct NarrowingPlan {
    origins: Vec<Option<BindingPlace>>,
    /// For each row, the links to define in its body, oldest first.
    links: FxHashMap<Variable, Vec<Link>>,
    /// For each row that is too wide: its chain's last link, and what that gives, in order.
    chains: FxHashMap<Variable, (Variable, Vec<Variable>)>,
}

/// The variables of the row of binders that `expr` starts with. A `fix` starts a row.
fn row_of(graph: &Graph, expr: Expr) -> Vec<Variable> {
    match expr.view() {
        View::Fix(own_name) => [own_name]
            .into_iter()
            .chain(graph.leading_lambdas(graph.body(own_name)))
            .collect(),
        _ => graph.leading_lambdas(expr).collect(),
    }
}

pub fn narrow(graph: &mut Graph) {
    let mut plan = NarrowingPlan::default();
    plan.make(graph);
    plan.carry_out(graph);
}

impl NarrowingPlan {
    fn origin(&self, variable: Variable) -> BindingPlace {
        self.origins[variable.index()].expect("a variable is bound before it is used")
    }

    fn make(&mut self, graph: &mut Graph) {
        enum Task {
            /// With whether it is applied. Such a lambda is a `let`, and has no closure.
            Visit(Expr, bool),
            /// The row, where its free variables start, and whether it may be given a chain.
            Close(Variable, usize, bool),
        }
        self.origins = vec![None; graph.bodies.len()];
        let (mut free, mut depth) = (Vec::new(), 0);
        let mut tasks = vec![Task::Visit(graph.root, false)];
        while let Some(task) = tasks.pop() {
            match task {
                Task::Visit(expr, is_applied) => match expr.view() {
                    View::Var(variable) => free.push(variable),
                    View::App(at) => {
                        let [function, argument] = graph.applications[at];
                        tasks.extend([Task::Visit(argument, false), Task::Visit(function, true)]);
                    }
                    View::Lam(_) | View::Fix(_) => {
                        let variables = row_of(graph, expr);
                        let row = variables[variables.len() - 1];
                        depth += 1;
                        for variable in &variables {
                            self.origins[variable.index()] = Some(BindingPlace { depth, row });
                        }
                        let is_closure = !is_applied || variables.len() > 1;
                        tasks.extend([
                            Task::Close(row, free.len(), is_closure),
                            Task::Visit(graph.body(row), false),
                        ]);
                    }
                    _ => {}
                },
                Task::Close(row, start, is_closure) => {
                    for link in self.links.get(&row).into_iter().flatten() {
                        free.extend(link.previous);
                    }
                    // A `let` leaves its own variable in the list, for the closure around it to drop.
                    if is_closure {
                        let mut captures = free.split_off(start);
                        captures.retain(|variable| self.origin(*variable).depth < depth);
                        captures.sort_unstable_by_key(|variable| {
                            (self.origin(*variable).depth, variable.index())
                        });
                        captures.dedup();
                        if captures.len() > MAX_CAPTURES {
                            captures = vec![self.add_chain(graph, row, captures)];
                        }
                        free.extend(captures);
                    }
                    depth -= 1;
                }
            }
        }
    }

    /// Returns the last link. The captures go from the outside in.
    fn add_chain(&mut self, graph: &mut Graph, row: Variable, captures: Vec<Variable>) -> Variable {
        let together: Vec<&[Variable]> = captures
            .chunk_by(|a, b| self.origin(*a).row == self.origin(*b).row)
            .collect();
        let mut previous = None;
        for values in together {
            let (name, origin) = (graph.variable(), self.origin(values[0]));
            self.origins.push(Some(origin));
            self.links.entry(origin.row).or_default().push(Link {
                name,
                previous,
                values: values.to_vec(),
            });
            previous = Some(name);
        }
        let last = previous.expect("a wide closure captures something");
        self.chains.insert(row, (last, captures));
        last
    }

    fn carry_out(mut self, graph: &mut Graph) {
        enum Task {
            Visit(Place),
            /// The variable goes back to standing for this one.
            Restore(Variable, Expr),
        }
        let mut renamed = vec![Expr::UNSET; graph.bodies.len()];
        let current = |renamed: &[Expr], variable: Variable| match renamed[variable.index()] {
            Expr::UNSET => View::Var(variable).into(),
            parameter => parameter,
        };
        let mut tasks = vec![Task::Visit(Place::Root)];
        while let Some(task) = tasks.pop() {
            let mut place = match task {
                Task::Visit(place) => place,
                Task::Restore(variable, meaning) => {
                    renamed[variable.index()] = meaning;
                    continue;
                }
            };
            let expr = *graph.at(place);
            match expr.view() {
                View::Var(variable) => *graph.at(place) = current(&renamed, variable),
                View::App(at) => tasks.extend(
                    [Place::Argument(at as u32), Place::Function(at as u32)].map(Task::Visit),
                ),
                _ => {}
            }
            let Some(row) = row_of(graph, expr).pop() else {
                continue;
            };
            if let Some((last, captures)) = self.chains.remove(&row) {
                let [function_place, argument_place] = graph.open_application(place);
                *graph.at(function_place) = current(&renamed, last);
                place = argument_place;
                for variable in captures {
                    let parameter = graph.variable();
                    *graph.at(place) = View::Lam(parameter).into();
                    place = Place::Body(parameter);
                    let before = std::mem::replace(
                        &mut renamed[variable.index()],
                        View::Var(parameter).into(),
                    );
                    tasks.push(Task::Restore(variable, before));
                }
                *graph.at(place) = expr;
            }
            let (body, mut place) = (graph.body(row), Place::Body(row));
            for Link {
                name,
                previous,
                values,
            } in self.links.remove(&row).unwrap_or_default()
            {
                let consumer = graph.variable();
                let parts = previous
                    .map(|link| current(&renamed, link))
                    .into_iter()
                    .chain([View::Var(consumer).into()]);
                let call = parts
                    .chain(values.iter().map(|value| View::Var(*value).into()))
                    .reduce(|function, argument| graph.app(function, argument));
                graph.bodies[consumer.index()] = call.expect("a link calls its consumer");
                *graph.at(place) = graph.app(View::Lam(name).into(), View::Lam(consumer).into());
                place = Place::Body(name);
            }
            *graph.at(place) = body;
            tasks.push(Task::Visit(place));
        }
    }
}
