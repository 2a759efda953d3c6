//! Student's t test of one contrast against each rival noise.

use super::Local;
use super::rivals::CHARGES;
use crate::numeric::logarithm::rough_ln;
use crate::numeric::reduce::lesser;
use crate::numeric::simd::{Floats, Path, Simd, vectorized};

pub struct Test {
    pub(super) simd: Path,
    /// Of the contrast.
    pub(super) square: f64,
    /// The contrast's variance under each rival.
    pub(super) variances: [f64; CHARGES.len()],
    /// A variance that comes on top of each.
    pub(super) floor: f64,
    /// The reciprocal of the degrees of freedom.
    pub(super) doubt: f64,
}

/// The evidence in one contrast, with no allowance for a search.
pub struct Nats {
    /// Against the rival that it beats by least, with that rival's charge.
    pub least: f64,
    /// Half its squared normal score against the noise that fits best.
    pub likeliest: f64,
}

impl Test {
    pub fn nats(&self, local: Local) -> Nats {
        let freedom = (self.doubt + local.doubt).recip().max(2.0);
        let known = self.floor + local.extra;
        let ratios = self.variances.map(|variance| {
            lesser(f32::MAX.into(), self.square / ((variance * local.factor + known) * freedom))
                as f32
        });
        let mut squares = Floats([1.0; Floats::COUNT]);
        squares.0[..ratios.len()].copy_from_slice(&ratios);
        let mut doubled = squares;
        vectorized!(self.simd, |s| for (square, doubled) in
            squares.vectors_mut(s).iter_mut().zip(doubled.vectors_mut(s))
        {
            let one = s.splat_f32s(1.0);
            // Wallace (1959) gives the normal score that Student's t is worth.
            let logarithm = rough_ln(s, s.add_f32s(one, *square));
            *square = s.max_f32s(one, s.mul_f32s(s.splat_f32s((freedom - 0.5) as f32), logarithm));
            // Twice `scan_nats`.
            *doubled = s.sub_f32s(*square, rough_ln(s, *square));
        });
        let each = doubled.0.iter().zip(CHARGES).map(|(doubled, charge)| 0.5 * doubled + charge);
        let least = each.fold(f32::INFINITY, |least, x| if x < least { x } else { least });
        Nats { least: least.into(), likeliest: 0.5 * f64::from(squares.0[0]) }
    }
}
