//! The data and the fixed settings, laid out once and shared by all chains.

mod data;
mod spec;

use std::sync::Arc;

use rand::seq::SliceRandom;
use rayon::prelude::*;

pub use self::{
    data::{Data, Preferences},
    spec::{Auxiliary, Closeness, Similarity, Spec},
};
use crate::{
    distance::{self, Distance, Features},
    error::{Result, ensure},
    latent::{
        Latent,
        gaps::Gaps,
        lattice::{Lattice, Sums},
        mover::Target,
        pairs::Pairs,
        tiers::Tiers,
    },
    layout::{
        covariates::Covariates,
        planes::{MAX_FEATURES, Planes},
        rankings::Rankings,
    },
    mallows::Mallows,
    parallel::Split,
    random::stream,
    ranking::{MAX_ITEMS, Ranking, is_permutation},
    vector::{BLOCK, Path},
    work::{self, Costs},
};

pub const MAX_CLUSTERS: usize = 100;

pub enum Observed {
    Complete {
        blocks: Vec<Arc<Rankings>>,
        /// The distance's features by block; empty where they are too many.
        planes: Vec<Planes>,
    },
    Incomplete(Box<dyn Latent>),
}

pub struct Model {
    pub spec: Spec,
    pub n_items: usize,
    /// The input row of each assessor. The model holds them shuffled, so that its first blocks are
    /// a fair sample however the input was sorted.
    pub order: Vec<u32>,
    pub observed: Observed,
    /// Present where the latent rankings are summed out.
    pub lattice: Option<Lattice>,
    pub costs: Costs,
    pub covariates: Covariates,
    pub distance: &'static dyn Distance,
    pub mallows: Arc<Mallows>,
    pub path: Path,
    /// Whether there are threads to spare for the blocks of one chain.
    pub spare_threads: bool,
}

impl Model {
    pub fn new(data: Data, spec: Spec, path: Path, spare_threads: bool) -> Result<Self> {
        let n = data.n_items;
        ensure((2..=MAX_ITEMS).contains(&n), "the number of items is out of range")?;
        ensure((1..=i32::MAX as usize).contains(&data.n_assessors), "no assessors, or too many")?;
        ensure((1..=MAX_CLUSTERS).contains(&spec.clusters), "clusters is out of range")?;
        spec.similarity.check(data.numeric.len(), data.categorical.len())?;
        let mut order: Vec<u32> = (0..data.n_assessors as u32).collect();
        order.shuffle(&mut stream(0, 0));
        let distance = distance::of(spec.metric);
        let observed = observe(data.preferences, n, &order, distance.features())?;
        // Labels drawn in turn are drawn given the latent rankings.
        let may_sum_out =
            spec.may_sum_out && !matches!(spec.similarity, Similarity::ClusterMean(_));
        let lattice = match &observed {
            Observed::Incomplete(latent) if may_sum_out => {
                Lattice::new(latent.as_ref(), distance, n, order.len())
            }
            _ => None,
        };
        let load = lattice.as_ref().map(|lattice| lattice.load(work::SAMPLE_BLOCKS, n));
        let columns = data.numeric.len() + data.categorical.len();
        Ok(Self {
            observed,
            lattice,
            costs: Costs::new(spec.metric, n, spec.clusters, columns, load),
            covariates: Covariates::new(&data.numeric, &data.categorical, &order)?,
            mallows: Mallows::shared(spec.metric, n),
            n_items: n,
            spec,
            order,
            distance,
            path,
            spare_threads,
        })
    }

    pub fn n_assessors(&self) -> usize {
        self.order.len()
    }

    pub fn n_blocks(&self) -> usize {
        self.n_assessors().div_ceil(BLOCK)
    }

    pub fn block_len(&self, block: usize) -> usize {
        (self.n_assessors() - block * BLOCK).min(BLOCK)
    }

    pub fn latent(&self) -> Option<&dyn Latent> {
        match &self.observed {
            Observed::Complete { .. } => None,
            Observed::Incomplete(latent) => Some(latent.as_ref()),
        }
    }

    /// Whether latent rankings move by local steps, which hold the labels and the parameters back.
    pub fn walks_latent_rankings(&self) -> bool {
        self.latent().is_some() && self.lattice.is_none()
    }

    /// The lattice's sums for one cluster and the first `n_blocks` blocks, if there is a lattice.
    pub fn sums(&self, consensus: &Ranking, alpha: f64, n_blocks: usize) -> Option<Sums<'_>> {
        let lattice = self.lattice.as_ref()?;
        Some(Sums::new(lattice, n_blocks, self.distance, consensus, self.theta(alpha)))
    }

    pub fn theta(&self, alpha: f64) -> f64 {
        alpha / self.n_items as f64
    }

    /// One cluster's Mallows distribution, for local moves.
    pub fn target<'a>(&self, consensus: &'a Ranking, alpha: f64, penalty: f64) -> Target<'a> {
        Target::new(self.distance, &self.mallows, self.path, consensus, self.theta(alpha), penalty)
    }

    /// What local moves add to a sweep.
    pub fn walking_cost(&self) -> f64 {
        if self.walks_latent_rankings() { self.costs.latent } else { 0.0 }
    }

    /// Tasks long enough to be worth handing to another thread, for a pass of this cost per assessor.
    pub fn split(&self, nanoseconds: f64) -> Split {
        let grain = (work::TASK / (nanoseconds * BLOCK as f64)).ceil() as usize;
        Split { grain: grain.max(1), parallel: self.spare_threads }
    }
}

fn observe(
    preferences: Preferences,
    n: usize,
    order: &[u32],
    features: Features,
) -> Result<Observed> {
    let rows = |table: &[u16], ids: &[u32]| -> Vec<u16> {
        ids.iter().flat_map(|&id| &table[id as usize * n..][..n]).copied().collect()
    };
    if let Preferences::Complete(table) | Preferences::Tiers(table) | Preferences::Gaps(table) =
        &preferences
    {
        ensure(table.len() == order.len() * n, "the table of ranks has the wrong size")?;
    }
    Ok(match preferences {
        Preferences::Complete(mut table) => {
            table.iter_mut().for_each(|rank| *rank = rank.wrapping_sub(1));
            ensure(table.par_chunks(n).all(is_permutation), "a ranking is not a permutation")?;
            let block = |ids: &[u32]| Arc::new(Rankings::new(n, rows(&table, ids)));
            let blocks: Vec<_> = order.par_chunks(BLOCK).map(block).collect();
            let few = features.count(n) <= MAX_FEATURES;
            let with_planes = blocks.par_iter().filter(|_| few);
            let planes = with_planes.map(|block| features.planes(n, block)).collect();
            Observed::Complete { blocks, planes }
        }
        Preferences::Tiers(table) => {
            Observed::Incomplete(Box::new(Tiers::new(n, rows(&table, order))))
        }
        Preferences::Gaps(table) => {
            Observed::Incomplete(Box::new(Gaps::new(n, rows(&table, order))?))
        }
        Preferences::Pairs { pairs, noisy } => {
            Observed::Incomplete(Box::new(Pairs::new(n, &pairs, order, noisy)?))
        }
    })
}
