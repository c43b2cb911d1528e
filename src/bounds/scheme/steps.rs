//! Expanding the stages of a scheme into polynomials, at one size of the source.
//!
//! This is also where a scheme is held to the rule of the game: an encoder may use only the matrix that it sees.

use itertools::Itertools;
use num_rational::BigRational;
use num_traits::{One, Signed};

use super::ring::RingSum;
use super::{Action, Payload, Scheme, SendMessage, Stage, SumMessage};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::limits;
use crate::bounds::Instance;
use crate::exact::{Real, show_rational};
use crate::expr::{Algebra, Context, Expander, Expr, Letters, Loops, Numbers, Poly, Scope, not_alike};
use crate::source::Requirement;

/// A [`Stage`] at one size of the source. Encoders are numbered 0 for A and 1 for B.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    /// For each symbol that is summed, the parts that the two encoders add.
    Sum(Vec<[Poly; 2]>),
    /// Sums of integers modulo a power of a prime.
    RingSum(RingSum),
    /// One encoder sends some symbols, or the output of a channel that has them as its input.
    Send {
        encoder: usize,
        symbols: Vec<Poly>,
        /// A row of output probabilities for each value of the symbols.
        channel: Option<Vec<Vec<BigRational>>>,
    },
    /// The encoder with this number sends just enough for the receiver to compute D.
    Graph(usize),
}

impl Step {
    /// The sums, or the symbols that are sent.
    pub fn symbols(&self) -> Vec<Poly> {
        match self {
            Self::Sum(parts) => parts.iter().map(|[a, b]| a.plus(b)).collect(),
            Self::RingSum(sums) => sums.symbols(),
            Self::Send { symbols, .. } => symbols.clone(),
            Self::Graph(_) => Vec::new(),
        }
    }

    /// The number of parts that [`Self::remove`] can take out: one for each symbol, but one for a whole channel or graph.
    pub fn len(&self) -> usize {
        match self {
            Self::Sum(parts) | Self::RingSum(RingSum { parts, .. }) => parts.len(),
            Self::Send { symbols, channel: None, .. } => symbols.len(),
            Self::Send { .. } | Self::Graph(_) => 1,
        }
    }

    /// Takes out one part. A step without parts is an empty sum.
    pub fn remove(&mut self, part: usize) {
        match self {
            Self::Sum(parts) => drop(parts.remove(part)),
            Self::RingSum(sums) => sums.remove(part),
            Self::Send { symbols, channel: None, .. } => drop(symbols.remove(part)),
            Self::Send { .. } | Self::Graph(_) => *self = Self::Sum(Vec::new()),
        }
    }

    /// The steps that do for each of several letters what this one does for the first.
    fn for_each_letter(&self, letters: Letters, algebra: &Algebra) -> Vec<Self> {
        let copies = |parts: &[[Poly; 2]]| {
            letters.all_symbols(parts.as_flattened(), algebra).into_iter().tuples().map(|(a, b)| [a, b]).collect()
        };
        match self {
            Self::Sum(parts) => vec![Self::Sum(copies(parts))],
            Self::RingSum(sums) => vec![Self::sum_modulo(algebra, sums.modulus, copies(&sums.parts))],
            Self::Send { encoder, symbols, channel } => {
                let send = |symbols| Self::Send { encoder: *encoder, symbols, channel: channel.clone() };
                match channel {
                    None => vec![send(letters.all_symbols(symbols, algebra))],
                    Some(_) => {
                        (0..letters.count).map(|letter| send(letters.symbols(letter, symbols, algebra))).collect()
                    }
                }
            }
            Self::Graph(_) => vec![self.clone()],
        }
    }
}

/// The steps of a scheme, and each order in which they may be taken.
pub struct Messages {
    pub steps: Vec<Step>,
    /// Each order lists the indices of all steps. The first is the order of the file.
    pub orders: Vec<Vec<usize>>,
}

impl Messages {
    /// Steps that are taken in the given order only.
    pub fn in_order(steps: Vec<Step>) -> Self {
        Self { orders: vec![(0..steps.len()).collect()], steps }
    }

