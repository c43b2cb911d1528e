//! From options to a study, and what all commands on a source do alike.

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

use super::args::{Common, Effort, Reading};
use super::{Output, STACK_BYTES};
use crate::engine::{Settings, Simd};
use crate::error::{Error, Result, Span};
use crate::progress::Progress;
use crate::report::{AtPoint, Format, Heading, Style};
use crate::scheme::Scheme;
use crate::source::{ReadOptions, Source, Sweep};
use crate::study::{Case, Study};
use crate::{file, limits};

pub const BUDGET_IN_A_FULL_TABLE: f64 = 10.0;

impl Effort {
    /// Starts the threads too.
    pub fn settings(&self, progress: &Arc<Progress>) -> Result<Settings> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).stack_size(STACK_BYTES);
        pool.build_global().map_err(|cause| {
            Error::input(format!("cannot start the threads: {cause}")).help("use fewer with --threads")
        })?;
        let simd = self.simd.as_deref().map_or_else(|| Ok(Simd::best()), Simd::named)?;
        Ok(Settings {
            engine: self.engine,
            budget: self.budget.unwrap_or(Settings::DEFAULT_BUDGET),
            simd,
            points: 1,
            progress: progress.clone(),
        })
    }
}

impl Reading {
    pub fn options(&self) -> ReadOptions {
        ReadOptions {
            normalize: self.normalize,
            layout: self.layout,
            decimal: self.decimal,
            letter_case: self.letter_case,
            sheet: self.sheet.clone(),
        }
    }
}

impl Common {
    pub fn style(&self) -> Style {
        Style { format: self.format, digits: self.digits }
    }
}

/// A study over some parameters, with the notices that computing it gives.
pub struct Run {
    pub study: Study,
    pub sweep: Sweep,
    pub style: Style,
    pub notices: Vec<String>,
    explains: bool,
}

impl Run {
    pub fn new(source: &str, settings: &[impl AsRef<str>], common: &Common, progress: &Arc<Progress>) -> Result<Self> {
        let (options, engine) = (common.reading.options(), common.effort.settings(progress)?);
        progress.set_label(&format!("reading {source}"));
        let source = match source {
            "-" => Source::from_table(
                "-",
                &file::read_from(std::io::stdin().lock(), "standard input".as_ref(), limits::TABLE_BYTES)?,
                &options,
            )?,
            name if Sweep::is_setting(name) && !Path::new(name).exists() => {
                return Err(Error::input(format!("expected a source before `{name}`"))
                    .help("name a file, or one of those that `sumrate list` shows"));
            }
            name => Source::named(name, Path::new(""), &options)?,
        };
        if let Some(flag) = options.flags().first().filter(|_| !source.is_table()) {
            return Err(Error::input(format!("{flag} is for tables, and {} is a model", source.name())));
        }
        let (sweep, notices) = (
            Sweep::parse(settings, &source)?,
            source.notices().iter().map(|notice| format!("{}: {notice}", source.name())).collect(),
        );
        let mut study = Study::new(source).unit(common.unit.unwrap_or_default());
        study.settings = engine;
        study =
            common.definitions.iter().try_fold(study, |study, binding| study.define_at(&Span::whole(None, binding)))?;
        study = common.function.as_deref().into_iter().try_fold(study, Study::function)?;
        study = common.given.as_deref().into_iter().try_fold(study, Study::given)?;
        study = common.schemes.iter().try_fold(study, |study, path| study.scheme(Scheme::open(path)?))?;
        study.check_parameters(&sweep)?;
        Ok(Self { study, sweep, style: common.style(), notices, explains: common.explain })
    }

    /// Where all rows are computed, each gets less time by default, so that a costly one does not hold up the others.
    pub fn share_budget(&mut self, only: &[String], effort: &Effort) {
        if only.is_empty() && effort.budget.is_none() && effort.engine == crate::Engine::Auto {
            self.study.settings.budget = BUDGET_IN_A_FULL_TABLE;
        }
    }

    /// The rows that `--only` chooses, with the user's schemes; or else all.
    pub fn ids(&self, only: &[String]) -> Result<Vec<String>> {
        let all = self.study.ids()?;
        if let Some(unknown) = only.iter().map(|id| id.trim()).find(|id| !all.contains(id)) {
            return Err(Error::unknown("scheme or converse", unknown, all));
        }
        let chosen = only
            .iter()
            .map(|id| id.trim())
            .chain(self.study.own_schemes().iter().map(Scheme::id))
            .unique()
            .collect_vec();
        Ok(if only.is_empty() { all } else { chosen }.into_iter().map(str::to_owned).collect())
    }

    /// The one case of a command that takes no lists.
    pub fn only_case(&self, command: &str) -> Result<Case> {
        match self.sweep.varying().next() {
            Some(values) => {
                Err(Error::input(format!("{command} takes one value of {}, and not a list or a range", values.name)))
            }
            None => self.study.case_at(&self.sweep.points().concat(), None),
        }
    }

    pub fn explain(&mut self, case: &Case) {
        if self.explains {
            self.notices.extend(case.measure().take_methods());
        }
    }

    /// Computes something at each point, and describes the source at the first that is computed.
    pub fn at_each_point<T>(&mut self, compute: impl Fn(&Case) -> Result<T>) -> Result<(Heading, Vec<AtPoint<T>>)> {
        let (mut heading, (study, sweep)) = (None, (self.study.clone(), self.sweep.clone()));
        let points = study.sweep(&sweep, |case| {
            if heading.is_none() {
                heading = Some(Heading::new(case, &sweep)?);
            }
            compute(case).map(|results| AtPoint::new(case, results)).inspect(|_| self.explain(case))
        })?;
        Ok((heading.ok_or_else(|| Error::internal("a sweep has no points"))?, points))
    }

    pub fn finish(self, heading: &Heading, results: String) -> Output {
        // CSV has no place for how the source was read.
        let description = (self.style.format == Format::Csv).then(|| heading.lines[..2].join(": "));
        Output { results, notices: description.into_iter().chain(self.notices).unique().collect(), is_refuted: false }
    }
}
