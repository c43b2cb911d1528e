//! Finding the header of a list that names its column of weights.

use itertools::Itertools;

use super::cells::{CellKind, is_word};
use super::first_rows::FirstRows;
use super::header::Header;
use crate::base::error::{Error, Result, shorten};
use crate::base::option::option;
use crate::table::formula::{CellFormula, is_like_a_parameter};
use crate::table::number::looks_numeric;
use crate::table::record::{Record, Separator};
use crate::table::weights::Scale;
use crate::table::{ReadOptions, TableLayout, names};

/// The rows among which a header is looked for.
pub const MOST_TITLES: usize = 200;

/// A row that may be the header of a list.
struct Candidacy<'a> {
    headings: Record,
    below: FirstRows<'a>,
    /// The cells that are named as weights.
    weights: Vec<usize>,
    /// The cells that are named as anything else.
    keys: Vec<usize>,
    has_row_names: bool,
}

/// The header of a list, and the position of the row after it.
pub fn find(records: &[Record], separator: Separator, options: &ReadOptions) -> Result<Option<(Header, usize)>> {
    let is_data = |record: &Record| {
        !record.is_comment && record.filled() > 2 && record.cells().all(|cell| cell.is_empty() || looks_numeric(cell))
    };
    let end = records.iter().take(MOST_TITLES).take_while(|record| !is_data(record)).count();
    let candidates = (0..end).filter_map(|index| Some((index, Candidacy::new(records, index, separator, options)?)));
    let is_asked_for = options.weight.is_some() || options.layout == Some(TableLayout::List);
    let convincing = candidates.filter(|(_, candidate)| {
        candidate.names_both_encoders() || candidate.fits_rows() && (is_asked_for || candidate.is_convincing(separator))
    });
    // A comment is the header only if nothing else is, and a title may happen to hold the words of a header.
    let rank = |(index, candidate): &(usize, Candidacy)| {
        let is_comment = candidate.headings.is_comment;
        let strangers = candidate.keys.iter().filter(|&&key| names::encoder_of(candidate.headings.cell(key)).is_none());
        let is_plain = candidate.names_both_encoders() && !candidate.key_headings().any(looks_numeric);
        let strangers = if is_plain { strangers.count() } else { usize::MAX };
        (is_comment, strangers, if is_comment { end - index } else { *index })
    };
    let Some((index, candidate)) = convincing.min_by_key(rank) else { return Ok(None) };
    let weight = candidate.weight(options)?;
    let mut header = Header::new(&candidate.headings, Some(weight), candidate.below, options)?;
    if !is_asked_for {
        candidate.refuse_samples(weight.0, &header.cells())?;
    }
    if candidate.has_row_names {
        header.notices.push("the first column has no heading, and was read as row names".to_owned());
    }
    Ok(Some((header, index + 1)))
}

/// Whether a cell is a formula with an operator, such as `1-p`.
fn is_arithmetic(cell: &str) -> bool {
    let has_only_parameters = |formula: CellFormula| formula.parameters.iter().all(|name| is_like_a_parameter(name));
    is_word(cell)
        && cell.contains(['-', '−', '/', '*'])
        && CellFormula::parse(cell, None).is_some_and(has_only_parameters)
}

/// Whether a row is like `x,y,0`, which is how pandas heads a series of counts that has no name.
fn ends_in_unnamed_series(record: &Record) -> bool {
    let headings = record.cells().take(record.filled()).collect_vec();
    let Some((&"0", index)) = headings.split_last() else { return false };
    index.len() > 1 && index.iter().all(|name| name.is_empty() || is_word(name))
}

/// What a column holds that its heading does not describe. Fractions up to 1 must sum to 1.
pub fn scale_of(mut contents: impl Iterator<Item = CellKind> + Clone) -> Scale {
    let are_shares = contents.clone().all(|content| content.value() <= 1.0);
    if are_shares && contents.any(|content| content.is_fraction() || content.is_word()) {
        Scale::Probability
    } else {
        Scale::Count
    }
}

impl<'a> Candidacy<'a> {
    fn new(records: &'a [Record], index: usize, separator: Separator, options: &ReadOptions) -> Option<Self> {
        let (record, below) = (&records[index], FirstRows(&records[index + 1..]));
        let is_first = records[..index].iter().all(|earlier| earlier.is_comment);
        let is_weight = |heading: &str| match &options.weight {
            Some(name) => names::are_alike(name, heading),
            None => {
                names::weight_scale(heading).is_some() || heading == "0" && is_first && ends_in_unnamed_series(record)
            }
        };
        if !record.cells().any(is_weight) || record.width() < 2 {
            return None;
        }
        // R and pandas print row names under no heading at all. After a comma, one cell more may be a decimal.
        let may_be_row_names = match separator {
            Separator::Cells => false,
            Separator::Mark(',') => {
                below.texts(0).zip(1..).all(|(name, number): (_, usize)| name == number.to_string())
            }
            _ => below.texts(0).all_unique(),
        };
        let has_row_names =
            may_be_row_names && below.rows().next().is_some_and(|row| row.filled() == record.filled() + 1);
        let mut headings = record.clone();
        headings.indent(usize::from(has_row_names));
        let named = (0..headings.filled()).filter(|&cell| !names::is_passed_over(headings.cell(cell)));
        let is_named_weight = |&cell: &usize| is_weight(headings.cell(cell)) && !options.names(headings.cell(cell));
        let (mut weights, keys): (Vec<_>, Vec<_>) = named.partition(is_named_weight);
        if let Some(&exact) = weights.iter().find(|&&cell| options.weight.as_deref() == Some(headings.cell(cell))) {
            weights = vec![exact];
        }
        (!weights.is_empty()).then_some(Self { headings, below, weights, keys, has_row_names })
    }

