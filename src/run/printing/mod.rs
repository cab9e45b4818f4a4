//! Printing a normal form as it is found, in little more space than its pending arguments take.
//!
//! It is read as in [`read_tokens`](crate::readback::read_tokens), except that what comes again goes out
//! as bytes already made: subterms from [`repeats`], and contexts from [`pieces`].

mod pieces;
mod repeats;

use std::rc::Rc;

use super::console::Console;
use crate::error::Result;
use crate::machine::{Fingerprint, Machine, Shape};
use crate::print::Splicer;
use crate::readback::{Curiosity, leaf_of};
use crate::term::{ContextId, MAX_HOLES, MIN_CONTEXT_TOKENS, Token};
use pieces::{Piece, Pieces};
use repeats::Repeats;

/// How many tasks are done between two accounts of the memory held.
const CHARGE_INTERVAL: u32 = 1024;
/// How many copied tokens count as a step.
const TOKENS_PER_STEP: u64 = 64;
/// A longer context is expanded into shorter ones.
const MAX_PIECE_TOKENS: u64 = 8192;
/// A variable with a larger index, or a longer name, is not written into a piece.
const MAX_LEAF_WIDTH: usize = 255;
/// After so many calls of one variable, the next are read in batches of at most the second.
const LONG_STREAK: usize = 32;
const MAX_BATCH: usize = 256;

/// Each has the depth of a term.
#[derive(Clone, Copy)]
enum Task {
    /// Print the value on top of the machine's stack.
    Value(u32),
    /// The same, with its fingerprint on top of their stack.
    Fingerprinted(u32),
    EndRecording(u32),
    /// Go on with the piece on top of their stack, after one of its gaps.
    AfterGap(u32),
}

struct Printing<'a, 'p, 'c, P> {
    machine: &'a mut Machine<'p>,
    console: &'a mut Console<'c>,
    printer: &'a mut P,
    tasks: Vec<Task>,
    fingerprints: Vec<Fingerprint>,
    /// Each with the gap that is being filled.
    open_pieces: Vec<(Rc<Piece>, usize)>,
    curiosity: Curiosity,
    repeats: Repeats,
    pieces: Pieces,
    /// A variable, and how often in a row it has been called with one argument, as in a numeral.
    streak: (Shape, usize),
}

/// Prints the value on top.
pub fn print_normal_form<P: Splicer>(
    machine: &mut Machine,
    console: &mut Console,
    printer: &mut P,
) -> Result<()> {
    if printer.allows_holes() {
        machine.allow_contexts();
    }
    let mut printing = Printing {
        machine,
        console,
        printer,
        tasks: vec![Task::Value(0)],
        fingerprints: Vec::new(),
        open_pieces: Vec::new(),
        curiosity: Curiosity::default(),
        repeats: Repeats::default(),
        pieces: Pieces::default(),
        streak: (Shape::Stuck, 0),
    };
    let result = printing.run();
    printing
        .console
        .out
        .extend_from_slice(printing.repeats.abandon());
    result
}

