//! Colours for messages and traces. They are used only on a terminal, unless environment variables say
//! otherwise.

use std::env::var_os;

use console::Term;

#[derive(Clone, Copy)]
pub enum Colour {
    Error = 31,
    Warning = 33,
    Redex = 36,
}

/// Whether to write colours to `stream`. As for clap's own messages, the environment variable `NO_COLOR` has
/// the highest priority, then `CLICOLOR_FORCE`, then `CLICOLOR`.
fn wants_colour(stream: fn() -> Term) -> bool {
    let is_set = |name: &str| var_os(name).is_some_and(|value| !value.is_empty());
    let is_wanted = match var_os("CLICOLOR") {
        Some(value) => value != "0",
        None => var_os("TERM").is_none_or(|terminal| terminal != "dumb"),
    };
    // On Windows, `colors_supported` also enables escape codes, and returns false if the console is too old
    // for them.
    let is_possible =
        || stream().is_term() && (!cfg!(windows) || stream().features().colors_supported());
    !is_set("NO_COLOR") && (is_set("CLICOLOR_FORCE") || is_wanted && is_possible())
}

/// Wraps `text` in the escape codes for `colour`, unless `stream` should get no colours.
pub fn paint(text: &str, colour: Colour, stream: fn() -> Term) -> String {
    if !wants_colour(stream) {
        return text.to_owned();
    }
    format!("\x1b[1;{}m{text}\x1b[0m", colour as u8)
}
