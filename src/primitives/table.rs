//! The list of primitives, and how each evaluates its operands.

use crate::term::Token;

/// In a graph, [`Token::Free`] from this number on is no variable of the source. It stands for a [`Linked`].
const FIRST_LINKED: u32 = 1 << 28;

/// What the optimiser puts in the place of a term that it has recognised.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Linked {
    Primitive(Primitive),
    /// A position in the table of integers that goes with the graph.
    Integer(u32),
}

impl Linked {
    pub fn of(token: Token) -> Option<Self> {
        let Token::Free(number @ FIRST_LINKED..) = token else {
            return None;
        };
        let (number, count) = (number - FIRST_LINKED, Primitive::ALL.len() as u32);
        Some(match number.checked_sub(count) {
            None => Self::Primitive(Primitive::ALL[number as usize]),
            Some(position) => Self::Integer(position),
        })
    }

    pub fn token(self) -> Token {
        Token::Free(match self {
            Self::Primitive(primitive) => FIRST_LINKED + primitive as u32,
            Self::Integer(position) => FIRST_LINKED + Primitive::ALL.len() as u32 + position,
        })
    }
}

macro_rules! primitives {
    ($($variant:ident $name:literal $glyph:literal $arity:literal $operands:literal,)+) => {
        /// `definitions.lam` says what each one means.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Primitive { $($variant,)+ }

        impl Primitive {
            /// In the order of their blocks.
            pub const ALL: &[Self] = &[$(Self::$variant,)+];

            /// Its name in `definitions.lam`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)+ }
            }

            /// The character that labels its blocks in a listing.
            pub fn glyph(self) -> char {
                match self { $(Self::$variant => $glyph,)+ }
            }

            pub fn arity(self) -> usize {
                match self { $(Self::$variant => $arity,)+ }
            }

            /// How many of the first arguments are integers. A further argument is called with the result.
            pub fn operand_count(self) -> usize {
                match self { $(Self::$variant => $operands,)+ }
            }
        }
    };
}

primitives! {
    Next "next" '↑' 1 1,
    Previous "previous" '↓' 1 1,
    Complement "complement" '~' 1 1,
    IsNegative "negative?" '⊖' 1 1,
    Sum "sum" '+' 2 2,
    SumPlus "sum-plus" '∔' 2 2,
    Product "product" '×' 2 2,
    LongDivision "long-division" '⟌' 3 2,
    And "and" '&' 2 2,
    Or "or" '|' 2 2,
    Xor "xor" '^' 2 2,
    ShiftLeft "shift-left" '≪' 2 2,
    ShiftRight "shift-right" '≫' 2 2,
    Twice "twice" '₀' 1 1,
    TwicePlus "twice-plus" '₁' 1 1,
    IsZero "zero?" '○' 1 1,
    Force "force" '!' 2 1,
    Divide "divide" '÷' 2 2,
    Difference "difference" '-' 2 2,
    IsLess "less?" '<' 2 2,
    Quotient "quotient" '/' 2 2,
    Remainder "remainder" '%' 2 2,
}

/// What a definition does, without evaluating its second operand, if its first operand has a certain value.
#[derive(Clone, Copy)]
pub enum Shortcut {
    /// It goes on with the argument at this position.
    Argument(usize),
    /// It does something else, so the definition must run.
    Definition,
}

impl Primitive {
    /// Whether its definition calls itself.
    pub fn is_recursive(self) -> bool {
        (self as u32) < Self::Twice as u32
    }

    /// Whether its result is one integer.
    pub fn gives_integer(self) -> bool {
        use Primitive::*;
        !matches!(
            self,
            IsNegative | IsZero | IsLess | Force | LongDivision | Divide
        )
    }

    /// The positions of the operands, in the order in which the definition evaluates them.
    pub fn evaluation_order(self) -> &'static [usize] {
        match self {
            Self::Divide | Self::Quotient | Self::Remainder => &[1, 0],
            _ => &[0, 1][..self.operand_count()],
        }
    }

    /// For every other integer as the operand that is evaluated first, the definition goes on to evaluate the other operand.
    pub fn shortcuts(self) -> &'static [(i64, Shortcut)] {
        use Shortcut::*;
        match self {
            Self::Sum | Self::Xor => &[(0, Argument(1))],
            Self::ShiftLeft | Self::ShiftRight => &[(0, Argument(1)), (-1, Argument(1))],
            Self::SumPlus => &[(-1, Argument(1))],
            Self::Product => &[(0, Argument(0))],
            Self::And => &[(0, Argument(0)), (-1, Argument(1))],
            Self::Or => &[(0, Argument(1)), (-1, Argument(0))],
            Self::LongDivision => &[(0, Definition), (-1, Definition)],
            Self::Divide | Self::Quotient | Self::Remainder => &[(0, Definition)],
            _ => &[],
        }
    }
}
