//! Normal forms as the data they encode.

use std::borrow::Cow;
use std::io::Write;

use num_bigint::BigInt;

use super::printer::{Printer, Sink};
use crate::error::{Error, Result};
use crate::message::{Message, Setting};
use crate::primitives::large::with_low_bits;
use crate::term::Token::{self, App, Lam, Var};
use crate::term::subterm_ends;

/// One term is all three, and nothing says which was meant.
const ZERO_FALSE_OR_EMPTY: &str = "0/false/[]";
const TRUE: [Token; 3] = [Lam, Lam, Var(1)];
const FALSE: [Token; 3] = [Lam, Lam, Var(0)];

/// What to take a normal form for, where it could be several things.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Reading {
    /// A Church numeral
    Number,
    /// True or false
    Boolean,
    /// λz.z x₁ … xₙ
    Tuple,
    /// Cells that end in the empty list
    List,
    /// A list of bytes
    Text,
    /// An integer of the standard library
    Integer,
}

/// The most bytes for each token that [`write_value`] holds, besides the printer's.
pub const VALUE_BYTES_PER_TOKEN: usize = 24;

/// What a subterm has been read as.
enum ReadValue {
    Text(Vec<u8>),
    Parts(RemainingItems),
}

/// What is left of a list or a tuple.
#[derive(Clone, Copy)]
enum RemainingItems {
    /// From this cell on.
    List(usize),
    /// From this field, to the end of the tuple.
    Tuple(u32, u32),
}

/// Subterms are named by the position of their first token.
struct NormalForm<'a> {
    tokens: &'a [Token],
    ends: Vec<u32>,
    /// How many enclosing lambdas each subterm needs; 0 if it is closed.
    reach: Vec<u32>,
    is_list: Vec<bool>,
}

/// Writes the normal form `tokens`, with one of the `readings` for each depth until they run out.
/// What encodes no data goes to `terms`.
pub fn write_value(
    tokens: &[Token],
    readings: &[Reading],
    terms: &mut impl Printer,
    sink: &mut impl Sink,
) -> Result<()> {
    let form = NormalForm::new(tokens);
    // Nothing is written unless every reading fits.
    form.visit(readings, readings.len(), |_| Ok(()))?;
    form.visit(readings, usize::MAX, |item| match item {
        Item::Text(text) => sink.put(text),
        Item::Term(tokens) => terms.write(tokens.iter().copied(), sink),
    })
}

