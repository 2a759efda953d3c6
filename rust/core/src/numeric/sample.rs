//! Bounded samples of a long series, which take no random numbers.

/// The fractional part of the golden ratio, in 64 bits. Its multiples spread evenly.
pub(crate) const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// A sample of this size gives a scale to within about 2%.
pub const ENOUGH: usize = 4096;

/// Every index below `len` or, if those are more than `most`, that many spread evenly over them.
/// Steps of the golden ratio keep in time with no cycle.
pub fn scattered(len: usize, most: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
    let place = move |k: usize| (((k as u64).wrapping_mul(GOLDEN) >> 32) * len as u64) >> 32;
    (0..len.min(most)).map(move |k| if len <= most { k } else { place(k) as usize })
}
