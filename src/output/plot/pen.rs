//! Colours, dashes and markers: those that curves get in turn, and those that a figure file chooses.

use std::fmt;

use crate::base::error::Result;
use crate::file::{Item, Section};

/// Red, green and blue.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Colour(pub [u8; 3]);

pub const FOREGROUND: Colour = Colour([0x22; 3]);
pub const WHITE: Colour = Colour([0xff; 3]);

/// Okabe and Ito's colours, without the yellow, which is too pale for a line.
const COLOURS: [u32; 7] = [0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0x000000, 0xe69f00, 0x56b4e9];
/// The colours of areas: Okabe and Ito's without black, which is too heavy, and five more.
const FILLS: [u32; 12] = [
    0x0072b2, 0xe69f00, 0x009e73, 0xd55e00, 0x56b4e9, 0xcc79a7, 0xf0e442, 0x442277, 0x774411, 0x99cc66, 0x881144,
    0x114444,
];
/// The colours that a heat map interpolates, from dark blue to yellow. Each is lighter than the last, so that a
/// greyscale print can be read.
pub const HEAT_RAMP: [Colour; 5] =
    [Colour::of(0x2b1160), Colour::of(0x35569a), Colour::of(0x21918c), Colour::of(0x6cc95e), Colour::of(0xf9e73b)];
/// The number of distinct colours in a heat map.
pub const HEAT_LEVELS: usize = 64;

/// A dash pattern: lengths that are drawn and left out in turn, in tenths of a page unit. It is empty for a solid line.
pub type Dash = &'static [u8];

const DASHES: [Dash; 8] = [
    &[],
    &[90, 45],
    &[120, 35, 20, 35],
    &[40, 35],
    &[170, 50],
    &[100, 30, 20, 30, 20, 30],
    &[60, 25, 60, 70],
    &[200, 30, 40, 30],
];
/// The dotted patterns, which by default only faint lines have.
const FAINT_DASHES: [Dash; 3] = [&[12, 28], &[12, 22, 12, 60], &[12, 22, 12, 22, 12, 70]];
const NAMED_DASHES: [(&str, Option<Dash>); 8] = [
    ("solid", Some(DASHES[0])),
    ("dashed", Some(DASHES[1])),
    ("dotted", Some(&[16, 28])),
    ("dash-dot", Some(DASHES[2])),
    ("dash-dot-dot", Some(DASHES[5])),
    ("short-dashed", Some(DASHES[3])),
    ("long-dashed", Some(DASHES[4])),
    ("none", None),
];

/// A marker, which is a regular polygon. A circle has twenty corners.
#[derive(Clone, Copy, PartialEq)]
pub struct Marker {
    pub corners: u32,
    /// Whether a side is at the top, and not a corner.
    pub is_turned: bool,
    pub radius: f64,
}

const fn corner_up(corners: u32, radius: f64) -> Option<Marker> {
    Some(Marker { corners, is_turned: false, radius })
}

const fn side_up(corners: u32, radius: f64) -> Option<Marker> {
    Some(Marker { corners, is_turned: true, radius })
}

const MARKERS: [(&str, Option<Marker>); 7] = [
    ("circle", corner_up(20, 3.3)),
    ("square", side_up(4, 4.2)),
    ("triangle", corner_up(3, 4.7)),
    ("diamond", corner_up(4, 4.4)),
    ("triangle-down", side_up(3, 4.7)),
    ("pentagon", corner_up(5, 4.0)),
    ("none", None),
];

/// The style of a line and its markers.
#[derive(Clone, Copy, PartialEq)]
pub struct Pen {
    pub colour: Colour,
    /// The dash pattern, or `None` for markers without a line.
    pub dash: Option<Dash>,
    pub marker: Option<Marker>,
    pub weight: Weight,
}

/// How strongly a line is drawn.
#[derive(Clone, Copy, PartialEq)]
pub enum Weight {
    /// A thick line with filled markers, for an achievable rate or a valid bound.
    Heavy,
    /// A thin dotted line with hollow markers, for anything else.
    Faint,
}

impl Weight {
    /// The dash patterns that lines of this weight get in turn.
    pub fn dashes(self) -> &'static [Dash] {
        match self {
            Self::Heavy => &DASHES,
            Self::Faint => &FAINT_DASHES,
        }
    }

    pub fn opposite(self) -> Self {
        match self {
            Self::Heavy => Self::Faint,
            Self::Faint => Self::Heavy,
        }
    }
}

