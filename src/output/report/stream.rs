//! Writing a sweep while it is computed, in memory that does not grow with the number of points.
//!
//! The exact results at a point take far more memory than their digits. So each point is turned into text as soon as it
//! is finished, and its results are dropped. CSV and JSON go out at once. The other formats must align their columns,
//! so they keep the text of each line and are written at the end.
//!
//! A [`SweepLayout`] does the turning into text. [`Report::write`] uses the same layouts for an answer that is already
//! complete, so both ways give the same output.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::sync::OnceLock;

use itertools::Itertools;
use serde_json::{Value, json};

use super::json::{self, extend};
use super::rates::RatesLayout;
use super::values::{self, ValuesLayout};
use super::{Datum, Format, Report, Sheet, Style};
use crate::base::error::{Error, ErrorKind, Result};
use crate::study::answer::{AtPoint, Expressions, Question, RatesQuestion, Rows, Swept};
use crate::study::{Heading, Sweep};

/// What remains of an answer that was written as it was computed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Streamed {
    /// The lines that say how the source was read. See [`Report::heading`].
    pub heading: Vec<String>,
    /// Why parts of the answer are missing. See [`Report::unfinished`].
    pub unfinished: Vec<Error>,
}

impl Sweep {
    /// Computes [`Self::rates`], and writes to `out` what [`Report::write`] would give.
    ///
    /// The results are not kept, so a long sweep needs little memory, and CSV and JSON are written as the points finish.
    /// A cancelled run still writes all that is finished. Nothing is written if there is no result at all. The points
    /// are computed in this process, even if the run has an executor.
    ///
    /// ```
    /// use sumrate::{Format, Rows, Source, Study};
    ///
    /// let sweep = Study::new(Source::builtin("crossed")?).sweep(&["m=2,4", "p=1/2"])?;
    /// let mut csv = Vec::new();
    /// let streamed = sweep.write_rates(&Rows::only(&["sw"]), Format::Csv.into(), &mut csv)?;
    /// assert!(streamed.unfinished.is_empty() && csv.ends_with(b"\n4,8.00000000000,achievable,bits\n"));
    /// # Ok::<(), sumrate::Error>(())
    /// ```
    pub fn write_rates(&self, rows: &Rows, style: Style, out: &mut dyn Write) -> Result<Streamed> {
        if self.varying().next().is_none() {
            let tables = self.rates(rows)?;
            return write_whole(&tables, &tables.write(style), out);
        }
        stream::<RatesLayout, _>(&self.for_rows(&rows.only), RatesQuestion::new(self, rows)?, style, out)
    }

    /// Like [`Self::write_rates`], for [`Self::eval`].
    pub fn write_values(&self, expressions: &[&str], style: Style, out: &mut dyn Write) -> Result<Streamed> {
        let (question, sweep) = Expressions::parse(self, expressions)?;
        if self.varying().next().is_none() {
            let (values, text) = values::evaluate_and_write(&sweep, question, style)?;
            return write_whole(&values, &text, out);
        }
        stream::<ValuesLayout, _>(&sweep, question, style, out)
    }
}

/// Writes the `text` of a complete answer.
fn write_whole(answer: &impl Report, text: &str, out: &mut dyn Write) -> Result<Streamed> {
    put(text, out)?;
    Ok(Streamed { heading: answer.heading(), unfinished: answer.unfinished().to_vec() })
}

/// Writes and flushes a text, so that a reader at the other end of a pipe gets it now.
fn put(text: &str, out: &mut dyn Write) -> Result<()> {
    out.write_all(text.as_bytes()).and_then(|()| out.flush()).map_err(cannot_write)
}

fn cannot_write(cause: io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot write the results: {cause}"))
}

/// The JSON of one point.
pub struct PointJson {
    /// Its entries in the document's list `results`.
    pub results: Vec<Value>,
    /// Its entry in the list `best`, which only `rates` has.
    pub best: Option<Value>,
}

/// One point of a sweep as a line of a table.
pub struct Line<Note> {
    pub cells: Vec<Datum>,
    /// What the notes below the table must explain about this line.
    pub notes: Vec<Note>,
}

