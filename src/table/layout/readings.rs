//! The ways to read a table, the hard tests that make one admissible, and the option that asks for each.

use itertools::Itertools;

use super::cells::{Cells, is_word};
use super::evidence::{Column, Evidence, LONG, MAX_ROUNDED_SUM, MIN_SAMPLES};
use super::grid_totals;
use super::header::is_second_header;
use super::range::CellRange;
use crate::base::error::{Error, Result, shorten};
use crate::base::option::option;
use crate::table::{Headings, names};
use Reading::{Grid, List, Samples};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Reading {
    Grid(Labels),
    /// With its weights in this column.
    List(usize),
    Samples,
}

/// Which lines of a grid have labels. Those of the rows are in the first column, and those of the columns in the first row.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Labels {
    None,
    Rows,
    Columns,
    Both,
}

impl Labels {
    /// The cells that the labels leave.
    pub fn body(self, cells: &Cells) -> CellRange<'_> {
        let (top, left) = (matches!(self, Self::Columns | Self::Both), matches!(self, Self::Rows | Self::Both));
        cells.without(top.into(), left.into())
    }

    /// The labels that words or an empty corner leave no doubt about, if the table is a grid at all.
    fn evident(cells: &Cells) -> Option<Self> {
        let (corner, is_word) = (cells.at(0, 0), cells.kind(0, 0).is_word());
        let (top, side) = (cells.without(0, 1).row(0), cells.without(1, 0).column(0));
        let heads_a_column = corner.len() == 1 && top.is_all_words() && !side.is_distinct();
        let are_symbols = |line: &CellRange| line.is_distinct() && line.kinds().all(|kind| kind.is_whole());
        let has_labels = top.has_words() || side.has_words() || are_symbols(&top) && are_symbols(&side);
        if cells.rows.len() == 1 || cells.width == 1 {
            None
        } else if is_word && names::names_an_axis(corner) && !heads_a_column || corner.is_empty() && has_labels {
            Some(Self::Both)
        } else if !is_word {
            // A stray word among numbers is an error, which reading the cell will point at.
            (top.has_words() || side.has_words()).then_some(Self::None)
        } else if cells.all().row(0).texts().enumerate().all(|(index, cell)| names::is_made_up(cell, index)) {
            Some(Self::Columns)
        } else {
            (top.has_words() && side.has_words()).then_some(Self::Both)
        }
    }

    /// The labels that the first row and column allow, the likeliest last. Labels are words, or count up from 0 or 1.
    fn possible(evidence: &Evidence) -> Vec<Self> {
        let cells = evidence.cells;
        let (all, top, side) = (cells.all(), cells.without(0, 1).row(0), cells.without(1, 0).column(0));
        let are_labels = |line: &CellRange| line.kinds().nth(1).is_some() && (line.is_all_words() || line.counts_up());
        let has_corner = cells.kind(0, 0).is_word();
        let has_both =
            if has_corner { top.is_distinct() && side.is_distinct() } else { are_labels(&top) && are_labels(&side) };
        let allowed = [
            (Self::Columns, are_labels(&all.row(0))),
            (Self::Rows, are_labels(&all.column(0))),
            (Self::Both, has_both),
        ];
        let mut possible = match Self::evident(cells) {
            _ if evidence.dialect.is_array && evidence.options.headings.is_none() => return vec![Self::None],
            Some(evident) => vec![evident],
            None if all.height() == 1 || all.width() == 1 => vec![Self::None],
            None => {
                let labelled = allowed.into_iter().filter(|(_, is_allowed)| *is_allowed).map(|(labels, _)| labels);
                let mut possible = labelled.collect_vec();
                possible.extend((possible.is_empty() || !has_corner).then_some(Self::None));
                possible
            }
        };
        if let Some(headings) = evidence.options.headings {
            possible.retain(|labels| (labels.body(cells).rows.start == 1) == (headings == Headings::Yes));
            if possible.is_empty() {
                possible.push(if headings == Headings::Yes { Self::Columns } else { Self::None });
            }
        }
        possible
    }
}

/// How well a reading passes the hard tests. One that fails them outright is not listed at all.
#[derive(Clone, Copy, PartialEq)]
pub enum Fit {
    Sound,
    /// It would work, but nothing speaks for it. A refusal names it, and it never causes one.
    Unlikely,
    /// Its weights are fractions that do not sum to 1.
    Unscaled,
    /// A grid but for a few cells or labels, which are more likely slips than signs of samples.
    Faulty,
}

