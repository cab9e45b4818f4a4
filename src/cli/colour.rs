//! Colour, for a terminal whose user has not turned it off.

use std::env::var_os;

use console::Term;

#[derive(Clone, Copy)]
pub enum Colour {
    Error = 31,
    Warning = 33,
    Redex = 36,
}

/// The same rules as for clap's own messages: `NO_COLOR` comes first, then `CLICOLOR_FORCE`, then `CLICOLOR`.
fn wants_colour(stream: fn() -> Term) -> bool {
    let is_set = |name: &str| var_os(name).is_some_and(|value| !value.is_empty());
    let is_wanted = match var_os("CLICOLOR") {
        Some(value) => value != "0",
        None => var_os("TERM").is_none_or(|terminal| terminal != "dumb"),
    };
    // On Windows, asking switches escape codes on, which fails in a console that is too old for them.
    let is_possible =
        || stream().is_term() && (!cfg!(windows) || stream().features().colors_supported());
    !is_set("NO_COLOR") && (is_set("CLICOLOR_FORCE") || is_wanted && is_possible())
}

/// `text` as it should be written to the stream.
pub fn paint(text: &str, colour: Colour, stream: fn() -> Term) -> String {
    if !wants_colour(stream) {
        return text.to_owned();
    }
    format!("\x1b[1;{}m{text}\x1b[0m", colour as u8)
}
