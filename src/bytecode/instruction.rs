//! The table of bytecode instructions. The decoder, assembler, verifier and disassembler are all driven by
//! it.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The number of a block, which is its position in the program, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct BlockId(pub u32);

impl BlockId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for BlockId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "@{}", self.0)
    }
}

/// The meaning of one of the words that follow an instruction's opcode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    /// How many values a closure of the block captures.
    Captures,
    /// How many arguments the block takes.
    Arity,
    /// A Unicode scalar value.
    Character,
    /// An index into the program's table of texts.
    Text,
    Block,
    Operand,
    /// A count, followed by that number of operands. It is always an instruction's last field.
    Operands,
}

macro_rules! instructions {
    ($($(#[doc = $meaning:literal])+ $number:literal $name:ident $mnemonic:literal [$($field:ident),*])+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Opcode {
            $($(#[doc = $meaning])+ $name = $number,)+
        }

        impl Opcode {
            pub fn from_word(word: u32) -> Option<Self> {
                match word {
                    $($number => Some(Self::$name),)+
                    _ => None,
                }
            }

            pub fn mnemonic(self) -> &'static str {
                match self {
                    $(Self::$name => $mnemonic,)+
                }
            }

            pub fn fields(self) -> &'static [Field] {
                match self {
                    $(Self::$name => &[$(Field::$field),*],)+
                }
            }
        }
    };
}

instructions! {
    /// Begins the block of a function, which runs when it has all its arguments.
    0 Function "function" [Captures, Arity]
    /// Begins the block of a thunk. Each closure of it runs at most once, and is then updated with its value.
    1 Thunk "thunk" [Captures]
    /// Begins the block of an action, which is like a thunk, but is never updated. It runs again each time it
    /// is entered.
    2 Action "action" [Captures]
    /// Begins a function of one argument, and records the name of its variable, for printing.
    3 Lambda "lambda" [Captures, Character]
    /// Begins a function that captures nothing, and records the function's name, for printing.
    4 Combinator "combinator" [Arity, Character]
    /// A block without a body, which stands for the free variable that the text names.
    5 Free "free" [Text]
    /// A block without a body: a function that prints the text, and then enters its one argument.
    6 Print "print" [Text]
    /// A block without a body: a function of 256 arguments that reads a byte, and enters the argument at that
    /// position.
    7 Read "read" []
    /// Allocates a closure of the given block, with the operands as its captures, and puts it in the next
    /// free slot.
    8 Make "make" [Block, Operands]
    /// Pushes an argument.
    9 Push "push" [Operand]
    /// Ends the block by entering a closure.
    10 Enter "enter" [Operand]
}

/// The kind of closure that runs a block. Each kind has a header instruction, the [`Opcode`] of the same
/// name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockKind {
    Function,
    Thunk,
    Action,
    Lambda,
    Combinator,
    Free,
    Print,
    Read,
}

impl BlockKind {
    /// Every kind of block, at the index that is the opcode of its header instruction.
    const ALL: [Self; 8] = [
        Self::Function,
        Self::Thunk,
        Self::Action,
        Self::Lambda,
        Self::Combinator,
        Self::Free,
        Self::Print,
        Self::Read,
    ];

    pub fn header(self) -> Opcode {
        Opcode::from_word(self as u32).expect("each kind has a header")
    }

    /// The arity of a block of this kind, if its header instruction has no `Arity` field.
    pub(super) fn implied_arity(self) -> u32 {
        match self {
            Self::Lambda | Self::Print => 1,
            Self::Read => 256,
            _ => 0,
        }
    }
}

impl Opcode {
    /// Returns the kind of block that this opcode begins, or `None` if it is not a header instruction.
    pub fn begins(self) -> Option<BlockKind> {
        BlockKind::ALL.get(self as usize).copied()
    }

    pub fn ends_block(self) -> bool {
        matches!(self, Self::Free | Self::Print | Self::Read | Self::Enter)
    }
}

/// How an instruction names a closure: by a slot of the running block, or as a global.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// Slot 0 is the running closure. The next slots hold its captures, then its arguments, and then the
    /// closures that the block has made so far.
    Slot(u32),
    Global(BlockId),
}

