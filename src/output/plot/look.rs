//! How a picture is printed: its size, its font size, the limits of its axes, and the position of its legend.

use num_rational::BigRational;

use super::legend::LegendPlace;
use super::sampling::float;
use super::{Caption, Chart};
use crate::base::error::{Error, Result, shorten};
use crate::base::tex;
use crate::exact::parse_number;
use crate::file::{Item, Section};

pub const PIXELS_PER_INCH: f64 = 96.0;
pub const PIXELS_PER_POINT: f64 = PIXELS_PER_INCH / tex::POINTS_IN_AN_INCH;

/// The lower and the upper end of an axis, where the user chose them.
pub type Limits = [Option<BigRational>; 2];

/// How a picture is printed. What is not set stays as the figure has it.
///
/// ```
/// use sumrate::{Axes, Figure, Look, Rows, Source, Study};
///
/// let sweep = Study::new(Source::builtin("crossed")?).sweep(&["p=0..1:5"])?;
/// let column = Look::default().size("3.5inx2.6in")?.legend("inside")?.title("");
/// let picture = Figure::of_rates(&sweep, &Rows::only(&["sw"]), Axes::default())?.look(&column)?.draw()?;
/// assert!(picture.svg()?.contains(r#"width="3.5in" height="2.6in""#));
/// # Ok::<(), sumrate::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Look {
    /// The printed width in pixels. The height and the font size are in pixels too.
    pub(super) width: Option<f64>,
    pub(super) height: Option<f64>,
    pub(super) font_size: Option<f64>,
    /// The limits of the x axis and of the y axis.
    pub(super) limits: [Limits; 2],
    pub(super) legend: Option<LegendPlace>,
    title: Option<String>,
}

/// A width or height such as `3.5in`, in pixels.
fn parse_side(text: &str) -> Result<f64> {
    Ok(tex::side(text)? * PIXELS_PER_POINT)
}

/// A font size such as `8pt` or `8`, in pixels.
fn parse_font_size(text: &str) -> Result<f64> {
    let points = text.trim().parse().or_else(|_| tex::points(text))?;
    if !(4.0..=72.0).contains(&points) {
        return Err(Error::input(format!("a font size must be from 4pt to 72pt, and not {}", shorten(text.trim()))));
    }
    Ok(points * PIXELS_PER_POINT)
}

/// The limits that two texts give. An empty text leaves that end to the data.
fn limits([low, high]: [&str; 2]) -> Result<Limits> {
    let end = |text: &str| Some(text.trim()).filter(|text| !text.is_empty()).map(parse_number).transpose();
    let ends = [end(low)?, end(high)?];
    match ends.each_ref().map(|end| end.as_ref().map(float)) {
        floats if floats.iter().flatten().any(|end| end.abs() >= 1e300) => {
            Err(Error::input("the limits of an axis must be below 1e300 in size"))
        }
        [Some(low), Some(high)] if high - low <= 1e-9 * high.abs().max(low.abs()).max(1e-280) => {
            Err(Error::input("the limits of an axis must rise").help("write the smaller end first"))
        }
        _ => Ok(ends),
    }
}

/// The limits that a text such as `0..5` or `0..` gives.
fn limits_of_range(text: &str) -> Result<Limits> {
    let Some(ends) = text.split_once("..").filter(|(_, high)| !high.starts_with('.')) else {
        return Err(Error::input(format!("`{}` is not a range", shorten(text)))
            .help("write the limits of an axis as 0..5, or as 0.. to set one end"));
    };
    limits(ends.into())
}

impl Look {
    pub(super) const KEYS: [&str; 6] = ["width", "height", "font_size", "x_limits", "y_limits", "legend"];

    /// The printed size, as in `3.5inx2.6in`, or only the width. The units are `in`, `cm`, `mm`, TeX's `pt`, and `bp`.
    pub fn size(self, size: &str) -> Result<Self> {
        let size = size.to_lowercase();
        let Some((width, height)) = size.split_once(['x', '×']) else {
            return Ok(Self { width: Some(parse_side(&size)?), height: None, ..self });
        };
        // In 3.5x2.6in, the unit serves both.
        let is_bare = width.trim().parse::<f64>().is_ok();
        let unit = if is_bare { height.trim_start_matches(|c: char| !c.is_alphabetic()) } else { "" };
        Ok(Self { width: Some(parse_side(&format!("{width}{unit}"))?), height: Some(parse_side(height)?), ..self })
    }

