//! Each pass of the optimiser, alone, on the [`oracle`](crate::support::oracle): with the pass a generated filter gives
//! the same bits as without it, and neither its evaluations nor its live heap grow faster.

use birb::{Language, OptLevel, Program, Route, Source, Switch, Switches, Term};

use crate::compiler::harmless::{FIXED_POINTS, PRELUDE};
use crate::support::oracle::{Cost, first_bits};
use crate::support::{compiled, seeds};

const PASSES: [Switch; 8] = [
    Switch::Unabstract,
    Switch::Repeats,
    Switch::Simplify,
    Switch::Copying,
    Switch::Recursion,
    Switch::Once,
    Switch::Arity,
    Switch::Knots,
];

/// The two sizes. Each is the number of bits that are read, and the length of a costly value.
const SIZES: [usize; 2] = [100, 400];
const MAX_EVALUATIONS: usize = 300_000;

const MORE_PRELUDE: &str = r"succ = \n z s.s n; walk = \n x.n x (\m.walk m x);
    repeat = \b.cons b (repeat b); append = \n a b.n b (\m.a (\h t.cons h (append m t b)));
    select = \b.let chosen = b not (\x.x) in \x.chosen x;
    rows = \n b.cons (n (cons b) 0) (rows n b); last = \n l.n (\more l.l (\h t.more t)) (\l.one) l;";

#[derive(Default)]
struct Scope {
    streams: Vec<String>,
    bits: Vec<String>,
    functions: Vec<String>,
}

struct Generator {
    random: fastrand::Rng,
    scope: Scope,
    names: usize,
}

impl Generator {
    /// Mostly the innermost.
    fn pick(&mut self, kind: fn(&mut Scope) -> &mut Vec<String>) -> String {
        let names = kind(&mut self.scope);
        let back = self.random.usize(..names.len()) * self.random.usize(..2);
        names[names.len() - 1 - back].clone()
    }

    /// A new name, and a term in whose scope the name is.
    fn bind(
        &mut self,
        kind: fn(&mut Scope) -> &mut Vec<String>,
        inside: impl FnOnce(&mut Self) -> String,
    ) -> [String; 2] {
        self.names += 1;
        let name = format!("v{}", self.names);
        kind(&mut self.scope).push(name.clone());
        let term = inside(self);
        kind(&mut self.scope).pop();
        [name, term]
    }

    /// `COUNT` stands for the size.
    fn bit(&mut self) -> String {
        let known = self.pick(|scope| &mut scope.bits);
        match self.random.u8(..9) {
            0 => format!("(walk (COUNT succ zero) {known})"),
            1 => format!("(COUNT not {known})"),
            2 => "(head input)".to_owned(),
            3 => format!("(last COUNT (COUNT (cons {known}) 0))"),
            4 => format!("({} {known})", self.pick(|scope| &mut scope.functions)),
            _ => known,
        }
    }

    /// A function from bits to bits.
    fn function(&mut self) -> String {
        match self.random.u8(..6) {
            0 => format!("(xor {})", self.bit()),
            1 => format!("(select {})", self.bit()),
            2 => format!(r"(let work = {} in \x.xor work x)", self.bit()),
            3 => format!(
                r"((\a b x.xor a x) {} {})",
                self.bit(),
                self.pick(|scope| &mut scope.streams)
            ),
            _ => self.pick(|scope| &mut scope.functions),
        }
    }

    fn stream(&mut self, size: usize) -> String {
        let Some(rest) = size.checked_sub(1) else {
            return self.pick(|scope| &mut scope.streams);
        };
        let left = self.random.usize(..size);
        match self.random.u8(..19) {
            0..3 => format!("(map {} {})", self.function(), self.stream(rest)),
            3 => format!("(twice {})", self.stream(rest)),
            4 => format!("(COUNT (cons {}) {})", self.bit(), self.stream(rest)),
            5 => format!("(mix {} {})", self.stream(left), self.stream(rest - left)),
            6 | 7 => format!("(zip {} {})", self.stream(left), self.stream(rest - left)),
            8 => format!(
                "(append (COUNT succ zero) {} {})",
                self.stream(left),
                self.stream(rest - left)
            ),
            9 => format!("(zip (repeat {}) {})", self.bit(), self.stream(rest)),
            10 => format!(
                "(zip (map (last COUNT) (rows COUNT {})) {})",
                self.bit(),
                self.stream(rest)
            ),
            11 => {
                let (fix, bit, rest) = (self.fixed_point(), self.bit(), self.stream(rest));
                format!(
                    r"(zip (map (last COUNT) (({fix}) (\rows.cons (COUNT (cons {bit}) 0) rows))) {rest})"
                )
            }
            12..15 => {
                let (kind, value): (fn(&mut Scope) -> &mut Vec<String>, String) =
                    match self.random.u8(..4) {
                        0 => (|scope| &mut scope.functions, self.function()),
                        1 => (|scope| &mut scope.streams, self.stream(left)),
                        _ => (|scope| &mut scope.bits, self.bit()),
                    };
                let [name, scope] = self.bind(kind, |this| this.stream(rest));
                format!("(let {name} = {value} in {scope})")
            }
            _ => self.knot(rest),
        }
    }

