//! A box of parameters: a product of ranges, of which one may be a range of sizes.

use itertools::Itertools;
use num_rational::BigRational;

use crate::engine::measure::UNKNOWN_FRACTIONS;
use crate::exact::{ParameterRange, fraction, show_rational};
use crate::study::{Point, SizeClass, SymbolicParameter, SymbolicPoint, show_point};

/// The number of different points that [`ParameterBox::sample`] gives.
pub const SAMPLES: usize = 6;

/// The range of one parameter in a box.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Side {
    pub name: String,
    pub low: BigRational,
    /// `None` if the range has no end.
    pub high: Option<BigRational>,
    /// Present if the parameter is a size. The ends then count groups of rows, as [`SizeClass::size`] does.
    pub sizes: Option<SizeClass>,
}

impl Side {
    pub fn is_a_size(&self) -> bool {
        self.sizes.is_some()
    }

    pub fn is_one_value(&self) -> bool {
        self.high.as_ref() == Some(&self.low)
    }

    /// Whether it is two neighbouring sizes, with none strictly between them.
    pub fn has_no_inside(&self) -> bool {
        self.is_a_size() && self.high == Some(&self.low + fraction(1, 1))
    }

    /// The range without its ends.
    pub fn interior(&self) -> ParameterRange {
        ParameterRange { low: self.low.clone(), high: self.high.clone(), is_closed: false }
    }

    /// The parameter's value at a coordinate of this side. The two differ only for a size.
    pub fn value_at(&self, x: &BigRational) -> BigRational {
        self.sizes.map_or_else(|| x.clone(), |sizes| sizes.size(x))
    }

    fn describe(&self) -> String {
        let show = |x: &BigRational| show_rational(&self.value_at(x));
        let (name, low) = (&self.name, show(&self.low));
        if self.is_one_value() {
            return format!("{name}={low}");
        }
        let range = format!("{name}={low}..{}", self.high.as_ref().map_or("inf".to_owned(), show));
        match self.sizes {
            Some(SizeClass { step: step @ 2.., .. }) => format!("{range} in steps of {step}"),
            _ => range,
        }
    }
}

#[derive(Clone)]
pub struct ParameterBox {
    /// The parameters that have one value.
    pub fixed: Point,
    /// The index of a side is that of its symbolic parameter.
    pub sides: Vec<Side>,
    /// Whether the box lies in the end of a range of a larger box, such as p = 0. A claim may lack a value on all of such
    /// a face, as it may at the end of a single range.
    pub is_a_face: bool,
}

impl ParameterBox {
    pub fn size_index(&self) -> Option<usize> {
        self.sides.iter().position(Side::is_a_size)
    }

    /// The box with other ends for one side.
    pub fn with_ends(&self, index: usize, low: &BigRational, high: Option<&BigRational>) -> Self {
        let mut changed = self.clone();
        changed.sides[index].low = low.clone();
        changed.sides[index].high = high.cloned();
        changed
    }

    /// The box with one more side.
    pub fn with_side(&self, side: Side) -> Self {
        let mut larger = self.clone();
        larger.sides.push(side);
        larger
    }

    /// The box with a size among its fixed parameters. It goes first, as users write it.
    pub fn with_size(&self, name: &str, size: BigRational) -> Self {
        let mut changed = self.clone();
        changed.fixed.insert(0, (name.to_owned(), size));
        changed
    }

    /// The box in which a side that has one value has become a fixed parameter.
    pub fn with_side_fixed(&self, index: usize) -> Self {
        let mut smaller = self.clone();
        let side = smaller.sides.remove(index);
        if side.is_a_size() {
            return smaller.with_size(&side.name, side.value_at(&side.low));
        }
        smaller.fixed.push((side.name, side.low));
        smaller
    }

    /// The boxes in which one side is at one of its ends.
    pub fn faces(&self) -> Vec<Self> {
        let mut faces = Vec::new();
        for (index, side) in self.sides.iter().enumerate().filter(|(_, side)| !side.is_one_value()) {
            for end in std::iter::once(&side.low).chain(&side.high) {
                let is_a_face = self.is_a_face || !side.is_a_size();
                faces.push(Self { is_a_face, ..self.with_ends(index, end, Some(end)) });
            }
        }
        faces
    }

    /// The sides as symbolic parameters, around one of [`SAMPLES`] points inside the box. Different parameters lie
    /// different sevenths of the way along their sides. A size is the first one inside.
    pub fn sample(&self, number: usize) -> SymbolicPoint {
        const SEVENTHS: [i64; SAMPLES] = [3, 1, 5, 2, 6, 4];
        let parameter = |(index, side): (usize, &Side)| {
            let sample = if side.is_a_size() && !side.is_one_value() {
                &side.low + fraction(1, 1)
            } else {
                side.interior().sample(&fraction(SEVENTHS[(number + 2 * index) % SAMPLES], 7))
            };
            SymbolicParameter { name: side.name.clone(), sample, sizes: side.sizes }
        };
        SymbolicPoint::new(&self.fixed, self.sides.iter().enumerate().map(parameter).collect())
    }

    /// The range of each symbolic parameter inside the box. After those of the sides come the [`UNKNOWN_FRACTIONS`].
    pub fn ranges(&self) -> Vec<ParameterRange> {
        let unit = ParameterRange { low: fraction(0, 1), high: Some(fraction(1, 1)), is_closed: true };
        let mut ranges = self.sides.iter().map(Side::interior).collect_vec();
        ranges.resize(UNKNOWN_FRACTIONS.end, unit);
        ranges
    }

    /// A value that is the same for two boxes that are the same set.
    pub fn key(&self) -> (Point, Vec<Side>) {
        (self.fixed.iter().cloned().sorted().collect(), self.sides.clone())
    }

    /// The box in words, as in `l=2 p=0..1 m=4..inf in steps of 2`.
    pub fn describe(&self) -> String {
        let parts = std::iter::once(show_point(&self.fixed)).chain(self.sides.iter().map(Side::describe));
        parts.filter(|part| !part.is_empty()).join(" ")
    }
}
