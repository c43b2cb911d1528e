//! `search` and `region`.

use std::sync::Arc;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::args::{self, Question};
use super::setup::{BUDGET_IN_A_FULL_TABLE, Run};
use super::{Output, pictures};
use crate::error::{Error, Result};
use crate::exact::{fraction, parse_number, simplest_between};
use crate::file;
use crate::progress::Progress;
use crate::report::{self, Heading};
use crate::scheme::{Rate, Region};
use crate::search::Search;

const DEFAULT_SEED: u64 = 1;
/// The searches of `region --search`, each with a quarter of the budget.
const MOST_SEARCHES: usize = 9;

/// The run of a search, whose budget is for all of it. The built-in schemes keep at least their usual one.
fn searching(question: &Question, progress: &Arc<Progress>) -> Result<(Run, f64)> {
    let mut run = Run::new(&question.source, &question.settings, &question.common, progress)?;
    run.study.settings.budget = question.common.effort.budget.unwrap_or(0.0).max(BUDGET_IN_A_FULL_TABLE);
    Ok((run, question.common.effort.budget.unwrap_or(Search::DEFAULT_BUDGET)))
}

/// A name that no row has yet.
fn free_id(run: &Run) -> Result<String> {
    let ids = run.study.ids()?;
    Ok((0..)
        .map(|count| "new-".repeat(count) + "found")
        .find(|id| ids.iter().all(|known| !known.starts_with(id)))
        .unwrap_or_default())
}

pub fn search(arguments: &args::Search, progress: &Arc<Progress>) -> Result<Output> {
    let weights: Vec<_> =
        arguments.weights.split(',').map(parse_number).try_collect().map_err(|error| error.context("--weights"))?;
    let weights = <[_; 2]>::try_from(weights)
        .ok()
        .filter(|weights| !weights.iter().any(Signed::is_negative) && !weights.iter().all(Zero::is_zero));
    let weights = weights.ok_or_else(|| {
        Error::input("--weights takes two numbers, not negative and not both zero").help("write it as --weights 6,1")
    })?;
    arguments.out.as_deref().into_iter().try_for_each(file::check_writable)?;
    let (mut run, budget) = searching(&arguments.question, progress)?;
    let (case, search) =
        (run.only_case("search")?, Search { weights, seed: arguments.seed.unwrap_or(DEFAULT_SEED), budget });
    let (heading, steps) = (Heading::new(&case, &run.sweep)?, progress.steps(2));
    let rates = case.rates().inspect(|_| steps.advance())?;
    let outcome = search.run(&run.study, &run.sweep.points().concat(), &case, &rates, &free_id(&run)?)?;
    run.explain(&case);
    if let Some(path) = &arguments.out {
        file::replace(path, outcome.schemes[0].file.as_bytes())?;
        run.notices.push(format!("wrote the best scheme to {}", path.display()));
    }
    let results = report::search::search(&heading, &case.parameters(), &search, &outcome, run.style);
    Ok(run.finish(&heading, results))
}

pub fn region(arguments: &args::Region, progress: &Arc<Progress>) -> Result<Output> {
    pictures::check(&arguments.picture)?;
    let question = &arguments.question;
    let (mut run, budget) = if arguments.search {
        searching(question, progress)?
    } else {
        (Run::new(&question.source, &question.settings, &question.common, progress)?, 0.0)
    };
    run.share_budget(&arguments.only, &question.common.effort);
    let (case, ids) = (run.only_case("region")?, run.ids(&arguments.only)?);
    let searches = if arguments.search { MOST_SEARCHES } else { 0 };
    let (heading, steps) = (Heading::new(&case, &run.sweep)?, progress.steps(1 + searches));
    let mut rates = case.rates_of(&ids.iter().map(String::as_str).collect_vec())?;
    let mut tried = Vec::new();
    while tried.len() < searches
        && let Some(weights) = next_weights(&rates, &tried)
    {
        steps.advance();
        let id = format!("search {}:{}", weights[0], weights[1]);
        let search = Search { weights, seed: arguments.seed.unwrap_or(DEFAULT_SEED), budget: budget / 4.0 };
        let best = search
            .run(&run.study, &run.sweep.points().concat(), &case, &case.rates()?, &free_id(&run)?)?
            .schemes
            .remove(0);
        rates.extend((!best.is_builtin).then_some(Rate { id, ..best.rate }));
        tried.push(search.weights);
    }
    run.explain(&case);
    let region = Region::of(&rates);
    pictures::region(&mut run, &heading, &region, &arguments.picture)?;
    let results = report::region::region(&heading, &region, &rates, run.style);
    Ok(run.finish(&heading, results))
}

/// Weights across the longest edge of the inner region that has not been tried: a corner below it would show there.
fn next_weights(rates: &[Rate], tried: &[[BigRational; 2]]) -> Option<[BigRational; 2]> {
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
