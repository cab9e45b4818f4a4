//! The result file of a search: what was asked, which shard this is, and what has been found so far.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::subject::{MAX_BITS, tokens_of_blc};
use crate::error::{Error, Result, printable};
use crate::readback::Bits;
use crate::term::Family;
use crate::{files, syntax};

const FORMAT: &str = "birb-search";
const VERSION: u32 = 4;
/// The version of the way in which programs are numbered and divided into chunks. Raise it when that changes:
/// shards from before and after the change would overlap or leave gaps, so they must not be merged.
const ENGINE: u32 = 1;
const MAX_FILE_BYTES: usize = 2047 << 20;

/// The options that define a search. All shards of one search have the same `Question`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Question {
    pub goal: Goal,
    /// The most machine steps for one attempt at one program.
    pub budget: u64,
    /// The birds that every program must have in its middle, from the option `--inner`. It is usually empty.
    pub inner: String,
    pub lists_undecided: bool,
    /// This field is left out of the JSON when it is `Birb`, because version 1 of the file has only birds and
    /// no such field. The default file name is a hash of the question's JSON, so writing the field would stop
    /// a search from finding a file that an older release saved.
    #[serde(default, skip_serializing_if = "SearchLanguage::is_birb")]
    pub language: SearchLanguage,
    /// Whether a golf search compares up to η. Like `language`, it is left out when it has its default.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub eta: bool,
}

/// What a search's programs are written in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum SearchLanguage {
    /// Birds, where a length is their number
    #[default]
    Birb,
    /// Closed terms of binary lambda calculus, where a length is bits
    Blc,
}

impl SearchLanguage {
    fn is_birb(&self) -> bool {
        *self == Self::Birb
    }

    /// The steps for one attempt at a program, unless the user gives a budget.
    pub const fn default_budget(self) -> u64 {
        match self {
            Self::Birb => 2500,
            Self::Blc => 100_000,
        }
    }

    pub fn unit(self) -> &'static str {
        if self.is_birb() { "bird" } else { "bit" }
    }

    /// Formats `length` with its unit, such as `1 bird` or `26 bits`.
    pub fn length(self, length: usize) -> String {
        format!(
            "{length} {}{}",
            self.unit(),
            if length == 1 { "" } else { "s" }
        )
    }

    fn has_program(self, text: &str, length: usize) -> bool {
        match self {
            Self::Birb => is_birds(text) && text.chars().count() == length,
            Self::Blc => {
                text.len() == length
                    && length <= MAX_BITS
                    && text.bytes().all(|byte| b"01".contains(&byte))
                    && tokens_of_blc(text).is_ok()
            }
        }
    }
}

