//! Trails: the ways that values take through the source.
//!
//! A *site* is a place that a value passes and that could be mistaken: an argument, an item of a list, or the
//! body of a function. A trail lists the sites from a value to a use. In `int-sum [x]`, the trail of `x`'s value
//! has the item `x`, and then the argument `[x]`, with the *path* "an item of".
//!
//! Whenever a value fits a use, every site on its trail is noted as *proven*, with its path.

use rustc_hash::{FxHashMap, FxHashSet};

use super::tuning::{MAX_PATH_LEVELS, SEARCHED_TRAIL};
use crate::term::{Binder, TreeId};

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Trail(u32);

/// Which part of a value a flow continues in.
#[derive(Clone, Copy)]
pub enum Part {
    Parameter,
    Result,
    /// A field, a tuple's part, or with 0 a list's item.
    Field(usize),
}

/// The parts that lead from a site's own value to the value that flows, as digits in base 16.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Path(u16);

#[derive(Clone, Copy)]
enum Step {
    Empty,
    Site(TreeId),
    /// One mention of a local variable that has several.
    Mention(Binder, TreeId),
    Both(Trail, Trail),
    Inside(Part, Trail),
    /// The first trail, which also stands for the second: whatever proves the one proves the other.
    StandsFor(Trail, Trail),
}

/// A set of pairs of a small number and a path. Most numbers come with only one path, so each number's first path
/// is kept in a list, and only its further paths are hashed.
#[derive(Default)]
struct PathSet {
    first: Vec<Option<Path>>,
    further: FxHashSet<(u32, Path)>,
}

/// A set of sites, each with a path.
#[derive(Default)]
pub struct SiteSet {
    sites: PathSet,
    /// The trails that have been added, so that a shared piece of trail is walked only once.
    added: PathSet,
    /// Scratch space for adding a trail.
    pending: Vec<(Trail, Path)>,
}

pub struct Trails(Vec<Step>);

impl Default for Trails {
    fn default() -> Self {
        Self(vec![Step::Empty])
    }
}

impl Path {
    const PARAMETER: u16 = 1;
    const RESULT: u16 = 2;

    fn then(self, part: Part) -> Option<Self> {
        let digit = match part {
            Part::Parameter => Self::PARAMETER,
            Part::Result => Self::RESULT,
            Part::Field(nth) => 3 + (nth % 13) as u16,
        };
        (self.0 >> (4 * (MAX_PATH_LEVELS - 1)) == 0).then_some(Self(self.0 << 4 | digit))
    }

    /// The path to the items of a list.
    pub const ITEM: Self = Self(3);

    pub fn has_field(self) -> bool {
        self.field_count() > 0
    }

    /// Whether the site's own value is a function, whose argument or result the path goes into.
    pub fn starts_in_function(self) -> bool {
        matches!(self.0 & 15, Self::PARAMETER | Self::RESULT)
    }

    pub fn field_count(self) -> usize {
        (0..MAX_PATH_LEVELS)
            .filter(|level| self.0 >> (4 * level) & 15 > Self::RESULT)
            .count()
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The position of the lowest bit of the innermost part's digit, or `None` for an empty path.
    fn innermost_shift(self) -> Option<u32> {
        Some(self.0.checked_ilog2()? / 4 * 4)
    }

    /// The path to the value that the flowing value is a part of.
    pub fn outer(self) -> Self {
        let leading = self.innermost_shift().unwrap_or(0);
        Self(self.0 & ((1 << leading) - 1))
    }

    /// The part that the flowing value itself is, or `None` for an empty path.
    pub fn innermost(self) -> Option<Part> {
        let leading = self.innermost_shift()?;
        Some(match self.0 >> leading {
            Self::PARAMETER => Part::Parameter,
            Self::RESULT => Part::Result,
            digit => Part::Field(usize::from(digit) - 3),
        })
    }
}

impl PathSet {
    /// Returns whether the pair is new.
    fn insert(&mut self, number: usize, path: Path) -> bool {
        if number >= self.first.len() {
            self.first.resize(2 * number + 1, None);
        }
        match self.first[number] {
            None => self.first[number].replace(path).is_none(),
            Some(first) => first != path && self.further.insert((number as u32, path)),
        }
    }
}

impl SiteSet {
    /// How many sites the set has, whatever their paths.
    pub fn site_count(&self) -> usize {
        self.sites.first.iter().flatten().count()
    }

    pub fn contains(&self, site: TreeId, path: Path) -> bool {
        let PathSet { first, further } = &self.sites;
        first.get(site.index()) == Some(&Some(path))
            || further.contains(&(site.index() as u32, path))
    }
}

impl Trails {
    fn add(&mut self, step: Step) -> Trail {
        self.0.push(step);
        Trail(self.0.len() as u32 - 1)
    }

