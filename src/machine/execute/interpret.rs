//! The interpreter: a loop that dispatches on the opcode of one operation after another. It accesses the
//! heap, the stack and the code without bounds checks.
//!
//! It is a push/enter machine, like the original spineless tagless G-machine. A caller pushes its arguments
//! and *enters* the function, by jumping to the descriptor that the function's header points at. The *node*
//! is the object that is being entered, or the value that is being returned. A frame's *target* is the thunk
//! that the frame will update. For example, with the thunk `t = g a`:
//!
//! ```text
//! node       stack, top on the right   what happens next
//! t          x                         t becomes a black hole, and the target of a new frame
//! g          x, frame for t, a         g pops a, and returns the function v
//! v          x, frame for t            v has no argument above the frame, so t is updated with v
//! v          x                         v pops x
//! ```
//!
//! The interpreter does not collect garbage, link code, or read and print. For those it returns an [`Exit`].
//!
//! # Why it is safe
//!
//! The verifier has checked the bytecode, and the linker turns the bytecode into operations that keep these
//! invariants:
//!
//! 1. Every code address points at a complete operation or descriptor. The body of a closure is preceded by
//!    the list of the arguments that the closure drops.
//! 2. Every operand is a global's cell, or a register that was written since the last collection, so it
//!    refers to a live object. The exceptions are integer registers and integer constants. Each of those is
//!    two words of plain bits, which go only into arithmetic and into the fields of small integers.
//! 3. No object is read beyond the size that its descriptor gives. The exception is `Case`, which always
//!    loads two fields and ignores any that the object lacks. The heap is padded for that.
//! 4. Between two checks of the limits, at most [`Code::headroom`] words are allocated or pushed, which the
//!    linker asserts. The heap and the stack each have that number of words beyond their limits.
//! 5. The stack always has a frame, and arguments are popped only after a check that there are enough.
//! 6. A frame's target is [`Ref::NONE`], or an object of at least [`THUNK_WORDS`] words.
//!
//! Heap words are accessed as volatile only to stop the compiler from merging neighbouring words into one
//! wide access, which would stall until the narrow stores before it were done. Builds with debug assertions,
//! which the tests use, check the bounds of every access.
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

/// Why the interpreter stopped. The next call of [`run`] continues from the same place.
#[derive(Clone, Copy)]
pub enum Exit {
    /// A value is being returned to the bottom frame, which ends the evaluation. The interpreter also stops
    /// this way at any other frame if the remembered set is full, so that the machine can enlarge the set.
    Halt,
    /// The fuel, the nursery or the stack has run out. `Refill(n)` says that registers 1 to `n` are live.
    Refill(u32),
    /// The heat of the next gate is at least [`Gate::MARKED`]. Usually the gate has native code, or its block
    /// is not linked yet.
    Gate,
    /// The linker must make the code for this stub.
    Link(StubId),
    BlackHole,
    /// The program has entered the object that stands for the unread part of the input.
    Input,
    /// The program has called a function that prints a text, and has given it its argument.
    Print,
    /// The program has called the function that reads a byte, and has given it all its arguments.
    Read,
    /// The next operation is a `Compute`, which asks the machine for arithmetic that the interpreter cannot
    /// do.
    Compute,
}

/// As the length parameter of a method, such as `N` in `make::<N>`, this means that the opcode does not give
/// the length, so the method must read it from the code.
const ANY: usize = VARIANTS as usize - 1;
/// As the `ARITY` parameter of `Cpu::function`, this means that the arity must be read from the descriptor.
const ANY_ARITY: usize = ARITY_VARIANTS as usize;

type Flow = ControlFlow<()>;

/// The interpreter's state while its loop runs. It holds copies of the machine's [`Registers`] and raw
/// pointers into the code, the heap and the stack, so that the compiler can keep them in processor registers.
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

/// Interprets from `registers.next` until the machine must step in, and returns the reason.
///
/// # Safety
///
/// The invariants at the top of this file must hold. They do if `heap` and `stack` were made for `code`, and
/// `registers` are as one of the engines left them, or as `Machine` sets them up for an evaluation.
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
    // SAFETY: the invariants at the top of this file hold on entry. Every exit from the loop leaves them
    // intact, and the collector and the linker preserve them. The code, the heap and the stack stay borrowed
    // until the loop ends, so the raw pointers stay valid.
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

/// Adds `thunk` to the remembered set, and returns whether the set is then full.
#[cold]
#[inline(never)]
fn remember(remembered: &mut Remembered, thunk: Ref) -> bool {
    remembered.objects.push(thunk);
    remembered.is_full()
}

