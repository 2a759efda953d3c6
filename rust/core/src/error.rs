//! Every way a computation can fail.
//!
//! An error names options and its remedy as data, because Python and the command spell them
//! differently.

/// The crate's one error type.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    /// The input holds NaN or infinity. The caller knows the names, so it words the message.
    #[error("the data holds a missing or infinite value")]
    NotFinite,
    /// An option does not fit the data, or the request would take hours or exhaust memory.
    #[error("the request is refused: {0:?}")]
    Refused(Refusal),
    /// The depth is not defined for this sample.
    #[error("the depth is undefined: {0:?}")]
    Degenerate(Refusal),
    /// A step needs about this many more bytes, and cannot have them.
    #[error("out of memory: {bytes} more bytes are needed")]
    OutOfMemory { bytes: usize },
    /// The caller asked to stop.
    #[error("cancelled")]
    Cancelled,
}

pub type Result<T> = std::result::Result<T, Error>;

/// Why a request cannot be met, and what to do about it.
#[derive(Debug, Clone, PartialEq)]
pub struct Refusal {
    pub cause: Vec<Piece>,
    pub remedy: Option<Remedy>,
}

/// A part of a sentence.
#[derive(Debug, Clone, PartialEq)]
pub enum Piece {
    Text(String),
    /// An option by its name alone.
    Name(&'static str),
    /// An option with a whole number as its value.
    Count(&'static str, usize),
    /// An option that is switched on.
    Switch(&'static str),
    /// Spatial depth, whitened by the sample covariance.
    MomentDepth,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Remedy {
    SplitSeries,
    Subsample,
    SpatialDepth,
    RobustStandardize,
    RaiseSupport,
    GivePenalty,
    GivePenaltyOrPath,
    NarrowRange,
    RaiseLowPenalty,
    FewerPermutations,
    FewerIntervals,
    DefaultIntervals,
    FewerColumns,
    AutomaticSeason,
}

impl Refusal {
    /// A refusal whose cause names no option.
    pub fn from_text(cause: impl Into<String>, remedy: Remedy) -> Self {
        Self::new([Piece::Text(cause.into())], remedy)
    }

    pub fn new(cause: impl Into<Vec<Piece>>, remedy: impl Into<Option<Remedy>>) -> Self {
        Self { cause: cause.into(), remedy: remedy.into() }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}
