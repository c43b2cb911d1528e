//! The closed table of guesses, for counts and samples that have no sum to tell their layout by.
//!
//! Samples repeat whole rows. A list repeats the values in each column, but no outcome. A grid repeats neither. Each
//! rule here keeps a reading that a release has made. A new doubt gets a question to the user, and never a new rule.

use itertools::Itertools;

use super::cells::CellKind;
use super::evidence::{Column, FirstRow, LONG, MAX_NUMBERED_ROWS, MAX_ROUNDED_SUM, MIN_SAMPLES, Outcomes};
use super::grid_totals;
use super::range::repeat_like_samples;
use super::readings::Reading::{self, Grid, List, Samples};
use super::readings::{Candidates, Fit, Labels};
use crate::table::names;

pub struct Guess {
    pub name: &'static str,
    /// A table that this rule decides, with a space between its rows.
    #[cfg_attr(not(test), expect(dead_code, reason = "only the test of the table reads it"))]
    example: &'static str,
    rule: fn(&Candidates) -> Option<Reading>,
}

const fn guess(name: &'static str, rule: fn(&Candidates) -> Option<Reading>, example: &'static str) -> Guess {
    Guess { name, example, rule }
}

/// The first rule that applies wins.
const GUESSES: [Guess; 11] = [
    guess("a heading like that of probabilities", headed_probabilities, "x,y,share u,u,0.5 v,v,0.5 Total,,1.0"),
    guess("the same labels on both sides", confusion_matrix, "truth,u,v u,2,1 v,0,1"),
    guess("a corner beside labels", corner, "topic,0,1 chess,20,10 space,0,10"),
    guess("repeats beside remarks", repeats_beside_remarks, "x,t_id,y 0,1,0 0,2,0 0,3,0 0,4,1 1,5,1 1,6,1 1,7,1 1,8,1"),
    guess("a heading like that of counts", headed_counts, "x,y,size 0,0,20 0,1,10 1,1,10"),
    guess("counts beside words", counts_beside_words, "sky,road,days sun,dry,2 sun,wet,1 rain,wet,1"),
    guess("numbered rows that repeat", numbered_samples, "trial,u,v 1,0,0 2,0,0 3,0,0 4,0,1 5,1,1 6,1,1 7,1,1 8,1,1"),
    guess("labelled rows of numbers", crosstab, "sky,dry,wet sun,20,10 rain,0,10"),
    guess("symbols under headings", headed_samples, "x,y 0,0 0,0 0,1 1,1"),
    guess("a few rows of numbers under labels", small_grid, "dry,wet 20,10 5,10"),
    guess("measurements", measurements, "id,u,v 1,1.5,2 2,2.5,3 3,3.5,4 4,4.5,5 5,5.5,6 6,6.5,7 7,7.5,8 8,8.5,9"),
];

/// The first guess that gives an admissible reading.
pub fn first(candidates: &Candidates) -> Option<(&'static Guess, Reading)> {
    GUESSES.iter().find_map(|guess| {
        let reading = (guess.rule)(candidates)?;
        (candidates.fit(reading)? != Fit::Faulty).then_some((guess, reading))
    })
}

/// Whether anything speaks for a list with its counts in this column, given that the other columns repeat no outcome.
/// While that is so, neither samples nor a grid are guessed.
pub fn may_hold_counts(candidates: &Candidates, column: &Column) -> bool {
    let (evidence, height) = (candidates.evidence, column.height());
    let outcomes = evidence.outcomes_beside(column);
    let is_a_product = outcomes.are_like_a_product();
    let is_full = is_a_product && outcomes.fill_their_product() && !outcomes.has_fractions();
    let is_full_and_named = is_full && names::may_head_weights(evidence.heading(column.index));
    let stands_out = is_a_product && column.largest > outcomes.largest();
    if column.index + 1 < evidence.cells.width {
        // `uniq -c` and some queries put the counts first.
        let is_first = column.index == evidence.body.columns.start && height > evidence.body.width();
        let is_counted = is_first && stands_out && column.cells.is_like_counts() && !column.numbers_the_rows();
        let is_beside_words = 2 * column.distinct() > height && are_pairs_of_words(candidates, &outcomes);
        return is_full_and_named || is_counted && (is_full || is_beside_words);
    } else if !evidence.has_headings() {
        let is_high = height > evidence.cells.width || evidence.cells.width == 3 && !evidence.dialect.is_array;
        let has_words = outcomes.has_column_of_words() && outcomes.width() > 1 && !candidates.has_readable_grid();
        return !outcomes.has_fractions() && (has_words || is_high && is_beyond_chance(&outcomes));
    }
    // The rows of a list are seldom named by words, and hardly end in their own sums.
    let has_named_rows = has_named_rows(candidates);
    let is_a_crosstab = has_named_rows && evidence.heading(0).is_empty() && outcomes.width() > 1;
    if is_a_crosstab && !is_beyond_chance(&outcomes) || grid_totals::has_column_of_totals(evidence.cells) {
        return false;
    }
    let has_labels = candidates.is_readable(Labels::Both);
    // The first rows of a long list may all have one value of the first variable.
    let is_begun = outcomes.width() > 1 && height >= LONG && !outcomes.0[0].is_distinct();
    let is_orderly =
        (is_a_product || is_begun) && outcomes.fill_their_product() || stands_out && outcomes.are_symbols();
    let is_a_histogram = outcomes.width() == 1 && height > 3 && !has_labels && outcomes.are_symbols();
    is_full_and_named
        || is_a_histogram
        || last_heading_suggests_counts(candidates)
        || are_pairs_of_words(candidates, &outcomes) && column.largest > 1.0
        || is_orderly && !has_named_rows && (!has_labels || height >= 4)
}

