//! The choice of vector instructions, made at run time.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub use pulp::Simd;

/// How many of the fastest paths [`Path::best`] passes over.
static PASSED_OVER: AtomicUsize = AtomicUsize::new(0);

/// The most f64 lanes of any path. Buffers are padded to a multiple of it.
pub const MAX_LANES: usize = 8;

/// An instruction set that this processor has.
#[derive(Debug, Clone, Copy)]
pub enum Path {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    /// Vectors as narrow as NEON's, so that the tests meet that width on x86-64 too.
    #[cfg(all(target_arch = "x86_64", debug_assertions))]
    Narrow(pulp::x86::V3_128b),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Portable(pulp::Scalar),
}

impl Path {
    /// Every path that this processor can run, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(all(target_arch = "x86_64", debug_assertions))]
            pulp::x86::V3::try_new().map(pulp::x86::V3_128b).map(Self::Narrow),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
            Some(Self::Portable(pulp::Scalar)),
        ]
        .into_iter()
        .flatten()
    }

    pub fn best() -> Self {
        Self::available().nth(PASSED_OVER.load(Relaxed)).unwrap_or(Self::Portable(pulp::Scalar))
    }

    /// Makes later calls in this process run as on a processor whose best path has this name, so that
    /// one machine can test and time the others' code. `None` if this processor lacks it.
    pub fn limit_to(name: &str) -> Option<()> {
        let faster = Self::available().position(|path| path.name() == name)?;
        PASSED_OVER.store(faster, Relaxed);
        Some(())
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(all(target_arch = "x86_64", debug_assertions))]
            Self::Narrow(_) => "narrow",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
            Self::Portable(_) => "portable",
        }
    }

    pub fn rsqrt_scale(self) -> f64 {
        fn of<S: Lanes>(_: S) -> f64 {
            S::RSQRT_SCALE
        }
        vectorized!(self, |s| of(s))
    }

    pub fn lanes(self) -> usize {
        fn of<S: Simd>(_: S) -> usize {
            S::F64_LANES
        }
        vectorized!(self, |s| of(s))
    }
}

/// The bound makes the closure a true `FnOnce`. Any other kind is called through a shim, which the
/// compiler may leave out of line, and so without the path's instructions.
#[inline(always)]
pub fn compiled_for<S: Simd, R>(s: S, body: impl FnOnce() -> R) -> R {
    s.vectorize(body)
}

/// Compiles `$body` once for each path and runs the chosen one. Only code that is inlined into
/// the body gets the path's instructions, so kernels are `#[inline(always)]`.
macro_rules! vectorized {
    ($path:expr, |$s:ident| $body:expr) => {
        match $path {
            #[cfg(target_arch = "x86_64")]
            $crate::numeric::simd::Path::Avx512($s) => $crate::numeric::simd::compiled_for(
                $s,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::numeric::simd::Path::Avx2($s) => $crate::numeric::simd::compiled_for(
                $s,
                #[inline(always)]
                || $body,
            ),
            #[cfg(all(target_arch = "x86_64", debug_assertions))]
            $crate::numeric::simd::Path::Narrow($s) => $crate::numeric::simd::compiled_for(
                $s,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "aarch64")]
            $crate::numeric::simd::Path::Neon($s) => $crate::numeric::simd::compiled_for(
                $s,
                #[inline(always)]
                || $body,
            ),
            $crate::numeric::simd::Path::Portable($s) => $crate::numeric::simd::compiled_for(
                $s,
                #[inline(always)]
                || $body,
            ),
        }
    };
}
pub(crate) use vectorized;

/// What `function` makes of each value. It should capture by `move`: a captured reference could point into
/// the output for all the compiler knows, and then the loop stays scalar. It is copied into the vectorised
/// closure for the same reason.
pub fn mapped<T: Copy, U: Copy + Default>(
    simd: Path,
    values: &[T],
    function: impl Fn(T) -> U + Copy,
) -> Vec<U> {
    let mut results = vec![U::default(); values.len()];
    vectorized!(simd, |_s| {
        #[expect(clippy::redundant_locals)]
        let function = function;
        for (result, &value) in results.iter_mut().zip(values) {
            *result = function(value);
        }
    });
    results
}

