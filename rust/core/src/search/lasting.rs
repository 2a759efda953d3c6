//! Finds the changes that stand out even against the series' own volatility clustering.

use super::{Found, Scan};
use crate::channels::clustering::{self, Clustering};
use crate::channels::{Channel, Kind};
use crate::segment::Placement;
use crate::{Context, Result, memory};

impl Scan<'_> {
    /// Where clustering is significant, the series is scanned again with an allowance for it. Otherwise a
    /// change lasts if it has evidence to spare for the little that there may be.
    pub(super) fn lasting(&self, context: Context, found: &[Found]) -> Result<Vec<Placement>> {
        let leads = |channel: &&Channel| found.iter().any(|change| change.kind == channel.kind);
        let leaders: Vec<&Channel> = self.channels.iter().filter(leads).collect();
        let measure =
            |k: usize| Clustering::of(context, leaders[k], self.false_alarm, self.min_size);
        let measured = context.sized(4 * self.rows * leaders.len()).map(leaders.len(), measure)?;
        if measured.iter().any(|own| own.is_significant) {
            memory::room_for_vectors(self.rows, self.channels.len())?;
            let mut channels = self.channels.to_vec();
            clustering::allow_for(
                context,
                &mut channels,
                |_: Kind| true,
                self.false_alarm,
                self.min_size,
            )?;
            let again =
                Scan::new(&channels, self.scales, self.rows, self.false_alarm, self.min_size);
            return Ok(again.find(context)?.0.into_iter().map(|change| change.placement).collect());
        }
        let holds = |change: &&Found| {
            // The test of a time scale has allowed for clustering already.
            matches!(change.kind, Kind::Swings(_))
                || leaders.iter().zip(&measured).any(|(channel, own)| {
                    channel.kind == change.kind
                        && change.margin * channel.inflation >= own.inflation
                })
        };
        Ok(found.iter().filter(holds).map(|change| change.placement).collect())
    }
}
