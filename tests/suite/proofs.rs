//! `birb search why`, with a checker that reads its proofs as a person would.

use std::collections::HashMap;

use crate::support::{BIRDS, birb, seeds};

/// A name and its arguments.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Term(String, Vec<Term>);

fn variable() -> Term {
    Term("x".to_owned(), Vec::new())
}

fn parse(text: &str) -> Term {
    fn row<'a>(words: &mut impl Iterator<Item = &'a str>) -> Term {
        let mut parts = Vec::new();
        while let Some(word) = words.next().filter(|word| *word != ")") {
            parts.push(if word == "(" {
                row(words)
            } else {
                Term(word.to_owned(), Vec::new())
            });
        }
        parts.remove(0).with(&parts)
    }
    row(&mut text
        .replace('(', "( ")
        .replace(')', " )")
        .split_whitespace())
}

impl Term {
    fn with(&self, more: &[Term]) -> Term {
        Term(self.0.clone(), [&self.1, more].concat())
    }

    fn split(&self) -> Option<(Term, &Term)> {
        let (last, others) = self.1.split_last()?;
        Some((Term(self.0.clone(), others.to_vec()), last))
    }

    fn count(&self, name: &str) -> usize {
        usize::from(self.0 == name) + self.1.iter().map(|part| part.count(name)).sum::<usize>()
    }
}

#[derive(Default)]
struct Proof {
    /// Each name with its parameters and body.
    rules: HashMap<String, (Vec<Term>, Term)>,
    sets: HashMap<String, Vec<Term>>,
    lines: Vec<(Term, Vec<Term>)>,
}

impl Proof {
    fn read(text: &str) -> Self {
        let section = |heading: &str| {
            let after = text.split_once(heading).map_or("", |parts| parts.1);
            after
                .lines()
                .take_while(|line| !line.is_empty())
                .collect::<Vec<&str>>()
        };
        let choices = |list: &str| {
            list.split(" or ")
                .filter(|item| *item != "nothing")
                .map(parse)
                .collect()
        };
        let mut proof = Self::default();
        for (left, body) in section("Rules:\n")
            .iter()
            .filter_map(|rule| rule.split_once(" = "))
        {
            let Term(name, parameters) = parse(left);
            proof.rules.insert(name, (parameters, parse(body)));
        }
        for (name, members) in section("Sets:\n")
            .iter()
            .filter_map(|set| set.split_once(" is "))
        {
            proof.sets.insert(name.trim().to_owned(), choices(members));
        }
        for line in section("Table:\n").chunks(2) {
            let results = choices(line[1].split_once("gives ").unwrap().1);
            proof
                .lines
                .push((parse(line[0].split_once(". ").unwrap().1), results));
        }
        proof
    }

    fn lacks_arguments(&self, term: &Term) -> bool {
        self.rules
            .get(&term.0)
            .is_some_and(|rule| term.1.len() < rule.0.len())
    }

    fn reduce(&self, term: &Term, only_if_linear: bool) -> Option<Term> {
        fn fill(body: &Term, parameters: &[Term], arguments: &[Term]) -> Term {
            let parts: Vec<Term> = body
                .1
                .iter()
                .map(|part| fill(part, parameters, arguments))
                .collect();
            match parameters
                .iter()
                .position(|parameter| parameter.0 == body.0)
            {
                Some(nth) => arguments[nth].with(&parts),
                None => Term(body.0.clone(), parts),
            }
        }
        let (parameters, body) = self.rules.get(&term.0)?;
        let rest = term.1.get(parameters.len()..)?;
        let is_linear = parameters
            .iter()
            .all(|parameter| body.count(&parameter.0) < 2);
        (is_linear || !only_if_linear).then(|| fill(body, parameters, &term.1).with(rest))
    }

    /// Whether the term, or a simpler one, is among those that the pattern stands for.
    fn covers(&self, pattern: &Term, term: &Term, fuel: u32) -> bool {
        let members = self.sets.get(&pattern.0).filter(|_| pattern.1.is_empty());
        let by_parts = |(function, argument): (Term, &Term), (own, own_argument): (Term, &Term)| {
            let rule = self
                .rules
                .get(&function.0)
                .filter(|_| self.lacks_arguments(&function));
            let is_unused =
                rule.is_some_and(|(names, body)| body.count(&names[function.1.len()].0) == 0);
            self.covers(&function, &own, fuel)
                && (is_unused || self.covers(argument, own_argument, fuel))
        };
        pattern == term
            || *pattern == variable() && term.0 == "x"
            || members
                .is_some_and(|members| members.iter().any(|member| self.covers(member, term, fuel)))
            || pattern
                .split()
                .zip(term.split())
                .is_some_and(|(pattern, term)| by_parts(pattern, term))
            || fuel > 0
                && self
                    .reduce(term, true)
                    .is_some_and(|next| self.covers(pattern, &next, fuel - 1))
    }