impl<P: Splicer> Printing<'_, '_, '_, P> {
    fn run(&mut self) -> Result<()> {
        let mut until_charge = CHARGE_INTERVAL;
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Value(depth) => self.read(depth)?,
                Task::Fingerprinted(depth) => self.recall(depth)?,
                Task::EndRecording(depth) => {
                    self.console
                        .out
                        .extend_from_slice(self.repeats.end_recording());
                    self.printer.unfence(depth);
                    self.skip_term();
                }
                Task::AfterGap(depth) => {
                    let (piece, gap) = self.open_pieces.pop().expect("the task has its piece");
                    self.printer.unfence(depth);
                    self.copy_piece(piece, gap + 1, depth);
                }
            }
            self.repeats.settle(self.tasks.len());
            if self.repeats.is_overfull() {
                self.console.out.extend_from_slice(self.repeats.abandon());
            }
            if self.console.is_full() {
                self.console.flush()?;
            }
            until_charge -= 1;
            if until_charge == 0 {
                until_charge = CHARGE_INTERVAL;
                self.machine.charge(self.bytes());
            }
        }
        Ok(())
    }

    fn bytes(&self) -> usize {
        size_of::<Task>() * self.tasks.capacity()
            + size_of::<Fingerprint>() * self.fingerprints.capacity()
            + 2 * size_of_val(&*self.open_pieces)
            + self.printer.bytes()
            + self.repeats.bytes()
            + self.pieces.bytes
    }

    /// The printer, and where its text goes.
    #[inline(always)]
    fn output(&mut self) -> (&mut P, &mut Vec<u8>) {
        if self.repeats.is_recording() {
            (self.printer, &mut self.repeats.text)
        } else {
            (self.printer, &mut self.console.out)
        }
    }

    #[inline(always)]
    fn put(&mut self, token: Token, count: usize) -> Result<()> {
        self.repeats.count(count as u64);
        let (printer, out) = self.output();
        (0..count).try_for_each(|_| printer.token(token, out))
    }

    fn skip_term(&mut self) {
        let (printer, out) = self.output();
        printer.skip_term(out);
    }

    /// Adds a task for each of so many values on top.
    #[inline(always)]
    fn schedule(&mut self, values: usize, depth: u32) {
        if !self.curiosity.allows(values) {
            return (0..values).for_each(|_| self.tasks.push(Task::Value(depth)));
        }
        for above in (0..values).rev() {
            self.schedule_with_fingerprint(above, depth);
        }
    }

    fn schedule_with_fingerprint(&mut self, above: usize, depth: u32) {
        if let Some(Shape::Variable(_) | Shape::Free(_)) = self.machine.peek(above) {
            self.tasks.push(Task::Value(depth));
        } else {
            self.fingerprints.push(self.machine.fingerprint(above));
            self.tasks.push(Task::Fingerprinted(depth));
        }
    }

    #[inline(always)]
    fn read(&mut self, depth: u32) -> Result<()> {
        let (head, arguments) = self.machine.unwind(self.console)?;
        if let Some(leaf) = leaf_of(head, depth) {
            self.put(Token::App, arguments)?;
            self.put(leaf, 1)?;
            if let Shape::Variable(level) = head {
                self.repeats.mention(level);
                self.follow_streak(level, leaf, arguments)?;
            }
            self.schedule(arguments, depth);
            Ok(())
        } else if let Shape::Context(id) = head {
            self.context(id, arguments, depth)
        } else {
            // The lambdas go out first, since the body may never be found.
            let variables = self.machine.parameters(depth)?;
            self.put(Token::Lam, variables.len())?;
            self.tasks.push(Task::Value(variables.end));
            self.machine.apply_to_variables(variables, self.console)
        }
    }

    #[inline(always)]
    fn follow_streak(&mut self, level: u32, leaf: Token, arguments: usize) -> Result<()> {
        let (head, (last_head, length)) = (Shape::Variable(level), self.streak);
        let goes_on = arguments == 1 && head == last_head;
        self.streak = (head, if goes_on { length + 1 } else { 0 });
        if self.streak.1 < LONG_STREAK {
            return Ok(());
        }
        let (most, mut calls) = (length.min(MAX_BATCH), 0);
        let result = self
            .machine
            .unwind_calls(level, most, &mut calls, self.console);
        self.streak.1 = if calls == 0 { 0 } else { length + calls };
        self.repeats.count(2 * calls as u64);
        let (printer, out) = self.output();
        printer.calls(leaf, calls, out).and(result)
    }

    /// Prints a value that may have been printed before.
    fn recall(&mut self, depth: u32) -> Result<()> {
        let value = self.fingerprints.pop().expect("the task has a fingerprint");
        let Some(extent) = self.repeats.extent(value, depth, self.tasks.len()) else {
            self.tasks.push(Task::Value(depth));
            return Ok(());
        };
        let (printer, out) = self.output();
        let place = printer.settle(out);
        let is_same_anywhere = extent.is_closed() && !P::NAMES_VARIABLES;
        let key = (value, place, if is_same_anywhere { 0 } else { depth });
        let Some(text) = self.repeats.text_of(&key) else {
            self.repeats.begin_recording(key);
            self.printer.fence(place, depth);
            self.tasks
                .extend([Task::EndRecording(depth), Task::Value(depth)]);
            return Ok(());
        };
        self.machine.discard();
        self.machine
            .steps(1 + extent.tokens / TOKENS_PER_STEP, self.console)?;
        self.curiosity.reward(extent.tokens);
        self.repeats.count(extent.tokens);
        self.repeats.mention(extent.outermost);
        if self.repeats.is_recording() {
            self.repeats.text.extend_from_within(text);
        } else {
            self.console.out.extend_from_slice(&self.repeats.text[text]);
        }
        self.skip_term();
        Ok(())
    }
}

