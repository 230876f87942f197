use stepnav_core::Twist;

use super::*;
use crate::testing::*;

struct Rig {
    supervisor: Supervisor,
    now: f64,
    x: f64,
    blocked: Option<String>,
    command: Twist,
    braking: Option<String>,
}

impl Rig {
    fn going_to(waypoints: &[f64]) -> Self {
        let mut supervisor = Supervisor::new(&config("husky"));
        supervisor.request(&Request::Go(waypoints.iter().map(|&x| waypoint(x, 0.0)).collect())).unwrap();
        Self { supervisor, now: 0.0, x: 0.0, blocked: None, command: Twist::default(), braking: None }
    }

    /// Moves the robot along x for some time, whatever the supervisor says.
    fn run(&mut self, seconds: f64, speed: f64) -> Vec<(Directive, Status)> {
        let tick = |_| {
            (self.now, self.x) = (self.now + 0.1, self.x + 0.1 * speed);
            let points = (0..20).map(|step| Vec2::new(self.x + 0.1 * f64::from(step), 0.0)).collect();
            self.supervisor.add_odometry(&odometry(self.now, [self.x, 0.0, 0.0], speed));
            self.supervisor.add_path(&Path {
                stamp: self.now,
                points,
                final_yaw: None,
                blocked: self.blocked.clone(),
            });
            self.supervisor.add_command(&Command {
                stamp: self.now,
                twist: self.command,
                braking: self.braking.clone(),
            });
            self.supervisor.update(self.now)
        };
        (0..(seconds * 10.0).round() as usize).map(tick).collect()
    }

    fn after(&mut self, seconds: f64, speed: f64) -> (Directive, Status) {
        self.run(seconds, speed).pop().unwrap()
    }
}

#[test]
fn waypoints_are_passed_on_the_move_but_the_goal_is_reached_only_at_rest() {
    let mut rig = Rig::going_to(&[2.0, 5.0]);
    assert_eq!(rig.after(2.0, 1.0).0.waypoints, [waypoint(5.0, 0.0)]);
    assert_eq!(rig.after(3.0, 1.0).1.phase, Phase::Driving);
    assert_eq!(rig.after(0.1, 0.0).1.phase, Phase::Reached);
}

#[test]
fn when_blocked_it_lowers_alpha_by_steps_backs_out_clears_the_map_and_gives_up() {
    let mut rig = Rig::going_to(&[9.0]);
    rig.run(2.0, 1.0);
    rig.blocked = Some("a wall".into());
    let updates = rig.run(20.0, 0.0);
    let mut alphas: Vec<_> = updates.iter().map(|(directive, _)| (directive.alpha * 10.0).round()).collect();
    alphas.dedup();
    assert_eq!(alphas, [9.0, 7.0, 5.0, 3.0, 1.0, 9.0]);
    let retreat = updates.iter().position(|(directive, _)| directive.task == Task::Retreat).unwrap();
    assert!((0.8..=1.0).contains(&updates[retreat].0.waypoints.last().unwrap().position.x));
    assert!(updates.iter().position(|(directive, _)| directive.forget_before.is_some()).unwrap() > retreat);
    let (directive, status) = updates.last().unwrap();
    assert_eq!(
        (directive.task, status.phase, status.reason.as_str()),
        (Task::Hold, Phase::Unreachable, "a wall")
    );
}

#[test]
fn a_way_that_closes_for_a_moment_is_no_trap() {
    let mut rig = Rig::going_to(&[9.0]);
    rig.run(2.0, 1.0);
    rig.blocked = Some("a flicker".into());
    let (directive, status) = rig.after(0.3, 0.5);
    assert_eq!((directive.alpha, status.phase), (0.9, Phase::Driving));
}

#[test]
fn alpha_is_restored_once_the_robot_has_got_away() {
    let mut rig = Rig::going_to(&[9.0]);
    rig.blocked = Some("a gap".into());
    rig.run(1.0, 0.0);
    rig.blocked = None;
    let (directive, status) = rig.after(1.0, 1.0);
    assert!(directive.alpha < 0.9 && status.phase == Phase::Recovering);
    let (directive, status) = rig.after(3.0, 1.0);
    assert_eq!((directive.alpha, status.phase), (0.9, Phase::Driving));
}

