//! The one walk over a normal form.
//!
//! The values that are still to be read lie on the machine's stack, and each has a task here. A
//! [`NormalFormReader`] looks at the outside of one value, and says what its parts are. The walk goes into them
//! from left to right: it applies a function to new variables, and takes a call's arguments in turn.
//!
//! Its stacks are charged, and the machine takes fuel for every value and every long row of arguments.
//! So a reader that keeps its own state in charged containers holds to the limits with no more ado.

use std::ops::Range;

use super::ration::Ration;
use super::tuning::WISHED_STEPS_PER_VALUE;
use crate::error::Result;
use crate::machine::{Fingerprint, Host, List, Machine, ValueHead, Wish};
use crate::term::{ContextId, Token};

/// What a value's outside leaves to be read, and in which place.
pub enum Parts<P> {
    None,
    /// The value is still on the machine's stack, or one that replaces it is.
    Same(P),
    /// It is a function, to be applied to these variables.
    Body(Range<u32>, P),
    /// It has been replaced by so many arguments, the first on top.
    Arguments(usize, P),
}

/// The outside of a value, for a reader that numbers variables by their depth.
pub enum Outside {
    /// Lambdas for these variables. The function is still on the stack.
    Lambdas(Range<u32>),
    /// A variable with so many arguments.
    Call(Token, usize),
    /// A context, which lies over so many arguments.
    Context(ContextId, usize),
}

pub trait NormalFormReader<H: Host>: Sized {
    /// What it must know about where a value is in the result.
    type Place: Copy;
    /// Work that it leaves for when some values have been read.
    type Note: Copy;
    /// How many values on the machine's stack stand in one place.
    const WIDTH: usize = 1;

    /// Evaluates the value on top, and deals with its outside.
    fn open(&mut self, walk: &mut Walk<H, Self>, place: Self::Place) -> Result<Parts<Self::Place>>;

    /// The place of the `nth` argument, given the one that [`open`](Self::open) has just returned.
    fn argument(&self, place: Self::Place, _nth: usize) -> Self::Place {
        place
    }

    /// Whether an argument of this shape, or with `None` a thunk, is worth [`recall`](Self::recall)ing.
    fn may_recall(&self, _shape: Option<ValueHead>) -> bool {
        false
    }

    /// Deals with the value on top if it is like an earlier one, and returns whether it was. It must
    /// take the value's fingerprints from the walk.
    fn recall(&mut self, _walk: &mut Walk<H, Self>, _place: Self::Place) -> Result<bool> {
        Ok(false)
    }

    fn resume(&mut self, _walk: &mut Walk<H, Self>, _note: Self::Note) -> Result<()> {
        Ok(())
    }

    /// Called after each task, with how many are left.
    fn after_task(&mut self, _waiting: usize) {}
}

#[derive(Clone, Copy)]
enum WalkTask<P, N> {
    Read(P),
    /// Read a value whose fingerprints are on top of their stack, unless it can be recalled.
    Recall(P),
    Resume(N),
}

pub struct Walk<'a, 'p, H: Host, R: NormalFormReader<H>> {
    pub machine: &'a mut Machine<'p>,
    pub host: &'a mut H,
    /// Without one, no fingerprints are taken.
    ration: Option<Ration>,
    tasks: List<WalkTask<R::Place, R::Note>>,
    fingerprints: List<Fingerprint>,
    values: u64,
}

impl<'a, 'p, H: Host, R: NormalFormReader<H>> Walk<'a, 'p, H, R> {
    pub fn new(machine: &'a mut Machine<'p>, host: &'a mut H, recalls: bool) -> Self {
        Self {
            ration: recalls.then(Ration::default),
            tasks: List::new(machine.account()),
            fingerprints: List::new(machine.account()),
            values: 0,
            machine,
            host,
        }
    }

    /// Reads the value on top, to its end or until the reader stops.
    #[inline(always)]
    pub fn run(mut self, reader: &mut R, place: R::Place) -> Result<()> {
        self.tasks.push(WalkTask::Read(place))?;
        while let Some(task) = self.tasks.pop() {
            match task {
                WalkTask::Read(place) => self.read(reader, place)?,
                WalkTask::Recall(place) => {
                    if !reader.recall(&mut self, place)? {
                        self.tasks.push(WalkTask::Read(place))?;
                    }
                }
                WalkTask::Resume(note) => reader.resume(&mut self, note)?,
            }
            reader.after_task(self.tasks.len());
        }
        Ok(())
    }

