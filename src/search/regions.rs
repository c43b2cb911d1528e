//! The rate region of a study, and the searches that push out the boundary of its inner bound.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::Signed;

use crate::base::error::{Error, Result};
use crate::base::run::cancelled;
use crate::bounds::{Rate, Region, Weighting};
use crate::exact::{fraction, show_rational, simplest_between};
use crate::search::{Search, Searched};
use crate::study::answer::{AtPoint, Rows, Swept, cause_of_nothing, is_local};
use crate::study::{Case, Heading, Sweep};

/// How many searches trace one boundary, at most.
const MAX_SEARCHES: usize = 9;
/// The budget of each of them, as a fraction of that of a search on its own.
const BUDGET_FRACTION: f64 = 0.25;

/// The inner and the outer region, with the rows that they are made of.
#[derive(Clone)]
#[non_exhaustive]
pub struct Regions {
    /// The corners.
    pub region: Region,
    /// The rows that were asked for, and then the schemes that searches found.
    pub rows: Vec<Rate>,
    /// Why the work ended early, if it did.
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
        let (mut rates, ending) = run.collect({
            let (ids, search, heading) = (ids.clone(), search.cloned(), heading.clone());
            move |hand_in| {
                let progress = case.run().steps(if search.is_some() { 2 } else { 1 });
                let rates = compute_rows(&case, &ids, hand_in)?;
                progress.advance()?;
                let Some(search) = search else { return Ok(()) };
                let seconds = BUDGET_FRACTION * search_seconds;
                let search_at = |weights| search.with_weights(weights).run(&case, &heading, seconds, &|_| {});
                trace_boundary(&case, rates, search_at, hand_in)
            }
        });
        let unfinished = ending.err().into_iter().collect_vec();
        let has_failed = !unfinished.is_empty() && !run.is_cancelled();
        if rates.is_empty() || has_failed {
            return Err(cause_of_nothing(unfinished));
        }
        // A cancelled run still lists the rows that it did not reach.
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
        let (given_points, mut points, mut unfinished) = (self.grid.points(), Vec::new(), Vec::new());
        let progress = self.study.run.steps(given_points.len());
        for given in given_points {
            let mut one_point = self.clone();
            for (values, (_, value)) in one_point.grid.values.iter_mut().zip(&given) {
                (values.text, values.points) = (show_rational(value), vec![value.clone()]);
            }
            match one_point.region(rows, search) {
                Ok(results) => {
                    points.push(AtPoint { point: results.heading.parameters.clone(), results, to_digits: None, given });
                }
                Err(error) if is_local(&error) || self.study.run.is_cancelled() => {
                    unfinished.push(self.placed(error, &given));
                }
                Err(error) => return Err(self.placed(error, &given)),
            }
            if let Err(error) = progress.advance() {
                unfinished.push(error);
                break;
            }
        }
        let Some(first) = points.first() else { return Err(cause_of_nothing(unfinished)) };
        let heading = Heading { grid: self.grid.clone(), ..first.results.heading.clone() };
        Ok(Swept { points, unfinished, heading })
    }
}

/// The rows with these `ids`, each converse with all its half-planes. Each is also handed in as soon as it is done.
fn compute_rows(case: &Case, ids: &[String], hand_in: &dyn Fn(Rate)) -> Result<Vec<Rate>> {
    let (mut rates, progress) = (Vec::new(), case.run().steps(ids.len()));
    for id in ids {
        let rate = case.rate_around(id, &[fraction(1, 1), fraction(1, 1)])?;
        hand_in(rate.clone());
        rates.push(rate);
        progress.advance()?;
    }
    Ok(rates)
}

/// Searches at several weights, and hands in each scheme that beats the built-in ones at its weights.
fn trace_boundary(
    case: &Case,
    mut rates: Vec<Rate>,
    search_at: impl Fn(Weighting) -> Result<Searched>,
    hand_in: &dyn Fn(Rate),
) -> Result<()> {
    let (mut tried, progress) = (Vec::new(), case.run().steps(MAX_SEARCHES));
    while tried.len() < MAX_SEARCHES
        && let Some(weights) = next_weights(&rates, &tried)
    {
        let best = search_at(weights.clone())?.schemes.remove(0);
        if !best.is_builtin {
            let rate = best.rate.with_id(format!("search {}:{}", weights[0], weights[1]));
            hand_in(rate.clone());
            rates.push(rate);
        }
        tried.push(weights);
        progress.advance()?;
    }
    Ok(())
}

/// The weights for the next search, which are none of those `tried`.
///
/// If (W1, W2) is normal to an edge of the inner region, every point of that edge has the same weighted rate, and any
/// scheme below the edge has a lower one. So the edges are taken from the longest down, each with the simplest ratio
/// W1/W2 within 2% of its normal. Then come the ratios 1, 8 and 1/8, which also serve a region with no edge.
fn next_weights(rates: &[Rate], tried: &[Weighting]) -> Option<Weighting> {
    let corners = Region::of(rates).inner.into_iter().map(|corner| corner.rates.map(|rate| rate.approximate()));
    let normals = corners.tuple_windows().map(|([x1, y1], [x2, y2])| [y1 - y2, x2 - x1]);
    let length = |[w1, w2]: &[f64; 2]| w1.hypot(*w2);
    let ratios = normals
        .sorted_by(|x, y| length(y).total_cmp(&length(x)))
        .filter_map(|[w1, w2]| BigRational::from_float(w1 / w2))
        .filter(Signed::is_positive)
        .map(|ratio| simplest_between(&(&ratio * fraction(98, 100)), &(&ratio * fraction(102, 100))));
    ratios
        .chain([fraction(1, 1), fraction(8, 1), fraction(1, 8)])
        .map(|ratio| [ratio.numer(), ratio.denom()].map(|weight| weight.clone().into()))
        .find(|weights| !tried.contains(weights))
}
