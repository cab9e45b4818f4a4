//! A normaliser for short terms that needs no compiling: a lazy Krivine machine that also reduces under
//! lambdas.
//!
//! ```text
//! before:  (\a.a a) (\b.b)
//! after:   \b.b
//! ```
//!
//! Nearly every short term reaches its normal form within a few dozen steps, and compiling it for the real
//! machine would take a hundred times as long as those steps. `Quick` collects no garbage, so it is only for
//! runs of few steps. The term must be closed, and have only lambdas, applications and variables.

use crate::term::Token;

#[derive(Clone, Copy)]
enum VariableValue {
    /// `Closure(at, environment)` is the subterm that starts at token `at`, with the values of its free
    /// variables in `environment`.
    Closure(u32, u32),
    /// A variable that is bound by a lambda of the normal form. The number is its de Bruijn level: how many
    /// lambdas of the normal form are around that lambda.
    Variable(u32),
}

#[derive(Clone, Copy)]
enum NormaliserFrame {
    Argument(u32),
    /// An update frame. The closure at this index of `bindings` is being evaluated, and is overwritten with
    /// its value if that is a lambda.
    Update(u32),
}

#[derive(Default)]
pub struct Quick {
    /// For the subterm that starts at each token, the position just after its last token.
    ends: Vec<u32>,
    bindings: Vec<VariableValue>,
    /// Environments as linked lists. Each entry has the index in `bindings` of the innermost variable's
    /// value, and the index of the entry for the next variable out.
    environments: Vec<(u32, u32)>,
    frames: Vec<NormaliserFrame>,
    /// The arguments of variables in the normal form that are still to be normalised. Each is an index in
    /// `bindings`, with the number of lambdas around the argument in the normal form.
    pending: Vec<(u32, u32)>,
}

impl Quick {
    /// Appends the normal form of the closed `term` to `out`, and returns true. If `steps` runs out first, it
    /// returns false, and has appended only the start of the normal form.
    pub fn normalise(&mut self, term: &[Token], mut steps: u64, out: &mut Vec<Token>) -> bool {
        self.start(term);
        let (mut at, mut environment, mut depth) = (0, 0, 0);
        while steps > 0 {
            steps -= 1;
            let mut binding = match term[at as usize] {
                Token::App => {
                    let argument = self.suspend(term, self.ends[at as usize + 1], environment);
                    self.frames.push(NormaliserFrame::Argument(argument));
                    at += 1;
                    continue;
                }
                Token::Var(index) => self.look_up(environment, index),
                _ => {
                    let argument = self.argument_for(at, environment).unwrap_or_else(|| {
                        out.push(Token::Lam);
                        depth += 1;
                        self.bind(VariableValue::Variable(depth - 1))
                    });
                    self.environments.push((argument, environment));
                    (at, environment) = (at + 1, self.environments.len() as u32 - 1);
                    continue;
                }
            };
            (at, environment) = loop {
                match self.bindings[binding as usize] {
                    VariableValue::Closure(at, environment) => break (at, environment),
                    VariableValue::Variable(level) => {
                        self.write_head(depth - 1 - level, depth, out)
                    }
                }
                let Some(next) = self.pending.pop() else {
                    return true;
                };
                (binding, depth) = next;
            };
            if term[at as usize] == Token::App {
                self.frames.push(NormaliserFrame::Update(binding));
            }
        }
        false
    }

    fn start(&mut self, term: &[Token]) {
        crate::term::write_subterm_ends(term, &mut self.ends);
        self.bindings.clear();
        self.environments.clear();
        self.frames.clear();
        self.pending.clear();
    }

    fn bind(&mut self, binding: VariableValue) -> u32 {
        self.bindings.push(binding);
        self.bindings.len() as u32 - 1
    }

    fn look_up(&self, environment: u32, index: u32) -> u32 {
        let entry = (0..index).fold(environment, |entry, _| self.environments[entry as usize].1);
        self.environments[entry as usize].0
    }

    fn suspend(&mut self, term: &[Token], at: u32, environment: u32) -> u32 {
        match term[at as usize] {
            Token::Var(index) => self.look_up(environment, index),
            _ => self.bind(VariableValue::Closure(at, environment)),
        }
    }

    /// Pops the argument for the lambda at token `at`, or returns `None` if the stack has no argument. Each
    /// update frame on top of the argument is popped too, and its closure is overwritten with this lambda.
    fn argument_for(&mut self, at: u32, environment: u32) -> Option<u32> {
        loop {
            match self.frames.pop()? {
                NormaliserFrame::Argument(argument) => return Some(argument),
                NormaliserFrame::Update(closure) => {
                    self.bindings[closure as usize] = VariableValue::Closure(at, environment)
                }
            }
        }
    }

    /// Writes the variable `index` as the head of a neutral term, with one application token for each
    /// argument on the stack. The arguments move to `pending`, to be normalised next.
    fn write_head(&mut self, index: u32, depth: u32, out: &mut Vec<Token>) {
        for frame in self.frames.drain(..) {
            if let NormaliserFrame::Argument(argument) = frame {
                out.push(Token::App);
                self.pending.push((argument, depth));
            }
        }
        out.push(Token::Var(index));
    }
}
