//! Sums of lagged products, in single precision.

use crate::numeric::simd::{Lanes, MAX_LANES, Path, vectorized};

/// The lags that are summed together, each in a register.
const TOGETHER: usize = 8;

/// Values with zeros after them, so that no lag needs a loop of its own for the end.
pub struct Lagged {
    padded: Vec<f32>,
    len: usize,
}

#[inline(always)]
fn products<S: Lanes>(s: S, values: &[f32], later: &[f32]) -> [f32; TOGETHER] {
    let lanes = S::F32_LANES;
    let mut sums = [s.splat_f32s(0.0); TOGETHER];
    let windows = later.windows(lanes + TOGETHER - 1).step_by(lanes);
    for (&own, window) in S::as_simd_f32s(values).0.iter().zip(windows) {
        for (lag, sum) in sums.iter_mut().enumerate() {
            let other =
                bytemuck::pod_read_unaligned(bytemuck::cast_slice(&window[lag..lag + lanes]));
            *sum = s.mul_add_e_f32s(own, other, *sum);
        }
    }
    let mut totals = [0.0; TOGETHER];
    for (total, sum) in totals.iter_mut().zip(sums) {
        *total = s.reduce_sum_f32s(sum);
    }
    totals
}

impl Lagged {
    pub fn new(values: impl ExactSizeIterator<Item = f32>, most_lags: usize) -> Self {
        let len = values.len();
        let room = len + most_lags + TOGETHER + 4 * MAX_LANES;
        let mut padded = Vec::with_capacity(room);
        padded.extend(values);
        padded.resize(room, 0.0);
        Self { padded, len }
    }

    pub fn values(&self) -> &[f32] {
        &self.padded[..self.len]
    }

    /// The sum of the products of values that are 0, 1, ..., `lags` apart.
    pub fn products(&self, simd: Path, lags: usize) -> Vec<f64> {
        let values = &self.padded[..self.len.next_multiple_of(2 * MAX_LANES)];
        let mut sums = Vec::with_capacity(lags + TOGETHER);
        for first in (0..=lags).step_by(TOGETHER) {
            let some = vectorized!(simd, |s| products(s, values, &self.padded[first..]));
            sums.extend(some.map(f64::from));
        }
        sums.truncate(lags + 1);
        sums
    }
}
