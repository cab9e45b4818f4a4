//! `birb transpile` and `birb convert`.

use super::write_stdout;
use crate::Source;
use crate::error::Result;
use crate::print::{self, Blc, Infix, Printer, Style};
use crate::term::{Combinator, Family, Term, Token};
use crate::transpile::{self, Eta, Route};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Notation {
    /// Lambda text
    Lambda,
    /// Binary lambda calculus, as text
    Blc,
    /// Binary lambda calculus, packed into bytes
    Blc8,
    /// S, K and I, with brackets
    Ski,
    /// Jot's zeros and ones
    Jot,
    /// s, k and i, with backticks
    Lazybird,
}

pub fn transpile(source: Source, route: Route) -> Result<()> {
    let birds = transpile::transpile(&source.into_term("transpile")?, route)?;
    let line: String = birds
        .into_iter()
        .map(Combinator::glyph)
        .chain(['\n'])
        .collect();
    write_stdout(line.as_bytes())
}

pub fn convert(source: Source, to: Notation) -> Result<()> {
    let term = source.into_term("convert")?;
    let ski = |notation: &str| {
        term.require_closed(notation)?;
        transpile::to_ski(&term.expand()?.tokens, Eta::Exact, usize::MAX)
    };
    let text = match to {
        Notation::Lambda => Infix::lambda(&term.texts).text(term.expanded())?,
        Notation::Blc => Blc(&term.texts).text(term.expanded())?,
        Notation::Blc8 => {
            return write_stdout(&print::pack(
                Blc(&term.texts).text(term.expanded())?.as_bytes(),
            ));
        }
        Notation::Ski => Infix::new(Style::Oiseau, &[], []).text(ski("SKI")?)?,
        Notation::Jot => transpile::to_jot(&ski("Jot")?)?,
        Notation::Lazybird => print::backtick(&Term::closed(
            ski("Lazy Bird")?.into_iter().map(in_lazy_bird).collect(),
        )),
    };
    write_stdout((text + "\n").as_bytes())
}

fn in_lazy_bird(token: Token) -> Token {
    let Token::Combinator(bird) = token else {
        return token;
    };
    let same = Family::LazyBird
        .members()
        .find(|member| member.definition() == bird.definition());
    Token::Combinator(same.expect("Lazy Bird has S, K and I"))
}
