//! A table's times as a dot chart on a logarithmic scale.

use crate::table::Table;

const COLOURS: [&str; 6] = [
    "#0072b2", "#56b4e9", "#d55e00", "#e69f00", "#009e73", "#cc79a7",
];
const LEFT: f64 = 90.0;
const DECADE: f64 = 160.0;
const TOP: f64 = 50.0;
const ROW: f64 = 28.0;
const TICKS: [&str; 5] = ["1 ms", "10 ms", "100 ms", "1 s", "10 s"];

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!(
        "<text x=\"{x:.0}\" y=\"{y:.0}\" text-anchor=\"{anchor}\">{}</text>\n",
        words.replace('&', "&amp;").replace('<', "&lt;")
    )
}

/// Ours are discs and the others squares, so that colour is not all that tells them apart.
fn marker(x: f64, y: f64, series: usize) -> String {
    let (left, top, rounding) = (x - 5.0, y - 5.0, if series < 2 { 5 } else { 0 });
    format!(
        "<rect x=\"{left:.1}\" y=\"{top:.1}\" width=\"10\" height=\"10\" rx=\"{rounding}\" fill=\"{}\" fill-opacity=\"0.85\"/>\n",
        COLOURS[series]
    )
}

/// The first two of the `columns` are ours.
pub fn svg(table: &Table, columns: [usize; 6]) -> String {
    let (width, bottom) = (LEFT + 4.3 * DECADE, TOP + ROW * table.rows.len() as f64);
    let height = bottom + 50.0;
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" width=\"{width}\" font-family=\"sans-serif\" font-size=\"12\">\n\
         <title>Time for each workload</title>\n<rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n"
    );
    for (decade, label) in TICKS.iter().enumerate() {
        let x = LEFT + DECADE * decade as f64;
        svg += &format!("<path d=\"M{x} {TOP}V{bottom}\" stroke=\"#ccc\"/>\n");
        svg += &text(x, bottom + 16.0, "middle", label);
    }
    svg += &text(
        width / 2.0,
        bottom + 38.0,
        "middle",
        "Median time; left is faster. No mark: a crash, a time-out or a different answer.",
    );
    let has_marks = |(_, column): &(usize, usize)| {
        table
            .rows
            .iter()
            .any(|row| row.1[*column].seconds().is_some())
    };
    for (nth, (series, column)) in columns
        .into_iter()
        .enumerate()
        .filter(has_marks)
        .enumerate()
    {
        let x = 30.0 + 125.0 * nth as f64;
        svg += &(marker(x, 22.0, series) + &text(x + 10.0, 26.0, "start", table.columns[column]));
    }
    for (row, (name, outcomes)) in table.rows.iter().enumerate() {
        let y = TOP + ROW * (row as f64 + 0.5);
        svg += &format!(
            "<path d=\"M{LEFT} {y}H{}\" stroke=\"#eee\"/>\n",
            width - 10.0
        );
        svg += &text(LEFT - 12.0, y + 4.0, "end", name);
        for (series, column) in columns.into_iter().enumerate().rev() {
            if let Some(seconds) = outcomes[column].seconds() {
                svg += &marker(
                    LEFT + DECADE * (1000.0 * seconds).log10().clamp(0.0, 4.25),
                    y,
                    series,
                );
            }
        }
    }
    svg + "</svg>\n"
}
