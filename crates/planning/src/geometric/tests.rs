use std::fs::read_to_string;

use rand::prelude::*;
use stepnav_core::Grid;

use super::*;
use crate::testing::*;

fn bare(columns: usize, rows: usize) -> Grid {
    Grid { origin: Vec2::zeros(), cell: 1.0, columns, rows }
}

fn planner(goal: [f64; 2]) -> GeometricPlanner {
    let mut planner = GeometricPlanner::new(&config("husky"));
    planner.add_odometry(&odometry(0.0, [0.0; 3], 0.0));
    planner.direct(&drive_to(goal[0], goal[1]));
    planner
}

fn widest(path: &Path) -> f64 {
    path.points.iter().map(|point| point.y).max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap()
}

#[test]
fn lengths_are_the_optimal_ones_of_the_moving_ai_benchmarks() {
    let Some(folder) = stepnav_testkit::shared_data("movingai") else { return };
    let mut checked = 0;
    for name in ["arena", "den520d", "8room_000", "random512-10-0"] {
        let text = read_to_string(folder.join(format!("{name}.map"))).unwrap();
        let rows: Vec<_> = text.lines().skip(4).collect();
        let grid = bare(rows[0].len(), rows.len());
        let cost: Vec<_> =
            rows.concat().chars().map(|cell| if ".GS".contains(cell) { 1.0 } else { 0.0 }).collect();
        for line in
            read_to_string(folder.join(format!("{name}.map.scen"))).unwrap().lines().skip(1).step_by(11)
        {
            let numbers: Vec<f64> =
                line.split_whitespace().skip(4).map(|field| field.parse().unwrap()).collect();
            let cell = |at: usize| numbers[at + 1] as usize * grid.columns + numbers[at] as usize;
            let (cells, _) = cheapest_cells(grid, &cost, cell(0), cell(2)).unwrap();
            let length: f64 =
                cells.windows(2).map(|pair| (grid.centre(pair[0]) - grid.centre(pair[1])).norm()).sum();
            assert!((length - numbers[4]).abs() < 0.006, "{name}: {line}: found {length}");
            checked += 1;
        }
    }
    assert!(checked > 400);
}

#[test]
fn costs_agree_with_relaxing_every_edge_until_nothing_changes() {
    for seed in 0..20 {
        let (grid, mut random) = (bare(17, 1 + seed as usize), StdRng::seed_from_u64(seed));
        let cost: Vec<_> = (0..grid.cells()).map(|_| random.random_range(0.0_f32..8.0).exp()).collect();
        let mut best = vec![f64::INFINITY; grid.cells()];
        best[0] = 0.0;
        for _ in 0..60 {
            for (from, step) in (0..grid.cells()).flat_map(|from| (0..9).map(move |step| (from, step))) {
                let (column, row) = grid.column_and_row(from);
                let Some(to) = grid.index(column + step % 3 - 1, row + step / 3 - 1) else { continue };
                let edge =
                    (grid.centre(to) - grid.centre(from)).norm() * f64::from(cost[from] + cost[to]) / 2.0;
                best[to] = best[to].min(best[from] + edge);
            }
        }
        let (_, found) = cheapest_cells(grid, &cost, 0, grid.cells() - 1).unwrap();
        assert!((found / best[grid.cells() - 1] - 1.0).abs() < 1e-5, "seed {seed}");
    }
}

#[test]
fn a_path_over_open_ground_is_straight() {
    let path = planner([4.0, 1.5]).plan(&walls(|_, _| false));
    let way = Vec2::new(4.0, 1.5).normalize();
    assert!(path.points.iter().all(|point| way.perp(point).abs() < 0.1));
    assert_eq!(path.points.last(), Some(&Vec2::new(4.0, 1.5)));
}

#[test]
fn it_goes_round_ground_only_when_the_risk_is_worth_the_distance() {
    let patch =
        |risk: f32| map_at(0.0, 0.0, |x, y| if (x - 2.0).hypot(y) < 1.0 { Ground::Risk(risk) } else { OPEN });
    assert!(widest(&planner([4.0, 0.0]).plan(&patch(0.04))).abs() < 0.2);
    assert!(widest(&planner([4.0, 0.0]).plan(&patch(0.4))).abs() > 0.9);
}

#[test]
fn a_gap_narrower_than_the_robot_is_no_way_through() {
    let room = |gap: f64| {
        walls(move |x, y| (2.0..2.2).contains(&x.abs().max(y.abs())) && !(x > 0.0 && y.abs() < gap / 2.0))
    };
    assert_eq!(planner([4.0, 0.0]).plan(&room(0.8)).blocked, None);
    assert!(planner([4.0, 0.0]).plan(&room(0.6)).blocked.unwrap().starts_with("every way"));
}

#[test]
fn a_goal_in_a_rock_is_blocked_once_the_robot_is_near_enough_to_be_sure() {
    let rock = |at: f64| walls(move |x, y| (x - at).hypot(y) < 0.6);
    assert_eq!(planner([5.0, 0.0]).plan(&rock(5.0)).blocked, None);
    assert!(planner([1.3, 0.0]).plan(&rock(1.3)).blocked.unwrap().contains("lethal ground (step) at (1."));
    assert!(plan_once(&config("husky"), &rock(5.0), Vec2::zeros(), Vec2::new(5.0, 0.0)).blocked.is_some());
}

