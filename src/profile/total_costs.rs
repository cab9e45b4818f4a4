//! The table of each of the user's definitions together with all that it calls.
//!
//! The cost of a library function is exact, since each caller has its own copy. The cost of one of the user's
//! definitions is shared among its callers in proportion to their calls, as gprof does. Definitions that call each
//! other in a circle all show the cost of the whole circle.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::accounts::{Account, Accounts, FIRST_ROWS, LEAST_SHARE};
use crate::error::{ByteCount, printable};
use crate::machine::{Costs, Payer};
use crate::term::components;

/// How many callers a row names.
const SHOWN_CALLERS: usize = 3;

#[derive(Clone, Default)]
struct Row {
    /// Steps, and bytes allocated.
    amounts: [f64; 2],
    /// Whether `amounts` includes a share of a definition that has other callers too.
    is_estimate: bool,
    /// The calls from each caller, by its site.
    calls: BTreeMap<usize, u64>,
}

/// One row for each site, with the definition's own costs and those of its copies of the library.
fn own_rows(costs: &BTreeMap<Payer, Costs>, accounts: &Accounts) -> Vec<Row> {
    let mut rows = vec![Row::default(); accounts.sites.len()];
    for (payer, costs) in costs {
        let Payer::Definition(number) = payer else {
            continue;
        };
        match accounts.list[*number as usize] {
            Account::Code { owner, .. } => {
                let [steps, bytes] = &mut rows[owner as usize].amounts;
                (*steps, *bytes) = (
                    *steps + costs.steps as f64,
                    *bytes + costs.allocated_bytes as f64,
                );
            }
            // A block that counts calls takes one step each time that it runs.
            Account::Calls { caller, callee } if costs.steps > 0 => drop(
                rows[callee as usize]
                    .calls
                    .insert(caller as usize, costs.steps),
            ),
            Account::Calls { .. } => {}
        }
    }
    rows
}

/// Adds to each row its share of the rows that it calls. A definition without counted calls, such as a constant, is
/// shared equally among the definitions that mention it and have run.
fn add_callees(rows: &mut [Row], accounts: &Accounts) {
    let mut shares = Vec::from_iter(rows.iter().map(|row| row.calls.clone()));
    for (user, site) in accounts.sites.iter().enumerate() {
        let has_run = rows[user].amounts[0] > 0.0 || site.counted_parameters == 0;
        for &used in site
            .uses
            .iter()
            .filter(|used| has_run && rows[**used as usize].calls.is_empty())
        {
            shares[used as usize].insert(user, 1);
        }
    }
    let callers = Vec::from_iter(shares.iter().map(|it| Vec::from_iter(it.keys().copied())));
    // Each group comes after its callers, so in reverse it comes before them.
    for group in components(0..rows.len(), |_| true, |site| &callers[site])
        .into_iter()
        .rev()
    {
        let total = [0, 1].map(|nth| {
            group
                .iter()
                .map(|site| rows[*site].amounts[nth])
                .sum::<f64>()
        });
        let from_outside = group
            .iter()
            .flat_map(|site| &shares[*site])
            .filter(|it| group.binary_search(it.0).is_err());
        let all_calls: u64 = from_outside.clone().map(|it| it.1).sum();
        let is_estimate = group.iter().any(|site| rows[*site].is_estimate);
        let is_shared = total[0] > 0.0 && from_outside.clone().any(|it| *it.1 < all_calls);
        for (&caller, &calls) in from_outside {
            rows[caller].is_estimate |= is_estimate || is_shared;
            for (amount, whole) in rows[caller].amounts.iter_mut().zip(total) {
                *amount += whole * calls as f64 / all_calls as f64;
            }
        }
        group
            .iter()
            .for_each(|site| (rows[*site].amounts, rows[*site].is_estimate) = (total, is_estimate));
    }
}

/// The main callers of `site`, such as `search 90%, main 10%`. Its calls of itself are left out.
fn callers_of(site: usize, row: &Row, accounts: &Accounts) -> String {
    let mut callers = Vec::from_iter(row.calls.iter().filter(|it| *it.0 != site));
    callers.sort_by_key(|it| Reverse(*it.1));
    let all: u64 = callers.iter().map(|it| it.1).sum();
    let named = callers.iter().take(SHOWN_CALLERS).map(|(caller, calls)| {
        let name = printable(&accounts.sites[**caller].name);
        match callers.len() {
            1 => name,
            _ => format!("{name} {:.0}%", 100.0 * **calls as f64 / all as f64),
        }
    });
    let named = Vec::from_iter(named).join(", ");
    if named.is_empty() {
        named
    } else {
        format!("; called by {named}")
    }
}

pub fn table(costs: &BTreeMap<Payer, Costs>, accounts: &Accounts, has_all_rows: bool) -> String {
    let mut rows = own_rows(costs, accounts);
    let totals = [0, 1].map(|nth| rows.iter().map(|row| row.amounts[nth]).sum::<f64>());
    add_callees(&mut rows, accounts);
    let mut rows = Vec::from_iter(
        rows.iter()
            .enumerate()
            .filter(|(_, row)| row.amounts[0] >= 1.0 || !row.calls.is_empty()),
    );
    rows.sort_by(|(_, first), (_, second)| second.amounts[0].total_cmp(&first.amounts[0]));
    let (mut text, mut left_out) = (
        format!(
            "{:>17} {:>17} {:>17}  definition, with all that it calls\n",
            "steps", "allocated", "calls"
        ),
        0,
    );
    let mut has_estimate = false;
    for (nth, (site, row)) in rows.into_iter().enumerate() {
        let [steps, bytes] = row.amounts;
        let shares = [0, 1].map(|nth| 100.0 * row.amounts[nth] / totals[nth].max(1.0));
        if !has_all_rows
            && nth >= FIRST_ROWS
            && shares
                .iter()
                .all(|share| *share <= 100.0 / LEAST_SHARE as f64)
        {
            left_out += 1;
            continue;
        }
        let calls = Some(row.calls.values().sum::<u64>()).filter(|calls| *calls > 0);
        // However the shares fall, they add up to the whole in a definition that all the work belongs to.
        let is_estimate = row.is_estimate && totals[0] - steps >= 1.0;
        has_estimate |= is_estimate;
        let steps = format!("{}{steps:.0}", if is_estimate { "~" } else { "" });
        text += &format!(
            "{steps:>12} {:3.0}% {:>12} {:3.0}% {:>17}  {}{}\n",
            shares[0],
            ByteCount(bytes as u64).to_string(),
            shares[1],
            calls.map_or(String::new(), |calls| calls.to_string()),
            accounts.label(site as u32),
            callers_of(site, row, accounts)
        );
    }
    if left_out > 0 {
        text += &format!(
            "{:55}({left_out} more; --profile=all shows every row)\n",
            ""
        );
    }
    let bytes = ByteCount(totals[1] as u64).to_string();
    text += &format!(
        "{:>12.0} 100% {bytes:>12} 100% {:17}  (in all)\n",
        totals[0], ""
    );
    if has_estimate {
        text += "~ marks an estimate: where a function has several callers, each of its calls is taken to cost the same\n";
    }
    text
}
