//! Messages that are late, out of order, missing or broken.

use stepnav_core::{CloudFrame, Message, Odometry, Pose3, Scan, Vec2};
use stepnav_mapping::Mapper;
use stepnav_sim::Obstacle;

use crate::rig::{Rig, config, flat};

fn pose(stamp: f64, x: f64) -> Odometry {
    Odometry { stamp, world_from_base: Pose3::translation(x, 0.0, 0.0), twist: None, variance: None }
}

/// Level ground from 1 m to 4 m ahead, and then a wall.
fn scan(stamp: f64) -> Scan {
    let across = || (-20..20).map(|step| step as f32 * 0.05);
    let floor = across().flat_map(|y| (20..80).flat_map(move |step| [step as f32 * 0.05, y, -0.8]));
    let wall = across().flat_map(|y| (0..20).flat_map(move |step| [4.05, y, step as f32 * 0.05 - 0.8]));
    let (xyz, base_from_sensor) = (floor.chain(wall).collect(), Pose3::translation(0.0, 0.0, 0.8));
    Scan {
        stamp,
        sensor: "lidar".into(),
        base_from_sensor,
        frame: CloudFrame::Sensor,
        xyz,
        intensity: None,
        time: None,
    }
}

fn mapper() -> Mapper {
    Mapper::new(&config("husky", &[]))
}

#[test]
fn a_scan_waits_for_its_poses_and_is_placed_between_them() {
    let mut mapper = mapper();
    mapper.add_scan(scan(10.25));
    mapper.add_odometry(&pose(10.0, 0.0));
    assert!(mapper.update().is_none());
    mapper.add_odometry(&pose(10.5, 2.0));
    let map = mapper.update().unwrap();
    let wall: Vec<_> = (0..map.grid.cells()).filter(|&index| map.obstacle[index] > 0.5).collect();
    assert!(!wall.is_empty() && wall.iter().all(|&index| (map.grid.centre(index).x - 5.05).abs() < 0.01));
    assert!(map.stamp == 10.25 && mapper.update().is_none());
}

#[test]
fn what_lies_over_a_bright_return_is_leaves_and_over_a_faint_one_it_is_ground() {
    for (brightness, label) in [(0.6, 0), (0.1, 1)] {
        let level = scan(0.0);
        let intensity = level.points().iter().map(|_| 1.0).chain([brightness]).collect();
        let xyz = level.xyz.iter().copied().chain([3.05, 0.05, -1.1]).collect();
        let labels =
            mapper().label_ground(Scan { xyz, intensity: Some(intensity), ..level.clone() }, &pose(0.0, 0.0));
        let over_it = level.points().iter().position(|[x, y, _]| (x - 3.05).hypot(y - 0.05) < 0.01).unwrap();
        assert_eq!(labels[over_it], label, "{brightness}");
    }
}

#[test]
fn two_bright_returns_in_the_air_are_a_twig_and_two_faint_ones_are_dust() {
    for (brightness, obstacles) in [(0.6, 1), (0.1, 0)] {
        let (mut mapper, level) = (mapper(), scan(0.0));
        let intensity = level.points().iter().map(|_| 1.0).chain([brightness; 2]).collect();
        let xyz = level.xyz.iter().copied().chain([3.05, 0.05, -0.5, 3.05, 0.05, -0.4]).collect();
        mapper.add_odometry(&pose(0.0, 0.0));
        mapper.add_scan(Scan { xyz, intensity: Some(intensity), ..level });
        let map = mapper.flush().unwrap();
        let before_the_wall = (0..map.grid.cells()).filter(|&index| map.grid.centre(index).x < 3.9);
        assert_eq!(before_the_wall.filter(|&index| map.obstacle[index] > 0.0).count(), obstacles);
    }
}

#[test]
fn late_and_shuffled_messages_give_the_same_world() {
    let mut rig = Rig::new("husky", &[], flat().with_obstacle(Obstacle::pole(4.0, 1.0, 0.1, 0.0..1.0)));
    let mut held = Vec::new();
    rig.relay = Box::new(move |message| {
        held.push(message);
        if held.len() == 20 { held.drain(..).rev().collect() } else { Vec::new() }
    });
    let map = rig.drive(1.0, 0.2, 2.0);
    let post = map.lethal(3.75..4.25, 0.75..1.25);
    assert!(!post.is_empty() && post == map.lethal(-20.0..20.0, -20.0..20.0));
    assert!(rig.stamps.is_sorted_by(|a, b| a < b));
    assert_eq!(rig.mapper.take_notices(), [""; 0]);
}

