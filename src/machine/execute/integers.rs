//! The primitives on whatever the linked code cannot compute inline: large numbers, and integers that are
//! still made of ordinary constructors.

use std::borrow::Cow;
use std::sync::Arc;

use num_bigint::{BigInt, Sign};

use super::host::Host;
use super::machine::Machine;
use crate::error::Result;
use crate::lift::library;
use crate::machine::code::integers::{Role, selector_value, words_of};
use crate::machine::code::ops::{Compute, Operation};
use crate::machine::memory::Charge;
use crate::machine::memory::layout::{Cell, Ref};
use crate::primitives::large::{self, Answer, Outline};
use crate::primitives::tuning::{PRODUCTS_PER_STEP, SCRATCH_FACTOR, WALKED_PER_CALL};
use crate::primitives::{Primitive, Shortcut};

/// The number `digits >> shift`, or its complement. So halving or complementing copies nothing, just as in a term.
#[derive(Clone)]
struct Large {
    /// These are never negative.
    digits: Arc<BigInt>,
    owner: Ref,
    shift: u64,
    is_complement: bool,
}

#[derive(Clone)]
enum Number {
    Small(i64),
    Large(Large),
    /// What a row of ordinary constructors stands for.
    Read(BigInt),
}

impl Number {
    fn outline(&self) -> Outline {
        match self {
            Self::Small(value) => Outline::of_small(*value),
            Self::Large(large) => Outline {
                bits: large.digits.bits() - large.shift,
                is_negative: large.is_complement,
                small: None,
            },
            Self::Read(value) => Outline::of(value),
        }
    }

    fn value(&self) -> Cow<'_, BigInt> {
        match self {
            Self::Small(value) => Cow::Owned((*value).into()),
            Self::Large(large) => match (large.shift, large.is_complement) {
                (0, false) => Cow::Borrowed(&large.digits),
                (shift, false) => Cow::Owned(&*large.digits >> shift),
                (shift, true) => Cow::Owned(!(&*large.digits >> shift)),
            },
            Self::Read(value) => Cow::Borrowed(value),
        }
    }
}

/// Rations the reading of ordinary constructors. A definition calls its primitive again for each bit, so
/// reading a long row that ends in a thunk each time would take quadratic time.
#[derive(Default)]
pub struct Walks {
    credit: u64,
    /// The credit that the next long walk waits for.
    needed: u64,
}

