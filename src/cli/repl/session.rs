//! What the REPL does with a line.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use clap::ValueEnum;

use super::completion::Completions;
use super::definitions::Definitions;
use super::keyboard::Keyboard;
use crate::cli::args::Input;
use crate::cli::{execute, write_stdout};
use crate::error::{Error, Result, printable};
use crate::language::Statement;
use crate::print::{Infix, Printer};
use crate::syntax::oiseau::Macros;
use crate::syntax::{Text, decode, is_name_character, lazybird};
use crate::term::{Family, Term};
use crate::{Format, Language, RunOptions, Source};

pub const COMMANDS: [(&str, &str); 7] = [
    (":help", "this text"),
    (":birds", "the table of the language's combinators"),
    (":defs", "the names defined so far"),
    (
        ":lang",
        "L: switch to birb, birb0, lambda, blc, lazybird or oiseau",
    ),
    (
        ":format",
        "F: print as birb, debruijn, lambda, blc, value, size, shared or default",
    ),
    (":load", "FILE: run a file, and keep its definitions"),
    (":quit", "leave; so does Ctrl-D"),
];

const HELP: &str =
    "Type a term to reduce it, or `name = term` to define it. `it` is the last result.
In Birb a name counts as one bird. Lazy Bird writes a name as {name}, and Oiseau as [name].
:owl: stands for 🦉, and Tab completes it. Ctrl-C stops a reduction.
";
const LAST_RESULT: &str = "it";
/// A longer result is not kept; `it` is then the term that it came from.
const MAX_KEPT_BYTES: usize = 1 << 18;

pub struct Session {
    pub language: Language,
    pub has_ended: bool,
    options: RunOptions,
    definitions: Definitions,
    /// Lazy Bird's definitions, which can have effects.
    lazy_terms: BTreeMap<String, Term>,
    macros: Macros,
}

fn typed(language: Language) -> Result<Language> {
    if language == Language::Blc8 {
        Err(Error::usage(
            "packed BLC cannot be typed; use :load on a .blc8 file",
        ))
    } else {
        Ok(language)
    }
}

fn choice<T: ValueEnum>(word: &str, what: &str) -> Result<T> {
    T::from_str(word, true).map_err(|_| {
        Error::usage(format!(
            "`{}` is not a {what}; :help lists them",
            printable(word)
        ))
    })
}

/// The name that a line defines, and the line with everything but the value blanked out.
fn definition(line: &str) -> Option<(&str, String)> {
    let (left, value) = line.split_once('=')?;
    let name = left.trim();
    let is_name = name.chars().all(is_name_character) && !name.chars().all(|c| c.is_ascii_digit());
    (is_name && name != "let" && name != "in")
        .then(|| (name, " ".repeat(left.chars().count() + 1) + value))
}

impl Session {
    pub fn new(language: Language, options: RunOptions) -> Result<Self> {
        Ok(Self {
            language: typed(language)?,
            has_ended: false,
            options,
            definitions: Definitions::default(),
            lazy_terms: BTreeMap::new(),
            macros: Macros::remembering(LAST_RESULT),
        })
    }

    pub fn completions(&self) -> Completions {
        Completions {
            birds: self.language.birds(),
            names: self.names(),
        }
    }

    fn names(&self) -> Vec<String> {
        match self.language {
            Language::Oiseau => self.macros.names(),
            Language::LazyBird => self.lazy_terms.keys().cloned().collect(),
            _ => self.definitions.0.keys().cloned().collect(),
        }
    }

    pub fn line(&mut self, line: &str, number: usize) -> Result<()> {
        let mut line = line.to_owned();
        if self.language.is_pure() {
            for bird in self.language.birds().members() {
                line = line.replace(&bird.shortcode(), &bird.glyph().to_string());
            }
        }
        match line.trim().split_once(' ').unwrap_or((line.trim(), "")) {
            (command, argument) if command.starts_with(':') => {
                self.command(command, argument.trim())
            }
            _ => self.statement(&line, number, self.language),
        }
    }

    fn command(&mut self, command: &str, argument: &str) -> Result<()> {
        match command {
            ":help" | ":h" | ":?" => {
                let rows: String = COMMANDS
                    .iter()
                    .map(|(name, what)| format!("  {name:8} {what}\n"))
                    .collect();
                write_stdout((HELP.to_owned() + &rows).as_bytes())?;
            }
            ":birds" => self.list_birds()?,
            ":defs" => write_stdout(
                self.names()
                    .iter()
                    .map(|name| printable(name) + "\n")
                    .collect::<String>()
                    .as_bytes(),
            )?,
            ":lang" => self.language = typed(choice(argument, "language")?)?,
            ":format" if argument == "default" => self.options.format = None,
            ":format" => self.options.format = Some(choice::<Format>(argument, "format")?),
            ":load" if !argument.is_empty() => self.load(Path::new(argument))?,
            ":load" => return Err(Error::usage(":load needs a file")),
            ":quit" | ":q" => self.has_ended = true,
            _ => {
                return Err(Error::usage(format!(
                    "unknown command `{}`; :help lists them",
                    printable(command)
                )));
            }
        }
        Ok(())
    }

