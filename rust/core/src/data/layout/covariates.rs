//! Covariates, standardised and cut into blocks.

use std::{ops::Range, sync::OnceLock};

use super::{
    cells::{self, CellRun},
    planes::{MAX_FEATURES, Planes},
};
use crate::support::{BLOCK, Lanes, Result, TABLE, Tasks, ensure};

/// A continuous or count covariate: NaN is missing. The model sees (value - mean) / deviation.
#[derive(Clone, Debug)]
pub struct Numeric {
    pub values: Vec<f64>,
    pub mean: f64,
    pub deviation: f64,
    pub is_count: bool,
}

impl Numeric {
    pub fn standardize(&self, value: f64) -> f64 {
        (value - self.mean) / self.deviation
    }
}

/// A categorical covariate: the code `shares.len()` is missing.
#[derive(Clone, Debug)]
pub struct Categorical {
    pub codes: Vec<u16>,
    /// The share of each category among the assessors that the model was fitted to.
    pub shares: Vec<f64>,
}

pub struct CovariateBlock {
    pub numeric: Vec<Lanes<f32>>,
    pub categorical: Vec<Lanes<u16>>,
    /// A feature per category, where they are few.
    pub planes: Option<Planes>,
}

pub struct Covariates {
    /// For each count covariate its mean and deviation, to undo the standardising.
    pub counts: Vec<Option<(f64, f64)>>,
    /// For each numeric covariate, whether any value is missing.
    pub has_gaps: Vec<bool>,
    pub shares: Vec<Vec<f64>>,
    /// Where each categorical covariate starts in the list of all categories, then that list's end.
    offsets: Vec<usize>,
    /// The place of each one's look-up table: whole registers, with room for the missing code.
    pub tables: Vec<Range<usize>>,
    pub blocks: Vec<CovariateBlock>,
    runs: OnceLock<Vec<CellRun>>,
}

impl Covariates {
    /// `order` lists the assessors as the blocks hold them.
    pub fn new(numeric: &[Numeric], categorical: &[Categorical], order: &[u32]) -> Result<Self> {
        for column in numeric {
            ensure(column.values.len() == order.len(), "a covariate has the wrong length")?;
            ensure(column.deviation > 0.0, "a covariate is constant")?;
        }
        let (mut offsets, mut tables) = (vec![0], Vec::<Range<usize>>::new());
        for Categorical { codes, shares } in categorical {
            ensure(codes.len() == order.len(), "a covariate has the wrong length")?;
            ensure(!shares.is_empty(), "a covariate has no categories")?;
            ensure(codes.iter().all(|&code| code as usize <= shares.len()), "unknown category")?;
            offsets.push(offsets[offsets.len() - 1] + shares.len());
            let start = tables.last().map_or(0, |last| last.end);
            tables.push(start..start + (shares.len() + 1).next_multiple_of(TABLE));
        }
        let block = |_, ids: &[u32]| CovariateBlock::new(numeric, categorical, &offsets, ids);
        let cells = (numeric.len() + categorical.len()) * BLOCK;
        Ok(Self {
            counts: numeric.iter().map(|x| x.is_count.then_some((x.mean, x.deviation))).collect(),
            has_gaps: numeric.iter().map(|x| x.values.iter().any(|value| value.is_nan())).collect(),
            shares: categorical.iter().map(|column| column.shares.clone()).collect(),
            blocks: Tasks::new("layout of covariates", 4.0 * cells as f64)
                .map(order.chunks(BLOCK), block),
            offsets,
            tables,
            runs: OnceLock::new(),
        })
    }

    pub fn runs(&self) -> &[CellRun] {
        let column = |at: usize| {
            (self.shares[at].len() + 1, self.blocks.iter().map(move |block| &block.categorical[at]))
        };
        self.runs.get_or_init(|| cells::runs((0..self.n_categorical()).map(column)))
    }

    pub fn n_numeric(&self) -> usize {
        self.counts.len()
    }

    pub fn n_categorical(&self) -> usize {
        self.shares.len()
    }

    pub fn n_columns(&self) -> usize {
        self.n_numeric() + self.n_categorical()
    }

    pub fn n_categories(&self) -> usize {
        self.offsets[self.offsets.len() - 1]
    }

    /// The place of one covariate's categories in the list of all.
    pub fn categories(&self, column: usize) -> Range<usize> {
        self.offsets[column]..self.offsets[column + 1]
    }

    pub fn value(&self, assessor: usize, column: usize) -> Option<f64> {
        let value = self.blocks[assessor / BLOCK].numeric[column].0[assessor % BLOCK];
        (!value.is_nan()).then_some(value.into())
    }

    pub fn code(&self, assessor: usize, column: usize) -> Option<usize> {
        let code = self.blocks[assessor / BLOCK].categorical[column].0[assessor % BLOCK] as usize;
        (code < self.shares[column].len()).then_some(code)
    }
}

impl CovariateBlock {
    fn new(
        numeric: &[Numeric],
        categorical: &[Categorical],
        offsets: &[usize],
        ids: &[u32],
    ) -> Self {
        let standardize = |column: &Numeric| {
            let mut lanes = Lanes([f32::NAN; BLOCK]);
            for (lane, &id) in lanes.0.iter_mut().zip(ids) {
                // Only new assessors can lie this far out; the bound keeps their weights finite.
                *lane = column.standardize(column.values[id as usize]).clamp(-1e5, 1e5) as f32;
            }
            lanes
        };
        let n_categories = offsets[offsets.len() - 1];
        let mut planes = (n_categories <= MAX_FEATURES).then(|| Planes::new(n_categories));
        let mut gather = |(column, offset): (&Categorical, &usize)| {
            let missing = column.shares.len() as u16;
            let mut lanes = Lanes([missing; BLOCK]);
            for (lane, &id) in ids.iter().enumerate() {
                let code = column.codes[id as usize];
                lanes.0[lane] = code;
                if let Some(planes) = planes.as_mut().filter(|_| code != missing) {
                    planes.set(lane, offset + code as usize);
                }
            }
            lanes
        };
        Self {
            numeric: numeric.iter().map(standardize).collect(),
            categorical: categorical.iter().zip(offsets).map(&mut gather).collect(),
            planes,
        }
    }
}
