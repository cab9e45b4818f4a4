//! What each kind of statement does.

use super::console::Console;
use super::{Format, RunOptions};
use crate::bytecode::{BlockId, Program};
use crate::error::{Error, ErrorKind, Result, printable};
use crate::language::{Language, Statement};
use crate::limits;
use crate::machine::{Machine, Shape, Unit};
use crate::print::{self, BirdSpotter, Blc, Brackets, Infix, Printer, Style};
use crate::readback::{self, ListReader, SharedForm, Sink};
use crate::term::{Token, unwritable};
use crate::transpile;

pub const OISEAU_TRUE: &[u8] = b"^ab.a\n";
const OISEAU_FALSE: &[u8] = b"^ab.b\n";

pub struct Runner<'a> {
    pub program: &'a Program,
    pub options: &'a RunOptions,
    pub machine: Machine<'a>,
    pub console: Console<'a>,
    pub final_term: Option<String>,
    pub exit_status: u8,
}

impl<'a> Runner<'a> {
    pub fn run(&mut self, statement: &Statement<BlockId>) -> Result<()> {
        self.machine.forget_values();
        match *statement {
            Statement::Normalise(block) => {
                match self.options.stream_unit(self.program.language()) {
                    Some(unit) => self.filter(block, unit),
                    None => self.normalise(block),
                }
            }
            Statement::Rewrite(block) => self.rewrite(block),
            Statement::Define => self
                .console
                .put(&[b"Macro Defined.\n", OISEAU_TRUE].concat()),
            Statement::Compare(left, right) => {
                let is_equal = self.normal_form(left)? == self.normal_form(right)?;
                self.console
                    .put(if is_equal { OISEAU_TRUE } else { OISEAU_FALSE })
            }
            Statement::Perform(block) => self.perform(block),
            Statement::Combinators(block) => {
                let tokens = self.normal_form(block)?;
                let combinators =
                    transpile::to_ski(&tokens, transpile::Eta::Always, self.machine.spare_bytes())?;
                self.write_oiseau(combinators)?;
                self.console.out.push(b'\n');
                self.console.put(OISEAU_TRUE)
            }
        }
    }

    fn push(&mut self, block: BlockId) -> Result<()> {
        self.machine.push_block(block, &mut self.console)
    }

    fn normal_form(&mut self, block: BlockId) -> Result<Vec<Token>> {
        self.push(block)?;
        let tokens = readback::collect(&mut self.machine, &mut self.console, limits::TERM_NODES)?;
        tokens.ok_or_else(|| {
            Error::limit(format!(
                "the result has over {} nodes, too many to hold; try --format size",
                limits::TERM_NODES
            ))
        })
    }

    fn normalise(&mut self, block: BlockId) -> Result<()> {
        let (texts, language) = (self.program.texts(), self.program.language());
        let birds = || BirdSpotter::new(language.birds(), texts);
        let has_names = language.prints_names();
        let result = match self.options.printed_format() {
            None if language == Language::Oiseau => self
                .normal_form(block)
                .and_then(|tokens| self.write_oiseau(tokens)),
            None if has_names => self.stream(block, Infix::lambda(texts)),
            None | Some(Format::Birb) => self.stream(block, birds()),
            Some(Format::Lambda) => self.stream(block, Infix::lambda(texts)),
            Some(Format::Debruijn) => self.stream(block, Brackets::new(texts)),
            Some(Format::Blc) => self.stream(block, Blc(texts)),
            Some(Format::Value) if has_names => self.value(block, Infix::lambda(texts)),
            Some(Format::Value) => self.value(block, birds()),
            Some(Format::Size) => self.size(block),
            Some(Format::Shared) => self
                .shared_form(block)
                .map(|form| print::write_shared(&form, texts, &mut self.console.out)),
        };
        self.console.end_line();
        result
    }

