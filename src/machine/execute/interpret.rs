//! The interpreter's loop, which touches the heap, stack and code unchecked.
//!
//! # Why it is safe
//!
//! The verifier has checked the bytecode, and the linker turns that into operations for which:
//!
//! 1. every address is that of an operation or descriptor, followed by all its words, and a body
//!    is preceded by its list of dropped arguments;
//! 2. every operand is a global's cell, or a register written since the last collection, so it
//!    holds a reference to a live object, except that an integer register or a constant's bits are two words
//!    that only arithmetic and small integers' fields get;
//! 3. an object is only read up to the size that its header's descriptor gives, apart from the two
//!    words that `Case` loads unused, for which the heap is padded;
//! 4. between two checks of the limits, at most [`Code::headroom`] words are allocated or pushed, and
//!    the heap and the stack both have that much room beyond their limits, which the linker asserts;
//! 5. the stack always has a frame, and arguments are only popped after they have been counted;
//! 6. a frame's target is [`Ref::NONE`], or has at least [`THUNK_WORDS`] words.
//!
//! Volatile accesses to words only keep neighbouring words from being merged into one wide access, which
//! stalls on the narrow stores before it. Builds with debug assertions, which the tests use, check
//! the bounds of every access.
#![allow(unsafe_code, unsafe_op_in_unsafe_fn)]

use std::marker::PhantomData;
use std::ops::ControlFlow::{self, Break, Continue};

use crate::machine::code::integers::Operator;
use crate::machine::code::ops::{
    Arithmetic, Call, Case, Compute, Enter, Entry, Eval, Frame, Goto, Grab, Halt, Jump, Link,
    MAX_JUMP_OPERANDS, Make, MakeReturn, Operation, Pass, Push, Resume, Return, StubId, Toll,
    Unpack,
};
use crate::machine::code::{Code, WORDS_PER_STEP};
use crate::machine::memory::Stack;
use crate::machine::memory::descriptor::{
    ARITY_VARIANTS, Behaviour, Descriptor, FIRST_THUNK, Gate, VARIANTS,
};
use crate::machine::memory::layout::{Address, Cell, Ref, Registers, THUNK_WORDS, frame, header};
use crate::machine::memory::{Heap, RawHeap, Remembered};

/// Why the interpreter stopped. Running it again goes on from the same place.
#[derive(Clone, Copy)]
pub enum Exit {
    /// A value is being returned to the first frame, or to another while the remembered set is full.
    Halt,
    /// Fuel, heap or stack has run out. Registers 1 to this one are live.
    Refill(u32),
    /// The next operation's gate is marked.
    Gate,
    Link(StubId),
    BlackHole,
    /// The node is the unread input.
    Input,
    /// The node is a primitive, and has its arguments.
    Print,
    Read,
    /// The next operation is a `Compute`.
    Compute,
}

/// As a length: read the real one from the code.
const ANY: usize = VARIANTS as usize - 1;
const ANY_ARITY: usize = ARITY_VARIANTS as usize;

type Flow = ControlFlow<()>;

struct Cpu<'a> {
    next: *mut u32,
    node: Ref,
    top: *mut u32,
    base: *mut u32,
    free: usize,
    fuel: i64,
    code: *mut u32,
    words: *mut u32,
    heap_limit: usize,
    stack_limit: *mut u32,
    old_start: Ref,
    remembered: &'a mut Remembered,
    exit: &'a mut Exit,
    #[cfg(debug_assertions)]
    bounds: (usize, usize, std::ops::Range<*mut u32>),
}

