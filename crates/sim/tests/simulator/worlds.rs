use stepnav_core::Vec2;
use stepnav_sim::Scene;

use super::*;

fn harm_on(config: &Config, scene: &Scene, route: &[Vec2]) -> Option<String> {
    let start = Pose2 { x: route[0].x, y: route[0].y, ..scene.start };
    let mut simulator = Simulator::new(config, scene.world.clone(), start).unwrap();
    simulator.tour(route, 5.0).for_each(drop);
    let truth = simulator.truth();
    assert!(truth.harm.is_some() || (pose(&truth).position() - route[route.len() - 1]).norm() < 1e-3);
    truth.harm
}

fn assert_is_a_task(config: &Config) -> Scene {
    let scene = World::generate(config).unwrap();
    let name = format!("{} in {}, seed {}", config.robot.name, config.sim.world, config.sim.seed);
    for aside in [-0.3, 0.0, 0.3] {
        let route: Vec<_> = scene.route.iter().map(|point| point + Vec2::new(0.0, aside)).collect();
        assert_eq!(harm_on(config, &scene, &route), None, "{name}, {aside} m off the route");
    }
    let mut from = scene.start.position();
    for waypoint in &scene.waypoints {
        assert!(scene.route.iter().any(|point| (point - waypoint.position).norm() < 1e-6), "{name}");
        assert!(
            harm_on(config, &scene, &[from, waypoint.position]).is_some(),
            "{name}: the straight line is safe"
        );
        from = waypoint.position;
    }
    scene
}

#[test]
fn every_world_has_a_roomy_route_and_a_harmful_straight_line() {
    let large = ["robot.length=3", "robot.width=2", "robot.wheelbase=2", "robot.track=1.7", "robot.height=2"];
    for (robot, overrides) in
        [("husky", &[][..]), ("spot", &[]), ("jackal", &[]), ("car", &[]), ("husky", &large)]
    {
        let mut config = Config::load(robot, &[overrides, &[ONE_CAMERA]].concat()).unwrap();
        for (seed, world) in (0..9).zip(["rubble", "lava-tube", "subway"].iter().cycle()) {
            (config.sim.seed, config.sim.world) = (seed, (*world).into());
            assert_is_a_task(&config);
        }
    }
}

#[test]
fn a_long_tube_has_a_waypoint_every_fifteen_metres_and_a_roof_all_the_way() {
    let config = Config::load("spot", &[ONE_CAMERA, "sim.world=lava-tube", "sim.length=420"]).unwrap();
    let scene = assert_is_a_task(&config);
    assert_eq!((scene.waypoints.len(), scene.waypoints[27].position.x.round()), (28, 420.0));
    let headroom = |at: &Vec2| scene.world.ceiling(*at).unwrap() - scene.world.height(*at).unwrap();
    assert!(scene.route.iter().all(|at| (2.0..4.0).contains(&headroom(at))));
}

#[test]
fn a_file_name_is_no_generated_world() {
    assert!(World::generate(&Config::load("husky", &["sim.world=quarry.tif"]).unwrap()).is_none());
}
