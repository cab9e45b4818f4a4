//! Programs on the standard library's integers, beside ordinary Haskell with `Integer`.

use std::fs;

use crate::contestants::{birb, ours};
use crate::measure::{Job, prepare, side_by_side};
use crate::table::{Table, ratios};
use crate::{Options, Result, baselines, in_project, scratch};

const COLUMNS: [&str; 6] = [
    "lambda text",
    "our birds",
    "birds through Jot",
    "our birds, interpreted",
    "our birds, no primitives",
    "Haskell",
];
const TEXT: usize = 0;
const OURS: usize = 1;
const JOT: usize = 2;
const PURE: usize = 4;
const HASKELL: usize = 5;

pub fn report(options: &Options) -> Result<String> {
    let workload = |file: String| in_project(&format!("benches/workloads/integers/{file}"));
    let expected = fs::read_to_string(workload("expected.tsv".to_owned()))?;
    let mut table = Table {
        columns: COLUMNS.to_vec(),
        rows: Vec::new(),
    };
    let rows = expected
        .lines()
        .skip(1)
        .filter_map(|line| line.split_once('\t'));
    for (name, answer) in rows.filter(|(name, _)| name.contains(&options.only)) {
        let source = workload(format!("{name}.lam"));
        let birds = prepare(&birb("transpile", &source, ""), scratch("compact.birb"))?;
        let jot = prepare(
            &birb("transpile", &source, "--route jot"),
            scratch("jot.birb"),
        )?;
        // It mostly runs out of time, which is no failure of the benchmark.
        let pure = Job {
            is_ours: false,
            ..ours(&birds, "-O1 --no-primitives", "--io bytes")
        };
        let jobs = [
            Some(ours(&source, "-O1", "--io bytes")),
            Some(ours(&birds, "-O1", "--io bytes")),
            Some(ours(&jot, "-O1", "--io bytes")),
            Some(ours(&birds, "-O1", "--io bytes --engine interpreter")),
            Some(pure),
            baselines::typed("Integers", name)?,
        ];
        let input = workload(format!("{name}.in"));
        let jobs = jobs.map(|job| Some(job?.reading(&input).expecting(answer)));
        table
            .rows
            .push((name.to_owned(), side_by_side(name, &jobs, options)?));
    }
    let pairs = [(OURS, HASKELL), (TEXT, HASKELL), (JOT, OURS), (PURE, OURS)];
    let summary = pairs.map(|(slow, fast)| table.ratio(slow, fast, "integers", |_| true));
    Ok([ratios(summary), table.times()].join("\n"))
}
