//! Sets of lanes, as bits.

use super::{Lanes, Path, TILE, TILES};
use crate::support::add_into;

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
            #[cfg(target_arch = "x86_64")]
            Path::Avx2(simd) => {
                let half = |at: usize| {
                    let bytes = pulp::cast::<_, [[u8; 32]; 2]>(*tile)[at];
                    let equal =
                        simd.avx2._mm256_cmpeq_epi8(pulp::cast(bytes), pulp::cast([value; 32]));
                    u64::from(simd.avx2._mm256_movemask_epi8(equal) as u32)
                };
                half(0) | half(1) << 32
            }
            Path::Portable => {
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

/// Eight sets of lanes, held as [tile, set].
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Sets(pub [[u64; SETS]; TILES]);
pub const SETS: usize = 8;

/// Add to `counts`, for each set in turn, how many of its lanes are among `members`.
#[inline(always)]
pub fn count_common(path: Path, sets: &[Sets], members: &[u64; TILES], counts: &mut [i32]) {
    #[cfg(target_arch = "x86_64")]
    if let (Path::Avx512(simd), Some(counter)) = (path, super::BitCounter::try_new()) {
        return counter.vectorize(
            #[inline(always)]
            || add_each(Path::Avx512(simd), true, sets, members, counts),
        );
    }
    add_each(path, false, sets, members, counts);
}

#[inline(always)]
fn add_each(
    path: Path,
    _counts_bits: bool,
    sets: &[Sets],
    members: &[u64; TILES],
    counts: &mut [i32],
) {
    for (sets, counts) in sets.iter().zip(counts.chunks_mut(SETS)) {
        let sums = match path {
            #[cfg(target_arch = "x86_64")]
            Path::Avx512(simd) if _counts_bits => by_vectors(simd, sets, members),
            #[cfg(target_arch = "x86_64")]
            Path::Avx512(simd) => by_nibbles(simd, sets, members),
            #[cfg(target_arch = "x86_64")]
            Path::Avx2(simd) => by_halves(simd, sets, members),
            Path::Portable => by_words(sets, members),
        };
        match counts.first_chunk_mut::<SETS>() {
            Some(whole) => *whole = std::array::from_fn(|set| whole[set] + sums[set]),
            None => add_into(counts, &sums),
        }
    }
}

#[inline(always)]
fn by_words(sets: &Sets, members: &[u64; TILES]) -> [i32; SETS] {
    let mut sums = [0; SETS];
    for (words, member) in sets.0.iter().zip(members) {
        for (sum, word) in sums.iter_mut().zip(words) {
            *sum += u64::from((word & member).count_ones());
        }
    }
    sums.map(|sum| sum as i32)
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn by_vectors(simd: super::Avx512, sets: &Sets, members: &[u64; TILES]) -> [i32; SETS] {
    let f = simd.avx512f;
    let mut sums = f._mm512_setzero_si512();
    for (&words, &member) in sets.0.iter().zip(members) {
        let common = f._mm512_and_si512(pulp::cast(words), pulp::cast([member; SETS]));
        let counts = pulp::cast::<_, [u64; SETS]>(common).map(|word| u64::from(word.count_ones()));
        sums = f._mm512_add_epi64(sums, pulp::cast(counts));
    }
    pulp::cast(f._mm512_cvtepi64_epi32(sums))
}

/// The bits in each half byte.
#[cfg(target_arch = "x86_64")]
const COUNTS: [u8; 16] = [0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4];

/// As `by_nibbles`, on four sets at a time.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn by_halves(simd: pulp::x86::V3, sets: &Sets, members: &[u64; TILES]) -> [i32; SETS] {
    let (v, zero) = (simd.avx2, simd.avx._mm256_setzero_si256());
    let mut halves = [zero; 2];
    for (half, sums) in halves.iter_mut().enumerate() {
        let mut x = [zero; TILES];
        for ((x, &words), &member) in x.iter_mut().zip(&sets.0).zip(members) {
            let words = pulp::cast::<_, [[u64; 4]; 2]>(words)[half];
            *x = v._mm256_and_si256(pulp::cast(words), pulp::cast([member; 4]));
        }
        for [first, second, last] in [[0, 1, 2], [3, 2, 4], [5, 4, 6], [0, 3, 5]] {
            let (a, b, c) = (x[first], x[second], x[last]);
            let either = v._mm256_xor_si256(a, b);
            x[first] = v._mm256_or_si256(v._mm256_and_si256(a, b), v._mm256_and_si256(either, c));
            x[last] = v._mm256_xor_si256(either, c);
        }
        for (words, doublings) in [(x[6], 0), (x[7], 0), (x[5], 1), (x[0], 2)] {
            let table = pulp::cast([(u128::from_le_bytes(COUNTS) << doublings).to_le_bytes(); 2]);
            for words in [words, v._mm256_srli_epi64::<4>(words)] {
                let nibbles = v._mm256_and_si256(words, pulp::cast([0x0f_u8; 32]));
                *sums = v._mm256_add_epi8(*sums, v._mm256_shuffle_epi8(table, nibbles));
            }
        }
        *sums = v._mm256_sad_epu8(*sums, zero);
    }
    let woven = v._mm256_or_si256(halves[0], v._mm256_slli_epi64::<32>(halves[1]));
    pulp::cast(v._mm256_permutevar8x32_epi32(woven, pulp::cast([0_i32, 2, 4, 6, 1, 3, 5, 7])))
}

/// Full adders turn the eight tiles into four, whose half bytes' counts are looked up.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn by_nibbles(simd: super::Avx512, sets: &Sets, members: &[u64; TILES]) -> [i32; SETS] {
    const PARITY: i32 = 0x96;
    const MAJORITY: i32 = 0xe8;
    let (f, bw) = (simd.avx512f, simd.avx512bw);
    let mut x = [f._mm512_setzero_si512(); TILES];
    for ((x, &words), &member) in x.iter_mut().zip(&sets.0).zip(members) {
        *x = f._mm512_and_si512(pulp::cast(words), pulp::cast([member; SETS]));
    }
    // Each leaves its sum in the last of three places, and its carry in the first.
    for [first, second, last] in [[0, 1, 2], [3, 2, 4], [5, 4, 6], [0, 3, 5]] {
        let (a, b, c) = (x[first], x[second], x[last]);
        x[first] = f._mm512_ternarylogic_epi64::<MAJORITY>(a, b, c);
        x[last] = f._mm512_ternarylogic_epi64::<PARITY>(a, b, c);
    }
    let mut sums = f._mm512_setzero_si512();
    for (words, doublings) in [(x[6], 0), (x[7], 0), (x[5], 1), (x[0], 2)] {
        let table = pulp::cast([(u128::from_le_bytes(COUNTS) << doublings).to_le_bytes(); 4]);
        for words in [words, f._mm512_srli_epi64::<4>(words)] {
            let nibbles = f._mm512_and_si512(words, f._mm512_set1_epi8(0x0f));
            sums = bw._mm512_add_epi8(sums, bw._mm512_shuffle_epi8(table, nibbles));
        }
    }
    pulp::cast(f._mm512_cvtepi64_epi32(bw._mm512_sad_epu8(sums, f._mm512_setzero_si512())))
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::support::{BLOCK, stream};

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
                let (expected, sets): ([i32; SETS], _) = (std::array::from_fn(common), Sets(sets));
                let mut counts = [0; SETS + 3];
                path.run(|path| count_common(path, &[sets; 2], &words, &mut counts));
                assert_eq!((&counts[..SETS], &counts[SETS..]), (&expected[..], &expected[..3]));
                // A processor takes only one of these two, but can run both.
                #[cfg(target_arch = "x86_64")]
                if let Path::Avx512(simd) = path {
                    assert_eq!(by_vectors(simd, &sets, &words), expected);
                    assert_eq!(by_nibbles(simd, &sets, &words), expected);
                }
                for lane in 0..BLOCK {
                    assert_eq!(words[lane / TILE] >> (lane % TILE) & 1 == 1, bytes.0[lane] == 1);
                }
            }
        }
    }
}
