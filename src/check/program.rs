//! Checks a whole program: each definition after those that it uses, and then the final term and the tests.
//!
//! Recursive definitions are inferred twice. The first time, a recursive call gives nothing. The second time, it
//! is a copy of the first scheme, so that its arguments are checked like those of any other call.

use super::display;
use super::flow::{Edge, Kind, Node};
use super::infer::{Inference, SiteRole, Swap};
use super::scheme::{Scheme, uses_of};
use super::signatures::signature;
use super::solve::{ESCAPE, RECURSION, Solver, UNKNOWN};
use super::tuning::{SPARE_WORK, WORK_PER_NODE};
use crate::error::Result;
use crate::syntax::lambda::Annotated;
use crate::term::{Construct, TreeId, components};

pub fn type_of(program: &Annotated) -> Result<String> {
    let mut inference = Inference::new(program);
    let Some(term) = program.program else {
        return Ok(display::UNKNOWN_TYPE.to_owned());
    };
    if let Some(number) = inference
        .definition_named(term)
        .filter(|it| program.bundled.contains(it))
        && let Some(known) = signature(&program.annotations.headings[number].name)
    {
        return Ok(known.text.to_owned());
    }
    inference.all_definitions()?;
    let scheme = inference.scheme_within_limit(term, |this| this.values(term))?;
    Ok(display::written(&scheme))
}

impl<'a> Inference<'a> {
    /// Infers all of `program`, with the two arguments of `swap` in the other order.
    pub fn of_whole(program: &'a Annotated, swap: Option<Swap>) -> Result<Self> {
        let mut inference = Self::new(program);
        inference.swap = swap;
        inference.all_definitions()?;
        for &term in program.program.iter().chain(&program.tests) {
            inference.within_limit(term, |this| {
                let values = this.site(term, SiteRole::Other)?;
                match Some(term) == program.program {
                    true => this.use_as_program(term, values),
                    false => this.solver.flow(values, ESCAPE),
                }
            })?;
        }
        Ok(inference)
    }

    /// The number of the top-level definition that `term` is the name of.
    pub fn definition_named(&self, term: TreeId) -> Option<usize> {
        match self.program.tree.construct(term) {
            Construct::Var(binder) => self.numbers.get(&binder).copied(),
            _ => None,
        }
    }

    /// Runs `work` in a new graph, with a limit that follows the size of `term`. If the limit is reached, the
    /// graph lacks flows that might have proven some sites, so its clashes are dropped, and this returns `None`.
    fn within_limit<T>(
        &mut self,
        term: TreeId,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        let size = self.program.annotations.length_of(term, &self.program.tree);
        let clashes = self.solver.clashes.len();
        let limit = size
            .saturating_mul(WORK_PER_NODE)
            .saturating_add(SPARE_WORK);
        self.solver.begin(limit);
        let result = work(self)?;
        self.work_done += limit - self.solver.work;
        if self.solver.work == 0 {
            self.solver.clashes.truncate(clashes);
            self.abandoned += 1;
        }
        Ok((self.solver.work > 0).then_some(result))
    }

    fn scheme_within_limit(
        &mut self,
        term: TreeId,
        work: impl FnOnce(&mut Self) -> Result<Edge>,
    ) -> Result<Scheme> {
        let values = self.within_limit(term, work)?;
        Ok(values.map_or(Scheme::constant(UNKNOWN), |values| {
            Scheme::of(&mut self.solver, values)
        }))
    }

    fn all_definitions(&mut self) -> Result<()> {
        let Annotated {
            bindings, bundled, ..
        } = self.program;
        let is_own = |number: usize| !bundled.contains(&number);
        for group in components(0..bindings.len(), is_own, |number| &bindings[number].uses) {
            let infer_all = |this: &mut Self| {
                for &number in &group {
                    let scheme = this.scheme_within_limit(bindings[number].value, |this| {
                        this.definition(number)
                    })?;
                    this.schemes[number] = Some(scheme);
                }
                Ok::<(), crate::Error>(())
            };
            if group.len() > 1 || bindings[group[0]].uses.contains(&group[0]) {
                for &number in &group {
                    self.schemes[number] = Some(Scheme::constant(RECURSION));
                }
                let clashes = self.solver.clashes.len();
                infer_all(self)?;
                self.solver.clashes.truncate(clashes);
            }
            infer_all(self)?;
        }
        Ok(())
    }

    /// Lets the `values` of the program `term` flow to their use. A program that is probably meant for `--io bytes` is
    /// applied to a text. It probably is if it works with text, and takes a list or a parameter called `input`.
    fn use_as_program(&mut self, term: TreeId, values: Edge) -> Result<()> {
        let definition = self
            .definition_named(term)
            .map_or(term, |it| self.program.bindings[it].value);
        let tree = &self.program.tree;
        let is_called_input =
            (tree.as_lambda(definition)).is_some_and(|it| tree.name_of(it.0) == Some("input"));
        let Solver { graph, trails, .. } = &mut self.solver;
        let Node::Lambda { parameter, .. } = graph[values.node] else {
            return self.solver.flow(values, ESCAPE);
        };
        let takes_list = (uses_of(graph, trails, parameter, |_| false).iter()).any(|it| {
            matches!(
                graph[it.node],
                Node::Expect {
                    kind: Kind::List,
                    ..
                }
            )
        });
        if !self.has_text || !is_called_input && !takes_list {
            return self.solver.flow(values, ESCAPE);
        }
        // Under another name, the parameter may be a list of anything.
        let input = if is_called_input {
            self.text()
        } else {
            UNKNOWN.into()
        };
        let output = self.apply(values.node.into(), input)?;
        let graph = &mut self.solver.graph;
        let gives_text = graph.values_of(output.node).any(|value| match value {
            Node::Named {
                kind: Kind::List,
                parts,
                ..
            } => (graph.values_of(parts[0].node)).any(|it| {
                matches!(
                    it,
                    Node::Named {
                        kind: Kind::Byte,
                        ..
                    }
                )
            }),
            _ => false,
        });
        if is_called_input || gives_text {
            let byte = graph.add(Node::expect(Kind::Byte, Vec::new()));
            let text = graph.add(Node::expect(Kind::List, vec![byte]));
            return self.solver.flow(output, text);
        }
        self.solver.flow(output, ESCAPE)
    }
}
