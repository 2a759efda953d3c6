//! Each stage of `detect` alone, on input whose right answer is known.

use depthcp_core::channels::{Cells, Channel, Channels, Kind, Options, Ranks};
use depthcp_core::depth::mahalanobis::Mahalanobis;
use depthcp_core::describe::{self, Direction, Keep, Wanted};
use depthcp_core::numeric::subset::Subset;
use depthcp_core::prepare::season::{Period, Seasons};
use depthcp_core::prepare::{self, Differences, Kept, Level, Missing, Prepared, RepeatKind};
use depthcp_core::search::{self, Found, Scanned, reach};
use depthcp_core::{Error, Matrix};

use crate::support::*;

fn kept(data: Matrix) -> Kept {
    Kept::new(context(), data.into(), Missing::Drop).unwrap()
}

pub fn prepared(data: Matrix) -> Prepared {
    let kept = Kept::new(context(), data.into(), Missing::Mask).unwrap();
    let options = prepare::Options {
        curves: false,
        levels: true,
        false_alarm: 0.05,
        moves: false,
        seasons: &Seasons::Auto,
        seed: 0,
    };
    Prepared::new(context(), kept, options).unwrap()
}

fn channels(prepared: &Prepared, pairs: bool) -> Channels {
    let options = Options {
        depth: &Mahalanobis,
        pairs,
        clustered: false,
        false_alarm: 0.05,
        min_size: 10,
        seed: 0,
    };
    Channels::new(context(), prepared, options).unwrap()
}

#[test]
fn dropped_rows_keep_their_numbers() {
    let data = Matrix::from_fn(6, 2, |row, k| if row % 3 == k { f64::NAN } else { row as f64 });
    let refused = Kept::new(context(), data.clone().into(), Missing::Raise);
    assert_eq!(refused.unwrap_err(), Error::NotFinite);
    let kept = kept(data);
    assert_eq!(kept.values().column(0), [2.0, 5.0]);
    assert_eq!([0, 1].map(|row| kept.rows.get(row)), [2, 5]);
    assert_eq!([0, 2, 3, 6].map(|row| kept.rows.before(row)), [0, 0, 1, 2]);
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
    let prepared = prepared(data);
    let [walk, autoregressive, stepped] = &prepared.adjustments[..] else { panic!("{prepared:?}") };
    assert_eq!((walk.column, walk.level.differences), (1, Some(Differences::Plain)));
    assert_eq!((autoregressive.column, autoregressive.level.order), (2, 1));
    let [step] = &stepped.level.steps[..] else { panic!("{stepped:?}") };
    assert_eq!((stepped.column, step.placement.position), (3, 300));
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
            let data = changing(law, 400, 3, seed);
            prepared(data).adjustments.iter().any(|done| done.level != Level::default())
        };
        let count = (0..2000).filter(adjusted).count();
        assert!(count <= 14, "{law:?}: {count}");
    }
}

#[test]
fn each_varying_column_and_pair_gets_a_channel() {
    let noise = sample(Law::Normal, 50, 3, 2);
    let data = Matrix::from_fn(50, 3, |row, k| if k == 1 { 7.0 } else { noise.get(row, k) });
    let prepared = prepared(data);
    let kinds: Vec<Kind> = channels(&prepared, true).list.iter().map(|c| c.kind).collect();
    let expected = [Kind::Depth, Kind::Column(0), Kind::Column(2), Kind::Pair(0, 2), Kind::Pooled];
    assert_eq!(kinds, expected);
}

#[test]
fn a_window_gives_the_stratified_rank_sum_statistic_of_its_readings() {
    let key = |row: usize| (row * 37 % 61 + row / 8) as u16;
    // The short windows have fewer readings than the channel has bins, and the long ones more.
    let windows = [40..160, 75..110].into_iter();
    for (window, (skipped, count)) in
        windows.flat_map(|own| [(200, 1), (7, 1), (7, 3)].map(|case| (own.clone(), case)))
    {
        let rows = Subset::all(200).filter(|row| row % skipped != 0);
        let strata: Vec<u8> = (0..200).map(|row| (row * row / 50 % count) as u8).collect();
        let mut scores = Vec::new();
        for stratum in 0..count as u8 {
            let inside = |row: &usize| window.contains(row) && strata[*row] == stratum;
            let own: Vec<usize> = rows.iter().filter(inside).collect();
            let values: Vec<f64> = own.iter().map(|&row| f64::from(key(row))).collect();
            let score = |rank: f64| (rank - 0.5) / own.len() as f64 - 0.5;
            scores
                .extend(own.iter().copied().zip(naive_ranks(&values, 0.0).into_iter().map(score)));
        }
        let size = scores.len() as f64;
        let variance = scores.iter().map(|own| own.1 * own.1).sum::<f64>() / (size - count as f64);
        let later: Vec<f64> = scores.iter().filter(|own| own.0 >= 90).map(|own| own.1).collect();
        let weight = later.len() as f64 * (1.0 - later.len() as f64 / size);
        let expected = later.iter().sum::<f64>() / (variance * weight).sqrt();
        let cells = Cells::new(rows.clone(), rows.iter().map(key).collect(), Some(&strata));
        let channel = Channel::new(context().simd, Kind::Depth, cells);
        for context in contexts() {
            let found = channel.window(context.simd, window.clone()).shift(90 - window.start);
            assert_close(&[found], &[expected], 1e-3, (&window, skipped, count));
        }
        let mut by_row = vec![0.0; 200];
        channel.whole(context().simd).add_scores_to(&mut by_row);
        by_row.iter_mut().for_each(|score| *score = -*score);
        assert_eq!(channel.ranks_from_highest(), naive_ranks(&by_row, 0.0));
    }
}

