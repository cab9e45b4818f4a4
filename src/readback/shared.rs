//! The normal form as a graph, in which each value on the heap is read back once.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Curiosity;
use crate::error::{Error, ErrorKind, Result};
use crate::machine::{Fingerprint, Host, Machine, Shape};
use crate::term::{ContextId, Contexts};

/// Covers a node, its place on the reader's stacks, and the tables that measure or print it.
pub const BYTES_PER_NODE: usize = 96;
const IN_PROGRESS: u32 = u32::MAX;
const UNREAD: u32 = u32::MAX - 1;
/// What a thunk that need not be read is taken to have saved.
const NODES_PER_REPEAT: u64 = 16;

/// Children are positions in [`SharedForm::nodes`].
#[derive(Clone, Copy)]
pub enum SharedNode {
    /// The variable's node, and the body. No two lambdas have the same variable.
    Lam(u32, u32),
    App(u32, u32),
    Var,
    Free(u32),
    Context(ContextId),
    /// A context with some holes filled, and what fills the next.
    Fill(u32, u32),
}

/// Each node comes after its children, and the whole term is last.
#[derive(Default)]
pub struct SharedForm {
    pub nodes: Vec<SharedNode>,
    pub contexts: Contexts,
}

enum Task {
    Read,
    /// The same for a thunk whose fingerprint is on top of its stack, and then `Remember`.
    ReadThunk,
    Remember,
    /// Build the node for the value with this identity, from the results on top.
    Apply(u32),
    /// The same for a function, whose variables are these nodes.
    Bind(u32, Range<u32>),
}

#[derive(Default)]
struct Reader {
    form: SharedForm,
    node_of_value: Vec<u32>,
    values: usize,
    results: Vec<u32>,
    tasks: Vec<Task>,
    /// Only for measuring, which need not evaluate a thunk that is just like an earlier one.
    curiosity: Option<Curiosity>,
    fingerprints: Vec<Fingerprint>,
    node_of_thunk: FxHashMap<Fingerprint, u32>,
}

impl SharedForm {
    /// The form with the sharing that the program gives it, and no contexts.
    pub fn read(machine: &mut Machine, host: &mut impl Host) -> Result<Self> {
        Reader::default().read(machine, host)
    }

    /// The form as briefly as can be found.
    pub fn read_to_measure(machine: &mut Machine, host: &mut impl Host) -> Result<Self> {
        machine.allow_contexts();
        let reader = Reader {
            curiosity: machine.fuses().then(Curiosity::default),
            ..Reader::default()
        };
        let form = reader.read(machine, host)?;
        Ok(Self {
            contexts: machine.take_contexts(),
            ..form
        })
    }

    /// If the node is a context with some holes filled: that context, and how many.
    pub fn filling(&self, mut node: SharedNode) -> Option<(ContextId, usize)> {
        let mut filled = 0;
        while let SharedNode::Fill(inner, _) = node {
            (node, filled) = (self.nodes[inner as usize], filled + 1);
        }
        match node {
            SharedNode::Context(id) => Some((id, filled)),
            _ => None,
        }
    }

    /// What fills them, from the last to the first.
    pub fn fillers(&self, mut node: SharedNode) -> impl Iterator<Item = u32> {
        std::iter::from_fn(move || {
            let SharedNode::Fill(inner, filler) = node else {
                return None;
            };
            node = self.nodes[inner as usize];
            Some(filler)
        })
    }
}

