//! The state of one try, and running one body.

use rustc_hash::FxHashMap;

use crate::bytecode::{BlockId, BlockKind, Opcode, Operand};
use crate::machine::code::Linker;
use crate::machine::fusion::graph::{Form, LambdaScope, SymbolicValue, ValueGraph, VertexId};
use crate::machine::fusion::tried::Tried;
use crate::machine::fusion::tuning::MAX_CLOSURES;
use crate::machine::memory::Heap;
use crate::machine::memory::layout::Ref;

pub enum GaveUp {
    OutOfEffort,
    TooLarge,
    /// The form is not of the kind that was looked for.
    Unfit,
    /// It calls this closure, which should be tried first.
    Calls(Ref),
    /// It is too large, and calls this one, which could be a context.
    NeedsContext(Ref),
    /// It calls one for which no form was found.
    CallsHopeless,
}

/// What is known of a block that fusion made.
#[derive(Clone, Copy, Default)]
pub struct FusedBlockFacts {
    /// The most instructions that one run of it has been found to stand for.
    pub weight: u64,
    /// Whether it was made with its arguments left unevaluated.
    pub is_shallow: bool,
    pub mark: Option<Mark>,
}

/// The kind of context that a block's closures stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Neutral,
    Lambda,
}

/// A thunk that is being evaluated, with the stack's height and the scope from before.
pub struct UpdateFrame(pub VertexId, pub usize, pub LambdaScope);

#[derive(Default)]
pub struct Stacks {
    pub arguments: Vec<SymbolicValue>,
    pub(super) frames: Vec<UpdateFrame>,
    slots: Vec<SymbolicValue>,
    /// Values to simplify, each with how many unknown calls it is inside, and whether it is a call's function.
    pub pending: Vec<(SymbolicValue, u32, bool)>,
}

pub struct PartialEvaluator<'a, 'p> {
    pub linker: &'a Linker<'p>,
    pub heap: &'a mut Heap,
    pub tried: &'a mut Tried,
    pub origins: &'a FxHashMap<BlockId, FusedBlockFacts>,
    /// Whether any of those is the mark of a lambda. Most runs have none, and need not look.
    pub has_lambda_marks: bool,
    pub graph: &'a mut ValueGraph,
    pub stacks: &'a mut Stacks,
    pub effort: u64,
    /// How much more it may yet get, and for how many calls.
    pub extra_effort: u64,
    pub paid_calls: u32,
    /// Instructions run. In `weight`, each fused block counts as all that it stands for.
    pub work: u64,
    pub weight: u64,
    /// The most that one of those blocks stands for, and all that the others do.
    pub heaviest: u64,
    pub others: u64,
    /// Whether only the first step is simplified, and the arguments of unknown calls are left alone.
    pub is_shallow: bool,
    pub stops_at_callees: bool,
    pub may_hoist: bool,
    /// Whether it has put a [closed](super::closed) closure on the heap.
    pub has_hoisted: bool,
    /// How many lambdas it has gone under.
    pub lambdas: usize,
    pub marks_lambdas: bool,
    /// The last closure that it called which could be made a context.
    pub small_context: Option<Ref>,
    /// The function behind the last mark that was applied, which must not be replaced by that again.
    pub unmarked: Option<SymbolicValue>,
}

/// How many arguments an object lacks, if it is a function.
pub fn arity_of(linker: &Linker, heap: &Heap, object: Ref) -> Option<u32> {
    let (function, given) = heap.function_under(object, MAX_CLOSURES)?;
    // Running a primitive's body aside would put the definition in its place, so primitives and integers count as unknown.
    let id = linker.blocks.at(heap.header(function));
    let block = linker
        .blocks
        .get(id.filter(|id| linker.blocks.role(*id).is_none())?);
    block.is_function().then(|| block.arity - given)
}

impl PartialEvaluator<'_, '_> {
    pub fn spend(&mut self, effort: usize) -> Result<(), GaveUp> {
        self.effort = self
            .effort
            .checked_sub(effort as u64)
            .ok_or(GaveUp::OutOfEffort)?;
        Ok(())
    }

    /// How many arguments a value lacks, if it is a known function.
    pub fn lacks(&self, value: SymbolicValue) -> Option<u32> {
        match value {
            SymbolicValue::Heap(object) => arity_of(self.linker, self.heap, object)
                .map(|lacks| lacks + u32::from(self.lambda_mark_under(value).is_some())),
            SymbolicValue::Vertex(id) => match self.graph.node(id).form {
                Form::Partial(.., lacks) => Some(lacks),
                Form::Closure(block, _) => {
                    let block = self.linker.blocks.get(block);
                    block.is_function().then_some(block.arity)
                }
                _ => None,
            },
            SymbolicValue::Outline(_) => None,
        }
    }

