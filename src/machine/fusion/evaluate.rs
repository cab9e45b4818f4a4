//! Running a closure aside, on unknown arguments and a little fuel.
//!
//! This is the machine of `vm-spec/machine.md` once more, over a [`ValueGraph`]. It reads the heap but
//! evaluates nothing there: to it, a thunk is as unknown as a variable.

use rustc_hash::FxHashMap;

use super::graph::{Form, Lambda, Scope, Value, ValueGraph, VertexId};
use super::tried::{Finding, Tried};
use crate::bytecode::{BlockId, BlockKind, Opcode, Operand};
use crate::machine::heap::Heap;
use crate::machine::layout::{Ref, header};
use crate::machine::link::Linker;

/// The most nodes of a simplified form.
pub const MAX_NODES: usize = 256;

pub enum Stop {
    /// The closure has no small simplified form, as far as the fuel goes.
    TooMuch,
    /// It calls this closure, which should be tried first.
    Calls(Ref),
    /// It calls one that was too much.
    CallsHopeless,
}

/// What is known of a block that fusion made.
#[derive(Clone, Copy, Default)]
pub struct Origin {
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
struct Frame(VertexId, usize, Scope);

#[derive(Default)]
pub struct Stacks {
    pub arguments: Vec<Value>,
    frames: Vec<Frame>,
    slots: Vec<Value>,
    /// Values to simplify, each with how many unknown calls it is inside.
    pub pending: Vec<(Value, u32)>,
}

pub struct Evaluator<'a, 'p> {
    pub linker: &'a Linker<'p>,
    pub heap: &'a mut Heap,
    pub tried: &'a mut Tried,
    pub origins: &'a FxHashMap<BlockId, Origin>,
    pub graph: &'a mut ValueGraph,
    pub stacks: &'a mut Stacks,
    pub fuel: u64,
    /// Instructions run, and the same with each fused block counted as what it stands for.
    pub work: u64,
    pub weight: u64,
    /// Whether only the first step is simplified, and the arguments of unknown calls are left alone.
    pub is_shallow: bool,
    pub stops_at_callees: bool,
    /// Whether it has put a [closed](super::closed) closure on the heap.
    pub has_hoisted: bool,
    /// How many lambdas it has gone under.
    pub lambdas: usize,
    /// The function behind the last mark that was applied, which must not be replaced by that again.
    pub unmarked: Option<Value>,
}

/// The object under any partial applications, and how many those are, unless they are very many.
pub fn function_under(heap: &Heap, mut object: Ref) -> Option<(Ref, u32)> {
    for given in 0..MAX_NODES as u32 {
        if heap.header(object) != header::PARTIAL {
            return Some((object, given));
        }
        object = heap.field(object, 0);
    }
    None
}

/// How many arguments an object lacks, if it is a function.
pub fn arity_of(linker: &Linker, heap: &Heap, object: Ref) -> Option<u32> {
    let (function, given) = function_under(heap, object)?;
    let block = linker.blocks.get(linker.blocks.at(heap.header(function))?);
    block.is_function().then(|| block.arity - given)
}

impl Evaluator<'_, '_> {
    pub fn spend(&mut self, fuel: usize) -> Result<(), Stop> {
        self.fuel = self.fuel.checked_sub(fuel as u64).ok_or(Stop::TooMuch)?;
        Ok(())
    }

    /// How many arguments a value lacks, if it is a known function.
    pub fn lacks(&self, value: Value) -> Option<u32> {
        match value {
            Value::Heap(object) => arity_of(self.linker, self.heap, object)
                .map(|lacks| lacks + u32::from(self.lambda_mark_under(value).is_some())),
            Value::Vertex(id) => match self.graph.node(id).form {
                Form::Partial(.., lacks) => Some(lacks),
                Form::Closure(block, _) => {
                    let block = self.linker.blocks.get(block);
                    block.is_function().then_some(block.arity)
                }
                _ => None,
            },
            Value::Outline(_) => None,
        }
    }

    /// Applies a function to as many new variables as it lacks.
    pub fn open(&mut self, function: Value, lacks: u32) -> Result<Lambda, Stop> {
        self.spend(lacks as usize)?;
        let first = self.graph.nodes.len() as u32;
        self.stacks.arguments.clear();
        for _ in 0..lacks {
            let variable = self.graph.add(Form::Variable, Scope(first));
            self.stacks.arguments.push(Value::Vertex(variable));
        }
        self.stacks.arguments.reverse();
        Ok(Lambda {
            variables: first..first + lacks,
            body: self.run(function, Scope(first))?,
        })
    }

    pub fn force(&mut self, value: Value) -> Result<Value, Stop> {
        self.stacks.arguments.clear();
        self.run(value, Scope::default())
    }

    /// If a value is the mark of a context that is a lambda, with any arguments, that mark. Here it
    /// takes one argument more than it does, so that nothing happens until the lambda is applied.
    pub fn lambda_mark_under(&self, mut value: Value) -> Option<Ref> {
        while let Value::Vertex(id) = value
            && let Form::Partial(function, ..) = self.graph.node(id).form
        {
            value = function;
        }
        let (object, _) = function_under(self.heap, value.object()?)?;
        let block = self.linker.blocks.at(self.heap.header(object))?;
        (self.origins.get(&block)?.mark == Some(Mark::Lambda)).then_some(object)
    }

