//! The collector's inner loop, which copies live objects by Cheney's algorithm, without bounds checks.
//!
//! Copying an object overwrites the original with a forwarding address. The copies themselves form a queue:
//! *scanning* a copy copies the objects that its fields refer to, and corrects the fields.
//!
//! ```text
//!                   originals                        copies
//! before            a: [H, b]    b: [H]
//! a is copied       a: [-> a']   b: [H]              a': [H, b]
//! a' is scanned     a: [-> a']   b: [-> b']          a': [H, b']   b': [H]
//! ```
//!
//! That order is breadth first, which would interleave the list cells of different lists. So when the queue
//! is long, the copier follows each object's last field at once, in [`Copier::copy_chain`].
//!
//! # Why it is safe
//!
//! Every root, and every field that a descriptor counts as a reference, refers to a fully initialised object
//! whose header is the address of a descriptor. Each object is copied at most once, and only when its
//! destination is known to have room for it. Builds with debug assertions, which the tests use, check the
//! bounds of every access.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;

use super::descriptor::Descriptor;
use super::layout::{Address, DESCRIPTOR_WORDS, Ref, header};
use super::tuning::{CHECKED_WORDS, LINE_WORDS};
use crate::budget;

/// A placeholder in the last field of a copy that has not been scanned yet. It means that the field refers to
/// the copy directly after this one. The real address is not stored until the scan, because the scan could
/// mistake it for an address in the space that is being emptied.
const NEXT_OBJECT: Ref = Ref(u32::MAX);

/// Says which objects a collection moves, and where to. All ranges are of word indices.
pub struct CopyPlan {
    pub moving: Range<usize>,
    /// How many words within `moving` are occupied by objects, live or dead.
    pub used: usize,
    /// The nursery. Its objects have not survived a collection yet, so they may be copied to `survivors`.
    pub nursery: Range<usize>,
    pub survivors: Range<usize>,
    /// The free words at the end of the old generation, which promoted objects are copied to.
    pub old: Range<usize>,
}

/// A range of addresses, stored so that testing whether it contains an address takes one comparison.
#[derive(Clone, Copy)]
struct Area {
    start: u32,
    words: u32,
}

impl Area {
    fn new(range: &Range<usize>) -> Self {
        Self {
            start: range.start as u32,
            words: range.len() as u32,
        }
    }

    #[inline(always)]
    fn contains(self, object: Ref) -> bool {
        object.0.wrapping_sub(self.start) < self.words
    }
}

/// An area that objects are copied into. The copies between `scanned` and `end` have not been scanned, so
/// their fields still hold the addresses from before the collection.
#[derive(Clone, Copy)]
struct Queue {
    scanned: usize,
    end: usize,
    /// The end of the area. It is set to 0 when an object does not fit, to record that the collection has
    /// failed.
    limit: usize,
}

impl Queue {
    #[inline(always)]
    fn has_room_for(&self, words: usize) -> bool {
        self.end + words <= self.limit
    }

    /// Appends a copy of `object` to the queue, overwrites `object` with a forwarding address, and returns
    /// the copy. `start` is the object's first two words, which the caller has already loaded.
    ///
    /// # Safety
    ///
    /// `words` must be the size of `object`, and the queue must have room for an object of that size.
    #[inline(always)]
    unsafe fn add(
        &mut self,
        (from, to): (*mut [u32], *mut [u32]),
        object: Ref,
        start: [u32; 2],
        words: usize,
    ) -> Ref {
        let copy = Ref(self.end as u32);
        let (source, target) = (word(from, object.index(), words), word(to, self.end, words));
        // SAFETY: the caller guarantees that `source` and `target` both have `words` words. The stores are
        // volatile so that the compiler does not merge them into wider ones, since the scan soon loads single
        // words from the copy.
        unsafe {
            target.write_volatile(start[0]);
            target.add(1).write_volatile(start[1]);
            for nth in 2..words {
                target.add(nth).write_volatile(*source.add(nth));
            }
            (*source, *source.add(1)) = (header::FORWARDED.0, copy.0);
        }
        self.end += words;
        copy
    }
}

