//! The slow path of the primitives: arithmetic on operands that the linked code cannot handle inline.
//!
//! The linked code computes only with small integers, which fit in 64 bits. For anything else it calls the
//! primitive's definition, whose body starts with a `Compute` operation, which this module carries out. It
//! handles large integers, and integers that are made of ordinary constructors, one for each bit.
//!
//! ```text
//! before: int-add a b, where a and b are the small integer 2⁶²
//! after:  the large integer 2⁶³
//! ```
//!
//! The rest of the definition runs instead, as an ordinary term, in these cases:
//!
//! - An operand is not an integer, or is only partly evaluated.
//! - An operand is made of constructors, and [`Walks`](super::machine::Walks) allows no reading at present.
//! - [`large::result_bits`] declines, as for a division by 0, or where the definition would copy far fewer
//!   bits.

use std::borrow::Cow;

use num_bigint::{BigInt, Sign};

use super::host::Host;
use super::machine::Machine;
use crate::error::Result;
use crate::machine::code::integers::{Role, selector_value, words_of};
use crate::machine::code::ops::{Compute, Operation};
use crate::machine::memory::Heap;
use crate::machine::memory::layout::{Address, Cell, Ref};
use crate::primitives::large::{self, Answer, OperandSize};
use crate::primitives::library;
use crate::primitives::tuning::{
    PRODUCTS_PER_STEP, REMEMBERED_CONSTANTS, SCRATCH_FACTOR, UNCHARGED_SCRATCH_BYTES,
    WALKED_PER_CALL,
};
use crate::primitives::{Primitive, Shortcut};

/// A large integer: `digits >> shift`, or the bitwise complement of that if `is_complement` is set. Halving
/// or complementing a number thus shares its digits, and takes constant time.
#[derive(Clone, Copy)]
struct Large {
    /// The heap object that owns the digits. The digits are a `BigInt` that is never negative.
    owner: Ref,
    shift: u64,
    is_complement: bool,
}

#[derive(Clone, Copy)]
enum HeapInteger {
    Small(i64),
    Large(Large),
}

impl Large {
    #[inline(always)]
    fn at(object: Ref, heap: &Heap) -> Self {
        let part = heap.integer_field(object, 1) as u64;
        Self {
            owner: heap.field(object, 0),
            shift: part >> 1,
            is_complement: part & 1 == 1,
        }
    }

    #[inline(always)]
    fn digits(self, heap: &Heap) -> &BigInt {
        heap.digits.get(heap.field(self.owner, 0).0)
    }

    /// The lowest 64 bits of the number, in two's complement.
    #[inline(always)]
    fn low_bits(self, heap: &Heap) -> i64 {
        let digits = self.digits(heap);
        // `nth` takes constant time only for digits of the processor's own width.
        let bits = if cfg!(target_pointer_width = "64") {
            let mut words = digits.iter_u64_digits();
            let low = words.nth((self.shift / 64) as usize).unwrap_or(0);
            let pair = u128::from(words.next().unwrap_or(0)) << 64 | u128::from(low);
            (pair >> (self.shift % 64)) as i64
        } else {
            (0..64).rfold(0, |bits, nth| {
                bits << 1 | i64::from(digits.bit(self.shift + nth))
            })
        };
        bits ^ -i64::from(self.is_complement)
    }

    /// The number shifted right by `count` bits. A result that is still large shares the digits.
    #[inline(always)]
    fn shifted_right(self, count: u64, heap: &Heap) -> HeapInteger {
        let bits = self.digits(heap).bits();
        let shift = self.shift.saturating_add(count).min(bits);
        let shifted = Self { shift, ..self };
        if bits - shift < u64::from(i64::BITS) {
            HeapInteger::Small(shifted.low_bits(heap))
        } else {
            HeapInteger::Large(shifted)
        }
    }
}

impl HeapInteger {
    /// The value, if it and the digits that it shares fit in 128 bits.
    #[inline(always)]
    fn wide(self, heap: &Heap) -> Option<i128> {
        let large = match self {
            Self::Small(value) => return Some(value.into()),
            Self::Large(large) => large,
        };
        let mut words = large.digits(heap).iter_u64_digits();
        (words.len() <= 2).then_some(())?;
        let (low, high) = (words.next()?, words.next().unwrap_or(0));
        let digits = i128::from(i64::try_from(high).ok()?) << 64 | i128::from(low);
        Some(digits >> large.shift ^ -i128::from(large.is_complement))
    }

