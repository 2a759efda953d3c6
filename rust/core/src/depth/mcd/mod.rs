//! Mahalanobis depth from the reweighted minimum covariance determinant (MCD) estimates.

mod search;

use statrs::distribution::{ChiSquared, ContinuousCDF};

use self::search::Fit;
use super::mahalanobis::{Mahalanobis, TIE, depths_from};
use super::{Depth, Rows};
use crate::depth::standardize;
use crate::error::{Piece, Refusal, Remedy};
use crate::numeric::linalg;
use crate::numeric::ranks::Tolerance;
use crate::{Context, Error, Matrix, Result, cost, memory};

/// Reweighting keeps the rows inside this quantile of the chi-squared distribution (Rousseeuw and
/// Van Driessen 1999).
const INLIERS: f64 = 0.975;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mcd {
    /// The share of rows in the subset, from 0.5 to 1.
    pub support: f64,
    pub seed: u64,
}

/// The chi-squared quantile of `share`, and the factor by which the covariance of that most
/// central share of a normal distribution falls short of the whole one.
fn truncation(columns: usize, share: f64) -> (f64, f64) {
    let law =
        |freedom: usize| ChiSquared::new(freedom as f64).expect("there is at least one column");
    if share >= 1.0 {
        return (f64::INFINITY, 1.0);
    }
    let quantile = law(columns).inverse_cdf(share);
    (quantile, share / law(columns + 2).cdf(quantile))
}

impl Mcd {
    /// Runs from the size with the highest breakdown point, at a support of one half, to all rows.
    pub fn subset_size(&self, rows: usize, columns: usize) -> usize {
        let half = (rows + columns).div_ceil(2);
        ((2 * half - rows) as f64 + 2.0 * (rows - half) as f64 * self.support) as usize
    }

    fn exact_fit(size: usize, rows: usize) -> Error {
        let cause = format!(
            "MCD depth is undefined here: about {size} or more of the {rows} rows are equal or lie \
             on one hyperplane, so their covariance is singular."
        );
        Error::Degenerate(Refusal::from_text(cause, Remedy::RaiseSupport))
    }

    /// The rows in well-conditioned coordinates that span the sample.
    fn coordinates(context: Context, rows: Rows) -> Result<Matrix> {
        let scaled = standardize::varying_columns(context, rows.data, rows.sample)?;
        if scaled.matrix.columns() == 0 {
            return Ok(scaled.matrix);
        }
        Ok(standardize::span(context, scaled, rows.sample)?.matrix)
    }

    fn raw(&self, context: Context, sample: &Matrix) -> Result<(Fit, usize)> {
        let size = self.subset_size(sample.rows(), sample.columns());
        let fit = search::best(context, sample, size, self.seed)?;
        Ok((fit.ok_or_else(|| Self::exact_fit(size, sample.rows()))?, size))
    }

    /// The rows of the best subset found, before reweighting.
    pub fn subset(&self, context: Context, data: &Matrix) -> Result<Vec<usize>> {
        let points = Self::coordinates(context, Rows::own(data))?;
        if points.columns() == 0 {
            return Err(Self::exact_fit(data.rows(), data.rows()));
        }
        let (fit, size) = self.raw(context, &points)?;
        let chosen = fit.nearest(context, &points, size)?;
        Ok((0..data.rows()).filter(|&row| chosen[row] > 0.0).collect())
    }
}

impl Depth for Mcd {
    fn values(&self, context: Context, rows: Rows) -> Result<Vec<f64>> {
        let points = Self::coordinates(context, rows)?;
        let columns = points.columns();
        if columns == 0 || columns + 1 >= rows.sample {
            // With no row to spare, the only subset of full rank is the whole sample.
            return Mahalanobis.values(context, rows);
        }
        memory::room_for(points.shape(), 1, 4 * context.at_once(search::KEPT))?;
        let sample = points.slice(0..rows.sample);
        let (raw, size) = self.raw(context, &sample)?;
        let (cutoff, correction) = truncation(columns, INLIERS);
        let limit = cutoff * truncation(columns, size as f64 / rows.sample as f64).1;
        let mut inliers = raw.distances(context, &sample)?;
        inliers.iter_mut().for_each(|square| *square = f64::from(*square <= limit));
        inliers[rows.sample..].fill(0.0);
        let fit = Fit::of(context, &sample, &inliers)?
            .ok_or_else(|| Self::exact_fit(size, rows.sample))?;
        let squares =
            linalg::squared_norms(context, &points, points.rows(), &fit.centre, &fit.map)?;
        context.advance(self.work(rows.sample, None, columns)?)?;
        Ok(depths_from(squares[rows.queries()].iter().map(|square| square / correction).collect()))
    }

    fn tolerance(&self) -> Tolerance {
        TIE
    }

    fn work(&self, sample: usize, queries: Option<usize>, columns: usize) -> Result<f64> {
        cost::check_whitening(Piece::Text("MCD depth".into()), columns, Remedy::SpatialDepth)?;
        let columns = columns as f64;
        let step =
            |rows: usize| rows as f64 * (6.0 + 0.2 * columns.powi(2)) + 0.3 * columns.powi(3) + 1e3;
        Ok(2000.0 * step(sample.min(search::group_rows(columns as usize)))
            + 100.0 * step(sample)
            + step(queries.unwrap_or(0)))
    }

    fn too_short(&self, columns: usize) -> usize {
        Mahalanobis.too_short(columns)
    }
}
