//! The nodes of a flow graph: values, uses, and the variables between them.

use std::rc::Rc;

use super::trail::Trail;
use crate::syntax::lambda::DataType;

pub type NodeId = u32;

/// A node, with the trail from it or to it.
#[derive(Clone, Copy)]
pub struct Edge {
    pub node: NodeId,
    pub trail: Trail,
}

impl From<NodeId> for Edge {
    fn from(node: NodeId) -> Self {
        Self {
            node,
            trail: Trail::default(),
        }
    }
}

/// The kinds of data that have a name.
#[derive(Clone)]
pub enum Kind {
    Integer,
    Numeral,
    Byte,
    Boolean,
    Ordering,
    /// Its one part is its items.
    List,
    /// Its parts are its keys and its values.
    Map,
    /// Its one part is its items.
    Set,
    Tuple,
    /// As a use, its parts are the fields of all constructors in a row.
    Data(Rc<DataType>),
}

impl PartialEq for Kind {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Data(first), Self::Data(second)) => Rc::ptr_eq(first, second),
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

impl Kind {
    /// Whether values flow both ways through part `nth`. A map passes the keys that it is given to the
    /// function that compares its keys.
    pub fn is_two_way(&self, nth: usize) -> bool {
        nth == 0 && matches!(self, Self::Map | Self::Set)
    }
}

/// What is known of a named value besides its kind.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Constant {
    Any,
    /// `true` also serves as the function that drops its second argument.
    True,
    /// `false` and `nil` serve as dummies and as each other, so they fit every use.
    False,
    Nil,
    /// The numeral `0` is the same term as `false` and `nil`. It fits every use except that of an integer.
    Zero,
    /// An ordering, which chooses the case at this position. So it also serves to select one part
    /// of a tuple, as `equal` does in `triple equal`.
    Selector(u8),
    /// A bit of a byte that is being used as a list.
    BitOfByte,
}

/// The Scott-encoded value that takes `cases` arguments, and calls the one at `chosen` with its fields.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Choice {
    pub cases: usize,
    pub chosen: usize,
}

#[derive(Clone)]
pub enum Node {
    /// Passes each of its `values` on to each of its `uses`.
    Variable { values: Vec<Edge>, uses: Vec<Edge> },

    /// A value about which nothing is known. It fits every use, and proves its sites weakly.
    Unknown,
    /// A recursive function while its own scheme is being found. It fits every use, and proves nothing.
    Recursion,
    Named {
        kind: Kind,
        parts: Vec<Edge>,
        constant: Constant,
    },
    /// A tuple, the value of a declared constructor, or data that is written as lambdas.
    Data {
        choice: Choice,
        fields: Vec<Edge>,
        declared: Option<Rc<DataType>>,
    },
    /// A function. `is_no_data` says that it cannot also be data, because it computes with its parameter or
    /// returns data. `is_partial` says that it is a definition that has been given only some of its parameters.
    Lambda {
        parameter: NodeId,
        result: Edge,
        is_no_data: bool,
        is_partial: bool,
    },
    /// Data chooses one of its arguments, which are called its `cases`. This is a `Named` or `Data` value
    /// that is applied to too few arguments to choose, as the boolean in `true x` is.
    Choosing { data: NodeId, cases: Vec<Edge> },

    /// A use as a function. `is_declared` says that a signature asks for a function here.
    Call {
        argument: Edge,
        result: NodeId,
        is_declared: bool,
    },
    /// A use as data of one kind. `is_bit` marks the use of a list's items that a use as a byte has led to.
    Expect {
        kind: Kind,
        parts: Vec<NodeId>,
        is_bit: bool,
    },
    /// A use that is not known, such as being printed. With `only_parts`, it is a use of the value's parts.
    Escape { only_parts: bool },
}

/// Whether a node is reached as a source of values, or as a use of them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Side {
    Value,
    Use,
}

impl Node {
    pub fn variable() -> Self {
        Self::Variable {
            values: Vec::new(),
            uses: Vec::new(),
        }
    }

    pub fn named(kind: Kind, parts: Vec<Edge>) -> Self {
        Self::Named {
            kind,
            parts,
            constant: Constant::Any,
        }
    }

    pub fn expect(kind: Kind, parts: Vec<NodeId>) -> Self {
        Self::Expect {
            kind,
            parts,
            is_bit: false,
        }
    }

    /// Calls `visit` with each node that this node refers to, and the side from which it does. A part that
    /// values flow through both ways has no side.
    pub fn visit_children(&mut self, mut visit: impl FnMut(&mut NodeId, Option<Side>)) {
        let (value, as_use) = (Some(Side::Value), Some(Side::Use));
        match self {
            Self::Variable { values, uses } => {
                values
                    .iter_mut()
                    .for_each(|edge| visit(&mut edge.node, value));
                uses.iter_mut()
                    .for_each(|edge| visit(&mut edge.node, as_use));
            }
            Self::Named { kind, parts, .. } => {
                for (nth, part) in parts.iter_mut().enumerate() {
                    visit(&mut part.node, value.filter(|_| !kind.is_two_way(nth)));
                }
            }
            Self::Expect { kind, parts, .. } => {
                for (nth, part) in parts.iter_mut().enumerate() {
                    visit(part, as_use.filter(|_| !kind.is_two_way(nth)));
                }
            }
            Self::Data { fields, .. } => fields
                .iter_mut()
                .for_each(|edge| visit(&mut edge.node, value)),
            Self::Lambda {
                parameter, result, ..
            } => {
                visit(parameter, as_use);
                visit(&mut result.node, value);
            }
            Self::Choosing { data, cases } => {
                visit(data, value);
                cases
                    .iter_mut()
                    .for_each(|edge| visit(&mut edge.node, value));
            }
            Self::Call {
                argument, result, ..
            } => {
                visit(&mut argument.node, value);
                visit(result, as_use);
            }
            Self::Unknown | Self::Recursion | Self::Escape { .. } => {}
        }
    }
}

/// The flow graph of one definition.
#[derive(Default)]
pub struct FlowGraph(pub Vec<Node>);

impl std::ops::Index<NodeId> for FlowGraph {
    type Output = Node;

    fn index(&self, node: NodeId) -> &Node {
        &self.0[node as usize]
    }
}

impl FlowGraph {
    pub fn add(&mut self, node: Node) -> NodeId {
        self.0.push(node);
        self.0.len() as NodeId - 1
    }

    /// The values that `node` gives so far.
    pub fn values_of(&self, node: NodeId) -> impl Iterator<Item = &Node> {
        let (own, others) = match &self[node] {
            Node::Variable { values, .. } => (None, &values[..]),
            value => (Some(value), &[][..]),
        };
        own.into_iter()
            .chain(others.iter().map(|edge| &self[edge.node]))
    }
}