    #[inline(always)]
    fn size(self, heap: &Heap) -> OperandSize {
        match self {
            Self::Small(value) => OperandSize::of_small(value),
            Self::Large(large) => OperandSize {
                bits: large.digits(heap).bits() - large.shift,
                is_negative: large.is_complement,
                small: None,
            },
        }
    }

    #[inline(always)]
    fn value(self, heap: &Heap) -> Cow<'_, BigInt> {
        match self {
            Self::Small(value) => Cow::Owned(value.into()),
            Self::Large(large) => match (large.shift, large.is_complement) {
                (0, false) => Cow::Borrowed(large.digits(heap)),
                (shift, false) => Cow::Owned(large.digits(heap) >> shift),
                (shift, true) => Cow::Owned(!(large.digits(heap) >> shift)),
            },
        }
    }
}

impl Machine<'_> {
    /// Carries out the `Compute` operation at `self.registers.next`. The operation either names a primitive,
    /// or asks to take a large integer apart.
    #[inline(never)]
    pub(super) fn compute(&mut self, host: &mut dyn Host) -> Result<()> {
        let at = self.registers.next;
        let operation: Compute = *self.linker.code.operation(at).0;
        let Some(&primitive) = Primitive::ALL.get(operation.primitive as usize) else {
            self.take_large_apart();
            return Ok(());
        };
        // The digits of dead integers count towards the memory limit until a collection frees them. So after
        // an error, collect everything and try once more. If the error came from another limit, such as that
        // on steps, `refill` reports it again.
        if let Err(error) = self.try_primitive(primitive, at, operation.definition) {
            if self.heap.digits.bytes() == 0 {
                return Err(error);
            }
            self.registers.next = at;
            self.heap.demand_major_collection();
            self.refill(primitive.arity() as u32, host)?;
            self.try_primitive(primitive, at, operation.definition)?;
        }
        let debt = &mut self.walks.debts[primitive as usize];
        *debt = (*debt + std::mem::take(&mut self.walks.cost)).saturating_sub(WALKED_PER_CALL);
        Ok(())
    }

    /// Computes `primitive` for the `Compute` operation at address `at`, and sets where the interpreter
    /// continues. There are three outcomes:
    ///
    /// - The result is known, and is entered.
    /// - The second operand is a thunk that is needed. The operation after `at` evaluates it, and comes back.
    /// - The machine cannot compute the result, so the code at `definition` runs.
    #[inline(always)]
    fn try_primitive(
        &mut self,
        primitive: Primitive,
        at: Address,
        definition: Address,
    ) -> Result<()> {
        self.registers.next = definition;
        let order = primitive.evaluation_order();
        let Some(first) = self.read_integer(self.argument(order[0]), primitive)? else {
            return Ok(());
        };
        let &[_, position] = order else {
            return self.answer(primitive, first, HeapInteger::Small(0));
        };
        let (object, header) = self.heap.resolve(self.argument(position));
        if self.linker.code.is_thunk(header) {
            let is_first =
                |value: i64| matches!(first, HeapInteger::Small(first) if first == value);
            match primitive.shortcuts().iter().find(|it| is_first(it.0)) {
                Some(&(_, Shortcut::Argument(position))) => self.enter(self.argument(position)),
                Some((_, Shortcut::Definition)) => {}
                None => {
                    // The first operand is read again afterwards, and is paid for then.
                    self.walks.cost = 0;
                    self.heap.set_cell(Cell(1 + position as u32), object);
                    self.registers.next = at + Compute::words(0);
                }
            }
        } else if let Some(second) = self.read_integer(object, primitive)? {
            let (a, b) = if position == 0 {
                (second, first)
            } else {
                (first, second)
            };
            return self.answer(primitive, a, b);
        }
        Ok(())
    }

    fn argument(&self, position: usize) -> Ref {
        self.heap.cell(Cell(1 + position as u32))
    }

    /// Computes `primitive` on `a` and `b`, and enters the result. If `large::result_bits` declines these
    /// operands, it does nothing, so that the primitive's definition runs.
    #[inline(always)]
    fn answer(&mut self, primitive: Primitive, a: HeapInteger, b: HeapInteger) -> Result<()> {
        if let Some(a) = a.wide(&self.heap)
            && let Some(b) = b.wide(&self.heap)
            && let Some(result) = large::compute_wide(primitive, a, b)
        {
            self.walks.cost = 0;
            let result = match i64::try_from(result) {
                Ok(small) => HeapInteger::Small(small),
                Err(_) => {
                    self.keep_digits(((result ^ result >> 127) as u128).into(), result < 0)?
                }
            };
            self.enter_number(result);
            return Ok(());
        }
        let sizes = [a.size(&self.heap), b.size(&self.heap)];
        match (primitive, a, b) {
            (Primitive::Force, ..) => self.call(self.argument(1), &[self.argument(0)]),
            (Primitive::IsNegative, ..) => self.enter_boolean(sizes[0].is_negative),
            (Primitive::IsZero, ..) => self.enter_boolean(sizes[0].small == Some(0)),
            (Primitive::ShiftRight, HeapInteger::Small(count @ 0..), HeapInteger::Large(large)) => {
                self.enter_number(large.shifted_right(count as u64, &self.heap));
            }
            (Primitive::And, HeapInteger::Large(large), HeapInteger::Small(mask @ 0..))
            | (Primitive::And, HeapInteger::Small(mask @ 0..), HeapInteger::Large(large)) => {
                self.enter_number(HeapInteger::Small(large.low_bits(&self.heap) & mask));
            }
            (Primitive::Complement, HeapInteger::Large(large), _) => {
                let is_complement = !large.is_complement;
                self.enter_number(HeapInteger::Large(Large {
                    is_complement,
                    ..large
                }));
            }
            _ if let Some(bits) = large::result_bits(primitive, sizes) => {
                if self.walks.cost > 0 {
                    let saved = large::bits_read(primitive, sizes);
                    self.walks.cost = self.walks.cost.saturating_sub(2 * saved);
                }
                let bytes =
                    SCRATCH_FACTOR * (bits.saturating_add(sizes[0].bits + sizes[1].bits) / 8);
                if bytes > UNCHARGED_SCRATCH_BYTES {
                    self.scratch
                        .set(usize::try_from(bytes).unwrap_or(usize::MAX))?;
                }
                let (meter, fuel) = (&mut self.meter, &mut self.registers.fuel);
                let (a, b) = (a.value(&self.heap), b.value(&self.heap));
                let answer = large::compute(primitive, &a, &b, &mut |products| {
                    *fuel -= (products / PRODUCTS_PER_STEP) as i64;
                    // Check the limits, but ask for only one step of fuel. The fuel then runs out again right
                    // after this primitive, and `refill` does any other work that is due, such as fusion.
                    if *fuel < 0 {
                        meter.refuel(fuel, 1)
                    } else {
                        Ok(())
                    }
                });
                drop((a, b));
                self.scratch.lower_to(0);
                self.enter_answer(primitive, answer?)?;
            }
            _ => {}
        }
        Ok(())
    }

    #[inline(always)]
    fn enter_answer(&mut self, primitive: Primitive, answer: Answer) -> Result<()> {
        match answer {
            Answer::Boolean(value) => self.enter_boolean(value),
            Answer::Integer(value) => {
                let result = self.keep(value)?;
                self.enter_number(result);
            }
            Answer::Division(quotient, remainder) => {
                let results =
                    [self.keep(quotient)?, self.keep(remainder)?].map(|it| self.allocate(it));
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

    #[inline(always)]
    fn enter_number(&mut self, number: HeapInteger) {
        let object = self.allocate(number);
        self.enter(object);
    }

    /// Pushes `arguments` and enters `function`. The stack's limit needs no check: it was checked at the last
    /// step, and nothing has been pushed since, so a few arguments fit in the headroom.
    fn call(&mut self, function: Ref, arguments: &[Ref]) {
        for argument in arguments.iter().rev() {
            self.stack.words()[self.registers.top] = argument.0;
            self.registers.top += 1;
        }
        self.enter(function);
    }

    /// Applies the large integer `self.registers.node` to its four cases (zero, minus one, even and odd), as
    /// the Scott-encoded term would: calls the even or the odd case with half of the number. Register 1 holds
    /// the owner of the digits, and registers 2 to 5 hold the cases.
    fn take_large_apart(&mut self) {
        let large = Large::at(self.registers.node, &self.heap);
        let is_odd = large.low_bits(&self.heap) & 1 == 1;
        let half = self.allocate(large.shifted_right(1, &self.heap));
        self.call(self.argument(3 + usize::from(is_odd)), &[half]);
    }

    #[inline(always)]
    fn allocate(&mut self, number: HeapInteger) -> Ref {
        match number {
            HeapInteger::Small(value) => self
                .heap
                .allocate(self.linker.blocks.header_of(Role::Small), words_of(value)),
            HeapInteger::Large(Large {
                owner,
                shift,
                is_complement,
            }) => {
                let [low, high] = words_of((shift << 1 | u64::from(is_complement)) as i64);
                self.heap.allocate(
                    self.linker.blocks.header_of(Role::Large),
                    [owner.0, low, high],
                )
            }
        }
    }

    /// Converts `value` to a small integer if it fits in 64 bits. Otherwise moves its digits to the heap, and
    /// returns a large integer that refers to them.
    #[inline(always)]
    fn keep(&mut self, value: BigInt) -> Result<HeapInteger> {
        if let Ok(small) = i64::try_from(&value) {
            return Ok(HeapInteger::Small(small));
        }
        let is_complement = value.sign() == Sign::Minus;
        self.keep_digits(if is_complement { !value } else { value }, is_complement)
    }

    #[inline(always)]
    fn keep_digits(&mut self, digits: BigInt, is_complement: bool) -> Result<HeapInteger> {
        let owner = self.heap.allocate_digits(digits)?;
        Ok(HeapInteger::Large(Large {
            owner,
            shift: 0,
            is_complement,
        }))
    }

    /// Returns the integer that `object` represents. Returns `None` if `object` is not an integer, is not
    /// fully evaluated, has a redundant constructor (as in "twice 0"), or is made of constructors while
    /// `primitive` has a debt in `self.walks`.
    #[inline(always)]
    fn read_integer(&mut self, object: Ref, primitive: Primitive) -> Result<Option<HeapInteger>> {
        match self.outermost(object) {
            Ok(number) => Ok(Some(number)),
            Err(Some(_)) if self.walks.debts[primitive as usize] == 0 => {
                self.read_constructors(object)
            }
            Err(_) => Ok(None),
        }
    }

    /// Inspects only the outermost object of an integer. Returns:
    ///
    /// - `Ok(number)` for a small or large integer, and for the constructors of 0 and -1.
    /// - `Err(Some((bit, half)))` for the ordinary constructor that means `2 * half + bit`.
    /// - `Err(None)` for anything else, such as a thunk.
    #[inline(always)]
    fn outermost(&self, object: Ref) -> std::result::Result<HeapInteger, Option<(bool, Ref)>> {
        let (value, header) = self.heap.resolve(object);
        let block = self.linker.blocks.at(header).ok_or(None)?;
        match (self.linker.blocks.role(block), block) {
            (Some(Role::Small), _) => Ok(HeapInteger::Small(self.heap.integer_field(value, 0))),
            (Some(Role::Large), _) => Ok(HeapInteger::Large(Large::at(value, &self.heap))),
            (_, library::EVEN | library::ODD) => {
                Err(Some((block == library::ODD, self.heap.field(value, 0))))
            }
            _ => selector_value(block).map(HeapInteger::Small).ok_or(None),
        }
    }

    /// Reads an integer that starts with ordinary constructors, one for each bit from the lowest, and charges
    /// the work to `self.walks`. Returns `None` in the same cases as `read_integer`.
    #[cold]
    fn read_constructors(&mut self, mut object: Ref) -> Result<Option<HeapInteger>> {
        let start = self.heap.resolve(object).0;
        if let Some((_, value)) = self.walks.constants.iter().find(|it| it.0 == start) {
            self.walks.cost += value.bits() / 64;
            return self.keep(value.clone()).map(Some);
        }
        // A knot can make the constructors a cycle, which is found when the walk comes back to `marked`.
        let (mut bits, mut marked) = (Vec::new(), Ref::NONE);
        let rest = loop {
            match self.outermost(object) {
                Err(Some((bit, half))) if object != marked => {
                    bits.push(bit);
                    if bits.len().is_power_of_two() {
                        marked = object;
                    }
                    object = half;
                }
                end => break end,
            }
        };
        self.owe(bits.len());
        // The cost includes the 64-bit digits of `rest`, the number under the constructors, because building
        // the result copies them.
        self.walks.cost +=
            bits.len() as u64 + rest.map_or(0, |rest| rest.size(&self.heap).bits / 64);
        let redundant = bits.last().map(|highest| -i64::from(*highest));
        match rest {
            Ok(rest) if rest.size(&self.heap).small != redundant => {
                let value = large::with_low_bits(rest.value(&self.heap), &bits).into_owned();
                if self.heap.is_global(start) {
                    self.walks.constants.truncate(REMEMBERED_CONSTANTS - 1);
                    self.walks.constants.insert(0, (start, value.clone()));
                }
                self.keep(value).map(Some)
            }
            _ => Ok(None),
        }
    }
}
