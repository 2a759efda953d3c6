//! Drops the weakest changes, down to none, while the noise is measured again.
//!
//! The large swings of a dependent series are taken for changes, which leaves the noise too calm, and
//! so they confirm each other. They lose their evidence as they go. So a set of changes must pay for
//! itself along the way down, or have more evidence than calming the noise could give it.

use super::evidence::{AMPLE, Lead, Scene, cells};
use super::place::place;
use super::{Knot, Search, window, windows};
use crate::Result;
use crate::channels::{Family, Window};
use crate::segment::pelt;

/// Evidence under this is not worked out, since such a knot goes at once.
const LEAST_EVIDENCE: f64 = -4.0;
/// Calming the noise can give each knot this much beyond the bar, and a set of them this much more.
/// Lower, "spikes that decay" are changes; higher, the "staircase" and `gaze` are noise.
const CALMING: [f64; 2] = [2.0, 7.0];
/// A set that is this sure ends the way down. Going on takes time, and adds nothing to the mean
/// covering of the labelled sets.
const BEYOND_DOUBT: f64 = 10.0;
/// No knot adds more to the worth of a set, so that a huge change does not choose the others.
const MOST: f64 = 20.0;
/// A contrast is large from this square in its standard errors, which is worth [`MOST`] in normal noise.
const LARGE: f64 = 2.5 * MOST;

/// The knots that were left at one time.
struct Stage {
    knots: Vec<Knot>,
    all_hold: bool,
    /// The knots' evidence beyond all that calming the noise could give them.
    sure: f64,
}

/// Drops the `knots` that have little more to `spare` than the weakest, and none that holds while
/// any fails. Each goes only if its neighbours have more, so what happens in one part of a series
/// hardly reaches the others. Returns what they had to spare, in increasing order.
fn drop_weakest(knots: &mut Vec<Knot>, spare: &[f64]) -> Vec<f64> {
    let weakest = spare.iter().copied().fold(f64::INFINITY, f64::min);
    let limit = match weakest {
        ..=0.0 => (LEAST_EVIDENCE * (weakest / LEAST_EVIDENCE).ceil() - LEAST_EVIDENCE)
            .min(f64::MIN_POSITIVE),
        _ => 2.0 * weakest + 1.0,
    };
    let mut kept: Vec<usize> = (0..knots.len()).collect();
    pelt::drop_weakest(&mut kept, spare, limit);
    *knots = kept.iter().map(|&index| knots[index]).collect();
    let dropped = (0..spare.len()).filter(|index| kept.binary_search(index).is_err());
    let mut dropped: Vec<f64> = dropped.map(|index| spare[index]).collect();
    dropped.sort_by(f64::total_cmp);
    dropped
}

/// A large change may fail only because a neighbour leaves it too few rows for a test. It then fails
/// by less than a false neighbour does, and so outlasts that.
fn weighed(scene: &Scene, rows: Window, lead: Lead) -> Lead {
    let weighed = scene.weigh(rows, lead, LEAST_EVIDENCE);
    let noise = &scene.noises[lead.channel];
    let contrast = |rows| noise.channel.contrast(cells(noise.channel, rows, lead.reach));
    let alone = || contrast(scene.channels.within_part([0, rows[1], usize::MAX]));
    let is_squeezed = weighed.evidence < 0.0
        && contrast(rows).is_none()
        && alone().is_some_and(|step| noise.fitted_square(step) > LARGE);
    if is_squeezed { Lead { evidence: 0.0, ..lead } } else { weighed }
}