    /// Enters a value with the arguments on the stack, and returns the weak head normal form.
    fn run(&mut self, mut value: Value, mut scope: Scope) -> Result<Value, Stop> {
        self.stacks.frames.clear();
        let mut base = 0;
        loop {
            self.spend(1)?;
            value = self.graph.resolve(value);
            if let Some((thunk, block)) = self.as_thunk(value) {
                self.stacks.frames.push(Frame(thunk, base, scope));
                (base, scope) = (self.stacks.arguments.len(), self.graph.node(thunk).home);
                value = self.enter(value, block, scope)?;
                self.graph.node_mut(thunk).form = Form::Running;
                continue;
            }
            let lacks = self.lacks(value);
            if let Some(lacks) = lacks
                && lacks as usize <= self.stacks.arguments.len() - base
            {
                // A replacement may want more arguments than the original.
                value = match self.closed_callee(value, lacks) {
                    Some(callee) => Value::Heap(callee),
                    None => self.call(value, scope)?,
                };
                continue;
            }
            self.spend(self.stacks.arguments.len() - base)?;
            value = self.absorb_arguments(value, lacks, base, scope);
            let Some(Frame(thunk, outer_base, outer_scope)) = self.stacks.frames.pop() else {
                return Ok(value);
            };
            self.graph.node_mut(thunk).form = Form::Evaluated(value);
            (base, scope) = (outer_base, outer_scope);
        }
    }

    /// Applies a value that cannot run to the arguments above `base`.
    pub fn absorb_arguments(
        &mut self,
        mut value: Value,
        lacks: Option<u32>,
        base: usize,
        scope: Scope,
    ) -> Value {
        for (given, argument) in (1..).zip(self.stacks.arguments.drain(base..).rev()) {
            let form = match lacks {
                Some(lacks) => Form::Partial(value, argument, lacks - given),
                None => Form::Stuck(value, argument),
            };
            value = Value::Vertex(self.graph.add(form, scope));
        }
        value
    }

    /// A thunk that refers to itself is left for the real machine.
    pub fn as_thunk(&self, value: Value) -> Option<(VertexId, BlockId)> {
        let Value::Vertex(id) = value else {
            return None;
        };
        let Form::Closure(block, _) = self.graph.node(id).form else {
            return None;
        };
        let described = self.linker.blocks.get(block);
        (described.kind == BlockKind::Thunk && !described.is_recursive).then_some((id, block))
    }

    /// Runs a function that has all its arguments, and returns what it enters.
    fn call(&mut self, mut function: Value, scope: Scope) -> Result<Value, Stop> {
        loop {
            let id = match function {
                Value::Vertex(id) => id,
                Value::Heap(object) => return self.call_object(object, scope),
                Value::Outline(_) => unreachable!("outlines are made afterwards"),
            };
            match self.graph.node(id).form {
                Form::Partial(inner, argument, _) => {
                    self.spend(1)?;
                    self.stacks.arguments.push(argument);
                    function = inner;
                }
                Form::Closure(block, _) => return self.enter(function, block, scope),
                _ => unreachable!("the value lacks arguments"),
            }
        }
    }

    fn call_object(&mut self, mut object: Ref, scope: Scope) -> Result<Value, Stop> {
        if self.stops_at_callees {
            match self.tried.finding(self.heap, object) {
                None => return Err(Stop::Calls(object)),
                // It was tried on an unknown argument, and may do better on a known one.
                Some(Finding::Hopeless)
                    if matches!(self.stacks.arguments.last(), Some(Value::Heap(_))) => {}
                Some(Finding::Hopeless) => return Err(Stop::CallsHopeless),
                Some(Finding::Recursive) => self.is_shallow |= self.tried.trusts_hints,
                Some(Finding::Plain) => {}
            }
        }
        while self.heap.header(object) == header::PARTIAL {
            self.spend(1)?;
            let argument = self.tried.current_field(self.heap, object, 1);
            self.stacks.arguments.push(Value::Heap(argument));
            object = self.heap.field(object, 0);
        }
        if let Some(mark) = self.lambda_mark_under(Value::Heap(object)) {
            self.unmarked = Some(Value::Heap(self.heap.field(mark, 0)));
            return Ok(Value::Heap(self.heap.field(mark, 0)));
        }
        let block = self.linker.blocks.at(self.heap.header(object));
        self.enter(
            Value::Heap(object),
            block.expect("a function has a block"),
            scope,
        )
    }

    pub fn note_origin(&mut self, block: BlockId) {
        if let Some(origin) = self.origins.get(&block) {
            self.weight = self.weight.saturating_add(origin.weight);
            self.is_shallow |= origin.is_shallow && self.tried.trusts_hints;
        }
    }

    /// Runs a closure's body, and returns what it enters.
    pub fn enter(&mut self, closure: Value, id: BlockId, scope: Scope) -> Result<Value, Stop> {
        let (linker, block) = (self.linker, self.linker.blocks.get(id));
        self.spend((block.captures + block.arity) as usize / 4 + block.body.len() / 3)?;
        self.note_origin(id);
        let Stacks {
            arguments, slots, ..
        } = self.stacks;
        slots.clear();
        slots.push(closure);
        match closure {
            Value::Heap(object) => slots.extend(
                (0..block.captures as usize)
                    .map(|nth| Value::Heap(self.tried.current_field(self.heap, object, nth))),
            ),
            Value::Vertex(id) if let Form::Closure(_, captures) = &self.graph.node(id).form => {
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
                    Value::Heap(self.tried.current(self.heap, linker.globals.object(block)))
                }
            };
            match instruction.opcode {
                Opcode::Make => {
                    let (block, operands) = instruction.closure();
                    let start = self.graph.captures.len() as u32;
                    self.graph.captures.extend(operands.map(value));
                    let form = Form::Closure(block, start..self.graph.captures.len() as u32);
                    slots.push(Value::Vertex(self.graph.add(form, scope)));
                }
                Opcode::Push => arguments.push(value(instruction.operand())),
                _ => return Ok(value(instruction.operand())),
            }
        }
        unreachable!("a verified body ends in `enter`")
    }
}
