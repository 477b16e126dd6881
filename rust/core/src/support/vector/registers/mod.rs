//! Four registers of floats at a time, which hides each instruction's latency. For the loops that
//! compilers do not keep in registers unaided.
//!
//! `Portable` is the scalar twin of the other two, and is simple enough to vectorise on any target.

/// The entries of a table that fits in registers.
pub const TABLE: usize = 16;

const ROOT_HALF: i32 = std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32;

/// `Registers::split` of one number.
#[inline(always)]
fn split(x: f32) -> (f32, f32) {
    let exponent = (x.to_bits() as i32).wrapping_sub(ROOT_HALF) >> 23;
    (f32::from_bits(x.to_bits().wrapping_sub((exponent << 23) as u32)), exponent as f32)
}

pub trait Registers: Copy {
    type V: Copy;
    /// The lanes of a `V`; it divides a tile. Slices are read and written from their start.
    const WIDTH: usize;

    fn load(self, values: &[f32]) -> Self::V;
    fn store(self, v: Self::V, out: &mut [f32]);
    fn splat(self, value: f32) -> Self::V;
    fn add(self, a: Self::V, b: Self::V) -> Self::V;
    fn sub(self, a: Self::V, b: Self::V) -> Self::V;
    fn mul(self, a: Self::V, b: Self::V) -> Self::V;
    fn div(self, a: Self::V, b: Self::V) -> Self::V;
    /// `a` where it is larger, else `b`: so `b` where either is NaN.
    fn max(self, a: Self::V, b: Self::V) -> Self::V;
    /// `then` where `a >= b`, else zero.
    fn where_at_least(self, a: Self::V, b: Self::V, then: Self::V) -> Self::V;
    /// `v` times two to the power that the low bits of `power` hold.
    fn times_power_of_two(self, v: Self::V, power: Self::V) -> Self::V;
    /// A positive `v` as a number between the roots of one half and two, and a power of two.
    fn split(self, v: Self::V) -> (Self::V, Self::V);
    fn look_up(self, table: &[f32; TABLE], codes: &[u16]) -> Self::V;

    /// The same for codes in the first half of the table.
    #[inline(always)]
    fn look_up_low(self, table: &[f32; TABLE], codes: &[u16]) -> Self::V {
        self.look_up(table, codes)
    }
}

/// Run the generic function `$kernel` with the registers of `$path`.
macro_rules! with_registers {
    ($path:expr, $kernel:ident($($arg:expr),*)) => {
        match $path {
            $crate::support::vector::Path::Portable => $kernel($crate::support::vector::registers::Portable, $($arg),*),
            #[cfg(target_arch = "x86_64")]
            $crate::support::vector::Path::Avx2(simd) => $kernel(simd, $($arg),*),
            #[cfg(target_arch = "x86_64")]
            $crate::support::vector::Path::Avx512(simd) => $kernel(simd, $($arg),*),
        }
    };
}
pub(crate) use with_registers;

#[derive(Clone, Copy)]
pub struct Portable;

const WIDTH: usize = 16;

#[inline(always)]
fn each(lane: impl Fn(usize) -> f32) -> [f32; WIDTH] {
    let mut values = [0.0; WIDTH];
    for (index, value) in values.iter_mut().enumerate() {
        *value = lane(index);
    }
    values
}

impl Registers for Portable {
    type V = [f32; WIDTH];
    const WIDTH: usize = WIDTH;

    #[inline(always)]
    fn load(self, values: &[f32]) -> Self::V {
        values[..WIDTH].as_chunks().0[0]
    }

    #[inline(always)]
    fn store(self, v: Self::V, out: &mut [f32]) {
        out[..WIDTH].copy_from_slice(&v);
    }

    #[inline(always)]
    fn splat(self, value: f32) -> Self::V {
        [value; WIDTH]
    }

    #[inline(always)]
    fn add(self, a: Self::V, b: Self::V) -> Self::V {
        each(|i| a[i] + b[i])
    }

    #[inline(always)]
    fn sub(self, a: Self::V, b: Self::V) -> Self::V {
        each(|i| a[i] - b[i])
    }

    #[inline(always)]
    fn mul(self, a: Self::V, b: Self::V) -> Self::V {
        each(|i| a[i] * b[i])
    }

    #[inline(always)]
    fn div(self, a: Self::V, b: Self::V) -> Self::V {
        each(|i| a[i] / b[i])
    }

    #[inline(always)]
    fn split(self, v: Self::V) -> (Self::V, Self::V) {
        (each(|i| split(v[i]).0), each(|i| split(v[i]).1))
    }

    #[inline(always)]
    fn max(self, a: Self::V, b: Self::V) -> Self::V {
        each(|i| if a[i] > b[i] { a[i] } else { b[i] })
    }

    #[inline(always)]
    fn where_at_least(self, a: Self::V, b: Self::V, then: Self::V) -> Self::V {
        each(|i| if a[i] >= b[i] { then[i] } else { 0.0 })
    }

    #[inline(always)]
    fn times_power_of_two(self, v: Self::V, power: Self::V) -> Self::V {
        each(|i| f32::from_bits(v[i].to_bits().wrapping_add(power[i].to_bits() << 23)))
    }

    #[inline(always)]
    fn look_up(self, table: &[f32; TABLE], codes: &[u16]) -> Self::V {
        let codes = &codes[..WIDTH];
        each(|i| table[codes[i] as usize % TABLE])
    }
}

#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::support::{Path, TILE, stream};

    fn every_operation<R: Registers>(r: R, inputs: &[[f32; TILE]; 3], codes: &[u16]) -> Vec<u32> {
        let mut out = [[0.0; TILE]; 11];
        let low: Vec<u16> = codes.iter().map(|code| code / 2).collect();
        for at in (0..TILE).step_by(R::WIDTH) {
            let (a, b) = (r.load(&inputs[0][at..]), r.load(&inputs[1][at..]));
            let results = [
                r.add(a, r.splat(0.1)),
                r.sub(a, b),
                r.mul(a, b),
                r.div(a, b),
                r.split(b).0,
                r.split(b).1,
                r.max(a, b),
                r.where_at_least(a, b, b),
                r.times_power_of_two(a, b),
                r.look_up(&inputs[2].as_chunks().0[0], &codes[at..]),
                r.look_up_low(&inputs[2].as_chunks().0[0], &low[at..]),
            ];
            out.iter_mut().zip(results).for_each(|(out, v)| r.store(v, &mut out[at..]));
        }
        out.as_flattened().iter().map(|value| value.to_bits()).collect()
    }

    #[test]
    fn every_path_matches_its_scalar_twin() {
        let mut rng = stream(1, 0);
        for _ in 0..50 {
            let mut inputs: [[f32; TILE]; 3] = rng.random();
            (inputs[0][3], inputs[0][9]) = (f32::NAN, inputs[1][9]);
            let codes: Vec<u16> = (0..TILE).map(|_| rng.random_range(0..TABLE as u16)).collect();
            for path in Path::available() {
                let found = with_registers!(path, every_operation(&inputs, &codes));
                assert_eq!(found, every_operation(Portable, &inputs, &codes));
            }
        }
    }
}
