//! The commands that act on a running graph.

use std::time::{Duration, Instant};

use anyhow::bail;
use clap::{Args, Subcommand};
use stepnav_core::{Request, Waypoint};
use stepnav_remote::{Answer, Folder, Report};

use crate::exit::{self, Exit, bad_input};

/// How long a stop keeps trying, so as to reach a supervisor that dora is restarting.
const STOP_PATIENCE: Duration = Duration::from_secs(5);

#[derive(Subcommand)]
pub enum Remote {
    /// Send the robot of a running graph to a place, or through several
    #[command(after_help = "Examples:\n  stepnav goal 5,-2\n  stepnav goal -3,0 -3,4,1.57")]
    Goal {
        #[command(flatten)]
        target: Target,
        /// In the odometry's frame, in metres and radians
        #[arg(required = true, allow_hyphen_values = true, value_name = "X,Y[,YAW]", value_parser = waypoint)]
        waypoints: Vec<Waypoint>,
    },
    /// Drop the goal of a running graph; the robot comes to rest
    Cancel(Target),
    /// Set the risk level of a running graph
    Alpha {
        #[command(flatten)]
        target: Target,
        /// From 0, which is bold, to just below 1
        #[arg(allow_negative_numbers = true)]
        alpha: f64,
    },
    /// Brake the robot of every running graph, and hold it until `stepnav release`
    Stop(Target),
    /// Lift the emergency stop of a running graph
    Release(Target),
    /// Say what the robot of a running graph is doing, and why
    Status(Target),
}

#[derive(Args)]
pub struct Target {
    /// The graph's id, or a part of it, when several are running
    #[arg(long, value_name = "ID")]
    graph: Option<String>,
    /// Print the status as JSON
    #[arg(long)]
    json: bool,
}

impl Remote {
    pub fn run(self) -> anyhow::Result<Exit> {
        let (target, request) = match self {
            Self::Goal { target, waypoints } => (target, Some(Request::Go(waypoints))),
            Self::Cancel(target) => (target, Some(Request::Cancel)),
            Self::Alpha { alpha, .. } if !alpha.is_finite() => return Err(bad_input("α must be a number")),
            Self::Alpha { target, alpha } => (target, Some(Request::Alpha(alpha))),
            Self::Stop(target) => return target.stop(&Folder::of_user()?),
            Self::Release(target) => (target, Some(Request::Release)),
            Self::Status(target) => (target, None),
        };
        let folder = Folder::of_user()?;
        match &target.among(folder.graphs())[..] {
            [] => bail!("{}", target.none_running()),
            [graph] => target.print(stepnav_remote::call(&folder, graph, request)?),
            several => Err(bad_input(format!(
                "several graphs are running; add --graph with one of {}",
                several.join(", ")
            ))),
        }
    }
}

impl Target {
    /// Stops each graph, also when another fails to answer.
    fn stop(&self, folder: &Folder) -> anyhow::Result<Exit> {
        let deadline = Instant::now() + STOP_PATIENCE;
        let mut stopped = Vec::new();
        loop {
            let mut waiting = self.among(folder.unfinished_graphs());
            waiting.retain(|graph| !stopped.contains(graph));
            for graph in &waiting {
                if let Ok(Ok(report)) = stepnav_remote::call(folder, graph, Some(Request::Stop)) {
                    stopped.push(graph.clone());
                    self.print(Ok(report))?;
                }
            }
            match waiting.iter().find(|graph| !stopped.contains(graph)) {
                None if !stopped.is_empty() => return Ok(Exit::Done),
                _ if Instant::now() < deadline => std::thread::sleep(Duration::from_millis(20)),
                _ => break,
            }
        }
        // A socket that nobody has taken over by now was left by a graph that was killed.
        match self.among(folder.graphs()).iter().find(|graph| !stopped.contains(graph)) {
            Some(graph) => bail!("graph {graph} was not stopped: its supervisor does not answer"),
            None if stopped.is_empty() => bail!("nothing was stopped: {}", self.none_running()),
            None => Ok(Exit::Done),
        }
    }

    fn among(&self, mut graphs: Vec<String>) -> Vec<String> {
        graphs.retain(|graph| self.graph.as_ref().is_none_or(|part| graph.contains(part)));
        graphs
    }

    fn none_running(&self) -> String {
        let which = self.graph.as_ref().map(|id| format!(" with the id `{id}`")).unwrap_or_default();
        format!("no graph{which} is running for this user on this machine")
    }

    fn print(&self, answer: Answer) -> anyhow::Result<Exit> {
        let report = answer.map_err(bad_input)?;
        exit::print(if self.json { serde_json::to_string(&report)? } else { describe(&report) })?;
        Ok(Exit::Done)
    }
}

fn describe(report: &Report) -> String {
    let place = |at: Option<Waypoint>, otherwise: &str| {
        at.map_or(otherwise.into(), |at| format!("({:.2}, {:.2})", at.position.x, at.position.y))
    };
    let (pose, goal) = (place(report.pose, "unknown"), place(report.goal, "none"));
    format!("{}: {}\nposition {pose}, goal {goal}, α {}", report.phase, report.reason, report.alpha)
}

fn waypoint(text: &str) -> Result<Waypoint, &'static str> {
    let numbers: Result<Vec<f64>, _> = text.split(',').map(|number| number.trim().parse()).collect();
    numbers.map_err(|_| "expected X,Y or X,Y,YAW; options go before the places")?.try_into()
}
