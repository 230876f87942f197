//! The sensor-uncertainty risk factor, as a dora operator.

use stepnav_risk::FactorKind;

stepnav_wire::factor_operator!(|config, terrain| FactorKind::SensorUncertainty.assess(config, terrain));
