//! The workloads that strain the collector and the stack.

use std::fs;

use crate::contestants::{birb, ours};
use crate::measure::{digest_of, prepare, side_by_side};
use crate::table::{Table, ratios};
use crate::{Options, Result, baselines, in_project, scratch};

pub fn report(options: &Options) -> Result<String> {
    let expected = fs::read_to_string(in_project("benches/workloads/heap/expected.tsv"))?;
    let mut table = Table {
        columns: vec!["ours", "interpreted", "GHC tagless", "no fusion"],
        rows: Vec::new(),
    };
    let rows = expected
        .lines()
        .skip(1)
        .filter_map(|line| line.split_once('\t'));
    for (name, value) in rows.filter(|(name, _)| name.contains(&options.only)) {
        let source = in_project(&format!("benches/workloads/heap/{name}.lam"));
        let blc = prepare(&birb("convert", &source, "--to blc"), scratch("input.blc"))?;
        let answer = digest_of(if value == "true" {
            b"0000110\n"
        } else {
            b"000010\n"
        });
        let jobs = [
            Some(ours(&source, "-O1", "--format blc")),
            Some(ours(&source, "-O1", "--format blc --engine interpreter")),
            baselines::tagless(&blc, "boolean")?,
            Some(ours(&source, "-O1", "--format blc --no-fusion")),
        ];
        let jobs = jobs.map(|job| Some(job?.expecting(&answer)));
        table
            .rows
            .push((name.to_owned(), side_by_side(name, &jobs, options)?));
    }
    let summary =
        [(2, 0), (1, 0), (0, 3)].map(|(slow, fast)| table.ratio(slow, fast, "heap", |_| true));
    Ok([ratios(summary), table.times()].join("\n"))
}
