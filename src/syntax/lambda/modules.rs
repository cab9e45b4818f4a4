//! Reading a text with the modules that it imports.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::draft::{Draft, ModuleId, ParsePurpose};
use super::hints;
use super::layout::take_import;
use super::names::{Exports, Given, Heading, NameResolver};
use super::parser::{LambdaParser, Parsed};
use crate::error::{Error, Result, printable};
use crate::syntax::lexer::{self, Lexer, Spelling};
use crate::syntax::{Text, decode};
use crate::{files, limits};

/// Modules in a chain in which each imports the next. This bounds the recursion here.
const MAX_CHAIN: usize = 64;

/// The first is for everybody, and is made of the others.
const BUNDLED: [(&str, &str); 8] = [
    ("std", include_str!("../../std/std.lam")),
    ("basics", include_str!("../../std/basics.lam")),
    ("lists", include_str!("../../std/lists.lam")),
    ("numerals", include_str!("../../std/numerals.lam")),
    ("integers", include_str!("../../std/integers.lam")),
    ("text", include_str!("../../std/text.lam")),
    ("maps", include_str!("../../std/maps.lam")),
    ("sets", include_str!("../../std/sets.lam")),
];
/// In a bundled module, the definitions after this line lose to those of every other module. So a name that the
/// library gains does not hide a program's own, whatever the order of its imports.
const YIELDING_MARK: &str =
    "-- The names from here on give way to a definition in any other module.";

/// What is known about a text from outside it.
#[derive(Clone, Copy, Default)]
pub struct Surroundings<'a> {
    /// These names stay free variables, and get no warning.
    pub defined: Option<&'a Exports>,
    /// The name and the parameters of the definition whose value the text is. As in a `let`, it is
    /// recursive if it mentions that name.
    pub heading: Option<(&'a str, &'a [&'a str])>,
    /// Where its modules are. Without one, there are only the bundled ones.
    pub folder: Option<&'a Path>,
    pub purpose: ParsePurpose,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Module {
    File(PathBuf),
    /// Its name and its text.
    Bundled(&'static str, &'static str),
}

impl Module {
    fn label(&self) -> String {
        match self {
            Self::File(path) => printable(&path.to_string_lossy()),
            Self::Bundled(name, _) => format!("std/{name}.lam"),
        }
    }
}

struct ModuleLoader<'r> {
    folder: Option<&'r Path>,
    loaded: HashMap<Module, ModuleId>,
    /// For each module, those that it imports.
    imports: Vec<Vec<ModuleId>>,
    /// The modules that are being read, each of which imports the next.
    chain: Vec<Module>,
}

/// The start of a text: its imports, each with its offset, and the lexer after them.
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
        chain: Vec::new(),
    };
    Ok(reader
        .text(text, has_short_names, around, Draft::new(around.purpose))?
        .0)
}

