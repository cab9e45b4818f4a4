//! Finds and loads the modules that a text imports, and parses each text.
//!
//! A definition may use one that is further down, so a text may be parsed twice. The first parse finds the
//! names that the text defines. Then its modules are loaded, and the second parse resolves every name. The
//! second parse is skipped for a main text without imports, if it could change nothing.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::data::Constructor;
use super::draft::{Draft, ModuleId, ParsePurpose};
use super::hints;
use super::layout::take_import;
use super::names::{Exports, Given, Heading, NameResolver};
use super::parser::{LambdaParser, Parsed};
use super::patterns::case_keywords;
use crate::error::{Error, Result, printable};
use crate::syntax::lexer::{self, Lexer, Spelling};
use crate::syntax::{Text, birb, decode};
use crate::term::{Combinator, Family, Token, stagger};
use crate::{files, limits};

/// The most modules in a sequence where each imports the next. This bounds the recursion of `ModuleLoader`.
const MAX_IMPORT_DEPTH: usize = 64;

/// The name and text of each module of the standard library. Programs can import only `std`, which imports
/// the others.
pub const BUNDLED: [(&str, &str); 8] = [
    ("std", include_str!("../../std/std.lam")),
    ("basics", include_str!("../../std/basics.lam")),
    ("lists", include_str!("../../std/lists.lam")),
    ("numerals", include_str!("../../std/numerals.lam")),
    ("integers", include_str!("../../std/integers.lam")),
    ("text", include_str!("../../std/text.lam")),
    ("maps", include_str!("../../std/maps.lam")),
    ("sets", include_str!("../../std/sets.lam")),
];
/// In a module of the standard library, the definitions after this line have low priority: a definition of
/// the same name in any other module wins. So a name that is added to the library cannot hide one from a
/// program's own modules, whatever the order of the imports.
const YIELDING_MARK: &str =
    "-- The names from here on give way to a definition in any other module.";

/// The context in which a text is parsed.
#[derive(Clone, Copy, Default)]
pub struct Surroundings<'a> {
    /// Names that are defined outside the text, as in the REPL. They are parsed as free variables, without a
    /// warning, and the caller substitutes their definitions.
    pub defined: Option<&'a Exports>,
    /// The definitions in `defined` that are constructors, by their numbers there.
    pub constructors: Option<&'a FxHashMap<usize, Constructor>>,
    /// If this is set, the text is only the right side of a definition with this name and these parameters.
    /// As in a `let`, the definition is recursive if the text mentions the name.
    pub heading: Option<(&'a str, &'a [&'a str])>,
    /// The folder in which `import` looks for modules. With `None`, only the standard library can be
    /// imported.
    pub folder: Option<&'a Path>,
    pub purpose: ParsePurpose,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Module {
    File(PathBuf),
    /// A Birb program, and the name that it is to have.
    Flock(PathBuf, String),
    /// A module of the standard library: its name and its source text.
    Bundled(&'static str, &'static str),
}

impl Module {
    fn label(&self) -> String {
        match self {
            Self::File(path) | Self::Flock(path, _) => printable(&path.to_string_lossy()),
            Self::Bundled(name, _) => format!("std/{name}.lam"),
        }
    }
}

struct ModuleLoader<'r> {
    folder: Option<&'r Path>,
    loaded: HashMap<Module, ModuleId>,
    /// For each loaded module, by `ModuleId`, the modules that it imports directly.
    imports: Vec<Vec<ModuleId>>,
    /// The modules whose loading has begun and not finished. Each imports the next.
    loading: Vec<Module>,
}

/// The `import` lines at the start of a text, as the offset and name of each module, and a lexer that is
/// positioned after them.
type Preamble<'a> = (Vec<(usize, &'a str)>, Lexer<'a>);

fn preamble<'a>(text: &'a Text, spelling: Spelling, around: Surroundings) -> Preamble<'a> {
    let mut lexer = Lexer::new(text.as_str(), spelling);
    let imports = std::iter::from_fn(|| take_import(text.as_str(), &mut lexer));
    (
        imports
            .take(around.heading.map_or(usize::MAX, |_| 0))
            .collect(),
        lexer,
    )
}

