//! Drawing a report, with the keywords that shape the picture.

use std::path::PathBuf;

use pyo3::prelude::*;
use sumrate::{Axes, Figure, Look, Picture, Rows, Sweep};

use crate::answer::Drawable;
use crate::call::Call;
use crate::failure::Outcome;

/// A finished picture, with its SVG.
#[pyclass(frozen, module = "sumrate._native")]
pub struct Drawing {
    picture: Picture,
    #[pyo3(get)]
    svg: String,
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct PictureKeywords {
    log_x: bool,
    log_y: bool,
    map: bool,
    size: Option<String>,
    font_size: Option<String>,
    x_limits: Option<String>,
    y_limits: Option<String>,
    legend: Option<String>,
    title: Option<String>,
}

impl PictureKeywords {
    fn axes(&self) -> Axes {
        let mut axes = Axes::default();
        (axes.log_x, axes.log_y) = (self.log_x, self.log_y);
        axes
    }

    fn look(&self) -> sumrate::Result<Look> {
        let mut look = self.title.iter().fold(Look::default(), |look, title| look.title(title));
        let setters = [Look::size, Look::font_size, Look::x_limits, Look::y_limits, Look::legend];
        let texts = [&self.size, &self.font_size, &self.x_limits, &self.y_limits, &self.legend];
        for (set, text) in setters.into_iter().zip(texts) {
            if let Some(text) = text {
                look = set(look, text)?;
            }
        }
        Ok(look)
    }

    /// The figure of the given expressions, or of the sum rates of `rows` if there are none.
    pub fn figure(&self, sweep: &Sweep, expressions: &[&str], rows: &Rows) -> sumrate::Result<Figure> {
        let figure = match (expressions, self.map) {
            ([], false) => Figure::of_rates(sweep, rows, self.axes()),
            ([], true) => Figure::map_of_rates(sweep, rows, self.axes()),
            (_, false) => Figure::of_values(sweep, expressions, self.axes()),
            (_, true) => Figure::map_of_values(sweep, expressions, self.axes()),
        };
        figure?.look(&self.look()?)
    }
}

/// Checks the keywords of a picture and the path to save it at, before anything is computed.
#[pyfunction]
pub fn check_picture(keywords: PictureKeywords, path: Option<PathBuf>) -> Outcome<()> {
    keywords.look()?;
    path.map(Picture::file).transpose()?;
    Ok(())
}

impl Drawing {
    /// Draws an answer. `hides_repeats` leaves out the rows that repeat another.
    pub fn of(
        figure: impl FnOnce() -> sumrate::Result<Figure>,
        known: Option<Drawable>,
        keywords: &PictureKeywords,
        hides_repeats: bool,
    ) -> Outcome<Self> {
        let figure = match known {
            Some(Drawable::Regions(regions)) => {
                Figure::of_regions(&regions, keywords.axes())?.look(&keywords.look()?)?
            }
            Some(Drawable::Codes(codes)) => Figure::of_codes(&codes, keywords.axes())?.look(&keywords.look()?)?,
            Some(Drawable::Values(values)) => figure()?.reusing_values(&values),
            Some(Drawable::Rates(tables)) if hides_repeats => figure()?.without_repeats(&tables).reusing_rates(&tables),
            Some(Drawable::Rates(tables)) => figure()?.reusing_rates(&tables),
            None => figure()?,
        };
        let picture = figure.draw()?;
        Ok(Self { svg: picture.svg()?, picture })
    }
}

#[pymethods]
impl Drawing {
    fn data(&self) -> &str {
        self.picture.data()
    }

    fn save(&self, path: PathBuf) -> Outcome<Call> {
        let picture = self.picture.clone();
        Call::start(0, move || Ok(picture.save(&Picture::file(path)?)?))
    }
}
