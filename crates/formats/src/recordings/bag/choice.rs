//! Which of a bag's topics and frames to use.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use stepnav_core::{Config, Pose3};

use super::contents::{Contents, Role, Span};
use crate::recordings::files::poses;
use crate::recordings::listed::Listed;
use crate::recordings::track::NEAR;
use crate::ros::{TfTree, frame_name};

/// REP 105's names for the frame of the vehicle.
const BASE_FRAMES: [&str; 2] = ["base_link", "base_footprint"];

pub struct Choice {
    pub clouds: Vec<String>,
    pub poses: Poses,
    /// The frame that the poses place.
    pub posed: String,
    /// The frame in which they place it, if it has a name.
    pub world: Option<String>,
    pub tree: TfTree,
    /// `posed_from_cloud` for the frames that tf does not connect.
    pub mounts: BTreeMap<String, Pose3>,
    /// What had to be assumed.
    pub doubts: Vec<String>,
}

pub enum Poses {
    Topic(String, Span),
    Tf(Span),
    Listed(Listed),
}

impl Choice {
    pub fn make(contents: &Contents, config: &Config) -> Result<Self> {
        let clouds = cloud_topics(contents, &config.replay.cloud_topics)?;
        let (posed, tree) = (contents.topics[&clouds[0]].frame.clone(), contents.tree.clone());
        let (poses, mounts, doubts) = (Poses::Listed(Listed::Still), BTreeMap::new(), Vec::new());
        let mut choice = Self { clouds, poses, posed, world: None, tree, mounts, doubts };
        choice.find_poses(contents, config)?;
        choice.find_mounts(contents, config)?;
        Ok(choice)
    }

    fn find_poses(&mut self, contents: &Contents, config: &Config) -> Result<()> {
        let (settings, scans) = (&config.replay, contents.topics[&self.clouds[0]].stamps);
        if let Some(path) = &settings.poses {
            let file = poses::read(Path::new(path))?;
            ensure!(
                file.times.is_some() || self.clouds.len() == 1,
                "poses without times fit only one --cloud-topic"
            );
            self.poses =
                Poses::Listed(Listed::track(&file).map_or(Listed::InOrder(file.poses), Listed::Timed));
            return Ok(());
        }
        let of = |roles: &[Role]| -> Vec<_> {
            let is_goal = |name: &str| name.contains("goal") || name.contains("initialpose");
            contents
                .topics
                .iter()
                .filter(|(name, topic)| roles.contains(&topic.role) && !is_goal(name))
                .map(|(name, _)| name.clone())
                .collect()
        };
        let (odometry, all) =
            (of(&[Role::Odometry]), of(&[Role::Odometry, Role::Pose, Role::PoseWithCovariance]));
        let link = odometry_link(contents, &self.posed);
        let named = settings.pose_topic.as_deref().map(absolute);
        let topic = match (&named, &odometry[..], &all[..]) {
            (Some(name), ..) => match contents.topics.get(name).map(|topic| topic.role) {
                Some(Role::Tf) => None,
                Some(Role::Odometry | Role::Pose | Role::PoseWithCovariance) => Some(name),
                _ => bail!("it has no poses on {name}; it holds {contents}"),
            },
            _ if settings.world_frame.is_some() => None,
            (_, [only], _) if link.is_none() || self.reaches(contents.topics[only].child.as_deref()) => {
                Some(only)
            }
            _ if link.is_some() => None,
            (_, _, [only]) => Some(only),
            (_, _, []) => {
                self.doubts.push(
                    "warning: it has no poses, so the sensor is taken to stand still; give --poses FILE"
                        .into(),
                );
                self.stand_still(contents);
                return Ok(());
            }
            _ => bail!("it has poses on {}; choose with --pose-topic", all.join(" and ")),
        };
        let span = match topic {
            Some(name) => self.follow_topic(contents, name),
            None => self.follow_tf(contents, link, settings.world_frame.as_deref())?,
        };
        if !span.comes_within(NEAR, &scans) {
            let clocks = format!("its clouds are from {scans}, but its poses from {span}");
            ensure!(named.is_none() && settings.world_frame.is_none(), clocks);
            self.doubts.push(format!("warning: {clocks}, so the sensor is taken to stand still"));
            self.stand_still(contents);
        }
        Ok(())
    }

    fn reaches(&self, frame: Option<&str>) -> bool {
        frame.is_some_and(|frame| self.tree.lookup(frame, &self.posed, 0.0).is_ok())
    }

    /// The vehicle's frame above the first cloud's, if tf has one.
    fn base(&self, contents: &Contents) -> String {
        let frame = &contents.topics[&self.clouds[0]].frame;
        self.tree.ancestry(frame).find(|frame| BASE_FRAMES.contains(frame)).unwrap_or(frame).into()
    }

