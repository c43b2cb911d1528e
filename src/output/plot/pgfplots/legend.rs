//! The legend as one of pgfplots' own.

use itertools::Itertools;

use super::PgfWriter;
use crate::output::plot::draw::BORDER;
use crate::output::plot::legend::{LegendEntry, LegendPlace, PADDING};

impl PgfWriter<'_> {
    /// Options of the axis. The legend keeps to the side or the corner of the frame that it is nearest to.
    pub(super) fn legend_style(&mut self) -> Vec<String> {
        let legend = &self.page.legend;
        let (with, anchor) = match legend.place {
            _ if legend.columns.is_empty() => return Vec::new(),
            LegendPlace::Above => ([0.5, 1.0], [0.5, 0.0]),
            LegendPlace::Right => ([1.0, 1.0], [0.0, 1.0]),
            LegendPlace::Within(at) => (at, at.map(|share| if share == 0.0 || share == 1.0 { share } else { 0.5 })),
            _ => ([0.5, 0.0], [0.5, 1.0]),
        };
        let padding = if legend.has_border() { PADDING } else { 0.0 };
        let at = [(0, anchor[0]), (1, 1.0 - anchor[1])]
            .map(|(i, share)| legend.corner[i] - padding + share * (legend.size[i] + 2.0 * padding));
        let names =
            [["south west", "south", "south east"], ["west", "center", "east"], ["north west", "north", "north east"]];
        let place = self.pinned(at, with, names[(2.0 * anchor[1]) as usize][(2.0 * anchor[0]) as usize]);
        let border = if legend.has_border() {
            format!("draw={}", self.pens.colour(BORDER))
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

    /// pgfplots fills a legend row by row.
    pub(super) fn legend(&mut self) -> Vec<String> {
        let columns = &self.page.legend.columns;
        let places = (0..columns.iter().map(Vec::len).max().unwrap_or(0)).cartesian_product(columns);
        let entry = |(row, column): (usize, &Vec<LegendEntry>)| match column.get(row) {
            Some(entry) => {
                let (image, text) = (self.pens.swatch(entry.swatch), self.text(&entry.text, r"\raggedright"));
                // pgfplots would take a `\to` outside braces for the end of the entry.
                format!("\\addlegendimage{{{image}}}\n\\addlegendentry{{\\strut{{{text}}}}}")
            }
            None => r"\addlegendimage{empty legend}\addlegendentry{}".to_owned(),
        };
        places.map(entry).collect()
    }
}
