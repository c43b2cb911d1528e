//! Which scheme is best at a point, by exact comparison, and the colours and the legend that say so.

use std::cmp::{Ordering, Reverse};
use std::collections::HashMap;

use itertools::Itertools;

use super::curves::Curve;
use super::pen::{Colour, WHITE};
use super::{Caption, Chart, Swatch};
use crate::bounds::scheme::{Rate, Status};
use crate::exact::Real;

/// A tie gets a colour of its own only if it is among the largest areas.
const MOST_AREAS: usize = 8;
/// The schemes that an entry of the legend names.
const MOST_NAMED: usize = 4;
const OTHER_TIES: Colour = Colour([0x88; 3]);
const NO_SCHEME: Colour = Colour([0xe4; 3]);
/// How far a colour fades where a skipped scheme may be better.
const FADING: f64 = 0.6;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Winners {
    /// The achievable schemes with the least sum rate. They are exactly equal.
    pub best: Vec<String>,
    /// Those whose enclosures overlap theirs.
    pub rivals: Vec<String>,
    /// Those that were not computed, and whose bounds do not rule them out.
    pub skipped: Vec<String>,
}

impl Winners {
    /// With the least sum rate.
    pub fn of(rows: &[Rate]) -> (Self, Option<&Real>) {
        let achievable = rows.iter().filter(|rate| rate.status == Status::Achievable);
        let mut sums = achievable.filter_map(|rate| Some((rate.id.clone(), rate.sum.as_ref()?))).collect_vec();
        // Floats only choose where to start, which spares proving ties between schemes that lose.
        let start = sums.iter().position_min_by(|x, y| x.1.approximate().total_cmp(&y.1.approximate()));
        let (mut leader, mut winners) = (start, Self::default());
        let mut orders = Vec::new();
        while let Some(index) = leader {
            let order = |other: usize| {
                if other == index { Some(Ordering::Equal) } else { sums[other].1.compare(sums[index].1) }
            };
            orders = (0..sums.len()).map(order).collect();
            let Some(better) = orders.iter().position(|order| *order == Some(Ordering::Less)) else { break };
            leader = Some(better);
        }
        let least = leader.map(|index| sums[index].1);
        for ((id, _), order) in sums.drain(..).zip(orders) {
            match order {
                Some(Ordering::Equal) => winners.best.push(id),
                None => winners.rivals.push(id),
                Some(_) => {}
            }
        }
        for rate in rows.iter().filter(|rate| rate.status == Status::Skipped && !rate.is_converse) {
            let order =
                rate.enclosure.as_ref().or(rate.sum.as_ref()).zip(least).and_then(|(own, least)| own.compare(least));
            if order != Some(Ordering::Greater) {
                winners.skipped.push(rate.id.clone());
            }
        }
        (winners, least)
    }

    fn caption(&self, schemes: &[Curve]) -> Caption {
        let name = |id: &String| {
            schemes.iter().find(|own| own.name() == id).map_or_else(|| Caption::plain(id), Curve::caption)
        };
        let names = |ids: &[String], separator: &str| match ids.len() {
            ..=MOST_NAMED => Caption::list(ids.iter().map(name), separator),
            count => {
                Caption::list(ids[..2].iter().map(name), separator).then(&format!("{separator}{} more", count - 2))
            }
        };
        match &self.rivals[..] {
            _ if self.best.is_empty() => Caption::plain("no scheme is achievable"),
            [] => names(&self.best, " = "),
            rivals => names(&self.best, " = ").then(" or ").and(&names(rivals, " or ")).then(" (too close to tell)"),
        }
    }
}

/// Gives each outcome its colour, and the chart its legend. The largest area comes first.
pub fn colour<'a>(
    chart: &mut Chart,
    cells: impl Iterator<Item = &'a Winners> + Clone,
    schemes: &[Curve],
) -> HashMap<&'a Winners, Colour> {
    let settled = |winners: &Winners| Winners { skipped: Vec::new(), ..winners.clone() };
    let (sizes, outcomes) = (cells.clone().map(settled).counts(), cells.unique().collect_vec());
    let areas = outcomes.iter().map(|winners| settled(winners)).unique().sorted_by_key(|area| Reverse(sizes[area]));
    let chosen = schemes.iter().flat_map(|scheme| scheme.pen.colours.first()).collect_vec();
    let mut fresh = (0..).map(Colour::of_area).filter(|colour| !chosen.contains(&colour));
    let (mut colours, mut entries) = (HashMap::new(), Vec::new());
    for (rank, area) in areas.enumerate() {
        let is_alone = area.best.len() == 1 && area.rivals.is_empty();
        let own = schemes.iter().find(|scheme| is_alone && scheme.name() == area.best[0]);
        let (colour, caption) = match own.and_then(|scheme| scheme.pen.colours.first()) {
            Some(colour) => (*colour, area.caption(schemes)),
            None if area.best.is_empty() => (NO_SCHEME, area.caption(schemes)),
            None if is_alone || rank < MOST_AREAS => (fresh.next().unwrap_or(OTHER_TIES), area.caption(schemes)),
            None => (OTHER_TIES, Caption::plain("other ties, or too close to tell")),
        };
        for &winners in
            outcomes.iter().filter(|winners| settled(winners) == area).sorted_by_key(|own| own.skipped.len())
        {
            let entry = match winners.skipped.is_empty() {
                true => (colour, caption.clone()),
                false if area.best.is_empty() => (colour.towards(WHITE, FADING), Caption::plain("skipped")),
                false => (colour.towards(WHITE, FADING), caption.clone().then(", unless a skipped scheme is better")),
            };
            colours.insert(winners, entry.0);
            entries.push(entry);
        }
    }
    let entries = entries.into_iter().unique_by(|(colour, caption)| (*colour, caption.text.clone()));
    chart.legend.extend(entries.map(|(colour, caption)| (caption, Swatch { pen: None, fill: Some(colour) })));
    colours
}
