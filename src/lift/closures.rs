//! Closure conversion: cuts a graph into closures, and finds the free variables that each one captures.
//!
//! The body of a closure *makes* some inner closures, and then performs one *call*, whose head and arguments
//! are all names:
//!
//! ```text
//! λx.f (g x) y   becomes   a function of x that captures f, g and y, makes t, and calls f t y
//!                          a thunk t that captures g and x, and calls g x
//! ```
//!
//! A function without captures is a global, so no closure has to make or capture it. Two kinds of closure
//! leave their inner closures for their parent to make: data, so that all values of one constructor can share
//! a block, and a thunk that would otherwise have more than [`MAX_THUNK_CAPTURES`] captures.

use std::ops::{Index, IndexMut, Range};

use rustc_hash::FxHashMap;

use crate::budget;
use crate::bytecode::{BlockId, BlockKind};
use crate::error::Error;
use crate::ir::{Expr, Graph, Occurrences, Origin, Variable, View};
use crate::limits;
use crate::term::Token;

/// If a thunk would capture more variables than this, its parent makes the thunk's inner closures, and the
/// thunk captures those instead. Otherwise each thunk in `x1 (x2 (x3 …))` would capture all later variables,
/// which takes quadratic space.
const MAX_THUNK_CAPTURES: usize = 256;

/// The most nodes of a closure's body that are searched to decide which source definition the profiler
/// charges the closure to.
const MAX_SEARCHED_NODES: usize = 64;

/// How a term's arguments are passed.
#[derive(Clone, Copy)]
pub enum ArgumentPassing<'a> {
    /// Call-by-need: an argument is a thunk, which is evaluated at most once.
    Shared,
    /// Call-by-name: an argument is evaluated again at each use, so its effects repeat. Every lambda and
    /// application is kept as written, so that the term can be printed again. The slice has a one-character
    /// name for each variable, or is empty if the variables have no names.
    AsWritten(&'a [char]),
}

/// An index into the [`NameTable`]. A *name* is anything that an instruction's operand can refer to: a
/// parameter, a closure or a constant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct NameId(pub u32);

pub struct Name {
    /// The number of closures that enclose the place where the name is bound.
    level: u32,
    /// The latest closure that was found to capture this name. It keeps the name from being listed twice
    /// among that closure's captures.
    captured_by: Option<NameId>,
    /// If this is the name of a closure, the closure's index in [`Closures::list`].
    pub closure: Option<u32>,
    pub is_global: bool,
    pub block: Option<BlockId>,
    pub slot: u32,
}

#[derive(Default)]
pub struct NameTable(pub Vec<Name>);

impl Index<NameId> for NameTable {
    type Output = Name;
    fn index(&self, id: NameId) -> &Name {
        &self.0[id.0 as usize]
    }
}

impl IndexMut<NameId> for NameTable {
    fn index_mut(&mut self, id: NameId) -> &mut Name {
        &mut self.0[id.0 as usize]
    }
}

/// A function or thunk that becomes one block. Its `captures`, `makes` and `call` are ranges of
/// [`Closures::lists`].
pub struct LiftedClosure {
    pub name: NameId,
    pub kind: BlockKind,
    pub label: char,
    pub arity: u32,
    /// Whether the closure is data: its body only applies one of its parameters to fields, as in
    /// `λn c.c head tail`.
    pub is_data: bool,
    pub captures: Range<u32>,
    /// The inner closures that the body allocates before its call.
    pub makes: Range<u32>,
    /// The body's call: first the name that it enters, and then the arguments from left to right.
    pub call: Range<u32>,
}

impl LiftedClosure {
    fn has_parameter(&self, name: NameId) -> bool {
        (self.name.0 + 1..=self.name.0 + self.arity).contains(&name.0)
    }

    pub fn parameters(&self) -> impl Iterator<Item = NameId> + use<> {
        (self.name.0 + 1..=self.name.0 + self.arity).map(NameId)
    }
}

#[derive(Default)]
pub struct Closures {
    pub names: NameTable,
    /// All closures of the term. Each comes after the closures inside it, so the whole term is last.
    pub list: Vec<LiftedClosure>,
    pub lists: Vec<NameId>,
    pub constants: Vec<(NameId, Token)>,
    /// For the profiler: maps the [`NameId`] of a closure to the number of the source definition that it
    /// belongs to. A closure that belongs to no definition has no entry.
    pub definitions: FxHashMap<u32, u32>,
}

pub fn slice<'a>(lists: &'a [NameId], range: &Range<u32>) -> &'a [NameId] {
    &lists[range.start as usize..range.end as usize]
}