pub fn read<'a>(
    text: &'a Text,
    has_short_names: bool,
    around: Surroundings<'a>,
) -> Result<Parsed<'a>> {
    let mut reader = ModuleLoader {
        folder: around.folder,
        loaded: HashMap::new(),
        imports: Vec::new(),
        loading: Vec::new(),
    };
    Ok(reader
        .text(text, has_short_names, around, Draft::new(around.purpose))?
        .0)
}

impl ModuleLoader<'_> {
    fn is_in_bundled(&self) -> bool {
        matches!(self.loading.last(), Some(Module::Bundled(..)))
    }

    /// Parses `text` into `draft`, after loading the modules that it imports. Returns the result, and the
    /// modules that `text` imports directly.
    fn text<'a>(
        &mut self,
        text: &'a Text,
        has_short_names: bool,
        around: Surroundings<'a>,
        mut draft: Draft,
    ) -> Result<(Parsed<'a>, Vec<ModuleId>)> {
        // The REPL carries out a line with `==` by itself, so there such a line is not skipped.
        let has_tests = around.defined.is_none() && text.as_str().contains("==");
        let is_bundled = self.is_in_bundled();
        let first_lexeme = Lexer::new(text.as_str(), Spelling::default()).peek().0;
        let margin = lexer::indent_at(text.as_str(), first_lexeme).map_or(0, str::len);
        let usual = Spelling {
            has_short_names,
            has_mathematical_lambdas: has_short_names,
            is_latex: lexer::is_latex(text.as_str()),
            test_margin: (has_tests && !is_bundled).then_some(margin),
            ..Spelling::default()
        };
        let (imports, after_imports) = preamble(text, usual, around);
        let is_main_on_std =
            self.loading.is_empty() && imports.iter().any(|(_, name)| *name == "std");
        let stands_alone = imports.is_empty() && self.loading.is_empty();
        let pass = |spelling: Spelling,
                    modules: Option<FxHashMap<ModuleId, usize>>,
                    draft: Draft,
                    lines: &[Heading<'a>]| {
            let given = Given {
                has_letter_combinators: has_short_names,
                defined: around.defined,
                constructors: around.constructors,
                is_first: modules.is_none(),
                is_main_on_std,
                is_scouting: modules.is_none() && !stands_alone,
                modules: modules.unwrap_or_default(),
            };
            let names = NameResolver::new(text, given, draft, lines);
            let whole = Lexer::new(text.as_str(), spelling);
            let keywords = match text.as_str().contains("case") && !is_bundled {
                true => case_keywords(whole.part(0, text.as_str().len()))?,
                false => Vec::new(),
            };
            let wants_tests = matches!(around.purpose, ParsePurpose::Test | ParsePurpose::Check);
            let tests = if has_tests && wants_tests {
                whole.tests()
            } else {
                Vec::new()
            };
            LambdaParser::new(
                text,
                preamble(text, spelling, around).1,
                spelling,
                names,
                keywords,
            )
            .read(around.heading, &tests)
        };
        // A name may be defined further down than it is used, so a first parse collects the definitions.
        let (spelling, first) = first_parse(text, usual, |spelling| {
            pass(spelling, None, Draft::new(around.purpose), &[])
        })
        .map_err(|error| hints::blame_import(text, after_imports.offset(), error))?;
        if stands_alone && !first.names.needs_second_parse() {
            return Ok((first, Vec::new()));
        }
        // A trace tells definitions of the same name apart by adding primes, as in `f'`. Reserve the main
        // text's names while its modules load, so that the modules' definitions get the primes.
        let mut macros = draft.macros.as_mut().filter(|_| self.loading.is_empty());
        (macros.iter_mut())
            .for_each(|macros| macros.reserved.extend(first.names.own().into_keys()));
        let mut modules = Vec::new();
        for (at, name) in imports {
            let module = self.find(name).map_err(|cause| text.error(at, cause))?;
            if !self.loaded.contains_key(&module) {
                draft = self.load(&module, draft)?;
            }
            modules.push(self.loaded[&module]);
        }
        let mut macros = draft.macros.as_mut().filter(|_| self.loading.is_empty());
        macros.iter_mut().for_each(|macros| macros.reserved.clear());
        let first_number = draft.bindings.len();
        let foreseen = first.names.draft.constructors.iter();
        (draft.constructors).extend(foreseen.map(|(nth, it)| (first_number + nth, it.clone())));
        let parsed = pass(
            spelling,
            Some(self.ranks(&modules)),
            draft,
            first.names.lines(),
        )?;
        Ok((parsed, modules))
    }

    /// Ranks the modules that are visible through `imports`, directly or indirectly. If two modules define
    /// the same name, the lower rank wins. Direct imports rank before the modules that they import in turn,
    /// and a later `import` line ranks before an earlier one.
    fn ranks(&self, imports: &[ModuleId]) -> FxHashMap<ModuleId, usize> {
        let (mut ranks, mut seen) = (FxHashMap::default(), FxHashSet::default());
        let (mut next, mut pending) = (Some(imports), Vec::new());
        while let Some(imports) = next {
            for &module in imports.iter().rev() {
                let rank = ranks.len();
                ranks.entry(module).or_insert(rank);
            }
            pending.extend(imports);
            let unseen =
                std::iter::from_fn(|| pending.pop()).find(|module: &ModuleId| seen.insert(*module));
            next = unseen.map(|module| &self.imports[module][..]);
        }
        ranks
    }

    /// Finds the module for `import name`. Fails if there is none, or if importing it would make a cycle or
    /// nest imports too deeply.
    fn find(&self, name: &str) -> std::result::Result<Module, String> {
        let is_inside_bundled = self.is_in_bundled();
        let path = (self.folder.filter(|_| !is_inside_bundled))
            .map(|folder| folder.join(format!("{name}.lam")));
        let bundled = if is_inside_bundled {
            &BUNDLED[..]
        } else {
            &BUNDLED[..1]
        };
        let flock = |path: &Path| path.with_extension("birb");
        let module = match (path, bundled.iter().find(|bundled| bundled.0 == name)) {
            // `symlink_metadata` also finds a broken symbolic link. That must give a read error, and must not
            // silently select the built-in module of the same name.
            (Some(path), _) if path.symlink_metadata().is_ok() => Module::File(path),
            (_, Some(&(name, text))) => Module::Bundled(name, text),
            (Some(path), None) if flock(&path).symlink_metadata().is_ok() => {
                if name.starts_with('_') {
                    return Err(printable(&format!(
                        "a name that starts with `_` is never imported; rename {name}.birb"
                    )));
                }
                Module::Flock(flock(&path), name.to_owned())
            }
            (path, None) => {
                let files = match path {
                    Some(path) => format!("there is no file {} or {name}.birb", path.display()),
                    None => format!("no files are read here, such as {name}.lam"),
                };
                return Err(printable(&format!(
                    "no module `{name}`: {files}, and only `std` is built in"
                )));
            }
        };
        if let Some(start) = self.loading.iter().position(|open| *open == module) {
            let labels: Vec<String> = self.loading[start + 1..]
                .iter()
                .chain([&module])
                .map(Module::label)
                .collect();
            return Err(format!(
                "a cycle of imports: {} imports {}",
                module.label(),
                labels.join(", which imports ")
            ));
        }
        if self.loading.len() == MAX_IMPORT_DEPTH {
            return Err(format!(
                "imports are nested deeper than the limit of {MAX_IMPORT_DEPTH}"
            ));
        }
        Ok(module)
    }

    fn load(&mut self, module: &Module, mut draft: Draft) -> Result<Draft> {
        let label = module.label();
        let mut bytes = match module {
            Module::File(path) | Module::Flock(path, _) => {
                draft.files.push(path.clone());
                files::read(path, limits::SOURCE_BYTES).map_err(|error| error.within(&label))?
            }
            Module::Bundled(_, text) => text.as_bytes().to_vec(),
        };
        if let Module::Flock(_, name) = module {
            let flock = birb::parse(&decode(&bytes), Family::Birb)
                .map_err(Error::without_language_advice)
                .map_err(|error| match error.position() {
                    Some(_) => error.in_module(&label),
                    None => error.within(&label),
                })?;
            bytes = definition_of(name, &flock.flock).into_bytes();
            for mut warning in flock.warnings {
                warning.claim_for_module(&label);
                draft.warnings.push(warning.without_language_advice());
            }
        }
        let text = decode(&bytes);
        self.loading.push(module.clone());
        let read = self.text(&text, false, Surroundings::default(), draft);
        self.loading.pop();
        let (Parsed { names, .. }, imports) =
            read.map_err(|error: Error| error.in_module(&label))?;
        let (own, id) = (names.own(), self.imports.len());
        self.imports.push(imports);
        self.loaded.insert(module.clone(), id);
        let mark = text
            .as_str()
            .find(YIELDING_MARK)
            .filter(|_| matches!(module, Module::Bundled(..)));
        let firm = names
            .headings
            .partition_point(|heading| mark.is_none_or(|mark| heading.at < mark));
        let first_yielding = names.first_number + firm;
        let numbers = names.first_number..names.draft.bindings.len();
        draft = names.draft;
        if matches!(module, Module::Bundled(..)) {
            draft.bundled.extend(numbers);
        }
        if let Some(annotations) = &mut draft.annotations {
            annotations.end_file(&text, Some(&label));
        }
        draft.yielding.extend(first_yielding..draft.bindings.len());
        for (name, number) in own.into_iter().filter(|(name, _)| !name.starts_with('_')) {
            draft.offers.entry(name).or_default().push((id, number));
        }
        // A module's final term is not imported, so forget the free variables in it.
        draft.free_uses.retain(|free| free.user.is_some());
        let places = draft.free_uses.iter_mut().map(|free| &mut free.place);
        draft
            .warnings
            .iter_mut()
            .chain(places)
            .for_each(|message| message.claim_for_module(&label));
        for site in draft.sites.iter_mut().flatten() {
            site.module.get_or_insert_with(|| label.clone());
        }
        Ok(draft)
    }
}

