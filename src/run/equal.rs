//! Whether two programs have the same normal form.

use std::io;

use super::console::Console;
use super::watchdog::Watchdog;
use super::{Observer, RunOptions};
use crate::bytecode::Program;
use crate::error::{Result, printable};
use crate::language::{Language, Statement};
use crate::machine::{Machine, Shape};
use crate::print::name_at_depth;
use crate::readback::{self, Difference, Head};
use crate::syntax::Source;
use crate::term::Term;

/// The source to compile for [`first_difference`]. Code that the two terms share becomes one.
pub fn pair(first: Term, second: Term) -> Source {
    Source::new(Language::Oiseau, vec![Statement::Compare(first, second)])
}

/// Says in three lines where the normal forms of a compiled [`pair`] first differ, if they do.
pub fn first_difference(
    program: &Program,
    options: &RunOptions,
    observer: &mut dyn Observer,
) -> Result<Option<String>> {
    let &[Statement::Compare(first, second)] = program.statements() else {
        unreachable!("the program is a pair")
    };
    let (mut input, mut output) = (io::empty(), io::sink());
    let (texts, watchdog) = (program.texts(), Watchdog::new(program, options));
    let console = &mut Console::new(&[], texts, &mut input, &mut output, observer, watchdog);
    let mut machine = Machine::new(program, options.settings())?;
    machine.push_block(second, console)?;
    machine.push_block(first, console)?;
    let difference = readback::compare(&mut machine, console, options.eta)?;
    Ok(difference.map(|difference| describe(&difference, texts)))
}

fn describe(difference: &Difference, texts: &[String]) -> String {
    let [first, second] = difference.heads.map(|head| {
        let (name, arguments) = match head {
            Head::Call(Shape::Free(name), arguments) => {
                (printable(&texts[name as usize]), arguments)
            }
            Head::Call(Shape::Variable(level), arguments) => {
                (name_at_depth(level, texts), arguments)
            }
            _ => return format!("the lambda \\{}", name_at_depth(difference.depth, texts)),
        };
        match arguments {
            0 => name,
            1 => format!("{name} with 1 argument"),
            _ => format!("{name} with {arguments} arguments"),
        }
    });
    let route = &difference.route;
    format!("where: {route}\nfirst: {first}\nsecond: {second}")
}
