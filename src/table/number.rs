//! Numbers as people and spreadsheets write them.

use std::borrow::Cow;

use super::DecimalMark;
use crate::base::error::Result;
use crate::exact::Written;

/// What a cell shows about the decimal mark of its file.
#[derive(Clone, Copy, PartialEq)]
pub enum MarkEvidence {
    None,
    Shows(DecimalMark),
    /// Such as `1,234`. It was read with this as the decimal mark, but the mark may group thousands.
    Ambiguous(DecimalMark),
}

pub struct Number {
    pub written: Written,
    pub evidence: MarkEvidence,
    pub is_percent: bool,
}

/// Whether a cell is written as a number, even one that has no value, such as `1/0`.
pub fn looks_numeric(cell: &str) -> bool {
    !matches!(parse(cell), Ok(None))
}

/// Whether `text` is digits in groups of three, set off by `mark`.
fn is_grouped(text: &str, mark: char) -> bool {
    let mut groups = text.trim_start_matches(['+', '-']).split(mark);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    text.contains(mark)
        && groups
            .next()
            .is_some_and(|first| (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// `None` if the cell is no number.
pub fn parse(cell: &str) -> Result<Option<Number>> {
    if let Some(number) = parse_short_decimal(cell) {
        return Ok(Some(number));
    }
    let cell = &*plain(cell);
    let (text, is_percent) = cell.strip_suffix('%').map_or((cell, false), |text| (text.trim_end(), true));
    let Some((text, evidence)) = with_decimal_point(text) else { return Ok(None) };
    Ok(Written::parse(&text)?.map(|written| Number { written, evidence, is_percent }))
}

/// The quick way for what programs write by the million: at most 19 digits, perhaps a point and a short exponent.
fn parse_short_decimal(cell: &str) -> Option<Number> {
    let (mut digits, mut count, mut point, mut exponent) = (0u64, 0, None, 0);
    for (at, byte) in cell.bytes().enumerate() {
        match byte {
            b'0'..=b'9' => {
                digits = digits.checked_mul(10)?.checked_add(u64::from(byte - b'0'))?;
                count += 1;
            }
            b'.' if point.is_none() => point = Some(count),
            b'e' | b'E' => {
                exponent = cell[at + 1..].parse::<i8>().ok()?.into();
                break;
            }
            _ => return None,
        }
    }
    let places = point.map_or(0, |point| count - point);
    // Three places may be a group of thousands.
    if count == 0 || count > 40 || places == 3 {
        return None;
    }
    let evidence = if point.is_some() { MarkEvidence::Shows(DecimalMark::Point) } else { MarkEvidence::None };
    let written = Written { digits: digits.into(), exponent: exponent - places, divisor: None };
    Some(Number { written, evidence, is_percent: false })
}

/// The text in the ASCII forms of its characters, and without the marks that editors add unseen.
pub fn plain(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.into();
    }
    let ascii = |c| match c {
        _ if is_invisible(c) => None,
        '\u{a0}' | '\u{202f}' | '\u{2009}' | '\u{3000}' => Some(' '),
        '−' => Some('-'),
        '⁄' => Some('/'),
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(c as u32 - 0xfee0),
        c => Some(c),
    };
    let fractions = [("½", "1/2"), ("⅓", "1/3"), ("⅔", "2/3"), ("¼", "1/4"), ("¾", "3/4"), ("⅛", "1/8"), ("⅜", "3/8")];
    match fractions.iter().find(|(glyph, _)| *glyph == text) {
        Some((_, fraction)) => (*fraction).into(),
        None => text.chars().filter_map(ascii).collect::<String>().trim().to_owned().into(),
    }
}

pub fn is_invisible(c: char) -> bool {
    matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{feff}')
}

/// The text without marks that group thousands, and with a point as its decimal mark.
fn with_decimal_point(text: &str) -> Option<(Cow<'_, str>, MarkEvidence)> {
    let mark_of = |c| if c == ',' { DecimalMark::Comma } else { DecimalMark::Point };
    let groups = |whole: &str| [' ', '\'', '’', ',', '.'].into_iter().find(|&mark| is_grouped(whole, mark));
    let Some(at) = text.rfind(['.', ',']) else {
        return Some((groups(text).map_or(text.into(), |mark| text.replace(mark, "").into()), MarkEvidence::None));
    };
    let (whole, mark, fraction) = (&text[..at], char::from(text.as_bytes()[at]), &text[at + 1..]);
    if whole.contains(mark) && !text.contains('/') {
        let other = if mark == ',' { DecimalMark::Point } else { DecimalMark::Comma };
        return is_grouped(text, mark).then(|| (text.replace(mark, "").into(), MarkEvidence::Shows(other)));
    }
    let evidence = if is_grouped(text, mark) {
        MarkEvidence::Ambiguous(mark_of(mark))
    } else {
        MarkEvidence::Shows(mark_of(mark))
    };
    match groups(whole) {
        Some(grouping) if !text.contains('/') => {
            Some((format!("{}.{fraction}", whole.replace(grouping, "")).into(), evidence))
        }
        // A comma at either end is a separator that was left on, not a decimal mark.
        _ if mark == ',' => {
            (!whole.is_empty() && !fraction.is_empty()).then(|| (text.replace(',', ".").into(), evidence))
        }
        _ => Some((text.into(), evidence)),
    }
}

/// The shortest decimal of the float, if `cell` is exactly what `numpy.savetxt` prints for one.
pub fn shortest_of_saved_float(cell: &str) -> Option<Written> {
    let (mantissa, exponent) = cell.split_at_checked(20)?;
    let exponent = exponent.strip_prefix('e')?;
    let float: f64 = cell.parse().ok()?;
    if format!("{float:.18e}") != format!("{mantissa}e{}", exponent.parse::<i32>().ok()?) {
        return None;
    }
    Written::parse(&format!("{float:e}")).ok()?
}
