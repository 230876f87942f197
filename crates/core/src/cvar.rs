//! The conditional value at risk of a normal variable.

use statrs::distribution::{Continuous, ContinuousCDF, Normal};

/// ρ_max: a hazard whose CVaR exceeds this makes its cell lethal.
pub const LETHAL_RISK: f32 = 0.5;

/// φ(Φ⁻¹(α)) / (1 − α), so that CVaR = μ + gain × σ. α is held within [0, 0.9999].
///
/// ```
/// assert!((stepnav_core::cvar_gain(0.9) - 1.7550).abs() < 1e-4);
/// assert_eq!(stepnav_core::cvar_gain(0.0), 0.0);
/// ```
pub fn cvar_gain(alpha: f64) -> f64 {
    const HIGHEST: f64 = 0.9999;
    let alpha = if alpha.is_nan() { HIGHEST } else { alpha.clamp(0.0, HIGHEST) };
    let normal = Normal::standard();
    normal.pdf(normal.inverse_cdf(alpha)) / (1.0 - alpha)
}
