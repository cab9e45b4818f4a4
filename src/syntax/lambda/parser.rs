//! The parser for one file of lambda text. It reads from left to right, and keeps unfinished constructs on an
//! explicit stack, so that deep nesting needs no recursion.
//!
//! After `f (\x.g x`, the stack has a bracket, which remembers `f`, and a lambda, and the current application
//! is `g x`. A `)` then pops both, and makes `f (\x.g x)` the current application.

use std::collections::HashSet;

use super::annotated::Written;
use super::data::Arm;
use super::names::{Heading, NameResolver, NameSurroundings};
use super::{hints, layout, literals};
use crate::error::{Error, Result};
use crate::limits;
use crate::syntax::Text;
use crate::syntax::lexer::{Lexeme, Lexer, Spelling, TestLine, indent_at, is_digits};
use crate::term::{Binder, Construct, Family, Token, TreeId};

/// An entry of the parser's stack: a construct whose start has been read, but not its end.
pub(super) enum OpenConstruct<'a> {
    /// A `(` at this offset.
    Bracket(usize),
    /// A list or a tuple: the offset of its `[` or `<`, and the index in `LambdaParser::items` where its
    /// items start.
    Items(usize, usize),
    /// A lambda, with the offset and the name of its parameter.
    Lambda(usize, &'a str),
    /// The lambda for a parameter `<a, b>` at this offset, with the variable for the whole tuple.
    TupleLambda(usize, Binder),
    /// The call that takes such a tuple apart, with the number of its parts. The lambdas for the parts follow.
    Unpack(usize, Binder, usize),
    /// The term between `case` and `of`, with the offset of `case`.
    Subject(usize),
    /// An arm of the last of `LambdaParser::cases`. The lambdas for its fields follow.
    Arm,
    /// One side of a test.
    TestSide,
    /// The right side of a top-level definition, with the offset of the definition's name.
    Outer(usize),
    /// The whole text, when it is parsed as the right side of a definition whose name the caller supplies.
    Value,
    /// The right side of a `let` binding that is not at the top level, with the offset of the binding's name.
    Binding(usize, Inner<'a>),
    /// The scope of a `let` binding that is not at the top level, with the binding's value. In
    /// `let x = a in B`, the scope is `B` and the value is `a`.
    LetBody(Inner<'a>, TreeId),
}

/// A `let` binding that is not at the top level.
#[derive(Clone, Copy)]
pub(super) struct Inner<'a> {
    name: &'a str,
    /// The offset of the first binding of the same `let`. For `b` in `let a = 1; b = 2 in …`, it is the
    /// offset of `a`.
    row_start: usize,
    /// When parsing for a profile, the binding's index in `Draft::sites`.
    site: Option<u32>,
}

/// A `case` whose arms are being read.
pub(super) struct OpenCase<'a> {
    pub at: usize,
    pub subject: TreeId,
    pub arms: Vec<Arm<'a>>,
    /// The term for each finished arm, with a lambda for each field.
    pub bodies: Vec<TreeId>,
    /// The value of `LambdaParser::enclosures` at the `case`.
    pub enclosures: usize,
}

/// A parsed test: its offset, and each side with the numbers of the top-level definitions that it uses.
pub struct ParsedTest {
    pub at: usize,
    pub sides: [(TreeId, Vec<usize>); 2],
}

/// What the parser is reading, which decides the meaning of line breaks and indentation.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Lines<'a> {
    /// A definition `name = term` without `in`, and the indentation of its first line. The next line that is
    /// not indented further ends the definition.
    Definition(&'a str),
    /// The term after the imports and definitions, and the indentation of its first line.
    FinalTerm(&'a str),
    /// A text that starts with no import or definition line, so that line breaks are only white space.
    Free,
}

pub struct Parsed<'a> {
    pub names: NameResolver<'a>,
    pub final_term: Option<TreeId>,
    /// The offset where the final term starts.
    pub final_start: usize,
    /// When parsing for a profile, the final term's index in `Draft::sites`.
    pub final_site: Option<u32>,
    pub has_several_term_lines: bool,
    pub tests: Vec<ParsedTest>,
}

