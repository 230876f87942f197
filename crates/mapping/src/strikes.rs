//! Where the robot would strike the ground.
//!
//! No rule about one cell and its neighbours tells that well: a wheel in a hollow lowers the nose
//! onto a harmless stone. So the robot is set down on the map, in every cell and in eight headings,
//! to find how far the ground rises above the plane of its contacts.

use std::array::from_fn;
use std::f32::consts::PI;

use stepnav_core::simd::max;

use crate::cover::Cover;
use crate::limits::Limits;
use crate::padded::{Block, LANES, Lanes, Padded, none_finite};

/// Over half a turn, since the robot is the same both ways.
pub const HEADINGS: usize = 8;

/// No pose is tried where every step is under this share of the step limit.
const SMOOTH: f32 = 0.45;

/// The most samples along the robot's length. Finer maps are sampled more sparsely.
const MOST_SAMPLES: f32 = 12.0;

/// The robot in one heading, as offsets from the cell under its centre.
struct Footprint {
    /// Front left, front right, rear left and rear right.
    contacts: [Spot; 4],
    outline: [Spot; 8],
    /// The cells whose centres it covers, row by row.
    covered: Vec<Run>,
    /// From one of those to the next in its row: in cells, and ahead and to the left.
    stride: (usize, [f32; 2]),
}

/// Cells of one row: the first, its place ahead and to the left, and the number of cells to the last.
struct Run(isize, [f32; 2], usize);

/// A place between cell centres: ahead and to the left, and the four cells round it with their weights.
struct Spot([f32; 2], [(isize, f32); 4]);

pub struct Strikes(Vec<Footprint>);

/// How far a footprint reaches, in cells.
pub fn reach(limits: &Limits) -> usize {
    limits.cells(limits.half_size[0].hypot(limits.half_size[1])) + 2
}

pub fn yaw(turn: usize) -> f32 {
    turn as f32 * PI / HEADINGS as f32
}

impl Strikes {
    pub fn new(layout: &Padded, limits: &Limits) -> Self {
        Self((0..HEADINGS).map(|turn| Footprint::new(yaw(turn), layout, limits)).collect())
    }

    /// Tries the poses near any of `steps`, and tells `cover` their rises less `noise`. Where `is_far`,
    /// each heading tried stands for two.
    #[inline(always)]
    pub fn judge(
        &self,
        cover: &mut Cover,
        ground: &Padded,
        steps: &[f32],
        noise: &[f32],
        is_far: impl Fn(usize) -> bool,
        limits: &Limits,
    ) {
        cover.reset();
        for block in ground.blocks_near(steps, SMOOTH * limits.step, reach(limits) - 2) {
            if none_finite(ground.at(block, 0)) {
                cover.note(block, u8::MAX, [f32::NAN; LANES]);
                continue;
            }
            let far = is_far(block.cell(0)) && is_far(block.cell(LANES - 1));
            let ((stride, headings), noise) = (if far { (2, 0b11) } else { (1, 0b1) }, block.read(noise));
            for (turn, footprint) in self.0.iter().enumerate().step_by(stride) {
                let rises = footprint.rises(ground, block, limits);
                cover.note(block, headings << turn, from_fn(|i| (rises[i] - noise[i]) * limits.step.recip()));
            }
        }
    }
}

