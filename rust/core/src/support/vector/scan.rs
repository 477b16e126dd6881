//! Running sums along a short row of floats. Compilers send the shifts through memory unaided.

use super::Path;

type Group = [f32; 16];

/// The last `BY` values of `before`, and then the first of `own`. `REST` is 16 less `BY`.
#[inline(always)]
fn shift_in<const BY: usize, const REST: i32>(path: Path, before: Group, own: Group) -> Group {
    match path {
        #[cfg(target_arch = "x86_64")]
        Path::Avx512(simd) => {
            pulp::cast(simd.avx512f._mm512_alignr_epi32::<REST>(pulp::cast(own), pulp::cast(before)))
        }
        #[cfg(target_arch = "x86_64")]
        Path::Avx2(simd) => {
            let [[_, last], [low, high]]: [[std::arch::x86_64::__m256; 2]; 2] = pulp::cast([before, own]);
            let lanes: [i32; 8] = [0, 1, 2, 3, 4, 5, 6, 7];
            let sources = pulp::cast(lanes.map(|lane| lane - BY as i32));
            let [last, low, high] = [
                simd.avx2._mm256_permutevar8x32_ps(last, sources),
                simd.avx2._mm256_permutevar8x32_ps(low, sources),
                simd.avx2._mm256_permutevar8x32_ps(high, sources),
            ];
            let is_earlier = pulp::cast(sources);
            pulp::cast([simd.avx._mm256_blendv_ps(low, last, is_earlier), simd.avx._mm256_blendv_ps(high, low, is_earlier)])
        }
        Path::Portable => each(#[inline(always)] |at| if at < BY { before[16 - BY + at] } else { own[at - BY] }),
    }
}

#[inline(always)]
fn add(path: Path, a: Group, b: Group) -> Group {
    match path {
        #[cfg(target_arch = "x86_64")]
        Path::Avx512(simd) => pulp::cast(simd.avx512f._mm512_add_ps(pulp::cast(a), pulp::cast(b))),
        _ => each(#[inline(always)] |at| a[at] + b[at]),
    }
}

#[inline(always)]
pub fn each<const B: usize>(value: impl Fn(usize) -> f32) -> [f32; B] {
    let mut values = [0.0; B];
    for (index, own) in values.iter_mut().enumerate() {
        *own = value(index);
    }
    values
}

/// Each value one place later. `B` is a multiple of 16.
#[inline(always)]
pub fn shifted<const B: usize>(path: Path, values: &[f32; B]) -> [f32; B] {
    let (mut out, mut before) = ([0.0; B], [0.0; 16]);
    for (out, &own) in out.as_chunks_mut().0.iter_mut().zip(values.as_chunks().0) {
        (*out, before) = (shift_in::<1, 15>(path, before, own), own);
    }
    out
}

#[inline(always)]
pub fn running_sums<const B: usize>(path: Path, values: &[f32; B]) -> [f32; B] {
    let (mut out, mut carried, zeros) = ([0.0; B], 0.0, [0.0; 16]);
    for (out, &own) in out.as_chunks_mut().0.iter_mut().zip(values.as_chunks().0) {
        let own = add(path, own, shift_in::<1, 15>(path, zeros, own));
        let own = add(path, own, shift_in::<2, 14>(path, zeros, own));
        let own = add(path, own, shift_in::<4, 12>(path, zeros, own));
        let own = add(path, own, shift_in::<8, 8>(path, zeros, own));
        *out = add(path, own, [carried; 16]);
        carried = out[15];
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_path_shifts_and_sums() {
        let values: [f32; 32] = each(|at| (at * at % 7) as f32);
        for path in Path::available() {
            assert_eq!(running_sums(path, &values), each(|at| values[..=at].iter().sum()));
            assert_eq!(shifted(path, &values), each(|at| if at == 0 { 0.0 } else { values[at - 1] }));
        }
    }
}
