//! The ramp's running sums, against a regression for every start and end.

use depthcp_core::segment::ramp::{Ramp, deviations, squares};

use crate::support::*;

/// The sum of squares that one ramp explains.
fn naive_gain(times: &[f64], values: &[f64], sloped: bool, start: usize, end: usize) -> f64 {
    let rise: Vec<f64> = times.iter().map(|time| time.clamp(times[start], times[end])).collect();
    let [rise, values] = [&rise[..], values].map(|own| deviations(times, own, sloped));
    rise.iter().zip(&values).map(|(x, y)| x * y).sum::<f64>().powi(2) / squares(&rise)
}

#[test]
fn the_ramp_is_the_best_of_those_that_end_or_of_those_that_go_on() {
    let mut endings = [0; 2];
    for count in [8, 9, 20, 64] {
        for seed in 0..40 {
            let sloped = seed % 2 == 1;
            let noise = sample(Law::Normal, count, 2, seed);
            let times: Vec<f64> =
                (0..count).map(|k| k as f64 + 0.4 * noise.get(k, 0).tanh()).collect();
            let top = count as f64 * if seed % 4 < 2 { 0.6 } else { 1.0 };
            let value = |k: usize| times[k].clamp(0.3 * count as f64, top) + 0.3 * noise.get(k, 1);
            let values: Vec<f64> = (0..count).map(value).collect();
            let paths: Vec<_> = contexts().collect();
            let simd = paths[(seed / 4) as usize % paths.len()].simd;
            let ramp = Ramp::fit(simd, &times, &values, sloped).unwrap();

            let goes_on = ramp.end == count - 1;
            let margin = if sloped { 2 } else { 0 };
            let pairs = (margin..count - 2 - margin).flat_map(|start| {
                (if goes_on { count - 1 } else { start + 2 }..count).map(move |end| (start, end))
            });
            let gains = pairs
                .map(|(start, end)| (naive_gain(&times, &values, sloped, start, end), start, end));
            let (best, start, end) = gains.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
            let gain = squares(&ramp.without) - squares(&ramp.residuals);
            assert_close(&[gain], &[best], 1e-8 * best, (count, seed));
            // The start that it gives is the middle of the likelihood, which need not be its peak.
            let (earliest, latest) = ramp.start.interval;
            let holds = |own: usize| (earliest..=latest).contains(&own);
            assert!(
                ramp.end == end && holds(start) && holds(ramp.start.position),
                "{count}, {seed}"
            );
            endings[usize::from(goes_on)] += 1;
        }
    }
    assert!(endings.iter().all(|&count| count > 40), "{endings:?}");
}

#[test]
fn too_few_points_or_a_flat_line_have_no_ramp() {
    let times: Vec<f64> = (0..20).map(f64::from).collect();
    assert!(Ramp::fit(context().simd, &times[..7], &times[..7], false).is_none());
    assert!(Ramp::fit(context().simd, &times, &[3.0; 20], false).is_none());
}