    #[inline(never)]
    fn stream(&mut self, block: BlockId, printer: impl Printer) -> Result<()> {
        self.push(block)?;
        let (machine, console) = (&mut self.machine, &mut self.console);
        let line_start = console.out.len();
        let mut printing = Printing(printer);
        let result = readback::read_normal_form(machine, console, &mut printing).map(drop);
        match &result {
            // Half of a term that cannot be written is of no use.
            Err(error) if error.kind() == ErrorKind::Input => console.out.truncate(line_start),
            Err(_) => printing.0.break_off(&mut console.out),
            Ok(()) => {}
        }
        result
    }

    fn value(&mut self, block: BlockId, mut terms: impl Printer) -> Result<()> {
        print::write_value(
            &self.normal_form(block)?,
            &self.options.readings,
            &mut terms,
            &mut self.console.out,
        )
    }

    fn shared_form(&mut self, block: BlockId) -> Result<SharedForm> {
        self.push(block)?;
        SharedForm::read(&mut self.machine, &mut self.console)
    }

    fn size(&mut self, block: BlockId) -> Result<()> {
        let form = self.shared_form(block)?;
        if let Some(name) = form.free_variable() {
            return Err(unwritable(&self.program.texts()[name as usize], "BLC"));
        }
        let bits = form.bits(&mut self.machine, &mut self.console)?;
        self.console.put(bits.to_string().as_bytes())
    }

    /// Oiseau's names avoid the result's free variables, so the whole result must be known first.
    fn write_oiseau(&mut self, tokens: Vec<Token>) -> Result<()> {
        let texts = self.program.texts();
        let free = tokens.iter().filter_map(|token| match token {
            Token::Free(name) => Some(&texts[*name as usize]),
            _ => None,
        });
        Infix::new(Style::Oiseau, texts, free).write(tokens, &mut self.console.out)
    }

    fn filter(&mut self, block: BlockId, unit: Unit) -> Result<()> {
        self.machine.push_input(&mut self.console)?;
        self.push(block)?;
        let (machine, console) = (&mut self.machine, &mut self.console);
        machine.apply(console)?;
        let mut list = ListReader::default();
        for position in 1.. {
            let item = match unit {
                Unit::Numeral => {
                    let value = readback::next_numeral(machine, console, position)?;
                    self.exit_status = value.saturating_sub(256) as u8;
                    u8::try_from(value).ok()
                }
                Unit::Byte => list.next_byte(machine, console)?,
                Unit::Bit => list.next_bit(machine, console)?.map(|bit| b'0' + bit),
            };
            let Some(byte) = item else { break };
            console.put(&[byte])?;
        }
        Ok(())
    }

    fn rewrite(&mut self, block: BlockId) -> Result<()> {
        self.push(block)?;
        match readback::finish_rewriting(
            &mut self.machine,
            &mut self.console,
            self.program,
            self.options.show_result,
        ) {
            Ok(term) => self.final_term = term.as_ref().map(print::backtick),
            // The language defines the end of input as the end of the run.
            Err(_) if self.console.input_has_ended => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn perform(&mut self, block: BlockId) -> Result<()> {
        self.push(block)?;
        if let (Shape::Free(name), _) = self.machine.unwind(&mut self.console)? {
            let variable = printable(&self.program.texts()[name as usize]);
            return Err(Error::input(format!(
                "evaluation reached the free variable {variable}"
            )));
        }
        self.console.put(OISEAU_TRUE)
    }
}

struct Printing<P>(P);

impl<P: Printer> Sink<Console<'_>> for Printing<P> {
    const REPLAYS: bool = true;

    #[inline(always)]
    fn token(&mut self, token: Token, console: &mut Console) -> Result<()> {
        self.0.token(token, &mut console.out)?;
        if token.children() == 0 && console.is_full() {
            console.flush()
        } else {
            Ok(())
        }
    }

    fn calls(&mut self, variable: Token, count: usize, console: &mut Console) -> Result<()> {
        self.0.calls(variable, count, &mut console.out)?;
        console.put(&[])
    }

    fn bytes(&self) -> usize {
        self.0.bytes()
    }
}