pub struct LambdaParser<'a> {
    pub(super) text: &'a Text<'a>,
    pub(super) lexer: Lexer<'a>,
    pub(super) spelling: Spelling,
    pub(super) names: NameResolver<'a>,
    /// The stack of unfinished constructs. Each has the application that precedes it, such as `f a` in
    /// `f a (…`.
    open: Vec<(OpenConstruct<'a>, Option<TreeId>)>,
    /// How many entries of `open` are brackets, lists, tuples or right sides of bindings. Those need a
    /// terminator of their own, while a lambda ends with whatever encloses it.
    enclosures: usize,
    /// How many entries of `open` are lists or tuples.
    collections: usize,
    /// The finished items of all open lists and tuples, from the outermost to the innermost.
    items: Vec<TreeId>,
    /// The offset of the first list, such as `[f x]`, whose square brackets may be meant for grouping.
    doubtful_list: Option<usize>,
    /// Whether the text has an import, a literal, a comma or a tuple. Its writer then probably knows that
    /// square brackets make a list, so `doubtful_list` gets no warning.
    knows_literals: bool,
    /// The application read so far inside the innermost open construct, or `None` if no term has been read
    /// there.
    application: Option<TreeId>,
    /// The offset after the latest `)` that closed the first term of an application.
    bracketed_body_end: Option<usize>,
    lines: Lines<'a>,
    lets_without_in: Option<HashSet<usize>>,
    /// The offsets of the words `case` and `of` that are keywords, in order.
    keywords: Vec<usize>,
    pub(super) cases: Vec<OpenCase<'a>>,
    /// The offset where the right side of the current top-level definition, or the final term, began.
    pub(super) part_start: usize,
    final_start: usize,
    final_site: Option<u32>,
    has_several_term_lines: bool,
}

impl<'a> LambdaParser<'a> {
    /// `lexer` must be positioned after the text's `import` lines.
    pub fn new(
        text: &'a Text<'a>,
        lexer: Lexer<'a>,
        spelling: Spelling,
        names: NameResolver<'a>,
        keywords: Vec<usize>,
    ) -> Self {
        Self {
            text,
            lexer,
            collections: 0,
            items: Vec::new(),
            doubtful_list: None,
            knows_literals: lexer.offset() > 0,
            final_start: 0,
            final_site: None,
            spelling,
            names,
            open: Vec::new(),
            enclosures: 0,
            application: None,
            bracketed_body_end: None,
            // A text with imports is parsed line by line, like one with definitions, so it needs no final
            // term.
            lines: if lexer.offset() > 0 {
                Lines::FinalTerm("")
            } else {
                Lines::Free
            },
            lets_without_in: None,
            keywords,
            cases: Vec::new(),
            part_start: lexer.offset(),
            has_several_term_lines: false,
        }
    }

