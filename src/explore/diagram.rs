//! Draws a term as one of John Tromp's lambda diagrams.
//!
//! A lambda is a horizontal bar. A variable is a vertical line that hangs from its lambda's bar. An
//! application is a horizontal link between the leftmost lines of its function and its argument, and the
//! function's line continues below the link. The diagram is laid out on a grid of squares.

use std::fmt::Write;
use std::ops::Range;

use crate::term::{Nesting, Token};

/// The width, in squares of the diagram's grid, of the column for each occurrence of a variable.
const COLUMN: usize = 4;
/// The height, in squares of the diagram's grid, of the row for each lambda's bar or application's link.
const ROW: usize = 2;
const MARGIN: usize = 2;
const SVG_SQUARE_PIXELS: usize = 6;
const MAX_SVG_PIXELS: usize = 1600;

/// A filled rectangle of the diagram's grid: its range of x coordinates, and its range of y coordinates.
type Stroke = (Range<usize>, Range<usize>);

/// A closed term as one of John Tromp's lambda diagrams, from [`Term::draw`](crate::Term::draw).
#[derive(Clone, Debug)]
pub struct Diagram {
    strokes: Vec<Stroke>,
    /// The width in squares of the grid. In a terminal, each square is one character wide.
    pub(crate) width: usize,
    height: usize,
}

/// A subterm that has been drawn except for its leftmost vertical line, whose length depends on the enclosing
/// term.
struct Drawn {
    columns: Range<usize>,
    /// The row of the lambda's bar from which the subterm's leftmost line hangs.
    top: usize,
    /// The first empty row below the subterm.
    bottom: usize,
}

impl Drawn {
    /// The stroke for the subterm's leftmost vertical line, from its lambda's bar down to `row`.
    fn line(&self, row: usize) -> Stroke {
        let x = COLUMN * self.columns.start + 1;
        (x..x + 1, ROW * self.top..ROW * row + 1)
    }
}

impl Diagram {
    /// Lays out the term `tokens`, which must be closed and must contain no birds.
    pub(crate) fn new(tokens: &[Token]) -> Self {
        let columns = tokens.iter().filter(|token| token.children() == 0).count();
        let (mut strokes, mut parts, mut column) = (Vec::new(), Vec::<Drawn>::new(), columns);
        for (token, depth) in tokens.iter().zip(Nesting::depths(tokens)).rev() {
            let depth = depth as usize;
            let mut child = || parts.pop().expect("a term is complete");
            let part = match *token {
                Token::Var(index) => {
                    column -= 1;
                    Drawn {
                        columns: column..column + 1,
                        top: depth - 1 - index as usize,
                        bottom: depth,
                    }
                }
                Token::Lam => {
                    let body = child();
                    strokes.push((
                        COLUMN * body.columns.start..COLUMN * body.columns.end - 1,
                        ROW * depth..ROW * depth + 1,
                    ));
                    body
                }
                _ => {
                    let (function, argument) = (child(), child());
                    let row = function.bottom.max(argument.bottom);
                    let (left, right) = (function.line(row), argument.line(row));
                    strokes.extend([(left.0.start..right.0.end, ROW * row..ROW * row + 1), right]);
                    Drawn {
                        columns: function.columns.start..argument.columns.end,
                        bottom: row + 1,
                        ..function
                    }
                }
            };
            parts.push(part);
        }
        strokes.push(parts[0].line(parts[0].bottom));
        Self {
            strokes,
            width: COLUMN * columns - 1,
            height: ROW * parts[0].bottom + 1,
        }
    }

    /// The diagram as lines of half-block characters, for a terminal.
    pub fn to_text(&self) -> String {
        let mut halves = vec![vec![0; self.width]; self.height.div_ceil(2)];
        for (across, down) in &self.strokes {
            for y in down.clone() {
                halves[y / 2][across.clone()]
                    .iter_mut()
                    .for_each(|cell| *cell |= 1 << (y % 2));
            }
        }
        let line = |cells: &Vec<usize>| {
            cells
                .iter()
                .map(|cell| [' ', '▀', '▄', '█'][*cell])
                .collect::<String>()
                .trim_end()
                .to_owned()
                + "\n"
        };
        halves.iter().map(line).collect()
    }

    /// The diagram as an SVG image, dark on white.
    pub fn to_svg(&self) -> String {
        let (width, height) = (self.width + 2 * MARGIN, self.height + 2 * MARGIN);
        let scale =
            (SVG_SQUARE_PIXELS as f64).min(MAX_SVG_PIXELS as f64 / width.max(height) as f64);
        let pixels = |cells: usize| (cells as f64 * scale).ceil();
        let mut path = String::new();
        for (across, down) in &self.strokes {
            let (x, y, wide, high) = (
                across.start + MARGIN,
                down.start + MARGIN,
                across.len(),
                down.len(),
            );
            // Writing to memory cannot fail.
            let _ = write!(path, "M{x} {y}h{wide}v{high}h-{wide}z");
        }
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" width=\"{}\" height=\"{}\">\n\
             <title>Lambda diagram</title>\n<rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n\
             <path fill=\"#1f2a44\" d=\"{path}\"/>\n</svg>\n",
            pixels(width),
            pixels(height),
        )
    }
}
