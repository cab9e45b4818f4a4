//! The workloads that print a normal form.

use std::fs;
use std::path::{Path, PathBuf};

use crate::contestants::{birb, birbc, derived_from, digest_nf_output, ours, peer, words};
use crate::measure::{Job, digest_file, prepare, side_by_side};
use crate::table::{Table, figure, geometric_mean, markdown, ratios};
use crate::{Options, Result, baselines, chart, in_project, scratch};

const COLUMNS: [&str; 15] = [
    "BLC",
    "BLC -O0",
    "bulky",
    "bulky -O0",
    "bulky, interpreted",
    "compact",
    "birbc on bulky",
    "typed Haskell",
    "GHC tagless",
    "GHC tagged",
    "GHC interpreter",
    "nf.c",
    "birb reduce",
    "reference",
    "bulky, no fusion",
];
const BLC: usize = 0;
const BULKY: usize = 2;
const BULKY_UNOPTIMISED: usize = 3;
const INTERPRETED: usize = 4;
const COMPACT: usize = 5;
const TYPED: usize = 7;
const TAGLESS: usize = 8;
const TAGGED: usize = 9;
const GHC_INTERPRETER: usize = 10;
const NF: usize = 11;
const REDUCE: usize = 12;
const REFERENCE: usize = 13;
const NO_FUSION: usize = 14;

struct Inputs {
    blc: PathBuf,
    bulky: PathBuf,
    compact: PathBuf,
}

impl Inputs {
    fn make(name: &str, options: &Options) -> Result<Self> {
        let written = in_project(&format!("benches/workloads/{name}.birb"));
        let source = if written.exists() {
            written.clone()
        } else {
            written.with_extension("lam")
        };
        let blc = prepare(&birb("convert", &source, "--to blc"), scratch("input.blc"))?;
        if written.exists() {
            return Ok(Self {
                blc,
                bulky: written.clone(),
                compact: written,
            });
        }
        let kept = derived_from(&blc, "reference.birb")?;
        let bulky = match &options.reference {
            Some(_) if kept.exists() => kept,
            Some(reference) => prepare(&words(reference, "transpile", &blc, ""), kept)?,
            None => prepare(
                &birb("transpile", &blc, "--route jot"),
                scratch("bulky.birb"),
            )?,
        };
        Ok(Self {
            compact: prepare(&birb("transpile", &blc, ""), scratch("compact.birb"))?,
            blc,
            bulky,
        })
    }

    /// In the order of `COLUMNS`.
    fn jobs(&self, workload: &[&str], options: &Options) -> Result<Vec<Option<Job>>> {
        let [name, set, bits, answer] = workload[..] else {
            return Err("a workload needs a name, a set, a size and a digest".into());
        };
        let run = |source: &Path, level: &str, flags: &str| {
            Some(ours(source, level, &format!("--format blc {flags}")).expecting(answer))
        };
        let (typed, tagless) = match (set, bits) {
            ("compute", "6" | "7") => (
                baselines::typed("Typed", name)?,
                baselines::tagless(&self.blc, "boolean")?,
            ),
            ("compute", _) => (
                baselines::typed("Typed", name)?,
                baselines::tagless(&self.blc, "numeral")?,
            ),
            _ => (None, None),
        };
        let ghc = [
            typed,
            tagless,
            baselines::tagged(&self.blc)?,
            baselines::interpreter(&self.blc)?,
        ];
        let nf = options.nf.as_ref().map(|nf| Job {
            digest: digest_nf_output,
            ..peer(nf, "-b").reading(&self.blc).expecting(answer)
        });
        let mut jobs = vec![
            run(&self.blc, "-O1", ""),
            run(&self.blc, "-O0", ""),
            run(&self.bulky, "-O1", ""),
            run(&self.bulky, "-O0", ""),
            run(&self.bulky, "-O1", "--engine interpreter"),
            run(&self.compact, "-O1", ""),
            Some(Job::new(vec![birbc(&self.bulky, "-O1")], true)),
        ];
        jobs.extend(ghc.map(|job| Some(job?.expecting(answer))));
        jobs.extend([nf, None, None, run(&self.bulky, "-O1", "--no-fusion")]);
        // The reference has its own notation, so it is held to `birb reduce`, byte for byte.
        if let Some(reference) = &options.reference {
            let reduce = birb("reduce", &self.compact, "");
            let two_lines = digest_file(&prepare(&reduce, scratch("reduced"))?)?;
            jobs[REDUCE] = Some(Job::new(vec![reduce], true).expecting(&two_lines));
            jobs[REFERENCE] = Some(
                Job::new(vec![words(reference, "reduce", &self.compact, "")], false)
                    .expecting(&two_lines),
            );
        }
        Ok(jobs)
    }
}

