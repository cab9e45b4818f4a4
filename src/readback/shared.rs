//! The normal form as a graph, in which each value on the heap is read back once.

use crate::error::{Error, ErrorKind, Result};
use crate::machine::{Host, Machine, Shape};

/// Covers a node, its place on the reader's stacks, and the tables that measure or print it.
pub const BYTES_PER_NODE: usize = 96;
const IN_PROGRESS: u32 = u32::MAX;
const UNREAD: u32 = u32::MAX - 1;

/// Children are positions in [`SharedForm::nodes`].
#[derive(Clone, Copy)]
pub enum SharedNode {
    /// The variable's node, and the body. No two lambdas have the same variable.
    Lam(u32, u32),
    App(u32, u32),
    Var,
    Free(u32),
}

/// Each node comes after its children, and the whole term is last.
pub struct SharedForm {
    pub nodes: Vec<SharedNode>,
}

enum Task {
    Read,
    /// Build the node for the value with this identity, from the results on top.
    Apply(u32),
    /// The same for a function, whose variables are these nodes.
    Bind(u32, std::ops::Range<u32>),
}

impl SharedForm {
    pub fn read(machine: &mut Machine, host: &mut impl Host) -> Result<Self> {
        let mut nodes = Vec::new();
        let mut node_of_value: Vec<u32> = Vec::new();
        let mut values = 0;
        let mut results: Vec<u32> = Vec::new();
        let mut tasks = vec![Task::Read];
        while let Some(task) = tasks.pop() {
            let mut result = || results.pop().expect("each task leaves one result");
            let identity = match task {
                Task::Read => {
                    machine.charge(
                        BYTES_PER_NODE * (nodes.len() + values).div_ceil(2)
                            + 4 * node_of_value.len(),
                    );
                    let shape = machine.force(host)?;
                    // A variable's number is its node.
                    if let Shape::Variable(node) = shape {
                        machine.discard();
                        results.push(node);
                        continue;
                    }
                    let identity = machine.identify();
                    node_of_value.resize(node_of_value.len().max(identity as usize + 1), UNREAD);
                    if node_of_value[identity as usize] != UNREAD {
                        machine.discard();
                        results.push(finished(node_of_value[identity as usize])?);
                        continue;
                    }
                    node_of_value[identity as usize] = IN_PROGRESS;
                    values += 1;
                    match shape {
                        Shape::Free(name) => {
                            machine.discard();
                            nodes.push(SharedNode::Free(name));
                            identity
                        }
                        Shape::Stuck => {
                            machine.split();
                            tasks.extend([Task::Apply(identity), Task::Read, Task::Read]);
                            continue;
                        }
                        _ => {
                            let variables = machine.parameters(nodes.len() as u32)?;
                            nodes.extend(variables.clone().map(|_| SharedNode::Var));
                            machine.apply_to_variables(variables.clone(), host)?;
                            tasks.extend([Task::Bind(identity, variables), Task::Read]);
                            continue;
                        }
                    }
                }
                Task::Apply(identity) => {
                    let (argument, function) = (result(), result());
                    nodes.push(SharedNode::App(function, argument));
                    identity
                }
                Task::Bind(identity, variables) => {
                    let mut body = result();
                    for variable in variables.rev() {
                        nodes.push(SharedNode::Lam(variable, body));
                        body = nodes.len() as u32 - 1;
                    }
                    identity
                }
            };
            if nodes.len() > i32::MAX as usize {
                return Err(Error::limit(
                    "the shared normal form has more nodes than 31 bits can count",
                ));
            }
            node_of_value[identity as usize] = nodes.len() as u32 - 1;
            results.push(nodes.len() as u32 - 1);
        }
        Ok(Self { nodes })
    }
}

fn finished(node: u32) -> Result<u32> {
    if node == IN_PROGRESS {
        return Err(Error::new(
            ErrorKind::Loop,
            "the program loops: its result contains itself, so there is no normal form",
        ));
    }
    Ok(node)
}