/// How the results at each point of a sweep become JSON, or a line of a table. A line may not depend on other points.
pub trait SweepLayout: Sized + Send + Sync {
    /// The answer at one point.
    type Results: Sync;
    type Note: Send;

    fn json(point: &AtPoint<Self::Results>, heading: &Heading, style: Style) -> PointJson;

    /// Chooses the table's columns. The results at any point of the sweep must give the same choice.
    fn new(results: &Self::Results, heading: &Heading, style: Style) -> Self;

    fn line(&self, point: &AtPoint<Self::Results>, heading: &Heading) -> Line<Self::Note>;

    /// Whether two notes are about the same thing, so that only the first is kept.
    fn is_same_note(x: &Self::Note, y: &Self::Note) -> bool;

    /// The sheet with the cells of some lines, and their notes.
    fn sheet(&self, rows: Vec<Vec<Datum>>, notes: &[Self::Note], heading: &Heading) -> Sheet;

    /// The JSON document of a complete answer.
    fn document(swept: &Swept<Self::Results>, style: Style) -> Value {
        let points = swept.each_point(style, |point| Self::json(point, &swept.heading, style));
        let (results, best): (Vec<_>, Vec<_>) = points.into_iter().map(|point| (point.results, point.best)).unzip();
        let mut fields = json::results(results.into_iter().flatten());
        if let Some(best) = best.into_iter().collect::<Option<Vec<_>>>() {
            extend(&mut fields, json!({"best": best}));
        }
        swept.heading.document(fields, &swept.unfinished)
    }

    /// The table of a complete answer.
    fn text(swept: &Swept<Self::Results>, style: Style) -> String {
        let layout = Self::new(&swept.points[0].results, &swept.heading, style);
        let mut body = Body::<Self>::new();
        body.extend(swept.each_point(style, |point| layout.line(point, &swept.heading)));
        body.into_sheet(&layout, &swept.heading).write(style)
    }
}

/// Some lines of a table, with one note of each kind.
struct Body<L: SweepLayout> {
    rows: Vec<Vec<Datum>>,
    notes: Vec<L::Note>,
}

impl<L: SweepLayout> Body<L> {
    fn new() -> Self {
        Self { rows: Vec::new(), notes: Vec::new() }
    }

    fn extend(&mut self, lines: Vec<Line<L::Note>>) {
        for Line { cells, notes } in lines {
            self.rows.push(cells);
            for note in notes {
                if !self.notes.iter().any(|known| L::is_same_note(known, &note)) {
                    self.notes.push(note);
                }
            }
        }
    }

    fn into_sheet(self, layout: &L, heading: &Heading) -> Sheet {
        layout.sheet(self.rows, &self.notes, heading)
    }
}

fn stream<L, Q>(sweep: &Sweep, question: Q, style: Style, out: &mut dyn Write) -> Result<Streamed>
where
    L: SweepLayout,
    Q: Question<Results = L::Results>,
{
    let (heading, unfinished) = match style.format {
        Format::Json => stream_json::<L, Q>(sweep, question, style, out)?,
        _ => stream_table::<L, Q>(sweep, question, style, out)?,
    };
    Ok(Streamed { heading: heading.lines(), unfinished })
}

/// Writes a table in any format but JSON. Returns the heading, and why parts are missing.
fn stream_table<L, Q>(sweep: &Sweep, question: Q, style: Style, out: &mut dyn Write) -> Result<(Heading, Vec<Error>)>
where
    L: SweepLayout,
    Q: Question<Results = L::Results>,
{
    let (layout, mut body, mut has_header) = (OnceLock::new(), Body::<L>::new(), false);
    let chosen_layout = || layout.get().ok_or_else(|| Error::internal("a table has lines but no columns"));
    let (heading, unfinished) = sweep.answer_in_batches(
        question,
        |point, heading| layout.get_or_init(|| L::new(&point.results, heading, style)).line(point, heading),
        |lines, heading| {
            body.extend(lines);
            if !style.is_csv() {
                return Ok(());
            }
            let sheet = std::mem::replace(&mut body, Body::new()).into_sheet(chosen_layout()?, heading);
            let text = if has_header { sheet.csv_without_header() } else { sheet.write(style) };
            has_header = true;
            put(&text, out)
        },
    )?;
    if !style.is_csv() {
        put(&style.fit_if_table(body.into_sheet(chosen_layout()?, &heading).write(style)), out)?;
    }
    Ok((heading, unfinished))
}

