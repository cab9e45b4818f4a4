//! Judges a program by examples: applies it to each example's arguments, and compares the results.
//!
//! A program need not have a normal form of its own to fit. It is ruled out as soon as the start of one result
//! is wrong, or one result is proved to have no normal form. All examples get a short run before any gets a
//! long one, because nearly every program fails one of the short runs.

use super::classify::{Classifier, Verdict};
use super::matching::{Fit, Pattern};
use super::results::Target;
use super::subject::{Subject, tokens_of_blc};
use crate::error::Result;
use crate::prover::MAX_TOKENS;
use crate::term::Token;

/// What is known about one program and all examples of one target.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Behaviour {
    Fits,
    Differs,
    /// One of the results is proved to have no normal form.
    Endless,
    Undecided,
}

/// The examples of one target, each as its caller (see [`Example`](super::results::Example)) and its result.
pub struct Examples(Vec<(Vec<Token>, Pattern)>);

impl Examples {
    pub fn of(target: &Target, is_up_to_eta: bool) -> Result<Self> {
        let pattern = |blc: &str| tokens_of_blc(blc).map(|it| Pattern::new(it, is_up_to_eta));
        if target.examples.is_empty() {
            return Ok(Self(vec![(
                vec![Token::Lam, Token::Var(0)],
                pattern(&target.blc)?,
            )]));
        }
        let examples = (target.examples.iter())
            .map(|example| Ok((tokens_of_blc(&example.caller)?, pattern(&example.result)?)));
        examples.collect::<Result<_>>().map(Self)
    }

    /// `program` must be a closed term without birds. `call` is scratch space.
    pub fn judge(
        &self,
        program: &[Token],
        classifier: &mut Classifier,
        call: &mut Vec<Token>,
    ) -> Result<Behaviour> {
        let write_call = |caller: &[Token], call: &mut Vec<Token>| {
            call.clear();
            call.push(Token::App);
            call.extend_from_slice(caller);
            call.extend_from_slice(program);
        };
        let mut open = Vec::new();
        for (caller, result) in &self.0 {
            write_call(caller, call);
            match result.fit(classifier.glimpse(call)) {
                Fit::Equal => {}
                Fit::Different => return Ok(Behaviour::Differs),
                Fit::Open => open.push((caller, result)),
            }
        }
        let mut behaviour = Behaviour::Fits;
        for (caller, result) in open {
            write_call(caller, call);
            match judge_thoroughly(call, result, classifier)? {
                Behaviour::Fits => {}
                Behaviour::Undecided => behaviour = Behaviour::Undecided,
                ruled_out => return Ok(ruled_out),
            }
        }
        Ok(behaviour)
    }
}

fn judge_thoroughly(
    call: &[Token],
    result: &Pattern,
    classifier: &mut Classifier,
) -> Result<Behaviour> {
    let subject = Subject::Term(call);
    if call.len() <= MAX_TOKENS {
        match classifier.classify(subject)? {
            Verdict::Read(tokens) if result.fit(tokens) == Fit::Equal => {
                return Ok(Behaviour::Fits);
            }
            Verdict::Read(_) => return Ok(Behaviour::Differs),
            Verdict::Endless => return Ok(Behaviour::Endless),
            Verdict::Measured(bits) if !result.may_have(&bits) => return Ok(Behaviour::Differs),
            _ => {}
        }
    }
    let max_tokens = result.tokens_to_read(classifier.budget());
    Ok(
        match result.fit(classifier.start_of(subject, max_tokens)?.0) {
            Fit::Equal => Behaviour::Fits,
            Fit::Different => Behaviour::Differs,
            Fit::Open => Behaviour::Undecided,
        },
    )
}
