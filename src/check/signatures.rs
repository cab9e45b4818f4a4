//! The standard library's signatures, as schemes.
//!
//! Above each public definition of the library stands a comment such as `-- : (a -> b) -> List a -> List b`. A
//! small letter stands for any type, `<a, b>` is a pair, and `Text` is `List Byte`.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

use super::flow::{Choice, Constant, Edge, Kind, Node, NodeId, Side};
use super::scheme::{FIRST_OWN, Scheme};
use crate::syntax::lambda::BUNDLED;
use crate::syntax::lexer::{Lexeme, Lexer, Spelling};

pub struct Signature {
    pub text: &'static str,
    /// The names of the definition's parameters.
    pub parameters: Vec<&'static str>,
}

/// The signature of the library's definition `name`, if that is public.
pub fn signature(name: &str) -> Option<&'static Signature> {
    static ALL: LazyLock<FxHashMap<&str, Signature>> = LazyLock::new(|| {
        let paragraphs = BUNDLED.iter().flat_map(|(_, text)| text.split("\n\n"));
        let entry = |paragraph: &'static str| {
            let text = paragraph
                .lines()
                .find_map(|line| line.strip_prefix("-- : "))?;
            let (heading, _) = paragraph
                .lines()
                .find(|line| !line.starts_with("--"))?
                .split_once(" =")?;
            let mut names = heading.split(' ');
            Some((
                names.next()?,
                Signature {
                    text,
                    parameters: names.collect(),
                },
            ))
        };
        paragraphs.filter_map(entry).collect()
    });
    ALL.get(name)
}

impl Signature {
    /// The scheme of the definition `name`, which has this signature.
    pub fn scheme(&self, name: &str) -> Scheme {
        let lexer = Lexer::new(self.text, Spelling::default());
        let mut reader = SignatureReader {
            lexer,
            nodes: Vec::new(),
            variables: FxHashMap::default(),
        };
        let root = reader.function(Side::Value);
        let mut nodes = reader.nodes;
        mark_late_parameters(&mut nodes, root);
        match &mut nodes[(root - FIRST_OWN) as usize] {
            Node::Lambda { is_partial, .. } => *is_partial = false,
            Node::Named { constant, .. } => match name {
                "true" => *constant = Constant::True,
                "false" => *constant = Constant::False,
                "nil" => *constant = Constant::Nil,
                "less" => *constant = Constant::Selector(0),
                "equal" => *constant = Constant::Selector(1),
                "greater" => *constant = Constant::Selector(2),
                _ => {}
            },
            _ => {}
        }
        Scheme {
            nodes,
            root: root.into(),
        }
    }
}

/// A function that computes with a named kind is no data once it has two of its arguments, even if the rest of its
/// signature could be anything. So `if test yes` lacks an argument, while `if test` is still a boolean.
fn mark_late_parameters(nodes: &mut [Node], root: NodeId) {
    let (mut node, mut given) = (root, 0);
    while let Node::Lambda {
        result,
        is_no_data,
        is_partial,
        ..
    } = &mut nodes[(node - FIRST_OWN) as usize]
        && (given > 0 || *is_no_data)
    {
        if given >= 2 {
            (*is_no_data, *is_partial) = (true, true);
        }
        (node, given) = (result.node, given + 1);
    }
}

/// A recursive-descent parser that makes nodes as it goes. A test reads every signature, so it may panic.
struct SignatureReader {
    lexer: Lexer<'static>,
    nodes: Vec<Node>,
    variables: FxHashMap<&'static str, NodeId>,
}

impl SignatureReader {
    fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        FIRST_OWN + self.nodes.len() as NodeId - 1
    }

    /// Whether the type that comes next has an arrow outside all brackets.
    fn is_at_function(&self) -> bool {
        let (mut ahead, mut depth) = (self.lexer, 0);
        loop {
            match ahead.next().1 {
                Lexeme::Symbol('(' | '<') => depth += 1,
                Lexeme::Dot if depth == 0 => return true,
                Lexeme::Symbol(_) | Lexeme::End if depth == 0 => return false,
                Lexeme::Symbol(')' | '>') => depth -= 1,
                _ => {}
            }
        }
    }

    /// Reads a whole type, as a source of values or as a use.
    fn function(&mut self, side: Side) -> NodeId {
        if !self.is_at_function() {
            return self.operand(side);
        }
        let parameter = self.operand(if side == Side::Value {
            Side::Use
        } else {
            Side::Value
        });
        self.lexer.next();
        let result = self.function(side);
        let is_no_data = [parameter, result].iter().any(|part| {
            let part = &self.nodes[(part - FIRST_OWN) as usize];
            matches!(
                part,
                Node::Named { .. }
                    | Node::Data { .. }
                    | Node::Expect { .. }
                    | Node::Lambda {
                        is_no_data: true,
                        ..
                    }
            )
        });
        self.add(match side {
            Side::Value => Node::Lambda {
                parameter,
                result: result.into(),
                is_no_data,
                is_partial: is_no_data,
            },
            Side::Use => Node::Call {
                argument: parameter.into(),
                result,
                is_declared: true,
            },
        })
    }

    /// Reads a type that has no arrow outside its brackets.
    fn operand(&mut self, side: Side) -> NodeId {
        let (kind, parts) = match self.lexer.next().1 {
            Lexeme::Symbol('(') => {
                let inner = self.function(side);
                self.lexer.next();
                return inner;
            }
            Lexeme::Symbol('<') => {
                let mut parts = vec![self.function(side)];
                while self.lexer.next().1 == Lexeme::Symbol(',') {
                    parts.push(self.function(side));
                }
                (Kind::Tuple, parts)
            }
            Lexeme::Name("Integer") => (Kind::Integer, Vec::new()),
            Lexeme::Name("Numeral") => (Kind::Numeral, Vec::new()),
            Lexeme::Name("Byte") => (Kind::Byte, Vec::new()),
            Lexeme::Name("Boolean") => (Kind::Boolean, Vec::new()),
            Lexeme::Name("Ordering") => (Kind::Ordering, Vec::new()),
            Lexeme::Name("Text") => (Kind::List, vec![self.named(Kind::Byte, Vec::new(), side)]),
            Lexeme::Name("List") => (Kind::List, vec![self.operand(side)]),
            Lexeme::Name("Set") => (Kind::Set, vec![self.operand(side)]),
            Lexeme::Name("Map") => (Kind::Map, vec![self.operand(side), self.operand(side)]),
            Lexeme::Name(name) if name.len() == 1 => {
                let known = self.variables.get(name).copied();
                let variable = known.unwrap_or_else(|| self.add(Node::variable()));
                return *self.variables.entry(name).or_insert(variable);
            }
            _ => unreachable!("the library's signatures are well formed"),
        };
        self.named(kind, parts, side)
    }

    fn named(&mut self, kind: Kind, parts: Vec<NodeId>, side: Side) -> NodeId {
        let edges = parts.iter().copied().map(Edge::from).collect();
        self.add(match (side, kind) {
            (Side::Use, kind) => Node::expect(kind, parts),
            (Side::Value, Kind::Tuple) => Node::Data {
                choice: Choice {
                    cases: 1,
                    chosen: 0,
                },
                fields: edges,
                declared: None,
            },
            (Side::Value, kind) => Node::named(kind, edges),
        })
    }
}
