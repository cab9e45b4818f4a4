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
    Warnings {
        messages: Vec<String>,
    },
    /// The position is a line and a column.
    Error {
        message: String,
        position: Option<(usize, usize)>,
    },
    /// More of the output, which may end inside a character.
    Output {
        bytes: Vec<u8>,
    },
    /// The output goes on, and this is known of its size so far.
    Cut {
        size: String,
    },
    Size {
        bits: String,
    },
    Value {
        text: Option<String>,
    },
    Diagram {
        svg: String,
    },
    /// Why there is no diagram.
    Undrawn {
        reason: String,
    },
    Step(Step),
    Birds {
        text: String,
    },
    File {
        bytes: Vec<u8>,
    },
}

impl From<birb::Error> for Reply {
    fn from(error: birb::Error) -> Self {
        Self::Error {
            message: error.summary(),
            position: error.position().map(|at| (at.line, at.column)),
        }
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

/// A term, in three parts around its redex. Without a rule, it is the last of its trace.
#[derive(Serialize)]
pub struct Step {
    pub before: String,
    pub redex: String,
    pub after: String,
    pub rule: Option<String>,
}