/// Runs from `registers` until something needs the machine's attention.
///
/// # Safety
///
/// The invariants at the top of this file must hold. They do if the heap and the stack were made for
/// this code, and `registers` are as either engine left them or as `Machine` sets them up for an evaluation.
#[inline(always)]
pub(super) unsafe fn run(
    code: &mut Code,
    heap: &mut Heap,
    stack: &mut Stack,
    registers: &mut Registers,
) -> Exit {
    let (stack_limit, stack) = (stack.limit(), stack.words().as_mut_ptr_range());
    let RawHeap {
        words,
        free,
        limit: heap_limit,
        old_start,
        remembered,
    } = heap.lend();
    let (start, mut exit) = (code.words.as_mut_ptr(), Exit::Halt);
    // SAFETY: by the invariants at the top of this file, which every exit leaves intact and the
    // collector and linker preserve. The three buffers are borrowed until the loop ends.
    unsafe {
        let mut cpu = Cpu {
            next: start.add(registers.next.index()),
            node: registers.node,
            top: stack.start.add(registers.top),
            base: stack.start.add(registers.base),
            free,
            fuel: registers.fuel,
            code: start,
            #[cfg(debug_assertions)]
            bounds: (code.words.len(), words.len(), stack.clone()),
            words: words.as_mut_ptr(),
            heap_limit,
            stack_limit: stack.start.add(stack_limit),
            old_start,
            remembered,
            exit: &mut exit,
        };
        while cpu.step().is_continue() {}
        *registers = Registers {
            next: cpu.address(),
            node: cpu.node,
            top: cpu.top.offset_from_unsigned(stack.start),
            base: cpu.base.offset_from_unsigned(stack.start),
            fuel: cpu.fuel,
        };
        let free = cpu.free;
        heap.take_back(free);
        exit
    }
}

/// Returns whether the set is full.
#[cold]
#[inline(never)]
fn remember(remembered: &mut Remembered, thunk: Ref) -> bool {
    remembered.objects.push(thunk);
    remembered.is_full()
}

/// Reading the code, the heap and the stack. Every method needs the invariants at the top of this file.
impl Cpu<'_> {
    #[inline(always)]
    unsafe fn address(&self) -> Address {
        Address(self.next.offset_from_unsigned(self.code) as u32)
    }

    /// The `T` that starts so many words into the current operation.
    #[inline(always)]
    unsafe fn view<T>(&self, offset: usize) -> *mut T {
        #[cfg(debug_assertions)]
        assert!(self.address().index() + offset + size_of::<T>() / 4 <= self.bounds.0);
        self.next.add(offset).cast()
    }

    /// The fields of the current operation.
    #[inline(always)]
    unsafe fn fields<'c, O: Operation>(&self) -> &'c O {
        &*self.view(1)
    }

    /// Its fields and its list, whose length is `N` unless that is [`ANY`].
    #[inline(always)]
    unsafe fn operation<'c, O: Operation, const N: usize>(&self) -> (&'c O, &'c [Cell]) {
        let length = if N == ANY {
            *self.view::<u32>(O::FIXED_WORDS) as usize
        } else {
            N
        };
        self.view::<Cell>(O::FIXED_WORDS + length);
        (
            self.fields(),
            std::slice::from_raw_parts(self.next.add(O::FIXED_WORDS + 1).cast(), length),
        )
    }

    #[inline(always)]
    unsafe fn descriptor(&self) -> Descriptor {
        *self.view(0)
    }

    #[inline(always)]
    unsafe fn at(&self, address: usize) -> *mut u32 {
        #[cfg(debug_assertions)]
        assert!(address < self.bounds.1);
        self.words.add(address)
    }

    #[inline(always)]
    unsafe fn header(&self, object: Ref) -> *mut Address {
        self.at(object.index()).cast()
    }

    /// Fields count from 0.
    #[inline(always)]
    unsafe fn field(&self, object: Ref, nth: usize) -> *mut Ref {
        self.at(object.index() + 1 + nth).cast()
    }

    #[inline(always)]
    unsafe fn cell(&self, cell: Cell) -> *mut Ref {
        self.cell_after(cell, 0)
    }

    #[inline(always)]
    unsafe fn cell_after(&self, first: Cell, nth: usize) -> *mut Ref {
        self.at(first.index() + nth).cast()
    }

    #[inline(always)]
    unsafe fn target(&self) -> *mut Ref {
        self.base.sub(frame::TARGET).cast()
    }

    #[inline(always)]
    unsafe fn push(&mut self, word: u32) {
        #[cfg(debug_assertions)]
        assert!(self.bounds.2.contains(&self.top));
        *self.top = word;
        self.top = self.top.add(1);
    }

    #[inline(always)]
    unsafe fn push_cells(&mut self, cells: &[Cell]) {
        for &cell in cells {
            self.push((*self.cell(cell)).0);
        }
    }

    #[inline(always)]
    unsafe fn pop(&mut self) -> Ref {
        debug_assert!(self.top > self.base);
        self.top = self.top.sub(1);
        Ref(*self.top)
    }

    #[inline(always)]
    unsafe fn has_arguments(&self, count: usize) -> bool {
        if count == 1 {
            self.top != self.base
        } else {
            self.top.offset_from_unsigned(self.base) >= count
        }
    }

    #[inline(always)]
    unsafe fn goto(&mut self, address: Address) -> Flow {
        self.next = self.code.add(address.index());
        Continue(())
    }

    /// The reason goes to memory. As a value of the loop, it would be set before every check, and take
    /// the register that holds the table of opcodes.
    #[inline(always)]
    unsafe fn stop(&mut self, exit: Exit) -> Flow {
        std::hint::cold_path();
        std::ptr::write_volatile(self.exit, exit);
        Break(())
    }

    /// Goes on after the current operation, whose list has this length.
    #[inline(always)]
    unsafe fn skip<O: Operation>(&mut self, length: usize) -> Flow {
        self.next = self.next.add(O::words(length) as usize);
        Continue(())
    }
}