    /// The last two fixed points are for functions only.
    fn fixed_point(&mut self) -> &'static str {
        FIXED_POINTS[self.random.usize(..FIXED_POINTS.len() - 2)]
    }

    /// A recursive stream, with a value that is bound just outside it or just inside it.
    fn knot(&mut self, size: usize) -> String {
        let (fix, value) = (self.fixed_point(), self.bit());
        let cell = |this: &mut Self| format!("cons {} {}", this.bit(), this.stream(size));
        let recursion = |this: &mut Self| this.bind(|scope| &mut scope.streams, cell).join(".");
        let [bit, knot] = self.bind(|scope| &mut scope.bits, recursion);
        let (name, body) = knot.split_once('.').unwrap();
        match self.random.bool() {
            true => format!(r"(let {bit} = {value} in ({fix}) (\{name}.{body}))"),
            false => format!(r"(({fix}) (\{name}.let {bit} = {value} in {body}))"),
        }
    }
}

fn random_filter(seed: u64) -> String {
    let names = |names: &[&str]| names.iter().map(|name| name.to_string()).collect();
    let mut generator = Generator {
        random: fastrand::Rng::with_seed(seed),
        scope: Scope {
            streams: names(&["input"]),
            bits: names(&["zero", "one"]),
            functions: names(&["not"]),
        },
        names: 0,
    };
    let size = 1 + seed as usize % 5;
    let stream = match seed % 3 {
        0 => generator.knot(size.min(2)),
        _ => generator.stream(size),
    };
    format!(r"let {PRELUDE} {MORE_PRELUDE} in \input.{stream}")
}

pub fn with_only(source: &Source, passes: &[Switch]) -> Program {
    let off: Vec<Switch> = PASSES
        .into_iter()
        .filter(|pass| !passes.contains(pass))
        .collect();
    birb::compile_with(source, OptLevel::O1, Switches::without(&off)).unwrap()
}

/// Why the second program is worse than the first, if it is. Each is given at the two sizes. If the first
/// runs out of evaluations, the two are compared as far as the first has come.
fn harm(plain: &[Program; 2], optimised: &[Program; 2]) -> Option<String> {
    let mut costs = [[Cost::default(); 2]; 2];
    for (nth, size) in SIZES.into_iter().enumerate() {
        let expected = first_bits(&plain[nth], size, MAX_EVALUATIONS);
        let found = first_bits(&optimised[nth], expected.len().max(1), 3 * MAX_EVALUATIONS);
        if found.len() < expected.len() || expected.iter().zip(&found).any(|(a, b)| a.0 != b.0) {
            return Some(format!(
                "at size {size}, {} bits against {}, or others",
                found.len(),
                expected.len()
            ));
        }
        if let Some(last) = expected.len().checked_sub(1) {
            costs[nth] = [expected[last].1, found[last].1];
        }
    }
    let measures: [fn(Cost) -> usize; 2] = [|cost| cost.evaluations, |cost| cost.live];
    let is_worse = |measure: fn(Cost) -> usize| {
        let [[plain_small, small], [plain_large, large]] = costs.map(|pair| pair.map(measure));
        // The slack is less than what one object for each bit would add.
        let slack = (SIZES[1] - SIZES[0]) / 2;
        large > 3 * plain_large + slack
            || large.saturating_sub(small)
                > 3 * plain_large.saturating_sub(plain_small) + slack + plain_large / 2
    };
    measures
        .into_iter()
        .any(is_worse)
        .then(|| format!("{costs:?}"))
}

/// Compares `base` with `base` and `pass`, on filters that are written in some `form`, until `count` of them
/// have got other code from the `pass`.
fn assert_harmless(pass: &[Switch], base: &[Switch], count: u64, form: impl Fn(String) -> Source) {
    let (mut wanted, all) = (seeds(count).end, [base, pass].concat());
    for seed in seeds(40 * count) {
        let filter = random_filter(seed);
        let sources = SIZES.map(|size| form(filter.replace("COUNT", &size.to_string())));
        let [plain, optimised] =
            [base, &all].map(|passes| sources.each_ref().map(|source| with_only(source, passes)));
        if plain.each_ref().map(Program::to_bytes) == optimised.each_ref().map(Program::to_bytes) {
            continue;
        }
        if let Some(harm) = harm(&plain, &optimised) {
            let (_, stream) = filter.split_once(r"in \input.").unwrap();
            panic!("{pass:?}, seed {seed}: {harm}: {stream}");
        }
        wanted -= 1;
        if wanted == 0 {
            return;
        }
    }
    panic!("{pass:?} changed {wanted} filters too few");
}

