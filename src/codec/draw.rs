//! `sample`: drawing outcomes of a source into a file.

use std::io::Write;

use super::layout::Layout;
use super::limits;
use super::random::Random;
use super::samples::{SampleFormat, SampleWriter};
use super::source::Sampler;
use crate::base::error::{Error, Result, Span};
use crate::expr::{Scope, parse_list};
use crate::study::Sweep;

impl Sweep {
    /// Draws `count` independent outcomes, and writes the value of a matrix on each. Returns its rows and columns.
    ///
    /// One seed gives the same outcomes for every expression, so the files of `A`, `B` and `D` belong together. A larger
    /// count only adds outcomes at the end.
    pub fn sample(
        &self,
        expression: &str,
        count: u64,
        seed: u64,
        format: SampleFormat,
        mut file: impl Write,
    ) -> Result<(usize, usize)> {
        self.write_samples(expression, count, seed, format, &mut file)
    }

    fn write_samples(
        &self,
        expression: &str,
        count: u64,
        seed: u64,
        format: SampleFormat,
        file: &mut dyn Write,
    ) -> Result<(usize, usize)> {
        if !(1..=limits::SAMPLES).contains(&count) {
            return Err(Error::input(format!("the count must be from 1 to 2^{}", limits::SAMPLES.ilog2())));
        }
        let run = &self.study.run;
        let (layout, sampler) = run.install(|| {
            // A table drops the samples with a gap in what is asked for, which must be the same for A, B and D.
            let (expr, always) =
                (parse_list(&Span::whole(None, expression))?, parse_list(&Span::whole(None, "A, B, D"))?);
            let instance = self.asking([&expr, &always]).only_case("sample")?.instance;
            let (layout, symbols) = Layout::of(&expr, Scope::User, &instance)?;
            Ok((layout, Sampler::new(&instance.measure.distribution, &symbols)?))
        })?;
        let mut writer = SampleWriter::new(file, &layout, format, count)?;
        sampler.draw(count, Random::new(seed, 0), run, |values| writer.write(values))?;
        writer.finish()?;
        Ok((layout.rows, layout.columns))
    }
}
