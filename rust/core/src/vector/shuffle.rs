//! The two operations that compilers do not vectorise unaided.

use super::{Lanes, Path, TILE, TILES};

/// Add `table[code]` to each of the first `lanes` of `sums`. `lanes` is a multiple of 16.
#[inline(always)]
pub fn add_lookup(path: Path, table: &[f32], codes: &Lanes<u16>, sums: &mut Lanes<f32>, lanes: usize) {
    let (codes, sums) = (&codes.0[..lanes], &mut sums.0[..lanes]);
    match path {
        #[cfg(target_arch = "x86_64")]
        Path::Avx512(simd) if table.len() <= 32 => {
            let f = simd.avx512f;
            let [low, high] = pulp::cast(in_registers::<32>(table));
            for (codes, sums) in codes.as_chunks::<16>().0.iter().zip(sums.as_chunks_mut::<16>().0) {
                let codes = f._mm512_cvtepu16_epi32(pulp::cast(*codes));
                let found = f._mm512_permutex2var_ps(low, codes, high);
                *sums = pulp::cast(f._mm512_add_ps(pulp::cast(*sums), found));
            }
        }
        #[cfg(target_arch = "x86_64")]
        Path::Avx2(simd) if table.len() <= 16 => {
            let (avx, avx2) = (simd.avx, simd.avx2);
            let [low, high] = pulp::cast(in_registers::<16>(table));
            for (codes, sums) in codes.as_chunks::<8>().0.iter().zip(sums.as_chunks_mut::<8>().0) {
                let codes = avx2._mm256_cvtepu16_epi32(pulp::cast(*codes));
                let found = avx._mm256_blendv_ps(
                    avx2._mm256_permutevar8x32_ps(low, codes),
                    avx2._mm256_permutevar8x32_ps(high, codes),
                    pulp::cast(avx2._mm256_slli_epi32::<28>(codes)),
                );
                *sums = pulp::cast(avx._mm256_add_ps(pulp::cast(*sums), found));
            }
        }
        _ => {
            for (sum, &code) in sums.iter_mut().zip(codes) {
                *sum += table[code as usize];
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn in_registers<const N: usize>(table: &[f32]) -> [f32; N] {
    let mut entries = [0.0; N];
    entries[..table.len()].copy_from_slice(table);
    entries
}

/// A bit for each lane whose byte equals `value`.
#[inline(always)]
pub fn bits_equal(path: Path, bytes: &Lanes<u8>, value: u8) -> [u64; TILES] {
    let mut words = [0; TILES];
    for (word, tile) in words.iter_mut().zip(bytes.0.as_chunks::<TILE>().0) {
        *word = match path {
            #[cfg(target_arch = "x86_64")]
            Path::Avx512(simd) => {
                simd.avx512bw._mm512_cmpeq_epi8_mask(pulp::cast(*tile), pulp::cast([value; TILE]))
            }
            _ => {
                let mut equal = [0; TILE];
                for (equal, &byte) in equal.iter_mut().zip(tile) {
                    *equal = u8::from(byte == value);
                }
                let mut word = 0;
                for (index, eight) in equal.as_chunks::<8>().0.iter().enumerate() {
                    // The product gathers the low bit of each byte into the top byte.
                    let gathered = u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080);
                    word |= gathered >> 56 << (8 * index);
                }
                word
            }
        };
    }
    words
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::{random::stream, vector::BLOCK};

    #[test]
    fn every_path_matches_its_scalar_twin() {
        let mut rng = stream(1, 0);
        for path in Path::available() {
            for len in 1..40 {
                let table: Vec<f32> = (0..len).map(|_| rng.random()).collect();
                let codes = Lanes(std::array::from_fn(|_| rng.random_range(0..len)));
                let mut sums = Lanes([1.0; BLOCK]);
                path.run(|path| add_lookup(path, &table, &codes, &mut sums, BLOCK));
                assert_eq!(sums.0, codes.0.map(|code| 1.0 + table[code as usize]));

                let bytes = Lanes(codes.0.map(|code| code as u8));
                let words = path.run(|path| bits_equal(path, &bytes, 1));
                for lane in 0..BLOCK {
                    assert_eq!(words[lane / TILE] >> (lane % TILE) & 1 == 1, bytes.0[lane] == 1);
                }
            }
        }
    }
}
