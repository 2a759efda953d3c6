//! The calibration table, and what holds of `detect` as a whole.

use depthcp_core::context::random;
use depthcp_core::depth::spatial::Standardize;
use depthcp_core::describe::{Detection, Keep, Report, Wanted};
use depthcp_core::methods::detect::{Dependence, Detect};
use depthcp_core::methods::{Common, Method};
use depthcp_core::prepare::Missing;
use depthcp_core::prepare::season::Seasons;
use depthcp_core::segment::calibration::Null;
use depthcp_core::segment::pelt::solve;
use depthcp_core::segment::sums::Sums;
use depthcp_core::{Context, Control, Matrix, Result};
use rand::RngExt;
use rand::seq::SliceRandom;

use crate::support::*;

#[test]
fn the_table_gives_its_rates_on_fresh_permutations() {
    const RUNS: usize = 6000;
    for (rows, min_size) in [(45, 1), (45, 10), (170, 1), (170, 30), (700, 10)] {
        let mut ranks: Vec<f64> = (1..=rows).map(|rank| rank as f64).collect();
        let null = Null::of_pelt(rows, min_size);
        let mut generator = random(99, rows as u64);
        for level in [0.2, 0.07, 0.01] {
            let alarm = |_: &usize| {
                ranks.shuffle(&mut generator);
                let sums = Sums::of_ranks(&ranks);
                !solve(context(), &sums, null.critical(level), min_size).unwrap().is_empty()
            };
            let rate = (0..RUNS).filter(alarm).count() as f64 / RUNS as f64;
            let error = (level * (1.0 - level) / RUNS as f64).sqrt();
            assert_close(&[rate], &[level], 4.0 * error, (rows, min_size));
        }
    }
}

#[test]
fn pvalues_invert_critical_values() {
    for rows in [80, 1234, 50_000, 30_000_000] {
        let null = Null::of_pelt(rows, 10);
        for level in [0.2, 0.03, 0.001, 1e-9] {
            assert_close(&[null.log_pvalue(null.critical(level))], &[f64::ln(level)], 1e-9, rows);
        }
    }
}

fn detect(context: Context, data: &Matrix, missing: Missing) -> Result<Report<Detection>> {
    with_min_size(context, data, missing, 10)
}

fn with_min_size(
    context: Context,
    data: &Matrix,
    missing: Missing,
    min_size: usize,
) -> Result<Report<Detection>> {
    let detect = Detect {
        false_alarm: 0.01,
        dependence: Dependence::Auto,
        correlation: true,
        seed: 0,
        seasons: Seasons::Auto,
        moves: false,
        wanted: Wanted::default(),
    };
    let depth = spatial(Standardize::Robust);
    let common = Common { depth: &depth, min_size, missing, keep: Keep::Scales };
    detect.run(context, common, data.clone().into())
}

/// A step in noise after a quarter of the rows, a wider autoregression after half, and a step in a
/// walk after three quarters. The last column has gaps.
fn eventful(rows: usize, seed: u64) -> Matrix {
    let mut shocks = sample(Law::Normal, rows, 4, seed);
    shocks.column_mut(1)[rows / 2..].iter_mut().for_each(|x| *x *= 4.0);
    let wider = autoregressive(shocks.column(1), 0.6);
    let walk = autoregressive(shocks.column(2), 1.0);
    Matrix::from_fn(rows, 4, |row, column| match column {
        0 => shocks.get(row, 0) + 4.0 * f64::from(row >= rows / 4),
        1 => wider[row],
        2 => walk[row] + 60.0 * f64::from(row >= 3 * rows / 4),
        _ if row % 11 == 3 => f64::NAN,
        _ => shocks.get(row, 3),
    })
}

/// The positions of all events, main or not.
fn positions(report: &Report<Detection>) -> Vec<usize> {
    report.details.events.iter().map(|event| event.placement.position).collect()
}

#[test]
fn detect_finds_the_same_changes_on_every_instruction_set() {
    for law in LAWS {
        let data = changing(law, 900, 4, 2);
        let expected = detect(context(), &data, Missing::Raise).unwrap().changes;
        let positions: Vec<f64> = expected.iter().map(|&change| change as f64).collect();
        assert_close(&positions, &[300.0, 600.0], 15.0, law);
        for context in contexts() {
            assert_eq!(detect(context, &data, Missing::Raise).unwrap().changes, expected);
        }
    }
}

#[test]
fn detect_gives_the_same_report_with_any_number_of_threads() {
    let control = Control::default();
    for rows in [180, 1000, 12_000] {
        let data = eventful(rows, 1);
        let alone = detect(Context::new(&control, false), &data, Missing::Mask).unwrap();
        assert!(alone.details.events.len() >= 2, "{rows}: {:?}", positions(&alone));
        for threads in [1, 2, 7] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let shared = pool.install(|| detect(context(), &data, Missing::Mask)).unwrap();
            // As text, so that a NaN equals itself.
            assert!(format!("{shared:?}") == format!("{alone:?}"), "{rows}, {threads}");
        }
    }
}

