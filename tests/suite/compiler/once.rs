//! The pass that moves computations into lambdas that are called once, on small terms that are full of data
//! and shared work. On the [`oracle`](crate::support::oracle), no term may take a single β-step more for it.

use birb::{Language, Switch};

use crate::compiler::passes::with_only;
use crate::support::oracle::normalise;
use crate::support::seeds;

struct Generator {
    random: fastrand::Rng,
    scope: Vec<String>,
    names: usize,
}

impl Generator {
    fn name(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    /// A new name, and a term in whose scope the name is.
    fn bind(&mut self, inside: impl FnOnce(&mut Self) -> String) -> [String; 2] {
        let name = self.name();
        self.scope.push(name.clone());
        let term = inside(self);
        self.scope.pop();
        [name, term]
    }

    fn call(&mut self, head: String, arguments: usize, size: usize) -> String {
        (0..arguments).fold(head, |function, _| {
            format!("({function} {})", self.term(size / arguments))
        })
    }

    /// A Scott-encoded value. Its call may be lifted out of the later lambdas, as a transpiler leaves it.
    fn datum(&mut self, size: usize) -> String {
        let cases = Vec::from_iter((0..self.random.usize(1..4)).map(|_| self.name()));
        let (outer, inner) = cases.split_at(self.random.usize(1..=cases.len()));
        let fields = self.random.usize(..3).min(size);
        let call = self.call(outer[outer.len() - 1].clone(), fields, size);
        let lambdas =
            |names: &[String]| String::from_iter(names.iter().map(|it| format!(r"\{it}.")));
        let (outer, inner) = (lambdas(outer), lambdas(inner));
        match self.random.bool() {
            true => format!(r"({outer}(\lifted.{inner}lifted) {call})"),
            false => format!("({outer}{inner}{call})"),
        }
    }

    fn variable(&mut self) -> String {
        let reach = [1, 2, 3, usize::MAX][self.random.usize(..4)].min(self.scope.len());
        match reach {
            0 => self.datum(0),
            _ => self.scope[self.scope.len() - 1 - self.random.usize(..reach)].clone(),
        }
    }

    fn term(&mut self, size: usize) -> String {
        let Some(size) = size.checked_sub(1) else {
            return self.variable();
        };
        let (left, arguments) = (self.random.usize(..=size), self.random.usize(1..4));
        match self.random.u8(..21) {
            0..3 => format!(r"(\{})", self.bind(|this| this.term(size)).join(".")),
            3..6 => self.datum(size),
            6..10 => {
                let head = self.variable();
                self.call(head, arguments, size)
            }
            10..12 => {
                let head = self.term(left);
                self.call(head, arguments, size - left)
            }
            12..15 => {
                let [name, scope] = self.bind(|this| this.term(size - left));
                format!(r"((\{name}.{scope}) {})", self.term(left))
            }
            // Work that is shared between the calls of a lambda. Its call of `id` takes a β-step.
            15..19 => {
                let (work, value) = (self.name(), self.term(left));
                let [name, body] =
                    self.bind(|this| this.call(work.clone(), arguments - 1, size - left));
                format!(r"((\{work} {name}.{body}) ((\id.id) (\x.x) {value}))")
            }
            19 => {
                let (function, start) = (self.variable(), self.term(size));
                (0..=arguments).fold(start, |argument, _| format!("({function} {argument})"))
            }
            _ => {
                let [name, value] = self.bind(|this| this.term(size));
                format!("(let {name} = {value} in {name})")
            }
        }
    }
}

#[test]
fn no_beta_step_is_repeated() {
    let mut moved = 0;
    for seed in seeds(20_000) {
        let mut generator = Generator {
            random: fastrand::Rng::with_seed(seed),
            scope: Vec::new(),
            names: 0,
        };
        // The pass runs only on a program that has a bird.
        let text = format!("🐦 {}", generator.term(4 + seed as usize % 24));
        let source = birb::parse(text.as_bytes(), Language::Lambda).unwrap();
        let passes = [Switch::Unabstract, Switch::Recursion, Switch::Once];
        let [plain, optimised] = [&passes[..2], &passes].map(|it| with_only(&source, it));
        if let Some((expected, before)) = normalise(&plain, 300) {
            let (found, after) = normalise(&optimised, 900).unwrap();
            assert_eq!(found, expected, "{text}");
            assert!(after.beta_steps <= before.beta_steps, "{text}");
            moved += usize::from(plain.to_bytes() != optimised.to_bytes());
        }
    }
    assert!(moved > 2000, "{moved}");
}