/// The readings of a table that are admissible, or nearly so.
pub struct Candidates<'a> {
    pub evidence: &'a Evidence<'a>,
    readings: Vec<(Reading, Fit)>,
    /// The cells that hold the weights of each readable grid, without its totals.
    grid_bodies: Vec<(Reading, CellRange<'a>)>,
    /// The grid to read if nothing is admissible, so that the error points at a cell.
    likeliest_grid: Reading,
}

impl<'a> Candidates<'a> {
    pub fn new(evidence: &'a Evidence<'a>) -> Self {
        let possible = Labels::possible(evidence);
        let likeliest_grid = Grid(possible[possible.len() - 1]);
        let mut candidates = Self { evidence, readings: Vec::new(), grid_bodies: Vec::new(), likeliest_grid };
        possible.into_iter().for_each(|labels| candidates.add_grid(labels));
        if !evidence.cells.has_axes_in_corner() {
            candidates.add_lists();
            if candidates.allow_samples() {
                candidates.readings.push((Samples, Fit::Sound));
            }
        }
        candidates
    }

    /// A grid's body holds numbers that are not negative, its labels are distinct, and its fractions sum to 1.
    fn add_grid(&mut self, labels: Labels) {
        let Evidence { cells, dialect, options, .. } = *self.evidence;
        let (body, top) = (labels.body(cells), cells.all().row(0));
        let has_top = body.rows.start == 1;
        // The variables of a grid are called a and b, so any other word that an encoder is given heads a column.
        let is_chosen = |text: &str| is_word(text) && !names::names_an_axis(text) && options.names(text);
        let has_variables = labels == Labels::Columns && top.texts().any(is_chosen);
        if dialect.are_columns || dialect.is_headed && cells.rows[0].line == 1 && !has_top || has_variables {
            return;
        }
        let has_distinct_labels =
            (!has_top || body.row(0).is_distinct()) && (body.columns.start == 0 || body.column(0).is_distinct());
        if !has_distinct_labels || !body.may_be_weights() {
            let columns = &self.evidence.columns[body.columns.start..];
            let negatives: usize = columns.iter().map(|column| column.negatives).sum();
            let may_have_one_label_twice =
                || body.height() < MIN_SAMPLES && !body.has_words() && cells.all().distinct_rows() == cells.rows.len();
            let has_slips = negatives <= 2 && (has_distinct_labels || may_have_one_label_twice());
            if body.height() > 0 && has_slips && !columns.iter().any(Column::holds_labels) {
                self.readings.push((Grid(labels), Fit::Faulty));
            }
            return;
        }
        let mut fit = Fit::Sound;
        if let Ok(body) = grid_totals::body(cells, labels, dialect, options).map(|body| body.range(cells)) {
            if body.has_fractions() && !body.is_pmf() && !options.normalize && !options.is_channel() {
                fit = Fit::Unscaled;
            }
            self.grid_bodies.push((Grid(labels), body));
        }
        self.readings.push((Grid(labels), fit));
    }

    /// A list that no heading declares has each outcome once. Its weights are a column of probabilities, the last column,
    /// the first as `uniq -c` writes it, or a column whose heading suggests them.
    fn add_lists(&mut self) {
        let evidence = self.evidence;
        let (variables, is_suggested) =
            (evidence.variables(), |index| names::may_head_weights(evidence.heading(index)));
        if let Some(column) = evidence.probability_column() {
            let may_sum_to_one = column.sum_without_totals() <= MAX_ROUNDED_SUM || evidence.options.normalize;
            let is_like_a_list = evidence.outcomes_beside(column).are_like_a_list();
            if is_suggested(column.index) && (may_sum_to_one || is_like_a_list)
                || variables.len() > 2 && (is_like_a_list || !evidence.has_headings() || evidence.options.normalize)
            {
                self.readings.push((List(column.index), Fit::Unscaled));
            }
        }
        let suggested = variables.iter().filter(|column| is_suggested(column.index) && column.may_be_weights());
        let columns = [evidence.last_column(), &variables[0]].into_iter().chain(suggested.exactly_one().ok());
        for column in columns.unique_by(|column| column.index) {
            let (heading, is_full) = (evidence.heading(column.index), column.height() > 1 && column.blanks == 0);
            // Fractions under any other heading are measurements.
            let are_weights = column.may_be_weights()
                && (column.fractions == 0 || is_suggested(column.index) || !evidence.has_headings());
            let is_free = names::encoder_of(heading).is_none() && self.fit(List(column.index)).is_none();
            let has_outcomes = || variables.len() > 1 && evidence.outcomes_beside(column).are_distinct();
            if !(is_full && are_weights && is_free && has_outcomes()) {
                continue;
            }
            if super::guesses::may_hold_counts(self, column) {
                self.readings.push((List(column.index), Fit::Sound));
            } else if column.index + 1 == evidence.cells.width && (variables.len() <= 3 || !self.has_readable_grid()) {
                self.readings.push((List(column.index), Fit::Unlikely));
            }
        }
    }

