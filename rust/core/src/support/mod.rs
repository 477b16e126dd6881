//! Tools that know nothing of the model.

pub mod error;
pub use error::*;

pub mod control;
pub use control::*;

mod options;
pub(crate) use options::options;

pub mod sums;
pub use sums::*;

pub mod tasks;
pub use tasks::{Divisible, Ragged, Rows, Tasks, get_or_make};

pub mod random;
pub use random::*;

pub mod ranking;
pub use ranking::*;

pub mod vector;
pub use vector::{registers::*, wide::*, *};

pub mod recent;
pub use recent::*;

pub mod scratch;
pub use scratch::*;

pub mod cholesky;
pub use cholesky::*;

pub mod assignment;
pub use assignment::*;

pub mod moves;
pub use moves::*;