/// Writes a JSON document piece by piece, with the layout that `serde_json` gives a whole one.
fn stream_json<L, Q>(sweep: &Sweep, question: Q, style: Style, out: &mut dyn Write) -> Result<(Heading, Vec<Error>)>
where
    L: SweepLayout,
    Q: Question<Results = L::Results>,
{
    // The list `best` follows the list `results`, so it has to wait.
    let (mut has_begun, mut best_list) = (false, Spool::default());
    let (heading, unfinished) = sweep.answer_in_batches(
        question,
        |point, heading| {
            let PointJson { results, best } = L::json(point, heading, style);
            (results.iter().map(list_item).join(","), best.as_ref().map(list_item))
        },
        |points, heading| {
            let mut text = String::new();
            for (results, best) in points {
                if has_begun {
                    text.push(',');
                } else {
                    text = format!("{{{},\n  \"results\": [", fields_of(&heading.document(json!({}), &[])));
                }
                text += &results;
                if let Some(best) = best {
                    best_list.push(if has_begun { "," } else { ",\n  \"best\": [" });
                    best_list.push(&best);
                }
                has_begun = true;
            }
            put(&text, out)
        },
    )?;
    put("\n  ]", out)?;
    if !best_list.is_empty() {
        best_list.push("\n  ]");
        best_list.copy_to(out).map_err(cannot_write)?;
    }
    if !unfinished.is_empty() {
        put(&format!(",{}", fields_of(&json::with_unfinished(json!({}), &unfinished))), out)?;
    }
    put("\n}\n", out)?;
    Ok((heading, unfinished))
}

/// A value as an item of a list at the top level of a document: on new lines, indented by two levels. JSON strings
/// contain no raw line breaks, so all that this changes is white space.
fn list_item(value: &Value) -> String {
    format!("\n{value:#}").replace('\n', "\n    ")
}

/// The fields of an object that has at least one, without the braces around them.
fn fields_of(object: &Value) -> String {
    let text = format!("{object:#}");
    text["{".len()..text.len() - "\n}".len()].to_owned()
}

/// Text that waits to be written. Most of a long one is kept in a temporary file, or in memory if that fails.
#[derive(Default)]
struct Spool {
    /// The start of the text: this many bytes of `file`.
    bytes_in_file: u64,
    file: Option<File>,
    has_file_failed: bool,
    /// The rest of the text.
    in_memory: String,
}

impl Spool {
    const MAX_BYTES_IN_MEMORY: usize = 1 << 20;

    fn is_empty(&self) -> bool {
        self.bytes_in_file == 0 && self.in_memory.is_empty()
    }

    fn push(&mut self, text: &str) {
        self.in_memory += text;
        if self.in_memory.len() > Self::MAX_BYTES_IN_MEMORY && !self.has_file_failed {
            self.has_file_failed = self.move_to_file().is_err();
        }
    }

    fn move_to_file(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            empty => empty.insert(tempfile::tempfile()?),
        };
        file.write_all(self.in_memory.as_bytes())?;
        self.bytes_in_file += self.in_memory.len() as u64;
        self.in_memory.clear();
        Ok(())
    }

    fn copy_to(self, out: &mut dyn Write) -> io::Result<()> {
        if let Some(mut file) = self.file {
            file.rewind()?;
            io::copy(&mut io::Read::take(file, self.bytes_in_file), out)?;
        }
        out.write_all(self.in_memory.as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::Spool;

    #[test]
    fn a_long_spool_leaves_memory_and_comes_back_whole() {
        let (mut spool, mut expected) = (Spool::default(), String::new());
        for number in 0..3000 {
            let line = format!("{number:1000}\n");
            spool.push(&line);
            expected += &line;
            assert!(spool.in_memory.len() <= Spool::MAX_BYTES_IN_MEMORY);
        }
        let mut copy = Vec::new();
        spool.copy_to(&mut copy).unwrap();
        assert!(copy == expected.as_bytes());
    }
}
