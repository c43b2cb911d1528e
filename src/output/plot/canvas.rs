//! An SVG document under construction, with the primitives that a chart needs. Lines and polygons go through the SVG
//! back end of plotters. Text is written here, since plotters cannot set mathematics.

use std::collections::BTreeMap;

use itertools::Itertools;
use plotters::coord::Shift;
use plotters::prelude::{Color, DrawingArea, IntoDrawingArea, PathElement, Polygon, RGBColor, SVGBackend};

use super::Position;
use super::caption::Paragraph;
use super::font::{Font, UNITS_PER_EM};
use super::pen::{Colour, FOREGROUND, Pen, WHITE, Weight};
use super::text_box::{TextBox, TextRun};
use crate::base::error::{Error, Result, printable};

/// Plotters' coordinates are integers, so it draws at ten times the size.
const SCALE: f64 = 10.0;
/// The height of the middle of a line of text above its baseline, in ems.
const MIDDLE: f64 = 0.3;
/// The thickness of a fraction bar, in ems.
const RULE: f64 = 0.06;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// How text is written into the SVG.
#[derive(Clone, Copy, PartialEq)]
pub enum TextAs {
    /// As the outlines of its glyphs, which look the same in every viewer.
    Outlines,
    /// As characters, for the conversion to PNG and PDF, which has the fonts.
    Characters,
}

/// The point of a line of text that is put at the given position.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// The middle of a line that is rotated to read upwards.
    Upwards,
}

/// An SVG document under construction. Coordinates are in page units, with y pointing down.
pub struct Canvas {
    size: Position,
    text_as: TextAs,
    /// The outline of each glyph that is used.
    glyphs: BTreeMap<(Font, u16), String>,
    body: String,
}

/// Points in the integer coordinates of plotters, without consecutive repeats.
fn scaled(points: &[Position]) -> Vec<(i32, i32)> {
    points.iter().map(|point| point.map(|x| (x * SCALE).round() as i32).into()).dedup().collect()
}

