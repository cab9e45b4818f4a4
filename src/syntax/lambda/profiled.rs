//! Prepares a parsed program for `--profile`.

use super::draft::Draft;
use crate::term::{Construct, Tree, TreeId};

impl Draft {
    /// Gives each of the user's definitions its own copy of the library functions that it needs, and completes
    /// `sites`. `final_term` has the site of the final term, if there is one, and the definitions that it uses.
    pub fn prepare_profile(&mut self, final_term: Option<(u32, &[usize])>) {
        let Self {
            tree,
            bindings,
            bundled,
            sites: Some(sites),
            ..
        } = self
        else {
            return;
        };
        let site_of = Vec::from_iter(
            bindings
                .iter()
                .map(|it| tree.site_of(it.binder).unwrap_or_default()),
        );
        let users_sites = |uses: &[usize]| {
            Vec::from_iter(
                uses.iter()
                    .filter(|it| !bundled.contains(it))
                    .map(|it| site_of[*it]),
            )
        };
        if let Some((site, uses)) = final_term {
            (
                sites[site as usize].is_users_top_level,
                sites[site as usize].uses,
            ) = (true, users_sites(uses));
        }
        for number in 0..bindings.len() {
            let site = &mut sites[site_of[number] as usize];
            if bundled.contains(&number) {
                site.counted_parameters = 0;
                continue;
            }
            let (mut parameters, mut body) = (Vec::new(), bindings[number].value);
            while let Some((parameter, rest)) = tree.as_lambda(body) {
                parameters.push(parameter);
                body = rest;
            }
            site.counted_parameters = match site.counted_parameters {
                // A fixed point of the user's must be inlined, or its recursions would not run in constant space.
                _ if has_self_application(tree, body) => 0,
                0 => parameters.len(),
                declared => declared,
            };
            (site.is_users_top_level, site.uses) = (true, users_sites(&bindings[number].uses));
            let library = Vec::from_iter(
                bindings[number]
                    .uses
                    .extract_if(.., |it| bundled.contains(it)),
            );
            // The copies go inside the parameters, so that the definition is still plainly a function.
            let body = tree.within(bindings, 0..0, &library, body);
            bindings[number].value = parameters
                .into_iter()
                .rfold(body, |body, parameter| tree.lam(parameter, body));
        }
    }
}

/// Whether `term` has a call `x x` outside the values of its `let`s, where the parser puts its own fixed points.
fn has_self_application(tree: &Tree, term: TreeId) -> bool {
    let mut pending = vec![term];
    while let Some(term) = pending.pop() {
        match tree.construct(term) {
            Construct::App(function, argument) => match [function, argument]
                .map(|it| tree.construct(it))
            {
                [Construct::Var(first), Construct::Var(second)] if first == second => return true,
                [Construct::Lam(name, body), _] if tree.site_of(name).is_some() => {
                    pending.push(body)
                }
                _ => pending.extend([function, argument]),
            },
            Construct::Lam(_, body) => pending.push(body),
            _ => {}
        }
    }
    false
}
