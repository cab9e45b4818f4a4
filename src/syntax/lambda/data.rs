//! Data declarations, and the terms for their constructors and for `case`. Data is Scott-encoded: a value
//! takes one argument for each constructor of its type, and calls one of them with its fields.
//!
//! ```text
//! data Shape = Dot | Line a b              defines    Dot      = \dot line.dot
//!                                                     Line a b = \dot line.line a b
//! case s of Line a b -> b | Dot -> z       becomes    s z (\a b.b)
//! ```

use std::fmt;
use std::rc::Rc;

use crate::error::{Result, printable};
use crate::syntax::Text;
use crate::syntax::lexer::{Lexeme, Lexer, indent_at};
use crate::term::{Binder, Tree, TreeId};

/// What one `data` line declares.
pub struct DataType {
    pub name: String,
    /// The name of each constructor, with the names of its fields.
    pub constructors: Vec<(String, Vec<String>)>,
}

/// One constructor, by its `position` in the declaration of `data`.
#[derive(Clone)]
pub struct Constructor {
    pub data: Rc<DataType>,
    pub position: usize,
}

/// A `data` line as it is written: the type's name, and each constructor's offset, name and fields.
pub struct Declaration<'a> {
    name: &'a str,
    pub constructors: Vec<(usize, &'a str, Vec<&'a str>)>,
}

/// One branch `Line a b -> body` of a `case`.
pub struct Arm<'a> {
    pub at: usize,
    /// The name of a constructor, or [`WILDCARD`].
    pub name: &'a str,
    pub fields: usize,
    /// The constructor that `name` refers to, if it refers to one.
    pub constructor: Option<Constructor>,
}

pub const WILDCARD: &str = "_";

/// Writes the declaration as lambda text.
impl fmt::Display for DataType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let constructors = (0..self.constructors.len()).map(|nth| self.pattern(nth));
        let constructors = Vec::from_iter(constructors).join(" | ");
        write!(formatter, "data {} = {constructors}", self.name)
    }
}

impl DataType {
    /// The constructor at `position` with its fields, such as `Line a b`.
    fn pattern(&self, position: usize) -> String {
        let (name, fields) = &self.constructors[position];
        fields
            .iter()
            .fold(name.clone(), |text, field| text + " " + field)
    }

    pub fn field_count(&self, position: usize) -> usize {
        self.constructors[position].1.len()
    }
}

impl<'a> Declaration<'a> {
    /// If a `data` line comes next, reads it, and advances `lexer` past it.
    ///
    /// `data Box = Box x` is also a valid definition of a function called `data`. So a line without `|` is a
    /// declaration only if its names are capitalised like this, and `defines_function` is false.
    pub fn take(
        text: &Text,
        lexer: &mut Lexer<'a>,
        defines_function: bool,
    ) -> Result<Option<Self>> {
        let mut ahead = *lexer;
        let (start, Lexeme::Name("data")) = ahead.next() else {
            return Ok(None);
        };
        let indent = indent_at(text.as_str(), start).map_or(0, str::len);
        let mut line = Vec::new();
        while let (at, lexeme) = ahead.peek()
            && lexeme != Lexeme::End
            && indent_at(text.as_str(), at).is_none_or(|own| own.len() > indent)
            && !ahead.skip_if(Lexeme::Symbol(';'))
        {
            line.push(ahead.next());
        }
        let Some(equals) = line.iter().position(|it| !matches!(it.1, Lexeme::Name(_))) else {
            return Ok(None);
        };
        let ((_, Lexeme::Name(name)), (_, Lexeme::Equals)) = (line[0], line[equals]) else {
            return Ok(None);
        };
        let right = &line[equals + 1..];
        let has = |wanted: Lexeme| right.iter().any(|(_, lexeme)| *lexeme == wanted);
        let is_capitalised = |name: &str| name.starts_with(char::is_uppercase);
        let is_single = !defines_function
            && is_capitalised(name)
            && matches!(right.first(), Some((_, Lexeme::Name(first))) if is_capitalised(first))
            && right.iter().all(|it| matches!(it.1, Lexeme::Name(_)));
        if !is_single && (!has(Lexeme::Symbol('|')) || has(Lexeme::Dot)) {
            return Ok(None);
        }
        *lexer = ahead;
        let constructors = Self::constructors(text, line[equals].0, right)?;
        Ok(Some(Self { name, constructors }))
    }

