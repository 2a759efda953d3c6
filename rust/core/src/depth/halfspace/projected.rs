//! Raises each row's record: the most sample rows seen strictly on one side of it in any direction.
//!
//! After the first directions few rows can beat their record. A histogram shows which those are,
//! and counting for them alone is several times quicker than a sort.

use crate::depth::line::count_sides;
use crate::numeric::order::{Buckets, Sorter, sorted};
use crate::numeric::simd::vectorized;
use crate::{Context, Result};

/// Counting for more rows than this takes longer than a sort.
const MAX_COUNTED: usize = 100;
/// From this many rows a single sort is long enough to need threads and cancelling of its own.
pub const LONG: usize = 1 << 18;

/// Buffers for many directions.
#[derive(Default)]
pub struct Scratch {
    sorter: Sorter,
    buckets: Vec<u32>,
    bounds: Vec<u32>,
    hopeful: Vec<usize>,
}

impl Scratch {
    /// Lists the rows that might beat their record.
    fn screen(&mut self, context: Context, values: &[f64], sample: usize, records: &[u32]) {
        let buckets = Buckets::new(sample, sample, |row| values[row]);
        self.buckets.resize(values.len(), 0);
        vectorized!(context.simd, |_s| for (slot, &x) in self.buckets.iter_mut().zip(values) {
            *slot = buckets.of(x);
        });
        self.bounds.clear();
        self.bounds.resize(sample, 0);
        self.buckets[..sample].iter().for_each(|&bucket| self.bounds[bucket as usize] += 1);
        let mut before = 0;
        for bound in &mut self.bounds {
            let after = sample as u32 - before;
            before += *bound;
            *bound = before.max(after);
        }
        self.hopeful.clear();
        for (row, (&bucket, &record)) in self.buckets.iter().zip(records).enumerate() {
            if self.bounds[bucket as usize] > record + u32::from(row < sample) {
                self.hopeful.push(row);
            }
        }
    }

    /// `values` are the projections of all rows, of which the first `sample` are counted.
    pub fn raise(
        &mut self,
        context: Context,
        values: &[f64],
        sample: usize,
        records: &mut [u32],
    ) -> Result<()> {
        self.screen(context, values, sample, records);
        let mut raise = |row: usize, below: usize, above: usize| {
            records[row] = records[row].max(below.max(above) as u32)
        };
        if self.hopeful.len() <= MAX_COUNTED {
            vectorized!(context.simd, |_s| for &row in &self.hopeful {
                let own = values[row];
                let mut below = 0;
                let mut above = 0;
                for &x in &values[..sample] {
                    below += usize::from(x < own);
                    above += usize::from(x > own);
                }
                raise(row, below, above);
            });
        } else if values.len() < LONG {
            count_sides(self.sorter.sort(values), sample, raise);
        } else {
            count_sides(&sorted(context, values)?, sample, raise);
        }
        Ok(())
    }
}
