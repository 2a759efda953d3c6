//! Tells sudden changes from gradual ones, and joins the stairs of a ramp.

use std::ops::Range;

use super::evidence::{NEAREST, Scene, cells};
use super::importance::batch;
use super::{Knot, edges};
use crate::channels::{Channel, Family, Kind, Window};
use crate::noise::Noise;
use crate::numeric::simd::Path;
use crate::segment::Placement;
use crate::segment::calibration::THREE_SIGMA;
use crate::segment::ramp::{Ramp, deviations, squares};
use crate::{Context, Result, tune};

/// A ramp is fitted to the means of this many blocks at most.
const BLOCKS: usize = 128;
/// The most stairs that are tried as one ramp.
const STAIRS: usize = 16;

/// The means of equal blocks of a channel, within some rows.
pub struct Blocks {
    /// The row at which each begins, and the end.
    rows: Vec<usize>,
    /// The cells at their middles.
    times: Vec<f64>,
    means: Vec<f64>,
    cells: f64,
}

impl Blocks {
    pub fn new(channel: &Channel, rows: Range<usize>, most: usize) -> Self {
        let [start, stop] = [rows.start, rows.end].map(|row| channel.before(row));
        let count = (stop - start).min(most);
        let edge = |block: usize| start + block * (stop - start) / count.max(1);
        Self {
            rows: (0..count).map(|k| channel.rows.get(edge(k)).max(rows.start)).chain([rows.end]).collect(),
            times: (0..count).map(|k| 0.5 * (edge(k) + edge(k + 1)) as f64).collect(),
            means: (0..count).map(|k| channel.mean(edge(k)..edge(k + 1))).collect(),
            cells: (stop - start) as f64 / count as f64,
        }
    }

    /// The sum of squares that a ramp over these rows explains, beyond a line if it is `sloped`,
    /// with the sign of its rise. A ramp over no rows is a step.
    pub fn gain(&self, ramp: &Range<usize>, sloped: bool) -> f64 {
        let height = |ends: &[usize]| {
            let middle = 0.5 * (ends[0] + ends[1]) as f64;
            ((middle - ramp.start as f64) / (ramp.len() as f64).max(0.5)).clamp(0.0, 1.0)
        };
        let heights: Vec<f64> = self.rows.windows(2).map(height).collect();
        let heights = deviations(&self.times, &heights, sloped);
        let product: f64 = heights.iter().zip(&self.means).map(|(x, y)| x * y).sum();
        self.cells * product * product.abs() / squares(&heights).max(f64::EPSILON)
    }
}

/// Whether the sides of a change differ close to it by far more than they would on a ramp.
fn is_sharp(noise: &Noise, rows: Window, reach: usize) -> bool {
    let channel = noise.channel;
    let shorter = (rows[1] - rows[0]).min(rows[2] - rows[1]);
    [reach.min(shorter / 4), shorter / 4, shorter / 16].into_iter().any(|reach| {
        let [near, wide] = [reach.max(NEAREST), shorter].map(|own| cells(channel, rows, own));
        if near[0] == near[1] || near[1] == near[2] || wide[0] == wide[1] || wide[1] == wide[2] {
            return false;
        }
        let [near, wide] = [near, wide].map(|window| channel.step(window));
        let beyond = near.rise - wide.rise * near.length() / wide.length();
        beyond * near.rise > 0.0 && beyond.powi(2) > tune!(sharp, THREE_SIGMA).powi(2) * (noise.variances(near)[0] + channel.floor)
    })
}

