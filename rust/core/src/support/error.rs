//! What can go wrong in the core.

#[derive(Debug, thiserror::Error, PartialEq)]
pub enum Error {
    #[error("{0}")]
    Invalid(String),
    /// Each item is preferred to the next, and the last to the first.
    #[error("the pairs of assessor {assessor} contain the cycle {items:?}")]
    Cycle { assessor: usize, items: Vec<u16> },
    #[error("cancelled")]
    Cancelled,
}

pub type Result<T> = std::result::Result<T, Error>;

pub fn ensure(holds: bool, message: &str) -> Result<()> {
    holds.then_some(()).ok_or_else(|| Error::Invalid(message.into()))
}