fn birds(path: &Path) -> Result<f64> {
    Ok((fs::metadata(path)?.len() / 4) as f64)
}

pub fn report(options: &Options) -> Result<String> {
    let expected = fs::read_to_string(in_project("benches/workloads/expected.tsv"))?;
    let workloads: Vec<Vec<&str>> = expected
        .lines()
        .skip(1)
        .map(|line| line.split('\t').collect())
        .collect();
    let mut table = Table {
        columns: COLUMNS.to_vec(),
        rows: Vec::new(),
    };
    let (mut sizes, mut savings) = (Vec::new(), Vec::new());
    for workload in workloads
        .iter()
        .filter(|workload| workload[0].contains(&options.only))
    {
        let (name, inputs) = (workload[0], Inputs::make(workload[0], options)?);
        table.rows.push((
            name.to_owned(),
            side_by_side(name, &inputs.jobs(workload, options)?, options)?,
        ));
        if inputs.bulky != inputs.compact {
            let (bulky, compact) = (birds(&inputs.bulky)?, birds(&inputs.compact)?);
            sizes.push(vec![
                name.to_owned(),
                bulky.to_string(),
                compact.to_string(),
                figure(bulky / compact),
            ]);
            savings.push(bulky / compact);
        }
    }
    sizes.extend(geometric_mean(&savings).map(|mean| {
        vec![
            "geometric mean".to_owned(),
            String::new(),
            String::new(),
            figure(mean),
        ]
    }));
    let chart_path = if options.write && !options.has_variants() {
        in_project("docs/performance.svg")
    } else {
        scratch("performance.svg")
    };
    fs::write(
        &chart_path,
        chart::svg(&table, [BLC, BULKY, TYPED, TAGLESS, TAGGED, NF]),
    )?;
    eprintln!("the chart is {}", chart_path.display());

    let is_in = |set: &str, name: &str| {
        workloads
            .iter()
            .any(|workload| workload[..2] == [name, set])
    };
    let compute = |slow: usize, fast: usize| {
        table.ratio(slow, fast, "compute", |name| is_in("compute", name))
    };
    let all = |slow: usize, fast: usize| table.ratio(slow, fast, "all", |_| true);
    let summary = ratios([
        compute(COMPACT, TYPED),
        compute(TYPED, BULKY),
        compute(TAGLESS, BULKY),
        compute(TAGGED, BULKY),
        compute(GHC_INTERPRETER, BLC),
        compute(INTERPRETED, BULKY),
        compute(NF, BULKY),
        compute(BULKY, NO_FUSION),
        table.ratio(TAGGED, BULKY, "output, without hello", |name| {
            is_in("output", name) && name != "hello"
        }),
        all(BULKY, BLC),
        all(COMPACT, BLC),
        all(BULKY_UNOPTIMISED, BULKY),
        table.ratio(REFERENCE, REDUCE, "eagle", |name| name == "eagle"),
    ]);
    let transpiler = if options.reference.is_some() {
        "the reference transpiler"
    } else {
        "`--route jot`"
    };
    let sizes = markdown(
        &[
            "birds",
            &format!("bulky, from {transpiler}"),
            "compact",
            "ratio",
        ],
        sizes,
    );
    Ok([summary, table.times(), sizes].join("\n"))
}