/// Entering objects and returning values.
impl Cpu<'_> {
    #[inline(always)]
    unsafe fn enter(&mut self, object: Ref) -> Flow {
        self.node = object;
        self.goto(*self.header(object))
    }

    /// Passes the current operation's gate, if there is room and it is not marked.
    #[inline(always)]
    unsafe fn pass_gate(&mut self, live_registers: u32) -> Flow {
        if self.free > self.heap_limit || self.top > self.stack_limit {
            return self.stop(Exit::Refill(live_registers));
        }
        let gate = &mut *self.view::<Gate>(1);
        if gate.heat >= Gate::MARKED {
            return self.stop(Exit::Gate);
        }
        gate.heat += 1;
        Continue(())
    }

    /// Passes the gate as a step, if there is fuel too.
    #[inline(always)]
    unsafe fn take_step(&mut self, live_registers: u32) -> Flow {
        if self.fuel <= 0 {
            return self.stop(Exit::Refill(live_registers));
        }
        self.pass_gate(live_registers)?;
        self.fuel -= 1;
        Continue(())
    }

    #[inline(always)]
    unsafe fn push_frame(&mut self, target: Ref, resume: Address) {
        self.push(self.top.byte_offset_from_unsigned(self.base) as u32);
        self.push(target.0);
        self.push(resume.0);
        self.base = self.top;
    }

    /// Goes to where the frame on top of the stack returns, once its `target` has been updated.
    #[inline(always)]
    unsafe fn leave_frame(&mut self, target: Ref) -> Flow {
        if target >= self.old_start && remember(self.remembered, target) {
            // Breaking out of the loop from here makes all of it a third slower.
            return self.goto(Code::HALT);
        }
        self.goto(Address(*self.base.sub(frame::RETURN)))
    }

    #[inline(always)]
    unsafe fn pop_frame(&mut self) {
        self.top = self.base.sub(frame::WORDS);
        self.base = self
            .top
            .byte_sub((*self.base.sub(frame::LINK) & !frame::SEEN) as usize);
    }

    #[inline(always)]
    unsafe fn redirect(&mut self, thunk: Ref, value: Ref) {
        *self.header(thunk) = header::INDIRECTION;
        *self.field(thunk, 0) = value;
    }

    /// Returns the node, a value, to the frame on top of the stack.
    #[inline(always)]
    unsafe fn update(&mut self) -> Flow {
        let target = *self.target();
        self.redirect(target, self.node);
        self.leave_frame(target)
    }

    #[inline(always)]
    unsafe fn allocate(&mut self, words: usize) -> Ref {
        self.free += words;
        Ref((self.free - words) as u32)
    }

    /// Replaces the node by its application to one argument from the stack.
    #[inline(always)]
    unsafe fn absorb_argument(&mut self, header: Address) {
        let object = self.allocate(3);
        *self.header(object) = header;
        *self.field(object, 0) = self.node;
        *self.field(object, 1) = self.pop();
        self.node = object;
    }

    #[inline(always)]
    unsafe fn return_partial(&mut self) -> Flow {
        while self.has_arguments(1) {
            self.absorb_argument(header::PARTIAL);
        }
        self.update()
    }

    /// Puts the function itself in their place. The list of them lies before its body.
    #[inline(always)]
    unsafe fn leave_out_dropped_arguments(&mut self) {
        let count = self.code.add(self.descriptor().body.index() - 1);
        for &nth in std::slice::from_raw_parts(count.sub(*count as usize), *count as usize) {
            if self.has_arguments(1 + nth as usize) {
                *self.top.sub(1 + nth as usize) = self.node.0;
            }
        }
    }

    /// Fills the registers from 0 with the node and its captures, and returns how many those are.
    #[inline(always)]
    unsafe fn unpack_node<const CAPTURES: usize>(&mut self) -> usize {
        let captures = if CAPTURES == ANY {
            self.descriptor().references as usize
        } else {
            CAPTURES
        };
        *self.cell(Cell::NODE) = self.node;
        for nth in 0..captures {
            *self.cell_after(Cell::NODE, 1 + nth) = self.field(self.node, nth).read_volatile();
        }
        1 + captures
    }

    #[inline(always)]
    unsafe fn function<const CAPTURES: usize, const ARITY: usize>(&mut self) -> Flow {
        self.take_step(0)?;
        let arity = if ARITY == ANY_ARITY {
            // This pays for taking the arguments even if there are too few for the body and its toll.
            self.fuel -= i64::from(self.descriptor().arity / WORDS_PER_STEP);
            self.descriptor().arity as usize
        } else {
            ARITY
        };
        if !self.has_arguments(arity) {
            self.leave_out_dropped_arguments();
            return self.return_partial();
        }
        let first = self.unpack_node::<CAPTURES>();
        for nth in 0..arity {
            *self.cell_after(Cell::NODE, first + nth) = self.pop();
        }
        self.goto(self.descriptor().body)
    }

    #[inline(always)]
    unsafe fn thunk<const CAPTURES: usize>(&mut self) -> Flow {
        self.take_step(0)?;
        self.unpack_node::<CAPTURES>();
        if self.has_arguments(1) {
            self.push_frame(self.node, frame::ENTER);
        } else if *self.target() == Ref::NONE {
            *self.target() = self.node;
        } else if *self.target() != self.node {
            // The frame on top will get this thunk's value, so the two can share it.
            self.redirect(self.node, *self.target());
            // This is a step, so a full set is seen to when the fuel is next renewed.
            if self.node >= self.old_start {
                remember(self.remembered, self.node);
            }
        }
        *self.header(*self.target()) = header::BLACK_HOLE;
        self.goto(self.descriptor().body)
    }

    #[inline(always)]
    unsafe fn partial(&mut self) -> Flow {
        self.pass_gate(0)?;
        if !self.has_arguments(1) {
            return self.update();
        }
        self.push((*self.field(self.node, 1)).0);
        self.enter(*self.field(self.node, 0))
    }

    #[inline(always)]
    unsafe fn stuck(&mut self) -> Flow {
        self.pass_gate(0)?;
        while self.has_arguments(1) {
            self.absorb_argument(header::STUCK);
            if self.free > self.heap_limit {
                return self.goto(header::STUCK);
            }
        }
        self.update()
    }

    #[inline(always)]
    unsafe fn forward(&mut self, field: usize) -> Flow {
        self.pass_gate(0)?;
        self.enter(*self.field(self.node, field))
    }

    #[inline(always)]
    unsafe fn primitive(&mut self, exit: Exit) -> Flow {
        self.take_step(0)?;
        if self.has_arguments(self.descriptor().arity as usize) {
            self.stop(exit)
        } else {
            self.return_partial()
        }
    }
}

