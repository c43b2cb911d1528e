//! `rates`, `eval` and `table1`.

use std::sync::Arc;

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{One, Zero};

use super::Output;
use super::args::{Eval, Question, Rates};
use super::pictures::Drawing;
use super::setup::Run;
use crate::error::{Error, ErrorKind, Result};
use crate::exact::Real;
use crate::expr::{Context, Expr, parse_text};
use crate::progress::Progress;
use crate::report::values::{Counted, Evaluated, Symbolic};
use crate::report::{self, AtPoint, Format, Heading, width_notice};
use crate::scheme::Status;
use crate::source::Sweep;
use crate::study::Case;

pub fn rates(arguments: &Rates, progress: &Arc<Progress>) -> Result<Output> {
    let Question { source, settings, common } = &arguments.question;
    let mut run = Run::new(source, settings, common, progress)?;
    let ids = run.ids(&arguments.only)?;
    let ids = ids.iter().map(String::as_str).collect_vec();
    let drawing = Drawing::of_rates(&run, &ids, &arguments.picture)?;
    if let Some(id) = arguments.why.iter().find(|id| !ids.contains(&id.as_str())) {
        return Err(Error::unknown("row", id, ids));
    } else if !arguments.why.is_empty() && common.format != Format::Json {
        run.only_case("--why")?;
    }
    let folds = !arguments.all && arguments.only.is_empty();
    if arguments.formula {
        drawing.draw(&mut run, None)?;
        return formulas(run, |case| {
            let rates = case.rates_of(&ids)?.into_iter().filter(|rate| !folds || rate.status != Status::Inapplicable);
            Ok(rates
                .map(|rate| (rate.id, Some(rate.status), rate.sum.ok_or_else(|| rate.reason.unwrap_or_default())))
                .collect())
        });
    }
    // A forced engine could take long over a row that was not asked for.
    let wants_gains =
        ids.contains(&"sw") || common.effort.engine == crate::Engine::Auto && run.sweep.varying().count() == 0;
    let (heading, points) = run.at_each_point(|case| {
        let rows = case.rates_of(&ids)?;
        let asked = rows.iter().filter(|rate| rate.status == Status::Undecodable && arguments.why.contains(&rate.id));
        let confusions =
            asked.map(|rate| case.confusion(&rate.id).map(|outcomes| (rate.id.clone(), outcomes))).try_collect()?;
        Ok(report::rates::Rates { rows, baseline: if wants_gains { case.rate("sw")?.sum } else { None }, confusions })
    })?;
    let rows = || points.iter().flat_map(|point| &point.results.rows);
    if rows().all(|rate| rate.status == Status::Skipped && rate.sum.is_none()) {
        return Err(Error::too_large(rows().find_map(|rate| rate.reason.clone()).unwrap_or_default()));
    }
    let unasked = rows().filter(|rate| rate.status != Status::Undecodable && arguments.why.contains(&rate.id));
    run.notices.extend(unasked.map(|rate| format!("{} is {}, so --why has nothing to show", rate.id, rate.status)));
    drawing.draw(&mut run, folds.then(|| points.iter().map(|point| point.results.rows.as_slice()).collect()))?;
    let results =
        report::rates::Layout { study: &run.study, heading: &heading, style: run.style, folds }.write(&points);
    Ok(run.finish(&heading, results))
}

pub fn eval(arguments: &Eval, progress: &Arc<Progress>) -> Result<Output> {
    let (settings, texts): (Vec<_>, Vec<_>) = arguments.words.iter().partition(|word| Sweep::is_setting(word));
    let expressions: Vec<Expr> = texts.iter().map(|text| parse_text(text)).try_collect()?;
    if expressions.is_empty() {
        return Err(Error::input("there is no expression to evaluate").help("add one, such as \"H(A,B)\""));
    }
    let mut run = Run::new(&arguments.source, &settings, &arguments.common, progress)?;
    let drawing = Drawing::of_values(&run, &expressions, &arguments.picture)?;
    if arguments.formula {
        drawing.draw(&mut run, None)?;
        return formulas(run, |case| {
            texts
                .iter()
                .zip(&expressions)
                .map(|(text, expr)| Ok((text.to_string(), None, Ok(case.evaluate(expr)?))))
                .collect()
        });
    }
    let (shows_digits, may_have_gaps) =
        (!matches!(run.style.format, Format::Json | Format::Csv), run.sweep.varying().count() > 0);
    let (heading, points) = run.at_each_point(|case| {
        let digit = AtPoint::new(case, ())
            .to_digits
            .filter(|_| shows_digits)
            .map(|_| Real::ln_integer(case.shape().field.order()));
        let steps = case.progress().steps(expressions.len());
        let evaluate = |(text, expr): (&&String, &Expr)| {
            let value = match case.evaluate(expr) {
                Err(error) if may_have_gaps && error.kind() == ErrorKind::Undefined => Err(error),
                value => Ok(value?),
            };
            let in_digits = digit.as_ref().and_then(|digit| Context::new(case.numbers(), case, digit).real(expr).ok());
            steps.advance();
            Ok(Evaluated { id: text.to_string(), value, in_digits })
        };
        texts.iter().zip(&expressions).map(evaluate).collect::<Result<Vec<_>>>()
    })?;
    for column in 0..expressions.len() {
        let values = || points.iter().map(|point| &point.results[column].value);
        if let Some(error) = values().find_map(|value| value.as_ref().err()).filter(|_| values().all(Result::is_err)) {
            return Err(error.clone());
        }
        run.notices.extend(values().flatten().find_map(|value| width_notice(texts[column], value)));
    }
    drawing.draw(&mut run, None)?;
    let results = report::values::values(&heading, &points, run.style);
    Ok(run.finish(&heading, results))
}

