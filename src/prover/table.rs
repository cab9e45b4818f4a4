//! Abstract interpretation: proves that a program has no normal form, by tabulating all that each term can
//! evaluate to. The table is a least fixed point, and is computed with a worklist.
//!
//! A term *gives* a function if it reduces to that function. It gives the variable `x` if it reduces to a
//! variable whose arguments all have normal forms. What a term gives are its *results*. So `x M` has a result
//! exactly when M has a normal form.
//!
//! The table starts with the row `x program` and no results. It gains a row for each term that another row
//! needs, and a result only when the rules of evaluation lead to that result. If nothing more can be added,
//! and `x program` still has no result, then the program has no normal form. With `M a = a a` and
//! `T a = a a a`:
//!
//! ```text
//! x (M T)   needs its argument  M T      no result
//! M T       reduces to          T T      no result
//! T T       reduces to          T T T    no result
//! T T T     needs its function  T T      no result
//! ```
//!
//! The rows are [`patterns`](super::patterns), which keeps their number finite. A pattern may stand for more
//! terms than really occur, so a result for `x program` does not show that there is a normal form.

use super::lemmas::lemmas;
use super::patterns::{NONE, PatternId, PatternKind, Patterns};
use super::precision::{BEST, Order, Precision};
use super::rules::System;
use super::tuning::{MAX_LEMMAS, PRECISIONS_PER_LEMMA};

/// An endless sequence of precisions (settings for the table) to try on `system`, the most promising first:
/// those in [`BEST`], then some with lemmas, then pseudo-random ones. A precision that evaluates arguments
/// first is included only if that is sound for `system`.
pub fn precisions(system: &System) -> impl Iterator<Item = Precision> {
    // The first precision proves most programs, so `keeps_arguments` and `lemmas` are only computed if a
    // later precision is asked for.
    let may_be_strict = std::cell::LazyCell::new(|| system.keeps_arguments());
    let best = BEST
        .into_iter()
        .filter(move |precision| precision.order == Order::WhenNeeded || *may_be_strict);
    let later = std::iter::once_with(move || {
        let may_be_strict = system.keeps_arguments();
        let with_lemmas = lemmas(system)
            .into_iter()
            .take(MAX_LEMMAS)
            .flat_map(|lemma| {
                let lazy = BEST
                    .into_iter()
                    .filter(|precision| precision.order == Order::WhenNeeded);
                lazy.take(PRECISIONS_PER_LEMMA)
                    .map(move |precision| Precision {
                        lemma: Some(lemma),
                        ..precision
                    })
            });
        with_lemmas.chain((0..).map(move |seed| Precision::random(seed, may_be_strict)))
    });
    best.chain(later.flatten())
}

/// Why a term is in the table, and so what to do with each result that it evaluates to. The `PatternId` is
/// the *user*: the row that needs those results.
#[derive(Clone, Copy)]
pub enum Use {
    /// Each result is also a result of the user. For example, the user is a redex that reduces to the term.
    Same(PatternId),
    /// The term is the function of the user `term N`. For each result F of the term, the user gets the
    /// results of `F N`.
    Applied(PatternId),
    /// The term is the argument of the user `F term`, and is evaluated before the call. For each result V of
    /// the term, the user gets the results of `F V`.
    Passed(PatternId),
    /// In `Allows(user, V)` the term is `x V`, which has a result only if V has a normal form. Once it has a
    /// result, the user `F N` goes on with the call `F V`.
    Allows(PatternId, PatternId),
    /// The term is the argument of the user `x term`. The user gets the result `x` if some result of the term
    /// has a normal form.
    Normalised(PatternId),
    /// The term is `x program`, the first row. If it gets any result, the program may have a normal form, and
    /// the proof fails.
    Question,
}

/// One linked list for each `PatternId`, all stored in one vector. `firsts` has the index of each list's
/// newest entry, and each entry has an item and the index of the next older entry.
struct Lists<T> {
    firsts: Vec<u32>,
    entries: Vec<(T, u32)>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self {
            firsts: Vec::new(),
            entries: Vec::new(),
        }
    }
}

impl<T: Copy> Lists<T> {
    fn clear(&mut self) {
        self.firsts.clear();
        self.entries.clear();
    }

    fn push(&mut self, list: PatternId, item: T) {
        if self.firsts.len() <= list as usize {
            self.firsts.resize(list as usize + 64, NONE);
        }
        self.entries.push((item, self.firsts[list as usize]));
        self.firsts[list as usize] = self.entries.len() as u32 - 1;
    }

    fn items(&self, list: PatternId) -> impl Iterator<Item = T> {
        let entry = |at: u32| self.entries.get(at as usize);
        let first = self.firsts.get(list as usize).and_then(|at| entry(*at));
        std::iter::successors(first, move |(_, next)| entry(*next)).map(|(item, _)| *item)
    }
}

