//! Programs with trees, lists and binary numbers: what birds cost, and how they compare with typed Haskell.

use std::fs;

use crate::contestants::{birb, ours};
use crate::measure::{prepare, side_by_side};
use crate::table::{Table, figure, markdown, ratios};
use crate::{Options, Result, baselines, in_project, scratch};

const COLUMNS: [&str; 5] = [
    "BLC",
    "our birds",
    "shortest birds",
    "birds through Jot",
    "typed Haskell",
];
const ROUTES: [&str; 3] = ["compact", "shortest", "jot"];
const BLC: usize = 0;
const OURS: usize = 1;
const SHORTEST: usize = 2;
const JOT: usize = 3;
const TYPED: usize = 4;

pub fn report(options: &Options) -> Result<String> {
    let expected = fs::read_to_string(in_project("benches/workloads/programs/expected.tsv"))?;
    let (mut table, mut sizes) = (
        Table {
            columns: COLUMNS.to_vec(),
            rows: Vec::new(),
        },
        Vec::new(),
    );
    for line in expected.lines().skip(1) {
        let [name, _, _, answer] = line.split('\t').collect::<Vec<&str>>()[..] else {
            return Err("a workload needs a name, a set, a size and a digest".into());
        };
        if !name.contains(&options.only) {
            continue;
        }
        let source = in_project(&format!("benches/workloads/programs/{name}.lam"));
        let (mut inputs, mut birds) = (
            vec![prepare(
                &birb("convert", &source, "--to blc"),
                scratch("input.blc"),
            )?],
            Vec::new(),
        );
        for route in ROUTES {
            let flock = prepare(
                &birb("transpile", &inputs[BLC], &format!("--route {route}")),
                scratch(&format!("{route}.birb")),
            )?;
            birds.push(fs::metadata(&flock)?.len() / 4);
            inputs.push(flock);
        }
        let jobs = inputs
            .iter()
            .map(|input| Some(ours(input, "-O1", "--format blc")));
        let jobs = jobs.chain([baselines::typed("Programs", name)?]);
        let jobs: Vec<_> = jobs.map(|job| Some(job?.expecting(answer))).collect();
        table
            .rows
            .push((name.to_owned(), side_by_side(name, &jobs, options)?));
        let counts = birds
            .iter()
            .map(u64::to_string)
            .chain([figure(birds[0] as f64 / birds[1] as f64)]);
        sizes.push([name.to_owned()].into_iter().chain(counts).collect());
    }
    let pairs = [
        (OURS, TYPED),
        (BLC, TYPED),
        (OURS, BLC),
        (SHORTEST, BLC),
        (JOT, BLC),
    ];
    let summary = ratios(pairs.map(|(slow, fast)| table.ratio(slow, fast, "programs", |_| true)));
    let sizes = markdown(
        &[
            "birds",
            "ours",
            "shortest",
            "through Jot",
            "ours ÷ shortest",
        ],
        sizes,
    );
    Ok([summary, table.times(), sizes].join("\n"))
}