#[test]
fn waiting_for_data_is_not_being_trapped() {
    let mut rig = Rig::going_to(&[9.0]);
    rig.braking = Some("the map is stale".into());
    let (directive, status) = rig.after(60.0, 0.0);
    assert_eq!(
        (directive.alpha, status.phase, status.reason.as_str()),
        (0.9, Phase::Stopped, "the map is stale")
    );
}

#[test]
fn the_status_after_a_release_says_that_the_robot_will_drive() {
    let mut rig = Rig::going_to(&[9.0]);
    rig.supervisor.request(&Request::Stop).unwrap();
    rig.braking = Some("emergency stop".into());
    assert_eq!(rig.after(1.0, 0.0).1.phase, Phase::Stopped);
    // The controller has yet to hear of it.
    rig.supervisor.request(&Request::Release).unwrap();
    assert_eq!(rig.after(0.1, 0.0).1.phase, Phase::Driving);
}

#[test]
fn an_emergency_stop_outlasts_new_goals_and_a_restart() {
    let mut rig = Rig::going_to(&[9.0]);
    for request in [Request::Stop, Request::Alpha(0.4), Request::Go(vec![waypoint(7.0, 0.0)])] {
        rig.supervisor.request(&request).unwrap();
    }
    let mission = rig.supervisor.mission();
    rig.supervisor = Supervisor::new(&config("husky"));
    mission.iter().for_each(|request| rig.supervisor.request(request).unwrap());
    assert_eq!(rig.after(1.0, 0.0).0.task, Task::Stop);
    rig.supervisor.request(&Request::Release).unwrap();
    let (directive, _) = rig.after(0.1, 0.0);
    assert_eq!(
        (directive.task, directive.alpha, directive.waypoints),
        (Task::Drive, 0.4, vec![waypoint(7.0, 0.0)])
    );
}

#[test]
fn impossible_requests_change_nothing() {
    let mut rig = Rig::going_to(&[9.0]);
    let before = rig.supervisor.mission();
    for request in [
        Request::Alpha(1.0),
        Request::Alpha(f64::NAN),
        Request::Go(vec![]),
        Request::Go(vec![waypoint(f64::NAN, 0.0)]),
    ] {
        assert!(rig.supervisor.request(&request).is_err());
    }
    assert_eq!(rig.supervisor.mission(), before);
}

#[test]
fn a_robot_that_stays_at_the_goal_arrives_although_its_velocity_is_stuck() {
    let mut rig = Rig::going_to(&[0.0]);
    let mut tick = |_| {
        rig.x = -0.02;
        rig.after(0.1, 0.2).1.phase
    };
    let phases: Vec<_> = (0..60).map(&mut tick).collect();
    assert_eq!((phases[20], phases[59]), (Phase::Driving, Phase::Reached));
}

#[test]
fn a_robot_that_went_the_wrong_way_is_held_until_a_new_goal() {
    let mut rig = Rig::going_to(&[9.0]);
    rig.command = Twist::new(0.5, 0.0, 0.0);
    assert_eq!(rig.after(1.0, -0.5).1.phase, Phase::Stopped);
    (rig.command, rig.braking) = (Twist::default(), Some("emergency stop".into()));
    let (directive, status) = rig.after(30.0, 0.0);
    assert!(directive.task == Task::Stop && status.reason.contains("wrong way"), "{status:?}");
    assert_eq!(rig.supervisor.mission(), [Request::Alpha(0.9)]);
    rig.braking = None;
    rig.supervisor.request(&Request::Go(vec![waypoint(9.0, 0.0)])).unwrap();
    assert_eq!(rig.after(0.1, 0.0).0.task, Task::Drive);
}

#[test]
fn the_way_back_moves_with_a_jump_of_the_pose() {
    let mut rig = Rig::going_to(&[50.0]);
    rig.run(3.0, 1.0);
    rig.x += 5.0;
    rig.blocked = Some("a wall".into());
    let (retreat, _) = rig.run(10.0, 0.0).into_iter().find(|(order, _)| order.task == Task::Retreat).unwrap();
    assert!(retreat.waypoints.len() > 3, "{retreat:?}");
    assert!(retreat.waypoints.iter().all(|point| (6.7..8.0).contains(&point.position.x)), "{retreat:?}");
}
