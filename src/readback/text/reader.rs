//! The reader that prints a normal form while it is being computed.
//!
//! It passes each token to the printer as soon as the walk finds it. Three shortcuts make large results
//! faster:
//!
//! - A subterm that has been printed before is copied from [`Repeats`].
//! - A context is copied from [`Pieces`]. Its saved text is a *piece*, with *gaps* where its holes are
//!   printed.
//! - A long chain, such as `f (f (f …))`, is read and printed in batches.

use std::rc::Rc;

use super::output::{TextMeter, TextSink};
use super::pieces::{self, Pieces, TextPiece};
use super::repeats::Repeats;
use crate::error::Result;
use crate::machine::{List, Machine, ValueHead, Wish, variables};
use crate::print::{Splicer, TOKEN_BYTES};
use crate::readback::tuning::{
    LONG_STREAK, MAX_BATCH, MAX_LEAF_WIDTH, MAX_PIECE_TOKENS, TEXT_BYTES_PER_WORD,
};
use crate::readback::walk::{NormalFormReader, Outside, Parts, Walk, leaf_of};
use crate::term::{ContextId, MAX_HOLES, MIN_CONTEXT_TOKENS, Token};

/// Work that the printing reader postpones until a subterm has been printed. The `u32` is the depth of the
/// recorded subterm or of the context.
#[derive(Clone, Copy)]
enum PendingText {
    /// A repeated subterm has ended, so stop recording its text in `Repeats`.
    EndRecording(u32),
    /// The term in a context's hole has been printed, so go on copying that context's saved text, which is
    /// the last of `open_pieces`.
    AfterGap(u32),
}

struct TextReader<'a, P> {
    printer: &'a mut P,
    meter: TextMeter,
    repeats: Repeats,
    pieces: Pieces,
    /// The saved texts of the contexts that are partly printed, innermost last. Each comes with the index of
    /// the gap that is being printed.
    open_pieces: List<(Rc<TextPiece>, usize)>,
    /// The bound variable that was printed last, as the depth of its lambda, and how many times in a row it
    /// has been called again with one argument, as `f` is in `f (f (f …))`.
    streak: (u32, usize),
}

/// Prints the normal form of the top of the value stack to `output`, in the notation of `printer`.
pub fn print_normal_form<O: TextSink, P: Splicer>(
    machine: &mut Machine,
    output: &mut O,
    printer: &mut P,
) -> Result<()> {
    if printer.allows_holes() {
        machine.wish(Wish::Calls);
    }
    let mut reader = TextReader {
        printer,
        meter: TextMeter::new(machine),
        repeats: Repeats::new(machine.account()),
        pieces: Pieces::new(machine.account()),
        open_pieces: List::new(machine.account()),
        streak: (0, 0),
    };
    let result = Walk::new(machine, output, true).run(&mut reader, 0);
    output.buffer().extend_from_slice(reader.repeats.abandon());
    result
}

impl<O: TextSink, P: Splicer> NormalFormReader<O> for TextReader<'_, P> {
    /// The number of lambdas around the value.
    type Place = u32;
    type Note = PendingText;

    #[inline(always)]
    fn open(&mut self, walk: &mut Walk<O, Self>, depth: u32) -> Result<Parts<u32>> {
        match walk.outside(depth)? {
            Outside::Call(leaf, arguments) => {
                self.put(walk, Token::App, arguments)?;
                self.put(walk, leaf, 1)?;
                if let Token::Var(index) = leaf {
                    self.repeats.mention(depth - 1 - index);
                    self.follow_streak(walk, index, depth, arguments)?;
                }
                Ok(Parts::Arguments(arguments, depth))
            }
            // Print the lambdas before evaluating the body, so that they appear even if that evaluation never
            // ends.
            Outside::Lambdas(variables) => {
                self.put(walk, Token::Lam, variables.len())?;
                Ok(Parts::Body(variables.clone(), variables.end))
            }
            Outside::Context(id, arguments) => self.context(walk, id, arguments, depth),
        }
    }

    fn may_recall(&self, shape: Option<ValueHead>) -> bool {
        !matches!(shape, Some(ValueHead::Variable(_) | ValueHead::Free(_)))
    }

    fn recall(&mut self, walk: &mut Walk<O, Self>, depth: u32) -> Result<bool> {
        let value = walk.take_fingerprint();
        let Some(extent) = self.repeats.extent(value, depth, walk.waiting())? else {
            return Ok(false);
        };
        let (printer, out) = self.output(walk);
        let place = printer.settle(out);
        let is_same_anywhere = extent.is_closed() && !P::NAMES_VARIABLES;
        let key = (value, place, if is_same_anywhere { 0 } else { depth });
        let Some(text) = self.repeats.text_of(&key) else {
            self.repeats.begin_recording(key)?;
            self.printer.fence(place, depth);
            return walk
                .afterwards(PendingText::EndRecording(depth))
                .map(|()| false);
        };
        walk.machine.discard();
        walk.machine.step(walk.host)?;
        self.make_room(walk, text.len().max(TOKEN_BYTES * extent.tokens as usize))?;
        walk.reward(extent.tokens);
        self.repeats.count(extent.tokens);
        self.repeats.mention(extent.outermost);
        if self.repeats.is_recording() {
            self.repeats.text.extend_from_within(text);
        } else {
            walk.host
                .buffer()
                .extend_from_slice(&self.repeats.text[text]);
        }
        let (printer, out) = self.output(walk);
        printer.skip_term(out);
        Ok(true)
    }

    fn resume(&mut self, walk: &mut Walk<O, Self>, note: PendingText) -> Result<()> {
        match note {
            PendingText::EndRecording(depth) => {
                walk.host
                    .buffer()
                    .extend_from_slice(self.repeats.end_recording());
                self.printer.unfence(depth);
                let (printer, out) = self.output(walk);
                printer.skip_term(out);
                Ok(())
            }
            PendingText::AfterGap(depth) => {
                let (piece, gap) = self.open_pieces.pop().expect("the note has its piece");
                // Keep the printer's variables in scope down to the depth of the context's next hole.
                // Dropping them after every hole and naming them again would take quadratic time in a context
                // with many deep holes.
                let next_depth = piece.gaps.get(gap + 1).map_or(0, |next| next.depth);
                self.printer.unfence(depth.saturating_add(next_depth));
                self.copy_piece(walk, piece, gap + 1, depth)
            }
        }
    }

    #[inline(always)]
    fn after_task(&mut self, waiting: usize) {
        self.repeats.settle(waiting);
    }
}