    /// If a value is the mark of a context that is a lambda, with any arguments, that mark. Here it
    /// takes one argument more than it does, so that nothing happens until the lambda is applied.
    pub fn lambda_mark_under(&self, mut value: SymbolicValue) -> Option<Ref> {
        if !self.has_lambda_marks {
            return None;
        }
        while let SymbolicValue::Vertex(id) = value
            && let Form::Partial(function, ..) = self.graph.node(id).form
        {
            value = function;
        }
        let (object, _) = self.heap.function_under(value.object()?, MAX_CLOSURES)?;
        let block = self.linker.blocks.at(self.heap.header(object))?;
        (self.origins.get(&block)?.mark == Some(Mark::Lambda)).then_some(object)
    }

    /// Applies a value that cannot run to the arguments above `base`.
    pub fn absorb_arguments(
        &mut self,
        mut value: SymbolicValue,
        lacks: Option<u32>,
        base: usize,
        scope: LambdaScope,
    ) -> SymbolicValue {
        for (given, argument) in (1..).zip(self.stacks.arguments.drain(base..).rev()) {
            let form = match lacks {
                Some(lacks) => Form::Partial(value, argument, lacks - given),
                None => Form::Stuck(value, argument),
            };
            value = SymbolicValue::Vertex(self.graph.add(form, scope));
        }
        value
    }

    /// A thunk that refers to itself is left for the real machine.
    pub fn as_thunk(&self, value: SymbolicValue) -> Option<(VertexId, BlockId)> {
        let SymbolicValue::Vertex(id) = value else {
            return None;
        };
        let Form::Closure(block, _) = self.graph.node(id).form else {
            return None;
        };
        let described = self.linker.blocks.get(block);
        (described.kind == BlockKind::Thunk && !described.is_recursive).then_some((id, block))
    }

    pub fn note_origin(&mut self, block: BlockId) {
        if let Some(origin) = self.origins.get(&block) {
            self.weight = self.weight.saturating_add(origin.weight);
            self.others = self.others.saturating_add(self.heaviest.min(origin.weight));
            self.heaviest = self.heaviest.max(origin.weight);
            self.is_shallow |= origin.is_shallow;
        }
    }

    /// Runs a closure's body, and returns what it enters.
    pub fn enter(
        &mut self,
        closure: SymbolicValue,
        id: BlockId,
        scope: LambdaScope,
    ) -> Result<SymbolicValue, GaveUp> {
        let (linker, block) = (self.linker, self.linker.blocks.get(id));
        self.spend((block.captures + block.arity) as usize / 4 + block.body.len() / 3)?;
        self.note_origin(id);
        let Stacks {
            arguments, slots, ..
        } = self.stacks;
        slots.clear();
        slots.push(closure);
        match closure {
            SymbolicValue::Heap(object) => {
                slots.extend((0..block.captures as usize).map(|nth| {
                    SymbolicValue::Heap(self.tried.current_field(self.heap, object, nth))
                }))
            }
            SymbolicValue::Vertex(id)
                if let Form::Closure(_, captures) = &self.graph.node(id).form =>
            {
                slots.extend(self.graph.captured(captures))
            }
            _ => unreachable!("only a closure has a body"),
        }
        slots.extend(
            arguments
                .drain(arguments.len() - block.arity as usize..)
                .rev(),
        );
        for instruction in linker.blocks.instructions(id) {
            (self.work, self.weight) = (self.work + 1, self.weight.saturating_add(1));
            let value = |operand: Operand| match operand {
                Operand::Slot(slot) => slots[slot as usize],
                Operand::Global(block) => {
                    SymbolicValue::Heap(self.tried.current(self.heap, linker.globals.object(block)))
                }
            };
            match instruction.opcode {
                Opcode::Make => {
                    let (block, operands) = instruction.closure();
                    let start = self.graph.captures.len() as u32;
                    self.graph.captures.extend(operands.map(value));
                    let form = Form::Closure(block, start..self.graph.captures.len() as u32);
                    slots.push(SymbolicValue::Vertex(self.graph.add(form, scope)));
                }
                Opcode::Push => arguments.push(value(instruction.operand())),
                _ => return Ok(value(instruction.operand())),
            }
        }
        unreachable!("a verified body ends in `enter`")
    }
}