#[test]
fn repeats_are_masked_and_a_season_is_found() {
    let noise = sample(Law::Normal, 1200, 4, 5);
    let value = |row: usize, column| match column {
        0 => noise.get(row / 4 * 4, 0),
        1 if !row.is_multiple_of(5) => 0.0,
        2 if row < 100 => f64::NAN,
        3 if row % 30 < 10 => 5.0 * noise.get(row, 3),
        _ => noise.get(row, column),
    };
    let prepared = prepared(Matrix::from_fn(1200, 4, value));
    let readings: Vec<usize> = prepared.columns.iter().map(|own| own.readings.len()).collect();
    assert_eq!(readings, [300, 240, 1100, 1200]);
    let kinds: Vec<_> = prepared.adjustments.iter().map(|done| done.habit).collect();
    assert_eq!(kinds, [Some(RepeatKind::Held), Some(RepeatKind::MostlyConstant(0.0)), None]);
    assert!(prepared.seasons.iter().any(|season| season.period == Period::Rows(30.0)));
}

#[test]
fn the_reach_of_ranks_is_that_of_their_best_order() {
    for values in [[1.0, 2.0, 3.0, 4.0, 5.0, 6.0], [2.0, 2.0, 1.0, 2.0, 9.0, 2.0]] {
        let ranks = naive_ranks(&values, 0.0);
        let variance = ranks.iter().map(|rank| (rank - 3.5).powi(2)).sum::<f64>() / 5.0;
        let statistic = |set: u32| {
            let members = (0..6).filter(|row| set >> row & 1 == 1);
            let size = f64::from(set.count_ones());
            members.map(|row| ranks[row] - 3.5).sum::<f64>().powi(2) * 6.0
                / (variance * size * (6.0 - size))
        };
        let best = (1..63).map(statistic).fold(0.0, f64::max);
        assert!(reach::of_ranks(&ranks.clone().into(), best - 1e-9, 1));
        assert!(!reach::of_ranks(&ranks.clone().into(), best + 1e-9, 1));
    }
}

#[test]
fn the_scan_finds_the_changes_of_whichever_channel_has_them() {
    let noise = sample(Law::Normal, 600, 2, 3);
    let channel = |kind, column: usize, rise: f64| {
        let level = |row| if (200..450).contains(&row) { rise } else { 0.0 };
        let key = |row| (100.0 + 10.0 * (noise.get(row, column) + level(row))) as u16;
        Channel::new(
            context().simd,
            kind,
            Cells::new(Subset::all(600), (0..600).map(key).collect(), None),
        )
    };
    for (rise, expected) in [(0.0, &[][..]), (3.0, &[200.0, 450.0])] {
        let channels = Channels {
            curves: false,
            ranks: Ranks::new(context(), &Mahalanobis, &noise).unwrap(),
            list: vec![channel(Kind::Depth, 0, 0.0), channel(Kind::Pair(0, 1), 1, rise)],
            scales: Vec::new(),
            givens: Vec::new(),
            clustering: None,
        };
        let found = search::scan(context(), &channels, 0.01, 10).unwrap().found;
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
    let prepared = prepared(Matrix::from_fn(1100, 3, value));
    let channels = channels(&prepared, false);
    let found = Scanned {
        log_pvalue: f64::NEG_INFINITY,
        false_alarm: 0.05,
        found: vec![Found::proposed(500)],
        lasting: Vec::new(),
        conclusive: true,
        min_size: 10,
    };
    let report = describe::detection(
        context(),
        prepared,
        &channels,
        &found,
        Wanted::default(),
        Keep::Scales,
    )
    .unwrap();
    let change = &report.details.changes[0];
    assert_eq!((report.changes[0], change.position, change.interval), (600, 600, (600, 600)));
    assert_eq!((change.direction, &change.columns[..]), (Direction::Rose, &[2][..]));
    assert_close(&change.factors, &[4.0], 0.5, "factor");
    assert_eq!(report.doubled_ranks.iter().position(|&rank| rank > 0), Some(100));
}