fn is_birds(text: &str) -> bool {
    text.chars().all(|glyph| Family::Birb.find(glyph).is_some())
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Goal {
    Golf {
        targets: Vec<Target>,
        max_length: usize,
    },
    Busy {
        length: usize,
        top: usize,
        sampling: Option<Sampling>,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Target {
    /// The target as the user wrote it after `--target`, or all the texts after `--example`.
    pub text: String,
    /// The normal form of the target, in BLC. It is empty if there are `examples`.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub blc: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub examples: Vec<Example>,
}

/// A result that a program must give for some arguments. Both fields are closed terms in BLC. Lambdas bind any
/// free variables of the example, so `2 f => \x.f (f x)` has the `caller` `\p f.p 2 f` and the `result`
/// `\f x.f (f x)`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Example {
    /// A function that takes a program, and applies the program to the arguments.
    pub caller: String,
    /// The normal form that `caller` must return. In a search up to η, it is the βη-normal form.
    pub result: String,
}

/// The settings of a search that tries random programs instead of all. It ends after `seconds` or after
/// `samples` programs, whichever comes first. Each shard gets the full `seconds`, but the shards divide the
/// `samples` among them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sampling {
    pub seed: u64,
    pub seconds: Option<f64>,
    pub samples: Option<u64>,
}

/// Part `index` of a search that is split into `count` parts. `index` counts from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 1, count: 1 };

    /// How many chunks belong to this shard, if the whole search has `chunks` chunks. Chunks are dealt to the
    /// shards in turn, so that each shard gets a similar mix of easy and hard programs.
    pub fn share_of(self, chunks: u64) -> u64 {
        chunks
            .saturating_sub(self.chunk(0))
            .div_ceil(self.count.into())
    }

    /// Converts `own`, an index among this shard's chunks, to an index among all chunks. Shard 2 of 4 has the
    /// chunks 1, 5, 9 and so on.
    pub fn chunk(self, own: u64) -> u64 {
        u64::from(self.index - 1) + own * u64::from(self.count)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Record {
    /// The size of the program's normal form. It is saved as a string, because many JSON parsers round large
    /// numbers.
    #[serde(with = "as_text")]
    pub bits: Bits,
    pub program: String,
}

mod as_text {
    use super::Bits;
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(number: &Bits, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(number)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Bits, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(D::Error::custom)
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Counts {
    pub normalised: u64,
    pub no_normal_form: u64,
    pub undecided: u64,
}

impl Counts {
    pub fn total(self) -> u64 {
        self.normalised
            .saturating_add(self.no_normal_form)
            .saturating_add(self.undecided)
    }

    pub fn add(&mut self, other: Self) {
        self.normalised = self.normalised.saturating_add(other.normalised);
        self.no_normal_form = self.no_normal_form.saturating_add(other.no_normal_form);
        self.undecided = self.undecided.saturating_add(other.undecided);
    }
}

/// The programs of one length whose normal form is a given target of a golf search.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Matches {
    pub programs: Vec<String>,
    /// How many undecided programs could still turn out to be the target.
    pub open: u64,
}

/// All that a search has found about the programs of one length.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    pub counts: Counts,
    /// The programs with the largest normal forms, largest first.
    pub busiest: Vec<Record>,
    /// The matches for each target of a golf search, in the order of `Question::targets`.
    pub matches: Vec<Matches>,
    pub undecided_programs: Vec<String>,
    /// During `birb search retry`, the undecided programs that have not been tried again yet.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub to_retry: Vec<String>,
}

impl Tally {
    pub fn empty(question: &Question) -> Self {
        Self {
            matches: vec![Matches::default(); question.targets().len()],
            ..Self::default()
        }
    }

    /// The size, in bits, that a normal form must reach to be among the `top` largest. It is 0 while fewer
    /// than `top` are known. It is `u64::MAX` if the size does not fit a `u64`, or if `top` is 0.
    pub fn least_bits(&self, top: usize) -> u64 {
        match top.checked_sub(1).map(|last| self.busiest.get(last)) {
            Some(None) => 0,
            Some(Some(Record {
                bits: Bits::Exact(bits),
                ..
            })) => bits.try_into().unwrap_or(u64::MAX),
            _ => u64::MAX,
        }
    }

    /// Adds the findings of `other` to this tally, and keeps only the `top` programs with the largest normal
    /// forms.
    pub fn add(&mut self, other: Self, top: usize) {
        self.counts.add(other.counts);
        self.busiest.extend(other.busiest);
        self.busiest
            .sort_by(|a, b| b.bits.cmp(&a.bits).then_with(|| a.program.cmp(&b.program)));
        self.busiest.dedup();
        self.busiest.truncate(top);
        self.matches.resize_with(
            self.matches.len().max(other.matches.len()),
            Matches::default,
        );
        for (own, other) in self.matches.iter_mut().zip(other.matches) {
            own.programs.extend(other.programs);
            own.open = own.open.saturating_add(other.open);
        }
        self.undecided_programs.extend(other.undecided_programs);
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Results {
    format: String,
    version: u32,
    engine: u32,
    pub question: Question,
    pub shard: Shard,
    pub is_complete: bool,
    /// Whether this is the saved progress of an unfinished `birb search retry`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_retry: bool,
    /// How many of this shard's chunks are done for the greatest length in `lengths`. All shorter lengths are
    /// finished.
    pub chunks_done: u64,
    pub seconds: f64,
    pub lengths: BTreeMap<usize, Tally>,
}

impl Question {
    pub fn top(&self) -> usize {
        match self.goal {
            Goal::Busy { top, .. } => top,
            Goal::Golf { .. } => 0,
        }
    }

    pub fn targets(&self) -> &[Target] {
        match &self.goal {
            Goal::Golf { targets, .. } => targets,
            Goal::Busy { .. } => &[],
        }
    }

    /// Whether programs are judged by their results for examples, and not by their own normal forms. Up to
    /// η, a plain target counts as an example without arguments.
    pub fn has_examples(&self) -> bool {
        self.eta || (self.targets().iter()).any(|target| !target.examples.is_empty())
    }

    pub fn sampling(&self) -> Option<Sampling> {
        match self.goal {
            Goal::Busy { sampling, .. } => sampling,
            Goal::Golf { .. } => None,
        }
    }

    /// The seconds that each shard may take. It is infinite unless this is a random search with `--time`.
    pub fn seconds(&self) -> f64 {
        self.sampling()
            .and_then(|sampling| sampling.seconds)
            .unwrap_or(f64::INFINITY)
    }

    pub fn lengths(&self) -> std::ops::RangeInclusive<usize> {
        match self.goal {
            Goal::Busy { length, .. } => length..=length,
            Goal::Golf { max_length, .. } => self.inner.chars().count() + 1..=max_length,
        }
    }
}

impl Results {
    pub fn new(question: Question, shard: Shard) -> Self {
        let (format, lengths) = (FORMAT.to_owned(), BTreeMap::new());
        Self {
            format,
            version: VERSION,
            engine: ENGINE,
            question,
            shard,
            is_complete: false,
            is_retry: false,
            chunks_done: 0,
            seconds: 0.0,
            lengths,
        }
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let text = serde_json::to_string_pretty(self).expect("results are plain data");
        files::write_atomically(path, (text + "\n").as_bytes())
    }

    pub fn load(path: &Path) -> Result<Self> {
        files::read(path, MAX_FILE_BYTES)
            .and_then(|bytes| Self::decode(syntax::decode(&bytes).as_str()))
            .map_err(|error| error.in_file(path))
    }

    fn decode(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Header {
            #[serde(default)]
            format: String,
            #[serde(default)]
            version: u32,
            /// Only the report that `--json` prints has this key. It shows that the user gave a report in
            /// place of a result file.
            search: Option<IgnoredAny>,
        }
        let invalid = |cause: &dyn std::fmt::Display| {
            Error::input(format!(
                "not a whole search result file: {}",
                printable(&cause.to_string())
            ))
        };
        let header: Header = serde_json::from_str(text).map_err(|cause| invalid(&cause))?;
        if header.search.is_some() {
            return Err(Error::input(
                "this is what --json prints, which is not a result file; to get a result file, give the search -o or --shard",
            ));
        }
        if header.format != FORMAT {
            return Err(invalid(&"its `format` is not \"birb-search\""));
        }
        if header.version > VERSION {
            let version = header.version;
            return Err(Error::input(format!(
                "the file has format version {version}, newer than this release's {VERSION}; upgrade"
            )));
        }
        let results: Self = serde_json::from_str(text).map_err(|cause| invalid(&cause))?;
        if results.is_consistent() {
            Ok(Self {
                version: VERSION,
                ..results
            })
        } else {
            Err(invalid(
                &"its parts contradict each other; run the search again",
            ))
        }
    }

    fn is_consistent(&self) -> bool {
        let is_sound = |(length, tally): (&usize, &Tally)| {
            let found = tally.matches.iter().flat_map(|matches| &matches.programs);
            let busiest = tally.busiest.iter().map(|record| &record.program);
            self.question.lengths().contains(length)
                && tally.to_retry.len() as u64 <= tally.counts.undecided
                && (self.is_retry || tally.to_retry.is_empty())
                && tally.matches.len() == self.question.targets().len()
                && found
                    .chain(busiest)
                    .chain(&tally.undecided_programs)
                    .chain(&tally.to_retry)
                    .all(|program| self.question.language.has_program(program, *length))
        };
        (1..=self.shard.count).contains(&self.shard.index)
            && is_birds(&self.question.inner)
            && self.seconds >= 0.0
            && self.lengths.iter().all(is_sound)
    }

    /// Returns `None` if `self` and `other` belong to the same search, and otherwise a phrase that says how
    /// they differ.
    pub fn mismatch(&self, other: &Self) -> Option<&'static str> {
        let (own, theirs) = (&self.question, &other.question);
        [
            (
                (&own.goal, own.language, own.eta) != (&theirs.goal, theirs.language, theirs.eta),
                "it asks another question",
            ),
            (own.budget != theirs.budget, "it has another budget"),
            (own != theirs, "it has other options"),
            (
                self.is_retry != other.is_retry,
                "only one of the two is a retry under way",
            ),
            (
                self.shard.count != other.shard.count,
                "it has another number of shards",
            ),
            (
                self.engine != other.engine,
                "it is from a release that searches differently",
            ),
        ]
        .into_iter()
        .find_map(|(differs, cause)| differs.then_some(cause))
    }

    /// Loads the result files of all shards of one search, and adds them up. The error lists every shard that
    /// is missing, repeated, unfinished or from another search.
    pub fn merge(paths: &[PathBuf]) -> Result<Self> {
        let parts: Vec<Self> = paths
            .iter()
            .map(|path| Self::load(path))
            .collect::<Result<_>>()?;
        let name = |at: usize| printable(&paths[at].to_string_lossy());
        let count = parts[0].shard.count;
        let mut faults = Vec::new();
        let mut holders: BTreeMap<u32, usize> = BTreeMap::new();
        for (at, part) in parts.iter().enumerate() {
            let shard = format!("shard {}/{}", part.shard.index, part.shard.count);
            if let Some(cause) = parts[0].mismatch(part) {
                faults.push(format!(
                    "{shard} in {} is mismatched with {}: {cause}",
                    name(at),
                    name(0)
                ));
            } else if let Some(earlier) = holders.insert(part.shard.index, at) {
                faults.push(format!(
                    "{shard} is repeated: in {} and in {}",
                    name(earlier),
                    name(at)
                ));
            } else if !part.is_complete {
                faults.push(format!(
                    "{shard} in {} is unfinished; run its command again to resume it",
                    name(at)
                ));
            }
        }
        let mut expected = 1;
        for present in holders
            .keys()
            .map(|index| u64::from(*index))
            .chain([u64::from(count) + 1])
        {
            match present - expected {
                0..=4 => faults.extend(
                    (expected..present).map(|index| format!("shard {index}/{count} is missing")),
                ),
                _ => faults.push(format!(
                    "shards {expected}/{count} to {}/{count} are missing",
                    present - 1
                )),
            }
            expected = present + 1;
        }
        if !faults.is_empty() {
            return Err(Error::input(format!(
                "cannot merge:\n  {}",
                faults.join("\n  ")
            )));
        }

        // A shard of a golf search stops at the length where it has found every target. Longer lengths lack
        // that shard's counts, so only the lengths that all shards reached are kept.
        let reached = parts
            .iter()
            .filter_map(|part| part.lengths.keys().max().copied())
            .min()
            .unwrap_or(0);
        let mut whole = Self {
            is_complete: true,
            engine: parts[0].engine,
            ..Self::new(parts[0].question.clone(), Shard::WHOLE)
        };
        for part in parts {
            whole.seconds += part.seconds;
            for (length, tally) in part
                .lengths
                .into_iter()
                .filter(|(length, _)| *length <= reached)
            {
                whole
                    .lengths
                    .entry(length)
                    .or_default()
                    .add(tally, whole.question.top());
            }
        }
        Ok(whole)
    }
}
