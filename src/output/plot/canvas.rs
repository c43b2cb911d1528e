//! Drawing a page as SVG. Shapes go through plotters' back end.

use std::collections::BTreeMap;

use itertools::Itertools;
use plotters::coord::Shift;
use plotters::prelude::{Color, DrawingArea, IntoDrawingArea, PathElement, Polygon, RGBColor, SVGBackend};

use super::Position;
use super::caption::Paragraph;
use super::font::{Font, UNITS};
use super::pen::{Colour, INK, Pen, WHITE};
use super::typeset::{TextRun, Typeset};
use crate::base::error::{Error, Result, printable};

/// Plotters' coordinates are integers, so it draws at ten times the size.
const SCALE: f64 = 10.0;
/// From the baseline to the middle of a line, and the thickness of a fraction's rule, in ems.
const MIDDLE: f64 = 0.3;
const RULE: f64 = 0.06;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

#[derive(Clone, Copy, PartialEq)]
pub enum TextAs {
    /// They look the same everywhere.
    Outlines,
    /// For a reader that has the fonts.
    Characters,
}

/// Which part of a line is at the place that is given.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a line that runs upwards.
    Upwards,
}

pub struct Canvas {
    size: Position,
    text_as: TextAs,
    /// The outline of each glyph that is used.
    glyphs: BTreeMap<(Font, u16), String>,
    body: String,
}

fn scaled(points: &[Position]) -> Vec<(i32, i32)> {
    points.iter().map(|point| point.map(|x| (x * SCALE).round() as i32).into()).dedup().collect()
}

