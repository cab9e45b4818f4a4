//! Runs the start of a [knot](super::knots), to see how fast it unfolds.
//!
//! This is a plain call-by-need evaluator on a little fuel. It reads the knot's normal form breadth
//! first, so that no endless part starves the rest. It only gives advice: no result depends on it.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::tuning::{MAX_TRIAL_FACTOR, TOTAL_TRIAL_STEPS, TRIAL_STEPS_PER_SQUARE, UNFOLDINGS};
use crate::ir::{Expr, Graph, Variable, View};

type CellId = usize;
/// The newest binding in scope, as a position in [`Trial::bindings`].
type Environment = Option<usize>;

#[derive(Clone, Copy)]
enum Cell {
    Suspended(Expr, Environment),
    Running,
    Function(Variable, Environment),
    /// A variable that reading made, or with `is_unknown` one from outside the knot.
    Neutral {
        is_unknown: bool,
    },
    Stuck {
        function: CellId,
        argument: CellId,
        is_unknown: bool,
    },
}

enum Frame {
    Argument(CellId),
    Update(CellId),
}

pub struct Trials<'g> {
    graph: &'g Graph,
    /// The value of each `let` and `fix`.
    definitions: FxHashMap<Variable, Expr>,
    steps_left: usize,
}

struct Trial<'a> {
    trials: &'a Trials<'a>,
    knot: Variable,
    cells: Vec<Cell>,
    bindings: Vec<(Variable, CellId, Environment)>,
    outside: FxHashMap<Variable, CellId>,
    steps: usize,
    /// The steps that had been taken at each unfolding.
    unfoldings: Vec<usize>,
}

impl<'g> Trials<'g> {
    pub fn new(graph: &'g Graph) -> Self {
        let definition = |part: Expr| match part.view() {
            View::Fix(variable) => Some((variable, part)),
            _ => graph.as_let(part),
        };
        let definitions = graph.walk(graph.root).filter_map(definition).collect();
        Self {
            graph,
            definitions,
            steps_left: TOTAL_TRIAL_STEPS,
        }
    }

    /// Whether the copies of this knot pile up from the start, each one close behind the last.
    pub fn unfolds_at_once(&mut self, knot: Variable) -> bool {
        let mut trial = Trial {
            trials: self,
            knot,
            cells: Vec::new(),
            bindings: Vec::new(),
            outside: FxHashMap::default(),
            steps: 0,
            unfoldings: Vec::new(),
        };
        trial.read();
        let Trial {
            steps, unfoldings, ..
        } = trial;
        self.steps_left = self.steps_left.saturating_sub(steps);
        unfoldings.len() == UNFOLDINGS && steps <= MAX_TRIAL_FACTOR * unfoldings[UNFOLDINGS / 2 - 1]
    }
}