/// Whether the table can be a grid whose rows are labelled by words.
fn has_named_rows(candidates: &Candidates) -> bool {
    candidates.is_readable(Labels::Both) && candidates.evidence.columns[0].words > 0
}

/// A single letter above a grid is a label, as `n` is beside `y`.
fn last_heading_suggests_counts(candidates: &Candidates) -> bool {
    let heading = candidates.evidence.heading(candidates.evidence.cells.width - 1);
    let is_a_label = heading.len() == 1 && has_named_rows(candidates) && candidates.evidence.body.width() > 2;
    names::may_head_weights(heading) && !is_a_label
}

/// Whether columns repeat their values more regularly than the small counts of a grid would by chance.
fn is_beyond_chance(outcomes: &Outcomes) -> bool {
    if !outcomes.are_like_a_product() {
        return false;
    }
    let range = &outcomes.0[0].cells;
    let values = |row: usize| outcomes.0.iter().map(move |column| range.cells.kind(row, column.index).value());
    let is_sorted = range.rows.clone().map(|row| values(row).collect_vec()).is_sorted()
        || range.rows.clone().map(|row| values(row).rev().collect_vec()).is_sorted();
    is_sorted || outcomes.0.iter().all(|column| 2 * column.distinct() <= column.height())
}

/// Whether the outcomes are pairs with words in them. Samples of such pairs would soon repeat one.
fn are_pairs_of_words(candidates: &Candidates, outcomes: &Outcomes) -> bool {
    let is_short = candidates.evidence.body.height() < LONG;
    outcomes.width() == 2
        && outcomes.has_words()
        && !candidates.has_readable_grid()
        && (is_short || outcomes.are_like_a_product())
}

/// The columns that may hold the weights of a list.
fn weight_columns(candidates: &Candidates) -> Vec<usize> {
    let readings = candidates.those(|fit| matches!(fit, Fit::Sound | Fit::Unscaled));
    readings.filter_map(|reading| if let List(column) = reading { Some(column) } else { None }).collect()
}

/// The last column and the outcomes beside it, if no other column may hold the weights of a list.
fn list_with_counts_last<'a>(candidates: &Candidates<'a>) -> Option<(&'a Column<'a>, Outcomes<'a>)> {
    let last = candidates.evidence.last_column();
    (weight_columns(candidates) == [last.index]).then(|| (last, candidates.evidence.outcomes_beside(last)))
}

/// Whether the table has headings, and no column that may hold counts.
fn has_plain_columns(candidates: &Candidates) -> bool {
    candidates.evidence.has_headings()
        && candidates.those(|fit| fit == Fit::Sound).all(|reading| !matches!(reading, List(_)))
}

/// Whether the first column can label the rows of a grid, and cannot be a variable like the others.
fn has_row_labels(candidates: &Candidates) -> bool {
    let (cells, corner) = (candidates.evidence.cells, candidates.evidence.cells.at(0, 0));
    let names_an_axis = corner.is_empty() || names::encoder_of(corner).is_none() && names::names_an_axis(corner);
    candidates.is_readable(Labels::Both)
        && (names_an_axis || candidates.evidence.columns[0].words > 0 || cells.without(1, 1).is_like_samples())
}

/// The only column of numbers from 0 to 1 has a heading such as `share`. Totals or later rows may hide its sum.
fn headed_probabilities(candidates: &Candidates) -> Option<Reading> {
    let column = candidates.evidence.probability_column()?.index;
    names::may_head_weights(candidates.evidence.heading(column)).then_some(List(column))
}

