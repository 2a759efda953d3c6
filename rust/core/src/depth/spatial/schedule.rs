//! Visits each pair of row blocks once, in parallel and yet in a fixed order for every row.
//!
//! Halving recursively gives tasks that never share a block at the same time, so there are no
//! locks and no per-thread copies, and each row's sum is the same whatever the threads do.

use crate::numeric::simd::MAX_LANES;
use crate::{Context, Result};

/// Consecutive rows and their running sums, which take the same room for each row.
pub struct Block<'a> {
    pub start: usize,
    pub rows: usize,
    pub sums: &'a mut [f64],
}

impl Block<'_> {
    fn halves(&mut self) -> (Block<'_>, Block<'_>) {
        let rows = (self.rows / 2).next_multiple_of(MAX_LANES);
        let (first, second) = self.sums.split_at_mut(self.sums.len() / self.rows * rows);
        (
            Block { start: self.start, rows, sums: first },
            Block { start: self.start + rows, rows: self.rows - rows, sums: second },
        )
    }
}

/// Adds the pairs between a block and a later one, or within the block if there is no other.
pub type Tile<'a> = dyn Fn(Block, Option<Block>) -> Result<()> + Sync + 'a;

/// Covers all pairs within `block` by tiles of about `size` rows a side.
pub fn triangle(context: Context, mut block: Block, size: usize, tile: &Tile) -> Result<()> {
    if block.rows <= size {
        return tile(block, None);
    }
    let (first, second) = block.halves();
    context
        .join(|| triangle(context, first, size, tile), || triangle(context, second, size, tile))?;
    let (first, second) = block.halves();
    rectangle(context, first, second, size, tile)
}

fn rectangle(context: Context, mut a: Block, mut b: Block, size: usize, tile: &Tile) -> Result<()> {
    if a.rows.max(b.rows) <= size {
        return tile(a, Some(b));
    }
    for crossed in [false, true] {
        let (a1, a2) = a.halves();
        let (b1, b2) = b.halves();
        let (b1, b2) = if crossed { (b2, b1) } else { (b1, b2) };
        context.join(
            || rectangle(context, a1, b1, size, tile),
            || rectangle(context, a2, b2, size, tile),
        )?;
    }
    Ok(())
}
