//! Maps made from terrain files and survey clouds.

use stepnav_core::{Grid, Pose2, Vec2};
use stepnav_mapping::{from_heights, from_survey};

use crate::rig::{Map, config};

fn map(robot: &str, cell: f64, height: impl Fn(f64, f64) -> f64) -> Map {
    let (config, grid) = (config(robot, &[]), Grid::centred(Vec2::zeros(), 8.0, cell));
    let heights: Vec<f32> =
        (0..grid.cells()).map(|index| grid.centre(index)).map(|at| height(at.x, at.y) as f32).collect();
    Map::assess(&config, from_heights(&config, grid, &heights), 0.9)
}

#[test]
fn a_slope_that_one_heading_allows_is_not_lethal() {
    let slope = |degrees: f64| map("husky", 0.1, |x, _| 900.0 + x * degrees.to_radians().tan());
    let steep = slope(33.0);
    steep.assert_all_free();
    let [pitch, roll] = steep.risk.tilt(Pose2::default()).map(f64::to_degrees);
    assert!((pitch + 33.0).abs() < 0.5 && roll.abs() < 0.1);
    let cliff = slope(45.0);
    cliff.assert_barred(-1.0..1.0, -3.0..3.0);
    assert_eq!(cliff.risk.dominant_factor(cliff.at(0.0, 0.0)), Some("tip-over"));
}

#[test]
fn a_step_is_lethal_and_named_at_any_cell_size() {
    for cell in [0.02, 0.05, 0.1, 0.25] {
        let map = map("husky", cell, |x, _| if x > 0.0 { 0.2 } else { 0.0 });
        map.assert_barred(-0.4..0.4, -3.0..3.0);
        map.assert_free(-4.0..-0.4, -4.0..4.0);
        map.assert_free(0.6..4.0, -4.0..4.0);
        assert!(map.lethal(-0.4..0.4, -3.0..3.0).iter().all(|cell| cell.contains(") step")));
    }
}

#[test]
fn a_sharp_dip_that_would_ground_the_nose_is_lethal_though_no_slope_is_too_steep() {
    map("husky", 0.1, |x, _| 0.45 * x.abs()).assert_barred(-0.7..0.7, -0.1..0.1);
    map("husky", 0.1, |x, _| 0.1 * x.abs()).assert_all_free();
}

#[test]
fn missing_data_is_unseen_and_not_lethal() {
    let map = map("spot", 0.1, |x, _| if x > 1.0 { f64::NAN } else { 5.0 });
    map.assert_all_free();
    assert_eq!((map.seen(-4.0..1.0, -4.0..4.0), map.seen(1.0..4.0, -4.0..4.0)), (1.0, 0.0));
}

#[test]
fn in_a_survey_a_trunk_is_lethal_and_its_canopy_is_not() {
    let (config, grid) = (config("husky", &[]), Grid::centred(Vec2::zeros(), 6.0, 0.1));
    let lattice = || {
        (-60..60)
            .flat_map(|x| (-60..60).map(move |y| (f64::from(x) * 0.05 + 0.02, f64::from(y) * 0.05 + 0.02)))
    };
    let floor = lattice().filter(|(x, y)| (x - 1.0).hypot(*y) > 0.4).map(|(x, y)| [x, y, 300.0]);
    let canopy = lattice().filter(|(x, y)| x.hypot(*y) < 2.0).map(|(x, y)| [x, y, 304.0]);
    let trunk = (0..80).map(|step| [0.05, 0.05, 300.0 + f64::from(step) * 0.05]);
    let points: Vec<_> = floor.chain(canopy).chain(trunk).chain([[-2.05, 0.05, 290.0]]).collect();
    let map = Map::assess(&config, from_survey(&config, grid, &points), 0.9);
    let lethal = map.lethal(-3.0..3.0, -3.0..3.0);
    assert!(lethal.len() == 1 && lethal[0].starts_with("(0.05, 0.05) collision"), "{lethal:?}");
    assert_eq!(map.seen(0.9..1.1, -0.1..0.1), 0.0);
}
