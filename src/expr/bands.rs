//! How the rows of a matrix whose height is left open fall into like groups.
//!
//! With n groups, the rows are a fixed sequence of bands and single rows. Each group has the same few rows of each band,
//! and the single rows belong to no group.

use crate::exact::{Real, fraction};

/// The groups of the one size at which the symbols are written out. With one group, a band could pass for a scalar.
pub const TEMPLATE_GROUPS: i64 = 2;
/// No height that groups explain has more bands and single rows than this.
const MOST_STRIPES: i64 = 64;

#[derive(Clone, Copy, PartialEq)]
pub enum Stripe {
    Band,
    Single,
}

/// The rows, or the columns, of a matrix.
#[derive(Clone, PartialEq)]
pub struct Stripes(pub Vec<Stripe>);

impl Stripes {
    pub fn fixed(length: usize) -> Self {
        Self(vec![Stripe::Single; length])
    }

    pub fn has_bands(&self) -> bool {
        self.0.contains(&Stripe::Band)
    }

    pub fn is_one(&self) -> bool {
        self.0 == [Stripe::Single]
    }

    /// The upper and the lower half, the latter with its row of zeros, if they are alike.
    pub fn half(&self) -> Option<Self> {
        let (upper, lower) = self.0.split_at(self.0.len().div_ceil(2));
        (upper.starts_with(lower) && upper[lower.len()..].iter().all(|stripe| *stripe == Stripe::Single))
            .then(|| Self(upper.to_vec()))
    }
}

/// So many for each group, and so many more.
pub type Length = (i64, i64);

#[derive(Clone)]
pub struct Bands {
    /// n, as a function of counts.
    pub groups: Real,
    /// The rows that a group has in a band.
    pub width: i64,
}

impl Bands {
    /// A value as a·n + b, if it is that for all counts.
    pub fn length(&self, value: &Real) -> Option<Length> {
        let at = |of: &Real, count| of.at_point(|_| fraction(count, 1))?.to_rational();
        let each = (at(value, 1)? - at(value, 0)?) / (at(&self.groups, 1)? - at(&self.groups, 0)?);
        let more = (value - &self.groups * Real::rational(each.clone())).to_rational()?;
        let whole = |x: num_rational::BigRational| i64::try_from(x.numer()).ok().filter(|_| x.is_integer());
        whole(each).zip(whole(more))
    }

    /// The stripes of a height. Where they can be, they are those of two like halves.
    pub fn stripes(&self, length: &Real) -> Option<Stripes> {
        let (each, more) = self.length(length)?;
        let bands = each / self.width;
        if each == 0 {
            return usize::try_from(more)
                .ok()
                .filter(|more| (1..=crate::base::limits::MATRIX_ENTRIES).contains(more))
                .map(Stripes::fixed);
        } else if each < 0 || each % self.width != 0 || more < 0 || bands + more > MOST_STRIPES {
            return None;
        }
        let run = |bands: i64, singles: i64| {
            [vec![Stripe::Band; bands as usize], vec![Stripe::Single; singles as usize]].concat()
        };
        Some(Stripes(if bands % 2 == 0 {
            [run(bands / 2, more - more / 2), run(bands / 2, more / 2)].concat()
        } else {
            run(bands, more)
        }))
    }

    /// How many rows lie before each stripe, and then how many there are.
    pub fn offsets(&self, stripes: &Stripes) -> Vec<Length> {
        let mut offsets = vec![(0, 0)];
        for stripe in &stripes.0 {
            let (each, more) = offsets[offsets.len() - 1];
            offsets.push(if *stripe == Stripe::Band { (each + self.width, more) } else { (each, more + 1) });
        }
        offsets
    }

    pub fn total(&self, stripes: &Stripes) -> Real {
        let (each, more) = self.offsets(stripes)[stripes.0.len()];
        self.groups.scaled(each) + Real::integer(more)
    }

    /// The group of each row at the template's size.
    pub fn template_groups(&self, stripes: &Stripes) -> Vec<Option<usize>> {
        let of_stripe = |stripe: &Stripe| match stripe {
            Stripe::Band => (0..TEMPLATE_GROUPS * self.width).map(|row| Some((row / self.width) as usize)).collect(),
            Stripe::Single => vec![None],
        };
        stripes.0.iter().flat_map(of_stripe).collect()
    }
}
