//! Lists that declare themselves, by a header that names the column of weights.
//!
//! Titles and comments may stand above the header, and a word such as `n` or `weight` may also label a line of a grid or
//! name a variable of samples. So each row that has such a word is tested against the rows below it.

use itertools::Itertools;

use super::cells::{CellKind, Cells, is_word};
use super::evidence::{Column, MAX_ROUNDED_SUM, MIN_SAMPLES, Outcomes};
use super::header::{Header, WeightColumn, are_proportional, repeats_weights, scale_of};
use super::range::repeat_like_samples;
use super::{PREAMBLE_ROWS, samples_advice};
use crate::base::error::{Error, Result, shorten};
use crate::base::option::option;
use crate::table::number::looks_numeric;
use crate::table::record::{Dialect, Record, Separator};
use crate::table::weights::Scale;
use crate::table::{ReadOptions, TableLayout, names};

/// The rows among which a header is looked for.
pub const MAX_TITLES: usize = 200;

/// The header of a list, and its position among the `records`.
pub fn find(records: &[Record], dialect: &Dialect, options: &ReadOptions) -> Result<Option<(Header, usize)>> {
    let is_numeric = |row: &Record| {
        !row.is_comment && row.filled() > 2 && row.cells().all(|cell| cell.is_empty() || looks_numeric(cell))
    };
    let end = records.iter().take(MAX_TITLES).take_while(|row| !is_numeric(row)).count();
    let is_asked_for = options.weight.is_some() || options.layout == Some(TableLayout::List);
    let mut convincing = Vec::new();
    for position in 0..end {
        let Some((cells, weights)) = table_under(records, position, dialect.separator, options) else { continue };
        let columns = (0..cells.width).map(|index| Column::of(&cells.without(1, 0), index)).collect_vec();
        let Some(list) = DeclaredList::new(&cells, &columns, &weights, is_asked_for, options) else { continue };
        let names_both = list.names_both_encoders();
        if names_both || list.fits_rows() && (is_asked_for || list.is_no_grid_or_title(dialect.separator)) {
            // A comment is the header only if nothing else is, and a title may happen to hold the words of a header.
            let is_plain = names_both && !list.key_headings().any(looks_numeric);
            // The lowest rank wins: no comment, then the fewest columns beside a and b, then the nearest to the top.
            let others = list.key_headings().filter(|heading| names::encoder_of(heading).is_none()).count();
            let is_comment = records[position].is_comment;
            let distance = if is_comment { end - position } else { position };
            let rank = (is_comment, if is_plain { others } else { usize::MAX }, distance);
            convincing.push((rank, position, list.header(is_asked_for, options)));
        }
    }
    let Some((_, position, header)) = convincing.into_iter().min_by_key(|(rank, ..)| *rank) else { return Ok(None) };
    Ok(Some((header?, position)))
}

/// The table that a row would head, and the columns that it names as weights. `None` if it names none, or is a sample.
fn table_under(
    records: &[Record],
    position: usize,
    separator: Separator,
    options: &ReadOptions,
) -> Option<(Cells, Vec<usize>)> {
    let (mut headings, above) = (records[position].clone(), records[..position].iter().rfind(|row| row.is_data()));
    let below = || records[position + 1..].iter().filter(|row| row.is_data()).take(PREAMBLE_ROWS);
    let recurs = |cell: usize| below().any(|row| row.cell(cell) == headings.cell(cell));
    // pandas heads a series of counts that has no name `x,y,0`.
    let index = 0..headings.filled().saturating_sub(1);
    let is_unnamed_series = above.is_none()
        && index.len() > 1
        && headings.cell(index.end) == "0"
        && index.clone().all(|cell| headings.cell(cell).is_empty() || is_word(headings.cell(cell)) && !recurs(cell));
    let is_weight = |heading: &str| match &options.weight {
        _ if options.names(heading) => false,
        Some(name) => names::are_alike(name, heading),
        None => names::weight_scale(heading).is_some() || heading == "0" && is_unnamed_series,
    };
    if headings.width() < 2 || !headings.cells().any(is_weight) {
        return None;
    }
    let is_among_samples = above.is_some_and(|above| above.width() == headings.width()) && !headings.is_comment;
    if is_among_samples && (0..headings.width()).any(|cell| !headings.cell(cell).is_empty() && recurs(cell)) {
        return None;
    }
    // R and pandas print row names under no heading at all. After a comma, one cell more may be a decimal.
    let has_row_names = below().next().is_some_and(|row| row.filled() == headings.filled() + 1)
        && match separator {
            Separator::Cells => false,
            Separator::Mark(',') => below().zip(1..).all(|(row, number): (_, usize)| row.cell(0) == number.to_string()),
            _ => below().map(|row| row.cell(0)).all_unique(),
        };
    headings.indent(usize::from(has_row_names));
    let weights = match headings.cells().position(|heading| options.weight.as_deref() == Some(heading)) {
        Some(exact) => vec![exact],
        None => headings.cells().positions(is_weight).collect(),
    };
    let columns = 0..headings.filled();
    let mut cells = Cells::of_rows(std::iter::once(headings).chain(below().cloned()).collect(), columns, options);
    if has_row_names {
        cells.notices.push("the first column has no heading, and was read as row names".to_owned());
    }
    weights.iter().all(|&weight| weight < cells.width).then_some((cells, weights))
}

