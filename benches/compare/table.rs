//! Results as Markdown tables.

use crate::measure::{Cost, Outcome};

pub struct Table {
    pub columns: Vec<&'static str>,
    pub rows: Vec<(String, Vec<Outcome>)>,
}

/// Three significant digits.
pub fn figure(number: f64) -> String {
    let decimals = [99.5, 9.95]
        .iter()
        .take_while(|bound| number < **bound)
        .count();
    format!("{number:.decimals$}")
}

pub fn geometric_mean(numbers: &[f64]) -> Option<f64> {
    (!numbers.is_empty()).then(|| {
        (numbers.iter().map(|number| number.ln()).sum::<f64>() / numbers.len() as f64).exp()
    })
}

pub fn markdown(header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let line = |cells: &[String]| format!("| {} |\n", cells.join(" | "));
    let top = format!(
        "| {} |\n| --- |{}\n",
        header.join(" | "),
        " ---: |".repeat(header.len() - 1)
    );
    rows.into_iter().fold(top, |table, row| table + &line(&row))
}

pub fn cell(outcome: Outcome) -> String {
    match outcome {
        Outcome::Finished(cost) => {
            let warning = if cost.is_right {
                ""
            } else {
                ", different answer"
            };
            format!(
                "{} ({:.0}){warning}",
                figure(1000.0 * cost.seconds),
                cost.megabytes
            )
        }
        Outcome::Crashed => "crashed".to_owned(),
        Outcome::TimedOut => "timed out".to_owned(),
        Outcome::NotRun => "not run".to_owned(),
    }
}

impl Table {
    /// Leaves out the columns that were never run.
    pub fn times(&self) -> String {
        let was_run = |column: &usize| {
            self.rows
                .iter()
                .any(|row| !matches!(row.1[*column], Outcome::NotRun))
        };
        let shown: Vec<usize> = (0..self.columns.len()).filter(was_run).collect();
        let header: Vec<&str> = ["ms (MB)"]
            .into_iter()
            .chain(shown.iter().map(|column| self.columns[*column]))
            .collect();
        let row = |(name, outcomes): &(String, Vec<Outcome>)| {
            [name.clone()]
                .into_iter()
                .chain(shown.iter().map(|column| cell(outcomes[*column])))
                .collect()
        };
        markdown(&header, self.rows.iter().map(row))
    }

    /// One column's time over another's, in the chosen rows where both gave the right answer.
    /// It says how many rows that leaves out.
    pub fn ratio(
        &self,
        slow: usize,
        fast: usize,
        set: &str,
        is_in_set: impl Fn(&str) -> bool,
    ) -> Option<Vec<String>> {
        let rows = self.rows.iter().filter(|row| is_in_set(&row.0));
        let has = |wanted: fn(&Outcome) -> bool| {
            rows.clone()
                .filter(|row| wanted(&row.1[slow]) || wanted(&row.1[fast]))
                .count()
        };
        let omissions = [
            (
                has(|outcome| matches!(outcome, Outcome::TimedOut)),
                "timed out",
            ),
            (
                has(|outcome| {
                    matches!(
                        outcome,
                        Outcome::Crashed
                            | Outcome::Finished(Cost {
                                is_right: false,
                                ..
                            })
                    )
                }),
                "failed",
            ),
        ];
        let left_out: String = omissions
            .iter()
            .filter(|(count, _)| *count > 0)
            .map(|(count, cause)| format!(", without {count} that {cause}"))
            .collect();
        let mut ratios: Vec<(f64, &str)> = rows
            .filter_map(|(name, row)| {
                Some((row[slow].seconds()? / row[fast].seconds()?, name.as_str()))
            })
            .collect();
        ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mean = geometric_mean(&ratios.iter().map(|ratio| ratio.0).collect::<Vec<f64>>())?;
        let named = |(ratio, name): (f64, &str)| format!("{} ({name})", figure(ratio));
        let title = format!("{} ÷ {}", self.columns[slow], self.columns[fast]);
        Some(vec![
            title,
            format!("{set} ({}{left_out})", ratios.len()),
            figure(mean),
            named(ratios[0]),
            named(ratios[ratios.len() - 1]),
        ])
    }
}

pub fn ratios(rows: impl IntoIterator<Item = Option<Vec<String>>>) -> String {
    markdown(
        &[
            "ratio of times",
            "workloads",
            "geometric mean",
            "least",
            "greatest",
        ],
        rows.into_iter().flatten(),
    )
}
