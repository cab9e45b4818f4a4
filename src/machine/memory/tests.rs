//! Tests of the account and the collector, on heaps that the tests build object by object.
#![allow(unsafe_code)]

use super::descriptor::{Behaviour, Descriptor, Gate};
use super::layout::{Address, Ref, Registers, frame, header};
use super::space::Space;
use super::tuning::LEAST_BYTES;
use super::{Account, Collector, Handles, Heap, List, Numbered, Roots, Stack, Table};
use crate::error::Result;

const HEADROOM: usize = 64;

/// A heap with its roots and its collector. The tests build lists in it: a list cell is a `PARTIAL` object,
/// and an item, or leaf, is a `VARIABLE` object that holds a number.
struct World {
    account: Account,
    descriptors: Vec<u32>,
    heap: Heap,
    collector: Collector,
    stack: Stack,
    registers: Registers,
    handles: Handles,
    numbered: Numbered,
}

impl World {
    fn new(limit: usize) -> Self {
        let gate = Gate {
            heat: 0,
            native: [0; 2],
        };
        let shapes = [
            (2, 1),
            (3, 0),
            (3, 2),
            (3, 2),
            (2, 0),
            (3, 0),
            (3, 1),
            (3, 1),
        ];
        let descriptors = shapes.map(|(words, references)| {
            Descriptor::new(Behaviour::Stuck, words, references, 0, gate)
        });
        let account = Account::new(limit, u64::MAX);
        let mut heap = Heap::new(&[], 8, HEADROOM, &account).unwrap();
        Self {
            descriptors: bytemuck::cast_slice(&descriptors).to_vec(),
            collector: Collector::new(&mut heap, false),
            heap,
            stack: Stack::new(HEADROOM, &account).unwrap(),
            registers: Registers {
                next: Address::NONE,
                ..Registers::default()
            },
            handles: Handles::new(&account),
            numbered: Numbered::new(&account),
            account,
        }
    }

    fn collect(&mut self) -> Result<()> {
        let roots = Roots {
            stack: &mut self.stack,
            registers: &mut self.registers,
            live_cells: 0,
            handles: &mut self.handles,
            numbered: &mut self.numbered,
            others: &mut [],
        };
        // SAFETY: the tests allocate only fully initialised objects, update them only through `Heap`, and do
        // not use the heap after an error.
        unsafe {
            self.collector
                .collect(&mut self.heap, roots, &self.descriptors)
        }
    }

    fn leaf(&mut self, number: u32) -> Ref {
        self.heap.allocate(header::VARIABLE, [number])
    }

    fn number(&self, leaf: Ref) -> u32 {
        assert_eq!(self.heap.header(leaf), header::VARIABLE);
        self.heap.field(leaf, 0).0
    }

    /// Builds the list of the numbers from `length` down to 1, and pushes a handle to it.
    fn hold_list(&mut self, length: u32) -> Result<()> {
        self.handles.push(Ref::NONE)?;
        for number in 1..=length {
            if self.heap.is_full() {
                self.collect()?;
            }
            let fields = [self.leaf(number).0, self.handles.pop().0];
            self.handles
                .push(self.heap.allocate(header::PARTIAL, fields))?;
        }
        Ok(())
    }

    fn items(&self, list: Ref) -> Vec<u32> {
        let cells = std::iter::successors(Some(list), |cell| Some(self.heap.field(*cell, 1)));
        let cells = cells.take_while(|cell| *cell != Ref::NONE);
        cells
            .map(|cell| self.number(self.heap.field(cell, 0)))
            .collect()
    }

    fn is_old(&self, object: Ref) -> bool {
        object >= self.heap.old_start
    }
}

#[test]
fn charges_add_up_never_pass_the_limit_and_come_back() {
    let account = Account::new(LEAST_BYTES, u64::MAX);
    let mut first = account.charge(LEAST_BYTES - 100).unwrap();
    assert!(account.charge(101).is_err() && first.set(LEAST_BYTES + 1).is_err());
    let second = account.charge(100).unwrap();
    assert_eq!((account.available(), first.bytes()), (0, LEAST_BYTES - 100));
    drop((first, second));
    assert_eq!(account.available(), LEAST_BYTES);
}

