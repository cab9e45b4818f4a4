//! Towers of Church numerals, and the `compute` set, beside an optimal reducer.

use std::fs;
use std::path::Path;

use crate::contestants::{birb, ours};
use crate::measure::{Job, digest_of, prepare, side_by_side};
use crate::table::{Table, ratios};
use crate::{Options, Result, baselines, in_project, scratch};

/// `value` is what `--format value` prints.
fn jobs(source: &Path, value: &str, options: &Options) -> Result<[Option<Job>; 3]> {
    let blc = prepare(&birb("convert", source, "--to blc"), scratch("input.blc"))?;
    let birds = prepare(&birb("transpile", source, ""), scratch("compact.birb"))?;
    let line = |text: &str| digest_of(format!("{text}\n").as_bytes());
    let (kind, number) = match value {
        "true" => ("boolean", "1"),
        "0/false/[]" => ("boolean", "0"),
        _ => ("numeral", value),
    };
    let run = |program: &Path| Some(ours(program, "-O1", "--format value").expecting(&line(value)));
    let hvm4 = options
        .hvm4
        .as_ref()
        .map(|hvm4| baselines::hvm4(hvm4, &blc, kind));
    let hvm4 = hvm4.transpose()?.map(|job| job.expecting(&line(number)));
    Ok([run(source), run(&birds), hvm4])
}

pub fn report(options: &Options) -> Result<String> {
    let mut table = Table {
        columns: vec!["lambda text", "birds", "HVM4"],
        rows: Vec::new(),
    };
    let mut add_row = |name: &str, source: &Path, value: &str| -> Result<()> {
        if name.contains(&options.only) {
            let outcomes = side_by_side(name, &jobs(source, value, options)?, options)?;
            table.rows.push((name.to_owned(), outcomes));
        }
        Ok(())
    };
    let towers = fs::read_to_string(in_project("benches/workloads/fusion/expected.tsv"))?;
    let towers: Vec<(&str, &str)> = towers
        .lines()
        .skip(1)
        .filter_map(|line| line.split_once('\t'))
        .collect();
    for (name, value) in &towers {
        add_row(
            name,
            &in_project(&format!("benches/workloads/fusion/{name}.lam")),
            value,
        )?;
    }
    // These results are booleans or numerals, which their sizes tell apart.
    for line in fs::read_to_string(in_project("benches/workloads/expected.tsv"))?.lines() {
        if let [name, "compute", bits, _] = line.split('\t').collect::<Vec<&str>>()[..] {
            let value = match bits.parse::<u64>()? {
                6 => "0/false/[]".to_owned(),
                7 => "true".to_owned(),
                bits => ((bits - 6) / 5).to_string(),
            };
            add_row(
                name,
                &in_project(&format!("benches/workloads/{name}.lam")),
                &value,
            )?;
        }
    }
    let is_tower = |name: &str| towers.iter().any(|tower| tower.0 == name);
    let summary = [
        table.ratio(2, 0, "towers", is_tower),
        table.ratio(2, 0, "compute", |name| !is_tower(name)),
    ];
    Ok([ratios(summary), table.times()].join("\n"))
}
