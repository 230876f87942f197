use stepnav_core::{Odometry, Vec2};

use super::*;

/// The last odometry of a drive along x, less the truth: x, y, z, roll, pitch and yaw.
fn errors(simulator: &mut Simulator, metres: f64) -> ([f64; 6], Odometry) {
    simulator.tour(&[Vec2::new(metres, 0.0)], 20.0).for_each(drop);
    let odometry = drive(simulator, ahead(0.0), 0.1).into_iter().rev().find_map(|message| match message {
        Message::Odometry(odometry) => Some(odometry),
        _ => None,
    });
    let odometry = odometry.unwrap();
    let error = simulator.truth().world_from_base.inverse() * odometry.world_from_base;
    let (place, (roll, pitch, yaw)) = (error.translation, error.rotation.euler_angles());
    ([place.x, place.y, place.z, roll, pitch, yaw], odometry)
}

#[test]
fn the_variance_matches_the_spread_of_the_errors() {
    let (world, runs) = (World::from_fn(90.0, 1.0, |_, _| 0.0), 300);
    let mut config = Config::load("husky", &[ONE_CAMERA, "sim.drift=5"]).unwrap();
    let mut squares = [0.0; 6];
    for seed in 0..runs {
        config.sim.seed = seed;
        let (errors, odometry) =
            errors(&mut Simulator::new(&config, world.clone(), Pose2::default()).unwrap(), 40.0);
        let variance = odometry.variance.unwrap();
        assert!((variance[2] - 0.05 * 0.05 * 40.0).abs() < 1e-6);
        (0..6).for_each(|axis| squares[axis] += errors[axis].powi(2) / variance[axis] / runs as f64);
    }
    assert!(squares.iter().all(|square| (0.75..1.3).contains(square)), "{squares:?}");
}

#[test]
fn without_drift_only_the_faults_asked_for_remain() {
    let mut simulator = simulator("husky", &[ONE_CAMERA, "sim.drift=0", "sim.height_drift=0.01"], flat());
    simulator.jump_odometry([0.0, 0.3, 0.0], 0.0);
    let (errors, _) = errors(&mut simulator, 10.0);
    let expected = [0.0, 0.3, 0.1, 0.0, 0.0, 0.0];
    assert!((0..6).all(|axis| (errors[axis] - expected[axis]).abs() < 1e-9), "{errors:?}");
}

#[test]
fn a_seed_repeats_its_messages_exactly() {
    let run = |seed| drive(&mut simulator("spot", &[seed], flat()), ahead(1.0), 0.3);
    assert!(run("sim.seed=1") == run("sim.seed=1"));
    assert!(run("sim.seed=1") != run("sim.seed=2"));
}
