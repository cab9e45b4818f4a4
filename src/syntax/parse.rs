//! Choosing the parser for a language.

use std::path::Path;

use super::lambda::Surroundings;
use super::{Source, Text, birb, blc, debruijn, decode, lambda, lazybird, oiseau, ski};
use crate::error::{Error, Result};
use crate::language::Language;
use crate::limits;

/// Parses the contents of a source file.
///
/// Text may be UTF-8 or UTF-16, with or without a byte-order mark. Errors name the line and column.
/// It reads no files, so lambda text can import only the bundled module `std`.
pub fn parse(bytes: &[u8], language: Language) -> Result<Source> {
    parse_amid(bytes, language, Surroundings::default())
}

/// Like [`parse()`], but lambda text can also import the `.lam` and `.birb` files in `folder`.
pub fn parse_in(bytes: &[u8], language: Language, folder: impl AsRef<Path>) -> Result<Source> {
    let folder = Some(folder.as_ref());
    parse_amid(
        bytes,
        language,
        Surroundings {
            folder,
            ..Surroundings::default()
        },
    )
}

/// Like [`parse()`], with `around` giving the context of lambda text, such as the folder of its modules.
pub(crate) fn parse_amid(bytes: &[u8], language: Language, around: Surroundings) -> Result<Source> {
    if bytes.len() > limits::SOURCE_BYTES {
        let limit = limits::SOURCE_BYTES >> 20;
        return Err(Error::input(format!(
            "larger than the limit of {limit} MiB"
        )));
    }
    if language == Language::Blc8 {
        blc::parse_packed(bytes)
    } else if language.is_lambda_text() {
        lambda::parse(&decode(bytes), language, around)
    } else {
        parse_text(&decode(bytes), language)
    }
}

pub(crate) fn parse_text(text: &Text, language: Language) -> Result<Source> {
    match language {
        Language::Birb | Language::Birb0 => birb::parse(text, language.family()),
        Language::Lambda | Language::Textbook => {
            lambda::parse(text, language, Surroundings::default())
        }
        Language::DeBruijn | Language::DeBruijn1 => debruijn::parse(text, language),
        Language::Ski | Language::LazyK => ski::parse(text, language),
        Language::Blc | Language::Blc8 => blc::parse_text(text),
        Language::LazyBird => lazybird::parse(text, None),
        Language::Oiseau => oiseau::OiseauMacros::default().parse(text),
    }
}
