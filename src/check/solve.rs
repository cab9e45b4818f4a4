//! The constraint solver: it follows each value to each use that it reaches, and records what fits.
//!
//! When a function meets a call, the argument flows to the parameter and the function's result to the call's
//! result. When a list meets a use as a list, its items flow to the use's items. Data is given its cases afresh
//! at each call, so that one list can be taken apart into an integer here and into a text there.

use rustc_hash::FxHashSet;

use super::flow::{Choice, Constant, Edge, FlowGraph, Kind, Node, NodeId};
use super::trail::{Part, SiteSet, Trail, Trails};
use super::tuning::{MAX_CLASHES, USUAL_FLOWS};
use crate::budget;
use crate::error::Result;

/// How likely a clash is to be the mistake itself, and not a consequence of a mistake elsewhere.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Suspicion {
    /// One kind of data for another.
    Mixed,
    /// A numeral for an integer, or a function for data.
    Typical,
    /// A partial application for data.
    Partial,
}

/// A value that does not fit a use, each in words such as "a list".
pub struct Clash {
    pub found: String,
    pub wanted: String,
    /// If the clash is between the bits of a byte and the items of a list: the two wholes in words.
    pub wholes: Option<[&'static str; 2]>,
    pub trail: Trail,
    pub suspicion: Suspicion,
}

#[derive(Default)]
pub struct Solver {
    pub graph: FlowGraph,
    pub trails: Trails,
    pub clashes: Vec<Clash>,
    /// The sites through which a value has reached a use that it fits.
    pub proven: SiteSet,
    /// The sites through which an unknown value has passed, or a value has reached an unknown use.
    pub weakly_proven: SiteSet,
    /// The sites through which the result of a recursive call has reached a use, while that result was not known.
    pub recursive_results: SiteSet,
    /// How many more flows may be followed for the present definition.
    pub work: usize,
    pending: Vec<(NodeId, NodeId, Trail)>,
    /// The pairs of a value and a use that have met.
    met: FxHashSet<(NodeId, NodeId)>,
}

pub const UNKNOWN: NodeId = 0;
pub const RECURSION: NodeId = 1;
pub const ESCAPE: NodeId = 2;
const ESCAPE_OF_PARTS: NodeId = 3;

impl Solver {
    /// Starts an empty graph, in which `work` flows may be followed.
    pub fn begin(&mut self, work: usize) {
        self.graph.0.clear();
        let escapes = [false, true].map(|only_parts| Node::Escape { only_parts });
        (self.graph.0).extend([Node::Unknown, Node::Recursion].into_iter().chain(escapes));
        // A table that one huge definition has grown must not be cleared again for each small one.
        self.met.clear();
        self.met.shrink_to(USUAL_FLOWS);
        self.work = work;
    }

    /// Lets the values of `from` flow to the use `to`, and follows all that this leads to.
    pub fn flow(&mut self, from: Edge, to: NodeId) -> Result<()> {
        self.pending.push((from.node, to, from.trail));
        while let Some((from, to, trail)) = self.pending.pop() {
            budget::tick()?;
            if self.work > 0 {
                self.work -= 1;
                self.meet(from, to, trail);
            }
        }
        Ok(())
    }

    fn send(&mut self, from: Edge, to: NodeId, trail: Trail) {
        let trail = self.trails.join(from.trail, trail);
        self.pending.push((from.node, to, trail));
    }

    /// Lets `from`, which is a `part` of the value whose trail is `whole`, flow to `to`.
    fn send_part(&mut self, from: Edge, to: NodeId, part: Part, whole: Trail) {
        let trail = self.trails.inside(part, whole);
        self.send(from, to, trail);
    }

