//! `detect`: changes with a calibrated false-alarm rate, on data that need not be independent.

mod channel;
mod clustering;
mod ends;
mod explain;
mod place;
mod search;

pub use explain::{Change, Direction};

use self::channel::Channel;
use self::search::Search;
use crate::dependence::{self, Adjustment};
use crate::depth::{self, Depth};
use crate::standardize::scale_columns;
use crate::{Context, Error, Matrix, Result, cost};

/// Values held for the pairs of columns: 2 GB.
const MAX_PAIR_VALUES: f64 = 1e9;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dependence {
    None,
    Auto,
    Clustered,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Options {
    pub false_alarm: f64,
    pub dependence: Dependence,
    pub correlation: bool,
    pub seed: u64,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Detection {
    pub changes: Vec<Change>,
    pub adjustments: Vec<Adjustment>,
    /// The factor on the depth ranks' critical value, where clustering was allowed for.
    pub inflation: Option<f64>,
}

impl Options {
    /// The work beyond the depths.
    pub fn work(&self, rows: usize, columns: usize) -> Result<f64> {
        let pairs =
            if self.correlation { 0.5 * columns as f64 * (columns as f64 - 1.0) } else { 0.0 };
        // A pair's bookkeeping weighs as much as some hundreds of rows.
        if pairs * (rows + 600) as f64 > MAX_PAIR_VALUES {
            return Err(Error::TooLarge(format!(
                "correlation=True would scan {pairs} pairs of columns over {rows} rows, which takes more than 2 GB. \
                 Pass fewer columns, or leave correlation=False."
            )));
        }
        Ok(cost::linear(rows, columns) + 20.0 * pairs * rows as f64)
    }
}

/// The detection, the depth ranks, and the residuals that were ranked if any column was adjusted.
pub fn run(
    context: Context,
    depth: &dyn Depth,
    data: &Matrix,
    options: &Options,
    min_size: usize,
) -> Result<(Detection, Vec<f64>, Option<Matrix>)> {
    let rows = data.rows();
    let (mut scaled, mut spreads) = scale_columns(context, data, rows)?;
    let (mut detection, mut residuals) = (Detection::default(), None);
    if options.dependence != Dependence::None
        && let Some((adjusted, adjustments)) =
            dependence::remove(context, data, (&scaled, &spreads), options.seed)?
    {
        drop(scaled);
        (scaled, spreads) = scale_columns(context, &adjusted, rows)?;
        (residuals, detection.adjustments) = (Some(adjusted), adjustments);
    }
    let data = residuals.as_ref().unwrap_or(data);
    let varying: Vec<usize> =
        (0..spreads.len()).filter(|&column| spreads[column].scale > 0.0).collect();
    let mut channels = Channel::of_columns(context, &scaled, &varying, options.correlation)?;
    let faulty = ends::faulty(&scaled, min_size);
    drop(scaled);
    let ranks = depth::ranks(depth, context, data)?;
    if !varying.is_empty() && rows / 2 >= min_size {
        if varying.len() > 1 {
            channels.push(Channel::pooled(context.simd, &channels[..varying.len()]));
        }
        channels.insert(0, Channel::depth(context.simd, &ranks));
        if !faulty.is_empty() {
            channels.iter_mut().for_each(|channel| channel.mute(&faulty));
        }
        if options.dependence == Dependence::Clustered {
            clustering::allow_for(context, &mut channels, rows, min_size)?;
            detection.inflation = Some(channels[0].inflation);
        }
        let found = Search::new(&channels, rows, min_size, options.false_alarm).run(context)?;
        detection.changes = explain::explain(context, (data, &spreads), &channels, &found)?;
    }
    context.advance(options.work(rows, data.columns())?)?;
    Ok((detection, ranks, residuals))
}