    /// Parses the text. If `heading` is given, the text is only the right side of a definition with that name
    /// and those parameters. The lexer skips tests, so the ones in `tests` are parsed afterwards.
    pub fn read(
        mut self,
        heading: Option<(&'a str, &'a [&'a str])>,
        tests: &[TestLine],
    ) -> Result<Parsed<'a>> {
        match heading {
            Some((name, parameters)) => self.begin_value(name, parameters),
            None => self.begin_line()?,
        }
        let is_empty = self.is_outermost() && self.lexer.peek().1 == Lexeme::End;
        // Modules and files of tests need no term.
        let needs_none = is_empty && (!tests.is_empty() || self.spelling.test_margin.is_some());
        let final_term = if needs_none { None } else { self.term()? };
        let tests = tests
            .iter()
            .map(|test| self.test(*test))
            .collect::<Result<_>>()?;
        if let Some(at) = self.doubtful_list.filter(|_| !self.knows_literals) {
            self.names.warn(
                at,
                "this is a list of one item; to group a term, use round brackets",
            );
        }
        Ok(Parsed {
            final_term,
            names: self.names,
            final_start: self.final_start,
            final_site: self.final_site,
            has_several_term_lines: self.has_several_term_lines,
            tests,
        })
    }

    fn test(&mut self, TestLine { start, equals, end }: TestLine) -> Result<ParsedTest> {
        let (lexer, uses) = (self.lexer, std::mem::take(&mut self.names.uses));
        let mut side = |start: usize, end: usize| {
            (self.lexer, self.lines, self.application) =
                (lexer.part(start, end), Lines::Free, None);
            self.begin(OpenConstruct::TestSide);
            let term = self.term()?.expect("a side of a test is a term");
            Ok::<_, Error>((term, std::mem::take(&mut self.names.uses)))
        };
        let sides = [side(start, equals)?, side(equals + "==".len(), end)?];
        (self.lexer, self.names.uses) = (lexer, uses);
        Ok(ParsedTest { at: start, sides })
    }

    /// The parser's main loop. Returns the final term, or `None` if the text ends after its definitions.
    fn term(&mut self) -> Result<Option<TreeId>> {
        loop {
            let before = self.lexer;
            let (at, lexeme) = self.lexer.next();
            let lines = self.lines;
            match lines {
                Lines::Definition(indent)
                    if self.enclosures == 1 && self.begins_anew(at, lexeme, indent) =>
                {
                    self.lexer = before;
                    self.close(at, Lexeme::Symbol(';'))?;
                    continue;
                }
                Lines::FinalTerm(_)
                    if lexeme == Lexeme::End && self.is_outermost() && self.ends_with_line() =>
                {
                    return Ok(None);
                }
                Lines::FinalTerm(indent)
                    if lexeme != Lexeme::End
                        && self.enclosures == 0
                        && self.begins_anew(at, lexeme, indent) =>
                {
                    self.has_several_term_lines = true;
                    self.names.warn(at, hints::FURTHER_TERM_LINE);
                }
                _ => {}
            }
            if self.is_outermost() && !matches!(lexeme, Lexeme::Let | Lexeme::End) {
                self.final_start = at;
                self.final_site = self.names.new_site("the final term", at);
            }
            match lexeme {
                Lexeme::Literal(written) => {
                    self.knows_literals = true;
                    let node = self.names.literal(at, written)?;
                    self.append(at, node);
                }
                Lexeme::Symbol('[' | '<') => {
                    self.collections += 1;
                    self.begin(OpenConstruct::Items(at, self.items.len()));
                }
                Lexeme::Symbol(',' | ']' | '>') if self.collections > 0 => {
                    self.end_item(at, lexeme)?
                }
                Lexeme::Name(word) if self.keywords.binary_search(&at).is_ok() => match word {
                    "case" => self.begin(OpenConstruct::Subject(at)),
                    _ => drop(self.close(at, lexeme)?),
                },
                Lexeme::Symbol('|') if !self.cases.is_empty() => drop(self.close(at, lexeme)?),
                Lexeme::Dot if !self.cases.is_empty() => {
                    return Err(self
                        .text
                        .unexpected_with_hint(at, "a term", hints::MISSING_BAR));
                }
                Lexeme::Name(name) => {
                    let is_called = self.application.is_none() && self.is_argument_next();
                    let parameters = self.open.iter().filter_map(|(open, _)| match open {
                        OpenConstruct::Lambda(_, name) => Some(*name),
                        _ => None,
                    });
                    let node = self.names.resolve(
                        at,
                        name,
                        NameSurroundings {
                            parameters,
                            is_in_list_or_tuple: self.collections > 0,
                            is_called,
                        },
                    )?;
                    self.append(at, node);
                }
                Lexeme::Let => self.begin_binding()?,
                Lexeme::Lambda => self.begin_lambdas(at, before.offset())?,
                Lexeme::Symbol('(') => self.begin(OpenConstruct::Bracket(at)),
                Lexeme::Symbol(')' | ';') | Lexeme::In => drop(self.close(at, lexeme)?),
                Lexeme::End => {
                    self.check_brackets(at)?;
                    return self.close(at, lexeme);
                }
                Lexeme::Symbol(glyph) if let Some(bird) = Family::Birb.find(glyph) => {
                    let node = self.names.draft.tree.leaf(Token::Combinator(bird));
                    self.append(at, node);
                }
                Lexeme::Equals => return Err(self.misplaced_definition(at)),
                Lexeme::Symbol(_) | Lexeme::Dot => return Err(hints::stray(self.text, at)),
            }
            limits::check_term_size(self.open.len())?;
        }
    }

    /// Whether a term starts next, on the same line.
    fn is_argument_next(&self) -> bool {
        let rest = self.text.as_str()[self.lexer.offset()..].trim_start_matches([' ', '\t']);
        let starts_term = |first: char| first.is_alphanumeric() || "([<\\\"'_+".contains(first);
        rest.starts_with(starts_term) && !rest.starts_with("in ")
    }

    fn ends_with_line(&self) -> bool {
        self.names.headings.last().is_none_or(|last| last.is_line)
    }

    /// Whether `lexeme`, at offset `at`, starts something new after a complete term: it is the end of the
    /// text, or the first lexeme of a line that is indented no further than `indent`.
    fn begins_anew(&mut self, at: usize, lexeme: Lexeme, indent: &str) -> bool {
        self.application.is_some()
            && match lexeme {
                Lexeme::End => true,
                Lexeme::Symbol(';') => false,
                _ => match indent_at(self.text.as_str(), at) {
                    Some(own) if own.len() <= indent.len() => {
                        if !indent.starts_with(own) {
                            self.names.warn(at, hints::MIXED_INDENTATION);
                        }
                        true
                    }
                    _ => false,
                },
            }
    }

    /// Fails with "never closed" if a bracket that opened before offset `before` is still open. The error
    /// points at the innermost such bracket.
    fn check_brackets(&self, before: usize) -> Result<()> {
        match self.open.iter().rev().find_map(|(open, _)| match open {
            OpenConstruct::Bracket(at) | OpenConstruct::Items(at, _) if *at < before => Some(*at),
            _ => None,
        }) {
            Some(at) => Err(self.unclosed(at)),
            None => Ok(()),
        }
    }

    fn unclosed(&self, at: usize) -> Error {
        let opener = &self.text.as_str()[at..=at];
        self.text
            .error(at, format!("this `{opener}` is never closed"))
    }

    /// Handles a `,`, `]` or `>`. It ends the current item, and for `]` or `>` also builds the list or tuple.
    fn end_item(&mut self, at: usize, symbol: Lexeme) -> Result<()> {
        self.knows_literals |= symbol != Lexeme::Symbol(']');
        // In `[]`, or after a trailing comma as in `[a, b,]`, there is no item to end.
        let is_at_item = self.application.is_none()
            && matches!(self.open.last(), Some((OpenConstruct::Items(..), _)));
        if !is_at_item || symbol == Lexeme::Symbol(',') {
            let item = self.close(at, symbol)?;
            self.items.extend(item);
        }
        if symbol != Lexeme::Symbol(',')
            && let Some((OpenConstruct::Items(start, earlier), outer)) = self.open.pop()
        {
            let (items, tree) = (self.items.split_off(earlier), &mut self.names.draft.tree);
            let node = match (&self.text.as_str()[start..=start], symbol) {
                ("[", Lexeme::Symbol(']')) => {
                    let is_whole_text = self.text.as_str().trim_start().starts_with('[')
                        && self.text.as_str().trim_end().ends_with(']');
                    if !is_whole_text
                        && items
                            .first()
                            .is_some_and(|only| tree.is_lambda_or_call(*only))
                    {
                        self.doubtful_list.get_or_insert(start);
                    }
                    let list = literals::list(tree, &items);
                    self.names.draft.annotate(list, || Written::List(items))
                }
                ("<", Lexeme::Symbol('>')) if !items.is_empty() => {
                    let (tuple, first) = (tree.tuple(&items), tree.construct(items[0]));
                    // Textbooks often write the numeral 2 as <2>.
                    if self.spelling.has_short_names
                        && matches!((first, items.len()), (Construct::Numeral(_), 1))
                    {
                        self.names.warn(start, hints::NUMERAL_TUPLE);
                    }
                    self.names.draft.annotate(tuple, || Written::Tuple(items))
                }
                ("<", Lexeme::Symbol('>')) => {
                    return Err(self.text.error(start, "a tuple needs an item"));
                }
                _ => return Err(self.unclosed(start)),
            };
            (self.enclosures, self.collections) = (self.enclosures - 1, self.collections - 1);
            self.application = outer;
            self.append(start, node);
        }
        Ok(())
    }

    /// The error for an `=` at offset `at`, in the middle of a term. If its line looks like a definition, the
    /// error names the likely cause: an unclosed bracket above it, or a definition after the final term.
    fn misplaced_definition(&self, at: usize) -> Error {
        let text = self.text.as_str();
        let line_start = text[..at].rfind('\n').map_or(0, |end| end + 1);
        let line = &text[line_start..];
        let starts_line = layout::is_at_definition(line, Lexer::new(line, self.spelling))
            && line_start + Lexer::new(line, self.spelling).after_parameters().0 == at;
        match self.check_brackets(line_start) {
            Err(error) if starts_line => error,
            _ if starts_line && self.enclosures == 0 && line_start > self.part_start => self
                .text
                .error(at, "a definition must come before the term to reduce"),
            _ => hints::stray(self.text, at),
        }
    }

    /// Adds `node`, which starts at offset `at`, to the current application.
    fn append(&mut self, at: usize, node: TreeId) {
        self.application = Some(self.names.draft.juxtapose(self.application, at, node));
    }

    pub(super) fn begin(&mut self, construct: OpenConstruct<'a>) {
        match construct {
            OpenConstruct::Lambda(_, name) | OpenConstruct::Binding(_, Inner { name, .. }) => {
                self.names.bind(name);
            }
            OpenConstruct::LetBody(Inner { name, site, .. }, _) => {
                let binder = self.names.bind(name);
                site.into_iter()
                    .for_each(|site| self.names.draft.tree.set_site(binder, site));
            }
            _ => {}
        }
        let encloses = matches!(
            construct,
            OpenConstruct::Bracket(_)
                | OpenConstruct::Items(..)
                | OpenConstruct::Outer(_)
                | OpenConstruct::Binding(..)
                | OpenConstruct::Subject(_)
        );
        self.enclosures += usize::from(encloses);
        self.open.push((construct, self.application.take()));
    }

    /// Whether the parser is at the top level, outside any definition and before the final term.
    fn is_outermost(&self) -> bool {
        self.open.is_empty() && self.application.is_none()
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
            (at, Lexeme::Symbol('+' | '-' | '*' | '/' | '%' | '^' | '&' | '|' | '!')) => {
                Err(self.text.unexpected_with_hint(at, what, hints::OPERATORS))
            }
            (at, _) => Err(self.text.unexpected(at, what)),
        }
    }

