//! Populations: the programs that a search goes through, numbered so that the work can be divided.

use super::classes::FlockClasses;
use super::flock::{self, BIRDS};
use super::results::{Sampling, SearchLanguage};
use super::subject::{Subject, tokens_of_blc};
use crate::term::{Combinator, Token};

#[derive(Default)]
pub struct Buffers {
    pub birds: Vec<Combinator>,
    pub tokens: Vec<Token>,
}

/// The programs of a search, as *items* that are numbered from 0. An item is one program, or a group of
/// programs that must all have the same verdict, so that only one of them is run.
pub trait Population: Sync {
    fn items(&self) -> u64;

    /// Builds, in `buffers`, the one program that is run to get the verdict for all programs of `item`.
    fn subject<'b>(&self, item: u64, buffers: &'b mut Buffers) -> Subject<'b>;

    /// The text of every program that `item` stands for.
    fn programs(&self, item: u64) -> Vec<String>;

    /// The number of programs that the item stands for.
    fn program_count(&self, _item: u64) -> u64 {
        1
    }
}

/// The random generator for one item of a random search. It depends only on the seed and on `item`, so the
/// programs that are drawn do not depend on how threads or shards divide the items.
pub fn sample_generator(sampling: Sampling, item: u64) -> fastrand::Rng {
    let stream = fastrand::Rng::with_seed(sampling.seed).u64(..);
    fastrand::Rng::with_seed(fastrand::Rng::with_seed(stream.wrapping_add(item)).u64(..))
}

/// The flocks of one length. In an exhaustive search, an item is one class of interchangeable inner flocks,
/// with one choice of the birds around them. In a random search, an item is one random flock.
pub struct Flocks<'a> {
    pub classes: &'a FlockClasses,
    pub length: usize,
    pub sampling: Option<Sampling>,
}

impl Flocks<'_> {
    fn outer_length(&self) -> usize {
        self.length - self.classes.length()
    }

    fn items_per_class(&self) -> u64 {
        BIRDS.saturating_pow(self.outer_length() as u32)
    }

    fn class_of(&self, item: u64) -> u64 {
        if self.classes.depth() == 0 {
            0
        } else {
            item / self.items_per_class()
        }
    }

    /// Appends to `birds`, which holds an inner flock, the birds that `item` puts around that inner flock.
    fn add_outer_birds(&self, item: u64, birds: &mut Vec<Combinator>) {
        let Some(sampling) = self.sampling else {
            return flock::extend(birds, item, self.outer_length());
        };
        let mut random = sample_generator(sampling, item);
        (0..self.outer_length()).for_each(|_| flock::extend(birds, random.u64(..BIRDS), 1));
    }
}

impl Population for Flocks<'_> {
    fn items(&self) -> u64 {
        match self.sampling {
            Some(sampling) => sampling.samples.unwrap_or(u64::MAX),
            None => self.classes.sizes().len() as u64 * self.items_per_class(),
        }
    }

    fn subject<'b>(&self, item: u64, buffers: &'b mut Buffers) -> Subject<'b> {
        self.classes
            .representative(self.class_of(item), &mut buffers.birds);
        self.add_outer_birds(item, &mut buffers.birds);
        Subject::Flock(&buffers.birds)
    }

    fn programs(&self, item: u64) -> Vec<String> {
        let written = |mut birds: Vec<Combinator>| {
            self.add_outer_birds(item, &mut birds);
            flock::text(&birds)
        };
        let members = self.classes.members(self.class_of(item));
        members.into_iter().map(written).collect()
    }

    fn program_count(&self, item: u64) -> u64 {
        self.classes.sizes()[self.class_of(item) as usize]
    }
}

/// The programs that a result file lists for a retry. They must be valid, which `Results::load` has checked.
pub struct Listed<'a> {
    pub language: SearchLanguage,
    pub programs: &'a [String],
}

impl Population for Listed<'_> {
    fn items(&self) -> u64 {
        self.programs.len() as u64
    }

    fn subject<'b>(&self, item: u64, buffers: &'b mut Buffers) -> Subject<'b> {
        let text = &self.programs[item as usize];
        match self.language {
            SearchLanguage::Birb => {
                buffers.birds = flock::from_text(text);
                Subject::Flock(&buffers.birds)
            }
            SearchLanguage::Blc => {
                buffers.tokens = tokens_of_blc(text).expect("the file was checked");
                Subject::Term(&buffers.tokens)
            }
        }
    }

    fn programs(&self, item: u64) -> Vec<String> {
        vec![self.programs[item as usize].clone()]
    }
}
