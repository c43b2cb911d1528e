//! Which columns form vectors, which each encoder sees, and which is the function.
//!
//! An encoder sees the columns that the user gave it; or else those named after it, such as `a` or `b1,b2`; or else the
//! first variable or vector that the other encoder does not see.

use itertools::Itertools;
use ndarray::{Array2, Axis};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::question::Fault;
use super::{ReadOptions, names};
use crate::base::error::{Error, Result, shorten};
use crate::base::option::option;
use crate::expr::ENCODERS;

/// Columns of the table in the shape of a matrix, with a name. A single column is 1×1.
#[derive(Clone, Serialize, Deserialize)]
pub struct ColumnGroup {
    pub name: String,
    pub columns: Array2<usize>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Roles {
    /// `None` for the second encoder of a table with one variable: it sees a constant.
    pub encoders: [Option<ColumnGroup>; 2],
    /// The vectors and matrices that headings such as `x1,x2` form.
    pub vectors: Vec<ColumnGroup>,
    /// The column `f`.
    pub function: Option<usize>,
    /// Why headings such as `a1,a3` give an encoder no matrix.
    pub encoder_fault: Option<Fault>,
    /// Why the column `f` is no function of A and B, though it can be nothing else.
    pub function_fault: Option<Fault>,
    /// That the column `f` was found to be a variable like any other.
    pub function_notice: Option<String>,
}

impl ColumnGroup {
    fn single(name: &str, column: usize) -> Self {
        Self { name: name.to_owned(), columns: Array2::from_elem((1, 1), column) }
    }

    fn overlaps(&self, other: &Self) -> bool {
        let columns: rustc_hash::FxHashSet<_> = self.columns.iter().collect();
        other.columns.iter().any(|column| columns.contains(column))
    }

    /// The matrix that these columns fill, each given with the indices in its heading. The error names an entry that is
    /// missing or there twice.
    fn of_entries(stem: &str, mut entries: Vec<(usize, Vec<usize>)>) -> std::result::Result<Self, String> {
        // a11, a12, a21, a22 is a matrix, since a vector would begin with a1.
        if entries.iter().all(|(_, indices)| matches!(indices[..], [11..=99])) {
            entries.iter_mut().for_each(|(_, indices)| *indices = vec![indices[0] / 10, indices[0] % 10]);
        }
        let first = usize::from(entries.iter().all(|(_, indices)| !indices.contains(&0)));
        let mut places = FxHashMap::default();
        let mut shape = [1, 1];
        for (column, indices) in &entries {
            let place = [0, 1].map(|axis| indices.get(axis).map_or(0, |index| index - first));
            shape = [0, 1].map(|axis| shape[axis].max(place[axis].saturating_add(1)));
            if places.insert(place, *column).is_some() {
                return Err(format!("the column `{stem}{}` is there twice", indices.iter().join("_")));
            }
        }
        let mut columns = Vec::new();
        for (row, column) in itertools::iproduct!(0..shape[0], 0..shape[1]) {
            let index = [row + first, column + first];
            let missing = || format!("the column `{stem}{}` is missing", index[..shape[1].min(2)].iter().join("_"));
            columns.push(*places.get(&[row, column]).ok_or_else(missing)?);
        }
        Ok(Self {
            name: stem.to_owned(),
            columns: Array2::from_shape_vec(shape, columns).expect("each place is filled"),
        })
    }
}

impl Roles {
    /// For variables with these names. An empty name is that of a grid's unnamed axis.
    pub fn new(headings: &[String], options: &ReadOptions) -> Result<Self> {
        let (vectors, faults) = vectors(headings);
        let is_function = |heading: &String| heading.eq_ignore_ascii_case("f") && !options.names(heading);
        let function = if headings.len() > 2 { headings.iter().position(is_function) } else { None };
        let mut encoders = [None, None];
        for (encoder, chosen) in [&options.a, &options.b].into_iter().enumerate() {
            if !chosen.is_empty() {
                let flag = option(ENCODERS[encoder].to_lowercase());
                encoders[encoder] = Some(stacked(chosen, headings, &vectors).map_err(|error| error.context(flag))?);
            }
        }
        let candidates = candidates(headings, &vectors, function);
        let is_free = |group: &&ColumnGroup, encoders: &[Option<ColumnGroup>; 2]| {
            encoders.iter().flatten().all(|taken| !taken.overlaps(group))
        };
        let mut encoder_fault = None;
        for (encoder, fault) in faults.into_iter().enumerate() {
            if encoders[encoder].is_some() {
                continue;
            }
            let named = candidates.iter().filter(|group| group.name.eq_ignore_ascii_case(ENCODERS[encoder]));
            let free = named.filter(|group| is_free(group, &encoders)).collect_vec();
            // A column that is headed exactly `A` is that encoder's, whatever else is headed `a` or `A1`.
            let exact = free.iter().filter(|group| group.name == ENCODERS[encoder]).exactly_one().ok();
            encoder_fault = encoder_fault.or(if exact.is_some() { None } else { fault });
            encoders[encoder] = exact.or(free.first()).map(|&group| group.clone());
        }
        let singles = headings.iter().enumerate().filter(|(column, _)| Some(*column) != function);
        let singles = singles.map(|(column, heading)| ColumnGroup::single(heading, column)).collect_vec();
        for encoder in 0..2 {
            if encoders[encoder].is_none() {
                encoders[encoder] = candidates.iter().chain(&singles).find(|group| is_free(group, &encoders)).cloned();
            }
        }
        Ok(Self { encoders, vectors, function, encoder_fault, function_fault: None, function_notice: None })
    }

