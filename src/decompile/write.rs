//! Writes definitions as lambda text: chooses the names of variables, the brackets, and the form of each list.

use std::borrow::Cow;

use super::atoms::{Atom, Atoms, head_and_arguments};
use super::definitions::Program;
use super::layout::{Piece, lay_out};
use super::strings;
use super::tuning::{HANGING_LAMBDA_NODES, MIN_APPENDED_BYTES};
use crate::budget;
use crate::error::Result;
use crate::ir::{Expr, Graph, Occurrences, Variable, View};
use crate::print::{VariableNames, push_name};
use crate::term::Token;

/// Something that has yet to be written.
enum Task {
    Piece(Piece),
    /// A term, the number of the first name that its binders may take, and whether it needs brackets unless it
    /// is a single word or literal.
    Term(Expr, u32, bool),
}

const GAP: Task = Task::Piece(Piece::Gap(" "));
const AFTER_DOT: Task = Task::Piece(Piece::Gap(""));
const CLOSE: Task = Task::Piece(Piece::Close);
const INDENT: Task = Task::Piece(Piece::Open(2));
/// Starts a group whose further lines stand under the first name after `let `.
const UNDER_LET: Task = Task::Piece(Piece::Open(4));

fn text(text: impl Into<Cow<'static, str>>) -> Task {
    Task::Piece(Piece::Text(text.into()))
}

struct Writer<'a> {
    graph: &'a Graph,
    atoms: &'a Atoms,
    /// The name of each top-level definition.
    defined: Vec<String>,
    names: VariableNames,
    /// The number of each variable's name.
    numbers: Vec<u32>,
    occurrences: Occurrences,
    uses_library: bool,
    /// The tasks for the term that is being expanded, in order.
    out: Vec<Task>,
}

pub fn write(program: &Program, atoms: &Atoms, free_variables: &[String]) -> Result<String> {
    let graph = &program.graph;
    let mut writer = Writer {
        graph,
        atoms,
        defined: definition_names(program, atoms),
        names: VariableNames::avoiding(free_variables),
        numbers: vec![0; graph.bodies.len()],
        occurrences: Occurrences::count_in(graph, program.definitions.iter().map(|it| it.value)),
        uses_library: false,
        out: Vec::new(),
    };
    let (mut whole, mut was_long) = (String::new(), false);
    for (index, definition) in program.definitions.iter().enumerate() {
        writer.binding(writer.defined[index].clone(), definition.value, 0);
        let mut lines = String::new();
        lay_out(&writer.pieces()?, &mut lines)?;
        let is_long = lines.matches('\n').count() > 1;
        if index > 0 && (is_long || was_long) {
            whole.push('\n');
        }
        (whole, was_long) = (whole + &lines, is_long);
    }
    if writer.uses_library {
        whole.insert_str(0, "import std\n\n");
    }
    // If `main` is a free variable, the first definition has another name, and must be the final term.
    if writer.defined[0] != "main" {
        whole += &format!("{}\n", writer.defined[0]);
    }
    Ok(whole)
}

/// Names the functions `f1`, `f2` and so on, and the other values `v1`, `v2` and so on.
fn definition_names(program: &Program, atoms: &Atoms) -> Vec<String> {
    let mut counts = [0; 2];
    let names = program
        .definitions
        .iter()
        .enumerate()
        .map(|(index, definition)| {
            let is_function = usize::from(definition.value.as_lambda().is_some());
            let mut name = match definition.primitive {
                _ if index == 0 => "main".to_owned(),
                Some(primitive) => format!("_int-{}", primitive.name()),
                None => {
                    counts[is_function] += 1;
                    format!("{}{}", ['v', 'f'][is_function], counts[is_function])
                }
            };
            while atoms.is_free_variable(&name) {
                name.insert(0, '_');
            }
            name
        });
    names.collect()
}