    fn meet(&mut self, from: NodeId, to: NodeId, trail: Trail) {
        let is_new = from != to && self.met.insert((from, to));
        let Self {
            graph,
            trails,
            pending,
            ..
        } = self;
        if let Node::Variable { values, uses } = &mut graph.0[from as usize] {
            if is_new {
                uses.push(Edge { node: to, trail });
                pending.extend(
                    values
                        .iter()
                        .map(|value| (value.node, to, trails.join(value.trail, trail))),
                );
            }
        } else if let Node::Variable { values, uses } = &mut graph.0[to as usize] {
            if is_new {
                values.push(Edge { node: from, trail });
                pending.extend(
                    uses.iter()
                        .map(|it| (from, it.node, trails.join(trail, it.trail))),
                );
            }
        } else {
            // Even a pair that has met before proves or accuses the sites of this trail.
            let before = self.pending.len();
            match self.graph[to].clone() {
                Node::Call {
                    argument,
                    result,
                    is_declared,
                } => self.call(from, (argument, result), is_declared, trail),
                Node::Expect {
                    kind,
                    parts,
                    is_bit,
                } => self.expect(from, (to, &kind, &parts), is_bit, trail),
                Node::Escape { only_parts } => self.escape(from, only_parts, trail),
                _ => {}
            }
            if !is_new {
                self.pending.truncate(before);
            }
        }
    }

    fn call(
        &mut self,
        function: NodeId,
        (argument, result): (Edge, NodeId),
        is_declared: bool,
        trail: Trail,
    ) {
        match self.graph[function] {
            Node::Unknown => {
                self.send(argument, ESCAPE, Trail::default());
                self.send_part(UNKNOWN.into(), result, Part::Result, trail);
                return self.trails.add_to(&mut self.weakly_proven, trail);
            }
            Node::Recursion => {
                self.send(argument, ESCAPE_OF_PARTS, Trail::default());
                return self.send(RECURSION.into(), result, Trail::default());
            }
            Node::Lambda {
                parameter,
                result: own,
                ..
            } => {
                self.send_part(argument, parameter, Part::Parameter, trail);
                self.send_part(own, result, Part::Result, trail);
            }
            Node::Named {
                kind: Kind::Integer | Kind::Byte | Kind::List | Kind::Map | Kind::Set,
                constant: Constant::Any,
                ..
            } if is_declared => {
                let found = self.describe(function);
                return self.report(Clash {
                    found,
                    wanted: "a function".to_owned(),
                    wholes: None,
                    trail,
                    suspicion: Suspicion::Mixed,
                });
            }
            Node::Choosing { data, ref cases } => {
                let cases = [&cases[..], &[argument]].concat();
                self.choose(data, cases, result, trail);
            }
            _ => self.choose(function, vec![argument], result, trail),
        }
        self.trails.add_to(&mut self.proven, trail);
    }

    /// Applies `data` to `cases`. If those are all the cases that it takes, it calls the ones that it may choose.
    fn choose(&mut self, data: NodeId, cases: Vec<Edge>, result: NodeId, trail: Trail) {
        let count = match &self.graph[data] {
            Node::Data { choice, .. } => choice.cases,
            Node::Named {
                kind: Kind::Integer,
                ..
            } => 4,
            Node::Named {
                kind: Kind::Ordering,
                ..
            } => 3,
            Node::Named {
                kind: Kind::Boolean | Kind::Numeral,
                ..
            } => 2,
            _ => 1,
        };
        if cases.len() < count {
            let choosing = self.graph.add(Node::Choosing { data, cases });
            return self.send(choosing.into(), result, trail);
        }
        let part_of_data = |this: &mut Self, nth: usize, part: Edge| {
            let inside = this.trails.inside(Part::Field(nth), trail);
            Edge {
                trail: this.trails.join(part.trail, inside),
                ..part
            }
        };
        let (itself, any) = (Edge { node: data, trail }, Edge::from(UNKNOWN));
        let calls: Vec<(Edge, Vec<Edge>)> = match self.graph[data].clone() {
            Node::Data { choice, fields, .. } => {
                let fields = fields
                    .into_iter()
                    .enumerate()
                    .map(|(nth, it)| part_of_data(self, nth, it));
                vec![(cases[choice.chosen], fields.collect())]
            }
            Node::Named {
                constant: Constant::Nil | Constant::Zero,
                ..
            } => Vec::new(),
            Node::Named {
                constant: Constant::True,
                ..
            } => vec![(cases[0], Vec::new())],
            Node::Named {
                constant: Constant::False,
                ..
            } => vec![(cases[1], Vec::new())],
            Node::Named {
                constant: Constant::Selector(chosen),
                ..
            } => vec![(cases[usize::from(chosen)], Vec::new())],
            Node::Named {
                kind: Kind::Boolean | Kind::Ordering,
                ..
            } => cases.iter().map(|it| (*it, Vec::new())).collect(),
            Node::Named {
                kind: Kind::Integer,
                ..
            } => (0..4)
                .map(|nth| (cases[nth], vec![itself; nth / 2]))
                .collect(),
            Node::Named {
                kind: Kind::Numeral,
                ..
            } => {
                let so_far = self.graph.add(Node::variable());
                self.call_with(cases[0], &[so_far.into()], so_far);
                self.send(cases[1], so_far, Trail::default());
                vec![(so_far.into(), Vec::new())]
            }
            // A list is taken for a list cell, since programs often take it apart as a pair.
            Node::Named {
                kind: Kind::List,
                parts,
                ..
            } => vec![(cases[0], vec![part_of_data(self, 0, parts[0]), itself])],
            _ => vec![(cases[0], vec![any, any])],
        };
        for (case, fields) in calls {
            self.call_with(case, &fields, result);
        }
    }

