//! Branch and bound over the starts, for smooth scores, of which pruning leaves nearly all.
//!
//! A start is a point: its row, its partial sum and the optimum up to it. Its worth at a later stop is
//! convex in that point. So no start in a block is worth more than the corners of a prism around the
//! block's points, and where the scores are smooth that prism is thin.

/// The starts in a leaf, and the blocks in a block of the next level.
const FAN: usize = 4;
/// A bound that is no more than this share above the best so far differs from it by rounding.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

#[derive(Debug, Clone, Copy)]
pub struct Start {
    pub row: f64,
    pub sum: f64,
    pub best: f64,
}

impl Start {
    /// The value of the best segmentation whose last segment runs from here to `stop`.
    #[inline(always)]
    pub fn worth(self, stop: f64, sum: f64) -> f64 {
        self.best + (sum - self.sum).powi(2) / (stop - self.row)
    }
}

/// The least and the greatest step from the chord of a block to a corner, in the sum and the optimum.
#[derive(Debug, Clone, Copy)]
struct Prism([(f64, f64); 2]);

impl Prism {
    fn around(block: &[Start]) -> Self {
        let first = block[0];
        let last = block[block.len() - 1];
        let mean = (last.sum - first.sum) / (last.row - first.row);
        let slope = (last.best - first.best) / (last.row - first.row);
        let mut lowest = 0.0f64;
        let mut highest = 0.0f64;
        let mut lead = 0.0f64;
        for start in block {
            let rise = start.sum - first.sum - mean * (start.row - first.row);
            lowest = lowest.min(rise);
            highest = highest.max(rise);
            // The optimum rises by twice the mean for each unit of the sum, so the prism leans that way.
            let gain = start.best - first.best - slope * (start.row - first.row);
            lead = lead.max(gain - 2.0 * mean * rise);
        }
        Self([lowest, highest].map(|rise| (rise, lead + 2.0 * mean * rise)))
    }

    fn bound(self, ends: [Start; 2], stop: f64, sum: f64) -> f64 {
        let corners = ends.map(|end| {
            self.0.map(|(rise, gain)| Start { sum: end.sum + rise, best: end.best + gain, ..end })
        });
        let worths = corners.as_flattened().iter().map(|corner| corner.worth(stop, sum));
        worths.fold(f64::NEG_INFINITY, |top, worth| if worth > top { worth } else { top })
    }
}

#[derive(Debug, Default)]
pub struct Tree {
    starts: Vec<Start>,
    /// Level k has a prism for each whole block of `FAN^(k + 1)` starts.
    levels: Vec<Vec<Prism>>,
    /// The start that was best at the last stop.
    leader: usize,
}

impl Tree {
    pub fn with_capacity(starts: usize) -> Self {
        Self { starts: Vec::with_capacity(starts), ..Self::default() }
    }

    /// Adds a start later than all before it.
    pub fn admit(&mut self, start: Start) {
        self.starts.push(start);
        let count = self.starts.len();
        let sizes =
            (1..).map(|power| FAN.pow(power)).take_while(|&size| count.is_multiple_of(size));
        for (level, size) in sizes.enumerate() {
            if level == self.levels.len() {
                self.levels.push(Vec::with_capacity(self.starts.capacity() / size));
            }
            self.levels[level].push(Prism::around(&self.starts[count - size..]));
        }
    }

    /// The best value of a segmentation that ends at `stop`, and the start of its last segment.
    pub fn best(&mut self, stop: f64, sum: f64) -> (f64, u32) {
        let mut top = self.starts[self.leader].worth(stop, sum);
        let mut next = 0;
        while next < self.starts.len() {
            // Skips the largest block from `next` on that cannot hold a better start.
            let aligned = (next.trailing_zeros() / FAN.ilog2()) as usize;
            let hopeless = (0..aligned.min(self.levels.len())).rev().find_map(|level| {
                let size = FAN.pow(level as u32 + 1);
                let prism = self.levels[level].get(next / size)?;
                let bound =
                    prism.bound([self.starts[next], self.starts[next + size - 1]], stop, sum);
                (bound <= top + ROUNDING * top.abs()).then_some(size)
            });
            let worth = self.starts[next].worth(stop, sum);
            if worth > top {
                top = worth;
                self.leader = next;
            }
            next += hopeless.unwrap_or(1);
        }
        (top, self.starts[self.leader].row as u32)
    }
}
