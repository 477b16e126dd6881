//! The mixture without covariates: Dirichlet weights alone.

use super::{LabelPrior, Terms};
use crate::{model::Model, support::Lanes};

#[derive(Clone)]
pub struct Plain(Terms);

impl Plain {
    pub fn new(model: &Model) -> Self {
        Self(Terms::new(model.spec.clusters, 1))
    }
}

impl LabelPrior for Plain {
    fn terms(&self) -> &Terms {
        &self.0
    }

    fn terms_mut(&mut self) -> &mut Terms {
        &mut self.0
    }

    fn fill(&self, _: &Model, _: usize, _: &mut [Lanes<f32>]) -> bool {
        false
    }
}
