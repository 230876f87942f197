//! Carries messages between the robot and the graph, and reports what it cannot carry.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use anyhow::Result;
use stepnav_core::settings::Ros2;
use stepnav_core::{Config, Message};
use stepnav_formats::ros::{Odometry, PointCloud2, TfMessage};
use stepnav_wire::{Event, Node};

use crate::clouds::{Clouds, Placed};
use crate::display::Display;
use crate::frames::Frames;
use crate::link::{Heard, Link, MALFORMED};
use crate::requests::Requests;

/// The longest that a message from the robot waits while the graph is quiet.
const GLANCE: Duration = Duration::from_millis(4);
/// So long without a message on a sensor's topic is reported.
const SILENCE: Duration = Duration::from_secs(5);
/// `/clock` is believed once it is this near the odometry's stamps, and passed on at this step (s).
const CLOCK_AGREEMENT: f64 = 1.0;
const CLOCK_STEP: f64 = 0.01;
/// How many different remarks on clouds are made.
const MOST_REMARKS: usize = 32;

pub struct Driver {
    /// Dropped first, so that the base is stopped before anything else is wound down.
    link: Link,
    node: Node,
    display: Display,
    settings: Ros2,
    frames: Frames,
    clouds: Clouds,
    requests: Requests,
    /// When each sensor's topic was last heard, or reported silent.
    heard: HashMap<String, Instant>,
    remarks: HashSet<String>,
    /// The simulated time that was last passed on.
    clock: Option<f64>,
}

impl Driver {
    pub fn new(config: &Config, node: Node, link: Link, display: Display) -> Self {
        let topics = config.ros2.cloud_topics.iter().chain([&config.ros2.odometry_topic]);
        Self {
            link,
            node,
            display,
            settings: config.ros2.clone(),
            frames: Frames::new(config),
            clouds: Clouds::new(config),
            requests: Requests::new(config),
            heard: topics.map(|topic| (topic.clone(), Instant::now())).collect(),
            remarks: HashSet::new(),
            clock: None,
        }
    }

    /// Runs until the graph stops, the controller leaves for good, or a signal comes.
    pub fn run(mut self) -> Result<()> {
        while self.node.is_running() && self.link.is_open() {
            match self.node.next_before(Instant::now() + GLANCE) {
                Some(Event::Message(message, _)) => self.take_from_graph(&message),
                Some(Event::Closed(input)) if input == "command" => break,
                _ => {}
            }
            self.link.take().into_iter().try_for_each(|heard| self.take_from_robot(heard))?;
            self.send_requests()?;
            self.report_silences();
        }
        self.link.gate().stop.close();
        Ok(())
    }

    fn take_from_graph(&mut self, message: &Message) {
        match message {
            Message::Command(command) => self.link.gate().command(command.twist, Instant::now()),
            Message::Status(status) => self.requests.hear(status, &self.frames, Instant::now()),
            _ => {}
        }
        if let Ok(robot) = self.frames.robot() {
            self.display.show(message, robot);
        }
    }

    fn take_from_robot(&mut self, heard: Heard) -> Result<()> {
        match heard {
            Heard::Cloud(topic, cloud) => self.take_cloud(topic, &cloud)?,
            Heard::Odometry(odometry) => self.take_odometry(&odometry)?,
            Heard::Clock(time) => self.take_clock(time)?,
            Heard::Transforms { message, is_static } => self.take_transforms(&message, is_static),
            Heard::Goal(goal) => self.requests.set_goal(goal, Instant::now()),
            Heard::Alpha(alpha) => {
                if let Err(cause) = self.requests.set_alpha(alpha, Instant::now()) {
                    self.node.report(&self.settings.alpha_topic, MALFORMED, &cause.to_string());
                }
            }
            Heard::Trouble { topic, what, detail } => self.node.report(&topic, what, &detail),
        }
        Ok(())
    }

    fn take_cloud(&mut self, index: usize, cloud: &PointCloud2) -> Result<()> {
        let topic = &self.settings.cloud_topics[index];
        self.heard.insert(topic.clone(), Instant::now());
        match self.clouds.place(index, cloud, &self.frames) {
            Ok(Placed::Scan(scan, remarks)) => {
                for remark in remarks.iter().map(|remark| format!("warning: `{topic}`: {remark}")) {
                    if self.remarks.len() < MOST_REMARKS && self.remarks.insert(remark.clone()) {
                        eprintln!("{remark}");
                    }
                }
                self.node.send(Message::Scan(*scan))?;
            }
            Ok(Placed::TooEarly) => {}
            Err(cause) => self.node.report(topic, "dropped", &cause.to_string()),
        }
        Ok(())
    }

    fn take_odometry(&mut self, message: &Odometry) -> Result<()> {
        let topic = &self.settings.odometry_topic;
        self.heard.insert(topic.clone(), Instant::now());
        match self.frames.follow(message) {
            Ok(odometry) => {
                self.link.gate().set_header(odometry.stamp, &self.frames.robot()?.base, Instant::now());
                self.node.send(Message::Odometry(odometry))?;
            }
            Err(cause) => self.node.report(topic, "dropped", &cause.to_string()),
        }
        Ok(())
    }

    /// A stray simulator on the network must not set a real robot's time.
    fn take_clock(&mut self, time: f64) -> Result<()> {
        let is_due = match self.clock {
            Some(last) => (time - last).abs() >= CLOCK_STEP,
            None => self.frames.robot().is_ok_and(|robot| (time - robot.stamp).abs() <= CLOCK_AGREEMENT),
        };
        if is_due {
            self.clock = Some(time);
            self.node.send_clock(time)?;
        }
        Ok(())
    }

    fn take_transforms(&mut self, message: &TfMessage, is_static: bool) {
        let topic = if is_static { &self.settings.tf_static_topic } else { &self.settings.tf_topic };
        for transform in &message.transforms {
            if !self.frames.tree.insert(transform, is_static) {
                let detail =
                    format!("`{}` is not rigidly placed, or closes a loop", transform.child_frame_id);
                self.node.report(topic, MALFORMED, &detail);
            }
        }
    }

    fn send_requests(&mut self) -> Result<()> {
        self.requests.set_stop(self.link.gate().stop.is_held(), Instant::now());
        if let Err(cause) = self.requests.place_goal(&self.frames, Instant::now()) {
            self.node.report(&self.settings.goal_topic, "dropped", &cause.to_string());
        }
        self.requests.take_due().into_iter().try_for_each(|request| self.node.send(Message::Request(request)))
    }

    fn report_silences(&mut self) {
        for (topic, heard) in self.heard.iter_mut().filter(|(_, heard)| heard.elapsed() >= SILENCE) {
            *heard = Instant::now();
            self.node.report(topic, "silences of 5 s", "check the topic's name and type, and ROS_DOMAIN_ID");
        }
    }
}
