//! Computing curves against one parameter. Each combination of values of the other parameters gives one family of
//! curves.

use itertools::Itertools;
use num_rational::BigRational;

use super::pen::PenChoice;
use super::sampling::{CurveValue, Sample, Sampler, along_axis, float};
use super::{AxisSpec, Caption, Chart, strokes};
use crate::base::error::{Error, ErrorKind, Result};
use crate::exact::{show_decimal, show_rational};
use crate::expr::Expr;
use crate::output::report::{Datum, Sheet, is_in_the_unit};
use crate::study::{Case, Study};
use crate::study::{Grid, Point, Values};

pub const MAX_FAMILIES: usize = 14;
/// The number of curves in one family. It exceeds the number of built-in rows.
const MAX_CURVES: usize = 40;

/// What a curve shows.
#[derive(Clone)]
pub enum Quantity {
    /// The sum rate of a scheme or converse.
    Rate(String),
    Value(Expr),
}

#[derive(Clone)]
pub struct Curve {
    pub quantity: Quantity,
    /// The user's label, which is drawn as it is given.
    pub label: Option<Caption>,
    /// Why the curve is not an achievable rate, for instance that it is a formula from the paper. It is then drawn
    /// faint.
    pub caveat: Option<Caption>,
    pub pen: PenChoice,
}

/// Curves that are yet to be computed.
#[derive(Clone)]
pub struct Plot {
    pub study: Study,
    pub grid: Grid,
    /// The parameter along the x axis. By default, the range, or else the longest list.
    pub along: Option<String>,
    /// Settings of further parameters that go together. Each is combined with every point of the sweep's lists.
    pub families: Vec<Point>,
    pub curves: Vec<Curve>,
}

/// All curves at one `point` of the parameters that are not on the x axis.
pub struct Family {
    pub point: Point,
    pub samples: Vec<Sample>,
}

impl Curve {
    pub fn of(quantity: Quantity) -> Self {
        Self { quantity, label: None, caveat: None, pen: PenChoice::default() }
    }

    /// The label, or else the id or the expression.
    pub fn caption(&self) -> Caption {
        self.label.clone().unwrap_or_else(|| match &self.quantity {
            Quantity::Rate(id) => Caption::plain(id),
            Quantity::Value(expr) => Caption::of_expression(expr.text()),
        })
    }

    /// Whether the curve is an amount of information, and so has the study's unit.
    pub fn is_in_the_unit(&self) -> bool {
        matches!(self.quantity, Quantity::Rate(_)) || is_in_the_unit(self.name())
    }

    /// The value of the curve in one case. An undefined expression leaves a gap.
    fn read(&self, case: &Case) -> Result<CurveValue> {
        case.run().checkpoint()?;
        let (value, status) = match &self.quantity {
            Quantity::Rate(id) => {
                let rate = case.rate(id)?;
                case.note_use_of(&rate);
                (rate.sum, Some(rate.status))
            }
            Quantity::Value(expr) => match case.evaluate(expr) {
                Err(error) if error.kind() == ErrorKind::Undefined => (None, None),
                value => (Some(value?), None),
            },
        };
        Ok(CurveValue::new(value, status))
    }

    pub fn name(&self) -> &str {
        match &self.quantity {
            Quantity::Rate(id) => id,
            Quantity::Value(expr) => expr.text(),
        }
    }
}

/// The least and the greatest of the values that an axis can show.
fn range(axis: &AxisSpec, values: &mut dyn Iterator<Item = f64>) -> Option<[f64; 2]> {
    values.filter(|&value| axis.transform(value).is_some()).minmax().into_option().map(Into::into)
}

/// The least and the greatest value of all curves within the limits of the x axis.
fn value_range(chart: &Chart, families: &[Family]) -> Option<[f64; 2]> {
    let samples = families.iter().flat_map(|family| &family.samples);
    let seen = samples.filter(|sample| chart.x.is_within_limits(float(&sample.x)));
    range(&chart.y, &mut seen.flat_map(|sample| &sample.values).map(|value| value.float))
}

/// Widens the y axis to take in peaks that refinement found between the first samples. Returns whether it did.
fn make_room_for_peaks(chart: &mut Chart, families: &[Family]) -> bool {
    /// The overshoot that counts as a peak, as a fraction of the axis. Less is within the frame's margin, and more is
    /// likely a pole.
    const OVERSHOOT: std::ops::Range<f64> = 0.01..3.0;
    let (Some(old), Some(new)) = (chart.y.range, value_range(chart, families)) else { return false };
    let place = |value: f64| chart.y.transform(value).unwrap_or(f64::NAN);
    let is_a_peak = |end: usize| {
        let overshoot = (place(new[end]) - place(old[end])).abs() / (place(old[1]) - place(old[0]));
        // On a logarithmic axis, a value that tends to 0 has no lowest point.
        let is_free = chart.y.limits[end].is_none() && (end == 1 || !chart.y.is_log);
        is_free && OVERSHOOT.contains(&overshoot)
    };
    let widened = [0, 1].map(|end| if is_a_peak(end) { new[end] } else { old[end] });
    chart.y.range = Some(widened);
    widened != old
}

impl Plot {
    /// The parameter along the x axis, with its values.
    fn x_parameter(&self) -> Result<&Values> {
        let chosen = match &self.along {
            Some(name) => self.grid.varying().find(|values| values.name == *name),
            None if self.grid.intervals().count() > 1 => {
                return Err(
                    Error::input("a plot takes one range").help("give the other parameter as a list, as in m=2,4,8")
                );
            }
            None => self.grid.varying().max_by_key(|values| (values.is_interval, values.points.len())),
        };
        chosen
            .ok_or_else(|| Error::input("a plot needs a range or a list for its x axis").help("give one, as in p=0..1"))
    }

