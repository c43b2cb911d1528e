//! Maps over two parameters: a cell for each point, coloured by its best scheme or by a value.

use std::collections::BTreeMap;

use itertools::Itertools;
use num_rational::BigRational;
use rayon::prelude::*;

use super::axis::Axis;
use super::curves::{Curve, Quantity};
use super::pen::{Colour, LEVELS, WHITE};
use super::sampling::{Reading, along_axis, float};
use super::winners::{self, Winners};
use super::{AxisSpec, Caption, Chart, Position, Swatch};
use crate::base::error::{Error, Result};
use crate::exact::{show_decimal, show_rational};
use crate::output::report::{Datum, Sheet};
use crate::study::Sweep;
use crate::study::Values;
use crate::study::answer::{AtPoint, RateTable, Rows, Swept, Value};

#[derive(Clone)]
pub struct MapPlan {
    sweep: Sweep,
    /// The parameter along the x axis. By default, a range, or else the longer list.
    along: Option<String>,
    /// Schemes, or one expression.
    curves: Vec<Curve>,
    /// Answers over the sweep that need not be computed again.
    pub rates: Option<Swept<RateTable>>,
    pub values: Option<Swept<Vec<Value>>>,
}

/// The two parameters, and the cells that their values have.
struct Tiling([Values; 2]);

impl Tiling {
    /// The column and the row of a point, if it is on the map.
    fn of<T>(&self, point: &AtPoint<T>) -> Option<[usize; 2]> {
        let index =
            |axis: &Values| axis.points.binary_search(&point.point.iter().find(|(name, _)| *name == axis.name)?.1).ok();
        Some([index(&self.0[0])?, index(&self.0[1])?])
    }

    /// Sets an axis, and gives the borders of its cells. Those of a list are equally wide.
    fn borders(values: &Values, axis: &mut AxisSpec) -> Vec<f64> {
        let borders = if values.is_interval {
            let points = values.points.iter().map(float).collect_vec();
            let middle = |(x, y): (&f64, &f64)| if axis.is_log { x.sqrt() * y.sqrt() } else { x / 2.0 + y / 2.0 };
            let inner = points.iter().tuple_windows().map(middle);
            points.first().copied().into_iter().chain(inner).chain(points.last().copied()).collect_vec()
        } else {
            axis.categories = values.points.iter().map(shortest).collect();
            (axis.is_log, axis.limits) = (false, [None, None]);
            (0..=values.points.len()).map(|index| index as f64 - 0.5).collect()
        };
        (axis.range, axis.is_tight) = (Some([borders[0], borders[borders.len() - 1]]), true);
        axis.label.get_or_insert_with(|| Caption::of_parameter(&values.name));
        borders
    }

    /// Fills the chart. Neighbours in a row that have one colour become one rectangle.
    fn paint(&self, chart: &mut Chart, cells: impl Iterator<Item = ([usize; 2], Colour)>) {
        let [across, up] = [Self::borders(&self.0[0], &mut chart.x), Self::borders(&self.0[1], &mut chart.y)];
        let cells = cells.sorted_by_key(|([column, row], _)| (*row, *column)).dedup().collect_vec();
        let mut patches = BTreeMap::<Colour, Vec<[Position; 2]>>::new();
        for run in cells.chunk_by(|([x0, y0], left), ([x1, y1], right)| left == right && y0 == y1 && x0 + 1 == *x1) {
            let ([column, row], colour) = run[0];
            patches
                .entry(colour)
                .or_default()
                .push([[across[column], up[row]], [across[column + run.len()], up[row + 1]]]);
        }
        chart.patches = patches.into_iter().collect();
        let (columns, rows) = (across.len() - 1, up.len() - 1);
        if cells.len() < columns * rows {
            chart.legend.push((Caption::plain("no value"), Swatch { pen: None, fill: Some(WHITE) }));
        } else if chart.colour_bar.is_some() {
            // A viewer may leave hairlines between cells, which show less against a colour than against white.
            let whole = [[across[0], up[0]], [across[columns], up[rows]]];
            let by_lightness = cells.iter().map(|(_, colour)| *colour).sorted_by_key(|Colour([_, green, _])| *green);
            chart.patches.insert(0, (by_lightness.as_slice()[cells.len() / 2], vec![whole]));
        }
    }