/// The headings are the labels of the rows too.
fn confusion_matrix(candidates: &Candidates) -> Option<Reading> {
    let cells = candidates.evidence.cells;
    let (top, side) = (cells.without(0, 1).row(0), cells.without(1, 0).column(0));
    (candidates.evidence.has_headings() && top.texts().sorted().eq(side.texts().sorted())).then_some(Grid(Labels::Both))
}

/// Numbers label the columns, after a corner that is a word or is empty.
fn corner(candidates: &Candidates) -> Option<Reading> {
    let cells = candidates.evidence.cells;
    let has_corner = cells.kind(0, 0).is_word() || cells.at(0, 0).is_empty();
    // A row of counts is hardly ever 0, 1, 2, ...
    let has_numbered_columns = cells.without(0, 1).row(0).counts_up() && cells.rows.len() > 2;
    let is_clear = candidates.readable_grids().count() == 1 || has_numbered_columns;
    (!candidates.evidence.has_headings() && has_corner && is_clear).then_some(Grid(Labels::Both))
}

/// Rows repeat once columns such as `note` or `time` are left aside.
fn repeats_beside_remarks(candidates: &Candidates) -> Option<Reading> {
    let evidence = candidates.evidence;
    let is_a_remark = |column: &&Column| {
        let heading = evidence.heading(column.index);
        column.index > 0 && heading.len() > 1 && names::suggests_identifiers(heading)
    };
    let (remarks, others): (Vec<_>, Vec<_>) = evidence.variables().iter().partition(is_a_remark);
    let has_remarks = !remarks.is_empty() && others.len() > 1;
    (has_remarks && repeat_like_samples(evidence.body.height(), Outcomes(others).distinct())).then_some(Samples)
}

/// The last column has a heading such as `size` and large numbers, and the other columns are unlike those of a grid.
fn headed_counts(candidates: &Candidates) -> Option<Reading> {
    let (counts, outcomes) = list_with_counts_last(candidates)?;
    let has_no_rival = is_beyond_chance(&outcomes)
        || outcomes.are_like_a_product() && !candidates.is_readable(Labels::Both)
        || !candidates.has_readable_grid()
        || outcomes.width() == 1 && outcomes.has_words();
    let applies = last_heading_suggests_counts(candidates) && has_no_rival && counts.cells.is_like_counts();
    applies.then_some(List(counts.index))
}

/// The last column holds counts, and words or negative symbols before it rule a grid out.
fn counts_beside_words(candidates: &Candidates) -> Option<Reading> {
    let (evidence, (counts, outcomes)) = (candidates.evidence, list_with_counts_last(candidates)?);
    let applies = if evidence.has_headings() {
        are_pairs_of_words(candidates, &outcomes) && counts.fractions == 0 && counts.largest > 1.0
    } else {
        let has_words = outcomes.has_column_of_words() && !evidence.cells.has_long_title;
        let are_counts =
            evidence.first_row == FirstRow::Data && counts.cells.is_like_counts() && !evidence.body.is_like_samples();
        let is_a_product = is_beyond_chance(&outcomes) && (has_words || !evidence.body.may_be_samples());
        !candidates.has_readable_grid() && (is_a_product || has_words && are_counts)
    };
    applies.then_some(List(counts.index))
}

/// The first column numbers or names the rows, and the other columns repeat.
fn numbered_samples(candidates: &Candidates) -> Option<Reading> {
    let (cells, side) = (candidates.evidence.cells, &candidates.evidence.columns[0]);
    let (body, corner, is_long) = (cells.without(1, 1), cells.at(0, 0), side.height() >= LONG);
    let are_variables = names::are_like_variables(body.row(0).texts());
    let is_an_index = names::suggests_identifiers(corner)
        || side.numbers_the_rows() && (are_variables || side.height() > MAX_NUMBERED_ROWS)
        || corner.is_empty() && side.words == 0 && is_long;
    let is_headed = has_plain_columns(candidates) && (body.row(0).has_words() || is_long);
    (is_headed && is_an_index && side.is_distinct() && body.is_like_samples()).then_some(Samples)
}

