//! The output of `rates` over several points: a line for each point, and a column for each scheme or converse.
//!
//! People also get the best scheme and the gap at each point. Unless they chose the rows, their columns are only those
//! of the four classical bounds and of their own schemes.

use itertools::Itertools;

use super::names::classical_ids;
use super::summary::{MAX_NAMED, Summary, some_names};
use super::{at_most, in_q_ary_digits, is_overview, json_at_point, leak, reason_lines, width_notice};
use crate::base::option::option;
use crate::bounds::{Rate, Status, ranked};
use crate::output::report::stream::{Line, PointJson, SweepLayout};
use crate::output::report::{Datum, Sheet, Style};
use crate::study::Heading;
use crate::study::answer::{AtPoint, RateTable};

/// With more rows than this as columns, a table has fewer digits and no q-ary digits.
const MAX_WIDE_COLUMNS: usize = 5;

/// The columns of a sweep's table.
pub struct RatesLayout {
    style: Style,
    is_overview: bool,
    /// The rows that get columns.
    columns: Vec<Column>,
    has_q_ary_digits: bool,
    /// Whether there are several schemes, so that the best one is worth naming.
    has_best: bool,
}

struct Column {
    /// The row's position in a [`RateTable`].
    row: usize,
    id: String,
    has_leak: bool,
}

/// Something that a note below the table must explain.
pub enum RatesNote {
    /// A value is marked as having this status.
    Mark(Status),
    /// A scheme was skipped that could beat the one that is named as the best.
    UncertainBest,
    Skipped {
        id: String,
        reason: String,
    },
    WideEnclosure {
        id: String,
        notice: String,
    },
}

/// The mark after a value that is neither an achievable rate nor a valid bound.
fn mark(status: Status) -> Option<&'static str> {
    match status {
        Status::Achievable | Status::Valid => None,
        Status::Undecodable => Some("(x)"),
        Status::Unproven => Some("(?)"),
        Status::Skipped => Some("(s)"),
        Status::Inapplicable => Some("(i)"),
    }
}

impl RatesLayout {
    /// A row's sum rate with the mark of its status, or the status alone if there is no sum.
    fn marked_sum(&self, rate: &Rate) -> Datum {
        match (at_most(rate.sum.as_ref(), rate.is_upper_bound(), self.style), mark(rate.status)) {
            (Datum::Empty, _) => Datum::text(rate.status),
            (sum, None) => sum,
            (sum, Some(mark)) => Datum::Number(format!("{} {mark}", sum.plain())),
        }
    }

    /// The cells `best`, `its rate`, `converse` and `gap`. Outside the overview the two in the middle stay empty,
    /// since they repeat other columns.
    fn summary_cells(&self, table: &RateTable, heading: &Heading, notes: &mut Vec<RatesNote>) -> [Datum; 4] {
        let rates = ranked(table.rows.clone());
        let summary = Summary::of(&rates, heading);
        let mut best_id = Datum::Empty;
        if let Some(best) = &summary.best
            && self.has_best
        {
            best_id = Datum::text(&best.ids[0]);
            if rates.iter().any(|rate| !rate.is_converse && summary.could_be_better(rate)) {
                best_id = Datum::text(format!("{} (+)", best.ids[0]));
                notes.push(RatesNote::UncertainBest);
            }
        }
        let gap = at_most(summary.gap.as_ref(), summary.is_upper_bound(), self.style);
        if !self.is_overview {
            return [best_id, Datum::Empty, Datum::Empty, gap];
        }
        let sum = at_most(summary.best.as_ref().map(|best| &best.sum), summary.is_upper_bound(), self.style);
        [best_id, sum, self.style.number(summary.bound.as_ref().map(|bound| &bound.sum)), gap]
    }

    /// The notes on skipped rows. The overview has one line for them all, unless the run explains its work.
    fn notes_on_skipped(&self, notes: &[RatesNote], heading: &Heading) -> Vec<String> {
        let skipped = notes.iter().filter_map(|note| match note {
            RatesNote::Skipped { id, reason } => Some((id.as_str(), reason.as_str())),
            _ => None,
        });
        let (skipped, run) = (skipped.collect_vec(), &heading.study.run);
        if skipped.is_empty() || !self.is_overview || run.explains() {
            return reason_lines(&skipped);
        }
        let ids = some_names(&skipped.iter().map(|(id, _)| *id).collect_vec(), MAX_NAMED);
        vec![run.spell(&format!("Skipped at some points: {ids} ({}).", option("explain")))]
    }
}

impl SweepLayout for RatesLayout {
    type Results = RateTable;
    type Note = RatesNote;

    fn json(point: &AtPoint<RateTable>, heading: &Heading, style: Style) -> PointJson {
        json_at_point(point, heading, style)
    }

