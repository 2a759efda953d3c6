//! The rows at which the last segment may start.

use super::envelope::Envelope;
use super::tree::{Start, Tree};
use crate::{Context, Result, memory};

const CHECK_EVERY: usize = 1 << 10;
/// Noise leaves an envelope some tens of pieces. With this many the tree is several times quicker.
const MOST_PIECES: usize = 400;

pub enum Starts {
    Pruned(Envelope),
    Bounded(Tree),
}

impl Default for Starts {
    fn default() -> Self {
        Self::Pruned(Envelope::default())
    }
}

impl Starts {
    /// Adds a start later than all before it, with its partial sum and the optimum up to it.
    #[inline]
    pub fn admit(&mut self, row: usize, sum: f64, best: f64) {
        let start = Start { row: f64::from(row as u32), sum, best };
        match self {
            Self::Pruned(envelope) => envelope.admit(start),
            Self::Bounded(tree) => tree.admit(start),
        }
    }

    /// The best value of a segmentation that ends at `stop`, and the start of its last segment.
    #[inline]
    pub fn best(&mut self, stop: usize, sum: f64) -> (f64, u32) {
        match self {
            Self::Pruned(envelope) => envelope.best(f64::from(stop as u32), sum),
            Self::Bounded(tree) => tree.best(f64::from(stop as u32), sum),
        }
    }

    /// Now and then checks for cancellation, and gives up pruning if it leaves too many starts.
    #[inline]
    pub fn review(&mut self, context: Context, stop: usize, rows: usize) -> Result<()> {
        if !stop.is_multiple_of(CHECK_EVERY) {
            return Ok(());
        }
        if let Self::Pruned(envelope) = self
            && envelope.pieces() > MOST_PIECES
        {
            memory::room_for_vectors(rows - stop, 5)?;
            let mut tree = Tree::with_capacity(envelope.pieces() + rows - stop);
            envelope.starts().into_iter().for_each(|start| tree.admit(start));
            *self = Self::Bounded(tree);
        }
        context.check()
    }
}
