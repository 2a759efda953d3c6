//! Drops the weakest changes, down to none, while the noise is measured again.
//!
//! The large swings of a dependent series are taken for changes, which leaves the noise too calm, and
//! so they confirm each other. They lose their evidence as they go. So the changes together must
//! also beat no change at all.

use super::evidence::{Lead, Scene};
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
            if knot.placed_between == [start, stop] || knot.lead.evidence <= tune!(least, -4.0) {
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

    /// The largest set of the `knots` in which each is significant, and the evidence that any is.
    pub(super) fn eliminate(&self, mut knots: Vec<Knot>) -> Result<Found> {
        let mut sures: Vec<f64> = Vec::new();
        let mut sets: Vec<Vec<Knot>> = Vec::new();
        // The evidence of each knot as it went, from the largest set on.
        let mut path: Vec<f64> = Vec::new();
        while !knots.is_empty() {
            let scene = self.scene(&knots)?;
            self.weigh_all(&scene, &mut knots)?;
            if sets.is_empty() || tune!(place_always, 1.0) > 0.0 {
                self.place_all(&scene, &mut knots)?;
            }
            // Where there are many changes, one more is no surprise.
            let clear = knots.iter().filter(|knot| knot.lead.evidence > self.bar - tune!(many_from, 0.0)).count();
            let credit = tune!(many, 1.0) * (clear as f64 + tune!(many_more, 0.0)).max(1.0).ln();
            let evidence: Vec<f64> = knots.iter().map(|knot| knot.lead.evidence + credit).collect();
            if tune!(debug, 0.0) > 0.0 {
                eprintln!("{}", knots.iter().take(14).map(|k| format!("{}:{:.1}:{:?}/{} ", k.row(), k.lead.evidence, self.channels.list[k.lead.channel].kind, k.lead.reach)).collect::<String>());
            }
            let mut order: Vec<usize> = (0..knots.len()).collect();
            order.sort_by(|&a, &b| evidence[a].total_cmp(&evidence[b]));
            let all_hold = evidence[order[0]] > self.bar;
            if all_hold {
                let credited = |(knot, &evidence): (&Knot, &f64)| Knot { lead: Lead { evidence, ..knot.lead }, ..*knot };
                sures.push(knots.iter().map(|knot| (knot.lead.evidence - self.bar - tune!(sure_each, 10.0)).max(0.0)).sum::<f64>() - tune!(sure, 0.0));
                sets.push(knots.iter().zip(&evidence).map(credited).collect());
            }
            // Dropping a knot strengthens its neighbours, so no two neighbours go at once.
            let mut dropped = vec![false; knots.len() + 2];
            for &index in &order[..=knots.len() / 3] {
                if !dropped[index] && !dropped[index + 2] && (all_hold || evidence[index] <= self.bar) {
                    dropped[index + 1] = true;
                    path.push(evidence[index]);
                }
            }
            let mut flags = dropped[1..].iter();
            knots.retain(|_| flags.next() == Some(&false));
        }
        // A set's worth is the evidence of all its knots as they went, or that of its sure ones.
        let worth = |set: &Vec<Knot>| -> f64 { path[path.len() - set.len()..].iter().map(|own| own - self.bar).sum() };
        let evidence = sets.iter().zip(&sures).map(|(set, sure)| self.bar + (worth(set) / set.len() as f64).max(*sure)).fold(0.0, f64::max);
        if evidence <= self.bar {
            return Ok(Found { knots: Vec::new(), log_pvalue: 0.0 });
        }
        let total = |k: usize| worth(&sets[k]).max(sures[k]);
        let best = (0..sets.len()).max_by(|&a, &b| total(a).total_cmp(&total(b))).unwrap_or(0);
        let chosen = match tune!(sel, 1.0) as usize {
            0 => 0,
            1 => best,
            _ => if sures[0] > 0.0 && sets[0].iter().filter(|knot| knot.lead.evidence > self.bar + tune!(sure2, 8.0)).count() > sets[best].len() { 0 } else { best },
        };
        Ok(Found { log_pvalue: -evidence, knots: sets.swap_remove(chosen) })
    }
}
