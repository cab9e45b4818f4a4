//! LambdaLisp as a Lazy K program, which another transpiler made.

use std::time::Duration;

use crate::contestants::{ours, words};
use crate::measure::{Job, Outcome, digest_file, side_by_side};
use crate::table::{Table, ratios};
use crate::{Options, Result, scratch};

const EXAMPLES: [&str; 4] = [
    "counter.lisp",
    "arithmetic.cl",
    "object-oriented.lisp",
    "metacircular.lisp",
];

/// The peer runs once for each example, since it takes seconds.
pub fn report(options: &Options) -> Result<String> {
    let (Some(lazyk), Some(checkout)) = (&options.lazyk, &options.lambdalisp) else {
        return Ok(String::new());
    };
    let program = checkout.join("bin/lambdalisp.lazy");
    let mut table = Table {
        columns: vec!["ours", "lazyk"],
        rows: Vec::new(),
    };
    for name in EXAMPLES.iter().filter(|name| name.contains(&options.only)) {
        let input = checkout.join("examples").join(name);
        let peer = Job::new(vec![words(lazyk, "", &program, "")], false)
            .reading(&input)
            .run_once(Duration::from_secs(10 * options.timeout))?;
        if !matches!(peer, Outcome::Finished(_)) {
            return Err(format!("lazyk gave no answer to compare with for {name}").into());
        }
        let answer = digest_file(&scratch("output"))?;
        let job = ours(&program, "-O1", "").reading(&input).expecting(&answer);
        let mut outcomes = side_by_side(name, &[Some(job)], options)?;
        outcomes.push(peer);
        table.rows.push(((*name).to_owned(), outcomes));
    }
    let summary = [table.ratio(1, 0, "LambdaLisp", |_| true)];
    Ok([ratios(summary), table.times()].join("\n"))
}