pub struct Copier<'a> {
    from: *mut [u32],
    to: *mut [u32],
    code: &'a [u32],
    moving: Area,
    nursery: Area,
    survivors: Area,
    young: Queue,
    old: Queue,
    /// Whether the old generation might be too small for all the objects that move. If so, each copy must
    /// first check for room.
    is_tight: bool,
    spaces: PhantomData<&'a mut [u32]>,
}

/// The objects that scanning has found to need more work once all copying is done.
#[derive(Default)]
struct Notes {
    /// The old objects that refer to young survivors. They form the next remembered set.
    remembered: Vec<Ref>,
    back_edges: Vec<Ref>,
}

#[cold]
#[inline(never)]
fn note(list: &mut Vec<Ref>, at: usize) {
    list.push(Ref(at as u32));
}

/// The result of a collection: where the survivors and the old generation end, and the new remembered set.
pub struct Copied {
    pub survivors_end: usize,
    pub old_end: usize,
    pub remembered: Vec<Ref>,
}

#[inline(always)]
fn word(space: *mut [u32], at: usize, count: usize) -> *mut u32 {
    debug_assert!(at + count <= space.len());
    space.cast::<u32>().wrapping_add(at)
}

impl<'a> Copier<'a> {
    /// Makes a copier that moves objects out of `from`. The copies go into `to` in a major collection, and
    /// into other areas of `from` in a minor one, for which `to` is `None`.
    ///
    /// # Safety
    ///
    /// Every root that the copier is given, and every object reachable from one, must meet the conditions
    /// under "Why it is safe" at the top of this file.
    pub unsafe fn new(
        from: &'a mut [u32],
        to: Option<&'a mut [u32]>,
        code: &'a [u32],
        plan: &CopyPlan,
    ) -> Self {
        let from: *mut [u32] = from;
        let to = to.map_or(from, std::ptr::from_mut);
        assert!(plan.old.end.max(plan.survivors.end) <= to.len() && plan.moving.end <= from.len());
        let queue = |room: &Range<usize>| Queue {
            scanned: room.start,
            end: room.start,
            limit: room.end,
        };
        Self {
            from,
            to,
            code,
            moving: Area::new(&plan.moving),
            nursery: Area::new(&plan.nursery),
            survivors: Area::new(&plan.survivors),
            young: queue(&plan.survivors),
            old: queue(&plan.old),
            is_tight: plan.old.len() < plan.used,
            spaces: PhantomData,
        }
    }

