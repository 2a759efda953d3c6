//! The scan for proposals and the placing of a change, against trying every split.

use depthcp_core::channels::{Channel, Channels, Kind, Window};
use depthcp_core::numeric::subset::Subset;
use depthcp_core::search::{Ceilings, Scan, Scratch, Search, best_split, scanned_reaches};
use depthcp_core::segment::Placement;

use crate::support::*;

fn channel(kind: Kind, rows: Subset, scores: &[f64], shortest: usize) -> Channel {
    let mut channel = Channel::new(kind, rows, scores.to_vec());
    channel.shortest = shortest;
    channel
}

/// The sum of squares that two means explain beyond one.
fn naive_step(scores: &[f64], [start, split, stop]: Window) -> f64 {
    let [all, before, after] =
        [start..stop, start..split, split..stop].map(|own| squares_about_mean(&scores[own]));
    all - before - after
}

/// The square of the difference between two slopes, over its variance in white noise.
fn naive_bend(scores: &[f64], [start, split, stop]: Window) -> f64 {
    let [before, after] = [start..split, split..stop].map(|own| naive_slope(&scores[own]));
    (after.0 - before.0).powi(2) / (before.1.recip() + after.1.recip())
}

fn naive_peaks(scores: &[f64], scan: Scan, needed: f64) -> Vec<Window> {
    let Scan { channel, start, stop, reach, stride, .. } = scan;
    let gain = if channel.kind.is_slope() { naive_bend } else { naive_step };
    let window =
        |split: usize| [start.max(split.saturating_sub(reach)), split, stop.min(split + reach)];
    let splits = start + channel.shortest..=stop - channel.shortest;
    let windows: Vec<Window> = splits.filter(|own| own % stride == 0).map(window).collect();
    let gains = windows.iter().map(|&own| gain(scores, own));
    let gains: Vec<f64> = [0.0].into_iter().chain(gains).chain([0.0]).collect();
    let is_peak = |near: &[f64]| near[1] > needed.max(near[0]) && near[1] >= near[2];
    let peaks = windows.into_iter().zip(gains.windows(3)).filter(|own| is_peak(own.1));
    peaks.map(|own| own.0).collect()
}

fn peaks(scan: Scan, needed: f64) -> Vec<Window> {
    let mut found = Vec::new();
    scan.peaks(needed, &mut Scratch::default(), |window| found.push(window));
    found
}

#[test]
fn a_scan_finds_the_peaks_of_trying_every_split() {
    let scores = autoregressive(&noise(400, 1), 0.3);
    let mut count = 0;
    for (kind, shortest) in [(Kind::Depth, 1), (Kind::Depth, 10), (Kind::Slope(0), 4)] {
        let channel = &channel(kind, Subset::all(400), &scores, shortest);
        for (lag, stride, needed) in
            [(1, 1, 0.01), (4, 1, 4.0), (64, 1, 0.1), (3, 2, 1.0), (4, 3, 0.1), (20, 8, 0.2)]
        {
            let reach = (lag * stride).max(shortest).next_multiple_of(stride);
            // Only a segment of twice the reach has a window with both sides whole, and a tile has 64 splits.
            let about_a_tile = (62..66).map(|splits| 2 * shortest + splits * stride);
            let lengths = [2 * shortest, 2 * reach - 1, 2 * reach, 2 * reach + 1, 400]
                .into_iter()
                .chain(about_a_tile);
            for (start, length) in lengths.flat_map(|own| [0, 7, 16].map(|k| (k, own))) {
                let stop = 400.min(start + length.max(2 * shortest));
                let scan = Scan {
                    simd: context().simd,
                    channel,
                    start,
                    stop,
                    reach,
                    stride,
                    ceilings: &[],
                };
                let expected = naive_peaks(&scores, scan, needed);
                for context in contexts() {
                    let case = (kind, shortest, start..stop, reach, stride, context.simd);
                    assert_eq!(
                        peaks(Scan { simd: context.simd, ..scan }, needed),
                        expected,
                        "{case:?}"
                    );
                }
                count += expected.len();
            }
        }
    }
    assert!(count > 3000, "{count}");
}

#[test]
fn ceilings_hide_no_peak() {
    let mut passed_over = 0;
    for (cells, shortest) in
        [255, 256, 1023, 3001].into_iter().flat_map(|own| [1, 3, 4, 10].map(|k| (own, k)))
    {
        let scores = noise(cells, shortest as u64);
        let channel = &channel(Kind::Depth, Subset::all(cells), &scores, shortest);
        let simd = context().simd;
        let all = Ceilings::new(simd, channel);
        for (index, [reach, stride]) in scanned_reaches(channel).take(5).enumerate() {
            for (start, stop, needed) in [(0, cells, 4.0), (70, cells - 9, 6.0), (0, 200, 8.0)] {
                let scan =
                    Scan { simd, channel, start, stop, reach, stride, ceilings: all.at(index) };
                let case = (cells, shortest, reach, start);
                assert_eq!(peaks(scan, needed), naive_peaks(&scores, scan, needed), "{case:?}");
                passed_over += scan.ceilings.iter().filter(|&&top| top <= needed).count();
            }
        }
    }
    assert!(passed_over > 300, "{passed_over}");
}

