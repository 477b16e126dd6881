//! Piecewise Chebyshev interpolation, built lazily, of a function that is costly to evaluate.
//!
//! Segments are evenly spaced in the bits of x + offset, so they are linear near 0, logarithmic
//! beyond, and found with one shift. They are fixed in advance: the order of calls changes nothing.

use std::array;
use std::f64::consts::PI;
use std::sync::OnceLock;

use crate::support::{Tasks, get_or_make};

const TERMS: usize = 12;
/// Dropping all but two mantissa bits leaves four segments an octave.
const SEGMENT_SHIFT: u32 = 50;
const MOST_HALVINGS: u32 = 7;

type Function<'a> = &'a (dyn Fn(f64) -> f64 + Sync);

pub(super) struct Interpolant {
    offset: f64,
    end: f64,
    tolerance: f64,
    /// The modelled nanoseconds of one value of the function.
    work: f64,
    segments: Vec<OnceLock<Segment>>,
}

enum Segment {
    Polynomial(Polynomial),
    Halves(f64, Box<[Segment; 2]>),
}

/// A polynomial in (x - centre) * stretch, which runs from -1 to 1.
struct Polynomial {
    centre: f64,
    stretch: f64,
    coefficients: [f64; TERMS],
}

impl Interpolant {
    /// Covers 0..=end, to a relative `tolerance`; arguments outside are moved to the nearer end.
    pub fn new(scale: f64, end: f64, tolerance: f64, work: f64) -> Self {
        let offset = segment_start(segment_key(scale));
        let keys = segment_key(offset)..=segment_key(end + offset);
        Self { offset, end, tolerance, work, segments: keys.map(|_| OnceLock::new()).collect() }
    }

    #[inline]
    pub fn value(&self, x: f64, function: Function) -> f64 {
        let (polynomial, t) = self.locate(x, function);
        // Two interleaved Horner chains halve the latency.
        let square = t * t;
        let pairs = polynomial.coefficients.chunks_exact(2).rev();
        let (even, odd) = pairs.fold((0.0, 0.0), |(even, odd), pair| {
            (even * square + pair[0], odd * square + pair[1])
        });
        even + t * odd
    }

    pub fn slope(&self, x: f64, function: Function) -> f64 {
        let (polynomial, t) = self.locate(x, function);
        let terms = polynomial.coefficients.iter().enumerate().skip(1).rev();
        terms.fold(0.0, |sum, (power, c)| sum * t + power as f64 * c) * polynomial.stretch
    }

    #[inline]
    fn locate(&self, x: f64, function: Function) -> (&Polynomial, f64) {
        let x = if x > 0.0 { x.min(self.end) } else { 0.0 };
        let key = segment_key(x + self.offset);
        let segment = &self.segments[(key - segment_key(self.offset)) as usize];
        let mut piece = get_or_make(segment, || {
            let [low, high] = [key, key + 1].map(|key| segment_start(key) - self.offset);
            self.fit(low, high, function, MOST_HALVINGS)
        });
        loop {
            match piece {
                Segment::Polynomial(p) => return (p, (x - p.centre) * p.stretch),
                Segment::Halves(middle, halves) => piece = &halves[usize::from(x >= *middle)],
            }
        }
    }

    fn fit(&self, low: f64, high: f64, function: Function, halvings: u32) -> Segment {
        let (centre, radius) = ((low + high) / 2.0, (high - low) / 2.0);
        let series = chebyshev_series(self.work, |t| function(centre + radius * t));
        let remainder = series[TERMS - 2].abs() + series[TERMS - 1].abs();
        if halvings > 0 && remainder > self.tolerance * series[0].abs() {
            let halves = [(low, centre), (centre, high)];
            let halves = halves.map(|(low, high)| self.fit(low, high, function, halvings - 1));
            return Segment::Halves(centre, Box::new(halves));
        }
        Segment::Polynomial(Polynomial {
            centre,
            stretch: 1.0 / radius,
            coefficients: to_powers(&series),
        })
    }
}

#[inline]
fn segment_key(x: f64) -> u64 {
    x.to_bits() >> SEGMENT_SHIFT
}

fn segment_start(key: u64) -> f64 {
    f64::from_bits(key << SEGMENT_SHIFT)
}

fn chebyshev_series(work: f64, function: impl Fn(f64) -> f64 + Sync) -> [f64; TERMS] {
    let angles: [f64; TERMS] = array::from_fn(|node| PI * (node as f64 + 0.5) / TERMS as f64);
    let values: Vec<_> =
        Tasks::new("normalisers", work).map(angles, |_, angle| function(libm::cos(angle)));
    // Taking the mean out first keeps its rounding out of the small coefficients.
    let mean = values.iter().sum::<f64>() / TERMS as f64;
    let mut series = array::from_fn(|degree| {
        let term = |node: usize| (values[node] - mean) * libm::cos(degree as f64 * angles[node]);
        (0..TERMS).map(term).sum::<f64>() * 2.0 / TERMS as f64
    });
    series[0] = mean;
    series
}

fn to_powers(series: &[f64; TERMS]) -> [f64; TERMS] {
    let monomial = |degree| array::from_fn(|power| f64::from(power == degree));
    // T(-1) = T(1) starts the recurrence T(k + 1) = 2 t T(k) - T(k - 1).
    let (mut previous, mut current): ([f64; TERMS], [f64; TERMS]) = (monomial(1), monomial(0));
    let mut powers = [0.0; TERMS];
    for coefficient in series {
        for (power, term) in powers.iter_mut().zip(current) {
            *power += coefficient * term;
        }
        let raised = |power: usize| power.checked_sub(1).map_or(0.0, |lower| current[lower]);
        let next = array::from_fn(|power| 2.0 * raised(power) - previous[power]);
        (previous, current) = (current, next);
    }
    powers
}