impl Trial<'_> {
    /// Gives `None` once the trial is over.
    fn step(&mut self) -> Option<()> {
        self.steps += 1;
        let allowed = TRIAL_STEPS_PER_SQUARE * (self.unfoldings.len() + 1).pow(2);
        (self.unfoldings.len() < UNFOLDINGS && self.steps < allowed.min(self.trials.steps_left))
            .then_some(())
    }

    fn add(&mut self, cell: Cell) -> CellId {
        self.cells.push(cell);
        self.cells.len() - 1
    }

    fn bind(&mut self, variable: Variable, value: CellId, environment: Environment) -> Environment {
        self.bindings.push((variable, value, environment));
        Some(self.bindings.len() - 1)
    }

    fn read(&mut self) -> Option<()> {
        let whole = self.add(Cell::Suspended(View::Fix(self.knot).into(), None));
        let mut queue = VecDeque::from([whole]);
        while let Some(next) = queue.pop_front() {
            match self.evaluate(next, Vec::new())? {
                Cell::Function(variable, environment) => {
                    let parameter = self.add(Cell::Neutral { is_unknown: false });
                    let inside = self.bind(variable, parameter, environment);
                    queue.push_back(
                        self.add(Cell::Suspended(self.trials.graph.body(variable), inside)),
                    );
                }
                Cell::Stuck {
                    function,
                    argument,
                    is_unknown,
                } => {
                    queue.push_back(function);
                    // Nobody knows how soon an unknown function needs a value that it is given. A
                    // lambda is what comes next, as when the unknown is a list.
                    let is_lambda = matches!(self.cells[argument], Cell::Function(..));
                    queue.extend((is_lambda || !is_unknown).then_some(argument));
                }
                _ => {}
            }
        }
        None
    }

    fn look_up(&mut self, variable: Variable, mut environment: Environment) -> Option<CellId> {
        while let Some((bound, value, older)) = environment.map(|at| self.bindings[at]) {
            if bound == variable {
                return Some(value);
            }
            self.step()?;
            environment = older;
        }
        if let Some(&value) = self.outside.get(&variable) {
            return Some(value);
        }
        let value = self.add(match self.trials.definitions.get(&variable) {
            Some(&definition) => suspended(definition, None),
            None => Cell::Neutral { is_unknown: true },
        });
        self.outside.insert(variable, value);
        Some(value)
    }

    fn cell_for(&mut self, expr: Expr, environment: Environment) -> Option<CellId> {
        match expr.view() {
            View::Var(variable) => self.look_up(variable, environment),
            View::Constant(_) => Some(self.add(Cell::Neutral { is_unknown: true })),
            _ => Some(self.add(suspended(expr, environment))),
        }
    }

    fn enter(&mut self, cell: CellId, stack: &mut Vec<Frame>) -> Cell {
        if let Cell::Suspended(..) = self.cells[cell] {
            stack.push(Frame::Update(cell));
            return std::mem::replace(&mut self.cells[cell], Cell::Running);
        }
        self.cells[cell]
    }

    fn evaluate(&mut self, cell: CellId, mut stack: Vec<Frame>) -> Option<Cell> {
        let mut current = self.enter(cell, &mut stack);
        loop {
            self.step()?;
            current = match current {
                Cell::Running => return None,
                Cell::Suspended(expr, environment) => self.reduce(expr, environment, &mut stack)?,
                value => match stack.pop() {
                    None => return Some(value),
                    Some(Frame::Update(cell)) => {
                        self.cells[cell] = value;
                        value
                    }
                    Some(Frame::Argument(argument)) => self.apply(value, argument),
                },
            };
        }
    }

    fn apply(&mut self, value: Cell, argument: CellId) -> Cell {
        if let Cell::Function(variable, environment) = value {
            let inside = self.bind(variable, argument, environment);
            return suspended(self.trials.graph.body(variable), inside);
        }
        let is_unknown = matches!(
            value,
            Cell::Neutral { is_unknown: true }
                | Cell::Stuck {
                    is_unknown: true,
                    ..
                }
        );
        Cell::Stuck {
            function: self.add(value),
            argument,
            is_unknown,
        }
    }

    fn reduce(
        &mut self,
        expr: Expr,
        environment: Environment,
        stack: &mut Vec<Frame>,
    ) -> Option<Cell> {
        let graph = self.trials.graph;
        Some(match expr.view() {
            View::App(at) => {
                let [function, argument] = graph.applications[at];
                stack.push(Frame::Argument(self.cell_for(argument, environment)?));
                suspended(function, environment)
            }
            View::Fix(variable) if variable == self.knot => {
                self.unfoldings.push(self.steps);
                let next_copy = self.add(Cell::Suspended(expr, environment));
                suspended(
                    graph.body(variable),
                    self.bind(variable, next_copy, environment),
                )
            }
            View::Fix(variable) => {
                let itself = self.add(Cell::Running);
                self.cells[itself] = suspended(
                    graph.body(variable),
                    self.bind(variable, itself, environment),
                );
                self.enter(itself, stack)
            }
            _ => {
                let cell = self.cell_for(expr, environment)?;
                self.enter(cell, stack)
            }
        })
    }
}

fn suspended(expr: Expr, environment: Environment) -> Cell {
    match expr.as_lambda() {
        Some(variable) => Cell::Function(variable, environment),
        None => Cell::Suspended(expr, environment),
    }
}
