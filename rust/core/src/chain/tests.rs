//! What must hold after any number of sweeps, on any data.

use proptest::{prelude::*, test_runner::RngSeed};
use rand::RngExt;

use super::*;
use crate::{
    control::Control,
    layout::covariates::{Categorical, Numeric},
    mallows::Metric,
    model::{Auxiliary, Closeness, Data, Model, Preferences, Similarity, Spec},
    random::stream,
    ranking::{Ranking, is_permutation},
    updates::{drift, jumps},
    vector::Path,
};

/// Preferences of one `kind`, hidden from random full rankings.
fn preferences(kind: usize, n: usize, count: usize, rng: &mut Stream) -> Preferences {
    let ranks: Vec<u16> =
        (0..count).flat_map(|_| Ranking::random(n, rng).ranks().to_vec()).collect();
    let mut table =
        |level: fn(u16, bool) -> u16| ranks.iter().map(|&r| level(r, rng.random())).collect();
    match kind {
        0 => Preferences::Complete(table(|rank, _| rank + 1)),
        1 => Preferences::Tiers(table(|rank, _| rank.min(2) + 1)),
        2 => Preferences::Tiers(table(|rank, is_seen| if is_seen { rank / 2 + 1 } else { 0 })),
        3 => Preferences::Gaps(table(
            |rank, is_seen| if rank < 2 { 1 } else { u16::from(is_seen) * (rank + 1) },
        )),
        _ => {
            let mut pairs = Vec::new();
            for (assessor, ranks) in (0..).zip(ranks.chunks(n)) {
                for _ in 0..rng.random_range(0..2 * n) {
                    let [a, b] = [(); 2].map(|()| rng.random_range(0..n));
                    pairs.extend((ranks[a] < ranks[b]).then_some([assessor, a as u32, b as u32]));
                }
            }
            Preferences::Pairs { pairs, noisy: kind == 5 }
        }
    }
}

fn obeys(preferences: &Preferences, assessor: usize, ranks: &[u16]) -> bool {
    let n = ranks.len();
    match preferences {
        Preferences::Complete(table) | Preferences::Tiers(table) => {
            let levels = &table[assessor * n..][..n];
            let is_before = |a: usize, b: usize| levels[a] > 0 && levels[a] < levels[b];
            (0..n).all(|a| (0..n).all(|b| !is_before(a, b) || ranks[a] < ranks[b]))
        }
        Preferences::Gaps(table) => {
            let given = &table[assessor * n..][..n];
            let tied = |rank: u16| given.iter().filter(|&&other| other == rank).count() as u16;
            given
                .iter()
                .zip(ranks)
                .all(|(&g, rank)| g == 0 || (g..g + tied(g)).contains(&(rank + 1)))
        }
        Preferences::Pairs { pairs, noisy } => {
            let mut own = pairs.iter().filter(|pair| pair[0] as usize == assessor);
            *noisy || own.all(|pair| ranks[pair[1] as usize] < ranks[pair[2] as usize])
        }
    }
}

fn data(kind: usize, n: usize, count: usize, categories: u16, rng: &mut Stream) -> Data {
    let mut value = || if rng.random_bool(0.2) { f64::NAN } else { rng.random_range(0..9).into() };
    let mut numeric = |is_count| Numeric {
        values: (0..count).map(|_| value()).collect(),
        mean: 4.0,
        deviation: 2.5,
        is_count,
    };
    let numeric = vec![numeric(false), numeric(true)];
    let codes = (0..count).map(|_| rng.random_range(0..=categories)).collect();
    let shares = vec![1.0 / f64::from(categories); categories.into()];
    Data {
        n_items: n,
        n_assessors: count,
        preferences: preferences(kind, n, count, rng),
        numeric,
        categorical: vec![Categorical { codes, shares }],
    }
}

fn similarity(kind: usize) -> Similarity {
    match kind {
        0 => Similarity::None,
        1 => Similarity::GoodnessOfFit(Closeness { theta: vec![3.0; 2], gamma: vec![1.0] }),
        2 => Similarity::Augmented(Auxiliary { c1: 0.5, c2: 10.0, phi: 1.0, weight: 1.0 }),
        _ => Similarity::Logistic,
    }
}