impl Operand {
    pub fn from_word(word: u32) -> Self {
        if word & 1 == 0 {
            Self::Slot(word >> 1)
        } else {
            Self::Global(BlockId(word >> 1))
        }
    }

    pub fn to_word(self) -> u32 {
        match self {
            Self::Slot(slot) => slot << 1,
            Self::Global(block) => block.0 << 1 | 1,
        }
    }
}

impl fmt::Display for Operand {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Slot(slot) => write!(formatter, "%{slot}"),
            Self::Global(block) => block.fmt(formatter),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Instruction<'a> {
    pub opcode: Opcode,
    /// The words after the opcode.
    pub words: &'a [u32],
}

impl<'a> Instruction<'a> {
    /// Decodes the instruction at the start of `code`. The error says why those words are not an instruction.
    pub fn decode(code: &'a [u32]) -> Result<Self, &'static str> {
        const CUT_SHORT: &str = "the code ends inside an instruction";
        let (&first, rest) = code.split_first().ok_or(CUT_SHORT)?;
        let opcode = Opcode::from_word(first).ok_or("unknown opcode")?;
        let mut length = opcode.fields().len();
        if opcode.fields().last() == Some(&Field::Operands) {
            length = length.saturating_add(*rest.get(length - 1).ok_or(CUT_SHORT)? as usize);
        }
        Ok(Self {
            opcode,
            words: rest.get(..length).ok_or(CUT_SHORT)?,
        })
    }

    pub fn length(self) -> usize {
        1 + self.words.len()
    }

    /// Returns each word after the opcode, with the kind of field that it is. For a list of operands, the
    /// count comes as `Field::Operands`, and each item as `Field::Operand`.
    pub fn fields(self) -> impl Iterator<Item = (Field, u32)> {
        let fields = self
            .opcode
            .fields()
            .iter()
            .copied()
            .chain(std::iter::repeat(Field::Operand));
        fields.zip(self.words.iter().copied())
    }

    /// Returns the operand of this instruction, which must be a `push` or an `enter`.
    pub fn operand(self) -> Operand {
        Operand::from_word(self.words[0])
    }

    /// Returns the block and the captures of the closure that this instruction makes. It must be a `make`.
    pub fn closure(self) -> (BlockId, impl Iterator<Item = Operand>) {
        (
            BlockId(self.words[0]),
            self.words[2..].iter().copied().map(Operand::from_word),
        )
    }
}

/// Decodes the instructions of `code`, which must have been verified. It stops silently at an invalid one.
pub fn decode(mut code: &[u32]) -> impl Iterator<Item = Instruction<'_>> {
    std::iter::from_fn(move || {
        let instruction = Instruction::decode(code).ok()?;
        code = &code[instruction.length()..];
        Some(instruction)
    })
}

#[cfg(test)]
mod tests {
    use super::Opcode;

    #[test]
    fn the_specification_lists_exactly_this_table() {
        let specification = include_str!("../../vm-spec/instructions.md");
        let is_row = |line: &&str| {
            line.strip_prefix("| ")
                .is_some_and(|rest| rest.starts_with(char::is_numeric))
        };
        let rows: Vec<&str> = specification.lines().filter(is_row).collect();
        let opcodes: Vec<Opcode> = (0..256).filter_map(Opcode::from_word).collect();
        assert_eq!(rows.len(), opcodes.len());
        for (row, opcode) in rows.iter().zip(opcodes) {
            let fields: Vec<String> = opcode
                .fields()
                .iter()
                .map(|field| format!("{field:?}").to_lowercase())
                .collect();
            let fields = if fields.is_empty() {
                "none".to_owned()
            } else {
                fields.join(", ")
            };
            let expected = format!("| {} | `{}` | {fields} |", opcode as u32, opcode.mnemonic());
            assert!(
                row.starts_with(&expected),
                "{row} should start with {expected}"
            );
            assert!(
                opcode
                    .begins()
                    .is_none_or(|kind| format!("{kind:?}") == format!("{opcode:?}"))
            );
            let has_rule = |line: &str| {
                line.starts_with("### ") && line.contains(&format!("`{}`", opcode.mnemonic()))
            };
            assert!(
                specification.lines().any(has_rule),
                "no rule for {opcode:?}"
            );
        }
    }
}
