//! A channel's partial sums, against loops over its rows.

use depthcp_core::channels::{Channel, Kind};
use depthcp_core::context::random;
use depthcp_core::numeric::subset::Subset;
use rand::RngExt;
use statrs::distribution::{ContinuousCDF, Normal};

use crate::stages::{channels, prepared};
use crate::support::*;

/// All rows, all but some single ones, all but three long stretches, and evenly spaced ones.
fn patterns(rows: usize) -> [Subset; 4] {
    let all = Subset::all(rows);
    [
        all.clone(),
        all.filter(|row| row * row % 7 != 1),
        all.filter(|row| !(10 * row / rows).is_multiple_of(4) && row + 3 < rows),
        all.every(2, 3, (rows - 2) / 3),
    ]
}

/// Seeded windows within so many places, whose sides may be empty. The first is the widest.
fn windows(count: usize) -> impl Iterator<Item = [usize; 3]> {
    let mut generator = random(1, count as u64);
    let draw = move |_| {
        let mut window = [(); 3].map(|()| generator.random_range(0..=count));
        window.sort_unstable();
        window
    };
    [[0, count / 2, count]].into_iter().chain((0..200).map(draw))
}

#[test]
fn a_contrast_is_the_difference_between_the_means_of_the_readings() {
    for rows in [23, 64, 257, 5000] {
        let values: Vec<f64> = noise(rows, 1).iter().map(|x| 1e3 + x).collect();
        for (pattern, readings) in patterns(rows).into_iter().enumerate() {
            let mut channel =
                Channel::new(Kind::Depth, readings.clone(), readings.gather(&values).to_vec());
            channel.shortest = 3;
            for window in windows(rows) {
                let [before, after] = [0, 1].map(|side| {
                    let inside = |row: &usize| (window[side]..window[side + 1]).contains(row);
                    readings.iter().filter(inside).map(|row| values[row]).collect::<Vec<f64>>()
                });
                let case = (rows, pattern, window);
                let found = channel.contrast(window.map(|row| channel.before(row)));
                assert_eq!(found.is_some(), before.len().min(after.len()) >= 3, "{case:?}");
                let Some(found) = found else { continue };
                let within = squares_about_mean(&before) + squares_about_mean(&after);
                let gain = squares_about_mean(&[&before[..], &after].concat()) - within;
                let weight = (before.len() as f64).recip() + (after.len() as f64).recip();
                assert_close(
                    &[found.rise, found.gain(), found.weight(), found.length()],
                    &[mean(&after) - mean(&before), gain, weight, 2.0 / weight],
                    1e-8,
                    case,
                );
            }
        }
    }
}

#[test]
fn a_contrast_of_slopes_is_that_of_two_regressions() {
    for cells in [9, 256, 1022, 1023, 5000, 20_000] {
        let scores = autoregressive(&noise(cells, 2), 0.9);
        let mut channel = Channel::new(Kind::Slope(0), Subset::all(cells), scores.to_vec());
        channel.shortest = 2;
        for window @ [start, split, stop] in windows(cells) {
            let found = channel.contrast(window);
            assert_eq!(found.is_some(), (split - start).min(stop - split) >= 2, "{window:?}");
            let Some(found) = found else { continue };
            let [before, after] = [start..split, split..stop].map(|own| naive_slope(&scores[own]));
            assert_close(&[found.rise], &[after.0 - before.0], 1e-8, window);
            let weights = [found.weights[0] * before.1, found.weights[1] * after.1];
            assert_close(&weights, &[1.0; 2], 1e-9, window);
            let line = channel.line(split..stop);
            assert_close(&[line], &[after.0.powi(2) * after.1], 1e-6, window);
        }
    }
}

#[test]
fn a_cell_of_several_readings_is_on_the_side_that_has_most_of_them() {
    for (first, cell) in [(0, 1), (0, 4), (2, 5), (11, 16)] {
        let count = (203 - first) / cell;
        let scores = noise(count, 3);
        let channel =
            Channel::of_cells(Kind::Depth, &Subset::all(203), [first, cell], scores.to_vec());
        for row in 0..=203 {
            let is_before = |k: &usize| {
                2 * (first + k * cell..).take(cell).filter(|&own| own < row).count() > cell
            };
            assert_eq!(channel.before(row), (0..count).filter(is_before).count(), "{cell}, {row}");
        }
    }
}

#[test]
fn a_cell_begins_at_its_first_reading_whatever_is_missing() {
    for readings in patterns(300) {
        let scores = noise((readings.len() - 2) / 4, 4);
        let channel = Channel::of_cells(Kind::Depth, &readings, [2, 4], scores.to_vec());
        let firsts = readings.iter().skip(2).step_by(4).take(scores.len());
        for (cell, row) in firsts.chain([300]).enumerate() {
            assert_eq!((channel.row(cell), channel.before(row)), (row, cell));
        }
    }
}

#[test]
fn a_column_with_gaps_is_scored_by_the_ranks_of_its_own_readings() {
    for (pattern, readings) in patterns(600).into_iter().enumerate() {
        let mut data = sample(Law::Normal, 600, 2, 5);
        let values = readings.gather(data.column(1)).to_vec();
        data.column_mut(1).fill(f64::NAN);
        readings.scatter(&values, data.column_mut(1));
        let channels = channels(&prepared(data), false);
        let channel = &channels.list[channels.index_of(Kind::Level(1)).unwrap()];
        assert!(channel.rows.iter().eq(readings.iter()), "{pattern}");
        let score = |rank: f64| Normal::standard().inverse_cdf(rank / (values.len() + 1) as f64);
        // The readings in a bin share a score, and a bin is up to a sixteenth of their size wide.
        let pairs = channel.scores(0..values.len()).zip(naive_ranks(&values, 0.0));
        for (found, expected) in pairs.map(|(found, rank)| (found, score(rank))) {
            assert_close(&[found], &[expected], 0.04 + 0.06 * expected.abs(), pattern);
        }
    }
}

#[test]
fn tied_sizes_share_a_score_that_rises_with_their_size() {
    let grid = sample(Law::Grid, 900, 1, 6);
    let channels = channels(&prepared(grid.clone()), false);
    let channel = &channels.list[channels.index_of(Kind::Size(0)).unwrap()];
    let sizes: Vec<f64> = channel.rows.iter().map(|row| grid.get(row, 0).abs()).collect();
    let scores: Vec<f64> = channel.scores(0..sizes.len()).collect();
    assert_eq!(naive_ranks(&scores, 1e-9), naive_ranks(&sizes, 0.0));
}
