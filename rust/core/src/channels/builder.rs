//! Builds each kind of channel from the prepared columns.

use std::borrow::Cow;
use std::ops::Range;

use super::cells::Cells;
use super::channel::{Channel, Kind};
use super::tails::tail_gain;
use super::{Given, Options, Ranks, ends, keys, strata};
use crate::numeric::linalg::dot;
use crate::numeric::median::Spread;
use crate::numeric::simd::vectorized;
use crate::numeric::subset::Subset;
use crate::prepare::{Activity, Column, Leftover, Prepared};
use crate::segment::Scores;
use crate::{Context, Matrix, Result};

/// Below this rank correlation the columns' sizes are unrelated. An extreme cell then makes its row
/// outlying and hides the other cells, which pooled ranks still see. It is 0.2 for a multivariate
/// t3.
const UNRELATED: f64 = 0.08;

pub struct Builder<'a> {
    context: Context<'a>,
    prepared: &'a Prepared,
    options: Options<'a>,
    varying: Vec<usize>,
    /// The rows in which any of those columns has a reading, and the stratum of every row.
    joint: Subset,
    strata: Option<Vec<u8>>,
    /// The rows between the faulty ends.
    sound: Range<usize>,
}

impl<'a> Builder<'a> {
    pub fn new(context: Context<'a>, prepared: &'a Prepared, options: Options<'a>) -> Self {
        let varying = prepared.varying();
        let columns: Vec<&Column> = varying.iter().map(|&k| &prepared.columns[k]).collect();
        let rows = prepared.values().rows();
        let mut joint = Subset::all(rows);
        if !columns.is_empty() && !columns.iter().any(|column| column.readings.is_all()) {
            let mut any = vec![false; rows];
            columns
                .iter()
                .flat_map(|column| column.readings.iter())
                .for_each(|row| any[row] = true);
            joint = joint.filter(|row| any[row]);
        }
        let strata = strata::within_conditions(prepared, strata::of_rows(&columns).as_deref());
        let sound = ends::sound(prepared, options.min_size);
        Self { context, prepared, options, varying, joint, strata, sound }
    }

    fn channel(&self, kind: Kind, mut cells: Cells, leftover: Leftover) -> Channel {
        cells.confine(&self.sound);
        for season in &self.prepared.seasons {
            cells.rank_by_phase(self.context.simd, season, self.options.seed);
        }
        Channel { leftover, ..Channel::new(self.context.simd, kind, cells) }
    }

    fn joint_leftover(&self) -> Leftover {
        let columns = self.prepared.columns.iter();
        Leftover::pooled(columns.map(|column| &column.leftover), self.varying.len())
    }

    /// A column's readings, centred and scaled.
    fn scaled(&self, index: usize) -> Vec<f64> {
        let Column { readings, spread, .. } = &self.prepared.columns[index];
        spread.scaled(self.context.simd, &readings.gather(self.prepared.values().column(index)))
    }

