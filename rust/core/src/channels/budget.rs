//! How the channels share the false alarms.
//!
//! Halving a share costs 0.7 nats, of the ten or so that a change needs, so the shares matter little.
//! They need not add up to one, since channels repeat each other and no test is exact.

use super::channel::{Family, Kind};

/// The share of the jumps, over all columns. Their test errs far on the safe side.
const JUMPS: f64 = 0.25;
/// What the scans of the channels are credited, in nats, if no column has a model and if all do.
/// Modelled columns have more channels. Each credit brings the false alarms to about the nominal rate.
const CREDITS: [f64; 2] = [1.2, 0.9];

pub struct Budget {
    columns: f64,
    pairs: f64,
    /// In nats, on every share.
    charge: f64,
    credit: f64,
}

impl Budget {
    /// The `families` that are looked at take the shares of the others too.
    pub fn new(
        rows: usize,
        columns: usize,
        modelled: usize,
        pairs: usize,
        families: &[Family],
    ) -> Self {
        let of_family = |family: &Family| match family {
            Family::Level => 0.4,
            Family::Variability => 0.5,
            Family::Correlation => 0.1,
        };
        // A longer series has more lengths of window, and more ways to be dependent. The charge is
        // nothing for about a thousand rows.
        let octaves = f64::from(rows.max(64) as u32).log2();
        let charge = 2.0 * (0.1 * octaves).ln() + families.iter().map(of_family).sum::<f64>().ln();
        let credit = CREDITS[0] + (CREDITS[1] - CREDITS[0]) * modelled as f64 / columns as f64;
        Self { columns: columns as f64, pairs: pairs as f64, charge, credit }
    }

    /// The share of one kind, over all the columns or pairs.
    fn share(&self, kind: Kind) -> f64 {
        match kind {
            Kind::Depth => 0.25,
            Kind::Size(_) if self.columns == 1.0 => 0.1 + self.share(Kind::Depth),
            Kind::Level(_) => 0.2,
            Kind::Pooled => 0.12,
            Kind::Size(_) | Kind::Activity(_) => 0.1,
            Kind::Value(_) | Kind::Pair(..) => 0.08,
            Kind::Slope(_) | Kind::MeanLevel | Kind::Given(_) => 0.05,
            Kind::Swings { .. } => 0.04,
            Kind::LogSize(_) | Kind::Together => 0.03,
        }
    }

    /// The nats that one channel pays.
    pub fn of_channel(&self, kind: Kind) -> f64 {
        let among = match kind {
            Kind::Pair(..) => self.pairs,
            _ => kind.column().map_or(1.0, |_| self.columns),
        };
        self.charge - (self.share(kind) / among).ln() - self.credit
    }

    /// The nats that a jump pays.
    pub fn of_jump(&self) -> f64 {
        self.charge - (JUMPS / self.columns).ln()
    }
}