    /// Any table can be counted as samples. Numbers without headings are a grid, though, unless they repeat or are many.
    fn allow_samples(&self) -> bool {
        let cells = self.evidence.cells;
        if self.evidence.has_headings() || !self.has_grid() {
            return true;
        } else if cells.width == 1 && cells.caption.as_deref().is_some_and(names::may_head_weights) {
            return false;
        }
        let across =
            cells.without(0, usize::from(cells.all().column(0).is_all_words() && cells.width > 2)).transposed();
        [cells.all(), across].iter().any(|rows| !rows.has_words() && rows.may_be_samples())
            || cells.has_names_above() && cells.all().is_like_samples()
    }

    pub fn fit(&self, reading: Reading) -> Option<Fit> {
        self.readings.iter().find(|(known, _)| *known == reading).map(|(_, fit)| *fit)
    }

    /// The readings whose fit passes a test.
    pub fn those(&self, test: impl Fn(Fit) -> bool) -> impl Iterator<Item = Reading> {
        self.readings.iter().filter(move |(_, fit)| test(*fit)).map(|(reading, _)| *reading)
    }

    /// The grids whose cells are all numbers, whatever their sum.
    pub fn readable_grids(&self) -> impl Iterator<Item = Reading> {
        self.those(|fit| fit != Fit::Faulty).filter(|reading| matches!(reading, Grid(_)))
    }

    pub fn is_readable(&self, labels: Labels) -> bool {
        self.readable_grids().contains(&Grid(labels))
    }

    pub fn has_readable_grid(&self) -> bool {
        self.readable_grids().next().is_some()
    }

    fn has_grid(&self) -> bool {
        self.readings.iter().any(|(reading, _)| matches!(reading, Grid(_)))
    }

    pub fn are_all_grids(&self) -> bool {
        self.those(|fit| fit != Fit::Unlikely).all(|reading| matches!(reading, Grid(_)))
    }

    /// Whether samples are the only reading. Some tables are more likely ones that were not understood: those in which
    /// nothing repeats, those whose header may have been confused with a title, and grids with remarks beside them.
    pub fn leave_only_samples(&self) -> bool {
        let evidence = self.evidence;
        let (height, (side, others)) = (evidence.body.height(), (&evidence.columns[0], &evidence.columns[1..]));
        let has_repeats = height >= LONG || evidence.columns.iter().any(|column| !column.is_distinct());
        let has_lost_headings = !evidence.has_headings() && {
            let below =
                (0..evidence.cells.width).map(|index| Column::of(&evidence.cells.without(1, 0), index)).collect_vec();
            let is_under_a_title =
                height > MIN_SAMPLES && below.len() > 1 && is_second_header(&below.iter().collect_vec());
            is_under_a_title || evidence.cells.has_long_title && !evidence.body.is_all_words()
        };
        let (numbers, words): (Vec<_>, Vec<_>) = others.iter().partition(|column| column.may_be_weights());
        let are_remarks =
            height < MIN_SAMPLES || words.iter().all(|column| names::is_auxiliary(evidence.heading(column.index)));
        let is_a_grid = side.words == height && side.is_distinct() && numbers.len() > words.len().max(1) && are_remarks;
        self.those(|fit| fit != Fit::Unlikely).eq([Samples]) && has_repeats && !has_lost_headings && !is_a_grid
    }

    fn grids_where(&self, test: impl Fn(&CellRange) -> bool) -> Vec<Reading> {
        self.grid_bodies.iter().filter(|(_, body)| test(body)).map(|(grid, _)| *grid).collect()
    }

    /// The grids and the list whose probabilities sum to 1.
    pub fn joint_laws(&self) -> Vec<Reading> {
        let (mut laws, width) = (self.grids_where(|body| body.is_pmf()), self.evidence.body.width());
        if let Some(column) = self.evidence.probability_column()
            && column.cells.is_pmf()
        {
            // One variable beside its probabilities is the same source as a grid of one column, but a list keeps its name.
            if width == 2 && self.evidence.has_headings() {
                laws.clear();
            }
            if width > 2 || laws.is_empty() {
                laws.push(List(column.index));
            }
        }
        laws
    }

    /// The grids whose rows each sum to 1, or else those whose columns do.
    pub fn channels(&self) -> Vec<Reading> {
        let by_rows = self.grids_where(|body| body.each_row_sums_to_one());
        if by_rows.is_empty() { self.grids_where(|body| body.transposed().each_row_sums_to_one()) } else { by_rows }
    }

