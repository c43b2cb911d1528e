//! Which mark is the decimal mark of a table's weights, and which groups thousands.

use super::DecimalMark;
use super::number::Evidence;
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
    pub fn note(&mut self, evidence: Evidence, index: Option<usize>, cell: &str, place: Place) -> Result<()> {
        match (evidence, index) {
            (Evidence::Shows(mark), _) if self.separator != Separator::Cells => {
                let other = self.shown[1 - mark as usize].map(|other| format!("line {}", other.line));
                if let Some(other) = other.or(self.given.filter(|&given| given != mark).map(|_| option("decimal"))) {
                    return Err(place
                        .error(format!("`{}` and {other} disagree on the decimal mark", shorten(cell)))
                        .help("use one mark throughout"));
                }
                self.shown[mark as usize].get_or_insert(place);
            }
            (Evidence::Either(mark), Some(index))
                if self.separator != Separator::Cells || mark == DecimalMark::Comma =>
            {
                self.doubtful.push((index, mark));
                self.first_doubtful.get_or_insert_with(|| (place, cell.to_owned()));
            }
            _ => {}
        }
        Ok(())
    }

    /// Settles whether weights such as `1,234` hold a decimal mark or a mark between thousands.
    pub fn resolve(&self, weights: &mut [Written]) -> Result<()> {
        let Some((place, cell)) = &self.first_doubtful else { return Ok(()) };
        let all_have = |mark| self.doubtful.iter().all(|(_, own)| *own == mark);
        let shown =
            [DecimalMark::Point, DecimalMark::Comma].into_iter().find(|&mark| self.shown[mark as usize].is_some());
        // Where commas separate cells, they are not the decimal mark of those who wrote the points.
        let implied =
            (self.separator == Separator::Mark(',') && all_have(DecimalMark::Point)).then_some(DecimalMark::Point);
        if let Some(decimal) = self.given.or(shown).or(implied) {
            for (index, _) in self.doubtful.iter().filter(|(_, mark)| *mark != decimal) {
                weights[*index].exponent += 3;
            }
            return Ok(());
        }
        // Both readings give the same PMF if every weight is in doubt alike.
        let positive = weights.iter().filter(|weight| weight.digits.bits() > 0).count();
        if all_have(self.doubtful[0].1) && self.doubtful.len() == positive {
            return Ok(());
        }
        let [point, comma] = ["decimal point", "decimal comma"].map(option);
        Err(place
            .error(format!("in `{cell}`, the mark may be a decimal mark or may group thousands"))
            .help(format!("say which with {point} or {comma}")))
    }
}
