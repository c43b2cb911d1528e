//! The options for reading a table.

use clap::Args;
use sumrate::{DecimalMark, Headings, LetterCase, Missing, ReadOptions, Run, TableLayout, Totals};

#[derive(Args)]
#[command(next_help_heading = "Reading a table")]
pub struct ReadingArgs {
    /// Scale the probabilities to sum to 1, however far they miss
    #[arg(long, alias = "normalise")]
    pub normalize: bool,
    /// What the rows and columns are, where the file leaves it open
    #[arg(long)]
    pub layout: Option<TableLayout>,
    /// Whether the first row names the columns
    #[arg(long, value_name = "ANSWER")]
    pub headings: Option<Headings>,
    /// What becomes of a gap, such as an empty cell or NA, in a column that the question reads
    #[arg(long, value_name = "ACTION")]
    pub missing: Option<Missing>,
    /// The columns that the first encoder sees [default: a..., or the first variable]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub a: Vec<String>,
    /// The columns that the second encoder sees [default: b..., or the next variable]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    pub b: Vec<String>,
    /// The column of counts or probabilities, where its name does not say so
    #[arg(long, value_name = "NAME")]
    pub weight: Option<String>,
    /// The law of a channel's input, as in 0.2,0.8, or `uniform`
    #[arg(long, value_name = "LAW", value_delimiter = ',')]
    pub marginal: Vec<String>,
    /// What becomes of a last row or column that is the sum of the others
    #[arg(long, value_name = "ACTION")]
    pub totals: Option<Totals>,
    /// The decimal mark, where 1,234 could be read two ways
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<DecimalMark>,
    /// Whether words that differ only in case are one symbol
    #[arg(long, value_name = "CASE")]
    pub letter_case: Option<LetterCase>,
    /// The sheet of a workbook, or the array of a .mat or .npz file
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
}

impl ReadingArgs {
    pub fn options(&self, run: &Run) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.normalize = self.normalize;
        options.layout = self.layout;
        options.headings = self.headings;
        options.missing = self.missing;
        options.a.clone_from(&self.a);
        options.b.clone_from(&self.b);
        options.weight.clone_from(&self.weight);
        options.marginal.clone_from(&self.marginal);
        options.totals = self.totals;
        options.decimal = self.decimal;
        options.letter_case = self.letter_case;
        options.sheet.clone_from(&self.sheet);
        options.run = run.clone();
        options
    }
}