pub fn small_model(clusters: usize, similarity: Similarity, rng: &mut Stream) -> Model {
    let spec = Spec {
        clusters,
        metric: Metric::Footrule,
        similarity,
        alpha_rate: 0.1,
        alpha_max: 1e6,
        psi: 1.0,
        may_sum_out: true,
    };
    Model::new(data(0, 6, 41, 4, rng), spec, Path::Portable, false).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn latent_rankings_obey_and_cached_statistics_equal_recomputed_ones(
        kind in prop_oneof![Just(0), 1..6_usize],
        (metric, prior) in (0..6_usize, 0..4_usize),
        n in 2..26_usize,
        count in prop_oneof![3 => 1..80_usize, 1 => 500..1200_usize],
        clusters in 1..5_usize,
        categories in prop_oneof![2..40_u16, Just(300)],
        (seed, is_paper, spare_threads, may_sum_out) in any::<(u64, bool, bool, bool)>(),
    ) {
        let rng = &mut stream(seed, 0);
        let data = data(kind, n, count, categories, rng);
        let (metric, similarity) = (Metric::ALL[metric], similarity(prior));
        let spec = Spec { clusters, metric, similarity, alpha_rate: 0.1, alpha_max: 1e6, psi: 1.0, may_sum_out };
        let model = Model::new(data.clone(), spec, Path::choose(None).unwrap(), spare_threads).unwrap();
        let control = Control::default();
        let mut chain = ChainState::random(&model, &control, rng);
        let paper = is_paper.then_some(PaperKernel { leap_size: 1, alpha_step: 0.1, alpha_jump: 1 });
        let kernel = Kernel { paper, jumps: Jumps { blind: clusters > 1, ..Jumps::default() }, tuning: true, noncentred_rounds: 2, overrelaxes: seed % 2 == 0 };
        for _ in 0..8 {
            chain.sweep(&kernel, None, rng);
        }

        let rows = chain.blocks.iter().flat_map(|block| block.rankings.rows().zip(block.labels.0));
        let rows: Vec<_> = rows.zip(&model.order).map(|((row, label), &id)| (row, label as usize, id as usize)).collect();
        for &(row, _, id) in &rows {
            prop_assert!(is_permutation(row) && obeys(&data.preferences, id, row));
        }
        for (index, cluster) in chain.parameters.clusters.iter().enumerate() {
            prop_assert!(is_permutation(cluster.consensus.ranks()) && cluster.alpha > 0.0);
            let members = || rows.iter().filter(|(_, label, _)| *label == index);
            prop_assert_eq!(chain.tally.size(index), members().count());
            let distances = members().map(|(row, ..)| i64::from(model.distance.between(row, cluster.consensus.ranks())));
            prop_assert_eq!(chain.distance_within(index, &cluster.consensus), distances.sum::<i64>());
            for (column, sums) in data.numeric.iter().zip(chain.tally.labels.numeric(index)) {
                let values = || members().map(|&(.., id)| column.standardize(column.values[id])).filter(|v| !v.is_nan());
                prop_assert_eq!(sums.present, values().count() as f64);
                prop_assert!((sums.sum - values().sum::<f64>()).abs() < 1e-3);
            }
            for (code, &count) in (0..).zip(chain.tally.labels.categories(index)) {
                prop_assert_eq!(count as usize, members().filter(|&&(.., id)| data.categorical[0].codes[id] == code).count());
            }
        }
    }
}

#[test]
fn a_jump_lands_on_the_other_mode_and_is_its_own_inverse() {
    for prior in 0..4 {
        let rng = &mut stream(5, prior);
        let model = small_model(3, similarity(prior), rng);
        let control = Control::default();
        let [from, to] = [(); 2].map(|()| {
            let mut chain = ChainState::random(&model, &control, rng);
            chain.sweep(&Kernel::default(), None, rng);
            chain.parameters
        });
        let jump = jumps::Jump::between(&from, &to).unwrap();
        for (start, end) in [(&from, &to), (&to, &from)] {
            let landed = jump.apply(&model, start).unwrap();
            for (landed, end) in landed.clusters.iter().zip(&end.clusters) {
                assert_eq!(landed.consensus, end.consensus);
                assert!((landed.alpha / end.alpha - 1.0).abs() < 1e-12);
            }
            let mut terms = landed.prior.terms().values.iter().zip(&end.prior.terms().values);
            assert!(terms.all(|(landed, end)| (landed - end).abs() < 1e-12));
        }
        let elsewhere = ChainState::random(&model, &control, rng).parameters;
        assert!(jump.apply(&model, &elsewhere).is_none());
    }
}

/// The other moves of a sweep would hide a slight lean from the comparison with exact answers.
#[test]
fn proposals_of_scales_are_as_likely_backwards() {
    let (rng, control) = (&mut stream(6, 0), Control::default());
    let model = small_model(2, Similarity::None, rng);
    let start = ChainState::random(&model, &control, rng).parameters;
    let drift =
        drift::Drift { history: (0..50).map(|at| vec![(0.03 * f64::from(at)).exp(); 4]).collect() };
    for is_sharp in [false, true] {
        let [there, back] = [(2.5, 4.0), (4.0, 2.5)].map(|(from, to): (f64, f64)| {
            let mut parameters = start.clone();
            parameters.clusters[0].alpha = from.exp();
            let proposals = (0..300_000).filter_map(|_| match is_sharp {
                true => drift::resharpen(&model, &parameters, 0, rng),
                false => Some(drift.propose(&model, &parameters, rng)),
            });
            proposals.filter(|moved| (moved.clusters[0].alpha.ln() - to).abs() < 0.3).count() as f64
        });
        assert!((there - back).abs() < 4.0 * (there + back).sqrt(), "{there} against {back}");
    }
}
