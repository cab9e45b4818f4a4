//! Formats the table that `birb run --profile` prints.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::error::{ByteCount, printable};
use crate::machine::{Costs, Payer};
use crate::syntax::DefinitionSite;

/// How many rows a profile always shows, however small their costs. They are the definitions with the most
/// steps.
const FIRST_ROWS: usize = 12;
/// After the first `FIRST_ROWS` rows, a definition gets its own row only if it has more than 1/`LEAST_SHARE`
/// of the steps, of the allocation or of the peak heap. The other definitions are summed in one row.
const LEAST_SHARE: u64 = 100;

fn columns(costs: &Costs) -> [u64; 3] {
    [costs.steps, costs.allocated_bytes, costs.held_bytes]
}

fn label(payer: Payer, sites: &[DefinitionSite]) -> String {
    let name = match payer {
        Payer::Definition(nth) => {
            let DefinitionSite { name, line, module } = &sites[nth as usize];
            let module = module
                .as_ref()
                .map_or(String::new(), |module| format!(" of {module}"));
            return printable(&format!("{name}, line {line}{module}"));
        }
        Payer::Data => "choosing from pairs, booleans and other data",
        Payer::Primitives => "arithmetic on integers",
        Payer::Fused => "fused closures",
        Payer::Stack => "the stack",
        Payer::Machine => "reading the result, and partial calls",
    };
    format!("({name})")
}

pub fn table(costs: BTreeMap<Payer, Costs>, sites: &[DefinitionSite]) -> String {
    let sum = |rows: &[(Payer, [u64; 3])]| {
        std::array::from_fn(|nth| rows.iter().map(|row| row.1[nth]).sum())
    };
    let mut rows: Vec<(Payer, [u64; 3])> = costs
        .iter()
        .map(|(payer, costs)| (*payer, columns(costs)))
        .collect();
    rows.retain(|row| row.1 != [0; 3]);
    rows.sort_by_key(|(payer, amounts)| {
        (!matches!(payer, Payer::Definition(_)), Reverse(*amounts))
    });
    let totals: [u64; 3] = sum(&rows);
    let is_small = |(payer, amounts): &mut (Payer, [u64; 3])| {
        matches!(payer, Payer::Definition(_))
            && amounts
                .iter()
                .zip(totals)
                .all(|(amount, total)| *amount <= total / LEAST_SHARE)
    };
    let small: Vec<_> = rows
        .extract_if(FIRST_ROWS.min(rows.len()).., is_small)
        .collect();
    let line = |[steps, allocated, held]: [u64; 3], label: &str| {
        let share = |amount: u64, nth: usize| 100.0 * amount as f64 / totals[nth].max(1) as f64;
        let bytes = |amount: u64, nth: usize| match amount {
            0 => " ".repeat(17),
            _ => format!(
                "{:>12} {:3.0}%",
                ByteCount(amount).to_string(),
                share(amount, nth)
            ),
        };
        format!(
            "{steps:>12} {:3.0}% {} {}  {label}\n",
            share(steps, 0),
            bytes(allocated, 1),
            bytes(held, 2)
        )
    };
    let mut text = format!(
        "{:>17} {:>17} {:>17}  definition\n",
        "steps", "allocated", "held at the peak"
    );
    text.extend(
        rows.iter()
            .map(|(payer, amounts)| line(*amounts, &label(*payer, sites))),
    );
    if !small.is_empty() {
        text += &line(sum(&small), &format!("({} more definitions)", small.len()));
    }
    text + &line(totals, "(in all)")
}
