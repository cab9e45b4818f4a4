//! Writes a scheme as a type, in the notation of the library's signatures.
//!
//! A scheme says which values flow where, and a type says which are the same. So this unifies each variable with
//! all its values and uses, by union-find. Where two of them differ, the type shows the more specific one.

use rustc_hash::FxHashMap;

use super::flow::{Constant, Kind, Node, NodeId};
use super::scheme::{FIRST_OWN, Scheme};
use super::tuning::DISPLAYED_NODES;

pub const UNKNOWN_TYPE: &str = "?";

#[derive(Clone, PartialEq)]
enum Type {
    Variable,
    /// This type has been unified with the type at that index.
    Same(usize),
    Unknown,
    Function([usize; 2]),
    Named(Kind, Vec<usize>),
}

struct Types {
    all: Vec<Type>,
    letters: FxHashMap<usize, usize>,
    /// How many more constructors and arrows may be written.
    room: usize,
    /// The types that are being written. A type that contains itself is cut short with `…`.
    enclosing: Vec<usize>,
}

pub fn written(scheme: &Scheme) -> String {
    let count = FIRST_OWN as usize + scheme.nodes.len();
    let mut types = Types {
        all: vec![Type::Variable; count],
        letters: FxHashMap::default(),
        room: DISPLAYED_NODES,
        enclosing: Vec::new(),
    };
    let mut equal = Vec::new();
    for (at, node) in (FIRST_OWN as usize..).zip(&scheme.nodes) {
        if let Node::Variable { values, uses } = node {
            let known = values
                .iter()
                .chain(uses)
                .filter(|edge| edge.node >= FIRST_OWN);
            equal.extend(known.map(|edge| (at, edge.node as usize)));
        }
        types.all[at] = types.of(node);
    }
    while let Some((first, second)) = equal.pop() {
        types.unify(first, second, &mut equal);
    }
    let root = types.part(scheme.root.node);
    types.text(root, 0)
}

impl Types {
    fn add(&mut self, new: Type) -> usize {
        self.all.push(new);
        self.all.len() - 1
    }

    fn part(&mut self, node: NodeId) -> usize {
        if node < FIRST_OWN {
            self.add(Type::Unknown)
        } else {
            node as usize
        }
    }

    fn of(&mut self, node: &Node) -> Type {
        match node {
            Node::Named {
                kind,
                parts,
                constant,
            } if *constant != Constant::Zero || parts.is_empty() => Type::Named(
                kind.clone(),
                parts.iter().map(|it| self.part(it.node)).collect(),
            ),
            Node::Expect {
                kind: kind @ Kind::Data(_),
                ..
            } => Type::Named(kind.clone(), Vec::new()),
            Node::Expect { kind, parts, .. } => Type::Named(
                kind.clone(),
                parts.iter().map(|it| self.part(*it)).collect(),
            ),
            Node::Data {
                declared: Some(data),
                ..
            } => Type::Named(Kind::Data(data.clone()), Vec::new()),
            Node::Data { choice, fields, .. } if choice.cases == 1 && fields.len() > 1 => {
                Type::Named(
                    Kind::Tuple,
                    fields.iter().map(|it| self.part(it.node)).collect(),
                )
            }
            Node::Data { choice, fields, .. } => {
                let result = self.add(Type::Variable);
                let chosen = fields.iter().rfold(result, |result, field| {
                    let field = self.part(field.node);
                    self.add(Type::Function([field, result]))
                });
                Type::Same((0..choice.cases).rfold(result, |result, nth| {
                    let case = if nth == choice.chosen {
                        chosen
                    } else {
                        self.add(Type::Variable)
                    };
                    self.add(Type::Function([case, result]))
                }))
            }
            Node::Lambda {
                parameter, result, ..
            } => Type::Function([self.part(*parameter), self.part(result.node)]),
            Node::Call {
                argument, result, ..
            } => Type::Function([self.part(argument.node), self.part(*result)]),
            Node::Variable { values, uses }
                if !uses.is_empty() || values.iter().all(|it| it.node >= FIRST_OWN) =>
            {
                Type::Variable
            }
            _ => Type::Unknown,
        }
    }

