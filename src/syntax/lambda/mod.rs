//! Lambda text: lambdas, application, recursive `let`, numerals and birds.

mod hints;
mod lexer;

use std::collections::BTreeSet;

pub use lexer::{Lexeme, Lexer, Spelling, has_lambda, is_name_character, is_unfinished};

use super::scope::Scope;
use super::{Source, Text};
use crate::error::Result;
use crate::language::Language;
use crate::limits;
use crate::message::Message;
use crate::term::{Binder, Combinator, Family, Macros, Token, Tree, TreeId, Unexpanded};

/// So many distinct free variables are looked at for mistakes, which keeps that linear.
const MAX_DOUBTS: usize = 20;

/// A construct that has begun and not ended.
enum Open<'a> {
    Bracket(usize),
    Lambda(&'a str),
    /// The right side of the binding whose name is at this offset.
    Binding(usize, &'a str),
    /// What follows a binding, which has this value.
    LetBody(&'a str, TreeId),
    /// The whole text, as the value of this name.
    Definition(&'a str),
}

/// What is known about a text from outside it.
#[derive(Clone, Copy, Default)]
pub struct Surroundings<'a> {
    /// These names get no warning.
    pub defined: &'a [String],
    /// The name and the parameters of the definition whose value the text is. As in a `let`, it is
    /// recursive if it mentions that name.
    pub heading: Option<(&'a str, &'a [&'a str])>,
}

struct Parser<'a> {
    text: &'a Text<'a>,
    lexer: Lexer<'a>,
    language: Language,
    tree: Tree,
    scope: Scope<'a>,
    /// Each open construct, with the application that was under way when it began.
    open: Vec<(Open<'a>, Option<TreeId>)>,
    /// How many of those are brackets and bindings, which only a symbol can end.
    enclosures: usize,
    application: Option<TreeId>,
    /// While a definition without `let` is read, how far its line is indented.
    definition_indent: Option<usize>,
    outer_names: Vec<String>,
    /// Names that are defined outside the text.
    defined: &'a [String],
    free_names: BTreeSet<&'a str>,
    warnings: Vec<Message>,
    /// For a trace: the definitions around the whole term, which stay names.
    macros: Option<Macros>,
}

pub fn is_variable(name: &str) -> bool {
    Lexer::new(name, Spelling::default()).next().1 == Lexeme::Name(name)
        && !name.bytes().all(|byte| byte.is_ascii_digit())
}

/// `language` is lambda text or its textbook spelling.
pub fn parse(text: &Text, language: Language, around: Surroundings) -> Result<Source> {
    let (parser, root) = read(text, language, around, false)?;
    Ok(Source {
        outer_names: parser.outer_names,
        warnings: parser.warnings,
        ..Source::pure(language, parser.tree.into_term(root)?)
    })
}

/// The term with its variables' names, where numerals and outer definitions are still names.
pub fn parse_unexpanded(
    text: &Text,
    language: Language,
    around: Surroundings,
) -> Result<Unexpanded> {
    let (parser, root) = read(text, language, around, true)?;
    parser
        .tree
        .into_unexpanded(root, parser.macros.unwrap_or_default())
}

fn read<'a>(
    text: &'a Text,
    language: Language,
    around: Surroundings<'a>,
    keeps_names: bool,
) -> Result<(Parser<'a>, TreeId)> {
    let attempt = |has_mathematical_lambdas: bool| {
        let spelling = Spelling {
            has_short_names: language == Language::Textbook,
            has_mathematical_lambdas,
        };
        let mut parser = Parser {
            text,
            lexer: Lexer::new(text.as_str(), spelling),
            language,
            tree: Tree::default(),
            scope: Scope::default(),
            open: Vec::new(),
            enclosures: 0,
            application: None,
            definition_indent: None,
            outer_names: Vec::new(),
            defined: around.defined,
            free_names: BTreeSet::new(),
            warnings: Vec::new(),
            macros: keeps_names.then(Macros::default),
        };
        match around.heading {
            Some((name, parameters)) => parser.begin_value(name, parameters, spelling),
            None => parser.begin_definition_if_any()?,
        }
        parser.term().map(|root| (parser, root))
    };
    // They are letters too, so in lambda text they are lambdas only where nothing else makes sense.
    match attempt(language == Language::Textbook) {
        Err(_) if text.as_str().contains(lexer::MATHEMATICAL_LAMBDAS) => attempt(true),
        result => result,
    }
}

impl<'a> Parser<'a> {
    fn term(&mut self) -> Result<TreeId> {
        loop {
            let before = self.lexer;
            let (at, lexeme) = self.lexer.next();
            if self.ends_definition(before.offset(), at, lexeme) {
                self.lexer = before;
                self.close(at, Lexeme::Symbol(';'))?;
                continue;
            }
            match lexeme {
                Lexeme::Name(name) => {
                    let node = self.name(at, name)?;
                    self.append(node);
                }
                Lexeme::Let => self.begin_binding()?,
                Lexeme::Lambda => self.begin_lambdas()?,
                Lexeme::Symbol('(') => self.begin(Open::Bracket(at)),
                Lexeme::Symbol(')' | ';') | Lexeme::In | Lexeme::End => {
                    if let Some(root) = self.close(at, lexeme)? {
                        return Ok(root);
                    }
                }
                Lexeme::Symbol(glyph) if let Some(bird) = Family::Birb.find(glyph) => {
                    let node = self.tree.leaf(Token::Combinator(bird));
                    self.append(node);
                }
                Lexeme::Symbol(_) | Lexeme::Dot | Lexeme::Equals => {
                    return Err(hints::stray(self.text, at));
                }
            }
            limits::check_term_size(self.open.len())?;
        }
    }

    fn name(&mut self, at: usize, name: &'a str) -> Result<TreeId> {
        let has_short_names = self.language == Language::Textbook;
        if let Some(binder) = self.scope.resolve(name) {
            let definition = self
                .macros
                .as_ref()
                .and_then(|macros| macros.name_of(binder));
            return Ok(match definition {
                Some(name) => self.tree.free(name),
                None => self.tree.var(binder),
            });
        }
        let is_defined = self.defined.iter().any(|defined| defined == name);
        let constant = if name.bytes().all(|byte| byte.is_ascii_digit()) {
            Some(self.tree.numeral(self.text.numeral(at, name)?))
        } else {
            (has_short_names && !is_defined)
                .then(|| self.combinator(name))
                .flatten()
        };
        match (constant, &mut self.macros) {
            (Some(node), None) => return Ok(node),
            (Some(node), Some(macros)) => return Ok(self.tree.free(&macros.constant(name, node))),
            (None, _) => {}
        }
        if !is_defined && self.free_names.len() < MAX_DOUBTS && self.free_names.insert(name) {
            let known = self
                .scope
                .names()
                .chain(self.defined.iter().map(String::as_str))
                .collect();
            let parameters = self.parameters();
            let doubt = hints::doubt(name, &known, parameters).filter(|_| !has_short_names);
            self.warnings
                .extend(doubt.map(|message| self.text.locate(at, message)));
        }
        let name = self
            .macros
            .as_mut()
            .map_or(name.to_owned(), |macros| macros.free(name));
        Ok(self.tree.free(&name))
    }

    fn parameters(&self) -> impl Iterator<Item = &'a str> {
        self.open.iter().filter_map(|(open, _)| match open {
            Open::Lambda(name) => Some(*name),
            _ => None,
        })
    }

    /// What a textbook means by a capital letter.
    fn combinator(&mut self, name: &str) -> Option<TreeId> {
        let bird = match name {
            "S" => Combinator::S,
            "K" => Combinator::K,
            "I" => Combinator::I,
            "B" => Combinator::B,
            "C" => Combinator::C,
            "W" => Family::LazyBird.find('w')?,
            "Y" => Combinator::DODO,
            _ => return None,
        };
        Some(self.tree.definition_of(bird))
    }

    fn append(&mut self, node: TreeId) {
        self.application = Some(self.tree.juxtapose(self.application, node));
    }

    fn binder(&mut self, name: &str) -> Binder {
        if self.macros.is_some() {
            self.tree.named_binder(name)
        } else {
            self.tree.binder()
        }
    }

    fn begin(&mut self, construct: Open<'a>) {
        if let Open::Lambda(name)
        | Open::Binding(_, name)
        | Open::LetBody(name, _)
        | Open::Definition(name) = construct
        {
            let binder = self.binder(name);
            self.scope.bind(name, binder);
            let is_outermost = self.is_outermost();
            match (&construct, &mut self.macros) {
                (Open::Binding(..) | Open::Definition(_), Some(macros)) if is_outermost => {
                    macros.declare(name, binder)
                }
                (Open::LetBody(_, value), Some(macros)) if is_outermost => {
                    macros.define_last(binder, *value)
                }
                _ => {}
            }
        }
        self.enclosures += usize::from(matches!(construct, Open::Bracket(_) | Open::Binding(..)));
        self.open.push((construct, self.application.take()));
    }

    /// Whether nothing but bindings has been read so far.
    fn is_outermost(&self) -> bool {
        self.open.len() == self.outer_names.len() && self.application.is_none()
    }

    fn expect_name(&mut self, what: &str) -> Result<(usize, &'a str)> {
        match self.lexer.next() {
            (at, Lexeme::Name(name)) => Ok((at, name)),
            (at, Lexeme::Let | Lexeme::In) => Err(self
                .text
                .error(at, format!("expected {what}, found a keyword"))),
            (at, Lexeme::Lambda | Lexeme::Symbol('(')) => {
                Err(self.text.unexpected_with_hint(at, what, hints::de_bruijn()))
            }
            (at, _) => Err(self.text.unexpected(at, what)),
        }
    }

    fn begin_lambdas(&mut self) -> Result<()> {
        let (_, first) = self.expect_name("a name for the lambda to bind")?;
        self.begin(Open::Lambda(first));
        if self.lexer.after_names().1 == Lexeme::Dot {
            self.begin_row();
        }
        Ok(())
    }

    /// Begins a lambda for each name, and takes the symbol after them.
    fn begin_row(&mut self) {
        while let (_, Lexeme::Name(name)) = self.lexer.next() {
            self.begin(Open::Lambda(name));
        }
    }

    fn begin_binding(&mut self) -> Result<()> {
        let (at, name) = self.expect_name("a name to define")?;
        if self.lexer.after_names().1 != Lexeme::Equals {
            return Err(self.text.unexpected(self.lexer.next().0, "`=`"));
        }
        self.begin(Open::Binding(at, name));
        self.begin_row();
        Ok(())
    }

    fn begin_value(&mut self, name: &'a str, parameters: &[&'a str], spelling: Spelling) {
        self.begin(Open::Definition(name));
        for parameter in parameters {
            let mut lexer = Lexer::new(parameter, spelling);
            while let (_, Lexeme::Name(name)) = lexer.next() {
                self.begin(Open::Lambda(name));
            }
        }
    }

    /// Begins a line `name = term`, if that is what comes next.
    fn begin_definition_if_any(&mut self) -> Result<()> {
        let ((start, first), (end, after)) = ({ self.lexer }.next(), self.lexer.after_names());
        self.definition_indent = None;
        if matches!(first, Lexeme::Name(_))
            && after == Lexeme::Equals
            && !self.text.as_str()[start..end].contains('\n')
        {
            let before = &self.text.as_str()[..start];
            let blank = before.trim_end_matches([' ', '\t']);
            // After a semicolon, it is as if it began the line.
            self.definition_indent = Some(if blank.is_empty() || blank.ends_with('\n') {
                start - blank.len()
            } else {
                0
            });
            self.begin_binding()?;
        }
        Ok(())
    }

    /// Such a definition ends before the next line that is indented no further, if it can.
    fn ends_definition(&self, previous_end: usize, at: usize, lexeme: Lexeme) -> bool {
        let Some(indent) = self
            .definition_indent
            .filter(|_| self.enclosures == 1 && self.application.is_some())
        else {
            return false;
        };
        let own_indent = self.text.as_str()[previous_end..at]
            .rsplit_once('\n')
            .map(|(_, blank)| blank.len());
        lexeme == Lexeme::End
            || lexeme != Lexeme::Symbol(';') && own_indent.is_some_and(|own| own <= indent)
    }

    /// Ends every construct that `closer` ends. Returns the whole term if that is all of them.
    fn close(&mut self, at: usize, closer: Lexeme) -> Result<Option<TreeId>> {
        loop {
            let Some(inner) = self.application else {
                return Err(match closer {
                    Lexeme::In => self.text.error(at, "expected a term before `in`"),
                    Lexeme::End if !self.outer_names.is_empty() && self.is_outermost() => self
                        .text
                        .error(at, "expected a term to reduce after the definitions"),
                    _ => self.text.unexpected(at, "a term"),
                });
            };
            let Some((construct, outer)) = self.open.pop() else {
                return match closer {
                    Lexeme::End => Ok(Some(inner)),
                    Lexeme::Symbol(')') => Err(self.text.error(at, "this `)` closes nothing")),
                    _ => Err(self
                        .text
                        .error(at, "this belongs to a `let`, and none is open")),
                };
            };
            self.application = outer;
            let node = match (construct, closer) {
                (Open::Lambda(name), _) => self.tree.lam(self.scope.unbind(name).0, inner),
                (Open::LetBody(name, value), _) => {
                    let binder = self.scope.unbind(name).0;
                    if self.is_macro(binder) {
                        inner
                    } else {
                        let function = self.tree.lam(binder, inner);
                        self.tree.app(function, value)
                    }
                }
                (Open::Definition(name), _) => match (self.scope.unbind(name), &mut self.macros) {
                    ((binder, _), Some(macros)) => {
                        macros.define_last(binder, inner);
                        self.tree.free(name)
                    }
                    ((binder, true), None) => self.tree.recursive(binder, inner),
                    ((_, false), None) => inner,
                },
                (Open::Bracket(_), Lexeme::Symbol(')')) => {
                    self.enclosures -= 1;
                    self.append(inner);
                    return Ok(None);
                }
                (Open::Binding(_, name), Lexeme::Symbol(';') | Lexeme::In) => {
                    self.enclosures -= 1;
                    self.end_binding(name, inner, closer)?;
                    return Ok(None);
                }
                (Open::Bracket(start), _) => {
                    return Err(self.text.error(start, "this `(` is never closed"));
                }
                (Open::Binding(start, _), _) => {
                    return Err(self
                        .text
                        .error(start, "this binding needs a `;` or `in` after it"));
                }
            };
            self.append(node);
        }
    }

    fn is_macro(&self, binder: Binder) -> bool {
        self.macros
            .as_ref()
            .is_some_and(|macros| macros.name_of(binder).is_some())
    }

    fn end_binding(&mut self, name: &'a str, value: TreeId, closer: Lexeme) -> Result<()> {
        let value = match self.scope.unbind(name) {
            (own_name, true) if !self.is_macro(own_name) => self.tree.recursive(own_name, value),
            _ => value,
        };
        let is_outermost = self.is_outermost();
        self.begin(Open::LetBody(name, value));
        if is_outermost {
            self.outer_names.push(name.to_owned());
        }
        if self.definition_indent.is_some() && self.enclosures == 0 {
            return self.begin_definition_if_any();
        }
        if closer == Lexeme::In || self.lexer.skip_if(Lexeme::In) {
            return Ok(());
        }
        self.begin_binding()
    }
}