enum TableTask {
    Evaluate(PatternId),
    Pass(PatternId, Use),
}

#[derive(Default)]
pub struct ProofTable {
    pub patterns: Patterns,
    /// The terms that have a row in the table, in the order in which they were added.
    pub rows: Vec<PatternId>,
    results: Lists<PatternId>,
    /// For each term, the rows that need its results, and what for. A term gets its own row along with its
    /// first `Use`.
    uses: Lists<Use>,
    members: Lists<PatternId>,
    /// How many entries of `patterns.members` have been copied into `members`, which indexes them by set.
    known_members: usize,
    tasks: Vec<TableTask>,
    work: u64,
}

impl ProofTable {
    /// Whether a table with this `precision` proves that the program has no normal form. It gives up, and
    /// returns false, after about `steps` steps.
    pub fn proves(&mut self, system: &System, precision: Precision, steps: u64) -> bool {
        self.complete(system, precision, steps)
    }

    /// Whether a table proves that the program is unsolvable: it never gets a variable at its head. The table
    /// gives up, and this returns false, after about `steps` steps.
    pub fn proves_unsolvable(&mut self, system: &System, precision: Precision, steps: u64) -> bool {
        let precision = Precision {
            drops_arguments: true,
            order: Order::WhenNeeded,
            ..precision
        };
        self.complete(system, precision, steps)
    }

    pub fn results(&self, term: PatternId) -> impl Iterator<Item = PatternId> {
        self.results.items(term)
    }

    pub fn uses(&self, term: PatternId) -> impl Iterator<Item = Use> {
        self.uses.items(term)
    }

    /// Fills in the table from scratch. Returns true if the worklist empties within `steps` steps while the
    /// first row, `x program`, still has no result.
    fn complete(&mut self, system: &System, precision: Precision, steps: u64) -> bool {
        assert!(precision.order == Order::WhenNeeded || system.keeps_arguments());
        self.rows.clear();
        self.results.clear();
        self.uses.clear();
        self.members.clear();
        self.tasks.clear();
        (self.work, self.known_members) = (0, 0);
        let program = self.patterns.start(system, precision);
        let question = self.question(system, program);
        self.add_use(question, Use::Question);
        while let Some(task) = self.tasks.pop() {
            self.work += 1;
            match task {
                TableTask::Evaluate(term) => self.evaluate(system, term),
                TableTask::Pass(_, Use::Question) => return false,
                TableTask::Pass(result, usage) => self.pass(system, result, usage),
            }
            while let Some(&(set, member)) = self.patterns.members.get(self.known_members) {
                self.known_members += 1;
                self.members.push(set, member);
                if self.uses(set).next().is_some() {
                    self.add_use(member, Use::Same(set));
                }
            }
            if self.work + self.patterns.terms.len() as u64 > steps {
                return false;
            }
        }
        true
    }

    /// Returns `x term`, where `x` is a variable. That row gets a result exactly when `term` has a normal
    /// form.
    fn question(&mut self, system: &System, term: PatternId) -> PatternId {
        self.patterns.join(system, self.patterns.variable, term)
    }

    fn add_use(&mut self, term: PatternId, usage: Use) {
        if self.uses(term).next().is_none() {
            self.rows.push(term);
            self.tasks.push(TableTask::Evaluate(term));
        }
        self.uses.push(term, usage);
        let known = self.results.items(term);
        self.tasks
            .extend(known.map(|result| TableTask::Pass(result, usage)));
    }

    fn add_result(&mut self, term: PatternId, result: PatternId) {
        let mut compared = 0;
        let is_new = !self.results(term).any(|known| {
            compared += 1;
            known == result
        });
        self.work += compared / 8;
        if is_new {
            self.results.push(term, result);
            let uses = self.uses.items(term);
            self.tasks
                .extend(uses.map(|usage| TableTask::Pass(result, usage)));
        }
    }

    fn evaluate(&mut self, system: &System, id: PatternId) {
        let term = self.patterns.get(id);
        match term.kind {
            PatternKind::Function | PatternKind::Variable => self.add_result(id, id),
            PatternKind::Redex => {
                let reduct = self.patterns.contract(system, id);
                self.add_use(reduct, Use::Same(id));
            }
            PatternKind::Stuck => self.add_use(term.argument, Use::Normalised(id)),
            PatternKind::Waiting => self.add_use(term.argument, Use::Passed(id)),
            PatternKind::Application => self.add_use(term.function, Use::Applied(id)),
            PatternKind::Set => {
                for member in self.members.items(id).collect::<Vec<PatternId>>() {
                    self.add_use(member, Use::Same(id));
                }
            }
        }
    }