    /// Reads the parameters after the lambda sign at offset `start`. The lexeme before it ended at `previous_end`.
    fn begin_lambdas(&mut self, start: usize, previous_end: usize) -> Result<()> {
        if self.may_follow_ended_lambda(previous_end) {
            self.names.warn(start, hints::EARLY_END);
        }
        let is_tuple = self.lexer.peek().1 == Lexeme::Symbol('<');
        let is_row =
            self.lexer.peek().1 != Lexeme::Dot && self.lexer.after_parameters().1 == Lexeme::Dot;
        if is_row || is_tuple {
            return self.begin_row().map(drop);
        }
        let (at, name) = self.expect_name("a name for the lambda to bind")?;
        self.begin(OpenConstruct::Lambda(at, name));
        if self.spelling.is_latex {
            self.names.warn(
                at,
                "this is read as a lambda that binds this name, and not as a LaTeX command",
            );
        }
        Ok(())
    }

    /// Whether a lambda that starts here is in the position of `λq` in `(λp.(p p) λq.q)`: in round brackets,
    /// right after a lambda whose body so far is one bracketed term, which ends at `previous_end`. Tools that
    /// put brackets around every application would end the first lambda there.
    fn may_follow_ended_lambda(&self, previous_end: usize) -> bool {
        let mut enclosing = self.open.iter().rev().map(|(construct, _)| construct);
        self.bracketed_body_end == Some(previous_end)
            && matches!(enclosing.next(), Some(OpenConstruct::Lambda(..)))
            && matches!(
                enclosing.find(|it| !matches!(it, OpenConstruct::Lambda(..))),
                Some(OpenConstruct::Bracket(_))
            )
    }