    #[inline(always)]
    fn descriptor(&self, header: Address) -> &'a Descriptor {
        debug_assert!(header.index() + DESCRIPTOR_WORDS as usize <= self.code.len());
        // SAFETY: a header is the address of a descriptor in `code`, and a descriptor consists only of `u32`
        // words.
        unsafe { &*self.code.as_ptr().add(header.index()).cast() }
    }

    /// Returns the header and the first field of `object`, which must be in the area that is being emptied.
    #[inline(always)]
    fn start_of(&self, object: Ref) -> (Address, Ref) {
        let start = word(self.from, object.index(), 2);
        // SAFETY: every object that can move has at least two words.
        unsafe { (Address(*start), Ref(*start.add(1))) }
    }

    /// Copies `object` if necessary, and returns its address after this collection. An object from the
    /// nursery goes to the survivor area if there is room, and any other becomes old.
    #[inline(always)]
    fn relocate(&mut self, object: Ref) -> Ref {
        self.forward::<true, true, false>(object)
    }

    /// Replaces each of `roots` by its address after this collection. Returns whether any of them is still
    /// young.
    #[inline(always)]
    pub fn relocate_all(&mut self, roots: &mut [u32]) -> bool {
        const CHUNK: usize = 32;
        if roots.len() < CHUNK {
            return self.relocate_each(roots);
        }
        let (moving, mut has_young) = (self.moving, false);
        // A deep stack refers mostly to globals and old objects, which a minor collection does not move. This
        // test has no branches, so it skips a whole chunk of such roots quickly.
        let moves = |roots: &[u32]| {
            roots
                .iter()
                .fold(false, |any, root| any | moving.contains(Ref(*root)))
        };
        let (chunks, rest) = roots.as_chunks_mut::<CHUNK>();
        for chunk in chunks {
            if moves(chunk) {
                has_young |= self.relocate_each(chunk);
            }
        }
        (moves(rest) && self.relocate_each(rest)) | has_young
    }

    #[inline(always)]
    pub fn relocate_each(&mut self, roots: &mut [u32]) -> bool {
        let (moving, mut has_young) = (self.moving, false);
        for root in roots {
            if moving.contains(Ref(*root)) {
                *root = self.relocate(Ref(*root)).0;
                has_young |= self.survivors.contains(Ref(*root));
            }
        }
        has_young
    }

    /// Copies `object` straight to the old generation, unless it has been copied already or does not move.
    /// Returns its address after this collection.
    #[inline(always)]
    pub fn promote(&mut self, object: Ref) -> Ref {
        self.forward::<false, true, false>(object)
    }

    /// Returns the address of `object` after this collection, skipping indirections and copying it if
    /// necessary.
    ///
    /// - `MAY_STAY_YOUNG`: an object from the nursery may go to the survivor area.
    /// - `IS_TIGHT`: check that the old generation has room before copying to it.
    /// - `CHAINS`: after promoting an object, also copy what its last field leads to.
    #[inline(always)]
    fn forward<const MAY_STAY_YOUNG: bool, const IS_TIGHT: bool, const CHAINS: bool>(
        &mut self,
        mut object: Ref,
    ) -> Ref {
        while self.moving.contains(object) {
            match self.start_of(object) {
                (header::FORWARDED, copy) => return copy,
                (header::INDIRECTION, value) => object = value,
                (header, field) => {
                    let words = self.descriptor(header).words as usize;
                    let (spaces, start) = ((self.from, self.to), [header.0, field.0]);
                    if MAY_STAY_YOUNG
                        && self.nursery.contains(object)
                        && self.young.has_room_for(words)
                    {
                        // SAFETY: `words` is the size from the object's descriptor, and the room was just
                        // checked.
                        return unsafe { self.young.add(spaces, object, start, words) };
                    } else if !IS_TIGHT || self.old.has_room_for(words) {
                        // SAFETY: `words` is the size from the object's descriptor. Either the room was just
                        // checked, or `IS_TIGHT` is false and there is room for every object.
                        let copy = unsafe { self.old.add(spaces, object, start, words) };
                        if CHAINS {
                            self.copy_chain(copy, self.descriptor(header));
                        }
                        return copy;
                    }
                    std::hint::cold_path();
                    self.old.limit = 0;
                    break;
                }
            }
        }
        object
    }

    /// Copies the object that the last reference of `copy` points at, then the object that its last reference
    /// points at, and so on. `copy` must be the newest object in the old generation. This puts the list cells
    /// of one list side by side, where breadth-first copying would put each in a different cache line.
    #[inline(always)]
    fn copy_chain(&mut self, mut copy: Ref, mut descriptor: &'a Descriptor) {
        while descriptor.references > 0 {
            let last =
                word(self.to, copy.index() + descriptor.references as usize, 1).cast::<Ref>();
            // SAFETY: the descriptor says that the copy has this field.
            let mut next = unsafe { *last };
            let (header, field) = loop {
                if !self.moving.contains(next) {
                    return;
                }
                match self.start_of(next) {
                    (header::FORWARDED, _) => return,
                    (header::INDIRECTION, value) => next = value,
                    start => break start,
                }
            };
            descriptor = self.descriptor(header);
            let (spaces, start) = ((self.from, self.to), [header.0, field.0]);
            // SAFETY: `last` is a field of the previous copy, and `descriptor` gives the size of `next`. This
            // function is called only when the old generation has room for every object.
            unsafe {
                *last = NEXT_OBJECT;
                copy = self.old.add(spaces, next, start, descriptor.words as usize);
            }
        }
    }

    /// Relocates the fields of the object at `at`, which is already in its final place, and returns its size
    /// in words. Whatever an old object refers to is likely to live long, so it is promoted at once.
    #[inline(always)]
    fn scan<const IS_YOUNG: bool, const IS_TIGHT: bool, const CHAINS: bool>(
        &mut self,
        at: usize,
        notes: &mut Notes,
    ) -> usize {
        // SAFETY: `at` is the address of a fully initialised object.
        let header = Address(unsafe { *word(self.to, at, 1) });
        let (descriptor, mut refers_to_young) = (self.descriptor(header), false);
        for nth in 1..=descriptor.references as usize {
            let field = word(self.to, at + nth, 1).cast::<Ref>();
            // SAFETY: the descriptor says that the object has this field.
            unsafe {
                if CHAINS && *field == NEXT_OBJECT {
                    *field = Ref(at as u32 + descriptor.words);
                    break;
                }
                *field = self.forward::<IS_YOUNG, IS_TIGHT, CHAINS>(*field);
                refers_to_young |= self.survivors.contains(*field);
            }
        }
        if header == header::BACK_EDGE {
            note(&mut notes.back_edges, at);
        }
        if !IS_YOUNG && refers_to_young {
            note(&mut notes.remembered, at);
        }
        descriptor.words as usize
    }

    /// Copies everything that is reachable from the roots relocated so far, or from the old objects in
    /// `remembered`. Returns `None` if the copies do not fit or the process reaches a limit, such as its
    /// timeout. The heap is then half copied, and must not be used.
    pub fn finish(self, remembered: &[Ref]) -> Option<Copied> {
        if self.is_tight {
            self.scan_all::<true>(remembered)
        } else {
            self.scan_all::<false>(remembered)
        }
    }

    #[inline(never)]
    fn scan_all<const IS_TIGHT: bool>(self, remembered: &[Ref]) -> Option<Copied> {
        // Moving `self` into a local variable lets the compiler keep its fields in processor registers.
        let (mut copier, mut notes) = (Self { ..self }, Notes::default());
        while copier.young.scanned < copier.young.end {
            copier.young.scanned +=
                copier.scan::<true, IS_TIGHT, false>(copier.young.scanned, &mut notes);
        }
        for object in remembered {
            copier.scan::<false, IS_TIGHT, false>(object.index(), &mut notes);
        }
        // Scan breadth first while at most `longest` words are waiting, and then switch to `copy_chain`. That
        // gains nothing while the queue is short. It does not check for room, so it is never used if
        // `IS_TIGHT`.
        let longest = if IS_TIGHT { usize::MAX } else { LINE_WORDS };
        let mut next_check = copier.old.scanned + CHECKED_WORDS;
        let mut goes_on = |scanned: usize| {
            scanned < next_check || {
                next_check = scanned + CHECKED_WORDS;
                budget::check().is_ok()
            }
        };
        while (1..=longest).contains(&(copier.old.end - copier.old.scanned)) {
            copier.old.scanned +=
                copier.scan::<false, IS_TIGHT, false>(copier.old.scanned, &mut notes);
            goes_on(copier.old.scanned).then_some(())?;
        }
        while !IS_TIGHT && copier.old.scanned < copier.old.end {
            copier.old.scanned += copier.scan::<false, false, true>(copier.old.scanned, &mut notes);
            goes_on(copier.old.scanned).then_some(())?;
        }
        if copier.old.limit == 0 {
            return None;
        }
        for edge in notes.back_edges {
            copier.mend_back_edge(edge, &mut notes.remembered);
        }
        Some(Copied {
            survivors_end: copier.young.end,
            old_end: copier.old.end,
            remembered: notes.remembered,
        })
    }

    /// Points the back edge `edge` at the new address of its knot. If the knot is dead, turns `edge` into an
    /// indirection to its first field, the unevaluated copy of the knot.
    #[inline(always)]
    fn mend_back_edge(&self, edge: Ref, remembered: &mut Vec<Ref>) {
        // SAFETY: a back edge has three words, and nothing else accesses them during this borrow.
        let [header, _, knot] = unsafe { &mut *word(self.to, edge.index(), 3).cast::<[u32; 3]>() };
        while self.moving.contains(Ref(*knot)) {
            match self.start_of(Ref(*knot)) {
                (header::FORWARDED, copy) => {
                    *knot = copy.0;
                    break;
                }
                (header::INDIRECTION, value) => *knot = value.0,
                _ => return *header = header::INDIRECTION.0,
            }
        }
        if self.survivors.contains(Ref(*knot)) && !self.survivors.contains(edge) {
            remembered.push(edge);
        }
    }
}