impl Footprint {
    fn new(yaw: f32, layout: &Padded, limits: &Limits) -> Self {
        let ((sin, cos), cell) = (yaw.sin_cos(), limits.cell);
        let spot = |[length, width]: [f32; 2], [along, across]: [f32; 2]| {
            let (ahead, left) = (length * along, width * across);
            let (x, y) = ((cos * ahead - sin * left) / cell, (sin * ahead + cos * left) / cell);
            let corner = |(east, north): (f32, f32)| {
                let (east, north) = (x.floor() + east, y.floor() + north);
                (
                    layout.offset(east as isize, north as isize),
                    (1.0 - (x - east).abs()) * (1.0 - (y - north).abs()),
                )
            };
            Spot([ahead, left], [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0), (1.0, 1.0)].map(corner))
        };
        let corners = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]];
        let middles = [[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]];

        let stride = (2.0 * limits.half_size[0] / cell / MOST_SAMPLES).ceil() as isize;
        let samples = reach(limits) as isize / stride;
        let mut covered = Vec::<Run>::new();
        for (east, north) in
            (-samples..=samples).flat_map(|y| (-samples..=samples).map(move |x| (x * stride, y * stride)))
        {
            let (x, y) = (east as f32 * cell, north as f32 * cell);
            let place = [cos * x + sin * y, cos * y - sin * x];
            let outside = (place[0].abs() - limits.half_size[0]).max(place[1].abs() - limits.half_size[1]);
            let offset = layout.offset(east, north);
            match covered.last_mut() {
                _ if outside > 0.0 => {}
                Some(Run(first, _, span)) if *first + *span as isize + stride == offset => {
                    *span += stride as usize
                }
                _ => covered.push(Run(offset, place, 0)),
            }
        }
        Self {
            contacts: corners.map(|side| spot(limits.half_stance, side)),
            outline: from_fn(|i| spot(limits.half_size, if i < 4 { corners[i] } else { middles[i - 4] })),
            covered,
            stride: (stride as usize, [cos, -sin].map(|share| share * stride as f32 * cell)),
        }
    }

    /// NaN where a contact has no known ground, or the tilt limits forbid the pose anyway.
    #[inline(always)]
    fn rises(&self, ground: &Padded, block: Block, limits: &Limits) -> Lanes {
        let [mut centre, mut climb, mut bank, mut rise] = [[0.0; LANES]; 4];
        for contact in &self.contacts {
            let (height, [per_ahead, per_left]) =
                (contact.height(ground, block), contact.0.map(|lever| 0.25 / lever));
            let own = ground.at(block, 0);
            for i in 0..LANES {
                centre[i] += 0.25 * height[i];
                climb[i] += per_ahead * (height[i] - own[i]);
                bank[i] += per_left * (height[i] - own[i]);
            }
        }
        if none_finite(climb) {
            return climb;
        }
        for spot in &self.outline {
            let (height, [ahead, left]) = (spot.height(ground, block), spot.0);
            for i in 0..LANES {
                rise[i] = max(rise[i], height[i] - (centre[i] + climb[i] * ahead + bank[i] * left));
            }
        }
        let (stride, [ahead, left]) = self.stride;
        let gain: Lanes = from_fn(|i| climb[i] * ahead + bank[i] * left);
        for &Run(offset, [ahead, left], span) in &self.covered {
            let (mut plane, mut most): (Lanes, Lanes) =
                (from_fn(|i| centre[i] + climb[i] * ahead + bank[i] * left), [0.0; LANES]);
            for height in ground.run(block, offset, span).array_windows::<LANES>().step_by(stride) {
                most = from_fn(|i| max(most[i], height[i] - plane[i]));
                plane = from_fn(|i| plane[i] + gain[i]);
            }
            rise = from_fn(|i| max(rise[i], most[i]));
        }
        for i in 0..LANES {
            let upright = (climb[i].abs() < limits.tilt[0]) & (bank[i].abs() < limits.tilt[1]);
            rise[i] = if upright {
                rise[i] / (1.0 + climb[i] * climb[i] + bank[i] * bank[i]).sqrt()
            } else {
                f32::NAN
            };
        }
        rise
    }
}

impl Spot {
    #[inline(always)]
    fn height(&self, ground: &Padded, block: Block) -> Lanes {
        let mut height = [0.0; LANES];
        for &(offset, weight) in &self.1 {
            let other = ground.at(block, offset);
            for i in 0..LANES {
                height[i] += weight * other[i];
            }
        }
        height
    }
}
