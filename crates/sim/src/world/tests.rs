//! The fast caster, against a plain march over `Grid::sample`.

use nalgebra::Vector3;
use rand::{RngExt, SeedableRng};
use wide::f32x8;

use super::packet::{DRY, LANES};
use super::*;
use crate::Random;

#[derive(Debug)]
struct Ray {
    origin: Vector3<f32>,
    direction: Vector3<f32>,
}

const RANGE: f32 = 12.0;

/// Hills, upright walls and one-cell spikes, in UTM coordinates.
fn terrain(random: &mut Random) -> (Grid, Vec<f32>) {
    let cell = [0.015, 0.04, 0.1, 0.7][random.random_range(0..4)];
    let [columns, rows] = [(); 2].map(|()| (random.random_range(4.0..9.0) / cell) as usize);
    let grid = Grid { origin: Vec2::new(500_000.0, 4_000_000.0), cell, columns, rows };
    let walls = |x: f64, y: f64| if (1.3 * x).sin() * y.cos() > 0.9 { 1.0 } else { 0.0 };
    let mut heights = tabulate(&grid, |x, y| 0.3 * x.sin() + 0.2 * (1.7 * y).cos() + walls(x, y));
    for _ in 0..30 {
        heights[random.random_range(0..grid.cells())] += 0.8;
    }
    (grid, heights)
}

/// Neighbouring rays from a moving sensor. Some fans hold rays that run exactly along an axis.
fn fan(grid: &Grid, random: &mut Random) -> Vec<Ray> {
    let [x, y] = [0, 1].map(|axis| random.random_range(-0.1..1.1) * grid.size()[axis] as f32);
    let origin = Vector3::new(x, y, random.random_range(0.6..1.4));
    let spacing = [0.0035, 0.024][random.random_range(0..2)];
    let aligned = random.random_bool(0.2);
    let [azimuth, elevation] =
        [3.2, 0.9].map(|most: f32| if aligned { 0.0 } else { random.random_range(-most..most) });
    let ray = |index: f32| {
        let (azimuth, elevation) = (azimuth + spacing * index, elevation - 0.001 * index);
        let direction = Vector3::new(azimuth.cos(), azimuth.sin(), elevation.tan()).normalize();
        Ray { origin: origin.add_scalar(1e-4 * index), direction }
    };
    (0..random.random_range(1..=8) * LANES).map(|index| ray(index as f32)).collect()
}

/// The range and reflectivity of what each ray meets.
fn cast(world: &World, rays: &[Ray]) -> Vec<(f32, f32)> {
    let pack = |rays: &[Ray]| {
        let lanes = |pick: fn(&Ray) -> Vector3<f32>| {
            [0, 1, 2].map(|axis| f32x8::from_array(std::array::from_fn(|lane| pick(&rays[lane])[axis])))
        };
        Packet::new(lanes(|ray| ray.origin), lanes(|ray| ray.direction), RANGE)
    };
    let mut packets: Vec<_> = rays.chunks(LANES).map(pack).collect();
    world.cast(&mut packets, 0.0);
    packets
        .iter()
        .flat_map(|packet| packet.range.to_array().into_iter().zip(packet.reflectivity.to_array()))
        .collect()
}

#[test]
fn casting_finds_the_first_surface_that_a_fine_march_finds() {
    let (mut hit_count, mut miss_count) = (0, 0);
    for seed in 0..12 {
        let random = &mut Random::seed_from_u64(seed);
        let (grid, heights) = terrain(random);
        let roof = |x: f64, y: f64| 2.0 + 0.4 * (2.0 * x).cos() * y.sin();
        let roofs = tabulate(&grid, |x, y| if seed % 2 == 0 { roof(x, y) } else { 1e3 });
        let mut world = World::from_heights(grid, heights.clone()).unwrap();
        if seed % 2 == 0 {
            world = world.with_ceiling(roof);
        }
        // How far into the rock a point of a ray lies; negative in the air.
        let depth = |ray: &Ray, range: f64| {
            let point = ray.origin.cast::<f64>() + ray.direction.cast::<f64>() * range;
            let at = world.anchor() + point.xy();
            let inside = point.xy() >= Vec2::zeros() && point.xy() <= grid.size().add_scalar(-grid.cell);
            if inside {
                (grid.sample(&heights, at) - point.z).max(point.z - grid.sample(&roofs, at))
            } else {
                -1.0
            }
        };
        for _ in 0..40 {
            let rays = fan(&grid, random);
            for (ray, (range, reflectivity)) in rays.iter().zip(cast(&world, &rays)) {
                let range = f64::from(range);
                let passed = (0..(range / 0.002) as usize).map(|step| step as f64 * 0.002);
                assert_eq!(
                    passed.clone().find(|&at| depth(ray, at) > 1e-3),
                    None,
                    "seed {seed}: {ray:?} {range}"
                );
                if reflectivity == DRY {
                    let touches = [0.0, 1e-4].iter().any(|beyond| depth(ray, range + beyond) > -1e-3);
                    assert!(touches, "seed {seed}: {ray:?} stops in the air, at {range}");
                    hit_count += 1;
                } else {
                    miss_count += 1;
                }
            }
        }
    }
    assert!(hit_count > 3000 && miss_count > 3000, "{hit_count} hits, {miss_count} misses");
}

#[test]
fn terrain_that_is_no_surface_is_refused() {
    let grid = Grid::centred(Vec2::zeros(), 2.0, 1.0);
    for (grid, heights, cause) in [
        (grid, vec![0.0; 3], "do not fill"),
        (grid, vec![f32::NAN; 4], "no heights"),
        (Grid { rows: 1, ..grid }, vec![0.0; 2], "fewer than"),
        (Grid { cell: 0.0, ..grid }, vec![0.0; 4], "cells are not"),
    ] {
        let error = World::from_heights(grid, heights).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
