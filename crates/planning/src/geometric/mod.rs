//! The geometric planner: A* on CVaR and length, over the map and the memory around it.

mod approach;
mod costs;
mod lattice;
mod look;
mod memory;
mod search;
mod straighten;
#[cfg(test)]
mod tests;
mod two_level;

use stepnav_core::{Config, Directive, Odometry, Path, Pose2, RiskMap, Task, Vec2, cvar_gain};

use self::approach::Approach;
use self::costs::{Costs, disc, influence};
use self::lattice::Lattice;
pub use self::lattice::cheapest_cells;
use self::look::ViewpointPlanner;
use self::memory::{Memory, RecalledMap};
use self::search::Search;
use self::two_level::TwoLevelGraph;
use crate::blind_zone::BlindZone;
use crate::motion::{Jump, Motion};
use crate::{describe, place, steepest, tilt_limits};

/// Within this distance of the footprint's corners, the robot has had a close look (m).
const CLOSE: f64 = 1.0;

/// How far from a goal in lethal ground to look for a place from which to see it (m).
const VIEWPOINT: f64 = 4.0;

/// Finds the cheapest path to the next waypoint on every map.
pub struct GeometricPlanner {
    config: Config,
    motion: Motion,
    blind_zone: BlindZone,
    /// How near the robot can see the ground that it drives toward (m).
    blind_reach: f64,
    /// Jumps of the pose, with their stamps, that no map has made yet.
    jumps: Vec<(f64, Jump)>,
    directive: Option<Directive>,
    memory: Option<Memory>,
    /// The corners of a box around all maps so far. Outside it, all ground is alike.
    explored: Option<[Vec2; 2]>,
    search: Search,
    last: Vec<Vec2>,
    approach: Approach,
    look: ViewpointPlanner,
}

impl GeometricPlanner {
    /// With nothing in its memory.
    pub fn new(config: &Config) -> Self {
        let blind_zone = BlindZone::new(&config.robot);
        Self {
            config: config.clone(),
            motion: Motion::new(config),
            blind_reach: blind_zone.reach(0.0).unwrap_or(0.0),
            blind_zone,
            jumps: Vec::new(),
            directive: None,
            memory: None,
            explored: None,
            search: Search::default(),
            last: Vec::new(),
            approach: Approach::default(),
            look: ViewpointPlanner::default(),
        }
    }

    /// Takes a pose. The memory follows a jump of it.
    pub fn add_odometry(&mut self, odometry: &Odometry) {
        self.jumps.extend(self.motion.add(odometry).map(|jump| (odometry.stamp, jump)));
    }

    /// Moves what is remembered, once the map has moved. A map may be made from scans just before the jump.
    fn follow_jumps(&mut self, map: &RiskMap) {
        let due = self.jumps.partition_point(|&(stamp, _)| stamp <= map.stamp + self.config.mapping.period);
        for (_, jump) in self.jumps.drain(..due) {
            self.memory.iter_mut().for_each(|memory| memory.follow_jump(jump));
            self.look.follow_jump(jump);
            self.last.iter_mut().for_each(|point| *point = jump.apply(*point));
            self.explored = self.explored.map(|[low, high]| {
                let corners =
                    [low, high, Vec2::new(low.x, high.y), Vec2::new(high.x, low.y)].map(|at| jump.apply(at));
                corners
                    .iter()
                    .fold([corners[0]; 2], |[low, high], corner| [low.inf(corner), high.sup(corner)])
            });
        }
    }

    /// Takes the waypoints and the places to avoid.
    pub fn direct(&mut self, directive: &Directive) {
        if let Some(old) = self.directive.replace(directive.clone()) {
            if directive.forget_before.is_some() && directive.forget_before != old.forget_before {
                (self.memory, self.explored) = (None, None);
            }
            if directive.waypoints.first() != old.waypoints.first() {
                (self.last, self.approach) = Default::default();
                self.look.cancel();
            }
        }
    }

