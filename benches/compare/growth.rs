//! How time and memory grow when the work is ten times as large.

use std::iter::repeat_n;
use std::path::PathBuf;

use sha2::{Digest, Sha256};

use crate::contestants::{birb, ours};
use crate::measure::{Job, Outcome, digest_file, digest_of, hexadecimal, prepare, side_by_side};
use crate::streams::{text, write_scratch};
use crate::table::{cell, figure, markdown};
use crate::{Options, Result, in_project, scratch};

/// A job of `10^power` units.
type Case = fn(u32) -> Result<Job>;

const CASES: [(&str, u32, Case); 8] = [
    ("a flock of 1 million birds, through Jot", 6, jot_flock),
    (
        "a flock of 1 million random birds, compiled only",
        6,
        random_flock,
    ),
    ("100,000 nested brackets", 5, brackets),
    ("printing the numeral 1 million", 6, numeral),
    ("a tail loop of 1 million turns", 6, tail_loop),
    ("a filter over 100 kB", 5, filter),
    ("a filter that reads its own output, over 100 kB", 5, fill),
    ("transpiling a list of 10,000 items", 4, transpiling),
];

fn source(
    power: u32,
    ending: &str,
    parts: impl IntoIterator<Item = impl AsRef<str>>,
) -> Result<PathBuf> {
    write_scratch(
        &format!("growth-{power}.{ending}"),
        parts
            .into_iter()
            .flat_map(|part| part.as_ref().as_bytes().to_vec()),
    )
}

fn list(power: u32, items: usize) -> Result<PathBuf> {
    source(
        power,
        "lam",
        repeat_n(r"\z.z (\a b.a) ", items).chain([r"\a b.b"]),
    )
}

/// A cell of that list has 15 bits, and its end 6.
fn list_size(items: usize) -> String {
    digest_of(format!("{}\n", 15 * items + 6).as_bytes())
}

fn jot_flock(power: u32) -> Result<Job> {
    const BIRDS_PER_ITEM: usize = 280;
    let items = 10_usize.pow(power) / BIRDS_PER_ITEM;
    let flock = prepare(
        &birb("transpile", &list(power, items)?, "--route jot"),
        scratch(&format!("growth-{power}.birb")),
    )?;
    Ok(ours(&flock, "-O1", "--format size").expecting(&list_size(items)))
}

/// Without the birds that drop an argument, so that the compiler must keep nearly all of it.
fn random_flock(power: u32) -> Result<Job> {
    let birds = [
        "🦉", "🦅", "🪽", "🕊", "🦜", "🦆", "🐤", "🐣", "🦚", "🐧", "🦢", "🦩",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    let flock = (0..10_usize.pow(power) + 1).map(|_| birds[random.usize(..birds.len())]);
    Ok(Job::new(
        vec![crate::contestants::birbc(
            &source(power, "birb", flock)?,
            "-O1",
        )],
        true,
    ))
}

fn brackets(power: u32) -> Result<Job> {
    let depth = 10_usize.pow(power);
    let nested = [r"\f x."]
        .into_iter()
        .chain(repeat_n("f (", depth))
        .chain(["x"])
        .chain(repeat_n(")", depth));
    Ok(ours(&source(power, "lam", nested)?, "-O1", "--format blc")
        .expecting(&numeral_digest(depth)))
}

fn numeral_digest(value: usize) -> String {
    let mut blc = Sha256::new_with_prefix("0000");
    repeat_n("01110", value)
        .chain(["10\n"])
        .for_each(|bits| blc.update(bits));
    hexadecimal(blc)
}

fn numeral(power: u32) -> Result<Job> {
    Ok(ours(
        &source(power, "lam", [format!("{power} 10")])?,
        "-O1",
        "--format blc",
    )
    .expecting(&numeral_digest(10_usize.pow(power))))
}

fn tail_loop(power: u32) -> Result<Job> {
    let program =
        format!(r"let loop = \n.n (\x.x) loop in loop ({power} 10 (\n z s.s n) (\z s.z))");
    Ok(
        ours(&source(power, "lam", [program])?, "-O1", "--format blc")
            .expecting(&digest_of(b"0010\n")),
    )
}

fn filter(power: u32) -> Result<Job> {
    let length = 10_usize.pow(power);
    let answer = digest_file(&write_scratch(
        "shouted",
        text(length).map(|byte| byte.to_ascii_uppercase()),
    )?)?;
    let input = write_scratch(&format!("growth-{power}.txt"), text(length))?;
    Ok(ours(&in_project("samples/shout.birb"), "-O1", "--io bytes")
        .reading(&input)
        .expecting(&answer))
}

/// After a `!`, the filter repeats the last byte in place of each space.
fn fill(power: u32) -> Result<Job> {
    let length = 10_usize.pow(power);
    let filled = [b'!']
        .into_iter()
        .chain(text(length))
        .scan(0, |last, byte| {
            *last = if byte == b' ' { *last } else { byte };
            Some(*last)
        });
    let answer = digest_file(&write_scratch("filled", filled)?)?;
    let input = write_scratch(&format!("growth-{power}.txt"), text(length))?;
    let program = in_project("tests/cases/optimiser/fill.lam");
    Ok(ours(&program, "-O1", "--io bytes")
        .reading(&input)
        .expecting(&answer))
}

fn transpiling(power: u32) -> Result<Job> {
    let items = 10_usize.pow(power);
    let transpile = birb("transpile", &list(power, items)?, "");
    let flock = prepare(&transpile, scratch("transpiled.birb"))?;
    if digest_file(&prepare(
        &birb("run", &flock, "--format size"),
        scratch("size"),
    )?)? != list_size(items)
    {
        return Err("the transpiled list is wrong".into());
    }
    Ok(Job::new(vec![transpile], true).expecting(&digest_file(&flock)?))
}

pub fn report(options: &Options) -> Result<String> {
    let mut rows = Vec::new();
    for (name, power, case) in CASES
        .into_iter()
        .filter(|case| case.0.contains(&options.only))
    {
        let outcomes = side_by_side(name, &[Some(case(power)?), Some(case(power + 1)?)], options)?;
        let factors = match outcomes[..] {
            [Outcome::Finished(small), Outcome::Finished(large)] => [
                large.seconds / small.seconds,
                large.megabytes / small.megabytes,
            ]
            .map(figure),
            _ => [String::new(), String::new()],
        };
        rows.push(
            [
                [name.to_owned(), cell(outcomes[0]), cell(outcomes[1])].to_vec(),
                factors.to_vec(),
            ]
            .concat(),
        );
    }
    Ok(markdown(
        &[
            "ms (MB)",
            "as named",
            "ten times that",
            "time ×",
            "memory ×",
        ],
        rows,
    ))
}
