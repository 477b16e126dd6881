//! Tables that outlive a fit, as its refits and its predictions need the same ones.

use std::sync::{Arc, Mutex, PoisonError};

const KEPT: usize = 16;

/// The values of the few keys that were last asked for.
pub struct Recent<Key, Value: ?Sized>(Mutex<Vec<(Key, Arc<Value>)>>);

impl<Key: PartialEq, Value: ?Sized> Recent<Key, Value> {
    pub const fn empty() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    /// Others wait while `make` runs, so it should leave any long work for later.
    pub fn get(&self, key: Key, make: impl FnOnce() -> Arc<Value>) -> Arc<Value> {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = kept.iter().position(|(other, _)| *other == key);
        let value = found.map_or_else(make, |at| kept.remove(at).1);
        kept.insert(0, (key, Arc::clone(&value)));
        kept.truncate(KEPT);
        value
    }
}
