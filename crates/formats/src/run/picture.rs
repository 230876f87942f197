//! The CVaR map as a PNG in the paper's colours, north up, with a scale and a legend.

use std::fs::File;
use std::io::BufWriter;
use std::path::Path;

use anyhow::Result;
use font8x8::legacy::BASIC_LEGACY;
use stepnav_core::{Grid, LETHAL_RISK, Vec2};

use super::export::Ground;

type Colour = [u8; 3];

const WHITE: Colour = [255; 3];
const BLACK: Colour = [0; 3];
const UNSEEN: Colour = [176, 186, 196];
const PATH: Colour = [0, 96, 255];

/// The paper shows a CVaR up to this as safe.
const SAFE_RISK: f32 = 0.05;

// The layout, in pixels.
const SHORTEST_MAP: usize = 800;
const LONGEST_MAP: usize = 4000;
const MARGIN: usize = 20;
const LINE: usize = 30;
const GLYPH: usize = 16;
const LEGEND: [usize; 2] = [360, 640];

pub fn write(file: &Path, grid: Grid, ground: &[Ground], alpha: f64, path: &[Vec2]) -> Result<()> {
    let longest = grid.columns.max(grid.rows);
    let (zoom, merge) = (SHORTEST_MAP.div_ceil(longest), longest.div_ceil(LONGEST_MAP));
    let [width, height] = [grid.columns, grid.rows].map(|cells| cells.div_ceil(merge) * zoom);
    let pixels_per_metre = zoom as f64 / merge as f64 / grid.cell;
    let mut canvas = Canvas::new(width + LEGEND[0] + 3 * MARGIN, height.max(LEGEND[1]) + 2 * MARGIN);
    canvas.fill([MARGIN - 1; 2], [width + 2, height + 2], BLACK);
    // Lethal cells go on last, so that they show where several cells share a pixel.
    for lethal in [false, true] {
        for index in (0..grid.cells()).filter(|&index| matches!(ground[index], Ground::Lethal) == lethal) {
            let [column, row] = [index % grid.columns, grid.rows - 1 - index / grid.columns];
            canvas.fill([column, row].map(|at| MARGIN + at / merge * zoom), [zoom; 2], colour(ground[index]));
        }
    }
    for point in path.windows(2).flat_map(|leg| along(leg[0], leg[1], 1.0 / pixels_per_metre)) {
        if grid.index_at(point).is_some() {
            let from_top = [point.x - grid.origin.x, grid.origin.y + grid.size().y - point.y];
            canvas.fill(from_top.map(|at| MARGIN - 1 + (at * pixels_per_metre) as usize), [3; 2], PATH);
        }
    }
    let mut legend = Legend { canvas: &mut canvas, left: width + 2 * MARGIN, top: MARGIN };
    legend.colours(alpha, !path.is_empty());
    legend.scale(grid, pixels_per_metre);
    canvas.save(file)
}

fn colour(ground: Ground) -> Colour {
    match ground {
        Ground::Unseen => UNSEEN,
        Ground::Passable { cvar } if cvar <= SAFE_RISK => WHITE,
        Ground::Passable { cvar } if cvar <= LETHAL_RISK => {
            [255, (255.0 * (LETHAL_RISK - cvar) / (LETHAL_RISK - SAFE_RISK)) as u8, 0]
        }
        Ground::Passable { .. } | Ground::Lethal => BLACK,
    }
}

fn along(from: Vec2, to: Vec2, spacing: f64) -> impl Iterator<Item = Vec2> {
    let steps = (((to - from).norm() / spacing) as usize).clamp(1, 2 * LONGEST_MAP);
    (0..=steps).map(move |step| from.lerp(&to, step as f64 / steps as f64))
}

/// Writes downward from `top`.
struct Legend<'a> {
    canvas: &'a mut Canvas,
    left: usize,
    top: usize,
}

impl Legend<'_> {
    fn colours(&mut self, alpha: f64, has_path: bool) {
        self.line(&format!("CVaR at alpha {}", alpha as f32));
        self.swatch(BLACK, "over 0.5, or lethal");
        for cvar in [0.5, 0.4, 0.3, 0.2, 0.1] {
            self.swatch(colour(Ground::Passable { cvar }), &cvar.to_string());
        }
        self.swatch(WHITE, "0.05 or less");
        self.swatch(UNSEEN, "unseen");
        if has_path {
            self.swatch(PATH, "path");
        }
        self.line("");
    }

    fn scale(&mut self, grid: Grid, pixels_per_metre: f64) {
        let room = (LEGEND[0] - MARGIN) as f64 / pixels_per_metre;
        let decade = 10_f64.powf(room.log10().floor());
        let metres = decade * [5.0, 2.0].into_iter().find(|step| step * decade <= room).unwrap_or(1.0);
        self.canvas.fill(
            [self.left, self.top + GLYPH],
            [(metres * pixels_per_metre).round() as usize, 6],
            BLACK,
        );
        self.line("");
        self.line(&format!("{} m", metres as f32));
        self.line("");
        let far = grid.origin + grid.size();
        for (edge, at) in [
            ("left   x", grid.origin.x),
            ("right  x", far.x),
            ("bottom y", grid.origin.y),
            ("top    y", far.y),
        ] {
            self.line(&format!("{edge} {at:.1}"));
        }
    }

    fn swatch(&mut self, colour: Colour, label: &str) {
        self.canvas.fill([self.left, self.top - 5], [LINE - 4; 2], BLACK);
        self.canvas.fill([self.left + 1, self.top - 4], [LINE - 6; 2], colour);
        self.line(&format!("  {label}"));
    }

    fn line(&mut self, text: &str) {
        self.canvas.text([self.left, self.top], text);
        self.top += LINE;
    }
}

struct Canvas {
    width: usize,
    pixels: Vec<Colour>,
}

impl Canvas {
    fn new(width: usize, height: usize) -> Self {
        Self { width, pixels: vec![WHITE; width * height] }
    }

    fn fill(&mut self, [left, top]: [usize; 2], [width, height]: [usize; 2], colour: Colour) {
        for row in self.pixels.chunks_mut(self.width).skip(top).take(height) {
            row.iter_mut().skip(left).take(width).for_each(|pixel| *pixel = colour);
        }
    }

    fn text(&mut self, [left, top]: [usize; 2], text: &str) {
        const DOT: usize = GLYPH / 8;
        for (place, glyph) in
            text.bytes().filter_map(|letter| BASIC_LEGACY.get(usize::from(letter))).enumerate()
        {
            for dot in (0..64).filter(|dot| glyph[dot / 8] >> (dot % 8) & 1 == 1) {
                self.fill([left + place * GLYPH + dot % 8 * DOT, top + dot / 8 * DOT], [DOT; 2], BLACK);
            }
        }
    }

    fn save(&self, file: &Path) -> Result<()> {
        let (width, height) = (self.width as u32, (self.pixels.len() / self.width) as u32);
        let mut png = png::Encoder::new(BufWriter::new(File::create(file)?), width, height);
        png.set_color(png::ColorType::Rgb);
        let mut png = png.write_header()?;
        png.write_image_data(self.pixels.as_flattened())?;
        Ok(png.finish()?)
    }
}
