//! The list of primitives, and how each evaluates its operands.

use crate::term::Token;

/// A [`Token::Free`] with this number or a higher one is not a free variable of the source. It encodes a
/// [`Linked`], which lets the compiler's graph hold primitives and integer constants.
const FIRST_LINKED: u32 = 1 << 28;

/// A primitive or an integer constant, which the optimiser puts in the place of a term that it has proved
/// equal to it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Linked {
    Primitive(Primitive),
    /// An integer constant, as an index into the table of integers that is passed along with the graph.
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
        /// A function on integers that the machine can compute directly. `definitions.lam` has the meaning of
        /// each.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Primitive { $($variant,)+ }

        impl Primitive {
            /// Every primitive, in the order of their blocks in the library.
            pub const ALL: &[Self] = &[$(Self::$variant,)+];

            /// The primitive's name in `definitions.lam`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)+ }
            }

            /// The character that labels the primitive's blocks in a listing of bytecode.
            pub fn glyph(self) -> char {
                match self { $(Self::$variant => $glyph,)+ }
            }

            pub fn arity(self) -> usize {
                match self { $(Self::$variant => $arity,)+ }
            }

            /// How many of the primitive's arguments are integer operands. These come first. If there is one
            /// more argument, it is a continuation, which is called with the result, as `then` is in
            /// `force n then`.
            pub fn operand_count(self) -> usize {
                match self { $(Self::$variant => $operands,)+ }
            }
        }
    };
}

// The columns are: the variant, the name, the glyph, the arity, and the number of integer operands. The
// recursive primitives must come before `Twice`, because `is_recursive` relies on that order.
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

/// What a primitive's definition does when its first operand has a value that makes the second unnecessary.
/// For example, `product 0 b` gives 0 without evaluating `b`.
#[derive(Clone, Copy)]
pub enum Shortcut {
    /// The result is the argument at this position, counted from 0.
    Argument(usize),
    /// The result is not simply one of the arguments, so the machine must run the definition.
    Definition,
}

impl Primitive {
    /// Whether the primitive's definition calls itself.
    pub fn is_recursive(self) -> bool {
        (self as u32) < Self::Twice as u32
    }

    /// Whether the primitive's result is a single integer, and not a boolean, a pair or a call of a
    /// continuation.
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

    /// Lists the values of the operand that is evaluated first for which the definition may not need the
    /// other operand, each with what to do then. For every value that is not listed, the definition evaluates
    /// the other operand next, so the machine may do so too.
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
