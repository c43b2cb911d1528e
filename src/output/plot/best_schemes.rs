//! Which schemes are best at a point of a map, by exact comparison, and the colours and the legend that show it.

use std::cmp::{Ordering, Reverse};
use std::collections::HashMap;

use itertools::Itertools;

use super::curves::Curve;
use super::pen::{Colour, WHITE};
use super::{Caption, Chart, Swatch};
use crate::bounds::{Rate, Status};
use crate::exact::Real;

/// A tie gets a colour of its own only if its area is among this many largest.
const MAX_COLOURED_TIES: usize = 8;
/// The number of schemes that one legend entry names in full.
const MAX_NAMED_SCHEMES: usize = 4;
const OTHER_TIES: Colour = Colour([0x88; 3]);
const NO_SCHEME: Colour = Colour([0xe4; 3]);
/// How far a colour fades where a skipped scheme may be better.
const FADING: f64 = 0.6;

/// The outcome of comparing the schemes at one point, by their ids.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct BestSchemes {
    /// The achievable schemes with the least sum rate. They are exactly equal.
    pub minimizers: Vec<String>,
    /// The achievable schemes whose enclosures overlap that of the least sum rate.
    pub rivals: Vec<String>,
    /// The schemes that were not computed, and whose bounds do not show them to be worse.
    pub skipped: Vec<String>,
}

impl BestSchemes {
    /// Compares the rows at one point. Returns the outcome, and the least achievable sum rate.
    pub fn of(rows: &[Rate]) -> (Self, Option<&Real>) {
        let achievable = rows.iter().filter(|rate| rate.status == Status::Achievable);
        let mut sums = achievable.filter_map(|rate| Some((rate.id.clone(), rate.sum.as_ref()?))).collect_vec();
        // Floats only choose where to start, which spares proving ties between schemes that lose.
        let start = sums.iter().position_min_by(|x, y| x.1.approximate().total_cmp(&y.1.approximate()));
        let (mut leader, mut outcome) = (start, Self::default());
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
                Some(Ordering::Equal) => outcome.minimizers.push(id),
                None => outcome.rivals.push(id),
                Some(_) => {}
            }
        }
        for rate in rows.iter().filter(|rate| rate.status == Status::Skipped && !rate.is_converse) {
            let order = rate
                .enclosure
                .as_ref()
                .or(rate.sum.as_ref())
                .zip(least)
                .and_then(|(bounds, least)| bounds.compare(least));
            if order != Some(Ordering::Greater) {
                outcome.skipped.push(rate.id.clone());
            }
        }
        (outcome, least)
    }

    /// The legend entry for this outcome.
    fn caption(&self, schemes: &[Curve]) -> Caption {
        let name = |id: &String| {
            schemes.iter().find(|scheme| scheme.name() == id).map_or_else(|| Caption::plain(id), Curve::caption)
        };
        let names = |ids: &[String], separator: &str| match ids.len() {
            ..=MAX_NAMED_SCHEMES => Caption::list(ids.iter().map(name), separator),
            count => {
                Caption::list(ids[..2].iter().map(name), separator).then(&format!("{separator}{} more", count - 2))
            }
        };
        match &self.rivals[..] {
            _ if self.minimizers.is_empty() => Caption::plain("no scheme is achievable"),
            [] => names(&self.minimizers, " = "),
            rivals => {
                names(&self.minimizers, " = ").then(" or ").and(&names(rivals, " or ")).then(" (too close to tell)")
            }
        }
    }
}

/// Gives each distinct outcome a colour, and adds the legend to the chart, with the largest area first.
pub fn assign_colours<'a>(
    chart: &mut Chart,
    tiles: impl Iterator<Item = &'a BestSchemes> + Clone,
    schemes: &[Curve],
) -> HashMap<&'a BestSchemes, Colour> {
    let without_skipped = |outcome: &BestSchemes| BestSchemes { skipped: Vec::new(), ..outcome.clone() };
    let (sizes, outcomes) = (tiles.clone().map(without_skipped).counts(), tiles.unique().collect_vec());
    let areas =
        outcomes.iter().map(|outcome| without_skipped(outcome)).unique().sorted_by_key(|area| Reverse(sizes[area]));
    let chosen = schemes.iter().flat_map(|scheme| scheme.pen.colours.first()).collect_vec();
    let mut unused_colours = (0..).map(Colour::of_area).filter(|colour| !chosen.contains(&colour));
    let (mut colours, mut entries) = (HashMap::new(), Vec::new());
    for (rank, area) in areas.enumerate() {
        let is_alone = area.minimizers.len() == 1 && area.rivals.is_empty();
        let sole_scheme = schemes.iter().find(|scheme| is_alone && scheme.name() == area.minimizers[0]);
        let (colour, caption) = match sole_scheme.and_then(|scheme| scheme.pen.colours.first()) {
            Some(colour) => (*colour, area.caption(schemes)),
            None if area.minimizers.is_empty() => (NO_SCHEME, area.caption(schemes)),
            None if is_alone || rank < MAX_COLOURED_TIES => {
                (unused_colours.next().unwrap_or(OTHER_TIES), area.caption(schemes))
            }
            None => (OTHER_TIES, Caption::plain("other ties, or too close to tell")),
        };
        for &outcome in outcomes
            .iter()
            .filter(|outcome| without_skipped(outcome) == area)
            .sorted_by_key(|outcome| outcome.skipped.len())
        {
            let entry = if outcome.skipped.is_empty() {
                (colour, caption.clone())
            } else if area.minimizers.is_empty() {
                (colour.towards(WHITE, FADING), Caption::plain("skipped"))
            } else {
                (colour.towards(WHITE, FADING), caption.clone().then(", unless a skipped scheme is better"))
            };
            colours.insert(outcome, entry.0);
            entries.push(entry);
        }
    }
    let entries = entries.into_iter().unique_by(|(colour, caption)| (*colour, caption.text.clone()));
    chart.legend.extend(entries.map(|(colour, caption)| (caption, Swatch { pen: None, fill: Some(colour) })));
    colours
}
