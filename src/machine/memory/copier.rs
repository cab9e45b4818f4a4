//! The collector's inner loop: copying objects, with unchecked accesses. It goes breadth first, except
//! along last fields.
//!
//! # Why it is safe
//!
//! Every root, and every field that a descriptor calls a reference, refers to a whole object whose
//! header is a descriptor's address. Each object is copied at most once, and only after its area has
//! been found to have room for it.
//! Builds with debug assertions, which the tests use, check the bounds of every access.
#![allow(unsafe_code)]

use std::marker::PhantomData;
use std::ops::Range;

use super::descriptor::Descriptor;
use super::layout::{Address, DESCRIPTOR_WORDS, Ref, header};
use super::tuning::{CHECKED_WORDS, LINE_WORDS};
use crate::budget;

/// In a copy that has not been scanned: the field leads to the copy after it. Its address there could
/// be mistaken for one in the space that is being emptied.
const NEXT_OBJECT: Ref = Ref(u32::MAX);

/// Which objects move, and where to. All are word indices.
pub struct CopyPlan {
    pub moving: Range<usize>,
    /// How many words of that are in use.
    pub used: usize,
    /// What is in here has never been collected, and may go to the survivors.
    pub nursery: Range<usize>,
    pub survivors: Range<usize>,
    /// The room at the end of the old generation.
    pub old: Range<usize>,
}

/// A range that is quick to test.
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

/// Copies that have been made, of which those from `scanned` on still have their old fields.
#[derive(Clone, Copy)]
struct Queue {
    scanned: usize,
    end: usize,
    /// Where the room ends, or 0 once an object has not fitted.
    limit: usize,
}

impl Queue {
    #[inline(always)]
    fn has_room_for(&self, words: usize) -> bool {
        self.end + words <= self.limit
    }

    /// Copies an object whose first two words are `start`, and leaves its new address behind.
    ///
    /// # Safety
    ///
    /// The object must have so many words, and the queue room for them.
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
        // SAFETY: by the argument at the top of this file. The accesses are volatile to keep them
        // narrow, since the scan soon loads single words from the copy.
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
    /// Whether the old generation might not have room for everything.
    is_tight: bool,
    spaces: PhantomData<&'a mut [u32]>,
}

/// What a scan leaves for later.
#[derive(Default)]
struct Notes {
    /// The old objects that refer to survivors.
    remembered: Vec<Ref>,
    back_edges: Vec<Ref>,
}

#[cold]
#[inline(never)]
fn note(list: &mut Vec<Ref>, at: usize) {
    list.push(Ref(at as u32));
}

/// Where a collection has filled its two areas up to.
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
    /// Copies within `from`, unless there is another space `to`.
    ///
    /// # Safety
    ///
    /// Every root that the copier is given, and all that it leads to, must be as the top of this file says.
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
        // SAFETY: a header is the address of a descriptor, which is all words.
        unsafe { &*self.code.as_ptr().add(header.index()).cast() }
    }

    /// The header and first field of an object that moves.
    #[inline(always)]
    fn start_of(&self, object: Ref) -> (Address, Ref) {
        let start = word(self.from, object.index(), 2);
        // SAFETY: an object has at least two words.
        unsafe { (Address(*start), Ref(*start.add(1))) }
    }

    /// Where an object is after this collection. A new one stays young if there is room.
    #[inline(always)]
    fn relocate(&mut self, object: Ref) -> Ref {
        self.forward::<true, true, false>(object)
    }

    /// Relocates a row of roots, and says whether any of them is still young.
    #[inline(always)]
    pub fn relocate_all(&mut self, roots: &mut [u32]) -> bool {
        const CHUNK: usize = 32;
        if roots.len() < CHUNK {
            return self.relocate_each(roots);
        }
        let (moving, mut has_young) = (self.moving, false);
        // A deep stack is mostly globals and old objects, which this passes many at a time.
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

    /// Where an object is after this collection. It becomes old, unless it has moved already.
    #[inline(always)]
    pub fn promote(&mut self, object: Ref) -> Ref {
        self.forward::<false, true, false>(object)
    }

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
                        // SAFETY: its descriptor gives the size, and there is room.
                        return unsafe { self.young.add(spaces, object, start, words) };
                    } else if !IS_TIGHT || self.old.has_room_for(words) {
                        // SAFETY: likewise, since unless it is tight there is room for everything.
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

    /// Copies what the last field of the newest old object leads to, and so on. That keeps the cells of a
    /// list side by side, where copying breadth first would deal each to another line of the cache.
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
            // SAFETY: likewise. The descriptor gives the size, and this runs only with room for everything.
            unsafe {
                *last = NEXT_OBJECT;
                copy = self.old.add(spaces, next, start, descriptor.words as usize);
            }
        }
    }

    /// Relocates the fields of an object that will not move again, and returns its size. What an
    /// old object refers to is likely to last, so that is promoted at once.
    #[inline(always)]
    fn scan<const IS_YOUNG: bool, const IS_TIGHT: bool, const CHAINS: bool>(
        &mut self,
        at: usize,
        notes: &mut Notes,
    ) -> usize {
        // SAFETY: `at` is a whole object.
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

    /// Copies everything that the roots so far lead to, and what these old objects do. Gives `None`
    /// if there was no room for that or the process reached a limit, and then leaves the heap in pieces.
    pub fn finish(self, remembered: &[Ref]) -> Option<Copied> {
        if self.is_tight {
            self.scan_all::<true>(remembered)
        } else {
            self.scan_all::<false>(remembered)
        }
    }

    #[inline(never)]
    fn scan_all<const IS_TIGHT: bool>(self, remembered: &[Ref]) -> Option<Copied> {
        // A copy of its own lets the compiler keep the fields in registers.
        let (mut copier, mut notes) = (Self { ..self }, Notes::default());
        while copier.young.scanned < copier.young.end {
            copier.young.scanned +=
                copier.scan::<true, IS_TIGHT, false>(copier.young.scanned, &mut notes);
        }
        for object in remembered {
            copier.scan::<false, IS_TIGHT, false>(object.index(), &mut notes);
        }
        // Chains need room for everything, and gain nothing while the queue is short.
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

    /// Points a back edge at where its knot has gone, or drops it if nothing kept the knot.
    #[inline(always)]
    fn mend_back_edge(&self, edge: Ref, remembered: &mut Vec<Ref>) {
        // SAFETY: a back edge has three words, and nothing else refers to them meanwhile.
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
