//! Converses: lower bounds on the rates of every scheme.
//!
//! Each converse gives inequalities W1·R1 + W2·R2 ≥ value, which are half-planes in the plane of rates. HG is the
//! conditional graph entropy of `graph.rs`. `docs/converses.md` has the proofs.

mod envelope;

use super::graph::{GraphQuestion, separates_diagonals};
use super::region::{HalfPlane, Weighting};
use super::{Instance, Rate, Status};
use crate::base::error::{Error, Result};
use crate::engine::measure::Measure;
use crate::exact::Real;
use crate::expr::Poly;

/// A built-in lower bound.
pub struct Converse {
    pub id: &'static str,
    pub title: &'static str,
    /// Computes the bound. Its second argument is the `weights` of [`Converse::rate`].
    bound: fn(&Instance, Option<&Weighting>) -> Result<Bound>,
}

/// All converses.
// As a static, this would make the build of the unit tests compile every engine.
pub const CONVERSES: [Converse; 6] = [
    Converse { id: "function", title: "R1 + R2 >= H(D)", bound: |instance, _| function(instance) },
    Converse { id: "side-info", title: "R1 >= H(D|B), R2 >= H(D|A)", bound: |instance, _| side_information(instance) },
    Converse { id: "graph", title: "R1 >= HG(A|B), R2 >= HG(B|A)", bound: |instance, _| graph(instance) },
    Converse { id: "hk", title: "R1 >= H(A|B), R2 >= H(B|A)", bound: |instance, _| han_kobayashi(instance) },
    Converse { id: "overlap", title: "R1 + R2 >= graph + I(A;B) - I(A;B|D)", bound: |instance, _| overlap(instance) },
    Converse {
        id: ENVELOPE,
        title: "R1 + t*R2 >= HG(A|B) + t*HG(B|A) + Delta(t) for all t >= 1",
        bound: envelope::bound,
    },
];

/// The id of the envelope converse, whose value is found by a search and then certified.
pub const ENVELOPE: &str = "envelope";

/// What a converse finds on one instance, in nats.
struct Bound {
    half_planes: Vec<HalfPlane>,
    /// Whether the converse's condition holds, or why that is not known.
    applies: Result<bool>,
    /// What a reader of the row should know.
    remark: Option<String>,
    /// Whether a larger budget may raise it.
    is_provisional: bool,
}

impl Bound {
    fn valid(half_planes: Vec<HalfPlane>) -> Self {
        Self { half_planes, applies: Ok(true), remark: None, is_provisional: false }
    }

    /// R1 ≥ first, and R2 ≥ second.
    fn on_each_encoder([first, second]: [Real; 2]) -> Self {
        Self::valid(vec![HalfPlane::on_encoder(0, first), HalfPlane::on_encoder(1, second)])
    }
}

impl Converse {
    /// The name of the argument that proves a scheme optimal, when this is the first converse to meet its sum rate.
    /// The envelope can meet one only through its degradation test, since its other bounds are rounded down.
    pub fn argument(&self, row: &Rate) -> &'static str {
        let is_above_its_corner = || {
            let (sum, [first, second]) = row.sum.as_ref().zip(row.corners.first())?;
            Some(sum.compare(&(first + second))?.is_gt())
        };
        match self.id {
            ENVELOPE => "the degradation test",
            "hk" if is_above_its_corner() == Some(true) => {
                "Han and Kobayashi's Condition 3, which gives R1 + R2 >= H(A,B)"
            }
            _ => self.title,
        }
    }

    /// The converse's row, in nats. Without `weights`, only the bound on R1 + R2 is made as strong as possible. With
    /// them, the row has the half-planes for a whole region, and is strongest for that weighted sum.
    pub fn rate(&self, instance: &Instance, weights: Option<&Weighting>) -> Result<Rate> {
        // A converse bounds codes of every block length, so that of one letter holds for any number of them.
        let Bound { half_planes, applies, remark, is_provisional } = (self.bound)(instance.one_letter(), weights)?;
        let mut row = Rate::of_converse(self.id, Status::Valid, half_planes);
        row.reason = remark;
        row.is_provisional = is_provisional;
        match applies {
            Ok(true) => {}
            Ok(false) => row.status = Status::Inapplicable,
            Err(error) => return row.without_verdict(error),
        }
        Ok(row)
    }
}

/// Calls `answer` for each encoder, with the problem in which the receiver already knows the other encoder's matrix.
fn for_each_encoder<T>(instance: &Instance, answer: impl Fn(GraphQuestion) -> Result<T>) -> Result<[T; 2]> {
    let (a, b, wanted) = (instance.seen_by(0), instance.seen_by(1), instance.wanted()?);
    Ok([
        answer(GraphQuestion { seen: &a, known: &b, wanted: &wanted })?,
        answer(GraphQuestion { seen: &b, known: &a, wanted: &wanted })?,
    ])
}

/// R1 + R2 ≥ H(D), since the two messages determine D.
fn function(instance: &Instance) -> Result<Bound> {
    Ok(Bound::valid(vec![HalfPlane::on_sum(instance.measure.entropy(&instance.wanted()?, &[])?)]))
}

/// H(D|B) and H(D|A).
fn wanted_given_the_other(instance: &Instance) -> Result<[Real; 2]> {
    for_each_encoder(instance, |question| instance.measure.entropy(question.wanted, question.known))
}

