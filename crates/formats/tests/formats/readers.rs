//! The same data in each format reads the same.

use stepnav_core::Vec2;
use stepnav_formats::{Recording, read_points, read_terrain};

use crate::{config, config_for, samples};

#[test]
fn every_cloud_format_gives_the_same_points() {
    let expected = read_points(&samples("cloud.bin")[0]).unwrap();
    assert_eq!(expected.len(), 20);
    for sample in samples("cloud") {
        let points = read_points(&sample).unwrap();
        let mut pairs = points.as_flattened().iter().zip(expected.as_flattened());
        assert!(points.len() == 20 && pairs.all(|(a, b)| (a - b).abs() < 1e-5), "{}", sample.display());
    }
}

#[test]
fn every_terrain_format_is_north_up_with_its_gaps() {
    for sample in samples("terrain") {
        let (grid, heights) = read_terrain(&sample, &config()).unwrap();
        let is_placed = sample.extension().unwrap() != "png";
        assert_eq!(grid.origin, if is_placed { Vec2::new(100.0, 200.0) } else { Vec2::new(-0.75, -0.5) });
        assert_eq!((grid.columns, grid.rows, grid.cell), (3, 2, 0.5));
        let rounded: Vec<_> = heights.iter().map(|height| format!("{height:.2}")).collect();
        assert_eq!(rounded, ["4.00", "5.00", "NaN", "1.00", "2.00", "3.00"], "{}", sample.display());
    }
}

#[test]
fn every_bag_format_gives_the_same_drive_from_odometry_and_from_tf() {
    for (sample, topic) in samples("drive").iter().flat_map(|sample| [(sample, "/odom"), (sample, "/tf")]) {
        let mut config = config_for(sample);
        config.replay.pose_topic = Some(topic.into());
        let scans: Vec<_> = Recording::open(&config).unwrap().map(Result::unwrap).collect();
        let [_, _, last] = &scans[..] else { panic!("{}", sample.display()) };
        let sensor = last.pose.world_from_base * last.scan.base_from_sensor;
        assert!((sensor.translation.vector - nalgebra::Vector3::new(0.113, 0.041, 1.2)).norm() < 1e-6);
        assert!((last.scan.stamp - 1_700_000_000.2).abs() < 1e-6 && last.scan.points().len() == 20);
        assert_eq!(scans.iter().map(|placed| placed.odometry.len()).sum::<usize>(), 3);
    }
}

#[test]
fn tables_that_are_not_bare_heights_are_not_taken_for_terrain() {
    let file = tempfile::Builder::new().suffix(".csv").tempfile().unwrap();
    for (text, cause) in [
        ("X,Y,Z\n0,0,1\n0,1,1\n", "list of points"),
        (",0,1,2,3\n0,5,5,5,5\n1,5,5,5,5\n", "numbers the columns"),
        ("ncols 2\nnrows 3\n1 2\n3 4\n", "nrows 3, but there are 2"),
    ] {
        std::fs::write(&file, text).unwrap();
        assert!(read_terrain(file.path(), &config()).unwrap_err().cause().contains(cause), "{text}");
    }
}
