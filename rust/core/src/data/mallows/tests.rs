//! Every distance against brute-force enumeration, and against itself at large n.

use std::collections::HashMap;

use rand::SeedableRng;

use super::counts::log_factorial;
use super::{Mallows, Metric, Stream};

fn distance(metric: Metric, ranks: &[u16]) -> f64 {
    let n = ranks.len();
    let shifts = (0..n).map(|item| item.abs_diff(usize::from(ranks[item])));
    let distance = match metric {
        Metric::Footrule => shifts.sum(),
        Metric::Spearman => shifts.map(|shift| shift * shift).sum(),
        Metric::Hamming => shifts.filter(|&shift| shift > 0).count(),
        Metric::Kendall => {
            (0..n).map(|item| ranks[..item].iter().filter(|&&r| r > ranks[item]).count()).sum()
        }
        Metric::Cayley => {
            let (mut ranks, mut swaps) = (ranks.to_vec(), 0);
            for item in 0..n {
                while usize::from(ranks[item]) != item {
                    let home = usize::from(ranks[item]);
                    ranks.swap(item, home);
                    swaps += 1;
                }
            }
            swaps
        }
        Metric::Ulam => {
            let mut longest = vec![0; n];
            for item in 0..n {
                let earlier = (0..item).filter(|&other| ranks[other] < ranks[item]);
                longest[item] = 1 + earlier.map(|other| longest[other]).max().unwrap_or(0);
            }
            n - longest.into_iter().max().unwrap()
        }
    };
    distance as f64
}

fn permutations(n: usize) -> Vec<Vec<u16>> {
    if n == 0 {
        return vec![Vec::new()];
    }
    let insert = |shorter: Vec<u16>| {
        (0..n).map(move |at| [&shorter[..at], &[n as u16 - 1], &shorter[at..]].concat())
    };
    permutations(n - 1).into_iter().flat_map(insert).collect()
}

fn is_permutation(ranks: &[u16]) -> bool {
    let mut sorted = ranks.to_vec();
    sorted.sort_unstable();
    sorted.into_iter().eq(0..ranks.len() as u16)
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64, case: impl std::fmt::Debug) {
    let close = (found - expected).abs() <= tolerance * expected.abs() + 1e-300;
    assert!(close, "{case:?}: found {found}, expected {expected}");
}

fn thetas() -> impl Iterator<Item = f64> + Clone {
    let grid = (0..60).map(|step| 1e-8 * 1.5f64.powi(step));
    [0.0].into_iter().chain(grid).chain([1e9])
}

#[test]
fn normaliser_and_expectation_match_enumeration() {
    for (metric, n) in Metric::ALL.into_iter().flat_map(|m| (1..=7).map(move |n| (m, n))) {
        let mallows = Mallows::shared(metric, n);
        let mut distances: Vec<_> = permutations(n).iter().map(|r| distance(metric, r)).collect();
        distances.retain(|&d| d > 0.0);
        for theta in thetas() {
            let others: f64 = distances.iter().map(|d| (-theta * d).exp()).sum();
            let moment: f64 = distances.iter().map(|d| d * (-theta * d).exp()).sum();
            let case = (&mallows, theta);
            assert_close(mallows.log_normalizer(theta), others.ln_1p(), 1e-12, case);
            let mean = moment / (1.0 + others);
            assert_close(mallows.expected_distance(theta), mean, 1e-9, case);
        }
    }
}

#[test]
fn draws_pass_a_chi_square_test() {
    const DRAWS: usize = 120_000;
    let mut rng = Stream::seed_from_u64(1);
    for metric in Metric::ALL {
        for (n, theta) in [(2, 0.5), (4, 1.0), (5, 0.0), (5, 0.3), (6, 0.1), (6, 0.7)] {
            let mallows = Mallows::shared(metric, n);
            let sampler = mallows.sampler(theta);
            assert!(mallows.is_exact() && mallows.has_quick_exact_sampler());
            let (mut seen, mut ranks) = (HashMap::new(), vec![0; n]);
            for _ in 0..DRAWS {
                sampler.draw(&mut rng, &mut ranks);
                *seen.entry(ranks.clone()).or_insert(0.0) += 1.0;
            }
            assert!(seen.keys().all(|ranks| is_permutation(ranks)));
            // Rare permutations share one cell, which starts at 5 to keep it from being empty.
            let mut cells = vec![(5.0, 5.0)];
            for ranks in permutations(n) {
                let log_p = -theta * distance(metric, &ranks) - mallows.log_normalizer(theta);
                let cell = (*seen.get(&ranks).unwrap_or(&0.0), DRAWS as f64 * log_p.exp());
                if cell.1 >= 5.0 {
                    cells.push(cell);
                } else {
                    cells[0] = (cells[0].0 + cell.0, cells[0].1 + cell.1);
                }
            }
            let statistic: f64 = cells.iter().map(|(o, e)| (o - e) * (o - e) / e).sum();
            let freedom = (cells.len() - 1) as f64;
            let limit = freedom + 4.0 * (2.0 * freedom).sqrt() + 4.0;
            assert!(statistic < limit, "{mallows:?} at {theta}: {statistic}");
        }
    }
}

