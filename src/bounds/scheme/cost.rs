//! What the steps of a scheme give the receiver, and what each encoder pays for them.

use std::sync::Arc;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::One;

use super::{Entropies, Instance, Messages, Rate, Scheme, Status, Step};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits;
use crate::bounds::graph::GraphQuestion;
use crate::engine::Probe;
use crate::engine::measure::Measure;
use crate::exact::{Real, Weight};
use crate::expr::{Context, Expr, Poly};

/// What some steps give the receiver.
pub struct Received {
    /// The source, with the output of each channel as a further entry.
    pub measure: Arc<Measure>,
    pub known: Vec<Poly>,
    by_step: Vec<Vec<Poly>>,
    /// For the first graph stage that cannot work: what its encoder sees and the receiver knows there.
    blocked: Option<Vec<Poly>>,
}

impl Scheme {
    /// The scheme's row, in nats.
    pub(crate) fn rate(&self, instance: &Instance) -> Result<Rate> {
        let messages = match self.messages(instance)? {
            Ok(messages) => messages,
            Err(reason) => return Ok(Rate::of_scheme(self.id(), Status::Inapplicable, Vec::new(), Some(reason))),
        };
        let received = messages.received(instance, instance.measure.clone())?;
        let mut corners = messages.corners(instance, &received)?;
        let may_lack_a_status = instance.measure.encloses() || instance.grouping.is_some();
        let status = match received.decodes(instance) {
            Ok(false) => Status::Undecodable,
            Ok(true) if self.is_claimed() => Status::Unproven,
            Ok(true) => Status::Achievable,
            Err(error) if error.kind() == ErrorKind::TooLarge && may_lack_a_status => Status::Skipped,
            Err(error) => return Err(error),
        };
        let reason =
            received.blocked.map(|_| "what the encoder sees and the receiver knows does not determine D".to_owned());
        if let Some([first, second]) = &self.0.claimed {
            corners = vec![[self.in_nats(first, instance)?, self.in_nats(second, instance)?]];
        }
        Ok(Rate::of_scheme(self.id(), status, corners, reason))
    }

    /// A rate that the scheme's file states, in bits.
    fn in_nats(&self, stated: &Expr, instance: &Instance) -> Result<Real> {
        let (bit, numbers) = (Real::ln_integer(2), instance.open_numbers_in(self.0.scope));
        let entropies = Entropies { instance, scope: self.0.scope, schemes: None };
        Ok(Context::new(&numbers, &entropies, &bit).real(stated)? * bit)
    }

    /// What the scheme gives the receiver, on the instance's source or an extension of it.
    pub(super) fn received(&self, instance: &Instance, measure: Arc<Measure>) -> Result<Received> {
        let messages = self.messages(instance)?;
        messages
            .map_err(|reason| Error::input(format!("{} is inapplicable: it {reason}", self.id())))?
            .received(instance, measure)
    }

    /// Two outcomes with different values of D that give the receiver the same messages, or else that a graph stage
    /// cannot tell apart.
    pub(crate) fn confusion(&self, instance: &Instance) -> Result<Option<[Vec<u32>; 2]>> {
        let Ok(messages) = self.messages(instance)? else { return Ok(None) };
        let (received, wanted) = (messages.received(instance, instance.measure.clone())?, instance.wanted()?);
        for known in std::iter::once(&received.known).chain(&received.blocked) {
            for most in [4096, limits::LISTED_OUTCOMES as usize] {
                if let Probe::Found(outcomes) = received.measure.distribution.find_confusion(known, &wanted, most) {
                    return Ok(Some(outcomes));
                }
            }
        }
        Ok(None)
    }
}

fn over_common_denominator(channel: &[Vec<BigRational>]) -> Vec<Vec<BigInt>> {
    let mut common = BigInt::one();
    for share in channel.iter().flatten() {
        common *= share.denom() / common.common_factor(share.denom());
    }
    channel.iter().map(|row| row.iter().map(|share| (share * &common).to_integer()).collect()).collect()
}

impl Messages {
    /// A graph stage that cannot work gives nothing, and the later stages still give what they do.
    pub fn received(&self, instance: &Instance, measure: Arc<Measure>) -> Result<Received> {
        let mut received = Received { measure, known: Vec::new(), by_step: Vec::new(), blocked: None };
        for step in &self.steps {
            let learnt = match step {
                Step::Send { symbols, channel: Some(channel), .. } => {
                    let (extended, output) =
                        received.measure.distribution.through_channel(symbols, &over_common_denominator(channel))?;
                    received.measure = Arc::new(Measure::new(extended, &received.measure.bases));
                    vec![output]
                }
                Step::Sum(_) | Step::Send { .. } => step.symbols(),
                Step::Graph(encoder) => {
                    let (at_hand, wanted) =
                        ([instance.seen_by(*encoder), received.known.clone()].concat(), instance.wanted()?);
                    if received.measure.determines(&at_hand, &wanted)? {
                        wanted
                    } else {
                        received.blocked.get_or_insert(at_hand);
                        Vec::new()
                    }
                }
            };
            received.known.extend(learnt.iter().cloned());
            received.by_step.push(learnt);
        }
        Ok(received)
    }

    /// (R1, R2) in nats for each order. There is none if a graph stage cannot work.
    pub fn corners(&self, instance: &Instance, received: &Received) -> Result<Vec<[Real; 2]>> {
        let (measure, mut corners) = (&received.measure, Vec::new());
        let steps = instance.run().steps(self.orders.len() * self.steps.len());
        for order in self.orders.iter().filter(|_| received.blocked.is_none()) {
            let (mut known, mut paid) = (Vec::new(), [Vec::new(), Vec::new()]);
            for &index in order {
                let learnt = &received.by_step[index];
                match &self.steps[index] {
                    Step::Sum(_) => {
                        let each = measure.entropy(learnt, &known)?;
                        paid.iter_mut().for_each(|paid| paid.push(each.clone()));
                    }
                    // I(S; input | K). Without a channel, S is the input, and the second term vanishes.
                    Step::Send { encoder, symbols, .. } => {
                        let noise = measure.entropy(learnt, &[known.as_slice(), symbols].concat())?;
                        paid[*encoder].push(measure.entropy(learnt, &known)? - noise);
                    }
                    Step::Graph(encoder) => {
                        let entropy =
                            GraphQuestion { seen: &instance.seen_by(*encoder), known: &known, wanted: learnt }
                                .entropy(measure)?;
                        paid[*encoder]
                            .push(entropy.ok_or_else(|| Error::internal("a graph stage that decodes has no rate"))?);
                    }
                }
                known.extend(learnt.iter().cloned());
                steps.advance()?;
            }
            corners.push(paid.map(Real::sum));
        }
        Ok(corners)
    }
}

impl Received {
    pub fn decodes(&self, instance: &Instance) -> Result<bool> {
        let determines = |wanted: &[Poly]| self.measure.determines(&self.known, wanted);
        match instance.wanted() {
            _ if self.blocked.is_some() => Ok(false),
            Ok(wanted) => determines(&wanted),
            // Whoever learns both matrices can compute any function of them, even one that is too large to write out.
            Err(error) if error.kind() == ErrorKind::TooLarge && instance.unchecked_wanted().is_err() => {
                determines(&[instance.seen_by(0), instance.seen_by(1)].concat())?.then_some(true).ok_or(error)
            }
            Err(error) => Err(error),
        }
    }
}
