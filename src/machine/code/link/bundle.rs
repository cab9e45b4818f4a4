//! Bundles: a thunk and the closures that only it refers to, allocated as one object. The inner closures are
//! made only when the thunk runs, and are then virtual, so they may never be allocated. This is let-floating
//! inward, done at link time.
//!
//! ```text
//! before:  let a = g x; b = g a in f (h b)      three thunks: a, b and h b
//! after:   f (let a = g x; b = g a in h b)      one thunk, which captures g, x and h
//! ```
//!
//! Bracket abstraction lifts every partial call out of the lambdas around it, so transpiled programs make
//! many such closures. Bundles put those calls back together wherever nothing shares them.
//!
//! No work is repeated, because a thunk runs at most once, and a closure with any other user stays out of the
//! bundle. The outer thunk must not refer to itself, and `MAX_BUNDLE_WORDS` limits a bundle's size.

use bumpalo::Bump;
use bumpalo::collections::Vec as BumpVec;

use super::path::{Path, PathBudget, Value, VirtualId, list_in};
use crate::bytecode::BlockId;
use crate::machine::code::tuning::{MAX_BUNDLE_WORDS, PATH_BUDGET};
use crate::machine::memory::layout::Cell;

/// One item in the description of a kind of bundle. The description lists the closures from the oldest to the
/// newest, so the outer thunk is last. Each closure is a `Capture` for each of its captures, and then a
/// `Closure` with its block. In a `Capture`, the registers 1, 2, … stand for the captures of the bundle
/// itself.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum BundlePiece {
    Capture(Value),
    Closure(BlockId),
}

/// Virtual closures that can be allocated as one object. The first of `members` is the one that needs an
/// object. If there are more, the first is a thunk, and the others need not be made until that thunk runs.
pub struct Group<'a> {
    pub members: BumpVec<'a, VirtualId>,
    words: u32,
}

/// What refers to a virtual closure, which decides whether the closure is allocated alone, in a bundle, or
/// not yet.
#[derive(Clone, Copy, PartialEq, Eq)]
enum User {
    Nobody,
    /// Only values that stay pending on the path refer to the closure, so it need not be allocated yet.
    Arguments,
    /// Only members of one group refer to the closure. The number is the group's index in `Grouper::groups`.
    Group(u32),
    /// The closure escapes directly, or has users of more than one kind or group, so it needs its own object.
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

    /// Adds `closure_id` to the group with the index `group`, and returns true. Returns false instead if the
    /// group would become too large, or if `can_hold_others` rejects the block of the group's first member.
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

/// Divides the virtual closures that `roots` lead to into groups, each of which can be allocated as one
/// object. The groups are returned from the newest to the oldest. `can_hold_others` says whether a block may
/// be the outer thunk of a bundle, and `can_be_held` whether it may be inside one.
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
    // A closure captures only older closures. So by going from the newest to the oldest, the loop has seen
    // all the users of a closure before it reaches that closure.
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

/// Describes the `members` of a group as the pieces of a bundle. Also returns the registers that the bundle's
/// object must capture, in order.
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

/// The inverse of [`pack`]: makes the path for a bundle's body, on which each closure in `pieces` is virtual
/// again. Returns the path and the outer thunk. `captures` is the number of the bundle's own captures.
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