impl Search<'_> {
    /// Places a knot whose neighbours are new, unless that costs it much of its evidence.
    fn place(&self, scene: &Scene, knot: &mut Knot, rows: Window) {
        let [start, split, stop] = rows;
        let Knot { lead, placed_between, .. } = *knot;
        // A large change that is a few rows off roughens its own side, and fails for that alone.
        let is_worth_placing = || {
            lead.evidence > LEAST_EVIDENCE || scene.square(lead.channel, rows, lead.reach) > LARGE
        };
        if placed_between == [start, stop] || !is_worth_placing() {
            return;
        }
        knot.placed_between = [start, stop];
        let placement = place(self.context.simd, scene, rows, lead, self.spacing);
        let least = (lead.evidence - CALMING[0]).min(0.8 * lead.evidence).min(AMPLE);
        let there = [start, placement.position, stop];
        let lead = if there == rows { lead } else { scene.weigh(there, lead, least) };
        if lead.evidence > least {
            (knot.placement, knot.lead, knot.weighed_in) = (placement, lead, there);
        } else {
            let (earliest, latest) = placement.interval;
            knot.placement.interval = (earliest.min(split), latest.max(split));
        }
    }

    /// Weighs and places the `knots` in a scene. Returns what each has to spare beyond the bar.
    /// Unless the scene `is_new`, those whose neighbours are the same keep their evidence.
    fn judge(&self, scene: &Scene, knots: &mut [Knot], is_new: bool) -> Result<Vec<f64>> {
        let windows = windows(knots, self.channels);
        let stale: Vec<_> = knots
            .iter_mut()
            .zip(windows)
            .filter(|(knot, rows)| is_new || knot.weighed_in != *rows)
            .collect();
        self.context.sized(200 * stale.len() * scene.noises.len()).each(
            stale,
            |_, (knot, rows)| {
                knot.lead = weighed(scene, rows, knot.lead);
                knot.weighed_in = rows;
                Ok(())
            },
        )?;
        for index in 0..knots.len() {
            self.context.check()?;
            let rows = window(knots, index, self.channels);
            self.place(scene, &mut knots[index], rows);
        }
        // Where many changes are clear, one more needs less evidence (Benjamini and Hochberg 1995).
        let credit = (self.count_clear(knots).max(1) as f64).ln();
        Ok(knots.iter().map(|knot| knot.lead.evidence + credit - self.bar).collect())
    }

    fn stage(&self, scene: &Scene, knots: &[Knot], spare: &[f64]) -> Stage {
        // A level that is soon left again may be one of the series' usual spikes.
        let is_spike = |knot: &Knot, rows: Window| {
            scene.kind(knot.lead.channel).family() == Family::Level && scene.is_brief(rows)
        };
        let counted =
            knots.iter().zip(windows(knots, self.channels)).filter(|&(k, rows)| !is_spike(k, rows));
        let beyond = |knot: &Knot| (knot.lead.evidence - self.bar - CALMING[0]).clamp(0.0, MOST);
        Stage {
            knots: knots.to_vec(),
            all_hold: spare.iter().all(|&extra| extra > 0.0),
            sure: counted.map(|(knot, _)| beyond(knot)).sum::<f64>() - CALMING[1],
        }
    }

    /// The set of the `knots` that is worth most, and the evidence beyond the bar that there is any
    /// change. `None` if no set beats no change at all. The `scene` is left as it was last measured.
    pub(super) fn eliminate<'s>(
        &'s self,
        mut knots: Vec<Knot>,
        scene: &mut Scene<'s>,
    ) -> Result<Option<(Vec<Knot>, f64)>> {
        let mut stages: Vec<Stage> = Vec::new();
        // What each knot had to spare as it went.
        let mut path: Vec<f64> = Vec::new();
        while !knots.is_empty() {
            self.renew(scene, &knots)?;
            let spare = self.judge(scene, &mut knots, true)?;
            let stage = self.stage(scene, &knots, &spare);
            let is_beyond_doubt = stage.all_hold && stage.sure > BEYOND_DOUBT;
            stages.push(stage);
            if is_beyond_doubt {
                path.extend(spare);
                break;
            }
            path.extend(drop_weakest(&mut knots, &spare));
        }
        let paid = |stage: &Stage, most: f64| {
            let each = path[path.len() - stage.knots.len()..].iter().map(|spare| spare.min(most));
            if stage.all_hold { each.sum() } else { f64::NEG_INFINITY }
        };
        let spare =
            |stage: &Stage| (paid(stage, f64::INFINITY) / stage.knots.len() as f64).max(stage.sure);
        let worth = |stage: &Stage| paid(stage, MOST).max(stage.sure);
        let surplus = stages.iter().map(spare).fold(0.0, f64::max);
        let passed = stages.into_iter().filter(|stage| spare(stage) > 0.0);
        Ok(passed.max_by(|a, b| worth(a).total_cmp(&worth(b))).map(|best| (best.knots, surplus)))
    }

    /// Drops the `knots` that fail in a scene. Its noise stays as it is: else each real change that
    /// is too weak to report would roughen it for the others, and frequent ones would all go.
    /// Returns what the others have to spare.
    pub(super) fn prune(
        &self,
        scene: &Scene,
        knots: &mut Vec<Knot>,
        is_new: bool,
    ) -> Result<Vec<f64>> {
        let mut spare = self.judge(scene, knots, is_new)?;
        while spare.iter().any(|&extra| extra <= 0.0) {
            drop_weakest(knots, &spare);
            spare = self.judge(scene, knots, false)?;
        }
        Ok(spare)
    }
}
