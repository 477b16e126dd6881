//! What stored draws say of assessors, new or old.

pub mod each;
pub mod error;
pub mod pointwise;
pub mod ranks;

use crate::{
    data::{Data, work},
    likelihood::Estimation,
    model::{Cluster, Model, Similarity, Spec, Sweep},
    prior::{self, Terms},
    state::{Collapsed, Parameters},
    support::{
        Control, Path, Ranking, Result, Rows, Tasks, double, ensure, is_permutation, subkey,
    },
};

const FEWEST_DRAWS: usize = 48;

/// Draws of all chains, one after another.
pub struct StoredDraws {
    /// [draw, cluster]
    pub alpha: Vec<f64>,
    /// [draw, cluster, item], from 1.
    pub rho: Vec<u16>,
    /// [draw, cluster, term]
    pub terms: Vec<f32>,
    /// [draw]
    pub error_rate: Vec<f64>,
}

impl StoredDraws {
    fn count(&self) -> usize {
        self.error_rate.len()
    }

    /// As many as `work` nanoseconds buy at this `cost` each, but the `fewest` at least.
    fn affordable(&self, work: f64, cost: f64, fewest: usize) -> usize {
        ((work / cost) as usize).max(fewest).min(self.count())
    }

    fn spaced(&self, model: &Model, kept: usize) -> Result<Vec<Parameters>> {
        self.picked(model, (0..kept).map(|index| index * self.count() / kept))
    }

    /// One of so many equal `parts`.
    pub fn part(&self, model: &Model, index: usize, parts: usize) -> Result<Vec<Parameters>> {
        let each = self.count() / parts;
        self.picked(model, (0..self.count()).skip(index * each).take(each))
    }

    fn picked(&self, model: &Model, draws: impl Iterator<Item = usize>) -> Result<Vec<Parameters>> {
        let (clusters, n) = (model.spec.clusters, model.n_items);
        let prior = prior::of(model);
        let width = prior.terms().width;
        let rows = self.count() * clusters;
        let sizes = [self.alpha.len(), self.rho.len(), self.terms.len()];
        let fits = rows > 0 && sizes == [rows, rows * n, rows * width];
        ensure(fits, "the draws do not fit the model")?;
        let parameters = |draw: usize| {
            let cluster = |row: usize| {
                let ranks: Vec<u16> =
                    self.rho[row * n..][..n].iter().map(|r| r.wrapping_sub(1)).collect();
                let alpha = self.alpha[row];
                let is_sound = is_permutation(&ranks) && alpha >= 0.0 && alpha.is_finite();
                ensure(is_sound, "a draw is damaged")?;
                Ok(Cluster { consensus: Ranking::from_ranks(&ranks), alpha })
            };
            let stored = &self.terms[draw * clusters * width..][..clusters * width];
            let mut prior = prior.clone();
            let values = stored.iter().map(|&term| term.into()).collect();
            prior.set_terms(model, Terms { width, values });
            let clusters =
                (draw * clusters..(draw + 1) * clusters).map(cluster).collect::<Result<_>>()?;
            Ok(Parameters { clusters, prior, error_rate: self.error_rate[draw] })
        };
        draws.map(parameters).collect()
    }
}

/// By assessor, in input order.
#[derive(Default)]
pub struct Prediction {
    /// Of the preferences given the covariates, averaged over draws.
    pub log_probability: Vec<f64>,
    /// The Monte Carlo standard error of `log_probability`, from its spread over draws.
    pub standard_error: Vec<f64>,
    /// [assessor, cluster]
    pub memberships: Vec<f64>,
}

impl Prediction {
    fn of_size(count: usize, clusters: usize) -> Self {
        let zeros = vec![0.0; count];
        let memberships = vec![0.0; count * clusters];
        Self { log_probability: zeros.clone(), standard_error: zeros, memberships }
    }

    /// Give the assessor of this `row` the results at that `place` of another prediction.
    fn put(&mut self, row: usize, other: &Self, place: usize) {
        let clusters = self.memberships.len() / self.log_probability.len();
        self.log_probability[row] = other.log_probability[place];
        self.standard_error[row] = other.standard_error[place];
        self.memberships[row * clusters..][..clusters]
            .copy_from_slice(&other.memberships[place * clusters..][..clusters]);
    }
}

/// How many draws a prediction averages over, and the particles of any estimate under each.
#[derive(Clone, Copy)]
struct Effort {
    draws: usize,
    particles: usize,
}

impl Effort {
    fn within(model: &Model, draws: &StoredDraws, work: f64) -> Self {
        /// Per assessor and cluster, these are enough.
        const PARTICLES: f64 = 20_000.0;
        let (exact, particle) = costs(model);
        let draws = draws.affordable(work, exact + particle, FEWEST_DRAWS).max(1);
        Self { draws, particles: ((work / particle).min(PARTICLES) as usize / draws).max(1) }
    }
}

