//! Decides whether a shared normal form is a Church numeral, without writing the normal form out.
//!
//! Each subterm of a numeral has one of four [`Role`]s, and the role of a term fixes the roles of its parts.
//! So roles are passed from the root down to the leaves. A context is examined once for each role, which
//! gives the roles that the terms in its holes must have.

use crate::readback::sharing::SharedForm;
use crate::term::{Context, MAX_HOLES, Part, SharedNode};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    /// `\f x.f (f x)`
    Numeral,
    /// `\x.f (f x)`
    InnerLambda,
    /// `f (f x)`, or just `x`
    Calls,
    /// `f`
    Function,
}

const ROLES: [Role; 4] = [
    Role::Numeral,
    Role::InnerLambda,
    Role::Calls,
    Role::Function,
];

/// The role that the term in each hole of a context must have, or `None` if the context cannot have the role
/// that is asked of it.
type HoleRoles = Option<[Option<Role>; MAX_HOLES]>;

impl Role {
    fn of_body(self) -> Option<Self> {
        match self {
            Self::Numeral => Some(Self::InnerLambda),
            Self::InnerLambda => Some(Self::Calls),
            Self::Calls | Self::Function => None,
        }
    }

    /// Records this role in `known`. Returns `None` if `known` has another, since no term has two roles.
    fn assign(self, known: &mut Option<Self>) -> Option<()> {
        (*known.get_or_insert(self) == self).then_some(())
    }
}

/// `earlier` has the results for all contexts that `context` can call, for each of the [`ROLES`].
fn hole_roles(context: &Context, role: Role, earlier: &[[HoleRoles; 4]]) -> HoleRoles {
    // Each pending subterm has its role, and whether the context's own lambdas around it include `\x`.
    let (mut holes, mut pending) = ([None; MAX_HOLES], vec![(role, false)]);
    for &part in context.parts.iter() {
        let (role, binds_x) = pending.pop()?;
        match part {
            Part::Lam => pending.push((role.of_body()?, role == Role::InnerLambda)),
            Part::App if role == Role::Calls => {
                pending.extend([(Role::Calls, binds_x), (Role::Function, binds_x)]);
            }
            Part::Var(0) if binds_x && role == Role::Calls => {}
            Part::Var(index) if index == u32::from(binds_x) && role == Role::Function => {}
            Part::App | Part::Var(_) => return None,
            Part::Hole(hole) => role.assign(&mut holes[hole as usize])?,
            Part::Call(id) => {
                let inner = earlier[id.index()][role as usize]?;
                pending.extend(
                    inner
                        .into_iter()
                        .flatten()
                        .rev()
                        .map(|role| (role, binds_x)),
                );
            }
        }
    }
    Some(holes)
}

impl SharedForm {
    pub fn is_numeral(&self) -> bool {
        self.assign_roles().is_some()
    }

    fn assign_roles(&self) -> Option<()> {
        let mut contexts = Vec::new();
        for context in self.contexts.all() {
            contexts.push(ROLES.map(|role| hole_roles(context, role, &contexts)));
        }
        let mut roles: Vec<Option<Role>> = vec![None; self.nodes.len()];
        *roles.last_mut()? = Some(Role::Numeral);
        for (at, &node) in self.nodes.iter().enumerate().rev() {
            let Some(role) = roles[at] else { continue };
            let mut assign = |role: Role, child: u32| role.assign(&mut roles[child as usize]);
            if let Some(id) = self.instance(node) {
                let holes = contexts[id.index()][role as usize]?
                    .into_iter()
                    .flatten()
                    .rev();
                (holes.zip(self.fillers(node)))
                    .try_for_each(|(role, filler)| assign(role, filler))?;
                continue;
            }
            match (node, role) {
                (SharedNode::Lam(variable, body), _) => {
                    assign(role.of_body()?, body)?;
                    let is_outer = role == Role::Numeral;
                    assign(
                        if is_outer {
                            Role::Function
                        } else {
                            Role::Calls
                        },
                        variable,
                    )?;
                }
                (SharedNode::App(function, argument), Role::Calls) => {
                    assign(Role::Function, function)?;
                    assign(Role::Calls, argument)?;
                }
                // The variable's lambda has assigned the role that each use of the variable had to agree with.
                (SharedNode::Var, _) => {}
                _ => return None,
            }
        }
        Some(())
    }
}
