//! `birb search why`, with a checker that reads its proofs as a person would.

use std::cell::Cell;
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
    /// Whether arguments are evaluated first.
    is_strict: bool,
    /// The base and the step of a family, and the wrapper that each member takes off its argument.
    lemma: Option<[String; 3]>,
    /// For each line, the positions of those that it names. They only save searching.
    named: Vec<Vec<usize>>,
    /// The position of the line that is being checked.
    current: Cell<usize>,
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
        let mut proof = Self {
            is_strict: text.contains("evaluated before its call"),
            ..Self::default()
        };
        if let [family, claim] = section("Lemma:\n")[..] {
            let words = format!("{family} {claim}").replace('(', "");
            let words: Vec<&str> = words.split_whitespace().collect();
            let [
                "F",
                "is",
                base,
                "or",
                step,
                "F",
                "F",
                wrapper,
                "y)",
                "reduces",
                "to",
                "y,",
                ..,
            ] = words[..]
            else {
                panic!("no such lemma: {words:?}")
            };
            proof.lemma = Some([base, step, wrapper].map(String::from));
        }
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
            let number = |after: &str| {
                after
                    .split([' ', ',', ';'])
                    .next()
                    .unwrap()
                    .parse::<usize>()
                    .unwrap()
                    - 1
            };
            proof
                .named
                .push(line[1].split("line ").skip(1).map(number).collect());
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

    /// Whether a call must evaluate this argument first.
    fn is_awaited(&self, term: &Term) -> bool {
        let is_value = *term == variable()
            || term.1.is_empty() && self.sets.contains_key(&term.0)
            || self.lacks_arguments(term) && !term.1.iter().any(|part| self.is_awaited(part));
        self.is_strict && !is_value
    }

    fn is_function(&self, term: &Term) -> bool {
        self.lacks_arguments(term) && !self.is_awaited(term)
    }

    /// Members are finite, so a set may be assumed to be in the family while its own are looked at.
    fn is_in_family(&self, term: &Term, assumed: &[&str]) -> bool {
        let Some([base, step, _]) = &self.lemma else {
            return false;
        };
        match (&term.1[..], self.sets.get(&term.0)) {
            ([], _) if assumed.contains(&&*term.0) => true,
            ([], Some(members)) => {
                let assumed = [assumed, &[&*term.0]].concat();
                members
                    .iter()
                    .all(|member| self.is_in_family(member, &assumed))
            }
            ([], None) => term.0 == *base,
            ([inner], _) => term.0 == *step && self.is_in_family(inner, assumed),
            _ => false,
        }
    }

    /// Uses the lemma for the functions that `is_member`, and applies rules that only pick an argument,
    /// from the inside out.
    fn unwrapped(&self, term: &Term, is_member: &dyn Fn(&Term) -> bool) -> Term {
        let (Some((function, argument)), Some([.., wrapper])) = (term.split(), &self.lemma) else {
            return term.clone();
        };
        let [function, argument] =
            [&function, argument].map(|part| self.unwrapped(part, is_member));
        if is_member(&function) && argument.0 == *wrapper && argument.1.len() == 1 {
            return argument.1[0].clone();
        }
        let whole = function.with(&[argument]);
        let picks = self
            .rules
            .get(&whole.0)
            .is_some_and(|(names, body)| names.contains(body));
        self.reduce(&whole, true).filter(|_| picks).unwrap_or(whole)
    }

    /// Both halves of the induction, where the lemma is known only of the unknown function F.
    fn lemma_holds(&self) -> bool {
        let Some([base, step, wrapper]) = &self.lemma else {
            return true;
        };
        let (earlier, inner) = (parse("F"), parse("y"));
        [
            format!("{base} ({wrapper} y)"),
            format!("{step} F ({wrapper} y)"),
        ]
        .iter()
        .all(|call| {
            let next = |term: &Term| {
                Some(self.unwrapped(&self.reduce(term, false)?, &|function| *function == earlier))
            };
            std::iter::successors(Some(parse(call)), next)
                .take(100)
                .any(|term| term == inner)
        })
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
            || fuel > 0 && self.lemma.is_some() && {
                let next = self.unwrapped(term, &|function| self.is_in_family(function, &[]));
                next != *term && self.covers(pattern, &next, fuel - 1)
            }
    }

    fn results(&self, term: &Term) -> Option<Vec<Term>> {
        if self.is_function(term) || *term == variable() {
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
        let named = &self.named[self.current.get()];
        let near = named
            .iter()
            .chain(named.iter().flat_map(|line| &self.named[*line]));
        near.filter_map(|line| self.lines.get(*line)).any(fits)
            || results.iter().any(|result| self.covers(result, term, 20))
            || self.lines.iter().any(fits)
    }

    /// The same for a term that has made no progress yet, and so may not be made more general.
    fn bounds_exactly(&self, term: &Term, results: &[Term]) -> bool {
        if self.lemma.is_some()
            && let Some((function, argument)) = term.split()
            && self.is_in_family(&function, &[])
            && self
                .lemma
                .as_ref()
                .is_some_and(|lemma| lemma[2] == argument.0)
            && let [inner] = &argument.1[..]
            && self.bounds(inner, results)
        {
            return true;
        }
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
        if self.is_function(&function) && self.is_awaited(argument) {
            let is_harmless = |value: &Term| {
                let value = std::slice::from_ref(value);
                self.results(&variable().with(value)) == Some(Vec::new())
                    || self.bounds_exactly(&function.with(value), results)
            };
            return Some(self.results(argument)?.iter().all(is_harmless));
        } else if self.is_function(&function) {
            return Some(self.bounds_exactly(term, results));
        } else if function != variable() {
            let is_harmless = |value: &Term| {
                let call = value.with(std::slice::from_ref(argument));
                if *value != variable() && self.is_awaited(argument) {
                    has_all(&call) == Some(true)
                } else {
                    self.bounds_exactly(&call, results)
                }
            };
            return Some(self.results(&function)?.iter().all(is_harmless));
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
        let keeps_all =
            |(names, body): &(Vec<Term>, Term)| names.iter().all(|name| body.count(&name.0) > 0);
        question.0 == "x"
            && (!self.is_strict || self.rules.values().all(keeps_all))
            && self.lemma_holds()
            && results.is_empty()
            && self.lines.iter().enumerate().all(|(position, line)| {
                self.current.set(position);
                self.holds(line) == Some(true)
            })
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
    assert!(proof.covers(
        &proof.lines[0].0,
        &parse("x (🦅 (🐤 🦅 🐤) 🦅 🐤 🦅 🐤)"),
        1
    ));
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

fn checked_proof(program: &str, budget: &str) -> Proof {
    let text = birb(&["search", "why", program, "--budget", budget]).ok();
    assert!(text.starts_with("no normal form"), "{program}: {text}");
    let proof = Proof::read(&text);
    assert!(proof.is_valid(), "{program}: {text}");
    proof
}

#[test]
fn the_hardest_terms_up_to_37_bits_have_proofs() {
    for term in [
        r"\u.(\a.a a) (\a.a (\b.a (a (\c.b))))",
        r"(\a.a a) (\a.a (\b.a (a (\c.c) b)))",
        r"(\a.a (a a)) (\a.a (\b.a (a (\c.b))))",
        r"(\a.a a) (\a.a (\b.a (\c.b) (a b)))",
        r"(\a.a a) (\a.a (a (\b c.b (a c))))",
        r"(\a.a a) (\a.a (a (\b.a (a (\c.b)))))",
    ] {
        checked_proof(term, "100000");
    }
}

#[test]
fn a_false_lemma_is_noticed() {
    let mut proof = checked_proof(r"(\a.a a) (\a.a (\b.a (a (\c.b))))", "100000");
    let [base, step, wrapper] = proof.lemma.take().unwrap();
    assert!(!proof.is_valid());
    proof.lemma = Some([base, step.clone(), wrapper.clone()]);
    // With one more call, the step takes off a wrapper that is not there.
    proof.rules.get_mut(&step).unwrap().1 = parse(&format!("a (a (a ({wrapper} b)))"));
    assert!(!proof.lemma_holds());
}

#[test]
fn arguments_may_go_first_only_where_none_is_dropped() {
    for flock in [
        "🦜🦉🦉🦩🐤",
        "🦜🪽🦉🐤🦅",
        "🦜🪽🦉🦜🦅",
        "🦜🪽🐤🪽🐦",
        "🦜🦢🦉🐧🐦",
    ] {
        let mut proof = checked_proof(flock, "100000");
        assert!(proof.is_strict, "{flock}");
        proof
            .rules
            .insert("🐥".to_owned(), (parse("_ a b").1, parse("a")));
        assert!(!proof.is_valid());
        proof.is_strict = false;
        assert!(!proof.is_valid());
    }
}

#[test]
fn why_also_says_when_there_is_no_proof() {
    assert_eq!(why("3 3 3"), "a normal form of 38127987424941 bits\n");
    assert_eq!(why("🦢🐧🐦"), "a normal form of 16 bits\n");
    assert_eq!(why("f x"), "a normal form\n");
    assert_eq!(
        why("9 9 9 9"),
        "a normal form of over 2^2^1228000000 bits\n"
    );
    birb(&["search", "why", "9 9 9 🐧", "--budget", "1000"]).fails(3, "undecided");
    birb(&["search", "why", "(x"]).fails(1, "never closed");
}
