//! Going through the candidates within a budget: descents first, then the whole family if it fits, or else restarts.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::candidate::{Candidate, Outright, Symmetries, Template};
use super::{Search, auxiliary};
use crate::base::error::{ErrorKind, Result};
use crate::base::meter::Meter;
use crate::base::option::option;
use crate::base::run::Steps;
use crate::bounds::scheme::{Messages, Step};
use crate::expr::{Basis, Poly};
use crate::study::Case;

/// A smaller gain than this is rounding.
const TOLERANCE: f64 = 1e-11;
/// Ticks of the progress bar.
const TICKS: usize = 200;
/// Restarts in a row that find nothing better, after which the search gives up.
const MOST_IDLE_RESTARTS: usize = 100;

/// What a candidate takes on the meter beside its entropies, as a fixed part and a part for each term: finding
/// its key, and then setting up its entropies. They are round figures for the release build, with which a search on
/// `crossed m=6` takes about its budget.
const KEY_SECONDS: [f64; 2] = [5e-6, 5e-7];
const SETUP_SECONDS: [f64; 2] = [5e-5, 4e-6];
/// The mean for a candidate of a whole family, most of which repeat a key.
const CANDIDATE_SECONDS: f64 = 2e-5;

/// Gets a scheme that is the best so far, with its origin, and the number of candidates that were tried.
type OnBetter<'a> = &'a dyn Fn(&str, &[Step], usize) -> Result<()>;

/// The weighted rate of some stages in nats, or infinity if they cannot be computed; and whether they decode, once known.
type Score = (f64, Option<bool>);

/// Who sends a stage, unless both do, and the key of what it tells.
type StageKey = (Option<usize>, Vec<Poly>);