#[test]
fn scans_that_cannot_be_placed_are_counted_with_both_times() {
    let mut mapper = mapper();
    mapper.add_odometry(&pose(100.0, 0.0));
    mapper.add_scan(scan(7.0));
    mapper.add_scan(scan(200.0));
    assert!(mapper.flush().is_none());
    let notices = mapper.take_notices();
    assert!(["7.000", "100.000", "1 so far"].iter().all(|part| notices[0].contains(part)), "{notices:?}");
    assert!(["200.000", "100.000", "2 so far"].iter().all(|part| notices[1].contains(part)), "{notices:?}");
}

#[test]
fn there_is_one_map_a_sweep_even_when_a_sensor_dies() {
    let mut rig = Rig::new("spot", &[], flat());
    rig.relay = Box::new(|message| match message {
        Message::Scan(scan) if scan.sensor == "rear" && scan.stamp > 1.0 => Vec::new(),
        other => vec![other],
    });
    rig.wait(2.08);
    assert_eq!(rig.stamps.len(), 20);
}

#[test]
fn broken_and_blind_scans_give_a_notice_and_no_map() {
    let broken = [
        (Scan { stamp: f64::NAN, ..scan(0.0) }, "stamp"),
        (Scan { time: Some(vec![0.0].into()), ..scan(0.0) }, "one time"),
        (Scan { intensity: Some(vec![0.0].into()), ..scan(0.0) }, "one intensity"),
        (Scan { base_from_sensor: Pose3::translation(f64::NAN, 0.0, 0.0), ..scan(0.0) }, "mounting"),
        (Scan { xyz: vec![f32::NAN, 1.0, 1.0, 0.0, 0.0, 0.0].into(), ..scan(0.0) }, "no usable point"),
        (Scan { xyz: Vec::new().into(), ..scan(0.0) }, "no usable point"),
    ];
    for (scan, cause) in broken {
        let mut mapper = mapper();
        mapper.add_odometry(&pose(0.0, 0.0));
        mapper.add_scan(scan);
        assert!(mapper.flush().is_none());
        assert!(mapper.take_notices()[0].contains(cause));
    }
}

#[test]
fn a_clock_that_goes_back_starts_a_new_map() {
    let mut mapper = mapper();
    let mut stamps = Vec::new();
    for stamp in [50.0, 50.1, 1.0, 1.1, 1.2, 1.3] {
        mapper.add_odometry(&pose(stamp, 0.0));
        mapper.add_scan(scan(stamp));
        stamps.extend(mapper.update().map(|map| map.stamp));
    }
    assert!(stamps.ends_with(&[1.2, 1.3]), "{stamps:?}");
    assert!(mapper.take_notices().iter().any(|notice| notice.contains("clock went back")));
}

#[test]
fn labels_tell_the_floor_from_the_wall_on_the_map_and_off_it() {
    for size in ["mapping.size=20", "mapping.size=5"] {
        let labels = Mapper::new(&config("husky", &[size])).label_ground(scan(0.0), &pose(0.0, 0.0));
        for (point, label) in scan(0.0).points().iter().zip(labels) {
            assert!(
                if point[0] < 3.5 { label == 1 } else { point[2] < -0.6 || label == 0 },
                "{size} {point:?}"
            );
        }
    }
}

#[test]
fn one_pose_from_the_future_does_not_wipe_the_map() {
    let mut mapper = mapper();
    for stamp in [1.0, 1.1, 900.0, 1.2, 1.3, 1.4, 1.5] {
        mapper.add_odometry(&pose(stamp, 0.0));
    }
    mapper.add_scan(scan(1.45));
    assert_eq!(mapper.update().map(|map| map.stamp), Some(1.45));
    assert_eq!(mapper.take_notices(), [""; 0]);
}

#[test]
fn a_new_mapper_keeps_the_hazards_that_it_cannot_see_and_drops_those_that_it_can() {
    let kerb = flat().with_obstacle(Obstacle::block(3.0..3.3, 0.8..1.1, 0.0..0.25));
    let mut rig = Rig::new("husky", &[], kerb);
    assert!(!rig.drive(1.0, 0.0, 3.3).lethal(2.8..3.5, 0.6..1.3).is_empty());
    let mut hazards = rig.mapper.nearby_hazards();
    rig.mapper = Mapper::new(&rig.config);
    assert!(rig.wait(1.0).lethal(2.8..3.5, 0.6..1.3).is_empty(), "the kerb is in the blind zone");

    hazards.push(Vec2::new(5.0, 0.0));
    rig.mapper = Mapper::new(&rig.config);
    rig.mapper.recall(hazards);
    let map = rig.wait(1.5);
    assert!(!map.lethal(2.8..3.5, 0.6..1.3).is_empty());
    map.assert_free(4.5..5.5, -0.5..0.5);
}
