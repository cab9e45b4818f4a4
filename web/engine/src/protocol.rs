//! What the page asks, and what it is told.

use birb::{Format, IoMode, Language, Strategy};
use serde::{Deserialize, Serialize};

#[derive(Deserialize)]
pub struct Request {
    pub source: String,
    pub language: Language,
    /// What the program reads, if it does.
    pub input: String,
    pub task: Task,
}

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Task {
    Keys,
    Run { output: Output },
    Trace(Stretch),
    Transpile,
    Decompile,
    Compile,
}

/// Which steps of a trace are wanted.
#[derive(Deserialize)]
pub struct Stretch {
    pub first: usize,
    pub count: usize,
    pub strategy: Order,
    /// Whether each single β step is shown.
    pub beta: bool,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Order {
    Normal,
    Applicative,
    Name,
    Value,
    Weak,
}

impl From<Order> for Strategy {
    fn from(order: Order) -> Self {
        match order {
            Order::Normal => Self::Normal,
            Order::Applicative => Self::Applicative,
            Order::Name => Self::Name,
            Order::Value => Self::Value,
            Order::Weak => Self::Weak,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Output {
    Default,
    Birb,
    Debruijn,
    Lambda,
    Blc,
    Value,
    Size,
    Shared,
    Tromp,
    Bytes,
    Bits,
}

impl Output {
    pub fn format(self) -> Option<Format> {
        Some(match self {
            Self::Birb => Format::Birb,
            Self::Debruijn => Format::Debruijn,
            Self::Lambda => Format::Lambda,
            Self::Blc => Format::Blc,
            Self::Value => Format::Value,
            Self::Size => Format::Size,
            Self::Shared => Format::Shared,
            Self::Tromp => Format::Tromp,
            Self::Default | Self::Bytes | Self::Bits => return None,
        })
    }

    pub fn io(self) -> Option<IoMode> {
        match self {
            Self::Bytes => Some(IoMode::Bytes),
            Self::Bits => Some(IoMode::Bits),
            _ => None,
        }
    }
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Reply {
    Keys {
        birb: Vec<Key>,
        birb0: Vec<Key>,
    },
    /// The parser's warnings, and the checker's findings.
    Remarks {
        warnings: Vec<Remark>,
        mistakes: Vec<Remark>,
    },
    Error(Remark),
    /// More of the output, which may end inside a character.
    Output {
        bytes: Vec<u8>,
    },
    /// The output goes on, and this is known of its size so far.
    Cut {
        size: String,
    },
    /// The status with which a Lazy K program has ended.
    Exit {
        status: u8,
    },
    Size {
        bits: String,
    },
    Value {
        text: String,
    },
    Diagram {
        svg: String,
    },
    /// Why there is no diagram.
    Undrawn {
        reason: String,
    },
    Step(Step),
    /// A decompiled program.
    Text {
        text: String,
    },
    Birds {
        text: String,
    },
    File {
        bytes: Vec<u8>,
    },
}

#[derive(Serialize)]
pub struct Remark {
    pub message: String,
    /// A line and a column of the program's own text.
    pub position: Option<(usize, usize)>,
}

impl From<birb::Remark> for Remark {
    fn from(remark: birb::Remark) -> Self {
        let own = remark.position.filter(|_| remark.module.is_none());
        Self {
            message: remark.summary,
            position: own.map(|at| (at.line, at.column)),
        }
    }
}

impl From<birb::Error> for Reply {
    fn from(error: birb::Error) -> Self {
        Self::Error(Remark {
            message: error.summary(),
            position: error.position().map(|at| (at.line, at.column)),
        })
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Key {
    pub glyph: char,
    pub name: &'static str,
    pub usual_name: Option<&'static str>,
    pub letter: Option<&'static str>,
    pub definition: String,
}

/// A term, in three parts around its redex.
#[derive(Serialize)]
pub struct Step {
    /// Which of the program's traces the step belongs to, from 1, and how many there are. Only Oiseau can have
    /// several.
    pub expression: (usize, usize),
    /// The step's number within its trace, from 0.
    pub number: usize,
    pub before: String,
    pub redex: String,
    pub after: String,
    /// The rule that applies next, or why the trace ends here.
    pub note: String,
}
