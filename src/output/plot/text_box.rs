//! Text and formulas as boxes in the manner of TeX, and the ways to combine boxes. Lengths are in ems, and y points up.

use super::Position;
use super::font::Font;

/// The size of a subscript, and of the parts of a fraction.
const SCRIPT_SIZE: f64 = 0.72;
/// The height of the middle of a minus sign, on which fractions and brackets are centred.
const MATH_AXIS: f64 = 0.31;
/// The gap between a bar and the box above or below it.
const CLEARANCE: f64 = 0.12;

/// Text in one font and one size.
#[derive(Clone)]
pub struct TextRun {
    pub text: String,
    pub font: Font,
    pub size: f64,
    /// The start of its baseline.
    pub at: Position,
}

/// Positioned text and thin lines, with the extent of them all. The origin is the left end of the baseline.
#[derive(Clone, Default)]
pub struct TextBox {
    pub runs: Vec<TextRun>,
    /// Thin polylines, such as fraction bars and radical signs.
    pub rules: Vec<Vec<Position>>,
    pub width: f64,
    /// The height of the lowest point that is drawn. `top` is that of the highest.
    pub bottom: f64,
    pub top: f64,
}

impl TextBox {
    /// A box of plain text. The upright font is used if `font` lacks one of its characters.
    pub fn text(text: &str, font: Font) -> Self {
        let font = if font == Font::Upright || text.chars().all(|c| font.has(c)) { font } else { Font::Upright };
        let (glyphs, width) = font.shape(text);
        let extents = glyphs.iter().filter_map(|glyph| font.vertical_extent(glyph.id));
        let [bottom, top] = extents.reduce(|x, y| [x[0].min(y[0]), x[1].max(y[1])]).unwrap_or_default();
        let runs = vec![TextRun { text: text.to_owned(), font, size: 1.0, at: [0.0, 0.0] }];
        Self { runs, rules: Vec::new(), width, bottom, top }
    }

    pub fn space(width: f64) -> Self {
        Self { width, ..Self::default() }
    }

    /// The box scaled about its origin, and then translated.
    fn transformed(mut self, scale: f64, [dx, dy]: Position) -> Self {
        for [x, y] in self.runs.iter_mut().map(|run| &mut run.at).chain(self.rules.iter_mut().flatten()) {
            (*x, *y) = (*x * scale + dx, *y * scale + dy);
        }
        self.runs.iter_mut().for_each(|run| run.size *= scale);
        Self { width: self.width * scale, bottom: self.bottom * scale + dy, top: self.top * scale + dy, ..self }
    }

    pub fn scaled(self, scale: f64) -> Self {
        self.transformed(scale, [0.0, 0.0])
    }

    /// Adds another box with its origin at `at`, and widens this one to hold it.
    fn put(&mut self, other: Self, at: Position) {
        let other = other.transformed(1.0, at);
        self.width = self.width.max(at[0] + other.width);
        (self.bottom, self.top) = (self.bottom.min(other.bottom), self.top.max(other.top));
        self.runs.extend(other.runs);
        self.rules.extend(other.rules);
    }

    /// Adds another box to the right of this one.
    pub fn append(&mut self, other: Self) {
        let width = self.width + other.width;
        self.put(other, [self.width, 0.0]);
        self.width = width;
    }

    /// The box with a subscript, a superscript or both.
    pub fn with_scripts(mut self, below: Option<Self>, above: Option<Self>) -> Self {
        let (x, is_both) = (self.width, below.is_some() && above.is_some());
        let (drop, rise) = ((self.bottom + 0.1).min(if is_both { -0.27 } else { -0.18 }), (self.top - 0.35).max(0.38));
        if let Some(below) = below {
            self.put(below.scaled(SCRIPT_SIZE), [x, drop]);
        }
        if let Some(above) = above {
            // The superscript is moved right, since a slanted letter leans into it.
            self.put(above.scaled(SCRIPT_SIZE), [x + 0.05, rise]);
        }
        self.width += 0.03;
        self
    }

    /// One box above another, as in a binomial coefficient.
    pub fn stacked(above: Self, below: Self) -> Self {
        let [above, below] = [above, below].map(|part| part.scaled(SCRIPT_SIZE));
        let mut combined = Self::space(above.width.max(below.width) + 0.2);
        let rows = [MATH_AXIS + CLEARANCE - above.bottom.min(0.0), MATH_AXIS - CLEARANCE - below.top.max(0.45)];
        for (part, y) in [above, below].into_iter().zip(rows) {
            let x = (combined.width - part.width) / 2.0;
            combined.put(part, [x, y]);
        }
        combined
    }

    /// A fraction: two stacked boxes with a bar between them.
    pub fn fraction(numerator: Self, denominator: Self) -> Self {
        let mut combined = Self::stacked(numerator, denominator);
        combined.rules.push(vec![[0.06, MATH_AXIS], [combined.width - 0.06, MATH_AXIS]]);
        combined
    }

    /// The box under a radical sign.
    pub fn root(self, degree: Option<Self>) -> Self {
        let (low, high) = (self.bottom.min(0.0) - 0.05, self.top.max(0.55) + CLEARANCE);
        let (middle, mut combined) = ((low + high) / 2.0, Self::default());
        if let Some(degree) = degree {
            combined.put(degree.scaled(0.55), [0.0, middle + 0.1]);
        }
        let x = (combined.width - 0.25).max(0.0);
        combined.put(self, [x + 0.58, 0.0]);
        let sign = [[0.03, middle - 0.06], [0.15, middle], [0.3, low], [0.52, high]].map(|[dx, y]| [x + dx, y]);
        combined.rules.push(sign.into_iter().chain([[combined.width + 0.05, high]]).collect());
        Self { width: combined.width + 0.1, top: high, ..combined }
    }

    /// The box with an accent centred above it.
    pub fn accented(mut self, mark: Self) -> Self {
        let (width, at) = (self.width, [(self.width - mark.width) / 2.0 + 0.06, self.top + 0.07 - mark.bottom]);
        self.put(mark, at);
        Self { width, ..self }
    }

    /// The box with a line above or below it.
    pub fn ruled(mut self, is_above: bool) -> Self {
        let y = if is_above { self.top + CLEARANCE } else { self.bottom - CLEARANCE };
        self.rules.push(vec![[0.08, y], [self.width, y]]);
        Self { bottom: self.bottom.min(y), top: self.top.max(y), ..self }
    }

    /// The box between brackets that are scaled to its height.
    pub fn enclosed(self, left: Self, right: Self) -> Self {
        let scale = (1.9 * (self.top - MATH_AXIS).max(MATH_AXIS - self.bottom)).max(1.0);
        let [left, right] = [left, right].map(|bracket| bracket.transformed(scale, [0.0, MATH_AXIS * (1.0 - scale)]));
        let mut combined = Self::default();
        [left, self, right].into_iter().for_each(|part| combined.append(part));
        combined
    }
}
