//! Linear algebra: small factorisations, and vectorised passes over a data matrix.

mod factor;
mod passes;

pub use factor::{Map, cholesky, inverse_root};
pub use passes::{dot, largest_sizes, mean, scatter, squared_norms, transform, transform_in_place};
