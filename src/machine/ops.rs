//! The operations of linked code. They are private to this machine and never stored.
//!
//! An operand is a [`Cell`](super::layout::Cell). Operations whose names end in a number are a
//! family: the number is the length of their list, and the last member, `…N`, has the length as
//! its first word instead.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u32)]
#[allow(dead_code, reason = "members of a family are made by arithmetic on the first")]
#[rustfmt::skip]
pub enum Op {
    // In descriptors.

    /// Take the arguments, and unpack them and the captures. The digits are captures and arity.
    Function01, Function02, Function03,
    Function11, Function12, Function13,
    Function21, Function22, Function23,
    Function31, Function32, Function33,
    Function41, Function42, Function43,
    FunctionN,
    Action, Indirection, BackEdge, BlackHole, Partial, Stuck, Print, Read, LinkBlock,

    // In bodies.

    /// `destination, header, operands`: allocate a closure.
    Make0, Make1, Make2, Make3, Make4, Make5, Make6, MakeN,
    /// `header, operands`: allocate a function and return it.
    MakeReturn1, MakeReturn2, MakeReturn3, MakeReturnN,
    /// `function, operands`: push the operands and enter the function.
    Call0, Call1, Call2, Call3, Call4, CallN,
    /// `operands`: push them.
    Push1, Push2, PushN,
    /// `address, operands`: go to a known function, with the operands in registers from 1.
    Jump1, Jump2, Jump3, Jump4, Jump5, Jump6,
    /// `destination, otherwise`: pop arguments into registers, if the stack has enough.
    Grab1, Grab2, GrabN,
    /// `thunk, registers`: save the registers and evaluate the thunk, returning to the next operation.
    Eval0, Eval1, Eval2, Eval3, Eval4, EvalN,
    /// `address, registers`: restore the registers, and do the `Case` at that address on the value.
    Resume0, Resume1, Resume2, Resume3, Resume4, ResumeN,
    /// See [`case`]: branch on an object's header, and load its first two fields.
    Case,
    /// `destination, closure, count`: load a closure's captures.
    Unpack,
    /// `function`: enter something known to be a function.
    Return,
    /// `address`
    Goto,
    /// `site`: ask the linker for code that does not exist yet.
    LinkSite,
    /// Enter the node.
    Enter,
    /// End the evaluation.
    Halt,

    // In descriptors again: what an `Eval` may evaluate. These are last, to be told by one comparison.

    Input,
    /// Push an update frame, and unpack the captures.
    Thunk0, Thunk1, Thunk2, Thunk3, Thunk4, Thunk5, Thunk6, ThunkN,
}

/// The words of a `Case`, after the operation.
pub mod case {
    pub const OBJECT: usize = 1;
    /// The first of two registers for the fields.
    pub const FIELDS: usize = 2;
    /// Pairs of a header and the address for it. The first two are tried before anything else.
    pub const ARMS: [usize; 4] = [3, 5, 7, 9];
    pub const IF_THUNK: usize = 11;
    pub const OTHERWISE: usize = 12;
    /// How many more objects may go to `OTHERWISE` before the linker looks at one.
    pub const PATIENCE: usize = 13;
    /// The `LinkSite` that follows.
    pub const STUB: usize = 14;
}

/// Operations that differ only in the length of their list.
#[derive(Clone, Copy)]
pub struct Family {
    first: Op,
    shortest: usize,
    general: Op,
}

impl Family {
    pub const MAKE: Self = Self::new(Op::Make0, 0, Op::MakeN);
    pub const MAKE_RETURN: Self = Self::new(Op::MakeReturn1, 1, Op::MakeReturnN);
    pub const CALL: Self = Self::new(Op::Call0, 0, Op::CallN);
    pub const PUSH: Self = Self::new(Op::Push1, 1, Op::PushN);
    pub const GRAB: Self = Self::new(Op::Grab1, 1, Op::GrabN);
    pub const EVAL: Self = Self::new(Op::Eval0, 0, Op::EvalN);
    pub const RESUME: Self = Self::new(Op::Resume0, 0, Op::ResumeN);
    /// `ThunkN` finds its length in the descriptor.
    pub const THUNK: Self = Self::new(Op::Thunk0, 0, Op::ThunkN);

    const fn new(first: Op, shortest: usize, general: Op) -> Self {
        Self {
            first,
            shortest,
            general,
        }
    }

    /// The member for `length`, and the length again if that member needs to be told it.
    pub fn member(self, length: usize) -> (u32, Option<u32>) {
        match length
            .checked_sub(self.shortest)
            .map(|nth| self.first as usize + nth)
        {
            Some(op) if op < self.general as usize => (op as u32, None),
            _ => (self.general as u32, Some(length as u32)),
        }
    }
}

pub const MAX_JUMP_OPERANDS: usize = 6;

pub fn jump(operands: usize) -> u32 {
    assert!((1..=MAX_JUMP_OPERANDS).contains(&operands));
    Op::Jump1 as u32 + operands as u32 - 1
}

pub fn function(captures: u32, arity: u32) -> u32 {
    if captures <= 4 && (1..=3).contains(&arity) {
        Op::Function01 as u32 + 3 * captures + arity - 1
    } else {
        Op::FunctionN as u32
    }
}

/// Whether a descriptor with this operation is for something to evaluate and update.
pub fn is_thunk(op: u32) -> bool {
    op >= Op::Input as u32
}