enum Item<'a> {
    Text(&'a [u8]),
    Term(&'a [Token]),
}

fn misfit(depth: usize, reading: Reading) -> Error {
    let what = if depth == 0 {
        "the result"
    } else {
        "an item of the result"
    };
    let name = format!("{reading:?}").to_lowercase();
    Error::input(Message::about(
        format!("{what} is no {name}"),
        Setting::Readings,
    ))
}

fn write_string(bytes: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    for chunk in bytes.utf8_chunks() {
        let quoted = format!("{:?}", chunk.valid());
        // Writing to memory cannot fail.
        let _ = write!(
            out,
            "{}{}",
            &quoted[1..quoted.len() - 1],
            chunk.invalid().escape_ascii()
        );
    }
    out.push(b'"');
}

impl<'a> NormalForm<'a> {
    fn new(tokens: &'a [Token]) -> Self {
        let ends = subterm_ends(tokens);
        let mut form = Self {
            tokens,
            ends,
            reach: vec![0; tokens.len()],
            is_list: vec![false; tokens.len()],
        };
        for at in (0..tokens.len()).rev() {
            form.reach[at] = match tokens[at] {
                Lam => form.reach[at + 1].saturating_sub(1),
                App => form.reach[at + 1].max(form.reach[form.after(at + 1)]),
                Var(index) => index + 1,
                _ => 0,
            };
            form.is_list[at] = form.subterm(at) == FALSE
                || form.cell(at).is_some_and(|(_, tail)| form.is_list[tail]);
        }
        form
    }

    /// Goes through what is to be written, as deep as so many lists and tuples inside each other.
    fn visit(
        &self,
        readings: &[Reading],
        max_depth: usize,
        mut put: impl FnMut(Item) -> Result<()>,
    ) -> Result<()> {
        let (mut open, mut next): (Vec<RemainingItems>, _) = (Vec::new(), Some(0));
        loop {
            let mut separator: &[u8] = b", ";
            if let Some(at) = next.filter(|_| open.len() < max_depth) {
                let datum = match readings.get(open.len()) {
                    Some(&reading) => Some(
                        self.read_as(at, reading)
                            .ok_or_else(|| misfit(open.len(), reading))?,
                    ),
                    None => self.first_that_fits(at),
                };
                match datum {
                    Some(ReadValue::Text(text)) => put(Item::Text(&text))?,
                    Some(ReadValue::Parts(parts)) => {
                        put(Item::Text(if let RemainingItems::List(_) = parts {
                            b"["
                        } else {
                            b"<"
                        }))?;
                        open.push(parts);
                        separator = b"";
                    }
                    None => put(Item::Term(self.subterm(at)))?,
                }
            }
            let Some(parts) = open.last_mut() else {
                return Ok(());
            };
            next = self.next_part(parts);
            put(Item::Text(match next {
                Some(_) => separator,
                None if let Some(RemainingItems::List(_)) = open.pop() => b"]",
                None => b">",
            }))?;
        }
    }

    fn next_part(&self, parts: &mut RemainingItems) -> Option<usize> {
        match parts {
            RemainingItems::List(cell) => {
                let (head, tail) = self.cell(*cell)?;
                *cell = tail;
                Some(head)
            }
            RemainingItems::Tuple(field, end) => {
                (field < end).then(|| std::mem::replace(field, self.ends[*field as usize]) as usize)
            }
        }
    }

    fn first_that_fits(&self, at: usize) -> Option<ReadValue> {
        let scalar = self
            .scalar(at)
            .map(|text| ReadValue::Text(text.into_bytes()));
        let mut readings = [Reading::Text, Reading::List, Reading::Tuple].into_iter();
        scalar
            .or_else(|| readings.find_map(|reading| self.read_as(at, reading)))
            .or_else(|| {
                Some(ReadValue::Text(
                    format!("{:+}", self.integer(at)?).into_bytes(),
                ))
            })
    }

    fn read_as(&self, at: usize, reading: Reading) -> Option<ReadValue> {
        let items = || self.is_list[at].then(|| self.items(at));
        Some(match reading {
            Reading::Number => ReadValue::Text(self.number(at)?.to_string().into_bytes()),
            Reading::Integer => ReadValue::Text(self.integer(at)?.to_string().into_bytes()),
            Reading::Boolean => ReadValue::Text(
                [(TRUE, "true"), (FALSE, "false")]
                    .iter()
                    .find(|row| self.subterm(at) == row.0)?
                    .1
                    .into(),
            ),
            Reading::Tuple => ReadValue::Parts(self.tuple(at)?),
            Reading::List => {
                ReadValue::Parts(self.is_list[at].then_some(RemainingItems::List(at))?)
            }
            Reading::Text => {
                let mut quoted = Vec::new();
                write_string(
                    &items()?
                        .map(|item| self.byte(item))
                        .collect::<Option<Vec<u8>>>()?,
                    &mut quoted,
                );
                ReadValue::Text(quoted)
            }
        })
    }

    fn number(&self, at: usize) -> Option<usize> {
        let [Lam, Lam, applications @ .., Var(0)] = self.subterm(at) else {
            return None;
        };
        applications
            .chunks(2)
            .all(|pair| pair == [App, Var(1)])
            .then_some(applications.len() / 2)
    }

    /// Each number has one form, so twice 0 is no integer.
    fn integer(&self, at: usize) -> Option<BigInt> {
        let (mut rest, mut bits) = (self.subterm(at), Vec::new());
        while let [Lam, Lam, Lam, Lam, App, Var(case @ (0 | 1)), half @ ..] = rest {
            bits.push(*case == 0);
            rest = half;
        }
        let [Lam, Lam, Lam, Lam, Var(case @ (2 | 3))] = rest else {
            return None;
        };
        let is_negative = *case == 2;
        let end = Cow::Owned(BigInt::from(-i8::from(is_negative)));
        (bits.last() != Some(&is_negative)).then(|| with_low_bits(end, &bits).into_owned())
    }

    fn after(&self, at: usize) -> usize {
        self.ends[at] as usize
    }

    fn subterm(&self, at: usize) -> &'a [Token] {
        &self.tokens[at..self.after(at)]
    }

    fn cell(&self, at: usize) -> Option<(usize, usize)> {
        let head = at + 4;
        let is_cell =
            self.subterm(at).starts_with(&[Lam, App, App, Var(0)]) && self.reach[head] == 0;
        is_cell
            .then(|| (head, self.after(head)))
            .filter(|(_, tail)| self.reach[*tail] == 0)
    }

    fn items(&self, list: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.cell(list), |(_, tail)| self.cell(*tail)).map(|(head, _)| head)
    }

    /// The fields of `λz.z x1 … xn`.
    fn tuple(&self, at: usize) -> Option<RemainingItems> {
        let body = self.subterm(at).strip_prefix(&[Lam])?;
        let count = body.iter().take_while(|token| **token == App).count();
        if count == 0 || body[count] != Var(0) {
            return None;
        }
        let fields = RemainingItems::Tuple((at + count + 2) as u32, self.ends[at]);
        let mut rest = fields;
        std::iter::from_fn(|| self.next_part(&mut rest))
            .all(|field| self.reach[field] == 0)
            .then_some(fields)
    }

    fn scalar(&self, at: usize) -> Option<String> {
        let term = self.subterm(at);
        if term == TRUE {
            return Some("true".to_owned());
        }
        if let Some(number) = self.number(at) {
            return Some(if number == 0 {
                ZERO_FALSE_OR_EMPTY.to_owned()
            } else {
                number.to_string()
            });
        }
        self.byte(at)
            .map(|byte| format!("'{}'", byte.escape_ascii()))
    }

    /// A list of eight bits, high bit first, or `λabc.` over up to eight digits, low bit first.
    fn byte(&self, at: usize) -> Option<u8> {
        if let [Lam, Lam, Lam, digits @ .., Var(2)] = self.subterm(at)
            && (2..=16).contains(&digits.len())
        {
            return digits
                .chunks(2)
                .rev()
                .try_fold(0, |byte, digit| match digit {
                    [App, Var(bit @ 0..=1)] => Some(byte << 1 | *bit as u8),
                    _ => None,
                });
        }
        if !self.is_list[at] || self.items(at).take(9).count() != 8 {
            return None;
        }
        self.items(at).try_fold(0, |byte, item| {
            let bit = [TRUE, FALSE]
                .iter()
                .position(|bit| self.subterm(item) == bit)?;
            Some(byte << 1 | bit as u8)
        })
    }
}
