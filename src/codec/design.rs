//! `code`: building a code for a case, trying it on fresh samples, and setting its rate beside the limits.

use std::collections::BTreeMap;

use itertools::Itertools;
use num_rational::BigRational;
use rayon::prelude::*;

use super::compile::{Compiled, compile};
use super::layout::Layout;
use super::message::message_bytes;
use super::plan::plan;
use super::random::Random;
use super::source::Sampler;
use super::tree::PrefixTree;
use super::{Code, limits};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::option::option;
use crate::bounds::{Rate, Scheme, Schemes, Status, ranked};
use crate::exact::Real;
use crate::expr::{Scope, WANTED, parse_text};
use crate::study::{Case, Heading, Sweep, show_point};

/// By default there are this many trials, or as many as handle [`DEFAULT_TRIAL_NUMBERS`] entries and digits.
const DEFAULT_TRIALS: usize = 100;
const DEFAULT_TRIAL_NUMBERS: usize = 1 << 25;

/// What codes to build.
#[derive(Clone, Debug)]
pub struct CodeOptions {
    lengths: Vec<usize>,
    scheme: Option<String>,
    error: f64,
    trials: Option<usize>,
    seed: u64,
    trusts_support: bool,
}

impl CodeOptions {
    /// One code for each of these numbers of samples in a word, at an error of 0.01.
    pub fn new(lengths: &[usize]) -> Self {
        Self { lengths: lengths.to_vec(), scheme: None, error: 0.01, trials: None, seed: 1, trusts_support: false }
    }

    /// The id of the scheme. By default it is the one with the least sum rate for which a code can be built.
    #[must_use]
    pub fn scheme(self, id: &str) -> Self {
        Self { scheme: Some(id.to_owned()), ..self }
    }

    /// The largest probability that a word fails to decode, from 1e-9 to 0.5.
    #[must_use]
    pub fn error(self, error: f64) -> Self {
        Self { error, ..self }
    }

    /// The words of fresh samples that each code is tried on. The default is 100, or fewer for a long code.
    #[must_use]
    pub fn trials(self, trials: usize) -> Self {
        Self { trials: Some(trials), ..self }
    }

    /// The seed of those samples. The code does not depend on it.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Allows a scheme that may give a wrong product, unnoticed, on a pair (A, B) of probability 0.
    #[must_use]
    pub fn trust_support(self, trusts_support: bool) -> Self {
        Self { trusts_support, ..self }
    }

    fn check(&self) -> Result<()> {
        if self.lengths.is_empty() || self.lengths.contains(&0) {
            Err(Error::input(format!("{} needs a number of samples, of at least 1", option("length"))))
        } else if !limits::ERRORS.contains(&self.error) {
            let (least, most) = limits::ERRORS.into_inner();
            Err(Error::input(format!("{} must be a probability from {least:e} to {most}", option("error"))))
        } else {
            Ok(())
        }
    }
}

/// Codes of one scheme at some lengths. Rates are sum rates for one sample, in the study's unit.
#[derive(Clone)]
#[non_exhaustive]
pub struct Codes {
    /// The scheme's row, with its rate for infinitely long words.
    pub limit: Rate,
    /// The sum rate of Slepian–Wolf coding for infinitely long words. `None` if it is too large to compute.
    pub slepian_wolf: Option<Real>,
    /// The probability of error that was asked for.
    pub error: f64,
    /// One for each length.
    pub codes: Vec<BuiltCode>,
    pub(crate) heading: Heading,
    pub(crate) unfinished: Vec<Error>,
}

/// A code, and how well it does on one word.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BuiltCode {
    /// The code.
    pub code: Code,
    /// The sizes of the two message files, with their headers and checksums.
    pub bytes: [u64; 2],
    /// Those sizes for each sample.
    pub rates: [Real; 2],
    /// Their sum.
    pub value: Real,
    /// About what the best code of this length and error would need: the limit, plus √(V/n)·Q⁻¹(error) for each stage
    /// at each encoder that pays for it. V is the varentropy of the stage's local symbols.
    pub normal_approximation: Option<f64>,
    /// The bound of density evolution on the probability that a word fails. It is at most the error asked for.
    pub error_bound: f64,
    /// The words of fresh samples that were encoded and decoded.
    pub trials: usize,
    /// Those that failed to decode.
    pub failures: usize,
}

