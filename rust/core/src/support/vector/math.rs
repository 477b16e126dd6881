//! Arithmetic without branches or library calls, so that loops over lanes vectorise.

use super::{
    BLOCK, Lanes, Path, TILE,
    registers::{Registers, with_registers},
};
use crate::support::subkey;

/// Adding this leaves a float's nearest integer in the low bits of the sum.
const ROUNDER: f32 = 12_582_912.0;

/// exp(x) for x <= 0, to about 5e-7. It stops falling at exp(-60), well short of the slow subnormals.
#[inline(always)]
pub fn exp<R: Registers>(r: R, x: R::V) -> R::V {
    let x = r.max(x, r.splat(-60.0));
    let rounded = line(r, ROUNDER, std::f32::consts::LOG2_E, x);
    let x = r.sub(x, r.mul(r.sub(rounded, r.splat(ROUNDER)), r.splat(std::f32::consts::LN_2)));
    let square = r.mul(x, x);
    let top = r.mul(square, line(r, 0.041_897_9, 0.008_290_3, x));
    let high = r.mul(square, r.add(line(r, 0.499_991_5, 0.166_676_4, x), top));
    r.times_power_of_two(r.add(r.add(r.splat(1.0), x), high), rounded)
}

#[inline(always)]
pub fn line<R: Registers>(r: R, offset: f32, slope: f32, x: R::V) -> R::V {
    r.add(r.splat(offset), r.mul(r.splat(slope), x))
}

/// Replace each positive normal value by its logarithm. The length is a multiple of a tile.
#[inline(always)]
pub fn take_logs(path: Path, values: &mut [f32]) {
    #[inline(always)]
    fn with<R: Registers>(r: R, values: &mut [f32]) {
        for values in values.chunks_exact_mut(R::WIDTH) {
            r.store(ln(r, r.load(values)), values);
        }
    }
    with_registers!(path, with(values));
}

#[inline(always)]
pub fn ln<R: Registers>(r: R, x: R::V) -> R::V {
    let ((rest, power), one) = (r.split(x), r.splat(1.0));
    let s = r.div(r.sub(rest, one), r.add(rest, one));
    let t = r.mul(s, s);
    let series = r.add(line(r, 2.0, 2.0 / 3.0, t), r.mul(r.mul(t, t), line(r, 0.399_9, 0.296, t)));
    r.add(r.mul(power, r.splat(std::f32::consts::LN_2)), r.mul(s, series))
}

/// The nearest integer to x in [0, 2^22).
#[inline(always)]
pub fn round(x: f32) -> u32 {
    (x + ROUNDER).to_bits() & 0x3f_ffff
}

/// A uniform strictly between 0 and 1. Times a total, it rounds to less than that total.
#[inline(always)]
pub fn open_unit(bits: u32) -> f32 {
    ((bits >> 8) | 1) as i32 as f32 / (1 << 24) as f32
}

/// Fill `out`, of even length, with uniforms strictly between 0 and 1.
#[inline(always)]
pub fn uniforms(key: u64, out: &mut [f32]) {
    let (low, high) = out.split_at_mut(out.len() / 2);
    for (index, (low, high)) in low.iter_mut().zip(high).enumerate() {
        let bits = subkey(key, index as u64);
        (*low, *high) = (open_unit(bits as u32), open_unit((bits >> 32) as u32));
    }
}

/// The sum of `term` over the first `len` pairs of lanes, in the same order on every path.
#[inline(always)]
pub fn sum_by<A: Copy, B: Copy>(
    a: &Lanes<A>,
    b: &Lanes<B>,
    len: usize,
    term: impl Fn(A, B) -> f32,
) -> f64 {
    let (a, a_tail) = a.0[..len].as_chunks::<32>();
    let (b, b_tail) = b.0[..len].as_chunks::<32>();
    let mut sums = [0.0; 32];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..32 {
            sums[lane] += term(a[lane], b[lane]);
        }
    }
    // Seen through, the fold below would make the compiler narrow the loop above.
    let sums = std::hint::black_box(sums);
    let mut folded = [0.0; 8];
    for lane in 0..8 {
        folded[lane] = (sums[lane] + sums[lane + 8]) + (sums[lane + 16] + sums[lane + 24]);
    }
    let tail: f32 = a_tail.iter().zip(b_tail).map(|(&a, &b)| term(a, b)).sum();
    let quarter = |lane: usize| f64::from(folded[lane]) + f64::from(folded[lane + 4]);
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3)) + f64::from(tail)
}

