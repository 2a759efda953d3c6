//! Halfspace depth: the smallest share of the sample in a closed halfspace that holds the point.

mod planar;
mod projected;

use std::sync::Mutex;

use rand_distr::{Distribution, StandardNormal};

use self::projected::{LONG, Scratch};
use super::{Depth, Rows, line};
use crate::context::random;
use crate::depth::standardize;
use crate::numeric::linalg::{self, Map};
use crate::numeric::ranks::Tolerance;
use crate::{Context, Result, cost, memory};

/// Directions in one task.
const BATCH: usize = 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Halfspace {
    /// The number of random directions, for more than two columns.
    pub directions: usize,
    pub seed: u64,
}

fn direction_work(rows: usize, columns: usize) -> f64 {
    rows as f64 * (12.0 + 0.2 * columns as f64) + 10.0 * columns as f64 + 200.0
}

fn on_a_line(context: Context, rows: Rows) -> Result<Vec<f64>> {
    line::depths(context, rows, 0, |below, above| {
        (rows.sample - below.max(above)) as f64 / rows.sample as f64
    })
}

impl Halfspace {
    fn by_directions(&self, context: Context, rows: Rows) -> Result<Vec<f64>> {
        let count = rows.data.rows();
        let columns = rows.data.columns();
        // The most sample rows seen strictly on one side. A maximum does not depend on the order.
        let most = Mutex::new(vec![0u32; count]);
        let batch = if count < LONG { BATCH } else { 1 };
        let outer = if count < LONG { context } else { context.sized(0) };
        outer.map(self.directions.div_ceil(batch), |task| {
            let directions = task * batch..self.directions.min((task + 1) * batch);
            let draw = |index| {
                Distribution::<f64>::sample_iter(StandardNormal, random(self.seed, index as u64))
                    .take(columns)
            };
            let map = Map { values: directions.flat_map(draw).collect(), inputs: columns };
            let projections =
                linalg::transform(context.sized(count), rows.data, &vec![0.0; columns], &map)?;
            let records = || most.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            let mut scratch = Scratch::default();
            let mut own = records().clone();
            for direction in 0..projections.columns() {
                scratch.raise(context, projections.column(direction), rows.sample, &mut own)?;
            }
            records().iter_mut().zip(own).for_each(|(most, own)| *most = own.max(*most));
            context.advance(projections.columns() as f64 * direction_work(count, columns))
        })?;
        let most = most.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
        Ok(most[rows.queries()]
            .iter()
            .map(|&side| (rows.sample - side as usize) as f64 / rows.sample as f64)
            .collect())
    }
}

impl Depth for Halfspace {
    fn values(&self, context: Context, rows: Rows) -> Result<Vec<f64>> {
        if rows.data.columns() == 1 {
            return on_a_line(context, rows);
        }
        let scaled = standardize::varying_columns(context, rows.data, rows.sample)?;
        let points = match scaled.matrix.columns() {
            // The sweep needs no whitening, unless the plane is really a line.
            2 => {
                memory::room_for(scaled.matrix.shape(), 1, 2)?;
                let span = standardize::span(context, scaled.clone(), rows.sample)?;
                if span.matrix.columns() < 2 { span } else { scaled }
            }
            _ => standardize::robust(context, rows.data, scaled, rows.sample)?,
        };
        let queries = rows.queries();
        let standard = rows.with(&points.matrix);
        let mut depths = match points.matrix.columns() {
            0 => vec![1.0; queries.len()],
            1 => on_a_line(context, standard)?,
            2 if rows.data.columns() == 2 => planar::depths(context, rows)?,
            2 if rows.sample <= planar::MAX_IMPLIED_ROWS => planar::depths(context, standard)?,
            _ => self.by_directions(context, standard)?,
        };
        points.outside.iter().for_each(|row| depths[row - queries.start] = 0.0);
        Ok(depths)
    }

    fn tolerance(&self) -> Tolerance {
        Tolerance::Exact
    }

    fn work(&self, sample: usize, queries: Option<usize>, columns: usize) -> Result<f64> {
        let rows = sample + queries.unwrap_or(0);
        Ok(match columns {
            1 => cost::linear(rows, 1),
            2 => queries.unwrap_or(sample) as f64 * planar::work(sample),
            _ => self.directions as f64 * direction_work(rows, columns),
        })
    }
}
