//! Prints a normal form as the data that it encodes, for `--format value`.
//!
//! ```text
//! \f x.f (f x)            2
//! \z.z 1 (\z.z 2 0)       [1, 2]
//! \z.z 1 2                <1, 2>
//! ```
//!
//! The caller can ask for a [`Reading`]. Otherwise the first reading that fits is used, and a subterm that
//! fits none is printed as a term.

use std::borrow::Cow;
use std::io::Write;

use num_bigint::BigInt;

use super::printer::{Printer, Sink};
use crate::error::{Error, Result};
use crate::message::{Message, Setting};
use crate::primitives::large::with_low_bits;
use crate::term::Token::{self, App, Lam, Var};
use crate::term::subterm_ends;

/// The text for `\a b.b`. That term encodes zero, false and the empty list, and nothing shows which was
/// meant.
const ZERO_FALSE_OR_EMPTY: &str = "0/false/[]";
const TRUE: [Token; 3] = [Lam, Lam, Var(1)];
const FALSE: [Token; 3] = [Lam, Lam, Var(0)];

/// The kind of data to print a normal form as. One term can encode several things: `λa b.b` is 0, false and
/// the empty list.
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
    /// List cells that end in the empty list
    List,
    /// A list of bytes
    Text,
    /// An integer of the standard library
    Integer,
}

/// An upper bound on the bytes that [`write_value`] allocates for each token of the normal form, not counting
/// the printer's memory.
pub const VALUE_BYTES_PER_TOKEN: usize = 24;

/// A subterm that has been recognised as data: either its finished text, or the items of a list or tuple,
/// which are still to be printed.
enum ReadValue {
    Text(Vec<u8>),
    Parts(RemainingItems),
}

/// The items of a list or tuple that have not been printed yet.
#[derive(Clone, Copy)]
enum RemainingItems {
    /// The rest of a list, as the position of its first token.
    List(usize),
    /// The rest of a tuple: the token position of the next field, and the position just past the tuple.
    Tuple(u32, u32),
}

/// A normal form, with tables for recognising data in it. The tables and methods identify a subterm by the
/// position of its first token.
struct NormalForm<'a> {
    tokens: &'a [Token],
    ends: Vec<u32>,
    /// For each subterm, how many of the lambdas around it are needed to bind all its de Bruijn indices. It
    /// is 0 if the subterm uses no variable of an enclosing lambda.
    lambdas_needed: Vec<u32>,
    is_list: Vec<bool>,
}

/// Writes the normal form `tokens` to `sink` as data. `readings[0]` says how to read the whole, `readings[1]`
/// its items, and so on. Deeper items get the first reading that fits. A subterm that encodes no data is
/// written by the printer `terms`.
pub fn write_value(
    tokens: &[Token],
    readings: &[Reading],
    terms: &mut impl Printer,
    sink: &mut impl Sink,
) -> Result<()> {
    let form = NormalForm::new(tokens);
    // The first visit writes nothing and only checks the `readings`, so that a mismatch leaves no partial
    // output.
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

pub fn misfit(depth: usize, reading: Reading) -> Error {
    let what = if depth == 0 {
        "the result"
    } else {
        "an item of the result"
    };
    let name = format!("{reading:?}").to_lowercase();
    Error::input(Message::about(
        format!("{what} does not fit the reading `{name}`; choose another reading, or none"),
        Setting::Readings,
    ))
}

fn write_string(bytes: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    for chunk in bytes.utf8_chunks() {
        let quoted = format!("{:?}", chunk.valid());
        // Writing to a `Vec` cannot fail, so the result is ignored.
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
            lambdas_needed: vec![0; tokens.len()],
            is_list: vec![false; tokens.len()],
        };
        for at in (0..tokens.len()).rev() {
            form.lambdas_needed[at] = match tokens[at] {
                Lam => form.lambdas_needed[at + 1].saturating_sub(1),
                App => form.lambdas_needed[at + 1].max(form.lambdas_needed[form.after(at + 1)]),
                Var(index) => index + 1,
                _ => 0,
            };
            form.is_list[at] = form.subterm(at) == FALSE
                || form.cell(at).is_some_and(|(_, tail)| form.is_list[tail]);
        }
        form
    }

    /// Calls `put` with each part of the output in order, and fails if one of the `readings` does not fit.
    /// Items that are inside `max_depth` or more lists and tuples are skipped.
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
            // `\a.a` is 1 up to η, and the power `0 5` gives it.
            Reading::Number if self.subterm(at) == [Lam, Var(0)] => ReadValue::Text(b"1".into()),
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

    /// Reads the subterm at `at` as an integer of the standard library. Only the canonical form counts: 0
    /// written as "twice 0", or -1 as "twice -1, plus one", is rejected.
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

    /// If the subterm at `at` is a list cell `λz.z head tail`, where neither field uses an enclosing lambda's
    /// variable, returns the positions of `head` and `tail`.
    fn cell(&self, at: usize) -> Option<(usize, usize)> {
        let head = at + 4;
        let is_cell = self.subterm(at).starts_with(&[Lam, App, App, Var(0)])
            && self.lambdas_needed[head] == 0;
        is_cell
            .then(|| (head, self.after(head)))
            .filter(|(_, tail)| self.lambdas_needed[*tail] == 0)
    }

    fn items(&self, list: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.cell(list), |(_, tail)| self.cell(*tail)).map(|(head, _)| head)
    }

    /// If the subterm at `at` is a tuple `λz.z x₁ … xₙ`, where no field uses an enclosing lambda's variable,
    /// returns its fields.
    fn tuple(&self, at: usize) -> Option<RemainingItems> {
        let body = self.subterm(at).strip_prefix(&[Lam])?;
        let count = body.iter().take_while(|token| **token == App).count();
        if count == 0 || body[count] != Var(0) {
            return None;
        }
        let fields = RemainingItems::Tuple((at + count + 2) as u32, self.ends[at]);
        let mut rest = fields;
        std::iter::from_fn(|| self.next_part(&mut rest))
            .all(|field| self.lambdas_needed[field] == 0)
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

    /// Reads the subterm at `at` as a byte, in either of two encodings. One is a list of eight bits, high bit
    /// first. The other is `λa b c.` around one to eight nested calls that end in `a`, where `b` is 1, `c` is
    /// 0 and the low bit is outermost: `λa b c.c (b a)` is 2.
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
