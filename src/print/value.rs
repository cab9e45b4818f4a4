//! Normal forms as the data they encode.

use std::io::Write;

use super::Printer;
use crate::error::{Error, Result};
use crate::message::{Message, Setting};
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
}

/// What a subterm has been read as.
enum Datum {
    Text(Vec<u8>),
    /// Its parts, and the brackets for them.
    Parts(Vec<usize>, [&'static str; 2]),
}

enum Task {
    /// A subterm, and how deep it is among lists and tuples.
    Value(usize, usize),
    Text(&'static str),
}

/// Subterms are named by the position of their first token.
struct Form<'a> {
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
    out: &mut Vec<u8>,
) -> Result<()> {
    let (form, start) = (Form::new(tokens), out.len());
    let mut tasks = vec![Task::Value(0, 0)];
    while let Some(task) = tasks.pop() {
        let (at, depth) = match task {
            Task::Value(at, depth) => (at, depth),
            Task::Text(text) => {
                out.extend_from_slice(text.as_bytes());
                continue;
            }
        };
        let reading = readings.get(depth).copied();
        match (
            reading.map_or_else(
                || form.first_that_fits(at),
                |reading| form.read_as(at, reading),
            ),
            reading,
        ) {
            (Some(Datum::Text(text)), _) => out.extend(text),
            (Some(Datum::Parts(parts, [opener, closer])), _) => {
                tasks.push(Task::Text(closer));
                for (nth, &part) in parts.iter().enumerate().rev() {
                    tasks.extend([
                        Task::Value(part, depth + 1),
                        Task::Text(if nth == 0 { "" } else { ", " }),
                    ]);
                }
                tasks.push(Task::Text(opener));
            }
            (None, None) => terms.write(form.subterm(at).iter().copied(), out)?,
            (None, Some(reading)) => {
                out.truncate(start);
                let (what, name) = (
                    if depth == 0 {
                        "the result"
                    } else {
                        "an item of the result"
                    },
                    format!("{reading:?}").to_lowercase(),
                );
                return Err(Error::input(Message::about(
                    format!("{what} is no {name}"),
                    Setting::Readings,
                )));
            }
        }
    }
    Ok(())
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

impl<'a> Form<'a> {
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

    fn first_that_fits(&self, at: usize) -> Option<Datum> {
        let scalar = self.scalar(at).map(|text| Datum::Text(text.into_bytes()));
        scalar.or_else(|| {
            [Reading::Text, Reading::List, Reading::Tuple]
                .into_iter()
                .find_map(|reading| self.read_as(at, reading))
        })
    }

    fn read_as(&self, at: usize, reading: Reading) -> Option<Datum> {
        let items = || self.is_list[at].then(|| self.items(at));
        Some(match reading {
            Reading::Number => Datum::Text(self.number(at)?.to_string().into_bytes()),
            Reading::Boolean => Datum::Text(
                [(TRUE, "true"), (FALSE, "false")]
                    .iter()
                    .find(|row| self.subterm(at) == row.0)?
                    .1
                    .into(),
            ),
            Reading::Tuple => Datum::Parts(self.tuple(at)?, ["<", ">"]),
            Reading::List => Datum::Parts(items()?.collect(), ["[", "]"]),
            Reading::Text => {
                let mut quoted = Vec::new();
                write_string(
                    &items()?
                        .map(|item| self.byte(item))
                        .collect::<Option<Vec<u8>>>()?,
                    &mut quoted,
                );
                Datum::Text(quoted)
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
    fn tuple(&self, at: usize) -> Option<Vec<usize>> {
        let body = self.subterm(at).strip_prefix(&[Lam])?;
        let count = body.iter().take_while(|token| **token == App).count();
        if count == 0 || body[count] != Var(0) {
            return None;
        }
        let mut next = at + count + 2;
        let fields = (0..count).map(|_| {
            let field = next;
            next = self.after(field);
            (self.reach[field] == 0).then_some(field)
        });
        fields.collect()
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
