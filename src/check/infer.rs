//! Constraint generation: walks an expression, and builds its flow graph.
//!
//! A top-level definition is a copy of its scheme at each use. A function that a `let` defines is instead walked
//! again at each use, since it may mention the variables around it. So both are polymorphic.

use rustc_hash::{FxHashMap, FxHashSet};

use super::flow::{Choice, Constant, Edge, Kind, Node, NodeId};
use super::scheme::{Scheme, uses_of};
use super::signatures::signature;
use super::solve::{RECURSION, Solver, UNKNOWN};
use super::tuning::{MAX_DEPTH, UNROLLINGS};
use crate::error::Result;
use crate::syntax::lambda::{Annotated, Written};
use crate::term::{Binder, Construct, TreeId};

/// What a site is to the expression around it.
#[derive(Clone, Copy)]
pub enum SiteRole {
    /// An argument of the call whose head is `head`, at `position` from 0.
    Argument { head: TreeId, position: usize },
    /// The subject of a `case`.
    Subject,
    /// An item of a list.
    Item,
    /// A field, a result, or the value of a definition.
    Other,
}

/// The arguments at `position` and `position + 1` of the call whose head is `head`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Swap {
    pub head: TreeId,
    pub position: usize,
}

/// What a local variable stands for.
#[derive(Clone, Copy)]
enum Local {
    Value(Edge),
    /// An expression that is walked again at each use, with how many walks of it are under way.
    Template(TreeId, u8),
}

pub struct Inference<'a> {
    pub program: &'a Annotated,
    pub solver: Solver,
    /// The number of each top-level definition, by its binder.
    pub numbers: FxHashMap<Binder, usize>,
    /// The scheme of each top-level definition that has one so far.
    pub schemes: Vec<Option<Scheme>>,
    pub roles: FxHashMap<TreeId, SiteRole>,
    /// For each mention of one of the user's top-level definitions: its number, and the arguments that it is given.
    pub calls: FxHashMap<TreeId, (usize, Vec<TreeId>)>,
    /// Whether the program has a literal byte or text, or uses a library function on those.
    pub has_text: bool,
    /// The head of each call in which a function calls itself.
    pub recursive_heads: FxHashSet<TreeId>,
    /// Two arguments to take in the other order.
    pub swap: Option<Swap>,
    /// How many flows have been followed in all.
    pub work_done: usize,
    /// How often the inference of a definition has been given up at its limit on work.
    pub abandoned: usize,
    occurrences: FxHashMap<Binder, usize>,
    locals: FxHashMap<Binder, Local>,
    depth: u32,
}

impl<'a> Inference<'a> {
    pub fn new(program: &'a Annotated) -> Self {
        let mut occurrences = FxHashMap::default();
        for binder in program.tree.variables() {
            *occurrences.entry(binder).or_default() += 1;
        }
        Self {
            program,
            solver: Solver::default(),
            numbers: (program.bindings.iter().map(|it| it.binder))
                .zip(0..)
                .collect(),
            schemes: program.bindings.iter().map(|_| None).collect(),
            roles: FxHashMap::default(),
            calls: FxHashMap::default(),
            has_text: false,
            recursive_heads: FxHashSet::default(),
            swap: None,
            work_done: 0,
            abandoned: 0,
            occurrences,
            locals: FxHashMap::default(),
            depth: 0,
        }
    }

    fn add(&mut self, node: Node) -> NodeId {
        self.solver.graph.add(node)
    }