    /// The setting of the other parameters for each family.
    fn family_points(&self) -> Result<Vec<Point>> {
        let along = self.x_parameter()?;
        let tied = if self.families.is_empty() { vec![Point::new()] } else { self.families.clone() };
        let points = tied
            .into_iter()
            .cartesian_product(self.grid.without(&along.name).points())
            .map(|(tied, listed)| [tied, listed].concat())
            .collect_vec();
        if points.len() > MAX_FAMILIES || self.curves.len() > MAX_CURVES {
            return Err(Error::too_large(format!(
                "a plot may have {MAX_CURVES} curves in each of {MAX_FAMILIES} families"
            ))
            .help(format!("use shorter lists, or {}", crate::base::option::option("only"))));
        } else if let Some(name) =
            points.iter().flat_map(|point| point.iter().map(|(name, _)| name).chain([&along.name]).duplicates()).next()
        {
            return Err(Error::input(format!("{name} is set both in `parameters` and in `families`")));
        }
        Ok(points)
    }

    /// Reports any fault in the choice of axes and families, before anything is computed.
    pub fn check(&self, chart: &Chart) -> Result<()> {
        self.family_points()?;
        along_axis(self.x_parameter()?, &chart.x, &chart.look.limits[0]).map(drop)
    }

    /// Computes the curves and adds them to the chart. Returns their values as a sheet.
    pub fn compute(&self, chart: &mut Chart) -> Result<Sheet> {
        let (along, points) = (self.x_parameter()?, self.family_points()?);
        let grid = along_axis(along, &chart.x, &chart.look.limits[0])?;
        let study = self.study.shared_by(&self.grid);
        let read = |point: &Point, x: &BigRational| match study
            .case_at(&[point.clone(), vec![(along.name.clone(), x.clone())]].concat(), None)
        {
            Ok(case) => self.curves.iter().map(|curve| curve.read(&case)).collect::<Result<Vec<_>>>(),
            Err(error) => Err(error.context(format!("at {}={}", along.name, show_rational(x)))),
        };
        let run = &self.study.run;
        let (mut families, steps) = (Vec::new(), run.steps(2 * points.len()));
        for point in points {
            // The middle comes first: its enumeration has the full support, and so serves the ends too.
            let (order, inner) = ((grid.len() / 2..grid.len()).chain(0..grid.len() / 2), run.steps(grid.len()));
            let mut samples = Vec::new();
            let is_allowed = |&index: &usize| {
                !self.grid.passes_over(&[point.clone(), vec![(along.name.clone(), grid[index].clone())]].concat())
            };
            for index in order.filter(is_allowed) {
                samples.push(Sample::new(grid[index].clone(), read(&point, &grid[index])?));
                inner.advance()?;
            }
            samples.sort_by(|x, y| x.x.cmp(&y.x));
            families.push(Family { point, samples });
            steps.advance()?;
        }
        chart.x.label.get_or_insert_with(|| Caption::of_parameter(&along.name));
        (chart.x.range, chart.x.is_tight) = (range(&chart.x, &mut grid.iter().map(float)), along.is_interval);
        chart.y.range = value_range(chart, &families);
        if chart.y.range.is_none() {
            return Err(Error::input("there is no value to draw")
                .help("every point is skipped, undefined, or not positive on a logarithmic axis"));
        }
        if along.is_interval {
            for Family { point, samples } in &mut families {
                Sampler::of(chart).refine(samples, |x| read(point, x))?;
                steps.advance()?;
            }
        }
        if make_room_for_peaks(chart, &families) {
            // The parts that have come into view were not refined yet.
            for Family { point, samples } in &mut families {
                Sampler::of(chart).refine(samples, |x| read(point, x))?;
            }
            make_room_for_peaks(chart, &families);
        }

        let mut values = families.iter().flat_map(|family| &family.samples).flat_map(|sample| &sample.values);
        chart.has_values_out_of_range = values.any(CurveValue::is_out_of_range);
        strokes::draw(chart, &self.curves, &families, along.is_interval);
        Ok(self.data(&families, &along.name))
    }

    /// The values as a sheet, with a row for each sample of each family.
    fn data(&self, families: &[Family], along: &str) -> Sheet {
        let names =
            families.iter().flat_map(|family| &family.point).map(|(name, _)| name.as_str()).unique().collect_vec();
        let columns = |curve: &Curve| {
            std::iter::once(curve.name().to_owned())
                .chain(matches!(curve.quantity, Quantity::Rate(_)).then(|| format!("{}-status", curve.name())))
        };
        let mut sheet = Sheet::new(
            names.iter().chain([&along]).map(|&name| name.to_owned()).chain(self.curves.iter().flat_map(columns)),
        );
        let number = |value: &BigRational| Datum::Number(show_decimal(value, 40));
        let cells = |value: &CurveValue| {
            std::iter::once(
                value.value.as_ref().and_then(|value| value.decimal(12)).map_or(Datum::Empty, Datum::Number),
            )
            .chain(value.status.map(Datum::text))
        };
        for Family { point, samples } in families {
            let place = names.iter().map(|name| {
                point.iter().find(|(known, _)| known == name).map_or(Datum::Empty, |(_, value)| number(value))
            });
            sheet.rows.extend(samples.iter().map(|sample| {
                place.clone().chain([number(&sample.x)]).chain(sample.values.iter().flat_map(cells)).collect()
            }));
        }
        sheet.with_unit(if self.curves.iter().any(Curve::is_in_the_unit) { self.study.get_unit().name() } else { "" })
    }
}
