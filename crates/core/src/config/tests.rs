use super::*;

fn husky() -> &'static str {
    Config::built_in("husky").unwrap()
}

fn error_in(text: &str) -> String {
    let checked = Config::parse(text).and_then(|config| config.check());
    checked.expect_err("the file is wrong").in_file("my.toml", text).to_string()
}

fn error_of(assignment: &str) -> String {
    Config::load("husky", &[assignment]).unwrap_err().to_string()
}

#[test]
fn a_misspelt_setting_gives_the_file_the_line_and_the_nearest_name() {
    let error = error_in(&husky().replace("clearance", "clerance"));
    assert_eq!(error, "my.toml:12: unknown setting `clerance`; did you mean `clearance`?");
    assert!(error_in(&husky().replace("vlp16", "VLP-16")).ends_with("did you mean `vlp16`?"));
    assert!(error_of("risk.alfa=0.5").ends_with("did you mean `alpha`?"));
}

#[test]
fn an_impossible_setting_gives_its_line_and_range() {
    let error = error_in(&husky().replace("0.67", "670"));
    assert_eq!(error, "my.toml:8: `robot.width` is 670; give a value from 0.05 to 20");
    assert!(
        error_in(&husky().replace("[0.35,", "[nan,")).starts_with("my.toml:20: `robot.sensors.1.position`")
    );
    assert!(error_in(&husky().replace("height = 0.9", "")).contains("`robot.height` is required"));
    assert!(error_of("risk.alpha=1").starts_with("`risk.alpha=1`: "));
    assert!(error_of("robot.track=0.9").contains("more than the robot's width"));
}

#[test]
fn a_file_from_a_later_release_is_refused_by_its_version() {
    assert!(error_in("version = 2\n[future]").starts_with("my.toml:1: format version 2"));
}

#[test]
fn overrides_reach_strings_lists_and_tables() {
    let overrides = [
        "sim.world=42",
        "sim.waypoints=[[1, 2], [3, 4, 0.5]]",
        "robot.sensors.1.name=a",
        "risk.weights.mud=2",
    ];
    let config = Config::load("husky", &overrides).unwrap();
    assert_eq!(config.sim.world, "42");
    assert_eq!(config.sim.waypoints[1].yaw, Some(0.5));
    assert_eq!(config.robot.sensors[1].name, "a");
    assert_eq!(config.risk.weights["mud"], 2.0);
}

#[test]
fn a_resolved_configuration_reads_back_the_same() {
    for (name, _) in BUILT_IN {
        let config = Config::load(name, &["sim.start=[1, 2, 3]"]).unwrap();
        assert_eq!(Config::parse(&config.to_toml()).ok(), Some(config));
    }
}
