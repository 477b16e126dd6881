//! The values that a centroid may take, and how well each fits a cluster's members.

use crate::{
    model::{Block, Model},
    prior::{Labelled, Support},
    support::{
        BLOCK, Lanes, added, kernel,
        math::{sum_by, take_logs},
        padded,
    },
};

/// The search tells this many values of a numeric covariate apart.
const BINS: usize = 63;

pub struct Candidates {
    /// For each covariate, the numeric ones first.
    pub supports: Vec<Support>,
    bins: Vec<Bins>,
}

/// One numeric covariate, coarsened.
struct Bins {
    /// The middle value of each bin.
    values: Vec<f64>,
    /// By block, each assessor's bin; `BINS` is missing.
    codes: Vec<Lanes<u8>>,
    /// [member's bin, centroid's bin]
    log_closeness: Vec<[f32; BINS + 1]>,
}

impl Candidates {
    pub fn new(model: &Model, theta: &[f32]) -> Self {
        let numeric =
            theta.iter().enumerate().map(|(column, &theta)| numeric(model, column, theta));
        let (mut supports, bins): (Vec<_>, _) = numeric.unzip();
        supports.extend(model.covariates.shares.iter().map(|shares| Support {
            values: (0..shares.len()).map(|code| code as f64).collect(),
            log_probabilities: shares.iter().map(|share| share.ln()).collect(),
            is_ordered: false,
        }));
        Self { supports, bins }
    }

    /// Each cluster's best centroid of a numeric covariate, to the nearest bin.
    pub fn best(&self, labelled: &Labelled, column: usize) -> Vec<f64> {
        let (model, bins) = (labelled.model, &self.bins[column]);
        let count = |_, (blocks, codes): (&[Block], &[Lanes<u8>])| {
            let mut counts = vec![0_u32; (BINS + 1) * model.spec.clusters];
            for (block, codes) in blocks.iter().zip(codes) {
                let labels = &block.labels.0[..model.block_len(block.index)];
                for (&label, &code) in labels.iter().zip(&codes.0) {
                    counts[label as usize * (BINS + 1) + (code as usize & BINS)] += 1;
                }
            }
            counts
        };
        let tasks = model.by_blocks("bins of centroids", 0.7);
        let counts = tasks.reduce((labelled.blocks, &bins.codes[..]), count, added);
        let best = |counts: &[u32]| {
            let mut logs = [0.0; BINS + 1];
            for (&count, row) in counts.iter().zip(&bins.log_closeness) {
                logs.iter_mut().zip(row).for_each(|(log, entry)| *log += count as f32 * entry);
            }
            bins.values[highest(&logs[..bins.values.len()])]
        };
        counts.chunks(BINS + 1).map(best).collect()
    }
}

pub fn highest<T: PartialOrd>(values: &[T]) -> usize {
    (1..values.len()).fold(0, |best, at| if values[at] > values[best] { at } else { best })
}

fn numeric(model: &Model, column: usize, theta: f32) -> (Support, Bins) {
    let blocks = || model.covariates.blocks.iter().map(|block| &block.numeric[column]);
    let mut known: Vec<f32> =
        blocks().flat_map(|values| values.0).filter(|x| !x.is_nan()).collect();
    known.sort_unstable_by(f32::total_cmp);
    // A sample may hold no value of a covariate that few have.
    known.extend(known.is_empty().then_some(0.0));
    let runs = || known.chunk_by(|a, b| a == b);
    let support = Support {
        values: runs().map(|run| run[0].into()).collect(),
        log_probabilities: runs().map(|run| (run.len() as f64 / known.len() as f64).ln()).collect(),
        is_ordered: true,
    };
    let mut values = support.values.clone();
    if values.len() > BINS {
        let quantile = |bin: usize| f64::from(known[(2 * bin + 1) * known.len() / (2 * BINS)]);
        values = (0..BINS).map(quantile).collect();
        values.dedup();
    }
    let borders: Vec<f32> =
        values.windows(2).map(|pair| (0.5 * (pair[0] + pair[1])) as f32).collect();
    let code = |x: f32| if x.is_nan() { BINS } else { borders.partition_point(|&border| border < x) } as u8;
    let log_closeness = |member: &f64| {
        let log = |other: &f64| -(theta * (member - other).abs() as f32).ln_1p();
        std::array::from_fn(|bin| values.get(bin).map_or(0.0, log))
    };
    let bins = Bins {
        codes: blocks().map(|values| Lanes(values.0.map(code))).collect(),
        log_closeness: values.iter().map(log_closeness).collect(),
        values,
    };
    (support, bins)
}

/// What each cluster's members gain in log closeness if its centroid makes its move.
pub fn gains(labelled: &Labelled, column: usize, theta: f32, moves: &[[f64; 2]]) -> Vec<f64> {
    let model = labelled.model;
    let leaf = |_, blocks: &[Block]| {
        let mut gains = vec![0.0; moves.len()];
        for block in blocks {
            let values = &model.covariates.blocks[block.index].numeric[column];
            let len = model.block_len(block.index);
            add_gains(model.path, values, &block.labels, len, theta, moves, &mut gains);
        }
        gains
    };
    model.by_blocks("centroids", model.costs.counting).reduce(labelled.blocks, leaf, added)
}

kernel! {
    fn add_gains(path, values: &Lanes<f32>, labels: &Lanes<u8>, len: usize, theta: f32, moves: &[[f64; 2]], gains: &mut [f64]) {
        let (mut ratios, mut news) = (Lanes([0.0_f32; BLOCK]), Lanes([0.0_f32; BLOCK]));
        let lanes = padded(len);
        for (cluster, &[from, to]) in (0..).zip(moves) {
            for ((old, new), &label) in ratios.0[..lanes].iter_mut().zip(&mut news.0).zip(&labels.0) {
                *old += if label == cluster { from as f32 } else { 0.0 };
                *new += if label == cluster { to as f32 } else { 0.0 };
            }
        }
        for ((ratio, new), x) in ratios.0[..lanes].iter_mut().zip(&news.0).zip(&values.0) {
            let closer = (1.0 + theta * (x - *ratio).abs()) / (1.0 + theta * (x - new).abs());
            *ratio = if x.is_nan() { 1.0 } else { closer };
        }
        take_logs(path, &mut ratios.0[..lanes]);
        for (cluster, gain) in (0..).zip(gains) {
            *gain += sum_by(labels, &ratios, len, |label, log| if label == cluster { log } else { 0.0 });
        }
    }
}
