//! Files of samples, which are read and written as streams: `.npy` arrays, and CSV with one matrix on each line.

use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use itertools::Itertools;

use super::layout::{Alphabet, Dictionary, Entry, Layout, label_as_cell};
use super::limits;
use super::message::cannot;
use crate::base::error::{Error, Result, shorten};
use crate::table::{Lines, NpyHeader, is_missing};

/// How a file of samples is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SampleFormat {
    /// NumPy's format: an array of 64-bit integers, of shape (count, rows, columns).
    Npy,
    /// One matrix on each line, by rows, without headings.
    Csv,
}

impl SampleFormat {
    /// `Npy` if the name ends in `.npy`, and `Csv` otherwise.
    pub fn of_path(path: impl AsRef<Path>) -> Self {
        if path.as_ref().extension().is_some_and(|ending| ending.eq_ignore_ascii_case("npy")) {
            Self::Npy
        } else {
            Self::Csv
        }
    }
}

/// Calls `visit` with the entries of each sample in a file. The content of the file decides its format.
pub fn read(file: &mut dyn Read, layout: &Layout, visit: &mut dyn FnMut(&[u32]) -> Result<()>) -> Result<()> {
    let (start, dictionaries) = (Lines::read_start(file)?, layout.entries.iter().map(Dictionary::new).collect_vec());
    if start.starts_with(NpyHeader::MAGIC) {
        let (header, data) = NpyHeader::parse(&start)?;
        read_array(&header, &mut BufReader::new(data.chain(file)), layout, &dictionaries, visit)
    } else if [super::blueprint::MAGIC, super::message::MAGIC, b"PK\x03\x04"]
        .iter()
        .any(|magic| start.starts_with(*magic))
    {
        Err(Error::input("this is not a file of samples")
            .help("give a .npy array, or CSV with one sample on each line"))
    } else {
        read_lines(Lines::new(&start, file)?, layout, &dictionaries, visit)
    }
}

fn place(layout: &Layout, entry: usize) -> String {
    format!("entry ({},{})", entry / layout.columns + 1, entry % layout.columns + 1)
}

fn read_array(
    header: &NpyHeader,
    data: &mut dyn BufRead,
    layout: &Layout,
    dictionaries: &[Dictionary],
    visit: &mut dyn FnMut(&[u32]) -> Result<()>,
) -> Result<()> {
    let (Layout { rows, columns, .. }, width, size) = (layout, layout.entries.len(), header.number_type.size);
    let count = match header.shape[..] {
        [count, height, breadth] if (height, breadth) == (*rows, *columns) => count,
        [count, entries] if entries == width => count,
        [count] if width == 1 => count,
        _ => {
            let shape = header.shape.iter().join(", ");
            return Err(Error::input(format!(
                "the array has shape ({shape}), but this encoder needs (count, {rows}, {columns})"
            )));
        }
    };
    let unreadable = |cause: std::io::Error| match cause.kind() {
        std::io::ErrorKind::UnexpectedEof => NpyHeader::damaged(),
        _ => cannot("read it", &cause),
    };
    // In Fortran order the entries of a sample lie far apart, so the whole array is held.
    let is_held = header.is_fortran && width > 1;
    let held_bytes = if is_held { count.saturating_mul(width * size) } else { width * size };
    if held_bytes as u64 > limits::HELD_BYTES {
        return Err(Error::too_large("too large: an array in Fortran order may have at most 1 GiB")
            .help("save numpy.ascontiguousarray(samples)"));
    }
    let (mut bytes, mut sample) = (vec![0; held_bytes], vec![0; width]);
    for index in 0..count {
        if index == 0 || !is_held {
            data.read_exact(&mut bytes).map_err(unreadable)?;
        }
        for (entry, (symbol, dictionary)) in sample.iter_mut().zip(dictionaries).enumerate() {
            let offset = if is_held { header.offset(index * width + entry) } else { entry };
            let text = || header.number_type.text(&bytes, offset);
            let found = match header.number_type.integer(&bytes, offset) {
                Some(number) => dictionary.symbol_of_number(number),
                None => dictionary.symbol_of_text(&text()),
            };
            let refusal =
                || dictionary.refusal(&text()).context(format!("sample {}, {}", index + 1, place(layout, entry)));
            *symbol = found.ok_or_else(refusal)?;
        }
        visit(&sample)?;
    }
    if data.fill_buf().map_err(unreadable)?.is_empty() { Ok(()) } else { Err(NpyHeader::damaged()) }
}

/// The cells of a line, trimmed and without their quotes. Spaces separate them only if no other mark does.
fn cells(line: &str, width: usize) -> Vec<String> {
    let is_unquoted = |mark: char| line.split('"').step_by(2).any(|outside| outside.contains(mark));
    let mark = ['\t', ';', ','].into_iter().find(|&mark| is_unquoted(mark));
    if !line.contains('"') {
        return match mark {
            Some(mark) => line.split(mark).map(|cell| cell.trim().to_owned()).collect(),
            None if width == 1 => vec![line.to_owned()],
            None => line.split_whitespace().map(str::to_owned).collect(),
        };
    }
    let mut reader =
        csv::ReaderBuilder::new().delimiter(mark.unwrap_or(' ') as u8).has_headers(false).from_reader(line.as_bytes());
    reader
        .records()
        .flatten()
        .flat_map(|record| record.iter().map(|cell| cell.trim().to_owned()).collect_vec())
        .collect()
}

