//! The state of a REPL session, and the handling of each entry: a command, a definition, a comparison or a
//! term, on one line or several.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::completion::Completions;
use super::definitions::{Definitions, LAST_RESULT, Realm};
use super::linking::LinkedForm;
use super::results::Overflow;
use super::{effects, help, lines, loading, results};
use crate::cli::args::{Input, StepChoice};
use crate::cli::output::write_stdout;
use crate::cli::stdout::stdout;
use crate::cli::{equal, execute, explore};
use crate::error::{Error, ErrorKind, Result, printable};
use crate::syntax::lambda::Library;
use crate::syntax::{Text, decode};
use crate::{Format, Language, RunOptions, Term, Trace, budget};

/// The most nodes in a normal form that is stored as `it`, the last result. For a larger normal form, `it` is
/// the unreduced term.
const MAX_KEPT_NODES: usize = 1 << 18;
const TRACE_STEPS: u64 = 100;

pub struct Session {
    pub language: Language,
    pub has_ended: bool,
    options: RunOptions,
    steps: StepChoice,
    definitions: Definitions,
    last_file: Option<PathBuf>,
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
        Error::usage(match word {
            "" => format!("this needs a {what}; :help lists them"),
            _ => format!("`{}` is not a {what}; :help lists them", printable(word)),
        })
    })
}

impl Session {
    pub fn new(language: Language, options: RunOptions) -> Result<Self> {
        Ok(Self {
            language: typed(language)?,
            has_ended: false,
            options,
            steps: StepChoice::default(),
            definitions: Definitions::default(),
            last_file: None,
        })
    }

    pub fn switch_to(&mut self, language: Language) -> Result<()> {
        typed(language).map(|language| self.language = language)
    }

    pub fn completions(&self) -> Completions {
        let realm = self.language.into();
        let macros = (self.definitions.macros.bodies().keys()).filter(|_| realm == Realm::Oiseau);
        Completions {
            language: self.language,
            names: self
                .definitions
                .names(realm)
                .keys()
                .chain(macros)
                .cloned()
                .collect(),
        }
    }

    /// Carries out one `entry`. `number` is the line number of its first line, for error messages.
    pub fn entry(&mut self, entry: &str, number: usize) -> Result<()> {
        self.definitions.sweep();
        budget::restart();
        let entry = lines::with_birds(entry, self.language);
        if entry.trim_start().starts_with(':') {
            let (command, argument) = lines::command(&entry).unwrap_or((entry.trim(), ""));
            return self.command(command, argument, number);
        }
        if !self
            .definitions
            .is_defined(self.language.into(), entry.trim().trim_end_matches("()"))
        {
            help::check_meant_for(&entry, self.language)?;
        }
        self.statement(&entry, number, self.language)
    }

