//! Lower bounds on the rates of any scheme. Each converse gives half-planes W1·R1 + W2·R2 ≥ value.

use super::outer::{HalfPlane, Weighting};
use super::{Instance, Rate, Status};
use crate::base::error::{Error, Result};
use crate::bounds::graph::{GraphQuestion, separates_diagonals};
use crate::exact::Real;
use crate::expr::Poly;

pub struct Converse {
    pub id: &'static str,
    pub title: &'static str,
    /// With weights, the region around the least weighted rate is wanted, and not only the least sum.
    bound: fn(&Instance, Option<&Weighting>) -> Result<Bound>,
}

// As a static, this would make the build of the unit tests compile every engine.
pub const CONVERSES: [Converse; 6] = [
    Converse { id: "function", title: "R1 + R2 >= H(D)", bound: |instance, _| function(instance) },
    Converse { id: "side-info", title: "R1 >= H(D|B), R2 >= H(D|A)", bound: |instance, _| side_information(instance) },
    Converse { id: "graph", title: "R1 >= HG(A|B), R2 >= HG(B|A)", bound: |instance, _| graph(instance) },
    Converse { id: "hk", title: "R1 >= H(A|B), R2 >= H(B|A)", bound: |instance, _| han_kobayashi(instance) },
    Converse { id: "overlap", title: "R1 + R2 >= graph + I(A;B) - I(A;B|D)", bound: |instance, _| overlap(instance) },
    Converse { id: ENVELOPE, title: "graph + what the messages must share", bound: super::envelope::bound },
];

pub const ENVELOPE: &str = "envelope";

/// What a converse finds, in nats.
pub(super) struct Bound {
    pub half_planes: Vec<HalfPlane>,
    /// Whether the converse's condition holds, or why that is not known.
    applies: Result<bool>,
    pub remark: Option<String>,
}

impl Bound {
    pub fn valid(half_planes: Vec<HalfPlane>) -> Self {
        Self { half_planes, applies: Ok(true), remark: None }
    }

    pub fn on_each_encoder([first, second]: [Real; 2]) -> Self {
        Self::valid(vec![HalfPlane::on_encoder(0, first), HalfPlane::on_encoder(1, second)])
    }
}

impl Converse {
    /// What shows a scheme to be optimal if it has exactly this converse's sum, and no earlier converse's. What the
    /// envelope's certificates prove is rounded down, and so meets no scheme.
    pub fn argument(&self) -> &'static str {
        if self.id == ENVELOPE { "the degradation test" } else { self.title }
    }

    /// The row, in nats. With weights it has the half-planes of a whole region, and is sharpest at those weights.
    pub fn rate(&self, instance: &Instance, weights: Option<&Weighting>) -> Result<Rate> {
        let Bound { half_planes, applies, remark } = (self.bound)(instance, weights)?;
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

/// H(D|B) and H(D|A).
pub(super) fn wanted_given_the_other(instance: &Instance) -> Result<[Real; 2]> {
    each(instance, |question| instance.measure.entropy(question.wanted, question.known))
}

fn side_information(instance: &Instance) -> Result<Bound> {
    wanted_given_the_other(instance).map(Bound::on_each_encoder)
}

/// HG(A|B) and HG(B|A).
pub(super) fn graph_entropies(instance: &Instance) -> Result<[Real; 2]> {
    each(instance, |question| {
        question.entropy(&instance.measure)?.ok_or_else(|| Error::internal("A and B do not determine D"))
    })
}

fn graph(instance: &Instance) -> Result<Bound> {
    graph_entropies(instance).map(Bound::on_each_encoder)
}

/// I(A;B), I(A;D) and I(B;D), and then I(A;B) − I(A;B|D).
pub(super) fn informations(instance: &Instance) -> Result<([Real; 3], Real)> {
    let (measure, [a, b], d) = (&instance.measure, [0, 1].map(|encoder| instance.seen_by(encoder)), instance.wanted()?);
    let information = |x: &[Poly], y: &[Poly]| Ok::<_, Error>(measure.entropy(x, &[])? - measure.entropy(x, y)?);
    let [of_a, of_b] = [information(&d, &a)?, information(&d, &b)?];
    // Since A and B determine D.
    let common = &(&of_a + &of_b) - &measure.entropy(&d, &[])?;
    Ok(([information(&a, &b)?, of_a, of_b], common))
}

fn overlap(instance: &Instance) -> Result<Bound> {
    let [first, second] = graph_entropies(instance)?;
    Ok(Bound::valid(vec![HalfPlane::on_sum(Real::sum([first, second, informations(instance)?.1]))]))
}

fn han_kobayashi(instance: &Instance) -> Result<Bound> {
    let (measure, [a, b]) = (&instance.measure, [instance.seen_by(0), instance.seen_by(1)]);
    let mut bound = Bound::on_each_encoder([measure.entropy(&a, &b)?, measure.entropy(&b, &a)?]);
    if let Some(template) = measure.template() {
        // The template's outcomes are among those of every larger size, so a condition that fails on it fails on all.
        // But the support of a sum over all groups may become a rectangle later.
        let has_sums = instance.grouping.as_ref().is_some_and(|grouping| grouping.source_has_sums());
        if has_sums || separates_diagonals(template, [&a, &b], &instance.wanted()?) {
            measure.require_one_size("Condition 3")?;
        }
        bound.applies = measure.require_one_size("its status").map(|()| true);
        return Ok(bound);
    }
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