/// The first column labels the rows, and the other columns hold numbers that do not repeat as samples would.
fn crosstab(candidates: &Candidates) -> Option<Reading> {
    let (cells, side) = (candidates.evidence.cells, &candidates.evidence.columns[0]);
    let (body, height, is_numbered) = (cells.without(1, 1), side.height(), side.numbers_the_rows());
    if !has_plain_columns(candidates) || !candidates.is_readable(Labels::Both) || body.is_like_samples() {
        return None;
    }
    let are_variables = names::are_like_variables(body.row(0).texts());
    let are_identifiers = names::suggests_identifiers(cells.at(0, 0));
    let applies = if has_row_labels(candidates) {
        let are_few_samples = height > 3 && !body.has_fractions() && (are_identifiers || are_variables && is_numbered);
        let is_a_long_index = body.row(0).has_words() && is_numbered && height >= LONG.max(4 * body.width());
        !are_few_samples && !is_a_long_index
    } else {
        let has_weights = body.width() > 1 && (body.is_like_counts() || body.has_fractions());
        is_numbered && height <= MAX_NUMBERED_ROWS && has_weights && !are_variables && !are_identifiers
    };
    applies.then_some(Grid(Labels::Both))
}

/// The rows repeat, or hold words, or hold whole numbers under names such as `x,y`. The headings may be a comment or a
/// caption.
fn headed_samples(candidates: &Candidates) -> Option<Reading> {
    let (cells, body) = (candidates.evidence.cells, &candidates.evidence.body);
    if !candidates.evidence.has_headings() {
        return (cells.has_names_above() && weight_columns(candidates).is_empty() && body.is_like_samples())
            .then_some(Samples);
    } else if !has_plain_columns(candidates) || has_row_labels(candidates) {
        return None;
    }
    let (height, headings) = (body.height(), body.row(0));
    let are_variables = names::are_like_variables(headings.texts());
    let are_entries = headings.texts().all(|heading| names::encoder_of(heading).is_some());
    let are_symbols =
        !body.has_fractions() && (height >= MIN_SAMPLES || (are_entries || height > 2) && !body.is_like_counts());
    let applies = body.is_like_samples()
        || body.is_all_words()
        || are_variables && are_symbols
        || body.distinct_rows() < height && (are_variables || !candidates.has_readable_grid());
    applies.then_some(Samples)
}

/// The rows are hardly more than the columns. A few samples of many variables have that shape too, but only small
/// numbers.
fn small_grid(candidates: &Candidates) -> Option<Reading> {
    let body = &candidates.evidence.body;
    if !has_plain_columns(candidates) || has_row_labels(candidates) || names::are_like_variables(body.row(0).texts()) {
        return None;
    }
    let max_rows = match body.largest() {
        _ if body.is_like_counts() => body.width() + if body.distinct_rows() < body.height() { 0 } else { 2 },
        _ if body.has_fractions() => body.width(),
        ..=1.0 => body.width().min(3),
        _ => body.width().min(MIN_SAMPLES - 1),
    };
    (body.height() <= max_rows && !candidates.evidence.columns[0].numbers_the_rows()).then_some(Grid(Labels::Columns))
}

/// Many rows under headings hold numbers that are neither counts nor probabilities, and no column labels them.
fn measurements(candidates: &Candidates) -> Option<Reading> {
    let (evidence, side) = (candidates.evidence, &candidates.evidence.columns[0]);
    let has_index = names::is_index(evidence.heading(0)) && !evidence.heading(0).is_empty();
    let has_labels = candidates.fit(Grid(Labels::Both)).is_some() && side.fractions == 0 && !has_index;
    let is_only_sound_reading =
        candidates.those(|fit| fit == Fit::Sound).eq([Samples]) && weight_columns(candidates).is_empty();
    let has_measurements = evidence.body.kinds().any(CellKind::is_fraction) && evidence.body.sum() > MAX_ROUNDED_SUM;
    let is_long = side.height() >= if has_index { MIN_SAMPLES } else { LONG };
    (evidence.has_headings() && is_only_sound_reading && has_measurements && is_long && !has_labels).then_some(Samples)
}

#[cfg(test)]
mod tests {
    use super::super::cells::Cells;
    use super::super::evidence::Evidence;
    use super::*;
    use crate::table::ReadOptions;
    use crate::table::record::{Dialect, Record};

    #[test]
    fn each_guess_decides_its_example() {
        let (dialect, options) = (Dialect::default(), ReadOptions::default());
        for guess in &GUESSES {
            let rows = guess.example.split(' ').zip(1..).map(|(row, line)| Record::new(line, row.split(',')));
            let cells = Cells::new(rows.collect(), dialect.separator, &options).unwrap();
            let found = first(&Candidates::new(&Evidence::new(&cells, &dialect, &options)));
            assert_eq!(found.map(|(guess, _)| guess.name), Some(guess.name));
        }
    }
}
