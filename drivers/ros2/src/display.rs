//! What RViz shows: the risk map and both paths, and the status as text.

use std::time::{Duration, Instant};

use anyhow::Result;
use ros2_client::Publisher;
use stepnav_core::{Config, Message, Pose2, RiskMap, Vec2};
use stepnav_formats::ros::{Header, Pose, PoseStamped, Quaternion, Time, Vector3};

use crate::frames::Whereabouts;
use crate::messages::{Data, MapMetaData, OccupancyGrid, Path};
use crate::network::{LATCHED, Network, RELIABLE};

/// The map and the status are for people, perhaps over a weak radio link.
const PERIOD: Duration = Duration::from_millis(500);

/// RViz's `costmap` colours run from 1 to 98, and keep 100 for what is lethal.
const UNSEEN: i8 = -1;
const COSTLIEST: f32 = 98.0;
const LETHAL: i8 = 100;

pub struct Display {
    risk: Publisher<OccupancyGrid>,
    path: Publisher<Path>,
    trajectory: Publisher<Path>,
    status: Publisher<Data<String>>,
    base_height: f64,
    risk_shown: Option<Instant>,
    status_shown: Option<(String, Instant)>,
}

impl Display {
    pub fn new(network: &mut Network, config: &Config) -> Result<Self> {
        let topic = |name| format!("{}/{name}", config.ros2.namespace.trim_end_matches('/'));
        Ok(Self {
            risk: network.publish(&topic("risk"), "nav_msgs/OccupancyGrid", LATCHED)?,
            path: network.publish(&topic("path"), "nav_msgs/Path", RELIABLE)?,
            trajectory: network.publish(&topic("trajectory"), "nav_msgs/Path", RELIABLE)?,
            status: network.publish(&topic("status"), "std_msgs/String", LATCHED)?,
            base_height: config.robot.base_height,
            risk_shown: None,
            status_shown: None,
        })
    }

    /// What a slow viewer keeps from being sent is not worth a complaint.
    pub fn show(&mut self, message: &Message, robot: &Whereabouts) {
        let header = |stamp| Header { stamp: Time::from_seconds(stamp), frame_id: robot.world.clone() };
        let ground = robot.world_from_base.translation.z - self.base_height;
        match message {
            Message::Risk(risk) if self.risk_shown.is_none_or(|then| then.elapsed() >= PERIOD) => {
                self.risk_shown = Some(Instant::now());
                self.risk.publish(occupancy(risk, header(risk.stamp), ground)).ok();
            }
            Message::Path(route) => {
                let poses = along(&route.points, route.final_yaw);
                self.path.publish(path(poses, header(route.stamp), ground)).ok();
            }
            Message::Trajectory(trajectory) => {
                let poses = trajectory.states.iter().map(|state| state.pose);
                self.trajectory.publish(path(poses, header(trajectory.stamp), ground)).ok();
            }
            Message::Status(status) => {
                let text = format!("{}: {}", status.phase.name(), status.reason);
                if self
                    .status_shown
                    .as_ref()
                    .is_none_or(|(shown, then)| *shown != text || then.elapsed() >= PERIOD)
                {
                    self.status_shown = Some((text.clone(), Instant::now()));
                    self.status.publish(Data { data: text }).ok();
                }
            }
            _ => {}
        }
    }
}

fn occupancy(risk: &RiskMap, header: Header, ground: f64) -> OccupancyGrid {
    let cells = risk.cvar.iter().zip(risk.lethal.iter().zip(&risk.seen));
    let data = cells.map(|(cvar, flags)| match flags {
        (1.., _) => LETHAL,
        (_, 0) => UNSEEN,
        _ => (cvar.clamp(0.0, 1.0) * COSTLIEST).round() as i8,
    });
    let info = MapMetaData {
        map_load_time: header.stamp.clone(),
        resolution: risk.grid.cell as f32,
        width: risk.grid.columns as u32,
        height: risk.grid.rows as u32,
        origin: pose(Pose2::new(risk.grid.origin.x, risk.grid.origin.y, 0.0), ground),
    };
    OccupancyGrid { header, info, data: data.collect() }
}

/// Each point, facing the next.
fn along(points: &[Vec2], final_yaw: Option<f64>) -> impl Iterator<Item = Pose2> {
    points.iter().enumerate().scan(0.0, move |yaw, (index, point)| {
        let onward = points.get(index + 1).map(|next| (next.y - point.y).atan2(next.x - point.x));
        *yaw = onward.or(final_yaw).unwrap_or(*yaw);
        Some(Pose2::new(point.x, point.y, *yaw))
    })
}

fn path(poses: impl Iterator<Item = Pose2>, header: Header, ground: f64) -> Path {
    let poses = poses.map(|at| PoseStamped { header: header.clone(), pose: pose(at, ground) }).collect();
    Path { header, poses }
}

fn pose(pose: Pose2, height: f64) -> Pose {
    let (z, w) = (pose.yaw / 2.0).sin_cos();
    Pose {
        position: Vector3 { x: pose.x, y: pose.y, z: height },
        orientation: Quaternion { x: 0.0, y: 0.0, z, w },
    }
}
