//! The polynomial likelihoods against plain enumeration, and at sizes past it against identities.

mod approximation;

use rand::RngExt;

use super::*;
use crate::{
    data::{Features, Mallows, Preferences, distance},
    support::{POSITIONS, is_permutation, log_sum_exp, stream},
};

const THETAS: [f64; 6] = [0.0, 0.03, 0.4, 1.5, 20.0, 3000.0];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Tiers,
    Gaps,
    Subsets,
}

const CASES: [(Method, Kind, Metric); 7] = [
    (tiers::METHOD, Kind::Tiers, Metric::Footrule),
    (tiers::METHOD, Kind::Gaps, Metric::Footrule),
    (tiers::METHOD, Kind::Tiers, Metric::Kendall),
    (tiers::METHOD, Kind::Tiers, Metric::Hamming),
    (tiers::METHOD, Kind::Gaps, Metric::Hamming),
    (subsets::METHOD, Kind::Subsets, Metric::Footrule),
    (subsets::METHOD, Kind::Tiers, Metric::Footrule),
];

const APPROXIMATE: [(Method, Kind, Metric); 2] = [
    (marginals::METHODS[0], Kind::Gaps, Metric::Footrule),
    (marginals::METHODS[1], Kind::Subsets, Metric::Footrule),
];

/// A level for each item, made from a ranking by tying some neighbours and leaving some tiers out.
fn answer(kind: Kind, ranking: &Ranking, rng: &mut Stream) -> Vec<u16> {
    let (mut levels, mut level) = (vec![0; ranking.n_items()], 1);
    let (ties, hides) = (rng.random_range(0.0..0.9), rng.random_range(0.1..0.7));
    for (rank, &item) in (1..).zip(ranking.order()) {
        if !rng.random_bool(ties) {
            level = if kind == Kind::Gaps && rng.random_bool(hides) { 0 } else { rank };
        }
        levels[item as usize] =
            if kind == Kind::Subsets && rng.random_bool(hides) { 0 } else { level };
    }
    levels
}

fn answers(kind: Kind, n: usize, count: usize, rng: &mut Stream) -> Vec<Vec<u16>> {
    (0..count).map(|_| answer(kind, &Ranking::random(n, rng), rng)).collect()
}

fn obeys(kind: Kind, levels: &[u16], ranks: &[u16]) -> bool {
    let (named, tied) = (levels.iter().zip(ranks).filter(|pair| *pair.0 > 0), |level| {
        levels.iter().filter(move |&other| other == level)
    });
    named.clone().all(|(level, &rank)| match kind {
        Kind::Gaps => (*level..level + tied(level).count() as u16).contains(&(rank + 1)),
        _ => named.clone().all(|other| other.0 <= level || *other.1 > rank),
    })
}

fn permutations(n: usize) -> Vec<Vec<u16>> {
    let insertions = |shorter: Vec<u16>| {
        (0..n).map(move |at| [&shorter[..at], &[n as u16 - 1], &shorter[at..]].concat())
    };
    if n == 0 {
        vec![vec![]]
    } else {
        permutations(n - 1).into_iter().flat_map(insertions).collect()
    }
}

/// A likelihood, with the answers in its own order.
struct Tried {
    likelihood: Box<dyn Likelihood>,
    answers: Vec<Vec<u16>>,
}

impl Tried {
    fn new(
        (method, kind, metric): (Method, Kind, Metric),
        answers: &[Vec<u16>],
        path: Path,
    ) -> Self {
        let (n, all) = (answers[0].len(), (0..answers.len() as u32).collect::<Vec<_>>());
        let preferences = if kind == Kind::Gaps {
            Preferences::Gaps(answers.concat())
        } else {
            Preferences::Tiers(answers.concat())
        };
        let observed = Observed::new(&preferences, n, &all, Features::ItemRanks).unwrap();
        let Observed::Incomplete(latent) = &observed else { unreachable!() };
        let request = Request {
            observed: &observed,
            metric,
            n_items: n,
            n_assessors: all.len(),
            path,
            may_group: false,
            must_draw: true,
        };
        let (likelihood, taken) = (method.build)(request, latent, &all, f64::INFINITY).unwrap();
        assert!(taken.len() == all.len() || method.accuracy == Accuracy::Approximate);
        Self {
            likelihood,
            answers: taken.iter().map(|&number| answers[number as usize].clone()).collect(),
        }
    }

    fn logs(&self, cluster: Component, memo: &mut Memo) -> Vec<f64> {
        let mut out = vec![0.0; self.answers.len()];
        self.likelihood.log_probabilities(cluster, memo, &mut out);
        out
    }
}

