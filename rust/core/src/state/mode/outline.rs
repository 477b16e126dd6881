//! The one test of whether two modes are the same.
//!
//! Modes are the same if, under the best permutation of their labels, they differ by no more than
//! draws within one of them do: in who belongs where, and in each consensus that is held fixed.

use super::cluster::inversions;
use crate::{
    data::{Metric, distance},
    model::Cluster,
    state::{ChainState, Collapsed, Evidence, Weigher},
    support::{BLOCK, Ranking, cheapest_matching, with_scratch},
};

/// Modes are compared on the model's first assessors, who are a fair sample.
pub const COMPARED: usize = 4 * BLOCK;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Outline {
    /// [cluster][assessor]: the probabilities of membership.
    pub memberships: Vec<Vec<f32>>,
    /// The mean total variation from those that still counts as the same.
    pub tolerance: f64,
    /// Each consensus, with the inversions that still count as the same. Empty if any would.
    pub consensus: Vec<(Ranking, f64)>,
}

pub struct Comparison {
    /// For each cluster of the first its counterpart in the second.
    pub counterparts: Vec<usize>,
    /// The mean total variation between the memberships.
    pub moved: f64,
}

impl Outline {
    /// Of a single state, which tolerates no difference.
    fn new(memberships: Vec<Vec<f32>>, clusters: &[Cluster]) -> Self {
        let consensus = clusters.iter().map(|cluster| (cluster.consensus.clone(), 0.0)).collect();
        Self { memberships, tolerance: 0.0, consensus }
    }

    pub fn compare(&self, other: &Self) -> Comparison {
        let (ours, theirs) = (&self.memberships, &other.memberships);
        let apart = |a: usize, b: usize, most: usize| {
            let len = ours[a].len().min(most);
            absolute_gap(&ours[a][..len], &theirs[b][..len]) / (2 * len) as f64
        };
        let counterparts = cheapest_matching(ours.len(), |a, b| apart(a, b, BLOCK / 2)).0;
        let moved = counterparts.iter().enumerate().map(|(a, &b)| apart(a, b, COMPARED)).sum();
        Comparison { counterparts, moved }
    }

    pub fn is_same(&self, other: &Self) -> bool {
        let is_near = |(ranking, reach): &(Ranking, f64), index: usize| {
            other.consensus.get(index).is_none_or(|to| {
                // The footrule is quick, and the inversions lie between it and its half.
                let (most, footrule) = (
                    reach.max(to.1),
                    f64::from(
                        distance::of(Metric::Footrule).between(ranking.ranks(), to.0.ranks()),
                    ),
                );
                footrule <= most || (footrule <= 2.0 * most && inversions(ranking, &to.0) <= most)
            })
        };
        // Most pairs fail this quick test.
        self.consensus
            .iter()
            .all(|consensus| (0..self.consensus.len()).any(|at| is_near(consensus, at)))
            && {
                let Comparison { counterparts, moved } = self.compare(other);
                moved <= self.tolerance.max(other.tolerance)
                    && self
                        .consensus
                        .iter()
                        .zip(counterparts)
                        .all(|(consensus, at)| is_near(consensus, at))
            }
    }
}

fn absolute_gap(a: &[f32], b: &[f32]) -> f64 {
    let ((a, a_rest), (b, b_rest), mut sums) =
        (a.as_chunks::<16>(), b.as_chunks::<16>(), [0.0; 16]);
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + (a[lane] - b[lane]).abs());
    }
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| (a - b).abs());
    rest.chain(std::hint::black_box(sums)).sum::<f32>().into()
}

impl Collapsed<'_> {
    pub fn outline(&self) -> Outline {
        let rows = (0..self.model.n_assessors().min(COMPARED))
            .map(|assessor| self.answers.row_of(assessor));
        let of_cluster = |column: &Vec<f64>| rows.clone().map(|row| column[row] as f32).collect();
        Outline::new(self.memberships().iter().map(of_cluster).collect(), &self.clusters)
    }
}

impl ChainState<'_> {
    pub fn outline(&mut self) -> Outline {
        self.refresh_columns();
        let weigher = Weigher::new(self.model, &self.parameters, &self.columns);
        let mut memberships = vec![Vec::new(); self.model.spec.clusters];
        with_scratch(memberships.len(), |scratch| {
            for block in self.blocks.iter().take(COMPARED / BLOCK) {
                let len = block.rankings.n_assessors();
                weigher.weigh(block, scratch, false, &mut Evidence::default());
                scratch.softmax.normalize(&mut scratch.rows, len);
                memberships
                    .iter_mut()
                    .zip(&scratch.rows)
                    .for_each(|(all, row)| all.extend(&row.0[..len]));
            }
        });
        Outline::new(memberships, &self.parameters.clusters)
    }
}
