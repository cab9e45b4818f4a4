//! Linked closures: keeps the size of the bytecode linear when many variables pass through many lambdas.
//!
//! An ordinary closure is flat: it captures every free variable of its body. So n nested closures, whose
//! innermost body uses a variable from each of them, take about n² words. This pass rewrites each *wide*
//! lambda, which is one with more than [`MAX_CAPTURES`] captures, to take those variables as parameters
//! instead. If `λz.B` is wide, and uses `x` and `y`:
//!
//! ```text
//! λx.… λy.… λz.B
//!
//! becomes   λx.let p = λc.c x in … λy.let q = λc.p c y in … q (λx y.λz.B)
//! ```
//!
//! `p` and `q` are *links*. A link is defined wherever some of the variables are bound, and passes the
//! variables of the previous link and then its own to a function `c`. The closures in between capture only
//! the newest link. That link keeps alive exactly the variables that they would have captured, so nothing
//! lives longer.
//!
//! A *row* is a run of binders with nothing between them, such as `λa b c.` or `fix f.λa.`. No link is put
//! inside a row, so every function keeps its arity.

use rustc_hash::FxHashMap;

use crate::ir::{Expr, Graph, Place, Variable, View};

/// The most variables that a lambda may capture directly in a term that is narrowed. A lambda with more gets
/// them through [`Link`]s.
const MAX_CAPTURES: usize = 32;

/// The definition `let name = λc.previous c values…`. It calls `c` with the variables of all earlier links,
/// followed by `values`. The first link has no `previous`, and is `λc.c values…`.
struct Link {
    name: Variable,
    previous: Option<Variable>,
    values: Vec<Variable>,
}

/// Where a variable is bound. A row of consecutive lambdas, such as `λa b c.`, counts as one place, so that
/// no `let` is put between them and the function keeps its arity.
#[derive(Clone, Copy)]
struct BindingPlace {
    depth: u32,
    /// The last variable of the row of lambdas, which identifies the row: `c` for `λa b c.B`.
    row: Variable,
}

#[derive(Default)]
struct NarrowingPlan {
    origins: Vec<Option<BindingPlace>>,
    /// For each row of lambdas, given by its last variable: the links to define at the start of its body, in
    /// the order in which they were made.
    links: FxHashMap<Variable, Vec<Link>>,
    /// For each row of lambdas that captures too many variables: the last [`Link`] that supplies those
    /// variables, and the variables in the order in which the link passes them.
    wide_rows: FxHashMap<Variable, (Variable, Vec<Variable>)>,
}

/// The variables of the consecutive binders that `expr` starts with: `f`, `a` and `b` for `fix f.λa b.B`.
/// Only the first binder may be a `fix`.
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

    /// Finds the lambdas that capture too many variables, and plans their links. The term is not changed yet.
    fn make(&mut self, graph: &mut Graph) {
        enum Task {
            /// Visit an expression. The flag says that it has an argument. A single lambda with an argument
            /// is a `let`, and has no closure.
            Visit(Expr, bool),
            /// Finish a row of lambdas after its body. The fields are the row's last variable, the index in
            /// `free` at which its free variables start, and whether the row is a closure rather than a
            /// `let`.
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
                    // Only a closure removes its own variables from `free`. The variable of a `let` stays
                    // there until the enclosing closure removes it.
                    if is_closure {
                        let mut captures = free.split_off(start);
                        captures.retain(|variable| self.origin(*variable).depth < depth);
                        captures.sort_unstable_by_key(|variable| {
                            (self.origin(*variable).depth, variable.index())
                        });
                        captures.dedup();
                        if captures.len() > MAX_CAPTURES {
                            captures = vec![self.add_links(graph, row, captures)];
                        }
                        free.extend(captures);
                    }
                    depth -= 1;
                }
            }
        }
    }

    /// Plans the links that supply `captures` to the row of lambdas `row`, one link for each row that binds
    /// some of them, and returns the last link. `captures` must be sorted from the outermost binder to the
    /// innermost.
    fn add_links(&mut self, graph: &mut Graph, row: Variable, captures: Vec<Variable>) -> Variable {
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
        self.wide_rows.insert(row, (last, captures));
        last
    }

    /// Rewrites the graph as planned: defines the links, and gives each wide lambda its captures as
    /// parameters.
    fn carry_out(mut self, graph: &mut Graph) {
        enum Task {
            Visit(Place),
            /// On leaving a rewritten lambda, set the variable's entry in `renamed` back to this earlier
            /// value.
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
            if let Some((last, captures)) = self.wide_rows.remove(&row) {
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
