//! Prints a finished [`ProofTable`] as text, so that a person can check the proof line by line.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use super::patterns::{NONE, PatternId, PatternKind};
use super::precision::{EXACT, Order};
use super::rules::{Rule, RulePart, System};
use super::table::{ProofTable, Use, precisions};
use super::tuning::{COMPARED_PRECISIONS, MAX_PROOF_BYTES, MAX_TABLE_STEPS, STEPS_PER_PRECISION};
use crate::term::Combinator;

const KEY: &str = "\
x is any variable. A term gives a function if it reduces to one that lacks arguments, and gives x if it
reduces to a variable whose arguments have normal forms. So x M gives x just when M has a normal form.
Each line lists all that its term can give, judging by the lines it names. Line 1 gives nothing.
";

const STRICT: &str = "\
Every rule uses all its arguments, so if there is a normal form, every order of reduction finds it.
Here an argument is evaluated before its call, which is not made if the argument has no normal form.
";

/// Returns the text of a proof that the program has no normal form, or `None` if none is found. It is the
/// shortest proof from the first [`COMPARED_PRECISIONS`] precisions (settings for the table), or else the
/// first proof from a later one. A larger `budget` of steps tries more precisions.
pub fn explain(system: &System, budget: u64) -> Option<String> {
    let mut table = ProofTable::default();
    let mut proof = |precision| {
        let is_proved = table.proves(system, precision, budget.min(MAX_TABLE_STEPS));
        is_proved.then(|| ProofWriter::new(system, &table).proof())?
    };
    let count = COMPARED_PRECISIONS.max((budget / STEPS_PER_PRECISION) as usize);
    let all = EXACT.into_iter().chain(precisions(system).take(count));
    let mut all = all.take_while(|_| crate::budget::check().is_ok());
    let first = all.by_ref().take(COMPARED_PRECISIONS);
    let shortest = first.filter_map(&mut proof).min_by_key(String::len);
    shortest.or_else(|| all.find_map(proof))
}

struct ProofWriter<'a> {
    system: &'a System,
    table: &'a ProofTable,
    /// The terms that get a numbered line in the proof. A function or a variable gets none, since it
    /// evaluates to itself.
    rows: Vec<PatternId>,
    /// The line number of each term in `rows`.
    lines: FxHashMap<PatternId, usize>,
    /// The sets that the text has mentioned so far, which the proof must go on to define.
    sets: Vec<PatternId>,
    /// The combinators that the text has mentioned so far, whose rules the proof must list.
    heads: Vec<PatternId>,
    text: String,
}

impl<'a> ProofWriter<'a> {
    fn new(system: &'a System, table: &'a ProofTable) -> Self {
        let needs_line = |id: &PatternId| {
            !matches!(
                table.patterns.get(*id).kind,
                PatternKind::Function | PatternKind::Variable
            )
        };
        let rows: Vec<PatternId> = table.rows.iter().copied().filter(needs_line).collect();
        Self {
            system,
            table,
            lines: rows.iter().copied().zip(1..).collect(),
            rows,
            sets: Vec::new(),
            heads: Vec::new(),
            text: String::new(),
        }
    }

