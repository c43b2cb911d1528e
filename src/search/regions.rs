//! The rate region, and tracing its border by searches.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::Signed;

use crate::base::error::{Error, Result};
use crate::base::run::cancelled;
use crate::bounds::scheme::{Rate, Region, Weighting};
use crate::exact::{fraction, show_rational, simplest_between};
use crate::search::{Search, Searched};
use crate::study::answer::{AtPoint, Rows, Swept, cause_of_nothing, is_local};
use crate::study::{Case, Heading, Sweep};

/// The searches that trace a border, and the part of a search's budget that each gets.
const MOST_SEARCHES: usize = 9;
const SHARE_OF_THE_BUDGET: f64 = 0.25;

/// The inner and the outer region, with the rows that they are made of.
#[derive(Clone)]
#[non_exhaustive]
pub struct Regions {
    /// The corners.
    pub region: Region,
    /// The rows that were asked for, and then the schemes that searches found.
    pub rows: Vec<Rate>,
    pub(crate) unfinished: Vec<Error>,
    pub(crate) heading: Heading,
}

impl Sweep {
    /// The regions at the sweep's one point. With a `search`, its seed starts searches at several weights, whose
    /// schemes join the inner region.
    pub fn region(&self, rows: &Rows, search: Option<&Search>) -> Result<Regions> {
        let (run, ids) = (&self.study.run, self.study.chosen_ids(&rows.only)?);
        let (search_seconds, row_seconds) = run.search_budgets();
        let sweep = if search.is_some() { self.with_seconds(row_seconds) } else { self.for_rows(&rows.only) };
        let (case, heading) = run.wait_for(move || {
            let case = sweep.only_case("region")?;
            Heading::new(&case, &sweep.grid).map(|heading| (case, heading))
        })?;
        let (chosen, search, source) = (ids.clone(), search.cloned(), heading.clone());
        let (mut rates, ending) = run.collect(move |hand_in| {
            let mut rates = Vec::new();
            let steps = case.run().steps(if search.is_some() { 2 } else { 1 });
            let row_steps = case.run().steps(chosen.len());
            for id in &chosen {
                let rate = case.rate_around(id, &[fraction(1, 1), fraction(1, 1)])?;
                hand_in(rate.clone());
                rates.push(rate);
                row_steps.advance()?;
            }
            drop(row_steps);
            steps.advance()?;
            let Some(search) = search else { return Ok(()) };
            let seconds = SHARE_OF_THE_BUDGET * search_seconds;
            trace(&case, rates, |weights| search.with_weights(weights).run(&case, &source, seconds, &|_| {}), hand_in)
        });
        let unfinished = ending.err().into_iter().collect_vec();
        if rates.is_empty() || !unfinished.is_empty() && !run.is_cancelled() {
            return Err(cause_of_nothing(unfinished));
        }
        for id in ids.iter().skip(rates.len()) {
            rates.push(self.study.row(id)?.skipped(Some(cancelled().reason())));
        }
        Ok(Regions { region: run.on_threads(|| Region::of(&rates)), rows: rates, unfinished, heading })
    }

    /// Like [`Self::region`], at each point of the sweep's lists.
    pub fn regions(&self, rows: &Rows, search: Option<&Search>) -> Result<Swept<Regions>> {
        if let Some(range) = self.grid.intervals().next() {
            let name = &range.name;
            return Err(Error::input(format!("region takes one value of {name} or a list, and not a range"))
                .help(format!("give a few values, as in {name}=1/10,1/4")));
        }
        let (given, mut points, mut unfinished) = (self.grid.points(), Vec::new(), Vec::new());
        let steps = self.study.run.steps(given.len());
        for given in given {
            let mut one = self.clone();
            for (values, (_, value)) in one.grid.values.iter_mut().zip(&given) {
                (values.text, values.points) = (show_rational(value), vec![value.clone()]);
            }
            match one.region(rows, search) {
                Ok(results) => {
                    points.push(AtPoint { point: results.heading.parameters.clone(), results, to_digits: None, given });
                }
                Err(error) if is_local(&error) || self.study.run.is_cancelled() => {
                    unfinished.push(self.placed(error, &given));
                }
                Err(error) => return Err(self.placed(error, &given)),
            }
            if let Err(error) = steps.advance() {
                unfinished.push(error);
                break;
            }
        }
        let Some(first) = points.first() else { return Err(cause_of_nothing(unfinished)) };
        let heading = Heading { grid: self.grid.clone(), ..first.results.heading.clone() };
        Ok(Swept { points, unfinished, heading })
    }
}

/// Hands in the schemes that beat the built-in ones at some weights.
fn trace(
    case: &Case,
    mut rates: Vec<Rate>,
    search: impl Fn(Weighting) -> Result<Searched>,
    hand_in: &dyn Fn(Rate),
) -> Result<()> {
    let (mut tried, steps) = (Vec::new(), case.run().steps(MOST_SEARCHES));
    while tried.len() < MOST_SEARCHES
        && let Some(weights) = next_weights(&rates, &tried)
    {
        let best = search(weights.clone())?.schemes.remove(0);
        if !best.is_builtin {
            let rate = best.rate.with_id(format!("search {}:{}", weights[0], weights[1]));
            hand_in(rate.clone());
            rates.push(rate);
        }
        tried.push(weights);
        steps.advance()?;
    }
    Ok(())
}

/// Weights across the longest edge of the inner region that has not been tried: a corner below it would show there.
fn next_weights(rates: &[Rate], tried: &[Weighting]) -> Option<Weighting> {
    let corners = Region::of(rates).inner.into_iter().map(|corner| corner.rates.map(|rate| rate.rough()));
    let edges = corners
        .tuple_windows()
        .map(|([x1, y1], [x2, y2])| (y1 - y2, x2 - x1))
        .sorted_by(|a, b| b.0.hypot(b.1).total_cmp(&a.0.hypot(a.1)));
    let slopes = edges.filter_map(|(fall, run)| BigRational::from_float(fall / run)).filter(Signed::is_positive);
    let simple = slopes.map(|slope| simplest_between(&(&slope * fraction(98, 100)), &(&slope * fraction(102, 100))));
    let mut weights = simple
        .chain([(1, 1), (8, 1), (1, 8)].map(|(x, y)| fraction(x, y)))
        .map(|slope| [slope.numer(), slope.denom()].map(|n| n.clone().into()));
    weights.find(|weights| !tried.contains(weights))
}
