//! A sheet as LaTeX that needs no package, and fits the text width of an article.

mod cells;
mod expression;

use itertools::Itertools;

use self::cells::{EM, TexCell};
pub(crate) use self::expression::latex_expression;
use super::panels::{Extent, Panel, panels, total};
use super::{Datum, Sheet};
use crate::base::error::printable;

/// The text of the class `article` is at least this wide at each of its sizes, in normal type and in `\footnotesize`.
const ROOM: usize = 32 * EM;
const ROOM_IN_SMALL_TYPE: usize = 38 * EM;
/// For a width that is given, the type has a fixed size, whose em is this many points in Computer Modern.
const FIXED_TYPE: (&str, f64) = (r"\fontsize{8}{9.5}\selectfont", 8.5);
/// One column of two is at least this wide.
const ROOM_IN_A_COLUMN: usize = 19 * EM;
const GAP: usize = EM;
/// A page holds these lines of small type. Longer output comes in blocks, between which a page may end.
const LINES_ON_A_PAGE: usize = 42;

/// A tabular, or a paragraph of notes, with about the lines that it takes.
type Slab = (String, usize);

fn ems(width: usize) -> String {
    format!("{:.1}em", (width / 10) as f64 * 10.0 / EM as f64)
}

impl Sheet {
    /// `text_width` is in points.
    pub(super) fn latex(&self, text_width: Option<f64>) -> String {
        let formulas = cells::formulas(&self.expressions);
        let header = self.header();
        let data = std::iter::once(&header).chain(&self.rows).collect_vec();
        let rows =
            data.iter().map(|row| row.iter().map(|cell| TexCell::of(cell, &formulas)).collect_vec()).collect_vec();
        let extent = |column: usize| Extent::of_all(rows.iter().filter_map(|row| Some(row.get(column)?.extent)));
        let extents = (0..self.columns.len()).map(extent).collect_vec();
        let natural = extents.iter().map(|extent| extent.natural + GAP).sum::<usize>().saturating_sub(GAP);
        let (size, room) = match text_width {
            Some(points) => (FIXED_TYPE.0, (points / FIXED_TYPE.1 * EM as f64) as usize),
            None if natural > ROOM || rows.len() > LINES_ON_A_PAGE / 2 => (r"\footnotesize", ROOM_IN_SMALL_TYPE),
            None => ("", ROOM),
        };
        let (mut slabs, mut width) = (Vec::new(), 0);
        for (index, panel) in panels(&extents, self.keys, GAP, room).iter().enumerate() {
            let is_shown = |row: &&Vec<Datum>| index == 0 || self.has_more_than_keys(row, panel);
            let shown = data.iter().zip(&rows).skip(1).filter(|(row, _)| is_shown(row)).map(|(_, cells)| cells);
            slabs.extend(tabulars(Some(&rows[0]).filter(|_| is_shown(&&header)), shown, panel, &extents));
            width = width.max(total(panel, GAP));
        }
        let width = width.max(ROOM_IN_A_COLUMN.min(room));
        let notes = self.notes.iter().filter(|note| !note.is_empty());
        let notes = notes.flat_map(|note| TexCell::of(&Datum::text(note.trim()), &formulas).parts(width));
        for paragraph in filling_pages(notes) {
            let lines = paragraph.iter().map(|(note, _)| note).join("\\\\\n");
            let text = format!("\\parbox{{{}}}{{\\raggedright\n{lines}}}", ems(width));
            slabs.push((text, paragraph.iter().map(|(_, lines)| lines).sum()));
        }
        let comments = self.heading.iter().map(|line| format!("% {}\n", printable(line)));
        let blocks = filling_pages(slabs).into_iter().map(|slabs| block(&slabs, size, width)).join("\\par\\medskip\n");
        comments.chain([blocks]).collect()
    }
}

