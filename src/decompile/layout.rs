//! Breaks text into indented lines, in the manner of Derek Oppen's pretty-printer.
//!
//! The text comes as a list of [`Piece`]s, which form nested groups. A line ends at a gap if what follows, up
//! to the next gap of the same group, does not fit on it.

use std::borrow::Cow;

use unicode_width::UnicodeWidthStr;

use super::tuning::{MAX_INDENT, WIDTH};
use crate::budget;
use crate::error::Result;

#[derive(Clone)]
pub enum Piece {
    Text(Cow<'static, str>),
    /// Starts a group. Its further lines are indented by this many columns more than the line where it starts.
    Open(usize),
    Close,
    /// A place where a line may end. If it does not, this text is written.
    Gap(&'static str),
    /// A space, at which the line ends unless the whole group fits on one line.
    Line,
}

impl Piece {
    fn width(&self) -> usize {
        match self {
            Self::Text(text) => columns(text),
            Self::Gap(text) => text.len(),
            Self::Line => 1,
            Self::Open(_) | Self::Close => 0,
        }
    }
}

pub fn columns(text: &str) -> usize {
    text.width().max(text.chars().count())
}

/// For each gap and each start of a group, the width of what must fit after it, if no line ends inside: up to
/// the next gap that is not in an inner group.
fn reaches(pieces: &[Piece]) -> Vec<usize> {
    let (mut reaches, mut rest) = (vec![0; pieces.len()], 0);
    // For each group around the piece, the width from the group's next gap to the end of all pieces.
    let mut after_gap = vec![0];
    for (at, piece) in pieces.iter().enumerate().rev() {
        rest += piece.width();
        match piece {
            Piece::Close => after_gap.push(after_gap[after_gap.len() - 1]),
            Piece::Open(_) => drop(after_gap.pop()),
            _ => {}
        }
        let next = after_gap.last_mut().expect("the groups are balanced");
        reaches[at] = rest - *next;
        if let Piece::Gap(_) | Piece::Line = piece {
            *next = rest;
        }
    }
    reaches
}

struct Group {
    indent: usize,
    fits: bool,
    /// The number of the line on which the group's latest item started.
    item_line: usize,
}

/// Appends `pieces`, which must form one group, to `text`, starting on a fresh line.
pub fn lay_out(pieces: &[Piece], text: &mut String) -> Result<()> {
    let (mut line, mut column, mut line_indent) = (0, 0, 0);
    let mut groups: Vec<Group> = Vec::new();
    for (piece, reach) in pieces.iter().zip(reaches(pieces)) {
        budget::tick()?;
        let (fits, indent) = (
            column + reach <= WIDTH,
            groups.last().map_or(0, |group| group.indent),
        );
        let (written, ends_line) = match (piece, groups.last()) {
            (Piece::Open(offset), _) => {
                let indent = (line_indent + offset).max(indent).min(MAX_INDENT);
                groups.push(Group {
                    indent,
                    fits,
                    item_line: line,
                });
                continue;
            }
            // Text has no gap in a long row of closing brackets, so a line may have to end before it.
            (Piece::Text(text), _) => (&**text, column + piece.width() > WIDTH && column > indent),
            (Piece::Gap(gap), Some(group)) => (*gap, !fits || group.item_line < line),
            (Piece::Line, Some(group)) => (" ", !group.fits),
            _ => {
                groups.pop();
                continue;
            }
        };
        if ends_line {
            text.truncate(text.trim_end_matches(' ').len());
            text.push('\n');
            text.extend(std::iter::repeat_n(' ', indent));
            (line, column, line_indent) = (line + 1, indent, indent);
        }
        let is_gap = !matches!(piece, Piece::Text(_));
        if let Some(group) = groups.last_mut().filter(|_| is_gap) {
            group.item_line = line;
        }
        if !(is_gap && ends_line) {
            text.push_str(written);
            column += piece.width();
        }
    }
    text.push('\n');
    Ok(())
}