/// The operations.
impl Cpu<'_> {
    #[inline(always)]
    unsafe fn fill(&mut self, object: Ref, header: Address, captures: &[Cell]) {
        *self.header(object) = header;
        for (nth, &capture) in captures.iter().enumerate() {
            *self.field(object, nth) = *self.cell(capture);
        }
    }

    #[inline(always)]
    unsafe fn make<const N: usize>(&mut self) -> Flow {
        let (make, captures) = self.operation::<Make, N>();
        let object = self.allocate(if N < 2 {
            make.words as usize
        } else {
            1 + captures.len()
        });
        self.fill(object, make.header, captures);
        *self.cell(make.to) = object;
        self.skip::<Make>(captures.len())
    }

    #[inline(always)]
    unsafe fn return_function(&mut self, function: Ref) -> Flow {
        self.node = function;
        if self.has_arguments(1) {
            self.enter(function)
        } else {
            self.update()
        }
    }

    #[inline(always)]
    unsafe fn make_return<const N: usize>(&mut self) -> Flow {
        let (make, captures) = self.operation::<MakeReturn, N>();
        let target = *self.target();
        if N < THUNK_WORDS as usize && !self.has_arguments(1) && target != Ref::NONE {
            self.fill(target, make.header, captures);
            self.node = target;
            return self.leave_frame(target);
        }
        let function = self.allocate(1 + captures.len());
        self.fill(function, make.header, captures);
        self.return_function(function)
    }

    #[inline(always)]
    unsafe fn unpack<const N: usize>(&mut self) -> Flow {
        let unpack = self.fields::<Unpack>();
        let closure = *self.cell(unpack.closure);
        for nth in 0..if N == ANY { unpack.count as usize } else { N } {
            *self.cell_after(unpack.to, nth) = self.field(closure, nth).read_volatile();
        }
        self.skip::<Unpack>(0)
    }

    #[inline(always)]
    unsafe fn push_all<const N: usize>(&mut self) -> Flow {
        let (_, arguments) = self.operation::<Push, N>();
        self.push_cells(arguments);
        self.skip::<Push>(arguments.len())
    }

    #[inline(always)]
    unsafe fn grab<const N: usize>(&mut self) -> Flow {
        let (grab, live) = self.operation::<Grab, ANY>();
        let count = if N == ANY { grab.count as usize } else { N };
        if !self.has_arguments(count) {
            return self.goto(grab.otherwise);
        }
        for nth in 0..count {
            *self.cell_after(grab.to, nth) = self.pop();
        }
        self.skip::<Grab>(live.len())
    }

    #[inline(always)]
    unsafe fn frame<const N: usize>(&mut self) -> Flow {
        let (frame, saved) = self.operation::<Frame, N>();
        self.push_cells(saved);
        self.push_frame(Ref::NONE, frame.resume);
        self.skip::<Frame>(saved.len())
    }

    #[inline(always)]
    unsafe fn eval<const N: usize>(&mut self) -> Flow {
        let (eval, saved) = self.operation::<Eval, N>();
        let thunk = *self.cell(eval.thunk);
        self.push_cells(saved);
        self.push_frame(thunk, self.address() + Eval::words(saved.len()));
        self.enter(thunk)
    }

    #[inline(always)]
    unsafe fn resume<const N: usize>(&mut self) -> Flow {
        self.pass_gate(0)?;
        self.pop_frame();
        let (resume, saved) = self.operation::<Resume, N>();
        for &register in saved.iter().rev() {
            *self.cell(register) = self.pop();
        }
        *self.cell(resume.to) = self.node;
        self.goto(resume.next)
    }

    #[inline(always)]
    unsafe fn case(&mut self) -> Flow {
        let case = self.fields::<Case>();
        let mut object = *self.cell(case.object);
        let header = loop {
            match *self.header(object) {
                header if header == case.arms[0].header => return self.take_arm(0, object),
                header if header == case.arms[1].header => return self.take_arm(1, object),
                header::INDIRECTION => object = *self.field(object, 0),
                header => break header,
            }
            *self.cell(case.object) = object;
        };
        let is_thunk = *self.code.add(header.index()) >= FIRST_THUNK;
        if is_thunk && case.if_thunk != Address::NONE {
            return self.goto(case.if_thunk);
        }
        for (nth, arm) in case.arms.iter().enumerate().skip(2) {
            if arm.header == header {
                return self.take_arm(nth, object);
            } else if arm.header == Address::NONE {
                break;
            }
        }
        let (otherwise, patience) = (case.otherwise, case.patience);
        if is_thunk || patience == 0 {
            return self.stop(Exit::Link(case.site));
        }
        if case.tries != Case::CLOSED {
            (*self.view::<Case>(1)).patience = patience - 1;
        }
        self.goto(otherwise)
    }

    #[inline(always)]
    unsafe fn take_arm(&mut self, nth: usize, object: Ref) -> Flow {
        let case = self.fields::<Case>();
        let fields = case.fields;
        self.goto((&raw const case.arms[nth].code).read_volatile())?;
        *self.cell_after(fields, 0) = self.field(object, 0).read_volatile();
        *self.cell_after(fields, 1) = self.field(object, 1).read_volatile();
        Continue(())
    }

    #[inline(always)]
    unsafe fn call<const N: usize>(&mut self) -> Flow {
        let (call, arguments) = self.operation::<Call, N>();
        let function = *self.cell(call.function);
        self.push_cells(arguments);
        self.enter(function)
    }

    #[inline(always)]
    unsafe fn jump<const N: usize>(&mut self) -> Flow {
        let (jump, operands) = self.operation::<Jump, N>();
        let mut values = [Ref::NONE; MAX_JUMP_OPERANDS];
        for (value, &operand) in values.iter_mut().zip(operands) {
            *value = *self.cell(operand);
        }
        for (nth, &value) in values.iter().take(N).enumerate() {
            self.cell_after(Cell::NODE, 1 + nth).write_volatile(value);
        }
        self.goto(jump.target)?;
        if *self.next == Entry::FIRST_OPCODE {
            self.entry()
        } else {
            Continue(())
        }
    }

    /// Taking the address of the second word checks its bounds, in a build that checks any.
    #[inline(always)]
    unsafe fn integer(&self, cell: Cell) -> i64 {
        self.cell_after(cell, 1);
        self.cell(cell).cast::<i64>().read_unaligned()
    }

    #[inline(always)]
    unsafe fn set_integer(&mut self, register: Cell, value: i64) {
        self.cell_after(register, 1);
        self.cell(register).cast::<i64>().write_unaligned(value);
    }

    #[inline(always)]
    unsafe fn arithmetic(&mut self) -> Flow {
        let (operation, live) = self.operation::<Arithmetic, ANY>();
        let operator: Operator = std::mem::transmute(operation.operator);
        let Some(result) =
            operator.apply(self.integer(operation.left), self.integer(operation.right))
        else {
            return self.goto(operation.otherwise);
        };
        self.set_integer(operation.to, result);
        self.skip::<Arithmetic>(live.len())
    }

    #[inline(always)]
    unsafe fn pass(&mut self) -> Flow {
        let (pass, integers) = self.operation::<Pass, ANY>();
        let mut values = [0; MAX_JUMP_OPERANDS];
        for (value, &register) in values.iter_mut().zip(integers) {
            *value = self.integer(register);
        }
        for (nth, value) in (0..integers.len() as u32).zip(values) {
            self.set_integer(Cell(pass.first.0 - 2 * nth), value);
        }
        self.skip::<Pass>(integers.len())
    }

    #[inline(always)]
    unsafe fn entry(&mut self) -> Flow {
        // The last node may be long dead, and a collection would keep it.
        self.node = Ref::NONE;
        self.take_step(self.fields::<Entry>().operands)?;
        self.skip::<Entry>(0)
    }
}

