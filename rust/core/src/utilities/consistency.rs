//! How well a person's estimated utilities account for their own answer.

use super::{
    answers::Answer,
    following::{follow, tasks_for},
    population::Population,
    survey::Survey,
};
use crate::support::{Control, Result, Stream, ensure, kernel, stream};

/// For each of the `rows`, the geometric mean of the logit probabilities of the person's choices, or NaN
/// if they made none. If `at_random`, their answer is first replaced by a random one to the same questions.
pub fn fits(
    survey: &Survey,
    draws: &[Population],
    (rows, at_random): (&[usize], bool),
    seed: u64,
    control: &Control,
) -> Result<Vec<f64>> {
    ensure(rows.iter().all(|&row| row < survey.answers.len()), "a row is out of range")?;
    tasks_for(survey, draws)?.map(rows, |index, &row| {
        let (rng, given) = (&mut stream(seed, index), &survey.answers[row]);
        let answer = if at_random { given.at_random(rng) } else { given.clone() };
        let utilities = mean_utilities(survey.path, survey, (row, &answer), draws, rng);
        let logs = log_probabilities(&answer, &utilities);
        control.check().map(|()| (logs.iter().sum::<f64>() / logs.len() as f64).exp())
    })
}

kernel! {
    /// By cell. Without tasks the utilities obey any answer, so only the factors' part of them counts.
    fn mean_utilities(path, survey: &Survey, who: (usize, &Answer), draws: &[Population], rng: &mut Stream) -> Vec<f64> {
        let mut means = vec![0.0; who.1.items.len()];
        follow(path, survey, who, draws, rng, #[inline(always)] |moment, _| {
            let values = if moment.population.task_variance > 0.0 { &moment.cells.utilities } else { &moment.cells.shared };
            means.iter_mut().zip(values).for_each(|(mean, &value)| *mean += f64::from(value) / draws.len() as f64);
        });
        means
    }
}

/// Of each choice. In a ranking, each item is chosen over all that are below it. A task with at most
/// one item at each end has those as its choices: the best of all shown, and the worst of all shown.
fn log_probabilities(answer: &Answer, utilities: &[f64]) -> Vec<f64> {
    let wins = answer.links.iter().filter(|link| link.wins);
    let margins = wins.map(|link| utilities[link.cell as usize] - utilities[link.other as usize]);
    let mut logs: Vec<f64> = margins.map(|margin| -(-margin).exp().ln_1p()).collect();
    for (tiers, showings) in answer.tasks() {
        let strength = |showing: usize| utilities[answer.shown[showing] as usize].exp();
        let (first, last) = (tiers[0].range(), tiers[tiers.len() - 1].range());
        if tiers.len() <= 3 && showings.len() > 2 && last.len() == 1 {
            let weakness = |showing| strength(showing).recip();
            logs.push((weakness(last.start) / showings.clone().map(weakness).sum::<f64>()).ln());
            if tiers.len() == 2 || first.len() == 1 {
                let best = (strength(first.start) / showings.map(strength).sum::<f64>()).ln();
                logs.extend((tiers.len() == 3).then_some(best));
                continue;
            }
        }
        let mut below: f64 = last.map(strength).sum();
        for tier in tiers.iter().rev().skip(1) {
            let ranked = tier.range().filter(|_| !tier.is_gap);
            logs.extend(ranked.map(|showing| -(below / strength(showing)).ln_1p()));
            below += tier.range().map(strength).sum::<f64>();
        }
    }
    logs
}