#[test]
fn containers_stop_growing_at_the_limit_and_use_most_of_it() {
    let account = Account::new(1 << 20, u64::MAX);
    let mut list = List::new(&account);
    while list.push(0_u64).is_ok() {}
    assert!((7 << 17..=1 << 20).contains(&size_of_val(&*list)));
    drop(list);
    let mut table = Table::new(&account);
    let entries = (0_u64..).take_while(|key| {
        table
            .entry(*key)
            .map(|entry| entry.or_insert(0_u64))
            .is_ok()
    });
    assert!((1 << 18..=1 << 20).contains(&(16 * entries.count())));
}

#[test]
fn only_what_is_live_is_kept_with_its_sharing() {
    let mut world = World::new(1 << 24);
    let (_garbage, leaf) = (world.leaf(1), world.leaf(2));
    let cell = world.heap.allocate(header::PARTIAL, [leaf.0, leaf.0]);
    world.handles.push(cell).unwrap();
    world.collect().unwrap();
    let (_, first, second) = world.heap.start_of(world.handles.top());
    assert_eq!(
        (first, world.number(first), world.heap.words_in_use()),
        (second, 2, 5)
    );
}

#[test]
fn an_object_becomes_old_when_it_survives_for_the_second_time() {
    let mut world = World::new(1 << 24);
    world.hold_list(1).unwrap();
    let ages = [(); 2].map(|()| {
        world.collect().unwrap();
        world.is_old(world.handles.top())
    });
    assert_eq!(ages, [false, true]);
}

#[test]
fn the_cells_of_each_list_end_up_side_by_side() {
    let mut world = World::new(1 << 24);
    (0..20).for_each(|_| world.hold_list(50).unwrap());
    (0..2).for_each(|_| world.collect().unwrap());
    for _ in 0..20 {
        let list = world.handles.pop();
        assert_eq!(world.items(list), Vec::from_iter((1..=50).rev()));
        let cells = std::iter::successors(Some(list), |cell| Some(world.heap.field(*cell, 1)));
        let cells = Vec::from_iter(cells.take(50));
        assert!(cells[1..].windows(2).all(|pair| pair[1] == pair[0] + 3));
    }
}

#[test]
fn an_updated_old_thunk_keeps_its_young_value_and_indirections_go() {
    let mut world = World::new(1 << 24);
    world
        .handles
        .push(world.heap.allocate(header::BLACK_HOLE, [0; 2]))
        .unwrap();
    (0..2).for_each(|_| world.collect().unwrap());
    let (thunk, leaf) = (world.handles.top(), world.leaf(7));
    let between = world.heap.allocate(header::INDIRECTION, [leaf.0]);
    world.heap.redirect(thunk, between);
    world.collect().unwrap();
    assert_eq!(world.number(world.heap.field(thunk, 0)), 7);
    assert!(world.heap.remembered.objects.is_empty());
}

#[test]
fn a_back_edge_follows_its_knot_and_does_not_keep_it() {
    for is_kept in [true, false] {
        let mut world = World::new(1 << 24);
        let (copy, knot) = (world.leaf(1), world.leaf(2));
        world
            .handles
            .push(if is_kept { knot } else { Ref::NONE })
            .unwrap();
        world
            .handles
            .push(world.heap.allocate(header::BACK_EDGE, [copy.0, knot.0]))
            .unwrap();
        world.collect().unwrap();
        let (value, _) = world.heap.resolve(world.handles.top());
        assert_eq!(world.number(value), if is_kept { 2 } else { 1 });
    }
}