    /// The path to the next waypoint on this map. It is empty while there is no pose or no goal.
    pub fn plan(&mut self, map: &RiskMap) -> Path {
        self.follow_jumps(map);
        let mut path = Path { stamp: map.stamp, points: Vec::new(), final_yaw: None, blocked: None };
        let (Some(robot), Some(directive)) = (self.motion.latest(), self.directive.clone()) else {
            return path;
        };
        match (directive.task, directive.waypoints.as_slice()) {
            (Task::Drive, [next, later @ ..]) => {
                let supervisor = &self.config.supervisor;
                let tolerance =
                    if later.is_empty() { supervisor.goal_tolerance } else { supervisor.waypoint_tolerance };
                let costs = self.update_costs(map, Some(robot.pose), &directive.avoid);
                path.final_yaw = next.yaw.filter(|_| later.is_empty());
                let curve =
                    path.final_yaw.filter(|_| self.config.robot.turning_radius > 0.0).and_then(|yaw| {
                        let goal = Pose2::new(next.position.x, next.position.y, yaw);
                        self.approach.path(&self.config.robot, robot.pose, goal, |point| {
                            costs.is_easy(&self.config, map.grid, point)
                        })
                    });
                let from = robot.pose.position();
                match curve.map_or_else(|| self.route_or_look(map, costs, from, next.position, tolerance), Ok)
                {
                    Ok(points) => path.points = points,
                    Err(reason) => path.blocked = Some(reason),
                }
                self.last.clone_from(&path.points);
            }
            (Task::Retreat, track) => {
                path.points.push(robot.pose.position());
                path.points.extend(track.iter().map(|waypoint| waypoint.position));
            }
            _ => {}
        }
        path
    }

    /// Prices the map with the help of the memory, and remembers the result.
    fn update_costs(&mut self, map: &RiskMap, viewpoint: Option<Pose2>, avoid: &[Vec2]) -> Costs {
        let kept = self.memory.take().filter(|memory| memory.suits(map.grid));
        let mut memory = kept.unwrap_or_else(|| Memory::new(&self.config, map.grid));
        let mut known = memory.recall(map);
        if let Some(pose) = viewpoint {
            self.note_hidden(map, pose, &mut known);
        }
        let mut costs = Costs::new(&self.config, map, &known, self.blind_reach);
        avoid.iter().for_each(|&place| costs.avoid(&self.config, map.grid, place));
        memory.store(map, &known, &costs.cost, influence(&self.config));
        self.memory = Some(memory);
        costs
    }

    /// Unseen ground is worth a look, but not twice: the robot cannot drive on it. Nor is there any use in
    /// approaching what is already too near to be seen.
    fn note_hidden(&self, map: &RiskMap, robot: Pose2, known: &mut RecalledMap) {
        for index in disc(map.grid, robot.position(), self.config.robot.radius() + CLOSE) {
            known.hidden[index] |=
                map.seen[index] == 0 && !self.blind_zone.contains(robot.to_local(map.grid.centre(index)));
        }
        disc(map.grid, robot.position(), self.blind_reach)
            .for_each(|index| known.hidden[index] |= map.seen[index] == 0);
    }

    /// The path to `to`, or to a place from which its unseen beginning can be seen.
    fn route_or_look(
        &mut self,
        map: &RiskMap,
        costs: Costs,
        from: Vec2,
        to: Vec2,
        tolerance: f64,
    ) -> Result<Vec<Vec2>, String> {
        if let Some(viewpoint) = self.look.viewpoint(&self.config, map, from)
            && let Ok(points) = self.route(map, costs.clone(), from, viewpoint, tolerance)
        {
            return Ok(points);
        }
        let direct = self.route(map, costs.clone(), from, to, tolerance)?;
        let viewpoint = self.look.begin(&self.config, map, &costs, &direct, self.blind_reach);
        Ok(viewpoint
            .and_then(|viewpoint| self.route(map, costs, from, viewpoint, tolerance).ok())
            .unwrap_or(direct))
    }

