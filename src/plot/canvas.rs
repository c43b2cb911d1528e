//! Drawing in pixels, through plotters' SVG back end.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::{Pen, Position};
use crate::error::{Error, Result, printable};

/// Plotters' coordinates are integers, so it draws at ten times the size.
const SCALE: f64 = 10.0;
/// Plotters divides a font's size by this.
const LINE_HEIGHT: f64 = 1.24;
pub const FONT: &str = "DejaVu Sans";
pub const INK: RGBColor = RGBColor(0x22, 0x22, 0x22);

/// Okabe and Ito's colours, without the yellow, which is too pale for a line.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0x00, 0x00, 0x00),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
];
const DASHES: [&str; 8] =
    ["none", "90 45", "120 35 20 35", "40 35", "170 50", "100 30 20 30 20 30", "60 25 60 70", "200 30 40 30"];
/// Only a faint line is dotted.
const FAINT_DASHES: [&str; 3] = ["12 28", "12 22 12 60", "12 22 12 22 12 70"];
/// The corners, the turn in half corners, and the radius of each marker.
const MARKERS: [(u32, f64, f64); 6] =
    [(20, 0.0, 3.3), (4, 1.0, 4.2), (3, 0.0, 4.7), (4, 0.0, 4.4), (3, 1.0, 4.7), (5, 0.0, 4.0)];

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub struct Canvas {
    size: Position,
    body: String,
}

pub fn colour(index: usize) -> RGBColor {
    COLOURS[index % COLOURS.len()]
}

fn scaled(points: &[Position]) -> Vec<(i32, i32)> {
    let mut scaled: Vec<_> =
        points.iter().map(|point| point.map(|x| (x.clamp(-1e5, 1e5) * SCALE).round() as i32).into()).collect();
    scaled.dedup();
    scaled
}

/// The width of a text in the font that is shipped.
pub fn text_width(text: &str, size: f64) -> f64 {
    let Ok(face) = ttf_parser::Face::parse(dejavu::sans::regular(), 0) else { return size * text.len() as f64 };
    let advance =
        |c| face.glyph_index(c).and_then(|glyph| face.glyph_hor_advance(glyph)).unwrap_or(face.units_per_em());
    text.chars().map(|c| f64::from(advance(c))).sum::<f64>() * size / f64::from(face.units_per_em())
}

/// Whether the font that is shipped can draw a character.
pub fn has_glyph(c: char) -> bool {
    ttf_parser::Face::parse(dejavu::sans::regular(), 0)
        .is_ok_and(|face| c.is_control() || face.glyph_index(c).is_some())
}

impl Canvas {
    pub fn new(size: Position) -> Self {
        Self { size, body: String::new() }
    }

    /// Draws inside a group with SVG attributes that plotters has no word for.
    fn group<E: std::fmt::Display>(
        &mut self,
        attributes: &str,
        draw: impl FnOnce(&Area) -> std::result::Result<(), E>,
    ) -> Result<()> {
        let mut svg = String::new();
        let size = self.size.map(|length| (length * SCALE) as u32).into();
        draw(&SVGBackend::with_string(&mut svg, size).into_drawing_area())
            .map_err(|error| Error::internal(format!("drawing failed: {error}")))?;
        let elements =
            svg.split_once('\n').and_then(|(_, rest)| rest.rsplit_once("</svg>")).map_or("", |(elements, _)| elements);
        self.body +=
            &if attributes.is_empty() { elements.to_owned() } else { format!("<g {attributes}>\n{elements}</g>\n") };
        Ok(())
    }

    /// Runs `draw` with all that it draws cut off at a rectangle.
    pub fn clipped(&mut self, corners: [Position; 2], draw: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let [[left, top], [right, bottom]] = corners.map(|corner| corner.map(|x| (x * SCALE).round()));
        let rectangle = format!(r#"<rect x="{left}" y="{top}" width="{}" height="{}"/>"#, right - left, bottom - top);
        self.body += &format!("<clipPath id=\"frame\">{rectangle}</clipPath>\n<g clip-path=\"url(#frame)\">\n");
        draw(self).map(|()| self.body += "</g>\n")
    }

    pub fn rule(&mut self, points: &[Position], colour: RGBColor, width: f64) -> Result<()> {
        self.group("", |area| area.draw(&PathElement::new(scaled(points), colour.stroke_width((width * SCALE) as u32))))
    }

    pub fn fill(&mut self, points: &[Position], colour: RGBColor, opacity: f64) -> Result<()> {
        let pale = |channel: u8| (255.0 - (255.0 - f64::from(channel)) * opacity) as u8;
        self.group("", |area| {
            area.draw(&Polygon::new(scaled(points), RGBColor(pale(colour.0), pale(colour.1), pale(colour.2))))
        })
    }

    pub fn stroke(&mut self, points: &[Position], pen: Pen) -> Result<()> {
        let (dashes, width) = if pen.is_faint { (&FAINT_DASHES[..], 14) } else { (&DASHES[..], 18) };
        let attributes = format!(r#"stroke-dasharray="{}" stroke-linejoin="round""#, dashes[pen.dash % dashes.len()]);
        self.group(&attributes, |area| {
            area.draw(&PathElement::new(scaled(points), pen.colour.map_or(INK, colour).stroke_width(width)))
        })
    }

    pub fn marker(&mut self, [x, y]: Position, pen: Pen, size: f64) -> Result<()> {
        let Some((corners, turn, radius)) = pen.marker.map(|marker| MARKERS[marker % MARKERS.len()]) else {
            return Ok(());
        };
        let corner =
            |index: u32| ((f64::from(index) + turn / 2.0) * std::f64::consts::TAU / f64::from(corners)).sin_cos();
        let outline = scaled(
            &(0..corners)
                .map(corner)
                .map(|(sin, cos)| [x + size * radius * sin, y - size * radius * cos])
                .collect::<Vec<_>>(),
        );
        let RGBColor(red, green, blue) = pen.colour.map_or(INK, colour);
        let inside = if pen.is_faint { WHITE } else { RGBColor(red, green, blue) };
        self.group(&format!(r##"stroke="#{red:02X}{green:02X}{blue:02X}" stroke-width="10""##), |area| {
            area.draw(&Polygon::new(outline, inside))
        })
    }

    /// Text that is centred on `at` vertically, or with `is_upright`, runs upwards.
    pub fn text(&mut self, text: &str, at: Position, size: f64, anchor: HPos, is_upright: bool) -> Result<()> {
        let font = (FONT, size * SCALE * LINE_HEIGHT).into_font().transform(if is_upright {
            FontTransform::Rotate270
        } else {
            FontTransform::None
        });
        let style = font.color(&INK).pos(Pos::new(anchor, VPos::Center));
        self.group("", |area| area.draw_text(&printable(text), &style, scaled(&[at])[0]))
    }

    pub fn into_svg(self) -> String {
        let [width, height] = self.size.map(f64::ceil);
        let body = self
            .body
            .replace(&format!("font-family=\"{FONT}\""), &format!("font-family=\"{FONT}, Verdana, sans-serif\""))
            .replace(" opacity=\"1\"", "");
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {} {}\">\n\
             <rect width=\"100%\" height=\"100%\" fill=\"#FFFFFF\"/>\n{body}</svg>\n",
            width * SCALE,
            height * SCALE
        )
    }
}
