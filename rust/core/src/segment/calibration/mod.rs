//! How large each statistic gets by chance, from simulated tables.

mod spell_table;
mod table;
mod ties;

pub use ties::Moments;

use statrs::function::erf::erfc_inv;
use statrs::function::gamma::checked_gamma_ur;

use self::spell_table::SPELLS;
pub use self::table::{LEVELS, TAIL_SLOPE};
use self::table::{Row, TABLES};

/// Past the table, short segments anywhere in the series decide, and the critical penalty rises
/// by this much when the length grows by a factor of e. It is the slope of the table's last rows.
const LENGTH_SLOPE: f64 = 1.1;
/// [`LENGTH_SLOPE`] for a spell. Its penalties allow for the length, which adds only more scales.
const SPELL_LENGTH_SLOPE: f64 = 0.25;

/// The three-sigma rule, for a side decision that should seldom be taken by chance.
pub const THREE_SIGMA: f64 = 3.0;

/// For each minimum segment size, the rows in order of length.
type Tables = [(usize, &'static [Row]); 3];

/// The value that a chi-squared statistic with one degree of freedom exceeds with this chance.
pub fn chi_squared_critical(chance: f64) -> f64 {
    2.0 * erfc_inv(chance).powi(2)
}

/// The chi-squared survival function, for any degrees of freedom.
pub fn chi_squared_pvalue(statistic: f64, freedom: f64) -> f64 {
    checked_gamma_ur(0.5 * freedom, 0.5 * statistic).unwrap_or(f64::from(statistic <= 0.0))
}

/// Whether the rows have enough permutations for any to be rarer than `level`. The table does not
/// show this for tied ranks, whose statistic can pass that of any untied ones in a very short
/// series.
pub fn has_enough_orders(rows: usize, level: f64) -> bool {
    // The ways to choose the lower half of the ranks, of which two split the rows perfectly.
    let half = (rows / 2).min(32);
    let ways: f64 = (1..=half).map(|k| (rows - half + k) as f64 / k as f64).product();
    2.0 / ways <= level
}

/// A statistic's distribution over the orders of untied ranks.
#[derive(Debug, Clone, Copy)]
pub struct Null([f64; LEVELS.len()]);

impl Null {
    /// The null distribution of the largest penalty at which KW-PELT finds a change.
    pub fn of_pelt(rows: usize, min_size: usize) -> Self {
        Self::new(&TABLES, LENGTH_SLOPE, rows, min_size)
    }

    /// The null distribution of the best spell among ranks.
    pub fn of_spell(rows: usize, min_size: usize) -> Self {
        Self::new(&SPELLS, SPELL_LENGTH_SLOPE, rows, min_size)
    }

    /// Uses the largest tabulated minimum size that is not above `min_size`, which errs on the
    /// safe side, and interpolates in the logarithm of the length.
    fn new(tables: &Tables, length_slope: f64, rows: usize, min_size: usize) -> Self {
        let table = tables.iter().rfind(|table| table.0 <= min_size).unwrap_or(&tables[0]).1;
        let after = table.partition_point(|row| row.0 <= rows).max(1);
        let (shorter, low) = table[after - 1];
        let excess = (rows.max(shorter) as f64 / shorter as f64).ln();
        Self(match table.get(after) {
            Some(&(longer, high)) => {
                let share = excess / (longer as f64 / shorter as f64).ln();
                std::array::from_fn(|level| low[level] + share * (high[level] - low[level]))
            }
            None => low.map(|penalty| penalty + length_slope * excess),
        })
    }

    /// The rise that divides the chance by e, beyond level `k`.
    fn slope(&self, k: usize) -> f64 {
        let between = |rarer: &f64| (self.0[k + 1] - self.0[k]) / (LEVELS[k] / rarer).ln();
        LEVELS.get(k + 1).map_or(TAIL_SLOPE, between)
    }

    /// The value that the statistic exceeds with a chance of `level`.
    pub fn critical(&self, level: f64) -> f64 {
        let k = LEVELS.partition_point(|&other| other >= level).max(1) - 1;
        self.0[k] + self.slope(k) * (LEVELS[k] / level).ln()
    }

    /// The logarithm of the chance of so high a `statistic`.
    pub fn log_pvalue(&self, statistic: f64) -> f64 {
        let Some(k) = self.0.partition_point(|&penalty| penalty < statistic).checked_sub(1) else {
            return 0.0;
        };
        LEVELS[k].ln() - (statistic - self.0[k]) / self.slope(k)
    }
}
