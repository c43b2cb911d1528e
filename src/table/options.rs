//! What a user can say about a table.

use super::names;
use crate::base::error::{Error, Result};
use crate::base::option::option;
use crate::base::run::Run;

/// How to read a table where the file alone does not settle it. The default settles nothing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Scale the probabilities to sum to 1, however far they miss.
    pub normalize: bool,
    /// What the rows and columns are.
    pub layout: Option<TableLayout>,
    /// The decimal mark; the other mark then groups thousands.
    pub decimal: Option<DecimalMark>,
    /// Whether words that differ only in case are one symbol.
    pub letter_case: Option<LetterCase>,
    /// The sheet of a workbook, or the array of a `.mat` or `.npz` file.
    pub sheet: Option<String>,
    /// The columns or vectors that the first encoder sees, by name or by number from 1.
    pub a: Vec<String>,
    /// Those that the second encoder sees.
    pub b: Vec<String>,
    /// The column of counts or probabilities, by name or by number from 1.
    pub weight: Option<String>,
    /// The law of a channel's input: a number or a formula for each row, or the one word `uniform`.
    pub marginal: Vec<String>,
    /// What becomes of a last row or column that may hold totals.
    pub totals: Option<Totals>,
    /// What becomes of an outcome with a gap in a column that the question reads. Without it, the question is refused.
    pub missing: Option<Missing>,
    /// Whether the first row names the columns.
    pub headings: Option<Headings>,
    /// The run that reading is part of, which can cancel it and spells the options in its messages.
    pub run: Run,
}

impl ReadOptions {
    /// The options that are set, each with its value if it takes one.
    pub(crate) fn given(&self) -> Vec<(String, Option<String>)> {
        fn name(value: Option<impl clap::ValueEnum>) -> Option<String> {
            Some(value?.to_possible_value()?.get_name().to_owned())
        }
        let list = |items: &[String]| (!items.is_empty()).then(|| items.join(","));
        let values = [
            ("layout", name(self.layout)),
            ("decimal", name(self.decimal)),
            ("letter-case", name(self.letter_case)),
            ("sheet", self.sheet.clone()),
            ("a", list(&self.a)),
            ("b", list(&self.b)),
            ("weight", self.weight.clone()),
            ("marginal", list(&self.marginal)),
            ("totals", name(self.totals)),
            ("missing", name(self.missing)),
            ("headings", name(self.headings)),
        ];
        let switches = self.normalize.then_some(("normalize", None));
        let set = values.into_iter().filter(|(_, value)| value.is_some()).chain(switches);
        set.map(|(name, value)| (name.to_owned(), value)).collect()
    }

    /// Whether the table holds P(b given a). A marginal can mean nothing else.
    pub(super) fn is_channel(&self) -> bool {
        self.layout == Some(TableLayout::Channel) || !self.marginal.is_empty()
    }

    /// Fails if two options contradict each other.
    pub(super) fn check(&self) -> Result<()> {
        if self.layout == Some(TableLayout::Samples) && self.is_channel() {
            return Err(Error::input(format!("{} is for a channel, and not for samples", option("marginal"))));
        }
        if self.layout == Some(TableLayout::Channel) && self.marginal.is_empty() {
            let [listed, uniform] = ["marginal 0.2,0.8", "marginal uniform"].map(option);
            return Err(Error::input("a channel needs the law of its input")
                .help(format!("give a probability for each row, as in {listed}, or give {uniform}")));
        }
        if self.missing == Some(Missing::Drop) && self.is_channel() {
            return Err(Error::input(format!("{} would change the rows of a channel", option("missing drop"))));
        }
        let has_labels_above = matches!(self.layout, Some(TableLayout::LabelledGrid | TableLayout::ColumnLabels));
        let has_none_above = matches!(self.layout, Some(TableLayout::Grid | TableLayout::RowLabels));
        if self
            .headings
            .is_some_and(|headings| if headings == Headings::Yes { has_none_above } else { has_labels_above })
        {
            return Err(Error::input(format!(
                "{} and {} disagree on the first row",
                option("headings"),
                option("layout")
            )));
        }
        let is_list = matches!(self.layout, None | Some(TableLayout::List | TableLayout::Channel));
        if self.weight.is_some() && !is_list {
            return Err(Error::input(format!("{} is for lists, which this layout is not", option("weight"))));
        }
        Ok(())
    }

    /// Whether an encoder is said to see the column with this heading.
    pub(super) fn names(&self, heading: &str) -> bool {
        self.a.iter().chain(&self.b).any(|name| names::are_alike(name, heading))
    }
}

/// What the rows and columns of a table are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum TableLayout {
    /// One outcome a row, with its probability or count
    List,
    /// Probabilities only, with rows for A
    Grid,
    /// A grid with labels in its first row and first column
    #[value(alias = "labeled-grid")]
    LabelledGrid,
    /// A grid with labels in its first column
    RowLabels,
    /// A grid with labels in its first row
    ColumnLabels,
    /// One observation a row, or a column in a file of two long rows
    Samples,
    /// Rows that are P(b given a), with a marginal for A
    Channel,
}

/// The mark between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// Whether `Rain` and `rain` are one symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum LetterCase {
    /// They are one symbol
    Same,
    /// They are two symbols
    Distinct,
}

/// What becomes of a row or a column that is the sum of the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Totals {
    /// It holds totals, and is left out
    Drop,
    /// It holds outcomes
    Keep,
}

/// What becomes of a gap: an empty cell, `NA`, `NaN` or the like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Missing {
    /// Leave out the samples with a gap in a column that the question reads
    Drop,
    /// Make the gap a symbol
    Symbol,
}

/// Whether the first row of a table names its columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Headings {
    /// It names them
    Yes,
    /// It is a row like the others
    No,
}