    fn list_birds(&self) -> Result<()> {
        let family = if self.language == Language::LazyBird {
            Family::LazyBird
        } else {
            self.language.birds()
        };
        family.members().try_for_each(|bird| {
            let name = if family == Family::LazyBird {
                bird.name().to_owned()
            } else {
                bird.shortcode()
            };
            let definition = Infix::lambda(&[]).text(bird.definition().iter().copied())?;
            write_stdout(format!("{}  {name:17} {definition}\n", bird.glyph()).as_bytes())
        })
    }

    fn statement(&mut self, line: &str, number: usize, language: Language) -> Result<()> {
        if line.trim().is_empty() || (language.is_pure() && line.trim_start().starts_with("--")) {
            return Ok(());
        }
        let (name, value) =
            definition(line).map_or((None, line.to_owned()), |(name, value)| (Some(name), value));
        match language {
            Language::Oiseau => self.oiseau(&Text::on_line(line, number)),
            Language::LazyBird => self.lazy_bird(name, &Text::on_line(&value, number)),
            _ => {
                // A binding copied out of a `let` still has its semicolon.
                let value = value
                    .trim_end()
                    .strip_suffix(';')
                    .filter(|_| name.is_some())
                    .unwrap_or(&value);
                let term = self.pure_term(name, &Text::on_line(value, number), language)?;
                match name {
                    Some(name) => drop(self.definitions.0.insert(name.to_owned(), term)),
                    None => self.reduce(term)?,
                }
                Ok(())
            }
        }
    }

    /// As in a `let`, a definition in lambda text is recursive if it mentions its own name.
    fn pure_term(&self, name: Option<&str>, text: &Text, language: Language) -> Result<Term> {
        // Parsed as typed first, so that a mistake is shown in the user's own text.
        let term = self.definitions.term(text, language)?;
        match name.filter(|_| language == Language::Lambda) {
            Some(name) => self.definitions.term(
                &format!("let {name} = ({}\n) in {name}", text.as_str())
                    .as_str()
                    .into(),
                language,
            ),
            None => Ok(term),
        }
    }

    fn reduce(&mut self, term: Term) -> Result<()> {
        let language = if self.language.is_pure() {
            self.language
        } else {
            Language::Lambda
        };
        let result = execute::small_normal_form(
            &Source::pure(language, term.clone()),
            &self.options,
            MAX_KEPT_BYTES,
        )?
        .unwrap_or(term);
        self.run(&Source::pure(language, result.clone()))?;
        self.definitions.0.insert(LAST_RESULT.to_owned(), result);
        Ok(())
    }

    fn run(&self, source: &Source) -> Result<()> {
        execute::on_terminal(
            &execute::compile_within(source, self.options.max_memory)?,
            &self.options,
            &mut io::empty(),
        )
        .0
        .map(drop)
    }

    fn oiseau(&mut self, text: &Text) -> Result<()> {
        let source = self.macros.parse(text)?;
        self.run(&source)
    }

    fn lazy_bird(&mut self, name: Option<&str>, text: &Text) -> Result<()> {
        let source = lazybird::parse(text, Some(&self.lazy_terms))?;
        if let Some(name) = name {
            self.define_lazy(name, source);
            return Ok(());
        }
        let options = RunOptions {
            format: None,
            show_result: true,
            ..self.options.clone()
        };
        let program = execute::compile_within(&source, options.max_memory)?;
        let mut output = LineEnding::default();
        let mut keyboard = Keyboard::new(options.timeout);
        let result = crate::run(&program, &options, &mut keyboard, &mut output);
        write_stdout(if output.is_mid_line { b"\n" } else { b"" })?;
        keyboard.outcome?;
        let Some(term) = result?.final_term else {
            return Ok(());
        };
        write_stdout(format!("=> {}\n", printable(&term)).as_bytes())?;
        self.define_lazy(LAST_RESULT, lazybird::parse(&term.as_str().into(), None)?);
        Ok(())
    }

    fn define_lazy(&mut self, name: &str, mut source: Source) {
        if let Some(Statement::Rewrite(term)) = source.statements.pop() {
            self.lazy_terms.insert(name.to_owned(), term);
        }
    }

    /// A file that starts with a definition is a list of lines. Any other is one program.
    fn load(&mut self, path: &Path) -> Result<()> {
        let input = Input::file(path, None);
        let (bytes, language) = input.read(self.language)?;
        let text = decode(&bytes);
        let first = text
            .as_str()
            .lines()
            .find(|line| !line.trim().is_empty() && !line.trim_start().starts_with("--"));
        let result = match language {
            Language::Oiseau => self.oiseau(&text),
            _ if language != Language::Blc8 && first.and_then(definition).is_some() => text
                .as_str()
                .lines()
                .zip(1..)
                .try_for_each(|(line, number)| self.statement(line, number, language)),
            Language::LazyBird => self.lazy_bird(None, &text),
            _ => {
                let source = input.parse_bytes(&bytes, language)?;
                let names = source.outer_names.clone();
                let term = self.definitions.substitute(&source.into_term(":load")?)?;
                self.definitions.import(&term, &names);
                self.reduce(term)
            }
        };
        result.map_err(|error| input.name_in(error))
    }
}

/// Standard output, and whether what was written to it ends in the middle of a line.
#[derive(Default)]
struct LineEnding {
    is_mid_line: bool,
}

impl io::Write for LineEnding {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.is_mid_line = bytes.last().map_or(self.is_mid_line, |last| *last != b'\n');
        io::stdout().write_all(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}
