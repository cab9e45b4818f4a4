//! The programs that a search goes through, as numbered items.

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

/// An item is one program, or several that must have the same verdict.
pub trait Population: Sync {
    fn items(&self) -> u64;

    /// The program that stands for an item.
    fn subject<'b>(&self, item: u64, buffers: &'b mut Buffers) -> Subject<'b>;

    /// All of its programs, as they are written.
    fn programs(&self, item: u64) -> Vec<String>;

    /// How many those are.
    fn weight(&self, _item: u64) -> u64 {
        1
    }
}

/// Each item of a sample has its own, so that no thread or shard affects another.
pub fn sample_generator(sampling: Sampling, item: u64) -> fastrand::Rng {
    let stream = fastrand::Rng::with_seed(sampling.seed).u64(..);
    fastrand::Rng::with_seed(fastrand::Rng::with_seed(stream.wrapping_add(item)).u64(..))
}

/// The flocks of one length. An item is a class of inner flocks with some outer birds, or a sample.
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

    /// Appends an item's own birds to `birds`.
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

    fn weight(&self, item: u64) -> u64 {
        self.classes.sizes()[self.class_of(item) as usize]
    }
}

/// Programs from a result file, which has been checked.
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