    fn begin_binding(&mut self) -> Result<()> {
        let what = "a name to define";
        if let (at, Lexeme::Symbol('<')) = self.lexer.peek() {
            return Err((self.text).unexpected_with_hint(at, what, hints::TUPLE_IN_LET));
        }
        let (at, name) = self.expect_name(what)?;
        if self.lexer.after_parameters().1 != Lexeme::Equals {
            return Err(self.text.unexpected(self.lexer.next().0, "`=`"));
        }
        let first_parameter = match self.lexer.peek() {
            (_, Lexeme::Name(parameter)) => Some(parameter),
            _ => None,
        };
        let is_outermost = self.is_outermost();
        self.check_no_patterns(at, name, is_outermost && first_parameter.is_some());
        if is_outermost {
            let is_line = matches!(self.lines, Lines::Definition(_));
            if !is_line {
                self.names.check_order(name, 0);
            }
            self.names.begin_outer(Heading {
                name,
                at,
                is_line,
                first_parameter,
                parameters: 0,
            });
            self.begin(OpenConstruct::Outer(at));
        } else {
            let row_start = match (self.open.last(), self.application) {
                (Some((OpenConstruct::LetBody(earlier, _), _)), None) => earlier.row_start,
                _ => at,
            };
            self.names.check_order(name, row_start);
            let site = self.names.new_site(name, at);
            self.begin(OpenConstruct::Binding(
                at,
                Inner {
                    name,
                    row_start,
                    site,
                },
            ));
        }
        let parameters = self.begin_row()?;
        if is_outermost && let Some(heading) = self.names.headings.last_mut() {
            heading.parameters = parameters;
            self.part_start = self.lexer.offset();
        }
        Ok(())
    }

