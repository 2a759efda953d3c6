//! Every way a computation can fail.

/// The crate's one error type.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// The input holds NaN or infinity. The caller knows the names, so it words the message.
    #[error("the data holds a missing or infinite value")]
    NotFinite,
    /// An option does not fit the data.
    #[error("{0}")]
    Invalid(String),
    /// The depth is not defined for this sample.
    #[error("{0}")]
    Degenerate(String),
    /// The request would take hours or exhaust memory.
    #[error("{0}")]
    TooLarge(String),
    /// The caller asked to stop.
    #[error("cancelled")]
    Cancelled,
}

pub type Result<T> = std::result::Result<T, Error>;
