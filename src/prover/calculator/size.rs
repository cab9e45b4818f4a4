//! Computes the size of a normal form, in bits of binary lambda calculus, without writing the normal form
//! out.
//!
//! Every token takes two bits, and a variable takes one more bit for each lambda between it and its own
//! lambda. So a subterm can be summarised by its bits without its free variables, and by how often and how
//! deep each free variable occurs. The bits of a variable are added when its lambda is reached.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::number::{Arithmetic, Number};
use super::reduce::Calculator;
use super::store::{NormalFormId, NormalNode};
use crate::readback::Bits;

/// The occurrences of a variable or a subterm in a term that is written out in full. `count` is their number,
/// and `depths` is the sum, over all of them, of the number of lambdas around each. For `x` in `x (\a.x x)`,
/// `count` is 3 and `depths` is 2.
#[derive(Clone)]
struct Places {
    count: Number,
    depths: Number,
}

impl Places {
    fn at_top(count: impl Into<Number>) -> Self {
        Self {
            count: count.into(),
            depths: 0_u8.into(),
        }
    }
}

#[derive(Clone)]
struct SizeSummary {
    /// The size of the term in bits, not counting the tokens of its free variables.
    bits: Number,
    /// The occurrences of each free variable of the term, by de Bruijn index.
    free: Vec<Places>,
}

impl SizeSummary {
    fn of_bits(bits: Number) -> Self {
        Self {
            bits,
            free: Vec::new(),
        }
    }

    /// Adds to this summary all copies of a subterm. `bits` and `free` summarise one copy, and `at` says how
    /// many copies there are, and under how many lambdas.
    fn include(&mut self, bits: &Number, free: &[Places], at: &Places, math: &mut Arithmetic) {
        let mut add_product = |sum: &mut Number, a: &Number, b: &Number| {
            let product = math.multiply(a, b);
            *sum = math.add(sum, &product);
        };
        add_product(&mut self.bits, bits, &at.count);
        self.free
            .resize(self.free.len().max(free.len()), Places::at_top(0_u8));
        for (own, inner) in self.free.iter_mut().zip(free) {
            add_product(&mut own.count, &inner.count, &at.count);
            add_product(&mut own.depths, &inner.depths, &at.count);
            add_product(&mut own.depths, &inner.count, &at.depths);
        }
    }
}

/// For a context C that is nested `times` deep around a term T, as in `C[C[C[T]]]`, returns the occurrences
/// of C and then those of T. `hole` gives the occurrences of the hole in one copy of C. With two holes and
/// `times` = 3, there are 1 + 2 + 4 copies of C, and 8 of T.
fn nested(hole: &Places, times: &Number, math: &mut Arithmetic) -> [Places; 2] {
    let fewer = math.subtract(times, 1);
    let innermost = math.power(&hole.count, &fewer);
    let slope = math.multiply(times, &innermost);
    let filling = Places {
        count: math.multiply(&innermost, &hole.count),
        depths: math.multiply(&slope, &hole.depths),
    };
    // With k holes, level i of the nesting has kⁱ copies of the context. `count` is the sum of kⁱ, and
    // `steps` is the sum of i·kⁱ⁻¹, for i below `times`. `steps` times `hole.depths` is the total depth of
    // the copies.
    let (count, steps) = if hole.count.small() == Some(1) {
        let twice = math.multiply(times, &fewer);
        let steps = math.divide(&twice, &2_u8.into());
        (
            times.clone(),
            steps.unwrap_or_else(|| Number::Huge(twice.magnitude().halved())),
        )
    } else {
        let (all, growth) = (
            math.subtract(&filling.count, 1),
            math.subtract(&hole.count, 1),
        );
        let sums = math.divide(&all, &growth).and_then(|count| {
            let excess = slope.exact()? - count.exact()?;
            Some((count, math.divide(&excess.into(), &growth)?))
        });
        // If the numbers are too large to divide exactly, count only the innermost copies of the context.
        // That is a lower bound, and is at least half of all copies.
        sums.unwrap_or_else(|| (Number::Huge(innermost.magnitude()), 0_u8.into()))
    };
    let depths = math.multiply(&steps, &hole.depths);
    [Places { count, depths }, filling]
}

