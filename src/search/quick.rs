//! A normaliser for short terms, which starts at once.
//!
//! Nearly every short term has its normal form within a few dozen steps, and compiling it for the
//! machine would take a hundred times as long as those.

use crate::term::Token;

#[derive(Clone, Copy)]
enum VariableValue {
    /// The subterm at this position, in this environment.
    Closure(u32, u32),
    /// The variable of the result's lambda at this depth.
    Variable(u32),
}

#[derive(Clone, Copy)]
enum NormaliserFrame {
    Argument(u32),
    /// A closure to overwrite with the lambda that it turns out to be.
    Update(u32),
}

#[derive(Default)]
pub struct Quick {
    /// Where each subterm ends.
    ends: Vec<u32>,
    bindings: Vec<VariableValue>,
    /// Lists: each cell has a binding, and the rest.
    environments: Vec<(u32, u32)>,
    frames: Vec<NormaliserFrame>,
    /// The arguments that are still to be normalised, each with its depth.
    pending: Vec<(u32, u32)>,
}

impl Quick {
    /// Appends the normal form of a closed term, and returns whether `steps` were enough for all of it.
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
        let cell = (0..index).fold(environment, |cell, _| self.environments[cell as usize].1);
        self.environments[cell as usize].0
    }

    fn suspend(&mut self, term: &[Token], at: u32, environment: u32) -> u32 {
        match term[at as usize] {
            Token::Var(index) => self.look_up(environment, index),
            _ => self.bind(VariableValue::Closure(at, environment)),
        }
    }

    /// Pops the next argument for the lambda at `at`, which is the value of any closures above that.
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

    /// Writes a variable with all the waiting arguments, and schedules those.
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