/// Names an opcode in a pattern.
struct Opcode<O, const VARIANT: usize>(PhantomData<O>);

impl<O: Operation, const VARIANT: usize> Opcode<O, VARIANT> {
    const WORD: u32 = O::FIRST_OPCODE + VARIANT as u32;
}

/// Names the opcode of a closure's descriptor in a pattern. A thunk has arity 0.
struct ClosureOpcode<const CAPTURES: usize, const ARITY: usize>;

impl<const CAPTURES: usize, const ARITY: usize> ClosureOpcode<CAPTURES, ARITY> {
    const WORD: u32 = if ARITY == 0 {
        Behaviour::Thunk
    } else {
        Behaviour::Function
    }
    .opcode(CAPTURES as u32, ARITY as u32);
}

const INDIRECTION: u32 = Behaviour::Indirection.opcode(0, 0);
const BACK_EDGE: u32 = Behaviour::BackEdge.opcode(0, 0);
const BLACK_HOLE: u32 = Behaviour::BlackHole.opcode(0, 0);
const PARTIAL: u32 = Behaviour::Partial.opcode(0, 0);
const STUCK: u32 = Behaviour::Stuck.opcode(0, 0);
const PRINT: u32 = Behaviour::Print.opcode(0, 0);
const READ: u32 = Behaviour::Read.opcode(0, 0);
const ACTION: u32 = Behaviour::Action.opcode(0, 0);
const INPUT: u32 = Behaviour::Input.opcode(0, 0);

