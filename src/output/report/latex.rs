//! Writing a sheet as LaTeX that needs no package, and fits a given width and the height of a page.
//!
//! LaTeX is not run, so the size of each cell is estimated (`cells.rs`). A table that is too wide is split into panels,
//! as for a terminal. Output that is too long is split into boxes of at most a page each, since a `tabular` cannot break
//! across pages. All widths are in hundredths of an em.

mod cells;
mod expression;

use itertools::Itertools;

use self::cells::{EM, Formula, TexCell};
pub(crate) use self::expression::latex_expression;
use super::panels::{Extent, Panel, PanelColumn, panels, total_width};
use super::{Datum, Sheet};
use crate::base::error::printable;

/// The text of the class `article` is at least this wide at each of its font sizes.
const ARTICLE_WIDTH: usize = 32 * EM;
/// The same, measured in the em of `\footnotesize`.
const ARTICLE_WIDTH_IN_SMALL_TYPE: usize = 38 * EM;
/// One column of a two-column page is at least this wide.
const TWO_COLUMN_WIDTH: usize = 19 * EM;
/// The font size for a width that is given in points. It is fixed so that the length of its em is known.
const FIXED_FONT_SIZE: &str = r"\fontsize{8}{9.5}\selectfont";
const POINTS_IN_THE_FIXED_EM: f64 = 8.5;
/// The space between two columns.
const GAP: usize = EM;
/// The lines of small type that a page holds.
const LINES_ON_A_PAGE: usize = 42;
const RULE: &str = "\\hline\n";

/// Some LaTeX code, with an estimate of its height.
struct Fragment {
    code: String,
    lines: usize,
}

fn total_lines(fragments: &[Fragment]) -> usize {
    fragments.iter().map(|fragment| fragment.lines).sum()
}

/// A width as a LaTeX length, rounded down to a tenth of an em.
fn ems(width: usize) -> String {
    format!("{:.1}em", (width / 10) as f64 * 10.0 / EM as f64)
}

impl Sheet {
    /// The sheet as LaTeX. It fits `text_width`, which is in points, or else the text of an article.
    pub(super) fn latex(&self, text_width: Option<f64>) -> String {
        let formulas = cells::formulas(&self.expressions);
        let header = self.header();
        let rows = std::iter::once(&header).chain(&self.rows).collect_vec();
        let tex_rows =
            rows.iter().map(|row| row.iter().map(|cell| TexCell::of(cell, &formulas)).collect_vec()).collect_vec();
        let extent = |column: usize| Extent::of_all(tex_rows.iter().filter_map(|row| Some(row.get(column)?.extent)));
        let extents = (0..self.columns.len()).map(extent).collect_vec();

        let natural_width = extents.iter().map(|extent| extent.natural + GAP).sum::<usize>().saturating_sub(GAP);
        let is_large = natural_width > ARTICLE_WIDTH || rows.len() > LINES_ON_A_PAGE / 2;
        let (font_size, room) = match text_width {
            Some(points) => (FIXED_FONT_SIZE, (points / POINTS_IN_THE_FIXED_EM * EM as f64) as usize),
            None if is_large => (r"\footnotesize", ARTICLE_WIDTH_IN_SMALL_TYPE),
            None => ("", ARTICLE_WIDTH),
        };

        // Notes need some width even below a narrow table.
        let (mut fragments, mut width) = (Vec::new(), TWO_COLUMN_WIDTH.min(room));
        for (index, panel) in panels(&extents, self.keys, GAP, room).iter().enumerate() {
            let is_shown = |row: &[Datum]| index == 0 || self.has_more_than_keys(row, panel);
            let tex_header = if is_shown(&header) { Some(&tex_rows[0][..]) } else { None };
            let body = rows.iter().zip(&tex_rows).skip(1).filter(|(row, _)| is_shown(row)).map(|(_, cells)| &cells[..]);
            fragments.extend(Tabular { panel, extents: &extents }.pages(tex_header, body));
            width = width.max(total_width(panel, GAP));
        }
        fragments.extend(self.latex_notes(&formulas, width));

        let comments = self.heading.iter().map(|line| format!("% {}\n", printable(line)));
        let boxes = into_pages(fragments).iter().map(|page| page_box(page, font_size, width)).join("\\par\\medskip\n");
        comments.chain([boxes]).collect()
    }

    /// The notes as paragraphs of this width, each of at most a page.
    fn latex_notes(&self, formulas: &[Formula], width: usize) -> Vec<Fragment> {
        let notes = self.notes.iter().filter(|note| !note.is_empty());
        let notes = notes.flat_map(|note| TexCell::of(&Datum::text(note.trim()), formulas).wrapped(width));
        let paragraph = |notes: Vec<Fragment>| {
            let text = notes.iter().map(|note| &note.code).join("\\\\\n");
            Fragment {
                code: format!("\\parbox{{{}}}{{\\raggedright\n{text}}}", ems(width)),
                lines: total_lines(&notes),
            }
        };
        into_pages(notes).into_iter().map(paragraph).collect()
    }
}

