//! The parameters that all people share.

use std::{array::from_fn, f32::consts::FRAC_1_SQRT_2};

use super::lanes::{Vector, WIDTH};

#[derive(Clone)]
pub struct Population {
    /// By item: its mean, and then its loadings.
    pub items: Vec<Vector>,
    /// The mean factors of each class.
    pub classes: Vec<Vector>,
    /// The features' effects on the factors.
    pub shifts: Vec<Vector>,
    /// Their effects on the classes. In lane c is the probit of joining class c, for those who have
    /// passed by the classes before it (Rodriguez and Dunson 2011).
    pub probits: Vec<Vector>,
    /// Of the part of a utility that is the person's own.
    pub personal_variance: f32,
    /// Of the fresh noise in a task. It is zero for rankings.
    pub task_variance: f32,
}

impl Population {
    /// The inverse of the variance, around the factors' part, of the mean of so many showings.
    #[inline(always)]
    pub fn weight(&self, showings: u32) -> f32 {
        showings as f32 / (showings as f32 * self.personal_variance + self.task_variance)
    }

    /// The classes' probabilities for someone with these `probits`.
    pub fn shares(&self, probits: &Vector) -> Vector {
        let (mut left, last) = (1.0, self.classes.len() - 1);
        Vector(from_fn::<_, WIDTH, _>(|class| {
            let passes =
                if class < last { 0.5 * libm::erfcf(probits[class] * FRAC_1_SQRT_2) } else { 0.0 };
            let share = left * (1.0 - passes);
            left *= passes;
            share
        }))
    }
}