    /// A sheet with a row for each cell: its two parameters, and then what is known there.
    fn sheet(&self, columns: &[&str], rows: impl Iterator<Item = ([usize; 2], Vec<Datum>)>) -> Sheet {
        let mut sheet = Sheet::new(self.0.iter().map(|values| values.name.as_str()).chain(columns.iter().copied()));
        for (cell, rest) in rows {
            let place = [0, 1].map(|axis| Datum::Number(show_decimal(&self.0[axis].points[cell[axis]], 20)));
            sheet.rows.push(place.into_iter().chain(rest).collect());
        }
        sheet
    }
}

/// As a fraction, or as a decimal if that is exact and no longer.
fn shortest(value: &BigRational) -> String {
    let (fraction, decimal) = (show_rational(value), show_decimal(value, 20));
    let is_better =
        decimal.len() <= fraction.len() && crate::exact::parse_number(&decimal).is_ok_and(|read| read == *value);
    if is_better { decimal } else { fraction }.replace('-', "−")
}

fn whole<T>(swept: Swept<T>) -> Result<Swept<T>> {
    swept.unfinished.first().cloned().map_or(Ok(swept), Err)
}

fn digits(value: Option<&crate::exact::Real>) -> Datum {
    value.and_then(|value| value.decimal(12)).map_or(Datum::Empty, Datum::Number)
}

impl MapPlan {
    pub fn new(sweep: Sweep, along: Option<String>, mut curves: Vec<Curve>) -> Result<Self> {
        let is_value = |curve: &Curve| matches!(curve.quantity, Quantity::Value(_));
        curves.retain(|curve| is_value(curve) || sweep.study.row(curve.name()).is_ok_and(|row| row.scheme().is_some()));
        if curves.is_empty() {
            return Err(Error::input("a map compares schemes, and there are only converses")
                .help("add a scheme, or map the expression rate(ID)"));
        } else if curves.len() > 1 && curves.iter().any(is_value) {
            return Err(Error::input("a heat map shows one expression").help("draw one map for each"));
        }
        Ok(Self { sweep, along, curves, rates: None, values: None })
    }

    fn cells(&self, chart: &Chart) -> Result<Tiling> {
        let Some((first, second)) = self.sweep.grid.varying().collect_tuple() else {
            return Err(Error::input("a map needs exactly two parameters with a range or a list")
                .help("give them as in m=2..20 p=0..1"));
        };
        let extent = |values: &Values| (values.is_interval, values.points.len());
        let is_swapped = match &self.along {
            Some(name) if ![&first.name, &second.name].contains(&name) => {
                return Err(Error::unknown("parameter of the map", name, [&first.name, &second.name]));
            }
            Some(name) => *name == second.name,
            None => extent(second) > extent(first),
        };
        let (x, y) = if is_swapped { (second, first) } else { (first, second) };
        let on = |values: &Values, axis: &AxisSpec, index: usize| {
            let mut points = along_axis(values, axis, &chart.look.limits[index])?;
            points.retain(|point| values.is_interval || axis.is_within_limits(float(point)));
            if points.iter().any(|point| float(point).abs() >= 1e300) {
                return Err(Error::input(format!("{} is too large to draw", values.name)));
            }
            Ok(Values { points, ..values.clone() })
        };
        Ok(Tiling([on(x, &chart.x, 0)?, on(y, &chart.y, 1)?]))
    }

    pub fn check(&self, chart: &Chart) -> Result<()> {
        self.cells(chart).map(drop)
    }

