//! The approximation against the exact likelihoods, and its draws against its sums.

use rand::seq::SliceRandom;

use super::*;

/// Answers that the model itself gives: `named` items, in so many `ties`, of the top ranks or of any.
fn sparse(
    n: usize,
    named: usize,
    ties: usize,
    is_top: bool,
    theta: f64,
    count: usize,
    rng: &mut Stream,
) -> Vec<Vec<u16>> {
    let (sampler, mut ranks) = (Mallows::shared(Metric::Footrule, n).sampler(theta), vec![0; n]);
    let one = |_| {
        sampler.draw(rng, &mut ranks);
        let mut items = POSITIONS[..n].to_vec();
        items.shuffle(rng);
        items[..if is_top { n } else { named }].sort_by_key(|&item| ranks[item as usize]);
        let mut levels = vec![if is_top { 999 } else { 0 }; n];
        (0..named).for_each(|at| levels[items[at] as usize] = 1 + (at * ties / named) as u16);
        levels
    };
    (0..count).map(one).collect()
}

#[test]
fn the_approximation_is_near_where_few_items_are_named() {
    let rng = &mut stream(7, 0);
    let shapes = [
        (36, 6, 6, false),
        (100, 10, 10, false),
        (100, 10, 4, false),
        (100, 20, 20, false),
        (100, 5, 5, true),
        (300, 15, 2, true),
        (200, 5, 1, true),
    ];
    for ((n, named, ties, is_top), alpha) in
        shapes.into_iter().flat_map(|shape| [1.0, 4.0, 8.0].map(|alpha| (shape, alpha)))
    {
        let (theta, consensus) = (alpha / n as f64, Ranking::identity(n));
        let mut given = sparse(n, named, ties, is_top, theta, 100, rng);
        given.sort_unstable();
        let methods = if is_top {
            [tiers::METHOD, marginals::METHODS[0]]
        } else {
            [subsets::METHOD, marginals::METHODS[1]]
        };
        let [exact, near] = methods.map(|method| {
            let tried = Tried::new((method, Kind::Tiers, Metric::Footrule), &given, fastest());
            let mut both: Vec<_> = tried
                .answers
                .iter()
                .zip(tried.logs(cluster(&consensus, Metric::Footrule, theta), &mut Memo::default()))
                .collect();
            both.sort_by(|a, b| a.0.cmp(b.0));
            both.into_iter().map(|pair| pair.1).collect::<Vec<f64>>()
        });
        let error =
            (exact.iter().zip(near).map(|(exact, near)| (exact - near).powi(2)).sum::<f64>()
                / 100.0)
                .sqrt();
        assert!(error < 0.15, "{error} for {named} of {n} in {ties} ties at alpha {alpha}");
    }
}

/// The gain is the log of a ratio of joint densities, whose mean is the ratio of the likelihoods.
#[test]
fn swap_gains_average_to_the_ratio_of_the_likelihoods() {
    const DRAWS: usize = 3000;
    let (rng, n) = (&mut stream(8, 0), 9);
    for case in APPROXIMATE {
        let (tried, consensus) =
            (Tried::new(case, &answers(case.1, n, 30, rng), fastest()), Ranking::random(n, rng));
        let swaps: Vec<_> = (0..n - 2).map(|p| (p, p + 2)).collect();
        let logs = |consensus| {
            tried.logs(cluster(consensus, Metric::Footrule, 0.35), &mut Memo::default())
        };
        let swapped: Vec<_> = swaps
            .iter()
            .map(|&(p, q)| {
                let mut swapped = consensus.clone();
                swapped.swap(p, q);
                swapped
            })
            .collect();
        let (before, after): (_, Vec<_>) = (logs(&consensus), swapped.iter().map(logs).collect());
        // Two answers at a time, so that lanes of unlike shapes meet.
        for (one, other) in (0..tried.answers.len()).zip((0..tried.answers.len()).rev()).step_by(2)
        {
            let (mut members, mut moments) =
                (vec![0; tried.answers.len()], vec![[0.0; 2]; swaps.len()]);
            members[one] += 1;
            members[other] += 1;
            for _ in 0..DRAWS {
                let gain = tried
                    .likelihood
                    .swap_gain(cluster(&consensus, Metric::Footrule, 0.35), &members, rng)
                    .unwrap();
                for (&(p, q), moments) in swaps.iter().zip(&mut moments) {
                    let ratio = gain(&consensus, p, q).exp();
                    *moments = [
                        moments[0] + ratio / DRAWS as f64,
                        moments[1] + ratio * ratio / DRAWS as f64,
                    ];
                }
            }
            for (after, [mean, square]) in after.iter().zip(moments) {
                let expected = (after[one] + after[other] - before[one] - before[other]).exp();
                assert_near(
                    mean,
                    expected,
                    5.0 * ((square - mean * mean).abs() / DRAWS as f64).sqrt() + 1e-3 * expected,
                );
            }
        }
    }
}
