//! Each stage of `detect` alone, on input whose right answer is known.

use depthcp_core::channels::{Channel, Channels, Dependence, Family, Kind, Options};
use depthcp_core::depth::mahalanobis::Mahalanobis;
use depthcp_core::describe::Wanted;
use depthcp_core::numeric::subset::Subset;
use depthcp_core::prepare::season::{Period, Seasons};
use depthcp_core::prepare::{self, Kept, Level, Missing, Prepared, RepeatKind};
use depthcp_core::search::{self, Search, reach};
use depthcp_core::{Error, Matrix};

use crate::support::*;

fn kept(data: Matrix) -> Kept {
    Kept::new(context(), data.into(), Missing::Drop).unwrap()
}

pub fn prepared(data: Matrix) -> Prepared {
    let kept = Kept::new(context(), data.into(), Missing::Mask).unwrap();
    let options = prepare::Options {
        curves: false,
        peaks: false,
        levels: true,
        find_steps: search::steps,
        moves: false,
        seasons: &Seasons::Auto,
        seed: 0,
    };
    Prepared::new(context(), kept, options).unwrap()
}

pub fn channels(prepared: &Prepared, all_pairs: bool) -> Channels {
    let options = Options {
        depth: &Mahalanobis,
        families: &Wanted::default().families(),
        all_pairs,
        dependence: Dependence::Auto,
        min_size: 10,
        seed: 0,
    };
    Channels::new(context(), prepared, options).unwrap().0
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
    assert_eq!((walk.column, walk.level.is_walk), (1, true));
    assert_eq!((autoregressive.column, autoregressive.level.order), (2, 1));
    let [step] = &stepped.level.steps[..] else { panic!("{stepped:?}") };
    assert_eq!((stepped.column, step.position), (3, 300));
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
    let channels = channels(&prepared, true);
    let of_columns = [0, 2].map(|k| [Kind::Level(k), Kind::Size(k), Kind::LogSize(k)]);
    let of_rows = [Kind::MeanLevel, Kind::Depth, Kind::Pooled, Kind::Pair(0, 2)];
    for &kind in of_columns.as_flattened().iter().chain(&of_rows) {
        assert_eq!(channels.list.iter().filter(|own| own.kind == kind).count(), 1, "{kind:?}");
    }
    for kind in channels.list.iter().map(|own| own.kind) {
        assert!(kind.column() != Some(1) && !matches!(kind, Kind::Pair(1, _) | Kind::Pair(_, 1)));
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
fn the_search_finds_the_changes_of_whichever_channel_has_them() {
    let channel = |kind, seed: u64, rise: f64| {
        let mut scores = noise(600, seed);
        scores[200..450].iter_mut().for_each(|score| *score += rise);
        let mut channel = Channel::new(kind, Subset::all(600), scores.to_vec());
        channel.shortest = 10;
        channel
    };
    for (rise, expected) in [(0.0, &[][..]), (3.0, &[200.0, 450.0])] {
        let list = vec![channel(Kind::Depth, 3, 0.0), channel(Kind::Pair(0, 1), 4, rise)];
        let channels = Channels { rows: 600, min_size: 10, list, ..Channels::default() };
        let search = Search::new(context(), &channels, 0.01).unwrap();
        let knots = search.run().unwrap().knots;
        let positions: Vec<f64> = knots.iter().map(|knot| knot.row() as f64).collect();
        assert_close(&positions, expected, 2.0, rise);
        for knot in knots {
            assert_eq!(channels.list[knot.lead.channel].kind.family(), Family::Correlation);
        }
    }
}
