//! Joining the results of two tasks.

pub fn add_into<T: Copy + std::ops::AddAssign>(sum: &mut [T], more: &[T]) {
    sum.iter_mut().zip(more).for_each(|(sum, &more)| *sum += more);
}

pub fn added<T: Copy + std::ops::AddAssign>(mut sum: Vec<T>, more: Vec<T>) -> Vec<T> {
    add_into(&mut sum, &more);
    sum
}

pub fn appended<T>(mut first: Vec<T>, mut second: Vec<T>) -> Vec<T> {
    first.append(&mut second);
    first
}