impl Reader {
    fn read(mut self, machine: &mut Machine, host: &mut impl Host) -> Result<SharedForm> {
        self.tasks.push(Task::Read);
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Read => self.read_value(machine, host)?,
                Task::ReadThunk => self.read_thunk(machine),
                Task::Remember => {
                    let result = self.results.last().copied();
                    self.node_of_thunk
                        .extend(self.fingerprints.pop().zip(result));
                }
                Task::Apply(identity) => {
                    let (argument, function) = (self.result(), self.result());
                    let filling = self.form.filling(self.form.nodes[function as usize]);
                    let node = match filling {
                        Some((id, filled)) if filled < machine.contexts().get(id).holes() => {
                            SharedNode::Fill(function, argument)
                        }
                        _ => SharedNode::App(function, argument),
                    };
                    self.finish(identity, node)?;
                }
                Task::Bind(identity, variables) => {
                    for variable in variables.rev() {
                        let body = self.result();
                        self.finish(identity, SharedNode::Lam(variable, body))?;
                    }
                }
            }
        }
        Ok(self.form)
    }

    fn result(&mut self) -> u32 {
        self.results.pop().expect("each task leaves one result")
    }

    fn bytes(&self) -> usize {
        BYTES_PER_NODE * (self.form.nodes.len() + self.values).div_ceil(2)
            + 4 * self.node_of_value.len()
            + 2 * size_of::<Fingerprint>() * (self.fingerprints.len() + self.node_of_thunk.len())
    }

    fn read_thunk(&mut self, machine: &mut Machine) {
        let fingerprint = self.fingerprints.last();
        match fingerprint.and_then(|thunk| self.node_of_thunk.get(thunk)) {
            Some(&node) => {
                machine.discard();
                self.fingerprints.pop();
                self.results.push(node);
                if let Some(curiosity) = &mut self.curiosity {
                    curiosity.reward(NODES_PER_REPEAT);
                }
            }
            None => self.tasks.extend([Task::Remember, Task::Read]),
        }
    }

    fn read_value(&mut self, machine: &mut Machine, host: &mut impl Host) -> Result<()> {
        machine.charge(self.bytes());
        let shape = machine.force(host)?;
        // A variable's number is its node.
        if let Shape::Variable(node) = shape {
            machine.discard();
            self.results.push(node);
            return Ok(());
        }
        let identity = machine.identify();
        let known = self.node_of_value.len().max(identity as usize + 1);
        self.node_of_value.resize(known, UNREAD);
        match self.node_of_value[identity as usize] {
            IN_PROGRESS => Err(Error::new(
                ErrorKind::Loop,
                "the program loops: its result contains itself, so there is no normal form",
            )),
            UNREAD => self.open(identity, shape, machine, host),
            node => {
                machine.discard();
                self.results.push(node);
                Ok(())
            }
        }
    }

    fn open(
        &mut self,
        identity: u32,
        shape: Shape,
        machine: &mut Machine,
        host: &mut impl Host,
    ) -> Result<()> {
        self.node_of_value[identity as usize] = IN_PROGRESS;
        self.values += 1;
        machine.note_measured_value();
        let leaf = match shape {
            Shape::Free(name) => SharedNode::Free(name),
            Shape::Context(id) => SharedNode::Context(id),
            Shape::Stuck => {
                machine.split();
                let argument = self.task_for_argument(machine);
                self.tasks
                    .extend([Task::Apply(identity), argument, Task::Read]);
                return Ok(());
            }
            _ => {
                let variables = machine.parameters(self.form.nodes.len() as u32)?;
                let nodes = variables.clone().map(|_| SharedNode::Var);
                self.form.nodes.extend(nodes);
                machine.apply_to_variables(variables.clone(), host)?;
                self.tasks
                    .extend([Task::Bind(identity, variables), Task::Read]);
                return Ok(());
            }
        };
        machine.discard();
        self.finish(identity, leaf)
    }

    fn task_for_argument(&mut self, machine: &Machine) -> Task {
        let is_worth_a_look =
            |curiosity: &mut Curiosity| machine.peek(1).is_none() && curiosity.allows(1);
        if self.curiosity.as_mut().is_some_and(is_worth_a_look) {
            self.fingerprints.push(machine.fingerprint(1));
            Task::ReadThunk
        } else {
            Task::Read
        }
    }

    fn finish(&mut self, identity: u32, node: SharedNode) -> Result<()> {
        let position = self.form.nodes.len();
        if position > i32::MAX as usize {
            return Err(Error::limit(
                "the shared normal form has more nodes than 31 bits can count",
            ));
        }
        self.form.nodes.push(node);
        self.node_of_value[identity as usize] = position as u32;
        self.results.push(position as u32);
        Ok(())
    }
}
