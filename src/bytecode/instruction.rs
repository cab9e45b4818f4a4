//! The instruction table. The decoder, assembler, verifier and disassembler all follow from it.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A block's position in its program.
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

/// What a word after an opcode holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    /// How many values the closure holds.
    Captures,
    /// How many arguments it takes.
    Arity,
    /// A Unicode scalar value.
    Character,
    /// A position in the text table.
    Text,
    Block,
    Operand,
    /// A count, then that many operands. Always the last field.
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
    /// Begins a block that runs once it has all its arguments.
    0 Function "function" [Captures, Arity]
    /// Begins a block that runs at most once; its closure is then updated with the value.
    1 Thunk "thunk" [Captures]
    /// Begins a block that runs afresh each time it is entered.
    2 Action "action" [Captures]
    /// Begins a function of one argument, and keeps the name of its variable.
    3 Lambda "lambda" [Captures, Character]
    /// Begins a function that captures nothing, and keeps its name.
    4 Combinator "combinator" [Arity, Character]
    /// A whole block: a free variable.
    5 Free "free" [Text]
    /// A whole block: prints the text and enters its argument.
    6 Print "print" [Text]
    /// A whole block: takes 256 arguments, reads a byte, and enters the argument it selects.
    7 Read "read" []
    /// Allocates a closure of the block over the operands, and puts it in the next slot.
    8 Make "make" [Block, Operands]
    /// Pushes an argument.
    9 Push "push" [Operand]
    /// Ends the block by entering a closure.
    10 Enter "enter" [Operand]
}

/// What sort of closure runs a block. Each has a header instruction of the same name.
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
    /// In the order of their opcodes.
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

    /// The arity of a kind whose header has no field for it.
    pub(super) fn implied_arity(self) -> u32 {
        match self {
            Self::Lambda | Self::Print => 1,
            Self::Read => 256,
            _ => 0,
        }
    }
}

impl Opcode {
    /// The kind of block that it begins, if it is a header.
    pub fn begins(self) -> Option<BlockKind> {
        BlockKind::ALL.get(self as usize).copied()
    }

    pub fn ends_block(self) -> bool {
        matches!(self, Self::Free | Self::Print | Self::Read | Self::Enter)
    }
}

/// Where an instruction finds a closure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// The running closure is slot 0. Then come its captures, its arguments and what it has made.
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
    /// The instruction that `code` starts with, or why there is none.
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

    /// Each word with its meaning. The words of a list follow its count as `Operand`s.
    pub fn fields(self) -> impl Iterator<Item = (Field, u32)> {
        let fields = self
            .opcode
            .fields()
            .iter()
            .copied()
            .chain(std::iter::repeat(Field::Operand));
        fields.zip(self.words.iter().copied())
    }

    /// The operand of `push` or `enter`.
    pub fn operand(self) -> Operand {
        Operand::from_word(self.words[0])
    }

    /// The block and operands of `make`.
    pub fn closure(self) -> (BlockId, impl Iterator<Item = Operand>) {
        (
            BlockId(self.words[0]),
            self.words[2..].iter().copied().map(Operand::from_word),
        )
    }
}

/// The instructions of verified code.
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
