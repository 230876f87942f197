//! The contact-loss risk factor, as a dora operator.

use stepnav_risk::FactorKind;

stepnav_wire::factor_operator!(|config, terrain| FactorKind::ContactLoss.assess(config, terrain));
