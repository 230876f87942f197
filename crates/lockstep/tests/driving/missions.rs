//! What a mission may ask for, and each kind of robot.

use stepnav_core::{Gait, Phase, Request, Waypoint, wrap_angle};
use stepnav_lockstep::Outcome;
use stepnav_sim::World;

use crate::rig::*;

fn open() -> World {
    walls(30.0, |_, _| false)
}

#[test]
fn each_robot_arrives_facing_the_way_it_was_asked_to() {
    for robot in ["jackal", "spot", "car"] {
        let mut rig = Rig::new(config(robot, &[]), open());
        rig.reach(Waypoint { yaw: Some(2.0), ..at(4.0, 1.0) });
        assert!(wrap_angle(rig.now().pose.yaw - 2.0).abs() < 0.2, "{}", rig.story());
        assert!(rig.time() < 25.0, "{}", rig.story());
    }
}

#[test]
fn waypoints_are_visited_in_order_without_stopping() {
    let (mut rig, waypoints) =
        (Rig::new(config("jackal", &[]), open()), [at(4.0, 0.0), at(7.0, 3.0), at(7.0, 7.0)]);
    rig.ask(Request::Go(waypoints.into()));
    assert_eq!(rig.finish().outcome, Outcome::Reached);
    let passed = waypoints.map(|to| {
        rig.track.iter().position(|state| (state.pose.position() - to.position).norm() < 1.1).unwrap()
    });
    assert!(passed.is_sorted());
    assert!(rig.track[passed[0]..passed[2]].iter().all(|state| state.twist.speed() > 0.5));
}

#[test]
fn a_new_goal_a_new_alpha_a_stop_and_a_cancel_take_effect_under_way() {
    let mut rig = Rig::new(config("jackal", &[]), open());
    rig.ask(Request::Go(vec![at(12.0, 0.0)]));
    for (halt, phase) in [(Request::Stop, Phase::Stopped), (Request::Cancel, Phase::Idle)] {
        rig.wait(2.0);
        assert!(rig.now().twist.speed() > 1.0);
        rig.ask(halt);
        rig.wait(1.7);
        assert!(rig.now().twist.speed() < 0.02);
        assert_eq!(rig.statuses.last().unwrap().phase, phase);
        rig.ask(Request::Release);
    }
    rig.ask(Request::Go(vec![at(12.0, 0.0)]));
    rig.ask(Request::Alpha(0.3));
    rig.wait(1.0);
    assert_eq!(rig.map.as_ref().unwrap().alpha, 0.3);
    rig.reach(at(4.0, 3.0));
}

#[test]
fn a_car_keeps_its_turning_radius_round_a_wall_and_back() {
    let mut rig = Rig::new(config("car", &[]), walls(30.0, |x, y| (x - 4.0).abs() < 0.2 && y.abs() < 1.5));
    rig.reach(at(7.5, 0.0));
    rig.reach(at(0.0, 1.0));
    assert!(rig.commands.iter().all(|twist| twist.turn.abs() * 1.2 <= twist.forward.abs() + 1e-9));
    assert!(rig.commands.iter().any(|twist| twist.turn.abs() > 0.4));
    assert!(rig.time() < 35.0, "{}", rig.story());
}

#[test]
fn a_legged_robot_is_told_to_slow_its_gait_before_rough_ground() {
    let rough = World::from_fn(24.0, 0.04, |x, y| {
        if x > 6.0 { 0.15 * (5.0 * (x - 6.0)).sin() * (4.0 * y).cos() } else { 0.0 }
    });
    let mut rig = Rig::new(config("spot", &[]), rough);
    rig.ask(Request::Go(vec![at(10.0, 0.0)]));
    let mut gait_at = |x: f64| {
        while rig.now().pose.x < x {
            assert_eq!(rig.step(), None);
        }
        rig.statuses.last().unwrap().gait
    };
    assert_eq!(gait_at(2.0), Some(Gait::Trot));
    assert!(matches!(gait_at(5.4), Some(Gait::Walk | Gait::Crawl)));
}

#[test]
fn the_same_seed_gives_the_same_drive_and_another_seed_another() {
    let track = |seed: &str| {
        let config = config("jackal", &["sim.world=rubble", seed]);
        let scene = World::generate(&config).unwrap();
        let mut rig = Rig::starting(config, scene.world, scene.start);
        rig.ask(Request::Go(scene.waypoints));
        rig.wait(4.0);
        rig.track
    };
    assert!(track("sim.seed=1") == track("sim.seed=1"));
    assert!(track("sim.seed=1") != track("sim.seed=2"));
}