/// Contexts.
impl<P: Splicer> Printing<'_, '_, '_, P> {
    /// The machine's stack has the context over its `arguments`.
    fn context(&mut self, id: ContextId, arguments: usize, depth: u32) -> Result<()> {
        let context = self.machine.contexts().get(id);
        let (holes, length) = (context.holes(), context.length());
        self.put(Token::App, arguments - holes)?;
        (holes..arguments).for_each(|_| self.tasks.push(Task::Value(depth)));
        if !(MIN_CONTEXT_TOKENS..=MAX_PIECE_TOKENS).contains(&length) {
            self.tasks.push(Task::Value(depth));
            return self.machine.expand_context(id, self.console);
        }
        self.machine.discard();
        self.machine.steps(length / TOKENS_PER_STEP, self.console)?;
        let mut leaves = [None; MAX_HOLES];
        (0..holes).for_each(|hole| leaves[hole] = self.leaf_in(hole, depth));
        let (printer, out) = self.output();
        let key = pieces::Key {
            context: id,
            place: printer.settle(out),
            depth: if P::NAMES_VARIABLES { depth } else { 0 },
            leaves,
        };
        let contexts = self.machine.contexts();
        let piece = self.pieces.get(key, depth, contexts, self.printer)?;
        let fillers = piece.gaps.iter().rev().map(|gap| gap.hole);
        self.machine.rearrange(holes, fillers);
        self.repeats.count(piece.tokens);
        self.copy_piece(piece, 0, depth);
        Ok(())
    }

    /// The token for what fills a hole, if that is a lone variable.
    fn leaf_in(&mut self, hole: usize, depth: u32) -> Option<Token> {
        let shape = self.machine.peek(hole)?;
        if let Shape::Variable(level) = shape {
            self.repeats.mention(level);
        }
        leaf_of(shape, depth).filter(|leaf| match *leaf {
            Token::Free(name) => self.console.text(name).len() <= MAX_LEAF_WIDTH,
            Token::Var(index) => index as usize <= MAX_LEAF_WIDTH,
            _ => false,
        })
    }

    /// Writes the text before one of a piece's gaps, and schedules what fills that.
    fn copy_piece(&mut self, piece: Rc<Piece>, nth: usize, depth: u32) {
        let (printer, out) = self.output();
        out.extend_from_slice(&piece.text[piece.before(nth)]);
        let Some(gap) = piece.gaps.get(nth) else {
            printer.skip_term(out);
            return self.pieces.release(piece);
        };
        let inside = depth + gap.depth;
        printer.fence(gap.place, inside);
        // An endless result must not leave a task behind for every piece.
        if !P::CLOSES && nth + 1 == piece.gaps.len() && piece.before(nth + 1).is_empty() {
            self.pieces.release(piece);
        } else {
            self.open_pieces.push((piece, nth));
            self.tasks.push(Task::AfterGap(depth));
        }
        self.schedule(1, inside);
    }
}
