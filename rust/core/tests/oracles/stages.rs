//! Each stage of `detect` alone, on input whose right answer is known.

use depthcp_core::channels::{Channel, Channels, Kind, Options, Ranks};
use depthcp_core::depth::mahalanobis::Mahalanobis;
use depthcp_core::describe::{self, Direction, Keep};
use depthcp_core::prepare::{Differences, Kept, Missing, Prepared};
use depthcp_core::search::{self, Found};
use depthcp_core::{Error, Matrix};

use crate::support::*;

fn kept(data: Matrix) -> Kept {
    Kept::new(context(), data.into(), Missing::Drop).unwrap()
}

fn channels(prepared: &Prepared, pairs: bool) -> Channels {
    let options = Options { depth: &Mahalanobis, pairs, clustered: false, min_size: 10 };
    Channels::new(context(), prepared, options).unwrap()
}

#[test]
fn dropped_rows_keep_their_numbers() {
    let data = Matrix::from_fn(6, 2, |row, k| if row % 3 == k { f64::NAN } else { row as f64 });
    let refused = Kept::new(context(), data.clone().into(), Missing::Raise);
    assert_eq!(refused.unwrap_err(), Error::NotFinite);
    let kept = kept(data);
    assert_eq!(kept.values().column(0), [2.0, 5.0]);
    assert_eq!([0, 1].map(|row| kept.numbering.in_input(row)), [2, 5]);
    assert_eq!([0, 2, 3, 6].map(|row| kept.numbering.kept_before(row)), [0, 0, 1, 2]);
}

#[test]
fn preparing_recovers_the_noise_under_each_kind_of_level() {
    let noise = sample(Law::Normal, 800, 4, 1);
    let mut data = noise.clone();
    for row in 1..800 {
        data.column_mut(1)[row] += data.get(row - 1, 1);
        data.column_mut(2)[row] += 0.7 * data.get(row - 1, 2);
        data.column_mut(3)[row] += if row >= 300 { 9.0 } else { 0.0 };
    }
    let prepared = Prepared::without_level(context(), kept(data), 0).unwrap();
    let [walk, autoregressive, stepped] = &prepared.adjustments[..] else { panic!("{prepared:?}") };
    assert_eq!((walk.column, walk.differences), (1, Some(Differences::Plain)));
    assert_eq!((autoregressive.column, autoregressive.order), (2, 1));
    assert_eq!((stepped.column, &stepped.steps[..]), (3, &[300][..]));
    for column in 0..4 {
        assert_close(
            &prepared.values().column(column)[1..],
            &noise.column(column)[1..],
            0.4,
            column,
        );
    }
}

#[test]
fn the_screen_seldom_takes_noise_for_dependence() {
    for law in LAWS {
        let adjusted = |&seed: &u64| {
            let data = kept(changing(law, 400, 3, seed));
            !Prepared::without_level(context(), data, 0).unwrap().adjustments.is_empty()
        };
        let count = (0..2000).filter(adjusted).count();
        assert!(count <= 14, "{law:?}: {count}");
    }
}

#[test]
fn each_varying_column_and_pair_gets_a_channel() {
    let noise = sample(Law::Normal, 50, 3, 2);
    let data = Matrix::from_fn(50, 3, |row, k| if k == 1 { 7.0 } else { noise.get(row, k) });
    let prepared = Prepared::as_given(context(), kept(data)).unwrap();
    let kinds: Vec<Kind> = channels(&prepared, true).list.iter().map(|c| c.kind).collect();
    let expected = [Kind::Depth, Kind::Column(0), Kind::Column(2), Kind::Pair(0, 2), Kind::Pooled];
    assert_eq!(kinds, expected);
}

#[test]
fn a_window_gives_the_rank_sum_statistic_of_its_own_rows() {
    let keys: Vec<u16> = (0..200).map(|row| row * 37 % 61 + row / 8).collect();
    let values: Vec<f64> = keys[40..160].iter().map(|&key| f64::from(key)).collect();
    let centred: Vec<f64> = plain_ranks(&values, 0.0).iter().map(|rank| rank - 60.5).collect();
    let variance = centred.iter().map(|score| score * score).sum::<f64>() / 119.0;
    let expected = centred[50..].iter().sum::<f64>() / (variance * 50.0 * 70.0 / 120.0).sqrt();
    let found = Channel::new(Kind::Depth, keys).window(40..160).shift(50);
    assert_close(&[found], &[expected], 1e-6, "shift");
}

#[test]
fn the_scan_finds_the_changes_of_whichever_channel_has_them() {
    let noise = sample(Law::Normal, 600, 2, 3);
    let channel = |kind, column: usize, rise: f64| {
        let level = |row| if (200..450).contains(&row) { rise } else { 0.0 };
        let key = |row| (100.0 + 10.0 * (noise.get(row, column) + level(row))) as u16;
        Channel::new(kind, (0..600).map(key).collect())
    };
    for (rise, expected) in [(0.0, &[][..]), (3.0, &[200.0, 450.0])] {
        let channels = Channels {
            ranks: Ranks::new(context(), &Mahalanobis, &noise).unwrap(),
            list: vec![channel(Kind::Depth, 0, 0.0), channel(Kind::Pair(0, 1), 1, rise)],
            clustering: None,
        };
        let found = search::scan(context(), &channels, 0.01, 10).unwrap();
        let positions: Vec<f64> = search::positions(&found).iter().map(|&k| k as f64).collect();
        assert_close(&positions, expected, 2.0, rise);
        assert!(found.iter().all(|change| change.kind == Kind::Pair(0, 1)));
    }
}

#[test]
fn a_change_is_described_in_the_callers_row_numbers() {
    let noise = sample(Law::Normal, 1100, 3, 4);
    let value = |row, column| match (row, column) {
        (..100, _) => f64::NAN,
        (600.., 2) => 4.0 * noise.get(row, column),
        _ => noise.get(row, column),
    };
    let prepared = Prepared::as_given(context(), kept(Matrix::from_fn(1100, 3, value))).unwrap();
    let channels = channels(&prepared, false);
    let found = [Found::proposed(500)];
    let report = describe::detection(context(), prepared, &channels, &found, Keep::Scales).unwrap();
    let change = &report.details.changes[0];
    assert_eq!((report.changes[0], change.position, change.interval), (600, 600, (600, 600)));
    assert_eq!((change.direction, &change.columns[..]), (Direction::Rose, &[2][..]));
    assert_close(&change.factors, &[4.0], 0.5, "factor");
    assert_eq!(report.doubled_ranks.iter().position(|&rank| rank > 0), Some(100));
}