/// A closure whose body is still being read. Until it is closed, `closure.makes.start` and
/// `closure.call.start` are indices into the stacks [`Finder::makes`] and [`Finder::calls`], and the ends of
/// those ranges are not set.
struct OpenClosure {
    closure: LiftedClosure,
    /// The part of the body's spine that has yet to be read. It is `None` once the head of the call has been
    /// found.
    rest: Option<Expr>,
    arguments: u32,
    is_recursive: bool,
    /// Whether an inner thunk had too many captures, and left its own inner closures for this closure to
    /// make.
    holds_inner_closures: bool,
    /// If all the closures that this one makes are data, the greatest [`Name::level`] of the names that their
    /// fields use. It is `None` if this closure makes anything other than data.
    data_level: Option<u32>,
}

struct Finder<'a> {
    graph: &'a Graph,
    strategy: ArgumentPassing<'a>,
    found: Closures,
    variables: Vec<NameId>,
    occurrences: Occurrences,
    constants: FxHashMap<Token, NameId>,
    open: Vec<OpenClosure>,
    arguments: Vec<Expr>,
    makes: Vec<NameId>,
    calls: Vec<NameId>,
}

/// Finds the closures of `graph`. With a `glyph`, the graph must be a lambda, and becomes the combinator that
/// is printed as that glyph. Without one, the whole term becomes a closure with no parameters.
///
/// Returns `None` if [`Closures::lists`] grows beyond `max_names` entries, or if the process's budget runs
/// out.
pub fn find(
    graph: &Graph,
    strategy: ArgumentPassing,
    glyph: Option<char>,
    max_names: usize,
) -> Option<Closures> {
    let root = graph.root;
    let mut finder = Finder {
        occurrences: Occurrences::count(graph),
        variables: vec![NameId(0); graph.bodies.len()],
        graph,
        strategy,
        found: Closures::default(),
        constants: FxHashMap::default(),
        open: Vec::new(),
        arguments: Vec::new(),
        makes: Vec::new(),
        calls: Vec::new(),
    };
    let name = finder.new_name();
    match glyph {
        Some(glyph) => finder.begin(
            name,
            BlockKind::Combinator,
            glyph,
            finder.graph.leading_lambdas(root).count(),
            root,
        ),
        None => finder.begin(name, finder.suspension(), ' ', 0, root),
    }
    while !finder.open.is_empty() {
        finder.advance();
        if finder.found.lists.len() > max_names || budget::tick().is_err() {
            return None;
        }
    }
    Some(finder.found)
}

