//! Making symbols outside 0…q−1 elements of F_q: by reducing them modulo q, or else by numbering them in order.

use itertools::Itertools;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::Table;
use super::symbols::{FIRST_LABEL, Vocabulary};
use crate::base::error::{Error, Result, shorten};

/// The element of the field that each symbol of a column stands for.
pub type Elements = FxHashMap<u32, u32>;

/// Whether the symbols of a sorted alphabet are elements of F_q as they stand.
pub fn fits(alphabet: &[u32], q: u32) -> bool {
    alphabet.last().is_none_or(|&largest| largest < q.min(FIRST_LABEL))
}

/// The elements for an alphabet, and in words what was done to get them. Whole numbers are reduced modulo q if that
/// keeps them distinct. `None` if there are more than q symbols.
fn renumber(alphabet: &[u32], q: u32, vocabulary: &Vocabulary) -> Option<(Elements, String)> {
    if alphabet.len() > q as usize {
        return None;
    }
    let ordered = alphabet.iter().copied().sorted_by(|&x, &y| vocabulary.order(x, y)).collect_vec();
    let residue = |&symbol: &u32| {
        vocabulary.value(symbol).filter(|value| value.is_integer())?.numer().mod_floor(&BigInt::from(q)).to_u32()
    };
    let residues: Option<Vec<u32>> = ordered.iter().map(residue).collect();
    let (elements, action) = match residues.filter(|residues| residues.iter().all_unique()) {
        Some(residues) => (residues, format!("reduced modulo {q}")),
        None => ((0..ordered.len() as u32).collect(), format!("numbered in order for q={q}")),
    };
    let changes = ordered.iter().zip(&elements).filter(|(symbol, element)| symbol != element);
    let mut changes = changes.map(|(&symbol, element)| format!("{} is {element}", shorten(&vocabulary.text(symbol))));
    let shown = changes.by_ref().take(6).join(", ") + if changes.next().is_some() { ", ..." } else { "" };
    Some((ordered.into_iter().zip(elements).collect(), format!("{action}: {shown}")))
}

impl Table {
    /// The elements for each column that needs any, and the notices.
    ///
    /// One numbering for all columns keeps `A == B` true where the texts are equal. Only if there is no room for that
    /// does each column get its own.
    pub(super) fn renumbering(&self, q: u32) -> Result<(FxHashMap<usize, Elements>, Vec<String>)> {
        let (seen, mut elements, mut notices) = (self.roles.seen(), FxHashMap::default(), Vec::new());
        let all =
            seen.iter().flat_map(|&column| &self.columns[column].alphabet).copied().sorted().dedup().collect_vec();
        if fits(&all, q) {
            return Ok((elements, notices));
        }
        if let Some((common, action)) = renumber(&all, q, &self.vocabulary) {
            // A column that no encoder sees joins the field if it has no other symbols than theirs.
            for (index, column) in self.columns.iter().enumerate() {
                let numbering: Option<Elements> =
                    column.alphabet.iter().map(|symbol| Some((*symbol, *common.get(symbol)?))).collect();
                if Some(index) != self.roles.function
                    && let Some(numbering) = numbering
                {
                    elements.insert(index, numbering);
                }
            }
            return Ok((elements, vec![format!("the symbols were {action}")]));
        }
        for index in seen.into_iter().filter(|&index| !fits(&self.columns[index].alphabet, q)) {
            let column = &self.columns[index];
            let name = if column.name.is_empty() {
                format!("variable {}", index + 1)
            } else {
                format!("`{}`", shorten(&column.name))
            };
            let (numbering, action) = renumber(&column.alphabet, q, &self.vocabulary).ok_or_else(|| {
                Error::input(format!("{name} has {} symbols, which q={q} does not allow", column.alphabet.len()))
                    .help("give a larger q, or none")
            })?;
            elements.insert(index, numbering);
            notices.push(format!("the symbols of {name} were {action}"));
        }
        notices.truncate(8);
        Ok((elements, notices))
    }
}