    fn proof(mut self) -> Option<String> {
        let table = self.section(Self::table)?;
        let sets = self.section(Self::sets)?;
        let lemma = self.section(Self::lemma)?;
        let rules = self.section(Self::rules)?;
        let precision = self.table.patterns.precision;
        let is_lazy = precision.order == Order::WhenNeeded;
        let steps = [
            (
                true,
                "x x is written as x. An argument that its rule does not use is also written as x.",
            ),
            (
                is_lazy && precision.simplifies,
                "A rule that copies no argument is applied at once.",
            ),
            (
                is_lazy && !precision.simplifies,
                "A rule that only picks an argument is applied at once.",
            ),
            (
                is_lazy && precision.forgets,
                "An argument that is x applied to other terms is written as x.",
            ),
            (!lemma.is_empty(), "The lemma is applied at once."),
            (
                !sets.is_empty(),
                "A deeply nested part of a term is replaced by a set that contains the part.",
            ),
        ];
        let steps: String = (steps.iter().filter(|step| step.0))
            .flat_map(|step| ["  ", step.1, "\n"])
            .collect();
        let headed = |heading: &str, text: String| match &*text {
            "" => text,
            _ => format!("{heading}:\n{text}\n"),
        };
        let (lemma, sets) = (headed("Lemma", lemma), headed("Sets", sets));
        let order = if is_lazy { "" } else { STRICT };
        Some(format!(
            "Rules:\n{rules}\n{lemma}{sets}Table:\n{table}\n{KEY}{order}Terms are simplified as they are made:\n{steps}"
        ))
    }

    fn lemma(&mut self) -> Option<()> {
        let Some(lemma) = self.table.patterns.precision.lemma else {
            return Some(());
        };
        let pieces = [
            ("  F is ", lemma.base),
            (" or ", lemma.step),
            (" F\n  F (", lemma.wrapper),
        ];
        for (before, head) in pieces {
            self.put(before)?;
            self.head(head)?;
        }
        self.put(" y) reduces to y, for any term y, by induction on F\n")
    }

    fn section(&mut self, write: fn(&mut Self) -> Option<()>) -> Option<String> {
        write(self)?;
        Some(std::mem::take(&mut self.text))
    }

    fn put(&mut self, text: impl std::fmt::Display) -> Option<()> {
        write!(self.text, "{text}")
            .ok()
            .filter(|()| self.text.len() < MAX_PROOF_BYTES)
    }

    fn table(&mut self) -> Option<()> {
        // `needs` has two things for each row: the subterm that is evaluated first, and the terms whose
        // results the row takes over. For `M N` those are `M`, and `F N` for each result F of `M`.
        let mut needs: FxHashMap<PatternId, (Option<PatternId>, Vec<PatternId>)> =
            FxHashMap::default();
        let mut checks: FxHashMap<PatternId, Vec<PatternId>> = FxHashMap::default();
        for &row in &self.table.rows {
            for usage in self.table.uses(row) {
                match usage {
                    Use::Same(user) => needs.entry(user).or_default().1.push(row),
                    Use::Applied(user) | Use::Passed(user) | Use::Normalised(user) => {
                        needs.entry(user).or_default().0 = Some(row)
                    }
                    Use::Allows(user, _) => checks.entry(user).or_default().push(row),
                    Use::Question => {}
                }
            }
        }
        for (line, id) in (1..).zip(self.rows.clone()) {
            self.put(format_args!("{line:4}. "))?;
            self.term(id)?;
            let (first, mut later) = needs.remove(&id).unwrap_or_default();
            later.dedup();
            self.put("\n        ")?;
            let (opening, sequel) = match self.table.patterns.get(id).kind {
                PatternKind::Redex => ("", "reduces to "),
                PatternKind::Set => ("", "is "),
                PatternKind::Stuck => ("its argument is ", ", whose body is in "),
                PatternKind::Waiting => ("its argument is ", ", so it becomes "),
                _ => ("its function is ", ", so it becomes "),
            };
            self.list(opening, first.as_slice(), Self::reference)?;
            let checked = checks.remove(&id).unwrap_or_default();
            self.list(", which is normalised in ", &checked, Self::reference)?;
            self.list(sequel, &later, Self::reference)?;
            let results: Vec<PatternId> = self.table.results(id).collect();
            self.list("; gives ", &results, Self::term)?;
            self.put(if results.is_empty() {
                "; gives nothing\n"
            } else {
                "\n"
            })?;
        }
        Some(())
    }

