//! The reader that builds a [`SharedForm`]: read-back that is memoised on the identity of each value.
//!
//! ```text
//! \x.(\t.x t t) (x x)      0: Var    1: App(0, 0)    2: App(0, 1)    3: App(2, 1)    4: Lam(0, 3)
//! ```
//!
//! The thunk `t` is read once, as node 1, and its second use refers to the same node. A call is taken apart
//! one argument at a time, so that an inner application such as `x t` can be shared too. A value that is met
//! again while it is still being read contains itself, so there is no normal form, and the reader reports a
//! loop.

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
    /// The form will be printed or η-reduced. It has only the sharing that the program's evaluation creates,
    /// and no contexts.
    Show,
    /// Only the form's size is wanted, so the form is made as small as possible: it may have contexts, and
    /// thunks with equal fingerprints share one node.
    Measure,
    /// Like `Measure`, but for a search. A search does not optimise its programs, so closures are identified
    /// by address alone. Its runs are too short to lose much by contexts that start with a lambda, so those
    /// are requested from the start.
    Search,
}

/// A node to build once its children have been read. The children are then on top of
/// `SharingReader::results`.
#[derive(Clone, Copy)]
enum PendingNode {
    /// Build the application node for the value with this identity, from the last two results.
    Apply(u32),
    /// Build the lambda nodes for the function with this identity, around the last result. With
    /// `[first, end]`, their variables are the nodes `first..end`.
    Bind(u32, [u32; 2]),
    /// Build nothing, but record the last result as the node for the last fingerprint in `open_thunks`.
    Remember,
}

struct SharingReader {
    form: SharedForm,
    identities: Identities,
    /// The node for each identity, or else `UNREAD` or `IN_PROGRESS`.
    node_of_value: List<u32>,
    results: List<u32>,
    /// The fingerprints of the thunks that are being read, innermost last. When one is finished it goes into
    /// `node_of_thunk`, so that a later thunk with the same fingerprint need not be evaluated.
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
    // `{ reader }` drops the reader's tables here, which frees their memory before `form.tables` is charged.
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
        // This reader numbers each variable by the position of its `Var` node, so no look-up is needed.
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
                "the shared normal form has more nodes than 31 bits can count; the program may have no normal form",
            ));
        }
        self.form.nodes.push(node)?;
        self.node_of_value[identity as usize] = position as u32;
        self.results.push(position as u32)
    }
}
