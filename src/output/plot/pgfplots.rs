//! A chart as pgfplots code with its data. It takes the places of its parts from the page, and its font from the paper.

mod legend;
mod styles;

use itertools::Itertools;

use self::styles::{Pens, colour_name};
use super::axis::Axis;
use super::canvas::rounded;
use super::caption::Paragraph;
use super::draw::{FRAME_LINE, GRID, GRID_LINE, LEADER_LINE};
use super::look::PIXELS_IN_A_POINT;
use super::page::{BAR_WIDTH, ColourBar, Page, TEXT_SIZE};
use super::pen::RAMP;
use super::{Chart, Position, labels, math};
use crate::base::error::Result;
use crate::base::tex;

/// A picture without a size is laid out for the first of these widths, in points, that it fits. It is then stretched to
/// the line.
const LINE_WIDTHS: [f64; 4] = [225.0, 345.0, 480.0, 3000.0];
const POINTS_IN_A_LINE: usize = 5;

pub fn code(chart: &Chart) -> Result<String> {
    let (page, fills_the_line) = (page_of(chart)?, chart.look.width.is_none());
    let mut writer = PgfWriter { chart, page: &page, pens: Pens::new(page.scale), fills_the_line };
    let body = [writer.data(), writer.labels(), writer.legend()].concat().join("\n");
    let options = [
        writer.frame(),
        writer.axis('x'),
        writer.axis('y'),
        writer.texts(),
        writer.legend_style(),
        writer.colour_bar(),
    ]
    .concat();
    let axis = format!("\\begin{{axis}}[\n  {}]\n{body}\n\\end{{axis}}", options.iter().join(",\n  "));
    let colours =
        writer.pens.colours().map(|colour| format!(r"\definecolor{{{}}}{{HTML}}{{{colour}}}", colour_name(colour)));
    let [left, below] = [page.frame.left, page.size[1] - page.frame.bottom].map(|length| writer.length(-length));
    let font = rounded(TEXT_SIZE * page.scale / PIXELS_IN_A_POINT, 2);
    let lines = [
        vec![
            r"% Made by sumrate. It needs \usepackage{pgfplots} and \pgfplotsset{compat=1.16} or later.".to_owned(),
            // Within the picture, a font would give the ends of its lines a width.
            format!(r"\noindent{{\fontsize{{{font}}}{{{}}}\selectfont", rounded(1.2 * font, 2)),
            r"\begin{tikzpicture}".to_owned(),
        ],
        math::fallbacks(&axis),
        colours.collect(),
        vec![
            axis,
            r"\pgfresetboundingbox".to_owned(),
            format!(r"\useasboundingbox ({left},{below}) rectangle ++({},{});", writer.across(0.0), writer.down(0.0)),
            "\\end{tikzpicture}}%\n".to_owned(),
        ],
    ];
    Ok(lines.concat().join("\n"))
}

fn page_of(chart: &Chart) -> Result<Page> {
    let in_line = |points: &f64| {
        let mut sized = chart.clone();
        sized.look.width = Some(points * PIXELS_IN_A_POINT);
        sized.look.font_size = chart.look.font_size.or((*points > LINE_WIDTHS[1]).then_some(8.0 * PIXELS_IN_A_POINT));
        Page::of(&sized).ok()
    };
    LINE_WIDTHS.iter().filter(|_| chart.look.width.is_none()).find_map(in_line).map_or_else(|| Page::of(chart), Ok)
}

struct PgfWriter<'a> {
    chart: &'a Chart,
    page: &'a Page,
    pens: Pens,
    fills_the_line: bool,
}

/// Whether pgfplots can work with an axis's values. It keeps about six digits. Otherwise it gets shares of the axis.
fn is_tame(axis: &Axis) -> bool {
    let (size, length) = (axis.low.abs().max(axis.high.abs()), axis.high - axis.low);
    length > 0.01 * size && if axis.is_log { size < 100.0 && length > 0.1 } else { (1e-20..1e20).contains(&size) }
}

