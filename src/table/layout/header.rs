//! The header of a list or of samples: which column holds what.

use itertools::Itertools;

use super::cells::is_word;
use super::first_rows::FirstRows;
use super::list_totals::{ListTotals, WeightedRows};
use super::patch::FEWEST_SAMPLES;
use crate::base::error::{Result, shorten};
use crate::table::record::Record;
use crate::table::weights::Scale;
use crate::table::{ReadOptions, names};

#[derive(Default)]
pub struct Header {
    /// Each variable's cell and name.
    pub variables: Vec<(usize, String)>,
    /// `None` for samples.
    pub weight: Option<(usize, Scale)>,
    /// The cells up to the last that has a name.
    pub width: usize,
    /// Cells between the named ones that have no name, and so must stay empty.
    pub gaps: Vec<usize>,
    /// Whether a row's first cells are left empty where they repeat those above, as merged cells are.
    pub has_merged_cells: bool,
    pub totals: ListTotals,
    /// The names after the bar, if the weights are headed like `P(y|x)`.
    pub given: Vec<String>,
    /// Whether a row that repeats the headings is no sample.
    pub is_unlike_samples: bool,
    pub notices: Vec<String>,
}

impl Header {
    /// For columns that have no headings.
    pub fn unnamed(columns: std::ops::Range<usize>, weight: Option<(usize, Scale)>) -> Self {
        let cells = columns.clone().filter(|&cell| weight.is_none_or(|(weight, _)| weight != cell)).collect_vec();
        let variables = cells.iter().copied().zip(names::by_position(cells.len())).collect();
        Self { variables, weight, width: columns.end, ..Self::default() }
    }

    pub fn new(
        headings: &Record,
        weight: Option<(usize, Scale)>,
        below: FirstRows,
        options: &ReadOptions,
    ) -> Result<Self> {
        let mut header = Self { weight, width: headings.filled(), ..Self::default() };
        let weight = weight.map(|(cell, _)| cell);
        let mut passed_over = Vec::new();
        for (cell, heading) in headings.cells().enumerate().take(header.width).filter(|(cell, _)| Some(*cell) != weight)
        {
            if heading.is_empty() && (!header.variables.is_empty() || weight.is_some_and(|weight| weight < cell)) {
                header.gaps.push(cell);
            } else if options.names(heading) {
                header.variables.push((cell, heading.to_owned()));
            } else if names::is_passed_over(heading) {
                passed_over.push(cell);
            } else if weight.is_some_and(|weight| below.repeats_weights(cell, heading, weight)) {
                header.notices.push(format!("the column `{}` repeats the weights, and was not used", shorten(heading)));
            } else {
                header.variables.push((cell, heading.to_owned()));
            }
        }
        if header.variables.is_empty() {
            // pandas writes no names for an index that has none.
            passed_over.retain(|&cell| below.texts(cell).any(|text| !text.is_empty()));
            header.variables = passed_over.iter().copied().zip(names::by_position(passed_over.len())).collect();
        }
        let named = header.variables.iter().filter(|(_, name)| !name.is_empty());
        let same_name = |(_, name): &&(usize, String)| {
            if names::encoder_of(name).is_some() { name.to_lowercase() } else { name.clone() }
        };
        if let Some((cell, name)) = named.duplicates_by(same_name).next() {
            let error = headings.place(*cell).error(format!("the column `{}` is there twice", shorten(name)));
            return Err(error.help("remove or rename one"));
        } else if header.variables.is_empty() {
            return Err(headings.place(0).error("no column holds a variable").help("give a header such as a,b,p"));
        }
        header.drop_identifiers(below, options);
        if let Some((weight, scale)) = header.weight {
            header.has_merged_cells = below.show_merged_cells(&header.cells());
            header.given = names::given_in(headings.cell(weight));
            let list = WeightedRows { first: below, variables: &header.cells(), weight, scale };
            header.totals = ListTotals::find(list, options.totals);
            header.notices.extend(header.totals.notice());
        } else {
            header.refuse_second_header(below)?;
            header.is_unlike_samples = header.has_names_that_are_no_values(below);
        }
        Ok(header)
    }

    /// The cell of each variable.
    pub fn cells(&self) -> Vec<usize> {
        self.variables.iter().map(|(cell, _)| *cell).collect()
    }

    /// Whether there are several headings, and none comes again without the others.
    fn has_names_that_are_no_values(&self, below: FirstRows) -> bool {
        let samples = below.rows().filter(|row| self.variables.iter().any(|(cell, name)| row.cell(*cell) != name));
        let is_a_value = |(cell, name): &(usize, String)| samples.clone().any(|row| row.cell(*cell) == name);
        self.variables.len() > 1 && !self.variables.iter().any(is_a_value)
    }

    /// A row of units below the headings would be counted as a sample.
    fn refuse_second_header(&self, below: FirstRows) -> Result<()> {
        let Some(first) = below.rows().next().filter(|_| below.rows().count() > FEWEST_SAMPLES) else { return Ok(()) };
        let has_one_word =
            |&(cell, _): &(usize, String)| is_word(first.cell(cell)) && !below.texts(cell).skip(1).any(is_word);
        if self.variables.len() > 1 && self.variables.iter().all(has_one_word) {
            let error = first.place(self.variables[0].0).error("this row holds words, but those below it hold numbers");
            return Err(error.help("keep one row of headings"));
        }
        Ok(())
    }

    fn drop_identifiers(&mut self, below: FirstRows, options: &ReadOptions) {
        for position in (0..self.variables.len()).rev() {
            let (cell, name) = &self.variables[position];
            let is_first_of_samples = position == 0 && self.weight.is_none();
            if self.variables.len() > 2
                && !options.names(name)
                && below.holds_identifiers(*cell, name, is_first_of_samples)
            {
                self.notices.push(format!("the column `{}` differs in every row, and was not used", shorten(name)));
                self.variables.remove(position);
            }
        }
    }
}