    fn call_with(&mut self, function: Edge, arguments: &[Edge], result: NodeId) {
        let call = (arguments.iter()).rfold(result, |result, &argument| {
            self.graph.add(Node::Call {
                argument,
                result,
                is_declared: false,
            })
        });
        self.send(function, call, Trail::default());
    }

    fn escape(&mut self, value: NodeId, only_parts: bool, trail: Trail) {
        if !only_parts {
            self.trails.add_to(&mut self.weakly_proven, trail);
        }
        match self.graph[value].clone() {
            Node::Named { parts, .. } | Node::Data { fields: parts, .. } => {
                for (nth, part) in parts.into_iter().enumerate() {
                    self.send_part(part, ESCAPE, Part::Field(nth), trail);
                }
            }
            Node::Lambda { result, .. } if !only_parts => {
                self.send_part(result, ESCAPE, Part::Result, trail)
            }
            _ => {}
        }
    }

    fn expect(
        &mut self,
        value: NodeId,
        (to, wanted, targets): (NodeId, &Kind, &[NodeId]),
        is_bit: bool,
        trail: Trail,
    ) {
        let send_parts = |this: &mut Self, parts: &[Edge], targets: &[NodeId]| {
            for (nth, (&part, &target)) in parts.iter().zip(targets).enumerate() {
                this.send_part(part, target, Part::Field(nth), trail);
                if wanted.is_two_way(nth) {
                    this.send_part(target.into(), part.node, Part::Parameter, trail);
                }
            }
        };
        let node = self.graph[value].clone();
        let fits = match (&node, wanted) {
            (Node::Unknown, _) => {
                send_parts(self, &vec![UNKNOWN.into(); targets.len()], targets);
                return self.trails.add_to(&mut self.weakly_proven, trail);
            }
            (
                Node::Named {
                    constant: Constant::Zero,
                    ..
                },
                Kind::Integer,
            ) => false,
            (
                Node::Named {
                    constant: Constant::Zero,
                    ..
                },
                _,
            ) => true,
            (
                Node::Named {
                    constant: Constant::True,
                    ..
                },
                Kind::Integer | Kind::Byte | Kind::List | Kind::Map | Kind::Set,
            ) => false,
            (Node::Recursion, _) => return self.trails.add_to(&mut self.recursive_results, trail),
            (
                Node::Named {
                    kind: Kind::Boolean,
                    ..
                },
                Kind::Boolean,
            ) => true,
            // A dummy fits, but proves nothing about the other values that pass the same sites.
            (
                Node::Named {
                    constant: Constant::True | Constant::False | Constant::Nil,
                    ..
                },
                _,
            ) => return,
            (Node::Named { kind, parts, .. }, _) => match (kind, wanted, targets) {
                (Kind::Map | Kind::Set, Kind::Map | Kind::Set, _) => {
                    send_parts(self, parts, targets);
                    true
                }
                _ if kind == wanted => {
                    send_parts(self, parts, targets);
                    true
                }
                // A byte is a list of bits, so the items decide whether one fits a use of the other.
                (Kind::Byte, Kind::List, _) => {
                    let (kind, parts) = (Kind::Boolean, Vec::new());
                    let bit = self.graph.add(Node::Named {
                        kind,
                        parts,
                        constant: Constant::BitOfByte,
                    });
                    return self.send_part(bit.into(), targets[0], Part::Field(0), trail);
                }
                (Kind::List, Kind::Byte, _) => {
                    let bit = self.graph.add(Node::Expect {
                        kind: Kind::Boolean,
                        parts: Vec::new(),
                        is_bit: true,
                    });
                    return self.send_part(parts[0], bit, Part::Field(0), trail);
                }
                (Kind::List, Kind::Tuple | Kind::Data(_), &[item, rest])
                    if cases_of(wanted) == 1 =>
                {
                    self.send_part(parts[0], item, Part::Field(0), trail);
                    self.send(value.into(), rest, trail);
                    true
                }
                (Kind::Byte | Kind::Map | Kind::Set, Kind::Tuple, [_, _]) => true,
                (Kind::Boolean | Kind::Ordering, Kind::Data(_), []) => {
                    cases_of(kind) == cases_of(wanted)
                }
                _ => false,
            },
            (
                Node::Data {
                    choice,
                    fields,
                    declared,
                },
                Kind::Data(data),
            ) => {
                let is_same = (declared.as_ref()).is_none_or(|own| std::rc::Rc::ptr_eq(own, data));
                let has_shape = is_same
                    && choice.cases == data.constructors.len()
                    && fields.len() == data.field_count(choice.chosen);
                if has_shape {
                    let earlier: usize = (0..choice.chosen).map(|nth| data.field_count(nth)).sum();
                    send_parts(self, fields, &targets[earlier..]);
                }
                has_shape || declared.is_none() && fields.is_empty()
            }
            (
                Node::Data {
                    choice,
                    fields,
                    declared,
                },
                _,
            ) => match (wanted, choice.cases, &fields[..]) {
                (Kind::Tuple, 1, _) if fields.len() == targets.len() => {
                    send_parts(self, fields, targets);
                    true
                }
                (Kind::List, 1, &[item, rest]) => {
                    send_parts(self, &[item], targets);
                    // The pair fits only if its second part turns out to be a list.
                    return self.send(rest, to, trail);
                }
                (Kind::Byte, 1, [_, _]) | (Kind::Integer, 4, _) => true,
                // A map is the pair of a function and a tree.
                (Kind::Map | Kind::Set, 1, [order, _]) => {
                    !(self.graph.values_of(order.node)).any(|it| matches!(it, Node::Named { .. }))
                }
                // A selector such as `\x.x` is a usual dummy.
                (_, _, []) if declared.is_none() => return,
                (Kind::Boolean | Kind::Ordering, cases, []) => cases == cases_of(wanted),
                _ => false,
            },
            (
                Node::Lambda {
                    is_no_data: true, ..
                },
                _,
            ) => false,
            // A definition such as `not b yes no = b no yes` may give a choice by taking its cases as parameters.
            (
                Node::Lambda {
                    is_partial: true, ..
                },
                Kind::Integer | Kind::Byte | Kind::List | Kind::Map | Kind::Set,
            ) => false,
            (Node::Choosing { data, cases }, _) => match &self.graph[*data] {
                // An ordering that has its first case chooses between two more, as a boolean or a list does.
                Node::Named {
                    kind: Kind::Ordering,
                    ..
                } if cases.len() == 1 && matches!(wanted, Kind::Boolean | Kind::List) => return,
                Node::Named {
                    kind,
                    constant: Constant::Any,
                    ..
                } if *kind != Kind::Numeral => false,
                Node::Data {
                    declared: Some(_), ..
                } => false,
                _ => return,
            },
            _ => return self.trails.add_to(&mut self.weakly_proven, trail),
        };
        if fits {
            return self.trails.add_to(&mut self.proven, trail);
        }
        let suspicion = match (&node, wanted) {
            (
                Node::Lambda {
                    is_partial: true, ..
                },
                _,
            ) => Suspicion::Partial,
            (
                Node::Named {
                    kind: Kind::Numeral,
                    ..
                },
                Kind::Integer,
            )
            | (
                Node::Named {
                    kind: Kind::Integer,
                    ..
                },
                Kind::Numeral,
            )
            | (Node::Lambda { .. }, _) => Suspicion::Typical,
            _ => Suspicion::Mixed,
        };
        let wholes = match (&node, is_bit) {
            (
                Node::Named {
                    kind: Kind::Byte, ..
                },
                true,
            ) => Some(["a text", "a byte"]),
            (_, true) => Some(["a list", "a byte"]),
            (
                Node::Named {
                    constant: Constant::BitOfByte,
                    ..
                },
                _,
            ) => Some([
                "a byte",
                if *wanted == Kind::Byte {
                    "a text"
                } else {
                    "a list"
                },
            ]),
            _ => None,
        };
        let (found, wanted) = (self.describe(value), self.describe(to));
        self.report(Clash {
            found,
            wanted,
            wholes,
            trail,
            suspicion,
        });
    }

