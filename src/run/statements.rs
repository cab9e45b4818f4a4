//! Executes each kind of [`Statement`]: evaluates its term on the machine, and prints the result in the
//! chosen format.

use super::console::Console;
use super::{Format, IoMode, RunOptions};
use crate::bytecode::{BlockId, Program};
use crate::error::{Error, ErrorKind, Result, printable};
use crate::language::{Language, Statement};
use crate::limits;
use crate::machine::{List, Machine, Unit, ValueHead};
use crate::message::{Message, Setting};
use crate::print::{
    self, BirdSpotter, Blc, Brackets, Infix, Printer, Reading, Sink, Splicer, Style, Tromp,
};
use crate::prover::{self, Calculator, System};
use crate::readback::{
    self, Bits, ListReader, Metered, SharedForm, SharingPurpose, print_normal_form, read_shared,
};
use crate::switches::Switch;
use crate::term::{Term, Token, unwritable};
use crate::transpile;

/// A size of more than 2^`MAX_SIZE_POWER` bits has over a million digits, so it is estimated instead of
/// computed exactly.
const MAX_SIZE_POWER: u32 = 1 << 22;
/// The most steps that the calculator may take to find a size. It keeps a failed attempt to a few
/// milliseconds.
const CALCULATOR_STEPS: u64 = 30_000;
/// The longest normal form, in tokens, that is written out to be read as a number. Writing out is faster than
/// measuring for a numeral that repeats nothing, and this many tokens waste at most a few tenths of a second.
const MAX_COUNTED_TOKENS: usize = 1 << 24;
/// The memory for each token of a normal form that is written out and then read as a number.
const BYTES_PER_COUNTED_TOKEN: usize = size_of::<Token>() + print::VALUE_BYTES_PER_TOKEN;
const OISEAU_TRUE: &[u8] = b"^ab.a\n";
const OISEAU_FALSE: &[u8] = b"^ab.b\n";

pub fn too_large_to_hold() -> Error {
    let most = limits::TERM_NODES;
    let text = format!("the result has over {most} nodes, too many to hold; try measuring it");
    Error::limit(Message::about(text, Setting::Format("size")))
}

pub struct StatementRunner<'a> {
    pub program: &'a Program,
    pub options: &'a RunOptions,
    pub machine: Machine<'a>,
    pub console: Console<'a>,
    pub final_term: Option<Term>,
    pub exit_status: u8,
}

impl<'a> StatementRunner<'a> {
    pub fn run_all(&mut self) -> Result<()> {
        let mut statements = self.program.statements().iter();
        let result = statements.try_for_each(|statement| self.run(statement));
        result.and(self.console.flush())
    }

