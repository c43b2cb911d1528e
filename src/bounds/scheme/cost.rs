//! What the steps of a scheme give the receiver, and what each encoder pays for them.
//!
//! Let K be all that the earlier steps gave the receiver. Over many independent copies of the source, a step then costs:
//!
//! | Step | Cost | Theorem |
//! |---|---|---|
//! | Sum Z | H(Z \| K), at each of the two encoders | Körner and Marton |
//! | Sum Z modulo p^r | See `ring.rs` | Krithivasan and Pradhan |
//! | Send Z | H(Z \| K) | Slepian and Wolf |
//! | Send Z through a channel with the output S | I(S; Z \| K) | Ahlswede and Han |
//! | Graph | The graph entropy of the encoder's matrix given K | Orlitsky and Roche |
//!
//! The scheme decodes if D is a function of K after the last step.

use std::sync::Arc;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::One;

use super::{Messages, Scheme, Step};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits;
use crate::bounds::graph::GraphQuestion;
use crate::bounds::{Entropies, Instance, Rate, Status};
use crate::engine::Probe;
use crate::engine::measure::Measure;
use crate::exact::{Real, Weight};
use crate::expr::{Context, Expr, Poly, Scope};

/// The outcomes that the first, quick search for a confusion tries.
const QUICK_PROBE: usize = 4096;

/// What the steps of a scheme give the receiver.
pub struct Received {
    /// The source, with the output of each channel as a further entry.
    pub measure: Arc<Measure>,
    /// All symbols that the receiver has at the end.
    pub known: Vec<Poly>,
    /// The same symbols, listed by the step that gives them.
    by_step: Vec<Vec<Poly>>,
    /// A graph stage fails if its encoder's matrix and the receiver's symbols do not determine D. These are both of
    /// those, at the first stage that fails.
    failed_graph_inputs: Option<Vec<Poly>>,
}

impl Scheme {
    /// The scheme's row of the table of rates, in nats.
    pub(crate) fn rate(&self, instance: &Instance) -> Result<Rate> {
        // A built-in scheme treats the letters alike and apart, so one of them gives its rate.
        let instance = if self.0.scope == Scope::Builtin { instance.one_letter() } else { instance };
        let messages = match self.messages(instance)? {
            Ok(messages) => messages,
            Err(reason) => return Ok(Rate::of_scheme(self.id(), Status::Inapplicable, Vec::new(), Some(reason))),
        };
        let received = messages.received(instance, instance.measure.clone())?;
        let mut corners = messages.corners(instance, &received)?;
        // Enclosed rates, and formulas in the size, are of use even if it stays unknown whether the scheme decodes.
        let may_lack_a_status = instance.measure.encloses() || instance.grouping.is_some();
        let status = match received.decodes(instance) {
            Ok(false) => Status::Undecodable,
            Ok(true) if self.is_claimed() => Status::Unproven,
            Ok(true) => Status::Achievable,
            Err(error) if error.kind() == ErrorKind::TooLarge && may_lack_a_status => Status::Skipped,
            Err(error) => return Err(error),
        };
        let mut reason = None;
        if received.failed_graph_inputs.is_some() {
            reason = Some("what the encoder sees and the receiver knows does not determine D".to_owned());
        }
        if let Some([first, second]) = &self.0.claimed {
            corners = vec![[self.claimed_rate(first, instance)?, self.claimed_rate(second, instance)?]];
        }
        Ok(Rate::of_scheme(self.id(), status, corners, reason))
    }

    /// The value in nats of a rate that the scheme's file states in bits.
    fn claimed_rate(&self, stated: &Expr, instance: &Instance) -> Result<Real> {
        let (bit, numbers) = (Real::ln_integer(2), instance.symbolic_numbers_in(self.0.scope));
        let entropies = Entropies { instance, scope: self.0.scope, schemes: None };
        Ok(Context::new(&numbers, &entropies, &bit).real(stated)? * instance.per_letter(bit))
    }

    /// What the scheme gives the receiver. `measure` is the instance's source, perhaps with the outputs of the channels
    /// of other schemes. An inapplicable scheme is an error here.
    pub(in crate::bounds) fn received(&self, instance: &Instance, measure: Arc<Measure>) -> Result<Received> {
        match self.messages(instance)? {
            Ok(messages) => messages.received(instance, measure),
            Err(reason) => Err(Error::input(format!("{} is inapplicable: it {reason}", self.id()))),
        }
    }

    /// Two outcomes with different values of D that give the receiver the same messages, or else that a graph stage
    /// cannot tell apart. Each lists the values of the source's entries. `None` if no such pair was found.
    pub(crate) fn confusion(&self, instance: &Instance) -> Result<Option<[Vec<u32>; 2]>> {
        let Ok(messages) = self.messages(instance)? else { return Ok(None) };
        let (received, wanted) = (messages.received(instance, instance.measure.clone())?, instance.wanted()?);
        for known in std::iter::once(&received.known).chain(&received.failed_graph_inputs) {
            let distribution = &received.measure.distribution;
            let mut probe = distribution.find_confusion(known, &wanted, QUICK_PROBE);
            if matches!(probe, Probe::NoneFound) {
                probe = distribution.find_confusion_by_blocks(known, &wanted)?;
            }
            if matches!(probe, Probe::NoneFound) {
                probe = distribution.find_confusion(known, &wanted, limits::LISTED_OUTCOMES as usize);
            }
            if let Probe::Found(outcomes) = probe {
                return Ok(Some(outcomes));
            }
        }
        Ok(None)
    }
}

