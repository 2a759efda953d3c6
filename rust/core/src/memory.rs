//! Checks that memory can be had before a step needs it.
//!
//! A failed allocation aborts the process. So a step first asks the allocator for blocks of the
//! sizes that it will use, and gives them back untouched. `tests/test_memory.py` tries the counts
//! under a range of limits.

use crate::cost::Shape;
use crate::{Context, Error, Result};

/// Fewer values than this are not checked. A process that cannot have 8 MB fails in Python too.
const SMALL: usize = 1 << 20;

/// Vectors that are asked for beyond a step's own. The allocator takes address space in arenas, and the
/// step's blocks may leave more of them unused than the blocks of the check did.
const SPARE: usize = 2;

/// Fails unless `copies` copies of a matrix, and `vectors` vectors with a float for each of its
/// rows, can be allocated together.
pub fn room_for(shape: Shape, copies: usize, vectors: usize) -> Result<()> {
    let values = shape.rows.saturating_mul(shape.columns * copies + vectors);
    if values < SMALL {
        return Ok(());
    }
    let matrices = std::iter::repeat_n(shape.rows * shape.columns, copies);
    // Vectors are asked for in twos, since some hold a position beside each value.
    let pairs = (vectors + SPARE).div_ceil(2);
    let lengths = matrices.chain(std::iter::repeat_n(2 * shape.rows, pairs));
    let reserve = |length| {
        let mut block: Vec<f64> = Vec::new();
        block.try_reserve_exact(length).ok().map(|()| block)
    };
    // Unused allocations may otherwise be optimised away, and count as granted.
    let blocks: Option<Vec<Vec<f64>>> = std::hint::black_box(lengths.map(reserve).collect());
    blocks.map(drop).ok_or(Error::OutOfMemory { bytes: values.saturating_mul(size_of::<f64>()) })
}

/// The context for unlike steps that could run side by side. On a series that is large enough to be
/// checked they take turns, since each would count on the same free memory.
pub fn side_by_side(context: Context, shape: Shape) -> Context {
    if shape.rows * (shape.columns + 8) < 2 * SMALL { context } else { context.sized(0) }
}

/// [`room_for`] for vectors alone.
pub fn room_for_vectors(rows: usize, vectors: usize) -> Result<()> {
    room_for(Shape { rows, columns: 0 }, 0, vectors)
}