impl Scene<'_> {
    /// The channel in which a knot's shape is judged. That of slopes has a noise that no ramp inflates.
    fn judge(&self, knot: &Knot, rows: Window) -> usize {
        let kind = self.channels.list[knot.lead.channel].kind;
        let square = |index: &usize| {
            let noise = &self.noises[*index];
            let contrast = noise.channel.contrast(cells(noise.channel, rows, usize::MAX));
            contrast.map_or(0.0, |own| own.gain() / noise.plain(batch(noise)))
        };
        let alike = (0..self.noises.len()).filter(|&k| self.channels.list[k].kind.family() == kind.family());
        let is_own = |&index: &usize| match self.channels.list[index].kind {
            Kind::Level(_) => kind == Kind::MeanLevel,
            _ => kind.family() != Family::Level,
        };
        let clearest = alike.filter(is_own).max_by(|a, b| square(a).total_cmp(&square(b))).unwrap_or(knot.lead.channel);
        let column = self.channels.list[clearest].kind.column().filter(|_| kind.family() == Family::Level);
        column.and_then(|column| self.channels.index_of(Kind::Slope(column))).unwrap_or(clearest)
    }

    /// The ramp that explains a channel about as well as the changes at the inner `edges` do.
    fn ramp(&self, simd: Path, index: usize, edges: &[usize], bends: bool) -> Option<(Placement, usize)> {
        let noise = &self.noises[index];
        let channel = noise.channel;
        let rows = edges[0]..edges[edges.len() - 1];
        let blocks = Blocks::new(channel, rows.clone(), BLOCKS);
        let mut ramp = Ramp::fit(simd, &blocks.times, &blocks.means, false)?;
        let length = 0.25 * (ramp.end - ramp.start.position) as f64 * blocks.cells;
        // The variance of a block's mean, as far as a ramp of this length is concerned.
        let unit = noise.plain(batch(noise).max(length)) / blocks.cells;
        let total = squares(&ramp.without);
        let on_a_line = channel.kind.is_slope().then(|| Ramp::fit(simd, &blocks.times, &blocks.means, true)).flatten();
        if let Some(other) = on_a_line.filter(|own| squares(&own.residuals) + tune!(line_charge, 12.0) * unit < squares(&ramp.residuals)) {
            ramp = other;
        }
        let gain = total - squares(&ramp.residuals);
        let cells: Vec<usize> = edges.iter().map(|&row| channel.before(row)).collect();
        let whole = channel.mean(cells[0]..cells[cells.len() - 1]);
        let parts = cells.windows(2).map(|pair| pair[0]..pair[1]).filter(|part| !part.is_empty());
        let count = (edges.len() - 2) as f64;
        // Between the changes a level may slope, if that is worth its charge.
        let of_part = |part: Range<usize>| {
            let line = if channel.kind.is_slope() { channel.line(part.clone()) / blocks.cells - tune!(line_charge, 12.0) * unit } else { 0.0 };
            (channel.mean(part.clone()) - whole).powi(2) * part.len() as f64 / blocks.cells + line.max(0.0)
        };
        let stairs: f64 = parts.map(of_part).sum();
        let charge = tune!(ramp_charge, 8.0) - tune!(ramp_credit, 6.0) * (count - 1.0);
        let start = ramp.start.map(|block| blocks.rows[block].midpoint(blocks.rows[block + 1]).max(rows.start + 1));
        let end = if ramp.end + 1 == blocks.means.len() { rows.end } else { blocks.rows[ramp.end].midpoint(blocks.rows[ramp.end + 1]) };
        let holds = match (bends, count) {
            (true, 1.0) => true,
            (true, _) => gain > tune!(bend_share, 0.98) * stairs - 10.0 * count * unit,
            _ => gain - tune!(ramp_share, 1.0) * stairs > charge * unit,
        };
        let is_long = ramp.end > ramp.start.position + 2 && end > start.position + tune!(ramp_rows, 10.0) as usize;
        (holds && is_long).then_some((start, end))
    }

    /// Replaces each run of the `knots` that is a ramp by one gradual knot.
    pub fn join_ramps(&self, context: Context, knots: &[Knot]) -> Result<Vec<Knot>> {
        let edges = edges(knots, self.channels.rows);
        let window = |k: usize| [edges[k], edges[k + 1], edges[k + 2]];
        let kind = |k: usize| self.channels.list[knots[k].lead.channel].kind;
        let is_sudden = |k: usize| {
            knots[k].lead.reach <= tune!(sharp_reach, 8.0) as usize || self.channels.jumps_at(knots[k].row()).iter().any(|jump| jump.evidence > 0.0) || (!kind(k).is_slope() && is_sharp(&self.noises[knots[k].lead.channel], window(k), knots[k].lead.reach))
        };
        let sudden: Vec<bool> = (0..knots.len()).map(is_sudden).collect();
        let mut joined: Vec<Knot> = Vec::new();
        let mut is_used = vec![false; knots.len()];
        for first in 0..knots.len() {
            context.check()?;
            if is_used[first] {
                continue;
            }
            if sudden[first] {
                joined.push(knots[first]);
                continue;
            }
            let judges = self.judge(&knots[first], window(first));
            let noise = &self.noises[kind(first).column().filter(|_| kind(first).family() == Family::Level).and_then(|column| self.channels.index_of(Kind::Value(column))).unwrap_or(judges)];
            let is_alike = |k: usize| kind(k).family() == kind(first).family();
            // A sudden change ends a ramp only in the channels that it moves.
            let is_own = |k: usize| is_alike(k) && (kind(k).family() != Family::Level || kind(k).column() == kind(first).column());
            let ends = |k: usize| sudden[k] && (is_own(k) || is_sharp(noise, window(k), knots[k].lead.reach));
            let rise = |k: usize| noise.channel.contrast(cells(noise.channel, window(k), usize::MAX)).map_or(0.0, |own| own.rise);
            let goes_on = |k: usize| kind(first).is_slope() || kind(k).is_slope() || rise(k) * rise(first) >= 0.0;
            let counted: Vec<usize> = (first..knots.len()).filter(|&k| ends(k) || (!sudden[k] && !is_used[k] && is_alike(k))).take(STAIRS + 1).collect();
            let longest = counted.iter().take(STAIRS).take_while(|&&k| !sudden[k] && goes_on(k)).count();
            let start = (0..first).rev().find(|&k| !sudden[k] && is_alike(k) || ends(k)).map_or(0, |k| edges[k + 1]);
            let ramp = (1..=longest).rev().find_map(|count| {
                let stop = counted.get(count).map_or(self.channels.rows, |&k| edges[k + 1]);
                let inner = counted[..count].iter().map(|&k| edges[k + 1]);
                let own: Vec<usize> = [start].into_iter().chain(inner).chain([stop]).collect();
                let bends = counted[..count].iter().any(|&k| kind(k).is_slope());
                Some((count, self.ramp(context.simd, judges, &own, bends)?))
            });
            let mut knot = knots[first];
            if let Some((count, (placement, end))) = ramp {
                for &k in &counted[..count] {
                    is_used[k] = true;
                    knot.importance = knot.importance.max(knots[k].importance);
                    knot.lead.evidence = knot.lead.evidence.max(knots[k].lead.evidence);
                }
                (knot.placement, knot.end) = (placement, Some(end));
            }
            joined.push(knot);
        }
        joined.sort_by_key(Knot::row);
        Ok(joined)
    }
}