impl Finder<'_> {
    fn new_name(&mut self) -> NameId {
        let level = self.open.len() as u32;
        let names = &mut self.found.names.0;
        names.push(Name {
            level,
            captured_by: None,
            closure: None,
            is_global: false,
            block: None,
            slot: 0,
        });
        NameId(names.len() as u32 - 1)
    }

    fn top(&mut self) -> &mut OpenClosure {
        self.open.last_mut().expect("a closure is open")
    }

    /// The kind of block for a computation: a thunk under call-by-need, and under call-by-name an action,
    /// which is never updated.
    fn suspension(&self) -> BlockKind {
        match self.strategy {
            ArgumentPassing::Shared => BlockKind::Thunk,
            ArgumentPassing::AsWritten(_) => BlockKind::Action,
        }
    }

    fn begin(&mut self, name: NameId, kind: BlockKind, label: char, arity: usize, mut body: Expr) {
        let (makes, call) = (self.makes.len() as u32, self.calls.len() as u32);
        let closure = LiftedClosure {
            name,
            kind,
            label,
            arity: arity as u32,
            is_data: false,
            captures: 0..0,
            makes: makes..0,
            call: call..0,
        };
        let arguments = self.arguments.len() as u32;
        self.open.push(OpenClosure {
            closure,
            rest: None,
            arguments,
            is_recursive: false,
            holds_inner_closures: false,
            data_level: Some(0),
        });
        for _ in 0..arity {
            if let View::Lam(variable) = body.view() {
                self.variables[variable.index()] = self.new_name();
                body = self.graph.body(variable);
            }
        }
        self.top().rest = Some(body);
    }

    fn arity(&self, lambda: Expr) -> usize {
        self.graph
            .constructor_fields(lambda, &self.occurrences)
            .unwrap_or_else(|| self.graph.leading_lambdas(lambda).count())
    }

    /// Returns the name by which operands refer to `expr`. Unless `expr` is a variable or a constant, this
    /// opens a new closure, whose body [`Self::advance`] reads next. `bound_to` is the `let` variable that
    /// `expr` is the value of, if any.
    fn name_of(&mut self, mut expr: Expr, bound_to: Option<Variable>) -> NameId {
        match expr.view() {
            View::Var(variable) => return self.variables[variable.index()],
            View::Constant(constant) => return self.constant(constant),
            _ => {}
        }
        let name = self.new_name();
        if !self.graph.origins.is_empty() {
            self.note_definition(name, expr, bound_to);
        }
        let is_recursive = matches!(expr.view(), View::Fix(_));
        while let View::Fix(variable) = expr.view() {
            self.variables[variable.index()] = name;
            expr = self.graph.body(variable);
        }
        match (expr.view(), self.strategy) {
            (View::Lam(_), ArgumentPassing::Shared) => {
                self.begin(name, BlockKind::Function, ' ', self.arity(expr), expr)
            }
            (View::Lam(variable), ArgumentPassing::AsWritten(binders)) => {
                match binders.get(variable.index()) {
                    Some(&label) => self.begin(name, BlockKind::Lambda, label, 1, expr),
                    None => self.begin(name, BlockKind::Function, ' ', 1, expr),
                }
            }
            _ => self.begin(name, self.suspension(), ' ', 0, expr),
        }
        self.top().is_recursive = is_recursive;
        name
    }

    /// Records which source definition the profiler charges the closure `name` to. A function belongs to the
    /// definition in which its lambda was written. A thunk that is the whole value of a definition belongs to
    /// that definition, and any other thunk to the same definition as the closure that makes it.
    #[cold]
    fn note_definition(&mut self, name: NameId, expr: Expr, bound_to: Option<Variable>) {
        let graph = self.graph;
        let binders = graph.walk(expr).map_while(|part| match part.view() {
            View::Lam(variable) | View::Fix(variable) => Some(variable),
            _ => None,
        });
        let is_name = |variable: &Variable| {
            matches!(
                graph.origin(*variable),
                Some(Origin::NameOf(_) | Origin::KeptFunction(_))
            )
        };
        // The variable of a `Fix` may come from a fixed-point combinator that is defined elsewhere, so the
        // lambda inside the `Fix` decides the definition.
        let past_fix = usize::from(matches!(expr.view(), View::Fix(_)));
        let own = binders
            .take(1 + past_fix)
            .filter_map(|variable| graph.origin(variable))
            .last();
        let maker = self.top().closure.name;
        let makers = self.found.definitions.get(&maker.0).copied();
        // If a lambda uses variables from the definition of the closure that makes it, then it has been
        // inlined there and contains that definition's code. So it is charged to that definition, and not to
        // its own.
        let mut used = graph
            .walk(expr)
            .take(MAX_SEARCHED_NODES)
            .filter_map(|part| graph.origin(part.as_variable()?));
        let own = own.filter(|_| {
            past_fix > 0
                || !used
                    .any(|origin| matches!(origin, Origin::Inside(other) if Some(other) == makers))
        });
        let definition = match own.or_else(|| graph.origin(bound_to.filter(is_name)?)) {
            Some(origin) => Some(origin.number()),
            None => makers,
        };
        self.found
            .definitions
            .extend(definition.map(|definition| (name.0, definition)));
    }

    fn constant(&mut self, constant: Token) -> NameId {
        if let Some(&name) = self.constants.get(&constant) {
            return name;
        }
        let name = self.new_name();
        self.found.names[name].is_global = true;
        self.found.constants.push((name, constant));
        self.constants.insert(constant, name);
        name
    }

    fn next_argument(&mut self) -> Option<Expr> {
        if self.arguments.len() > self.top().arguments as usize {
            self.arguments.pop()
        } else {
            None
        }
    }

    /// Takes one step in reading the innermost open closure: moves down its spine, binds a `let`, names the
    /// head or an argument of its call, or closes it if nothing is left.
    fn advance(&mut self) {
        let Some(expr) = self.top().rest.take() else {
            match self.next_argument() {
                Some(argument) => self.add_to_call(argument),
                None => self.close(),
            }
            return;
        };
        if let Some([function, argument]) = self.graph.split(expr) {
            self.arguments.push(argument);
            self.top().rest = Some(function);
        } else if let (View::Lam(variable), ArgumentPassing::Shared) = (expr.view(), self.strategy)
            && let Some(value) = self.next_argument()
        {
            self.top().rest = Some(self.graph.body(variable));
            self.variables[variable.index()] = self.name_of(value, Some(variable));
        } else {
            self.add_to_call(expr);
        }
    }

    fn add_to_call(&mut self, expr: Expr) {
        // Reserve the entry in `calls` first, because `name_of` may open a closure whose own call is pushed
        // above this entry.
        let at = self.calls.len();
        self.calls.push(NameId(0));
        self.calls[at] = self.name_of(expr, None);
    }

    /// Finishes the innermost open closure: finds its captures, decides whether it is data or a global, and
    /// adds it to the list.
    fn close(&mut self) {
        let open = self.open.pop().expect("a closure is open");
        let (mut closure, found) = (open.closure, &mut self.found);
        let (makes, level) = (closure.makes.start as usize, self.open.len() as u32);
        closure.call = found.append(self.calls.drain(closure.call.start as usize..));

        // In nested data, such as `λz.z a (λz.z b c)`, the parent makes the inner value, and the outer value
        // captures it as a field. Then all values of one constructor can share a block.
        let data_level = open
            .data_level
            .filter(|_| !open.is_recursive)
            .and_then(|inner| found.data_level(&closure, inner, level));
        closure.is_data = data_level.is_some();
        let may_be_wide = closure.arity == 0 && !open.is_recursive && level > 0;
        let mut is_wide = may_be_wide && open.holds_inner_closures;
        if !is_wide && !closure.is_data {
            closure.captures = found.captures(&closure, &self.makes[makes..], level);
            is_wide = may_be_wide && closure.captures.len() > MAX_THUNK_CAPTURES;
        }
        if is_wide || closure.is_data {
            // This closure makes nothing itself. Its inner closures stay on `self.makes`, so its parent makes
            // them, and this closure captures them.
            found.clear_marks(&closure.captures);
            closure.captures = found.captures(&closure, &[], u32::MAX);
            closure.makes = 0..0;
        } else {
            closure.makes = found.append(self.makes.drain(makes..));
        }

        let name = &mut found.names[closure.name];
        name.closure = Some(found.list.len() as u32);
        name.is_global = closure.arity > 0 && closure.captures.is_empty();
        if !name.is_global {
            self.makes.push(closure.name);
        }
        if let Some(parent) = self
            .open
            .last_mut()
            .filter(|_| !name.is_global || closure.is_data)
        {
            parent.holds_inner_closures |= is_wide;
            parent.data_level = parent.data_level.zip(data_level).map(|(a, b)| a.max(b));
        }
        found.list.push(closure);
    }
}