/// What a figure file chooses for a curve's pen. Successive families take successive entries of each list, and an empty
/// list leaves the default.
#[derive(Clone, Default)]
pub struct PenChoice {
    pub colours: Vec<Colour>,
    dashes: Vec<Option<Dash>>,
    markers: Vec<Option<Marker>>,
}

impl Colour {
    /// The colour with a code such as `0x0072b2`.
    pub const fn of(code: u32) -> Self {
        let [_, red, green, blue] = code.to_be_bytes();
        Self([red, green, blue])
    }

    /// The default colour of the line with this index.
    pub fn of_line(index: usize) -> Self {
        Self::of(COLOURS[index % COLOURS.len()])
    }

    /// The default colour of the area with this index. Each pass through the palette is darker than the last.
    pub fn of_area(index: usize) -> Self {
        let round = (index / FILLS.len()) as f64;
        Self::of(FILLS[index % FILLS.len()]).towards(FOREGROUND, 1.0 - 0.65f64.powf(round))
    }

    /// The colour of a level of a heat map.
    pub fn of_level(level: usize) -> Self {
        let place = (level as f64 + 0.5) / HEAT_LEVELS as f64 * (HEAT_RAMP.len() - 1) as f64;
        HEAT_RAMP[place as usize].towards(HEAT_RAMP[place as usize + 1], place.fract())
    }

    /// The colour that lies this fraction of the way to `other`.
    pub fn towards(self, other: Self, fraction: f64) -> Self {
        Self(
            [0, 1, 2]
                .map(|i| (f64::from(self.0[i]) * (1.0 - fraction) + f64::from(other.0[i]) * fraction).round() as u8),
        )
    }

    fn parse(item: &Item) -> Result<Self> {
        match item.string()?.parse() {
            Ok(svgtypes::Color { red, green, blue, alpha: 255 }) => Ok(Self([red, green, blue])),
            _ => Err(item.span.error("this is not a colour").help("write a name such as \"navy\", or \"#0072B2\"")),
        }
    }
}

/// Writes six hexadecimal digits.
impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|channel| write!(f, "{channel:02X}"))
    }
}

impl Pen {
    /// The default pen with the dash pattern of index `dash`, and the colour and marker of index `colour`. Without the
    /// latter it is nearly black and has no marker.
    pub fn numbered(dash: usize, colour: Option<usize>, weight: Weight) -> Self {
        let dashes = weight.dashes();
        Self {
            colour: colour.map_or(FOREGROUND, Colour::of_line),
            dash: Some(dashes[dash % dashes.len()]),
            marker: colour.and_then(|index| MARKERS[index % (MARKERS.len() - 1)].1),
            weight,
        }
    }

    /// The width of the line in page units.
    pub fn width(self) -> f64 {
        match self.weight {
            Weight::Heavy => 1.8,
            Weight::Faint => 1.4,
        }
    }

    /// The pen for a point that stands alone, which only a marker can show.
    pub fn for_one_point(self) -> Self {
        Self { marker: self.marker.or(corner_up(20, 1.6)), ..self }
    }
}

impl PenChoice {
    pub const KEYS: [&str; 4] = ["colour", "color", "dash", "marker"];

    pub fn from_section(section: &Section) -> Result<Self> {
        if let Some(second) = section.get("colour").and(section.get("color")) {
            return Err(second.span.error("`colour` and `color` are one key"));
        }
        let choice = Self {
            colours: [section.list("colour", Colour::parse)?, section.list("color", Colour::parse)?].concat(),
            dashes: section.list("dash", |item| item.choice("dash", &NAMED_DASHES))?,
            markers: section.list("marker", |item| item.choice("marker", &MARKERS))?,
        };
        if choice.dashes.contains(&None) && choice.markers.contains(&None) {
            return Err(section.span.error("with no line and no marker, this would not be seen"));
        }
        Ok(choice)
    }

    /// Whether the choice differs between families, or replaces the markers by which a legend tells them apart.
    pub fn overrides_families(&self) -> bool {
        self.colours.len() > 1 || !self.markers.is_empty() || self.dashes.len() > 1
    }

    pub fn has_a_dash(&self) -> bool {
        !self.dashes.is_empty()
    }

    /// The default `pen` with whatever is chosen for the family of this index.
    pub fn applied(&self, pen: Pen, family: usize) -> Pen {
        fn chosen<T: Copy>(list: &[T], family: usize, default: T) -> T {
            if list.is_empty() { default } else { list[family % list.len()] }
        }
        Pen {
            colour: chosen(&self.colours, family, pen.colour),
            dash: chosen(&self.dashes, family, pen.dash),
            marker: chosen(&self.markers, family, pen.marker),
            ..pen
        }
    }
}