/// A table whose first row names weights.
struct DeclaredList<'a> {
    cells: &'a Cells,
    columns: &'a [Column<'a>],
    /// Never empty.
    weights: Vec<&'a Column<'a>>,
    /// The other columns, apart from indices and notes.
    keys: Outcomes<'a>,
}

impl<'a> DeclaredList<'a> {
    /// `None` if every column that is headed as weights is plainly a variable.
    fn new(
        cells: &'a Cells,
        columns: &'a [Column<'a>],
        named: &[usize],
        is_asked_for: bool,
        options: &ReadOptions,
    ) -> Option<Self> {
        let (weights, mut keys): (Vec<_>, Vec<_>) = columns.iter().partition(|column| named.contains(&column.index));
        keys.retain(|column| !names::is_auxiliary(cells.at(0, column.index)));
        let mut list = Self { cells, columns, weights, keys: Outcomes(keys) };
        if !is_asked_for && !list.names_both_encoders() {
            let (variables, weights): (Vec<_>, Vec<_>) =
                list.weights.iter().partition(|column| list.is_a_variable(column, options));
            list.keys.0.extend(variables);
            list.weights = weights;
        }
        (!list.weights.is_empty()).then_some(list)
    }

    fn heading(&self, column: &Column) -> &'a str {
        self.cells.at(0, column.index)
    }

    fn key_headings(&self) -> impl Iterator<Item = &str> + Clone {
        self.keys.0.iter().map(|column| self.heading(column))
    }

    fn height(&self) -> usize {
        self.cells.rows.len() - 1
    }

    /// Whether a column cannot hold the weights that its heading promises, and not through a slip: it holds words, or, in
    /// a table that is unlike a list, it has several bad cells or probabilities that sum to far more than 1.
    fn is_a_variable(&self, column: &Column, options: &ReadOptions) -> bool {
        let (heading, is_like_a_list) = (self.heading(column), self.keys.are_like_a_list());
        let is_ambiguous = names::may_name_a_variable(heading);
        if column.holds_labels() {
            return !is_like_a_list || is_ambiguous && !names::are_like_variables(self.key_headings());
        } else if heading.eq_ignore_ascii_case("weight") && column.blanks > 1 && self.height() >= MIN_SAMPLES {
            // An empty count is 0, but an empty weight is more likely a body that was not weighed.
            return !names::are_like_variables(self.key_headings());
        } else if is_like_a_list || self.height() < MIN_SAMPLES {
            return false;
        }
        let is_too_heavy = || match names::weight_scale(heading) {
            Some(Scale::Probability) => column.fractions > 0 && column.sum_without_totals() > MAX_ROUNDED_SUM,
            Some(Scale::Percent) => column.sum_without_totals() > 100.0 * MAX_ROUNDED_SUM,
            _ => false,
        };
        is_ambiguous && column.words + column.blanks + column.negatives > 1
            || !options.normalize && !options.is_channel() && is_too_heavy()
    }

    /// Whether there are columns a and b, which makes the row a header whatever is wrong below it.
    fn names_both_encoders(&self) -> bool {
        let encoders = self.key_headings().map(names::encoder_of).collect_vec();
        let below = &self.cells.rows[1..];
        let is_prose = self.cells.rows[0].is_comment && encoders.iter().filter(|encoder| encoder.is_none()).count() > 1;
        let is_among_words = || below.len() > 1 && below.iter().all(|row| row.cells().all(names::is_identifier));
        let is_too_wide = !below.is_empty() && below.iter().all(|row| row.width() < self.weights[0].index);
        encoders.contains(&Some(0))
            && encoders.contains(&Some(1))
            && !(is_prose || is_too_wide || is_among_words() || self.heads_own_rows())
    }

    /// Whether the headings are the labels of the rows too, as in a confusion matrix.
    fn heads_own_rows(&self) -> bool {
        let top = self.cells.without(0, 1).row(0);
        top.width() > 1 && top.texts().sorted().eq(self.columns[0].cells.texts().sorted())
    }

    /// Whether there are numbers below, the next row is no longer than the header, and no heading is a cell of a grid.
    fn fits_rows(&self) -> bool {
        let Some(next) = self.cells.rows.get(1) else { return false };
        let has_numbers =
            next.cells().any(looks_numeric) || self.weights[0].words + self.weights[0].blanks < self.height();
        let is_a_name = |key: &&Column| {
            let kind = self.cells.kind(0, key.index);
            !kind.is_whole() && !kind.is_fraction() && !self.heading(key).contains(['\\', '='])
        };
        next.filled() <= self.cells.width && has_numbers && self.keys.0.iter().all(is_a_name)
    }

    /// Whether the heading of the weights is neither a label of a grid nor a word of a title.
    fn is_no_grid_or_title(&self, separator: Separator) -> bool {
        let weights = self.weights.iter().max_by_key(|column| self.heading(column).len()).unwrap_or(&self.weights[0]);
        let (heading, scale) = (self.heading(weights), names::weight_scale(self.heading(weights)));
        // A textbook writes `P(x,y)` in the corner of a grid, above labels.
        let is_a_corner = weights.index == 0 && scale == Some(Scale::Probability) && weights.fractions == 0;
        if is_a_corner || self.heads_own_rows() || self.is_a_margin(weights) || self.is_a_letter_of_a_grid(weights) {
            return false;
        }
        let is_checked_by_its_sum =
            weights.fractions + weights.words + weights.blanks > 0 && scale != Some(Scale::Count);
        let is_comment = self.cells.rows[0].is_comment;
        if (is_comment || separator == Separator::Space) && !names::are_like_variables(self.key_headings()) {
            // `joint counts` above a small grid has long words, and few rows that hold only numbers.
            let may_be_a_title = self.key_headings().any(|name| name.len() > 1)
                && self.height() <= self.keys.width() + 1
                && !self.keys.has_words();
            return (!may_be_a_title || is_checked_by_its_sum && !is_comment) && self.keys_are_symbols();
        }
        let may_be_a_label = heading.len() == 1 || heading.eq_ignore_ascii_case("weight") && self.keys.width() == 1;
        !may_be_a_label || is_checked_by_its_sum || self.keys_are_symbols()
    }

    /// Whether each other column holds symbols, a run of numbers, or the weights once more, as percentages.
    fn keys_are_symbols(&self) -> bool {
        let is_a_copy =
            |key: &Column| self.keys.width() > 1 && repeats_weights(key, self.heading(key), self.weights[0]);
        self.keys.0.iter().all(|key| {
            key.holds_symbols()
                || key.is_consecutive() && key.cells.kinds().map(CellKind::value).is_sorted()
                || is_a_copy(key)
        })
    }

    /// Whether the column is the sum of those between it and a column of labels, as the margin of a grid is.
    fn is_a_margin(&self, weights: &Column) -> bool {
        let body = self.cells.without(1, 1);
        let adds_up = |row: usize| {
            let (sum, total) =
                (body.row(row).with_columns(1..weights.index).sum(), self.cells.kind(row, weights.index));
            !body.row(row).has_words()
                && ((sum - total.value()).abs() <= 0.02 * total.value() || total == CellKind::Blank)
        };
        weights.index > 2 && self.height() > 1 && self.columns[0].is_distinct() && body.rows.clone().all(adds_up)
    }

    /// Whether the heading is like the `N` of `,Y,N` or `,N,S,E,W`, above numbers whose rows have labels.
    fn is_a_letter_of_a_grid(&self, weights: &Column) -> bool {
        let (side, body) = (&self.columns[0], &self.columns[1..]);
        let is_labelled = self.heading(side).is_empty() && side.is_distinct();
        if self.heading(weights).len() > 1 || !is_labelled || body.iter().any(|column| column.words > 0) {
            return false;
        }
        let is_part_of_a_law = body.iter().any(|column| column.index != weights.index && column.fractions > 0)
            && body.iter().all(|column| column.negatives == 0 && column.largest <= 1.0)
            && (weights.sum - 1.0).abs() > 0.05;
        let is_a_product = self.keys.0.iter().all(|key| 2 * key.distinct() <= self.height());
        let are_outcomes = self.keys.width() > 1 && self.keys.are_distinct();
        let may_be_a_list =
            weights.fractions > 0 || are_outcomes && (is_a_product || weights.index + 1 == self.cells.width);
        is_part_of_a_law || side.words > 0 && !may_be_a_list
    }

    /// The header, or the refusal of a list whose weights are in doubt.
    fn header(&self, is_asked_for: bool, options: &ReadOptions) -> Result<Header> {
        // Of several columns that agree, counts are the one that was not rounded.
        let counts = self.weights.iter().find(|column| names::weight_scale(self.heading(column)) == Some(Scale::Count));
        let weights = *counts.unwrap_or(&self.weights[0]);
        let heading = self.heading(weights);
        let is_plain = self.names_both_encoders() && self.height() < MIN_SAMPLES;
        let may_be_a_variable = !is_asked_for && !is_plain && (self.weights.len() > 1 || !weights.cells.is_pmf());
        if let Some(other) =
            self.weights.iter().find(|other| other.index != weights.index && !are_proportional(weights, other))
        {
            let pair = [weights.index.min(other.index), weights.index.max(other.index)];
            let [one, two] = pair.map(|column| option(format!("weight {}", shorten(self.cells.at(0, column)))));
            let error = self.cells.place(0, pair[1]).error("two columns give the probabilities, and they differ");
            let mut error = error.help(format!("choose with {one} or {two}"));
            if self.columns[0].is_distinct() && self.cells.without(1, 1).may_be_weights() {
                error = error.or_else(&format!("for a grid, give {}", option("layout labelled-grid")));
            }
            return Err(if may_be_a_variable { error.or_else(&format!("or {}", samples_advice())) } else { error });
        }
        let scale = match names::weight_scale(heading) {
            // A column that the user chose may hold counts, whatever its heading.
            Some(Scale::Probability) if options.weight.is_some() => scale_of(weights),
            named => named.unwrap_or_else(|| scale_of(weights)),
        };
        let weight =
            WeightColumn { cell: weights.index, scale, name: format!("`{}`", shorten(heading)), may_be_a_variable };
        let mut header = Header::new(&self.cells.rows[0], self.columns, Some(weight), options)?;
        header.notices.extend(self.cells.notices.iter().cloned());
        if !is_asked_for && self.may_be_samples(&header, weights, scale)? {
            header.notices.splice(..0, header.weight.as_ref().map(WeightColumn::notice));
        }
        Ok(header)
    }

    /// Whether the user should hear that the table could be samples too. Fails if that is as likely as a list: if the
    /// heading is also a name of variables, and the outcomes repeat.
    fn may_be_samples(&self, header: &Header, weights: &Column, scale: Scale) -> Result<bool> {
        let heading = self.heading(weights);
        let outcomes = Outcomes(header.main_variables().iter().map(|variable| &self.columns[variable.cell]).collect());
        let (distinct, is_ambiguous) = (outcomes.distinct(), names::may_name_a_variable(heading));
        let is_in_doubt = match scale {
            Scale::Count => heading.len() == 1 || !names::are_like_variables(self.key_headings()),
            _ => weights.fractions + weights.words + weights.blanks == 0,
        };
        let has_repeats = self.keys.width() > 0 && repeat_like_samples(self.height(), distinct);
        if is_ambiguous && is_in_doubt && has_repeats && !self.names_both_encoders() {
            let message = format!("outcomes repeat, so the column `{heading}` may hold weights or may be a variable");
            let weighted = option(format!("weight {heading}"));
            return Err(
                Error::input(message).help(format!("give {weighted} if it holds weights; or {}", samples_advice()))
            );
        }
        if scale != Scale::Count {
            // Probabilities are checked by their sum, but among many measurements a column may have it by chance.
            return Ok(self.height() >= MIN_SAMPLES && self.keys.width() > 2 && !self.keys_are_symbols());
        }
        // A program that counts puts its `n` last, after most combinations of the other columns.
        let is_counted =
            weights.index + 1 == self.cells.width && (outcomes.width() <= 2 || outcomes.fill_their_product());
        let is_typical = distinct == self.height() && self.keys_are_symbols() && (is_counted || !is_ambiguous);
        let may_be_a_variable = header.weight.as_ref().is_some_and(|weight| weight.may_be_a_variable);
        Ok(heading.to_lowercase().starts_with("weight") || may_be_a_variable && !is_typical)
    }
}
