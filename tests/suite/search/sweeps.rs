//! `birb search`, against brute force with the plain reducer.

use std::collections::HashSet;

use birb::{Format, Language, OptLevel};
use serde_json::{Value, json};

use crate::support::reducer::{Term, flock, written};
use crate::support::{BIRDS, Folder, birb, compiled, options, output, path, read, reduce};

fn report(folder: &Folder, arguments: &str) -> Value {
    let words: Vec<&str> = ["birb", "search"]
        .into_iter()
        .chain(arguments.split(' '))
        .chain(["--json"])
        .collect();
    let mut report: Value = serde_json::from_str(&folder.run(&words).ok()).unwrap();
    report.as_object_mut().unwrap().remove("seconds");
    report
}

fn search(arguments: &str) -> Value {
    let folder = Folder::new();
    let report = report(&folder, arguments);
    assert!(folder.files().is_empty());
    report
}

fn all_programs(length: u32) -> impl Iterator<Item = (String, Option<Term>)> {
    (0..15_usize.pow(length)).map(move |number| {
        let birds: Vec<char> = (0..length)
            .map(|place| BIRDS[number / 15_usize.pow(place) % 15])
            .collect();
        (String::from_iter(&birds), flock(&birds).normal_form())
    })
}

fn strings(list: &Value) -> HashSet<String> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|item| item.as_str().unwrap().to_owned())
        .collect()
}

/// With a `top` this large, every program is listed as normalised or undecided, or else has a proof.
#[test]
fn every_verdict_on_three_birds_agrees_with_brute_force() {
    let found = search("busy --length 3 --top 4000 --list-undecided");
    let records = found["busiest"]["programs"].as_array().unwrap();
    let undecided = strings(&found["undecided_programs"]);
    let mut endless = 0;
    for (program, normal) in all_programs(3) {
        let bits = records
            .iter()
            .find(|record| record["program"] == program)
            .map(|record| record["bits"].clone());
        assert_eq!(
            bits,
            normal
                .as_ref()
                .map(|normal| json!(normal.blc().len().to_string())),
            "{program}"
        );
        endless += usize::from(normal.is_none() && !undecided.contains(&program));
    }
    assert_eq!(
        [
            &found["normalised"],
            &found["no_normal_form"],
            &found["undecided"]
        ],
        [records.len(), endless, undecided.len()]
    );
    assert_eq!(
        found["busiest"]["status"],
        if undecided.is_empty() {
            "best"
        } else {
            "best known"
        }
    );
}