    fn written(&self, term: TreeId) -> Option<&'a Written> {
        self.program.annotations.written.get(&term)
    }

    fn as_lambda(&self, term: TreeId) -> Option<(Binder, TreeId)> {
        (self.program.tree.as_lambda(term)).filter(|_| self.written(term).is_none())
    }

    /// Splits a plain application into its head and its arguments.
    pub fn spine(&self, mut term: TreeId) -> (TreeId, Vec<TreeId>) {
        let mut arguments = Vec::new();
        while let (Construct::App(function, argument), None) =
            (self.program.tree.construct(term), self.written(term))
        {
            arguments.push(argument);
            term = function;
        }
        arguments.reverse();
        (term, arguments)
    }

    pub fn text(&mut self) -> Edge {
        let byte = self.add(Node::named(Kind::Byte, Vec::new()));
        self.add(Node::named(Kind::List, vec![byte.into()])).into()
    }

    /// The values of the top-level definition `number`.
    pub fn definition(&mut self, number: usize) -> Result<Edge> {
        let Some(constructor) = self.program.constructors.get(&number) else {
            let value = self.program.bindings[number].value;
            return match self.as_lambda(value) {
                Some(_) => {
                    self.lambdas(value, self.program.annotations.headings[number].parameters)
                }
                None => self.site(value, SiteRole::Other),
            };
        };
        let (data, chosen) = (&constructor.data, constructor.position);
        let fields =
            Vec::from_iter((0..data.field_count(chosen)).map(|_| self.add(Node::variable())));
        let mut value = self.add(Node::Data {
            choice: Choice {
                cases: data.constructors.len(),
                chosen,
            },
            fields: fields.iter().copied().map(Edge::from).collect(),
            declared: Some(data.clone()),
        });
        for (nth, &parameter) in fields.iter().enumerate().rev() {
            value = self.add(Node::Lambda {
                parameter,
                result: value.into(),
                is_no_data: true,
                is_partial: nth > 0,
            });
        }
        Ok(value.into())
    }

    /// The values of `term`, which is a site.
    pub fn site(&mut self, term: TreeId, role: SiteRole) -> Result<Edge> {
        let Edge { node, trail } = self.values(term)?;
        self.roles.insert(term, role);
        let site = self.solver.trails.site(term);
        Ok(Edge {
            node,
            trail: self.solver.trails.join(trail, site),
        })
    }

    pub fn values(&mut self, term: TreeId) -> Result<Edge> {
        if self.depth == MAX_DEPTH || self.solver.work == 0 {
            return Ok(UNKNOWN.into());
        }
        (self.depth, self.solver.work) = (self.depth + 1, self.solver.work - 1);
        let values = match (self.written(term), self.program.tree.construct(term)) {
            (Some(written), _) => self.special(term, written),
            (_, Construct::Var(binder)) => {
                if let Some(&number) = self
                    .numbers
                    .get(&binder)
                    .filter(|it| !self.program.bundled.contains(it))
                {
                    self.calls.insert(term, (number, Vec::new()));
                }
                let is_shared = matches!(self.locals.get(&binder), Some(Local::Value(_)))
                    && self.occurrences[&binder] > 1;
                self.variable(binder).map(|mut values| {
                    if is_shared {
                        let mention = self.solver.trails.mention(binder, term);
                        values.trail = self.solver.trails.join(values.trail, mention);
                    }
                    values
                })
            }
            (_, Construct::Lam(..)) => self.lambdas(term, 0),
            (_, Construct::App(..)) => self.application(term),
            (_, Construct::Numeral(value)) => {
                let constant = if value == 0 {
                    Constant::Zero
                } else {
                    Constant::Any
                };
                Ok(self
                    .add(Node::Named {
                        kind: Kind::Numeral,
                        parts: Vec::new(),
                        constant,
                    })
                    .into())
            }
            (_, Construct::Leaf(_)) => Ok(UNKNOWN.into()),
        };
        self.depth -= 1;
        values
    }

    fn variable(&mut self, binder: Binder) -> Result<Edge> {
        match (self.locals.get(&binder).copied(), self.numbers.get(&binder)) {
            (Some(Local::Value(values)), _) => Ok(values),
            (Some(Local::Template(_, UNROLLINGS..)), _) => Ok(RECURSION.into()),
            (Some(Local::Template(term, walks)), _) => self.template(binder, term, walks),
            (None, Some(&number)) => {
                if self.schemes[number].is_none() && self.program.bundled.contains(&number) {
                    let name = &self.program.annotations.headings[number].name;
                    let known = signature(name);
                    self.has_text |= known
                        .is_some_and(|it| it.text.contains("Text") || it.text.contains("Byte"));
                    self.schemes[number] = known.map(|it| it.scheme(name));
                }
                Ok((self.schemes[number].as_ref())
                    .map_or(UNKNOWN.into(), |it| it.instantiate(&mut self.solver)))
            }
            (None, None) => Ok(UNKNOWN.into()),
        }
    }

    /// Walks `term`, which is the value of `name`, and of which `walks` walks are under way.
    fn template(&mut self, name: Binder, term: TreeId, walks: u8) -> Result<Edge> {
        let outer = self.locals.insert(name, Local::Template(term, walks + 1));
        let values = self.values(term);
        self.restore([(name, outer)]);
        values
    }

    fn restore(&mut self, saved: impl IntoIterator<Item = (Binder, Option<Local>)>) {
        for (binder, outer) in saved {
            match outer {
                Some(outer) => self.locals.insert(binder, outer),
                None => self.locals.remove(&binder),
            };
        }
    }

    fn application(&mut self, term: TreeId) -> Result<Edge> {
        let (head, mut arguments) = self.spine(term);
        if let Some(Swap { position, .. }) = self.swap.filter(|swap| swap.head == head) {
            arguments.swap(position, position + 1);
        }
        let mut function = self.values(head)?;
        if function.node == RECURSION {
            self.recursive_heads.insert(head);
        }
        self.calls
            .entry(head)
            .and_modify(|call| call.1.clone_from(&arguments));
        for (position, argument) in arguments.into_iter().enumerate() {
            let argument = self.site(argument, SiteRole::Argument { head, position })?;
            function = self.apply(function, argument)?;
        }
        Ok(function)
    }

    pub fn apply(&mut self, function: Edge, argument: Edge) -> Result<Edge> {
        // `3 2` is a power. Following it as a call would never end, and would use up the definition's work.
        let is_numeral = |edge: Edge| {
            let mut values = self.solver.graph.values_of(edge.node).peekable();
            values.peek().is_some()
                && values.all(|it| {
                    matches!(
                        it,
                        Node::Named {
                            kind: Kind::Numeral,
                            ..
                        }
                    )
                })
        };
        if is_numeral(function) && is_numeral(argument) {
            return Ok(UNKNOWN.into());
        }
        let result = self.add(Node::variable());
        let call = self.add(Node::Call {
            argument,
            result,
            is_declared: false,
        });
        self.solver.flow(function, call)?;
        Ok(result.into())
    }

    /// If the last of `parameters` and the `body` under them are Scott-encoded data, as in `\a b.b x y`, returns
    /// its shape and its fields. The first `declared` parameters stand before a definition's `=`.
    fn as_data(
        &self,
        parameters: &[Binder],
        body: TreeId,
        declared: usize,
    ) -> Option<(Choice, Vec<TreeId>)> {
        let (head, fields) = self.spine(body);
        let is_variable =
            |term: &TreeId| matches!(self.program.tree.construct(*term), Construct::Var(_));
        let Construct::Var(head) = self.program.tree.construct(head) else {
            return None;
        };
        let is_case = |it: &&Binder| {
            self.occurrences.get(it).copied().unwrap_or(0) == usize::from(**it == head)
        };
        let cases = parameters.iter().rev().take_while(is_case).count();
        let first = parameters.len() - cases;
        let chosen = parameters[first..].iter().position(|it| *it == head)?;
        // `\pair.pair (\a b.B)` takes a pair apart, though it is also a tuple of one function.
        if cases == 1 && fields.len() == 1 && self.as_lambda(fields[0]).is_some() {
            return None;
        }
        // `not b = b false true` is meant as a function, though it is also the pair of `false` and `true`.
        (first >= declared || fields.iter().all(is_variable))
            .then_some((Choice { cases, chosen }, fields))
    }

    /// The value of a row of lambdas, of which the first `declared` stand before a definition's `=`.
    fn lambdas(&mut self, mut body: TreeId, declared: usize) -> Result<Edge> {
        let mut binders = Vec::new();
        while let Some((binder, rest)) = self.as_lambda(body) {
            binders.push(binder);
            body = rest;
        }
        let data = self.as_data(&binders, body, declared);
        binders.truncate(binders.len() - data.as_ref().map_or(0, |it| it.0.cases));
        let parameters = Vec::from_iter(binders.iter().map(|_| self.add(Node::variable())));
        let bind = |(binder, parameter): (&Binder, &NodeId)| {
            (
                *binder,
                self.locals
                    .insert(*binder, Local::Value((*parameter).into())),
            )
        };
        let saved = Vec::from_iter(binders.iter().zip(&parameters).map(bind));
        let mut result = match data {
            Some((choice, fields)) => {
                let fields = self.sites(&fields)?;
                self.add(Node::Data {
                    choice,
                    fields,
                    declared: None,
                })
                .into()
            }
            None => self.site(body, SiteRole::Other)?,
        };
        self.restore(saved);
        // This is decided before any caller's values flow in, so only the function's own code counts.
        let mut is_no_data = self
            .solver
            .graph
            .values_of(result.node)
            .take(MAX_DEPTH as usize)
            .any(|value| match value {
                Node::Named { constant, .. } => *constant == Constant::Any,
                Node::Data { choice, fields, .. } => {
                    fields.len() + choice.cases > 2 && !fields.is_empty()
                }
                Node::Lambda { is_no_data, .. } => *is_no_data,
                _ => false,
            });
        for (nth, &parameter) in parameters.iter().enumerate().rev() {
            let Solver { graph, trails, .. } = &mut self.solver;
            is_no_data = is_no_data
                || (uses_of(graph, trails, parameter, |_| false).iter())
                    .any(|it| matches!(graph[it.node], Node::Expect { .. }));
            let is_partial = (1..declared).contains(&nth);
            result = self
                .add(Node::Lambda {
                    parameter,
                    result,
                    is_no_data,
                    is_partial,
                })
                .into();
        }
        Ok(result)
    }

    fn sites(&mut self, terms: &[TreeId]) -> Result<Vec<Edge>> {
        terms
            .iter()
            .map(|term| self.site(*term, SiteRole::Other))
            .collect()
    }

    /// Lets `subject` flow to a use as `kind`, and returns the `count` parts that this takes out of it.
    fn take_apart(&mut self, subject: Edge, kind: Kind, count: usize) -> Result<Vec<NodeId>> {
        let parts = Vec::from_iter((0..count).map(|_| self.add(Node::variable())));
        let expect = self.add(Node::expect(kind, parts.clone()));
        self.solver.flow(subject, expect)?;
        Ok(parts)
    }

    /// The values of the body of `function`, whose first lambdas are given `arguments`.
    fn body_with(&mut self, mut function: TreeId, arguments: &[NodeId]) -> Result<Edge> {
        let mut saved = Vec::new();
        for &argument in arguments {
            let (binder, body) = self
                .program
                .tree
                .as_lambda(function)
                .expect("a pattern has a lambda for each part");
            saved.push((
                binder,
                self.locals.insert(binder, Local::Value(argument.into())),
            ));
            function = body;
        }
        let values = self.site(function, SiteRole::Other);
        self.restore(saved);
        values
    }

    fn special(&mut self, term: TreeId, written: &'a Written) -> Result<Edge> {
        self.has_text |= matches!(written, Written::Byte | Written::Text);
        let node = match written {
            Written::Integer => Node::named(Kind::Integer, Vec::new()),
            Written::Byte => Node::named(Kind::Byte, Vec::new()),
            Written::Text => return Ok(self.text()),
            Written::List(items) if !items.is_empty() => {
                let all = self.add(Node::variable());
                for &item in items {
                    let item = self.site(item, SiteRole::Item)?;
                    self.solver.flow(item, all)?;
                }
                Node::named(Kind::List, vec![all.into()])
            }
            Written::List(_) | Written::Empty => {
                let parts = vec![self.add(Node::variable()).into()];
                Node::Named {
                    kind: Kind::List,
                    parts,
                    constant: Constant::Nil,
                }
            }
            Written::Tuple(parts) => Node::Data {
                choice: Choice {
                    cases: 1,
                    chosen: 0,
                },
                fields: self.sites(parts)?,
                declared: None,
            },
            Written::Let { .. } => return self.lets(term),
            Written::Recursive { name, value } => return self.template(*name, *value, 0),
            Written::Unpack {
                tuple,
                parts,
                function,
            } => {
                let tuple = self.variable(*tuple)?;
                let parts = self.take_apart(tuple, Kind::Tuple, *parts)?;
                return self.body_with(*function, &parts);
            }
            Written::Case {
                subject,
                data,
                arms,
            } => {
                let subject = self.site(*subject, SiteRole::Subject)?;
                let count = (0..arms.len()).map(|nth| data.field_count(nth)).sum();
                let fields = self.take_apart(subject, Kind::Data(data.clone()), count)?;
                let (result, mut rest) = (self.add(Node::variable()), &fields[..]);
                let mut has_walked_wildcard = false;
                for (nth, &(arm, is_wildcard)) in arms.iter().enumerate() {
                    let own = rest.split_off(..data.field_count(nth)).unwrap_or_default();
                    if !is_wildcard || !std::mem::replace(&mut has_walked_wildcard, true) {
                        let values = self.body_with(arm, if is_wildcard { &[] } else { own })?;
                        self.solver.flow(values, result)?;
                    }
                }
                return Ok(result.into());
            }
        };
        Ok(self.add(node).into())
    }

    /// The values of a row of `let`s. They are walked in a loop, since a row may be long.
    fn lets(&mut self, mut term: TreeId) -> Result<Edge> {
        let mut saved = Vec::new();
        while let Some(&Written::Let { name, value, body }) = self.written(term) {
            let is_function = self.as_lambda(value).is_some()
                || matches!(self.written(value), Some(Written::Recursive { .. }));
            let local = match self.occurrences.get(&name) {
                Some(2..) if is_function => Local::Template(value, 0),
                _ if is_function => Local::Value(self.values(value)?),
                _ => Local::Value(self.site(value, SiteRole::Other)?),
            };
            saved.push((name, self.locals.insert(name, local)));
            term = body;
        }
        let values = self.site(term, SiteRole::Other);
        self.restore(saved);
        values
    }
}
