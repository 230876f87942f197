//! Estimates a sensor's height from one scan, for users who do not know it.

use std::collections::BTreeMap;

use nalgebra::{Matrix3, UnitQuaternion, Vector3};

use crate::cloud::is_return;

/// The lowest point in each square of this side may be ground (m).
const SQUARE: f64 = 0.5;

/// Only the squares nearest to the sensor count, as the ground further off may be at any height.
const NEAREST: usize = 400;
const FEWEST: usize = 20;
const REACH: f64 = 30.0;

/// The plane is fitted again and again, to the points within each of these distances of it (m).
const BANDS: [f64; 5] = [0.4, 0.3, 0.2, 0.1, 0.1];

/// How far the cloud's origin is above the plane of the ground around it, if there is such a plane.
pub fn height_above_ground(points: &[[f64; 3]], upright_from_cloud: UnitQuaternion<f64>) -> Option<f64> {
    let mut lowest = BTreeMap::new();
    let upright = points
        .iter()
        .filter(|point| is_return(point))
        .map(|&point| upright_from_cloud * Vector3::from(point));
    for point in upright.filter(|point| point.norm() < REACH) {
        let held = lowest.entry([point.x, point.y].map(|at| (at / SQUARE).floor() as i32)).or_insert(point);
        if point.z < held.z {
            *held = point;
        }
    }
    let mut lows: Vec<_> = lowest.into_values().collect();
    lows.sort_by(|a, b| a.xy().norm().total_cmp(&b.xy().norm()));
    lows.truncate(NEAREST);
    lows.sort_by(|a, b| a.z.total_cmp(&b.z));
    // The plane z = a + b x + c y starts level, and low enough to be under cars and bushes.
    let mut plane = Vector3::x() * lows.get(lows.len() / 3)?.z;
    for band in BANDS {
        let rows = lows.iter().map(|point| (Vector3::new(1.0, point.x, point.y), point.z));
        let near: Vec<_> = rows.filter(|(row, z)| (row.dot(&plane) - z).abs() < band).collect();
        if near.len() < FEWEST {
            return None;
        }
        let normal: Matrix3<f64> = near.iter().map(|(row, _)| row * row.transpose()).sum();
        plane = normal.try_inverse()? * near.iter().map(|(row, z)| row * *z).sum::<Vector3<f64>>();
    }
    Some(-plane.x)
}