    fn report(&mut self, clash: Clash) {
        if self.clashes.len() < MAX_CLASHES {
            self.clashes.push(clash);
        }
    }

    /// A value or a use in the library's words.
    fn describe(&self, node: NodeId) -> String {
        let is_byte = |it: &Node| {
            matches!(
                it,
                Node::Named {
                    kind: Kind::Byte,
                    ..
                } | Node::Expect {
                    kind: Kind::Byte,
                    ..
                }
            )
        };
        let tuple = |parts: usize| match parts {
            2 => "a pair".to_owned(),
            _ => format!("a tuple of {parts}"),
        };
        let (kind, item) = match &self.graph[node] {
            Node::Named {
                constant: Constant::BitOfByte,
                ..
            }
            | Node::Expect { is_bit: true, .. } => return "a bit of a byte".to_owned(),
            Node::Named { kind, parts, .. } => (kind, parts.first().map(|part| part.node)),
            Node::Expect {
                kind: Kind::Tuple,
                parts,
                ..
            } => return tuple(parts.len()),
            Node::Expect { kind, parts, .. } => (kind, parts.first().copied()),
            Node::Data {
                declared: Some(data),
                ..
            } => (&Kind::Data(data.clone()), None),
            Node::Data {
                choice: Choice { cases: 1, .. },
                fields,
                ..
            } => return tuple(fields.len()),
            Node::Data { choice, .. } => return format!("data with {} cases", choice.cases),
            Node::Choosing { data, cases } => {
                let count = cases.len();
                return format!(
                    "{} that is applied to {count} argument{}",
                    self.describe(*data),
                    if count == 1 { "" } else { "s" }
                );
            }
            Node::Lambda {
                is_partial: true, ..
            } => return "a function that still lacks an argument".to_owned(),
            _ => return "a function".to_owned(),
        };
        match kind {
            Kind::Integer => "an integer",
            Kind::Numeral => "a numeral",
            Kind::Byte => "a byte",
            Kind::Boolean => "a boolean",
            Kind::Ordering => "an ordering",
            Kind::List if item.is_some_and(|item| self.graph.values_of(item).any(is_byte)) => {
                "a text"
            }
            Kind::List => "a list",
            Kind::Map => "a map",
            Kind::Set => "a set",
            Kind::Tuple => "a tuple",
            Kind::Data(data) => return format!("a value of `{}`", data.name),
        }
        .to_owned()
    }
}

/// How many cases a value of `kind` chooses from.
fn cases_of(kind: &Kind) -> usize {
    match kind {
        Kind::Boolean => 2,
        Kind::Ordering => 3,
        Kind::Data(data) => data.constructors.len(),
        _ => 1,
    }
}
