//! The traversal of a normal form that all readers share. It is the read-back half of normalisation by
//! evaluation.
//!
//! The walk evaluates a value to weak head normal form. If that is a function, it applies the function to new
//! variables and reads the result. If it is a variable with arguments, it reads the arguments from left to
//! right.
//!
//! ```text
//! value to read                 action                    normal form so far
//! \f.f ((\x.x) f)               apply to a variable a     \a.
//! a ((\x.x) a)                  take the argument         \a.a
//! (\x.x) a                      evaluate it to a          \a.a a
//! ```
//!
//! There is no recursion. The values that are still to be read wait on the machine's value stack, and each
//! has a *task* on the walk's own stack. A [`NormalFormReader`] handles the outermost constructor of one
//! value, and returns the [`Parts`] that the walk should read next.
//!
//! The walk charges its stacks to the run's account, and the machine takes fuel for every value and every
//! long row of arguments. So a reader obeys the limits on memory and steps as long as it keeps its own state
//! in charged containers, such as `List`.

use std::ops::Range;

use super::ration::Ration;
use super::tuning::WISHED_STEPS_PER_VALUE;
use crate::error::Result;
use crate::machine::{Fingerprint, Host, List, Machine, ValueHead, Wish};
use crate::term::{ContextId, Token};

/// What is left to read of a value after [`NormalFormReader::open`] has handled its outermost constructor.
/// `P` is the reader's record of where those parts are in the result.
pub enum Parts<P> {
    None,
    /// Read the top of the value stack again. It is the same value, or one that the reader has put in its
    /// place.
    Same(P),
    /// The value is a function. Apply it to new variables with the numbers in this range, and read the
    /// result.
    Body(Range<u32>, P),
    /// The value has been replaced on the value stack by its arguments, with the first on top. The `usize` is
    /// their number.
    Arguments(usize, P),
}

/// The outermost constructor of an evaluated value, as [`Walk::outside`] returns it. Each variable is
/// numbered by the depth of its lambda.
pub enum Outside {
    /// A function, which gives one lambda for each variable number in the range. The function is still on the
    /// value stack.
    Lambdas(Range<u32>),
    /// A variable, and the number of its arguments. The arguments are on the value stack, with the first on
    /// top.
    Call(Token, usize),
    /// A context, and the number of its arguments, of which the first fill its holes. The context is on top
    /// of the value stack, and its arguments are under it.
    Context(ContextId, usize),
}

/// One use of the [`Walk`], such as printing or comparing. The walk calls the reader for each value that it
/// meets.
pub trait NormalFormReader<H: Host>: Sized {
    /// What the reader needs to know about where a value is in the result. For printing, this is the value's
    /// depth.
    type Place: Copy;
    /// Work that the reader postpones with [`Walk::afterwards`] until a value's parts have been read, such as
    /// building their parent node.
    type Note: Copy;
    /// How many entries of the value stack one task covers: 1, or 2 for a reader that walks two terms side by
    /// side.
    const WIDTH: usize = 1;

    /// Evaluates the top of the value stack, handles its outermost constructor, and returns what is left to
    /// read.
    fn open(&mut self, walk: &mut Walk<H, Self>, place: Self::Place) -> Result<Parts<Self::Place>>;

    /// Returns the place of argument `nth`, counting from 0. `place` is the one that [`open`](Self::open) has
    /// just returned in [`Parts::Arguments`].
    fn argument(&self, place: Self::Place, _nth: usize) -> Self::Place {
        place
    }

    /// Whether the walk should take a fingerprint of an argument and offer it to [`recall`](Self::recall).
    /// `shape` is what the argument is, or `None` if it is still a thunk.
    fn may_recall(&self, _shape: Option<ValueHead>) -> bool {
        false
    }

    /// Tries to handle the top of the value stack without reading it, by reusing the result for an earlier
    /// value with the same fingerprint. Returns whether it did; if not, the walk reads the value as usual.
    /// Either way, it must call [`Walk::take_fingerprint`] `WIDTH` times.
    fn recall(&mut self, _walk: &mut Walk<H, Self>, _place: Self::Place) -> Result<bool> {
        Ok(false)
    }

