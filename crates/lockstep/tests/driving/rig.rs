//! Runs a drive and keeps what happened. Every drive must be harmless and smooth.

use stepnav_core::{Config, Message, Path, Pose2, Request, RiskMap, State, Status, Twist, Vec2, Waypoint};
use stepnav_lockstep::{Ending, Outcome, Simulation};
use stepnav_sim::{Simulator, World};

pub fn config(robot: &str, overrides: &[&str]) -> Config {
    Config::load(robot, &[&["sim.timeout=90"], overrides].concat()).unwrap()
}

/// Level ground, with walls 1 m high where `wall(x, y)` holds.
pub fn walls(size: f64, wall: impl Fn(f64, f64) -> bool) -> World {
    World::from_fn(size, 0.04, |x, y| f64::from(wall(x, y)))
}

pub fn at(x: f64, y: f64) -> Waypoint {
    Waypoint { position: Vec2::new(x, y), yaw: None }
}

pub struct Rig {
    pub config: Config,
    pub simulation: Simulation,
    pub track: Vec<State>,
    pub commands: Vec<Twist>,
    pub statuses: Vec<Status>,
    pub paths: Vec<Path>,
    pub map: Option<RiskMap>,
}

impl Rig {
    /// The robot starts at the origin and faces along x.
    pub fn new(config: Config, world: World) -> Self {
        Self::starting(config, world, Pose2::default())
    }

    pub fn starting(config: Config, world: World, start: Pose2) -> Self {
        let simulation = Simulation::new(&config, Simulator::new(&config, world, start).unwrap());
        let (track, commands, statuses, paths) = Default::default();
        Self { config, simulation, track, commands, statuses, paths, map: None }
    }

    pub fn ask(&mut self, request: Request) {
        self.simulation.request(&request).unwrap();
    }

    pub fn time(&self) -> f64 {
        self.simulation.simulator.time()
    }

    pub fn now(&self) -> State {
        let truth = self.simulation.simulator.truth();
        State { pose: Pose2::flatten(&truth.world_from_base), twist: truth.twist }
    }

    pub fn step(&mut self) -> Option<Ending> {
        let ending = self.simulation.step(&mut |message| match message {
            Message::Command(command) => self.commands.push(command.twist),
            Message::Status(status) => self.statuses.push(status),
            Message::Path(path) => self.paths.push(path),
            Message::Risk(map) => self.map = Some(map),
            _ => {}
        });
        self.track.push(self.now());
        assert!(
            ending.as_ref().is_none_or(|end| end.outcome != Outcome::Harmed),
            "{ending:?}: {}",
            self.story()
        );
        if let [.., before, after] = self.commands[..] {
            let (robot, step) = (&self.config.robot, Simulator::STEP + 1e-9);
            assert!(
                (after.forward - before.forward).hypot(after.left - before.left)
                    <= robot.max_acceleration * step
            );
            assert!((after.turn - before.turn).abs() <= robot.max_turn_acceleration * step);
        }
        ending
    }

    pub fn wait(&mut self, seconds: f64) {
        for _ in 0..(seconds / Simulator::STEP) as usize {
            self.step();
        }
    }

    pub fn finish(&mut self) -> Ending {
        std::iter::repeat_with(|| self.step()).flatten().next().unwrap()
    }

    #[track_caller]
    pub fn reach(&mut self, goal: Waypoint) {
        self.ask(Request::Go(vec![goal]));
        let ending = self.finish();
        assert_eq!(ending.outcome, Outcome::Reached, "{}: {}", ending.reason, self.story());
        assert!((self.now().pose.position() - goal.position).norm() < 0.5);
    }

    #[track_caller]
    pub fn fail_to_reach(&mut self, goal: Waypoint) -> String {
        self.ask(Request::Go(vec![goal]));
        let ending = self.finish();
        assert_eq!(ending.outcome, Outcome::Unreachable, "{}: {}", ending.reason, self.story());
        ending.reason
    }

    /// The largest value that anything took along the true track.
    pub fn most(&self, of: impl Fn(&State) -> f64) -> f64 {
        self.track.iter().map(of).fold(f64::MIN, f64::max)
    }

    /// What the supervisor said, for a failed test to show.
    pub fn story(&self) -> String {
        let mut said: Vec<_> = self.statuses.iter().collect();
        said.dedup_by_key(|status| &status.reason);
        let lines: Vec<_> =
            said.iter().map(|status| format!("{:.1} s: {}", status.stamp, status.reason)).collect();
        format!(
            "{} at {:.2?} after {:.1} s\n{}",
            self.config.robot.name,
            self.now().pose,
            self.time(),
            lines.join("\n")
        )
    }
}

/// How often a signal swings from above `band` to below `-band`, or back.
pub fn swings(signal: impl Iterator<Item = f64>, band: f64) -> usize {
    let mut sides: Vec<_> = signal.filter(|value| value.abs() > band).map(|value| value > 0.0).collect();
    sides.dedup();
    sides.len().saturating_sub(1)
}
