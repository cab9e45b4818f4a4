//! Writes a Church numeral as an arithmetic expression in birds, whose length grows only with the logarithm
//! of the number. `🦢 🐧 n` is n + 1, `🐧 m n` is m · n, `n m` is mⁿ, and `🦜 n` is nⁿ. So 27 can be written
//! `🦜 3`.

use rustc_hash::FxHashMap;

use super::forest::{BirdTree, Forest};
use crate::term::Combinator as Bird;

#[derive(Default)]
pub struct Numerals(FxHashMap<u32, BirdTree>);

impl Numerals {
    /// Returns the smallest tree of birds that is found for the numeral `value`, and memoises it. The
    /// recursion is shallow: from 32 up, at least every second call halves `value`.
    pub fn tree(&mut self, forest: &mut Forest, value: u32) -> BirdTree {
        if let Some(&known) = self.0.get(&value) {
            return known;
        }
        let tree = match value {
            0 => forest.apply(Bird::K, [Bird::I.into()]),
            1 => forest.apply(Bird::B, [Bird::I.into()]),
            2 => forest.apply(Bird::S, [Bird::B.into(), Bird::I.into()]),
            _ => self
                .candidates(forest, value)
                .into_iter()
                .min_by_key(|tree| forest.leaves(*tree))
                .expect("a number is odd or even"),
        };
        forest.mark_as_value(tree, 2);
        self.0.insert(value, tree);
        tree
    }

    fn candidates(&mut self, forest: &mut Forest, value: u32) -> Vec<BirdTree> {
        let mut candidates = Vec::new();
        if value % 2 == 1 || value < 32 {
            let previous = self.tree(forest, value - 1);
            candidates.push(forest.apply(Bird::S, [Bird::B.into(), previous]));
        }
        for factor in (2..=value.isqrt()).filter(|factor| value.is_multiple_of(*factor)) {
            let exponent = value.ilog(factor);
            if factor.pow(exponent) == value {
                let (base, power) = (self.tree(forest, factor), self.tree(forest, exponent));
                candidates.push(forest.apply(
                    if factor == exponent {
                        Bird::PARROT.into()
                    } else {
                        power
                    },
                    [base],
                ));
            }
            if factor < 32 {
                let factors = [factor, value / factor].map(|part| self.tree(forest, part));
                candidates.push(forest.apply(Bird::B, factors));
            }
        }
        candidates
    }
}
