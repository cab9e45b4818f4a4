//! From a simplified form to blocks.
//!
//! Each node is made in the lambda where the original would have made it, and only once. So the new
//! code shares all the work that the old code shared. The recursion is as deep as the form, which
//! is small.

use super::graph::{
    Form, Lambda, LambdaScope, Outline, SymbolicValue, ValueGraph, Vertex, VertexId,
};
use crate::bytecode::{Assembler, BlockId, BlockKind, Operand};
use crate::machine::code::Linker;

/// A block, and what its closure must capture.
pub type Emitted = (BlockId, Vec<SymbolicValue>);

/// A slot, before it is known how many captures come first.
#[derive(Clone, Copy)]
enum Slot {
    Itself,
    Capture(usize),
    /// A parameter, or after those a closure that the block makes.
    Own(usize),
}

struct Body<'a, 'p> {
    graph: &'a ValueGraph,
    linker: &'a mut Linker<'p>,
    scope: LambdaScope,
    /// Whether it makes all the nodes of its scope, or only those that nothing else refers to.
    owns_scope: bool,
    slots: Vec<(SymbolicValue, Slot)>,
    captures: Vec<SymbolicValue>,
    arity: usize,
    made: Vec<(BlockId, Vec<Slot>)>,
}

/// The block of a lambda, which its body may know as `itself`. `None` means that it is too large.
pub fn lambda(
    graph: &ValueGraph,
    linker: &mut Linker,
    lambda: &Lambda,
    itself: SymbolicValue,
) -> Option<Emitted> {
    let (mut parameters, mut lambda): (Vec<SymbolicValue>, _) =
        (lambda.parameters().collect(), lambda);
    while let Some(inner) = joins_inner(graph, lambda) {
        parameters.extend(inner.parameters());
        lambda = inner;
    }
    let mut body = Body::new(graph, linker, lambda.scope(), parameters.into_iter());
    body.owns_scope = true;
    body.slots.push((itself, Slot::Itself));
    body.finish(lambda.body, Vec::new())
}

/// The lambda that is this one's body, if one block can take the arguments of both. It cannot if work
/// is shared between the two, or if the outer one drops an argument, which a closed partial call would keep.
fn joins_inner<'a>(graph: &'a ValueGraph, lambda: &Lambda) -> Option<&'a Lambda> {
    let SymbolicValue::Vertex(id) = lambda.body else {
        return None;
    };
    let (body, scope) = (graph.node(id), lambda.scope());
    let inner = body
        .lambda
        .as_ref()
        .filter(|_| body.uses == 1 && body.home == scope)?;
    let is_own = |node: &&Vertex| node.home == scope && !std::ptr::eq(*node, body);
    let mut own = graph.nodes[scope.0 as usize..].iter().filter(is_own);
    own.all(|node| matches!(node.form, Form::Variable) == (node.uses > 0))
        .then_some(inner)
}

pub fn outline(graph: &ValueGraph, linker: &mut Linker, outline: &Outline) -> Option<Emitted> {
    let parameters = outline.parameters.iter().copied();
    Body::new(graph, linker, graph.node(outline.body).home, parameters)
        .finish(SymbolicValue::Vertex(outline.body), Vec::new())
}

impl<'a, 'p> Body<'a, 'p> {
    fn new(
        graph: &'a ValueGraph,
        linker: &'a mut Linker<'p>,
        scope: LambdaScope,
        parameters: impl ExactSizeIterator<Item = SymbolicValue>,
    ) -> Self {
        Self {
            graph,
            linker,
            scope,
            owns_scope: false,
            arity: parameters.len(),
            slots: parameters.zip((0..).map(Slot::Own)).collect(),
            captures: Vec::new(),
            made: Vec::new(),
        }
    }

    fn known(&self, value: SymbolicValue) -> Option<Slot> {
        let found = self.slots.iter().find(|(known, _)| *known == value);
        found.map(|(_, slot)| *slot)
    }

    fn is_private(&self, id: VertexId) -> bool {
        let node = self.graph.node(id);
        node.home == self.scope && node.uses == 1 && !matches!(node.form, Form::Variable)
    }

    fn slot(&mut self, value: SymbolicValue) -> Option<Slot> {
        let value = self.graph.resolve(value);
        if let Some(slot) = self.known(value) {
            return Some(slot);
        }
        let slot = match value {
            SymbolicValue::Vertex(id)
                if self.is_private(id)
                    || self.owns_scope && self.graph.node(id).home == self.scope =>
            {
                self.make(id)?
            }
            _ => {
                self.captures.push(value);
                Slot::Capture(self.captures.len() - 1)
            }
        };
        self.slots.push((value, slot));
        Some(slot)
    }

    fn make(&mut self, id: VertexId) -> Option<Slot> {
        let (graph, node) = (self.graph, self.graph.node(id));
        let (block, captures) = match (&node.lambda, &node.form) {
            (Some(function), _) => lambda(graph, self.linker, function, SymbolicValue::Vertex(id))?,
            (_, Form::Closure(block, captures)) => (*block, graph.captured(captures).to_vec()),
            (_, Form::Stuck(function, argument) | Form::Partial(function, argument, _)) => {
                Body::new(graph, self.linker, node.home, [].into_iter())
                    .finish(*function, vec![*argument])?
            }
            _ => return None,
        };
        let captures = captures.into_iter().map(|capture| self.slot(capture));
        let captures = captures.collect::<Option<_>>()?;
        self.made.push((block, captures));
        Some(Slot::Own(self.arity + self.made.len() - 1))
    }

    /// Ends the body with a call, whose `arguments` are from the last to the first.
    fn finish(
        mut self,
        mut function: SymbolicValue,
        mut arguments: Vec<SymbolicValue>,
    ) -> Option<Emitted> {
        while let value @ SymbolicValue::Vertex(id) = self.graph.resolve(function)
            && let node = self.graph.node(id)
            && let Form::Stuck(inner, argument) | Form::Partial(inner, argument, _) = node.form
            && node.lambda.is_none()
            && self.is_private(id)
            && self.known(value).is_none()
        {
            function = inner;
            arguments.push(argument);
        }
        let call = [function].into_iter().chain(arguments.into_iter().rev());
        let call: Vec<Slot> = call.map(|value| self.slot(value)).collect::<Option<_>>()?;
        // A function without captures would be a global, and those are fixed.
        if self.captures.is_empty() && self.arity > 0 {
            let unused = self.linker.blocks.support.bits[0];
            self.captures
                .push(SymbolicValue::Heap(self.linker.globals.object(unused)));
        }
        let code = self.assemble(&call);
        Some((self.linker.add_block(code)?, self.captures))
    }

    fn assemble(&self, call: &[Slot]) -> Vec<u32> {
        let captures = self.captures.len();
        let operands = |slots: &[Slot]| -> Vec<Operand> {
            let number = |slot: &Slot| match *slot {
                Slot::Itself => 0,
                Slot::Capture(nth) => 1 + nth,
                Slot::Own(nth) => 1 + captures + nth,
            };
            let operand = |slot: &Slot| Operand::Slot(number(slot) as u32);
            slots.iter().map(operand).collect()
        };
        let mut assembler = Assembler::default();
        match self.arity {
            0 => assembler.begin(BlockKind::Thunk, &[captures as u32]),
            arity => assembler.begin(BlockKind::Function, &[captures as u32, arity as u32]),
        }
        for (block, captures) in &self.made {
            assembler.make(*block, &operands(captures));
        }
        let call = operands(call);
        assembler.call(call[0], &call[1..]);
        assembler.into_block()
    }
}
