//! Vectors with a lane for the intercept and one for each factor.
//!
//! Left to itself, the compiler vectorises the loops around these, by slow gathers. So the instructions
//! are named here.

use std::ops::{Deref, DerefMut};

use crate::support::Path;

/// The intercept and the most factors.
pub const WIDTH: usize = 16;

#[derive(Clone, Copy, PartialEq)]
#[repr(align(64))]
pub struct Vector(pub [f32; WIDTH]);
pub type Square = [Vector; WIDTH];

pub const ZERO: Vector = Vector([0.0; WIDTH]);

impl Deref for Vector {
    type Target = [f32; WIDTH];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Vector {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

#[inline(always)]
pub fn each(value: impl Fn(usize) -> f32) -> Vector {
    let mut values = ZERO;
    for lane in 0..WIDTH {
        values[lane] = value(lane);
    }
    values
}

/// `sum` plus the products of `a` and `b`, lane by lane.
#[inline(always)]
pub fn plus_products(path: Path, sum: Vector, a: &Vector, b: &Vector) -> Vector {
    #[cfg(target_arch = "x86_64")]
    macro_rules! in_registers {
        ($set:expr, $lanes:literal, $add:ident, $mul:ident) => {{
            let (mut sum, a, b) = (sum, a.as_chunks::<$lanes>().0, b.as_chunks::<$lanes>().0);
            for place in 0..WIDTH / $lanes {
                let part = &mut sum.as_chunks_mut::<$lanes>().0[place];
                let product = $set.$mul(pulp::cast(a[place]), pulp::cast(b[place]));
                *part = pulp::cast($set.$add(pulp::cast(*part), product));
            }
            sum
        }};
    }
    match path {
        Path::Portable => each(|lane| sum[lane] + a[lane] * b[lane]),
        #[cfg(target_arch = "x86_64")]
        Path::Avx2(simd) => in_registers!(simd.avx, 8, _mm256_add_ps, _mm256_mul_ps),
        #[cfg(target_arch = "x86_64")]
        Path::Avx512(simd) => in_registers!(simd.avx512f, 16, _mm512_add_ps, _mm512_mul_ps),
    }
}

/// `sum` plus `factor` times `vector`.
#[inline(always)]
pub fn plus(path: Path, sum: Vector, factor: f32, vector: &Vector) -> Vector {
    plus_products(path, sum, &Vector([factor; WIDTH]), vector)
}

#[inline(always)]
pub fn dot(path: Path, a: &Vector, b: &Vector) -> f32 {
    let (mut sums, mut half) = (plus_products(path, ZERO, a, b), WIDTH / 2);
    while half > 0 {
        for lane in 0..half {
            sums[lane] += sums[lane + half];
        }
        half /= 2;
    }
    sums[0]
}

/// The same factors or loadings, with this in the intercept's lane.
#[inline(always)]
pub fn with_first(path: Path, vector: &Vector, first: f32) -> Vector {
    const OTHERS: Vector = {
        let mut ones = [1.0; WIDTH];
        ones[0] = 0.0;
        Vector(ones)
    };
    let mut alone = ZERO;
    alone[0] = first;
    plus_products(path, alone, &OTHERS, vector)
}

/// Add `weight` times the products of the `row` with itself.
#[inline(always)]
pub fn add_square(path: Path, sums: &mut Square, weight: f32, row: &Vector) {
    let weighted = plus(path, ZERO, weight, row);
    // Written out, so that the sums stay in registers.
    macro_rules! for_lanes {
        ($($lane:literal)*) => { $(sums[$lane] = plus(path, sums[$lane], row[$lane], &weighted);)* };
    }
    for_lanes!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
}

/// The sum of each row's products with itself.
#[inline(always)]
pub fn gram<'a>(path: Path, rows: impl IntoIterator<Item = &'a Vector>, weight: f32) -> Square {
    let mut sums = [ZERO; WIDTH];
    for row in rows {
        add_square(path, &mut sums, weight, row);
    }
    sums
}

pub fn sum_of(mut a: Square, b: Square) -> Square {
    a.iter_mut().zip(&b).for_each(|(a, b)| *a = plus(Path::Portable, *a, 1.0, b));
    a
}