/// The probabilities of a channel, multiplied by their least common denominator.
fn integer_weights(channel: &[Vec<BigRational>]) -> Vec<Vec<BigInt>> {
    let mut common = BigInt::one();
    for probability in channel.iter().flatten() {
        common *= probability.denom() / common.common_factor(probability.denom());
    }
    let weight = |probability: &BigRational| (probability * &common).to_integer();
    channel.iter().map(|row| row.iter().map(weight).collect()).collect()
}

impl Messages {
    /// Follows the steps on a source. A graph step that fails gives nothing, and the later steps are still followed.
    pub fn received(&self, instance: &Instance, measure: Arc<Measure>) -> Result<Received> {
        let mut received = Received { measure, known: Vec::new(), by_step: Vec::new(), failed_graph_inputs: None };
        for step in &self.steps {
            let learnt = match step {
                Step::Send { symbols, channel: Some(channel), .. } => {
                    let (extended, output) =
                        received.measure.distribution.through_channel(symbols, &integer_weights(channel))?;
                    received.measure = Arc::new(Measure::new(extended, &received.measure.bases));
                    vec![output]
                }
                Step::Sum(_) | Step::RingSum(_) | Step::Send { .. } => step.symbols(),
                Step::Graph(encoder) => {
                    let inputs = [instance.seen_by(*encoder), received.known.clone()].concat();
                    let wanted = instance.wanted()?;
                    if received.measure.determines(&inputs, &wanted)? {
                        wanted
                    } else {
                        received.failed_graph_inputs.get_or_insert(inputs);
                        Vec::new()
                    }
                }
            };
            received.known.extend(learnt.iter().cloned());
            received.by_step.push(learnt);
        }
        Ok(received)
    }

    /// The rates (R1, R2) in nats per letter, for each order of the steps. There are none if a graph step fails.
    pub fn corners(&self, instance: &Instance, received: &Received) -> Result<Vec<[Real; 2]>> {
        if received.failed_graph_inputs.is_some() {
            return Ok(Vec::new());
        }
        let (measure, mut corners) = (&received.measure, Vec::new());
        let joined_steps = self.orders.iter().flat_map(|order| self.with_sums_joined(order));
        let progress = instance.run().steps(joined_steps.count());
        for order in &self.orders {
            let (mut known, mut costs) = (Vec::new(), [Vec::new(), Vec::new()]);
            for steps in self.with_sums_joined(order) {
                let learnt: &Vec<Poly> = &steps.iter().flat_map(|&step| &received.by_step[step]).cloned().collect();
                match &self.steps[steps[0]] {
                    Step::Sum(_) => {
                        let cost = measure.entropy(learnt, &known)?;
                        costs[0].push(cost.clone());
                        costs[1].push(cost);
                    }
                    Step::RingSum(sums) => {
                        let cost = sums.cost(measure, &known)?;
                        costs[0].push(cost.clone());
                        costs[1].push(cost);
                    }
                    // I(S; Z | K) = H(S | K) − H(S | K, Z). Without a channel, S is Z, and the second term is zero.
                    Step::Send { encoder, symbols, .. } => {
                        let noise = measure.entropy(learnt, &[known.as_slice(), symbols].concat())?;
                        costs[*encoder].push(measure.entropy(learnt, &known)? - noise);
                    }
                    Step::Graph(encoder) => {
                        let question =
                            GraphQuestion { seen: &instance.seen_by(*encoder), known: &known, wanted: learnt };
                        let Some(cost) = question.entropy(measure)? else {
                            return Err(Error::internal("a graph stage that decodes has no rate"));
                        };
                        costs[*encoder].push(cost);
                    }
                }
                known.extend(learnt.iter().cloned());
                progress.advance()?;
            }
            corners.push(costs.map(|costs| instance.per_letter(Real::sum(costs))));
        }
        Ok(corners)
    }
}

impl Received {
    /// Whether D is a function of what the receiver has, on the support of the source.
    pub fn decodes(&self, instance: &Instance) -> Result<bool> {
        if self.failed_graph_inputs.is_some() {
            return Ok(false);
        }
        match instance.wanted() {
            Ok(wanted) => self.measure.determines(&self.known, &wanted),
            // Whoever learns both matrices can compute any function of them, even one that is too large to write out.
            Err(error) if error.kind() == ErrorKind::TooLarge && instance.unchecked_wanted().is_err() => {
                if self.measure.determines(&self.known, &instance.seen_by_either())? { Ok(true) } else { Err(error) }
            }
            Err(error) => Err(error),
        }
    }
}