    fn find(&self, mut at: usize) -> usize {
        while let Type::Same(other) = self.all[at] {
            at = other;
        }
        at
    }

    /// Makes two types the same, and adds the pairs of their parts to `equal`.
    fn unify(&mut self, first: usize, second: usize, equal: &mut Vec<(usize, usize)>) {
        let rank = |it: &Type| match it {
            Type::Variable | Type::Same(_) => 0,
            Type::Unknown => 1,
            Type::Function(_) => 2,
            Type::Named(Kind::Tuple, _) => 3,
            Type::Named(..) => 4,
        };
        let mut both = [first, second].map(|it| self.find(it));
        both.sort_by_key(|it| rank(&self.all[*it]));
        let [weaker, stronger] = both;
        if weaker == stronger {
            return;
        }
        match (
            std::mem::replace(&mut self.all[weaker], Type::Same(stronger)),
            &self.all[stronger],
        ) {
            (Type::Function(own), Type::Function(other)) => {
                equal.extend(own.into_iter().zip(*other))
            }
            (Type::Named(kind, own), Type::Named(same, other)) if kind == *same => {
                equal.extend(own.into_iter().zip(other.clone()))
            }
            (Type::Named(Kind::Tuple, own), Type::Named(Kind::List, item)) => {
                equal.extend(own.into_iter().zip([item[0], stronger]))
            }
            _ => {}
        }
    }

    /// `tightness` is 1 for the left side of an arrow, and 2 for an argument of a named type.
    fn text(&mut self, at: usize, tightness: u8) -> String {
        let at = self.find(at);
        let Some(room) = self
            .room
            .checked_sub(1)
            .filter(|_| !self.enclosing.contains(&at))
        else {
            return "…".to_owned();
        };
        self.room = room;
        self.enclosing.push(at);
        let (text, own) = match self.all[at].clone() {
            Type::Unknown => (UNKNOWN_TYPE.to_owned(), 2),
            Type::Function([from, to]) => {
                (format!("{} -> {}", self.text(from, 1), self.text(to, 0)), 0)
            }
            Type::Named(Kind::Tuple, parts) => {
                let parts = Vec::from_iter(parts.into_iter().map(|it| self.text(it, 0)));
                (format!("<{}>", parts.join(", ")), 2)
            }
            Type::Named(Kind::List, item)
                if matches!(self.all[self.find(item[0])], Type::Named(Kind::Byte, _)) =>
            {
                ("Text".to_owned(), 2)
            }
            Type::Named(kind, parts) => {
                let own = if parts.is_empty() { 2 } else { 1 };
                (
                    parts.into_iter().fold(name_of(&kind), |text, part| {
                        text + " " + &self.text(part, 2)
                    }),
                    own,
                )
            }
            Type::Variable | Type::Same(_) => {
                let next = self.letters.len();
                let nth = *self.letters.entry(at).or_insert(next);
                let letter = char::from(b'a' + (nth % 26) as u8);
                (format!("{letter}{}", "'".repeat(nth / 26)), 2)
            }
        };
        self.enclosing.pop();
        if own < tightness {
            format!("({text})")
        } else {
            text
        }
    }
}

fn name_of(kind: &Kind) -> String {
    match kind {
        Kind::Integer => "Integer",
        Kind::Numeral => "Numeral",
        Kind::Byte => "Byte",
        Kind::Boolean => "Boolean",
        Kind::Ordering => "Ordering",
        Kind::List | Kind::Tuple => "List",
        Kind::Map => "Map",
        Kind::Set => "Set",
        Kind::Data(data) => &data.name,
    }
    .to_owned()
}
