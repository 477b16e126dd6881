//! The search for one cluster of complete rankings, whose consensus can be solved for.

use rand_distr::{Distribution, Gumbel};

use super::{
    climb::{Consensus, refit},
    peaks::Peaks,
};
use crate::{
    mixture::ChainState,
    random::{Stream, log_uniform},
    updates::scale::Conditional,
    work,
};

const MAX_STARTS: usize = 12;
/// The work that each sweep of warm-up buys.
const WORK: f64 = 2e5;

/// The best consensus, and others that are best once noise is added to their costs (perturb-and-MAP).
/// So chains start apart wherever the data leave a choice. Leaves the chain on the highest.
pub fn search(chain: &mut ChainState, warmup: usize, rng: &mut Stream) -> Peaks {
    let (model, mut peaks) = (chain.model, Peaks::default());
    let note = |chain: &mut ChainState, peaks: &mut Peaks| {
        let cluster = &chain.parameters.clusters[0];
        let given = Conditional {
            model,
            size: model.n_assessors(),
            distance: chain.distance_within(0, &cluster.consensus),
        };
        peaks.note(given.log_likelihood(cluster.alpha), chain);
    };
    refit(chain, Consensus::SolveExactly, rng);
    note(chain, &mut peaks);
    let theta = model.theta(chain.parameters.clusters[0].alpha);
    let gumbel = Gumbel::new(0.0, 1.0).expect("a positive scale");
    let affordable = (warmup as f64 * WORK / work::assignment(model.n_items)) as usize;
    for _ in (0..affordable.min(MAX_STARTS)).take_while(|_| !chain.control.is_cancelled()) {
        let mut noisy = chain.tally.summaries[0].clone();
        let size = (log_uniform(1.0, 8.0, rng) / theta).clamp(1.0, 1e9);
        noisy.table_mut().iter_mut().for_each(|cost| *cost -= (size * gumbel.sample(rng)) as i64);
        chain.parameters.clusters[0].consensus = noisy.best();
        refit(chain, Consensus::Adjust, rng);
        note(chain, &mut peaks);
    }
    chain.parameters = peaks.0[0].parameters.clone();
    peaks
}
