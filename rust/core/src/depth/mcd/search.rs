//! FAST-MCD (Rousseeuw and Van Driessen 1999): many random starts, concentrated on small groups
//! of rows, of which the best few are concentrated on all the rows.

use rand::seq::{SliceRandom, index};

use crate::context::random;
use crate::depth::standardize::unit_roots;
use crate::numeric::linalg::{self, Map};
use crate::numeric::median::order_statistic;
use crate::numeric::order::sorted;
use crate::{Context, Matrix, Result};

// The sizes of the search are those of that paper's section 5.
const STARTS: usize = 500;
const GROUP_ROWS: usize = 300;
/// Concentration steps in each stage before the last. A start takes one more, to reach full size.
const STEPS: usize = 2;
const MAX_GROUPS: usize = 5;
/// Fits that go on to the next stage.
pub const KEPT: usize = 10;
/// A bound on the last stage, which ends by itself when the determinant stops falling.
const MAX_STEPS: usize = 200;
/// A group has this many rows for each column at least, the usual rule for a stable MCD.
const ROWS_PER_COLUMN: usize = 5;
/// Beyond this length only [`KEPT_IF_LONG`] fits reach the last stage, which takes most of the time.
const LONG: usize = 100_000;
const KEPT_IF_LONG: usize = 2;

pub fn group_rows(columns: usize) -> usize {
    GROUP_ROWS.max(ROWS_PER_COLUMN * columns)
}

/// The mean and covariance of a subset.
#[derive(Debug, Clone)]
pub struct Fit {
    pub centre: Vec<f64>,
    /// Whitens the covariance.
    pub map: Map,
    log_det: f64,
}

impl Fit {
    /// The fit to the rows marked with a one, unless it is singular.
    pub fn of(context: Context, data: &Matrix, chosen: &[f64]) -> Result<Option<Self>> {
        let count = chosen.iter().filter(|&&mark| mark > 0.0).count() as f64;
        let centre = linalg::mean(context, data, chosen);
        let mut covariance = linalg::scatter(context, data, &centre, chosen)?;
        covariance.iter_mut().for_each(|value| *value /= count - 1.0);
        // Equal rows leave a covariance of pure rounding error, which may be well conditioned.
        let noise = 1e-24 * centre.iter().map(|x| x * x).sum::<f64>();
        let map = linalg::cholesky(&covariance, data.columns(), 1e13)
            .filter(|map| map.values.iter().map(|w| w * w).sum::<f64>() * noise < 1.0);
        Ok(map.map(|map| Self { centre, log_det: map.log_det_of_whitened(), map }))
    }

    /// Squared Mahalanobis distances, padded like a column.
    pub fn distances(&self, context: Context, data: &Matrix) -> Result<Vec<f64>> {
        let mut squares =
            linalg::squared_norms(context, data, data.rows(), &self.centre, &self.map)?;
        squares
            .iter_mut()
            .for_each(|square| *square = if *square < f64::MAX { *square } else { f64::MAX });
        Ok(squares)
    }

    /// Marks the `size` nearest rows with a one.
    pub fn nearest(&self, context: Context, data: &Matrix, size: usize) -> Result<Vec<f64>> {
        let squares = self.distances(context, data)?;
        let limit = order_statistic(context.simd, &squares[..data.rows()], size - 1);
        let mut chosen: Vec<f64> =
            squares.iter().map(|&square| f64::from(square <= limit)).collect();
        chosen[data.rows()..].fill(0.0);
        let surplus = chosen.iter().filter(|&&mark| mark > 0.0).count() - size;
        for row in (0..data.rows()).filter(|&row| squares[row] == limit).take(surplus) {
            chosen[row] = 0.0;
        }
        Ok(chosen)
    }

    /// Refits to the nearest rows until the determinant stops falling. `None` is an exact fit.
    fn concentrate(
        mut self,
        context: Context,
        data: &Matrix,
        size: usize,
        steps: usize,
    ) -> Result<Option<Self>> {
        for step in 0..steps {
            let Some(next) = Self::of(context, data, &self.nearest(context, data, size)?)? else {
                return Ok(None);
            };
            let settled = step > 0 && next.log_det > self.log_det - 1e-9;
            self = next;
            if settled {
                break;
            }
        }
        Ok(Some(self))
    }
}

