//! Grids: a row for each value of one variable, and a column for each value of the other.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::builder::Builder;
use super::layout::{Cells, GridBody, WeightColumn, is_blank, is_word};
use super::names::without_value;
use super::record::{Dialect, LineCount, Place, Separator};
use super::symbols::GAP;
use super::weights::Scale;
use super::{Arrangement, ReadOptions, Table, names};
use crate::base::error::{Result, shorten};

/// The rows of a grid, or its columns.
struct GridAxis<'a> {
    /// Empty if the file gives none.
    name: String,
    /// Each line's label, without a name such as `X=`. `None` where the lines stand for their positions.
    labels: Option<Vec<(&'a str, Place)>>,
    length: usize,
}

/// Reads each cell of the `body` as the weight of its row and its column.
pub fn read(cells: &Cells, body: &GridBody, dialect: &Dialect, options: &ReadOptions) -> Result<Table> {
    let mut axes = axes(cells, body);
    let is_encoder = |axis: &GridAxis, encoder| names::encoder_of(&axis.name) == Some(encoder);
    let has_rows_for_b = is_encoder(&axes[0], 1) || is_encoder(&axes[1], 0);
    let is_transposed = has_rows_for_b || body.has_inputs_across;
    if is_transposed {
        axes.reverse();
    }
    // Whole numbers alone can only be counts.
    let are_counts = !body.range(cells).has_fractions();
    let scale = if are_counts { Scale::Count } else { Scale::Probability };
    let weight_column = weight_column(cells, body, scale);
    let mut builder = Builder::new(axes.iter().map(|axis| axis.name.clone()).collect(), 0, scale, dialect, options)?;
    builder.weight_column = weight_column.as_ref();
    builder.notices.extend(weight_column.iter().filter(|column| column.may_be_a_variable).map(WeightColumn::notice));
    builder.notices.extend(LineCount::of_comments(&cells.skipped).notice_of_comments());
    builder.given = names::given_in(cells.at(0, 0));
    if builder.given.is_empty() && body.has_inputs_across && !axes[0].name.is_empty() {
        builder.given.push(axes[0].name.clone());
    }
    builder.notices.extend(cells.notices.iter().cloned());
    let notices = [
        (are_counts, "the cells are whole numbers, and were read as counts"),
        (body.rows.end < cells.rows.len(), "the last row holds totals, and was left out"),
        (body.columns.end < cells.width, "the last column holds totals, and was left out"),
        (has_rows_for_b, "the labels say that the rows are for B, and they were read so"),
        (is_transposed && !has_rows_for_b, "the columns sum to 1, and were read as the channel's inputs"),
    ];
    builder.notices.extend(notices.iter().filter(|(applies, _)| *applies).map(|(_, notice)| (*notice).to_owned()));
    builder.notices.extend(notices_of_gaps(cells, body, dialect.separator));

    let mut symbols = [axes[0].symbols(0, &mut builder)?, axes[1].symbols(1, &mut builder)?];
    if is_transposed {
        symbols.reverse();
    }
    for (row, &down) in body.rows.clone().zip(&symbols[0]) {
        for (column, &across) in body.columns.clone().zip(&symbols[1]) {
            let cell = if is_blank(cells.at(row, column)) { "0" } else { cells.at(row, column) };
            builder.add(
                &if is_transposed { [across, down] } else { [down, across] },
                cell,
                cells.place(row, column),
            )?;
        }
    }
    builder.finish(Arrangement::Grid {
        size: [body.rows.len(), body.columns.len()],
        has_row_labels: body.columns.start == 1,
        has_column_labels: body.rows.start == 1,
        is_channel: options.is_channel(),
        is_transposed,
    })
}

/// The only column of a grid, if a word heads it. It then holds the weights of one variable, as in a list.
fn weight_column(cells: &Cells, body: &GridBody, scale: Scale) -> Option<WeightColumn> {
    let cell = body.columns.clone().exactly_one().ok()?;
    let heading = if body.rows.start == 1 { cells.at(0, cell) } else { cells.caption.as_deref()? };
    let is_a_title = body.rows.start == 0 && (cells.width > 1 || !names::may_head_weights(heading));
    if !is_word(heading) || is_a_title {
        return None;
    }
    Some(WeightColumn {
        cell,
        scale,
        name: format!("`{}`", shorten(heading)),
        may_be_a_variable: body.is_guessed && scale == Scale::Count,
    })
}