/// The machine is sound, so a program that it normalises with a long run must not have had a proof.
#[test]
fn no_sampled_program_that_normalises_is_called_endless() {
    let [brief, long] = [1, 20_000].map(|budget| {
        search(&format!(
            "busy --length 8 --samples 1500 --budget {budget} --top 1500 --list-undecided"
        ))
    });
    let programs = strings(&brief["undecided_programs"]);
    let mut unproved = strings(&long["undecided_programs"]);
    unproved.extend(
        long["busiest"]["programs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|record| record["program"].as_str().unwrap().to_owned()),
    );
    let proved: Vec<&String> = programs.difference(&unproved).collect();
    assert!(proved.len() > 300);
    for program in proved {
        let mut options = options(Format::Size);
        options.max_steps = Some(5000);
        let compiled = compiled(program, Language::Birb, OptLevel::O0);
        assert!(output(&compiled, &options).is_err(), "{program}");
    }
}

#[test]
fn golf_finds_all_the_shortest() {
    let expected: HashSet<String> = all_programs(3)
        .filter(|(_, normal)| *normal == Some(written("λfx.f(fx)")))
        .map(|(program, _)| program)
        .collect();
    for target in ["2", r"\f\x.f(f(x))", "🐦🦢🐧🐦"] {
        let found = &search(&format!("golf --target {target}"))["targets"][0];
        assert_eq!(
            (
                strings(&found["programs"]),
                &found["length"],
                &found["status"]
            ),
            (expected.clone(), &json!(3), &json!("shortest"))
        );
    }
}

#[test]
fn nothing_is_called_best_while_something_undecided_could_beat_it() {
    assert_eq!(search("busy --length 2")["busiest"]["status"], "best");
    assert_eq!(
        search("busy --length 2 --budget 12")["busiest"]["status"],
        "best known"
    );
    assert_eq!(
        search("busy --length 1 --samples 100")["busiest"]["status"],
        "best known"
    );
    assert_eq!(
        search("golf --target 3 --max-length 2")["targets"][0]["status"],
        "none"
    );
    let around = search("golf --target 4 --inner 🦢🐧");
    assert_eq!(
        (
            &around["targets"][0]["status"],
            &around["lengths"][1]["programs"]
        ),
        (&json!("best known"), &json!(225))
    );
    assert!(strings(&around["targets"][0]["programs"]).contains("🦜🦢🐧🐦"));
}

#[test]
fn four_birds_beat_the_touring_eagle_on_any_number_of_threads() {
    let found = search("busy --length 4 --threads 1");
    assert!(
        found["busiest"]["programs"][0]["bits"]
            .as_str()
            .unwrap()
            .parse::<u64>()
            .unwrap()
            > 19_915_296
    );
    assert_eq!(found, search("busy --length 4 --threads 3"));
}

#[test]
fn sampling_follows_its_seed() {
    let sampled = |seed: u32| search(&format!("busy --length 20 --samples 500 --seed {seed}"));
    assert!(sampled(1) == sampled(1) && sampled(1) != sampled(2));
    assert!(
        search("busy --length 20 --time 0.01 --budget 300 --threads 1")["normalised"]
            .as_u64()
            .unwrap()
            > 0
    );
    assert_eq!(
        search("busy --length 2 --samples 5000")["busiest"]["programs"],
        search("busy --length 2")["busiest"]["programs"]
    );
    birb(&["search", "busy", "--length", "2", "-o", "-"]).fails(2, "--json");
    birb(&["search", "busy", "--length", "20"]).fails(2, "--time");
}

#[test]
fn shards_add_up_to_the_whole() {
    for question in [
        "busy --length 4 --list-undecided --budget 300",
        "golf --target 4 --target 0 --max-length 4",
        "busy --length 9 --samples 2000",
        "busy --lang blc --length 24 --list-undecided",
        "golf --lang blc --target 2 --target 4",
        "busy --lang blc --length 60 --samples 2000 --budget 2500",
    ] {
        let folder = Folder::new();
        for shard in 1..=3 {
            report(
                &folder,
                &format!("{question} --shard {shard}/3 -o {shard}.json"),
            );
        }
        assert_eq!(
            report(&folder, "merge 3.json 1.json 2.json -o all.json"),
            search(question)
        );
        assert_eq!(report(&folder, "merge all.json"), search(question));
    }
}

#[test]
fn merge_names_every_shard_that_is_wrong() {
    let folder = Folder::new();
    report(&folder, "busy --length 2 --shard 1/4 -o a.json");
    report(&folder, "busy --length 2 --shard 2/4 -o b.json --budget 99");
    let text = String::from_utf8(folder.read("a.json")).unwrap();
    folder.write(
        "c.json",
        text.replace("\"index\": 1", "\"index\": 3")
            .replace("\"is_complete\": true", "\"is_complete\": false"),
    );
    let refused = folder
        .run(&[
            "birb", "search", "merge", "a.json", "a.json", "b.json", "c.json",
        ])
        .fails(1, "shard 1/4 is repeated");
    for fault in [
        "2/4 in b.json is mismatched with a.json: it has another budget",
        "3/4 in c.json is unfinished",
        "shard 4/4 is missing",
    ] {
        assert!(refused.err.contains(fault), "{}", refused.err);
    }
    folder
        .write("cut.json", &text[..100])
        .run(&["birb", "search", "merge", "cut.json"])
        .fails(1, "cut.json: not a whole");
    folder
        .write("new.json", text.replace("\"version\": 4", "\"version\": 5"))
        .run(&["birb", "search", "merge", "new.json"])
        .fails(1, "newer");
    folder
        .run(&["birb", "search", "busy", "--length", "3", "-o", "a.json"])
        .fails(1, "cannot resume");
    assert_eq!(folder.read("a.json"), text.as_bytes());
}

#[test]
#[cfg(unix)]
fn an_interrupted_search_resumes_with_nothing_lost() {
    let (folder, question) = (
        Folder::new(),
        "busy --length 7 --samples 150000 --threads 1",
    );
    let words: Vec<&str> = ["birb", "search", "-o", "saved.json"].into_iter().collect();
    let words = [
        &words[..2],
        &question.split(' ').collect::<Vec<&str>>(),
        &words[2..],
    ]
    .concat();
    let mut child = folder.command(&words).spawn().unwrap();
    while !folder.path("saved.json").exists() {
        std::thread::yield_now();
    }
    crate::commands::process::assert_ends_by_interrupt(&mut child);
    folder
        .run(&["birb", "search", "merge", "saved.json"])
        .fails(1, "unfinished");
    assert_eq!(
        report(&folder, &format!("{question} -o saved.json")),
        search(question)
    );
}

#[test]
#[cfg(unix)]
fn an_interrupted_retry_resumes_with_nothing_lost() {
    let folder = Folder::new();
    report(
        &folder,
        "busy --length 5 --inner 🦢🦉🐧 --list-undecided -o brief.json",
    );
    let (before, question) = (
        folder.read("brief.json"),
        "retry brief.json --budget 1000000 --threads 1",
    );
    let words: Vec<&str> = ["birb", "search"]
        .into_iter()
        .chain(question.split(' '))
        .collect();
    let mut child = folder.command(&words).spawn().unwrap();
    let saved = loop {
        assert_eq!(child.try_wait().unwrap(), None, "it ended before it saved");
        if let Some(name) = folder
            .files()
            .into_iter()
            .find(|name| name.starts_with("birb-retry-"))
        {
            break name;
        }
    };
    crate::commands::process::assert_ends_by_interrupt(&mut child);
    assert_eq!(folder.read("brief.json"), before);
    folder
        .run(&["birb", "search", "merge", &saved])
        .fails(1, "unfinished");
    // All but one of the programs that are left are moved by hand, which only a resumed retry can show.
    let mut progress: Value = serde_json::from_slice(&folder.read(&saved)).unwrap();
    let tally = &mut progress["lengths"]["5"];
    let mut left = tally["to_retry"].as_array().unwrap().clone();
    tally["to_retry"] = json!([left.pop().unwrap()]);
    left.push(json!("🐦🐦🐦🐦🐦"));
    tally["undecided_programs"]
        .as_array_mut()
        .unwrap()
        .extend(left);
    folder.write(&saved, progress.to_string());
    let resumed = report(&folder, question);
    assert!(
        resumed["undecided_programs"]
            .as_array()
            .unwrap()
            .contains(&json!("🐦🐦🐦🐦🐦"))
    );
    assert_eq!(resumed["lengths"][0]["programs"], 225);
    assert_eq!(folder.files(), ["brief.json"]);
}

#[test]
fn a_limit_on_memory_only_leaves_more_undecided() {
    let question = "busy --length 4 --inner 🦢🦉 --budget 1000000 --top 1";
    let [free, limited] = ["", " --max-memory 2M"].map(|flag| search(&format!("{question}{flag}")));
    assert_eq!(free["no_normal_form"], limited["no_normal_form"]);
    assert_eq!(free["undecided"], 0);
    assert_ne!(limited["undecided"], 0);
}

/// These files were written with format version 1. They must never be regenerated.
#[test]
fn files_of_format_version_1_still_open() {
    let folder = Folder::new();
    for name in [
        "busy-1.json",
        "busy-2.json",
        "golf.json",
        "sample.json",
        "unfinished.json",
    ] {
        std::fs::copy(
            path(&format!("tests/fixtures/v1/{name}")),
            folder.path(name),
        )
        .unwrap();
    }
    let busy = report(&folder, "merge busy-1.json busy-2.json");
    assert_eq!(
        (&busy["normalised"], &busy["busiest"]["programs"][0]),
        (&json!(2660), &json!({"bits": "345", "program": "🦉🪽🐤"}))
    );
    assert_eq!(
        busy["undecided_programs"].as_array().unwrap().len(),
        busy["undecided"]
    );
    assert!(
        strings(&report(&folder, "merge golf.json")["targets"][0]["programs"]).contains("🦢🐧🐦")
    );
    assert_eq!(
        report(&folder, "merge sample.json")["lengths"][0]["programs"],
        300
    );
    folder
        .run(&["birb", "search", "merge", "unfinished.json"])
        .fails(1, "is unfinished");
}

#[test]
fn files_of_version_1_are_retried_and_merge_with_new_ones() {
    let folder = Folder::new();
    for name in ["unfinished.json", "busy-1.json", "busy-2.json"] {
        std::fs::copy(
            path(&format!("tests/fixtures/v1/{name}")),
            folder.path(name),
        )
        .unwrap();
    }
    assert_eq!(
        report(&folder, "merge busy-1.json busy-2.json -o all.json")["undecided"],
        9
    );
    let retried = report(&folder, "retry all.json --budget 2500");
    assert_eq!(
        (&retried["undecided"], &retried["busiest"]["status"]),
        (&json!(0), &json!("best"))
    );
    folder
        .run(&[
            "birb",
            "search",
            "retry",
            "unfinished.json",
            "--budget",
            "9999",
        ])
        .fails(1, "unfinished");
    // Two releases must deal the programs to the shards alike.
    report(
        &folder,
        "busy --length 3 --top 3 --list-undecided --shard 2/2 -o new-2.json",
    );
    let mixed = report(&folder, "merge busy-1.json new-2.json");
    assert_eq!(
        (&mixed["lengths"][0]["programs"], &mixed["normalised"]),
        (&json!(3375), &json!(2660))
    );
}

#[test]
fn a_retry_gives_what_a_sweep_with_its_budget_would() {
    for question in [
        "busy --length 4",
        "golf --target 3 --max-length 4",
        "busy --lang blc --length 26",
    ] {
        let folder = Folder::new();
        let brief = report(
            &folder,
            &format!("{question} --list-undecided --budget 12 -o brief.json"),
        );
        assert!(brief["undecided"].as_u64().unwrap() > 0);
        let retried = report(&folder, "retry brief.json --budget 25000 -o long.json");
        assert_eq!(
            retried,
            search(&format!("{question} --list-undecided --budget 25000"))
        );
        assert_eq!(report(&folder, "merge long.json"), retried);
        assert_eq!(report(&folder, "merge brief.json"), brief);
    }
    let folder = Folder::new();
    report(&folder, "busy --length 4 -o bare.json");
    folder
        .run(&["birb", "search", "retry", "bare.json", "--budget", "9999"])
        .fails(1, "--list-undecided");
}

#[test]
fn the_short_records_are_proved() {
    assert_eq!(search("busy --length 3")["busiest"]["status"], "best");
    assert_eq!(
        search("busy --length 4 --budget 1000000")["busiest"]["status"],
        "best"
    );
    let golf = search("golf --target 4 --target 3 --max-length 4");
    assert_eq!(
        (&golf["targets"][0]["status"], &golf["targets"][1]["status"]),
        (&json!("shortest"), &json!("none"))
    );
}

#[test]
fn a_verdict_does_not_depend_on_the_threads() {
    let question = "busy --length 4 --inner 🦢🦉 --budget 300000 --top 1 --list-undecided";
    assert_eq!(
        search(&format!("{question} --threads 1")),
        search(&format!("{question} --threads 1024"))
    );
}

fn closed_terms(bits: usize, depth: usize) -> Vec<String> {
    let Some(inside) = bits.checked_sub(2) else {
        return Vec::new();
    };
    let mut terms: Vec<String> = closed_terms(inside, depth + 1)
        .iter()
        .map(|body| format!("00{body}"))
        .collect();
    for left in 2..inside {
        for function in closed_terms(left, depth) {
            terms.extend(
                closed_terms(inside - left, depth)
                    .iter()
                    .map(|argument| format!("01{function}{argument}")),
            );
        }
    }
    terms.extend((inside < depth).then(|| "1".repeat(inside + 1) + "0"));
    terms
}

#[test]
fn every_verdict_on_short_terms_agrees_with_the_machine() {
    for bits in [3, 4, 18, 21] {
        let found = search(&format!("busy --lang blc --length {bits} --top 100000"));
        let record = |record: &Value| {
            ["program", "bits"].map(|key| record[key].as_str().unwrap().to_owned())
        };
        let listed: HashSet<[String; 2]> = found["busiest"]["programs"]
            .as_array()
            .unwrap()
            .iter()
            .map(record)
            .collect();
        let (terms, mut options) = (closed_terms(bits, 0), options(Format::Size));
        options.max_steps = Some(2000);
        let size = |term: &String| {
            Some([
                term.clone(),
                output(&compiled(term, Language::Blc, OptLevel::O0), &options).ok()?,
            ])
        };
        assert_eq!(listed, terms.iter().filter_map(size).collect());
        assert_eq!(
            (&found["lengths"][0]["programs"], &found["undecided"]),
            (&json!(terms.len()), &json!(0))
        );
    }
}

/// The figures are from John Tromp's table.
#[test]
fn terms_of_32_bits_are_all_settled() {
    let found = search("busy --lang blc --length 32 --top 1");
    assert_eq!(
        (&found["normalised"], &found["undecided"]),
        (&json!(975_507), &json!(0))
    );
    assert_eq!(found["busiest"]["programs"][0]["bits"], "298");
    let golf = &search("golf --lang blc --target 2")["targets"][0];
    assert_eq!(
        (&golf["programs"], &golf["status"]),
        (&json!(["0000011100111010"]), &json!("shortest"))
    );
    birb(&["search", "busy", "--lang", "blc", "--length", "73"]).fails(2, "72 bits");
    birb(&[
        "search", "busy", "--lang", "blc", "--length", "9", "--inner", "🐦",
    ])
    .fails(2, "--inner");
}

#[test]
fn a_size_too_large_to_hold_is_kept_as_a_bound() {
    let folder = Folder::new();
    report(&folder, "busy --length 2 --top 2 -o saved.json");
    let text = String::from_utf8(folder.read("saved.json")).unwrap();
    let second = report(&folder, "merge saved.json")["busiest"]["programs"][1].clone();
    let edited = text.replace(
        &format!("\"bits\": {}", second["bits"]),
        "\"bits\": \"over 2^200000\"",
    );
    let merged = report(folder.write("saved.json", edited), "merge saved.json");
    assert_eq!(
        merged["busiest"]["programs"][0],
        json!({"bits": "over 2^200000", "program": second["program"]})
    );
}

/// The first three cells of each numbered row under `heading`.
fn records(heading: &str) -> Vec<[String; 3]> {
    let text = read("docs/records.md");
    let section = text
        .split("\n## ")
        .find(|section| section.starts_with(heading))
        .unwrap();
    let cells = |line: &str| {
        line.split('|')
            .skip(1)
            .take(3)
            .map(|cell| cell.trim().to_owned())
            .collect::<Vec<String>>()
            .try_into()
            .ok()
    };
    section
        .lines()
        .filter_map(cells)
        .filter(|cells: &[String; 3]| cells[0].parse::<u32>().is_ok())
        .collect()
}

#[test]
fn every_record_measures_up() {
    let (busiest, shortest) = (records("Busiest"), records("Shortest"));
    assert!(
        busiest
            .iter()
            .map(|row| row[0].parse::<usize>().unwrap())
            .eq(1..=9)
    );
    assert!(
        shortest
            .iter()
            .map(|row| row[0].parse::<usize>().unwrap())
            .eq(0..=32)
    );
    let birds = busiest.into_iter().map(|row| (row, "birb"));
    let terms = records("Busy beavers").into_iter().map(|row| (row, "blc"));
    for ([length, program, bits], language) in birds.chain(terms) {
        assert_eq!(program.chars().count().to_string(), length);
        let verdict = birb(&["search", "why", "--lang", language, &program]).ok();
        let size = verdict
            .trim_start_matches("a normal form of ")
            .trim_end_matches(" bits\n");
        let digits = size.trim_start_matches("over ").trim_start_matches("2^");
        let start = &size[..size.len() - digits.len().saturating_sub(12)];
        let long_form = format!("{start}… ({} digits)", digits.len());
        assert!(
            bits.replace(',', "") == size || bits == long_form,
            "{program} has {long_form}"
        );
    }
    for [numeral, length, program] in shortest {
        assert_eq!(program.chars().count().to_string(), length);
        assert_eq!(
            reduce(&program, Language::Birb, Format::Blc),
            reduce(&numeral, Language::Lambda, Format::Blc),
            "{program}"
        );
    }
}

#[test]
fn a_search_with_both_bounds_resumes_whatever_its_time() {
    for time in ["1.14", "100.1", "7.000000001"] {
        let folder = Folder::new();
        let question = format!("busy --length 5 --time {time} --samples 20 -o saved.json");
        assert_eq!(report(&folder, &question), report(&folder, &question));
    }
}

#[test]
fn merge_reads_result_files_as_editors_save_them() {
    let folder = Folder::new();
    let expected = report(&folder, "busy --length 2 -o saved.json");
    let text = "\u{feff}".to_owned() + &String::from_utf8(folder.read("saved.json")).unwrap();
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.replace('\n', "\r\n").into_bytes(), utf16] {
        folder.write("edited.json", bytes);
        assert_eq!(report(&folder, "merge edited.json"), expected);
    }
    folder
        .write("report.json", expected.to_string())
        .run(&["birb", "search", "merge", "report.json"])
        .fails(1, "--json");
}

