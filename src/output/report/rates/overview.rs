//! The default table of `rates` at one point: the rows that matter, on one screen.
//!
//! It shows the user's schemes, the paper's schemes that work here, any other scheme that beats Slepian–Wolf, the
//! classical converses and the strongest one. A note counts the rows that are left out. A best scheme and a best
//! converse are always among the rows shown.

use std::cmp::Ordering;

use itertools::Itertools;

use super::names::{Purpose, RowName, classical_ids};
use super::{OnePoint, gain, in_q_ary_digits, leak, sum_or_bounds};
use crate::base::option::option;
use crate::bounds::{Rate, Status};
use crate::exact::Real;
use crate::output::report::{Datum, Sheet};

/// The converse of Orlitsky and Roche, which is shown because it holds where that of Han and Kobayashi does not.
const GRAPH_CONVERSE: &str = "graph";

/// Why the overview leaves a row out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Omission {
    Undecodable,
    Inapplicable,
    /// It was constructed for A'B, the receiver wants another function, and a general scheme is as good.
    BuiltForTheProduct,
    /// A scheme that is shown has the same sum rate.
    Repeat,
    /// It is not the paper's, and is a scheme that does not beat Slepian–Wolf or a converse that is not the strongest.
    Weak,
    /// It is too large. The summary names such rows.
    Skipped,
}

impl Omission {
    fn in_words(self) -> &'static str {
        match self {
            Self::Undecodable => "undecodable",
            Self::Inapplicable => "inapplicable",
            Self::BuiltForTheProduct => "built for A'B",
            Self::Repeat => "repeated",
            Self::Weak => "weaker",
            Self::Skipped => "skipped",
        }
    }
}

/// Whether a scheme's sum rate is, or within its enclosure could be, below `rival`. It is if there is no rival.
fn may_beat(rate: &Rate, rival: Option<&Real>) -> bool {
    let order = rate.sum.as_ref().zip(rival).and_then(|(sum, rival)| sum.compare(rival));
    order.is_none_or(Ordering::is_lt)
}

fn has_equal_sum(x: &Rate, y: &Rate) -> bool {
    let order = x.sum.as_ref().zip(y.sum.as_ref()).and_then(|(x, y)| x.compare(y));
    order == Some(Ordering::Equal)
}

