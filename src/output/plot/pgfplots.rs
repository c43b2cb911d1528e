//! Writing a chart as pgfplots code that holds its data. The layout is that of the [`Page`], and the font is the
//! document's own.

mod styles;

use itertools::Itertools;

use self::styles::{TikzStyles, colour_name};
use super::axis::Axis;
use super::canvas::rounded;
use super::caption::Paragraph;
use super::legend::{LegendEntry, LegendPlace, PADDING};
use super::look::PIXELS_PER_POINT;
use super::page::{BAR_WIDTH, ColourBar, Page, TEXT_SIZE};
use super::pen::HEAT_RAMP;
use super::svg::{BORDER, FRAME_LINE, GRID, GRID_LINE, LEADER_LINE};
use super::{Chart, Position, labels, math};
use crate::base::error::Result;
use crate::base::tex;

/// A picture without a size is laid out for the first of these widths, in points, that it fits. It is then stretched to
/// the line.
const LINE_WIDTHS: [f64; 4] = [225.0, 345.0, 480.0, 3000.0];
const COORDINATES_PER_LINE: usize = 5;

/// The chart as a `tikzpicture`.
pub fn code(chart: &Chart) -> Result<String> {
    let (page, fills_the_line) = (page_of(chart)?, chart.look.width.is_none());
    let mut writer = PgfWriter { chart, page: &page, styles: TikzStyles::new(page.scale), fills_the_line };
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
        writer.styles.colours().map(|colour| format!(r"\definecolor{{{}}}{{HTML}}{{{colour}}}", colour_name(colour)));
    let [left, below] = [page.frame.left, page.size[1] - page.frame.bottom].map(|length| writer.length(-length));
    let font = rounded(TEXT_SIZE * page.scale / PIXELS_PER_POINT, 2);
    let lines = [
        vec![
            r"% Made by sumrate. It needs \usepackage{pgfplots} and \pgfplotsset{compat=1.16} or later.".to_owned(),
            // The font is set outside the picture: within it, line ends in the code would become spaces.
            format!(r"\noindent{{\fontsize{{{font}}}{{{}}}\selectfont", rounded(1.2 * font, 2)),
            r"\begin{tikzpicture}".to_owned(),
        ],
        math::fallbacks(&axis),
        colours.collect(),
        vec![
            axis,
            r"\pgfresetboundingbox".to_owned(),
            format!(
                r"\useasboundingbox ({left},{below}) rectangle ++({},{});",
                writer.width_minus(0.0),
                writer.height_minus(0.0)
            ),
            "\\end{tikzpicture}}%\n".to_owned(),
        ],
    ];
    Ok(lines.concat().join("\n"))
}

/// The layout of the chart. Without a given width, it is made for the narrowest of [`LINE_WIDTHS`] that it fits.
fn page_of(chart: &Chart) -> Result<Page> {
    if chart.look.width.is_some() {
        return Page::of(chart);
    }
    let in_line = |points: &f64| {
        let mut sized = chart.clone();
        sized.look.width = Some(points * PIXELS_PER_POINT);
        sized.look.font_size = chart.look.font_size.or((*points > LINE_WIDTHS[1]).then_some(8.0 * PIXELS_PER_POINT));
        Page::of(&sized).ok()
    };
    LINE_WIDTHS.iter().find_map(in_line).map_or_else(|| Page::of(chart), Ok)
}

struct PgfWriter<'a> {
    chart: &'a Chart,
    page: &'a Page,
    styles: TikzStyles,
    /// Whether the picture is stretched to `\linewidth`, as it is when no width is given.
    fills_the_line: bool,
}

/// Whether pgfplots, which keeps about six digits, can compute with the values of an axis. If not, it is given
/// fractions of the axis as coordinates.
fn is_representable(axis: &Axis) -> bool {
    let (size, length) = (axis.low.abs().max(axis.high.abs()), axis.high - axis.low);
    length > 0.01 * size && if axis.is_log { size < 100.0 && length > 0.1 } else { (1e-20..1e20).contains(&size) }
}

