//! Helpers for the machine's unit tests: compiling lambda text, starting a machine, and reading its result.

use super::{Engine, Isolated, List, Machine, Settings};
use crate::term::Token;
use crate::{Language, OptLevel, Program, compile, parse};

pub fn compiled(source: &str, level: OptLevel) -> Program {
    compile(&parse(source.as_bytes(), Language::Lambda).unwrap(), level).unwrap()
}

/// Makes a machine that is ready to evaluate the term of `program`, with a limit of a million steps. It uses
/// the interpreter, unless `settings` names an engine.
pub fn started(program: &Program, settings: Settings) -> Machine<'_> {
    let settings = Settings {
        engine: settings.engine.or(Some(Engine::Interpreter)),
        ..settings
    };
    let mut machine = Machine::new(program, settings).unwrap();
    machine.reset(1_000_000);
    machine
        .push_block(*program.statements()[0].terms()[0], &mut Isolated)
        .unwrap();
    machine
}

pub fn normal_form(machine: &mut Machine) -> crate::Result<Vec<Token>> {
    let mut tokens = List::new(machine.account());
    crate::readback::read_tokens(machine, &mut Isolated, &mut tokens, usize::MAX)?;
    Ok(tokens.into_vec())
}