fn coordinate(axis: &Axis, share: f64) -> String {
    let place = axis.low + share * (axis.high - axis.low);
    let value = match (is_tame(axis), axis.is_log) {
        (false, _) => rounded(share, 6),
        (true, true) => 10f64.powf(place),
        (true, false) if place.abs() < 1e-9 * (axis.high - axis.low) => 0.0,
        (true, false) => place,
    };
    let value: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

fn tick_labels(axis: &Axis) -> String {
    axis.labels().map(|(_, label)| format!("{{{}}}", tex::text(label))).join(",")
}

impl PgfWriter<'_> {
    fn length(&self, units: f64) -> String {
        self.pens.length(units)
    }

    /// The width of the picture, less a length.
    fn across(&self, less: f64) -> String {
        match self.fills_the_line {
            true => format!(r"\the\dimexpr\linewidth-{}\relax", self.length(less)),
            false => self.length(self.page.size[0] - less),
        }
    }

    /// The same for its height. A frame that is stretched keeps its shape, unless the height is given.
    fn down(&self, less: f64) -> String {
        if !self.fills_the_line || self.chart.look.height.is_some() {
            return self.length(self.page.size[1] - less);
        }
        let rest = self.page.size[1] - less - self.page.size[0] / 2.0;
        format!(r"\the\dimexpr 0.5\linewidth+{}\relax", self.length(rest))
    }

    fn point(&self, [x, y]: Position) -> String {
        format!("({},{})", coordinate(&self.page.frame.x, x), coordinate(&self.page.frame.y, y))
    }

    fn points(&self, path: &[Position]) -> String {
        let lines = path.chunks(POINTS_IN_A_LINE).map(|line| line.iter().map(|&at| self.point(at)).join(" "));
        format!("coordinates {{\n  {}}}", lines.format("\n  "))
    }

    /// LaTeX breaks the lines itself, within the width that they have on the page.
    fn text(&self, text: &Paragraph, shape: &str) -> String {
        match text.lines.len() {
            0 | 1 => text.caption.latex.clone(),
            _ => format!(r"\parbox{{{}}}{{{shape} {}\strut}}", self.length(text.width()), text.caption.latex),
        }
    }

    /// Options that put a node at a place on the page. It moves with the point of the frame that `with` gives in shares.
    fn pinned(&self, [x, y]: Position, with: Position, anchor: &str) -> String {
        let [from_x, from_y] = self.page.frame.place(with);
        let shift = format!("xshift={}, yshift={}", self.length(x - from_x), self.length(from_y - y));
        format!("at={{(axis description cs:{},{})}}, anchor={anchor}, {shift}", with[0], with[1])
    }

    fn frame(&mut self) -> Vec<String> {
        let (page, size) = (self.page, self.page.frame.size());
        let (line, tick) = (self.length(FRAME_LINE), page.metrics.tick);
        let mut options = vec![
            "at={(0,0)}, anchor=south west, scale only axis, enlargelimits=false, scaled ticks=false".to_owned(),
            format!("width={}, height={}", self.across(page.size[0] - size[0]), self.down(page.size[1] - size[1])),
            format!("axis line style={{line width={line}}}, tick style={{black, line width={line}}}"),
            format!("tick align=outside, tick pos=left, tick label style={{inner sep={}}}", self.length(3.0)),
            format!("major tick length={}, minor tick length={}", self.length(tick), self.length(0.6 * tick)),
        ];
        options.push(match self.chart.patches.is_empty() {
            true => {
                format!("grid=major, grid style={{{}, line width={}}}", self.pens.colour(GRID), self.length(GRID_LINE))
            }
            false => "axis on top".to_owned(),
        });
        options
    }

    fn axis(&self, name: char) -> Vec<String> {
        let axis = if name == 'x' { &self.page.frame.x } else { &self.page.frame.y };
        let places = |are_labelled: bool| {
            let ticks = axis.ticks.iter().filter(|(_, label)| label.is_some() == are_labelled);
            ticks.map(|(share, _)| coordinate(axis, share.clamp(0.0, 1.0))).join(",")
        };
        let mut options = vec![
            format!("{name}min={}, {name}max={}", coordinate(axis, 0.0), coordinate(axis, 1.0)),
            format!("{name}tick={{{}}}, {name}ticklabels={{{}}}", places(true), tick_labels(axis)),
        ];
        options.extend((axis.is_log && is_tame(axis)).then(|| format!("{name}mode=log")));
        options.extend(
            Some(places(false)).filter(|minor| !minor.is_empty()).map(|minor| format!("minor {name}tick={{{minor}}}")),
        );
        options
    }

    fn texts(&self) -> Vec<String> {
        let (page, mut options) = (self.page, Vec::new());
        let texts = [
            ("title", "title", &page.title, [0.5, 1.0]),
            ("xlabel", "x label", &page.x_label, [0.5, 0.0]),
            ("ylabel", "y label", &page.y_label, [0.0, 0.5]),
        ];
        for (key, style, (text, [x, y]), with) in texts.into_iter().filter(|(.., (text, _), _)| !text.lines.is_empty())
        {
            let further = (text.height() - text.leading) / 2.0;
            let (middle, turn) =
                if key == "ylabel" { ([x + further, *y], ", rotate=90") } else { ([*x, y + further], "") };
            options.push(format!("{key}={{{}}}", self.text(text, r"\centering")));
            options.push(format!("every axis {style}/.style={{{}{turn}}}", self.pinned(middle, with, "center")));
        }
        options
    }

    fn colour_bar(&self) -> Vec<String> {
        let Some(ColourBar { axis, left, label }) = &self.page.colour_bar else { return Vec::new() };
        let ramp = RAMP.iter().map(|colour| format!("rgb255=({})", colour.0.iter().join(","))).join(" ");
        let places = axis.labels().map(|(share, _)| rounded(share.clamp(0.0, 1.0), 5)).join(",");
        let place = format!("at={{(parent axis.north east)}}, xshift={}", self.length(left - self.page.frame.right));
        vec![
            format!("colormap={{sumrate}}{{{ramp}}}"),
            format!(
                "colorbar style={{ylabel={{{}}}, ylabel style={{inner sep=1pt}}}}",
                self.text(&label.0, r"\centering")
            ),
            format!(
                "colorbar, point meta min=0, point meta max=1, colorbar shift/.style={{}}, colorbar/width={}",
                self.length(BAR_WIDTH)
            ),
            format!(
                "colorbar style={{{place}, tick align=outside, ytick pos=right,\n    ytick={{{places}}}, yticklabels={{{}}}}}",
                tick_labels(axis)
            ),
        ]
    }

    fn data(&mut self) -> Vec<String> {
        let (frame, mut code) = (&self.page.frame, Vec::new());
        for (colour, cells) in &self.chart.patches {
            let corner = |at: Position| self.point(frame.shares(at)).replace('(', "(axis cs:");
            let cells =
                cells.iter().map(|[from, to]| format!("{} rectangle {}", corner(*from), corner(*to))).collect_vec();
            let style = format!("{}, line width={}", self.pens.colour(*colour), self.length(0.5));
            // TeX copies a path each time that it grows.
            code.extend(cells.chunks(40).map(|cells| format!("\\filldraw[{style}]\n  {};", cells.join("\n  "))));
        }
        for area in &self.chart.areas {
            let (colour, outline) = (self.pens.colour(area.colour), frame.path(&area.outline, true));
            let style = format!("forget plot, draw=none, fill={colour}, fill opacity={}", area.opacity);
            code.extend((outline.len() > 2).then(|| format!(r"\addplot[{style}] {};", self.points(&outline))));
        }
        for line in &self.chart.lines {
            let (path, style) = (frame.path(&line.points, false), self.pens.line(line.pen));
            let is_seen = path.len() > 1 && line.pen.dash.is_some();
            code.extend(is_seen.then(|| format!(r"\addplot[forget plot, {style}] {};", self.points(&path))));
        }
        for line in &self.chart.lines {
            let (places, size) = frame.markers(line);
            let places = places.iter().map(|at| at.map(|share| share.clamp(0.0, 1.0))).collect_vec();
            let style = self.pens.marks(line.pen, size);
            code.extend(
                (!places.is_empty())
                    .then(|| format!("\\addplot[forget plot, only marks, {style}]\n  {};", self.points(&places))),
            );
        }
        code
    }

    fn labels(&self) -> Vec<String> {
        let mut code = Vec::new();
        for label in labels::placed(self.chart, self.page) {
            let point = self.point(label.point).replace('(', "(axis cs:");
            let step = |[x, y]: Position| format!("++({},{})", self.length(x), self.length(-y));
            let line = self.length(LEADER_LINE);
            code.extend(label.leader.map(|end| format!(r"\draw[line width={line}] {point} -- {};", step(end))));
            // The paper's font is narrower, so the end that is nearest to the point stays where it is.
            let [x, y] = [label.offset[0], label.offset[1] + (label.text.height() - label.text.leading) / 2.0];
            let (x, anchor) = if x + label.text.width() < 0.0 { (x + label.text.width(), "east") } else { (x, "west") };
            let text = self.text(&label.text, r"\raggedright");
            code.push(format!(r"\path {point} {} node[anchor={anchor}, inner sep=0pt] {{{text}}};", step([x, y])));
        }
        code
    }
}
