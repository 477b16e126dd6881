//! The linear assignment problem.

use pathfinding::prelude::{Matrix, kuhn_munkres_min};

/// The column for each of `n` rows of `costs` that makes the total least. Columns may be left over.
pub fn cheapest_assignment(n: usize, costs: Vec<i64>) -> Vec<usize> {
    let width = costs.len() / n;
    // Most calls end here: no two rows want the same column.
    let cheapest = |row: &[i64]| (0..width).min_by_key(|&column| row[column]).unwrap_or(0);
    let wishes: Vec<usize> = costs.chunks(width).map(cheapest).collect();
    let mut taken = vec![false; width];
    if wishes.iter().all(|&column| !std::mem::replace(&mut taken[column], true)) {
        return wishes;
    }
    kuhn_munkres_min(&Matrix::from_vec(n, width, costs).expect("whole rows")).1
}

/// A real cost as the solver takes it.
pub fn rounded(cost: f64) -> i64 {
    (cost.clamp(-1e9, 1e9) * 1e6) as i64
}

/// The same for a square of real costs, with their total.
pub fn cheapest_matching(n: usize, cost: impl Fn(usize, usize) -> f64) -> (Vec<usize>, f64) {
    let costs: Vec<f64> = (0..n * n).map(|at| cost(at / n, at % n).clamp(-1e9, 1e9)).collect();
    let matched = cheapest_assignment(n, costs.iter().copied().map(rounded).collect());
    let total = costs.chunks(n).zip(&matched).map(|(costs, &column)| costs[column]).sum();
    (matched, total)
}