#[test]
fn the_best_split_leaves_the_least_squares_about_two_means_or_two_lines() {
    let readings = Subset::all(400).filter(|row| row % 5 != 2 && !(90..130).contains(&row));
    for (kind, seed) in [Kind::Depth, Kind::Slope(0)].into_iter().cycle().zip(0..120) {
        let scores = autoregressive(&noise(readings.len(), seed as u64), 0.7);
        let shortest = 2 + seed % 9;
        let [start, stop] = [seed % 13, seed % 13 + 2 * shortest + seed / 4 * 8];
        let left = |own: &[f64]| {
            let (slope, squares) = naive_slope(own);
            squares_about_mean(own) - if kind.is_slope() { slope * slope * squares } else { 0.0 }
        };
        let total = |split: usize| left(&scores[start..split]) + left(&scores[split..stop]);
        let splits = start + shortest..=stop - shortest;
        let expected = splits.min_by(|&a, &b| total(a).total_cmp(&total(b))).unwrap();
        let channel = channel(kind, readings.clone(), &scores, shortest);
        let found = best_split(&channel, [start, start + shortest, stop]);
        assert_eq!(found, readings.get(expected), "{seed}");
    }
}

#[test]
fn a_placement_is_taken_from_the_quantiles_of_the_posterior() {
    let mut vague = [0; 2];
    for (seed, width) in [0.1, 1.0, 8.0, 30.0, 45.0, 55.0, 80.0, 400.0].into_iter().enumerate() {
        let noise = noise(1500, seed as u64);
        let log = |k: usize| 1e4 - 0.5 * ((k as f64 - 611.3) / width).powi(2) + 0.5 * noise[k];
        let logs: Vec<f64> = (0..1500).map(log).collect();
        let mode = (0..1500).max_by(|&a, &b| logs[a].total_cmp(&logs[b])).unwrap();
        let chances: Vec<f64> = logs.iter().map(|log| (log - logs[mode]).exp()).collect();
        let up_to = |last: usize| chances[..=last].iter().sum::<f64>();
        let quantile = |share: f64| (0..1500).find(|&k| up_to(k) >= share * up_to(1499)).unwrap();
        let interval = (quantile(0.025), quantile(0.975));
        let is_vague = interval.1 - interval.0 > 200;
        let thirds = [1.0, 3.0, 5.0].map(|sixths| quantile(sixths / 6.0) as f64);
        let position = if is_vague { mode } else { mean(&thirds).round() as usize };
        for context in contexts() {
            let found = Placement::from_likelihoods(context.simd, &mut logs.clone(), 1);
            assert_eq!(found, Placement { position, interval }, "{width}");
        }
        vague[usize::from(is_vague)] += 1;
    }
    assert!(vague.iter().all(|&count| count >= 2), "{vague:?}");
}

#[test]
fn a_clear_step_is_placed_at_the_best_split_of_all() {
    for rows in [150, 500, 2047, 2048, 9000] {
        let all = Subset::all(rows);
        for (seed, readings) in [all.clone(), all.filter(|row| row % 7 > 1)].iter().enumerate() {
            for fifths in 2..4 {
                let cells = readings.len();
                let mut scores = noise(cells, (seed + fifths) as u64);
                scores[fifths * cells / 5 + 1..].iter_mut().for_each(|score| *score -= 8.0);
                let gains = (1..cells).map(|k| (k, naive_step(&scores, [0, k, cells])));
                let expected = readings.get(gains.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0);
                let list = vec![channel(Kind::Depth, readings.clone(), &scores, 10)];
                let channels = Channels { rows, min_size: 10, list, ..Channels::default() };
                for context in contexts() {
                    let search = Search::new(context, &channels, 0.001).unwrap();
                    let knots = search.run().unwrap().knots;
                    let found: Vec<usize> = knots.iter().map(|knot| knot.row()).collect();
                    assert_eq!(found, [expected], "{rows}, {seed}, {fifths}");
                }
            }
        }
    }
}

#[test]
fn the_grid_closes_in_on_the_best_split_of_a_weak_step() {
    let mut strides = [0; 2];
    for (seed, rows) in [300, 1000, 4000, 30_000].into_iter().cycle().enumerate().take(24) {
        let mut scores = noise(rows, seed as u64);
        let rise = 24.0 * squares_about_mean(&scores).sqrt() / rows as f64;
        scores[rows / 2 + seed..].iter_mut().for_each(|score| *score += rise);
        let list = vec![channel(Kind::Level(0), Subset::all(rows), &scores, 3)];
        let best = best_split(&list[0], [0, rows / 2, rows]);
        let channels = Channels { rows, min_size: 10, list, ..Channels::default() };
        let search = Search::new(context(), &channels, 0.02).unwrap();
        let knots = search.run().unwrap().knots;
        let (low, high) = knots[0].placement.interval;
        // The last grid has at least 64 positions over all the rows that are likely.
        let slack = (high - low) / 16;
        assert!(knots.len() == 1 && (low - slack..=high + slack).contains(&best), "{rows}, {seed}");
        assert!(high - low < rows / 12, "{rows}, {seed}");
        strides[usize::from(high - low > 128)] += 1;
    }
    assert!(strides.iter().all(|&count| count >= 2), "{strides:?}");
}
