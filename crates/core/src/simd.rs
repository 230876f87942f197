//! Runs loops with the widest vectors that this processor has. For this workspace's crates only.
//!
//! On x86-64 that is AVX2, if it is found at run time. NEON is part of every 64-bit ARM, so the
//! plain code uses it already. Nothing is fused or reordered, so both paths give the same bits.

use std::cell::Cell;

thread_local!(static PLAIN: Cell<bool> = const { Cell::new(false) });

/// Runs `kernel`. Only code that is inlined into it is tuned, so mark it `#[inline(always)]`.
#[inline]
pub fn tuned<T>(kernel: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") && !PLAIN.get() {
        #[target_feature(enable = "avx2,popcnt")]
        fn with_avx2<T>(kernel: impl FnOnce() -> T) -> T {
            kernel()
        }
        // SAFETY: the processor has both.
        return unsafe { with_avx2(kernel) };
    }
    kernel()
}

/// Runs `work` with tuning off, so that the two paths can be compared.
pub fn plain<T>(work: impl FnOnce() -> T) -> T {
    let before = PLAIN.replace(true);
    let result = work();
    PLAIN.set(before);
    result
}

/// The larger value, or `known` if `other` is NaN. Unlike `f32::max`, it is one instruction.
#[inline(always)]
pub fn max(known: f32, other: f32) -> f32 {
    if other > known { other } else { known }
}

/// The smaller value, or `known` if `other` is NaN.
#[inline(always)]
pub fn min(known: f32, other: f32) -> f32 {
    if other < known { other } else { known }
}

/// `value`, or `fallback` if it is NaN.
#[inline(always)]
pub fn or(value: f32, fallback: f32) -> f32 {
    if value.is_nan() { fallback } else { value }
}