fn rgb(Colour([red, green, blue]): Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

fn escaped(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// With at most this many decimals.
pub fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0
}

fn glyph_id(font: Font, glyph: u16) -> String {
    format!("g{}-{glyph}", font as u8)
}

impl Canvas {
    pub fn new(size: Position, text_as: TextAs) -> Self {
        Self { size, text_as, glyphs: BTreeMap::new(), body: String::new() }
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
        let elements = elements.replace(" opacity=\"1\"", "");
        self.body += &if attributes.is_empty() { elements } else { format!("<g {attributes}>\n{elements}</g>\n") };
        Ok(())
    }

    /// Runs `draw` with all that it draws cut off at a rectangle.
    pub fn clipped(&mut self, corners: [Position; 2], draw: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let [[left, top], [right, bottom]] = corners.map(|corner| corner.map(|x| (x * SCALE).round()));
        let rectangle = format!(r#"<rect x="{left}" y="{top}" width="{}" height="{}"/>"#, right - left, bottom - top);
        // Pictures on one web page share their ids.
        let id = format!("frame-{left}-{top}-{right}-{bottom}");
        self.body += &format!("<clipPath id=\"{id}\">{rectangle}</clipPath>\n<g clip-path=\"url(#{id})\">\n");
        draw(self).map(|()| self.body += "</g>\n")
    }

    pub fn rule(&mut self, points: &[Position], colour: Colour, width: f64) -> Result<()> {
        let style = rgb(colour).stroke_width((width * SCALE).round() as u32);
        self.group("", |area| area.draw(&PathElement::new(scaled(points), style)))
    }

    pub fn fill(&mut self, points: &[Position], colour: Colour, opacity: f64) -> Result<()> {
        self.group("", |area| area.draw(&Polygon::new(scaled(points), rgb(colour).mix(opacity))))
    }

    /// Rectangles by two opposite corners. Their thin border closes the seams that smoothing leaves between them.
    pub fn rectangles(&mut self, rectangles: impl IntoIterator<Item = [Position; 2]>, colour: Colour) {
        let path = |corners: [Position; 2]| {
            let [[x0, y0], [x1, y1]] = corners.map(|corner| corner.map(|x| (x * SCALE).round()));
            format!("M{x0} {y0}H{x1}V{y1}H{x0}Z")
        };
        let data = rectangles.into_iter().map(path).join("");
        self.body += &format!("<path fill=\"#{colour}\" stroke=\"#{colour}\" stroke-width=\"5\" d=\"{data}\"/>\n");
    }

    pub fn stroke(&mut self, points: &[Position], pen: Pen) -> Result<()> {
        let Some(dash) = pen.dash.filter(|_| points.len() > 1) else { return Ok(()) };
        let dash = if dash.is_empty() { "none".to_owned() } else { dash.iter().join(" ") };
        let style = rgb(pen.colour).stroke_width((pen.width() * SCALE).round() as u32);
        self.group(&format!(r#"stroke-dasharray="{dash}" stroke-linejoin="round""#), |area| {
            area.draw(&PathElement::new(scaled(points), style))
        })
    }

    pub fn marker(&mut self, [x, y]: Position, pen: Pen, size: f64) -> Result<()> {
        let Some(marker) = pen.marker else { return Ok(()) };
        let corner = |index: u32| {
            let turns = (f64::from(index) + if marker.is_turned { 0.5 } else { 0.0 }) / f64::from(marker.corners);
            let (sin, cos) = (turns * std::f64::consts::TAU).sin_cos();
            [x + size * marker.radius * sin, y - size * marker.radius * cos]
        };
        let outline = scaled(&(0..marker.corners).map(corner).collect_vec());
        let inside = rgb(if pen.is_faint { WHITE } else { pen.colour });
        self.group(&format!(r##"stroke="#{}" stroke-width="10""##, pen.colour), |area| {
            area.draw(&Polygon::new(outline, inside))
        })
    }

    /// The middle of its first line is at the height of `at`.
    pub fn paragraph(&mut self, text: &Paragraph, at: Position, anchor: Anchor) {
        if text.lines.is_empty() {
            return;
        }
        let [x, y] = at.map(|x| (x * SCALE).round());
        let turn = if matches!(anchor, Anchor::Upwards) { " rotate(-90)" } else { "" };
        let title = escaped(&text.caption.characters().collect::<String>());
        self.body += &format!("<g transform=\"translate({x} {y}){turn}\" fill=\"#{INK}\"><title>{title}</title>\n");
        for (index, line) in text.lines.iter().enumerate() {
            let start = match anchor {
                Anchor::Start => 0.0,
                Anchor::Middle | Anchor::Upwards => -line.width / 2.0,
                Anchor::End => -line.width,
            };
            self.line(line, [start * text.size, MIDDLE * text.size + index as f64 * text.leading], text.size);
        }
        self.body += "</g>\n";
    }

    fn line(&mut self, line: &Typeset, origin: Position, size: f64) {
        let place = |[x, y]: Position| [origin[0] + x * size, origin[1] - y * size].map(|x| rounded(x * SCALE, 1));
        for run in &line.runs {
            self.run(run, place(run.at), run.size * size * SCALE);
        }
        for rule in &line.rules {
            let points = rule.iter().map(|&point| place(point).iter().join(",")).join(" ");
            let style = format!(r##"fill="none" stroke="#{INK}" stroke-width="{}""##, rounded(RULE * size * SCALE, 1));
            self.body += &format!("<polyline {style} points=\"{points}\"/>\n");
        }
    }

    fn run(&mut self, TextRun { text, font, .. }: &TextRun, [x, y]: Position, size: f64) {
        if self.text_as == TextAs::Characters {
            let (font, text) = (font.attributes(), escaped(text));
            self.body += &format!(
                "<text x=\"{x}\" y=\"{y}\" {font} font-size=\"{size}\" xml:space=\"preserve\">{text}</text>\n"
            );
            return;
        }
        let scale = rounded(size / UNITS, 6);
        self.body += &format!("<g transform=\"matrix({scale} 0 0 -{scale} {x} {y})\">");
        for glyph in font.shape(text).0 {
            let [x, y] = glyph.at;
            if let Some(c) = glyph.missing {
                let style = format!(r#"transform="scale(1 -1)" font-family="sans-serif" font-size="{UNITS}""#);
                self.body += &format!("<text x=\"{x}\" {style}>{}</text>", escaped(&c.to_string()));
            } else if !self.glyphs.entry((*font, glyph.id)).or_insert_with(|| font.outline(glyph.id)).is_empty() {
                let raised = if y == 0 { String::new() } else { format!(" y=\"{y}\"") };
                self.body += &format!("<use xlink:href=\"#{}\" x=\"{x}\"{raised}/>", glyph_id(*font, glyph.id));
            }
        }
        self.body += "</g>\n";
    }

    /// `printed` is the width and the height, each with its unit.
    pub fn into_svg(self, printed: [String; 2]) -> String {
        let ([width, height], [across, down]) = (printed, self.size.map(|length| rounded(length * SCALE, 2)));
        let used = self.glyphs.iter().filter(|(_, outline)| !outline.is_empty());
        let glyphs = used
            .map(|((font, glyph), outline)| format!("<path id=\"{}\" d=\"{outline}\"/>\n", glyph_id(*font, *glyph)));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {across} {down}\">\n\
             <defs>\n{}</defs>\n<rect width=\"100%\" height=\"100%\" fill=\"#FFFFFF\"/>\n{}</svg>\n",
            glyphs.collect::<String>(),
            self.body
        )
    }
}