    /// Messages from groups of steps that are taken one after another. Each of the `orders` lists the groups.
    fn of_groups(groups: Vec<Vec<Step>>, orders: &[Vec<usize>]) -> Self {
        let (mut steps, mut ranges) = (Vec::new(), Vec::new());
        for group in groups {
            ranges.push(steps.len()..steps.len() + group.len());
            steps.extend(group);
        }
        let orders = orders.iter().map(|order| order.iter().flat_map(|&group| ranges[group].clone()).collect());
        Self { steps, orders: orders.collect() }
    }

    /// An order of the steps, cut so that consecutive sums stay together and every other step is alone. By the chain
    /// rule those sums cost as much as a single one, so no entropy between them is needed.
    pub fn with_sums_joined<'a>(&self, order: &'a [usize]) -> impl Iterator<Item = &'a [usize]> {
        order.chunk_by(|&first, &second| {
            matches!((&self.steps[first], &self.steps[second]), (Step::Sum(_), Step::Sum(_)))
        })
    }
}

impl Scheme {
    /// The stages expanded on an instance. The inner error is the reason why the scheme is inapplicable there.
    pub(crate) fn messages(&self, instance: &Instance) -> Result<std::result::Result<Messages, String>> {
        if self.0.scope == Scope::Builtin && instance.schema().letters.count > 1 {
            // A built-in scheme is written for one letter, and treats each letter so.
            let schema = instance.schema();
            return Ok(self.messages(instance.one_letter())?.map(|Messages { steps, orders }| {
                let groups = steps.iter().map(|step| step.for_each_letter(schema.letters, &schema.algebra));
                Messages::of_groups(groups.collect(), &orders)
            }));
        }
        if let Some(reason) = self.why_inapplicable(instance)? {
            return Ok(Err(reason));
        }
        if self.optimises_auxiliaries() {
            return Self::messages_with_auxiliaries(instance);
        }
        let scope = self.0.scope;
        let actions: Vec<_> = self.0.stages.iter().map(|stage| stage.action_on(instance, scope)).try_collect()?;
        for action in &actions {
            action.require_like_groups(instance, scope)?;
        }
        let numbers = instance.numbers_in(scope);
        let steps = actions.iter().map(|action| action.expand(instance, &numbers, scope)).try_collect()?;
        Ok(Ok(Messages::of_groups(steps, &self.orders())))
    }

    /// The reason why the scheme is not defined on an instance, if it is not.
    fn why_inapplicable(&self, instance: &Instance) -> Result<Option<String>> {
        let (requirements, scope) = (&self.0.requirements, self.0.scope);
        let stage_conditions = self.0.stages.iter().flat_map(|stage| &stage.when);
        if requirements
            .iter()
            .map(Requirement::condition)
            .chain(stage_conditions)
            .any(|condition| condition.mentions("q"))
        {
            instance.schema().field.require_arithmetic()?;
        }
        let numbers = match &instance.sample {
            Some(sample) => instance.symbolic_numbers_in(scope).at_point(sample),
            None => instance.numbers_in(scope),
        };
        if let Some(reason) = Requirement::first_unmet(requirements, &numbers)? {
            return Ok(Some(reason.to_owned()));
        }
        let has_sum = self.0.stages.iter().any(|stage| matches!(stage.action, Action::Sum(_)));
        if has_sum && scope == Scope::Builtin && !instance.schema().has_equal_heights() {
            return Ok(Some("needs an A and a B with equally many rows".to_owned()));
        }
        Ok(None)
    }

    /// Every order of the stages: each run of stages that `either_order` joins is permuted in every way.
    fn orders(&self) -> Vec<Vec<usize>> {
        let stages = &self.0.stages;
        let indices = (0..stages.len()).collect_vec();
        let runs = indices.chunk_by(|_, &next| matches!(stages[next].action, Action::Send { either_order: true, .. }));
        let orders = runs.map(|run| run.iter().copied().permutations(run.len())).multi_cartesian_product();
        orders.map(|runs| runs.concat()).collect()
    }
}

impl Stage {
    /// What the stage does on an instance. That is an empty sum if its `when` is false.
    fn action_on(&self, instance: &Instance, scope: Scope) -> Result<&Action> {
        static NOTHING: Action = Action::Sum(Vec::new());
        let Some(condition) = &self.when else { return Ok(&self.action) };
        let numbers = instance.symbolic_numbers_in(scope);
        let varies = condition.names().iter().any(|name| numbers.get(name).is_some_and(Real::is_symbolic));
        match Context::plain(&numbers).truth(condition)? {
            Some(true) if !varies => Ok(&self.action),
            Some(false) if !varies => Ok(&NOTHING),
            _ => Err(Error::too_large(format!("the condition `{}` of a stage needs fixed values", condition.text()))),
        }
    }
}

