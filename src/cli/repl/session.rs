//! What the REPL does with an entry, which is one line or several.

use std::collections::BTreeMap;
use std::path::Path;

use clap::ValueEnum;

use super::completion::Completions;
use super::definitions::Definitions;
use super::keyboard::Keyboard;
use super::lines::{self, Joiner};
use super::{help, results};
use crate::cli::args::Input;
use crate::cli::{execute, explore, input, write_stdout};
use crate::error::{Error, Result, printable};
use crate::language::Statement;
use crate::print::backtick;
use crate::syntax::oiseau::Macros;
use crate::syntax::{Text, decode, lazybird};
use crate::term::Term;
use crate::{Format, Language, RunOptions, Source};

const LAST_RESULT: &str = "it";
/// A longer result is not kept; `it` is then the term that it came from.
const MAX_KEPT_BYTES: usize = 1 << 18;
const TRACE_STEPS: u64 = 100;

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
            lazy_terms: BTreeMap::new(),
            macros: Macros::remembering(LAST_RESULT),
        })
    }

    pub fn completions(&self) -> Completions {
        Completions {
            language: self.language,
            names: self.names(),
        }
    }

    fn names(&self) -> Vec<String> {
        match self.language {
            Language::Oiseau => self.macros.names(),
            Language::LazyBird => self.lazy_terms.keys().cloned().collect(),
            _ => self.definitions.names(),
        }
    }

    /// `number` is that of the entry's first line.
    pub fn entry(&mut self, entry: &str, number: usize) -> Result<()> {
        let mut entry = entry.to_owned();
        for bird in self
            .language
            .birds()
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
            ":defs" => write_stdout(self.listing().as_bytes())?,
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

    fn listing(&self) -> String {
        let definitions: Vec<(String, String)> = match self.language {
            Language::Oiseau => self.macros.listing(),
            Language::LazyBird => self
                .lazy_terms
                .iter()
                .map(|(name, term)| (name.clone(), backtick(term)))
                .collect(),
            _ => self.definitions.listing(),
        };
        const MAX_SHOWN: usize = 200;
        let row = |(name, body): &(String, String)| {
            let body = body.split_whitespace().collect::<Vec<&str>>().join(" ");
            let cut = if body.chars().count() > MAX_SHOWN {
                "…"
            } else {
                ""
            };
            printable(&format!(
                "{name} = {}{cut}",
                body.chars().take(MAX_SHOWN).collect::<String>()
            )) + "\n"
        };
        definitions.iter().map(row).collect()
    }

    /// The commands that take a term, which is `it` if there is no `text`.
    fn inspect(&mut self, command: &str, text: Option<&Text>) -> Result<()> {
        let last = || {
            self.definitions
                .get(LAST_RESULT)
                .cloned()
                .ok_or_else(|| Error::usage(format!("{command} needs a term")))
        };
        let term = text.map_or_else(last, |text| self.definitions.term(text, self.language))?;
        let source = Source::pure(self.language, term.clone());
        match command {
            ":trace" => {
                let unexpanded = text.map_or(Ok(term.into()), |text| {
                    self.definitions.unexpanded(text, self.language)
                })?;
                explore::follow(unexpanded, self.language, TRACE_STEPS)
            }
            ":draw" => explore::draw_term(term, None, false, &self.options),
            ":size" => self.run(
                &source,
                &RunOptions {
                    format: Some(Format::Size),
                    readings: Vec::new(),
                    ..self.options.clone()
                },
            ),
            ":time" => {
                let stats = execute::cost_of(&source, &self.options)?;
                self.reduce(term)?;
                write_stdout((execute::statistics(stats) + "\n").as_bytes())
            }
            _ => self.run(&source, &self.options),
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
                results::compare([left?, right?], &self.options)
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
        let normal_form = execute::small_normal_form(
            &Source::pure(language, term.clone()),
            &self.options,
            MAX_KEPT_BYTES,
        )?;
        let result = normal_form.clone().unwrap_or(term);
        let mut names = normal_form
            .as_ref()
            .map(|term| self.definitions.equal_to(term))
            .unwrap_or_default();
        names.retain(|name| *name != LAST_RESULT);
        let printed = results::print(
            &Source::pure(language, result.clone()),
            normal_form.as_ref(),
            &names,
            &self.options,
        );
        self.definitions.keep(LAST_RESULT, result, None);
        printed
    }

    fn run(&self, source: &Source, options: &RunOptions) -> Result<()> {
        let program = execute::compile_within(source, options.max_memory)?;
        execute::on_terminal(&program, options).map(drop)
    }

    fn oiseau(&mut self, text: &Text) -> Result<()> {
        let source = self.macros.parse(text).inspect(input::show_warnings)?;
        self.run(&source, &self.options)
    }

    fn lazy_bird(&mut self, name: Option<&str>, text: &Text) -> Result<()> {
        let source = lazybird::parse(text, Some(&self.lazy_terms))?;
        if let Some(name) = name {
            self.define_lazy(name, source);
            return Ok(());
        }
        let options = RunOptions {
            format: None,
            readings: Vec::new(),
            show_result: true,
            ..self.options.clone()
        };
        let program = execute::compile_within(&source, options.max_memory)?;
        let mut output = results::LineEnding::default();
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