/// The rows and the columns, with the names that their labels, the totals, the corner or the captions give them.
fn axes<'a>(cells: &'a Cells, body: &GridBody) -> [GridAxis<'a>; 2] {
    let (has_top, has_side) = (body.rows.start == 1, body.columns.start == 1);
    let label = |row, column| (cells.at(row, column), cells.place(row, column));
    let side = has_side.then(|| body.rows.clone().map(|row| label(row, 0)).collect_vec());
    let top = has_top.then(|| body.columns.clone().map(|column| label(0, column)).collect_vec());
    // Names that R and MATLAB make up count from 1, and stand for positions.
    let is_made_up =
        top.as_ref().is_some_and(|top| top.iter().enumerate().all(|(index, (text, _))| names::is_made_up(text, index)));
    let is_numbered = |side: &Vec<(&str, Place)>| {
        side.iter().zip(1..).all(|((text, _), n): (_, usize)| text.trim_matches(['[', ',', ']']) == n.to_string())
    };
    let mut axes = [
        GridAxis::new(side.filter(|side| !is_made_up || !is_numbered(side)), body.rows.len()),
        GridAxis::new(if is_made_up { None } else { top }, body.columns.len()),
    ];
    // The totals of the rows are the law of the rows' variable, and are headed so.
    let in_totals = [
        (has_top && body.columns.end < cells.width).then(|| cells.at(0, body.columns.end)),
        (has_side && body.rows.end < cells.rows.len()).then(|| cells.at(body.rows.end, 0)),
    ];
    let in_totals = in_totals.map(|label| names::argument_of_probability(label?).map(without_value));
    let mut in_corner = if has_top && has_side { names_in_corner(cells.at(0, 0)) } else { [None; 2] };
    let named = [0, 1].map(|axis| {
        Some(axes[axis].name.clone()).filter(|name| !name.is_empty()).or(in_totals[axis].map(str::to_owned))
    });
    let is_in_corner = |axis: usize, part: usize| {
        named[axis].as_deref().zip(in_corner[part]).is_some_and(|(x, y)| x.eq_ignore_ascii_case(y))
    };
    let has_given_across = body.has_inputs_across && !names::given_in(cells.at(0, 0)).is_empty();
    if is_in_corner(0, 1) || is_in_corner(1, 0) || has_given_across && !is_in_corner(0, 0) && !is_in_corner(1, 1) {
        in_corner.reverse();
    }
    // A lone word above a grid is more often a title, unless the rows have a name too.
    let has_named_rows = in_corner[0].is_some() || cells.side_caption.is_some();
    let in_captions = [cells.side_caption.as_deref(), if has_named_rows { cells.caption.as_deref() } else { None }];
    for (index, axis) in axes.iter_mut().enumerate() {
        let found = [named[index].as_deref(), in_corner[index], in_captions[index]].into_iter().flatten().next();
        let is_an_entry = |name: &str| names::encoder_of(name).is_some() && name.len() > 1;
        axis.name = found.filter(|name| !is_an_entry(name)).unwrap_or_default().to_owned();
    }
    if axes[0].name.eq_ignore_ascii_case(&axes[1].name) {
        axes.iter_mut().for_each(|axis| axis.name.clear());
    }
    axes
}

/// The variables of the rows and of the columns in a corner such as `x`, `X\Y`, `X|Y` or `P(x,y)`.
fn names_in_corner(corner: &str) -> [Option<&str>; 2] {
    let (inside, marks) = match names::argument_of_probability(corner) {
        Some(inside) => (inside, &[',', ';', '|'][..]),
        None => (corner, &['\\', '/', '|'][..]),
    };
    let parts = inside.split(marks).map(without_value).filter(|part| !part.is_empty()).collect_vec();
    let is_name = |part: &&str| part.starts_with(char::is_alphabetic) && names::weight_scale(part).is_none();
    match parts[..] {
        [rows] => [Some(rows).filter(is_name), None],
        // P(y|x) has a row for each x.
        [output, input] if inside != corner && inside.contains('|') => [Some(input), Some(output)],
        [rows, columns] => [rows, columns].map(|part| Some(part).filter(|part| part.starts_with(char::is_alphabetic))),
        _ => [None; 2],
    }
}

impl<'a> GridAxis<'a> {
    /// Takes the name of the variable from labels such as `X=0, X=1` or `a0, a1`.
    fn new(mut labels: Option<Vec<(&'a str, Place)>>, length: usize) -> Self {
        let texts = || labels.iter().flatten().map(|(text, _)| *text);
        let assigned =
            texts().map(|text| Some(names::name_and_value(text)?.0.to_lowercase())).all_equal_value().ok().flatten();
        let is_numbered = |text: &str| text.len() > 1 && text.as_bytes()[1].is_ascii_digit();
        let encoder = texts()
            .map(|text| if is_numbered(text) { names::encoder_of(text) } else { None })
            .all_equal_value()
            .ok()
            .flatten();
        let mut name = encoder.map_or("", |encoder| ["a", "b"][encoder]).to_owned();
        if assigned.is_some() {
            for (text, _) in labels.iter_mut().flatten() {
                if let Some((variable, value)) = names::name_and_value(text) {
                    (name, *text) = (variable.to_owned(), value);
                }
            }
        }
        Self { name, labels, length }
    }

    /// The symbols that the labels give, or else the positions.
    fn symbols(&self, variable: usize, builder: &mut Builder) -> Result<Vec<u32>> {
        let Some(labels) = &self.labels else {
            return Ok((0..self.length as u32).map(|position| builder.symbols.number(variable, position)).collect());
        };
        let (mut symbols, mut seen) = (Vec::new(), FxHashSet::default());
        for &(label, place) in labels {
            let symbol = builder.symbols.symbol(variable, label, place)?;
            if symbol == GAP
                && let Some(fault) = builder.symbols.fault(variable)
            {
                let error = fault.error();
                return Err(if label.is_empty() {
                    error.help("a grid has one row and one column of labels at most")
                } else {
                    error
                });
            }
            if !seen.insert(symbol) {
                let error = place.error(format!("the label `{}` is there twice", shorten(label)));
                return Err(error.help("a grid needs distinct labels, and a list needs a header such as a,b,p"));
            }
            symbols.push(symbol);
        }
        Ok(symbols)
    }
}

/// Without labels, a row or a column of empty cells that is passed over renumbers the symbols after it.
fn notices_of_gaps(cells: &Cells, body: &GridBody, separator: Separator) -> Vec<String> {
    let mut notices = Vec::new();
    let gap = cells.rows[body.rows.start..].iter().tuple_windows().find(|(row, next)| next.line > row.line + 1);
    if body.columns.start == 0
        && let Some((before, _)) = gap
    {
        notices.push(format!("line {} was left out; a row of impossible outcomes needs its zeros", before.line + 1));
    }
    if cells.first > 0 && body.rows.start == 0 && !matches!(separator, Separator::Cells | Separator::Mark('|')) {
        notices.push("the empty first column was left out; a column of impossible outcomes needs its zeros".to_owned());
    }
    notices
}