    fn command(&mut self, command: &str, argument: &str, number: usize) -> Result<()> {
        match command {
            ":help" | ":h" | ":?" => write_stdout(help::text().as_bytes())?,
            ":birds" => write_stdout(help::birds(self.language)?.as_bytes())?,
            ":defs" => write_stdout(self.definitions.listing(self.language.into())?.as_bytes())?,
            ":lang" => self.switch_to(choice(argument, "language")?)?,
            ":strategy" => self.steps.strategy = Some(choice(argument, "strategy")?),
            ":beta" if matches!(argument, "on" | "off") => self.steps.beta = argument == "on",
            ":beta" => return Err(Error::usage(":beta takes `on` or `off`")),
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
            ":type" | ":t" if argument.is_empty() => {
                return Err(Error::usage(":type needs a term"));
            }
            ":type" | ":t" => {
                let found = self
                    .definitions
                    .type_of(&Text::on_line(argument, number), self.language)?;
                write_stdout((found + "\n").as_bytes())?;
            }
            ":load" if !argument.is_empty() => self.load(Path::new(argument))?,
            ":load" => return Err(Error::usage(":load needs a file")),
            ":reload" | ":r" => self.reload()?,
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

    /// Carries out `:trace`, `:draw`, `:size`, `:time` or `:full` on the term in `text`, or on the last
    /// result if `text` is `None`.
    fn inspect(&mut self, command: &str, text: Option<&Text>) -> Result<()> {
        let (language, options) = (self.language, &self.options);
        let term = match (text, command) {
            (None, _) => (self.definitions.written_out(LAST_RESULT)?)
                .ok_or_else(|| Error::usage(format!("{command} needs a term")))?,
            (Some(text), ":trace") => {
                let trace = self.definitions.trace(text, language)?;
                return explore::follow(trace, language, self.steps, TRACE_STEPS);
            }
            (Some(text), ":draw") => {
                self.definitions
                    .term(text, language, LinkedForm::WrittenOut)?
            }
            (Some(text), _) => self.definitions.term(text, language, LinkedForm::Shared)?,
        };
        match command {
            ":trace" => explore::follow(
                Trace::new(&term.into(), language)?,
                language,
                self.steps,
                TRACE_STEPS,
            ),
            ":draw" => explore::draw_term(term, None, false, options),
            ":size" => write_stdout(format!("{}\n", term.measure(options)?).as_bytes()),
            ":time" => {
                let stats = results::run(&term, language, options, io::sink())?.stats;
                self.reduce(term, Overflow::Cut)?;
                write_stdout((execute::statistics(stats) + "\n").as_bytes())
            }
            _ => {
                results::run(&term, language, options, stdout())?;
                self.definitions.keep(Realm::Pure, LAST_RESULT, term);
                Ok(())
            }
        }
    }

    fn statement(&mut self, entry: &str, number: usize, language: Language) -> Result<()> {
        if lines::is_blank(entry, language) {
            return Ok(());
        }
        if lines::is_import(entry, language) || lines::needs_whole_parser(entry, language) {
            return self.run_library(&Text::on_line(entry, number), language, Path::new(""));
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
                    self.definitions.term(
                        &Text::on_line(&side, number),
                        language,
                        LinkedForm::Shared,
                    )
                });
                equal::print_verdict(left?.compare(&right?, &self.options)?.as_ref())
            }
            _ => self.reduce(
                self.definitions.term(&text, language, LinkedForm::Shared)?,
                Overflow::Cut,
            ),
        }
    }

    fn reduce(&mut self, term: Term, overflow: Overflow) -> Result<()> {
        let language = if self.language.is_pure() {
            self.language
        } else {
            Language::Lambda
        };
        let normal_form = term.normalise_up_to(MAX_KEPT_NODES, &self.options)?;
        // `normal_form` is a plain tree without sharing, so the format `shared` must run the original term.
        let shows_sharing = self.options.format == Some(Format::Shared);
        let shown = normal_form
            .as_ref()
            .filter(|_| !shows_sharing)
            .unwrap_or(&term);
        // If a format was chosen and the output is not a terminal, a script is probably reading it. So print
        // the result whole and without labels. A size is always printed that way.
        let is_exact = self
            .options
            .format
            .is_some_and(|format| format == Format::Size || !io::stdout().is_terminal());
        let printed = if is_exact {
            results::run(shown, language, &self.options, stdout()).map(drop)
        } else {
            let labels = (normal_form.as_ref()).map_or(Ok(Vec::new()), |term| self.labels(term))?;
            results::print(
                shown,
                normal_form.as_ref(),
                &labels,
                overflow,
                language,
                &self.options,
            )
        };
        self.definitions
            .keep(Realm::Pure, LAST_RESULT, normal_form.unwrap_or(term));
        printed
    }

    /// The labels to print after a result: the names of the definitions that equal it, and its value if it is
    /// a numeral that the format does not already print as a number.
    fn labels(&mut self, normal_form: &Term) -> Result<Vec<String>> {
        let mut labels = self.definitions.equal_to(normal_form)?;
        let value = normal_form.as_numeral().map(|value| value.to_string());
        labels.extend(
            value.filter(|value| {
                self.options.format != Some(Format::Value) && !labels.contains(value)
            }),
        );
        Ok(labels)
    }

    fn oiseau(&mut self, text: &Text) -> Result<()> {
        effects::oiseau(text, &mut self.definitions, &self.options)
    }

    fn lazy_bird(&mut self, name: Option<&str>, text: &Text) -> Result<()> {
        effects::lazy_bird(name, text, &mut self.definitions, &self.options)
    }

    pub fn load(&mut self, path: &Path) -> Result<()> {
        let input = Input::file(path, None);
        let (bytes, language) = input.read(self.language)?;
        // `decode` does not check the memory limit, and may turn each invalid byte into the three bytes of
        // U+FFFD.
        budget::check_room_for(3 * bytes.len() as u64)?;
        self.language = typed(language).unwrap_or(self.language);
        self.last_file = Some(path.to_owned());
        let start = self.definitions.next_id;
        let result = self.run_file(&bytes, language, input.folder());
        self.definitions.mark_loaded(start);
        result.map_err(|error| input.name_in(error))
    }

    /// Loads the last file again, and forgets the names that it has stopped defining. If loading fails, those
    /// names are kept.
    fn reload(&mut self) -> Result<()> {
        let path = (self.last_file.clone())
            .ok_or_else(|| Error::usage("no file has been loaded; :load takes one"))?;
        let earlier = self.definitions.unload();
        self.load(&path)
            .inspect_err(|_| self.definitions.restore(earlier))
    }

    /// Runs a loaded file. It is normally one program. A file that starts with a definition may instead be a
    /// list of entries, such as several terms and comparisons, which run as if they were typed.
    fn run_file(&mut self, bytes: &[u8], language: Language, folder: &Path) -> Result<()> {
        let text = decode(bytes);
        let is_list =
            language != Language::Blc8 && loading::starts_with_definition(text.as_str(), language);
        match language {
            Language::Oiseau => self.oiseau(&text),
            _ if language.is_lambda_text() => {
                match self.definitions.library(&text, language, folder) {
                    Ok(library) if !library.has_several_term_lines => {
                        self.adopt(library, &text, language, folder)
                    }
                    Err(error) if !is_list || error.kind() != ErrorKind::Input => Err(error),
                    _ => self.run_entries(&text, language, folder),
                }
            }
            _ if is_list => self.run_entries(&text, language, folder),
            Language::LazyBird => self.lazy_bird(None, &text),
            _ => self.reduce(self.definitions.program(bytes, language)?, Overflow::Omit),
        }
    }

    fn run_library(&mut self, text: &Text, language: Language, folder: &Path) -> Result<()> {
        self.adopt(
            self.definitions.library(text, language, folder)?,
            text,
            language,
            folder,
        )
    }

    fn adopt(
        &mut self,
        library: Library,
        text: &Text,
        language: Language,
        folder: &Path,
    ) -> Result<()> {
        let term = self.definitions.adopt(library, text, language, folder)?;
        term.map_or(Ok(()), |term| self.reduce(term, Overflow::Omit))
    }

    fn run_entries(&mut self, text: &Text, language: Language, folder: &Path) -> Result<()> {
        for piece in loading::pieces(text.as_str(), language) {
            let text = Text::on_line(&piece.text, piece.line);
            if piece.is_library {
                self.run_library(&text, language, folder)?;
            } else {
                self.statement(&piece.text, piece.line, language)?;
            }
        }
        Ok(())
    }
}