impl Sweep {
    /// Builds a code for each length. Each parameter must have one value.
    pub fn code(&self, options: &CodeOptions) -> Result<Codes> {
        let run = &self.study.run;
        run.install(|| {
            options.check()?;
            let case = self.with_seconds(run.code_limit_budget()).only_case("code")?;
            let (scheme, compiled, limit) = match &options.scheme {
                Some(id) => {
                    let scheme = self.study.scheme_named(id)?;
                    let compiled = compile_for(scheme, &case, options)
                        .map_err(|error| error.context(format!("no code for {id}")))?;
                    (scheme, compiled, case.rate_alone(id)?)
                }
                None => best_scheme(&case, options)?,
            };
            let heading = Heading::new(&case, &self.grid)?;
            let (source, point) = (self.study.source().name(), show_point(&case.parameters));
            let description = format!("{} for {} on {source} {point}", scheme.id(), heading.function());
            let builder = Builder::new(&case, compiled, description.trim_end(), limit.sum.as_ref(), options)?;
            let (steps, mut codes) = (run.steps(options.lengths.len()), Vec::new());
            for &length in &options.lengths {
                run.set_label(&format!("length {length}"));
                codes.push(builder.build(length)?);
                steps.advance()?;
            }
            let slepian_wolf = case.baseline()?;
            Ok(Codes { limit, slepian_wolf, error: options.error, codes, heading, unfinished: Vec::new() })
        })
    }
}

fn compile_for(scheme: &Scheme, case: &Case, options: &CodeOptions) -> Result<Compiled> {
    let compiled = compile(scheme, &case.instance)?;
    if compiled.blueprint.trusts_support && !options.trusts_support {
        return Err(Error::input(
            "it relies on the support, so a pair (A, B) of probability 0 could give a wrong product that no checksum shows",
        )
        .help(format!("give {} if your samples have no such pair", option("trust-support"))));
    }
    Ok(compiled)
}

/// Of the achievable schemes that have a code, the one with the least sum rate; its tables; and its row.
fn best_scheme<'a>(case: &'a Case, options: &CodeOptions) -> Result<(&'a Scheme, Compiled, Rate)> {
    let schemes = case.study.all_schemes()?.filter(|scheme| !scheme.has_graph_stage());
    let rates: Vec<_> = schemes.map(|scheme| case.rate_alone(scheme.id())).try_collect()?;
    let mut first_refusal = None;
    for rate in ranked(rates).into_iter().filter(|rate| matches!(rate.status, Status::Achievable | Status::Skipped)) {
        let scheme = case.study.scheme_named(&rate.id)?;
        match compile_for(scheme, case, options) {
            Ok(compiled) => {
                if rate.status == Status::Achievable
                    && let Some((id, error)) = &first_refusal
                {
                    case.run().notice(format!("{id} has no code here: {}", Error::reason(error)));
                }
                return Ok((scheme, compiled, rate));
            }
            Err(error) if matches!(error.kind(), ErrorKind::Input | ErrorKind::TooLarge) => {
                first_refusal.get_or_insert((rate.id, error));
            }
            Err(error) => return Err(error),
        }
    }
    Err(match first_refusal {
        Some((id, error)) => error.context(format!("no scheme has a code here; the best is {id}")),
        None => Error::input("no scheme of sends and sums is achievable here"),
    })
}

/// What the codes of all lengths share.
struct Builder<'a> {
    case: &'a Case,
    options: &'a CodeOptions,
    compiled: Compiled,
    trees: Vec<PrefixTree>,
    /// It gives the entries of A, of B and of D.
    sampler: Sampler,
    limit: Option<f64>,
}

impl<'a> Builder<'a> {
    fn new(
        case: &'a Case,
        mut compiled: Compiled,
        description: &str,
        limit: Option<&Real>,
        options: &'a CodeOptions,
    ) -> Result<Self> {
        description.clone_into(&mut compiled.blueprint.description);
        compiled.blueprint.length = options.lengths.iter().copied().max().unwrap_or(1);
        compiled.blueprint.check_length()?;
        let instance = &case.instance;
        let (_, wanted) = Layout::of(&parse_text(WANTED)?, Scope::Builtin, instance)?;
        let sampler =
            Sampler::new(&instance.measure.distribution, &[instance.seen_by(0), instance.seen_by(1), wanted].concat())?;
        let trees = compiled.blueprint.kinds.iter().map(PrefixTree::new).collect();
        Ok(Self { case, options, compiled, trees, sampler, limit: limit.map(Real::to_f64) })
    }

