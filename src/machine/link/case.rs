//! Ending a path with a `Case`, and giving that its branches as objects turn up.

use super::path::{Path, Value};
use super::{Linker, MAX_SITE_BYTES, Site};
use crate::machine::heap::Heap;
use crate::machine::layout::{Address, Cell, block_of, header};
use crate::machine::ops::{Family, Op, case};

/// A `Case` that still has no arm after this many tries is removed.
const FRUITLESS_TRIES: u32 = 4;

impl Linker<'_> {
    pub(super) fn emit_case(&mut self, path: Path, object: Cell, fields: Cell) {
        let at = self.code.here();
        let (no_header, stub) = (header::FORWARDED, at + case::STUB as Address);
        self.code.emit(Op::Case, &[object, fields]);
        self.code
            .words
            .extend(case::ARMS.map(|_| [no_header, stub]).as_flattened());
        self.code.words.extend([stub, stub, 0]);
        self.emit_site(Site::Case {
            path,
            at,
            tries: 0,
            arms: 0,
        });
    }

    /// Adds to a `Case` what it needs for the object that it has just met.
    pub(super) fn extend_case(&mut self, site: u32, heap: &Heap) {
        let Site::Case {
            ref path,
            at,
            tries,
            arms,
        } = self.sites[site as usize]
        else {
            unreachable!()
        };
        let (mut path, start, stub) = (path.clone(), self.code.here(), at + case::STUB as Address);
        let word = |offset: usize| at as usize + offset;
        let object = self.code.words[word(case::OBJECT)];
        let found = heap.word(heap.word(object, 0), 0);
        if self.code.is_thunk(found) {
            self.code.words[word(case::IF_THUNK)] = start;
            let mut live = path.live_registers();
            live.retain(|register| *register != object);
            self.code
                .emit_list(Family::EVAL, &[object], live.iter().copied());
            return self.code.emit_list(Family::RESUME, &[at], live.into_iter());
        }
        let patience = self.patience.unwrap_or(0);
        if self.code.words[word(case::OTHERWISE)] == stub {
            self.code.words[word(case::OTHERWISE)..=word(case::PATIENCE)]
                .copy_from_slice(&[start, patience]);
            return self.call(path, Value::Cell(object));
        }
        let inlinable =
            block_of(found).filter(|id| self.can_inline(&path, *id, Value::Cell(object)));
        let gets_arm =
            (inlinable.is_some() || found == header::PARTIAL) && self.site_bytes < MAX_SITE_BYTES;
        if let Site::Case { tries, arms, .. } = &mut self.sites[site as usize] {
            *tries += 1;
            *arms += usize::from(gets_arm);
        }
        self.code.words[word(case::PATIENCE)] = patience.max(1).saturating_mul(2 << tries.min(30));
        if gets_arm {
            let arm = word(case::ARMS[arms % case::ARMS.len()]);
            self.code.words[arm..arm + 2].copy_from_slice(&[found, start]);
            let fields = self.code.words[word(case::FIELDS)];
            let target = if let Some(id) = inlinable {
                path.known.push((object, id));
                self.inline(&mut path, id, Value::Cell(object), Some(fields))
            } else {
                path.arguments.push(Value::Cell(fields + 1));
                Value::Cell(fields)
            };
            self.follow(path, target);
        } else if arms == 0
            && tries == FRUITLESS_TRIES
            && self.code.words[word(case::IF_THUNK)] == stub
        {
            // No `Resume` refers to it, so the general call can take its place if that fits.
            self.call(path, Value::Cell(object));
            let general = self.code.words.split_off(start as usize);
            if general.len() <= case::STUB {
                self.code.words[word(0)..word(general.len())].copy_from_slice(&general);
            }
        }
    }
}
