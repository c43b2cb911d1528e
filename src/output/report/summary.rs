//! The last lines of `rates`: the best scheme, the best converse, and the gap.

use itertools::Itertools;
use serde_json::{Value, json};

use super::{Style, json};
use crate::bounds::scheme::{CONVERSES, Rate, Standing, Status};
use crate::exact::Real;
use crate::study::Point;

/// The rows that a line names.
const MOST_NAMED: usize = 4;

pub struct Summary<'a> {
    rates: &'a [Rate],
    best: Option<Standing>,
    bound: Option<Standing>,
    gap: Option<Real>,
    /// The exact argument that no scheme has a smaller sum rate than the best, if there is one.
    pub argument: Option<&'static str>,
}

/// The floats that the sum of a skipped row lies between.
pub fn limits(rate: &Rate) -> Option<(f64, f64)> {
    let sum = rate.enclosure.as_ref().or(rate.sum.as_ref()).filter(|_| rate.status == Status::Skipped);
    sum?.bounds().map(|(lower, upper)| (lower.max(0.0), upper))
}

/// Two digits of a number that is above a positive one.
fn rounded_up(value: f64) -> String {
    format!("{:.1e}", value * 1.06)
}

impl<'a> Summary<'a> {
    /// Of rows that are ranked.
    pub fn of(rates: &'a [Rate]) -> Self {
        let [best, bound] = [Status::Achievable, Status::Valid].map(|status| Standing::of(rates, status));
        let gap = best.as_ref().zip(bound.as_ref()).map(|(best, bound)| &best.sum - &bound.sum);
        let meeting = bound.as_ref().filter(|_| gap.as_ref().and_then(Real::is_zero) == Some(true));
        let converse = meeting.and_then(|bound| CONVERSES.iter().find(|own| bound.ids.iter().any(|id| id == own.id)));
        Self { rates, argument: converse.map(|converse| converse.argument()), best, bound, gap }
    }

    pub fn json(&self, point: &Point) -> Value {
        json!({
            "parameters": json::parameters(point),
            "schemes": self.best.as_ref().map(|best| &best.ids),
            "converses": self.bound.as_ref().map(|bound| &bound.ids),
            "gap": self.gap.as_ref().map(Real::to_f64),
            "optimal": self.argument.is_some(),
            "argument": self.argument,
        })
    }

    /// Whether a skipped scheme could beat the best, or a skipped converse the strongest.
    fn contenders(&self) -> Option<String> {
        let skipped = self.rates.iter().filter(|rate| rate.status == Status::Skipped).collect_vec();
        let may_win = |rate: &&&Rate| {
            let leader = if rate.is_converse { &self.bound } else { &self.best };
            let ends = limits(rate).zip(leader.as_ref().and_then(|leader| leader.sum.bounds()));
            ends.is_none_or(|(own, leader)| if rate.is_converse { own.1 > leader.0 } else { own.0 < leader.1 })
        };
        match skipped.iter().filter(may_win).map(|rate| &rate.id).join(", ") {
            _ if skipped.is_empty() || self.argument.is_some() => None,
            ids if ids.is_empty() => Some("none of those rows can be better".to_owned()),
            ids => Some(format!("{ids} could still be better")),
        }
    }

    pub fn lines(&self, unit: &str, style: Style) -> Vec<String> {
        let amount = |value: &Real| format!("{} {unit}", style.number(Some(value)).plain());
        let leaders = |Standing { ids, rivals, sum }: &Standing| {
            let mut names = ids.iter().take(MOST_NAMED).join(", ");
            if ids.len() > MOST_NAMED {
                names += &format!(" and {} more", ids.len() - MOST_NAMED);
            }
            if !rivals.is_empty() {
                names += &format!("; within its enclosure: {}", rivals.join(", "));
            }
            format!("{} ({names})", amount(sum))
        };
        let gap = |gap: &Real| match (self.argument, gap.bounds()) {
            (Some(argument), _) => format!("none: this sum rate is optimal, by {argument}"),
            (None, Some((low, high))) if low <= 0.0 => format!("at most {} {unit}", rounded_up(high)),
            _ => amount(gap),
        };
        let lines = [
            ("Best scheme:", self.best.as_ref().map(leaders)),
            ("Best converse:", self.bound.as_ref().map(leaders)),
            ("Skipped:", self.contenders()),
            ("Gap:", self.gap.as_ref().map(gap)),
        ];
        lines.into_iter().filter_map(|(title, text)| Some(format!("{title:15}{}", text?))).collect()
    }
}
