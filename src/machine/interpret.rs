//! The inner loop. This is the only code that touches the heap, stack and code unchecked.
//!
//! # Why it is safe
//!
//! The verifier has checked the bytecode, and the linker turns that into operations for which:
//!
//! 1. every address is that of an operation, followed by all its words;
//! 2. every operand is a global's cell, or a register written since the last collection, so it
//!    holds a reference to a live object;
//! 3. an object is only read up to the size that its header's descriptor gives, apart from the two
//!    words that `Case` loads unused, for which the heap is padded;
//! 4. between two checks of the limits, at most [`Code::reach`] words are allocated or pushed, and
//!    the heap and the stack both have that much room beyond their limits;
//! 5. the stack always has a frame, and arguments are only popped after they have been counted.
//!
//! Volatile accesses only keep neighbouring words from being merged into one wide access, which
//! stalls on the narrow stores before it. Builds with debug assertions, which the tests use, check the bounds of every access.
#![allow(unsafe_code, unsafe_op_in_unsafe_fn)]

use std::ops::ControlFlow::{self, Break, Continue};

use super::code::Code;
use super::heap::Heap;
use super::layout::{Ref, Registers, descriptor, frame, header};
use super::ops::{self, Op, case};
use super::stack::Stack;

/// Why the interpreter stopped. Running it again goes on from the same place.
#[derive(Clone, Copy)]
pub enum Exit {
    Halt,
    /// Fuel, heap or stack has run out. Registers 1 to this one are live.
    Refill(u32),
    /// The next operation is `LinkBlock`.
    LinkBlock,
    LinkSite(u32),
    BlackHole,
    /// The node is the unread input.
    Input,
    /// The node is a primitive, and has its arguments.
    Print,
    Read,
}

/// As a list's length: read the real one from the code.
const ANY: usize = usize::MAX;

type Flow = ControlFlow<Exit>;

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
    remembered: &'a mut Vec<Ref>,
    #[cfg(debug_assertions)]
    bounds: (usize, usize, std::ops::Range<*mut u32>),
}

/// Runs from `registers` until something needs the machine's attention.
///
/// `registers` must be as the last exit left them, or as `Machine` sets them up for an evaluation.
#[inline(always)]
pub(super) fn run(
    code: &mut Code,
    heap: &mut Heap,
    stack: &mut Stack,
    registers: &mut Registers,
) -> Exit {
    let (stack_limit, stack) = (stack.limit(), stack.words().as_mut_ptr_range());
    let (heap_limit, old_start, free) = (heap.limit, heap.old_start, heap.free);
    let (words, remembered) = heap.words_and_remembered();
    let start = code.words.as_mut_ptr();
    // SAFETY: by the invariants at the top of this file, which every exit leaves intact and the
    // collector and linker preserve. The three buffers are borrowed until the loop ends.
    unsafe {
        let mut cpu = Cpu {
            next: start.add(registers.next as usize),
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
        };
        let exit = loop {
            if let Break(exit) = cpu.step() {
                break exit;
            }
        };
        *registers = Registers {
            next: cpu.next.offset_from_unsigned(cpu.code) as u32,
            node: cpu.node,
            top: cpu.top.offset_from_unsigned(stack.start),
            base: cpu.base.offset_from_unsigned(stack.start),
            fuel: cpu.fuel,
        };
        heap.free = cpu.free;
        exit
    }
}

#[cold]
#[inline(never)]
fn remember(remembered: &mut Vec<Ref>, thunk: Ref) {
    remembered.push(thunk);
}

