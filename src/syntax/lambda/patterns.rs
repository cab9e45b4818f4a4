//! The parts of the parser that take data apart: parameters such as `<a, b>`, `case`, and `data` lines.

use std::collections::VecDeque;
use std::rc::Rc;

use super::annotated::Written;
use super::data::{self, Arm, Constructor, Declaration, WILDCARD};
use super::hints;
use super::names::Heading;
use super::parser::{LambdaParser, OpenCase, OpenConstruct};
use crate::error::Result;
use crate::syntax::lexer::{Lexeme, Lexer};
use crate::term::{Binder, TreeId};
use crate::{budget, limits};

/// A parameter: a name, or a tuple with the indices of its parts in a list of patterns.
enum Pattern<'a> {
    Name(&'a str),
    Tuple(Vec<usize>),
}

impl<'a> LambdaParser<'a> {
    /// Reads parameters up to and including the `.`, `->` or `=` after them, and opens a lambda for each.
    /// Returns how many there are.
    ///
    /// Tuples are taken apart after the last parameter, so `\<a, b> c.B` becomes `\p c.p (\a b.B)`.
    pub(super) fn begin_row(&mut self) -> Result<usize> {
        let (patterns, row) = self.read_patterns()?;
        let mut rows = VecDeque::from([(None, &row[..])]);
        while let Some((tuple, row)) = rows.pop_front() {
            if let Some((at, tuple)) = tuple {
                self.begin(OpenConstruct::Unpack(at, tuple, row.len()));
            }
            for &index in row {
                match &patterns[index] {
                    &(at, Pattern::Name(name)) => self.begin(OpenConstruct::Lambda(at, name)),
                    (at, Pattern::Tuple(parts)) => {
                        let tuple = self.names.draft.binder("tuple");
                        self.begin(OpenConstruct::TupleLambda(*at, tuple));
                        rows.push_back((Some((*at, tuple)), parts));
                    }
                }
            }
        }
        Ok(row.len())
    }

