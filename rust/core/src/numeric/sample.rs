//! Bounded samples of a long series.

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

/// A random choice of `size` indices below `len`, which one more index seldom alters (Li 1994).
pub fn reservoir(generator: &mut impl rand::Rng, len: usize, size: usize) -> Vec<usize> {
    use rand::RngExt;
    let mut chosen: Vec<usize> = (0..size).collect();
    let mut index = size - 1;
    // The chance that the next index is chosen.
    let mut chance: f64 = 1.0;
    loop {
        let [first, second] = [(); 2].map(|()| (1.0 - generator.random::<f64>()).ln());
        chance *= (first / size as f64).exp();
        index = index.saturating_add((second / (-chance).ln_1p()) as usize).saturating_add(1);
        if index >= len {
            return chosen;
        }
        chosen[generator.random_range(0..size)] = index;
    }
}