fn cluster(consensus: &Ranking, metric: Metric, theta: f64) -> Component<'_> {
    let log_normalizer = Mallows::shared(metric, consensus.n_items()).log_normalizer(theta);
    Component { consensus, theta, log_normalizer, estimation: Estimation::default() }
}

fn fastest() -> Path {
    Path::choose(None).unwrap()
}

fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * (1.0 + 1e-3 * expected.abs()),
        "{found} is not {expected}"
    );
}

#[test]
fn sums_match_enumeration() {
    let rng = &mut stream(1, 0);
    for (case @ (_, kind, metric), n) in
        CASES.into_iter().flat_map(|case| [2, 3, 5, 7].map(|n| (case, n)))
    {
        let (tried, all) =
            (Tried::new(case, &answers(kind, n, 21, rng), fastest()), permutations(n));
        for theta in THETAS {
            let consensus = Ranking::random(n, rng);
            let log = |ranks: &Vec<u16>| {
                -theta * f64::from(distance::of(metric).between(ranks, consensus.ranks()))
            };
            let (found, total) = (
                tried.logs(cluster(&consensus, metric, theta), &mut Memo::default()),
                log_sum_exp(all.iter().map(log)),
            );
            for (levels, found) in tried.answers.iter().zip(found) {
                assert_near(
                    found,
                    log_sum_exp(all.iter().filter(|ranks| obeys(kind, levels, ranks)).map(log))
                        - total,
                    1e-8,
                );
            }
        }
    }
}

#[test]
fn draws_match_enumeration() {
    const DRAWS: usize = 6000;
    let (rng, n, all) = (&mut stream(2, 0), 5, permutations(5));
    for (case @ (_, kind, metric), theta) in
        CASES.into_iter().flat_map(|case| [0.05, 0.5].map(|theta| (case, theta)))
    {
        let (tried, consensus) =
            (Tried::new(case, &answers(kind, n, 13, rng), fastest()), Ranking::random(n, rng));
        let (component, far) = (cluster(&consensus, metric, theta), |ranks: &[u16]| {
            f64::from(distance::of(metric).between(ranks, consensus.ranks()))
        });
        let wanted: Vec<u32> = (0..13).cycle().take(13 * DRAWS).collect();
        let mut drawn = vec![0; n * wanted.len()];
        tried.likelihood.draw(component, &wanted, rng, &mut drawn);
        for (number, levels) in tried.answers.iter().enumerate() {
            let weights: Vec<f64> = all
                .iter()
                .map(|ranks| f64::from(obeys(kind, levels, ranks)) * (-theta * far(ranks)).exp())
                .collect();
            let (total, mut moments): (f64, _) = (weights.iter().sum(), [0.0; 2]);
            for (ranks, weight) in all.iter().zip(weights) {
                let count =
                    drawn.chunks(n).skip(number).step_by(13).filter(|row| row == ranks).count();
                let expected = DRAWS as f64 * weight / total;
                assert!(
                    (count as f64 - expected).abs()
                        <= 5.0 * expected.sqrt() + 3.0 * f64::from(weight > 0.0)
                );
                moments = [1, 2].map(|power| {
                    moments[power - 1] + weight / total * far(ranks).powi(power as i32)
                });
            }
            // Many at once, and one at a time.
            for (count, repeats) in [(1_000_000, 1), (1, 300)] {
                let mut members = vec![0; 13];
                members[number] = count;
                let sum: Option<u64> = (0..repeats)
                    .map(|_| tried.likelihood.draw_distance(component, &members, rng))
                    .sum();
                let size = (count * repeats) as f64;
                let error = ((moments[1] - moments[0].powi(2)).abs() / size).sqrt();
                sum.inspect(|&sum| assert_near(sum as f64 / size, moments[0], 4.5 * error + 1e-9));
            }
        }
    }
}

