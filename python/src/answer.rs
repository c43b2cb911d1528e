//! A finished report, kept so that Python can write it in any format, or draw it.

use std::sync::Arc;

use pyo3::prelude::*;
use sumrate::{Codes, RateTable, Regions, Report, Style, Swept, Value};

use crate::call::Call;
use crate::failure::{Failure, Outcome, choice};

/// A report of any type, behind the function that writes it.
#[pyclass(frozen, module = "sumrate._native")]
pub struct Answer {
    write: Arc<dyn Fn(Style) -> String + Send + Sync>,
    #[pyo3(get)]
    unfinished: Vec<Failure>,
    pub drawable: Option<Drawable>,
}

/// The results of a report that a picture can reuse.
#[derive(Clone)]
pub enum Drawable {
    Rates(Arc<Swept<RateTable>>),
    Values(Arc<Swept<Vec<Value>>>),
    Regions(Arc<Swept<Regions>>),
    Codes(Arc<Codes>),
}

impl Answer {
    pub fn of(report: impl Report + Send + Sync + 'static) -> Self {
        Self::of_shared(Arc::new(report), None)
    }

    pub fn of_shared(report: Arc<impl Report + Send + Sync + 'static>, drawable: Option<Drawable>) -> Self {
        let unfinished = report.unfinished().iter().cloned().map(Failure::from).collect();
        Self { write: Arc::new(move |style| report.write(style)), unfinished, drawable }
    }
}

/// Fails if a LaTeX table could not be fitted to this width.
#[pyfunction]
pub fn check_text_width(width: &str) -> Outcome<()> {
    Ok(Style::default().text_width(width).map(drop)?)
}

#[pymethods]
impl Answer {
    fn write(&self, format: &str, digits: Option<usize>, all_rows: bool, text_width: Option<&str>) -> Outcome<Call> {
        let (write, mut style) = (self.write.clone(), Style::default());
        if let Some(width) = text_width {
            style = style.text_width(width)?;
        }
        (style.format, style.digits, style.all_rows) = (choice("format", format)?, digits, all_rows);
        Call::start(0, move || Ok(write(style)))
    }
}