#[test]
fn a_numbered_object_keeps_its_number_when_it_moves() {
    let mut world = World::new(1 << 24);
    world.hold_list(3).unwrap();
    let before = world.handles.top();
    world.numbered.number_or(before, 42).unwrap();
    world.collect().unwrap();
    assert_ne!(world.handles.top(), before);
    assert_eq!(
        world.numbered.number(world.handles.top()).copied(),
        Some(42)
    );
}

#[test]
fn a_long_row_of_arguments_is_divided_and_keeps_its_order() {
    let (mut world, count) = (World::new(1 << 24), 13_000);
    world.stack.words()[..frame::WORDS].fill(0);
    for number in 0..count {
        world.stack.words()[frame::WORDS + number] = world.leaf(number as u32).0;
    }
    (world.registers.base, world.registers.top) = (frame::WORDS, frame::WORDS + count);
    (0..3).for_each(|_| world.collect().unwrap());
    assert_eq!(world.registers.top, count + 3 * frame::WORDS);
    let arguments = world.stack.newest(&world.registers, usize::MAX);
    assert!(
        arguments
            .map(|leaf| world.number(leaf))
            .eq((0..count as u32).rev())
    );
}

#[test]
fn live_data_can_fill_nearly_half_the_limit_and_no_more() {
    let (limit, cell_bytes) = (4 << 20, 20);
    let mut world = World::new(limit as usize);
    let length = limit / 4 / cell_bytes;
    world.hold_list(length).unwrap();
    assert!(
        world
            .items(world.handles.top())
            .into_iter()
            .eq((1..=length).rev())
    );
    let error = world.hold_list(length).unwrap_err();
    assert!(error.to_string().contains("out of memory"));
}

/// Another charge leaves too little memory to copy everything on the heap. A major collection must still
/// succeed if most of the heap is garbage, and fail if it is live.
#[test]
fn garbage_is_collected_even_when_others_have_taken_the_room_for_its_copy() {
    for is_garbage in [true, false] {
        let mut world = World::new(8 << 20);
        world.hold_list(100_000).unwrap();
        world.handles.truncate(usize::from(!is_garbage));
        world.hold_list(100).unwrap();
        let _others = world
            .account
            .charge(world.account.available() - (1 << 20))
            .unwrap();
        assert_eq!(world.collect().is_ok(), is_garbage);
        if is_garbage {
            assert_eq!(
                (
                    world.items(world.handles.top()).len(),
                    world.heap.words_in_use()
                ),
                (100, 500)
            );
        }
    }
}

#[test]
fn a_stack_that_is_copied_needs_room_for_both_copies() {
    let grow_when_full = |spare: usize| {
        let account = Account::new(LEAST_BYTES, u64::MAX);
        let mut stack = Stack::new(HEADROOM, &account).unwrap();
        let used = stack.limit() + 1;
        stack.words()[used - 1] = 7;
        let _others = account.charge(account.available() - spare * used).unwrap();
        stack.grow(used).map(|()| stack.words()[used - 1]).ok()
    };
    // `spare` is the free bytes for each word on the stack. A word is four bytes, so 5 leaves room for a
    // second copy of the stack and 2 does not.
    assert_eq!(grow_when_full(5), Some(7));
    assert_eq!(grow_when_full(2), Space::MOVES_PAGES.then_some(7));
}

#[cfg(windows)]
#[test]
fn a_space_commits_only_what_is_open() {
    use windows_sys::Win32::System::Memory::{MEM_COMMIT, MEMORY_BASIC_INFORMATION, VirtualQuery};
    let mut space = Space::reserve(1 << 28).unwrap();
    for words in [1, 1 << 20] {
        space.open(words).unwrap();
        space[words - 1] = 1;
        let mut region = MEMORY_BASIC_INFORMATION::default();
        // SAFETY: `VirtualQuery` writes only to `region`, whose size it is given.
        unsafe { VirtualQuery(space.as_ptr().cast(), &mut region, size_of_val(&region)) };
        assert_eq!(region.State, MEM_COMMIT);
        assert!((4 * words..4 * words + (1 << 20)).contains(&region.RegionSize));
    }
}