/// One `match`, with a case for each variant of what has a list or captures.
macro_rules! dispatch {
    ($cpu:ident, [$($n:literal)+], { $($pattern:pat => $flow:expr,)+ }) => {
        match *$cpu.view::<u32>(0) {
            $(
                ClosureOpcode::<$n, 0>::WORD => $cpu.thunk::<$n>(),
                ClosureOpcode::<$n, 1>::WORD => $cpu.function::<$n, 1>(),
                ClosureOpcode::<$n, 2>::WORD => $cpu.function::<$n, 2>(),
                ClosureOpcode::<$n, 3>::WORD => $cpu.function::<$n, 3>(),
                ClosureOpcode::<$n, ANY_ARITY>::WORD => $cpu.function::<$n, ANY_ARITY>(),
                Opcode::<Make, $n>::WORD => $cpu.make::<$n>(),
                Opcode::<MakeReturn, $n>::WORD => $cpu.make_return::<$n>(),
                Opcode::<Unpack, $n>::WORD => $cpu.unpack::<$n>(),
                Opcode::<Push, $n>::WORD => $cpu.push_all::<$n>(),
                Opcode::<Grab, $n>::WORD => $cpu.grab::<$n>(),
                Opcode::<Frame, $n>::WORD => $cpu.frame::<$n>(),
                Opcode::<Eval, $n>::WORD => $cpu.eval::<$n>(),
                Opcode::<Resume, $n>::WORD => $cpu.resume::<$n>(),
                Opcode::<Call, $n>::WORD => $cpu.call::<$n>(),
                Opcode::<Jump, $n>::WORD => $cpu.jump::<$n>(),
            )+
            $($pattern => $flow,)+
            _ if cfg!(debug_assertions) => unreachable!("no such opcode"),
            _ => std::hint::unreachable_unchecked(),
        }
    };
}