    /// Returns every pattern of a row of parameters with its offset, and the indices of the outermost ones.
    #[expect(
        clippy::type_complexity,
        reason = "it has one caller, which takes it apart at once"
    )]
    fn read_patterns(&mut self) -> Result<(Vec<(usize, Pattern<'a>)>, Vec<usize>)> {
        // `enclosing` has the offset of each open `<`, and the row that was being read before it.
        let (mut patterns, mut row, mut enclosing) = (Vec::new(), Vec::new(), Vec::new());
        let mut awaits_comma = false;
        loop {
            let (at, lexeme) = self.lexer.next();
            let pattern = match lexeme {
                Lexeme::Name(name) if !awaits_comma => (at, Pattern::Name(name)),
                Lexeme::Symbol('<') if !awaits_comma => {
                    enclosing.push((at, std::mem::take(&mut row)));
                    continue;
                }
                Lexeme::Symbol(',') if awaits_comma => {
                    awaits_comma = false;
                    continue;
                }
                Lexeme::Symbol('>')
                    if awaits_comma && let Some((start, outer)) = enclosing.pop() =>
                {
                    (start, Pattern::Tuple(std::mem::replace(&mut row, outer)))
                }
                Lexeme::Dot | Lexeme::Equals if enclosing.is_empty() => return Ok((patterns, row)),
                _ if awaits_comma => return Err(self.text.unexpected(at, "`,` or `>`")),
                _ => return Err(self.text.unexpected(at, "a name or a tuple of names")),
            };
            row.push(patterns.len());
            patterns.push(pattern);
            awaits_comma = !enclosing.is_empty();
            budget::tick()?;
        }
    }

    /// Builds `tuple function`, where `function` has a lambda for each of the tuple's `parts`.
    pub(super) fn end_unpack(&mut self, tuple: Binder, parts: usize, function: TreeId) -> TreeId {
        let draft = &mut self.names.draft;
        let variable = draft.tree.var(tuple);
        let call = draft.tree.app(variable, function);
        draft.annotate(call, || Written::Unpack {
            tuple,
            parts,
            function,
        })
    }

    /// Reads `Line a b ->`, and opens that arm of the innermost `case`.
    pub(super) fn begin_arm(&mut self) -> Result<()> {
        let (at, Lexeme::Name(name)) = self.lexer.peek() else {
            return Err(self
                .text
                .unexpected(self.lexer.peek().0, "a constructor or `_`"));
        };
        self.lexer.next();
        let (end, after) = self.lexer.after_parameters();
        if after != Lexeme::Dot {
            let hint = "a case has one constructor, a name for each of its fields, and `->`";
            return Err(self.text.unexpected_with_hint(end, "`->`", hint));
        }
        let constructor = self.names.constructor(name);
        self.check_no_nested_constructor(end)?;
        self.begin(OpenConstruct::Arm);
        let fields = self.begin_row()?;
        let case = self.cases.last_mut().expect("an arm is in a case");
        case.arms.push(Arm {
            at,
            name,
            fields,
            constructor,
        });
        Ok(())
    }

    /// Refuses a field that is named like a constructor, as in `Some None ->`, since it would match anything. A
    /// name in small letters may well be meant as a variable, so it only gets a warning. The fields end at `end`.
    fn check_no_nested_constructor(&mut self, end: usize) -> Result<()> {
        let mut ahead = self.lexer;
        while let (at, lexeme) = ahead.next()
            && at < end
        {
            if let Lexeme::Name(field) = lexeme
                && self.names.constructor(field).is_some()
            {
                if field.starts_with(char::is_uppercase) {
                    return Err(self.text.error(at, hints::NESTED_CONSTRUCTOR));
                }
                self.names.warn(
                    at,
                    "this names a field, and does not match the constructor of the same name",
                );
            }
        }
        Ok(())
    }

    /// Whether a `|` starts another arm of the innermost `case`. If that `case` has all its arms and ends the
    /// arm of an outer `case`, the `|` belongs to the outer one.
    pub(super) fn innermost_case_goes_on(&self) -> bool {
        match &self.cases[..] {
            [.., outer, inner] if outer.enclosures == inner.enclosures => {
                !data::are_complete(&inner.arms)
            }
            _ => true,
        }
    }

    /// Builds the term for the innermost `case`, and returns it with the offset of the word `case`.
    pub(super) fn end_case(&mut self) -> Result<(usize, TreeId)> {
        let OpenCase {
            at,
            subject,
            arms,
            bodies,
            ..
        } = self.cases.pop().expect("an arm is in a case");
        // A constructor may be declared further down or in a module, which only the second parse knows.
        if self.names.given.is_first {
            self.names.has_case = true;
            return Ok((at, subject));
        }
        let Some((data, handlers)) = data::match_arms(self.text, at, &arms)? else {
            return Ok((at, bodies[0]));
        };
        let (wildcard, draft) = (
            arms.iter().position(|arm| arm.name == WILDCARD),
            &mut self.names.draft,
        );
        let term = data::case_term(
            &mut draft.tree,
            subject,
            (&data, &handlers),
            &bodies,
            wildcard,
        );
        let arms = Vec::from_iter(
            handlers
                .iter()
                .map(|arm| (bodies[*arm], Some(*arm) == wildcard)),
        );
        Ok((
            at,
            draft.annotate(term, || Written::Case {
                subject,
                data,
                arms,
            }),
        ))
    }

    /// If a `data` line comes next, reads it, defines its constructors, and returns true.
    pub(super) fn take_declaration(&mut self) -> Result<bool> {
        let defines_function = self.spelling.has_data_function;
        let Some(declaration) = Declaration::take(self.text, &mut self.lexer, defines_function)?
        else {
            return Ok(false);
        };
        let count = declaration.constructors.len();
        limits::check_term_size(count.saturating_mul(count))?;
        let data = Rc::new(declaration.to_type());
        for (position, (at, name, fields)) in declaration.constructors.into_iter().enumerate() {
            budget::check()?;
            self.names.begin_outer(Heading {
                name,
                at,
                is_line: true,
                first_parameter: None,
                parameters: fields.len(),
            });
            let (draft, data) = (&mut self.names.draft, data.clone());
            // In the second parse the constructor is known already, and a `case` above may refer to it.
            let known = draft.constructors.entry(draft.bindings.len());
            let constructor = known.or_insert(Constructor { data, position }).clone();
            let has_names = draft.keeps_names();
            let value = constructor.term(&mut draft.tree, |tree, name| match has_names {
                true => tree.named_binder(name),
                false => tree.binder(),
            });
            self.names.end_outer(value, at);
        }
        self.names.has_declaration = true;
        self.part_start = self.lexer.offset();
        Ok(true)
    }
}

/// Returns the offsets of the words `case` and `of` that are keywords, in order. Both are also valid names, so
/// they are keywords only where `of` is followed by a pattern and `->`, which no other text can have.
pub fn case_keywords(mut lexer: Lexer) -> Result<Vec<usize>> {
    // `waiting` has the offset and the bracket depth of each `case` that has no `of` yet.
    let (mut keywords, mut waiting, mut depth) =
        (Vec::new(), Vec::<(usize, usize)>::new(), 0_usize);
    // The end of the latest row of names that has turned out not to be a pattern.
    let mut plain_until = 0;
    loop {
        budget::tick()?;
        match lexer.next() {
            (_, Lexeme::End) => break,
            (_, Lexeme::Lambda) => match lexer.after_parameters() {
                (end, Lexeme::Dot) => while lexer.next().0 < end {},
                _ => drop(lexer.next()),
            },
            (_, Lexeme::Symbol('(' | '[' | '<')) => depth += 1,
            (_, Lexeme::Symbol(')' | ']' | '>')) => {
                while waiting.pop_if(|case| case.1 == depth).is_some() {}
                depth = depth.saturating_sub(1);
            }
            (at, Lexeme::Name("case")) => waiting.push((at, depth)),
            (at, Lexeme::Name("of")) if at >= plain_until => {
                let mut ahead = lexer;
                ahead.skip_if(Lexeme::Symbol('|'));
                match ahead.after_parameters() {
                    (_, Lexeme::Dot)
                        if let Some((case, _)) = waiting.pop_if(|case| case.1 == depth) =>
                    {
                        keywords.extend([case, at]);
                    }
                    (end, _) => plain_until = end,
                }
            }
            _ => {}
        }
    }
    keywords.sort_unstable();
    Ok(keywords)
}
