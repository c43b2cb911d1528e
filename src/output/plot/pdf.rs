//! A picture as a PDF whose bytes are the same in every run.

use std::collections::HashMap;

use itertools::Itertools;
use memchr::memmem;
use pdf_writer::{Content, Finish, Name, Pdf, Rect, Ref};
use resvg::usvg;

use super::export::failed;
use super::look::PIXELS_PER_INCH;
use crate::base::error::Result;

/// Converts an SVG to a PDF of one page.
///
/// pdflatex warns of a PDF version above its own, and of two included pictures that each have a page group. So the page
/// is written here, and svg2pdf supplies only its content.
pub fn convert(tree: &usvg::Tree) -> Result<Vec<u8>> {
    const PICTURE: Name = Name(b"Picture");
    let (chunk, picture) = svg2pdf::to_chunk(tree, Default::default()).map_err(failed)?;
    let mut next = Ref::new(1);
    let [catalog, pages, page, content] = [(); 4].map(|()| next.bump());
    let mut numbers = HashMap::new();
    let chunk = chunk.renumber(|old| *numbers.entry(old).or_insert_with(|| next.bump()));
    let [width, height] =
        [tree.size().width(), tree.size().height()].map(|pixels| pixels * 72.0 / PIXELS_PER_INCH as f32);

    let mut file = Pdf::new();
    file.set_version(1, 4);
    file.catalog(catalog).pages(pages);
    file.pages(pages).kids([page]).count(1);
    let mut only_page = file.page(page);
    only_page.parent(pages).media_box(Rect::new(0.0, 0.0, width, height)).contents(content);
    only_page.resources().x_objects().pair(PICTURE, numbers[&picture]);
    only_page.finish();
    let mut drawing = Content::new();
    drawing.transform([width, 0.0, 0.0, height, 0.0, 0.0]).x_object(PICTURE);
    file.stream(content, &drawing.finish());
    file.extend(&chunk);
    canonical(&file.finish()).ok_or_else(|| failed("its PDF has an unexpected structure"))
}

/// An indirect object of a PDF, without its number.
struct Object<'a> {
    /// Its dictionary, which pdf-writer writes with one entry on each line.
    dictionary: &'a str,
    /// Its stream, if it has one, and the keyword `endobj`.
    rest: &'a [u8],
}

/// Splits a file from pdf-writer into its header and its objects, of which that with the number n has the index n − 1.
fn objects(file: &[u8]) -> Option<(&[u8], Vec<Object<'_>>)> {
    let table_start = memmem::rfind(file, b"\nxref\n")? + 1;
    let table = std::str::from_utf8(&file[table_start..]).ok()?;
    let entries = table.lines().filter(|line| line.trim_end().ends_with(" n"));
    let offsets: Vec<usize> = entries.map(|line| line.split(' ').next()?.parse().ok()).collect::<Option<_>>()?;
    let object = |&start: &usize| {
        let end = offsets.iter().copied().filter(|&next| next > start).min().unwrap_or(table_start);
        let bytes = &file[start..end];
        let body = &bytes[memchr::memchr(b'\n', bytes)? + 1..];
        let split = memmem::find(body, b"\nstream\n").or_else(|| memmem::rfind(body, b"\nendobj"))?;
        Some(Object { dictionary: std::str::from_utf8(&body[..split]).ok()?, rest: &body[split..] })
    };
    Some((&file[..*offsets.iter().min()?], offsets.iter().map(object).collect::<Option<_>>()?))
}

/// Rewrites a PDF with its objects and its resources in a fixed order.
///
/// svg2pdf takes both from hash maps, so their order varies between runs once a picture has two fonts. Here the entries
/// of a dictionary that only refer to an object are sorted by key, and the objects are numbered and written in the
/// order in which a breadth-first walk from the catalog meets them. Neither order has a meaning in PDF.
fn canonical(file: &[u8]) -> Option<Vec<u8>> {
    const REFERENCE: &str = " 0 R";
    let (header, objects) = objects(file)?;
    let (mut output, mut offsets) = (header.to_vec(), Vec::new());
    // The old number of each object that has been met, by its new number. The catalog is the first in both.
    let mut met = vec![1_usize];
    while let Some(old_number) = met.get(offsets.len()) {
        let object = objects.get(old_number.checked_sub(1)?)?;
        let mut lines = object.dictionary.lines().collect_vec();
        for entries in lines.chunk_by_mut(|line, next| line.ends_with(REFERENCE) && next.ends_with(REFERENCE)) {
            entries.sort_unstable();
        }
        let mut dictionary = String::new();
        for piece in lines.join("\n").split_inclusive(REFERENCE) {
            let Some(through_number) = piece.strip_suffix(REFERENCE) else {
                dictionary += piece;
                continue;
            };
            let before = through_number.trim_end_matches(|c: char| c.is_ascii_digit());
            let target = through_number[before.len()..].parse().ok()?;
            if !met.contains(&target) {
                met.push(target);
            }
            let new_number = met.iter().position(|&number| number == target)? + 1;
            dictionary += &format!("{before}{new_number}{REFERENCE}");
        }
        offsets.push(output.len());
        output.extend(format!("{} 0 obj\n{dictionary}", offsets.len()).bytes());
        output.extend(object.rest);
    }
    let (size, table_start) = (offsets.len() + 1, output.len());
    let table = offsets.iter().map(|offset| format!("{offset:010} 00000 n\r\n")).join("");
    output.extend(format!("xref\n0 {size}\n0000000000 65535 f\r\n{table}").bytes());
    output.extend(format!("trailer\n<<\n  /Size {size}\n  /Root 1 0 R\n>>\nstartxref\n{table_start}\n%%EOF").bytes());
    Some(output)
}
