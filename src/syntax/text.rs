//! Decoded source text, and messages that point into it.

use std::borrow::Cow;

use unicode_width::UnicodeWidthStr;

use crate::error::{Error, Result, printable};
use crate::limits;
use crate::message::{Message, Position};

/// How many characters an excerpt shows on each side of a mistake. A whole line could be megabytes long.
const CONTEXT: usize = 30;

pub struct Text<'a> {
    pub(super) content: Cow<'a, str>,
    /// Whether decoding replaced invalid bytes by U+FFFD.
    pub(super) lossy: bool,
    pub(super) first_line: usize,
}

impl<'a> From<&'a str> for Text<'a> {
    fn from(content: &'a str) -> Self {
        Self::on_line(content, 1)
    }
}

impl<'a> Text<'a> {
    /// Makes a text whose lines are numbered from `first_line`, for a piece of a longer input such as a REPL
    /// session.
    pub fn on_line(content: &'a str, first_line: usize) -> Self {
        Self {
            content: content.into(),
            lossy: false,
            first_line,
        }
    }

    /// Makes a text with the given `content`, and with the same first line number as `self`.
    pub fn with_content(&self, content: String) -> Self {
        Self {
            content: content.into(),
            ..*self
        }
    }

    pub fn as_str(&self) -> &str {
        &self.content
    }

    /// Adds to `message` the line and column of the byte at `offset`, and an excerpt with a `^` under that
    /// place.
    pub fn locate(&self, offset: usize, message: impl Into<Message>) -> Message {
        let (before, after) = self.content.split_at(offset);
        let line = before.bytes().filter(|byte| *byte == b'\n').count() + self.first_line;
        let before = before.rsplit('\n').next().unwrap_or_default();
        let column = before.chars().count() + 1;
        let skipped = column.saturating_sub(CONTEXT + 1);
        let mut rest_of_line = after.chars().take_while(|c| *c != '\n');
        let lead: String = ((skipped > 0).then_some('…').into_iter())
            .chain(before.chars().skip(skipped))
            .collect();
        let mut rest: String = rest_of_line.by_ref().take(CONTEXT).collect();
        rest.extend(rest_of_line.any(|c| !c.is_whitespace()).then_some('…'));
        let (lead, rest) = (printable(&lead), printable(&rest));
        let indent = " ".repeat(lead.width());
        let excerpt = format!("  {lead}{rest}\n  {indent}^");
        message.into().at(Position { line, column }, Some(excerpt))
    }

    pub(super) fn error(&self, offset: usize, message: impl Into<Message>) -> Error {
        Error::input(self.locate(offset, message))
    }

    /// The error "expected `expected`, found …", about the character at `offset`.
    pub(super) fn unexpected(&self, offset: usize, expected: &str) -> Error {
        self.error(offset, self.mismatch(offset, expected))
    }

    pub(super) fn unexpected_with_hint(
        &self,
        offset: usize,
        expected: &str,
        hint: impl Into<Message>,
    ) -> Error {
        self.error(
            offset,
            hint.into().after(&(self.mismatch(offset, expected) + "; ")),
        )
    }

    fn mismatch(&self, offset: usize, expected: &str) -> String {
        let found = match self.content[offset..].chars().next() {
            None => "the end of the text".to_owned(),
            Some('\n') => "the end of the line".to_owned(),
            Some(char::REPLACEMENT_CHARACTER) if self.lossy => {
                "bytes that are not UTF-8".to_owned()
            }
            Some(found) if let Some(straight) = straight_quote(found) => {
                format!("the curly quote `{found}`; type the straight quote `{straight}` instead")
            }
            Some(found) if found.is_ascii_graphic() => format!("`{found}`"),
            Some(found) => format!(
                "`{}` (U+{:04X})",
                printable(&found.to_string()),
                found as u32
            ),
        };
        format!("expected {expected}, found {found}")
    }

    /// Fails if the string `literal`, which starts at `offset`, had invalid bytes that decoding replaced by
    /// U+FFFD. The program would otherwise print something other than what its file contains.
    pub(super) fn check_intact(&self, offset: usize, literal: &str) -> Result<()> {
        match literal.find(char::REPLACEMENT_CHARACTER) {
            Some(at) if self.lossy => Err(self.unexpected(offset + at, "text to print")),
            _ => Ok(()),
        }
    }

    /// The value of the numeral literal `digits`, which starts at `offset`.
    pub(super) fn numeral(&self, offset: usize, digits: &str) -> Result<u32> {
        let limit = limits::NUMERAL;
        digits
            .parse()
            .ok()
            .filter(|value| *value <= limit)
            .ok_or_else(|| {
                let advice = "build it by multiplication instead";
                self.error(
                    offset,
                    format!("this numeral is over the limit of {limit}; {advice}"),
                )
            })
    }
}

/// If `symbol` is a quotation mark that phones and word processors put in, returns the one that was typed.
pub(super) fn straight_quote(symbol: char) -> Option<char> {
    match symbol {
        '“' | '”' | '„' | '«' | '»' => Some('"'),
        '‘' | '’' | '‚' => Some('\''),
        _ => None,
    }
}
