//! What the supervisor is asked, orders and reports.

use stepnav_core::{Directive, Gait, Phase, Request, Status, Task, Waypoint};

use super::motion::{coordinates, read_points};
use super::{Schema, read_alpha};
use crate::row::{Checked, Reader, Writer, not, require};

impl Schema for Request {
    fn write(&self, row: Writer) -> Writer {
        let (action, waypoints, alpha) = match self {
            Self::Go(waypoints) => ("go", &waypoints[..], None),
            Self::Alpha(alpha) => ("alpha", &[][..], Some(*alpha)),
            Self::Cancel => ("cancel", &[][..], None),
            Self::Release => ("release", &[][..], None),
            // A request without a schema is safest taken for a stop.
            _ => ("stop", &[][..], None),
        };
        write_waypoints(row.text("action", action), "waypoints", waypoints).number("alpha", alpha)
    }

    fn read(row: &Reader) -> Checked<Self> {
        match row.text("action")? {
            "go" => Ok(Self::Go(read_waypoints(row, "waypoints")?)),
            "alpha" => Ok(Self::Alpha(read_alpha(row)?)),
            "cancel" => Ok(Self::Cancel),
            "stop" => Ok(Self::Stop),
            "release" => Ok(Self::Release),
            _ => Err(not("action", "a known name")),
        }
    }
}

impl Schema for Directive {
    fn write(&self, row: Writer) -> Writer {
        let row = row.number("stamp", self.stamp).text("task", self.task.name());
        write_waypoints(row, "waypoints", &self.waypoints)
            .number("alpha", self.alpha)
            .number("forget_before", self.forget_before)
            .numbers("avoid", coordinates(&self.avoid))
    }

    fn read(row: &Reader) -> Checked<Self> {
        Ok(Self {
            stamp: row.number("stamp")?,
            task: row.named("task", Task::from_name)?,
            waypoints: read_waypoints(row, "waypoints")?,
            alpha: read_alpha(row)?,
            forget_before: row.optional_number("forget_before")?,
            avoid: read_points(row, "avoid")?,
        })
    }
}

impl Schema for Status {
    fn write(&self, row: Writer) -> Writer {
        let row = row
            .number("stamp", self.stamp)
            .text("phase", self.phase.name())
            .text("reason", self.reason.as_str())
            .number("alpha", self.alpha);
        write_waypoints(row, "goal", self.goal.as_slice()).text("gait", self.gait.map(Gait::name))
    }

    fn read(row: &Reader) -> Checked<Self> {
        Ok(Self {
            stamp: row.number("stamp")?,
            phase: row.named("phase", Phase::from_name)?,
            reason: row.text("reason")?.into(),
            alpha: read_alpha(row)?,
            goal: read_waypoints(row, "goal")?.pop(),
            gait: row.optional_text("gait")?.map(|_| row.named("gait", Gait::from_name)).transpose()?,
        })
    }
}

fn write_waypoints(row: Writer, name: &str, waypoints: &[Waypoint]) -> Writer {
    let numbers = |at: &Waypoint| [at.position.x, at.position.y, at.yaw.unwrap_or(f64::NAN)];
    row.numbers(name, waypoints.iter().flat_map(numbers))
}

fn read_waypoints(row: &Reader, name: &str) -> Checked<Vec<Waypoint>> {
    let numbers = row.array::<f64>(name)?;
    require(numbers.len().is_multiple_of(3), name, "in groups of 3")?;
    let waypoint = |numbers: &[f64]| {
        let given = if numbers[2].is_nan() { &numbers[..2] } else { numbers };
        Waypoint::try_from(given.to_vec()).map_err(|_| not(name, "within ±1e8"))
    };
    numbers.chunks(3).map(waypoint).collect()
}