impl OnePoint<'_> {
    /// The table with a name and a place in the paper for each row, the schemes above the converses.
    pub(super) fn overview(&self) -> Sheet {
        let omissions = self.omissions();
        let shown = self.rates.iter().zip(&omissions).filter(|(_, omission)| omission.is_none());
        let shown = shown.map(|(rate, _)| rate).collect_vec();

        let mut sheet = self.heading.sheet(["scheme", "name", "in paper", "R1 + R2", "q-ary", "gain", "leak"]);
        let (converses, schemes): (Vec<&Rate>, Vec<_>) = shown.iter().partition(|rate| rate.is_converse);
        sheet.rows.extend(schemes.iter().map(|rate| self.overview_row(rate)));
        if !converses.is_empty() {
            sheet.add_rule();
            sheet.rows.push(["converse", "", "", "at least", "", "", ""].map(Datum::text).into());
            sheet.rows.extend(converses.iter().map(|rate| self.overview_row(rate)));
        }

        if self.point.results.baseline.is_some() {
            sheet.notes.push("The gain is the Slepian–Wolf sum rate divided by the scheme's.".to_owned());
        }
        if shown.iter().any(|rate| rate.status == Status::Unproven && rate.reason.is_none()) {
            sheet
                .notes
                .push("An unproven rate is stated for a scheme, but does not follow from its stages.".to_owned());
        }
        sheet.notes.extend(self.notes_on_missing_classics(&omissions));
        if let Some(note) = self.note_on_omissions(&omissions) {
            sheet.add_note_for_the_author(note, self.style);
        }
        // One note stands for the reasons of all upper bounds, unless the run explains its work.
        let run = &self.heading.study.run;
        let explained = shown.iter().copied().filter(|rate| run.explains() || !rate.is_upper_bound()).collect_vec();
        if explained.len() < shown.len() {
            sheet.notes.push("A rate after <= is achievable; the exact rate is too large to compute.".to_owned());
        }
        self.add_closing_notes(&mut sheet, &shown, &explained);
        sheet
    }

    /// A row's status is shown in the place of its gain, unless the row is an achievable rate or a valid bound.
    fn overview_row(&self, rate: &Rate) -> Vec<Datum> {
        let (table, name) = (&self.point.results, RowName::of(&rate.id, self.heading));
        // A further column takes the room of some digits. The summary still has them all.
        let style = if self.point.to_digits.is_some() || table.has_leaks { self.style.brief() } else { self.style };
        let is_established = matches!(rate.status, Status::Achievable | Status::Valid);
        vec![
            Datum::text(&rate.id),
            Datum::text(name.name),
            Datum::text(name.place.unwrap_or("no")),
            sum_or_bounds(rate, style),
            in_q_ary_digits(rate, self.point, style),
            if is_established { gain(rate, table, style) } else { Datum::text(rate.status) },
            leak(rate, table, style),
        ]
    }

    /// For each of the ranked rows, why it is left out, if it is.
    fn omissions(&self) -> Vec<Option<Omission>> {
        let mut omissions = self.rates.iter().map(|rate| self.omission(rate)).collect_vec();
        // Schemes with the same rate may differ in their leaks.
        if self.point.results.has_leaks {
            return omissions;
        }
        for (index, rate) in self.rates.iter().enumerate() {
            if omissions[index].is_some() || rate.is_converse || self.is_asked_for(rate) || self.is_classical(rate) {
                continue;
            }
            let stands_for_it = |(other_index, other): (usize, &Rate)| {
                let has_priority = other_index < index || self.is_classical(other);
                has_priority
                    && omissions[other_index].is_none()
                    && other.status == rate.status
                    && has_equal_sum(rate, other)
            };
            if self.rates.iter().enumerate().any(stands_for_it) {
                omissions[index] = Some(Omission::Repeat);
            }
        }
        omissions
    }

    /// Why a row is left out, apart from repeating another.
    fn omission(&self, rate: &Rate) -> Option<Omission> {
        if self.is_asked_for(rate) {
            return None;
        }
        match rate.status {
            Status::Skipped if self.heading.study.run.explains() => return None,
            Status::Skipped => return Some(Omission::Skipped),
            Status::Undecodable => return Some(Omission::Undecodable),
            Status::Inapplicable => return Some(Omission::Inapplicable),
            _ => {}
        }
        let name = RowName::of(&rate.id, self.heading);
        if name.purpose == Purpose::Product && !self.heading.wants_the_product() {
            let is_best = rate.status == Status::Achievable && may_beat(rate, self.best_general_sum());
            return if is_best { None } else { Some(Omission::BuiltForTheProduct) };
        }
        if name.place.is_some() || self.is_classical(rate) {
            return None;
        }
        let is_strong = if rate.is_converse {
            let strongest = self.rates.iter().find(|other| other.status == Status::Valid);
            rate.id == GRAPH_CONVERSE || strongest.is_some_and(|strongest| strongest.id == rate.id)
        } else {
            may_beat(rate, self.point.results.baseline.as_ref())
        };
        if is_strong { None } else { Some(Omission::Weak) }
    }

    /// Whether the row is the user's own scheme, or one whose failure the user asked to see.
    fn is_asked_for(&self, rate: &Rate) -> bool {
        self.heading.study.has_own_scheme(&rate.id)
            || self.point.results.confusions.iter().any(|(id, _)| *id == rate.id)
    }

    fn is_classical(&self, rate: &Rate) -> bool {
        classical_ids(self.heading).contains(&rate.id.as_str())
    }

    /// The least sum rate of the achievable schemes that serve any function.
    fn best_general_sum(&self) -> Option<&Real> {
        let is_general = |rate: &Rate| RowName::of(&rate.id, self.heading).purpose == Purpose::AnyFunction;
        self.rates.iter().find(|rate| rate.status == Status::Achievable && is_general(rate))?.sum.as_ref()
    }

    /// A reader looks for the four classical bounds, and so is told by name of each that fails on this source.
    fn notes_on_missing_classics(&self, omissions: &[Option<Omission>]) -> Vec<String> {
        let note = |(rate, omission): (&Rate, &Option<Omission>)| {
            let failure = match omission.as_ref()? {
                Omission::Undecodable => "cannot give D here",
                Omission::Inapplicable if rate.is_converse => "is no bound here, since its condition fails",
                _ => return None,
            };
            Some(format!("{} ({}) {failure}.", RowName::of(&rate.id, self.heading).name, rate.id))
        };
        self.rates.iter().zip(omissions).filter(|(rate, _)| self.is_classical(rate)).filter_map(note).collect()
    }

    /// Counts the rows that are left out, by their reasons.
    fn note_on_omissions(&self, omissions: &[Option<Omission>]) -> Option<String> {
        let reasons = omissions.iter().flatten().filter(|omission| **omission != Omission::Skipped).sorted();
        let counts =
            reasons.dedup_with_count().map(|(count, reason)| format!("{count} {}", reason.in_words())).join(", ");
        if counts.is_empty() {
            return None;
        }
        Some(self.heading.study.run.spell(&format!("{} adds {counts}.", option("all"))))
    }
}
