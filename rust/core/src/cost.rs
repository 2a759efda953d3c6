//! Estimates of work, in rough nanoseconds on one core, and the limits on a request's size.
//!
//! The estimates decide whether threads are worth waking, scale the progress bar and refuse what
//! would take hours. They never change a result.

use crate::standardize::MAX_WHITENED_COLUMNS;
use crate::{Error, Result};

const HOUR: f64 = 3.6e12;
/// Doubled ranks must fit 32 bits.
const MAX_ROWS: usize = 1 << 30;

/// The way out of a depth that costs too much.
pub const USE_SUBSAMPLE: &str =
    "Use depth=Spatial(reference_size=1000), which takes time linear in the rows";

/// The work of scaling, ranking and segmenting.
pub fn linear(rows: usize, columns: usize) -> f64 {
    rows as f64 * (40.0 + 10.0 * columns as f64)
}

/// Refuses more than an hour of one core's time.
pub fn afford(work: f64, rows: usize, columns: usize, advice: &str) -> Result<f64> {
    if rows > MAX_ROWS {
        return Err(Error::TooLarge(format!(
            "{rows} rows are more than the limit of {MAX_ROWS}. Split the series."
        )));
    }
    if work > HOUR {
        let hours = work / HOUR;
        return Err(Error::TooLarge(format!(
            "this request on {rows} rows by {columns} columns would take about {hours:.1} hours of processor \
             time, and the limit is one hour. {advice}."
        )));
    }
    Ok(work)
}

pub fn check_whitening(name: &str, columns: usize) -> Result<()> {
    if columns > MAX_WHITENED_COLUMNS {
        return Err(Error::TooLarge(format!(
            "{name} takes at most {MAX_WHITENED_COLUMNS} columns, and the data has {columns}. Use depth=\"spatial\"."
        )));
    }
    Ok(())
}
