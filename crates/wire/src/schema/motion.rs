//! Plans, from the path to the command.

use stepnav_core::{Candidate, Command, Deliberation, Origin, Path, Pose2, State, Trajectory, Twist, Vec2};

use super::sensing::{twist, twist_numbers};
use super::{Schema, require_near};
use crate::row::{Checked, Reader, Writer, not, require};

impl Schema for Path {
    fn write(&self, row: Writer) -> Writer {
        row.number("stamp", self.stamp)
            .numbers("points", coordinates(&self.points))
            .number("final_yaw", self.final_yaw)
            .text("blocked", self.blocked.as_deref())
    }

    fn read(row: &Reader) -> Checked<Self> {
        Ok(Self {
            stamp: row.number("stamp")?,
            points: read_points(row, "points")?,
            final_yaw: row.optional_number("final_yaw")?,
            blocked: row.optional_text("blocked")?.map(Into::into),
        })
    }
}

impl Schema for Trajectory {
    fn write(&self, row: Writer) -> Writer {
        let numbers =
            |State { pose, twist }: &State| [pose.x, pose.y, pose.yaw, twist.forward, twist.left, twist.turn];
        row.number("stamp", self.stamp)
            .number("map_stamp", self.map_stamp)
            .number("step", self.step)
            .numbers("states", self.states.iter().flat_map(numbers))
            .text("origin", self.origin.name())
            .number("speed_limit", self.speed_limit)
            .number("risk", self.risk)
            .text("hindrance", self.hindrance.as_deref())
    }

    fn read(row: &Reader) -> Checked<Self> {
        let (step, states) = (row.number("step")?, row.groups("states")?);
        require(step > 0.0, "step", "positive")?;
        require(!states.is_empty(), "states", "at least one state")?;
        require_near(states.as_flattened(), "states")?;
        let state = |[x, y, yaw, forward, left, turn]: [f64; 6]| State {
            pose: Pose2 { x, y, yaw },
            twist: Twist { forward, left, turn },
        };
        Ok(Self {
            stamp: row.number("stamp")?,
            map_stamp: row.number("map_stamp")?,
            step,
            states: states.into_iter().map(state).collect(),
            origin: row.named("origin", Origin::from_name)?,
            speed_limit: row.number("speed_limit")?,
            risk: row.number("risk")?,
            hindrance: row.optional_text("hindrance")?.map(Into::into),
        })
    }
}

impl Schema for Deliberation {
    fn write(&self, row: Writer) -> Writer {
        let library = || self.library.iter();
        row.number("stamp", self.stamp)
            .texts("library_origins", library().map(|candidate| candidate.origin.name()))
            .numbers("library_costs", library().map(|candidate| candidate.cost))
            .array("library_safe", &library().map(|candidate| u8::from(candidate.safe)).collect())
            .numbers("library_lengths", library().map(|candidate| candidate.points.len() as f64))
            .numbers("library_points", library().flat_map(|candidate| coordinates(&candidate.points)))
            .numbers("obstacle_lengths", self.obstacles.iter().map(|polygon| polygon.len() as f64))
            .numbers("obstacle_points", self.obstacles.iter().flat_map(|polygon| coordinates(polygon)))
            .texts("cost_names", self.costs.iter().map(|(name, _)| name.as_str()))
            .numbers("costs", self.costs.iter().map(|(_, cost)| *cost))
    }

    fn read(row: &Reader) -> Checked<Self> {
        let (names, costs) = (row.texts("cost_names")?, row.array::<f64>("costs")?);
        require(names.len() == costs.len(), "costs", "one value for each name")?;
        Ok(Self {
            stamp: row.number("stamp")?,
            library: read_library(row)?,
            obstacles: read_lines(row, "obstacle_points", "obstacle_lengths")?,
            costs: names.into_iter().zip(costs.iter().copied()).collect(),
        })
    }
}

impl Schema for Command {
    fn write(&self, row: Writer) -> Writer {
        row.number("stamp", self.stamp)
            .numbers("twist", twist_numbers(self.twist))
            .text("braking", self.braking.as_deref())
    }

    fn read(row: &Reader) -> Checked<Self> {
        Ok(Self {
            stamp: row.number("stamp")?,
            twist: twist(row.numbers("twist")?),
            braking: row.optional_text("braking")?.map(Into::into),
        })
    }
}

pub fn coordinates(points: &[Vec2]) -> impl Iterator<Item = f64> {
    points.iter().flat_map(|point| [point.x, point.y])
}

pub fn read_points(row: &Reader, name: &str) -> Checked<Vec<Vec2>> {
    let points = row.groups::<2>(name)?;
    require_near(points.as_flattened(), name)?;
    Ok(points.into_iter().map(Vec2::from).collect())
}

/// Lines whose points lie one after another in the field `points`.
fn read_lines(row: &Reader, points: &str, lengths: &str) -> Checked<Vec<Vec<Vec2>>> {
    let all = read_points(row, points)?;
    let mut rest = &all[..];
    let take = |[length]: [f64; 1]| rest.split_off(..length as usize).map(<[Vec2]>::to_vec);
    let lines: Option<_> = row.groups(lengths)?.into_iter().map(take).collect();
    lines.filter(|_| rest.is_empty()).ok_or_else(|| not(lengths, "a split of the points"))
}

fn read_library(row: &Reader) -> Checked<Vec<Candidate>> {
    let lines = read_lines(row, "library_points", "library_lengths")?;
    let origins = row.texts("library_origins")?;
    let (costs, safe) = (row.array::<f64>("library_costs")?, row.array::<u8>("library_safe")?);
    let matched = [origins.len(), costs.len(), safe.len()] == [lines.len(); 3];
    require(matched, "library_lengths", "as long as the library's other lists")?;
    let candidate = |(index, points): (usize, Vec<Vec2>)| {
        let origin =
            Origin::from_name(&origins[index]).ok_or_else(|| not("library_origins", "known names"))?;
        Ok(Candidate { origin, points, cost: costs[index], safe: safe[index] != 0 })
    };
    lines.into_iter().enumerate().map(candidate).collect()
}
