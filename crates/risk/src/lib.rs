//! From a terrain map to a risk map: six factors, each a normal distribution for every cell, and
//! their fusion by CVaR. `docs/risk.md` gives the formulas.
//!
//! ```
//! use stepnav_core::{Config, RiskMap, TerrainMap};
//! use stepnav_risk::{FactorKind, Fusion};
//!
//! fn assess(config: &Config, terrain: &TerrainMap) -> Option<RiskMap> {
//!     let mut fusion = Fusion::new(config, FactorKind::ALL.map(|kind| kind.name().into()).into());
//!     fusion.add_terrain(terrain);
//!     FactorKind::ALL.into_iter().find_map(|kind| fusion.add_factor(kind.assess(config, terrain)))
//! }
//! ```

mod collision;
mod contact_loss;
mod curve;
mod distance;
mod fuse;
mod fusion;
mod sensor_uncertainty;
mod slippage;
mod step;
mod tip_over;

use stepnav_core::{Config, Factor, Normals, TerrainMap, simd};

pub use fusion::Fusion;

/// The factors that come with stepnav. Fusion takes any others too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FactorKind {
    Collision,
    Step,
    TipOver,
    ContactLoss,
    Slippage,
    SensorUncertainty,
}

impl FactorKind {
    pub const ALL: [Self; 6] = [
        Self::Collision,
        Self::Step,
        Self::TipOver,
        Self::ContactLoss,
        Self::Slippage,
        Self::SensorUncertainty,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Collision => "collision",
            Self::Step => "step",
            Self::TipOver => "tip-over",
            Self::ContactLoss => "contact-loss",
            Self::Slippage => "slippage",
            Self::SensorUncertainty => "sensor-uncertainty",
        }
    }

    /// This factor's risk in every cell. A map whose layers do not fit its grid gives empty layers,
    /// which fusion takes as lethal.
    pub fn assess(self, config: &Config, terrain: &TerrainMap) -> Factor {
        let (cost, hazard) = if is_whole(terrain) {
            simd::tuned(
                #[inline(always)]
                || match self {
                    Self::Collision => collision::assess(config, terrain),
                    Self::Step => step::assess(config, terrain),
                    Self::TipOver => tip_over::assess(config, terrain),
                    Self::ContactLoss => (contact_loss::cost(config, terrain), None),
                    Self::Slippage => (slippage::cost(config, terrain), None),
                    Self::SensorUncertainty => (sensor_uncertainty::cost(config, terrain), None),
                },
            )
        } else {
            (Normals { mean: Vec::new().into(), std: Vec::new().into() }, None)
        };
        Factor { stamp: terrain.stamp, grid: terrain.grid, name: self.name().into(), cost, hazard }
    }
}

fn is_whole(terrain: &TerrainMap) -> bool {
    let cells = terrain.grid.columns.saturating_mul(terrain.grid.rows);
    cells > 0
        && terrain.strikes.len() == cells
        && terrain.layers().iter().all(|(_, layer)| layer.len() == cells)
}
