//! PointCloud2 in unusual layouts.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use stepnav_core::{CloudFrame, Pose3, Scan};
use stepnav_formats::ros::{Encoding, Header, MessageError, PointCloud2, PointField, Time, decode};

const STAMP: f64 = 1_700_000_000.0;

/// Two padded rows of two padded points, whose fields are out of order and of several types.
fn organised(is_bigendian: bool) -> PointCloud2 {
    let (mut data, step) = (Vec::new(), 40);
    for point in 0..4_u8 {
        let (value, start) = (f64::from(point), data.len());
        let fields: [&mut [u8]; 5] = [
            &mut (value + 0.25).to_le_bytes(),
            &mut (-value as f32 - 1.0).to_le_bytes(),
            &mut (10 * i16::from(point)).to_le_bytes(),
            &mut [51 * point],
            &mut (STAMP + value / 40.0).to_le_bytes(),
        ];
        for field in fields {
            if is_bigendian {
                field.reverse();
            }
            data.extend_from_slice(field);
        }
        data.resize(start + step + 7 * usize::from(point % 2), 0xee);
    }
    let fields = [("z", 0, 8), ("x", 8, 7), ("y", 12, 3), ("intensity", 14, 2), ("timestamp", 15, 8)];
    PointCloud2 {
        header: Header { stamp: Time::from_seconds(STAMP), frame_id: "/lidar".into() },
        fields: fields
            .map(|(name, offset, datatype)| PointField { name: name.into(), offset, datatype, count: 1 })
            .into(),
        height: 2,
        width: 2,
        point_step: 40,
        row_step: 87,
        is_bigendian,
        data,
        is_dense: true,
    }
}

fn scan(cloud: &PointCloud2) -> Result<Scan, MessageError> {
    cloud.to_scan(Pose3::identity(), CloudFrame::Sensor)
}

#[test]
fn padding_byte_order_and_types_do_not_change_the_points() {
    for is_bigendian in [false, true] {
        let scan = scan(&organised(is_bigendian)).unwrap();
        assert_eq!(
            scan.points(),
            [[-1.0, 0.0, 0.25], [-2.0, 10.0, 1.25], [-3.0, 20.0, 2.25], [-4.0, 30.0, 3.25]]
        );
        assert_eq!(scan.intensity.unwrap()[..], [0.0, 0.2, 0.4, 0.6]);
        assert!((scan.time.unwrap()[3] - 0.075).abs() < 1e-6);
        assert_eq!((scan.stamp, scan.sensor.as_str()), (STAMP, "lidar"));
    }
}

#[test]
fn a_false_layout_is_refused_or_gives_one_value_for_each_point() {
    let refused = (0..5000).filter(|&seed| {
        let (mut cloud, mut random) = (organised(false), StdRng::seed_from_u64(seed));
        let (value, field) =
            (random.random::<u32>() >> random.random_range(0..32), random.random_range(0..5));
        match random.random_range(0..7) {
            0 => cloud.width = value,
            1 => cloud.height = value,
            2 => cloud.point_step = value,
            3 => cloud.row_step = value,
            4 => cloud.fields[field].offset = value,
            5 => cloud.fields[field].datatype = value as u8,
            _ => cloud.data.truncate(value as usize),
        }
        let Ok(scan) = scan(&cloud) else { return true };
        assert_eq!(scan.points().len() as u32, cloud.width * cloud.height, "seed {seed}");
        assert!(scan.time.iter().chain(&scan.intensity).all(|values| values.len() == scan.points().len()));
        false
    });
    assert!(refused.count() > 2000);
}

#[test]
fn cdr_is_read_in_either_byte_order() {
    let big = [0, 0, 0, 0, 0, 0, 0, 7, 0, 0, 0, 9, 0, 0, 0, 2, b'a', 0];
    let little = [0, 1, 0, 0, 7, 0, 0, 0, 9, 0, 0, 0, 2, 0, 0, 0, b'a', 0];
    for bytes in [big, little] {
        let expected = Header { stamp: Time { sec: 7, nanosec: 9 }, frame_id: "a".into() };
        assert_eq!(decode::<Header>(&bytes, Encoding::Cdr).unwrap(), expected);
        assert!((0..bytes.len()).all(|length| decode::<Header>(&bytes[..length], Encoding::Cdr).is_err()));
    }
}

#[test]
fn a_message_captured_from_dds_decodes() {
    let Some(path) = stepnav_testkit::shared_data("formats/ros2/dds_message.bin") else { return };
    let cloud: PointCloud2 = decode(&std::fs::read(path).unwrap(), Encoding::Cdr).unwrap();
    let scan = scan(&cloud).unwrap();
    assert!(
        scan.points().len() > 10_000 && scan.points().len() * cloud.point_step as usize == cloud.data.len()
    );
    assert!(scan.xyz.iter().all(|metres| metres.is_nan() || metres.abs() < 300.0));
}