    /// Warns if a definition looks like pattern matching, which lambda text does not have: a parameter is a
    /// number, as in `f 0 = 1`, or the previous definition is a function of the same name. The lexer must be
    /// positioned at the parameters.
    fn check_no_patterns(&mut self, at: usize, name: &str, is_outer_function: bool) {
        let mut ahead = self.lexer;
        while let (at, Lexeme::Name(parameter)) = ahead.next() {
            if is_digits(parameter) {
                return self.names.warn(
                    at,
                    format!("{}this number is a parameter's name", hints::NO_PATTERNS),
                );
            }
        }
        let is_clause = |last: &Heading| last.name == name && last.first_parameter.is_some();
        if is_outer_function && self.names.headings.last().is_some_and(is_clause) {
            self.names.warn(
                at,
                format!(
                    "{}this replaces the definition above it",
                    hints::NO_PATTERNS
                ),
            );
        }
    }

    fn begin_value(&mut self, name: &'a str, parameters: &[&'a str]) {
        self.names.begin_outer(Heading {
            name,
            at: 0,
            is_line: false,
            first_parameter: parameters.first().copied(),
            parameters: parameters.len(),
        });
        self.begin(OpenConstruct::Value);
        for parameter in parameters {
            let mut lexer = Lexer::new(parameter, self.spelling);
            while let (_, Lexeme::Name(name)) = lexer.next() {
                self.begin(OpenConstruct::Lambda(0, name));
            }
        }
    }

    /// Decides whether a definition or the final term comes next, and opens the definition if there is one.
    /// This is called at the start of the text, and after each definition line.
    fn begin_line(&mut self) -> Result<()> {
        while self.take_declaration()? {
            self.lines = Lines::FinalTerm("");
        }
        let (text, lexer) = (self.text.as_str(), self.lexer);
        let (at, first) = lexer.peek();
        // A definition that follows a `;` on the same line counts as not indented.
        let indent = indent_at(text, at).unwrap_or_default();
        let is_let_line = first == Lexeme::Let
            && (self
                .lets_without_in
                .get_or_insert_with(|| layout::lets_without_in(lexer)))
            .contains(&at);
        if is_let_line && self.lexer.skip_if(Lexeme::Let) || layout::is_at_definition(text, lexer) {
            self.lines = Lines::Definition(indent);
            return self.begin_binding();
        }
        if self.lines != Lines::Free {
            self.lines = Lines::FinalTerm(indent);
        }
        Ok(())
    }

    /// Warns if the definition or final term that ends at offset `at` looks like de Bruijn notation, such as
    /// `\1 1`.
    fn end_part(&mut self, at: usize) {
        let part = &self.text.as_str()[self.part_start..at];
        if let Some(warning) = hints::numbers_as_names(part) {
            let start = self.part_start + Lexer::new(part, self.spelling).peek().0;
            self.names.warn(start, warning);
        }
    }

    /// Pops and builds every open construct that the lexeme `closer` ends. For example, `)` ends all lambdas
    /// since the matching `(`. If `closer` ends the final term, or an item of a list or tuple, returns that
    /// term.
    fn close(&mut self, at: usize, closer: Lexeme) -> Result<Option<TreeId>> {
        loop {
            let Some(inner) = self.application else {
                return Err(match closer {
                    Lexeme::In => self.text.error(at, "expected a term before `in`"),
                    Lexeme::End if !self.names.headings.is_empty() && self.is_outermost() => self
                        .text
                        .error(at, "expected a term to reduce after the definitions"),
                    Lexeme::End if self.is_outermost() && !self.text.as_str().trim().is_empty() => {
                        (self.text).error(0, "expected a term, but the text has only comments")
                    }
                    _ => self.text.unexpected(at, "a term"),
                });
            };
            let Some((construct, outer)) = self.open.pop() else {
                return match closer {
                    Lexeme::End => {
                        self.end_part(at);
                        Ok(Some(inner))
                    }
                    Lexeme::Symbol(')') => Err(self.text.error(at, "this `)` closes nothing")),
                    _ => Err(self.text.error(
                        at,
                        "this can only end a binding of a `let`, and none is open here",
                    )),
                };
            };
            self.application = outer;
            let (start, node) = match (construct, closer) {
                (items @ OpenConstruct::Items(..), Lexeme::Symbol(',' | ']' | '>')) => {
                    self.open.push((items, self.application.take()));
                    return Ok(Some(inner));
                }
                (OpenConstruct::Bracket(_), Lexeme::Symbol(',')) => {
                    return Err(hints::stray(self.text, at));
                }
                (OpenConstruct::Lambda(start, name), _) => {
                    (start, self.names.abstract_over(name, inner))
                }
                (OpenConstruct::TupleLambda(start, tuple), _) => {
                    (start, self.names.draft.tree.lam(tuple, inner))
                }
                (OpenConstruct::Unpack(start, tuple, parts), _) => {
                    (start, self.end_unpack(tuple, parts, inner))
                }
                (OpenConstruct::LetBody(binding, value), _) => {
                    let function = self.names.abstract_over(binding.name, inner);
                    let draft = &mut self.names.draft;
                    let (name, body) = draft.tree.as_lambda(function).expect("it was just made");
                    let whole = draft.tree.app(function, value);
                    (
                        binding.row_start,
                        draft.annotate(whole, || Written::Let { name, value, body }),
                    )
                }
                (OpenConstruct::Value, _) => {
                    self.names.end_outer(inner, at);
                    (0, inner)
                }
                (OpenConstruct::TestSide, Lexeme::End) => return Ok(Some(inner)),
                (OpenConstruct::TestSide, _) => return Err(self.text.unexpected(at, "a term")),
                (OpenConstruct::Subject(start), Lexeme::Name(_)) => {
                    self.enclosures -= 1;
                    self.cases.push(OpenCase {
                        at: start,
                        subject: inner,
                        arms: Vec::new(),
                        bodies: Vec::new(),
                        enclosures: self.enclosures,
                    });
                    self.lexer.skip_if(Lexeme::Symbol('|'));
                    return self.begin_arm().map(|()| None);
                }
                (OpenConstruct::Subject(_), _) => return Err(self.text.unexpected(at, "`of`")),
                (OpenConstruct::Arm, _) => {
                    self.cases
                        .last_mut()
                        .expect("an arm is in a case")
                        .bodies
                        .push(inner);
                    if closer == Lexeme::Symbol('|') && self.innermost_case_goes_on() {
                        return self.begin_arm().map(|()| None);
                    }
                    self.end_case()?
                }
                (OpenConstruct::Bracket(start), Lexeme::Symbol(')')) => {
                    self.enclosures -= 1;
                    self.bracketed_body_end = outer.is_none().then_some(at + 1);
                    self.append(start, inner);
                    return Ok(None);
                }
                (OpenConstruct::Outer(_), Lexeme::Symbol(';') | Lexeme::In) => {
                    self.enclosures -= 1;
                    return self.end_outer(at, inner, closer).map(|()| None);
                }
                (OpenConstruct::Binding(start, binding), Lexeme::Symbol(';') | Lexeme::In) => {
                    self.enclosures -= 1;
                    let value = self.names.tie(start, binding.name, inner);
                    self.begin(OpenConstruct::LetBody(binding, value));
                    let goes_on = closer != Lexeme::In && !self.lexer.skip_if(Lexeme::In);
                    return if goes_on {
                        self.begin_binding().map(|()| None)
                    } else {
                        Ok(None)
                    };
                }
                (OpenConstruct::Bracket(start) | OpenConstruct::Items(start, _), _) => {
                    return Err(self.unclosed(start));
                }
                (OpenConstruct::Outer(_), Lexeme::Symbol(')')) => {
                    return Err(self.text.error(at, "this `)` closes nothing"));
                }
                (OpenConstruct::Outer(start) | OpenConstruct::Binding(start, _), _) => {
                    return Err(self
                        .text
                        .error(start, "this binding needs a `;` or `in` after it"));
                }
            };
            self.append(start, node);
        }
    }

    fn end_outer(&mut self, at: usize, value: TreeId, closer: Lexeme) -> Result<()> {
        self.end_part(at);
        self.names.end_outer(value, at);
        let is_line = matches!(self.lines, Lines::Definition(_));
        let goes_on = !is_line && closer != Lexeme::In && !self.lexer.skip_if(Lexeme::In);
        self.part_start = self.lexer.offset();
        if is_line {
            self.begin_line()
        } else if goes_on {
            self.begin_binding()
        } else {
            Ok(())
        }
    }
}