/// The coordinate that pgfplots gets for a fraction of an axis.
fn coordinate(axis: &Axis, fraction: f64) -> String {
    let place = axis.low + fraction * (axis.high - axis.low);
    let value = match (is_representable(axis), axis.is_log) {
        (false, _) => rounded(fraction, 6),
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
        self.styles.length(units)
    }

    /// The width of the picture minus a length, as a TeX dimension.
    fn width_minus(&self, less: f64) -> String {
        if self.fills_the_line {
            format!(r"\the\dimexpr\linewidth-{}\relax", self.length(less))
        } else {
            self.length(self.page.size[0] - less)
        }
    }

    /// The height of the picture minus a length. A picture that is stretched to the line grows in height too, unless
    /// its height is given.
    fn height_minus(&self, less: f64) -> String {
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
        let lines = path.chunks(COORDINATES_PER_LINE).map(|line| line.iter().map(|&at| self.point(at)).join(" "));
        format!("coordinates {{\n  {}}}", lines.format("\n  "))
    }

    /// The LaTeX of a paragraph. One of several lines goes into a box of the same width, in which LaTeX breaks the
    /// lines again.
    fn text(&self, text: &Paragraph, shape: &str) -> String {
        match text.lines.len() {
            0 | 1 => text.caption.latex.clone(),
            _ => format!(r"\parbox{{{}}}{{{shape} {}\strut}}", self.length(text.width()), text.caption.latex),
        }
    }

    /// Options that put a node at a position on the page. When the frame is stretched, the node moves with the point
    /// `with` of the frame, which is given as fractions of the axes.
    fn pinned(&self, [x, y]: Position, with: Position, anchor: &str) -> String {
        let [from_x, from_y] = self.page.frame.place(with);
        let shift = format!("xshift={}, yshift={}", self.length(x - from_x), self.length(from_y - y));
        format!("at={{(axis description cs:{},{})}}, anchor={anchor}, {shift}", with[0], with[1])
    }

    /// The options for the size of the frame, its ticks and its grid lines.
    fn frame(&mut self) -> Vec<String> {
        let (page, size) = (self.page, self.page.frame.size());
        let (line, tick) = (self.length(FRAME_LINE), page.metrics.tick);
        let mut options = vec![
            "at={(0,0)}, anchor=south west, scale only axis, enlargelimits=false, scaled ticks=false".to_owned(),
            format!(
                "width={}, height={}",
                self.width_minus(page.size[0] - size[0]),
                self.height_minus(page.size[1] - size[1])
            ),
            format!("axis line style={{line width={line}}}, tick style={{black, line width={line}}}"),
            format!("tick align=outside, tick pos=left, tick label style={{inner sep={}}}", self.length(3.0)),
            format!("major tick length={}, minor tick length={}", self.length(tick), self.length(0.6 * tick)),
        ];
        options.push(if self.chart.patches.is_empty() {
            format!("grid=major, grid style={{{}, line width={}}}", self.styles.colour(GRID), self.length(GRID_LINE))
        } else {
            "axis on top".to_owned()
        });
        options
    }

    /// The options for the ends and the ticks of the axis `x` or `y`.
    fn axis(&self, name: char) -> Vec<String> {
        let axis = if name == 'x' { &self.page.frame.x } else { &self.page.frame.y };
        let position = |fraction: f64| coordinate(axis, fraction.clamp(0.0, 1.0));
        let major = axis.labels().map(|(fraction, _)| position(fraction)).join(",");
        let minor =
            axis.ticks.iter().filter(|(_, label)| label.is_none()).map(|(fraction, _)| position(*fraction)).join(",");
        let mut options = vec![
            format!("{name}min={}, {name}max={}", coordinate(axis, 0.0), coordinate(axis, 1.0)),
            format!("{name}tick={{{}}}, {name}ticklabels={{{}}}", major, tick_labels(axis)),
        ];
        if axis.is_log && is_representable(axis) {
            options.push(format!("{name}mode=log"));
        }
        if !minor.is_empty() {
            options.push(format!("minor {name}tick={{{minor}}}"));
        }
        options
    }

    /// The options for the title and the labels of the axes.
    fn texts(&self) -> Vec<String> {
        let (page, mut options) = (self.page, Vec::new());
        let texts = [
            ("title", "title", &page.title, [0.5, 1.0]),
            ("xlabel", "x label", &page.x_label, [0.5, 0.0]),
            ("ylabel", "y label", &page.y_label, [0.0, 0.5]),
        ];
        for (key, style, (text, [x, y]), with) in texts.into_iter().filter(|(.., (text, _), _)| !text.lines.is_empty())
        {
            let extra_height = (text.height() - text.leading) / 2.0;
            let (middle, turn) =
                if key == "ylabel" { ([x + extra_height, *y], ", rotate=90") } else { ([*x, y + extra_height], "") };
            options.push(format!("{key}={{{}}}", self.text(text, r"\centering")));
            options.push(format!("every axis {style}/.style={{{}{turn}}}", self.pinned(middle, with, "center")));
        }
        options
    }

    fn colour_bar(&self) -> Vec<String> {
        let Some(ColourBar { axis, left, label }) = &self.page.colour_bar else { return Vec::new() };
        let ramp = HEAT_RAMP.iter().map(|colour| format!("rgb255=({})", colour.0.iter().join(","))).join(" ");
        let places = axis.labels().map(|(fraction, _)| rounded(fraction.clamp(0.0, 1.0), 5)).join(",");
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

    /// The commands that draw the rectangles of a map, the areas, the lines and the markers, in that order.
    fn data(&mut self) -> Vec<String> {
        let (frame, mut code) = (&self.page.frame, Vec::new());
        for (colour, cells) in &self.chart.patches {
            let corner = |at: Position| self.point(frame.fractions(at)).replace('(', "(axis cs:");
            let cells =
                cells.iter().map(|[from, to]| format!("{} rectangle {}", corner(*from), corner(*to))).collect_vec();
            let style = format!("{}, line width={}", self.styles.colour(*colour), self.length(0.5));
            // TeX copies a path each time that it grows, so long paths are split.
            code.extend(cells.chunks(40).map(|cells| format!("\\filldraw[{style}]\n  {};", cells.join("\n  "))));
        }
        for area in &self.chart.areas {
            let (colour, outline) = (self.styles.colour(area.colour), frame.polygon(&area.outline));
            let style = format!("forget plot, draw=none, fill={colour}, fill opacity={}", area.opacity);
            if outline.len() > 2 {
                code.push(format!(r"\addplot[{style}] {};", self.points(&outline)));
            }
        }
        for line in &self.chart.lines {
            let (path, style) = (frame.path(&line.points), self.styles.line(line.pen));
            if path.len() > 1 && line.pen.dash.is_some() {
                code.push(format!(r"\addplot[forget plot, {style}] {};", self.points(&path)));
            }
        }
        for line in &self.chart.lines {
            let (places, size) = frame.markers(line);
            let places = places.iter().map(|at| at.map(|fraction| fraction.clamp(0.0, 1.0))).collect_vec();
            let style = self.styles.marks(line.pen, size);
            if !places.is_empty() {
                code.push(format!("\\addplot[forget plot, only marks, {style}]\n  {};", self.points(&places)));
            }
        }
        code
    }

    /// The commands that draw the labels of points, with their leader lines.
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

    /// The options for the legend, which is anchored to the nearest side or corner of the frame.
    fn legend_style(&mut self) -> Vec<String> {
        let legend = &self.page.legend;
        let (with, anchor) = match legend.place {
            _ if legend.columns.is_empty() => return Vec::new(),
            LegendPlace::Above => ([0.5, 1.0], [0.5, 0.0]),
            LegendPlace::Right => ([1.0, 1.0], [0.0, 1.0]),
            LegendPlace::Within(at) => {
                (at, at.map(|fraction| if fraction == 0.0 || fraction == 1.0 { fraction } else { 0.5 }))
            }
            _ => ([0.5, 0.0], [0.5, 1.0]),
        };
        let padding = if legend.has_border() { PADDING } else { 0.0 };
        let at = [(0, anchor[0]), (1, 1.0 - anchor[1])]
            .map(|(i, fraction)| legend.corner[i] - padding + fraction * (legend.size[i] + 2.0 * padding));
        let names =
            [["south west", "south", "south east"], ["west", "center", "east"], ["north west", "north", "north east"]];
        let place = self.pinned(at, with, names[(2.0 * anchor[1]) as usize][(2.0 * anchor[0]) as usize]);
        let border = if legend.has_border() {
            format!("draw={}", self.styles.colour(BORDER))
        } else {
            "draw=none, fill=none".into()
        };
        let spacing = format!(
            "inner sep={}, nodes={{inner xsep=2pt, inner ysep={}, text depth={{}}}}",
            self.length(padding),
            self.length(0.5)
        );
        let gaps = "/tikz/every even column/.append style={column sep=0.6em}";
        vec![
            format!("legend columns={}, legend cell align=left", legend.columns.len()),
            format!("legend style={{{place},\n    {border}, {spacing},\n    {gaps}}}"),
        ]
    }

    /// The entries of the legend, row by row, which is the order that pgfplots expects.
    fn legend(&mut self) -> Vec<String> {
        let columns = &self.page.legend.columns;
        let places = (0..columns.iter().map(Vec::len).max().unwrap_or(0)).cartesian_product(columns);
        let entry = |(row, column): (usize, &Vec<LegendEntry>)| match column.get(row) {
            Some(entry) => {
                let (image, text) = (self.styles.swatch(entry.swatch), self.text(&entry.text, r"\raggedright"));
                // pgfplots would take a `\to` outside braces for the end of the entry.
                format!("\\addlegendimage{{{image}}}\n\\addlegendentry{{\\strut{{{text}}}}}")
            }
            None => r"\addlegendimage{empty legend}\addlegendentry{}".to_owned(),
        };
        places.map(entry).collect()
    }
}
