//! What the user is told about a reading: the option that asks for it, and when it is the right one.

use itertools::Itertools;

use super::Interpretation::{self, Grid, List, Samples};
use super::cells::Cells;
use super::margins;
use crate::base::error::{Error, shorten};
use crate::base::option::option;
use crate::table::{ReadOptions, names};

fn option_and_meaning(cells: &Cells, reading: Interpretation) -> (String, String) {
    let layout = |name: &str, meaning: &str| (option(format!("layout {name}")), meaning.to_owned());
    match reading {
        Grid(0, 0) => layout("grid", "every cell is a count or a probability"),
        Grid(0, _) => layout("row-labels", "the first column labels the rows of a grid"),
        Grid(_, 0) => layout("column-labels", "the first row labels the columns of a grid"),
        Grid(..) => layout("labelled-grid", "the first row and the first column label a grid"),
        Samples if margins::samples_across(cells).is_some() => layout("samples", "each column is one observation"),
        Samples if margins::may_number_the_columns(cells) => layout(
            "samples",
            "each row is one observation, but first remove the top row if it only numbers the columns",
        ),
        Samples => layout("samples", "each row is one observation"),
        List(column) if margins::has_headings(cells) && names::is_identifier(cells.at(0, column)) => {
            let name = shorten(cells.at(0, column));
            (option(format!("weight {name}")), format!("`{name}` holds counts or probabilities"))
        }
        List(column) if column + 1 < cells.width => {
            (option(format!("weight {}", column + 1)), format!("column {} holds counts or probabilities", column + 1))
        }
        List(_) => layout("list", "each row is an outcome and its count or probability"),
    }
}

/// The refusal of cells that can be read in all these ways.
pub fn doubt(cells: &Cells, readings: &[Interpretation], options: &ReadOptions) -> Error {
    let advice = |&reading: &Interpretation| {
        let (flag, meaning) = option_and_meaning(cells, reading);
        let Grid(top, left) = reading else { return format!("{flag} if {meaning}") };
        let body = cells.without(top, left);
        if body.has_fractions() && !body.is_pmf() && !options.normalize && !options.is_channel() {
            format!("{flag} {} if {meaning}, and the cells need not sum to 1", option("normalize"))
        } else {
            format!("{flag} if {meaning}")
        }
    };
    Error::input("no heading names a column of probabilities, and the table can be read in more than one way")
        .help(format!("give {}", readings.iter().map(advice).join("; or ")))
}

/// The notice that a reading was chosen, unless the first row and column leave no doubt. Samples have their own.
pub fn notice_of_choice(cells: &Cells, reading: Interpretation) -> Option<String> {
    let is_evident = matches!(reading, Grid(0, 0) | Samples) || margins::evident_grid(cells) == Some(reading);
    let (flag, _) = option_and_meaning(cells, reading);
    (!is_evident).then(|| format!("the table has no header such as a,b,p, and was read as {flag} reads it"))
}