    fn run(&mut self, statement: &Statement<BlockId>) -> Result<()> {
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
                let is_equal = *self.normal_form(left)? == *self.normal_form(right)?;
                self.console
                    .put(if is_equal { OISEAU_TRUE } else { OISEAU_FALSE })
            }
            Statement::Perform(block) => self.perform(block),
            Statement::Combinators(block) => {
                let tokens = self.normal_form(block)?;
                let account = self.machine.account();
                let combinators =
                    transpile::to_ski(&tokens, transpile::Eta::Always, account.available())?;
                let _charge = account.charge(size_of_val(&*combinators))?;
                self.write_oiseau(&combinators)?;
                self.console.out.push(b'\n');
                self.console.put(OISEAU_TRUE)
            }
        }
    }

    pub fn push(&mut self, block: BlockId) -> Result<()> {
        self.machine.push_block(block, &mut self.console)
    }

    fn normal_form(&mut self, block: BlockId) -> Result<List<Token>> {
        self.normal_form_up_to(block, limits::TERM_NODES)?
            .ok_or_else(too_large_to_hold)
    }

    /// Returns the normal form of `block` as tokens, or `None` if it has more than `most` tokens.
    pub fn normal_form_up_to(
        &mut self,
        block: BlockId,
        most: usize,
    ) -> Result<Option<List<Token>>> {
        let mut tokens = List::new(self.machine.account());
        if self.options.eta {
            for token in self
                .shared_form(block)?
                .tokens()
                .take(most.saturating_add(1))
            {
                self.machine.step(&mut self.console)?;
                tokens.push(token)?;
            }
        } else {
            self.push(block)?;
            readback::read_tokens(&mut self.machine, &mut self.console, &mut tokens, most)?;
        }
        Ok((tokens.len() <= most).then_some(tokens))
    }

    fn normalise(&mut self, block: BlockId) -> Result<()> {
        let (texts, language) = (self.program.texts(), self.program.language());
        let birds = || BirdSpotter::new(language.family(), texts);
        let has_names = language.prints_names();
        let result = match self.options.printed_format() {
            None if language == Language::Oiseau => self
                .normal_form(block)
                .and_then(|tokens| self.write_oiseau(&tokens)),
            None if has_names => self.stream(block, Infix::lambda(texts)),
            None | Some(Format::Birb) => self.stream(block, birds()),
            Some(Format::Lambda) => self.stream(block, Infix::lambda(texts)),
            Some(Format::Debruijn) => self.stream(block, Brackets::new(texts)),
            Some(Format::Tromp) => self.stream(block, Tromp::new(texts)),
            Some(Format::Blc) => self.stream(block, Blc(texts)),
            Some(Format::Value)
                if self.options.readings == [Reading::Number] && !self.options.eta =>
            {
                self.count(block)
            }
            Some(Format::Value) if has_names => self.value(block, Infix::lambda(texts)),
            Some(Format::Value) => self.value(block, birds()),
            Some(Format::Size) => self.size(block),
            Some(Format::Shared) => self
                .shared_form(block)
                .and_then(|form| print::write_shared(&form.nodes, texts, &mut self.sink())),
        };
        self.console.end_line();
        result
    }

    #[inline(never)]
    fn stream(&mut self, block: BlockId, mut printer: impl Splicer) -> Result<()> {
        let line_start = self.console.out.len();
        let result = if self.options.eta {
            self.write_out(block, &mut printer)
        } else {
            self.push(block)?;
            print_normal_form(&mut self.machine, &mut self.console, &mut printer)
        };
        match &result {
            // The notation cannot write this result, as BLC cannot write a free variable. The start of the
            // text is useless, so drop whatever is still in the buffer.
            Err(error) if error.kind() == ErrorKind::Input => self.console.out.truncate(line_start),
            Err(_) => printer.break_off(&mut self.console.out),
            Ok(()) => {}
        }
        result
    }

    /// Finds the whole normal form of `block` before printing any of it, as η-reduction requires.
    fn write_out(&mut self, block: BlockId, printer: &mut impl Printer) -> Result<()> {
        printer.write(self.shared_form(block)?.tokens(), &mut self.sink())
    }

    fn sink(&mut self) -> Metered<'_, 'a, Console<'a>> {
        Metered::new(&mut self.machine, &mut self.console)
    }

    /// Prints the number that the normal form of `block` encodes. A large numeral is measured instead of being
    /// written out: the numeral n has 5n + 6 bits.
    fn count(&mut self, block: BlockId) -> Result<()> {
        let mut bits = self.calculate(block, |calculator| calculator.measure_numeral())?;
        if bits.is_none() {
            let affordable = self.machine.account().available() / (2 * BYTES_PER_COUNTED_TOKEN);
            if let Some(tokens) =
                self.normal_form_up_to(block, MAX_COUNTED_TOKENS.min(affordable))?
            {
                return self.write_value(&tokens, Blc(&[]));
            }
            self.machine.forget_values();
            let form = self.measured_form(block)?;
            if form.is_numeral() {
                bits = Some(form.bits(MAX_SIZE_POWER, &mut self.machine, &mut self.console)?);
            }
        }
        match bits.ok_or_else(|| print::misfit(0, Reading::Number))? {
            Bits::Exact(bits) => self
                .sink()
                .put(((bits - 6_u8) / 5_u8).to_string().as_bytes()),
            bound => Err(Error::limit(format!(
                "the result is a numeral, but too large a number to hold: its normal form has {bound} bits"
            ))),
        }
    }

    fn value(&mut self, block: BlockId, terms: impl Printer) -> Result<()> {
        let tokens = self.normal_form(block)?;
        self.write_value(&tokens, terms)
    }

    fn write_value(&mut self, tokens: &[Token], mut terms: impl Printer) -> Result<()> {
        let readings = &self.options.readings;
        let _tables = self
            .machine
            .account()
            .charge(print::VALUE_BYTES_PER_TOKEN * tokens.len())?;
        print::write_value(tokens, readings, &mut terms, &mut self.sink())
    }

    fn shared_form(&mut self, block: BlockId) -> Result<SharedForm> {
        self.push(block)?;
        let mut form = read_shared(&mut self.machine, &mut self.console, SharingPurpose::Show)?;
        if self.options.eta {
            form.reduce_eta();
        }
        Ok(form)
    }

    /// Tries to find the size of the normal form with the calculator, without running the program. Returns
    /// `None` if the calculator fails or is switched off, with `eta`, or if an option such as a profile is
    /// about how the machine runs the program.
    fn calculate(
        &mut self,
        block: BlockId,
        ask: fn(&mut Calculator) -> Option<Bits>,
    ) -> Result<Option<Bits>> {
        let options = self.options;
        let wants_machine = options.no_calculator
            || options.profile.is_some()
            || options.explains_fusion
            || options.no_fusion;
        let is_wanted = !wants_machine && !options.eta && options.switches.has(Switch::Calculator);
        let Some(system) = is_wanted
            .then(|| System::of_program(self.program, block))
            .flatten()
        else {
            return Ok(None);
        };
        let account = self.machine.account();
        let affordable = account.available() / 2 / prover::BYTES_PER_STEP;
        let steps = CALCULATOR_STEPS
            .min(options.max_steps.unwrap_or(u64::MAX))
            .min(affordable as u64);
        let mut charge = account.charge(steps as usize * prover::BYTES_PER_STEP)?;
        let mut limit = Ok(());
        // If the calculator runs out of memory, it only gives up, because the machine may still succeed. If
        // it hits the limit on steps or time, the error is kept in `limit` and ends the run.
        let mut pay = |words: usize| {
            limit = self.machine.spend(words, &mut self.console);
            limit.is_ok() && charge.set(charge.bytes() + 8 * words).is_ok()
        };
        let bits = ask(&mut Calculator::new(
            &system,
            steps,
            MAX_SIZE_POWER,
            &mut pay,
        ));
        limit.map(|()| bits)
    }

    fn measured_form(&mut self, block: BlockId) -> Result<SharedForm> {
        self.push(block)?;
        read_shared(
            &mut self.machine,
            &mut self.console,
            SharingPurpose::Measure,
        )
    }

    pub fn measure(&mut self, block: BlockId) -> Result<Bits> {
        if let Some(bits) = self.calculate(block, |calculator| calculator.measure())? {
            return Ok(bits);
        }
        let form = if self.options.eta {
            self.shared_form(block)?
        } else {
            self.measured_form(block)?
        };
        if let Some(name) = form.free_variable() {
            return Err(unwritable(&self.program.texts()[name as usize], "BLC"));
        }
        form.bits(MAX_SIZE_POWER, &mut self.machine, &mut self.console)
    }

    fn size(&mut self, block: BlockId) -> Result<()> {
        match self.measure(block)? {
            Bits::Exact(bits) => self.sink().put(bits.to_string().as_bytes()),
            bound => Err(Error::limit(format!(
                "there is a normal form, but its size is too large a number to hold: it has {bound} bits"
            ))),
        }
    }

    /// Prints `tokens` in Oiseau's notation. Bound variables must not be named like any free variable that
    /// occurs in the result, so this needs the whole result, and cannot print it as it is found.
    fn write_oiseau(&mut self, tokens: &[Token]) -> Result<()> {
        let texts = self.program.texts();
        let mut is_free = vec![false; texts.len()];
        for token in tokens {
            if let Token::Free(name) = token {
                is_free[*name as usize] = true;
            }
        }
        let free = texts
            .iter()
            .zip(is_free)
            .filter_map(|(text, is_free)| is_free.then_some(text));
        Infix::new(Style::Oiseau, texts, free).write(tokens.iter().copied(), &mut self.sink())
    }

    fn filter(&mut self, block: BlockId, unit: Unit) -> Result<()> {
        self.machine.push_input(&mut self.console)?;
        self.push(block)?;
        let (machine, console) = (&mut self.machine, &mut self.console);
        machine.apply(console)?;
        let mut list = ListReader::new(machine, self.program);
        for position in 1.. {
            let item = match unit {
                Unit::Numeral => {
                    let value = readback::next_numeral(machine, console, self.program, position)?;
                    self.exit_status = value.saturating_sub(256) as u8;
                    u8::try_from(value).ok()
                }
                Unit::Byte if self.options.io == Some(IoMode::Bruijn) => {
                    list.next_digits(machine, console)?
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
            Ok(term) => self.final_term = term,
            // In Lazy Bird, reading past the end of the input ends the program normally, so this is not an
            // error.
            Err(_) if self.console.input_has_ended => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn perform(&mut self, block: BlockId) -> Result<()> {
        self.push(block)?;
        if let (ValueHead::Free(name), _) = self.machine.unwind(&mut self.console)? {
            let variable = printable(&self.program.texts()[name as usize]);
            return Err(Error::input(format!(
                "evaluation reached the free variable {variable}; bind it with a lambda, or use a macro"
            )));
        }
        self.console.put(OISEAU_TRUE)
    }
}