/// Every method needs the invariants at the top of this file.
impl Cpu<'_> {
    #[inline(always)]
    unsafe fn word(&self, offset: usize) -> u32 {
        #[cfg(debug_assertions)]
        assert!(self.next.offset_from_unsigned(self.code) + offset < self.bounds.0);
        *self.next.add(offset)
    }

    #[inline(always)]
    unsafe fn at(&self, address: usize) -> *mut u32 {
        #[cfg(debug_assertions)]
        assert!(address < self.bounds.1);
        self.words.add(address)
    }

    #[inline(always)]
    unsafe fn field(&self, object: u32, index: usize) -> *mut u32 {
        self.at(object as usize + index)
    }

    /// The cell that a word of the current operation names.
    #[inline(always)]
    unsafe fn cell(&self, offset: usize) -> *mut u32 {
        self.at(self.word(offset) as usize)
    }

    #[inline(always)]
    unsafe fn push(&mut self, word: u32) {
        #[cfg(debug_assertions)]
        assert!(self.bounds.2.contains(&self.top));
        *self.top = word;
        self.top = self.top.add(1);
    }

    #[inline(always)]
    unsafe fn pop(&mut self) -> Ref {
        debug_assert!(self.top > self.base);
        self.top = self.top.sub(1);
        *self.top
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
    unsafe fn goto(&mut self, address: u32) -> Flow {
        self.next = self.code.add(address as usize);
        Continue(())
    }

    #[inline(always)]
    unsafe fn skip(&mut self, words: usize) -> Flow {
        self.next = self.next.add(words);
        Continue(())
    }

    #[inline(always)]
    unsafe fn enter(&mut self, object: Ref) -> Flow {
        self.node = object;
        self.goto(*self.field(object, 0))
    }

    /// The length of the current operation's list, and the offset of its first fixed word.
    #[inline(always)]
    unsafe fn length<const N: usize>(&self) -> (usize, usize) {
        if N == ANY {
            (self.word(1) as usize, 2)
        } else {
            (N, 1)
        }
    }

    /// Counts a step, if there is fuel and room for one.
    #[inline(always)]
    fn check_limits(&mut self, live_registers: usize) -> Flow {
        if self.fuel <= 0 || self.free > self.heap_limit || self.top > self.stack_limit {
            std::hint::cold_path();
            return Break(Exit::Refill(live_registers as u32));
        }
        self.fuel -= 1;
        Continue(())
    }

    #[inline(always)]
    unsafe fn push_frame(&mut self, target: Ref, resume: u32) {
        self.push((self.top.offset_from_unsigned(self.base) as u32) << 1);
        self.push(target);
        self.push(resume);
        self.base = self.top;
    }

    #[inline(always)]
    unsafe fn redirect(&mut self, thunk: Ref, value: Ref) {
        *self.field(thunk, 0) = header::INDIRECTION;
        *self.field(thunk, 1) = value;
        if thunk >= self.old_start {
            remember(self.remembered, thunk);
        }
    }

    /// Returns the node, a value, to the frame on top of the stack.
    #[inline(always)]
    unsafe fn update(&mut self) -> Flow {
        let (resume, target) = (*self.base.sub(frame::RETURN), *self.base.sub(frame::TARGET));
        self.top = self.base.sub(frame::WORDS);
        self.base = self.top.sub(*self.base.sub(frame::LINK) as usize >> 1);
        self.redirect(target, self.node);
        self.goto(resume)
    }

    /// Replaces the node by its application to one argument from the stack.
    #[inline(always)]
    unsafe fn absorb_argument(&mut self, header: u32) {
        let object = self.free;
        *self.at(object) = header;
        *self.at(object + 1) = self.node;
        *self.at(object + 2) = self.pop();
        self.free += 3;
        self.node = object as Ref;
    }

    #[inline(always)]
    unsafe fn return_partial(&mut self) -> Flow {
        while self.has_arguments(1) {
            self.absorb_argument(header::PARTIAL);
        }
        self.update()
    }

    #[inline(always)]
    unsafe fn unpack_node(&mut self, captures: usize) {
        *self.at(0) = self.node;
        for index in 1..=captures {
            *self.at(index) = self.field(self.node, index).read_volatile();
        }
    }

    #[inline(always)]
    unsafe fn function(&mut self, captures: usize, arity: usize) -> Flow {
        self.check_limits(0)?;
        if !self.has_arguments(arity) {
            return self.return_partial();
        }
        self.unpack_node(captures);
        for index in 1..=arity {
            *self.at(captures + index) = self.pop();
        }
        self.goto(self.word(descriptor::BODY))
    }

    #[inline(always)]
    unsafe fn thunk(&mut self, captures: usize) -> Flow {
        self.check_limits(0)?;
        self.unpack_node(captures);
        let mut target = self.node;
        if self.has_arguments(1) {
            self.push_frame(target, Code::ENTER);
        } else {
            // The frame on top will get this thunk's value, so the two can share it.
            target = *self.base.sub(frame::TARGET);
            if target != self.node {
                self.redirect(self.node, target);
            }
        }
        *self.field(target, 0) = header::BLACK_HOLE;
        self.goto(self.word(descriptor::BODY))
    }

    #[inline(always)]
    unsafe fn stuck(&mut self) -> Flow {
        while self.has_arguments(1) {
            if self.free > self.heap_limit {
                return Break(Exit::Refill(0));
            }
            self.absorb_argument(header::STUCK);
        }
        self.update()
    }

    #[inline(always)]
    unsafe fn primitive(&mut self, exit: Exit) -> Flow {
        self.check_limits(0)?;
        if self.has_arguments(self.word(descriptor::ARITY) as usize) {
            Break(exit)
        } else {
            self.return_partial()
        }
    }

    /// Allocates the object whose header and operands start at `offset`.
    #[inline(always)]
    unsafe fn allocate(&mut self, offset: usize, captures: usize) -> Ref {
        let object = self.free;
        *self.at(object) = self.word(offset);
        for index in 1..=captures {
            *self.at(object + index) = *self.cell(offset + index);
        }
        self.free += 1 + captures.max(1);
        object as Ref
    }

    #[inline(always)]
    unsafe fn make<const N: usize>(&mut self) -> Flow {
        let (captures, first) = self.length::<N>();
        *self.cell(first) = self.allocate(first + 1, captures);
        self.skip(first + 2 + captures)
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
        let (captures, first) = self.length::<N>();
        let function = self.allocate(first, captures);
        self.return_function(function)
    }

    #[inline(always)]
    unsafe fn push_cells(&mut self, offset: usize, count: usize) {
        for index in 0..count {
            self.push(*self.cell(offset + index));
        }
    }

    #[inline(always)]
    unsafe fn call<const N: usize>(&mut self) -> Flow {
        let (count, first) = self.length::<N>();
        let function = *self.cell(first);
        self.push_cells(first + 1, count);
        self.enter(function)
    }

    #[inline(always)]
    unsafe fn push_all<const N: usize>(&mut self) -> Flow {
        let (count, first) = self.length::<N>();
        self.push_cells(first, count);
        self.skip(first + count)
    }

    #[inline(always)]
    unsafe fn jump<const N: usize>(&mut self) -> Flow {
        let mut operands = [0; N];
        for (index, operand) in operands.iter_mut().enumerate() {
            *operand = *self.cell(2 + index);
        }
        for (index, operand) in operands.into_iter().enumerate() {
            self.at(1 + index).write_volatile(operand);
        }
        self.goto(self.word(1))?;
        // The last node may be long dead, and a collection would keep it.
        self.node = 0;
        self.check_limits(N)
    }

    #[inline(always)]
    unsafe fn grab<const N: usize>(&mut self) -> Flow {
        let (count, first) = self.length::<N>();
        if !self.has_arguments(count) {
            return self.goto(self.word(first + 1));
        }
        let destination = self.word(first);
        for index in 0..count {
            *self.field(destination, index) = self.pop();
        }
        // The two words after it are the `LinkSite` for the other branch.
        self.skip(first + 4)
    }

    #[inline(always)]
    unsafe fn eval<const N: usize>(&mut self) -> Flow {
        let (count, first) = self.length::<N>();
        let thunk = *self.cell(first);
        self.push_cells(first + 1, count);
        let resume = self.next.offset_from_unsigned(self.code) + first + 1 + count;
        self.push_frame(thunk, resume as u32);
        self.enter(thunk)
    }

    #[inline(always)]
    unsafe fn resume<const N: usize>(&mut self) -> Flow {
        if self.free > self.heap_limit {
            std::hint::cold_path();
            return Break(Exit::Refill(0));
        }
        let (count, first) = self.length::<N>();
        for index in (0..count).rev() {
            *self.cell(first + 1 + index) = self.pop();
        }
        let value = self.node;
        self.goto(self.word(first))?;
        *self.cell(case::OBJECT) = value;
        self.branch(value)
    }

    /// The work of the `Case` that is the current operation.
    #[inline(always)]
    unsafe fn branch(&mut self, mut object: Ref) -> Flow {
        let [first, second, third, fourth] = case::ARMS;
        let header = loop {
            match *self.field(object, 0) {
                header if header == self.word(first) => return self.take_arm(first, object),
                header if header == self.word(second) => return self.take_arm(second, object),
                header::INDIRECTION => object = *self.field(object, 1),
                header => break header,
            }
            *self.cell(case::OBJECT) = object;
        };
        if ops::is_thunk(*self.code.add(header as usize)) {
            self.goto(self.word(case::IF_THUNK))
        } else if header == self.word(third) {
            self.take_arm(third, object)
        } else if header == self.word(fourth) {
            self.take_arm(fourth, object)
        } else if self.word(case::PATIENCE) == 0 {
            self.skip(case::STUB)
        } else {
            *self.next.add(case::PATIENCE) -= 1;
            self.goto(self.word(case::OTHERWISE))
        }
    }

    #[inline(always)]
    unsafe fn take_arm(&mut self, arm: usize, object: Ref) -> Flow {
        let fields = self.word(case::FIELDS);
        self.goto(self.next.add(arm + 1).read_volatile())?;
        *self.field(fields, 0) = self.field(object, 1).read_volatile();
        *self.field(fields, 1) = self.field(object, 2).read_volatile();
        Continue(())
    }

    #[inline(always)]
    unsafe fn unpack(&mut self) -> Flow {
        let (destination, closure) = (self.word(1), *self.cell(2));
        for index in 0..self.word(3) as usize {
            *self.field(destination, index) = self.field(closure, 1 + index).read_volatile();
        }
        self.skip(4)
    }

    #[inline(always)]
    unsafe fn step(&mut self) -> Flow {
        let described = |cpu: &Self, word: usize| cpu.word(word) as usize;
        match std::mem::transmute::<u32, Op>(self.word(0)) {
            Op::Function01 => self.function(0, 1),
            Op::Function02 => self.function(0, 2),
            Op::Function03 => self.function(0, 3),
            Op::Function11 => self.function(1, 1),
            Op::Function12 => self.function(1, 2),
            Op::Function13 => self.function(1, 3),
            Op::Function21 => self.function(2, 1),
            Op::Function22 => self.function(2, 2),
            Op::Function23 => self.function(2, 3),
            Op::Function31 => self.function(3, 1),
            Op::Function32 => self.function(3, 2),
            Op::Function33 => self.function(3, 3),
            Op::Function41 => self.function(4, 1),
            Op::Function42 => self.function(4, 2),
            Op::Function43 => self.function(4, 3),
            Op::FunctionN => self.function(
                described(self, descriptor::REFERENCES),
                described(self, descriptor::ARITY),
            ),
            Op::Action => self.function(described(self, descriptor::REFERENCES), 0),
            Op::Thunk0 => self.thunk(0),
            Op::Thunk1 => self.thunk(1),
            Op::Thunk2 => self.thunk(2),
            Op::Thunk3 => self.thunk(3),
            Op::Thunk4 => self.thunk(4),
            Op::Thunk5 => self.thunk(5),
            Op::Thunk6 => self.thunk(6),
            Op::ThunkN => self.thunk(described(self, descriptor::REFERENCES)),
            Op::Indirection => self.enter(*self.field(self.node, 1)),
            Op::BackEdge => self.enter(*self.field(self.node, 2)),
            Op::Partial if self.has_arguments(1) => {
                self.push(*self.field(self.node, 2));
                self.enter(*self.field(self.node, 1))
            }
            Op::Partial => self.update(),
            Op::Stuck => self.stuck(),
            Op::Print => self.primitive(Exit::Print),
            Op::Read => self.primitive(Exit::Read),
            Op::Make0 => self.make::<0>(),
            Op::Make1 => self.make::<1>(),
            Op::Make2 => self.make::<2>(),
            Op::Make3 => self.make::<3>(),
            Op::Make4 => self.make::<4>(),
            Op::Make5 => self.make::<5>(),
            Op::Make6 => self.make::<6>(),
            Op::MakeN => self.make::<ANY>(),
            Op::MakeReturn1 => self.make_return::<1>(),
            Op::MakeReturn2 => self.make_return::<2>(),
            Op::MakeReturn3 => self.make_return::<3>(),
            Op::MakeReturnN => self.make_return::<ANY>(),
            Op::Call0 => self.call::<0>(),
            Op::Call1 => self.call::<1>(),
            Op::Call2 => self.call::<2>(),
            Op::Call3 => self.call::<3>(),
            Op::Call4 => self.call::<4>(),
            Op::CallN => self.call::<ANY>(),
            Op::Push1 => self.push_all::<1>(),
            Op::Push2 => self.push_all::<2>(),
            Op::PushN => self.push_all::<ANY>(),
            Op::Jump1 => self.jump::<1>(),
            Op::Jump2 => self.jump::<2>(),
            Op::Jump3 => self.jump::<3>(),
            Op::Jump4 => self.jump::<4>(),
            Op::Jump5 => self.jump::<5>(),
            Op::Jump6 => self.jump::<6>(),
            Op::Grab1 => self.grab::<1>(),
            Op::Grab2 => self.grab::<2>(),
            Op::GrabN => self.grab::<ANY>(),
            Op::Eval0 => self.eval::<0>(),
            Op::Eval1 => self.eval::<1>(),
            Op::Eval2 => self.eval::<2>(),
            Op::Eval3 => self.eval::<3>(),
            Op::Eval4 => self.eval::<4>(),
            Op::EvalN => self.eval::<ANY>(),
            Op::Resume0 => self.resume::<0>(),
            Op::Resume1 => self.resume::<1>(),
            Op::Resume2 => self.resume::<2>(),
            Op::Resume3 => self.resume::<3>(),
            Op::Resume4 => self.resume::<4>(),
            Op::ResumeN => self.resume::<ANY>(),
            Op::Case => self.branch(*self.cell(case::OBJECT)),
            Op::Unpack => self.unpack(),
            Op::Return => self.return_function(*self.cell(1)),
            Op::Goto => self.goto(self.word(1)),
            Op::Enter => self.enter(self.node),
            Op::Halt => Break(Exit::Halt),
            Op::LinkBlock => Break(Exit::LinkBlock),
            Op::LinkSite => Break(Exit::LinkSite(self.word(1))),
            Op::BlackHole => Break(Exit::BlackHole),
            Op::Input => Break(Exit::Input),
        }
    }
}
