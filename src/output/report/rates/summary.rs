//! The last lines of `rates`: the best scheme, the best converse, the rows that were skipped, and the gap.

use itertools::Itertools;
use serde_json::{Value, json};

use super::names::classical_ids;
use crate::base::option::option;
use crate::bounds::{CONVERSES, Rate, Standing, Status};
use crate::exact::Real;
use crate::output::report::json::{self, extend};
use crate::output::report::{Format, Style};
use crate::study::{Heading, Point};

/// How many rows a line names, before it counts the others. The line on skipped rows has less room.
pub const MAX_NAMED: usize = 4;
const MAX_SKIPPED_NAMED: usize = 2;
/// A gap above this fraction of the best sum rate is wide enough to suggest a search.
const WIDE_GAP: f64 = 0.1;

/// What the rows at one point add up to.
pub struct Summary<'a> {
    rates: &'a [Rate],
    heading: &'a Heading,
    /// The achievable schemes with the least sum rate.
    pub best: Option<Standing>,
    /// The valid converses with the largest bound.
    pub bound: Option<Standing>,
    /// The difference between the two.
    pub gap: Option<Real>,
    /// If the gap is exactly zero, the argument of the converse that the best scheme meets.
    pub argument: Option<&'static str>,
}

/// A lower and an upper bound on the sum rate of a row that was too large to compute in full, if any are known.
pub fn known_bounds(rate: &Rate) -> Option<(f64, f64)> {
    let enclosure = match &rate.enclosure {
        None if rate.status == Status::Skipped => &rate.sum,
        enclosure => enclosure,
    };
    let (lower, upper) = enclosure.as_ref()?.bounds()?;
    Some((lower.max(0.0), upper))
}

/// An upper bound on a positive value, with two digits. Rounding loses less than the 6% that is added.
fn rounded_up(value: f64) -> String {
    format!("{:.1e}", value * 1.06)
}

/// The first `max` of some ids, and the number of the others.
pub fn some_names(ids: &[&str], max: usize) -> String {
    if ids.len() <= max { ids.join(", ") } else { format!("{} and {} more", ids[..max].join(", "), ids.len() - max) }
}

impl<'a> Summary<'a> {
    /// `rates` must be ranked.
    pub fn of(rates: &'a [Rate], heading: &'a Heading) -> Self {
        let [best, bound] = [Status::Achievable, Status::Valid].map(|status| Standing::of(rates, status));
        let gap = best.as_ref().zip(bound.as_ref()).map(|(best, bound)| &best.sum - &bound.sum);
        let mut argument = None;
        if let Some(bound) = &bound
            && gap.as_ref().and_then(Real::is_zero) == Some(true)
        {
            let converse = CONVERSES.iter().find(|converse| bound.ids.iter().any(|id| id == converse.id));
            argument = converse
                .and_then(|converse| Some(converse.argument(rates.iter().find(|rate| rate.id == converse.id)?)));
        }
        Self { rates, heading, best, bound, gap, argument }
    }

    /// The entry of a point in the JSON field `best`.
    pub fn json(&self, point: &Point) -> Value {
        let mut fields = json!({
            "parameters": json::parameters(point),
            "schemes": self.best.as_ref().map(|best| &best.ids),
            "converses": self.bound.as_ref().map(|bound| &bound.ids),
            "gap": self.gap.as_ref().map(Real::to_f64),
            "optimal": self.argument.is_some(),
            "argument": self.argument,
        });
        if let Some(caution) = self.heading.caution_on_samples() {
            extend(&mut fields, json!({"optimal": false, "argument": null, "caution": caution}));
        }
        fields
    }

    /// Whether the best sum rate is only an upper bound on the rate of its scheme, as the gap then is too.
    pub fn is_upper_bound(&self) -> bool {
        let is_best = |rate: &&Rate| self.best.as_ref().is_some_and(|best| best.ids.contains(&rate.id));
        self.argument.is_none() && self.rates.iter().filter(is_best).any(Rate::is_upper_bound)
    }

    /// Whether a row is not the best of its kind, but is known only by bounds that leave room for it to be.
    pub fn could_be_better(&self, rate: &Rate) -> bool {
        let is_best = self.best.as_ref().is_some_and(|best| best.ids.contains(&rate.id));
        let is_uncertain = rate.status == Status::Skipped || rate.is_upper_bound() && !is_best;
        if !is_uncertain || self.argument.is_some() {
            return false;
        }
        let leader = if rate.is_converse { &self.bound } else { &self.best };
        match (known_bounds(rate), leader.as_ref().and_then(|leader| leader.sum.bounds())) {
            (Some((_, upper)), Some((leader_lower, _))) if rate.is_converse => upper > leader_lower,
            (Some((lower, _)), Some((_, leader_upper))) => lower < leader_upper,
            _ => true,
        }
    }