#[test]
fn detect_does_not_depend_on_units_or_origins() {
    for (rows, seed) in [180, 1000, 5000].into_iter().flat_map(|own| [1, 2, 3].map(|k| (own, k))) {
        let data = eventful(rows, seed);
        let expected = detect(context(), &data, Missing::Mask).unwrap();
        assert!(!expected.details.events.is_empty(), "{rows}, {seed}");
        for (units, origin) in [
            ([1e-9, 3.7, 1e12, 0.02], 0.0),
            ([1e150; 4], 0.0),
            ([1e-150; 4], 0.0),
            ([1.0; 4], -1e6),
            ([1.8; 4], 1e6),
        ] {
            let other = Matrix::from_fn(rows, 4, |row, k| origin + units[k] * data.get(row, k));
            let found = detect(context(), &other, Missing::Mask).unwrap();
            let case = (rows, seed, units, origin);
            assert_eq!(positions(&found), positions(&expected), "{case:?}");
            assert_eq!(found.changes, expected.changes, "{case:?}");
        }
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
    let report = detect(context(), &Matrix::from_fn(1100, 3, value), Missing::Drop).unwrap();
    let [event] = &report.details.events[..] else { panic!("{:?}", report.details) };
    assert_eq!(report.changes, [event.placement.position]);
    let (first, last) = event.placement.interval;
    assert!((first..=last).contains(&600) && last - first < 20, "{event:?}");
    let [own] = &event.columns[..] else { panic!("{event:?}") };
    assert!(own.column == 2 && own.kinds.variability, "{own:?}");
    assert_close(&[own.scales[1] / own.scales[0]], &[4.0], 0.5, "factor");
    assert_eq!(report.doubled_ranks.iter().position(|&rank| rank > 0), Some(100));
}

#[test]
fn a_constant_series_has_no_events() {
    for rows in (2..45).chain([193, 2048, 5000]) {
        for (columns, value) in [(1, 0.0), (1, 0.1), (3, -7e300), (2, 5e-324)] {
            let data = Matrix::from_fn(rows, columns, |_, _| value);
            let report = detect(context(), &data, Missing::Mask).unwrap();
            assert_eq!((positions(&report), report.details.pvalue), (vec![], 1.0), "{rows}");
        }
    }
}

/// Columns of many kinds with a change halfway, and with some or most of their cells missing.
fn awkward(seed: u64) -> Matrix {
    let mut generator = random(seed, 0);
    let rows = generator.random_range(2..[12, 60, 400][seed as usize % 3]);
    let mut data = sample(Law::Normal, rows, generator.random_range(1..5), seed);
    for values in data.columns_mut() {
        let kind = generator.random_range(0..9);
        let missing = [0.0, 0.0, 0.0, 0.1, 0.5, 0.9, 1.0][generator.random_range(0..7)];
        let walk = autoregressive(values, 1.0);
        for (row, x) in values.iter_mut().enumerate() {
            let later = f64::from(2 * row >= rows);
            *x = match kind {
                _ if generator.random_bool(missing) => [f64::NAN, f64::INFINITY][row % 2],
                0 => 3.0,
                1 => later,
                2 => row as f64,
                3 => *x * later,
                4 => *x + 1e9 * later,
                5 => (0.3 * walk[row]).round(),
                6 => (row % 7) as f64,
                7 => (100.0 * *x).exp(),
                _ => walk[row] + 30.0 * later,
            };
        }
    }
    data
}

#[test]
fn short_degenerate_and_gappy_series_give_well_formed_reports() {
    let mut with_events = 0;
    for seed in 0..3000 {
        let data = awkward(seed);
        let min_size = [1, 2, 10, 30][seed as usize / 3 % 4];
        let missing = if seed % 5 == 0 { Missing::Drop } else { Missing::Mask };
        let run = || with_min_size(context(), &data, missing, min_size);
        let outcome = std::panic::catch_unwind(run).unwrap_or_else(|_| panic!("seed {seed}"));
        let report = match outcome {
            Ok(report) => report,
            Err(error) => {
                let is_whole =
                    |&row: &usize| data.row_major(row..row + 1).iter().all(|x| x.is_finite());
                assert!((0..data.rows()).filter(is_whole).count() < 2, "{seed}: {error}");
                continue;
            }
        };
        let edges = [&[0], &positions(&report)[..], &[data.rows()]].concat();
        assert!(edges.is_sorted_by(|a, b| a < b), "{seed}: {edges:?}");
        assert!((0.0..=1.0).contains(&report.details.pvalue), "{seed}");
        for event in &report.details.events {
            let (first, last) = event.placement.interval;
            assert!((first..=last).contains(&event.placement.position), "{seed}: {event:?}");
            assert!((0.0..=1.0).contains(&event.pvalue), "{seed}: {event:?}");
            assert!(!event.importance.is_nan() && !event.columns.is_empty(), "{seed}: {event:?}");
        }
        with_events += usize::from(edges.len() > 2);
    }
    assert!(with_events > 500, "{with_events}");
}