    fn results(&self, term: &Term) -> Option<Vec<Term>> {
        if self.lacks_arguments(term) || *term == variable() {
            return Some(vec![term.clone()]);
        }
        self.lines
            .iter()
            .find(|line| line.0 == *term)
            .map(|line| line.1.clone())
    }

    /// Whether the table shows that `term` gives no more than `results`.
    fn bounds(&self, term: &Term, results: &[Term]) -> bool {
        let fits = |(pattern, own): &(Term, Vec<Term>)| {
            own.iter().all(|result| results.contains(result)) && self.covers(pattern, term, 20)
        };
        results.iter().any(|result| self.covers(result, term, 20)) || self.lines.iter().any(fits)
    }

    /// The same for a term that has made no progress yet, and so may not be made more general.
    fn bounds_exactly(&self, term: &Term, results: &[Term]) -> bool {
        match (self.reduce(term, false), term.split()) {
            (Some(reduct), _) => self.bounds(&reduct, results),
            (_, Some((function, argument))) if function == variable() => {
                let is_own_line = |line: &(Term, Vec<Term>)| line.0.0 == "x" && line.0.1.len() == 1;
                let fits = |line: &(Term, Vec<Term>)| {
                    line.1.is_empty() && self.covers(&line.0.1[0], argument, 20)
                };
                results.contains(&variable())
                    || self.lines.iter().filter(|line| is_own_line(line)).any(fits)
            }
            _ => results.iter().any(|result| self.covers(result, term, 20)),
        }
    }

    fn holds(&self, (term, results): &(Term, Vec<Term>)) -> Option<bool> {
        let has_all = |term: &Term| {
            Some(
                self.results(term)?
                    .iter()
                    .all(|result| results.contains(result)),
            )
        };
        let Some((function, argument)) = term.split() else {
            return self.sets[&term.0]
                .iter()
                .map(has_all)
                .try_fold(true, |all, one| Some(all && one?));
        };
        if self.lacks_arguments(&function) {
            return Some(self.bounds_exactly(term, results));
        } else if function != variable() {
            let applied = |value: &Term| value.with(std::slice::from_ref(argument));
            return Some(
                self.results(&function)?
                    .iter()
                    .all(|value| self.bounds_exactly(&applied(value), results)),
            );
        }
        let has_no_more = |value: &Term| {
            if *value == variable() {
                results.contains(value)
            } else {
                self.bounds_exactly(&variable().with(&[value.with(&[variable()])]), results)
            }
        };
        Some(self.results(argument)?.iter().all(has_no_more))
    }

    fn is_valid(&self) -> bool {
        let (question, results) = &self.lines[0];
        question.0 == "x"
            && results.is_empty()
            && self.lines.iter().all(|line| self.holds(line) == Some(true))
    }
}

fn why(program: &str) -> String {
    birb(&["search", "why", program, "--budget", "20000"]).out
}

#[test]
fn the_touring_eagle_of_order_four_has_no_normal_form() {
    let text = why("🐦🐦🐦🐦🦅🐤🦅🐤🦅🐤🦅🐤");
    let mut proof = Proof::read(&text);
    assert!(proof.is_valid(), "{text}");
    assert!(proof.covers(&proof.lines[0].0, &parse("x (🐤 🦅 🐤 🦅 (🐤 🦅 🐤))"), 0));
    // The checker must miss a line, and a result.
    let last = proof.lines.pop().unwrap();
    assert!(!proof.is_valid());
    proof.lines.push(last);
    proof.lines[1].1.clear();
    assert!(!proof.is_valid());
}

#[test]
fn printed_proofs_can_be_checked() {
    let flocks = seeds(120).map(|seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        (0..random.usize(3..8))
            .map(|_| BIRDS[random.usize(..15)])
            .collect::<String>()
    });
    let terms = [
        r"(\x.x x) (\x.x x x)",
        "01000110100001100101100000111010",
        "🦜🐤🦚🐤",
        "🦤🦆🦤",
    ];
    let mut checked = 0;
    for program in flocks.chain(terms.map(String::from)) {
        let text = why(&program);
        if text.starts_with("no normal form") {
            assert!(Proof::read(&text).is_valid(), "{program}: {text}");
            checked += 1;
        } else {
            assert!(!terms.contains(&&*program), "{program}: {text}");
        }
    }
    assert!(checked > 30);
}

#[test]
fn why_also_says_when_there_is_no_proof() {
    assert_eq!(why("3 3 3"), "a normal form of 38127987424941 bits\n");
    assert_eq!(why("🦢🐧🐦"), "a normal form of 16 bits\n");
    assert_eq!(why("f x"), "a normal form\n");
    birb(&["search", "why", "9 9 9 9", "--budget", "1000"]).fails(3, "undecided");
    birb(&["search", "why", "(x"]).fails(1, "never closed");
}