pub struct Explorer<'a> {
    case: &'a Case,
    meter: &'a Meter,
    shape: Symmetries,
    search: &'a Search,
    budget: f64,
    /// The weighted rate of the best scheme that the caller knows, and how to tell it of a better one.
    known: (f64, OnBetter<'a>),
    weights: [f64; 2],
    first: usize,
    templates: Vec<Template>,
    scores: FxHashMap<Vec<StageKey>, Score>,
    /// Schemes that decode, each better than what it came from.
    found: Vec<(f64, String, Vec<Step>)>,
    /// The converse, at which the search can stop.
    floor: f64,
    least: f64,
    ticks: (Steps<'a>, usize),
    covers_relabellings: bool,
    covers_mixtures: bool,
    passed_over: bool,
    tried_channels: bool,
}

impl<'a> Explorer<'a> {
    /// `case` has done no work yet. `budget` is in estimated seconds.
    pub fn new(
        case: &'a Case,
        search: &'a Search,
        budget: f64,
        (to_beat, on_better): (f64, OnBetter<'a>),
    ) -> Result<Self> {
        let mut templates = Vec::new();
        for scheme in case.study.all_schemes()?.filter(|scheme| !scheme.is_claimed()) {
            let Some(Messages { steps, .. }) = scheme.messages(&case.instance).ok().and_then(std::result::Result::ok)
            else {
                continue;
            };
            // What a graph stage would send is sent outright instead.
            let plain = |step| match step {
                Step::Graph(encoder) => {
                    Some(Step::Send { encoder, symbols: case.instance.seen_by(encoder), channel: None })
                }
                Step::Send { channel: Some(_), .. } => None,
                step => Some(step),
            };
            templates
                .push(Template { id: scheme.id().to_owned(), steps: steps.into_iter().filter_map(plain).collect() });
        }
        let (weights, (scores, found)) = (search.rough_weights().0, Default::default());
        case.run().set_label("search");
        Ok(Self {
            case,
            meter: &case.instance.measure.distribution.settings.total_work,
            shape: Symmetries::of(case.instance.schema()),
            budget,
            known: (to_beat / search.rough_weights().1, on_better),
            search,
            weights,
            first: search.first_sender(),
            templates,
            scores,
            found,

            floor: 0.0,
            least: f64::INFINITY,
            ticks: (case.run().steps(TICKS), 0),
            covers_relabellings: false,
            covers_mixtures: false,
            passed_over: false,
            tried_channels: false,
        })
    }

    fn spent(&self) -> f64 {
        self.meter.spent() / self.budget
    }

    /// Whether to go on, with this share of the budget to spend.
    fn may_go_on(&self, share: f64) -> bool {
        self.spent() < share && self.least > self.floor + TOLERANCE
    }

    fn steps(&self, candidate: &Candidate) -> Vec<Step> {
        candidate.steps(&self.templates[candidate.template], self.case.instance.schema(), self.first)
    }

    /// The weighted rate of stages that decode and cost less than `to_beat`.
    fn score(&mut self, steps: &[Step], to_beat: f64) -> Result<Option<f64>> {
        let terms: usize = steps.iter().flat_map(Step::symbols).map(|symbol| symbol.terms().len() + 2).sum();
        self.case.run().checkpoint()?;
        self.meter.record(KEY_SECONDS[0] + KEY_SECONDS[1] * terms as f64);
        while (self.ticks.1 as f64) < self.spent().min(1.0) * TICKS as f64 {
            self.ticks.0.advance()?;
            self.ticks.1 += 1;
        }
        let has_channel = steps.iter().any(|step| matches!(step, Step::Send { channel: Some(_), .. }));
        let sender = |step: &Step| if let Step::Send { encoder, .. } = step { Some(*encoder) } else { None };
        let key =
            steps.iter().map(|step| Basis::of(&step.symbols()).map(|basis| (sender(step), basis.key))).try_collect()?;
        let known = self.scores.get(&key).copied().filter(|_| !has_channel);
        let score = match known {
            Some(score @ (value, decodes)) if decodes.is_some() || value >= to_beat - TOLERANCE => score,
            _ => self.measure(steps, to_beat, terms)?,
        };
        if !has_channel {
            self.scores.insert(key, score);
        }
        Ok(Some(score.0).filter(|&value| value < to_beat - TOLERANCE && score.1 == Some(true)))
    }

    fn measure(&mut self, steps: &[Step], to_beat: f64, terms: usize) -> Result<Score> {
        let (instance, measure) = (&self.case.instance, &self.case.instance.measure);
        self.meter
            .record(SETUP_SECONDS[0] + SETUP_SECONDS[1] * (terms + instance.schema().encoders[0].atoms.len()) as f64);
        measure.keep_at_most((4e6 / measure.distribution.outcomes().min(1e5)) as usize);
        let messages = Messages::in_order(steps.to_vec());
        let score = messages.received(instance, measure.clone()).and_then(|received| {
            let corner = messages.corners(instance, &received)?.swap_remove(0);
            let value = corner.iter().zip(self.weights).map(|(rate, weight)| rate.rough() * weight).sum::<f64>();
            Ok((value, (value < to_beat - TOLERANCE).then(|| received.decodes(instance)).transpose()?))
        });
        score.or_else(|error| {
            self.passed_over |= error.kind() == ErrorKind::TooLarge;
            if matches!(error.kind(), ErrorKind::TooLarge | ErrorKind::NoArithmetic) {
                Ok((f64::INFINITY, Some(false)))
            } else {
                Err(error)
            }
        })
    }

    fn record(&mut self, value: f64, origin: String, steps: Vec<Step>) -> Result<()> {
        self.least = self.least.min(value);
        if value < self.known.0 - TOLERANCE {
            self.known.0 = value;
            (self.known.1)(&origin, &steps, self.candidates())?;
        }
        self.found.push((value, origin, steps));
        Ok(())
    }

    /// Takes each move that helps, until none does.
    fn descend(&mut self, mut candidate: Candidate, mixes: bool, share: f64) -> Result<Candidate> {
        let symbols = self.templates[candidate.template].steps.iter().map(Step::len).sum();
        let mut value = self.score(&self.steps(&candidate), f64::INFINITY)?.unwrap_or(f64::INFINITY);
        let mut has_moved = true;
        while std::mem::take(&mut has_moved) {
            for change in Candidate::moves(self.shape, mixes.then_some(symbols)) {
                if !self.may_go_on(share) || value <= self.floor + TOLERANCE {
                    break;
                }
                let next = candidate.after(change, self.shape);
                if next != candidate
                    && let Some(better) = self.score(&self.steps(&next), value)?
                {
                    (candidate, value, has_moved) = (next, better, true);
                }
            }
        }
        if value.is_finite() {
            self.record(value, candidate.describe(&self.templates[candidate.template]), self.steps(&candidate))?;
        }
        Ok(candidate)
    }

    /// Whether all of the candidates were tried.
    fn try_all(&mut self, candidates: impl Iterator<Item = Candidate>) -> Result<bool> {
        for candidate in candidates {
            if !self.may_go_on(1.0) {
                return Ok(false);
            } else if self.score(&self.steps(&candidate), self.least)?.is_some() {
                self.descend(candidate, true, 1.0)?;
            }
        }
        Ok(true)
    }

    /// `converse` is the least possible weighted rate, in nats.
    pub fn explore(&mut self, converse: f64) -> Result<()> {
        use Outright::{After, Before, Never};
        self.floor = converse / self.search.rough_weights().1;
        let (shape, mut rng) = (self.shape, fastrand::Rng::with_seed(self.search.seed));
        let mut plain = Vec::new();
        for candidate in (0..self.templates.len()).map(|template| Candidate::plain(template, shape)) {
            // A template that says nothing new here is left out.
            let known = self.scores.len();
            self.score(&self.steps(&candidate), f64::INFINITY)?;
            plain.extend((self.scores.len() > known).then_some(candidate));
        }
        // Each descent may use an equal part of what is left of its phase.
        let part =
            |explorer: &Self, until: f64, left: usize| explorer.spent() + (until - explorer.spent()) / left as f64;
        let mut relabelled = Vec::new();
        for (index, candidate) in plain.iter().enumerate() {
            relabelled.push(self.descend(
                candidate.clone(),
                false,
                part(self, 0.45, (plain.len() - index).div_ceil(2)),
            )?);
        }
        let mixed =
            |candidate: &Candidate| [[Before, Before], [After, Never]].map(|times| candidate.sending_all(times));
        let starts = relabelled.iter().cloned().chain(relabelled.iter().flat_map(mixed)).collect_vec();
        for (index, candidate) in starts.iter().enumerate() {
            self.descend(candidate.clone(), true, part(self, 0.75, (starts.len() - index).div_ceil(3)))?;
        }
        self.try_channels(&mut rng)?;

        let (relabellings, mixtures, has_all_scalars) = Candidate::family_size(shape);
        let fits = |explorer: &Self, size: f64| {
            size * plain.len() as f64 * CANDIDATE_SECONDS < (1.0 - explorer.spent()) * explorer.budget
        };
        let all = || plain.iter().flat_map(|candidate| candidate.all_relabellings(shape));
        self.covers_relabellings = fits(self, relabellings) && self.try_all(all())? && has_all_scalars;
        self.covers_mixtures = self.covers_relabellings
            && fits(self, relabellings * mixtures)
            && self.try_all(all().flat_map(Candidate::all_mixtures))?;
        let mut idle = 0;
        while !self.covers_mixtures && self.may_go_on(1.0) && idle < MOST_IDLE_RESTARTS && !plain.is_empty() {
            let (least, mut start) = (self.least, Candidate::random(plain.len(), shape, &mut rng));
            start.template = plain[start.template].template;
            self.descend(start, true, 1.0)?;
            idle = if self.least < least - TOLERANCE { 0 } else { idle + 1 };
        }
        Ok(())
    }

    /// Puts channels before the best sum stages that decode by themselves.
    fn try_channels(&mut self, rng: &mut fastrand::Rng) -> Result<()> {
        let sums = self
            .found
            .iter()
            .filter(|(.., steps)| matches!(steps[..], [Step::Sum(_)]))
            .sorted_by(|x, y| x.0.total_cmp(&y.0));
        for (value, origin, steps) in sums.dedup_by(|x, y| y.0 - x.0 < TOLERANCE).take(3).cloned().collect_vec() {
            let Some(problem) = auxiliary::ChannelSearch::new(&self.case.instance, &steps[0], self.weights, self.first)
                .filter(|_| self.may_go_on(1.0))
            else {
                continue;
            };
            self.tried_channels = true;
            let steps = [problem.best_channels(0.1 * self.budget, rng, &self.case.instance), steps].concat();
            if let Some(better) = self.score(&steps, value)? {
                self.record(better, format!("{origin}; Ahlswede-Han auxiliaries"), steps)?;
            }
        }
        Ok(())
    }

    /// The best schemes of distinct rates, each without the messages that it can do without.
    pub fn best(&mut self, count: usize) -> Result<Vec<(String, Vec<Step>)>> {
        // Of equal rates, the one with the shortest story.
        let rank = |(value, origin, _): &(f64, String, _)| ((value / TOLERANCE / 100.0).round() as i64, origin.len());
        let distinct = self
            .found
            .iter()
            .sorted_by_key(|found| rank(found))
            .dedup_by(|x, y| y.0 - x.0 < 1e-7)
            .take(count)
            .cloned()
            .collect_vec();
        let mut best = Vec::new();
        for (mut value, origin, mut steps) in distinct {
            for (stage, symbol) in steps
                .iter()
                .enumerate()
                .flat_map(|(stage, step)| (0..step.len()).map(move |symbol| (stage, symbol)))
                .rev()
                .collect_vec()
            {
                let mut fewer = steps.clone();
                fewer[stage].remove(symbol);
                let stages = fewer.iter().filter(|step| step.len() > 0).cloned().collect_vec();
                if self.spent() < 1.2
                    && let Some(no_worse) = self.score(&stages, value + 2.0 * TOLERANCE)?
                {
                    (value, steps) = (no_worse, fewer);
                }
            }
            best.push((origin, steps.into_iter().filter(|step| step.len() > 0).collect()));
        }
        Ok(best)
    }

    pub fn candidates(&self) -> usize {
        self.scores.len()
    }

    /// Whether the whole family was covered, and how far in words.
    pub fn coverage(&self) -> (bool, String) {
        let is_complete = self.covers_mixtures && !self.passed_over;
        let further = self.case.run().spell(&format!("a larger {} goes further", option("budget")));
        let discrete = match (is_complete, self.covers_relabellings && !self.passed_over) {
            (true, _) => "it covered every re-labelling and mixture, and dropped messages greedily".to_owned(),
            (false, true) => format!("it covered every re-labelling, but not every mixture; {further}"),
            (false, false) => format!("it did not cover its whole family; {further}"),
        };
        let channels = if self.tried_channels {
            "Auxiliaries were optimised from several starts, which proves no optimum"
        } else {
            "No auxiliary was tried"
        };
        (is_complete, format!("{discrete}. {channels}"))
    }
}