    /// The columns that one encoder sees, by rows.
    pub fn seen_by(&self, encoder: usize) -> impl Iterator<Item = usize> {
        self.encoders[encoder].iter().flat_map(|group| group.columns.iter().copied())
    }

    /// The columns that some encoder sees, each once.
    pub fn seen(&self) -> Vec<usize> {
        self.seen_by(0).chain(self.seen_by(1)).unique().collect()
    }

    /// Renumbers the columns after all but the `kept` ones, which are in rising order, were left out.
    pub fn keep(&mut self, kept: &[usize]) {
        self.vectors.retain(|vector| vector.columns.iter().all(|column| kept.binary_search(column).is_ok()));
        let renumbered = |column: usize| kept.partition_point(|&other| other < column);
        for group in self.encoders.iter_mut().flatten().chain(&mut self.vectors) {
            group.columns.mapv_inplace(renumbered);
        }
        self.function = self.function.filter(|column| kept.contains(column)).map(renumbered);
    }
}

/// The vectors and matrices that headings with one stem fill, and for each encoder the fault if its headings fill none.
fn vectors(headings: &[String]) -> (Vec<ColumnGroup>, [Option<Fault>; 2]) {
    let mut by_stem = FxHashMap::<String, (&str, Vec<_>)>::default();
    for (column, heading) in headings.iter().enumerate() {
        if let Some((stem, indices)) = names::stem_and_indices(heading) {
            by_stem.entry(stem.to_lowercase()).or_insert((stem, Vec::new())).1.push((column, indices));
        }
    }
    let has_both_encoders = by_stem.contains_key("a") && by_stem.contains_key("b");
    let (mut vectors, mut faults) = (Vec::new(), [None, None]);
    for (stem, entries) in by_stem.into_values().sorted_by_key(|(_, entries)| entries[0].0) {
        let is_encoder = names::encoder_of(stem).is_some();
        let is_vector = entries.len() > 1 && entries.iter().all(|(_, indices)| !indices.is_empty());
        if matches!(&entries[..], [(_, indices)] if indices.is_empty()) || !is_encoder && !is_vector {
            continue;
        }
        // Alone, a heading such as `B12` is a name, and not an entry of B.
        let is_an_entry = entries.len() > 1 || has_both_encoders;
        match (ColumnGroup::of_entries(stem, entries), names::encoder_of(stem)) {
            (Ok(vector), _) => vectors.push(vector),
            (Err(message), Some(encoder)) if is_an_entry => {
                let help = format!(
                    "every entry of A and B needs one column; or choose with {} and {}",
                    option("a"),
                    option("b")
                );
                faults[encoder] = Some(Fault { message, help });
            }
            _ => {}
        }
    }
    (vectors, faults)
}

/// What an encoder may see by default, in the file's order: the vectors, and the columns outside them.
fn candidates(headings: &[String], vectors: &[ColumnGroup], function: Option<usize>) -> Vec<ColumnGroup> {
    // Where x1, x2, ... are all there is, they are the variables. So are the Var1, Var2, ... that a program made up.
    let variables = headings.len() - usize::from(function.is_some());
    let is_one_variable = |vector: &&ColumnGroup| {
        names::encoder_of(&vector.name).is_some() || vector.columns.len() < variables && vector.name != "Var"
    };
    let mut groups = vectors.iter().filter(is_one_variable).cloned().collect_vec();
    let mut is_taken = vec![false; headings.len()];
    groups.iter().flat_map(|group| &group.columns).chain(&function).for_each(|&column| is_taken[column] = true);
    groups
        .extend(is_taken.iter().positions(|taken| !taken).map(|column| ColumnGroup::single(&headings[column], column)));
    groups.sort_by_key(|group| group.columns.iter().min().copied());
    groups
}

/// The columns and vectors that a user named, one below the other.
fn stacked(chosen: &[String], headings: &[String], vectors: &[ColumnGroup]) -> Result<ColumnGroup> {
    let singles = headings.iter().enumerate().map(|(column, heading)| ColumnGroup::single(heading, column));
    let known = singles.chain(vectors.iter().cloned()).collect_vec();
    let mut parts = Vec::new();
    for name in chosen.iter().map(|name| name.trim()) {
        let named = known.iter().filter(|group| !group.name.is_empty());
        let exact = named.clone().find(|group| group.name == name);
        let alike = named.clone().filter(|group| names::are_alike(&group.name, name)).exactly_one().ok();
        let numbered =
            name.parse::<usize>().ok().and_then(|number| known[..headings.len()].get(number.checked_sub(1)?));
        let unknown = || {
            Error::unknown("column", name, named.map(|group| &group.name))
                .or_else(&format!("or give a number from 1 to {}", headings.len()))
        };
        parts.push(exact.or(alike).or(numbered).ok_or_else(unknown)?);
    }
    let name = parts.iter().map(|part| &part.name).join(",");
    let columns = ndarray::concatenate(Axis(0), &parts.iter().map(|part| part.columns.view()).collect_vec())
        .map_err(|_| Error::input(format!("the parts of `{}` differ in width", shorten(&name))))?;
    match columns.iter().duplicates().next() {
        Some(&twice) => Err(Error::input(format!("the column `{}` is named twice", shorten(&headings[twice])))),
        None => Ok(ColumnGroup { name, columns }),
    }
}