    /// Does the work that the reader postponed by passing `note` to [`Walk::afterwards`].
    fn resume(&mut self, _walk: &mut Walk<H, Self>, _note: Self::Note) -> Result<()> {
        Ok(())
    }

    /// Called after each task of the walk. `waiting` is the number of tasks that are left.
    fn after_task(&mut self, _waiting: usize) {}
}

#[derive(Clone, Copy)]
enum WalkTask<P, N> {
    Read(P),
    /// Offer a value to [`NormalFormReader::recall`], and read it if that fails. Its fingerprints are on top
    /// of `Walk::fingerprints`.
    Recall(P),
    Resume(N),
}

pub struct Walk<'a, 'p, H: Host, R: NormalFormReader<H>> {
    pub machine: &'a mut Machine<'p>,
    pub host: &'a mut H,
    /// Limits how many fingerprints the walk takes. If it is `None`, the walk takes none.
    ration: Option<Ration>,
    tasks: List<WalkTask<R::Place, R::Note>>,
    fingerprints: List<Fingerprint>,
    /// How many values the walk has opened so far.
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

    /// Reads the whole normal form of the top of the value stack, unless `reader` calls [`stop`](Self::stop)
    /// first.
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

    /// Adds a task for each of the `count` arguments on top of the value stack, so that the topmost is read
    /// first.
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

    /// Like [`schedule`](Self::schedule), but also takes the arguments' fingerprints. All are taken before
    /// any argument is read, because evaluating one argument can update thunks in the next, and equal
    /// arguments would then look different.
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

    /// Evaluates the top of the value stack, and returns its outermost constructor. `depth` is the number of
    /// lambdas around the value in the result.
    #[inline(always)]
    pub fn outside(&mut self, depth: u32) -> Result<Outside> {
        let (head, arguments) = self.machine.unwind(self.host)?;
        Ok(match (leaf_of(head, depth), head) {
            (Some(leaf), _) => Outside::Call(leaf, arguments),
            (_, ValueHead::Context(id)) => Outside::Context(id, arguments),
            _ => Outside::Lambdas(self.machine.parameters(depth)?),
        })
    }

    /// Schedules a call of [`NormalFormReader::resume`] with `note`. The call happens after every task that
    /// is added later has finished.
    #[inline(always)]
    pub fn afterwards(&mut self, note: R::Note) -> Result<()> {
        self.tasks.push(WalkTask::Resume(note))
    }

    /// Adds tasks, without fingerprints, for `count` values that are lower on the value stack than the values
    /// that the reader is handling. They are read after any tasks that are added later.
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

    /// Records that a matching fingerprint saved reading `nodes` nodes, which earns credit for more
    /// fingerprints.
    pub fn reward(&mut self, nodes: u64) {
        self.ration
            .iter_mut()
            .for_each(|ration| ration.reward(nodes));
    }

    /// The number of tasks that are waiting on the walk's stack.
    pub fn waiting(&self) -> usize {
        self.tasks.len()
    }

    /// Returns the place of the waiting task at index `under`, counting from the bottom of the task stack.
    /// Returns `None` if there is no such task, or if it is a `Resume`.
    pub fn waiting_place(&self, under: usize) -> Option<R::Place> {
        match self.tasks.get(under)? {
            WalkTask::Read(place) | WalkTask::Recall(place) => Some(*place),
            WalkTask::Resume(_) => None,
        }
    }
}

/// If `shape` is a bound or free variable, returns its token in a subterm under `depth` lambdas. The machine
/// numbers a bound variable by the depth of its lambda, and this converts that number to a de Bruijn index.
#[inline(always)]
pub fn leaf_of(shape: ValueHead, depth: u32) -> Option<Token> {
    match shape {
        ValueHead::Variable(level) => Some(Token::Var(depth - 1 - level)),
        ValueHead::Free(name) => Some(Token::Free(name)),
        _ => None,
    }
}
