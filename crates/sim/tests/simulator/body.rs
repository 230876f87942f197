use stepnav_core::Vec2;
use stepnav_sim::{Obstacle, SimError};

use super::*;

/// What harms a Husky that drives along x for 5 s, and where.
fn crash(world: World) -> Option<(String, f64)> {
    let mut simulator = simulator("husky", &[ONE_CAMERA], world);
    let told = drive(&mut simulator, ahead(1.0), 5.0).into_iter().find_map(|message| match message {
        Message::Truth(truth) if truth.harm.is_some() => Some(truth),
        _ => None,
    })?;
    assert_eq!(pose(&told), pose(&simulator.truth()), "a harmed robot moves no more");
    Some((told.harm.clone()?, pose(&told).x))
}

#[test]
fn each_hazard_harms_the_robot_where_it_is_met() {
    let ground = |height: fn(f64, f64) -> f64| World::from_fn(14.0, 0.02, height);
    let walker = Obstacle::pole(0.0, 3.0, 0.2, 0.0..1.8).moving(Vec2::new(1.0, -1.0), 0.0..9.0);
    for (world, harm, place) in [
        (ground(|x, _| if x > 2.0 { 0.2 } else { 0.0 }), "struck the ground", 1.5),
        (ground(|x, y| if (x - 2.01).hypot(y - 0.05) < 0.01 { 0.5 } else { 0.0 }), "struck the ground", 1.5),
        (ground(|x, _| if x > 2.0 { -1.0 } else { 0.0 }), "struck the ground", 1.75),
        (ground(|x, y| y * 0.2 * x), "tipped", 2.89),
        (ground(|x, _| if x > 2.0 { f64::NAN } else { 0.0 }), "left the terrain", 1.5),
        (World::from_fn(6.0, 0.1, |_, _| 0.0), "left the terrain", 2.455),
        (flat().with_water(|x, _| x > 2.05), "fell into water", 1.8),
        (flat().with_ceiling(|x, _| 1.1 - 0.1 * x), "struck the ceiling", 1.5),
        (flat().with_obstacle(Obstacle::block(2.0..2.1, -3.0..3.0, 0.8..1.0)), "struck an obstacle", 1.5),
        (flat().with_obstacle(walker), "struck an obstacle", 2.25),
    ] {
        let (found, x) = crash(world).expect(harm);
        assert!(found == harm && (x - place).abs() < 0.05, "{found} at {x}, not {harm} at {place}");
    }
}

#[test]
fn what_clears_the_robot_does_no_harm() {
    let world = World::from_fn(14.0, 0.05, |x, y| if (x - 2.0).hypot(y) < 0.15 { 0.12 } else { 0.0 })
        .with_ceiling(|x, _| if x < 3.0 { 0.95 } else { f64::NAN })
        .with_obstacle(Obstacle::block(3.0..3.1, -3.0..3.0, 0.95..1.1))
        .with_obstacle(Obstacle::block(1.0..3.0, 0.35..1.0, 0.0..1.0))
        .with_obstacle(Obstacle::pole(3.0, 0.0, 0.3, 0.0..1.0).present(0.0..1.0));
    assert_eq!(crash(world), None);
}

#[test]
fn the_body_lies_in_the_plane_of_its_contacts() {
    let config = Config::load("husky", &["robot.base_height=0.2"]).unwrap();
    let slope = World::from_fn(10.0, 0.1, |x, y| 0.3 * x - 0.2 * y);
    let base = Simulator::new(&config, slope, Pose2::new(1.0, 0.0, 2.0)).unwrap().truth().world_from_base;
    let normal = nalgebra::Vector3::new(-0.3, 0.2, 1.0).normalize();
    assert!((base * nalgebra::Vector3::z() - normal).norm() < 1e-5);
    assert!((base.translation.vector - normal * 0.2 - nalgebra::Vector3::new(1.0, 0.0, 0.3)).norm() < 1e-5);
    assert!((Pose2::flatten(&base).yaw - 2.0).abs() < 1e-9);
}

#[test]
fn a_harmful_start_is_refused() {
    let config = Config::load("husky", &[]).unwrap();
    for x in [30.0, f64::NAN] {
        assert!(matches!(
            Simulator::new(&config, flat(), Pose2::new(x, 0.0, 0.0)),
            Err(SimError::Start { .. })
        ));
    }
}

#[test]
fn speed_follows_a_command_after_its_delay_and_lag() {
    let mut simulator = simulator("husky", &[ONE_CAMERA], flat());
    drive(&mut simulator, ahead(0.3), 0.016);
    assert_eq!(simulator.truth().twist.forward, 0.0);
    drive(&mut simulator, ahead(0.3), 0.152);
    assert!((simulator.truth().twist.forward / 0.3 - 0.632).abs() < 0.02);
}

#[test]
fn wild_commands_are_held_to_the_limits() {
    for name in ["husky", "spot", "jackal", "car"] {
        let robot = Config::load(name, &[]).unwrap().robot;
        let mut simulator = simulator(name, &[ONE_CAMERA], flat());
        for step in 0..1000 {
            let (before, sign) = (simulator.truth().twist, if step % 400 < 200 { 9.0 } else { -9.0 });
            drive(&mut simulator, Twist::new(sign, sign, 9.0), Simulator::STEP);
            let now = simulator.truth().twist;
            let change = (now.forward - before.forward).hypot(now.left - before.left) / Simulator::STEP;
            assert!(
                change <= robot.max_acceleration + 1e-6 && now.speed() <= robot.max_speed + 1e-9,
                "{name}"
            );
            assert!(
                now.left.abs() <= robot.sideways_speed() + 1e-9 && now.turn <= robot.max_turn_rate,
                "{name}"
            );
            assert!(robot.turning_radius * now.turn <= now.forward.abs() + 1e-9, "{name}");
        }
        assert!(simulator.truth().twist.speed() > 0.9 * robot.max_speed, "{name}");
    }
}

#[test]
fn the_base_stops_when_commands_do() {
    let mut simulator = simulator("husky", &[ONE_CAMERA], flat());
    drive(&mut simulator, ahead(1.0), 2.0);
    let mut speed_after = |steps| {
        (0..steps).for_each(|_| drop(simulator.step()));
        simulator.truth().twist.speed()
    };
    assert!(speed_after(30) > 0.99);
    assert!(speed_after(125) < 0.01);
}

#[test]
fn the_robot_slips_a_tenth_of_its_speed_down_a_slope_of_twenty_degrees() {
    let tilt = 20.0_f64.to_radians();
    let mut simulator = simulator("husky", &[ONE_CAMERA], World::from_fn(20.0, 0.1, |_, y| y * tilt.tan()));
    drive(&mut simulator, ahead(1.0), 4.0);
    let end = pose(&simulator.truth());
    assert!((end.y / tilt.cos() / end.x + 0.1).abs() < 1e-3, "{end:?}");
}
