//! A register of numbers that are computed on as one, for recursions that give each lane a problem
//! of its own.

use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Sub};

pub const WIDE: usize = 8;
pub const FLOATS: usize = 16;

macro_rules! register {
    ($name:ident, $type:ty, $lanes:ident) => {
        #[derive(Clone, Copy, Debug, Default)]
        #[repr(align(64))]
        pub struct $name(pub [$type; $lanes]);

        impl $name {
            pub const ZERO: Self = Self([0.0; $lanes]);
            pub const ONE: Self = Self([1.0; $lanes]);

            #[inline(always)]
            pub fn each(lane: impl Fn(usize) -> $type) -> Self {
                let mut values = [0.0; $lanes];
                for (index, value) in values.iter_mut().enumerate() {
                    *value = lane(index);
                }
                Self(values)
            }

            #[inline(always)]
            pub fn splat(value: $type) -> Self {
                Self([value; $lanes])
            }

            #[inline(always)]
            pub fn map(self, change: impl Fn($type) -> $type) -> Self {
                Self::each(
                    #[inline(always)]
                    |lane| change(self.0[lane]),
                )
            }

            #[inline(always)]
            pub fn abs(self) -> Self {
                self.map(<$type>::abs)
            }

            #[inline(always)]
            pub fn max(self, other: Self) -> Self {
                other.if_below(self, self, other)
            }

            #[inline(always)]
            pub fn min(self, other: Self) -> Self {
                self.if_below(other, self, other)
            }

            /// `then` where it is below `other`, and elsewhere `otherwise`.
            #[inline(always)]
            pub fn if_below(self, other: Self, then: Self, otherwise: Self) -> Self {
                Self::each(
                    #[inline(always)]
                    |at| {
                        let (then, otherwise) = (then.0[at], otherwise.0[at]);
                        if self.0[at] < other.0[at] { then } else { otherwise }
                    },
                )
            }

            /// One where it is below `other`, and elsewhere zero.
            #[inline(always)]
            pub fn is_below(self, other: Self) -> Self {
                self.if_below(other, Self::ONE, Self::ZERO)
            }
        }

        register!($name: Add add, Sub sub, Mul mul, Div div; AddAssign add_assign add, MulAssign mul_assign mul);
    };
    ($name:ident: $($trait:ident $method:ident),*; $($assign:ident $assigning:ident $plain:ident),*) => {
        $(impl $trait for $name {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::each(#[inline(always)] |lane| self.0[lane].$method(other.0[lane]))
            }
        })*
        $(impl $assign for $name {
            #[inline(always)]
            fn $assigning(&mut self, other: Self) {
                *self = self.$plain(other);
            }
        })*
    };
}
register!(Wide, f64, WIDE);
register!(Floats, f32, FLOATS);
