use super::*;

const PERIOD: f64 = 1327.104e-6;
const HOST: f64 = 1_800_000_000.0;
/// At 0.4° a block, a turn is 75 packets.
const POINTS_A_TURN: usize = 75 * 384;

/// Packet `index` of a sensor that began at `start` seconds past the hour, with every range 10 m.
fn packet(index: usize, start: f64, period: f64) -> Vec<u8> {
    let mut bytes = Vec::new();
    for block in 0..12 {
        bytes.extend([0xff, 0xee]);
        bytes.extend((((index * 12 + block) * 40 % 36_000) as u16).to_le_bytes());
        bytes.extend([0x88, 0x13, 51].repeat(32));
    }
    let time = (start + index as f64 * period) % 3600.0;
    bytes.extend(((time * 1e6).round() as u32).to_le_bytes());
    bytes.extend([0x37, 0x22]);
    bytes
}

#[derive(Default)]
struct Heard {
    scans: Vec<Scan>,
    lost: u64,
    troubles: Vec<String>,
}

impl Heard {
    fn names(&self) -> Vec<&str> {
        self.scans.iter().map(|scan| scan.sensor.as_str()).collect()
    }
}

fn hear(packets: impl IntoIterator<Item = (Vec<u8>, f64)>) -> Heard {
    let (mut sweeps, mut heard) = (Sweeps::new(Sensor::default()), Heard::default());
    for outcome in packets.into_iter().flat_map(|(bytes, arrival)| sweeps.add(&bytes, HOST + arrival)) {
        match outcome {
            Outcome::Scan(scan) => heard.scans.push(scan),
            Outcome::Lost(count) => heard.lost += count,
            Outcome::Trouble(what, detail) => heard.troubles.push(format!("{what}: {detail}")),
        }
    }
    heard
}

fn on_time(index: usize) -> (Vec<u8>, f64) {
    (packet(index, 100.0, PERIOD), (index + 1) as f64 * PERIOD)
}

#[test]
fn turns_are_cut_behind_and_keep_their_time_across_the_hour_and_a_stalled_host() {
    let stalled = |index: usize| if (100..200).contains(&index) { 200 } else { index + 1 } as f64 * PERIOD;
    let heard = hear((0..300).map(|index| (packet(index, 3599.8, PERIOD), stalled(index))));
    assert_eq!(heard.names(), ["lidar~", "lidar", "lidar", "lidar"]);
    assert!(heard.lost == 0 && heard.troubles.is_empty());
    for (turn, scan) in heard.scans.iter().enumerate().skip(1) {
        assert!((scan.stamp - HOST - (37.5 + 75.0 * turn as f64) * PERIOD).abs() < 1e-5);
        let times = scan.time.as_ref().unwrap();
        assert!(times.is_sorted() && (f64::from(times[0]) + 75.0 * PERIOD).abs() < 1e-5);
        assert!(scan.points().len() == POINTS_A_TURN && scan.points()[0][0] < -9.0);
    }
}

#[test]
fn lost_packets_are_counted_and_their_turn_claims_no_beam_pattern() {
    let heard = hear((0..300).filter(|index| ![130, 131, 150].contains(index)).map(on_time));
    assert_eq!((heard.lost, heard.names()), (3, vec!["lidar~", "lidar", "lidar~", "lidar"]));
}

#[test]
fn a_loss_across_the_cut_spoils_both_turns() {
    let heard = hear((0..300).filter(|index| *index != 112).map(on_time));
    assert_eq!(heard.names(), ["lidar~", "lidar~", "lidar~", "lidar"]);
}

#[test]
fn after_an_outage_no_scan_spans_the_gap() {
    let heard = hear((0..60).chain(1565..1700).map(on_time));
    assert_eq!((heard.lost, heard.names()), (1505, vec!["lidar~", "lidar~", "lidar~", "lidar"]));
    assert!(heard.scans.iter().all(|scan| scan.time.as_ref().unwrap()[0] > -0.1));
}

#[test]
fn a_repeated_packet_adds_no_points() {
    let heard = hear((0..60).chain(58..120).map(on_time));
    assert_eq!((heard.scans[1].points().len(), heard.troubles.len()), (POINTS_A_TURN, 2));
}

#[test]
fn stamps_stay_on_the_hosts_clock_when_the_sensor_sets_its_own() {
    for start in [40.0, 900.0] {
        let set = (60..200).map(|index| (packet(index, start, PERIOD), on_time(index).1));
        let heard = hear((0..60).map(on_time).chain(set));
        assert!(heard.lost == 0 && heard.troubles[0].starts_with("jumps"));
        assert!((heard.scans[2].stamp - HOST - 187.5 * PERIOD).abs() < 1e-5);
    }
}

#[test]
fn another_model_is_told_by_its_timing() {
    for period in [552.96e-6, PERIOD / 2.0] {
        let heard = hear((0..200).map(|index| (packet(index, 0.0, period), index as f64 * period)));
        assert!(heard.scans.is_empty() && heard.troubles[0].contains("not a VLP-16"));
    }
}

#[test]
fn a_damaged_packet_is_refused_with_its_cause() {
    let damages =
        [(100, "flag"), (3, "360"), (202, "jump"), (1203, "hour"), (1204, "mode"), (1205, "product")];
    for (place, cause) in damages {
        let (mut bytes, arrival) = on_time(0);
        bytes[place] = 0xfe;
        assert!(hear([(bytes, arrival)]).troubles[0].contains(cause), "{cause}");
    }
    for length in [0, 5, 1205, 1207] {
        assert!(hear([(vec![0; length], 0.0)]).troubles[0].contains("bytes"));
    }
}