impl Calculator<'_> {
    /// Returns the size of the program's normal form, or `None` if the calculator gives up.
    pub fn measure(&mut self) -> Option<Bits> {
        let form = self.program()?;
        self.size_of(form)
    }

    /// Like [`measure`](Self::measure), but also returns `None` unless the normal form is a Church numeral.
    pub fn measure_numeral(&mut self) -> Option<Bits> {
        let form = self.program()?;
        let NormalNode::Lam(inner) = self.node(form) else {
            return None;
        };
        let NormalNode::Lam(body) = self.node(inner) else {
            return None;
        };
        // Each pending term must be nested calls of the variable with the given index, around the variable 0.
        let (mut pending, mut seen) = (vec![(body, 1)], FxHashSet::default());
        while let Some((calls, index)) = pending.pop() {
            match self.node(calls) {
                NormalNode::Var(0) => {}
                _ if !seen.insert((calls, index)) => {}
                NormalNode::App(function, start) | NormalNode::Repeat(_, function, start) => {
                    pending.push((start, index));
                    match self.node(function) {
                        NormalNode::Var(called) if called == index => {}
                        NormalNode::Lam(body) => pending.push((body, index + 1)),
                        _ => return None,
                    }
                }
                _ => return None,
            }
        }
        self.size_of(form)
    }

    fn size_of(&mut self, form: NormalFormId) -> Option<Bits> {
        let bits = self.summary(form, &mut FxHashMap::default())?.bits.clone();
        Some(match bits.exact() {
            Some(exact) if !self.arithmetic.is_huge(bits.magnitude()) => Bits::Exact(exact.clone()),
            _ => Bits::over(bits.magnitude()),
        })
    }

    fn summary(
        &mut self,
        term: NormalFormId,
        known: &mut FxHashMap<NormalFormId, Rc<SizeSummary>>,
    ) -> Option<Rc<SizeSummary>> {
        if let Some(summary) = known.get(&term) {
            return Some(Rc::clone(summary));
        }
        let summary = Rc::new(self.step(|this| this.summarise(term, known))?);
        self.steps = self.steps.checked_sub(summary.free.len() as u64)?;
        known.insert(term, Rc::clone(&summary));
        Some(summary)
    }

    fn summarise(
        &mut self,
        term: NormalFormId,
        known: &mut FxHashMap<NormalFormId, Rc<SizeSummary>>,
    ) -> Option<SizeSummary> {
        let (once, mut summary) = (Places::at_top(1_u8), SizeSummary::of_bits(0_u8.into()));
        let (times, function, start) = match self.node(term) {
            NormalNode::Var(index) => {
                summary.free = vec![Places::at_top(0_u8); index as usize];
                summary.free.push(once);
                return Some(summary);
            }
            NormalNode::Lam(body) => {
                let (body, math) = (self.summary(body, known)?, &mut self.arithmetic);
                let (own, outer) = body.free.split_at(body.free.len().min(1));
                summary.bits = 2_u8.into();
                let inside = Places {
                    depths: 1_u8.into(),
                    ..once
                };
                summary.include(&body.bits, outer, &inside, math);
                for own in own {
                    let tokens = math.add(&own.count, &own.count);
                    let bits = math.add(&tokens, &own.depths);
                    summary.bits = math.add(&summary.bits, &bits);
                }
                return Some(summary);
            }
            NormalNode::App(function, argument) => (1_u8.into(), function, argument),
            NormalNode::Repeat(count, function, start) => {
                (self.store.number(count), function, start)
            }
        };
        let filling = if let NormalNode::Lam(body) = self.node(function) {
            let (body, math) = (self.summary(body, known)?, &mut self.arithmetic);
            let [context, filling] = nested(&body.free[0], &times, math);
            summary.include(&body.bits, &body.free[1..], &context, math);
            filling
        } else {
            let (function, math) = (self.summary(function, known)?, &mut self.arithmetic);
            let call = math.add(&function.bits, &2_u8.into());
            summary.include(&call, &function.free, &Places::at_top(times), math);
            once
        };
        let start = self.summary(start, known)?;
        summary.include(&start.bits, &start.free, &filling, &mut self.arithmetic);
        Some(summary)
    }
}
