//! A sweep, with a method for each question that Python can ask of it.
//!
//! Each question returns a pair: the results as plain records, and the [`Answer`] that writes them as text.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use sumrate::{Claims, Formula, Rows, Scheme, Search, Study, Sweep, Swept};

use crate::answer::{Answer, Drawable};
use crate::call::Call;
use crate::codes::{CodeFields, CodeKeywords, write_samples};
use crate::failure::{Outcome, choice};
use crate::picture::{Drawing, PictureKeywords};
use crate::records::{
    CheckFields, ExtremumFields, FormulaFields, RegionFields, SearchFields, SolutionFields, TableFields, ValueFields,
    at_each_point,
};
use crate::session::Session;
use crate::source::{LoadedSource, Reader};

#[pyclass(frozen, module = "sumrate._native")]
pub struct Question {
    session: Py<Session>,
    sweep: Sweep,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct StudyKeywords {
    function: Option<String>,
    given: Option<String>,
    letters: usize,
    bindings: Vec<String>,
    /// The name of each file, and its text unless it is to be read.
    schemes: Vec<(String, Option<String>)>,
    unit: Option<String>,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct RowKeywords {
    only: Vec<String>,
    why: Vec<String>,
    leak: bool,
    schemes_only: bool,
}

impl From<RowKeywords> for Rows {
    fn from(RowKeywords { only, why, leak, schemes_only }: RowKeywords) -> Self {
        let mut rows = Self::only(&only);
        (rows.why, rows.leaks, rows.schemes_only) = (why, leak, schemes_only);
        rows
    }
}

pub fn borrowed(texts: &[String]) -> Vec<&str> {
    texts.iter().map(String::as_str).collect()
}

fn seeded(seed: Option<u64>) -> Search {
    seed.map_or_else(Search::default, |seed| Search::default().seed(seed))
}

fn formula_answer(swept: Swept<Vec<Formula>>) -> (impl for<'py> IntoPyObject<'py> + Send, Answer) {
    (at_each_point(&swept, |rows| rows.iter().map(FormulaFields::of).collect::<Vec<_>>()), Answer::of(swept))
}

fn decide(claims: Claims, only: &[String], proves: bool) -> Outcome<(CheckFields, Answer)> {
    let claims = claims.only(only)?;
    let checked = if proves { claims.prove()? } else { claims.check()? };
    Ok((CheckFields::of(&checked), Answer::of(checked)))
}

/// Decides the claims of a file, or of the paper.
#[pyfunction]
pub fn check_file(reader: &Reader, path: Option<PathBuf>, only: Vec<String>, proves: bool) -> Outcome<Call> {
    reader.start(move |options| {
        let claims = path.map_or_else(|| Claims::paper(options), |path| Claims::open(path, options))?;
        decide(claims, &only, proves)
    })
}

impl Question {
    fn ask<T>(&self, ask: impl FnOnce(&Sweep) -> Outcome<T> + Send + 'static) -> Outcome<Call>
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        let sweep = self.sweep.clone();
        self.session.get().start(move || ask(&sweep))
    }
}

#[pymethods]
impl Question {
    #[staticmethod]
    fn prepare(
        session: Bound<'_, Session>,
        source: &LoadedSource,
        keywords: StudyKeywords,
        settings: Vec<String>,
    ) -> Outcome<Call> {
        let mut study = Study::new(source.0.clone()).run(&session.get().run);
        if let Some(unit) = &keywords.unit {
            study = study.unit(choice("unit", unit)?);
        }
        let kept_session = session.clone().unbind();
        session.get().start(move || {
            for binding in &keywords.bindings {
                study = study.bind(binding)?;
            }
            if let Some(function) = &keywords.function {
                study = study.function(function)?;
            }
            if let Some(condition) = &keywords.given {
                study = study.given(condition)?;
            }
            study = study.letters(keywords.letters)?;
            for (name, text) in &keywords.schemes {
                study = study
                    .scheme(text.as_ref().map_or_else(|| Scheme::open(name), |text| Scheme::parse(name, text))?)?;
            }
            Ok(Self { sweep: study.sweep(&borrowed(&settings))?, session: kept_session })
        })
    }

    fn varying(&self) -> Vec<&str> {
        self.sweep.varying().collect()
    }

    fn eval(&self, expressions: Vec<String>) -> Outcome<Call> {
        self.ask(move |sweep| {
            let swept = Arc::new(sweep.eval(&borrowed(&expressions))?);
            let points = at_each_point(&swept, |rows| rows.iter().map(ValueFields::of).collect::<Vec<_>>());
            Ok((points, Answer::of_shared(swept.clone(), Some(Drawable::Values(swept)))))
        })
    }

    fn rates(&self, rows: RowKeywords) -> Outcome<Call> {
        self.ask(|sweep| {
            let swept = Arc::new(sweep.rates(&rows.into())?);
            Ok((at_each_point(&swept, TableFields::of), Answer::of_shared(swept.clone(), Some(Drawable::Rates(swept)))))
        })
    }

    fn formulas(&self, expressions: Vec<String>) -> Outcome<Call> {
        self.ask(move |sweep| Ok(formula_answer(sweep.formulas(&borrowed(&expressions))?)))
    }

    fn rate_formulas(&self, rows: RowKeywords) -> Outcome<Call> {
        self.ask(|sweep| Ok(formula_answer(sweep.rate_formulas(&rows.into())?)))
    }

    fn region(&self, rows: RowKeywords, searches: bool, seed: Option<u64>) -> Outcome<Call> {
        self.ask(move |sweep| {
            let swept = Arc::new(sweep.regions(&rows.into(), searches.then(|| seeded(seed)).as_ref())?);
            let drawable = Some(Drawable::Regions(swept.clone()));
            let answer = match sweep.varying().next() {
                Some(_) => Answer::of_shared(swept.clone(), drawable),
                None => Answer::of_shared(Arc::new(swept.points[0].results.clone()), drawable),
            };
            Ok((at_each_point(&swept, RegionFields::of), answer))
        })
    }

    fn search(&self, weights: String, seed: Option<u64>) -> Outcome<Call> {
        self.ask(move |sweep| {
            let searched = sweep.search(&seeded(seed).weights(&weights)?)?;
            Ok((SearchFields::of(&searched), Answer::of(searched)))
        })
    }

    fn code(&self, keywords: CodeKeywords) -> Outcome<Call> {
        self.ask(move |sweep| {
            let codes = Arc::new(sweep.code(&keywords.into())?);
            Ok((CodeFields::of(&codes), Answer::of_shared(codes.clone(), Some(Drawable::Codes(codes)))))
        })
    }

    /// Gives the shape of the matrix, and the samples as `write_samples` does.
    fn sample(&self, expression: String, count: u64, seed: u64, out: Option<PathBuf>) -> Outcome<Call> {
        self.ask(move |sweep| write_samples(out, |format, file| sweep.sample(&expression, count, seed, format, file)))
    }

    fn pmf(&self, expressions: Vec<String>) -> Outcome<Call> {
        self.ask(move |sweep| {
            let pmf = sweep.pmf(&borrowed(&expressions))?;
            let outcomes = pmf.outcomes.iter().map(|(entries, probability)| (entries.clone(), probability.fraction()));
            Ok(((pmf.columns.clone(), outcomes.collect::<Vec<_>>()), Answer::of(pmf)))
        })
    }

    fn check(&self, claims: Vec<String>, only: Vec<String>, proves: bool) -> Outcome<Call> {
        self.ask(move |sweep| decide(sweep.claims(&borrowed(&claims))?, &only, proves))
    }

    fn solve(&self, claim: String) -> Outcome<Call> {
        self.ask(move |sweep| {
            let swept = sweep.solve(&claim)?;
            Ok((at_each_point(&swept, SolutionFields::of), Answer::of(swept)))
        })
    }

    fn optimize(&self, expression: String, maximizes: bool) -> Outcome<Call> {
        self.ask(move |sweep| {
            let swept = if maximizes { sweep.maximize(&expression)? } else { sweep.minimize(&expression)? };
            Ok((at_each_point(&swept, ExtremumFields::of), Answer::of(swept)))
        })
    }

    /// Fails if the curves could not be drawn, before any work is done.
    fn check_figure(&self, expressions: Vec<String>, rows: RowKeywords, keywords: PictureKeywords) -> Outcome<Call> {
        self.ask(move |sweep| Ok(keywords.figure(sweep, &borrowed(&expressions), &rows.into()).map(drop)?))
    }

    fn draw(
        &self,
        answer: &Answer,
        expressions: Vec<String>,
        rows: RowKeywords,
        keywords: PictureKeywords,
        hides_repeats: bool,
    ) -> Outcome<Call> {
        let known = answer.drawable.clone();
        self.ask(move |sweep| {
            Drawing::of(
                || keywords.figure(sweep, &borrowed(&expressions), &rows.into()),
                known,
                &keywords,
                hides_repeats,
            )
        })
    }
}
