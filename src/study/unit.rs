//! The base of the logarithms.

use crate::exact::field::Field;

/// The unit of entropies and rates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Unit {
    /// Logarithms to base 2
    #[default]
    Bits,
    /// Logarithms to base q: q-ary digits
    Q,
    /// Natural logarithms
    Nats,
}

impl Unit {
    /// The base of the logarithms, or `None` for natural ones.
    pub(super) fn base(self, field: Field) -> Option<u32> {
        match self {
            Self::Bits => Some(2),
            Self::Nats => None,
            Self::Q => Some(field.order()),
        }
    }

    /// The name of each unit in files and JSON, in the order of the variants.
    pub(crate) const NAMES: [(&str, Self); 3] = [("bits", Self::Bits), ("q", Self::Q), ("nats", Self::Nats)];

    pub(crate) fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    /// The unit as it is written after a number.
    pub(crate) fn in_words(self) -> &'static str {
        if self == Self::Q { "q-ary digits" } else { self.name() }
    }
}
