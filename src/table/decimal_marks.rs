//! Which mark is the decimal mark of a table's weights, and which groups thousands.
//!
//! A cell such as `1,234` can be either. It is first read as a decimal, and put right once all cells are in: by the
//! option, by a cell such as `0,5` that shows the decimal mark, or by the separator.

use super::DecimalMark;
use super::number::MarkEvidence;
use super::record::{Place, Separator};
use crate::base::error::{Result, shorten};
use crate::base::option::option;
use crate::exact::Written;

pub struct DecimalMarks {
    given: Option<DecimalMark>,
    separator: Separator,
    /// For the point and for the comma, the first cell that shows it to be the decimal mark.
    shown: [Option<Place>; 2],
    /// Weights whose mark may group thousands, and the first one's place and text.
    doubtful: Vec<(usize, DecimalMark)>,
    first_doubtful: Option<(Place, String)>,
}

impl DecimalMarks {
    pub fn new(given: Option<DecimalMark>, separator: Separator) -> Self {
        Self { given, separator, shown: [None; 2], doubtful: Vec::new(), first_doubtful: None }
    }

    /// Takes in what a cell shows. `index` is that of its weight, if it may be as large as a thousand.
    pub fn note(&mut self, evidence: MarkEvidence, index: Option<usize>, cell: &str, place: Place) -> Result<()> {
        match (evidence, index) {
            (MarkEvidence::Shows(mark), _) if self.separator != Separator::Cells => {
                let rival = match self.shown[1 - mark as usize] {
                    Some(other) => Some(format!("line {}", other.line)),
                    None => self.given.is_some_and(|given| given != mark).then(|| option("decimal")),
                };
                if let Some(other) = rival {
                    return Err(place
                        .error(format!("`{}` and {other} disagree on the decimal mark", shorten(cell)))
                        .help("use one mark throughout"));
                }
                self.shown[mark as usize].get_or_insert(place);
            }
            (MarkEvidence::Ambiguous(mark), Some(index))
                if self.separator != Separator::Cells || mark == DecimalMark::Comma =>
            {
                self.doubtful.push((index, mark));
                self.first_doubtful.get_or_insert_with(|| (place, cell.to_owned()));
            }
            _ => {}
        }
        Ok(())
    }

    /// Settles whether weights such as `1,234` hold a decimal mark or a mark between thousands. Returns a notice if
    /// that is a guess.
    pub fn resolve(&self, weights: &mut [Written]) -> Result<Option<String>> {
        let Some((place, cell)) = &self.first_doubtful else { return Ok(None) };
        let shown =
            [DecimalMark::Point, DecimalMark::Comma].into_iter().find(|&mark| self.shown[mark as usize].is_some());
        if let Some(decimal) = self.given.or(shown) {
            for (index, _) in self.doubtful.iter().filter(|(_, mark)| *mark != decimal) {
                weights[*index].exponent += 3;
            }
            return Ok(None);
        }
        let all_have = |mark| self.doubtful.iter().all(|(_, other)| *other == mark);
        let positive = weights.iter().filter(|weight| weight.digits.bits() > 0).count();
        if all_have(self.doubtful[0].1) && self.doubtful.len() == positive {
            // Both readings give the same PMF, since every weight is in doubt alike.
            return Ok(None);
        } else if self.separator == Separator::Mark(',') && all_have(DecimalMark::Point) {
            // Those who separate cells by commas mostly write a decimal point.
            let comma = option("decimal comma");
            return Ok(Some(format!(
                "`{cell}` on line {} was read as a decimal; give {comma} if its point groups thousands",
                place.line
            )));
        }
        let [point, comma] = ["decimal point", "decimal comma"].map(option);
        Err(place
            .error(format!("in `{cell}`, the mark may be a decimal mark or may group thousands"))
            .help(format!("say which with {point} or {comma}")))
    }
}