/// Slabs in groups that each fit on a page.
fn filling_pages(slabs: impl IntoIterator<Item = Slab>) -> Vec<Vec<Slab>> {
    let (mut pages, mut used) = (Vec::<Vec<Slab>>::new(), 0);
    for slab in slabs {
        used += slab.1;
        match pages.last_mut() {
            Some(page) if used <= LINES_ON_A_PAGE => page.push(slab),
            _ => {
                used = slab.1;
                pages.push(vec![slab]);
            }
        }
    }
    pages
}

/// One box. Where the line is narrower, as in two columns, it shrinks if `graphicx` is loaded.
fn block(slabs: &[Slab], size: &str, width: usize) -> String {
    let mut body = slabs.iter().map(|(text, _)| text).join("\\\\[1ex]\n");
    if slabs.len() > 1 {
        body = format!("\\shortstack[l]{{%\n{body}}}");
    }
    let start = format!("{{{size}\\setlength{{\\tabcolsep}}{{0.5em}}%\n");
    if width <= ROOM_IN_A_COLUMN {
        return format!("{start}\\noindent{body}}}%\n");
    }
    format!(
        "{start}\\sbox0{{{body}}}%\n\
         \\ifdim\\wd0>\\linewidth\\ifdefined\\resizebox\\sbox0{{\\resizebox{{\\linewidth}}{{!}}{{\\usebox0}}}}\\fi\\fi\n\
         \\noindent\\usebox0}}%\n"
    )
}

/// A panel, as one tabular for each page.
fn tabulars<'a>(
    header: Option<&Vec<TexCell>>,
    rows: impl Iterator<Item = &'a Vec<TexCell>>,
    panel: &Panel,
    extents: &[Extent],
) -> Vec<Slab> {
    let is_narrowed = |&(column, width): &(usize, usize)| width < extents[column].natural;
    // `\raggedright` takes `\\` for itself.
    let end = if panel.last().is_some_and(is_narrowed) { r"\tabularnewline" } else { r"\\" };
    let lines = |row: &Vec<TexCell>| -> Vec<Slab> {
        if row.is_empty() {
            return vec![("\\hline\n".to_owned(), 0)];
        }
        let parts = |place: &(usize, usize)| match row.get(place.0) {
            Some(cell) if is_narrowed(place) => {
                cell.parts(place.1).into_iter().map(|(part, lines)| (format!("\\raggedright {part}"), lines)).collect()
            }
            cell => cell.map(|cell| (cell.whole(), 1)).into_iter().collect_vec(),
        };
        let cells = panel.iter().map(parts).collect_vec();
        let line = |index: usize| {
            let texts = cells.iter().map(|parts| parts.get(index).map_or("", |(text, _)| text)).join(" & ");
            let height = cells.iter().filter_map(|parts| Some(parts.get(index)?.1)).max();
            (format!("{texts} {end}\n"), height.unwrap_or(1))
        };
        (0..cells.iter().map(Vec::len).max().unwrap_or(0)).map(line).collect()
    };
    let kind = |place: &(usize, usize)| if is_narrowed(place) { format!("p{{{}}}", ems(place.1)) } else { "l".into() };
    let kinds = if panel.is_empty() { "l".to_owned() } else { panel.iter().map(kind).join("") };
    let header = header.map_or_else(String::new, |row| lines(row).iter().map(|(line, _)| line).join("") + "\\hline\n");
    let tabular = |page: Vec<Slab>| {
        let body = page.iter().map(|(line, _)| line.as_str()).dedup_by(|x, y| x == y && *x == "\\hline\n").join("");
        let body = body.trim_start_matches("\\hline\n").trim_end_matches("\\hline\n");
        let text = format!("\\begin{{tabular}}{{@{{}}{kinds}@{{}}}}\n\\hline\n{header}{body}\\hline\n\\end{{tabular}}");
        (text, 2 + page.iter().map(|(_, lines)| lines).sum::<usize>())
    };
    filling_pages(rows.flat_map(lines)).into_iter().map(tabular).collect()
}
