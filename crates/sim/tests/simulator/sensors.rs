use nalgebra::Point3;
use stepnav_core::{Scan, Vec2};
use stepnav_sim::Obstacle;

use super::*;

const LEVEL: &str = "robot.sensors=[{model='vlp16',position=[0,0,0.7]}]";
const EXACT: &str = "sim.range_noise=0";

fn last_scan(messages: Vec<Message>) -> Scan {
    let mut scans = messages
        .into_iter()
        .filter_map(|message| if let Message::Scan(scan) = message { Some(scan) } else { None });
    scans.next_back().unwrap()
}

/// The points that a robot at rest sees, in the world, each with its intensity.
fn look(simulator: &mut Simulator) -> Vec<(Point3<f64>, f32)> {
    let scan = last_scan(drive(simulator, ahead(0.0), 0.24));
    let points = scan.points().iter().map(|&point| scan.base_from_sensor * Point3::from(point).cast());
    points.zip(scan.intensity.clone().unwrap().iter().copied()).collect()
}

#[test]
fn a_level_vlp16_draws_whole_rings_on_flat_ground() {
    let points = look(&mut simulator("husky", &[LEVEL, EXACT], World::from_fn(100.0, 0.1, |_, _| 0.0)));
    for radius in [2.6, 3.0, 3.6, 4.4, 5.7, 8.0, 13.4, 40.1] {
        let on_ring = points.iter().filter(|(point, _)| (point.xy().coords.norm() - radius).abs() < 0.05);
        assert_eq!(on_ring.count(), 1808, "at {radius} m");
    }
    assert_eq!(points.len(), 8 * 1808);
}

#[test]
fn ranges_have_two_centimetres_of_noise() {
    let [exact, noisy] =
        [&[LEVEL, EXACT][..], &[LEVEL]].map(|settings| look(&mut simulator("husky", settings, flat())));
    let squares: f64 = exact.iter().zip(&noisy).map(|(a, b)| (a.0 - b.0).norm_squared()).sum();
    assert!(((squares / exact.len() as f64).sqrt() - 0.02).abs() < 5e-4);
}

#[test]
fn scans_arrive_ten_times_a_second_after_their_delay() {
    let (mut simulator, mut stamps) = (simulator("spot", &[], flat()), Vec::new());
    while simulator.time() < 1.1 {
        for message in simulator.step() {
            let Message::Scan(scan) = message else { continue };
            assert!((0.0499..0.058).contains(&(simulator.time() - scan.stamp)));
            stamps.push((scan.stamp * 1000.0).round());
        }
    }
    assert_eq!(stamps, (1..=10).flat_map(|sweep| [100.0 * f64::from(sweep); 6]).collect::<Vec<_>>());
}

#[test]
fn the_times_of_points_undo_the_smear_of_a_turn() {
    let room =
        World::from_fn(20.0, 1.0, |_, _| 0.0).with_obstacle(Obstacle::block(5.0..6.0, -9.0..9.0, 0.0..9.0));
    let (mut simulator, twist) = (simulator("husky", &[LEVEL, EXACT], room), Twist::new(0.0, 0.0, 2.0));
    let scan = last_scan((0..100).flat_map(|_| simulator.step_with(twist)).collect());
    let worst = |use_times: f64| {
        let timed = scan.points().iter().zip(scan.time.as_ref().unwrap()).filter(|(point, _)| point[2] > 0.0);
        let off_the_wall = timed.map(|(point, time)| {
            let pose = Pose2::new(0.0, 0.0, twist.turn * (scan.stamp + use_times * f64::from(*time)));
            (pose.to_world(Vec2::new(point[0].into(), point[1].into())).x - 5.0).abs()
        });
        off_the_wall.reduce(f64::max).unwrap()
    };
    assert!(worst(1.0) < 0.002 && worst(0.0) > 0.3, "{} and {}", worst(1.0), worst(0.0));
}

#[test]
fn wet_ground_returns_weakly_and_water_and_voids_not_at_all() {
    let world = World::from_fn(40.0, 0.1, |x, y| if x < -2.0 && y < 0.0 { f64::NAN } else { 0.0 });
    let world = world.with_wet_ground(|x, _| x > 2.05).with_water(|x, y| x < -2.0 && y > 0.0);
    let points = look(&mut simulator("husky", &[LEVEL, EXACT], world));
    assert!(points.iter().any(|(point, _)| point.x > 3.0));
    for (point, intensity) in points {
        assert!(point.x > -2.06 && ((point.x - 2.05).abs() < 0.01 || (intensity < 0.1) == (point.x > 2.05)));
    }
}

#[test]
fn dust_hangs_above_the_ground_and_reflections_lie_below_it() {
    let points =
        look(&mut simulator("husky", &[LEVEL, EXACT, "sim.dust=0.01", "sim.reflections=0.02"], flat()));
    let above = points.iter().filter(|(point, _)| point.z > 0.001).count();
    let below = points.iter().filter(|(point, _)| point.z < -0.001).count();
    assert!((180..290).contains(&above) && (200..310).contains(&below), "{above} and {below}");
}

#[test]
fn parts_of_the_robot_are_seen_or_in_the_blind_zone_only_cast_shadows() {
    let mut simulator = simulator("husky", &[LEVEL, EXACT], flat());
    simulator.attach(&Obstacle::pole(0.5, 0.0, 0.1, 0.0..1.0));
    simulator.attach(&Obstacle::pole(-1.2, 0.0, 0.1, 0.0..2.0));
    let points = look(&mut simulator);
    let in_line: Vec<_> = points.iter().filter(|(point, _)| point.y.abs() < 0.02).collect();
    assert!(in_line.len() > 50 && in_line.iter().all(|(point, _)| (point.x + 1.1).abs() < 0.01));
}

#[test]
fn a_walker_is_seen_where_it_is_at_the_time() {
    let walker = Obstacle::pole(4.0, -1.0, 0.2, 0.0..1.8).moving(Vec2::y(), 0.0..2.0);
    let mut simulator = simulator("husky", &[LEVEL, EXACT], flat().with_obstacle(walker));
    for y in [-0.95, 1.0] {
        let body: Vec<_> = look(&mut simulator).into_iter().filter(|(point, _)| point.z > 0.1).collect();
        assert!(body.len() > 100);
        assert!(body.iter().all(|(point, _)| ((point.x - 4.0).hypot(point.y - y) - 0.2).abs() < 0.02));
        drive(&mut simulator, ahead(0.0), 2.0);
    }
}
