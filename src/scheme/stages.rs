//! From the stages of a scheme to what each encoder pays, and to what the receiver knows at the end.

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed};

use super::{Entropies, Instance, Rate, Scheme, Stage, Status};
use crate::engine::Probe;
use crate::error::{Error, ErrorKind, Result};
use crate::exact::{Real, Weight, show_rational};
use crate::expr::{Context, Expander, Expr, Numbers, Poly, Scope};
use crate::field::Field;
use crate::graph::GraphQuestion;
use crate::limits;
use crate::measure::Measure;
use crate::source::Requirement;

/// A stage at one size of the source.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    /// Each encoder's part of each symbol.
    Sum(Vec<[Poly; 2]>),
    Send {
        encoder: usize,
        symbols: Vec<Poly>,
        channel: Option<Vec<Vec<BigRational>>>,
    },
    Graph(usize),
}

impl Step {
    /// What is summed or sent.
    pub fn symbols(&self) -> Vec<Poly> {
        match self {
            Self::Sum(parts) => parts.iter().map(|[a, b]| a.plus(b)).collect(),
            Self::Send { symbols, .. } => symbols.clone(),
            Self::Graph(_) => Vec::new(),
        }
    }

    /// The parts that can be left out one by one. A channel's input is one part.
    pub fn len(&self) -> usize {
        match self {
            Self::Sum(parts) => parts.len(),
            Self::Send { symbols, channel: None, .. } => symbols.len(),
            Self::Send { .. } | Self::Graph(_) => 1,
        }
    }

    pub fn remove(&mut self, part: usize) {
        match self {
            Self::Sum(parts) => drop(parts.remove(part)),
            Self::Send { symbols, channel: None, .. } => drop(symbols.remove(part)),
            Self::Send { .. } | Self::Graph(_) => *self = Self::Sum(Vec::new()),
        }
    }
}

/// The steps of a scheme, and each order in which they may be taken.
pub struct Messages {
    pub steps: Vec<Step>,
    pub orders: Vec<Vec<usize>>,
}

/// What some steps cost, in nats, and what they achieve.
pub struct Cost {
    /// One for each order. There is none if a graph stage cannot work.
    pub corners: Vec<[Real; 2]>,
    /// All that the receiver has learnt.
    known: Vec<Poly>,
    /// The source with the outputs of the channels as further entries, if there are any.
    extended: Option<Measure>,
}

impl Scheme {
    /// The stages expanded for a case, or why the scheme is not defined there.
    pub(crate) fn messages(&self, instance: &Instance) -> Result<std::result::Result<Messages, String>> {
        let (definition, numbers) = (&*self.0, &instance.numbers_in(self.0.scope));
        if definition.requirements.iter().any(|requirement| requirement.mentions("q")) {
            instance.schema().field.require_arithmetic()?;
        }
        if let Some(reason) = Requirement::first_unmet(&definition.requirements, numbers)? {
            return Ok(Err(reason.to_owned()));
        }
        let steps =
            definition.stages.iter().map(|stage| stage.expand(instance, numbers, definition.scope)).try_collect()?;
        let may_swap =
            |_: &usize, next: &usize| matches!(definition.stages[*next], Stage::Send { either_order: true, .. });
        let indices = (0..definition.stages.len()).collect_vec();
        let orders =
            indices.chunk_by(may_swap).map(|run| run.iter().copied().permutations(run.len())).multi_cartesian_product();
        Ok(Ok(Messages { steps, orders: orders.map(|runs| runs.concat()).collect() }))
    }

    /// The scheme's row, in nats.
    pub(crate) fn rate(&self, instance: &Instance) -> Result<Rate> {
        let row = |status, corners: Vec<[Real; 2]>, reason| Rate::of_scheme(self.id(), status, corners, reason);
        let messages = match self.messages(instance)? {
            Ok(messages) => messages,
            Err(reason) => return Ok(row(Status::Inapplicable, Vec::new(), Some(reason))),
        };
        let cost = messages.cost(instance)?;
        let status = match cost.decodes(instance)? {
            false => Status::Undecodable,
            true if self.is_claimed() => Status::Unproven,
            true => Status::Achievable,
        };
        let reason = cost
            .corners
            .is_empty()
            .then(|| "what the encoder sees and the receiver knows does not determine D".to_owned());
        let corners = match &self.0.claimed {
            Some([first, second]) => vec![[self.in_nats(first, instance)?, self.in_nats(second, instance)?]],
            None => cost.corners,
        };
        Ok(row(status, corners, reason))
    }

