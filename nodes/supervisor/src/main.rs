//! Takes requests from the graph and from the `stepnav` command, and directs the other stages.

use std::time::{Duration, Instant};

use stepnav_core::{Config, Message, Pose2, Request, Status, Waypoint};
use stepnav_planning::Supervisor;
use stepnav_remote::{Answer, Desk, Folder, Report};
use stepnav_wire::{Event, Node};

const PERIOD: Duration = Duration::from_millis(100);

struct Host {
    node: Node,
    desk: Desk,
    supervisor: Supervisor,
    pose: Option<Waypoint>,
    /// The phase that was last logged.
    told: Option<&'static str>,
}

fn main() -> anyhow::Result<()> {
    let folder = Folder::of_user()?;
    let (mut node, config) = Node::join()?;
    node.keep_time();
    let desk = Desk::open(&folder, &node.graph_id())?;
    let mission = if node.is_restart() { desk.restore().unwrap_or_else(stop_instead) } else { Vec::new() };
    let mut host = Host { node, desk, supervisor: resume(&config, &mission), pose: None, told: None };

    let mut due = Instant::now();
    while host.node.is_running() {
        match host.node.next_before(due) {
            Some(Event::Message(message, _)) => host.take(message)?,
            Some(Event::ClockJumped) => host.supervisor = resume(&config, &host.supervisor.mission()),
            Some(Event::Closed(input)) if input == "odometry" => break,
            _ => {}
        }
        while let Some(call) = host.desk.next_call() {
            let answer = host.obey(call.request.as_ref())?;
            call.answer(&answer);
        }
        if Instant::now() >= due {
            due = Instant::now() + PERIOD;
            host.update()?;
        }
    }
    host.desk.close();
    Ok(())
}

impl Host {
    fn take(&mut self, message: Message) -> anyhow::Result<()> {
        match message {
            Message::Odometry(odometry) => {
                let pose = Pose2::flatten(&odometry.world_from_base);
                self.pose = Some(Waypoint { position: pose.position(), yaw: Some(pose.yaw) });
                self.supervisor.add_odometry(&odometry);
            }
            Message::Path(path) => self.supervisor.add_path(&path),
            Message::Trajectory(trajectory) => self.supervisor.add_trajectory(&trajectory),
            Message::Command(command) => self.supervisor.add_command(&command),
            Message::Request(request) => {
                if let Err(cause) = self.obey(Some(&request))? {
                    eprintln!("warning: a request was refused: {cause}");
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn obey(&mut self, request: Option<&Request>) -> anyhow::Result<Answer> {
        if let Some(Err(cause)) = request.map(|request| self.supervisor.request(request)) {
            return Ok(Err(cause));
        }
        Ok(Ok(Report::new(&self.update()?, self.pose)))
    }

    fn update(&mut self) -> anyhow::Result<Status> {
        let now = self.node.now();
        let (directive, status) = self.supervisor.update(now.unwrap_or_default());
        if let Err(error) = self.desk.save(self.supervisor.mission()) {
            eprintln!("warning: {error:#}");
        }
        // Without a pose there is no time with which to stamp them.
        if now.is_some() {
            self.node.send(Message::Directive(directive))?;
            self.node.send(Message::Status(status.clone()))?;
        }
        if self.told.replace(status.phase.name()) != Some(status.phase.name()) {
            println!("{}: {}", status.phase.name(), status.reason);
        }
        Ok(status)
    }
}

fn resume(config: &Config, mission: &[Request]) -> Supervisor {
    let mut supervisor = Supervisor::new(config);
    for cause in mission.iter().filter_map(|request| supervisor.request(request).err()) {
        eprintln!("warning: a part of the mission was lost: {cause}");
    }
    supervisor
}

/// The lost mission may have held an emergency stop.
fn stop_instead(error: anyhow::Error) -> Vec<Request> {
    eprintln!("warning: {error:#}; holding an emergency stop");
    vec![Request::Stop]
}
