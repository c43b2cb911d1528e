//! The fonts that are shipped: the glyphs of a text, and their outlines.

use std::fmt::Write;
use std::sync::OnceLock;

use rustybuzz::{Direction, Face, UnicodeBuffer};
use ttf_parser::{GlyphId, OutlineBuilder};
use unicode_bidi::{Level, ParagraphBidiInfo};

/// The units of an em in all of them.
pub const UNITS: f64 = 2048.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Font {
    Upright,
    Slanted,
    Bold,
    /// It stands in for calligraphic letters.
    SerifItalic,
}

pub struct Glyph {
    pub id: u16,
    /// In [`UNITS`], from the start of the text.
    pub at: [i32; 2],
    /// The character, if the font lacks it.
    pub missing: Option<char>,
}

pub fn has_glyph(c: char) -> bool {
    c.is_control() || Font::Upright.has(c)
}

impl Font {
    pub const ALL: [Self; 4] = [Self::Upright, Self::Slanted, Self::Bold, Self::SerifItalic];

    pub fn data(self) -> &'static [u8] {
        match self {
            Self::Upright => dejavu::sans::regular(),
            Self::Slanted => dejavu::sans::oblique(),
            Self::Bold => dejavu::sans::bold(),
            Self::SerifItalic => dejavu::serif::italic(),
        }
    }

    /// How SVG asks for it.
    pub fn attributes(self) -> &'static str {
        match self {
            Self::Upright => r#"font-family="DejaVu Sans""#,
            Self::Slanted => r#"font-family="DejaVu Sans" font-style="oblique""#,
            Self::Bold => r#"font-family="DejaVu Sans" font-weight="bold""#,
            Self::SerifItalic => r#"font-family="DejaVu Serif" font-style="italic""#,
        }
    }

    fn face(self) -> &'static Face<'static> {
        static FACES: [OnceLock<Face>; 4] = [const { OnceLock::new() }; 4];
        FACES[self as usize].get_or_init(|| Face::from_slice(self.data(), 0).expect("the embedded fonts are valid"))
    }

    pub fn has(self, c: char) -> bool {
        self.face().glyph_index(c).is_some()
    }

    /// The glyphs from left to right, and their width in ems.
    pub fn shape(self, text: &str) -> (Vec<Glyph>, f64) {
        let (mut glyphs, mut x) = (Vec::new(), 0);
        if text.is_empty() {
            return (glyphs, 0.0);
        }
        let (levels, runs) = ParagraphBidiInfo::new(text, Some(Level::ltr())).visual_runs(0..text.len());
        for run in runs {
            let mut buffer = UnicodeBuffer::new();
            buffer.push_str(&text[run.clone()]);
            buffer.set_direction(if levels[run.start].is_rtl() {
                Direction::RightToLeft
            } else {
                Direction::LeftToRight
            });
            let shaped = rustybuzz::shape(self.face(), &[], buffer);
            for (glyph, place) in shaped.glyph_infos().iter().zip(shaped.glyph_positions()) {
                let missing = text[run.start + glyph.cluster as usize..].chars().next().filter(|_| glyph.glyph_id == 0);
                glyphs.push(Glyph { id: glyph.glyph_id as u16, at: [x + place.x_offset, place.y_offset], missing });
                // The font that a viewer finds for it may well be square.
                x += if missing.is_some() { UNITS as i32 } else { place.x_advance };
            }
        }
        (glyphs, f64::from(x) / UNITS)
    }

    /// The lowest and the highest ink of a glyph, in ems above the baseline.
    pub fn ink(self, glyph: u16) -> Option<[f64; 2]> {
        self.face().glyph_bounding_box(GlyphId(glyph)).map(|ink| [ink.y_min, ink.y_max].map(|y| f64::from(y) / UNITS))
    }

    /// As the data of an SVG path, with y upwards. Empty for a space.
    pub fn outline(self, glyph: u16) -> String {
        let mut path = PathData(String::new());
        self.face().outline_glyph(GlyphId(glyph), &mut path);
        path.0
    }
}

struct PathData(String);

impl PathData {
    fn add(&mut self, command: char, numbers: &[f32]) {
        self.0.push(command);
        for (index, number) in numbers.iter().enumerate() {
            // Writing to a string cannot fail.
            let _ = write!(self.0, "{}{}", if index == 0 { "" } else { " " }, number.round() as i32);
        }
    }
}

impl OutlineBuilder for PathData {
    fn move_to(&mut self, x: f32, y: f32) {
        self.add('M', &[x, y]);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.add('L', &[x, y]);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.add('Q', &[x1, y1, x, y]);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.add('C', &[x1, y1, x2, y2, x, y]);
    }

    fn close(&mut self) {
        self.add('Z', &[]);
    }
}