fn read_lines(
    mut lines: Lines,
    layout: &Layout,
    dictionaries: &[Dictionary],
    visit: &mut dyn FnMut(&[u32]) -> Result<()>,
) -> Result<()> {
    let (mut sample, mut may_be_headings) = (vec![0; dictionaries.len()], true);
    while let Some((number, line)) = lines.next_line()? {
        let mut cells = cells(line.trim(), sample.len());
        while cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        let is_symbol = |(cell, dictionary): (&String, &Dictionary)| dictionary.symbol_of_text(cell).is_some();
        let Some(first) = cells.first() else { continue };
        // A gap such as `#N/A` or `NA` is neither a comment nor a heading. Dropping its line would shift all later samples.
        let is_comment = first.starts_with('#') && !is_missing(first) && !is_symbol((first, &dictionaries[0]));
        if is_comment || first.starts_with("sep=") {
            continue;
        }
        let is_a_heading =
            |cell: &String| cell.contains(char::is_alphabetic) && !is_missing(cell) && cell.parse::<f64>().is_err();
        if std::mem::take(&mut may_be_headings)
            && cells.iter().all(is_a_heading)
            && !cells.iter().zip(dictionaries).any(is_symbol)
        {
            continue;
        }
        if cells.len() != sample.len() {
            let (found, Layout { rows, columns, .. }) = (cells.len(), layout);
            let values = if found == 1 { "value" } else { "values" };
            return Err(Error::input(format!(
                "line {number} has {found} {values}, but this encoder sees a {rows}×{columns} matrix"
            ))
            .help("write one sample on each line, by rows, without an index"));
        }
        for (entry, (cell, dictionary)) in cells.iter().zip(dictionaries).enumerate() {
            let refusal = || dictionary.refusal(cell).context(format!("line {number}, {}", place(layout, entry)));
            sample[entry] = dictionary.symbol_of_text(cell).ok_or_else(refusal)?;
        }
        visit(&sample)?;
    }
    Ok(())
}

/// Writes a number of samples that is known beforehand.
pub struct SampleWriter<'a> {
    file: BufWriter<&'a mut dyn Write>,
    entries: &'a [Entry],
    format: SampleFormat,
    /// What an array has for a sample without a value.
    missing: i64,
}

/// The number that an array has for a symbol. `None` if its label is not a whole number.
fn number_in_array(entry: &Entry, symbol: u32) -> Option<i64> {
    entry.label(symbol).map_or(Some(entry.number(symbol)), |label| label.parse().ok())
}

impl<'a> SampleWriter<'a> {
    pub fn new(file: &'a mut dyn Write, layout: &'a Layout, format: SampleFormat, count: u64) -> Result<Self> {
        let labels = || layout.entries.iter().flat_map(|entry| &entry.labels).map(|(_, label)| label);
        let has_integers = layout.entries.iter().any(|entry| entry.alphabet == Alphabet::Integers);
        let missing = if has_integers || labels().any(|label| label.starts_with('-')) { i64::MIN } else { -1 };
        let mut writer =
            Self { file: BufWriter::with_capacity(1 << 16, file), entries: &layout.entries, format, missing };
        if format == SampleFormat::Npy {
            if let Some(label) = labels().find(|label| label.parse::<i64>().is_err()) {
                let message =
                    format!("a .npy file of samples holds whole numbers, and not the symbol `{}`", shorten(label));
                return Err(Error::input(message).help("write a .csv file"));
            }
            let shape = format!("({count}, {}, {})", layout.rows, layout.columns);
            // NumPy pads the header, so that the data starts at a multiple of 64 bytes.
            let header =
                format!("{:<117}\n", format!("{{'descr': '<i8', 'fortran_order': False, 'shape': {shape}, }}"));
            writer.put(&[NpyHeader::MAGIC, &[1, 0, header.len() as u8, 0], header.as_bytes()].concat())?;
        }
        Ok(writer)
    }

    #[inline]
    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.file.write_all(bytes).map_err(|cause| cannot("write the samples", &cause))
    }

    /// Writes the entries of one or more samples.
    pub fn write(&mut self, samples: &[u32]) -> Result<()> {
        let entries = self.entries;
        for sample in samples.chunks_exact(entries.len()) {
            for (position, (entry, &symbol)) in entries.iter().zip(sample).enumerate() {
                if self.format == SampleFormat::Npy {
                    self.put(&number_in_array(entry, symbol).unwrap_or(self.missing).to_le_bytes())?;
                    continue;
                }
                let cell = entry.label(symbol).map_or_else(|| entry.number(symbol).to_string(), quoted);
                self.put(cell.as_bytes())?;
                self.put(if position + 1 == entries.len() { b"\n" } else { b"," })?;
            }
        }
        Ok(())
    }

    /// Keeps the places of samples that have no value.
    pub fn write_missing(&mut self, count: usize) -> Result<()> {
        let sample = match self.format {
            SampleFormat::Npy => self.missing.to_le_bytes().repeat(self.entries.len()),
            SampleFormat::Csv => (vec!["nan"; self.entries.len()].join(",") + "\n").into_bytes(),
        };
        (0..count).try_for_each(|_| self.put(&sample))
    }

    pub fn finish(mut self) -> Result<()> {
        self.file.flush().map_err(|cause| cannot("write the samples", &cause))
    }
}

fn quoted(label: &str) -> String {
    let cell = label_as_cell(label).replace(['\r', '\n'], " ");
    if cell.contains([',', ';', '\t', '"']) { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell }
}
