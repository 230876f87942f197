//! The rules that hold whatever the goal.

use stepnav_core::{Request, State, Twist, Vec2};
use stepnav_lockstep::Outcome;
use stepnav_sim::{Obstacle, World};

use crate::rig::*;

/// The footprint's first place on lethal or unseen ground, if the robot were told to stop now.
fn stop_leaves_safe_ground(rig: &Rig) -> Option<Vec2> {
    let (robot, sim, map) = (&rig.config.robot, &rig.config.sim, rig.map.as_ref()?);
    let (State { mut pose, twist }, command) = (rig.now(), *rig.commands.last()?);
    let scaled = |share: f64| Twist::new(command.forward * share, command.left * share, command.turn * share);
    let braking =
        (command.speed() / robot.max_acceleration).max(command.turn.abs() / robot.max_turn_acceleration);
    let delay = [(twist, sim.command_delay + sim.actuator_lag)];
    let ramp = (0..8).map(|step| (scaled(1.0 - (f64::from(step) + 0.5) / 8.0), braking / 8.0));
    delay.into_iter().chain(ramp).find_map(|(twist, seconds)| {
        pose = pose.advanced(twist, seconds);
        let shares = (0..121).map(|index| Vec2::new(f64::from(index % 11), f64::from(index / 11)) / 10.0);
        let mut footprint = shares.map(|share| {
            pose.to_world(share.add_scalar(-0.5).component_mul(&Vec2::new(robot.length, robot.width)))
        });
        footprint.find(|&point| {
            map.grid.index_at(point).is_none_or(|index| map.lethal[index] != 0 || map.seen[index] == 0)
        })
    })
}

#[test]
fn every_command_leaves_room_to_stop_on_seen_ground_that_is_not_lethal() {
    for (robot, world) in
        [("husky", "sim.world=rubble"), ("spot", "sim.world=subway"), ("jackal", "sim.world=rubble")]
    {
        // Without drift, the true pose is also the pose on the map.
        let config = config(robot, &[world, "sim.drift=0"]);
        let (scene, crawl) =
            (World::generate(&config).unwrap(), config.mpc.crawl_share * config.robot.max_speed);
        let mut rig = Rig::starting(config, scene.world, scene.start);
        rig.ask(Request::Go(scene.waypoints));
        let ending = loop {
            if let Some(ending) = rig.step() {
                break ending;
            }
            let blind_start = (rig.now().pose.position() - scene.start.position()).norm() < 2.0
                && rig.now().twist.speed() < 1.25 * crawl;
            assert!(
                blind_start || stop_leaves_safe_ground(&rig).is_none(),
                "{:?}: {}",
                stop_leaves_safe_ground(&rig),
                rig.story()
            );
        };
        assert_eq!(ending.outcome, Outcome::Reached, "{}", rig.story());
    }
}

#[test]
fn not_even_alpha_zero_takes_the_robot_over_a_drop_or_into_a_wall() {
    for beyond in [-1.0, 0.5] {
        let island = World::from_fn(16.0, 0.04, |x, y| if x.abs().max(y.abs()) < 2.0 { 0.0 } else { beyond });
        let mut rig = Rig::new(config("jackal", &["supervisor.alpha_floor=0"]), island);
        rig.fail_to_reach(at(5.0, 0.0));
        assert!(rig.statuses.iter().any(|status| status.alpha == 0.0), "{}", rig.story());
    }
}

#[test]
fn it_waits_for_a_person_to_leave_the_only_door() {
    let person = Obstacle::pole(4.0, 0.0, 0.25, 0.0..1.8).moving(Vec2::new(1.0, 0.0), 5.0..9.0);
    let room =
        walls(20.0, |x, y| (4.0..4.2).contains(&x.abs().max(2.0 * y.abs())) && !(x > 0.0 && y.abs() < 0.5));
    let mut rig = Rig::new(config("jackal", &[]), room.with_obstacle(person));
    rig.reach(at(5.5, 1.0));
    assert!(rig.time() > 6.0);
}

#[test]
fn it_crawls_until_its_nose_is_past_the_ground_that_it_never_saw() {
    let mut rig = Rig::new(config("husky", &[]), walls(20.0, |_, _| false));
    rig.reach(at(5.0, 0.0));
    assert!(rig.most(|state| if state.pose.x < 0.35 { state.twist.speed() } else { 0.0 }) < 0.38);
    assert!(rig.most(|state| state.twist.speed()) > 0.9);
}
