//! `rates`, `eval` and `table1`.

use std::sync::Arc;

use itertools::Itertools;

use super::Output;
use super::args::{Eval, Question, Rates};
use super::formulas::{Row, formulas};
use super::pictures::Drawing;
use super::setup::Run;
use crate::error::{Error, ErrorKind, Result};
use crate::exact::Real;
use crate::expr::{Context, Expr, parse_text};
use crate::progress::Progress;
use crate::report::values::{Counted, Evaluated};
use crate::report::{self, AtPoint, Format, width_notice};
use crate::scheme::Status;
use crate::source::Sweep;

pub fn rates(arguments: &Rates, progress: &Arc<Progress>) -> Result<Output> {
    let Question { source, settings, common } = &arguments.question;
    let mut run = Run::new(source, settings, common, progress)?;
    run.share_budget(&arguments.only, &common.effort);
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
        return formulas(run, &ids, |case, index| {
            let rate = case.rate(ids[index])?;
            Ok(Row {
                status: Some(rate.status),
                value: rate.sum.ok_or_else(|| rate.reason.unwrap_or_default()),
                may_jump: true,
            })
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
    if let Some(first) =
        rows().find(|rate| rate.status == Status::Skipped).filter(|_| rows().all(|rate| rate.sum.is_none()))
    {
        return Err(Error::too_large(first.reason.clone().unwrap_or_default()));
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
        return formulas(run, &texts.iter().map(|text| text.as_str()).collect_vec(), |case, index| {
            let expr = &expressions[index];
            Ok(Row { status: None, value: Ok(case.evaluate(expr)?), may_jump: expr.may_jump() })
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
    for (column, text) in texts.iter().enumerate() {
        let values = || points.iter().map(|point| &point.results[column].value);
        if let Some(error) = values().find_map(|value| value.as_ref().err()).filter(|_| values().all(Result::is_err)) {
            return Err(error.clone());
        }
        run.notices.extend(values().flatten().find_map(|value| width_notice(text, value)));
    }
    drawing.draw(&mut run, None)?;
    let results = report::values::values(&heading, &points, run.style);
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