/// The fit to d + 1 random rows, or to more if those are singular.
fn start(context: Context, data: &Matrix, seed: u64, number: usize) -> Result<Option<Fit>> {
    let mut generator = random(seed, 1 + number as u64);
    let mut count = data.columns() + 1;
    loop {
        let rows = index::sample(&mut generator, data.rows(), count).into_vec();
        let fit = Fit::of(context, &data.select(&rows), &unit_roots(count))?;
        if fit.is_some() || count == data.rows() {
            return Ok(fit);
        }
        count = data.rows().min(count + count.div_ceil(2));
    }
}

fn best_few(fits: impl IntoIterator<Item = Fit>, count: usize) -> Vec<Fit> {
    let mut fits: Vec<Fit> = fits.into_iter().collect();
    fits.sort_by(|a, b| a.log_det.total_cmp(&b.log_det));
    fits.dedup_by(|a, b| a.log_det == b.log_det);
    fits.truncate(count);
    fits
}

/// With one column the best subset is a run of the sorted values, so all runs can be tried.
fn on_a_line(context: Context, data: &Matrix, size: usize) -> Result<Option<Fit>> {
    let items = sorted(context, data.column(0))?;
    // Every run holds the middle value. Summing outwards from it keeps outliers out of the sums.
    let middle = items.len() / 2;
    let outwards = |rows: &mut dyn Iterator<Item = usize>| {
        let mut sums = vec![(0.0, 0.0)];
        for gap in rows.map(|row| items[row].0 - items[middle].0) {
            let (sum, squares) = sums[sums.len() - 1];
            sums.push((sum + gap, squares + gap * gap));
        }
        sums
    };
    let left = outwards(&mut (0..middle).rev());
    let right = outwards(&mut (middle..items.len()));
    let spread = |first: usize| {
        let a = left[middle - first];
        let b = right[first + size - middle];
        (a.1 + b.1 - (a.0 + b.0).powi(2) / size as f64).min(f64::MAX)
    };
    let first =
        (0..=items.len() - size).min_by(|&a, &b| spread(a).total_cmp(&spread(b))).unwrap_or(0);
    let mut chosen = vec![0.0; data.stride()];
    items[first..first + size].iter().for_each(|item| chosen[item.1 as usize] = 1.0);
    Fit::of(context, data, &chosen)
}

/// The fit to the best subset of `size` rows that the search finds. `None` is an exact fit.
pub fn best(context: Context, data: &Matrix, size: usize, seed: u64) -> Result<Option<Fit>> {
    let rows = data.rows();
    let columns = data.columns();
    if size == rows {
        return Fit::of(context, data, &unit_roots(rows));
    }
    if columns == 1 {
        return on_a_line(context, data, size);
    }
    let groups = (rows / group_rows(columns)).clamp(1, MAX_GROUPS);
    let mut order: Vec<usize> = (0..rows).collect();
    let pooled =
        &*order.partial_shuffle(&mut random(seed, 0), rows.min(MAX_GROUPS * group_rows(columns))).0;
    let share = |part: &Matrix| (part.rows() * size).div_ceil(rows);
    let alone = context.sized(0);

    let mut fits = Vec::new();
    let starts = STARTS / groups;
    for (group, rows) in pooled.chunks(pooled.len().div_ceil(groups)).enumerate() {
        let part = data.select(rows);
        let found = context.map(starts, |number| {
            match start(alone, &part, seed, group * starts + number)? {
                Some(fit) => fit.concentrate(alone, &part, share(&part), 1 + STEPS),
                None => Ok(None),
            }
        })?;
        fits.extend(best_few(found.into_iter().flatten(), KEPT));
    }
    if groups > 1 {
        let part = data.select(pooled);
        let found = context.map(fits.len(), |index| {
            fits[index].clone().concentrate(alone, &part, share(&part), STEPS)
        })?;
        fits = best_few(found.into_iter().flatten(), if rows > LONG { KEPT_IF_LONG } else { KEPT });
    }
    if fits.is_empty() {
        // The groups were degenerate, which need not hold for all the rows.
        fits.extend(Fit::of(context, data, &unit_roots(rows))?);
    }
    let found = context
        .map(fits.len(), |index| fits[index].clone().concentrate(context, data, size, MAX_STEPS))?;
    Ok(found.into_iter().collect::<Option<Vec<_>>>().and_then(|fits| best_few(fits, 1).pop()))
}
