//! Long results, beside copying the same bytes, and beside comparing them without printing.

use std::fs;

use crate::contestants::{birb, words};
use crate::measure::{Job, digest_file, digest_of, prepare, side_by_side};
use crate::streams::write_scratch;
use crate::table::{Table, ratios};
use crate::{Options, Result, in_project, scratch};

const TREE_OF_22: &str = r"22 (\t l n.n (t l n) (t l n)) (\l n.l)";
const OTHER_TREE_OF_22: &str = r"11 (2 (\t l n.let half = t l n in n half half)) (\l n.l)";

pub fn report(options: &Options) -> Result<String> {
    let workload =
        |file: &str| fs::read_to_string(in_project(&format!("benches/workloads/{file}")));
    let mut table = Table {
        columns: vec!["birb run", "without fusion", "cat", "birb equal"],
        rows: Vec::new(),
    };
    // Each with another program for the same result, if it is to be compared.
    let rows = [
        ("eagle.birb", workload("eagle.birb")?, None),
        ("tree2m.lam", workload("tree2m.lam")?, None),
        ("power7.lam", workload("power7.lam")?, None),
        ("nat5m.lam", workload("nat5m.lam")?, Some(r"\f.6 2 (7 5 f)")),
        ("tree22.lam", TREE_OF_22.to_owned(), Some(OTHER_TREE_OF_22)),
    ];
    for (file, text, other) in rows.into_iter().filter(|row| row.0.contains(&options.only)) {
        let source = write_scratch(file, text.bytes())?;
        // The answer is checked by the normal forms' own table. Here it need only stay the same.
        let printed = prepare(&birb("run", &source, "--no-fusion"), scratch("printed"))?;
        let answer = digest_file(&printed)?;
        let print = |flags: &str| {
            Some(Job::new(vec![birb("run", &source, flags)], true).expecting(&answer))
        };
        let copy = Job::new(vec![words("cat", "", &printed, "")], false).expecting(&answer);
        let compare = |other: &str| {
            let command = [birb("equal", &source, "-e"), vec![other.into()]].concat();
            Job::new(vec![command], true).expecting(&digest_of(b"equal\n"))
        };
        let jobs = [
            print(""),
            print("--no-fusion"),
            Some(copy),
            other.map(compare),
        ];
        let name = file.split('.').next().unwrap_or(file);
        table
            .rows
            .push((name.to_owned(), side_by_side(name, &jobs, options)?));
    }
    let summary = [
        table.ratio(0, 2, "output", |name| name != "tree22"),
        table.ratio(3, 0, "pairs", |_| true),
    ];
    Ok([ratios(summary), table.times()].join("\n"))
}