    pub fn site(&mut self, site: TreeId) -> Trail {
        self.add(Step::Site(site))
    }

    pub fn mention(&mut self, variable: Binder, mention: TreeId) -> Trail {
        self.add(Step::Mention(variable, mention))
    }

    /// Whether `trail` goes into a function at one mention of a variable, and comes out at another. No value
    /// does that in a run. The analysis finds such a trail because it has one graph for all calls of the
    /// function: in `<f +1, f "a">`, where `f` is the identity, it lets `+1` come out of the second call.
    pub fn mixes_calls(&self, trail: Trail) -> bool {
        // For each variable, the mention at which the trail last went in, unless it has come out since.
        let mut entries: FxHashMap<Binder, TreeId> = FxHashMap::default();
        // Each pending piece has the direction in which it passes a function: `Some(true)` is inward, and `None`
        // means that the piece is not inside a function's parameter or result.
        let (mut pending, mut steps) = (vec![(trail, None)], 0..SEARCHED_TRAIL);
        while let Some((trail, direction)) = pending.pop() {
            let is_inward = direction == Some(true);
            match self.0[trail.0 as usize] {
                Step::Mention(variable, mention) if is_inward => {
                    entries.insert(variable, mention);
                }
                Step::Mention(variable, mention) if direction.is_some() => {
                    let entry = entries.remove(&variable).unwrap_or(mention);
                    if entry != mention {
                        return true;
                    }
                }
                Step::Inside(Part::Parameter, whole) => pending.push((whole, Some(!is_inward))),
                Step::Inside(Part::Result, whole) => pending.push((whole, Some(is_inward))),
                Step::Inside(Part::Field(_), whole) | Step::StandsFor(whole, _) => {
                    pending.push((whole, direction))
                }
                // An argument travels the function's own trail backwards.
                Step::Both(first, second) if steps.next().is_some() => {
                    let order = if is_inward {
                        [first, second]
                    } else {
                        [second, first]
                    };
                    pending.extend(order.map(|piece| (piece, direction)));
                }
                _ => {}
            }
        }
        false
    }

    pub fn join(&mut self, first: Trail, second: Trail) -> Trail {
        match (first, second) {
            (Trail(0), only) | (only, Trail(0)) => only,
            _ => self.add(Step::Both(first, second)),
        }
    }

    /// Returns `kept`, as a trail that proves the sites of `dropped` too.
    pub fn standing_for(&mut self, kept: Trail, dropped: Trail) -> Trail {
        match dropped {
            Trail(0) => kept,
            _ => self.add(Step::StandsFor(kept, dropped)),
        }
    }

    /// The trail of a `part` of the value whose trail is `whole`.
    pub fn inside(&mut self, part: Part, whole: Trail) -> Trail {
        match whole {
            Trail(0) => whole,
            _ => self.add(Step::Inside(part, whole)),
        }
    }

    /// Calls `visit` with each site of `trail`, from the value's end on. `enter` says whether to walk a piece,
    /// `is_proof` whether to include the trails that a piece stands for, and `pending` is scratch space.
    fn walk(
        &self,
        trail: Trail,
        is_proof: bool,
        pending: &mut Vec<(Trail, Path)>,
        mut enter: impl FnMut(Trail, Path) -> bool,
        mut visit: impl FnMut(TreeId, Path),
    ) {
        let mut next = Some((trail, Path::default()));
        while let Some((trail, path)) = next.take().or_else(|| pending.pop()) {
            match self.0[trail.0 as usize] {
                Step::Empty | Step::Mention(..) => {}
                Step::Site(site) => visit(site, path),
                Step::Inside(part, whole) => next = path.then(part).map(|path| (whole, path)),
                Step::StandsFor(kept, _) if !is_proof => next = Some((kept, path)),
                Step::Both(..) | Step::StandsFor(..) if !enter(trail, path) => {}
                Step::Both(first, second) | Step::StandsFor(first, second) => {
                    pending.push((second, path));
                    next = Some((first, path));
                }
            }
        }
    }

    pub fn add_to(&self, set: &mut SiteSet, trail: Trail) {
        let SiteSet {
            sites,
            added,
            pending,
        } = set;
        self.walk(
            trail,
            true,
            pending,
            |trail, path| added.insert(trail.0 as usize, path),
            |site, path| {
                sites.insert(site.index(), path);
            },
        );
    }

    pub fn sites(&self, trail: Trail) -> Vec<(TreeId, Path)> {
        let (mut sites, mut steps) = (Vec::new(), 0..SEARCHED_TRAIL);
        self.walk(
            trail,
            false,
            &mut Vec::new(),
            |_, _| steps.next().is_some(),
            |site, path| sites.push((site, path)),
        );
        sites
    }
}
