//! Makes the tracks of a series.

use std::collections::BTreeSet;

use super::correlation::Comovement;
use super::track::{Source, Track};
use crate::channels::{Kind, Scale};
use crate::cost::Shape;
use crate::describe::changes::Explainer;
use crate::numeric::logarithm::ln;
use crate::numeric::median::Spread;
use crate::numeric::reduce::{greater, lesser};
use crate::numeric::simd::{Path, map_in_place, mapped};
use crate::numeric::subset::Subset;
use crate::prepare::spikes::{SPIKE, despike};
use crate::prepare::{Differences, LARGEST, common_slope, subtract_line};
use crate::search::Found;
use crate::segment::sums::segments;
use crate::{Context, Result, memory};

/// The readings in a cell. The logarithm of their mean size has half the variance a reading that the
/// logarithm of one size has, and a longer cell gains little more.
pub const CELL: usize = 4;
/// This share of a typical size is added before a logarithm is taken, so that a column that stands still
/// has one. It lowers the logarithm of a doubling by about 1%.
pub const STILL: f64 = 0.01;

fn of_sizes(
    simd: Path,
    column: usize,
    readings: &Subset,
    values: &[f64],
    spread: Spread,
) -> Option<Track> {
    let total = move |cell: [f64; CELL]| {
        let [a, b, c, d] = cell.map(|x| (x - spread.centre).abs() / CELL as f64);
        (a + b) + (c + d)
    };
    let mut sizes = mapped(simd, values.as_chunks().0, total);
    map_in_place(simd, &mut sizes, move |size| ln(lesser(LARGEST, size / spread.scale) + STILL));
    let firsts = readings.every(0, CELL, sizes.len());
    (spread.scale > 0.0).then(|| Track::new(Source::Size(column), firsts, &sizes))?
}

impl Explainer<'_> {
    /// The readings or their logarithms, without spikes, seasons and the line that runs through its
    /// steps. Only a column whose level was found to move has one.
    fn level_track(self, column: usize) -> Option<Track> {
        let level = &self.prepared.adjustment(column)?.level;
        if level.steps.is_empty() && !level.is_dynamic() && !level.trend {
            return None;
        }
        let readings = &self.prepared.columns[column].readings;
        let mut values = readings.gather(self.prepared.levels(column)).into_owned();
        if level.differences == Some(Differences::Logarithmic) {
            map_in_place(self.simd, &mut values, |x| ln(greater(f64::MIN_POSITIVE, x)));
        }
        let spread = Spread::roughly(self.simd, values.len(), |k| values[k]);
        let scaled = spread.scaled(self.simd, &values);
        let mut clean = despike(self.simd, &scaled, SPIKE);
        for season in self.prepared.seasons.iter().filter(|_| level.seasonal) {
            season.subtract_means(readings, &mut clean);
        }
        if !level.steps.is_empty() && (level.trend || level.differences.is_some()) {
            let steps = level.steps.iter().map(|step| readings.before(step.placement.position));
            let mut parts: Vec<_> = segments(&Vec::from_iter(steps), clean.len()).collect();
            parts.retain(|part| part.len() > 1);
            let slope = common_slope(self.simd, &clean, &parts).0;
            subtract_line(&mut clean, slope);
        }
        let mut track = Track::new(Source::Level(column), readings.clone(), &clean)?;
        track.wanders = level.differences.is_some();
        Some(track)
    }

    /// Those of its variability. What the other columns leave of it has one only if it is among the
    /// `leaders`, the channels in which changes were found. A curve's slope always has one.
    fn size_tracks(self, column: usize, leaders: &[Kind]) -> Vec<Track> {
        let own = &self.prepared.columns[column];
        let values = self.prepared.values().column(column);
        let mut tracks = vec![of_sizes(
            self.simd,
            column,
            &own.readings,
            &own.readings.gather(values),
            own.spread,
        )];
        if let Some(activity) = &own.activity {
            let flags: Vec<f64> = activity.active.iter().map(|&active| f64::from(active)).collect();
            tracks.push(Track::new(Source::Size(column), activity.rows.clone(), &flags));
        }
        let given = self.channels.givens.iter().find(|given| given.column == column);
        if let Some(given) =
            given.filter(|_| self.channels.curves || leaders.contains(&Kind::Given(column)))
        {
            let residuals = given.residuals(self.simd, self.prepared, 0..values.len());
            let readings = Subset::all(values.len()).filter(|row| residuals[row].is_finite());
            let residuals = readings.gather(&residuals);
            let spread = Spread::of(self.simd, &residuals);
            tracks.push(of_sizes(self.simd, column, &readings, &residuals, spread));
        }
        let scales = &self.channels.scales;
        let first = scales.partition_point(|scale| scale.column < column);
        // Neighbouring time scales overlap, and every other one tells as much.
        let own = scales[first..].iter().take_while(|scale| scale.column == column).step_by(2);
        tracks.extend(own.map(|Scale { rows, sizes, .. }| {
            let track = |variance| {
                Track::of_sums(
                    Source::Swings(column),
                    rows.clone(),
                    sizes.partial().to_vec(),
                    variance,
                )
            };
            sizes.variance(0..rows.len()).map(track)
        }));
        tracks.into_iter().flatten().collect()
    }
}

/// The tracks of each column in turn, and then those of correlation, each with its background between
/// the candidates at these `positions`. With no candidates, only slopes in level are left to find.
pub fn tracks(
    context: Context,
    explainer: Explainer,
    found: &[Found],
    positions: &[usize],
    comovement: Option<&Comovement>,
) -> Result<Vec<Track>> {
    let Explainer { simd, prepared, .. } = explainer;
    let Shape { rows, columns } = prepared.values().shape();
    let adjusted = prepared.adjustments.len();
    let busy = if positions.is_empty() { adjusted } else { columns };
    memory::room_for_vectors(rows, busy / 2 + 2 * adjusted + 4 * context.at_once(busy))?;
    let context = context.sized(10 * rows * busy);
    if positions.is_empty() {
        let levels = context.map(columns, |column| Ok(explainer.level_track(column)))?;
        return Ok(levels.into_iter().flatten().collect());
    }
    let leaders: Vec<Kind> = found.iter().map(|own| own.kind).collect();
    let measured = |mut track: Track| {
        track.measure_background(simd, positions);
        track
    };
    let of_column = |column: usize| {
        let sizes = explainer.size_tracks(column, &leaders);
        Ok(explainer.level_track(column).into_iter().chain(sizes).map(measured).collect::<Vec<_>>())
    };
    let mut tracks: Vec<Track> = context.map(columns, of_column)?.into_iter().flatten().collect();
    let pair = |&kind: &Kind| if let Kind::Pair(a, b) = kind { Some([a, b]) } else { None };
    let pairs: BTreeSet<[usize; 2]> = leaders.iter().filter_map(pair).collect();
    let of_pairs = pairs.iter().filter_map(|pair| Comovement::new(simd, prepared, pair)?.track());
    tracks.extend(comovement.and_then(Comovement::track).into_iter().chain(of_pairs).map(measured));
    Ok(tracks)
}
