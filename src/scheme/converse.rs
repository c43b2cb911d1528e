//! Lower bounds on the rates of any scheme.

use super::{Rate, Status};
use crate::error::{Error, Result};
use crate::exact::Real;
use crate::graph::{Problem, separates_diagonals};
use crate::study::Case;

pub struct Converse {
    pub id: &'static str,
    pub title: &'static str,
    /// The row, in nats.
    pub rate: fn(&Case) -> Result<Rate>,
}

pub const CONVERSES: [Converse; 4] = [
    Converse { id: "function", title: "R1 + R2 >= H(D)", rate: function },
    Converse { id: "side-info", title: "R1 >= H(D|B), R2 >= H(D|A)", rate: side_information },
    Converse { id: "graph", title: "R1 >= HG(A|B), R2 >= HG(B|A)", rate: graph },
    Converse { id: "hk", title: "R1 >= H(A|B), R2 >= H(B|A)", rate: han_kobayashi },
];

/// A bound for each encoder, from what it sees and what the other sees.
fn each<T>(case: &Case, bound: impl Fn(Problem) -> Result<T>) -> Result<[T; 2]> {
    let (seen, wanted) = ([case.seen_by(0), case.seen_by(1)], case.wanted()?);
    let of = |encoder: usize| bound(Problem { seen: &seen[encoder], known: &seen[1 - encoder], wanted: &wanted });
    Ok([of(0)?, of(1)?])
}

fn function(case: &Case) -> Result<Rate> {
    let sum = case.measure().entropy(&case.wanted()?, &[])?;
    Ok(Rate { sum: Some(sum), ..Rate::of_converse("function", Status::Valid, None) })
}

fn side_information(case: &Case) -> Result<Rate> {
    let bounds = each(case, |problem| case.measure().entropy(problem.wanted, problem.known))?;
    Ok(Rate::of_converse("side-info", Status::Valid, Some(bounds)))
}

fn graph(case: &Case) -> Result<Rate> {
    let bounds = each(case, |problem| {
        problem.entropy(case.measure())?.ok_or_else(|| Error::internal("A and B do not determine D"))
    })?;
    Ok(Rate::of_converse("graph", Status::Valid, Some(bounds)))
}

fn han_kobayashi(case: &Case) -> Result<Rate> {
    let (measure, [a, b]) = (case.measure(), [case.seen_by(0), case.seen_by(1)]);
    let bounds: [Real; 2] = [measure.entropy(&a, &b)?, measure.entropy(&b, &a)?];
    let row = Rate::of_converse("hk", Status::Valid, Some(bounds));
    let inapplicable = |matrix| Rate {
        status: Status::Inapplicable,
        reason: Some(format!("two values of {matrix} can meet one value of the other matrix, and are not adjacent")),
        ..row.clone()
    };
    match each(case, |problem| Ok(problem.is_complete(measure))) {
        Ok([Ok(false), _]) => Ok(inapplicable("A")),
        Ok([_, Ok(false)]) => Ok(inapplicable("B")),
        Ok([Err(error), _] | [_, Err(error)]) | Err(error) => row.without_verdict(error),
        Ok(_) if separates_diagonals(measure, [&a, &b], &case.wanted()?) => {
            let reason = Some("Condition 3 holds too, so R1 + R2 >= H(A,B)".to_owned());
            Ok(Rate { sum: Some(measure.entropy(&[a, b].concat(), &[])?), reason, ..row })
        }
        Ok(_) => Ok(row),
    }
}