    /// The closing lines of a table that has the rows `shown`.
    pub fn lines(&self, shown: &[&Rate], style: Style) -> Vec<String> {
        let at_most = if self.is_upper_bound() { "at most " } else { "" };
        let lines = [
            ("Best scheme:", self.best.as_ref().map(|best| format!("{at_most}{}", self.leaders(best, shown, style)))),
            ("Best converse:", self.bound.as_ref().map(|bound| self.leaders(bound, shown, style))),
            ("Skipped:", self.skipped(shown, style)),
            ("Gap:", self.gap.as_ref().map(|gap| self.gap_in_words(gap, shown, style))),
            ("Caution:", self.heading.caution_on_samples()),
        ];
        lines.into_iter().filter_map(|(title, text)| Some(format!("{title:15}{}", text?))).collect()
    }

    fn amount(&self, value: &Real, style: Style) -> String {
        format!("{} {}", style.number(Some(value)).plain(), self.heading.unit().in_words())
    }

    /// The best sum rate of one kind, with those of its rows that are shown.
    fn leaders(&self, Standing { ids, rivals, sum }: &Standing, shown: &[&Rate], style: Style) -> String {
        let shown_among = |ids: &[String]| {
            some_names(
                &shown.iter().filter(|rate| ids.contains(&rate.id)).map(|rate| rate.id.as_str()).collect_vec(),
                MAX_NAMED,
            )
        };
        let (mut names, rivals) = (shown_among(ids), shown_among(rivals));
        if names.is_empty() {
            names.clone_from(&ids[0]);
        }
        if !rivals.is_empty() {
            names += &format!("; within its enclosure: {rivals}");
        }
        format!("{} ({names})", self.amount(sum, style))
    }

    /// One line on all rows whose exact rate was skipped. It names those that could change the result, if there are any.
    fn skipped(&self, shown: &[&Rate], style: Style) -> Option<String> {
        let skipped =
            self.rates.iter().filter(|rate| rate.status == Status::Skipped || self.could_be_better(rate)).collect_vec();
        if skipped.is_empty() {
            return None;
        }
        let mut contenders =
            skipped.iter().filter(|rate| self.could_be_better(rate)).map(|rate| rate.id.as_str()).collect_vec();
        contenders.sort_by_key(|id| !classical_ids(self.heading).contains(id));
        let verdict = if contenders.is_empty() {
            "none of those can be better".to_owned()
        } else {
            format!("{} could still be better", some_names(&contenders, MAX_SKIPPED_NAMED))
        };
        if skipped.iter().all(|rate| shown.iter().any(|other| other.id == rate.id)) {
            return Some(verdict);
        }
        let which = if contenders.is_empty() {
            some_names(&skipped.iter().map(|rate| rate.id.as_str()).collect_vec(), MAX_SKIPPED_NAMED)
        } else {
            format!("{} row{}", skipped.len(), if skipped.len() == 1 { "" } else { "s" })
        };
        let hint = if style.format == Format::Latex { String::new() } else { format!(" ({})", option("explain")) };
        Some(self.heading.study.run.spell(&format!("{which}; {verdict}{hint}")))
    }

    fn gap_in_words(&self, gap: &Real, shown: &[&Rate], style: Style) -> String {
        let can_be_trusted = self.heading.caution_on_samples().is_none();
        let is_overview = shown.len() < self.rates.len();
        match (self.argument, gap.bounds()) {
            (Some(argument), _) if can_be_trusted => format!("none: this sum rate is optimal, by {argument}"),
            (Some(_), _) => "none, on these samples only".to_owned(),
            (None, Some((lower, upper))) if lower <= 0.0 => {
                format!("at most {} {}", rounded_up(upper), self.heading.unit().in_words())
            }
            _ if self.is_upper_bound() => format!("at most {}", self.amount(gap, style)),
            _ if can_be_trusted && is_overview && style.format != Format::Latex && self.might_search_help(gap) => {
                format!("{}; `search` may find a better scheme", self.amount(gap, style))
            }
            _ => self.amount(gap, style),
        }
    }

    /// Whether the gap is wide, on a source that is small enough for the schemes to be computed. Only advice depends on
    /// this, so floats will do.
    fn might_search_help(&self, gap: &Real) -> bool {
        let is_too_large = self.rates.iter().any(|rate| rate.status == Status::Skipped && !rate.is_converse);
        !is_too_large && self.best.as_ref().is_some_and(|best| gap.to_f64() > WIDE_GAP * best.sum.to_f64())
    }
}