    /// A rate that the scheme's file states, in bits.
    fn in_nats(&self, stated: &Expr, instance: &Instance) -> Result<Real> {
        let (bit, numbers) = (Real::ln_integer(2), instance.numbers_in(self.0.scope));
        Ok(&Context::new(&numbers, &Entropies(instance, self.0.scope), &bit).real(stated)? * &bit)
    }

    /// H(D | all that the receiver learns), in nats.
    pub(crate) fn residual(&self, instance: &Instance) -> Result<Real> {
        let messages = self
            .messages(instance)?
            .map_err(|reason| Error::input(format!("{} is inapplicable: it {reason}", self.id())))?;
        let cost = Messages { orders: Vec::new(), ..messages }.cost(instance)?;
        cost.measure(instance).entropy(&instance.wanted()?, &cost.known)
    }

    /// Two outcomes that give the receiver the same messages, but different values of D.
    pub(crate) fn confusion(&self, instance: &Instance) -> Result<Option<[Vec<u32>; 2]>> {
        let Ok(messages) = self.messages(instance)? else { return Ok(None) };
        let cost = Messages { orders: Vec::new(), ..messages }.cost(instance)?;
        let (distribution, wanted) = (&cost.measure(instance).distribution, instance.wanted()?);
        Ok([4096, limits::LISTED_OUTCOMES as usize].into_iter().find_map(|most| {
            match distribution.find_confusion(&cost.known, &wanted, most) {
                Probe::Found(outcomes) => Some(outcomes),
                _ => None,
            }
        }))
    }
}

impl Stage {
    fn expand(&self, instance: &Instance, numbers: &Numbers, scope: Scope) -> Result<Step> {
        let mut left = limits::STAGE_TERMS;
        let mut expand = |numbers: &Numbers, run: &mut dyn FnMut(&mut Expander) -> Result<()>| {
            let mut expander = instance.expander(numbers, scope).with_limit(left);
            run(&mut expander).map(|()| left -= expander.terms()).map_err(|error| match error.kind() {
                ErrorKind::TooLarge => {
                    Error::too_large(format!("too large: a stage expands to more than {} terms", limits::STAGE_TERMS))
                }
                _ => error,
            })
        };
        match self {
            Self::Graph(encoder) => Ok(Step::Graph(*encoder)),
            Self::Sum(messages) => {
                let mut symbols = Vec::new();
                for (loops, parts) in messages {
                    for numbers in loops.turns(numbers)? {
                        expand(&numbers, &mut |expander| {
                            let addends = expander.addends(&parts[0], &parts[1])?;
                            (0..2).try_for_each(|encoder| {
                                check_reads(
                                    instance,
                                    encoder,
                                    addends.iter().map(|pair| &pair[encoder]),
                                    &parts[encoder],
                                )
                            })?;
                            symbols.extend(addends);
                            Ok(())
                        })?;
                    }
                }
                Ok(Step::Sum(symbols))
            }
            Self::Send { messages, channel, .. } => {
                let (schema, mut symbols, mut encoder) = (instance.schema(), Vec::new(), None);
                for (loops, value) in messages {
                    for numbers in loops.turns(numbers)? {
                        expand(&numbers, &mut |expander| {
                            let sent = expander.symbols(value)?;
                            let entries = schema.algebra.entries(sent.iter().flat_map(Poly::atoms));
                            // An entry that both encoders see does not say which of them sends.
                            let only_seer = |&entry| (0..2).filter(|&own| schema.sees(own, entry)).exactly_one().ok();
                            encoder = encoder.or(entries.iter().find_map(only_seer));
                            check_reads(instance, encoder.unwrap_or(0), &sent, value)?;
                            symbols.extend(sent);
                            Ok(())
                        })?;
                    }
                }
                let channel = channel.as_ref().map(|rows| evaluate_channel(rows, &symbols, numbers)).transpose()?;
                Ok(Step::Send { encoder: encoder.unwrap_or(0), symbols, channel })
            }
        }
    }
}

fn check_reads<'a>(
    instance: &Instance,
    encoder: usize,
    symbols: impl IntoIterator<Item = &'a Poly>,
    place: &Expr,
) -> Result<()> {
    let schema = instance.schema();
    let entries = schema.algebra.entries(symbols.into_iter().flat_map(Poly::atoms));
    let Some(&entry) = entries.iter().find(|&&entry| !schema.sees(encoder, entry)) else { return Ok(()) };
    let whose = if schema.sees(1 - encoder, entry) { "of the other encoder's matrix" } else { "which no encoder sees" };
    let (own, read) = (&schema.encoders[encoder].name, format!("{}, {whose}", schema.entry_name(entry)));
    Err(place
        .error(format!("encoder {} sees only {own}, but this reads {read}", encoder + 1))
        .help("a value that needs both matrices must be a sum stage, with parts `a` and `b`"))
}