/// [`mapped`] in place.
pub fn map_in_place<T: Copy>(simd: Path, values: &mut [T], function: impl Fn(T) -> T + Copy) {
    vectorized!(simd, |_s| {
        #[expect(clippy::redundant_locals)]
        let function = function;
        for value in values {
            *value = function(*value);
        }
    });
}

/// The single floats of a cache line, which are a whole number of vectors on every path.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Floats(pub [f32; Self::COUNT]);

impl Floats {
    pub const COUNT: usize = 2 * MAX_LANES;

    #[inline(always)]
    pub fn vectors<S: Simd>(&self, _: S) -> &[S::f32s] {
        bytemuck::cast_slice(&self.0)
    }

    #[inline(always)]
    pub fn vectors_mut<S: Simd>(&mut self, _: S) -> &mut [S::f32s] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// What the kernels need beyond pulp's portable operations.
pub trait Lanes: Simd {
    /// 1 / sqrt(x) for positive, normal `x`.
    #[inline(always)]
    fn rsqrt(self, x: Self::f64s) -> Self::f64s {
        self.div_f64s(self.splat_f64s(1.0), self.sqrt_f64s(x))
    }

    /// What [`Lanes::scaled_rsqrt`] must be multiplied by.
    const RSQRT_SCALE: f64 = 1.0;

    /// A multiple of 1 / sqrt(x) that is right to 2e-13, for sums that are scaled once at the end.
    #[inline(always)]
    fn scaled_rsqrt(self, x: Self::f64s) -> Self::f64s {
        self.rsqrt(x)
    }

    /// Equals [`Lanes::scaled_rsqrt`] to within its error, by other units of the processor if there
    /// are any. A kernel that takes turns with the two keeps them all busy.
    #[inline(always)]
    fn other_scaled_rsqrt(self, x: Self::f64s) -> Self::f64s {
        self.scaled_rsqrt(x)
    }

    /// The maximum number of roundings by which [`Lanes::single_rsqrt`] is off.
    const SINGLE_RSQRT_ROUNDINGS: f64 = 2.0;

    /// 1 / sqrt(x) in single precision.
    #[inline(always)]
    fn single_rsqrt(self, x: Self::f32s) -> Self::f32s {
        self.div_f32s(self.splat_f32s(1.0), self.sqrt_f32s(x))
    }

    /// The greater in each lane, or `a` where `b` is NaN.
    #[inline(always)]
    fn greater(self, a: Self::f64s, b: Self::f64s) -> Self::f64s {
        self.select_f64s(self.greater_than_f64s(b, a), b, a)
    }

    /// The vector that starts at `values[at]`.
    #[inline(always)]
    fn load(self, values: &[f64], at: usize) -> Self::f64s {
        bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[at..at + Self::F64_LANES]))
    }

    #[inline(always)]
    fn store(self, values: &mut [f64], at: usize, vector: Self::f64s) {
        values[at..at + Self::F64_LANES].copy_from_slice(bytemuck::cast_slice(&[vector]));
    }
}

/// Improves an estimate `y` of 1 / sqrt(x) by a series in its error, with the highest term first.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn series_step<S: Simd, const N: usize>(s: S, x: S::f64s, y: S::f64s, terms: [f64; N]) -> S::f64s {
    let error = s.negate_mul_add_f64s(s.mul_f64s(x, y), y, s.splat_f64s(1.0));
    let mut series = s.splat_f64s(terms[0]);
    for &term in &terms[1..] {
        series = s.mul_add_f64s(error, series, s.splat_f64s(term));
    }
    s.mul_add_f64s(s.mul_f64s(y, error), series, y)
}