impl<P: Splicer> TextReader<'_, P> {
    /// Returns the printer and the buffer that it should write to: `repeats.text` while a repeated subterm is
    /// being recorded, and otherwise the output.
    #[inline(always)]
    fn output<'o, O: TextSink>(
        &'o mut self,
        walk: &'o mut Walk<O, Self>,
    ) -> (&'o mut P, &'o mut Vec<u8>) {
        if self.repeats.is_recording() {
            (self.printer, &mut self.repeats.text)
        } else {
            (self.printer, walk.host.buffer())
        }
    }

    /// Charges for `bytes` bytes of text. Call it before writing them.
    #[inline(always)]
    fn make_room<O: TextSink>(&mut self, walk: &mut Walk<O, Self>, bytes: usize) -> Result<()> {
        if self.meter.take(bytes) {
            Ok(())
        } else {
            self.renew_room(walk)
        }
    }

    #[cold]
    fn renew_room<O: TextSink>(&mut self, walk: &mut Walk<O, Self>) -> Result<()> {
        if self.repeats.is_overfull() {
            walk.host.buffer().extend_from_slice(self.repeats.abandon());
        }
        // Recorded text counts twice, because all of it is copied to the output buffer when the recording
        // ends.
        let held = self.printer.bytes() + 2 * self.repeats.text.len();
        self.meter.renew(held, walk.machine, walk.host)
    }

    #[inline(always)]
    fn put<O: TextSink>(
        &mut self,
        walk: &mut Walk<O, Self>,
        token: Token,
        count: usize,
    ) -> Result<()> {
        self.repeats.count(count as u64);
        for _ in 0..count {
            self.make_room(walk, self.printer.width(token))?;
            let (printer, out) = self.output(walk);
            printer.token(token, out)?;
        }
        Ok(())
    }

    /// Counts nested calls of one variable, as in `f (f (f …))`. After `LONG_STREAK` of them, it reads and
    /// prints the following calls as one batch. `index` is the de Bruijn index of the variable that was just
    /// printed.
    #[inline(always)]
    fn follow_streak<O: TextSink>(
        &mut self,
        walk: &mut Walk<O, Self>,
        index: u32,
        depth: u32,
        arguments: usize,
    ) -> Result<()> {
        let (level, (last_level, length)) = (depth - 1 - index, self.streak);
        let goes_on = arguments == 1 && level == last_level;
        self.streak = (level, if goes_on { length + 1 } else { 0 });
        if self.streak.1 < LONG_STREAK || index as usize > MAX_LEAF_WIDTH {
            return Ok(());
        }
        let (leaf, most, mut calls) = (Token::Var(index), length.min(MAX_BATCH), 0);
        let result = walk
            .machine
            .unwind_calls(level, most, &mut calls, walk.host);
        self.streak.1 = if calls == 0 { 0 } else { length + calls };
        self.repeats.count(2 * calls as u64);
        // Print the calls that were read even if `result` is an error, such as a limit. They can be charged
        // after they are written, because a batch is only about as long as one slice of the `TextMeter`.
        let (printer, out) = self.output(walk);
        printer.calls(leaf, calls, out).and(result)?;
        self.make_room(walk, calls * (TOKEN_BYTES + self.printer.width(leaf)))
    }

    /// Prints the context `id` from its saved text, or else expands it into smaller contexts to be read
    /// again. The context is on top of the value stack, with `arguments` values under it, of which the first
    /// fill its holes.
    fn context<O: TextSink>(
        &mut self,
        walk: &mut Walk<O, Self>,
        id: ContextId,
        arguments: usize,
        depth: u32,
    ) -> Result<Parts<u32>> {
        let holes = walk.machine.contexts().get(id).holes();
        self.put(walk, Token::App, arguments - holes)?;
        walk.read_later(arguments - holes, depth)?;
        let Some(piece) = self.piece(walk, id, depth)? else {
            walk.machine.expand_context(id, walk.host)?;
            return Ok(Parts::Same(depth));
        };
        walk.machine.discard();
        walk.machine
            .rearrange(holes, piece.gaps.iter().rev().map(|gap| gap.hole))?;
        self.repeats.count(piece.tokens);
        // Take fuel for `TOKEN_BYTES` bytes per token, however short the text is. `copy_piece` charges for
        // the text's real length, so this adds the difference.
        walk.machine.owe(
            (TOKEN_BYTES * piece.tokens as usize).saturating_sub(piece.text.len())
                / TEXT_BYTES_PER_WORD,
        );
        self.copy_piece(walk, piece, 0, depth).map(|()| Parts::None)
    }

    /// Finds or makes the saved text for the context `id`, which is on top of the value stack. Returns `None`
    /// if the context should be expanded instead: it is too short or too long, or saving its text does not
    /// pay or fit.
    fn piece<O: TextSink>(
        &mut self,
        walk: &mut Walk<O, Self>,
        id: ContextId,
        depth: u32,
    ) -> Result<Option<Rc<TextPiece>>> {
        let context = walk.machine.contexts().get(id);
        if !(MIN_CONTEXT_TOKENS..=MAX_PIECE_TOKENS).contains(&context.length()) {
            return Ok(None);
        }
        let mut leaves = [None; MAX_HOLES];
        for (hole, leaf) in leaves.iter_mut().enumerate().take(context.holes()) {
            *leaf = self.lone_variable(walk.machine.peek(1 + hole), depth);
        }
        let (printer, out) = self.output(walk);
        let key = pieces::PieceKey {
            context: id,
            place: printer.settle(out),
            depth: if P::NAMES_VARIABLES { depth } else { 0 },
            leaves,
        };
        match self.pieces.find(&key) {
            None if self.pieces.are_worth_making(self.repeats.tokens()) => {
                self.pieces
                    .make(key, depth, walk.machine.contexts(), self.printer)
            }
            known => Ok(known),
        }
    }

    /// If `filler`, the value in a context's hole, is a variable with a short enough index or name, returns
    /// its token, so that it can be printed into the context's saved text.
    fn lone_variable(&mut self, filler: Option<ValueHead>, depth: u32) -> Option<Token> {
        if let ValueHead::Variable(level) = filler? {
            self.repeats.mention(level);
        }
        leaf_of(filler?, depth).filter(|leaf| match *leaf {
            Token::Var(index) => index as usize <= MAX_LEAF_WIDTH,
            _ => self.printer.width(*leaf) <= TOKEN_BYTES + MAX_LEAF_WIDTH,
        })
    }

    /// `piece` is a context's saved text, with a gap at each hole. This copies the text before gap number
    /// `nth`, and schedules the term for that gap. If there is no such gap, it copies the text after the last
    /// one.
    fn copy_piece<O: TextSink>(
        &mut self,
        walk: &mut Walk<O, Self>,
        piece: Rc<TextPiece>,
        nth: usize,
        depth: u32,
    ) -> Result<()> {
        let text = &piece.text[piece.before(nth)];
        self.make_room(walk, text.len())?;
        let (printer, out) = self.output(walk);
        out.extend_from_slice(text);
        let Some(gap) = piece.gaps.get(nth) else {
            printer.skip_term(out);
            self.pieces.release(piece);
            return Ok(());
        };
        let inside = variables(depth, gap.depth)?.end;
        printer.fence(gap.place, inside);
        // If no text follows the context's last hole, finish the context now, as in a tail call. Otherwise an
        // endless result would leave one waiting task for every context, and run out of memory.
        if !P::CLOSES && nth + 1 == piece.gaps.len() && piece.before(nth + 1).is_empty() {
            self.pieces.release(piece);
        } else {
            self.open_pieces.push((piece, nth))?;
            walk.afterwards(PendingText::AfterGap(depth))?;
        }
        walk.schedule(self, 1, inside)
    }
}
