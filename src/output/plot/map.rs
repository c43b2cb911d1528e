//! Maps over two parameters. Each point has a rectangle, a tile, whose colour shows its best scheme or a value.

use std::collections::BTreeMap;

use itertools::Itertools;
use num_rational::BigRational;
use rayon::prelude::*;

use super::axis::Axis;
use super::best_schemes::{self, BestSchemes};
use super::curves::{Curve, Quantity};
use super::pen::{Colour, HEAT_LEVELS, WHITE};
use super::sampling::{CurveValue, along_axis, float};
use super::{AxisSpec, Caption, Chart, Position, Swatch};
use crate::base::error::{Error, Result};
use crate::exact::{show_decimal, show_rational};
use crate::output::report::{Datum, Sheet};
use crate::study::Sweep;
use crate::study::Values;
use crate::study::answer::{AtPoint, RateTable, Rows, Swept, Value};

/// A map that is yet to be computed.
#[derive(Clone)]
pub struct MapPlan {
    sweep: Sweep,
    /// The parameter along the x axis. By default, a range, or else the longer list.
    along: Option<String>,
    /// The schemes to compare, or the one expression of a heat map.
    curves: Vec<Curve>,
    /// The rates over the sweep, if the caller has them already. `values` is the same for a heat map.
    pub rates: Option<Swept<RateTable>>,
    pub values: Option<Swept<Vec<Value>>>,
}

/// The parameters along the x axis and the y axis, with the values that get a tile.
struct MapGrid([Values; 2]);

impl MapGrid {
    /// The column and the row of a point, if it is on the map.
    fn tile_of<T>(&self, point: &AtPoint<T>) -> Option<[usize; 2]> {
        let index =
            |axis: &Values| axis.points.binary_search(&point.point.iter().find(|(name, _)| *name == axis.name)?.1).ok();
        Some([index(&self.0[0])?, index(&self.0[1])?])
    }

    /// Sets up the axis of a parameter, and returns the edges of its tiles. Those of a range lie midway between its
    /// points, and those of a list are evenly spaced.
    fn edges(values: &Values, axis: &mut AxisSpec) -> Vec<f64> {
        let edges = if values.is_interval {
            let points = values.points.iter().map(float).collect_vec();
            let middle = |(x, y): (&f64, &f64)| if axis.is_log { x.sqrt() * y.sqrt() } else { x / 2.0 + y / 2.0 };
            let inner = points.iter().tuple_windows().map(middle);
            points.first().copied().into_iter().chain(inner).chain(points.last().copied()).collect_vec()
        } else {
            axis.categories = values.points.iter().map(shortest).collect();
            (axis.is_log, axis.limits) = (false, [None, None]);
            (0..=values.points.len()).map(|index| index as f64 - 0.5).collect()
        };
        (axis.range, axis.is_tight) = (Some([edges[0], edges[edges.len() - 1]]), true);
        axis.label.get_or_insert_with(|| Caption::of_parameter(&values.name));
        edges
    }

    /// Adds the coloured tiles to the chart. Neighbours in a row that have the same colour become one rectangle.
    fn paint(&self, chart: &mut Chart, tiles: impl Iterator<Item = ([usize; 2], Colour)>) {
        let [x_edges, y_edges] = [Self::edges(&self.0[0], &mut chart.x), Self::edges(&self.0[1], &mut chart.y)];
        let tiles = tiles.sorted_by_key(|([column, row], _)| (*row, *column)).dedup().collect_vec();
        let mut patches = BTreeMap::<Colour, Vec<[Position; 2]>>::new();
        for run in tiles.chunk_by(|([x0, y0], left), ([x1, y1], right)| left == right && y0 == y1 && x0 + 1 == *x1) {
            let ([column, row], colour) = run[0];
            patches
                .entry(colour)
                .or_default()
                .push([[x_edges[column], y_edges[row]], [x_edges[column + run.len()], y_edges[row + 1]]]);
        }
        chart.patches = patches.into_iter().collect();
        let (columns, rows) = (x_edges.len() - 1, y_edges.len() - 1);
        if tiles.len() < columns * rows {
            chart.legend.push((Caption::plain("no value"), Swatch { pen: None, fill: Some(WHITE) }));
        } else if chart.colour_bar.is_some() {
            // A viewer may leave hairlines between tiles, which show less against a colour than against white.
            let whole = [[x_edges[0], y_edges[0]], [x_edges[columns], y_edges[rows]]];
            let by_lightness = tiles.iter().map(|(_, colour)| *colour).sorted_by_key(|Colour([_, green, _])| *green);
            chart.patches.insert(0, (by_lightness.as_slice()[tiles.len() / 2], vec![whole]));
        }
    }

    /// A sheet with a row for each tile: its two parameters, and then the given columns.
    fn sheet(&self, columns: &[&str], rows: impl Iterator<Item = ([usize; 2], Vec<Datum>)>) -> Sheet {
        let mut sheet = Sheet::new(self.0.iter().map(|values| values.name.as_str()).chain(columns.iter().copied()));
        for (tile, rest) in rows {
            let place = [0, 1].map(|axis| Datum::Number(show_decimal(&self.0[axis].points[tile[axis]], 20)));
            sheet.rows.push(place.into_iter().chain(rest).collect());
        }
        sheet
    }
}

