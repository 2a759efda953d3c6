//! The two depths that rest on a scatter matrix.

use depthcp_core::Matrix;
use depthcp_core::depth::mahalanobis::Mahalanobis;
use depthcp_core::depth::mcd::Mcd;
use depthcp_core::depth::values;

use crate::support::*;

/// The squared Mahalanobis distances and the log determinant of the scatter, by Gram-Schmidt.
fn naive_fit(data: &Matrix) -> (Vec<f64>, f64) {
    let rows = data.rows();
    let mut basis = vec![vec![(rows as f64).sqrt().recip(); rows]];
    let mut log_det = 0.0;
    for column in 0..data.columns() {
        let mut rest = data.column(column).to_vec();
        for unit in &basis {
            let along: f64 = rest.iter().zip(unit).map(|(x, u)| x * u).sum();
            rest.iter_mut().zip(unit).for_each(|(x, u)| *x -= along * u);
        }
        let square: f64 = rest.iter().map(|x| x * x).sum();
        log_det += square.ln();
        basis.push(rest.iter().map(|x| x / square.sqrt()).collect());
    }
    let square = |row| {
        (rows - 1) as f64 * basis[1..].iter().map(|u: &Vec<f64>| u[row] * u[row]).sum::<f64>()
    };
    ((0..rows).map(|row: usize| square(row)).collect(), log_det)
}

#[test]
fn mahalanobis_depth_equals_the_definition() {
    for (rows, columns) in [(12, 1), (30, 2), (257, 5), (1100, 17)] {
        for law in LAWS {
            let data = sample(law, rows, columns, 1);
            let expected: Vec<f64> = naive_fit(&data).0.iter().map(|x| 1.0 / (1.0 + x)).collect();
            for context in contexts() {
                let found = values(&Mahalanobis, context, &data, None).unwrap();
                assert_close(&found, &expected, 1e-10, (law, rows, columns));
            }
        }
    }
}

#[test]
fn mcd_finds_the_best_of_all_subsets() {
    let rows = 13;
    let mcd = Mcd { support: 0.75, seed: 0 };
    for (columns, seed) in (1..=3).flat_map(|columns| (0..4).map(move |seed| (columns, seed))) {
        let data = sample(Law::Cauchy, rows, columns, seed);
        let size = mcd.subset_size(rows, columns);
        let log_det = |subset: &[usize]| naive_fit(&data.select(subset)).1;
        let best = (0u32..1 << rows)
            .filter(|set| set.count_ones() as usize == size)
            .map(|set| log_det(&(0..rows).filter(|row| set >> row & 1 == 1).collect::<Vec<_>>()))
            .fold(f64::INFINITY, f64::min);
        for context in contexts() {
            let subset = mcd.subset(context, &data).unwrap();
            assert_eq!(subset.len(), size);
            assert_close(&[log_det(&subset)], &[best], 1e-9, (columns, seed));
        }
    }
}
