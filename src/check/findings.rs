//! Blames one site for each group of clashes, and puts the findings into words.

use rustc_hash::FxHashSet;

use super::infer::{Inference, SiteRole};
use super::suspects::{Case, Suspect, cases};
use super::trail::{Part, Path};
use super::tuning::MAX_FINDINGS;
use crate::error::{Result, printable};
use crate::message::Message;
use crate::term::TreeId;

pub fn findings(inference: &Inference) -> Result<Vec<Message>> {
    let (mut cases, unreported) = cases(inference);
    let line_of = |finding: &Message| (finding.module.clone(), finding.position.map(|at| at.line));
    let mut findings = inference.short_calls();
    if let Some((case, suspect, neighbour)) = inference.swapped_argument(&cases, &unreported)? {
        let advice = format!("; perhaps this argument and the {neighbour} are swapped");
        let swap = inference.worded(case, suspect, &advice);
        findings.retain(|other| line_of(other) != line_of(&swap));
        findings.insert(0, swap);
        return Ok(findings);
    }
    let mut lines = FxHashSet::from_iter(findings.iter().map(line_of));
    for _ in 0..MAX_FINDINGS {
        let Some(&best) = inference.ranked_suspects(&cases).first() else {
            break;
        };
        let finding = inference.worded(&cases[best.case], best, "");
        if lines.insert(line_of(&finding)) {
            findings.push(finding);
        }
        // One mistake explains every clash that passes the same call.
        let call = inference.call_of(best.site);
        cases.retain(|case| {
            case.sites
                .iter()
                .all(|(other, _)| inference.call_of(*other) != call)
        });
    }
    Ok(findings)
}

impl Inference<'_> {
    /// Who wants the value at `site`, and where, as in ("`map`", " first").
    fn wanter(&self, site: TreeId) -> Option<(String, String)> {
        match self.roles[&site] {
            // The branches of a choice are passed on, and are not wanted by the function that chooses.
            SiteRole::Argument { head, position }
                if (1..=position).contains(&self.parameters_of(head).len())
                    || position > 0 && self.name_of(head) == Some("if") =>
            {
                None
            }
            SiteRole::Argument { head, position } => {
                let ordinal = ["first", "second", "third", "fourth", "fifth"].get(position);
                let place = match ordinal {
                    _ if self.parameters_of(head).len() == 1 && position == 0 => String::new(),
                    Some(ordinal) => format!(" {ordinal}"),
                    None => format!(" as argument {}", position + 1),
                };
                Some((format!("`{}`", self.name_of(head)?), place))
            }
            SiteRole::Subject => Some(("this `case`".to_owned(), String::new())),
            SiteRole::Item | SiteRole::Other => None,
        }
    }

    fn worded(&self, case: &Case, Suspect { site, path, .. }: Suspect, advice: &str) -> Message {
        let annotations = &self.program.annotations;
        let ([found, wanted], path) = match case.clash.wholes {
            Some(wholes) if matches!(path.innermost(), Some(Part::Field(0))) => {
                (wholes, path.outer())
            }
            _ => (
                [&case.clash.found, &case.clash.wanted].map(String::as_str),
                path,
            ),
        };
        let locate = |site: TreeId, text: &str| annotations.locate(annotations.places[&site], text);
        let here = locate(site, "");
        let line_of = |other: TreeId| {
            let there = locate(other, "");
            let line = there.position.map_or(0, |at| at.line);
            match there.module {
                module
                    if module == here.module && here.position.is_some_and(|at| at.line == line) =>
                {
                    String::new()
                }
                module if module == here.module => format!(" on line {line}"),
                module => format!(
                    " on line {line} of {}",
                    module.as_deref().unwrap_or("the main file")
                ),
            }
        };
        let passed =
            |&&(other, path): &&(TreeId, Path)| path.is_empty() && self.wanter(other).is_some();
        // The last call on the trail is the nearest to the use that fails.
        let last = case
            .sites
            .iter()
            .rfind(passed)
            .map(|it| it.0)
            .filter(|last| *last != site);
        let user = last.and_then(|last| Some(format!("{}{}", self.wanter(last)?.0, line_of(last))));
        let is_polymorphic = |head: TreeId| {
            self.definition_named(head)
                .is_none_or(|it| self.program.bundled.contains(&it))
        };
        let is_direct = match self.roles[&site] {
            SiteRole::Argument { head, .. } => {
                user.is_none() && self.definition_named(head).is_some() || !is_polymorphic(head)
            }
            _ => user.is_none(),
        };
        let mut text = match (
            path.innermost(),
            self.wanter(site).filter(|_| is_direct),
            &user,
        ) {
            (None, Some((who, place)), _) => {
                let reason = user.map_or(String::new(), |user| format!("; it goes on to {user}"));
                format!("{who} wants {wanted}{place}, and this is {found}{reason}")
            }
            (part, _, user) => {
                let subject = match part {
                    None => "this is",
                    Some(Part::Result) => "this gives",
                    Some(Part::Parameter) => "this is given",
                    Some(Part::Field(_)) => "this holds",
                };
                match user
                    .clone()
                    .or(self.wanter(site).map(|it| it.0).filter(|_| part.is_some()))
                {
                    Some(user) => format!("{subject} {found}, where {user} wants {wanted}"),
                    None => format!("{subject} {found}, where {wanted} is wanted"),
                }
            }
        };
        let origin = line_of(case.sites[0].0);
        if !origin.is_empty() && !self.program.tree.is_lambda_or_call(site) {
            text += &format!("; the value is made{origin}");
        }
        if (found, wanted) == ("a numeral", "an integer") {
            text += "; an integer has a sign, as in `+1`";
        }
        here.saying(printable(&(text + advice)))
    }
}
