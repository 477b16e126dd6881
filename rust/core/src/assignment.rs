//! The linear assignment problem.

use pathfinding::prelude::{Matrix, kuhn_munkres_min};

/// The column for each row of a square table of `costs` that makes the total least.
pub fn cheapest_assignment(n: usize, costs: Vec<i64>) -> Vec<usize> {
    // Most calls end here: no two rows want the same column.
    let cheapest = |row: &[i64]| (0..n).min_by_key(|&column| row[column]).unwrap_or(0);
    let wishes: Vec<usize> = costs.chunks(n).map(cheapest).collect();
    let mut taken = vec![false; n];
    if wishes.iter().all(|&column| !std::mem::replace(&mut taken[column], true)) {
        return wishes;
    }
    kuhn_munkres_min(&Matrix::from_vec(n, n, costs).expect("a square table")).1
}

/// The same for real costs, with their total.
pub fn cheapest_matching(n: usize, cost: impl Fn(usize, usize) -> f64) -> (Vec<usize>, f64) {
    /// The solver takes integers.
    const RESOLUTION: f64 = 1e6;
    let costs: Vec<f64> = (0..n * n).map(|at| cost(at / n, at % n).clamp(-1e9, 1e9)).collect();
    let matched =
        cheapest_assignment(n, costs.iter().map(|cost| (cost * RESOLUTION) as i64).collect());
    let total = costs.chunks(n).zip(&matched).map(|(costs, &column)| costs[column]).sum();
    (matched, total)
}