/// Turn log weights, a row per cluster, into weights whose largest in each lane is 1.
#[derive(Default)]
pub struct Softmax {
    pub total: Lanes<f32>,
    top: Lanes<f32>,
}

impl Softmax {
    /// Taking out the largest log first means that a lane's weights cannot all underflow.
    #[inline(always)]
    pub fn apply(&mut self, path: Path, rows: &mut [Lanes<f32>], lanes: usize) {
        with_registers!(path, exponentiate(self, rows, lanes));
    }

    /// The summed logs of the first `len` lanes' totals, before the largest was taken out.
    #[inline(always)]
    pub fn sum_of_logs(&self, path: Path, len: usize) -> f64 {
        // Totals lie between 1 and the number of clusters, so a product of eight cannot overflow.
        let mut products = Lanes([1.0; BLOCK]);
        for totals in self.total.0[..len].chunks(TILE) {
            products.0.iter_mut().zip(totals).for_each(|(product, total)| *product *= total);
        }
        take_logs(path, &mut products.0[..TILE]);
        sum_by(&self.top, &self.top, len, |top, _| top)
            + sum_by(&products, &products, TILE, |log, _| log)
    }

    /// Divide the weights that `apply` left by their totals.
    #[inline(always)]
    pub fn normalize(&self, rows: &mut [Lanes<f32>], lanes: usize) {
        let mut inverse = [0.0; BLOCK];
        for (inverse, total) in inverse.iter_mut().zip(&self.total.0[..lanes]) {
            *inverse = 1.0 / total;
        }
        for row in rows {
            for (weight, inverse) in row.0[..lanes].iter_mut().zip(&inverse) {
                *weight *= inverse;
            }
        }
    }
}

#[inline(always)]
fn exponentiate<R: Registers>(r: R, softmax: &mut Softmax, rows: &mut [Lanes<f32>], lanes: usize) {
    for at in (0..lanes).step_by(R::WIDTH) {
        let (mut top, mut total) = (r.splat(f32::MIN), r.splat(0.0));
        for row in rows.iter() {
            top = r.max(r.load(&row.0[at..]), top);
        }
        for row in rows.iter_mut() {
            let weights = exp(r, r.sub(r.load(&row.0[at..]), top));
            total = r.add(total, weights);
            r.store(weights, &mut row.0[at..]);
        }
        r.store(total, &mut softmax.total.0[at..]);
        r.store(top, &mut softmax.top.0[at..]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::Portable;

    fn ln(x: f32) -> f32 {
        super::ln(Portable, Portable.splat(x))[0]
    }

    fn exp(x: f32) -> f32 {
        super::exp(Portable, Portable.splat(x))[0]
    }

    #[test]
    fn exp_and_ln_match_the_library() {
        for step in 0..60_000 {
            let x = step as f32 / -1000.0;
            let error = f64::from(exp(x)) / f64::from(x).exp() - 1.0;
            assert!(error.abs() < 6e-7 + 1e-7 * f64::from(-x), "exp({x}) is off by {error}");
            let y = (x + 30.0).exp();
            let error = f64::from(ln(y)) - f64::from(y).ln();
            assert!(error.abs() < 2e-7 * (1.0 + f64::from(x + 30.0).abs()), "ln({y}): {error}");
        }
        assert_eq!(exp(0.0), 1.0);
        assert!(exp(f32::NEG_INFINITY) < 1e-25);
    }

    #[test]
    fn weights_that_would_all_underflow_keep_their_ratio() {
        let mut rows = [Lanes([-50_000.0; BLOCK]), Lanes([-50_001.0; BLOCK])];
        let mut softmax = Softmax::default();
        softmax.apply(Path::Portable, &mut rows, BLOCK);
        softmax.normalize(&mut rows, BLOCK);
        assert!((rows[0].0[3] - 0.731_058_6).abs() < 1e-6);
    }
}
