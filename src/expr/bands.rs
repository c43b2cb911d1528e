//! The rows of a matrix whose height is symbolic, as bands and single rows.
//!
//! The source consists of n identical groups of rows, for any n. The rows of each matrix are then a fixed sequence of
//! *stripes*. A stripe is a *band*, in which each group in turn has the same number of rows, or a *single* row that
//! belongs to no group. For example, A with m = 2n rows has two bands, A1 and A2, and group i has row i of each.

use crate::exact::{Real, fraction};

/// The number of groups in the *template*: the one size at which the symbols are written out, and which stands for
/// every n. With a single group, a band could not be told from a scalar.
pub const TEMPLATE_GROUPS: i64 = 2;
/// The limit on the stripes of a symbolic height.
const MAX_STRIPES: i64 = 64;

#[derive(Clone, Copy, PartialEq)]
pub enum Stripe {
    Band,
    Single,
}

/// The rows, or the columns, of a matrix.
#[derive(Clone, PartialEq)]
pub struct Stripes(pub Vec<Stripe>);

impl Stripes {
    /// A number of rows or columns that does not grow with n.
    pub fn fixed(length: usize) -> Self {
        Self(vec![Stripe::Single; length])
    }

    pub fn has_bands(&self) -> bool {
        self.0.contains(&Stripe::Band)
    }

    /// Whether there is exactly one row or column.
    pub fn is_one(&self) -> bool {
        self.0 == [Stripe::Single]
    }

    /// The stripes of the upper half, if the lower half has the same once it is padded with a row of zeros.
    pub fn half(&self) -> Option<Self> {
        let (upper, lower) = self.0.split_at(self.0.len().div_ceil(2));
        let are_alike = upper.starts_with(lower) && !upper[lower.len()..].contains(&Stripe::Band);
        if are_alike { Some(Self(upper.to_vec())) } else { None }
    }
}

/// A number of rows a·n + b, as the pair (a, b).
pub type Length = (i64, i64);

/// The number and the size of the groups.
#[derive(Clone)]
pub struct Bands {
    /// The number n of groups, as a function of symbolic parameters that range over 0, 1, 2, ….
    pub groups: Real,
    /// The rows that a group has in a band.
    pub width: i64,
}

impl Bands {
    /// A value as a·n + b with whole a and b, if it has that form. Two points give a, and b must then be constant.
    pub fn length(&self, value: &Real) -> Option<Length> {
        let at = |of: &Real, count| of.at_point(|_| fraction(count, 1))?.to_rational();
        let per_group = (at(value, 1)? - at(value, 0)?) / (at(&self.groups, 1)? - at(&self.groups, 0)?);
        let extra = (value - &self.groups * Real::rational(per_group.clone())).to_rational()?;
        let whole = |x: num_rational::BigRational| if x.is_integer() { i64::try_from(x.numer()).ok() } else { None };
        whole(per_group).zip(whole(extra))
    }

    /// The stripes of a matrix with `length` rows, if it has some. An even number of bands is laid out as two equal
    /// halves, so that A1 and A2 have stripes too.
    pub fn stripes(&self, length: &Real) -> Option<Stripes> {
        let (per_group, extra) = self.length(length)?;
        let bands = per_group / self.width;
        if per_group == 0 {
            return usize::try_from(extra)
                .ok()
                .filter(|extra| (1..=crate::base::limits::MATRIX_ENTRIES).contains(extra))
                .map(Stripes::fixed);
        } else if per_group < 0 || per_group % self.width != 0 || extra < 0 || bands + extra > MAX_STRIPES {
            return None;
        }
        let run = |bands: i64, singles: i64| {
            [vec![Stripe::Band; bands as usize], vec![Stripe::Single; singles as usize]].concat()
        };
        Some(Stripes(if bands % 2 == 0 {
            [run(bands / 2, extra - extra / 2), run(bands / 2, extra / 2)].concat()
        } else {
            run(bands, extra)
        }))
    }

    /// The number of rows before each stripe, and lastly the number of all rows.
    pub fn offsets(&self, stripes: &Stripes) -> Vec<Length> {
        let mut offsets = vec![(0, 0)];
        for stripe in &stripes.0 {
            let (per_group, extra) = offsets[offsets.len() - 1];
            offsets.push(if *stripe == Stripe::Band {
                (per_group + self.width, extra)
            } else {
                (per_group, extra + 1)
            });
        }
        offsets
    }

    /// The number of rows.
    pub fn total(&self, stripes: &Stripes) -> Real {
        let (per_group, extra) = self.offsets(stripes)[stripes.0.len()];
        self.groups.scaled(per_group) + Real::integer(extra)
    }

    /// The group of each row of the template. A single row has none.
    pub fn template_groups(&self, stripes: &Stripes) -> Vec<Option<usize>> {
        let of_stripe = |stripe: &Stripe| match stripe {
            Stripe::Band => (0..TEMPLATE_GROUPS * self.width).map(|row| Some((row / self.width) as usize)).collect(),
            Stripe::Single => vec![None],
        };
        stripes.0.iter().flat_map(of_stripe).collect()
    }
}
