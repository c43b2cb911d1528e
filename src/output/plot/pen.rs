//! Colours, dashes and markers: those that curves get in turn, and those that a figure file chooses.

use std::fmt;

use crate::base::error::Result;
use crate::file::{Item, Section};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Colour(pub [u8; 3]);

pub const INK: Colour = Colour([0x22; 3]);
pub const WHITE: Colour = Colour([0xff; 3]);

/// Okabe and Ito's colours, without the yellow, which is too pale for a line.
const COLOURS: [u32; 7] = [0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0x000000, 0xe69f00, 0x56b4e9];
/// The same for areas, where black is too heavy, and then some more.
const FILLS: [u32; 12] = [
    0x0072b2, 0xe69f00, 0x009e73, 0xd55e00, 0x56b4e9, 0xcc79a7, 0xf0e442, 0x442277, 0x774411, 0x99cc66, 0x881144,
    0x114444,
];
/// From dark blue through green to yellow. Each is lighter than the last, so that a print in grey can be read.
pub const RAMP: [Colour; 5] =
    [Colour::of(0x2b1160), Colour::of(0x35569a), Colour::of(0x21918c), Colour::of(0x6cc95e), Colour::of(0xf9e73b)];
/// The colours of a heat map.
pub const LEVELS: usize = 64;

/// Lengths that are drawn and left out in turn, in tenths of a pixel. None for a solid line.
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
/// Unless the user says otherwise, only a faint line is dotted.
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

/// A regular polygon.
#[derive(Clone, Copy, PartialEq)]
pub struct Marker {
    pub corners: u32,
    /// Whether a side is at the top, and not a corner.
    pub is_turned: bool,
    pub radius: f64,
}

const fn polygon(corners: u32, is_turned: bool, radius: f64) -> Option<Marker> {
    Some(Marker { corners, is_turned, radius })
}

const MARKERS: [(&str, Option<Marker>); 7] = [
    ("circle", polygon(20, false, 3.3)),
    ("square", polygon(4, true, 4.2)),
    ("triangle", polygon(3, false, 4.7)),
    ("diamond", polygon(4, false, 4.4)),
    ("triangle-down", polygon(3, true, 4.7)),
    ("pentagon", polygon(5, false, 4.0)),
    ("none", None),
];

#[derive(Clone, Copy, PartialEq)]
pub struct Pen {
    pub colour: Colour,
    /// `None` for markers without a line.
    pub dash: Option<Dash>,
    pub marker: Option<Marker>,
    /// Thin, with hollow markers: not an achievable rate, nor a valid bound.
    pub is_faint: bool,
}

/// What a figure file says of a curve's pen. Families take the entries of a list in turn.
#[derive(Clone, Default)]
pub struct PenChoice {
    pub colours: Vec<Colour>,
    dashes: Vec<Option<Dash>>,
    markers: Vec<Option<Marker>>,
}

impl Colour {
    pub const fn of(code: u32) -> Self {
        let [_, red, green, blue] = code.to_be_bytes();
        Self([red, green, blue])
    }

    pub fn of_line(index: usize) -> Self {
        Self::of(COLOURS[index % COLOURS.len()])
    }

    pub fn of_area(index: usize) -> Self {
        let round = (index / FILLS.len()) as f64;
        Self::of(FILLS[index % FILLS.len()]).towards(INK, 1.0 - 0.65f64.powf(round))
    }

    pub fn of_level(level: usize) -> Self {
        let place = (level as f64 + 0.5) / LEVELS as f64 * (RAMP.len() - 1) as f64;
        RAMP[place as usize].towards(RAMP[place as usize + 1], place.fract())
    }

    pub fn towards(self, other: Self, share: f64) -> Self {
        Self([0, 1, 2].map(|i| (f64::from(self.0[i]) * (1.0 - share) + f64::from(other.0[i]) * share).round() as u8))
    }

    fn parse(item: &Item) -> Result<Self> {
        match item.string()?.parse() {
            Ok(svgtypes::Color { red, green, blue, alpha: 255 }) => Ok(Self([red, green, blue])),
            _ => Err(item.span.error("this is not a colour").help("write a name such as \"navy\", or \"#0072B2\"")),
        }
    }
}

/// Six hexadecimal digits.
impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|channel| write!(f, "{channel:02X}"))
    }
}

impl Pen {
    /// With the dash of some number, and the colour and the marker of another, or else neither.
    pub fn numbered(dash: usize, shade: Option<usize>, is_faint: bool) -> Self {
        let dashes = if is_faint { &FAINT_DASHES[..] } else { &DASHES[..] };
        Self {
            colour: shade.map_or(INK, Colour::of_line),
            dash: Some(dashes[dash % dashes.len()]),
            marker: shade.and_then(|index| MARKERS[index % (MARKERS.len() - 1)].1),
            is_faint,
        }
    }

    /// How many faint lines, or heavy ones, the dashes tell apart.
    pub fn dashes(is_faint: bool) -> usize {
        if is_faint { FAINT_DASHES.len() } else { DASHES.len() }
    }

    /// In pixels.
    pub fn width(self) -> f64 {
        if self.is_faint { 1.4 } else { 1.8 }
    }

    /// The pen for a point that stands alone, which only a marker can show.
    pub fn for_one_point(self) -> Self {
        Self { marker: self.marker.or(polygon(20, false, 1.6)), ..self }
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

    /// Whether the colours and markers of families would no longer say which is which.
    pub fn overrides_families(&self) -> bool {
        !self.colours.is_empty() || !self.markers.is_empty() || self.dashes.len() > 1
    }

    pub fn has_a_dash(&self) -> bool {
        !self.dashes.is_empty()
    }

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
