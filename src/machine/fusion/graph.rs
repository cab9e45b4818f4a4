//! What a try has found out about a closure: a graph of values, with their sharing.

use std::ops::Range;

use crate::bytecode::BlockId;
use crate::machine::memory::layout::Ref;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VertexId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SymbolicValue {
    /// An object that exists already. If it is a thunk, nothing is known about it.
    Heap(Ref),
    /// Something that a call of the closure would make.
    Vertex(VertexId),
    /// One of [`ValueGraph::outlines`], which will be on the heap.
    Outline(usize),
}

impl SymbolicValue {
    pub fn object(self) -> Option<Ref> {
        match self {
            Self::Heap(object) => Some(object),
            _ => None,
        }
    }
}

/// The body of a lambda, named by the lambda's first variable.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LambdaScope(pub u32);

#[derive(Clone)]
pub enum Form {
    Variable,
    /// The range is of [`ValueGraph::captures`].
    Closure(BlockId, Range<u32>),
    /// A function with an argument, and how many it still lacks.
    Partial(SymbolicValue, SymbolicValue, u32),
    /// A call of something unknown. Each stands for work that the real call must do exactly once.
    Stuck(SymbolicValue, SymbolicValue),
    Running,
    Evaluated(SymbolicValue),
}

/// A function, applied to new variables.
#[derive(Clone)]
pub struct Lambda {
    pub variables: Range<u32>,
    pub body: SymbolicValue,
}

impl Lambda {
    pub fn scope(&self) -> LambdaScope {
        LambdaScope(self.variables.start)
    }

    pub fn parameters(&self) -> impl ExactSizeIterator<Item = SymbolicValue> + use<> {
        self.variables
            .clone()
            .map(|id| SymbolicValue::Vertex(VertexId(id)))
    }
}

pub struct Vertex {
    pub form: Form,
    /// Where the real call would make it, which is where the fused code must.
    pub home: LambdaScope,
    /// How often the simplified form refers to it.
    pub uses: u32,
    /// For a function that the simplified form contains.
    pub lambda: Option<Lambda>,
    /// Once that has been tried: the object that it has become, if it is closed.
    pub hoisted: Option<Option<Ref>>,
}

/// A nest of calls that is left as it is, and becomes a function of its own.
pub struct Outline {
    pub parameters: Vec<SymbolicValue>,
    pub body: VertexId,
}

#[derive(Default)]
pub struct ValueGraph {
    pub nodes: Vec<Vertex>,
    pub captures: Vec<SymbolicValue>,
    pub outlines: Vec<Outline>,
}

impl ValueGraph {
    pub fn clear(&mut self) {
        self.nodes.clear();
        self.captures.clear();
        self.outlines.clear();
    }

    pub fn add(&mut self, form: Form, home: LambdaScope) -> VertexId {
        self.nodes.push(Vertex {
            form,
            home,
            uses: 0,
            lambda: None,
            hoisted: None,
        });
        VertexId(self.nodes.len() as u32 - 1)
    }

    pub fn node(&self, id: VertexId) -> &Vertex {
        &self.nodes[id.0 as usize]
    }

    pub fn node_mut(&mut self, id: VertexId) -> &mut Vertex {
        &mut self.nodes[id.0 as usize]
    }

    pub fn captured(&self, range: &Range<u32>) -> &[SymbolicValue] {
        &self.captures[range.start as usize..range.end as usize]
    }

    pub fn resolve(&self, value: SymbolicValue) -> SymbolicValue {
        match value {
            SymbolicValue::Vertex(id) if let Form::Evaluated(result) = self.node(id).form => result,
            _ => value,
        }
    }
}