/// Groups consecutive fragments so that each group fits on a page.
fn into_pages(fragments: impl IntoIterator<Item = Fragment>) -> Vec<Vec<Fragment>> {
    let mut pages: Vec<Vec<Fragment>> = Vec::new();
    for fragment in fragments {
        match pages.last_mut() {
            Some(page) if total_lines(page) + fragment.lines <= LINES_ON_A_PAGE => page.push(fragment),
            _ => pages.push(vec![fragment]),
        }
    }
    pages
}

/// Stacks the fragments of one page in a box of this `width`. If the document's line turns out to be narrower, as in two
/// columns, the box is scaled down, provided that `graphicx` is loaded.
fn page_box(fragments: &[Fragment], font_size: &str, width: usize) -> String {
    let mut body = fragments.iter().map(|fragment| &fragment.code).join("\\\\[1ex]\n");
    if fragments.len() > 1 {
        body = format!("\\shortstack[l]{{%\n{body}}}");
    }
    let start = format!("{{{font_size}\\setlength{{\\tabcolsep}}{{0.5em}}%\n");
    if width <= TWO_COLUMN_WIDTH {
        return format!("{start}\\noindent{body}}}%\n");
    }
    format!(
        "{start}\\sbox0{{{body}}}%\n\
         \\ifdim\\wd0>\\linewidth\\ifdefined\\resizebox\\sbox0{{\\resizebox{{\\linewidth}}{{!}}{{\\usebox0}}}}\\fi\\fi\n\
         \\noindent\\usebox0}}%\n"
    )
}

/// One panel of a table, to be written as `tabular` environments.
struct Tabular<'a> {
    panel: &'a Panel,
    /// The extents of all columns of the table.
    extents: &'a [Extent],
}

impl Tabular<'_> {
    /// Whether a column's text must be broken into lines, which needs a paragraph column.
    fn is_narrowed(&self, column: &PanelColumn) -> bool {
        column.width < self.extents[column.index].natural
    }

    /// A `tabular` for each page that the rows fill, each with the header.
    fn pages<'a>(&self, header: Option<&[TexCell]>, rows: impl Iterator<Item = &'a [TexCell]>) -> Vec<Fragment> {
        let column_type = |column: &PanelColumn| {
            if self.is_narrowed(column) { format!("p{{{}}}", ems(column.width)) } else { "l".to_owned() }
        };
        let types = if self.panel.is_empty() { "l".to_owned() } else { self.panel.iter().map(column_type).join("") };
        let header = header.map_or_else(String::new, |row| self.row(row).iter().map(|part| &part.code).join("") + RULE);
        let tabular = |page: Vec<Fragment>| {
            // Rules may have become adjacent or outermost, where rows between them are not in this panel.
            let body = page.iter().map(|row| row.code.as_str()).dedup_by(|x, y| x == y && *x == RULE).join("");
            let body = body.trim_start_matches(RULE).trim_end_matches(RULE);
            let code = format!("\\begin{{tabular}}{{@{{}}{types}@{{}}}}\n{RULE}{header}{body}{RULE}\\end{{tabular}}");
            Fragment { code, lines: 2 + total_lines(&page) }
        };
        into_pages(rows.flat_map(|row| self.row(row))).into_iter().map(tabular).collect()
    }

    /// One row of the table. It becomes several rows of the `tabular` if a cell is too tall for a page.
    fn row(&self, cells: &[TexCell]) -> Vec<Fragment> {
        if cells.is_empty() {
            return vec![Fragment { code: RULE.to_owned(), lines: 0 }];
        }
        // In the last cell, `\raggedright` redefines `\\`.
        let is_last_narrowed = self.panel.last().is_some_and(|column| self.is_narrowed(column));
        let end = if is_last_narrowed { r"\tabularnewline" } else { r"\\" };
        let parts_of_cell = |column: &PanelColumn| match cells.get(column.index) {
            None => Vec::new(),
            Some(cell) if self.is_narrowed(column) => {
                let ragged = |part: Fragment| Fragment { code: format!("\\raggedright {}", part.code), ..part };
                cell.wrapped(column.width).into_iter().map(ragged).collect()
            }
            Some(cell) => vec![cell.on_one_line()],
        };
        let columns = self.panel.iter().map(parts_of_cell).collect_vec();
        let tabular_row = |index: usize| {
            let code = columns.iter().map(|parts| parts.get(index).map_or("", |part| &part.code)).join(" & ");
            let lines = columns.iter().filter_map(|parts| Some(parts.get(index)?.lines)).max();
            Fragment { code: format!("{code} {end}\n"), lines: lines.unwrap_or(1) }
        };
        (0..columns.iter().map(Vec::len).max().unwrap_or(0)).map(tabular_row).collect()
    }
}
