//! Bundles: a thunk and the closures that only it refers to, allocated as one object.
//!
//! Bracket abstraction lifts every partial call out of the lambdas around it. Bundles put such
//! calls back together, in just those cases where nothing turns out to share them.

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use super::path::{Path, PathBudget, Value, VirtualId, list_in};
use crate::bytecode::BlockId;
use crate::machine::code::tuning::{MAX_BUNDLE_WORDS, PATH_BUDGET};
use crate::machine::memory::layout::Cell;

/// What a bundle's closures are. Each is its captures and then its block, and the thunk is last.
/// The registers in it, from 1, are the bundle's own captures.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum BundlePiece {
    Capture(Value),
    Closure(BlockId),
}

/// A closure to allocate, first, and then any that can wait until that thunk runs.
pub struct Group<'a> {
    pub members: BumpVec<'a, VirtualId>,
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
        for closure_id in values.filter_map(|value| self.path.unplaced(value)) {
            let so_far = &mut self.users[closure_id.index()];
            *so_far = if [User::Nobody, user].contains(so_far) {
                user
            } else {
                User::Several
            };
        }
    }

    fn words(&self, closure_id: VirtualId) -> u32 {
        2 + self.path.captures(closure_id).len() as u32
    }

    /// Adds the closure to a group that can hold it, and says whether it could.
    fn join(
        &mut self,
        closure_id: VirtualId,
        group: u32,
        can_hold_others: impl Fn(BlockId) -> bool,
    ) -> bool {
        let (words, group) = (self.words(closure_id), &mut self.groups[group as usize]);
        let fits = group.words + words <= MAX_BUNDLE_WORDS
            && can_hold_others(self.path.block(group.members[0]));
        if fits {
            group.members.push(closure_id);
            group.words += words;
        }
        fits
    }

    fn start_group(&mut self, closure_id: VirtualId) -> User {
        let members = bumpalo::vec![in self.path.arena(); closure_id];
        self.groups.push(Group {
            members,
            words: self.words(closure_id),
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
    let users = arena.alloc_slice_fill_copy(path.virtuals().len(), User::Nobody);
    let mut grouper = Grouper {
        path,
        users,
        groups: BumpVec::with_capacity_in(4, arena),
    };
    grouper.note_uses(roots.iter().copied(), User::Several);
    grouper.note_uses(path.roots(), User::Arguments);
    // A closure refers only to older ones, so all its users are known by the time it is reached.
    for closure_id in path.virtuals().rev() {
        let user = grouper.users[closure_id.index()];
        let holder = match user {
            User::Nobody => continue,
            User::Arguments => User::Arguments,
            User::Group(group)
                if can_be_held(path.block(closure_id))
                    && grouper.join(closure_id, group, &can_hold_others) =>
            {
                User::Group(group)
            }
            User::Group(_) | User::Several => grouper.start_group(closure_id),
        };
        grouper.note_uses(path.captures(closure_id).iter().copied(), holder);
    }
    grouper.groups
}

/// A group's members as a bundle, and the registers that it must capture.
pub fn pack<'a>(
    path: &Path<'a>,
    members: &[VirtualId],
) -> (BumpVec<'a, BundlePiece>, BumpVec<'a, Cell>) {
    let (mut pieces, mut registers) = (list_in(path.arena()), list_in(path.arena()));
    for &member in members.iter().rev() {
        for &capture in path.captures(member) {
            pieces.push(BundlePiece::Capture(match path.resolve(capture) {
                Value::Virtual(inner) => Value::Virtual(VirtualId(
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
        pieces.push(BundlePiece::Closure(path.block(member)));
    }
    (pieces, registers)
}

/// The path on which a bundle's thunk runs, and that thunk.
pub fn unpack<'a>(
    pieces: &[BundlePiece],
    captures: u32,
    generation: u32,
    first_global: u32,
    arena: &'a Bump,
) -> (Path<'a>, VirtualId) {
    let budget = PATH_BUDGET - 2 * MAX_BUNDLE_WORDS;
    let mut path = Path::new(
        PathBudget {
            registers: 1 + captures,
            budget,
            is_at_frame: true,
            generation,
            first_global,
            ..PathBudget::default()
        },
        arena,
    );
    let (mut waiting, mut last) = (list_in(arena), VirtualId(0));
    for &piece in pieces {
        match piece {
            BundlePiece::Capture(value) => waiting.push(value),
            BundlePiece::Closure(block) => last = path.add_virtual(block, waiting.drain(..)),
        }
    }
    (path, last)
}