#[test]
fn interpolation_follows_the_direct_normaliser_at_any_size() {
    for (metric, n) in Metric::ALL.into_iter().flat_map(|m| [20, 60, 2000].map(|n| (m, n))) {
        let mallows = Mallows::shared(metric, n);
        let tolerance = if mallows.is_exact() { 1e-12 } else { 1e-9 };
        assert_close(mallows.log_normalizer(0.0), log_factorial(n), tolerance, &mallows);
        // Hamming's distance changes phase abruptly at log n.
        for theta in thetas().chain([(n as f64).ln()]).filter(|&theta| theta < 64.0) {
            let direct = mallows.family.log_normalizer(theta);
            assert_close(mallows.log_normalizer(theta), direct, tolerance, (&mallows, theta));
        }
        let means: Vec<f64> = thetas().map(|t| mallows.expected_distance(t)).collect();
        let falls = means.is_sorted_by(|a, b| a * (1.0 + 1e-8) >= *b);
        assert!(falls && means.last() == Some(&0.0), "{mallows:?}");
    }
}

#[test]
fn large_draws_have_the_expected_distance() {
    let mut rng = Stream::seed_from_u64(2);
    for metric in Metric::ALL {
        for (n, draws) in [(20, 2000), (60, 1000), (2000, 12)] {
            let mallows = Mallows::shared(metric, n);
            let scale = metric.uniform_scale(n);
            for theta in [0.0, 3.0 * scale, scale.sqrt(), 1.5] {
                let (sampler, mut ranks) = (mallows.sampler(theta), vec![0; n]);
                let mut total = 0.0;
                for _ in 0..draws {
                    sampler.draw(&mut rng, &mut ranks);
                    assert!(is_permutation(&ranks), "{mallows:?} at {theta}");
                    total += distance(metric, &ranks);
                }
                let (mean, step) = (mallows.expected_distance(theta), 1e-3 * scale);
                let variance = (mean - mallows.expected_distance(theta + step)) / step;
                let z = (total / f64::from(draws) - mean) / (variance / f64::from(draws)).sqrt();
                assert!(z.abs() < 4.0, "{mallows:?} at {theta}: z = {z}");
            }
        }
    }
}

#[test]
fn a_huge_theta_draws_the_identity() {
    let mut rng = Stream::seed_from_u64(3);
    for (metric, n) in Metric::ALL.into_iter().flat_map(|m| [1, 2, 20, 2000].map(|n| (m, n))) {
        let mut ranks = vec![7; n];
        Mallows::shared(metric, n).sampler(1e9).draw(&mut rng, &mut ranks);
        assert!(ranks.into_iter().eq(0..n as u16), "{metric} with n = {n}");
    }
}

#[test]
fn the_order_of_calls_changes_nothing() {
    let [rising, falling] = [(); 2].map(|()| Mallows::new(Metric::Hamming, 300));
    let mut grid: Vec<f64> = thetas().collect();
    let first: Vec<f64> = grid.iter().map(|&t| rising.log_normalizer(t)).collect();
    grid.reverse();
    let second: Vec<f64> = grid.iter().map(|&t| falling.log_normalizer(t)).collect();
    assert!(first.iter().eq(second.iter().rev()));
}

#[test]
fn names_parse_back() {
    for metric in Metric::ALL {
        assert_eq!(metric.to_string().parse::<Metric>().unwrap(), metric);
    }
    assert!("manhattan".parse::<Metric>().is_err());
}