fn text(filter: String) -> Source {
    birb::parse(filter.as_bytes(), Language::Lambda).unwrap()
}

fn birds(route: Route) -> impl Fn(String) -> Source {
    move |filter| {
        let flock = Term::parse(filter, Language::Lambda)
            .unwrap()
            .transpile(route)
            .unwrap();
        birb::parse(flock.as_bytes(), Language::Birb).unwrap()
    }
}

#[test]
fn simplifying_does_no_harm() {
    assert_harmless(&[Switch::Simplify], &[Switch::Unabstract], 40, text);
}

#[test]
fn copying_does_no_harm() {
    assert_harmless(
        &[Switch::Copying],
        &[Switch::Unabstract, Switch::Simplify],
        40,
        text,
    );
}

#[test]
fn finding_recursions_does_no_harm() {
    assert_harmless(
        &[Switch::Recursion],
        &[Switch::Unabstract, Switch::Simplify],
        40,
        text,
    );
}

#[test]
fn expanding_partial_calls_does_no_harm() {
    assert_harmless(
        &[Switch::Arity],
        &[Switch::Unabstract, Switch::Simplify],
        40,
        text,
    );
}

#[test]
fn tying_knots_does_no_harm() {
    assert_harmless(
        &[Switch::Knots],
        &[
            Switch::Unabstract,
            Switch::Simplify,
            Switch::Copying,
            Switch::Recursion,
        ],
        60,
        text,
    );
}

#[test]
fn only_a_synchronous_knot_is_tied() {
    for (stream, is_tied) in [
        ("map not s", true),
        ("zip input s", true),
        ("zip s (tail (cons one s))", true),
        ("map (xor (head input)) (zip (repeat one) s)", true),
        ("twice s", false),
        ("mix input s", false),
        ("append (9 succ zero) input s", false),
        ("900 (cons one) s", false),
    ] {
        let source = text(format!(
            r"let {PRELUDE} {MORE_PRELUDE} in \input.let s = cons one ({stream}) in s"
        ));
        let [with, without] = [&PASSES[..], &PASSES[..PASSES.len() - 1]]
            .map(|passes| with_only(&source, passes).to_bytes());
        assert_eq!(with != without, is_tied, "{stream}");
    }
}

#[test]
fn turning_birds_into_lambdas_does_no_harm() {
    assert_harmless(&[Switch::Unabstract], &[], 30, birds(Route::Compact));
}

#[test]
fn moving_into_lambdas_that_are_called_once_does_no_harm() {
    assert_harmless(
        &[Switch::Once],
        &[Switch::Unabstract, Switch::Simplify],
        40,
        birds(Route::Shortest),
    );
}

#[test]
fn naming_repeats_does_no_harm() {
    // Only a large term is searched for repeats. Each costly value is there often enough to be named.
    let large = |filter: String| {
        let (costly, padding) = (
            r"(let n = 99 (\n z s.s n) 0; walk = \n.n 0 walk in walk n)",
            " x".repeat(70_000),
        );
        let filter = filter.replace("(head input)", &format!("(xor {costly} (head input))"));
        text(format!(
            r"(\a b c d e.\input.({filter}) input) {} (\x.{padding})",
            costly.repeat(4)
        ))
    };
    assert_harmless(&[Switch::Repeats], &[], 12, large);
}

#[test]
fn all_passes_together_do_no_harm() {
    assert_harmless(&PASSES, &[], 120, text);
}

#[test]
fn the_oracle_sees_repeated_work_and_a_longer_life() {
    let at_sizes = |stream: &str| {
        let filter = format!(r"let {PRELUDE} {MORE_PRELUDE} in \input.{stream}");
        SIZES.map(|size| {
            compiled(
                filter.replace("COUNT", &size.to_string()),
                Language::Lambda,
                OptLevel::O0,
            )
        })
    };
    let shared = at_sizes(r"let work = walk (COUNT succ zero) zero in map (\x.xor work x) input");
    let repeated = at_sizes(r"map (\x.xor (walk (COUNT succ zero) zero) x) input");
    assert!(harm(&shared, &repeated).is_some());
    assert_eq!(harm(&repeated, &shared), None);
    let copy = |hold: &str| {
        at_sizes(&format!(
            r"(\x.x x) (\x s.s (\h t.cons h ({hold} (x x t)))) input"
        ))
    };
    let (brief, lasting) = (copy(""), copy(r"one input"));
    assert!(harm(&brief, &lasting).is_some());
    assert_eq!(harm(&lasting, &brief), None);
}
