//! What the REPL does with an entry, which is one line or several.

use std::io::{self, IsTerminal};
use std::path::Path;

use clap::ValueEnum;

use super::completion::Completions;
use super::definitions::{Definitions, LAST_RESULT, Realm};
use super::lines::{self, Joiner};
use super::{effects, help, results};
use crate::cli::args::Input;
use crate::cli::output::write_stdout;
use crate::cli::{equal, execute, explore};
use crate::error::{Error, Result, printable};
use crate::syntax::{Text, decode};
use crate::{Format, Language, RunOptions, Term, Trace};

/// A larger result is not kept; `it` is then the term that it came from.
const MAX_KEPT_NODES: usize = 1 << 17;
const TRACE_STEPS: u64 = 100;

pub struct Session {
    pub language: Language,
    pub has_ended: bool,
    options: RunOptions,
    definitions: Definitions,
}

fn typed(language: Language) -> Result<Language> {
    match language {
        Language::Blc8 => Err(Error::usage(
            "packed BLC cannot be typed; use :load on a .blc8 file",
        )),
        _ => Ok(language.as_term()),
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

impl Session {
    pub fn new(language: Language, options: RunOptions) -> Result<Self> {
        Ok(Self {
            language: typed(language)?,
            has_ended: false,
            options,
            definitions: Definitions::default(),
        })
    }

    pub fn completions(&self) -> Completions {
        Completions {
            language: self.language,
            names: self.names(),
        }
    }

    fn names(&self) -> Vec<String> {
        self.definitions.names(self.language.into())
    }

    /// `number` is that of the entry's first line.
    pub fn entry(&mut self, entry: &str, number: usize) -> Result<()> {
        let mut entry = entry.to_owned();
        for bird in self
            .language
            .family()
            .members()
            .filter(|_| self.language.is_pure())
        {
            for shortcode in bird.shortcodes() {
                entry = entry.replace(&shortcode, &bird.glyph().to_string());
            }
        }
        if entry.trim_start().starts_with(':') {
            let (command, argument) = lines::command(&entry).unwrap_or((entry.trim(), ""));
            return self.command(command, argument, number);
        }
        help::check_meant_for(&entry, self.language, &self.names())?;
        self.statement(&entry, number, self.language)
    }

    fn command(&mut self, command: &str, argument: &str, number: usize) -> Result<()> {
        match command {
            ":help" | ":h" | ":?" => write_stdout(help::text().as_bytes())?,
            ":birds" => write_stdout(help::birds(self.language)?.as_bytes())?,
            ":defs" => write_stdout(self.definitions.listing(self.language.into()).as_bytes())?,
            ":lang" => self.language = typed(choice(argument, "language")?)?,
            ":format" => {
                let format = (argument != "default")
                    .then(|| choice(argument, "format"))
                    .transpose()?;
                (self.options.format, self.options.readings) = (format, Vec::new());
            }
            ":as" => {
                self.options.readings = argument
                    .split(',')
                    .map(|word| choice(word.trim(), "reading"))
                    .collect::<Result<_>>()?;
                self.options.format = Some(Format::Value);
            }
            ":trace" | ":draw" | ":size" | ":time" | ":full" => {
                if !self.language.is_pure() {
                    return Err(Error::usage(format!(
                        "{command} takes a pure language; `birb trace` also traces this one"
                    )));
                }
                self.inspect(
                    command,
                    (!argument.is_empty())
                        .then(|| Text::on_line(argument, number))
                        .as_ref(),
                )?;
            }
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

    /// The commands that take a term, which is `it` if there is no `text`.
    fn inspect(&mut self, command: &str, text: Option<&Text>) -> Result<()> {
        let last = || {
            self.definitions
                .get(Realm::Pure, LAST_RESULT)
                .cloned()
                .ok_or_else(|| Error::usage(format!("{command} needs a term")))
        };
        let term = text.map_or_else(last, |text| self.definitions.term(text, self.language))?;
        let (language, options) = (self.language, &self.options);
        match command {
            ":trace" => {
                let trace = match text {
                    Some(text) => self.definitions.trace(text, term, language)?,
                    None => Trace::new(&term.into(), language)?,
                };
                explore::follow(trace, language, TRACE_STEPS)
            }
            ":draw" => explore::draw_term(term, None, false, options),
            ":size" => write_stdout(format!("{}\n", term.measure(options)?).as_bytes()),
            ":time" => {
                let stats = results::run(&term, language, options, io::sink())?.stats;
                self.reduce(term)?;
                write_stdout((execute::statistics(stats) + "\n").as_bytes())
            }
            _ => {
                results::run(&term, language, options, io::stdout())?;
                self.definitions.keep(Realm::Pure, LAST_RESULT, term);
                Ok(())
            }
        }
    }

    fn statement(&mut self, entry: &str, number: usize, language: Language) -> Result<()> {
        if lines::is_blank(entry, language) {
            return Ok(());
        }
        let binding = lines::binding(entry, language);
        let text = Text::on_line(
            binding.as_ref().map_or(entry, |binding| &binding.value),
            number,
        );
        match (language, &binding) {
            (Language::Oiseau, _) => self.oiseau(&Text::on_line(entry, number)),
            (Language::LazyBird, _) => {
                self.lazy_bird(binding.as_ref().map(|binding| binding.name), &text)
            }
            (_, Some(binding)) => {
                self.definitions
                    .define(binding.name, &binding.parameters, &text, language)
            }
            _ if let Some(sides) = lines::comparison(entry) => {
                let [left, right] = sides.map(|side| {
                    self.definitions
                        .term(&Text::on_line(&side, number), language)
                });
                equal::print_verdict(left?.compare(&right?, &self.options)?.as_ref())
            }
            _ => self.reduce(self.definitions.term(&text, language)?),
        }
    }

    fn reduce(&mut self, term: Term) -> Result<()> {
        let language = if self.language.is_pure() {
            self.language
        } else {
            Language::Lambda
        };
        let normal_form = term.normalise_up_to(MAX_KEPT_NODES, &self.options)?;
        // Sharing is lost in a normal form that is written out.
        let shows_sharing = self.options.format == Some(Format::Shared);
        let shown = normal_form
            .as_ref()
            .filter(|_| !shows_sharing)
            .unwrap_or(&term);
        // A script that chooses a format reads exactly that.
        let is_exact = self
            .options
            .format
            .is_some_and(|format| format == Format::Size || !io::stdout().is_terminal());
        let printed = if is_exact {
            results::run(shown, language, &self.options, io::stdout()).map(drop)
        } else {
            let names =
                (normal_form.as_ref()).map_or(Vec::new(), |term| self.definitions.equal_to(term));
            results::print(shown, normal_form.as_ref(), &names, language, &self.options)
        };
        self.definitions
            .keep(Realm::Pure, LAST_RESULT, normal_form.unwrap_or(term));
        printed
    }

    fn oiseau(&mut self, text: &Text) -> Result<()> {
        effects::oiseau(text, &mut self.definitions, &self.options)
    }

    fn lazy_bird(&mut self, name: Option<&str>, text: &Text) -> Result<()> {
        effects::lazy_bird(name, text, &mut self.definitions, &self.options)
    }

    /// A file that starts with a definition is a list of entries. Any other is one program.
    pub fn load(&mut self, path: &Path) -> Result<()> {
        let input = Input::file(path, None);
        let (bytes, language) = input.read(self.language)?;
        let text = decode(&bytes);
        let first = text
            .as_str()
            .lines()
            .find(|line| !lines::is_blank(line, language));
        let result = match language {
            Language::Oiseau => self.oiseau(&text),
            _ if language != Language::Blc8
                && first
                    .and_then(|line| lines::binding(line, language))
                    .is_some() =>
            {
                let entries = Joiner::entries_of(text.as_str(), language);
                entries
                    .iter()
                    .try_for_each(|(entry, number)| self.statement(entry, *number, language))
            }
            Language::LazyBird => self.lazy_bird(None, &text),
            _ => self
                .definitions
                .load(&bytes, language)
                .and_then(|term| self.reduce(term)),
        };
        result.map_err(|error| input.name_in(error))
    }
}
