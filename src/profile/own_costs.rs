//! The table of each definition's own costs, without those of the definitions that it calls.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::accounts::{Account, Accounts, FIRST_ROWS, LEAST_SHARE};
use crate::error::ByteCount;
use crate::machine::{Costs, Payer};

/// The row for the blocks that count calls. No definition has this number.
const COUNTING: Payer = Payer::Definition(u32::MAX);

fn columns(costs: &Costs) -> [u64; 3] {
    [costs.steps, costs.allocated_bytes, costs.held_bytes]
}

fn label(payer: Payer, accounts: &Accounts) -> String {
    let name = match payer {
        COUNTING => "counting the calls for this profile",
        Payer::Definition(site) => return accounts.label(site),
        Payer::Data => "choosing from pairs, booleans and other data",
        Payer::Primitives => "arithmetic on integers",
        Payer::Fused => "fused closures",
        Payer::Stack => "the stack",
        Payer::Machine => "reading the result, and partial calls",
    };
    format!("({name})")
}

/// Adds up the accounts of each definition. In the result, a `Payer::Definition` has the number of a site.
fn by_site(costs: &BTreeMap<Payer, Costs>, accounts: &Accounts) -> Vec<(Payer, [u64; 3])> {
    let mut rows: BTreeMap<Payer, [u64; 3]> = BTreeMap::new();
    for (&payer, costs) in costs {
        let payer = match payer {
            Payer::Definition(number) => match accounts.list[number as usize] {
                Account::Code { site, .. } => Payer::Definition(site),
                Account::Calls { .. } => COUNTING,
            },
            other => other,
        };
        let row = rows.entry(payer).or_default();
        row.iter_mut()
            .zip(columns(costs))
            .for_each(|(sum, amount)| *sum += amount);
    }
    rows.into_iter().collect()
}

pub fn table(costs: &BTreeMap<Payer, Costs>, accounts: &Accounts, has_all_rows: bool) -> String {
    let sum = |rows: &[(Payer, [u64; 3])]| {
        std::array::from_fn(|nth| rows.iter().map(|row| row.1[nth]).sum())
    };
    let mut rows = by_site(costs, accounts);
    rows.retain(|row| row.1 != [0; 3]);
    rows.sort_by_key(|(payer, amounts)| {
        (!matches!(payer, Payer::Definition(_)), Reverse(*amounts))
    });
    // Counting the calls is not the program's work, so the shares leave it out.
    let counting: [u64; 3] = sum(&Vec::from_iter(
        rows.extract_if(.., |row| row.0 == COUNTING),
    ));
    let totals: [u64; 3] = sum(&rows);
    let is_small = |(payer, amounts): &mut (Payer, [u64; 3])| {
        matches!(payer, Payer::Definition(_))
            && !has_all_rows
            && amounts
                .iter()
                .zip(totals)
                .all(|(amount, total)| *amount <= total / LEAST_SHARE)
    };
    let small: Vec<_> = rows
        .extract_if(FIRST_ROWS.min(rows.len()).., is_small)
        .collect();
    let line = |[steps, allocated, held]: [u64; 3], label: &str| {
        let share = |amount: u64, nth: usize| {
            100.0 * amount.min(totals[nth]) as f64 / totals[nth].max(1) as f64
        };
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
            .map(|(payer, amounts)| line(*amounts, &label(*payer, accounts))),
    );
    if !small.is_empty() {
        text += &line(sum(&small), &format!("({} more definitions)", small.len()));
    }
    if counting[0] > 0 {
        text += &format!(
            "{:>12} {:40}  {}\n",
            counting[0],
            "",
            label(COUNTING, accounts)
        );
    }
    text + &line([totals[0] + counting[0], totals[1], totals[2]], "(in all)")
}