    fn list(
        &mut self,
        opening: &str,
        ids: &[PatternId],
        write: fn(&mut Self, PatternId) -> Option<()>,
    ) -> Option<()> {
        let mut separator = opening;
        for &id in ids {
            self.put(std::mem::replace(&mut separator, " or "))?;
            write(self, id)?;
        }
        Some(())
    }

    fn reference(&mut self, id: PatternId) -> Option<()> {
        match self.lines.get(&id).copied() {
            Some(line) => self.put(format_args!("line {line}")),
            None => self.term(id),
        }
    }

    /// Writes the members of each set that has been mentioned. A member may mention a further set, so
    /// `self.sets` can grow during the loop.
    fn sets(&mut self) -> Option<()> {
        let mut written = 0;
        while let Some(&set) = self.sets.get(written) {
            written += 1;
            let members = self.table.patterns.members.iter();
            let members: Vec<PatternId> = members
                .filter(|pair| pair.0 == set)
                .map(|pair| pair.1)
                .collect();
            self.list(&format!("  A{written} is "), &members, Self::term)?;
            self.put("\n")?;
        }
        Some(())
    }

    fn rules(&mut self) -> Option<()> {
        let mut written = 0;
        while let Some(&head) = self.heads.get(written) {
            written += 1;
            let rule = &self.system.rules[head as usize];
            self.put("  ")?;
            self.head(head)?;
            for slot in 0..rule.arity {
                self.put(" ")?;
                self.part(rule, RulePart::Slot(slot))?;
            }
            self.put(" = ")?;
            self.part(rule, rule.result)?;
            self.put("\n")?;
        }
        Some(())
    }

    fn head(&mut self, head: PatternId) -> Option<()> {
        position_in(&mut self.heads, head);
        match (head as usize).checked_sub(self.system.birds) {
            Some(nth) => self.put(format_args!("L{}", nth + 1)),
            None => self.put(Combinator::from_index(head as usize).glyph()),
        }
    }

    /// Writes the pattern `id`. The depth of the recursion is bounded, because a pattern is nested no deeper
    /// than the original program and `Precision::depth` allow.
    fn term(&mut self, id: PatternId) -> Option<()> {
        let patterns = &self.table.patterns;
        let term = patterns.get(id);
        match term.kind {
            PatternKind::Variable => self.put("x"),
            PatternKind::Set => {
                let number = 1 + position_in(&mut self.sets, id);
                self.put(format_args!("A{number}"))
            }
            _ if term.function == NONE => self.head(id),
            _ => {
                self.term(term.function)?;
                let is_leaf = patterns.get(term.argument).function == NONE;
                self.argument(is_leaf, |writer| writer.term(term.argument))
            }
        }
    }

    fn part(&mut self, rule: &Rule, part: RulePart) -> Option<()> {
        match part {
            RulePart::Variable => self.put("x"),
            RulePart::Head(head) => self.head(head),
            RulePart::Slot(slot @ 0..23) if slot < rule.arity => {
                self.put(char::from(b'a' + slot as u8))
            }
            RulePart::Slot(slot) if slot < rule.arity => self.put(format_args!("a{slot}")),
            RulePart::Slot(slot) => {
                let [function, argument] = rule.applications[(slot - rule.arity) as usize];
                self.part(rule, function)?;
                let is_leaf = !matches!(argument, RulePart::Slot(slot) if slot >= rule.arity);
                self.argument(is_leaf, |writer| writer.part(rule, argument))
            }
        }
    }

    fn argument(
        &mut self,
        is_leaf: bool,
        write: impl FnOnce(&mut Self) -> Option<()>,
    ) -> Option<()> {
        self.put(if is_leaf { " " } else { " (" })?;
        write(self)?;
        self.put(if is_leaf { "" } else { ")" })
    }
}

/// Returns the index of `item` in `list`, after appending it if it is missing.
fn position_in(list: &mut Vec<PatternId>, item: PatternId) -> usize {
    let position = list.iter().take_while(|known| **known != item).count();
    list.extend((position == list.len()).then_some(item));
    position
}