impl Action {
    /// Where the size is symbolic, checks from its text that the stage treats all groups of rows alike. Only then does
    /// its expansion on the template tell what it is at every size.
    fn require_like_groups(&self, instance: &Instance, scope: Scope) -> Result<()> {
        let Some(grouping) = &instance.grouping else { return Ok(()) };
        let numbers = instance.symbolic_numbers_in(scope);
        // The iterations of a message's loops that are left to check: all, or none if there is a loop over the rows.
        let fixed_iterations = |loops: &Loops, parts: &[&Payload]| {
            if let Some(map) = parts.iter().find(|part| part.is_a_map()) {
                return Err(not_alike(&map.expr));
            }
            let exprs = parts.iter().map(|part| &part.expr).collect_vec();
            match loops.turns(&numbers) {
                Ok(iterations) => Ok(iterations),
                Err(_) if grouping.is_alike_in_every_iteration(loops, &exprs, &instance.variables, &numbers, scope) => {
                    Ok(Vec::new())
                }
                Err(_) => Err(not_alike(exprs[0])),
            }
        };
        match self {
            Self::Graph(_) => {}
            Self::Send { channel: Some(_), .. } => instance.measure.require_one_size("the rate of a channel")?,
            Self::Send { messages, .. } => {
                for SendMessage { loops, value } in messages {
                    for numbers in fixed_iterations(loops, &[value])? {
                        instance.require_outlines(&value.expr, &numbers, scope)?;
                    }
                }
            }
            Self::Sum(messages) => {
                for SumMessage { loops, parts: [a, b], modulus } in messages {
                    if modulus.is_some() {
                        return Err(not_alike(&a.expr));
                    }
                    for numbers in fixed_iterations(loops, &[a, b])? {
                        let outline =
                            |part: &Payload| grouping.outline(&part.expr, &instance.variables, &numbers, scope);
                        if outline(a)?.combined(&outline(b)?, false).is_none() {
                            return Err(not_alike(&b.expr));
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// The steps of the stage. There is one, unless it sums with several moduli.
    fn expand(&self, instance: &Instance, numbers: &Numbers, scope: Scope) -> Result<Vec<Step>> {
        let mut expansion = StageExpansion { instance, scope, terms_left: limits::STAGE_TERMS };
        match self {
            Self::Graph(encoder) => Ok(vec![Step::Graph(*encoder)]),
            Self::Sum(messages) if messages.is_empty() => Ok(vec![Step::Sum(Vec::new())]),
            Self::Sum(messages) => {
                let moduli = messages.iter().map(|message| message.modulus).unique();
                moduli.map(|modulus| expansion.sum(messages, modulus, numbers)).collect()
            }
            Self::Send { messages, channel, .. } => Ok(vec![expansion.send(messages, channel.as_deref(), numbers)?]),
        }
    }
}

/// The expansion of one stage, whose messages share one limit on the number of terms.
struct StageExpansion<'a> {
    instance: &'a Instance,
    scope: Scope,
    terms_left: usize,
}

impl StageExpansion<'_> {
    /// Runs `expand` for one turn of a message's loops, and counts the terms that it makes against the limit.
    fn counted<T>(&mut self, numbers: &Numbers, expand: impl FnOnce(&mut Expander) -> Result<T>) -> Result<T> {
        let mut expander = self.instance.expander(numbers, self.scope).in_a_stage(self.terms_left);
        match expand(&mut expander) {
            Ok(symbols) => {
                self.terms_left -= expander.terms();
                Ok(symbols)
            }
            Err(error) if error.kind() == ErrorKind::TooLarge => {
                Err(Error::too_large(format!("too large: a stage expands to more than {} terms", limits::STAGE_TERMS)))
            }
            Err(error) => Err(error),
        }
    }

    /// The step of those `messages` that have this modulus.
    fn sum(&mut self, messages: &[SumMessage], modulus: Option<u32>, numbers: &Numbers) -> Result<Step> {
        let addends = if modulus.is_some() { Payload::integer_addends } else { Payload::addends };
        let (instance, mut symbols) = (self.instance, Vec::new());
        for SumMessage { loops, parts, .. } in messages.iter().filter(|message| message.modulus == modulus) {
            for numbers in loops.turns(numbers)? {
                let addends = self.counted(&numbers, |expander| addends(parts, instance, expander))?;
                for (encoder, part) in parts.iter().enumerate() {
                    check_visible(instance, encoder, addends.iter().map(|pair| &pair[encoder]), &part.expr)?;
                }
                symbols.extend(addends);
            }
        }
        Ok(match modulus {
            Some(modulus) => Step::sum_modulo(&instance.schema().algebra, modulus, symbols),
            None => Step::Sum(symbols),
        })
    }

    /// The sender is the encoder that alone sees an entry that the messages read. If both see all of those entries, it
    /// is the one whose matrix the messages name.
    fn send(&mut self, messages: &[SendMessage], channel: Option<&[Vec<Expr>]>, numbers: &Numbers) -> Result<Step> {
        let (instance, schema) = (self.instance, self.instance.schema());
        let sole_observer = |&entry: &u32| (0..2).filter(|&encoder| schema.sees(encoder, entry)).exactly_one().ok();
        let (mut symbols, mut sender) = (Vec::new(), None);
        for SendMessage { loops, value } in messages {
            for numbers in loops.turns(numbers)? {
                let sent = self.counted(&numbers, |expander| value.symbols(instance, expander))?;
                if sender.is_none() {
                    sender = schema.algebra.entries(sent.iter().flat_map(Poly::atoms)).iter().find_map(sole_observer);
                }
                check_visible(instance, sender.unwrap_or(0), &sent, &value.expr)?;
                symbols.extend(sent);
            }
        }
        let channel = channel.map(|rows| evaluate_channel(rows, &symbols, numbers)).transpose()?;
        let is_named = |encoder: usize| messages.iter().any(|message| message.value.names_matrix_of(encoder));
        let encoder = sender.unwrap_or_else(|| usize::from(is_named(1) && !is_named(0)));
        Ok(Step::Send { encoder, symbols, channel })
    }
}

/// Checks that an encoder sees every entry that some symbols read. The error points at the expression `place`.
fn check_visible<'a>(
    instance: &Instance,
    encoder: usize,
    symbols: impl IntoIterator<Item = &'a Poly>,
    place: &Expr,
) -> Result<()> {
    let schema = instance.schema();
    let entries = schema.algebra.entries(symbols.into_iter().flat_map(Poly::atoms));
    let Some(&unseen) = entries.iter().find(|&&entry| !schema.sees(encoder, entry)) else { return Ok(()) };
    let whose =
        if schema.sees(1 - encoder, unseen) { "of the other encoder's matrix" } else { "which no encoder sees" };
    let (matrix, entry) = (&schema.encoders[encoder].name, schema.entry_name(unseen));
    Err(place
        .error(format!("encoder {} sees only {matrix}, but this reads {entry}, {whose}", encoder + 1))
        .help("a value that needs both matrices must be a sum stage, with parts `a` and `b`"))
}

/// The probabilities of a channel at the given parameters. It must have one row for each value of its `input`, and each
/// row must be a PMF.
fn evaluate_channel(rows: &[Vec<Expr>], input: &[Poly], numbers: &Numbers) -> Result<Vec<Vec<BigRational>>> {
    let first = &rows[0][0];
    for symbol in input {
        symbol.field.require_arithmetic().map_err(|error| error.at(&first.span))?;
    }
    let values: f64 = input.iter().map(|symbol| f64::from(symbol.field.order())).product();
    if values != rows.len() as f64 {
        return Err(first
            .error(format!("the channel has {} rows, but what is sent has {values} values", rows.len()))
            .help("give one row for each value, read as a base-q number with the first entry most significant"));
    }
    rows.iter().map(|row| evaluate_pmf(row, numbers)).collect()
}

fn evaluate_pmf(row: &[Expr], numbers: &Numbers) -> Result<Vec<BigRational>> {
    let probabilities: Vec<_> = row.iter().map(|entry| Context::plain(numbers).rational(entry)).try_collect()?;
    if let Some(index) = probabilities.iter().position(Signed::is_negative) {
        return Err(row[index].error("this probability is negative"));
    }
    let sum: BigRational = probabilities.iter().sum();
    if !sum.is_one() {
        return Err(row[0].error(format!("this row of the channel sums to {}, not 1", show_rational(&sum))));
    }
    Ok(probabilities)
}
