//! Curves against one parameter, in one family for each value of the others.

use itertools::Itertools;
use num_rational::BigRational;

use super::sampling::{Reading, Sample, Screen, float, geometric};
use super::{AxisSpec, Chart, Markers, Pen, Polyline, Swatch};
use crate::error::{Error, ErrorKind, Result};
use crate::exact::{Real, show_decimal, show_rational};
use crate::expr::Expr;
use crate::report::{Datum, Sheet};
use crate::scheme::Status;
use crate::source::{Grid, Point, Values};
use crate::study::{Case, Study};

const MOST_FAMILIES: usize = 14;
const MOST_CURVES: usize = 24;

#[derive(Clone)]
pub enum Quantity {
    /// The sum rate of a scheme or converse.
    Rate(String),
    Value(Expr),
}

#[derive(Clone)]
pub struct Curve {
    pub quantity: Quantity,
    pub label: String,
    /// Why this is no achievable rate, such as that it is the paper's formula. It is then drawn faint.
    pub caveat: Option<String>,
}

#[derive(Clone)]
pub struct Plot {
    pub study: Study,
    pub grid: Grid,
    /// The parameter along the x axis. By default, the range, or else the longest list.
    pub along: Option<String>,
    /// Values of further parameters that go together. Each is combined with the lists of the sweep.
    pub families: Vec<Point>,
    pub curves: Vec<Curve>,
    /// With the title, the labels and the kinds of the axes.
    pub chart: Chart,
}

struct Family {
    point: Point,
    samples: Vec<Sample>,
}

impl Curve {
    fn read(&self, case: &Case) -> Result<Reading> {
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
        let drawable = |value: &Real| {
            let float = value.to_f64();
            ((1e-300..1e300).contains(&float.abs()) || value.sign().is_none_or(|sign| sign.is_eq())).then_some(float)
        };
        Ok(Reading { float: value.as_ref().and_then(drawable).unwrap_or(f64::NAN), value, status })
    }

    fn name(&self) -> &str {
        match &self.quantity {
            Quantity::Rate(id) => id,
            Quantity::Value(expr) => expr.text(),
        }
    }
}

fn is_sound(status: Option<Status>) -> bool {
    matches!(status, None | Some(Status::Achievable | Status::Valid))
}

