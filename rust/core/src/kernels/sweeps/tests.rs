//! What must hold after any number of sweeps, on any data.

use proptest::{prelude::*, test_runner::RngSeed};
use rand::RngExt;

use super::*;
use crate::{
    data::{Categorical, Data, Metric, Numeric, Preferences},
    kernels::{Temperature, move_far, newton},
    likelihood::Accuracy,
    model::{Auxiliary, Closeness, Mechanism, Model, PaperKernel, Similarity, Spec, Sweep},
    prior,
    state::{ChainState, Collapsed},
    support::{Control, Path, Ranking, is_permutation, stream},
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
            let mut stated = pairs.iter().filter(|pair| pair[0] as usize == assessor);
            *noisy || stated.all(|pair| ranks[pair[1] as usize] < ranks[pair[2] as usize])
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

pub fn similarity(kind: usize) -> Similarity {
    match kind {
        0 => Similarity::None,
        1 => Similarity::GoodnessOfFit(Closeness { theta: vec![3.0; 2], gamma: vec![1.0] }),
        2 => Similarity::Augmented(Auxiliary { c1: 0.5, c2: 10.0, phi: 1.0, weight: 1.0 }),
        _ => Similarity::Logistic,
    }
}

fn spec(clusters: usize, metric: Metric, similarity: Similarity, without: &[Mechanism]) -> Spec {
    let without = without.to_vec();
    Spec {
        clusters,
        metric,
        similarity,
        alpha_rate: 0.1,
        alpha_max: 1e6,
        psi: 1.0,
        sweep: None,
        approximates: None,
        without,
    }
}

pub fn small_model(clusters: usize, similarity: Similarity, rng: &mut Stream) -> Model {
    let (spec, mut data) =
        (spec(clusters, Metric::Footrule, similarity, &[]), data(0, 6, 41, 4, rng));
    // Some that are crossed with each other, and some too large for that or for a register.
    let is_regression = matches!(spec.similarity, Similarity::Logistic);
    for categories in [2, 3, 11, 70, 2].into_iter().filter(|_| is_regression) {
        data.categorical.extend(self::data(0, 6, 41, categories, rng).categorical);
    }
    Model::new(data, spec, Path::Portable).unwrap()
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
        (seed, is_paper, may_sum_out) in any::<(u64, bool, bool)>(),
    ) {
        let rng = &mut stream(seed, 0);
        let data = data(kind, n, count, categories, rng);
        let without = if may_sum_out { &[][..] } else { &[Mechanism::SummingOut] };
        let paper = Sweep::Paper(PaperKernel { leap_size: 1, alpha_step: 0.1, alpha_jump: 1 });
        let sweep = Some(if is_paper { paper } else { Sweep::Gibbs });
        let spec = Spec { sweep, ..spec(clusters, Metric::ALL[metric], similarity(prior), without) };
        let model = Model::new(data.clone(), spec, Path::choose(None).unwrap()).unwrap();
        let control = Control::default();
        let mut chain = GibbsChain::new(ChainState::random(&model, &control, rng));
        let rounds = Period(if chain.state.latent.has_memory() || n > 9 { 0 } else { 4 });
        let round = Round { consensus: 2, centroids: 0, scales: 2, reseedings: 0 };
        let kernel = Schedule { round, rounds, noncentred_rounds: 2, ..Schedule::bare(&model) };
        for _ in 0..8 {
            chain.sweep(&kernel, None, rng);
        }

        let chain = chain.state;
        let rows = chain.blocks.iter().flat_map(|block| block.rankings.rows().zip(block.labels.0));
        let rows: Vec<_> = rows.zip(&model.order).map(|((row, label), &id)| (row, label as usize, id as usize)).collect();
        for &(row, _, id) in &rows {
            prop_assert!(is_permutation(row) && obeys(&data.preferences, id, row));
        }
        if let Some(pairs) = model.observed.latent().and_then(|latent| latent.noisy_pairs()) {
            let wrong = rows.iter().enumerate().map(|(assessor, (row, ..))| pairs.wrong(assessor, row));
            prop_assert_eq!(chain.pairs[1], wrong.sum::<usize>());
        }
        for (index, cluster) in chain.parameters.clusters.iter().enumerate() {
            prop_assert!(is_permutation(cluster.consensus.ranks()) && cluster.alpha > 0.0);
            let members = || rows.iter().filter(|(_, label, _)| *label == index);
            prop_assert_eq!(chain.tally.size(index), members().count());
            let distances = members().map(|(row, ..)| i64::from(model.distance.between(row, cluster.consensus.ranks())));
            prop_assert_eq!(chain.distance_within(index, &cluster.consensus), distances.sum::<i64>());
            for (column, sums) in data.numeric.iter().zip(chain.tally.labels.numeric(index)).filter(|_| prior == 2) {
                let values = || members().map(|&(.., id)| column.standardize(column.values[id])).filter(|v| !v.is_nan());
                prop_assert_eq!(sums.present, values().count() as f64);
                prop_assert!((sums.sum - values().sum::<f64>()).abs() < 1e-3);
            }
            for (code, &count) in (0..).zip(chain.tally.labels.categories(index)) {
                prop_assert_eq!(count as usize, members().filter(|&&(.., id)| data.categorical[0].codes[id] == code).count());
            }
        }
    }

    /// Three ways to one number: updated in place, from the tables afresh, and by the Gibbs sweep's pass.
    #[test]
    fn the_collapsed_total_is_the_same_however_it_is_reached(
        (kind, metric, prior) in (0..5_usize, 0..6_usize, 0..4_usize),
        n in 2..8_usize,
        count in prop_oneof![3 => 1..80_usize, 1 => 500..700_usize],
        clusters in 1..5_usize,
        (seed, has_tables) in any::<(u64, bool)>(),
    ) {
        let rng = &mut stream(seed, 0);
        let data = data(kind, n, count, 3, rng);
        let model = |sweep, without: &[Mechanism]| {
            let similarity = similarity(if clusters > 1 { prior } else { 0 });
            let spec = Spec { sweep, ..spec(clusters, Metric::ALL[metric], similarity, without) };
            Model::new(data.clone(), spec, Path::choose(None).unwrap()).unwrap()
        };
        let (tabled, summed) = (model(None, &[Mechanism::Method("lattice")]), model(None, &[Mechanism::Method("tables")]));
        let (drawn, control) = (model(Some(Sweep::Gibbs), &[]), Control::default());
        let model = if has_tables { &tabled } else { &summed };
        prop_assume!(!model.answers.has(Accuracy::Estimated));
        let mut chain = GibbsChain::new(ChainState::random(&drawn, &control, rng));
        chain.sweep(&Schedule::bare(&drawn), None, rng);
        let mut state = Collapsed::new(model, &chain.parameters());
        let (mut trial, temperature, attempts) = (state.clone(), Temperature::cold(model), &mut Attempts::default());
        let round = Round { consensus: n, centroids: if state.supports().is_empty() { 0 } else { 3 }, scales: 2, reseedings: 0 };
        for _ in 0..3 {
            newton::update(&mut state, temperature, &mut trial, attempts, rng);
            round.run(&mut state, temperature, attempts, rng);
        }

        for other in [&tabled, &summed, &drawn].into_iter().filter(|model| !model.answers.has(Accuracy::Estimated)) {
            let afresh = Collapsed::new(other, &state.parameters()).log_total;
            prop_assert!((afresh - state.log_total).abs() < 2e-3, "{afresh}, {}", state.log_total);
        }
        if !chain.state.latent.has_memory() {
            chain.move_to(&Collapsed::new(&drawn, &state.parameters()), rng);
            let weighed = chain.log_total();
            prop_assert!((weighed - state.log_total).abs() < 2e-2, "{weighed}, {}", state.log_total);
        }
    }
}