fn evaluate_channel(rows: &[Vec<Expr>], input: &[Poly], numbers: &Numbers) -> Result<Vec<Vec<BigRational>>> {
    let first = &rows[0][0];
    input
        .iter()
        .map(|symbol| symbol.field)
        .try_for_each(Field::require_arithmetic)
        .map_err(|error| error.at(&first.span))?;
    let values: f64 = input.iter().map(|symbol| f64::from(symbol.field.order())).product();
    if values != rows.len() as f64 {
        return Err(first
            .error(format!("the channel has {} rows, but what is sent has {values} values", rows.len()))
            .help("give one row for each value, read as a base-q number with the first entry most significant"));
    }
    let row = |row: &Vec<Expr>| {
        let shares: Vec<_> = row.iter().map(|share| Context::plain(numbers).rational(share)).try_collect()?;
        let sum: BigRational = shares.iter().sum();
        match shares.iter().position(Signed::is_negative) {
            Some(index) => Err(row[index].error("this probability is negative")),
            None if !sum.is_one() => {
                Err(row[0].error(format!("this row of the channel sums to {}, not 1", show_rational(&sum))))
            }
            None => Ok(shares),
        }
    };
    rows.iter().map(row).collect()
}

fn over_common_denominator(channel: &[Vec<BigRational>]) -> Vec<Vec<BigInt>> {
    let mut common = BigInt::one();
    for share in channel.iter().flatten() {
        common *= share.denom() / common.common_factor(share.denom());
    }
    channel.iter().map(|row| row.iter().map(|share| (share * &common).to_integer()).collect()).collect()
}

impl Messages {
    pub fn in_order(steps: Vec<Step>) -> Self {
        Self { orders: vec![(0..steps.len()).collect()], steps }
    }

    pub fn cost(&self, instance: &Instance) -> Result<Cost> {
        let (mut extended, mut learnt) = (None, Vec::new());
        for step in &self.steps {
            learnt.push(match step {
                Step::Send { symbols, channel: Some(channel), .. } => {
                    let source = extended.as_ref().unwrap_or(&instance.measure.distribution);
                    let (with_output, output) = source.through_channel(symbols, &over_common_denominator(channel))?;
                    extended = Some(with_output);
                    vec![output]
                }
                Step::Sum(_) | Step::Send { .. } => step.symbols(),
                Step::Graph(_) => instance.wanted()?,
            });
        }
        let mut cost = Cost { corners: Vec::new(), known: Vec::new(), extended: extended.map(Measure::new) };
        for (step, learnt) in self.steps.iter().zip(&learnt) {
            if let Step::Graph(encoder) = step
                && !cost
                    .measure(instance)
                    .determines(&[instance.seen_by(*encoder), cost.known.clone()].concat(), learnt)?
            {
                return Ok(cost);
            }
            cost.known.extend(learnt.iter().cloned());
        }
        let steps = instance.run().steps(self.orders.len() * self.steps.len());
        for order in &self.orders {
            let (mut known, mut paid) = (Vec::new(), [Vec::new(), Vec::new()]);
            for &index in order {
                let (measure, learnt) = (cost.measure(instance), &learnt[index]);
                match &self.steps[index] {
                    Step::Sum(_) => {
                        let each = measure.entropy(learnt, &known)?;
                        paid.iter_mut().for_each(|paid| paid.push(each.clone()));
                    }
                    // I(S; input | K). Without a channel, S is the input, and the second term vanishes.
                    Step::Send { encoder, symbols, .. } => {
                        let noise = measure.entropy(learnt, &[known.as_slice(), symbols].concat())?;
                        paid[*encoder].push(&measure.entropy(learnt, &known)? - &noise);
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
            cost.corners.push(paid.map(Real::sum));
        }
        Ok(cost)
    }
}

impl Cost {
    fn measure<'a>(&'a self, instance: &'a Instance) -> &'a Measure {
        self.extended.as_ref().unwrap_or(&instance.measure)
    }

    pub fn decodes(&self, instance: &Instance) -> Result<bool> {
        let determines = |wanted: &[Poly]| self.measure(instance).determines(&self.known, wanted);
        match instance.wanted() {
            Ok(wanted) => determines(&wanted),
            // Whoever learns both matrices can compute any function, even one that is not given.
            Err(error) => {
                determines(&[instance.seen_by(0), instance.seen_by(1)].concat())?.then_some(true).ok_or(error)
            }
        }
    }
}