    fn stand_still(&mut self, contents: &Contents) {
        (self.poses, self.posed, self.world) = (Poses::Listed(Listed::Still), self.base(contents), None);
    }

    fn follow_topic(&mut self, contents: &Contents, name: &str) -> Span {
        let topic = &contents.topics[name];
        self.posed = topic.child.clone().unwrap_or_else(|| self.base(contents));
        self.world = Some(topic.frame.clone()).filter(|world| !world.is_empty());
        self.poses = Poses::Topic(name.into(), topic.stamps);
        topic.stamps
    }

    fn follow_tf(&mut self, contents: &Contents, link: Option<String>, world: Option<&str>) -> Result<Span> {
        self.posed =
            link.with_context(|| format!("nothing on /tf moves the clouds' frame `{}`", self.posed))?;
        let link = &contents.links[&self.posed];
        let world = world.map_or(link.parent.as_str(), frame_name);
        let above: Vec<_> = self.tree.ancestry(&link.parent).collect();
        ensure!(
            self.reaches(Some(world)),
            "tf has no frame `{world}` for --world-frame; try {}",
            above.join(" or ")
        );
        (self.world, self.poses) = (Some(world.into()), Poses::Tf(link.stamps));
        Ok(link.stamps)
    }

    fn find_mounts(&mut self, contents: &Contents, config: &Config) -> Result<()> {
        let frames: BTreeSet<_> = self.clouds.iter().map(|topic| &contents.topics[topic].frame).collect();
        let in_world = frames.iter().any(|frame| self.world.as_ref() == Some(frame));
        let is_clear = self.clouds.len() == 1 || (frames.len() == self.clouds.len() && !in_world);
        let choose = format!("it has clouds on {}", self.clouds.join(" and "));
        ensure!(
            is_clear || !config.replay.cloud_topics.is_empty(),
            "{choose}, which may be the same points twice; choose with --cloud-topic"
        );
        for frame in frames.iter().filter(|frame| self.world.as_ref() != Some(frame)) {
            if self.tree.lookup(&self.posed, frame, 0.0).is_ok() {
                continue;
            }
            let own = config.robot.sensors.iter().find(|sensor| sensor.name == **frame);
            let unlinked = format!("tf does not connect `{frame}` to `{}`", self.posed);
            if own.is_none() {
                ensure!(frames.len() == 1, "{choose}, but {unlinked}; choose one with --cloud-topic");
                self.doubts.push(format!("{unlinked}, so the poses are taken to place the sensor"));
            }
            self.mounts
                .insert((*frame).clone(), own.map(|sensor| sensor.base_from_sensor()).unwrap_or_default());
        }
        Ok(())
    }
}

fn absolute(topic: &str) -> String {
    format!("/{}", topic.trim_start_matches('/'))
}

fn cloud_topics(contents: &Contents, named: &[String]) -> Result<Vec<String>> {
    let clouds = contents.topics.iter().filter(|(_, topic)| topic.role == Role::Cloud);
    let found: Vec<_> = clouds.map(|(name, _)| name.clone()).collect();
    ensure!(!found.is_empty(), "it has no PointCloud2 topic\nit holds {contents}");
    let mut chosen = Vec::new();
    for name in named.iter().map(|name| absolute(name)) {
        ensure!(
            found.contains(&name),
            "it has no clouds on {name}; --cloud-topic may be {}",
            found.join(" or ")
        );
        if !chosen.contains(&name) {
            chosen.push(name);
        }
    }
    Ok(if chosen.is_empty() { found } else { chosen })
}

/// The frame that odometry moves: the first that moves, from the vehicle's frame upward. On a vehicle
/// that stood still, it is the first that could have.
fn odometry_link(contents: &Contents, cloud_frame: &str) -> Option<String> {
    let chain: Vec<_> = contents.tree.ancestry(cloud_frame).collect();
    let base = chain.iter().position(|frame| BASE_FRAMES.contains(frame)).unwrap_or(0);
    let links = || chain[base..].iter().filter_map(|frame| contents.links.get_key_value(*frame));
    let found = links().find(|(_, link)| link.moves).or_else(|| links().find(|(_, link)| !link.is_static));
    found.map(|(child, _)| child.clone())
}

impl fmt::Display for Choice {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "clouds are from {}", self.clouds.join(" and "))?;
        let topic = match &self.poses {
            Poses::Topic(name, _) => name,
            Poses::Tf(_) => "/tf",
            Poses::Listed(_) => return Ok(()),
        };
        write!(
            out,
            ", and poses from {topic} ({} in {})",
            self.posed,
            self.world.as_deref().unwrap_or("the world")
        )
    }
}