/// The model to predict with. It draws latent rankings exactly wherever that is affordable.
pub fn model(data: Data, mut spec: Spec, path: Path) -> Result<Model> {
    // That prior's stored weights are all that it predicts by.
    if !spec.similarity.has_joint_distribution() {
        spec.similarity = Similarity::None;
    }
    Model::new(data, Spec { sweep: Some(Sweep::Gibbs), approximates: Some(false), ..spec }, path)
}

/// For all assessors under one draw: the work of the exact sums, and of one particle.
fn costs(model: &Model) -> (f64, f64) {
    let (clusters, exact) = (model.spec.clusters as f64, model.answers.work(0));
    let terms = work::PREDICTED_TERM * model.n_assessors() as f64;
    (clusters * (terms + exact), clusters * (model.answers.work(1) - exact))
}

fn by_draws(model: &Model, particles: usize) -> Tasks {
    let (exact, particle) = costs(model);
    Tasks::new("draws of a prediction", 1000.0 + exact + particles as f64 * particle)
}

/// Each row's memberships and log probability under one draw.
fn of_draw(
    model: &Model,
    draw: &Parameters,
    particles: usize,
    key: u64,
) -> (Vec<Vec<f64>>, Vec<f64>) {
    let estimation = Estimation { particles, key, ..Estimation::default() };
    Collapsed::estimated(model, draw, estimation).predictive()
}

/// For checks of a fit: all assessors share the `work`, in modelled nanoseconds. `each` is for users.
pub fn predict(
    model: &Model,
    draws: &StoredDraws,
    work: f64,
    seed: u64,
    control: &Control,
) -> Result<Prediction> {
    averaged(model, draws, Effort::within(model, draws, work), seed, control)
}

fn averaged(
    model: &Model,
    draws: &StoredDraws,
    effort: Effort,
    seed: u64,
    control: &Control,
) -> Result<Prediction> {
    /// The probabilities that are held at once.
    const HELD: usize = 1 << 20;
    let (clusters, rows, particles) = (model.spec.clusters, model.answers.n_rows, effort.particles);
    let draws = draws.spaced(model, effort.draws)?;
    // By row, the sums over draws are these times exp(`log_scales`).
    let (mut sums, mut squares) = (vec![0.0; rows * clusters], vec![0.0; rows]);
    let (mut log_scales, batch) = (vec![f64::MIN; rows], (HELD / (rows * clusters)).max(2));
    for (first, batch) in (0..).step_by(batch).zip(draws.chunks(batch)) {
        let one = |index, draw| of_draw(model, draw, particles, subkey(seed, first + index as u64));
        let found: Vec<_> = by_draws(model, particles).map(batch, one);
        let tasks = Tasks::new("sums over draws", work::PREDICTED_TERM * batch.len() as f64);
        let table = (Rows(&mut sums, clusters), (&mut squares[..], &mut log_scales[..]));
        tasks.for_parts(table, |first, (Rows(sums, _), (squares, log_scales))| {
            let rows = sums.chunks_mut(clusters).zip(squares).zip(log_scales);
            for (row, ((sums, squares), log_scale)) in (first..).zip(rows) {
                let top = found.iter().fold(*log_scale, |top, (_, logs)| top.max(logs[row]));
                let shrink = (std::mem::replace(log_scale, top) - top).exp();
                sums.iter_mut().for_each(|sum| *sum *= shrink);
                *squares *= shrink * shrink;
                for (memberships, logs) in &found {
                    let weight = double::exp(logs[row] - top);
                    sums.iter_mut()
                        .zip(memberships)
                        .for_each(|(sum, rows)| *sum += weight * rows[row]);
                    *squares += weight * weight;
                }
            }
        });
        control.check()?;
    }
    let (mut prediction, used) = (Prediction::default(), draws.len() as f64);
    for row in rows_in_input_order(model) {
        let sums = &sums[row * clusters..][..clusters];
        let total: f64 = sums.iter().sum();
        prediction.log_probability.push(log_scales[row] + (total / used).ln());
        prediction
            .standard_error
            .push((squares[row] / (total * total) - 1.0 / used).max(0.0).sqrt());
        prediction.memberships.extend(sums.iter().map(|sum| sum / total));
    }
    Ok(prediction)
}

fn rows_in_input_order(model: &Model) -> Vec<usize> {
    let mut rows = vec![0; model.n_assessors()];
    (0..)
        .zip(&model.order)
        .for_each(|(assessor, &input)| rows[input as usize] = model.answers.row_of(assessor));
    rows
}
