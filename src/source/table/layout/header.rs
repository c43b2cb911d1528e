//! The header of a list or of samples: which column holds what.

use itertools::Itertools;

use super::cells::{CellKind, is_word};
use super::patch::FEWEST_SAMPLES;
use crate::error::{Result, shorten};
use crate::source::table::record::Record;
use crate::source::table::weights::Scale;
use crate::source::table::{ReadOptions, Totals, names};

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
    /// Whether rows with a label such as `Sum` hold the margins.
    pub has_margins: bool,
    pub notices: Vec<String>,
}

/// The first rows below a header, by columns.
#[derive(Clone, Copy)]
pub struct FirstRows<'a>(pub &'a [Record]);

impl<'a> FirstRows<'a> {
    pub fn rows(self) -> impl Iterator<Item = &'a Record> + Clone {
        self.0.iter().filter(|row| !row.is_comment).take(super::PREAMBLE_ROWS)
    }

    pub fn texts(self, column: usize) -> impl Iterator<Item = &'a str> + Clone {
        self.rows().map(move |row| row.cell(column))
    }

    pub fn contents(self, column: usize) -> impl Iterator<Item = CellKind> + Clone {
        self.texts(column).map(CellKind::of)
    }

    pub fn distinct(self, columns: &[usize]) -> usize {
        self.rows().map(|row| columns.iter().map(|&column| row.cell(column)).collect_vec()).unique().count()
    }

    /// Whether one column is a multiple of another, as percentages are of counts, up to coarse rounding.
    pub fn are_proportional(self, one: usize, other: usize) -> bool {
        let [one, other] = [one, other].map(|column| self.contents(column).map(CellKind::value).collect_vec());
        let [one_sum, other_sum] = [&one, &other].map(|values| values.iter().sum::<f64>());
        one.iter().zip(&other).all(|(x, y)| (x / one_sum - y / other_sum).abs() <= 0.01)
    }

    /// Whether a column tells the rows apart, and so is no variable.
    fn holds_identifiers(self, column: usize, heading: &str, is_first_of_samples: bool) -> bool {
        let count = self.rows().count();
        let rises = || self.contents(column).map(CellKind::value).is_sorted();
        let is_evident = is_first_of_samples && count >= FEWEST_SAMPLES && rises();
        let is_named = names::suggests_identifiers(heading) && (is_first_of_samples || heading.len() > 1) && count > 2;
        names::encoder_of(heading).is_none() && (is_evident || is_named) && self.texts(column).all_unique()
    }

    /// Whether the first of these columns is empty below each of its values, and never repeats one at once.
    fn show_merged_cells(self, columns: &[usize]) -> bool {
        let [first, _, ..] = *columns else { return false };
        let texts = self.texts(first);
        texts.clone().next().is_some_and(|text| !text.is_empty())
            && texts.filter(|text| !text.is_empty()).tuple_windows().all(|(text, next)| text != next)
    }

    /// Whether the rows with a label such as `Sum` in this column weigh as much as all others.
    fn show_margins(self, column: usize, weight: usize) -> bool {
        let (mut margins, mut others, mut other_rows) = (0.0, 0.0, 0);
        if !self.texts(column).any(|text| is_word(text) && names::is_total(text)) {
            return false;
        }
        for (label, weight) in self.texts(column).zip(self.contents(weight)) {
            *(if names::is_total(label) { &mut margins } else { &mut others }) += weight.value();
            other_rows += usize::from(!names::is_total(label));
        }
        other_rows > 1
            && (margins - others).abs() <= if others.fract() == 0.0 && others > 1.0 { 0.0 } else { 0.02 * others }
    }
}

impl Header {
    /// For columns that have no headings.
    pub fn unnamed(columns: std::ops::Range<usize>, weight: Option<(usize, Scale)>) -> Self {
        let cells = columns.clone().filter(|&cell| weight.is_none_or(|(weight, _)| weight != cell)).collect_vec();
        let variables = cells.iter().copied().zip(names::by_position(cells.len())).collect();
        let (gaps, notices) = Default::default();
        Self { variables, weight, width: columns.end, gaps, has_merged_cells: false, has_margins: false, notices }
    }

    pub fn new(
        headings: &Record,
        weight: Option<(usize, Scale)>,
        below: FirstRows,
        options: &ReadOptions,
    ) -> Result<Self> {
        let mut header = Self { variables: Vec::new(), width: headings.filled(), ..Self::unnamed(0..0, weight) };
        let weight = weight.map(|(cell, _)| cell);
        let mut passed_over = Vec::new();
        for (cell, heading) in headings.cells().enumerate().take(header.width).filter(|(cell, _)| Some(*cell) != weight)
        {
            let repeats_weights =
                |weight: usize| names::may_head_weights(heading) && below.are_proportional(cell, weight);
            if heading.is_empty() && (!header.variables.is_empty() || weight.is_some_and(|weight| weight < cell)) {
                header.gaps.push(cell);
            } else if options.names(heading) {
                header.variables.push((cell, heading.to_owned()));
            } else if names::is_passed_over(heading) {
                passed_over.push(cell);
            } else if weight.is_some_and(repeats_weights) {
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
        if weight.is_none() {
            header.refuse_second_header(below)?;
        }
        if let Some(weight) = weight {
            let cells = header.variables.iter().map(|(cell, _)| *cell).collect_vec();
            header.has_merged_cells = below.show_merged_cells(&cells);
            header.has_margins = match options.totals {
                Some(totals) => totals == Totals::Drop,
                None => cells.iter().any(|&cell| below.show_margins(cell, weight)),
            };
        }
        Ok(header)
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