/// Returns lambda text that defines `name` as the flock `birds`, with the brackets that Birb leaves implicit:
/// `abcd` gives `name = (a((bc)d))`, where each letter stands for a bird.
fn definition_of(name: &str, birds: &[Combinator]) -> String {
    // `is_in_argument` has an entry for each open bracket, which is true once its function has been written.
    let (mut text, mut is_in_argument) = (format!("{name} = "), Vec::new());
    for token in stagger(birds.iter().copied().map(Token::Combinator)) {
        let Token::Combinator(bird) = token else {
            text.push('(');
            is_in_argument.push(false);
            continue;
        };
        text.push(bird.glyph());
        while is_in_argument.pop_if(|is_done| *is_done).is_some() {
            text.push(')');
        }
        if let Some(innermost) = is_in_argument.last_mut() {
            *innermost = true;
        }
    }
    text
}

/// Parses `text` with `read`, using the `usual` lexer options, and retries with other options where the text
/// calls for them. Returns the options that were chosen, and the result of that parse.
fn first_parse<'a>(
    text: &Text,
    usual: Spelling,
    read: impl Fn(Spelling) -> Result<Parsed<'a>>,
) -> Result<(Spelling, Parsed<'a>)> {
    let mut spelling = usual;
    let mut reading = read(spelling);
    // Characters such as `𝜆` are also letters, so they count as `λ` only if the text does not parse
    // otherwise.
    if reading.is_err() && text.as_str().contains(lexer::MATHEMATICAL_LAMBDAS) {
        spelling.has_mathematical_lambdas = true;
        reading = read(spelling);
    }
    // If the text calls a function `data`, then a line such as `data Box = Box x` is that function's definition.
    if (reading.as_ref()).is_ok_and(|it| it.names.has_declaration && it.names.was_unbound("data")) {
        spelling.has_data_function = true;
        reading = read(spelling);
    }
    // If the text binds a variable called `'`, then `' '` is that variable applied to itself, and not the
    // byte for a space. So check for such a binding by parsing with `'` as a name.
    if !reading
        .as_ref()
        .is_ok_and(|parsed| !parsed.names.binds_quote)
        && text.as_str().contains('\'')
    {
        let with_quote_names = Spelling {
            has_quote_names: true,
            ..spelling
        };
        if let Some(parsed) = read(with_quote_names)
            .ok()
            .filter(|parsed| parsed.names.binds_quote)
        {
            return Ok((with_quote_names, parsed));
        }
    }
    reading.map(|parsed| (spelling, parsed))
}
