//! Reading a shared form, one application at a time.

use super::form::SharedForm;
use crate::error::{Error, ErrorKind, Result};
use crate::machine::{Fingerprint, Host, Identities, List, Machine, ValueHead, Wish};
use crate::readback::memo::Memo;
use crate::readback::tuning::{NODES_PER_REPEAT, TABLE_BYTES_PER_NODE};
use crate::readback::walk::{NormalFormReader, Parts, Walk};
use crate::term::{Contexts, SharedNode};

const IN_PROGRESS: u32 = u32::MAX;
const UNREAD: u32 = u32::MAX - 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SharingPurpose {
    /// The form gets the sharing that the program gives it, and no contexts.
    Show,
    /// It is as brief as can be found.
    Measure,
    /// It is measured for a search, which optimises nothing, and has so few steps to lose that it
    /// wants every kind of context from the start.
    Search,
}

/// What to build from the results on top.
#[derive(Clone, Copy)]
enum PendingNode {
    /// The node for the call with this identity.
    Apply(u32),
    /// The nodes for the function with this identity, whose variables are the nodes from the first to before the last.
    Bind(u32, [u32; 2]),
    /// Nothing, but that is the node for the newest of the `open_thunks`.
    Remember,
}

struct SharingReader {
    form: SharedForm,
    identities: Identities,
    node_of_value: List<u32>,
    results: List<u32>,
    /// Measuring need not evaluate a thunk that is just like an earlier one.
    open_thunks: List<Fingerprint>,
    node_of_thunk: Memo<Fingerprint, u32>,
}

pub fn read_shared(
    machine: &mut Machine,
    host: &mut impl Host,
    purpose: SharingPurpose,
) -> Result<SharedForm> {
    if purpose != SharingPurpose::Show {
        machine.wish(Wish::Calls);
    }
    if purpose == SharingPurpose::Search {
        machine.wish(Wish::LambdasUntil(u64::MAX));
    }
    let identities = Identities::new(machine, purpose != SharingPurpose::Search);
    let account = machine.account();
    let mut reader = SharingReader {
        form: SharedForm {
            nodes: List::new(account),
            contexts: Contexts::default(),
            tables: account.empty_charge(),
        },
        identities,
        node_of_value: List::new(account),
        results: List::new(account),
        open_thunks: List::new(account),
        node_of_thunk: Memo::new(account, usize::MAX),
    };
    let recalls = purpose != SharingPurpose::Show && machine.fuses();
    Walk::new(machine, host, recalls).run(&mut reader, ())?;
    // The reader's own tables make way for the form's.
    let mut form = { reader }.form;
    machine.forget_identities();
    form.contexts = machine.take_contexts();
    form.tables
        .set(TABLE_BYTES_PER_NODE.saturating_mul(form.nodes.len()))?;
    Ok(form)
}

impl<H: Host> NormalFormReader<H> for SharingReader {
    type Place = ();
    type Note = PendingNode;

    fn open(&mut self, walk: &mut Walk<H, Self>, (): ()) -> Result<Parts<()>> {
        let shape = walk.machine.force(walk.host)?;
        // A variable's number is its node.
        if let ValueHead::Variable(node) = shape {
            return self.use_again(walk.machine, node);
        }
        let identity = self.identities.identify(walk.machine)?;
        while self.node_of_value.len() <= identity as usize {
            self.node_of_value.push(UNREAD)?;
        }
        match self.node_of_value[identity as usize] {
            UNREAD => self.node_of_value[identity as usize] = IN_PROGRESS,
            IN_PROGRESS => {
                return Err(Error::new(
                    ErrorKind::Loop,
                    "the program loops: its result contains itself, so there is no normal form",
                ));
            }
            node => return self.use_again(walk.machine, node),
        }
        walk.machine.note_measured_value();
        let leaf = match shape {
            ValueHead::Free(name) => SharedNode::Free(name),
            ValueHead::Context(id) => SharedNode::Context(id),
            ValueHead::Stuck => {
                walk.machine.split()?;
                walk.afterwards(PendingNode::Apply(identity))?;
                return Ok(Parts::Arguments(2, ()));
            }
            _ => {
                let variables = walk.machine.parameters(self.form.nodes.len() as u32)?;
                self.form
                    .nodes
                    .extend(variables.clone().map(|_| SharedNode::Var))?;
                walk.afterwards(PendingNode::Bind(
                    identity,
                    [variables.start, variables.end],
                ))?;
                return Ok(Parts::Body(variables, ()));
            }
        };
        walk.machine.discard();
        self.finish(identity, leaf).map(|()| Parts::None)
    }

    fn may_recall(&self, shape: Option<ValueHead>) -> bool {
        shape.is_none()
    }

    fn recall(&mut self, walk: &mut Walk<H, Self>, (): ()) -> Result<bool> {
        let thunk = walk.take_fingerprint();
        let Some(node) = self.node_of_thunk.get(&thunk) else {
            self.open_thunks.push(thunk)?;
            return walk.afterwards(PendingNode::Remember).map(|()| false);
        };
        walk.reward(NODES_PER_REPEAT);
        self.use_again(walk.machine, node).map(|_| true)
    }

    fn resume(&mut self, walk: &mut Walk<H, Self>, note: PendingNode) -> Result<()> {
        match note {
            PendingNode::Apply(identity) => {
                let (argument, function) = (self.result(), self.result());
                let node = match self.form.filling(self.form.nodes[function as usize]) {
                    Some((id, filled)) if filled < walk.machine.contexts().get(id).holes() => {
                        SharedNode::Fill(function, argument)
                    }
                    _ => SharedNode::App(function, argument),
                };
                self.finish(identity, node)
            }
            PendingNode::Bind(identity, [first, end]) => {
                (first..end).rev().try_for_each(|variable| {
                    let body = self.result();
                    self.finish(identity, SharedNode::Lam(variable, body))
                })
            }
            PendingNode::Remember => {
                let thunk = self.open_thunks.pop().expect("the note has its thunk");
                self.node_of_thunk
                    .insert(thunk, self.results[self.results.len() - 1]);
                Ok(())
            }
        }
    }
}

impl SharingReader {
    fn result(&mut self) -> u32 {
        self.results.pop().expect("each value leaves one result")
    }

    fn use_again(&mut self, machine: &mut Machine, node: u32) -> Result<Parts<()>> {
        machine.discard();
        self.results.push(node).map(|()| Parts::None)
    }

    fn finish(&mut self, identity: u32, node: SharedNode) -> Result<()> {
        let position = self.form.nodes.len();
        if position > i32::MAX as usize {
            return Err(Error::limit(
                "the shared normal form has more nodes than 31 bits can count",
            ));
        }
        self.form.nodes.push(node)?;
        self.node_of_value[identity as usize] = position as u32;
        self.results.push(position as u32)
    }
}