fn rgb(Colour([red, green, blue]): Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

/// Text that is safe as the content or an attribute of an XML element.
fn escaped(text: &str) -> String {
    printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// The value rounded to this many decimal places. It is never −0.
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

    /// Runs `draw` on a drawing area of plotters, and appends its elements in a group with the given SVG attributes,
    /// which plotters cannot express.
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

    /// Runs `draw`, and clips all that it draws to the rectangle with these opposite corners.
    pub fn clipped(&mut self, corners: [Position; 2], draw: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let [[left, top], [right, bottom]] = corners.map(|corner| corner.map(|x| (x * SCALE).round()));
        let rectangle = format!(r#"<rect x="{left}" y="{top}" width="{}" height="{}"/>"#, right - left, bottom - top);
        // Pictures on one web page share their ids.
        let id = format!("frame-{left}-{top}-{right}-{bottom}");
        self.body += &format!("<clipPath id=\"{id}\">{rectangle}</clipPath>\n<g clip-path=\"url(#{id})\">\n");
        draw(self).map(|()| self.body += "</g>\n")
    }

    /// Draws a solid line, such as the frame, a tick or a grid line.
    pub fn thin_line(&mut self, points: &[Position], colour: Colour, width: f64) -> Result<()> {
        let style = rgb(colour).stroke_width((width * SCALE).round() as u32);
        self.group("", |area| area.draw(&PathElement::new(scaled(points), style)))
    }

    /// Fills a polygon.
    pub fn fill(&mut self, points: &[Position], colour: Colour, opacity: f64) -> Result<()> {
        self.group("", |area| area.draw(&Polygon::new(scaled(points), rgb(colour).mix(opacity))))
    }

    /// Fills rectangles, each given by two opposite corners. A thin border closes the seams that anti-aliasing leaves
    /// between them.
    pub fn rectangles(&mut self, rectangles: impl IntoIterator<Item = [Position; 2]>, colour: Colour) {
        let path = |corners: [Position; 2]| {
            let [[x0, y0], [x1, y1]] = corners.map(|corner| corner.map(|x| (x * SCALE).round()));
            format!("M{x0} {y0}H{x1}V{y1}H{x0}Z")
        };
        let data = rectangles.into_iter().map(path).join("");
        self.body += &format!("<path fill=\"#{colour}\" stroke=\"#{colour}\" stroke-width=\"5\" d=\"{data}\"/>\n");
    }

    /// Draws the line of a curve. A pen without a line, or a single point, draws nothing.
    pub fn stroke(&mut self, points: &[Position], pen: Pen) -> Result<()> {
        let (Some(dash), [_, _, ..]) = (pen.dash, points) else { return Ok(()) };
        let dash = if dash.is_empty() { "none".to_owned() } else { dash.iter().join(" ") };
        let style = rgb(pen.colour).stroke_width((pen.width() * SCALE).round() as u32);
        self.group(&format!(r#"stroke-dasharray="{dash}" stroke-linejoin="round""#), |area| {
            area.draw(&PathElement::new(scaled(points), style))
        })
    }

    /// Draws the pen's marker, if it has one, scaled by `size`.
    pub fn marker(&mut self, [x, y]: Position, pen: Pen, size: f64) -> Result<()> {
        let Some(marker) = pen.marker else { return Ok(()) };
        let corner = |index: u32| {
            let turns = (f64::from(index) + if marker.is_turned { 0.5 } else { 0.0 }) / f64::from(marker.corners);
            let (sin, cos) = (turns * std::f64::consts::TAU).sin_cos();
            [x + size * marker.radius * sin, y - size * marker.radius * cos]
        };
        let outline = scaled(&(0..marker.corners).map(corner).collect_vec());
        let inside = rgb(if pen.weight == Weight::Faint { WHITE } else { pen.colour });
        self.group(&format!(r##"stroke="#{}" stroke-width="10""##, pen.colour), |area| {
            area.draw(&Polygon::new(outline, inside))
        })
    }

    /// Draws text, with the vertical middle of its first line at `at`.
    pub fn paragraph(&mut self, text: &Paragraph, at: Position, anchor: Anchor) {
        if text.lines.is_empty() {
            return;
        }
        let [x, y] = at.map(|x| (x * SCALE).round());
        let turn = if matches!(anchor, Anchor::Upwards) { " rotate(-90)" } else { "" };
        let title = escaped(&text.caption.characters().collect::<String>());
        self.body +=
            &format!("<g transform=\"translate({x} {y}){turn}\" fill=\"#{FOREGROUND}\"><title>{title}</title>\n");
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

    /// Draws one line of text from `origin`, the start of its baseline, at the font size `size`.
    fn line(&mut self, line: &TextBox, origin: Position, size: f64) {
        let place = |[x, y]: Position| [origin[0] + x * size, origin[1] - y * size].map(|x| rounded(x * SCALE, 1));
        for run in &line.runs {
            self.run(run, place(run.at), run.size * size * SCALE);
        }
        for rule in &line.rules {
            let points = rule.iter().map(|&point| place(point).iter().join(",")).join(" ");
            let style =
                format!(r##"fill="none" stroke="#{FOREGROUND}" stroke-width="{}""##, rounded(RULE * size * SCALE, 1));
            self.body += &format!("<polyline {style} points=\"{points}\"/>\n");
        }
    }

    /// Draws text in one font. A character that the font lacks is left to the fonts of the viewer.
    fn run(&mut self, TextRun { text, font, .. }: &TextRun, [x, y]: Position, size: f64) {
        if self.text_as == TextAs::Characters {
            let (font, text) = (font.attributes(), escaped(text));
            self.body += &format!(
                "<text x=\"{x}\" y=\"{y}\" {font} font-size=\"{size}\" xml:space=\"preserve\">{text}</text>\n"
            );
            return;
        }
        let scale = rounded(size / UNITS_PER_EM, 6);
        self.body += &format!("<g transform=\"matrix({scale} 0 0 -{scale} {x} {y})\">");
        for glyph in font.shape(text).0 {
            let [x, y] = glyph.at;
            if let Some(c) = glyph.missing {
                let style = format!(r#"transform="scale(1 -1)" font-family="sans-serif" font-size="{UNITS_PER_EM}""#);
                self.body += &format!("<text x=\"{x}\" {style}>{}</text>", escaped(&c.to_string()));
            } else if !self.glyphs.entry((*font, glyph.id)).or_insert_with(|| font.outline(glyph.id)).is_empty() {
                let raised = if y == 0 { String::new() } else { format!(" y=\"{y}\"") };
                self.body += &format!("<use xlink:href=\"#{}\" x=\"{x}\"{raised}/>", glyph_id(*font, glyph.id));
            }
        }
        self.body += "</g>\n";
    }

    /// The finished document. `printed` is its width and its height, each with its unit.
    pub fn into_svg(self, printed: [String; 2]) -> String {
        let ([width, height], [view_width, view_height]) =
            (printed, self.size.map(|length| rounded(length * SCALE, 2)));
        let used = self.glyphs.iter().filter(|(_, outline)| !outline.is_empty());
        let glyphs = used
            .map(|((font, glyph), outline)| format!("<path id=\"{}\" d=\"{outline}\"/>\n", glyph_id(*font, *glyph)));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {view_width} {view_height}\">\n\
             <defs>\n{}</defs>\n<rect width=\"100%\" height=\"100%\" fill=\"#FFFFFF\"/>\n{}</svg>\n",
            glyphs.collect::<String>(),
            self.body
        )
    }
}
