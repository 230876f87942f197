use super::*;
use crate::testing::*;

struct Inputs {
    odometry: Odometry,
    directive: Directive,
    trajectory: Trajectory,
}

/// The commands of two seconds of driving along x at 1 m/s. From 1 s on, `spoil` alters the inputs.
fn drive(spoil: impl Fn(&mut Inputs)) -> Vec<Command> {
    let mut controller = Controller::new(&config("husky"));
    let command = |tick: i32| {
        let now = f64::from(tick) * 0.008;
        let state = |k: i32| State {
            pose: Pose2::new(now + 0.17 + 0.1 * f64::from(k), 0.0, 0.0),
            twist: Twist::new(1.0, 0.0, 0.0),
        };
        let trajectory = Trajectory {
            stamp: now,
            map_stamp: now - 0.1,
            step: 0.1,
            states: (0..20).map(state).collect(),
            origin: Origin::Optimised,
            speed_limit: 1.0,
            risk: 0.0,
            hindrance: None,
        };
        let directive = Directive { stamp: now, ..drive_to(9.0, 0.0) };
        let mut inputs = Inputs { odometry: odometry(now, [now, 0.0, 0.0], 1.0), directive, trajectory };
        if now >= 1.0 {
            spoil(&mut inputs);
        }
        controller.add_odometry(&inputs.odometry);
        controller.direct(&inputs.directive);
        controller.follow(inputs.trajectory);
        controller.command(now)
    };
    (0..250).map(command).collect()
}

fn assert_brakes(reason: &str, spoil: impl Fn(&mut Inputs)) {
    let commands = drive(spoil);
    let first = commands.iter().find(|command| command.braking.is_some()).expect(reason);
    assert_eq!(first.braking.as_deref(), Some(reason));
    assert!((1.0..1.5).contains(&first.stamp), "{reason} at {}", first.stamp);
    for pair in commands.windows(2) {
        assert!((pair[1].twist.forward - pair[0].twist.forward).abs() <= 3.0 * 0.008 + 1e-9);
    }
}

#[test]
fn it_brakes_within_half_a_second_of_anything_going_stale() {
    assert_brakes("the pose is stale", |inputs| inputs.odometry.stamp = 1.0);
    assert_brakes("the pose is stale", |inputs| inputs.odometry.world_from_base.translation.x = f64::NAN);
    assert_brakes("the map is stale", |inputs| inputs.trajectory.map_stamp = 1.0);
    assert_brakes("the trajectory is stale", |inputs| inputs.trajectory.stamp = 1.0);
    assert_brakes("the supervisor's directive is stale", |inputs| inputs.directive.stamp = 1.0);
}

#[test]
fn it_brakes_at_once_on_what_cannot_be_trusted() {
    assert_brakes("emergency stop", |inputs| inputs.directive.task = Task::Stop);
    assert_brakes("the map is stamped in the future", |inputs| inputs.trajectory.map_stamp = 99.0);
    assert_brakes("the trajectory is empty", |inputs| inputs.trajectory.states.clear());
    assert_brakes("the trajectory is not finite", |inputs| inputs.trajectory.states[0].pose.x = f64::NAN);
    assert_brakes("the pose jumped, and no map has been made since", |inputs| {
        inputs.odometry.world_from_base.translation.y = 0.3
    });
}

#[test]
fn a_trajectory_beyond_the_robots_limits_gives_commands_within_them() {
    let wild = Twist::new(50.0, 50.0, -50.0);
    let commands = drive(|inputs| inputs.trajectory.states.iter_mut().for_each(|state| state.twist = wild));
    assert_eq!(commands.last().unwrap().twist, Twist::new(1.0, 0.0, -2.0));
}

#[test]
fn it_steers_back_to_the_trajectory() {
    let commands = drive(|inputs| inputs.odometry.world_from_base.translation.y = 0.1);
    assert!(commands.last().unwrap().twist.turn < -0.05);
}

#[test]
fn it_brakes_a_robot_that_runs_away() {
    let downhill = Some(Twist::new(1.6, 0.0, 0.0));
    assert_brakes("the robot is well over its top speed", |inputs| inputs.odometry.twist = downhill);
}
