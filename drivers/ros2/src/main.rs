//! Joins a ROS 2 robot to the graph, with no ROS installed: clouds, odometry and goals in, commands out.

mod clouds;
mod display;
mod driver;
mod frames;
mod gate;
mod link;
mod messages;
mod network;
mod requests;
mod stop;
#[cfg(test)]
mod tests;

use stepnav_remote::Folder;
use stepnav_wire::Node;

use display::Display;
use driver::Driver;
use gate::Gate;
use link::Link;
use network::Network;
use stop::EmergencyStop;

fn main() -> anyhow::Result<()> {
    // A name or a domain that ROS 2 does not allow must fail the graph before it starts.
    let config = stepnav_wire::config_from_env()?;
    let folder = Folder::of_user()?;
    let mut network = Network::join(&config.ros2)?;
    let display = Display::new(&mut network, &config)?;

    let (node, _) = Node::join()?;
    let stop = EmergencyStop::open(folder.node_state(&node.graph_id(), "ros2"), node.is_restart())?;
    let link = Link::open(&mut network, &config.ros2, Gate::new(&config, stop))?;
    Driver::new(&config, node, link, display).run()
}