    fn new(table: &RateTable, heading: &Heading, style: Style) -> Self {
        let is_overview = is_overview(table, style);
        let has_a_column =
            |id: &str| !is_overview || classical_ids(heading).contains(&id) || heading.study.has_own_scheme(id);
        let rows = table.rows.iter().enumerate().filter(|(_, rate)| has_a_column(&rate.id));
        let column = |(row, rate): (usize, &Rate)| Column {
            row,
            id: rate.id.clone(),
            has_leak: table.has_leaks && !rate.is_converse,
        };
        let columns = rows.map(column).collect_vec();
        let is_crowded = is_overview || columns.len() > MAX_WIDE_COLUMNS;
        Self {
            style: if is_crowded { style.brief() } else { style },
            is_overview,
            columns,
            has_q_ary_digits: !is_crowded && !style.is_csv(),
            has_best: table.rows.iter().filter(|rate| !rate.is_converse).count() > 1,
        }
    }

    fn line(&self, point: &AtPoint<RateTable>, heading: &Heading) -> Line<RatesNote> {
        let (table, style) = (&point.results, self.style);
        let (mut cells, mut notes) = (heading.place(&point.point, style), Vec::new());
        for column in &self.columns {
            let rate = &table.rows[column.row];
            if style.is_csv() {
                cells.extend([style.number(rate.sum.as_ref()), Datum::text(rate.status)]);
            } else {
                cells.push(self.marked_sum(rate));
            }
            if self.has_q_ary_digits {
                cells.push(in_q_ary_digits(rate, point, style));
            }
            if column.has_leak {
                cells.push(leak(rate, table, style));
            }
        }
        if style.is_csv() {
            return Line { cells, notes };
        }
        cells.extend(self.summary_cells(table, heading, &mut notes));
        for rate in self.columns.iter().map(|column| &table.rows[column.row]) {
            if rate.sum.is_some() && mark(rate.status).is_some() {
                notes.push(RatesNote::Mark(rate.status));
            }
            if rate.status != Status::Skipped
                && let Some(notice) = width_notice(rate, heading)
            {
                notes.push(RatesNote::WideEnclosure { id: rate.id.clone(), notice });
            }
        }
        for rate in table.rows.iter().filter(|rate| rate.status == Status::Skipped) {
            notes.push(RatesNote::Skipped { id: rate.id.clone(), reason: rate.reason.clone().unwrap_or_default() });
        }
        Line { cells, notes }
    }

    fn is_same_note(x: &RatesNote, y: &RatesNote) -> bool {
        match (x, y) {
            (RatesNote::Mark(x), RatesNote::Mark(y)) => x == y,
            (RatesNote::UncertainBest, RatesNote::UncertainBest) => true,
            (RatesNote::Skipped { id: x, .. }, RatesNote::Skipped { id: y, .. }) => x == y,
            (RatesNote::WideEnclosure { id: x, .. }, RatesNote::WideEnclosure { id: y, .. }) => x == y,
            _ => false,
        }
    }

    fn sheet(&self, rows: Vec<Vec<Datum>>, notes: &[RatesNote], heading: &Heading) -> Sheet {
        let mut sheet = Sheet { rows, ..heading.sheet(heading.varying()) };
        for Column { id, has_leak, .. } in &self.columns {
            sheet.columns.push(id.clone());
            if self.style.is_csv() {
                sheet.columns.push(format!("{id}-status"));
            }
            if self.has_q_ary_digits {
                sheet.columns.push(format!("{id} q-ary"));
            }
            if *has_leak {
                sheet.columns.push(format!("{id}-leak"));
            }
        }
        if self.style.is_csv() {
            return heading.finished(sheet, self.style);
        }
        sheet.columns.extend(["best", "its rate", "converse", "gap"].map(str::to_owned));
        let has_leaks = self.columns.iter().any(|column| column.has_leak);
        sheet.notes.push(format!("Each value is a sum rate{}.", if has_leaks { ", or a leak" } else { "" }));
        let scope = if self.is_overview { "" } else { " of these" };
        if sheet.rows.iter().any(|row| !matches!(row.last(), Some(Datum::Empty))) {
            sheet.notes.push(format!("The gap is between the best scheme and the best converse{scope}."));
        }
        for note in notes {
            match note {
                RatesNote::Mark(status) => sheet.notes.push(format!("{} {status}", mark(*status).unwrap_or_default())),
                RatesNote::UncertainBest => {
                    sheet.notes.push("(+) a scheme that is too large to compute could be better".to_owned())
                }
                RatesNote::WideEnclosure { notice, .. } => sheet.notes.push(format!("At one point, {notice}")),
                RatesNote::Skipped { .. } => {}
            }
        }
        sheet.notes.extend(self.notes_on_skipped(notes, heading));
        sheet.notes.extend(heading.caution_on_samples().map(|caution| format!("Caution: {caution}")));
        if self.is_overview {
            let note = heading.study.run.spell(&format!("{} gives every scheme and converse a column.", option("all")));
            sheet.add_note_for_the_author(note, self.style);
        }
        heading.finished(sheet, self.style)
    }
}
