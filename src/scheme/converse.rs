//! Lower bounds on the rates of any scheme. Each converse gives half-planes W1·R1 + W2·R2 ≥ value.

use super::outer::HalfPlane;
use super::{Instance, Rate, Status};
use crate::error::{Error, Result};
use crate::exact::Real;
use crate::graph::{GraphQuestion, separates_diagonals};

pub struct Converse {
    pub id: &'static str,
    pub title: &'static str,
    bound: fn(&Instance) -> Result<Bound>,
}

pub static CONVERSES: [Converse; 4] = [
    Converse { id: "function", title: "R1 + R2 >= H(D)", bound: function },
    Converse { id: "side-info", title: "R1 >= H(D|B), R2 >= H(D|A)", bound: side_information },
    Converse { id: "graph", title: "R1 >= HG(A|B), R2 >= HG(B|A)", bound: graph },
    Converse { id: "hk", title: "R1 >= H(A|B), R2 >= H(B|A)", bound: han_kobayashi },
];

/// What a converse finds, in nats.
struct Bound {
    half_planes: Vec<HalfPlane>,
    /// Whether the converse's condition holds, or why that is not known.
    applies: Result<bool>,
    remark: Option<String>,
}

impl Bound {
    fn valid(half_planes: Vec<HalfPlane>) -> Self {
        Self { half_planes, applies: Ok(true), remark: None }
    }

    fn on_each_encoder([first, second]: [Real; 2]) -> Self {
        Self::valid(vec![HalfPlane::on_encoder(0, first), HalfPlane::on_encoder(1, second)])
    }
}

impl Converse {
    /// The row, in nats.
    pub fn rate(&self, instance: &Instance) -> Result<Rate> {
        let Bound { half_planes, applies, remark } = (self.bound)(instance)?;
        let mut row = Rate::of_converse(self.id, Status::Valid, half_planes);
        row.reason = remark;
        match applies {
            Ok(true) => {}
            Ok(false) => row.status = Status::Inapplicable,
            Err(error) => return row.without_verdict(error),
        }
        Ok(row)
    }
}

/// An answer for each encoder, from what it sees and what the other sees.
fn each<T>(instance: &Instance, answer: impl Fn(GraphQuestion) -> Result<T>) -> Result<[T; 2]> {
    let (seen, wanted) = ([instance.seen_by(0), instance.seen_by(1)], instance.wanted()?);
    let of =
        |encoder: usize| answer(GraphQuestion { seen: &seen[encoder], known: &seen[1 - encoder], wanted: &wanted });
    Ok([of(0)?, of(1)?])
}

fn function(instance: &Instance) -> Result<Bound> {
    Ok(Bound::valid(vec![HalfPlane::on_sum(instance.measure.entropy(&instance.wanted()?, &[])?)]))
}

fn side_information(instance: &Instance) -> Result<Bound> {
    each(instance, |question| instance.measure.entropy(question.wanted, question.known)).map(Bound::on_each_encoder)
}

fn graph(instance: &Instance) -> Result<Bound> {
    let entropy = |question: GraphQuestion| {
        question.entropy(&instance.measure)?.ok_or_else(|| Error::internal("A and B do not determine D"))
    };
    each(instance, entropy).map(Bound::on_each_encoder)
}

fn han_kobayashi(instance: &Instance) -> Result<Bound> {
    let (measure, [a, b]) = (&instance.measure, [instance.seen_by(0), instance.seen_by(1)]);
    let mut bound = Bound::on_each_encoder([measure.entropy(&a, &b)?, measure.entropy(&b, &a)?]);
    let incomplete =
        |matrix| format!("two values of {matrix} can meet one value of the other matrix, and are not adjacent");
    match each(instance, |question| Ok(question.is_complete(measure))) {
        Ok([Ok(false), _]) => (bound.applies, bound.remark) = (Ok(false), Some(incomplete("A"))),
        Ok([_, Ok(false)]) => (bound.applies, bound.remark) = (Ok(false), Some(incomplete("B"))),
        Ok([Err(error), _] | [_, Err(error)]) | Err(error) => bound.applies = Err(error),
        Ok(_) if separates_diagonals(measure, [&a, &b], &instance.wanted()?) => {
            bound.half_planes.push(HalfPlane::on_sum(measure.entropy(&[a, b].concat(), &[])?));
            bound.remark = Some("Condition 3 holds too, so R1 + R2 >= H(A,B)".to_owned());
        }
        Ok(_) => {}
    }
    Ok(bound)
}