impl Writer<'_> {
    /// Carries out the tasks in `self.out`, and those that they lead to.
    fn pieces(&mut self) -> Result<Vec<Piece>> {
        let (mut pieces, mut pending) = (Vec::new(), Vec::new());
        loop {
            budget::tick()?;
            pending.extend(self.out.drain(..).rev());
            match pending.pop() {
                None => return Ok(pieces),
                Some(Task::Piece(piece)) => pieces.push(piece),
                Some(Task::Term(expr, next, is_argument)) => self.term(expr, next, is_argument),
            }
        }
    }

    fn name(&self, variable: Variable) -> String {
        let mut name = Vec::new();
        push_name(self.numbers[variable.index()], &mut name);
        String::from_utf8_lossy(&name).into_owned()
    }

    /// Gives `variable` the first usable name from `next` on, and returns that name.
    fn bind(&mut self, variable: Variable, next: &mut u32) -> String {
        if self.occurrences.are_exactly(variable, 0) {
            return "_".to_owned();
        }
        self.numbers[variable.index()] = self.names.usable(*next);
        *next = self.numbers[variable.index()] + 1;
        self.name(variable)
    }

    /// Writes the parameters of `function` with gaps between them, and returns its body.
    fn parameters(&mut self, mut function: Expr, next: &mut u32) -> Expr {
        for (nth, parameter) in self.graph.leading_lambdas(function).enumerate() {
            let name = self.bind(parameter, next);
            self.out
                .extend((nth > 0).then_some(GAP).into_iter().chain([text(name)]));
            function = self.graph.body(parameter);
        }
        function
    }

    /// Writes `name parameters = body`.
    fn binding(&mut self, name: String, value: Expr, mut next: u32) {
        self.out.extend([INDENT, INDENT, text(name)]);
        self.out.extend(value.as_lambda().map(|_| GAP));
        let body = self.parameters(value, &mut next);
        self.out
            .extend([text(" ="), CLOSE, GAP, Task::Term(body, next, false), CLOSE]);
    }

    /// Writes `\parameters.`, and returns the body.
    fn lambdas(&mut self, function: Expr, next: &mut u32) -> Expr {
        self.out.extend([INDENT, text("\\")]);
        let body = self.parameters(function, next);
        self.out.extend([text("."), CLOSE]);
        body
    }

    fn bracketed(&mut self, is_needed: bool, write: impl FnOnce(&mut Self)) {
        self.out
            .extend(is_needed.then(|| [INDENT, text("(")]).into_iter().flatten());
        write(self);
        self.out
            .extend(is_needed.then(|| [text(")"), CLOSE]).into_iter().flatten());
    }

    fn term(&mut self, expr: Expr, mut next: u32, is_argument: bool) {
        let (head, arguments) = head_and_arguments(self.graph, expr);
        match (
            head.view(),
            self.fields(head).filter(|count| *count <= arguments.len()),
        ) {
            (_, Some(count)) if count == arguments.len() => {
                self.tuple(arguments, next, is_argument)
            }
            (_, Some(count)) => {
                let tuple = self
                    .graph
                    .spine(expr)
                    .nth(arguments.len() - count - 1)
                    .expect("it has them")[0];
                self.bracketed(is_argument, |this| {
                    this.call(tuple, &arguments[count..], next)
                });
            }
            (View::Lam(_), _) => self.bracketed(is_argument, |this| {
                this.out.push(INDENT);
                let body = this.lambdas(head, &mut next);
                this.out
                    .extend([AFTER_DOT, Task::Term(body, next, false), CLOSE]);
            }),
            (View::App(_), _) if arguments.is_empty() => {
                self.bracketed(is_argument, |this| this.lets(head, next))
            }
            (View::Fix(name), _) => self.bracketed(is_argument, |this| {
                this.out
                    .extend([Task::Piece(Piece::Open(0)), UNDER_LET, text("let ")]);
                this.let_binding(name, head, &mut next);
                this.out
                    .extend([CLOSE, Task::Piece(Piece::Line), text("in ")]);
                this.call(View::Var(name).into(), &arguments, next);
                this.out.push(CLOSE);
            }),
            _ if arguments.is_empty() => self.leaf(head, is_argument),
            _ => self.bracketed(is_argument, |this| this.call(head, &arguments, next)),
        }
    }

    fn let_binding(&mut self, name: Variable, mut value: Expr, next: &mut u32) {
        let written = self.bind(name, next);
        if let View::Fix(itself) = value.view() {
            self.numbers[itself.index()] = self.numbers[name.index()];
            value = self.graph.body(itself);
        }
        self.binding(written, value, *next);
    }

    /// Writes a row of `let`s, each on its own line unless all fit on one.
    fn lets(&mut self, mut scope: Expr, mut next: u32) {
        self.out
            .extend([Task::Piece(Piece::Open(0)), UNDER_LET, text("let ")]);
        while let Some((name, value)) = self.graph.as_let(scope) {
            self.let_binding(name, value, &mut next);
            scope = self.graph.body(name);
            if self.graph.as_let(scope).is_some() {
                self.out.extend([text(";"), Task::Piece(Piece::Line)]);
            }
        }
        self.out.extend([
            CLOSE,
            Task::Piece(Piece::Line),
            text("in "),
            Task::Term(scope, next, false),
            CLOSE,
        ]);
    }

    fn call(&mut self, head: Expr, arguments: &[Expr], mut next: u32) {
        let is_large = |it: Expr| self.graph.walk(it).nth(HANGING_LAMBDA_NODES).is_some();
        let hanging = (arguments.last().copied()).filter(|last| {
            last.as_lambda().is_some() && self.graph.split(head).is_none() && is_large(*last)
        });
        self.out.extend([
            Task::Piece(Piece::Open(0)),
            INDENT,
            Task::Term(head, next, true),
        ]);
        let has_list = arguments.iter().any(|argument| self.gives_list(*argument));
        for (nth, &argument) in arguments[..arguments.len() - usize::from(hanging.is_some())]
            .iter()
            .enumerate()
        {
            // `false`, `[]` and `0` are one term, so the context decides which is written.
            let wanted = self
                .atoms
                .types_of(head)
                .split_last()
                .and_then(|(_, parameters)| parameters.get(nth).copied());
            let task = match wanted.unwrap_or_default() {
                _ if !self.atoms.is(argument, "false") => Task::Term(argument, next, true),
                "Numeral" => text("0"),
                wanted if is_list(wanted) || has_list && wanted != "Boolean" => text("[]"),
                _ => Task::Term(argument, next, true),
            };
            self.out.extend([GAP, task]);
        }
        self.out.extend(hanging.map(|_| GAP));
        let body = hanging.map(|function| self.lambdas(function, &mut next));
        self.out.push(CLOSE);
        self.out.extend(
            body.into_iter()
                .flat_map(|body| [AFTER_DOT, Task::Term(body, next, false)]),
        );
        self.out.push(CLOSE);
    }

    /// Whether `expr` is evidently a list, or a function that returns one.
    fn gives_list(&self, mut expr: Expr) -> bool {
        for _ in 0..HANGING_LAMBDA_NODES {
            let binder = expr.as_lambda().or(self.graph.as_let(expr).map(|it| it.0));
            expr = binder.map_or(expr, |binder| self.graph.body(binder));
        }
        let (head, arguments) = head_and_arguments(self.graph, expr);
        let types = self.atoms.types_of(head);
        types.len() == arguments.len() + 1 && is_list(types[arguments.len()])
            || self.fields(head) == Some(2) && arguments.len() == 2
            || matches!(self.atoms.get(expr), Some(Atom::Text(_)))
    }

    /// If `head` makes a tuple, the tuple's number of fields.
    fn fields(&self, head: Expr) -> Option<usize> {
        match self.atoms.get(head) {
            Some(Atom::Tuple(count)) => Some(*count),
            _ => self.atoms.is(head, "pair").then_some(2),
        }
    }

    fn sequence(
        &mut self,
        open: &'static str,
        items: impl IntoIterator<Item = Task>,
        close: &'static str,
    ) {
        self.out.extend([INDENT, text(open)]);
        for (nth, item) in items.into_iter().enumerate() {
            self.out.extend(
                (nth > 0)
                    .then(|| [text(","), GAP])
                    .into_iter()
                    .flatten()
                    .chain([item]),
            );
        }
        self.out.extend([text(close), CLOSE]);
    }

    /// Writes a tuple. Pairs that are nested to the right are the cells of a list, or the bytes of a string.
    fn tuple(&mut self, fields: Vec<Expr>, next: u32, is_argument: bool) {
        let item = |expr: &Expr| Task::Term(*expr, next, false);
        let [first, mut tail] = fields[..] else {
            return self.sequence("<", fields.iter().map(item), ">");
        };
        let mut items = vec![first];
        while let Some([partial, rest]) = self.graph.split(tail)
            && let Some([head, field]) = self.graph.split(partial)
            && self.fields(head) == Some(2)
        {
            items.push(field);
            tail = rest;
        }
        let as_byte = |expr: &Expr| match self.atoms.get(*expr) {
            Some(Atom::Byte(value)) => Some(*value),
            _ => None,
        };
        let bytes: Option<Vec<u8>> = items.iter().map(as_byte).collect();
        match (bytes, self.atoms.get(tail)) {
            (Some(bytes), _) if self.atoms.is(tail, "false") => self.string(&bytes, is_argument),
            (Some(bytes), Some(Atom::Text(rest))) => {
                self.string(&[&bytes[..], rest].concat(), is_argument)
            }
            (Some(bytes), _) if bytes.len() >= MIN_APPENDED_BYTES && self.atoms.has_library => {
                self.uses_library = true;
                self.bracketed(is_argument, |this| {
                    this.out.extend([INDENT, text("append"), GAP]);
                    this.string(&bytes, true);
                    this.out.extend([GAP, Task::Term(tail, next, true), CLOSE]);
                });
            }
            // Square brackets around one term get a warning, unless the text has a comma there or an import.
            _ if self.atoms.is(tail, "false") => {
                let is_plain = items.len() > 1 || self.atoms.has_library;
                self.uses_library |= items.len() == 1 && is_plain;
                // `false`, `[]` and `0` are one term, so the other items decide which is written.
                let is_numeral = |it: &Expr| matches!(self.atoms.get(*it), Some(Atom::Numeral(_)));
                let empty = match items.iter().any(is_numeral) {
                    true => Some("0"),
                    false => items.iter().any(|it| self.gives_list(*it)).then_some("[]"),
                };
                let written = |it: &Expr| {
                    empty
                        .filter(|_| self.atoms.is(*it, "false"))
                        .map_or(item(it), text)
                };
                let items = Vec::from_iter(items.iter().map(written));
                self.sequence("[", items, if is_plain { "]" } else { ",]" });
            }
            _ => {
                self.out.push(INDENT);
                self.out.extend(
                    items
                        .iter()
                        .flat_map(|it| [text("<"), item(it), text(","), GAP]),
                );
                self.out.extend(
                    [item(&tail)]
                        .into_iter()
                        .chain(items.iter().map(|_| text(">"))),
                );
                self.out.push(CLOSE);
            }
        }
    }

    fn string(&mut self, bytes: &[u8], is_argument: bool) {
        let parts = strings::literals(bytes);
        if parts.len() == 1 {
            self.out.extend(parts.into_iter().map(text));
        } else if self.atoms.has_library {
            self.uses_library = true;
            self.bracketed(is_argument, |this| {
                this.sequence("concat [", parts.into_iter().map(text), "]")
            });
        } else {
            self.sequence("[", bytes.iter().map(|value| byte(*value)), "]");
        }
    }

    fn leaf(&mut self, expr: Expr, is_argument: bool) {
        let written = match (expr.view(), self.atoms.get(expr)) {
            (_, Some(Atom::Text(bytes))) => return self.string(bytes, is_argument),
            (_, Some(Atom::Byte(value))) => byte(*value),
            (_, Some(Atom::Free(name))) => text(name.clone()),
            (_, Some(Atom::Numeral(value))) => text(value.to_string()),
            (_, Some(Atom::Integer(value))) => text(format!("{value:+}")),
            (_, Some(Atom::Defined(index))) => text(self.defined[*index].clone()),
            (_, Some(Atom::Library(name, _))) => {
                self.uses_library = true;
                text(name.clone())
            }
            (View::Var(variable), _) => text(self.name(variable)),
            (View::Constant(Token::Numeral(value)), _) => text(value.to_string()),
            (View::Constant(Token::Combinator(bird)), _) => text(bird.glyph().to_string()),
            _ => unreachable!("a pure term has no other leaves, and a tuple has its fields"),
        };
        self.out.push(written);
    }
}

fn is_list(type_name: &str) -> bool {
    type_name == "Text" || type_name.starts_with("List")
}

fn byte(value: u8) -> Task {
    match value {
        b'"' => text("'\"'"),
        _ => text(format!("'{}'", value.escape_ascii())),
    }
}