impl Plot {
    fn along(&self) -> Result<&Values> {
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

    fn family_points(&self) -> Result<Vec<Point>> {
        let along = self.along()?;
        let tied = if self.families.is_empty() { vec![Point::new()] } else { self.families.clone() };
        let points = tied
            .into_iter()
            .cartesian_product(self.grid.without(&along.name).points())
            .map(|(tied, listed)| [tied, listed].concat())
            .collect_vec();
        if points.len() > MOST_FAMILIES || self.curves.len() > MOST_CURVES {
            return Err(Error::too_large(format!(
                "a plot may have {MOST_CURVES} curves in each of {MOST_FAMILIES} families"
            ))
            .help(format!("use shorter lists, or {}", crate::option::option("only"))));
        } else if let Some(name) =
            points.iter().flat_map(|point| point.iter().map(|(name, _)| name).chain([&along.name]).duplicates()).next()
        {
            return Err(Error::input(format!("{name} is set both in `parameters` and in `families`")));
        } else if self.chart.x.is_log && geometric(&along.points).len() < 2 {
            return Err(Error::input(format!("a logarithmic axis needs positive values of {}", along.name)));
        }
        Ok(points)
    }

    /// Finds what is wrong with the plot's layout before any work is done.
    pub fn check(&self) -> Result<()> {
        self.family_points().map(drop)
    }

    /// The picture, and its data.
    pub fn compute(self) -> Result<(Chart, Sheet)> {
        let (along, points) = (self.along()?.clone(), self.family_points()?);
        let grid = if self.chart.x.is_log && along.is_interval {
            geometric(&along.points)
        } else {
            along.points.iter().cloned().sorted().dedup().collect()
        };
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
            // From the middle on, so that the counts for the full support serve the ends.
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
        let range = |axis: &AxisSpec, values: &mut dyn Iterator<Item = f64>| {
            values.filter(|&value| axis.transform(value).is_some()).minmax().into_option().map(Into::into)
        };
        let label = if self.chart.x.label.is_empty() { along.name.clone() } else { self.chart.x.label.clone() };
        let x = AxisSpec {
            range: range(&self.chart.x, &mut grid.iter().map(float)),
            is_tight: along.is_interval,
            label,
            ..self.chart.x
        };
        let mut values = families
            .iter()
            .flat_map(|family| &family.samples)
            .flat_map(|sample| &sample.readings)
            .map(|reading| reading.float);
        let y = AxisSpec { range: range(&self.chart.y, &mut values), ..self.chart.y.clone() };
        if y.range.is_none() {
            return Err(Error::input("there is no value to draw")
                .help("every point is skipped, undefined, or not positive on a logarithmic axis"));
        }
        for Family { point, samples } in families.iter_mut().filter(|_| along.is_interval) {
            Screen(&x, &y).refine(samples, |x| read(point, x))?;
            steps.advance()?;
        }
        let mut chart = Chart { title: self.chart.title.clone(), x, y, ..Chart::default() };
        let mut readings = families.iter().flat_map(|family| &family.samples).flat_map(|sample| &sample.readings);
        chart.has_extremes = readings.any(|reading| reading.value.is_some() && reading.float.is_nan());
        self.draw(&mut chart, &families, along.is_interval);
        Ok((chart, self.data(&families, &along.name)))
    }

    /// One family gives each curve its own colour, dash and marker. Several share the dashes, and differ in the rest.
    fn draw(&self, chart: &mut Chart, families: &[Family], is_interval: bool) {
        let is_alone = families.len() == 1;
        let lines = (families.len() * self.curves.len()) as f64;
        let mut dashes = [0..usize::MAX, 0..usize::MAX];
        for (index, curve) in self.curves.iter().enumerate() {
            let statuses = families
                .iter()
                .flat_map(|family| &family.samples)
                .map(|sample| &sample.readings[index])
                .filter(|reading| reading.value.is_some());
            let usual = statuses
                .map(|reading| reading.status)
                .counts()
                .into_iter()
                .max_by_key(|(status, count)| (*count, status.map(|status| status as u8)));
            let usual = usual.map_or(Some(Status::Skipped), |(status, _)| status);
            let is_faint = curve.caveat.is_some() || !is_sound(usual);
            let own = Pen {
                colour: is_alone.then_some(index),
                dash: dashes[usize::from(is_faint)].next().unwrap_or(0),
                marker: is_alone.then_some(index),
                is_faint,
            };
            let remark = curve.caveat.clone().or(usual
                .filter(|status| *status != Status::Achievable)
                .map(|status| if status == Status::Valid { "converse".to_owned() } else { status.to_string() }));
            let label = remark.map_or_else(|| curve.label.clone(), |remark| format!("{} ({remark})", curve.label));
            chart.legend.push((label, Swatch::Line(own)));
            for (number, family) in families.iter().enumerate() {
                let shift = (0.5 + (index * families.len() + number) as f64) / lines;
                let screen = Screen(&chart.x, &chart.y);
                let position = |sample: &Sample| {
                    let at = [float(&sample.x), sample.readings[index].float];
                    chart.x.transform(at[0]).and(chart.y.transform(at[1])).map(|_| at)
                };
                let are_joined = |from: &Sample, to: &Sample| {
                    position(from).and(position(to)).is_some()
                        && from.readings[index].status == to.readings[index].status
                        && !screen.jumps(from, to, index)
                };
                let pieces = family.samples.chunk_by(are_joined).map(|piece| {
                    let is_faint = curve.caveat.is_some() || !is_sound(piece[0].readings[index].status);
                    let pen = Pen {
                        colour: own.colour.or(Some(number)),
                        marker: own.marker.or(Some(number)),
                        is_faint,
                        ..own
                    };
                    Polyline {
                        points: piece.iter().filter_map(position).collect(),
                        pen,
                        markers: if is_interval {
                            Markers::Spread(shift)
                        } else {
                            Markers::AtEachPoint(1.5 - 0.9 * shift)
                        },
                    }
                });
                let pieces = pieces.filter(|line| !line.points.is_empty()).collect_vec();
                chart.lines.extend(pieces);
            }
        }
        chart.first_family = (!is_alone).then_some(chart.legend.len());
        for (number, family) in families.iter().enumerate().filter(|_| !is_alone) {
            let differs =
                |setting: &&(String, BigRational)| families.iter().any(|other| !other.point.contains(setting));
            let label = family
                .point
                .iter()
                .filter(differs)
                .map(|(name, value)| format!("{name} = {}", show_rational(value)))
                .join(", ");
            chart.legend.push((
                label,
                Swatch::Line(Pen { colour: Some(number), dash: 0, marker: Some(number), is_faint: false }),
            ));
        }
    }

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
        let cells = |reading: &Reading| {
            std::iter::once(
                reading.value.as_ref().and_then(|value| value.decimal(12)).map_or(Datum::Empty, Datum::Number),
            )
            .chain(reading.status.map(Datum::text))
        };
        for Family { point, samples } in families {
            let place = names.iter().map(|name| {
                point.iter().find(|(known, _)| known == name).map_or(Datum::Empty, |(_, value)| number(value))
            });
            sheet.rows.extend(samples.iter().map(|sample| {
                place.clone().chain([number(&sample.x)]).chain(sample.readings.iter().flat_map(cells)).collect()
            }));
        }
        sheet.with_unit(self.study.get_unit().name())
    }
}