/// Access to the code, the heap and the stack. Every method requires the invariants at the top of this file.
impl Cpu<'_> {
    #[inline(always)]
    unsafe fn address(&self) -> Address {
        Address(self.next.offset_from_unsigned(self.code) as u32)
    }

    /// Points at the `T` that starts `offset` words after the opcode of the current operation.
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

    /// Returns the fields of the current operation and its list of cells. The list has length `N`, or, if `N`
    /// is [`ANY`], the length that is stored in the code.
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

    /// Points at field `nth` of `object`. Field 0 is the word after the header.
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

    /// Points at the word in the top frame that says which thunk to update.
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

    /// Ends the loop, and stores the reason `exit` in memory. If the loop returned `exit` as a value instead,
    /// the compiler would set that value before every check, and would use up the processor register that
    /// holds the jump table of opcodes.
    #[inline(always)]
    unsafe fn stop(&mut self, exit: Exit) -> Flow {
        std::hint::cold_path();
        std::ptr::write_volatile(self.exit, exit);
        Break(())
    }

    /// Advances to the next operation. `length` is the number of cells in the current operation's list.
    #[inline(always)]
    unsafe fn skip<O: Operation>(&mut self, length: usize) -> Flow {
        self.next = self.next.add(O::words(length) as usize);
        Continue(())
    }
}

/// What happens when each kind of object is entered, and when a value is returned to a frame.
impl Cpu<'_> {
    #[inline(always)]
    unsafe fn enter(&mut self, object: Ref) -> Flow {
        self.node = object;
        self.goto(*self.header(object))
    }

    /// Adds one to the heat of the current operation's gate. Stops the interpreter instead if the nursery or
    /// the stack is past its limit, or if the heat is at least [`Gate::MARKED`]. A collection at this point
    /// must keep registers 1 to `live_registers`.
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

    /// Does what `pass_gate` does, and also takes one step of fuel. Stops the interpreter if no fuel is left.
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

    /// Jumps to the return address of the top frame, whose thunk `target` has just been updated. An old
    /// `target` may refer to a young value from here on, so it is added to the remembered set.
    #[inline(always)]
    unsafe fn leave_frame(&mut self, target: Ref) -> Flow {
        if target >= self.old_start && remember(self.remembered, target) {
            // The remembered set is full, so the interpreter must stop. It jumps to the `Halt` operation to
            // do so, because a `Break` here would make the whole loop a third slower.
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

    /// Updates the top frame's thunk with the value `self.node`, and returns that value to the frame.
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

    /// Pops an argument `a`, and replaces `self.node` by a new object for the application `node a`. `header`
    /// says whether that is a partial or a stuck application.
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

    /// Overwrites each argument on the stack that the function `self.node` never uses, so that a partial
    /// application does not keep that argument alive. The function itself serves as the filler. The positions
    /// of the unused arguments, and then their count, are stored just before the function's body.
    #[inline(always)]
    unsafe fn leave_out_dropped_arguments(&mut self) {
        let count = self.code.add(self.descriptor().body.index() - 1);
        for &nth in std::slice::from_raw_parts(count.sub(*count as usize), *count as usize) {
            if self.has_arguments(1 + nth as usize) {
                *self.top.sub(1 + nth as usize) = self.node.0;
            }
        }
    }

    /// Loads the closure `self.node` into register 0, and its captures into the registers from 1 on. Returns
    /// the number of registers filled.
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
            // A function of very high arity costs extra steps. They are charged here because a call with too
            // few arguments also handles them, but never reaches the toll in the function's body.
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
            // The top frame already has another thunk to update, and both thunks will have the same value. So
            // this thunk becomes an indirection to that one, and needs no frame of its own.
            self.redirect(self.node, *self.target());
            // There is no need to stop if the remembered set fills up. Entering a thunk takes a step, so the
            // fuel soon runs out, and `Machine::refill` then enlarges the set.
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

/// The operations of the linked code, each in a method that is named after it. `code/ops.rs` says what each
/// operation means.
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

    /// Makes a function and enters it. If the function is the value of the top frame's thunk and fits in that
    /// thunk's words, it is written over the thunk, which saves an allocation and an indirection.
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

    /// Branches on an object's header, following indirections. The first two arms are the likeliest, so they
    /// are tested before anything else. A value without an arm goes to `otherwise`, until the case's
    /// `patience` is used up and the linker is asked to add an arm.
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

    /// Reads the 64-bit integer in `cell` and the cell after it. The unused call of `cell_after` only checks
    /// the bounds of the second cell, in a build with debug assertions.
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
        // `self.node` still refers to the last object that was entered, which may be long dead. It is a root,
        // so clear it before a collection can happen.
        self.node = Ref::NONE;
        self.take_step(self.fields::<Entry>().operands)?;
        self.skip::<Entry>(0)
    }
}

/// Gives the opcode for variant `VARIANT` of operation `O` as the constant `WORD`, which a `match` pattern
/// can name. The variant is usually the length of the operation's list.
struct Opcode<O, const VARIANT: usize>(PhantomData<O>);

impl<O: Operation, const VARIANT: usize> Opcode<O, VARIANT> {
    const WORD: u32 = O::FIRST_OPCODE + VARIANT as u32;
}

/// Gives the opcode that enters a closure as the constant `WORD`, which a `match` pattern can name. An
/// `ARITY` of 0 means a thunk.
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

/// Builds the interpreter's single `match` on the opcode. For each length in `$n`, it generates an arm for
/// every operation that has a list and every kind of closure that has captures, so that the loops over short
/// lists are unrolled. The arms in braces are added as they are.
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