#[test]
fn a_steep_slope_is_climbed_but_not_crossed() {
    let hillside = map_at(0.0, 0.0, |x, _| if (1.0..4.0).contains(&x) { Ground::Slope(33.0) } else { OPEN });
    let path = planner([2.5, 4.0]).plan(&hillside);
    let on_slope: Vec<_> =
        path.points.windows(2).filter(|pair| pair.iter().all(|at| (1.1..2.4).contains(&at.x))).collect();
    assert!(!on_slope.is_empty() && on_slope.iter().all(|pair| (pair[1] - pair[0]).normalize().x > 0.8));
}

#[test]
fn a_berm_is_crossed_only_in_a_heading_that_does_not_strike_it() {
    let berm = |headings: u8| {
        let map =
            map_at(0.0, 0.0, |x, _| if (2.0..2.3).contains(&x) { Ground::Strikes(headings) } else { OPEN });
        let path = planner([4.0, 3.0]).plan(&map).points;
        let on_it = path.windows(2).find(|pair| pair[1].x > 2.15).unwrap();
        (on_it[1] - on_it[0]).normalize()
    };
    assert!(berm(0b0111_1100).x > 0.99);
    assert!(berm(0b1000_0011).x < 0.8);
}

#[test]
fn it_keeps_to_its_route_until_another_is_clearly_cheaper() {
    let wall = |middle: f64| walls(move |x, y| (x - 2.5).abs() < 0.2 && (y - middle).abs() < 2.0);
    let mut committed = planner([5.0, 0.0]);
    assert!(widest(&committed.plan(&wall(-0.1))) > 0.0);
    assert!(widest(&planner([5.0, 0.0]).plan(&wall(0.1))) < 0.0);
    assert!(widest(&committed.plan(&wall(0.1))) > 0.0);
    assert!(widest(&committed.plan(&wall(1.0))) < 0.0);
}

#[test]
fn a_wall_that_has_left_the_map_is_remembered_until_the_map_is_cleared() {
    let world = |x: f64, y: f64| if (x - 12.0).abs() < 0.1 && y.abs() < 4.0 { Ground::Lethal } else { OPEN };
    let mut planner = planner([20.0, 0.0]);
    for (stamp, x) in [(10.0, 10.0), (20.0, 0.0)] {
        planner.add_odometry(&odometry(stamp, [x, 0.0, 0.0], 0.0));
        assert!(widest(&planner.plan(&map_at(x, 0.0, world))).abs() > 4.0);
    }
    planner.direct(&Directive { forget_before: Some(20.0), ..drive_to(20.0, 0.1) });
    assert!(widest(&planner.plan(&map_at(0.0, 0.0, world))).abs() < 1.0);
}

#[test]
fn a_goal_beyond_the_memory_still_gives_a_direction() {
    let path = planner([-3e6, 4e6]).plan(&walls(|_, _| false));
    assert!(path.points.last().unwrap().normalize().dot(&Vec2::new(-0.6, 0.8)) > 0.999);
}

#[test]
fn a_start_against_a_wall_leads_away_from_it_and_never_through() {
    let path = planner([2.0, 0.0]).plan(&walls(|x, y| (0.2..0.3).contains(&x) && y.abs() < 3.0));
    assert!(widest(&path).abs() > 3.0);
}

#[test]
fn what_is_remembered_moves_with_a_jump_of_the_pose() {
    let world = |x: f64, y: f64| if (x - 12.0).abs() < 0.1 && y.abs() < 4.0 { Ground::Lethal } else { OPEN };
    let mut planner = planner([20.0, 0.0]);
    planner.add_odometry(&odometry(10.0, [10.0, 0.0, 0.0], 0.0));
    planner.plan(&map_at(10.0, 0.0, world));
    planner.add_odometry(&odometry(20.0, [0.0; 3], 0.0));
    planner.plan(&map_at(0.0, 0.0, world));
    // The wall, which is off the map, now reaches from −1 to 7.
    planner.add_odometry(&odometry(20.02, [0.0, 3.0, 0.0], 0.0));
    let path = planner.plan(&RiskMap { stamp: 20.1, ..map_at(0.0, 3.0, world) }).points;
    let beside = path.iter().find(|point| point.x > 11.9).unwrap();
    assert!((-2.5..-1.2).contains(&beside.y), "{beside}");
}

#[test]
fn no_path_names_the_factor_that_bars_the_nearest_way() {
    let bars = [
        (Ground::Lethal, "lethal ground (step)"),
        (Ground::Slope(60.0), "(tip-over)"),
        (Ground::Strikes(255), "chassis (step)"),
    ];
    for (bar, name) in bars {
        let ring = map_at(0.0, 0.0, |x, y| if (2.0..2.5).contains(&x.hypot(y)) { bar } else { OPEN });
        let reason = planner([4.0, 0.0]).plan(&ring).blocked.unwrap();
        assert!(reason.starts_with("every way") && reason.contains(&format!("{name} at (2.")), "{reason}");
    }
}