/// A value as a fraction, or as a decimal if that is exact and no longer.
fn shortest(value: &BigRational) -> String {
    let (fraction, decimal) = (show_rational(value), show_decimal(value, 20));
    let is_better =
        decimal.len() <= fraction.len() && crate::exact::parse_number(&decimal).is_ok_and(|read| read == *value);
    if is_better { decimal } else { fraction }.replace('-', "−")
}

/// The results, or the first error if some point is missing.
fn complete<T>(swept: Swept<T>) -> Result<Swept<T>> {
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

    /// Chooses which parameter goes along which axis, and the values to draw.
    fn tiles(&self, chart: &Chart) -> Result<MapGrid> {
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
        Ok(MapGrid([on(x, &chart.x, 0)?, on(y, &chart.y, 1)?]))
    }

    pub fn check(&self, chart: &Chart) -> Result<()> {
        self.tiles(chart).map(drop)
    }

    /// Computes the map and adds it to the chart. Returns its values as a sheet.
    pub fn compute(self, chart: &mut Chart) -> Result<Sheet> {
        let (tiles, mut sweep) = (self.tiles(chart)?, self.sweep.clone());
        let mut is_resampled = false;
        for values in &mut sweep.grid.values {
            if let Some(drawn) = tiles.0.iter().find(|drawn| drawn.name == values.name) {
                is_resampled |= values.is_interval && drawn.points != values.points;
                values.clone_from(drawn);
            }
        }
        let (ids, unit) = (self.curves.iter().map(Curve::name).collect_vec(), sweep.study.get_unit().name());
        if let Quantity::Rate(_) = self.curves[0].quantity {
            let known = if is_resampled { None } else { self.rates };
            let tables = complete(known.map_or_else(|| sweep.rates(&Rows::only(&ids)), Ok)?)?;
            return Ok(scheme_map(chart, &tiles, &tables, &self.curves).with_unit(unit));
        }
        let known = if is_resampled { None } else { self.values };
        let values = complete(known.map_or_else(|| sweep.eval(&ids), Ok)?)?;
        let (curve, mut label) = (&self.curves[0], self.curves[0].caption());
        if curve.label.is_none() && curve.is_in_the_unit() {
            label = label.then(&format!(" ({})", sweep.study.get_unit().in_words()));
        }
        Ok(heat_map(chart, &tiles, &values, ids[0], label)?.with_unit(if curve.is_in_the_unit() { unit } else { "" }))
    }
}

/// Colours each tile by its best scheme.
fn scheme_map(chart: &mut Chart, tiles: &MapGrid, tables: &Swept<RateTable>, schemes: &[Curve]) -> Sheet {
    let outcomes = tables.points.par_iter().filter_map(|point| {
        let (best, sum) = BestSchemes::of(&point.results.rows);
        Some((tiles.tile_of(point)?, best, digits(sum)))
    });
    let outcomes: Vec<_> = outcomes.collect();
    let colours = best_schemes::assign_colours(chart, outcomes.iter().map(|(_, best, _)| best), schemes);
    tiles.paint(chart, outcomes.iter().map(|(tile, best, _)| (*tile, colours[best])));
    let row = |(tile, best, sum): &(_, BestSchemes, Datum)| {
        let [best, rivals, skipped] =
            [&best.minimizers, &best.rivals, &best.skipped].map(|ids| Datum::text(ids.join(" ")));
        (*tile, vec![best, sum.clone(), rivals, skipped])
    };
    tiles.sheet(&["best", "value", "too-close-to-tell", "skipped-but-may-be-better"], outcomes.iter().map(row))
}

/// Colours each tile by the value of an expression, and adds the colour bar.
fn heat_map(
    chart: &mut Chart,
    tiles: &MapGrid,
    values: &Swept<Vec<Value>>,
    name: &str,
    label: Caption,
) -> Result<Sheet> {
    let values = values.points.par_iter().filter_map(|point| {
        let value = CurveValue::new(point.results.first()?.value.clone().ok(), None);
        Some((tiles.tile_of(point)?, digits(value.value.as_ref()), value))
    });
    let values: Vec<_> = values.collect();
    let drawn = || values.iter().map(|(tile, _, value)| (*tile, value.float)).filter(|(_, value)| !value.is_nan());
    let Some(range) = drawn().map(|(_, value)| value).minmax().into_option() else {
        return Err(Error::input("there is no value to draw").help("every point is undefined"));
    };
    let bar = AxisSpec { label: Some(label), range: Some(range.into()), is_tight: true, ..AxisSpec::default() };
    let scale = Axis::new(&bar, 2);
    let level = |value: f64| ((scale.fraction(value) * HEAT_LEVELS as f64) as usize).min(HEAT_LEVELS - 1);
    chart.colour_bar = Some(bar);
    tiles.paint(chart, drawn().map(|(tile, value)| (tile, Colour::of_level(level(value)))));
    chart.has_values_out_of_range = values.iter().any(|(.., value)| value.is_out_of_range());
    Ok(tiles.sheet(&[name], values.iter().map(|(tile, digits, _)| (*tile, vec![digits.clone()]))))
}