/// The other moves of a sweep would hide a slight lean from the comparison with exact answers.
fn assert_symmetric<T: PartialEq>(states: &[T], mut propose: impl FnMut(&T) -> T) {
    let mut counts = vec![vec![0.0_f64; states.len()]; states.len()];
    for (from, counts) in states.iter().zip(&mut counts) {
        for _ in 0..20_000 {
            let to = propose(from);
            counts[states.iter().position(|state| *state == to).unwrap()] += 1.0;
        }
    }
    for (a, b) in (0..states.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let (there, back) = (counts[a][b], counts[b][a]);
        assert!((there - back).abs() <= 4.5 * (there + back).sqrt(), "{there} against {back}");
    }
}

#[test]
fn long_moves_are_as_likely_backwards() {
    let rng = &mut stream(6, 0);
    let tables = (0..256).map(|code: u16| [0, 2, 4, 6].map(|shift| code >> shift & 3));
    let all: Vec<_> = tables
        .filter(|ranks| is_permutation(ranks))
        .map(|ranks| Ranking::from_ranks(&ranks))
        .collect();
    assert_symmetric(&all, |from| {
        let mut to = from.clone();
        move_far(&mut to, rng);
        to
    });
}

#[test]
fn proposals_of_centroids_are_as_likely_backwards() {
    let rng = &mut stream(7, 0);
    let model = small_model(2, similarity(1), rng);
    for support in prior::of(&model).supports(&model) {
        assert_symmetric(&support.values, |&from| support.propose(from, 20.0, rng));
    }
}
