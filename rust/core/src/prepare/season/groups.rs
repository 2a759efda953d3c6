//! Some rows, grouped by their phase in a season.
//!
//! The rows of one phase lie a cycle apart. Every pass here runs through the rows in order, which is
//! several times quicker on a long series than gathering each group.

use super::phases::Season;
use crate::numeric::subset::Subset;

/// Neighbouring phases are pooled until a stratum has this many readings. They give its scale
/// within a tenth. With a quarter as many, the answer on real metrics depends on the seed.
pub const STRATUM_ROWS: usize = 64;

/// The level of a phase is the median of at least this many readings, the fewest that outvote an
/// outlier with one to spare.
const LEVEL_ROWS: usize = 4;

pub struct Groups {
    /// The group of each of the rows.
    pub numbers: Vec<u32>,
    /// How many rows are in the groups before each, and then in all.
    starts: Vec<usize>,
}

impl Season {
    /// Phases are pooled in twos, fours and so on, until each group has `fewest` of these rows on
    /// average. So the groups stay as they are while a series grows, until it has doubled.
    pub(super) fn groups(&self, rows: &Subset, fewest: usize) -> Groups {
        let width = (fewest * self.count).div_ceil(rows.len().max(1)).next_power_of_two();
        let count = (self.count / width).max(1);
        let table = self.pooled(count);
        let mut numbers = rows.gather(&self.phases).into_owned();
        let mut starts = vec![0; count + 1];
        for number in &mut numbers {
            *number = table[*number as usize];
            starts[*number as usize + 1] += 1;
        }
        (0..count).for_each(|group| starts[group + 1] += starts[group]);
        Groups { numbers, starts }
    }

    /// The groups of these rows that share a level.
    pub fn level_groups(&self, rows: &Subset) -> Groups {
        self.groups(rows, LEVEL_ROWS)
    }

    /// Subtracts from the values of these rows the mean of each one's stratum.
    pub fn subtract_means(&self, rows: &Subset, values: &mut [f64]) {
        let strata = self.strata(rows);
        let mean = |group: &mut [f64]| group.iter().sum::<f64>() / group.len() as f64;
        let means = strata.summaries(values.iter().copied(), mean);
        strata.with(values, &means).for_each(|(x, mean)| *x -= mean);
    }

    /// For each phase, the one of the groups' summaries that is its own.
    pub fn by_phase<T: Copy>(&self, summaries: &[T]) -> impl Iterator<Item = T> {
        self.pooled(summaries.len()).into_iter().map(|group| summaries[group as usize])
    }

    /// The strata that these rows are ranked in.
    pub fn strata(&self, rows: &Subset) -> Groups {
        self.groups(rows, STRATUM_ROWS)
    }
}

impl Groups {
    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    /// What `summary` makes of each group's values, of which there is one for each row. A group with no
    /// rows gets the default.
    pub fn summaries<T: Copy + Default, U: Default>(
        &self,
        values: impl Iterator<Item = T>,
        mut summary: impl FnMut(&mut [T]) -> U,
    ) -> Vec<U> {
        let mut arranged = vec![T::default(); self.numbers.len()];
        let mut next = self.starts.clone();
        for (&number, value) in self.numbers.iter().zip(values) {
            arranged[next[number as usize]] = value;
            next[number as usize] += 1;
        }
        let of_group = |ends: &[usize]| {
            if ends[0] < ends[1] { summary(&mut arranged[ends[0]..ends[1]]) } else { U::default() }
        };
        self.starts.windows(2).map(of_group).collect()
    }

    pub fn means(&self, values: &[f32]) -> Vec<f32> {
        let mut sums = vec![0.0; self.count()];
        self.numbers
            .iter()
            .zip(values)
            .for_each(|(&number, &x)| sums[number as usize] += f64::from(x));
        let sizes = self.starts.windows(2).map(|ends| (ends[1] - ends[0]) as f64);
        sums.into_iter().zip(sizes).map(|(sum, size)| (sum / size) as f32).collect()
    }

    /// Each row's value, with the summary of its group.
    pub fn with<'a, T, U: Copy>(
        &'a self,
        values: &'a mut [T],
        summaries: &'a [U],
    ) -> impl Iterator<Item = (&'a mut T, U)> {
        values.iter_mut().zip(self.numbers.iter().map(|&number| summaries[number as usize]))
    }
}