impl Cpu<'_> {
    #[inline(always)]
    unsafe fn step(&mut self) -> Flow {
        dispatch!(self, [0 1 2 3 4 5 6 7], {
            INDIRECTION => self.forward(0),
            BACK_EDGE => self.forward(1),
            BLACK_HOLE => self.stop(Exit::BlackHole),
            PARTIAL => self.partial(),
            STUCK => self.stuck(),
            PRINT => self.primitive(Exit::Print),
            READ => self.primitive(Exit::Read),
            ACTION => self.function::<ANY, 0>(),
            INPUT => self.stop(Exit::Input),
            Toll::FIRST_OPCODE => {
                let toll = &mut *self.view::<Toll>(1);
                toll.runs = toll.runs.wrapping_add(1);
                toll.wraps = toll.wraps.wrapping_add(u32::from(toll.runs == 0));
                self.fuel -= i64::from(toll.steps);
                self.skip::<Toll>(0)
            },
            Case::FIRST_OPCODE => self.case(),
            Arithmetic::FIRST_OPCODE => self.arithmetic(),
            Pass::FIRST_OPCODE => self.pass(),
            Compute::FIRST_OPCODE => self.stop(Exit::Compute),
            Entry::FIRST_OPCODE => self.entry(),
            Return::FIRST_OPCODE => self.return_function(*self.cell(self.fields::<Return>().function)),
            Goto::FIRST_OPCODE => self.goto(self.fields::<Goto>().target),
            Link::FIRST_OPCODE => self.stop(Exit::Link(self.fields::<Link>().site)),
            Enter::FIRST_OPCODE => {
                self.pass_gate(0)?;
                self.pop_frame();
                self.enter(self.node)
            },
            Halt::FIRST_OPCODE => self.stop(Exit::Halt),
        })
    }
}