    fn key_headings(&self) -> impl Iterator<Item = &str> + Clone {
        self.keys.iter().map(|&key| self.headings.cell(key))
    }

    fn names_both_encoders(&self) -> bool {
        let encoders = self.key_headings().map(names::encoder_of).collect_vec();
        let is_prose = self.headings.is_comment && encoders.iter().filter(|encoder| encoder.is_none()).count() > 1;
        let is_among_words =
            self.below.rows().nth(1).is_some() && self.below.rows().all(|row| row.cells().all(names::is_identifier));
        let is_wider_than_the_rows =
            self.below.rows().next().is_some() && self.below.rows().all(|row| row.width() < self.weights[0]);
        encoders.contains(&Some(0))
            && encoders.contains(&Some(1))
            && !is_prose
            && !is_among_words
            && !is_wider_than_the_rows
            && !self.heads_own_rows()
    }

    /// Whether the headings are the labels of the rows too, as in a confusion matrix.
    fn heads_own_rows(&self) -> bool {
        let headings = self.headings.cells().take(self.headings.filled()).skip(1);
        headings.len() > 1 && headings.sorted().eq(self.below.texts(0).sorted())
    }

    /// Whether the next row has a number and no cell beyond the last name, and no heading is a grid's label or cell.
    fn fits_rows(&self) -> bool {
        let Some(next) = self.below.rows().next() else { return false };
        let has_a_number =
            next.cells().any(looks_numeric) || self.below.texts(self.weights[0]).take(4).any(is_arithmetic);
        let is_no_name =
            |heading: &str| looks_numeric(heading) || heading.contains(['\\', '=']) || is_arithmetic(heading);
        next.filled() <= self.headings.filled() && has_a_number && !self.key_headings().any(is_no_name)
    }

    /// Whether the columns are those of a list, and the heading of the weights is no label or word of a title.
    fn is_convincing(&self, separator: Separator) -> bool {
        let weight =
            self.weights.iter().copied().max_by_key(|&cell| self.headings.cell(cell).len()).unwrap_or_default();
        let heading = self.headings.cell(weight);
        // Without a header, `sun,dry,0` is a row like any other.
        let recurs = |&key: &usize| self.below.texts(key).contains(&self.headings.cell(key));
        let is_a_row = heading == "0" && self.keys.iter().any(recurs);
        if is_a_row
            || self.is_corner(weight)
            || self.heads_own_rows()
            || self.is_margin(weight)
            || self.is_a_letter_of_a_grid(weight)
        {
            return false;
        }
        let has_shares = self.below.contents(weight).any(|content| !content.is_whole());
        let is_checked_by_its_sum = has_shares && names::weight_scale(heading) != Some(Scale::Count);
        let is_in_words = self.headings.is_comment || separator == Separator::Space;
        if is_in_words && !names::are_like_variables(self.key_headings()) {
            let is_no_title = !self.may_be_a_title() || is_checked_by_its_sum && !self.headings.is_comment;
            return is_no_title && self.keys_are_symbols();
        }
        let may_be_a_label = heading.len() == 1 || heading.eq_ignore_ascii_case("weight") && self.keys.len() == 1;
        !may_be_a_label || is_checked_by_its_sum || self.keys_are_symbols()
    }

    /// Whether it is like the `N` of `,Y,N` or `,N,S,E,W`, above numbers whose rows have labels.
    fn is_a_letter_of_a_grid(&self, weight: usize) -> bool {
        let body = (1..self.headings.filled()).flat_map(|cell| self.below.contents(cell));
        let is_labelled = self.headings.cell(0).is_empty() && self.below.texts(0).all_unique();
        if self.headings.cell(weight).len() > 1 || !is_labelled || body.clone().any(CellKind::is_word) {
            return false;
        }
        let has_fractions = |cell: usize| self.below.contents(cell).any(CellKind::is_fraction);
        let is_only_a_part = (self.below.contents(weight).map(CellKind::value).sum::<f64>() - 1.0).abs() > 0.05;
        let is_a_law = (1..self.headings.filled()).any(|cell| cell != weight && has_fractions(cell))
            && body.map(CellKind::value).all(|value| (0.0..=1.0).contains(&value))
            && is_only_a_part;
        let rows = self.below.rows().count();
        let is_a_product = self.keys.iter().all(|&key| 2 * self.below.distinct(&[key]) <= rows);
        let are_outcomes = self.keys.len() > 1 && self.below.distinct(&self.keys) == rows;
        let may_be_a_list =
            has_fractions(weight) || are_outcomes && (is_a_product || weight + 1 == self.headings.filled());
        is_a_law || self.below.texts(0).any(is_word) && !may_be_a_list
    }

