//! The options for reading a table.

use clap::Args;
use sumrate::{DecimalMark, LetterCase, ReadOptions, Run, TableLayout};

#[derive(Args)]
#[command(next_help_heading = "Reading a table")]
pub struct ReadingArgs {
    /// Scale the probabilities to sum to 1, however far they miss
    #[arg(long, alias = "normalise")]
    pub normalize: bool,
    /// What a table without a header is
    #[arg(long)]
    pub layout: Option<TableLayout>,
    /// The decimal mark, where 1,234 could be read two ways
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<DecimalMark>,
    /// Whether words that differ only in case are one symbol
    #[arg(long, value_name = "CASE")]
    pub letter_case: Option<LetterCase>,
    /// The sheet of a workbook
    #[arg(long, value_name = "NAME")]
    pub sheet: Option<String>,
}

impl ReadingArgs {
    pub fn options(&self, run: &Run) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.normalize = self.normalize;
        options.layout = self.layout;
        options.decimal = self.decimal;
        options.letter_case = self.letter_case;
        options.sheet.clone_from(&self.sheet);
        options.run = run.clone();
        options
    }
}