pub fn too_much_code() -> Error {
    Error::input(format!(
        "the program needs more than the limit of {} words of bytecode; split it into smaller programs",
        limits::CODE_WORDS
    ))
}

impl Closures {
    fn append(&mut self, names: impl Iterator<Item = NameId>) -> Range<u32> {
        let start = self.lists.len() as u32;
        self.lists.extend(names);
        start..self.lists.len() as u32
    }

    /// If `closure`, which is bound at `level`, is data, returns the greatest [`Name::level`] of the outer
    /// names that its fields use, including the fields of nested data. `inner` is that number for the nested
    /// data alone. If `inner` is greater than `level`, the nested data uses a name that `closure` binds, so
    /// `closure` is not data.
    fn data_level(&self, closure: &LiftedClosure, inner: u32, level: u32) -> Option<u32> {
        let (head, fields) = slice(&self.lists, &closure.call).split_first()?;
        let is_plain = |field: &NameId| !closure.has_parameter(*field);
        let levels = fields
            .iter()
            .map(|field| &self.names[*field])
            .filter(|name| !name.is_global && name.level <= level);
        let is_data = closure.kind == BlockKind::Function
            && closure.has_parameter(*head)
            && fields.iter().all(is_plain)
            && inner <= level;
        is_data.then(|| levels.map(|name| name.level).fold(inner, u32::max))
    }

    /// Appends the captures of `closure` to `lists`, and returns their range. These are the names, bound at
    /// `level` or further out, that its call uses or that the inner closures `makes` capture. Globals are not
    /// captured.
    fn captures(&mut self, closure: &LiftedClosure, makes: &[NameId], level: u32) -> Range<u32> {
        let start = self.lists.len() as u32;
        self.capture_from(closure.call.clone(), closure, level);
        for &name in makes {
            if let Some(made) = self.names[name].closure {
                self.capture_from(self.list[made as usize].captures.clone(), closure, level);
            }
        }
        start..self.lists.len() as u32
    }

    fn capture_from(&mut self, used: Range<u32>, closure: &LiftedClosure, level: u32) {
        for at in used {
            let id = self.lists[at as usize];
            let name = &mut self.names[id];
            if name.level <= level
                && !name.is_global
                && id != closure.name
                && !closure.has_parameter(id)
                && name.captured_by != Some(closure.name)
            {
                name.captured_by = Some(closure.name);
                self.lists.push(id);
            }
        }
    }

    fn clear_marks(&mut self, captures: &Range<u32>) {
        for &name in slice(&self.lists, captures) {
            self.names[name].captured_by = None;
        }
    }
}