    /// Whether it is like `joint counts` above a small grid: long words, and few rows that hold only numbers.
    fn may_be_a_title(&self) -> bool {
        self.key_headings().any(|name| name.len() > 1)
            && self.below.rows().count() <= self.keys.len() + 1
            && self.keys.iter().all(|&key| !self.below.texts(key).any(is_word))
    }

    /// Whether it is the `P(x,y)` that a textbook writes in the corner of a grid, above labels.
    fn is_corner(&self, weight: usize) -> bool {
        weight == 0
            && names::weight_scale(self.headings.cell(0)) == Some(Scale::Probability)
            && !self.below.texts(0).any(|cell| CellKind::of(cell).is_fraction() || is_arithmetic(cell))
    }

    /// Whether each other column holds words, small numbers, a run of numbers, values that come again, or the weights
    /// once more, as percentages.
    fn keys_are_symbols(&self) -> bool {
        let rows = self.below.rows().count() as f64;
        self.keys.iter().all(|&key| {
            let contents = self.below.contents(key);
            let is_small = contents.clone().all(|content| !content.is_fraction() && content.value().abs() <= rows);
            let is_a_run = contents.map(CellKind::value).tuple_windows().all(|(value, next)| next == value + 1.0);
            let repeats_weights =
                self.keys.len() > 1 && self.below.repeats_weights(key, self.headings.cell(key), self.weights[0]);
            is_small || is_a_run || repeats_weights || self.below.distinct(&[key]) as f64 * 1.5 <= rows
        })
    }

    /// Whether the column is the sum of those between it and a column of labels, as the margin of a grid is.
    fn is_margin(&self, weight: usize) -> bool {
        let adds_up = |row: &Record| {
            let [sum, total] = [1..weight, weight..weight + 1]
                .map(|cells| cells.map(|cell| CellKind::of(row.cell(cell)).value()).sum::<f64>());
            !row.cells().skip(1).any(is_word) && ((sum - total).abs() <= 0.02 * total || row.cell(weight).is_empty())
        };
        weight > 2
            && self.below.rows().nth(1).is_some()
            && self.below.texts(0).all_unique()
            && self.below.rows().all(adds_up)
    }

    /// The column of weights. Of several that agree, counts are the one that was not rounded.
    fn weight(&self, options: &ReadOptions) -> Result<(usize, Scale)> {
        let scale = |cell: usize| names::weight_scale(self.headings.cell(cell));
        let best =
            self.weights.iter().copied().min_by_key(|&cell| scale(cell) != Some(Scale::Count)).unwrap_or_default();
        if let Some(&other) =
            self.weights.iter().find(|&&cell| cell != best && !self.below.are_proportional(best, cell))
        {
            let [one, two] = [best.min(other), best.max(other)]
                .map(|cell| option(format!("weight {}", shorten(self.headings.cell(cell)))));
            let error =
                self.headings.place(best.max(other)).error("two columns give the probabilities, and they differ");
            return Err(
                error.help(format!("choose with {one} or {two}; for a grid, give {}", option("layout labelled-grid")))
            );
        }
        let by_contents = scale_of(self.below.contents(best));
        Ok(match scale(best) {
            // A column that the user chose may hold counts, whatever its heading.
            Some(Scale::Probability) if options.weight.is_some() => (best, by_contents),
            named => (best, named.unwrap_or(by_contents)),
        })
    }

    /// `n`, `p` and `weight` are also the names of variables, and their samples repeat where a list's rows do not.
    fn refuse_samples(&self, weight: usize, variables: &[usize]) -> Result<()> {
        let (heading, rows) = (self.headings.cell(weight), self.below.rows().count());
        let may_be_a_variable = match heading.to_lowercase().as_str() {
            "n" => true,
            "p" => self.below.contents(weight).all(CellKind::is_whole),
            "weight" | "frequency" => !names::are_like_variables(self.key_headings()),
            _ => false,
        };
        let has_repeats = !self.keys.is_empty() && super::repeat_like_samples(rows, self.below.distinct(variables));
        if !may_be_a_variable || !has_repeats || self.names_both_encoders() {
            return Ok(());
        }
        let (weighted, samples) = (option(format!("weight {heading}")), option("layout samples"));
        Err(Error::input(format!("outcomes repeat, so the column `{heading}` may hold weights or may be a variable"))
            .help(format!("give {weighted} if it holds weights, or {samples} if each row is one observation")))
    }
}
