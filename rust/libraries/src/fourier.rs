//! The periodogram.

use std::sync::{Arc, OnceLock};

use realfft::{RealFftPlanner, RealToComplex};

/// A transform for each power of two, planned when it is first needed.
static PLANS: [OnceLock<Arc<dyn RealToComplex<f32>>>; 32] = [const { OnceLock::new() }; 32];

/// The squared size of the Fourier transform of `values`, once zeros have made their number `n` a
/// power of two. Entry `k` is that of `k / n` cycles a row.
#[inline(never)]
pub fn periodogram(mut values: Vec<f32>) -> Vec<f32> {
    let length = values.len().next_power_of_two().max(2);
    values.resize(length, 0.0);
    let plan = PLANS[length.ilog2() as usize]
        .get_or_init(|| RealFftPlanner::new().plan_fft_forward(length));
    let mut transform = plan.make_output_vec();
    plan.process(&mut values, &mut transform).expect("the plan gave the lengths");
    transform.iter().map(|term| term.norm_sqr()).collect()
}