    fn route(
        &mut self,
        map: &RiskMap,
        mut costs: Costs,
        from: Vec2,
        to: Vec2,
        tolerance: f64,
    ) -> Result<Vec<Vec2>, String> {
        let (grid, config) = (map.grid, &self.config);
        let (Some(start), Some(memory)) = (grid.index_at(from), &self.memory) else {
            return Err(format!("the robot at {} is off its map", place(from)));
        };
        costs.let_out(config, map, from);
        costs.favour(config, grid, &self.last);
        let [low, high] = self.explored.unwrap_or([from, from]);
        let [low, high] =
            *self.explored.insert([low.inf(&grid.origin), high.sup(&(grid.origin + grid.size()))]);
        let unknown = config.planner.length_cost as f32 + unseen_risk(map);
        let far = memory.lattice(from, [low.inf(&to), high.sup(&to)], unknown);
        let target = toward(far.grid, from, to);
        let mut graph = TwoLevelGraph::new(Lattice::new(grid, &costs.cost, &costs.barred), far);
        let start = graph.near.node(start);

        let obstructed = || format!("there is no room at the goal: {}", obstruction(config, map, to));
        let goal = graph.nearest(target, VIEWPOINT).ok_or_else(obstructed)?;
        let miss = (graph.position(goal) - to).norm();
        let attainable = miss <= tolerance.max(grid.cell);
        // Seen from afar, a goal may only seem to be lethal.
        if !attainable && (graph.position(goal) - from).norm() < config.robot.radius() + CLOSE {
            return Err(obstructed());
        }
        graph.aim_at(goal);
        let (nodes, _) = self.search.run(&graph, start, goal).ok_or_else(|| {
            let nearest = graph.near.nearest_reachable(start, to);
            let (from, to, cause) = (place(from), place(to), obstruction(config, map, nearest));
            format!("every way from {from} to {to} is barred at α = {:.2}; the nearest by {cause}", map.alpha)
        })?;

        let mut points: Vec<_> = nodes.iter().map(|&node| graph.position(node)).collect();
        points[0] = from;
        if miss <= grid.cell {
            points.truncate((points.len() - 1).max(1));
            points.push(to);
        }
        let near = nodes.iter().position(|&node| !graph.is_near(node)).unwrap_or(points.len());
        let mut path = straighten::straighten(&graph.near, &points[..near]);
        path.extend(&points[near..]);
        Ok(path)
    }
}

/// The path between two places on one map, with no robot and no history.
pub fn plan_once(config: &Config, map: &RiskMap, from: Vec2, to: Vec2) -> Path {
    let mut planner = GeometricPlanner::new(config);
    let costs = planner.update_costs(map, None, &[]);
    let tolerance = config.supervisor.goal_tolerance;
    let route = planner.route(map, costs, from, to, tolerance).and_then(|points| match points.last() {
        Some(end) if map.grid.index_at(to).is_some() && (end - to).norm() > tolerance.max(map.grid.cell) => {
            Err(format!("there is no room at the goal: {}", obstruction(config, map, to)))
        }
        _ => Ok(points),
    });
    Path {
        stamp: map.stamp,
        final_yaw: None,
        blocked: route.clone().err(),
        points: route.unwrap_or_default(),
    }
}

/// The CVaR of plain unseen ground, which ground off the map is taken to share.
fn unseen_risk(map: &RiskMap) -> f32 {
    let mut sample: Vec<_> = (0..map.grid.cells())
        .step_by(37)
        .filter(|&index| map.seen[index] == 0)
        .map(|index| map.cvar[index])
        .collect();
    sample.sort_by(f32::total_cmp);
    sample.get(sample.len() / 2).map_or(0.0, |risk| risk.max(0.0))
}

/// The goal, or the last point of the straight line to it that is well inside the grid.
fn toward(grid: stepnav_core::Grid, from: Vec2, to: Vec2) -> Vec2 {
    let (low, high) = (grid.origin.add_scalar(grid.cell), (grid.origin + grid.size()).add_scalar(-grid.cell));
    let inside = to.sup(&low).inf(&high);
    let share = |axis: usize| {
        if inside[axis] == to[axis] { 1.0 } else { (inside[axis] - from[axis]) / (to[axis] - from[axis]) }
    };
    from.lerp(&to, share(0).min(share(1)))
}

/// Names the nearest thing that keeps the robot from a place.
fn obstruction(config: &Config, map: &RiskMap, point: Vec2) -> String {
    let [pitch, roll] = tilt_limits(config);
    let is_steep =
        |index: usize| f64::from(steepest(map, index, cvar_gain(map.alpha) as f32)) > pitch.min(roll).tan();
    // A lethal cell bars the footprint, and the others the robot's centre.
    let distance = |index: &usize| {
        (map.grid.centre(*index) - point).norm() - f64::from(map.lethal[*index]) * config.robot.width / 2.0
    };
    let bars = |&index: &usize| map.lethal[index] != 0 || map.strikes[index] != 0 || is_steep(index);
    match disc(map.grid, point, influence(config))
        .filter(bars)
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
    {
        Some(index) if map.lethal[index] != 0 => describe(map, index),
        Some(index) if is_steep(index) => {
            format!("steep ground (tip-over) at {}", place(map.grid.centre(index)))
        }
        Some(index) => {
            format!("ground that would strike the chassis (step) at {}", place(map.grid.centre(index)))
        }
        None => format!("ground that is remembered as lethal or steep, at {}", place(point)),
    }
}
