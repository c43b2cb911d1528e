//! Lengths, colours and pens as TikZ options.

use std::collections::BTreeSet;

use itertools::Itertools;

use crate::output::plot::Swatch;
use crate::output::plot::canvas::rounded;
use crate::output::plot::look::PIXELS_PER_POINT;
use crate::output::plot::pen::{Colour, Pen, Weight};

/// A writer of TikZ options. It records each colour that it names, since the picture must define those.
pub struct TikzStyles {
    /// The pixels in one page unit.
    scale: f64,
    colours: BTreeSet<Colour>,
}

pub fn colour_name(colour: Colour) -> String {
    format!("c{colour}")
}

impl TikzStyles {
    pub fn new(scale: f64) -> Self {
        Self { scale, colours: BTreeSet::new() }
    }

    /// A length in page units, in TeX points.
    pub fn length(&self, units: f64) -> String {
        format!("{}pt", rounded(units * self.scale / PIXELS_PER_POINT, 2))
    }

    /// The name of a colour, which is recorded as used.
    pub fn colour(&mut self, colour: Colour) -> String {
        self.colours.insert(colour);
        colour_name(colour)
    }

    pub fn colours(&self) -> impl Iterator<Item = Colour> {
        self.colours.iter().copied()
    }

    /// The options for a pen's line.
    pub fn line(&mut self, pen: Pen) -> String {
        let mut style =
            format!("color={}, line width={}, line join=round", self.colour(pen.colour), self.length(pen.width()));
        let steps = ["on", "off"].iter().cycle().zip(pen.dash.unwrap_or_default());
        let pattern =
            steps.map(|(word, &tenths)| format!("{word} {}", self.length(f64::from(tenths) / 10.0))).join(" ");
        if !pattern.is_empty() {
            style += &format!(", dash pattern={pattern}");
        }
        style
    }

    /// The options for a pen's marker, scaled by `size`.
    pub fn marks(&mut self, pen: Pen, size: f64) -> String {
        let Some(marker) = pen.marker else { return "mark=none".to_owned() };
        // The size of a square is half its side, and a diamond is a square that is turned.
        let (name, radius, turn) = match (marker.corners, marker.is_turned) {
            (3, is_turned) => ("triangle*", 1.0, if is_turned { 180 } else { 0 }),
            (4, is_turned) => ("square*", std::f64::consts::FRAC_1_SQRT_2, if is_turned { 0 } else { 45 }),
            (5, _) => ("pentagon*", 1.0, 0),
            _ => ("*", 1.0, 0),
        };
        let colour = self.colour(pen.colour);
        let fill = if pen.weight == Weight::Faint { "white" } else { &colour };
        let (size, line) = (self.length(size * radius * marker.radius), self.length(1.0));
        format!(
            "mark={name}, mark size={size}, mark options={{solid, line width={line}, draw={colour}, fill={fill}, rotate={turn}}}"
        )
    }

    /// The options for the key of a legend entry.
    pub fn swatch(&mut self, swatch: Swatch) -> String {
        match (swatch.pen, swatch.fill) {
            (Some(pen), Some(fill)) => format!("area legend, {}, fill={}", self.line(pen), self.colour(fill)),
            (None, Some(fill)) => format!("area legend, draw=black, very thin, fill={}", self.colour(fill)),
            (Some(pen), None) if pen.dash.is_none() => format!("only marks, {}", self.marks(pen, 1.0)),
            (Some(pen), None) => format!("{},\n  {}", self.line(pen), self.marks(pen, 1.0)),
            (None, None) => "empty legend".to_owned(),
        }
    }
}
