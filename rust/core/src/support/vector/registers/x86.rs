//! The registers of AVX2 and AVX-512. Each token proves that the processor has its instructions.

use std::arch::x86_64::{__m256, __m512, _CMP_GE_OQ};

use pulp::{cast, x86::V3};

use super::{ROOT_HALF, Registers, TABLE};
use crate::support::Avx512;

/// The same for each of four registers. A closure would not be compiled with the instructions.
macro_rules! four {
    ($i:ident => $value:expr) => {
        [four!(0, $i => $value), four!(1, $i => $value), four!(2, $i => $value), four!(3, $i => $value)]
    };
    ($at:literal, $i:ident => $value:expr) => {{
        let $i = $at;
        $value
    }};
}

/// The operations that differ between the two sets only in the instruction's name.
macro_rules! arithmetic {
    ($set:ident, $width:literal, $splat:ident, $($name:ident = $instruction:ident),*) => {
        const WIDTH: usize = 4 * $width;

        #[inline(always)]
        fn load(self, values: &[f32]) -> Self::V {
            let registers = values[..Self::WIDTH].as_chunks::<$width>().0;
            four!(i => cast(registers[i]))
        }

        #[inline(always)]
        fn store(self, v: Self::V, out: &mut [f32]) {
            let registers = out[..Self::WIDTH].as_chunks_mut::<$width>().0;
            four!(i => registers[i] = cast(v[i]));
        }

        #[inline(always)]
        fn splat(self, value: f32) -> Self::V {
            [self.$set.$splat(value); 4]
        }

        $(
            #[inline(always)]
            fn $name(self, a: Self::V, b: Self::V) -> Self::V {
                four!(i => self.$set.$instruction(a[i], b[i]))
            }
        )*
    };
}

impl Registers for Avx512 {
    type V = [__m512; 4];

    arithmetic!(
        avx512f,
        16,
        _mm512_set1_ps,
        add = _mm512_add_ps,
        sub = _mm512_sub_ps,
        mul = _mm512_mul_ps,
        div = _mm512_div_ps,
        max = _mm512_max_ps
    );

    #[inline(always)]
    fn where_at_least(self, a: Self::V, b: Self::V, then: Self::V) -> Self::V {
        let f = self.avx512f;
        four!(i => f._mm512_maskz_mov_ps(f._mm512_cmp_ps_mask::<_CMP_GE_OQ>(a[i], b[i]), then[i]))
    }

    #[inline(always)]
    fn times_power_of_two(self, v: Self::V, power: Self::V) -> Self::V {
        let f = self.avx512f;
        four!(i => cast(f._mm512_add_epi32(cast(v[i]), f._mm512_slli_epi32::<23>(cast(power[i])))))
    }

    #[inline(always)]
    fn split(self, v: Self::V) -> (Self::V, Self::V) {
        let (f, root) = (self.avx512f, self.avx512f._mm512_set1_epi32(ROOT_HALF));
        let powers = four!(i => f._mm512_srai_epi32::<23>(f._mm512_sub_epi32(cast(v[i]), root)));
        let rests =
            four!(i => cast(f._mm512_sub_epi32(cast(v[i]), f._mm512_slli_epi32::<23>(powers[i]))));
        (rests, four!(i => self.avx512f._mm512_cvtepi32_ps(powers[i])))
    }

    #[inline(always)]
    fn look_up(self, table: &[f32; TABLE], codes: &[u16]) -> Self::V {
        let (f, codes) = (self.avx512f, codes[..Self::WIDTH].as_chunks::<16>().0);
        four!(i => f._mm512_permutexvar_ps(f._mm512_cvtepu16_epi32(cast(codes[i])), cast(*table)))
    }
}

impl Registers for V3 {
    type V = [__m256; 4];

    arithmetic!(
        avx,
        8,
        _mm256_set1_ps,
        add = _mm256_add_ps,
        sub = _mm256_sub_ps,
        mul = _mm256_mul_ps,
        div = _mm256_div_ps,
        max = _mm256_max_ps
    );

    #[inline(always)]
    fn where_at_least(self, a: Self::V, b: Self::V, then: Self::V) -> Self::V {
        four!(i => self.avx._mm256_and_ps(self.avx._mm256_cmp_ps::<_CMP_GE_OQ>(a[i], b[i]), then[i]))
    }

    #[inline(always)]
    fn times_power_of_two(self, v: Self::V, power: Self::V) -> Self::V {
        let f = self.avx2;
        four!(i => cast(f._mm256_add_epi32(cast(v[i]), f._mm256_slli_epi32::<23>(cast(power[i])))))
    }

    #[inline(always)]
    fn split(self, v: Self::V) -> (Self::V, Self::V) {
        let (f, root) = (self.avx2, self.avx._mm256_set1_epi32(ROOT_HALF));
        let powers = four!(i => f._mm256_srai_epi32::<23>(f._mm256_sub_epi32(cast(v[i]), root)));
        let rests =
            four!(i => cast(f._mm256_sub_epi32(cast(v[i]), f._mm256_slli_epi32::<23>(powers[i]))));
        (rests, four!(i => self.avx._mm256_cvtepi32_ps(powers[i])))
    }

    #[inline(always)]
    fn look_up(self, table: &[f32; TABLE], codes: &[u16]) -> Self::V {
        let (f, codes) = (self.avx2, codes[..Self::WIDTH].as_chunks::<8>().0);
        let [low, high]: [__m256; 2] = cast(*table);
        let codes = four!(i => f._mm256_cvtepu16_epi32(cast(codes[i])));
        four!(i => self.avx._mm256_blendv_ps(
            f._mm256_permutevar8x32_ps(low, codes[i]),
            f._mm256_permutevar8x32_ps(high, codes[i]),
            cast(f._mm256_slli_epi32::<28>(codes[i])),
        ))
    }

    #[inline(always)]
    fn look_up_low(self, table: &[f32; TABLE], codes: &[u16]) -> Self::V {
        let (f, codes) = (self.avx2, codes[..Self::WIDTH].as_chunks::<8>().0);
        let [low, _]: [__m256; 2] = cast(*table);
        four!(i => f._mm256_permutevar8x32_ps(low, f._mm256_cvtepu16_epi32(cast(codes[i]))))
    }
}