    fn pass_argument(&mut self, system: &System, user: PatternId, argument: PatternId) {
        let function = self.patterns.get(user).function;
        let application = self.patterns.call(system, function, argument);
        self.add_use(application, Use::Same(user));
    }

    fn pass(&mut self, system: &System, result: PatternId, usage: Use) {
        let variable = self.patterns.variable;
        match usage {
            Use::Question => {}
            Use::Same(user) => self.add_result(user, result),
            Use::Applied(user) => {
                let argument = self.patterns.get(user).argument;
                let application = self.patterns.call(system, result, argument);
                self.add_use(application, Use::Same(user));
            }
            Use::Passed(user)
                if self.patterns.precision.order == Order::WhollyBeforeCall
                    && result != variable =>
            {
                let question = self.question(system, result);
                self.add_use(question, Use::Allows(user, result));
            }
            Use::Passed(user) => self.pass_argument(system, user, result),
            Use::Allows(user, argument) => self.pass_argument(system, user, argument),
            Use::Normalised(user) if result == variable => self.add_result(user, result),
            Use::Normalised(user) => {
                let body = self.patterns.call(system, result, variable);
                let question = self.question(system, body);
                self.add_use(question, Use::Same(user));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::prover::precision::EXACT;
    use crate::term::{Combinator, Token};
    use crate::{Format, Language, OptLevel, RunOptions};

    fn system(text: &str, language: Language) -> System {
        let source = crate::parse(text.as_bytes(), language).unwrap();
        System::of_term(&source.into_term().unwrap().tokens)
    }

    fn is_proved(text: &str, language: Language) -> bool {
        let system = &system(text, language);
        precisions(system)
            .take(200)
            .any(|precision| ProofTable::default().proves(system, precision, 2000))
    }

    #[test]
    fn heads_that_grow_and_arguments_that_change_are_proved() {
        for term in [
            r"(\x.x x) (\x.x x x)",
            r"let p = \x.p (x x) x in p",
            r"let p = \x.f x (p (\y.y x)) in p g",
            r"(\a.a a) (\a.a (a (\b c.a) a))",
        ] {
            assert!(is_proved(term, Language::Lambda), "{term}");
        }
        assert!(is_proved("🦤🦆🦤", Language::Birb));
    }

    #[test]
    fn a_loop_that_is_dropped_or_ends_proves_nothing() {
        for term in [
            r"(\x y.y) ((\x.x x) (\x.x x))",
            r"let down = \n.n done down in down (9 (\n z s.s n) (\z s.z))",
        ] {
            assert!(!is_proved(term, Language::Lambda), "{term}");
        }
    }

    fn random_term(random: &mut fastrand::Rng, size: u32, depth: u32, tokens: &mut Vec<Token>) {
        if size == 0 && depth > 0 && random.u8(..5) > 0 {
            tokens.push(Token::Var(random.u32(..depth)));
        } else if size == 0 {
            tokens.push(Token::Combinator(Combinator::from_index(
                random.usize(..15),
            )));
        } else if random.u8(..3) == 0 {
            tokens.push(Token::Lam);
            random_term(random, size - 1, depth + 1, tokens);
        } else {
            let left = random.u32(..size);
            tokens.push(Token::App);
            random_term(random, left, depth, tokens);
            random_term(random, size - 1 - left, depth, tokens);
        }
    }

    /// Each precision turns on a different mix of simplifications, so soundness is tested with many of them.
    #[test]
    fn no_precision_proves_what_the_machine_normalises() {
        let effort = std::env::var("BIRB_TEST_EFFORT").map_or(1, |effort| effort.parse().unwrap());
        let (mut table, mut proved) = (ProofTable::default(), 0);
        let options = RunOptions {
            format: Some(Format::Size),
            max_steps: Some(5000),
            max_memory: Some(64 << 20),
            ..RunOptions::default()
        };
        for seed in 0..4000 * effort {
            let (random, mut tokens) = (&mut fastrand::Rng::with_seed(seed), Vec::new());
            random_term(random, 4 + seed as u32 % 20, 0, &mut tokens);
            let system = System::of_term(&tokens);
            let precisions: Vec<Precision> = EXACT
                .into_iter()
                .chain(precisions(&system).take(60))
                .collect();
            let has_proof = (0..12).any(|_| {
                let precision = precisions[random.usize(..precisions.len())];
                table.proves(&system, precision, 400)
                    || table.proves_unsolvable(&system, precision, 400)
            });
            if has_proof {
                proved += 1;
                let source = crate::Source::pure(Language::Blc, crate::term::Term::closed(tokens));
                let program = crate::compile(&source, OptLevel::O0).unwrap();
                let outcome = crate::run(&program, &options, std::io::empty(), std::io::sink());
                assert!(outcome.is_err(), "seed {seed} has a normal form");
            }
        }
        assert!(proved > 400, "only {proved} were proved");
    }
}