    /// "each row" or "each column", if those of a grid sum to 1. Zeros and ones alone are taken for counts.
    pub fn lines_of_a_channel(&self) -> Option<&'static str> {
        let bodies = self.grid_bodies.iter().map(|(_, body)| body).filter(|body| body.has_fractions());
        let mut lines = bodies.flat_map(|body| [(body.clone(), "each row"), (body.transposed(), "each column")]);
        lines.find(|(lines, _)| lines.width() > 1 && lines.each_row_sums_to_one()).map(|(_, name)| name)
    }

    /// The one of these readings, or the refusal that names them all. With none, it is the grid whose error says most.
    pub fn single(&self, readings: &[Reading]) -> Result<Reading> {
        match readings {
            [] => Ok(self.those(|fit| fit == Fit::Faulty).last().unwrap_or(self.likeliest_grid)),
            [reading] => Ok(*reading),
            _ => Err(self.refusal(readings)),
        }
    }

    /// The error that names the option for each of these readings, and says when it is the right one.
    pub fn refusal(&self, readings: &[Reading]) -> Error {
        let advice = |&reading: &Reading| {
            let (flag, meaning) = self.option_and_meaning(reading);
            let options = self.evidence.options;
            let sums_to_one = self.joint_laws().contains(&reading) || options.normalize || options.is_channel();
            if self.fit(reading) == Some(Fit::Unscaled) && !sums_to_one {
                format!("{flag} {} if {meaning}, and they need not sum to 1", option("normalize"))
            } else {
                format!("{flag} if {meaning}")
            }
        };
        let doubt = if readings.len() > 1 {
            "the table can be read in more than one way"
        } else {
            "the rows leave the layout in doubt"
        };
        Error::input(format!("no heading names a column of probabilities, and {doubt}"))
            .help(format!("give {}", readings.iter().map(advice).join("; or ")))
    }

    fn option_and_meaning(&self, reading: Reading) -> (String, String) {
        let (evidence, cells) = (self.evidence, self.evidence.cells);
        let layout = |name: &str, meaning: &str| (option(format!("layout {name}")), meaning.to_owned());
        match reading {
            Grid(labels) => layout(grid_option(labels).0, grid_option(labels).1),
            Samples if cells.has_samples_across(evidence.first_row) => {
                layout("samples", "each column is one observation")
            }
            Samples if cells.may_number_the_columns() => {
                let headings = option("headings yes");
                layout(
                    "samples",
                    &format!("each row is one observation, with {headings} if the first numbers the columns"),
                )
            }
            Samples => layout("samples", "each row is one observation"),
            List(column) if names::is_identifier(evidence.heading(column)) => {
                let name = shorten(evidence.heading(column));
                (option(format!("weight {name}")), format!("`{name}` holds counts or probabilities"))
            }
            List(column) if column + 1 < cells.width => (
                option(format!("weight {}", column + 1)),
                format!("column {} holds counts or probabilities", column + 1),
            ),
            List(_) => layout("list", "each row is an outcome and its count or probability"),
        }
    }
}

/// The value of `--layout` for a grid, and when it is the right one.
fn grid_option(labels: Labels) -> (&'static str, &'static str) {
    match labels {
        Labels::None => ("grid", "every cell is a count or a probability"),
        Labels::Rows => ("row-labels", "the first column labels the rows of a grid of weights"),
        Labels::Columns => ("column-labels", "the first row labels the columns of a grid of weights"),
        Labels::Both => ("labelled-grid", "the first row and the first column label a grid of weights"),
    }
}

/// Says which labels a grid was taken to have, unless its first row and column leave no doubt.
pub fn notice_of_grid(cells: &Cells, labels: Labels, may_be_samples: bool) -> Option<String> {
    let has_numbered_rows = cells.without(1, 0).column(0).counts_up() && cells.without(0, 1).row(0).is_all_words();
    let may_be_indexed_samples = may_be_samples && has_numbered_rows && !cells.all().has_fractions();
    if labels == Labels::None || Labels::evident(cells) == Some(labels) && !may_be_indexed_samples {
        return None;
    }
    let flag = option(format!("layout {}", grid_option(labels).0));
    let way_out = if may_be_samples { format!("; {}", samples_advice()) } else { String::new() };
    Some(format!("the table has no header such as a,b,p, and was read as {flag} reads it{way_out}"))
}

/// The way out for a user whose samples were taken for something else.
pub fn samples_advice() -> String {
    format!("give {} if each row is one observation", option("layout samples"))
}
