//! What the core uses of faer and RealFFT, behind functions that are not generic.
//!
//! Generic code is compiled in the crate that calls it. Here that happens once, and not again for the
//! tests or after each edit of the core.

#![forbid(unsafe_code)]

pub mod fourier;
pub mod matrices;