/// An id, a status if it is a row of `rates`, and a value or the reason that there is none.
type Row = (String, Option<Status>, std::result::Result<Real, String>);

fn formulas(mut run: Run, rows: impl Fn(&Case) -> Result<Vec<Row>>) -> Result<Output> {
    let sweep = run.sweep.clone();
    let range = sweep
        .intervals()
        .at_most_one()
        .map_err(|_| Error::input("--formula takes one range").help("give the other parameters values or lists"))?;
    if let Some(range) = range.filter(|range| run.study.is_shaped_by(&range.name)) {
        return Err(Error::input(format!("{} changes more than probabilities, so it cannot be left open", range.name)));
    }
    let (zero, one) = (BigRational::zero(), BigRational::one());
    let (name, (low, high)) = range.map_or(("", (&zero, &one)), |range| (&range.name, range.ends()));
    let (mut heading, mut points) = (None, Vec::new());
    for mut point in sweep.without(name).points() {
        for value in range.iter().flat_map(|range| &range.points) {
            // This finds a table that is no PMF somewhere in the range.
            run.study.case_at(&[point.clone(), vec![(name.to_owned(), value.clone())]].concat(), None)?;
        }
        point.extend(range.map(|_| (name.to_owned(), low.clone())));
        let case = run.study.case_at(&point, range.map(|_| name))?;
        let write = |(id, status, value): Row| {
            let why_not = if value.as_ref().is_ok_and(Real::is_enclosure) {
                "only an enclosure is known"
            } else {
                "the formula is too large"
            };
            let formula = value.clone().and_then(|value| {
                value.formula(name, low, high, run.study.settings.budget / 6.0).ok_or_else(|| why_not.to_owned())
            });
            match formula {
                Err(reason) if status.is_none() => Err(Error::too_large(format!("{id}: {reason}"))
                    .help("use a smaller size or a larger --budget, or leave --formula out")),
                formula => Ok(Symbolic { id, status, formula, value: value.ok().filter(|_| range.is_none()) }),
            }
        };
        points.push(AtPoint::new(&case, rows(&case)?.into_iter().map(write).try_collect()?));
        heading = heading.or(Some(Heading::new(&case, &sweep)?));
        run.explain(&case);
    }
    let heading = heading.ok_or_else(|| Error::internal("a sweep has no points"))?;
    let results =
        report::values::formulas(&heading, &points, range.map(|range| (name, range.text.as_str())), run.style);
    Ok(run.finish(&heading, results))
}

pub fn table_one(question: &Question, progress: &Arc<Progress>) -> Result<Output> {
    let mut run = Run::new(&question.source, &question.settings, &question.common, progress)?;
    let (heading, points) = run.at_each_point(|case| {
        case.shape().field.require_arithmetic()?;
        let digit = Real::ln_integer(case.shape().field.order()).over(case.unit_in_nats());
        let counted = case.study().all_schemes()?.filter_map(|scheme| Some((scheme.id(), scheme.counts()?)));
        let count = |expr: &Expr, unit: &Real| {
            Context::plain(case.numbers()).real(expr).map(|value| (expr.text().to_owned(), &value * unit))
        };
        counted
            .map(|(id, [bound, products])| {
                Ok(Counted {
                    rate: case.rate(id)?,
                    counts: [count(bound, &digit)?, count(products, &Real::integer(1))?],
                })
            })
            .collect()
    })?;
    let results = report::values::table_one(&heading, &points, run.style);
    Ok(run.finish(&heading, results))
}