#[test]
fn a_memo_changes_no_result_and_nor_does_the_path() {
    let rng = &mut stream(3, 0);
    for (case @ (_, kind, metric), n) in
        CASES.into_iter().chain(APPROXIMATE).flat_map(|case| [(case, 9), (case, 40)])
    {
        let given = answers(kind, n, 37, rng);
        let (tried, plain) =
            (Tried::new(case, &given, fastest()), Tried::new(case, &given, Path::Portable));
        let (mut consensus, mut theta, mut memo) = (Ranking::random(n, rng), 0.2, Memo::default());
        for step in 0..24 {
            let mut cuts = [(); 3].map(|()| rng.random_range(0..n));
            cuts.sort_unstable();
            match step % 4 {
                0 => theta = rng.random_range(0.0..1.0),
                1 => consensus.exchange_runs(cuts[0], cuts[1], cuts[2]),
                _ => consensus.swap(cuts[0], cuts[1]),
            }
            let component = cluster(&consensus, metric, theta);
            let fresh = tried.logs(component, &mut Memo::default());
            let tolerance = if case.0.accuracy == Accuracy::Exact { 1e-8 } else { 1e-3 };
            tried
                .logs(component, &mut memo)
                .into_iter()
                .zip(&fresh)
                .for_each(|(found, &fresh)| assert_near(found, fresh, tolerance));
            assert_eq!(plain.logs(component, &mut Memo::default()), fresh);
        }
    }
}

#[test]
fn the_two_sweeps_and_the_lattice_agree() {
    let rng = &mut stream(4, 0);
    let others = [
        (subsets::METHOD, Kind::Tiers, 70),
        (lattice::METHOD, Kind::Gaps, 15),
        (lattice::METHOD, Kind::Subsets, 13),
    ];
    for (other, kind, n) in others {
        let method = if kind == Kind::Subsets { subsets::METHOD } else { tiers::METHOD };
        let given = answers(kind, n, 10, rng);
        let [one, other] = [method, other]
            .map(|method| Tried::new((method, kind, Metric::Footrule), &given, fastest()));
        for theta in THETAS {
            let consensus = Ranking::random(n, rng);
            let logs = [&one, &other].map(|tried| {
                tried.logs(cluster(&consensus, Metric::Footrule, theta), &mut Memo::default())
            });
            for (answer, &found) in one.answers.iter().zip(&logs[0]) {
                assert_near(
                    found,
                    logs[1][other.answers.iter().position(|given| given == answer).unwrap()],
                    1e-7,
                );
            }
        }
    }
}

/// The ceilings on the heights and the rescaling lose nothing.
#[test]
fn answers_that_exhaust_the_cases_sum_to_one_among_many_items() {
    let rng = &mut stream(5, 0);
    for (n, alpha) in [40, 300, 2000]
        .into_iter()
        .flat_map(|n| [0.0, 1.0, 6.0, 40.0, 900.0].map(|alpha| (n, alpha)))
    {
        let consensus = Ranking::random(n, rng);
        let (component, item) =
            (cluster(&consensus, Metric::Footrule, alpha / n as f64), rng.random_range(0..n));
        let total = |case, answers: Vec<Vec<u16>>| {
            log_sum_exp(
                Tried::new(case, &answers, fastest())
                    .logs(component, &mut Memo::default())
                    .into_iter(),
            )
        };
        // A tie of two shares a sweep with the tier of all.
        let pair: Vec<u16> = consensus.ranks().iter().map(|&rank| rank.max(1)).collect();
        let both = Tried::new(CASES[0], &[vec![1; n], pair], fastest())
            .logs(component, &mut Memo::default());
        assert_near(both[0], 0.0, 1e-7);
        assert_near(
            both[1],
            (-2.0 * component.theta).exp().ln_1p() - component.log_normalizer,
            1e-7,
        );
        if n <= 300 {
            let at =
                |rank: u16| (0..n).map(|other| if other == item { rank + 1 } else { 0 }).collect();
            assert_near(
                total(CASES[1], POSITIONS[..n].iter().copied().map(at).collect()),
                0.0,
                1e-8,
            );
            let order = |first: Vec<u16>| {
                first.iter().map(|level| level + 1).chain(vec![0; n - 3]).collect()
            };
            assert_near(
                total(CASES[5], permutations(3).into_iter().map(order).collect()),
                0.0,
                1e-8,
            );
        }
    }
}

#[test]
fn draws_obey_the_answers_among_many_items() {
    let rng = &mut stream(6, 0);
    for (case @ (_, kind, metric), theta) in
        CASES.into_iter().flat_map(|case| THETAS.map(|theta| (case, theta)))
    {
        let (tried, consensus) =
            (Tried::new(case, &answers(kind, 70, 10, rng), fastest()), Ranking::random(70, rng));
        let mut drawn = vec![0; 700];
        tried.likelihood.draw(
            cluster(&consensus, metric, theta),
            &(0..10).collect::<Vec<_>>(),
            rng,
            &mut drawn,
        );
        assert!(
            drawn
                .chunks(70)
                .zip(&tried.answers)
                .all(|(ranks, levels)| is_permutation(ranks) && obeys(kind, levels, ranks))
        );
    }
}