/// Improves an estimate `y` of 1 / sqrt(x) in single precision, by one step of Newton's method.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn newton_step<S: Simd>(s: S, x: S::f32s, y: S::f32s) -> S::f32s {
    let error = s.negate_mul_add_f32s(s.mul_f32s(x, y), y, s.splat_f32s(1.0));
    s.mul_add_f32s(s.mul_f32s(y, s.splat_f32s(0.5)), error, y)
}

impl Lanes for pulp::Scalar {}

#[cfg(all(target_arch = "x86_64", debug_assertions))]
impl Lanes for pulp::x86::V3_128b {}

#[cfg(target_arch = "aarch64")]
impl Lanes for pulp::aarch64::Neon {}

#[cfg(target_arch = "x86_64")]
impl Lanes for pulp::x86::V3 {
    const SINGLE_RSQRT_ROUNDINGS: f64 = 5.5;

    /// The instruction gives its second operand if either is NaN.
    #[inline(always)]
    fn greater(self, a: Self::f64s, b: Self::f64s) -> Self::f64s {
        pulp::cast(self.avx._mm256_max_pd(pulp::cast(b), pulp::cast(a)))
    }

    /// Halving the bits of `x` gives an estimate within 3.5%. With `e = 1 - x y^2`, two
    /// steps of `y (1 + e / 2 + 3 e^2 / 8 + ...)` then leave 1e-15, and need no divider.
    #[inline(always)]
    fn other_scaled_rsqrt(self, x: Self::f64s) -> Self::f64s {
        let halved = self.avx2._mm256_srli_epi64::<1>(pulp::cast(x));
        let y =
            pulp::cast(self.sub_u64s(self.splat_u64s(0x5fe6_eb50_c7b5_37a9), pulp::cast(halved)));
        series_step(self, x, series_step(self, x, y, [0.3125, 0.375, 0.5]), [0.375, 0.5])
    }

    /// The estimate is within 1.5 / 4096, so the step leaves 3.4 roundings and adds two of its own.
    #[inline(always)]
    fn single_rsqrt(self, x: Self::f32s) -> Self::f32s {
        newton_step(self, x, pulp::cast(self.avx._mm256_rsqrt_ps(pulp::cast(x))))
    }
}

#[cfg(target_arch = "x86_64")]
impl Lanes for pulp::x86::V4 {
    const RSQRT_SCALE: f64 = 0.375;

    /// With `e = 1 - x y^2` this is `y (1 + e / 2 + 3 e^2 / 8)`, in four operations by completing
    /// the square. The linear term takes up three quarters of the cubic one, for `|e| < 2^-13`.
    #[inline(always)]
    fn scaled_rsqrt(self, x: Self::f64s) -> Self::f64s {
        const SHIFT: f64 = (0.5 + 0.75 * 0.3125 / (1u64 << 26) as f64) / 0.75;
        let y: Self::f64s = pulp::cast(self.avx512f._mm512_rsqrt14_pd(pulp::cast(x)));
        let root = self.mul_add_f64s(self.mul_f64s(x, y), y, self.splat_f64s(-1.0 - SHIFT));
        self.mul_f64s(y, self.mul_add_f64s(root, root, self.splat_f64s(8.0 / 3.0 - SHIFT * SHIFT)))
    }

    /// A 14-bit estimate, of whose error the step leaves a tenth of a rounding.
    #[inline(always)]
    fn single_rsqrt(self, x: Self::f32s) -> Self::f32s {
        newton_step(self, x, pulp::cast(self.avx512f._mm512_rsqrt14_ps(pulp::cast(x))))
    }

    /// A 14-bit estimate and one fourth-order step, which is within two units in the last place.
    #[inline(always)]
    fn rsqrt(self, x: Self::f64s) -> Self::f64s {
        let y: Self::f64s = pulp::cast(self.avx512f._mm512_rsqrt14_pd(pulp::cast(x)));
        series_step(self, x, y, [0.3125, 0.375, 0.5])
    }
}
