//! The embedded DejaVu fonts: shaping a text into glyphs, and the outlines of those.

use std::fmt::Write;
use std::sync::OnceLock;

use rustybuzz::{Direction, Face, UnicodeBuffer};
use ttf_parser::{GlyphId, OutlineBuilder};
use unicode_bidi::{Level, ParagraphBidiInfo};

/// The font units in one em. It is the same in all the embedded fonts.
pub const UNITS_PER_EM: f64 = 2048.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Font {
    Upright,
    Slanted,
    Bold,
    /// The substitute for calligraphic letters.
    SerifItalic,
}

/// A glyph of a shaped text.
pub struct Glyph {
    pub id: u16,
    /// Its offset from the start of the text, in font units.
    pub at: [i32; 2],
    /// The character, if the font lacks it.
    pub missing: Option<char>,
}

/// Whether the main font can draw a character.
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

    /// The SVG attributes that select this font.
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

    /// Shapes a text: its glyphs from left to right, and its width in ems.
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
                let character = text[run.start + glyph.cluster as usize..].chars().next();
                let missing = if glyph.glyph_id == 0 { character } else { None };
                glyphs.push(Glyph { id: glyph.glyph_id as u16, at: [x + place.x_offset, place.y_offset], missing });
                // A missing glyph gets a whole em, since the viewer's substitute may be that wide.
                x += if missing.is_some() { UNITS_PER_EM as i32 } else { place.x_advance };
            }
        }
        (glyphs, f64::from(x) / UNITS_PER_EM)
    }

    /// The bottom and the top of a glyph, in ems above the baseline. `None` for a space.
    pub fn vertical_extent(self, glyph: u16) -> Option<[f64; 2]> {
        self.face()
            .glyph_bounding_box(GlyphId(glyph))
            .map(|ink| [ink.y_min, ink.y_max].map(|y| f64::from(y) / UNITS_PER_EM))
    }

    /// The outline of a glyph as the data of an SVG path, with y pointing up. Empty for a space.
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