#[test]
fn a_loop_that_the_machine_notices_does_not_end_the_search() {
    let error = birb(&["run", "-O0", "-e", "🐤🕊🐤🦆🦢🐥🐤", "--format", "size"]);
    error.fails(3, "its result contains itself");
    assert_eq!(
        search("busy --length 7 --inner 🕊🐤🦆🦢🐥")["lengths"][0]["programs"],
        225
    );
}

#[test]
fn files_of_version_2_open() {
    for (file, winner) in [
        ("blc", "00000000000000000010  20"),
        ("bound", "🐤🦆🐣🦢🦚🦉🦉  over 2^3116200"),
    ] {
        let file = path(&format!("tests/fixtures/v2/{file}.json"));
        let report = birb(&["search", "merge", &file]).ok();
        assert!(report.contains(winner), "{report}");
    }
}

#[test]
fn files_of_version_3_open_and_rank_towers_of_towers() {
    let file = path("tests/fixtures/v3/towers.json");
    let found = report(&Folder::new(), &format!("merge {file}"));
    let sizes = found["busiest"]["programs"].as_array().unwrap().iter();
    let twos = sizes.map(|record| record["bits"].as_str().unwrap().matches("2^").count());
    let twos: Vec<usize> = twos.collect();
    assert!(
        twos.is_sorted_by(|a, b| a >= b) && twos[0] > 1 && twos.contains(&1),
        "{twos:?}"
    );
}
