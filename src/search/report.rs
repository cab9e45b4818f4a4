//! The report of a finished search, as a table or as JSON: what was found, and whether it is proved to be the
//! best.

use std::fmt;

use serde::Serialize;

use super::results::{Counts, Goal, Record, Results, SearchLanguage, Shard};
use crate::error::printable;

#[derive(Serialize)]
pub struct SearchReport {
    search: &'static str,
    language: SearchLanguage,
    budget: u64,
    shard: Shard,
    is_sample: bool,
    inner: String,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    eta: bool,
    #[serde(skip)]
    has_examples: bool,
    seconds: f64,
    /// The number of programs with each verdict, summed over all lengths.
    #[serde(flatten)]
    counts: Counts,
    lengths: Vec<Row>,
    #[serde(skip_serializing_if = "Option::is_none")]
    busiest: Option<Busiest>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    targets: Vec<Shortest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    undecided_programs: Option<Vec<String>>,
}

#[derive(Serialize)]
struct Row {
    length: usize,
    programs: u64,
    #[serde(flatten)]
    counts: Counts,
}

#[derive(Serialize)]
struct Busiest {
    status: &'static str,
    programs: Vec<Record>,
}

#[derive(Serialize)]
struct Shortest {
    #[serde(skip)]
    language: SearchLanguage,
    target: String,
    status: &'static str,
    length: Option<usize>,
    programs: Vec<String>,
    /// How many undecided programs could still be the target, and are shorter than the shortest match. If
    /// there is no match, programs of every length count.
    open_shorter: u64,
    open_same_length: u64,
}

impl SearchReport {
    pub fn new(results: &Results) -> Self {
        let question = &results.question;
        let is_sample = question.sampling().is_some();
        let covers_all = results.shard.count == 1 && !is_sample && question.inner.is_empty();
        let mut counts = Counts::default();
        results
            .lengths
            .values()
            .for_each(|tally| counts.add(tally.counts));
        let busiest = matches!(question.goal, Goal::Busy { .. }).then(|| Busiest {
            status: if covers_all && counts.undecided == 0 {
                "best"
            } else {
                "best known"
            },
            programs: results
                .lengths
                .values()
                .flat_map(|tally| tally.busiest.clone())
                .collect(),
        });
        let undecided = || {
            sorted(
                results
                    .lengths
                    .values()
                    .flat_map(|tally| tally.undecided_programs.clone())
                    .collect(),
            )
        };
        Self {
            search: if busiest.is_some() { "busy" } else { "golf" },
            language: question.language,
            budget: question.budget,
            shard: results.shard,
            is_sample,
            inner: question.inner.clone(),
            eta: question.eta,
            has_examples: question.has_examples(),
            seconds: results.seconds,
            counts,
            lengths: results
                .lengths
                .iter()
                .map(|(&length, tally)| Row {
                    length,
                    programs: tally.counts.total(),
                    counts: tally.counts,
                })
                .collect(),
            busiest,
            targets: (0..question.targets().len())
                .map(|target| Shortest::new(results, target, covers_all))
                .collect(),
            undecided_programs: question.lists_undecided.then(undecided),
        }
    }

    /// The text of every program in the report, so that the caller can rewrite each in another notation.
    pub fn programs(&mut self) -> impl Iterator<Item = &mut String> {
        let records = self
            .busiest
            .iter_mut()
            .flat_map(|busiest| &mut busiest.programs);
        (records.map(|record| &mut record.program))
            .chain(
                self.targets
                    .iter_mut()
                    .flat_map(|target| &mut target.programs),
            )
            .chain(self.undecided_programs.iter_mut().flatten())
    }
}

fn sorted(mut programs: Vec<String>) -> Vec<String> {
    programs.sort_unstable_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    programs.dedup();
    programs
}

impl Shortest {
    fn new(results: &Results, target: usize, covers_all: bool) -> Self {
        let matches = || {
            results
                .lengths
                .iter()
                .map(|(length, tally)| (*length, &tally.matches[target]))
        };
        let hit = matches().find(|(_, found)| !found.programs.is_empty());
        let shorter = matches().take_while(|(_, found)| found.programs.is_empty());
        let open_shorter = shorter.fold(0, |sum: u64, (_, found)| sum.saturating_add(found.open));
        Self {
            language: results.question.language,
            target: results.question.targets()[target].text.clone(),
            status: match (hit.is_some(), covers_all && open_shorter == 0) {
                (true, true) => "shortest",
                (true, false) => "best known",
                (false, true) => "none",
                (false, false) => "none known",
            },
            length: hit.map(|(length, _)| length),
            programs: sorted(hit.map_or_else(Vec::new, |(_, found)| found.programs.clone())),
            open_shorter,
            open_same_length: hit.map_or(0, |(_, found)| found.open),
        }
    }
}

impl fmt::Display for Shortest {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "target {}: {}", printable(&self.target), self.status)?;
        match self.length {
            Some(length) => write!(out, ", {}", self.language.length(length))?,
            None => write!(out, " up to that length")?,
        }
        if self.open_shorter > 0 {
            let which = if self.length.is_some() {
                "shorter undecided"
            } else {
                "undecided"
            };
            write!(
                out,
                "; {} {which} programs could be the target",
                self.open_shorter
            )?;
        }
        if self.open_same_length > 0 {
            write!(
                out,
                "; {} undecided of that length could be the target",
                self.open_same_length
            )?;
        }
        writeln!(out)?;
        self.programs
            .iter()
            .try_for_each(|program| writeln!(out, "  {program}"))
    }
}

impl fmt::Display for SearchReport {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "step budget: {}", self.budget)?;
        if self.is_sample {
            write!(out, "; a random sample")?;
        }
        if self.eta {
            write!(out, "; up to η")?;
        }
        if !self.inner.is_empty() {
            write!(out, "; only programs around {}", self.inner)?;
        }
        if self.shard.count > 1 {
            write!(
                out,
                "; only shard {}/{}",
                self.shard.index, self.shard.count
            )?;
        }
        let width = self
            .counts
            .total()
            .to_string()
            .len()
            .max("no normal form".len());
        let normalised = if self.has_examples {
            "compared"
        } else {
            "normalised"
        };
        let [programs, endless, undecided] = ["programs", "no normal form", "undecided"];
        writeln!(
            out,
            "\n{:>4}s  {programs:>width$}  {normalised:>width$}  {endless:>width$}  {undecided:>width$}",
            self.language.unit()
        )?;
        for Row {
            length,
            programs,
            counts:
                Counts {
                    normalised,
                    no_normal_form,
                    undecided,
                },
        } in &self.lengths
        {
            writeln!(
                out,
                "{length:5}  {programs:width$}  {normalised:width$}  {no_normal_form:width$}  {undecided:width$}"
            )?;
        }
        if let Some(busiest) = self
            .busiest
            .as_ref()
            .filter(|busiest| !busiest.programs.is_empty())
        {
            writeln!(
                out,
                "\n{}, with the size of the normal form in bits:",
                busiest.status
            )?;
            for Record { bits, program } in &busiest.programs {
                writeln!(out, "  {program}  {bits}")?;
            }
        }
        for target in &self.targets {
            write!(out, "\n{target}")?;
        }
        if let Some(programs) = &self.undecided_programs
            && !programs.is_empty()
        {
            writeln!(out, "\nundecided:")?;
            programs
                .iter()
                .try_for_each(|program| writeln!(out, "  {program}"))?;
        }
        Ok(())
    }
}