    #[inline(always)]
    fn read(&mut self, reader: &mut R, place: R::Place) -> Result<()> {
        self.values += 1;
        match reader.open(self, place)? {
            Parts::None => Ok(()),
            Parts::Same(place) => self.tasks.push(WalkTask::Read(place)),
            Parts::Arguments(count, place) => self.schedule(reader, count, place),
            Parts::Body(variables, place) => {
                self.machine.wish(Wish::LambdasUntil(
                    self.values.saturating_mul(WISHED_STEPS_PER_VALUE),
                ));
                for _ in 0..R::WIDTH {
                    self.machine
                        .apply_to_variables(variables.clone(), self.host)?;
                    if R::WIDTH > 1 {
                        self.machine.raise(R::WIDTH - 1);
                    }
                }
                self.tasks.push(WalkTask::Read(place))
            }
        }
    }

    /// Adds a task for each of so many arguments on top.
    #[inline(always)]
    pub fn schedule(&mut self, reader: &R, count: usize, place: R::Place) -> Result<()> {
        if self
            .ration
            .as_mut()
            .is_some_and(|ration| ration.allows(R::WIDTH * count))
        {
            return self.schedule_with_fingerprints(reader, count, place);
        }
        (0..count)
            .rev()
            .try_for_each(|nth| self.tasks.push(WalkTask::Read(reader.argument(place, nth))))
    }

    /// They are taken now, since evaluating one argument changes what the next looks like.
    fn schedule_with_fingerprints(
        &mut self,
        reader: &R,
        count: usize,
        place: R::Place,
    ) -> Result<()> {
        for nth in (0..count).rev() {
            let (above, place) = (R::WIDTH * nth, reader.argument(place, nth));
            if reader.may_recall(self.machine.peek(above)) {
                for above in (above..above + R::WIDTH).rev() {
                    self.fingerprints
                        .push(Fingerprint::of(self.machine, above))?;
                }
                self.tasks.push(WalkTask::Recall(place))?;
            } else {
                self.ration
                    .iter_mut()
                    .for_each(|ration| ration.refund(R::WIDTH));
                self.tasks.push(WalkTask::Read(place))?;
            }
        }
        Ok(())
    }

    /// Evaluates the value on top, which stands under `depth` lambdas.
    #[inline(always)]
    pub fn outside(&mut self, depth: u32) -> Result<Outside> {
        let (head, arguments) = self.machine.unwind(self.host)?;
        Ok(match (leaf_of(head, depth), head) {
            (Some(leaf), _) => Outside::Call(leaf, arguments),
            (_, ValueHead::Context(id)) => Outside::Context(id, arguments),
            _ => Outside::Lambdas(self.machine.parameters(depth)?),
        })
    }

    /// Has the reader resume with this note, once all that is scheduled from now on has been read.
    #[inline(always)]
    pub fn afterwards(&mut self, note: R::Note) -> Result<()> {
        self.tasks.push(WalkTask::Resume(note))
    }

    /// Adds tasks for so many values that lie under the ones that the reader is dealing with.
    pub fn read_later(&mut self, count: usize, place: R::Place) -> Result<()> {
        self.tasks
            .extend(std::iter::repeat_n(WalkTask::Read(place), count))
    }

    pub fn stop(&mut self) {
        self.tasks.truncate(0);
    }

    pub fn take_fingerprint(&mut self) -> Fingerprint {
        self.fingerprints
            .pop()
            .expect("the task has its fingerprints")
    }

    /// Notes that a fingerprint has saved reading so many nodes.
    pub fn reward(&mut self, nodes: u64) {
        self.ration
            .iter_mut()
            .for_each(|ration| ration.reward(nodes));
    }

    /// How many tasks wait.
    pub fn waiting(&self) -> usize {
        self.tasks.len()
    }

    /// The place of the value that waits with so many tasks under it, if there is one.
    pub fn waiting_place(&self, under: usize) -> Option<R::Place> {
        match self.tasks.get(under)? {
            WalkTask::Read(place) | WalkTask::Recall(place) => Some(*place),
            WalkTask::Resume(_) => None,
        }
    }
}

/// The token for a variable or a free variable that is read at this depth.
#[inline(always)]
pub fn leaf_of(shape: ValueHead, depth: u32) -> Option<Token> {
    match shape {
        ValueHead::Variable(level) => Some(Token::Var(depth - 1 - level)),
        ValueHead::Free(name) => Some(Token::Free(name)),
        _ => None,
    }
}
