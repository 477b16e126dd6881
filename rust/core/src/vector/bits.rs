//! Sets of lanes, as bits.

use super::{Lanes, Path, TILE, TILES};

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

/// For each of eight sets of lanes, held as [tile, set], how many of its lanes are among `members`.
#[inline(always)]
pub fn count_common(path: Path, sets: &[[u64; 8]; TILES], members: &[u64; TILES]) -> [i32; 8] {
    match path {
        #[cfg(target_arch = "x86_64")]
        Path::Avx512(simd) => {
            let f = simd.avx512f;
            let mut sums = f._mm512_setzero_si512();
            for (&words, &member) in sets.iter().zip(members) {
                let common = f._mm512_and_si512(pulp::cast(words), pulp::cast([member; 8]));
                let counts =
                    pulp::cast::<_, [u64; 8]>(common).map(|word| u64::from(word.count_ones()));
                sums = f._mm512_add_epi64(sums, pulp::cast(counts));
            }
            pulp::cast(f._mm512_cvtepi64_epi32(sums))
        }
        _ => {
            let mut sums = [0; 8];
            for (words, member) in sets.iter().zip(members) {
                for (sum, word) in sums.iter_mut().zip(words) {
                    *sum += u64::from((word & member).count_ones());
                }
            }
            sums.map(|sum| sum as i32)
        }
    }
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
                let bytes = Lanes(std::array::from_fn(|_| rng.random_range(0..len)));
                let words = path.run(|path| bits_equal(path, &bytes, 1));
                let sets: [[u64; 8]; TILES] = rng.random();
                let common = |set: usize| {
                    let has = |lane: usize| sets[lane / TILE][set] >> (lane % TILE) & 1 == 1;
                    (0..BLOCK).filter(|&lane| has(lane) && bytes.0[lane] == 1).count() as i32
                };
                assert_eq!(
                    path.run(|path| count_common(path, &sets, &words)),
                    std::array::from_fn(common)
                );
                for lane in 0..BLOCK {
                    assert_eq!(words[lane / TILE] >> (lane % TILE) & 1 == 1, bytes.0[lane] == 1);
                }
            }
        }
    }
}