    fn build(&self, length: usize) -> Result<BuiltCode> {
        let (mut blueprint, run) = (self.compiled.blueprint.clone(), self.case.run());
        blueprint.length = length;
        let error_bound = plan(&mut blueprint, &self.trees, self.options.error, run)?;
        let affordable = DEFAULT_TRIAL_NUMBERS / (length * blueprint.numbers_per_sample());
        let trials = self.options.trials.unwrap_or(affordable.min(DEFAULT_TRIALS));

        // The trials use the code as its file gives it.
        let file = blueprint.to_file()?;
        drop(blueprint);
        let code = Code::from_bytes("the new code", &file)?;
        let has_failed = |trial: usize| self.try_once(&code, trial).map(|has_decoded| usize::from(!has_decoded));
        let failures = (0..trials).into_par_iter().map(has_failed).sum::<Result<usize>>()?;

        let bytes = [0, 1].map(|encoder| message_bytes(&code.coder, encoder, length as u64));
        let bit = self.case.instance.per_letter(Real::ln_integer(2).over(&self.case.unit));
        let rates = bytes.map(|bytes| &Real::rational(BigRational::new((8 * bytes).into(), length.into())) * &bit);
        let penalty = self.dispersion() * inverse_gaussian_tail(self.options.error) / (length as f64).sqrt();
        let normal_approximation = self.limit.map(|limit| limit + penalty / std::f64::consts::LN_2 * bit.to_f64());
        let value = &rates[0] + &rates[1];
        Ok(BuiltCode { code, bytes, rates, value, normal_approximation, error_bound, trials, failures })
    }

    /// Whether a word of fresh samples decodes. Its products are checked against D, as the language computes it.
    fn try_once(&self, code: &Code, trial: usize) -> Result<bool> {
        let (coder, length) = (&code.coder, code.length());
        let [first, second] = coder.blueprint.inputs.each_ref().map(|layout| layout.entries.len());
        let (mut a, mut b, mut products) = (Vec::new(), Vec::new(), Vec::new());
        // Stream 0 is that of `sample`.
        let random = Random::new(self.options.seed, trial as u64 + 1);
        self.sampler.draw(length as u64, random, self.case.run(), |values| {
            a.extend_from_slice(&values[..first]);
            b.extend_from_slice(&values[first..first + second]);
            products.extend_from_slice(&values[first + second..]);
            Ok(())
        })?;
        match coder.decode([&coder.encode(0, &a).bytes, &coder.encode(1, &b).bytes], length) {
            Some(decoded) if decoded != products => Err(Error::internal("a trial of the code gave a wrong product")),
            decoded => Ok(decoded.is_some()),
        }
    }

    /// Σ √V in nats, over each stage and each encoder that pays for it. The varentropies of independent groups add.
    fn dispersion(&self) -> f64 {
        let Compiled { blueprint, stages } = &self.compiled;
        let copies = blueprint.groups.iter().counts_by(|group| group.kind);
        let mut variances = BTreeMap::<(usize, usize), f64>::new();
        for (index, (kind, tree)) in blueprint.kinds.iter().zip(&self.trees).enumerate() {
            let mut start = 0;
            for (digits, &stage) in stages[index].iter().dedup_with_count() {
                let variance = copies[&index] as f64 * tree.varentropy(start..start + digits);
                for encoder in kind.digits[start].senders.iter().positions(|&sends| sends) {
                    *variances.entry((stage, encoder)).or_default() += variance;
                }
                start += digits;
            }
        }
        variances.values().map(|variance| variance.sqrt()).sum()
    }
}

/// Q(x) = 1/2 − φ(x)·(x + x³/3 + x⁵/(3·5) + …), to about 1e-15 for x from 0 to 7.
fn gaussian_tail(x: f64) -> f64 {
    let (mut term, mut sum) = (x, 0.0);
    for odd in (3..300).step_by(2) {
        sum += term;
        term *= x * x / f64::from(odd);
    }
    0.5 - sum * (-x * x / 2.0).exp() / std::f64::consts::TAU.sqrt()
}

/// Q⁻¹, by bisection: the x that a standard normal variable exceeds with a probability in [`limits::ERRORS`].
fn inverse_gaussian_tail(probability: f64) -> f64 {
    let (mut low, mut high) = (0.0, 7.0);
    for _ in 0..60 {
        let middle = f64::midpoint(low, high);
        if gaussian_tail(middle) > probability { low = middle } else { high = middle }
    }
    low
}
