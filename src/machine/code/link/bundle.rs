//! Bundles: a thunk and the closures that only it refers to, allocated as one object.
//!
//! Bracket abstraction lifts every partial call out of the lambdas around it. Bundles put such
//! calls back together, in just those cases where nothing turns out to share them.

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use super::path::{Allowance, Path, Promise, Value, list_in};
use crate::bytecode::BlockId;
use crate::machine::code::tuning::{MAX_BUNDLE_WORDS, PATH_BUDGET};
use crate::machine::memory::layout::Cell;

/// What a bundle's closures are. Each is its captures and then its block, and the thunk is last.
/// The registers in it, from 1, are the bundle's own captures.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Piece {
    Capture(Value),
    Closure(BlockId),
}

/// A closure to allocate, first, and then any that can wait until that thunk runs.
pub struct Group<'a> {
    pub members: BumpVec<'a, Promise>,
    words: u32,
}

/// Who refers to a promised closure.
#[derive(Clone, Copy, PartialEq, Eq)]
enum User {
    Nobody,
    /// Only arguments that stay promised, for which nothing is allocated yet.
    Arguments,
    /// Only the members of the group at this position.
    Group(u32),
    /// It escapes itself, or is shared, so it must be an object.
    Several,
}

struct Grouper<'p, 'a> {
    path: &'p Path<'a>,
    users: &'a mut [User],
    groups: BumpVec<'a, Group<'a>>,
}

impl<'a> Grouper<'_, 'a> {
    fn note_uses(&mut self, values: impl Iterator<Item = Value>, user: User) {
        for promise in values.filter_map(|value| self.path.unplaced(value)) {
            let so_far = &mut self.users[promise.index()];
            *so_far = if [User::Nobody, user].contains(so_far) {
                user
            } else {
                User::Several
            };
        }
    }

    fn words(&self, promise: Promise) -> u32 {
        2 + self.path.captures(promise).len() as u32
    }

    /// Adds the closure to a group that can hold it, and says whether it could.
    fn join(
        &mut self,
        promise: Promise,
        group: u32,
        can_hold_others: impl Fn(BlockId) -> bool,
    ) -> bool {
        let (words, group) = (self.words(promise), &mut self.groups[group as usize]);
        let fits = group.words + words <= MAX_BUNDLE_WORDS
            && can_hold_others(self.path.block(group.members[0]));
        if fits {
            group.members.push(promise);
            group.words += words;
        }
        fits
    }

    fn start_group(&mut self, promise: Promise) -> User {
        let members = bumpalo::vec![in self.path.arena(); promise];
        self.groups.push(Group {
            members,
            words: self.words(promise),
        });
        User::Group(self.groups.len() as u32 - 1)
    }
}

/// What must be allocated for `roots`, from the newest to the oldest.
pub fn groups<'a>(
    path: &Path<'a>,
    roots: &[Value],
    can_hold_others: impl Fn(BlockId) -> bool,
    can_be_held: impl Fn(BlockId) -> bool,
) -> BumpVec<'a, Group<'a>> {
    let arena = path.arena();
    let users = arena.alloc_slice_fill_copy(path.promises().len(), User::Nobody);
    let mut grouper = Grouper {
        path,
        users,
        groups: BumpVec::with_capacity_in(4, arena),
    };
    grouper.note_uses(roots.iter().copied(), User::Several);
    grouper.note_uses(path.roots(), User::Arguments);
    // A closure refers only to older ones, so all its users are known by the time it is reached.
    for promise in path.promises().rev() {
        let user = grouper.users[promise.index()];
        let holder = match user {
            User::Nobody => continue,
            User::Arguments => User::Arguments,
            User::Group(group)
                if can_be_held(path.block(promise))
                    && grouper.join(promise, group, &can_hold_others) =>
            {
                User::Group(group)
            }
            User::Group(_) | User::Several => grouper.start_group(promise),
        };
        grouper.note_uses(path.captures(promise).iter().copied(), holder);
    }
    grouper.groups
}

/// A group's members as a bundle, and the registers that it must capture.
pub fn pack<'a>(path: &Path<'a>, members: &[Promise]) -> (BumpVec<'a, Piece>, BumpVec<'a, Cell>) {
    let (mut pieces, mut registers) = (list_in(path.arena()), list_in(path.arena()));
    for &member in members.iter().rev() {
        for &capture in path.captures(member) {
            pieces.push(Piece::Capture(match path.resolve(capture) {
                Value::Promised(inner) => Value::Promised(Promise(
                    members.iter().filter(|other| **other < inner).count() as u32,
                )),
                Value::Cell(cell) if path.is_register(cell) => {
                    let position = registers.iter().take_while(|known| **known != cell).count();
                    if position == registers.len() {
                        registers.push(cell);
                    }
                    Value::Cell(Cell(1 + position as u32))
                }
                global => global,
            }));
        }
        pieces.push(Piece::Closure(path.block(member)));
    }
    (pieces, registers)
}

/// The path on which a bundle's thunk runs, and that thunk.
pub fn unpack<'a>(
    pieces: &[Piece],
    captures: u32,
    generation: u32,
    first_global: u32,
    arena: &'a Bump,
) -> (Path<'a>, Promise) {
    let budget = PATH_BUDGET - 2 * MAX_BUNDLE_WORDS;
    let mut path = Path::new(
        Allowance {
            registers: 1 + captures,
            budget,
            is_at_frame: true,
            generation,
            first_global,
            ..Allowance::default()
        },
        arena,
    );
    let (mut waiting, mut last) = (list_in(arena), Promise(0));
    for &piece in pieces {
        match piece {
            Piece::Capture(value) => waiting.push(value),
            Piece::Closure(block) => last = path.promise(block, waiting.drain(..)),
        }
    }
    (path, last)
}
