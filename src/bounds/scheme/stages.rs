//! The stages of a scheme at one size of the source, with each encoder held to what it sees.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{One, Signed};

use super::{Instance, Payload, Scheme, Stage};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits;
use crate::exact::field::Field;
use crate::exact::show_rational;
use crate::expr::{Context, Expander, Expr, Loops, Numbers, Poly, Scope, not_alike};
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

impl Messages {
    pub fn in_order(steps: Vec<Step>) -> Self {
        Self { orders: vec![(0..steps.len()).collect()], steps }
    }
}

impl Scheme {
    /// The stages expanded for a case, or why the scheme is not defined there.
    pub(crate) fn messages(&self, instance: &Instance) -> Result<std::result::Result<Messages, String>> {
        let (definition, numbers) = (&*self.0, &instance.numbers_in(self.0.scope));
        if definition.requirements.iter().any(|requirement| requirement.mentions("q")) {
            instance.schema().field.require_arithmetic()?;
        }
        let adds = definition.stages.iter().any(|stage| matches!(stage, Stage::Sum(_)));
        let at_sample = instance.sample.as_ref().map(|sample| instance.open_numbers_in(self.0.scope).at_point(sample));
        if let Some(reason) = Requirement::first_unmet(&definition.requirements, at_sample.as_ref().unwrap_or(numbers))?
        {
            return Ok(Err(reason.to_owned()));
        } else if adds && definition.scope == Scope::Builtin && !instance.schema().has_equal_heights() {
            return Ok(Err("needs an A and a B with equally many rows".to_owned()));
        }
        definition.stages.iter().try_for_each(|stage| stage.require_outlines(instance, definition.scope))?;
        let steps =
            definition.stages.iter().map(|stage| stage.expand(instance, numbers, definition.scope)).try_collect()?;
        let may_swap =
            |_: &usize, next: &usize| matches!(definition.stages[*next], Stage::Send { either_order: true, .. });
        let indices = (0..definition.stages.len()).collect_vec();
        let orders =
            indices.chunk_by(may_swap).map(|run| run.iter().copied().permutations(run.len())).multi_cartesian_product();
        Ok(Ok(Messages { steps, orders: orders.map(|runs| runs.concat()).collect() }))
    }
}

impl Stage {
    /// An error if the size is open, and the stage does not treat all groups of rows alike.
    fn require_outlines(&self, instance: &Instance, scope: Scope) -> Result<()> {
        let Some(grouping) = &instance.grouping else { return Ok(()) };
        let turns = |loops: &Loops, first: &Payload| {
            loops.turns(&instance.open_numbers_in(scope)).map_err(|_| not_alike(&first.expr))
        };
        let written = |payload: &Payload| if payload.is_a_map() { Err(not_alike(&payload.expr)) } else { Ok(()) };
        match self {
            Self::Graph(_) => {}
            Self::Send { channel: Some(_), .. } => instance.measure.require_one_size("the rate of a channel")?,
            Self::Send { messages, .. } => {
                for (loops, value) in messages {
                    written(value)?;
                    turns(loops, value)?
                        .iter()
                        .try_for_each(|numbers| instance.require_outlines(&value.expr, numbers, scope))?;
                }
            }
            Self::Sum(messages) => {
                for (loops, parts) in messages {
                    parts.iter().try_for_each(written)?;
                    for numbers in turns(loops, &parts[0])? {
                        let [a, b] = parts
                            .each_ref()
                            .map(|part| grouping.outline(&part.expr, &instance.variables, &numbers, scope));
                        a?.combined(&b?, false).ok_or_else(|| not_alike(&parts[1].expr))?;
                    }
                }
            }
        }
        Ok(())
    }
    fn expand(&self, instance: &Instance, numbers: &Numbers, scope: Scope) -> Result<Step> {
        let mut left = limits::STAGE_TERMS;
        let mut expand = |numbers: &Numbers, run: &mut dyn FnMut(&mut Expander) -> Result<()>| {
            let mut expander = instance.expander(numbers, scope).in_a_stage(left);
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
                            let addends = Payload::addends(parts, instance, expander)?;
                            (0..2).try_for_each(|encoder| {
                                check_reads(
                                    instance,
                                    encoder,
                                    addends.iter().map(|pair| &pair[encoder]),
                                    &parts[encoder].expr,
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
                            let sent = value.symbols(instance, expander)?;
                            let entries = schema.algebra.entries(sent.iter().flat_map(Poly::atoms));
                            // An entry that both encoders see does not say which of them sends, but its name may.
                            let only_seer = |&entry| (0..2).filter(|&own| schema.sees(own, entry)).exactly_one().ok();
                            encoder = encoder.or(entries.iter().find_map(only_seer));
                            check_reads(instance, encoder.unwrap_or(0), &sent, &value.expr)?;
                            symbols.extend(sent);
                            Ok(())
                        })?;
                    }
                }
                let channel = channel.as_ref().map(|rows| evaluate_channel(rows, &symbols, numbers)).transpose()?;
                let names = |encoder: usize| messages.iter().any(|(_, value)| value.names_matrix_of(encoder));
                let encoder = encoder.unwrap_or_else(|| usize::from(names(1) && !names(0)));
                Ok(Step::Send { encoder, symbols, channel })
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