/// R1 ≥ H(D|B), since the first message and B determine D; and likewise R2 ≥ H(D|A).
fn side_information(instance: &Instance) -> Result<Bound> {
    wanted_given_the_other(instance).map(Bound::on_each_encoder)
}

/// HG(A|B) and HG(B|A).
fn graph_entropies(instance: &Instance) -> Result<[Real; 2]> {
    for_each_encoder(instance, |question| {
        question.entropy(&instance.measure)?.ok_or_else(|| Error::internal("A and B do not determine D"))
    })
}

/// R1 ≥ HG(A|B) and R2 ≥ HG(B|A): Orlitsky and Roche's least rate for a receiver that knows the other matrix.
fn graph(instance: &Instance) -> Result<Bound> {
    graph_entropies(instance).map(Bound::on_each_encoder)
}

/// The mutual informations among A, B and D.
struct MutualInformations {
    /// I(A;B).
    a_and_b: Real,
    /// I(A;D).
    a_and_d: Real,
    /// I(B;D).
    b_and_d: Real,
    /// The co-information I(A;B) − I(A;B|D), which can be negative.
    co_information: Real,
}

impl MutualInformations {
    fn of(instance: &Instance) -> Result<Self> {
        let (a, b, d) = (instance.seen_by(0), instance.seen_by(1), instance.wanted()?);
        let measure = &instance.measure;
        let information = |x: &[Poly], y: &[Poly]| Ok::<_, Error>(measure.entropy(x, &[])? - measure.entropy(x, y)?);
        let (a_and_d, b_and_d) = (information(&d, &a)?, information(&d, &b)?);
        // The co-information is I(A;D) + I(B;D) − I(A,B;D), and the last term is H(D) because A and B determine D.
        let co_information = &(&a_and_d + &b_and_d) - &measure.entropy(&d, &[])?;
        Ok(Self { a_and_b: information(&a, &b)?, a_and_d, b_and_d, co_information })
    }
}

/// R1 + R2 ≥ HG(A|B) + HG(B|A) + I(A;B) − I(A;B|D), a consequence of the envelope theorem that has a closed form.
fn overlap(instance: &Instance) -> Result<Bound> {
    let [first, second] = graph_entropies(instance)?;
    let sum = Real::sum([first, second, MutualInformations::of(instance)?.co_information]);
    Ok(Bound::valid(vec![HalfPlane::on_sum(sum)]))
}

/// Han and Kobayashi's bound, R1 ≥ H(A|B) and R2 ≥ H(B|A).
///
/// It applies if any two values of A that can occur with one value of B are adjacent in the characteristic graph, and
/// likewise for B. Each encoder must then convey its whole matrix. If their Condition 3 holds too (see
/// [`separates_diagonals`]), then also R1 + R2 ≥ H(A,B). The numbers are given even where the bound does not apply.
fn han_kobayashi(instance: &Instance) -> Result<Bound> {
    let (measure, a, b) = (&instance.measure, instance.seen_by(0), instance.seen_by(1));
    let mut bound = Bound::on_each_encoder([measure.entropy(&a, &b)?, measure.entropy(&b, &a)?]);
    if let Some(template) = measure.template() {
        require_condition_3_to_fail(instance, template)?;
        bound.applies = measure.require_one_size("its status").map(|()| true);
        return Ok(bound);
    }
    let meets_condition_3 = || instance.wanted().is_ok_and(|wanted| separates_diagonals(measure, [&a, &b], &wanted));
    let is_complete = match for_each_encoder(instance, |question| Ok(question.is_complete(measure))) {
        Ok(is_complete) => is_complete,
        Err(error) => return Ok(Bound { applies: Err(error), ..bound }),
    };
    // One graph that is known to be incomplete decides the matter, even if the other is too large to examine.
    if let Some(encoder) = is_complete.iter().position(|answer| matches!(answer, Ok(false))) {
        let matrix = ["A", "B"][encoder];
        let remark = format!("two values of {matrix} can meet one value of the other matrix, and are not adjacent");
        return Ok(Bound { applies: Ok(false), remark: Some(remark), ..bound });
    }
    if let Some(error) = is_complete.into_iter().find_map(Result::err) {
        // Under Condition 3 the sum itself depends on whether the bound applies, so it is not known either.
        return if meets_condition_3() { Err(error) } else { Ok(Bound { applies: Err(error), ..bound }) };
    }
    if meets_condition_3() {
        bound.half_planes.push(HalfPlane::on_sum(measure.entropy(&instance.seen_by_either(), &[])?));
        bound.remark = Some("Condition 3 holds too, so R1 + R2 >= H(A,B)".to_owned());
    }
    Ok(bound)
}

/// With a symbolic size, the row of `hk` has one formula only if Condition 3 fails at every size.
///
/// The outcomes of the template are among those of every larger size, so a failure on the template lasts. The exception
/// is a model that computes a matrix as a sum over all groups, whose support may become a rectangle at a larger size.
fn require_condition_3_to_fail(instance: &Instance, template: &Measure) -> Result<()> {
    let has_sums = instance.grouping.as_ref().is_some_and(|grouping| grouping.source_has_sums());
    if has_sums || separates_diagonals(template, [&instance.seen_by(0), &instance.seen_by(1)], &instance.wanted()?) {
        instance.measure.require_one_size("Condition 3")?;
    }
    Ok(())
}