    /// Draws the map into a chart that has its texts and the kinds of its axes, and gives its data.
    pub fn compute(self, chart: &mut Chart) -> Result<Sheet> {
        let (cells, mut sweep) = (self.cells(chart)?, self.sweep.clone());
        let mut is_resampled = false;
        for values in &mut sweep.grid.values {
            if let Some(own) = cells.0.iter().find(|own| own.name == values.name) {
                is_resampled |= values.is_interval && own.points != values.points;
                values.clone_from(own);
            }
        }
        let (ids, unit) = (self.curves.iter().map(Curve::name).collect_vec(), sweep.study.get_unit().name());
        if let Quantity::Rate(_) = self.curves[0].quantity {
            let known = self.rates.filter(|_| !is_resampled);
            let tables = whole(known.map_or_else(|| sweep.rates(&Rows::only(&ids)), Ok)?)?;
            return Ok(best_schemes(chart, &cells, &tables, &self.curves).with_unit(unit));
        }
        let known = self.values.filter(|_| !is_resampled);
        let values = whole(known.map_or_else(|| sweep.eval(&ids), Ok)?)?;
        let (curve, mut label) = (&self.curves[0], self.curves[0].caption());
        if curve.label.is_none() && curve.is_in_the_unit() {
            label = label.then(&format!(" ({})", sweep.study.get_unit().in_words()));
        }
        Ok(heat(chart, &cells, &values, ids[0], label)?.with_unit(if curve.is_in_the_unit() { unit } else { "" }))
    }
}

fn best_schemes(chart: &mut Chart, cells: &Tiling, tables: &Swept<RateTable>, schemes: &[Curve]) -> Sheet {
    let judged = tables.points.par_iter().filter_map(|point| {
        let (winners, sum) = Winners::of(&point.results.rows);
        Some((cells.of(point)?, winners, digits(sum)))
    });
    let judged: Vec<_> = judged.collect();
    let colours = winners::colour(chart, judged.iter().map(|(_, winners, _)| winners), schemes);
    cells.paint(chart, judged.iter().map(|(cell, winners, _)| (*cell, colours[winners])));
    let row = |(cell, winners, sum): &(_, Winners, Datum)| {
        let [best, rivals, skipped] =
            [&winners.best, &winners.rivals, &winners.skipped].map(|ids| Datum::text(ids.join(" ")));
        (*cell, vec![best, sum.clone(), rivals, skipped])
    };
    cells.sheet(&["best", "value", "too-close-to-tell", "skipped-but-may-be-better"], judged.iter().map(row))
}

fn heat(chart: &mut Chart, cells: &Tiling, values: &Swept<Vec<Value>>, name: &str, label: Caption) -> Result<Sheet> {
    let readings = values.points.par_iter().filter_map(|point| {
        let reading = Reading::new(point.results.first()?.value.clone().ok(), None);
        Some((cells.of(point)?, digits(reading.value.as_ref()), reading))
    });
    let readings: Vec<_> = readings.collect();
    let drawn =
        || readings.iter().map(|(cell, _, reading)| (*cell, reading.float)).filter(|(_, value)| !value.is_nan());
    let Some(range) = drawn().map(|(_, value)| value).minmax().into_option() else {
        return Err(Error::input("there is no value to draw").help("every point is undefined"));
    };
    let bar = AxisSpec { label: Some(label), range: Some(range.into()), is_tight: true, ..AxisSpec::default() };
    let scale = Axis::new(&bar, 2);
    let level = |value: f64| ((scale.share(value) * LEVELS as f64) as usize).min(LEVELS - 1);
    chart.colour_bar = Some(bar);
    cells.paint(chart, drawn().map(|(cell, value)| (cell, Colour::of_level(level(value)))));
    chart.has_extremes = readings.iter().any(|(.., reading)| reading.is_extreme());
    Ok(cells.sheet(&[name], readings.iter().map(|(cell, digits, _)| (*cell, vec![digits.clone()]))))
}
