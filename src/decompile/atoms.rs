//! *Atoms*: the names and literals that the decompiler puts into a graph. The graph holds each as a free
//! variable, so the optimiser's passes leave it alone.

use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::library::signature;
use crate::error::{Error, Result, printable};
use crate::ir::{Expr, Graph, View};
use crate::syntax::lambda::is_variable;
use crate::term::Token;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Atom {
    /// A free variable of the program.
    Free(String),
    /// A function of the standard library, with its arity.
    Library(String, usize),
    Numeral(u32),
    Integer(BigInt),
    Byte(u8),
    Text(Vec<u8>),
    /// The function that makes a tuple of this number of fields. It is always applied to all of them.
    Tuple(usize),
    /// The top-level definition at this index in [`Program::definitions`](super::definitions::Program).
    Defined(usize),
}

pub struct Atoms {
    /// The atoms, by the numbers of their `Token::Free`. The program's own free variables come first.
    list: Vec<Atom>,
    numbers: FxHashMap<Atom, u32>,
    /// For each atom that is a function of the library, its [`signature`].
    signatures: FxHashMap<u32, Vec<&'static str>>,
    /// Whether the text may import the standard library.
    pub has_library: bool,
}

impl Atoms {
    pub fn new(free_variables: &[String]) -> Result<Self> {
        if let Some(name) = free_variables.iter().find(|name| !is_variable(name)) {
            return Err(Error::input(format!(
                "lambda text cannot write the free variable `{}`",
                printable(name)
            )));
        }
        let list = Vec::from_iter(free_variables.iter().cloned().map(Atom::Free));
        let numbers = list.iter().cloned().zip(0..).collect();
        Ok(Self {
            list,
            numbers,
            signatures: FxHashMap::default(),
            has_library: false,
        })
    }

    pub fn is_free_variable(&self, name: &str) -> bool {
        self.numbers.contains_key(&Atom::Free(name.to_owned()))
    }

    /// The expression that stands for `atom`.
    pub fn expr(&mut self, atom: Atom) -> Expr {
        let number = *(self.numbers.entry(atom)).or_insert_with_key(|atom| {
            if let Atom::Library(name, _) = atom {
                self.signatures
                    .insert(self.list.len() as u32, signature(name));
            }
            self.list.push(atom.clone());
            self.list.len() as u32 - 1
        });
        View::Constant(Token::Free(number)).into()
    }

    /// The atom that `expr` stands for, if any.
    pub fn get(&self, expr: Expr) -> Option<&Atom> {
        match expr.view() {
            View::Constant(Token::Free(number)) => self.list.get(number as usize),
            _ => None,
        }
    }

    /// The types in the signature of `function`, or none if it is not a function of the library.
    pub fn types_of(&self, function: Expr) -> &[&'static str] {
        match function.view() {
            View::Constant(Token::Free(number)) => {
                self.signatures.get(&number).map_or(&[], Vec::as_slice)
            }
            _ => &[],
        }
    }

    /// Whether `expr` stands for the library's function `name`.
    pub fn is(&self, expr: Expr, name: &str) -> bool {
        matches!(self.get(expr), Some(Atom::Library(found, _)) if found == name)
    }
}

/// Builds `head` applied to `arguments`.
pub fn call(graph: &mut Graph, head: Expr, arguments: impl IntoIterator<Item = Expr>) -> Expr {
    (arguments.into_iter()).fold(head, |function, argument| graph.app(function, argument))
}

/// Splits `expr` into its head and its arguments. A `let` counts as a head.
pub fn head_and_arguments(graph: &Graph, mut expr: Expr) -> (Expr, Vec<Expr>) {
    let mut arguments = Vec::new();
    while let Some([function, argument]) =
        graph.split(expr).filter(|it| it[0].as_lambda().is_none())
    {
        arguments.push(argument);
        expr = function;
    }
    arguments.reverse();
    (expr, arguments)
}
