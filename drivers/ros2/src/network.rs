//! The ROS 2 node, and the quality of service of its topics.

use std::collections::VecDeque;
use std::net::Ipv4Addr;

use anyhow::{Context as _, Result, anyhow};
use futures::{StreamExt, stream::select_all};
use ros2_client::dds::rustdds::DomainParticipantBuilder;
use ros2_client::qos::{Durability, History, WhenFull};
use ros2_client::{Context, Gid, MessageTypeName, Name, Node, NodeName, NodeOptions, QosProfile};
use ros2_client::{Publisher, Subscription};
use serde::Serialize;
use serde::de::DeserializeOwned;
use stepnav_core::settings::Ros2;

/// A subscriber hears every publisher that offers at least what it asks, so this hears all.
pub const BEST_EFFORT: QosProfile =
    QosProfile::subscription_default().history(History::KeepLast { depth: 10 });
/// A publisher of this kind never waits for a slow subscriber.
pub const RELIABLE: QosProfile = BEST_EFFORT.reliability_reliable(WhenFull::Fail);
/// Also carries what was published before the two sides met.
pub const LATCHED: QosProfile = RELIABLE.durability(Durability::TransientLocal);

/// Higher domains have ports past 65535.
const LAST_DOMAIN: u16 = 232;
/// How many publishers of one topic are told apart.
const MOST_PUBLISHERS: usize = 64;

pub struct Network(Node);

/// One topic, through one subscription or several that differ in their quality of service.
pub struct Inlet<M>(Vec<Subscription<M>>);

impl Network {
    /// Checks the names in the settings, and joins the domain that the environment names.
    pub fn join(settings: &Ros2) -> Result<Self> {
        let Ros2 { namespace, odometry_topic, tf_topic, tf_static_topic, .. } = settings;
        let Ros2 { goal_topic, alpha_topic, stop_topic, command_topic, .. } = settings;
        let topics =
            [odometry_topic, tf_topic, tf_static_topic, goal_topic, alpha_topic, stop_topic, command_topic];
        settings.cloud_topics.iter().chain(topics).try_for_each(|topic| name(topic).map(drop))?;
        let variable = |name| std::env::var(name).unwrap_or_default();
        let mut participant = DomainParticipantBuilder::new(domain(&variable("ROS_DOMAIN_ID"))?);
        let range = variable("ROS_AUTOMATIC_DISCOVERY_RANGE");
        if variable("ROS_LOCALHOST_ONLY") == "1" || ["LOCALHOST", "OFF"].contains(&range.as_str()) {
            participant = participant.with_only_networks([Ipv4Addr::LOCALHOST]);
        }
        let name = NodeName::new(namespace, "driver").map_err(|error| {
            anyhow!("`ros2.namespace` is `{namespace}`, which ROS 2 does not allow: {error}")
        })?;
        let context = Context::from_domain_participant(participant.build().context("cannot join DDS")?)?;
        let options = NodeOptions::new().enable_rosout(false).start_parameter_services(false);
        Ok(Self(context.new_node(name, options).map_err(|error| anyhow!("cannot make a node: {error:?}"))?))
    }

    /// `kind` is the type as ROS 2 spells it, such as `nav_msgs/Path`.
    pub fn publish<M: Serialize>(
        &mut self,
        topic: &str,
        kind: &str,
        qos: QosProfile,
    ) -> Result<Publisher<M>> {
        let qos = qos.history(History::KeepLast { depth: 1 });
        let topic = self.topic(topic, kind, &qos)?;
        Ok(self.0.create_publisher(&topic, Some(qos))?)
    }

    /// `ways` go from the most demanding to the least.
    pub fn subscribe<M: 'static>(
        &mut self,
        topic: &str,
        kind: &str,
        ways: &[QosProfile],
    ) -> Result<Inlet<M>> {
        let topic = self.topic(topic, kind, &ways[0])?;
        let subscriptions = ways.iter().map(|qos| self.0.create_subscription(&topic, Some(qos.clone())));
        Ok(Inlet(subscriptions.collect::<Result<_, _>>()?))
    }

    fn topic(&self, topic: &str, kind: &str, qos: &QosProfile) -> Result<ros2_client::dds::rustdds::Topic> {
        let (package, kind) = kind.split_once('/').context("a type's name lacks its package")?;
        Ok(self.0.create_topic(&name(topic)?, MessageTypeName::new(package, kind), qos)?)
    }
}

impl<M: DeserializeOwned + 'static> Inlet<M> {
    /// Each message once, with its publisher, or why it cannot be read. One that comes after a later
    /// one of the same publisher is passed over.
    pub fn messages(&self) -> impl futures::Stream<Item = Result<(M, Gid), String>> {
        let mut newest: VecDeque<(Gid, i64)> = VecDeque::new();
        let streams = self.0.iter().enumerate().map(|(way, subscription)| {
            Box::pin(subscription.async_stream().map(move |received| (way, received)))
        });
        select_all(streams).filter_map(move |(way, received)| {
            std::future::ready(match received {
                Ok((message, about)) => {
                    let (publisher, number) = (about.publisher_gid(), about.sequence_number());
                    advance(&mut newest, publisher, number).then_some(Ok((message, publisher)))
                }
                // Each subscription fails on the same message, and the last hears every publisher.
                Err(error) => (way + 1 == self.0.len()).then(|| Err(error.to_string())),
            })
        })
    }
}

/// Notes a message's number, and says whether it is the highest yet from its publisher.
fn advance(newest: &mut VecDeque<(Gid, i64)>, publisher: Gid, number: i64) -> bool {
    if newest.iter().any(|&(known, highest)| known == publisher && highest >= number) {
        return false;
    }
    newest.retain(|(known, _)| *known != publisher);
    newest.push_front((publisher, number));
    newest.truncate(MOST_PUBLISHERS);
    true
}

/// A name without a leading slash is taken from the root, not from stepnav's own namespace.
fn name(topic: &str) -> Result<Name> {
    Name::parse(&format!("/{}", topic.strip_prefix('/').unwrap_or(topic)))
        .map_err(|error| anyhow!("`{topic}` cannot name a ROS 2 topic: {error}"))
}

fn domain(text: &str) -> Result<u16> {
    let domain = if text.trim().is_empty() { Some(0) } else { text.trim().parse().ok() };
    domain
        .filter(|domain| *domain <= LAST_DOMAIN)
        .with_context(|| format!("ROS_DOMAIN_ID is `{text}`; give a number from 0 to {LAST_DOMAIN}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_domain_that_cannot_be_meant_is_not_taken_for_the_default() {
        assert_eq!((domain("").unwrap(), domain("42").unwrap()), (0, 42));
        assert!(["233", "-1", "robot"].iter().all(|text| domain(text).is_err()));
    }
}
