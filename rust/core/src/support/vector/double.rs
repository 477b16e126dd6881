//! Double-precision kernels, for the sums that feed a Metropolis test.
//!
//! Each term is right to about 1e-10, so a sum over a million assessors is right to 1e-4. Lengths
//! are multiples of `STEP`.

use super::kernel;

pub const STEP: usize = 16;
/// Adding this leaves a float's nearest integer in the low bits of the sum.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

type Doubles = [f64; STEP];

#[inline(always)]
fn steps(values: &[f64]) -> &[Doubles] {
    values.as_chunks().0
}

/// `f64::max` would also test for NaN.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// exp(x) for x <= 700. It stops falling at exp(-200), so that no product is a slow subnormal.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let x = larger(x, -200.0);
    let rounded = ROUNDER + std::f64::consts::LOG2_E * x;
    let x = x - (rounded - ROUNDER) * std::f64::consts::LN_2;
    let square = x * x;
    let low = (1.0 + x) + square * (0.5 + x * (1.0 / 6.0));
    let high = (1.0 / 24.0 + x * (1.0 / 120.0))
        + square * ((1.0 / 720.0 + x * (1.0 / 5040.0)) + square * (1.0 / 40320.0));
    f64::from_bits((low + square * square * high).to_bits().wrapping_add(rounded.to_bits() << 52))
}

/// The logarithm of a positive normal number.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    const ONE: u64 = 1.0_f64.to_bits();
    let biased = x.to_bits().wrapping_add(ONE - std::f64::consts::FRAC_1_SQRT_2.to_bits()) >> 52;
    let rest = f64::from_bits(x.to_bits().wrapping_add(ONE).wrapping_sub(biased << 52));
    let power = f64::from_bits(ROUNDER.to_bits() | biased) - (ROUNDER + 1023.0);
    let s = (rest - 1.0) / (rest + 1.0);
    let (t, square) = (s * s, (s * s) * (s * s));
    let high = (0.4 + t * (2.0 / 7.0)) + square * (2.0 / 9.0 + t * (2.0 / 11.0));
    power * std::f64::consts::LN_2 + s * ((2.0 + t * (2.0 / 3.0)) + square * high)
}

#[inline(always)]
fn fold(sums: Doubles) -> f64 {
    // Seen through, this would make the compiler narrow the loop that filled `sums`.
    let sums = std::hint::black_box(sums);
    let quarter = |at: usize| (sums[at] + sums[at + 4]) + (sums[at + 8] + sums[at + 12]);
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3))
}

#[inline(always)]
pub fn sum(values: &[f64]) -> f64 {
    let mut sums = [0.0; STEP];
    for values in steps(values) {
        for lane in 0..STEP {
            sums[lane] += values[lane];
        }
    }
    fold(sums)
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; STEP];
    for (a, b) in steps(a).iter().zip(steps(b)) {
        for lane in 0..STEP {
            sums[lane] += a[lane] * b[lane];
        }
    }
    fold(sums)
}

/// The sum of `top + ln(total)`, each taken `counts` times or else once. Totals lie between 1 and
/// a few hundred, and there are at most 512 of them.
#[inline(always)]
pub fn sum_of_logs(top: &[f64], total: &[f64], counts: Option<&[f64]>) -> f64 {
    let mut sums = [0.0; STEP];
    let pairs = steps(top).iter().zip(steps(total));
    if let Some(counts) = counts {
        for ((top, total), counts) in pairs.zip(steps(counts)) {
            for lane in 0..STEP {
                sums[lane] += counts[lane] * (top[lane] + ln(total[lane]));
            }
        }
        return fold(sums);
    }
    let mut products = [1.0; STEP];
    for (top, total) in pairs {
        for lane in 0..STEP {
            sums[lane] += top[lane];
            products[lane] *= total[lane];
        }
    }
    let (mut sums, products) = std::hint::black_box((sums, products));
    for lane in 0..STEP {
        sums[lane] += ln(products[lane]);
    }
    fold(sums)
}

kernel! {
    /// Replace each value, of any number, by its logarithm plus `offset`.
    pub fn take_logs(_path, values: &mut [f64], offset: f64) {
        values.iter_mut().for_each(|value| *value = ln(*value) + offset);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_and_ln_match_the_library() {
        for step in 0..200_000 {
            let x = f64::from(step) / -1000.0;
            assert!((exp(x) / x.exp() - 1.0).abs() < 3e-10, "exp({x})");
            let y = (6.0 * x + 600.0).exp();
            assert!((ln(y) - y.ln()).abs() < 3e-11, "ln({y})");
        }
    }
}