    /// The rows to take depths of. A cell that is masked is at its column's centre. The readings of
    /// a zero-inflated column lie to either side of theirs in turn, so that the small ones are
    /// deep.
    fn points(&self) -> Cow<'_, Matrix> {
        let data = self.prepared.values();
        let columns = &self.prepared.columns;
        if columns.iter().all(|column| column.readings.is_all()) {
            return Cow::Borrowed(data);
        }
        let mut points = Matrix::zeros(self.joint.len(), columns.len());
        for &index in &self.varying {
            let mut scaled = self.scaled(index);
            if columns[index].zero_inflated {
                scaled.iter_mut().step_by(2).for_each(|z| *z = -*z);
            }
            let mut by_row = vec![0.0; data.rows()];
            columns[index].readings.scatter(&scaled, &mut by_row);
            points.column_mut(index).copy_from_slice(&self.joint.gather(&by_row));
        }
        Cow::Owned(points)
    }

    /// The channel of depth, and the ranks that a result shows. Where there are strata those are
    /// ranks of the scores within them, and a row that is masked has the middle score.
    pub fn depth(&self) -> Result<(Channel, Ranks)> {
        let points = self.points();
        let spread = |column: &Column| match points {
            Cow::Borrowed(_) => column.spread,
            Cow::Owned(_) => Spread { centre: 0.0, scale: f64::from(column.spread.scale > 0.0) },
        };
        let spreads: Vec<Spread> = self.prepared.columns.iter().map(spread).collect();
        let mut ranks = self.options.depth.rough_ranks(self.context, &points, &spreads)?;
        drop(points);
        let keys = keys::of_depth(self.context.simd, &ranks);
        let cells = Cells::new(self.joint.clone(), keys, self.strata.as_deref());
        let channel = self.channel(Kind::Depth, cells, self.joint_leftover());
        if self.strata.is_some() || !self.prepared.seasons.is_empty() {
            ranks = channel.ranks_from_highest();
        }
        Ok((channel, ranks.into()))
    }

    /// The channel of each column, and its [`tail_gain`].
    pub fn columns(&self) -> Result<Vec<(Channel, f64)>> {
        let work = 4 * self.varying.len() * self.joint.len();
        self.context.sized(work).map(self.varying.len(), |k| {
            let index = self.varying[k];
            let column = &self.prepared.columns[index];
            let readings = column.readings.gather(self.prepared.values().column(index));
            let keys = keys::of_sizes(self.context.simd, &readings, column.spread);
            let gain = tail_gain(self.context.simd, &keys);
            let strata = strata::within_conditions(self.prepared, column.intervals.as_deref());
            let mut cells = Cells::new(column.readings.clone(), keys, strata.as_deref());
            cells.scores = Scores::for_sizes(1, gain);
            Ok((self.channel(Kind::Column(index), cells, column.leftover.clone()), gain))
        })
    }

    pub fn givens(&self, givens: &[Given]) -> Result<Vec<Channel>> {
        let simd = self.context.simd;
        let rows = self.joint.total();
        self.context.sized(20 * givens.len() * rows).map(givens.len(), |k| {
            let residuals = givens[k].residuals(simd, self.prepared, 0..rows);
            let complete = Subset::all(rows).filter(|row| !residuals[row].is_nan());
            let residuals = complete.gather(&residuals);
            let spread = Spread::of(simd, &residuals);
            let keys = keys::of_sizes(simd, &residuals, spread);
            // Columns may drift apart slowly, which the noise that they share hides in each alone.
            let leftover = Leftover::new(simd, &complete, &residuals, spread);
            let scores = Scores::for_sizes(1, tail_gain(simd, &keys));
            let cells = Cells { scores, ..Cells::new(complete, keys, self.strata.as_deref()) };
            Ok(self.channel(Kind::Given(givens[k].column), cells, leftover))
        })
    }

    /// From the channels of the columns, whose ranks are free of the seasons already.
    pub fn pooled(&self, columns: &[Channel], heavy_tails: bool) -> Option<Channel> {
        if columns.len() < 2 {
            return None;
        }
        let mut totals = vec![0.0; self.joint.total()];
        for window in columns.iter().map(|channel| channel.whole(self.context.simd)) {
            window.add_scores_to(&mut totals);
        }
        let scale = (columns.len() as f64).recip();
        let totals = self.joint.gather(&totals);
        let keys = keys::of_shares(self.context.simd, &totals, move |total| 0.5 + total * scale);
        let mut cells = Cells::new(self.joint.clone(), keys, self.strata.as_deref());
        cells.confine(&self.sound);
        cells.inflation = columns.iter().map(|channel| channel.inflation).sum::<f64>() * scale;
        // Ranks have a variance of one twelfth, and any more in their totals comes from their
        // correlation.
        let squares = vectorized!(self.context.simd, |s| dot(s, &totals, &totals));
        let readings: usize = columns.iter().map(|channel| channel.rows.len()).sum();
        let correlation = (12.0 * squares / readings as f64 - 1.0) / (columns.len() - 1) as f64;
        let rivals_depth = heavy_tails && correlation < UNRELATED;
        Some(Channel {
            rivals_depth,
            leftover: self.joint_leftover(),
            ..Channel::new(self.context.simd, Kind::Pooled, cells)
        })
    }

    pub fn pairs(&self) -> Result<Vec<Channel>> {
        let count = self.varying.len();
        let rows = self.joint.total();
        let by_row = self.context.map(count, |k| {
            let mut values = vec![f64::NAN; rows];
            let index = self.varying[k];
            self.prepared.columns[index].readings.scatter(&self.scaled(index), &mut values);
            Ok(values)
        })?;
        let pairs: Vec<(usize, usize)> =
            (0..count).flat_map(|first| (first + 1..count).map(move |k| (first, k))).collect();
        let strata = strata::within_conditions(self.prepared, None);
        self.context.sized(3 * pairs.len() * rows).map(pairs.len(), |k| {
            let (first, second) = pairs[k];
            let readings = |k: usize| &self.prepared.columns[self.varying[k]].readings;
            let both = if readings(second).is_all() {
                readings(first).clone()
            } else {
                readings(first).filter(|k| !by_row[second][readings(first).get(k)].is_nan())
            };
            let [x, y] = [first, second].map(|k| both.gather(&by_row[k]));
            let keys = keys::of_pair(self.context.simd, &x, &y);
            let kind = Kind::Pair(self.varying[first], self.varying[second]);
            Ok(self.channel(kind, Cells::new(both, keys, strata.as_deref()), Leftover::default()))
        })
    }

    /// Active rows come in spells, as wet days do. So a row is ranked among those that have as many
    /// columns present, and that follow a row with as many active.
    fn activity(&self, kind: Kind, columns: &[&Activity]) -> Channel {
        let rows = self.joint.total();
        let mut present = vec![0u32; rows];
        let mut active = vec![0u32; rows];
        for column in columns {
            for (row, &is_active) in column.rows.iter().zip(&column.active) {
                present[row] += 1;
                active[row] += u32::from(is_active);
            }
        }
        let any = Subset::all(rows).filter(|row| present[row] > 0);
        let counts = any.gather(&active);
        let before = |k: usize| counts[k.saturating_sub(1)] * u32::from(k > 0);
        let condition = |k: usize| self.prepared.conditioned.as_ref()?.of_rows[any.get(k)];
        let kinds: Vec<_> =
            (0..any.len()).map(|k| (present[any.get(k)], before(k), condition(k))).collect();
        let keys = counts.iter().map(|&count| count.min(keys::LAST_KEY.into()) as u16).collect();
        let cells = Cells { strata: Some(strata::numbered(&kinds)), ..Cells::new(any, keys, None) };
        self.channel(kind, cells, Leftover::default())
    }

    pub fn activities(&self) -> Vec<Channel> {
        let columns = self.prepared.columns.iter().enumerate();
        let own: Vec<(usize, &Activity)> = columns
            .filter_map(|(index, column)| Some((index, column.activity.as_ref()?)))
            .collect();
        let all: Vec<&Activity> = own.iter().map(|column| column.1).collect();
        let joint = (all.len() > 1).then(|| self.activity(Kind::JointActivity, &all));
        let each =
            own.iter().map(|&(index, column)| self.activity(Kind::Activity(index), &[column]));
        each.chain(joint).collect()
    }
}