    /// The printed size of all text, as in `8pt`.
    pub fn font_size(self, size: &str) -> Result<Self> {
        Ok(Self { font_size: Some(parse_font_size(size)?), ..self })
    }

    /// The ends of the x axis, as in `0..1/2`, or one of them, as in `0..`.
    pub fn x_limits(mut self, range: &str) -> Result<Self> {
        self.limits[0] = limits_of_range(range)?;
        Ok(self)
    }

    /// Like [`Self::x_limits`], for the y axis.
    pub fn y_limits(mut self, range: &str) -> Result<Self> {
        self.limits[1] = limits_of_range(range)?;
        Ok(self)
    }

    /// The legend's place: `below`, `above` or `right` of the frame; `top-left`, `top-right`, `bottom-left`,
    /// `bottom-right`, `top` or `bottom` within it; `inside`, where it covers least; or `none`.
    pub fn legend(self, place: &str) -> Result<Self> {
        let known = LegendPlace::NAMES.iter().find(|(name, _)| *name == place);
        let unknown = || Error::unknown("place for a legend", place, LegendPlace::NAMES.map(|(name, _)| name));
        Ok(Self { legend: Some(known.ok_or_else(unknown)?.1), ..self })
    }

    /// The title, as plain text. An empty one takes no room.
    #[must_use]
    pub fn title(self, title: &str) -> Self {
        Self { title: Some(title.to_owned()), ..self }
    }

    pub(super) fn from_section(section: &Section) -> Result<Self> {
        fn read<T>(section: &Section, key: &str, parse: impl Fn(&str) -> Result<T>) -> Result<Option<T>> {
            section.optional(key, |item| parse(item.string()?).map_err(|error| error.at(&item.span)))
        }
        let ends = |item: &Item| {
            let ends = match item.list() {
                [low, high] => limits([low.string()?, high.string()?]),
                [range] => limits_of_range(range.string()?),
                _ => Err(Error::input("an axis has two limits").help("write them as [0, 5], or as \"0..\" to set one")),
            };
            ends.map_err(|error| error.at(&item.span))
        };
        Ok(Self {
            width: read(section, "width", parse_side)?,
            height: read(section, "height", parse_side)?,
            font_size: read(section, "font_size", parse_font_size)?,
            limits: [section.optional("x_limits", ends)?, section.optional("y_limits", ends)?]
                .map(Option::unwrap_or_default),
            legend: section.optional("legend", |item| item.choice("place for a legend", &LegendPlace::NAMES))?,
            title: None,
        })
    }

    /// Whether a size was given, in which case the picture has the tight spacing for print.
    pub(super) fn is_for_print(&self) -> bool {
        self.width.or(self.height).or(self.font_size).is_some()
    }
}

impl Chart {
    /// Applies every setting of `look` to the chart, and keeps the others.
    pub(super) fn restyle(&mut self, look: &Look) -> Result<()> {
        let current = &mut self.look;
        if look.width.or(look.height).is_some() {
            (current.width, current.height) = (look.width, look.height);
        }
        (current.font_size, current.legend) = (look.font_size.or(current.font_size), look.legend.or(current.legend));
        if let Some(title) = &look.title {
            self.title = Caption::plain(title);
        }
        for (index, axis) in [&mut self.x, &mut self.y].into_iter().enumerate() {
            if look.limits[index] != [None, None] {
                current.limits[index].clone_from(&look.limits[index]);
            }
            axis.limits = current.limits[index].each_ref().map(|end| end.as_ref().map(float));
            if axis.limits.iter().flatten().any(|&end| axis.transform(end).is_none()) {
                return Err(Error::input("the limits of a logarithmic axis must be positive"));
            }
        }
        Ok(())
    }
}
