//! Converts between a [`Primitive`] and the constant that stands for it in a graph.

use crate::ir::{Expr, View};
use crate::primitives::{Linked, Primitive};

pub fn constant(primitive: Primitive) -> Expr {
    View::Constant(Linked::Primitive(primitive).token()).into()
}

pub fn as_primitive(expr: Expr) -> Option<Primitive> {
    match expr.view() {
        View::Constant(token) if let Some(Linked::Primitive(primitive)) = Linked::of(token) => {
            Some(primitive)
        }
        _ => None,
    }
}
