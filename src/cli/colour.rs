//! Colour, for a terminal whose user has not turned it off.

use std::io::IsTerminal;

#[derive(Clone, Copy)]
pub enum Colour {
    Error = 31,
    Warning = 33,
    Redex = 36,
}

/// `text` as it should be written to `stream`.
pub fn paint(text: &str, colour: Colour, stream: &impl IsTerminal) -> String {
    let is_off = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || std::env::var_os("TERM").is_some_and(|terminal| terminal == "dumb");
    if is_off || !stream.is_terminal() {
        return text.to_owned();
    }
    format!("\x1b[1;{}m{text}\x1b[0m", colour as u8)
}