impl ModuleLoader<'_> {
    /// Also returns the modules that the text imports.
    fn text<'a>(
        &mut self,
        text: &'a Text,
        has_short_names: bool,
        around: Surroundings<'a>,
        mut draft: Draft,
    ) -> Result<(Parsed<'a>, Vec<ModuleId>)> {
        let usual = Spelling {
            has_short_names,
            has_mathematical_lambdas: has_short_names,
            is_latex: lexer::is_latex(text.as_str()),
            has_quote_names: false,
        };
        let (imports, after_imports) = preamble(text, usual, around);
        let stands_alone = imports.is_empty() && self.chain.is_empty();
        let pass = |spelling: Spelling,
                    modules: Option<FxHashMap<ModuleId, usize>>,
                    draft: Draft,
                    lines: &[Heading<'a>]| {
            let given = Given {
                has_letter_combinators: has_short_names,
                defined: around.defined,
                is_scouting: modules.is_none() && !stands_alone,
                modules: modules.unwrap_or_default(),
            };
            let names = NameResolver::new(text, given, draft, lines);
            LambdaParser::new(text, preamble(text, spelling, around).1, spelling, names)
                .read(around.heading)
        };
        // Only the end of the text shows whether a name is defined further down.
        let (spelling, first) = first_reading(text, usual, |spelling| {
            pass(spelling, None, Draft::new(around.purpose), &[])
        })
        .map_err(|error| hints::blame_import(text, after_imports.offset(), error))?;
        if stands_alone && !first.names.needs_foresight() {
            return Ok((first, Vec::new()));
        }
        // In a trace, the outermost text's names are the ones without primes.
        let mut macros = draft.macros.as_mut().filter(|_| self.chain.is_empty());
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
        let mut macros = draft.macros.as_mut().filter(|_| self.chain.is_empty());
        macros.iter_mut().for_each(|macros| macros.reserved.clear());
        let parsed = pass(
            spelling,
            Some(self.ranks(&modules)),
            draft,
            first.names.lines(),
        )?;
        Ok((parsed, modules))
    }

    /// A module passes on what it imports, too. The modules that a text names come before those, and of
    /// two imports the later comes first.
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

    /// The module that a name stands for, unless there is none or it cannot be read now.
    fn find(&self, name: &str) -> std::result::Result<Module, String> {
        let is_inside_bundled = matches!(self.chain.last(), Some(Module::Bundled(..)));
        let path = (self.folder.filter(|_| !is_inside_bundled))
            .map(|folder| folder.join(format!("{name}.lam")));
        let bundled = if is_inside_bundled {
            &BUNDLED[..]
        } else {
            &BUNDLED[..1]
        };
        let module = match (path, bundled.iter().find(|bundled| bundled.0 == name)) {
            // A broken link is a file that cannot be read, and no reason to take another module.
            (Some(path), _) if path.symlink_metadata().is_ok() => Module::File(path),
            (_, Some(&(name, text))) => Module::Bundled(name, text),
            (path, None) => {
                let files = match path {
                    Some(path) => format!("there is no file {}", path.display()),
                    None => format!("no files are read here, such as {name}.lam"),
                };
                return Err(printable(&format!(
                    "no module `{name}`: {files}, and only `std` is built in"
                )));
            }
        };
        if let Some(start) = self.chain.iter().position(|open| *open == module) {
            let labels: Vec<String> = self.chain[start + 1..]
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
        if self.chain.len() == MAX_CHAIN {
            return Err(format!(
                "imports are nested deeper than the limit of {MAX_CHAIN}"
            ));
        }
        Ok(module)
    }

    fn load(&mut self, module: &Module, mut draft: Draft) -> Result<Draft> {
        let label = module.label();
        let bytes = match module {
            Module::File(path) => {
                draft.files.push(path.clone());
                files::read(path, limits::SOURCE_BYTES).map_err(|error| error.within(&label))?
            }
            Module::Bundled(_, text) => text.as_bytes().to_vec(),
        };
        let text = decode(&bytes);
        self.chain.push(module.clone());
        let read = self.text(&text, false, Surroundings::default(), draft);
        self.chain.pop();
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
        draft = names.draft;
        draft.yielding.extend(first_yielding..draft.bindings.len());
        for (name, number) in own.into_iter().filter(|(name, _)| !name.starts_with('_')) {
            draft.offers.entry(name).or_default().push((id, number));
        }
        // The module's final term is left out.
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

/// The first spelling in which the text makes sense, and its reading.
fn first_reading<'a>(
    text: &Text,
    usual: Spelling,
    read: impl Fn(Spelling) -> Result<Parsed<'a>>,
) -> Result<(Spelling, Parsed<'a>)> {
    let mut spelling = usual;
    let mut reading = read(spelling);
    // They are letters too, so in lambda text they are lambdas only where nothing else makes sense.
    if reading.is_err() && text.as_str().contains(lexer::MATHEMATICAL_LAMBDAS) {
        spelling.has_mathematical_lambdas = true;
        reading = read(spelling);
    }
    // Where `'` is bound, `' '` is that name twice.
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