impl Machine<'_> {
    /// Carries out the `Compute` operation that is next.
    pub(super) fn compute(&mut self, host: &mut dyn Host) -> Result<()> {
        let at = self.registers.next;
        let Compute {
            primitive,
            definition,
        } = *self.linker.code.operation(at).0;
        let Some(&primitive) = Primitive::ALL.get(primitive as usize) else {
            self.take_large_apart();
            return Ok(());
        };
        self.walks.credit += WALKED_PER_CALL;
        let mut operands = [Number::Small(0), Number::Small(0)];
        let mut first = None;
        for &position in primitive.evaluation_order() {
            let cell = Cell(1 + position as u32);
            let (object, header) = self.heap.resolve(self.heap.cell(cell));
            if let Some(first) = first.filter(|_| self.linker.code.is_thunk(header)) {
                let shortcut = primitive.shortcuts().iter().find(|it| Some(it.0) == first);
                match shortcut.map(|it| it.1) {
                    Some(Shortcut::Argument(position)) => self.enter(self.argument(position)),
                    Some(Shortcut::Definition) => self.registers.next = definition,
                    None => {
                        self.heap.set_cell(cell, object);
                        self.registers.next = at + Compute::words(0);
                    }
                }
                return Ok(());
            }
            let Some(number) = self.number(object) else {
                self.registers.next = definition;
                return Ok(());
            };
            first = Some(number.outline().small);
            operands[position] = number;
        }
        if !self.answer(primitive, &operands, host)? {
            self.registers.next = definition;
        }
        Ok(())
    }

    fn argument(&self, position: usize) -> Ref {
        self.heap.cell(Cell(1 + position as u32))
    }

    /// Enters the primitive's result, and returns whether it has. If not, the definition must run.
    fn answer(
        &mut self,
        primitive: Primitive,
        operands: &[Number; 2],
        host: &mut dyn Host,
    ) -> Result<bool> {
        let outlines = operands.each_ref().map(Number::outline);
        match (primitive, &operands[0]) {
            (Primitive::Force, _) => self.call(self.argument(1), &[self.argument(0)]),
            (Primitive::IsNegative, _) => self.enter_boolean(outlines[0].is_negative),
            (Primitive::IsZero, _) => self.enter_boolean(outlines[0].small == Some(0)),
            (Primitive::Complement, Number::Large(large)) => {
                let is_complement = !large.is_complement;
                let result = self.allocate_part(&Large {
                    is_complement,
                    ..large.clone()
                });
                self.enter(result);
            }
            _ => {
                let Some(bits) = large::result_bits(primitive, outlines) else {
                    return Ok(false);
                };
                let live_cells = primitive.arity() as u32;
                let all_bits = bits.saturating_add(outlines[0].bits + outlines[1].bits);
                let scratch = self.reserve(SCRATCH_FACTOR * (all_bits / 8), live_cells, host)?;
                let [a, b] = operands.each_ref().map(Number::value);
                let answer = large::compute(primitive, &a, &b, &mut |products| {
                    self.registers.fuel -= (products / PRODUCTS_PER_STEP) as i64;
                    match self.registers.fuel {
                        ..0 => self.refill(live_cells, host),
                        _ => Ok(()),
                    }
                })?;
                drop(scratch);
                self.enter_answer(primitive, answer)?;
            }
        }
        Ok(true)
    }

    /// Charges for `bytes`, after freeing the digits of dead numbers if that is necessary.
    fn reserve(&mut self, bytes: u64, live_cells: u32, host: &mut dyn Host) -> Result<Charge> {
        const SMALLEST_BYTES: usize = 256;
        let bytes = usize::try_from(bytes).map_or(usize::MAX, |bytes| bytes + SMALLEST_BYTES);
        self.account().charge(bytes).or_else(|_| {
            self.heap.demand_major_collection();
            self.refill(live_cells, host)?;
            self.account().charge(bytes)
        })
    }

    fn enter_answer(&mut self, primitive: Primitive, answer: Answer) -> Result<()> {
        match answer {
            Answer::Boolean(value) => self.enter_boolean(value),
            Answer::Integer(value) => {
                let result = self.allocate_integer(value)?;
                self.enter(result);
            }
            Answer::Division(quotient, remainder) => {
                let results = [
                    self.allocate_integer(quotient)?,
                    self.allocate_integer(remainder)?,
                ];
                if primitive == Primitive::LongDivision {
                    self.call(self.argument(2), &results);
                } else {
                    let header = self.linker.blocks.header(self.linker.blocks.support.pair);
                    let pair = self.heap.allocate(header, results.map(|result| result.0));
                    self.enter(pair);
                }
            }
        }
        Ok(())
    }

    fn enter_boolean(&mut self, value: bool) {
        self.enter(
            self.linker
                .globals
                .object(if value { library::TRUE } else { library::FALSE }),
        );
    }

    /// There is room for a few arguments, since the function that took the last step has pushed nothing.
    fn call(&mut self, function: Ref, arguments: &[Ref]) {
        for argument in arguments.iter().rev() {
            self.stack.words()[self.registers.top] = argument.0;
            self.registers.top += 1;
        }
        self.enter(function);
    }

    /// Calls the case for even or for odd numbers. The node is a large integer, and the cases follow its owner in the registers.
    fn take_large_apart(&mut self) {
        let large = self.large(self.registers.node);
        let is_odd = large.digits.bit(large.shift) != large.is_complement;
        let half = self.allocate_part(&Large {
            shift: large.shift + 1,
            ..large
        });
        self.call(self.argument(3 + usize::from(is_odd)), &[half]);
    }

    fn large(&self, object: Ref) -> Large {
        let (owner, part) = (
            self.heap.field(object, 0),
            self.heap.integer_field(object, 1) as u64,
        );
        Large {
            digits: Arc::clone(self.heap.digits.get(self.heap.field(owner, 0).0)),
            owner,
            shift: part >> 1,
            is_complement: part & 1 == 1,
        }
    }

    fn allocate_small(&mut self, value: i64) -> Ref {
        self.heap
            .allocate(self.linker.blocks.header_of(Role::Small), words_of(value))
    }

    fn allocate_part(&mut self, large: &Large) -> Ref {
        if large.digits.bits() - large.shift < u64::from(i64::BITS) {
            let value =
                i64::try_from(&*large.digits >> large.shift).expect("it has at most 63 bits");
            return self.allocate_small(if large.is_complement { !value } else { value });
        }
        self.allocate_large(large.owner, large.shift, large.is_complement)
    }

    fn allocate_large(&mut self, owner: Ref, shift: u64, is_complement: bool) -> Ref {
        let [low, high] = words_of((shift << 1 | u64::from(is_complement)) as i64);
        self.heap.allocate(
            self.linker.blocks.header_of(Role::Large),
            [owner.0, low, high],
        )
    }

    fn allocate_integer(&mut self, value: BigInt) -> Result<Ref> {
        if let Ok(small) = i64::try_from(&value) {
            return Ok(self.allocate_small(small));
        }
        let is_complement = value.sign() == Sign::Minus;
        let owner = self
            .heap
            .allocate_digits(if is_complement { !value } else { value })?;
        Ok(self.allocate_large(owner, 0, is_complement))
    }

    /// The integer that an object is, if it is evaluated whole, is in its one form, and is not too long to read now.
    fn number(&mut self, mut object: Ref) -> Option<Number> {
        let is_long_walk = self.walks.credit >= self.walks.needed;
        let (most, mut bits) = (if is_long_walk { self.walks.credit } else { 0 }, Vec::new());
        let rest = loop {
            let (value, header) = self.heap.resolve(object);
            let Some(block) = self.linker.blocks.at(header) else {
                break None;
            };
            match self.linker.blocks.role(block) {
                Some(Role::Small) => break Some(Number::Small(self.heap.integer_field(value, 0))),
                Some(Role::Large) => break Some(Number::Large(self.large(value))),
                _ if ![library::EVEN, library::ODD].contains(&block) => {
                    break selector_value(block).map(Number::Small);
                }
                _ if bits.len() as u64 >= most.max(WALKED_PER_CALL) => {
                    self.walks.needed = 2 * bits.len() as u64;
                    break None;
                }
                _ => bits.push(block == library::ODD),
            }
            object = self.heap.field(value, 0);
        };
        let Some(&highest) = bits.last() else {
            return rest;
        };
        // Reading also copies the digits of the rest.
        let cost = bits.len() as u64 + rest.as_ref().map_or(0, |rest| rest.outline().bits / 64);
        let can_pay = cost <= most.max(WALKED_PER_CALL);
        self.walks.credit =
            self.walks
                .credit
                .saturating_sub(if can_pay { cost } else { bits.len() as u64 });
        self.owe(bits.len());
        let rest =
            rest.filter(|rest| can_pay && rest.outline().small != Some(-i64::from(highest)))?;
        Some(Number::Read(
            large::with_low_bits(rest.value(), &bits).into_owned(),
        ))
    }
}
