//! Eight doubles that are computed on as one, for recursions that give each lane a problem of its own.

use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Sub};

use super::double::larger;

pub const WIDE: usize = 8;

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Wide(pub [f64; WIDE]);

impl Wide {
    pub const ZERO: Self = Self([0.0; WIDE]);
    pub const ONE: Self = Self([1.0; WIDE]);

    #[inline(always)]
    pub fn each(lane: impl Fn(usize) -> f64) -> Self {
        let mut values = [0.0; WIDE];
        for (index, value) in values.iter_mut().enumerate() {
            *value = lane(index);
        }
        Self(values)
    }

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; WIDE])
    }

    #[inline(always)]
    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self::each(#[inline(always)] |lane| change(self.0[lane]))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.map(f64::abs)
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self::each(#[inline(always)] |lane| larger(self.0[lane], other.0[lane]))
    }

    /// `then` where it is below `other`, and elsewhere `otherwise`.
    #[inline(always)]
    pub fn if_below(self, other: Self, then: Self, otherwise: Self) -> Self {
        Self::each(#[inline(always)] |at| if self.0[at] < other.0[at] { then.0[at] } else { otherwise.0[at] })
    }

    /// One where it is below `other`, and elsewhere zero.
    #[inline(always)]
    pub fn is_below(self, other: Self) -> Self {
        self.if_below(other, Self::ONE, Self::ZERO)
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident) => {
        impl $trait for Wide {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::each(#[inline(always)] |lane| self.0[lane].$method(other.0[lane]))
            }
        }
    };
}
operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);

impl AddAssign for Wide {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl MulAssign for Wide {
    #[inline(always)]
    fn mul_assign(&mut self, other: Self) {
        *self = *self * other;
    }
}