    /// Splits the lexemes after the `=` at offset `equals` into constructors.
    fn constructors(
        text: &Text,
        equals: usize,
        right: &[(usize, Lexeme<'a>)],
    ) -> Result<Vec<(usize, &'a str, Vec<&'a str>)>> {
        let mut constructors: Vec<(usize, &str, Vec<&str>)> = Vec::new();
        let mut names = std::collections::HashSet::new();
        // The offset of the `=` or `|` that still lacks its constructor.
        let mut separator = Some(equals);
        for &(at, lexeme) in right {
            match (lexeme, separator, constructors.last_mut()) {
                (Lexeme::Name(name), Some(_), _) if name == WILDCARD || !names.insert(name) => {
                    return Err(text.error(at, "each constructor needs a name of its own"));
                }
                (Lexeme::Name(name), Some(_), _) => {
                    constructors.push((at, name, Vec::new()));
                    separator = None;
                }
                (Lexeme::Name(field), None, Some(last)) => last.2.push(field),
                (Lexeme::Symbol('|'), None, _) | (Lexeme::Symbol('|'), _, None) => {
                    separator = Some(at)
                }
                (_, Some(_), _) => return Err(text.unexpected(at, "the name of a constructor")),
                _ => {
                    let hint = "each field is one name, as in `Line from to`, and has no type";
                    return Err(text.unexpected_with_hint(at, "a field or `|`", hint));
                }
            }
        }
        match separator {
            Some(at) => Err(text.error(at, "expected a constructor after this")),
            None => Ok(constructors),
        }
    }

    pub fn to_type(&self) -> DataType {
        let owned = |(_, name, fields): &(usize, &str, Vec<&str>)| {
            let fields = fields.iter().copied().map(String::from).collect();
            ((*name).to_owned(), fields)
        };
        DataType {
            name: self.name.to_owned(),
            constructors: self.constructors.iter().map(owned).collect(),
        }
    }
}

impl Constructor {
    /// The constructor's term. `binder` makes a variable with the given name.
    pub fn term(&self, tree: &mut Tree, binder: impl Fn(&mut Tree, &str) -> Binder) -> TreeId {
        let constructors = &self.data.constructors;
        let fields = &constructors[self.position].1;
        let fields = Vec::from_iter(fields.iter().map(|name| binder(tree, name)));
        let cases = Vec::from_iter(
            constructors
                .iter()
                .map(|it| binder(tree, &it.0.to_lowercase())),
        );
        let mut body = tree.var(cases[self.position]);
        for &field in &fields {
            let field = tree.var(field);
            body = tree.app(body, field);
        }
        (fields.into_iter().chain(cases)).rfold(body, |body, variable| tree.lam(variable, body))
    }
}

/// Whether `arms` leave no constructor of their type unhandled.
pub fn are_complete(arms: &[Arm]) -> bool {
    let first = arms.first().and_then(|arm| arm.constructor.as_ref());
    arms.last().is_some_and(|arm| arm.name == WILDCARD)
        || first.is_some_and(|first| first.data.constructors.len() == arms.len())
}

/// Checks the `arms` of the `case` at offset `at`. Returns their type, and for each of its constructors the
/// index of the arm that handles it. Returns `None` if the only arm is `_`.
pub fn match_arms(
    text: &Text,
    at: usize,
    arms: &[Arm],
) -> Result<Option<(Rc<DataType>, Vec<usize>)>> {
    let mut found: Option<(Rc<DataType>, Vec<Option<usize>>)> = None;
    for (nth, arm) in arms.iter().enumerate() {
        let fault = |cause: String| Err(text.error(arm.at, printable(&cause)));
        let name = arm.name;
        if name == WILDCARD {
            if nth + 1 < arms.len() || arm.fields > 0 {
                return fault(
                    "`_` stands for all other cases, so it must come last, and has no fields"
                        .into(),
                );
            }
            found
                .iter_mut()
                .flat_map(|it| &mut it.1)
                .for_each(|it| *it = it.or(Some(nth)));
            continue;
        }
        let Some(Constructor { data, position }) = &arm.constructor else {
            return fault(match &found {
                Some((data, _)) => format!("`{name}` is not a constructor of `{data}`"),
                None => format!(
                    "`{name}` is not a constructor; declare it with a line such as `data Shape = Dot | Line a b`"
                ),
            });
        };
        let (expected, handlers) =
            found.get_or_insert_with(|| (data.clone(), vec![None; data.constructors.len()]));
        if !Rc::ptr_eq(expected, data) {
            return fault(format!(
                "`{name}` is a constructor of `{}`, but this `case` takes apart `{expected}`",
                data.name
            ));
        }
        if handlers[*position].replace(nth).is_some() {
            return fault(format!("this `case` already has a case for `{name}`"));
        }
        if arm.fields != data.field_count(*position) {
            return fault(format!(
                "this case must name each field of `{}`, and it names {}; write `_` for a field that is not needed",
                data.pattern(*position),
                arm.fields
            ));
        }
    }
    let Some((data, handlers)) = found else {
        return Ok(None);
    };
    match handlers.iter().position(Option::is_none) {
        None => Ok(Some((data, handlers.into_iter().flatten().collect()))),
        Some(missing) => {
            let missing = printable(&data.pattern(missing));
            let cause =
                format!("this `case` has no case for `{missing}`; add one, or end with `_ -> …`");
            Err(text.error(at, cause))
        }
    }
}

/// Applies `subject` to one handler for each constructor of `data`. `handlers` has the index in `bodies` of
/// each constructor's arm, and `wildcard` is the index of the arm `_`, if there is one.
pub fn case_term(
    tree: &mut Tree,
    subject: TreeId,
    (data, handlers): (&DataType, &[usize]),
    bodies: &[TreeId],
    wildcard: Option<usize>,
) -> TreeId {
    // The body of `_` is copied for each constructor that it handles, unless naming it takes fewer nodes.
    let uses = handlers
        .iter()
        .filter(|arm| Some(**arm) == wildcard)
        .count() as u64;
    let named = wildcard.map(|arm| bodies[arm]).filter(|body| {
        let size = u64::from(tree.size(*body));
        size + uses + 2 < size * uses
    });
    let named = named.map(|body| (tree.binder(), body));
    let mut call = subject;
    for (position, &arm) in handlers.iter().enumerate() {
        let mut handler = bodies[arm];
        if Some(arm) == wildcard {
            handler = named.map_or(handler, |(name, _)| tree.var(name));
            for _ in 0..data.field_count(position) {
                let unused = tree.binder();
                handler = tree.lam(unused, handler);
            }
        }
        call = tree.app(call, handler);
    }
    named.map_or(call, |(name, body)| tree.bind(name, body, call))
}
