//! Drops the weakest changes, down to none, while the noise is measured again.
//!
//! The large swings of a dependent series are taken for changes, which leaves the noise too calm, and
//! so they confirm each other. They lose their evidence as they go. So a set of changes must pay for
//! itself along the way down, or have more evidence than calming the noise could give it.

use super::evidence::Scene;
use super::place::place;
use super::{Found, Knot, Search, edges};
use crate::{Result, tune};

/// The knot's window of rows, among the `edges` of all.
fn window(edges: &[usize], index: usize) -> [usize; 3] {
    [edges[index], edges[index + 1], edges[index + 2]]
}

impl Search<'_> {
    fn weigh_all(&self, scene: &Scene, knots: &mut [Knot]) -> Result<()> {
        let edges = edges(knots, self.channels.rows);
        self.context.sized(100 * knots.len() * scene.noises.len()).each(knots, |index, knot| {
            knot.lead = scene.weigh(window(&edges, index), knot.lead, tune!(least, -4.0));
            Ok(())
        })
    }

    /// Places each knot whose neighbours are new, unless that costs it much of its evidence.
    fn place_all(&self, scene: &Scene, knots: &mut [Knot]) -> Result<()> {
        let mut edges = edges(knots, self.channels.rows);
        for (index, knot) in knots.iter_mut().enumerate() {
            let [start, split, stop] = window(&edges, index);
            if knot.placed_between == [start, stop] || knot.lead.evidence <= tune!(least, -4.0) && scene.noises[knot.lead.channel].channel.contrast(super::evidence::cells(scene.noises[knot.lead.channel].channel, [start, split, stop], knot.lead.reach)).is_none_or(|own| scene.noises[knot.lead.channel].square(own) < tune!(hopeless, 50.0)) {
                continue;
            }
            self.context.check()?;
            knot.placed_between = [start, stop];
            let placement = place(self.context.simd, scene, [start, split, stop], knot.lead, self.spacing);
            let mut lead = knot.lead;
            let least = (knot.lead.evidence - tune!(move_cost, 2.0)).min(knot.lead.evidence * tune!(move_share, 0.8));
            if placement.position != split {
                lead = scene.weigh([start, placement.position, stop], knot.lead, least);
            }
            if lead.evidence > least {
                (knot.placement, knot.lead) = (placement, lead);
                edges[index + 1] = placement.position;
            } else {
                knot.placement.interval = (placement.interval.0.min(split), placement.interval.1.max(split));
            }
        }
        Ok(())
    }

    /// Weighs and places the `knots` in a scene. Returns what each has to spare beyond the bar.
    fn judge(&self, scene: &Scene, knots: &mut [Knot]) -> Result<Vec<f64>> {
        self.weigh_all(scene, knots)?;
        self.place_all(scene, knots)?;
        if tune!(debug, 0.0) == 1.0 {
            eprintln!("{}", knots.iter().take(14).map(|k| format!("{}:{:.1}:{:?}/{} ", k.row(), k.lead.evidence, self.channels.list[k.lead.channel].kind, k.lead.reach)).collect::<String>());
        }
        // Where many changes are clear, one more is no surprise (Benjamini and Hochberg 1995).
        let clear = knots.iter().filter(|knot| knot.lead.evidence > self.bar).count();
        let credit = (clear.max(1) as f64).ln();
        Ok(knots.iter().map(|knot| knot.lead.evidence + credit - self.bar).collect())
    }

    /// The evidence of the `knots` beyond all that calming the noise could give them.
    fn sure(&self, knots: &[Knot]) -> f64 {
        let edges = edges(knots, self.channels.rows);
        let beyond = |(index, knot): (usize, &Knot)| {
            // A level that is soon left again may be one of the series' usual spikes.
            let is_level = self.channels.list[knot.lead.channel].kind.family() == crate::channels::Family::Level;
            let counts = !is_level || !super::evidence::is_brief(window(&edges, index), self.channels.rows) || tune!(brief_counts, 0.0) > 0.0;
            f64::from(counts) * (knot.lead.evidence - self.bar - tune!(sure_each, 2.0)).clamp(0.0, tune!(sure_cap, 20.0))
        };
        knots.iter().enumerate().map(beyond).sum::<f64>() - tune!(sure, 7.0)
    }

    /// The set of the `knots` that is worth most, and the evidence that there is any change.
    pub(super) fn eliminate(&self, mut knots: Vec<Knot>) -> Result<Found> {
        let mut stages: Vec<Stage> = Vec::new();
        // What each knot had to spare as it went.
        let mut path: Vec<f64> = Vec::new();
        while !knots.is_empty() {
            let spare = self.judge(&self.scene(&knots)?, &mut knots)?;
            let all_hold = spare.iter().all(|&own| own > 0.0);
            stages.push(Stage { sure: self.sure(&knots), knots: knots.clone(), all_hold });
            path.extend(drop_weakest(&mut knots, &spare));
        }
        let paid = |stage: &Stage, most: f64| -> f64 {
            let own = path[path.len() - stage.knots.len()..].iter().map(|spare| spare.min(most));
            if stage.all_hold { own.sum() } else { f64::NEG_INFINITY }
        };
        let evidence = |stage: &Stage| (paid(stage, f64::INFINITY) / stage.knots.len() as f64).max(stage.sure);
        let worth = |stage: &Stage| paid(stage, tune!(sure_cap, 20.0)).max(stage.sure);
        let spare = stages.iter().map(evidence).fold(0.0, f64::max);
        let best = stages.into_iter().filter(|own| evidence(own) > 0.0).max_by(|a, b| worth(a).total_cmp(&worth(b)));
        let Some(Stage { knots: edges, .. }) = best else { return Ok(Found::default()) };

        // The noise stays as it is now. Else each real change that is too weak to report would
        // roughen it for the others, and where changes are frequent all would go.
        let scene = self.scene(&edges)?;
        let mut knots = edges.clone();
        loop {
            let spare = self.judge(&scene, &mut knots)?;
            if spare.iter().all(|&own| own > 0.0) {
                knots.iter_mut().zip(spare).for_each(|(knot, own)| knot.lead.evidence = self.bar + own);
                break;
            }
            drop_weakest(&mut knots, &spare);
        }
        if tune!(debug, 0.0) == 2.0 && self.channels.list.len() > 1 {
            eprintln!("L {}", knots.iter().take(14).map(|k| format!("{}:{:.1}:{:?}/{} ", k.row(), k.lead.evidence, self.channels.list[k.lead.channel].kind, k.lead.reach)).collect::<String>());
        }
        Ok(Found { log_pvalue: -(self.bar + spare), knots, edges })
    }
}

/// The knots that were left at one time.
struct Stage {
    knots: Vec<Knot>,
    all_hold: bool,
    /// See [`Search::sure`].
    sure: f64,
}

/// Drops the `knots` that have little more to `spare` than the weakest, and none that holds while
/// any fails. Each goes only if its neighbours have more, so what happens in one part of a series
/// hardly reaches the others. Returns what they had to spare.
fn drop_weakest(knots: &mut Vec<Knot>, spare: &[f64]) -> Vec<f64> {
    let weakest = spare.iter().copied().fold(f64::INFINITY, f64::min);
    let step = tune!(drop_step, 4.0);
    let limit = if weakest > 0.0 { 2.0 * weakest + 1.0 } else { (step * (weakest / step).floor() + step).min(f64::MIN_POSITIVE) };
    let mut kept: Vec<usize> = (0..knots.len()).collect();
    crate::segment::pelt::drop_weakest(&mut kept, spare, limit);
    *knots = kept.iter().map(|&index| knots[index]).collect();
    let mut dropped: Vec<f64> = (0..spare.len()).filter(|index| kept.binary_search(index).is_err()).map(|index| spare[index]).collect();
    dropped.sort_by(f64::total_cmp);
    dropped
}
