//! Functional pruning (Maidstone, Hocking, Rigaill and Fearnhead 2017).
//!
//! A start `s` of the last segment is worth `best(s) + 2 m (S(t) - S(s)) - m^2 (t - s)` if that
//! segment has mean `m`. Which of two starts is better at a given `m` does not depend on `t`, so a
//! start that is best for no `m` can go for good. That covers all that PELT's inequality prunes.
//! A start is admitted only once its segment is long enough, so it never evicts a rival too early.

use super::tree::Start;

/// A start, and the range of means from the end of the piece before in which it is the best.
#[derive(Debug, Clone, Copy)]
struct Piece {
    end: f64,
    start: Start,
}

/// Beyond any mean of standardised scores.
const BOUND: f64 = 1e6;

#[derive(Debug, Default)]
pub struct Envelope {
    pieces: Vec<Piece>,
    spare: Vec<Piece>,
}

impl Envelope {
    pub fn pieces(&self) -> usize {
        self.pieces.len()
    }

    /// The starts that are left, in order.
    pub fn starts(&self) -> Vec<Start> {
        let mut starts: Vec<Start> = self.pieces.iter().map(|piece| piece.start).collect();
        starts.sort_unstable_by(|a, b| a.row.total_cmp(&b.row));
        starts.dedup_by_key(|start| start.row);
        starts
    }

    /// Adds a start later than all before it.
    #[inline]
    pub fn admit(&mut self, start: Start) {
        let new = Piece { end: BOUND, start };
        self.spare.clear();
        let mut from = -BOUND;
        let mut covered = -BOUND;
        for old in &self.pieces {
            let length = start.row - old.start.row;
            let rise = start.sum - old.start.sum;
            let lead = start.best - old.start.best;
            // The old start wins where this convex function of the mean is negative.
            let deficit = |mean: f64| (length * mean - 2.0 * rise) * mean + lead;
            let mut low = from;
            let mut high = old.end;
            from = old.end;
            if deficit(low).max(deficit(high)) > 0.0 {
                let discriminant = rise * rise - length * lead;
                if discriminant <= 0.0 {
                    continue;
                }
                let root = discriminant.sqrt();
                let inverse = length.recip();
                low = low.max((rise - root) * inverse);
                high = high.min((rise + root) * inverse);
                if low >= high {
                    continue;
                }
            }
            if low > covered {
                self.spare.push(Piece { end: low, ..new });
            }
            self.spare.push(Piece { end: high, ..*old });
            covered = high;
        }
        if covered < BOUND {
            self.spare.push(new);
        }
        std::mem::swap(&mut self.pieces, &mut self.spare);
    }

    /// The best value of a segmentation that ends at `stop`, and the start of its last segment.
    #[inline]
    pub fn best(&self, stop: f64, sum: f64) -> (f64, u32) {
        let mut found = (f64::NEG_INFINITY, 0.0);
        for piece in &self.pieces {
            let value = piece.start.worth(stop, sum);
            if value > found.0 {
                found = (value, piece.start.row);
            }
        }
        (found.0, found.1 as u32)
    }
}
