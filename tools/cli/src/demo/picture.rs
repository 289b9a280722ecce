//! Draws a tick from above: the whole map, and below it a close-up in which links can be told apart.

use std::io::Write;

use anyhow::Result;
use knn_workloads::server::Server;
use knn_workloads::{Positions, SIDE};

use crate::search::Row;

/// The side of one view, in pixels.
const VIEW: usize = 640;
const FRAME: Colour = [120, 128, 144];
const BACKGROUND: Colour = [13, 17, 28];
const OBJECT: Colour = [120, 195, 255];
const LINK: Colour = [255, 165, 50];
const ASKER: Colour = [255, 255, 255];
/// How many objects the close-up holds, in neighbourhoods of k, and at the least.
const CLOSE_UP_ROWS: usize = 60;
const CLOSE_UP_OBJECTS: usize = 600;
/// From the middle of a server's close-up to its edge.
const CLOSE_UP_RANGES: f32 = 2.5;

type Colour = [u8; 3];

/// How many askers to draw: so few that their neighbourhoods seldom touch.
pub fn askers(objects: usize, k: u32) -> usize {
    (objects / (5 * (k as usize + 1))).max(1)
}

/// One workload's map and close-up.
pub struct Panel([View; 2]);

impl Panel {
    /// `rows` holds at least one row.
    pub fn draw(objects: &Positions, rows: &[Row]) -> Self {
        let place = |index: usize| [objects.axes[0][index], objects.axes[1][index]];
        let centre = place(rows[0].query);
        let mut reaches = Vec::from_iter(
            (0..objects.len()).map(place).map(|[x, y]| (x - centre[0]).abs().max((y - centre[1]).abs())),
        );
        let shown = (CLOSE_UP_ROWS * rows[0].ids.len()).max(CLOSE_UP_OBJECTS).min(objects.len());
        let reach = reaches.select_nth_unstable_by(shown - 1, f32::total_cmp).1.max(1.0);

        let half = SIDE as f32 / 2.0;
        // Slid onto the map, so that no part of the close-up is wasted.
        let reach = reach.min(half);
        let centre = centre.map(|coordinate| coordinate.min(2.0 * half - reach).max(reach));
        let (mut map, mut close_up) = (View::new([half; 2], half), View::new(centre, reach));
        // Faint where objects outnumber pixels, so that density shows as brightness.
        let opacity = (0.2 * (VIEW * VIEW) as f32 / objects.len() as f32).clamp(0.03, 1.0);
        for object in (0..objects.len()).map(place) {
            map.dot(object, 0, OBJECT, opacity);
            close_up.dot(object, 1, OBJECT, 1.0);
        }
        for row in rows {
            let asker = place(row.query);
            for (neighbour, _) in row.neighbours() {
                close_up.line(asker, place(neighbour as usize), LINK);
            }
            close_up.dot(asker, 2, ASKER, 1.0);
        }
        map.square(centre, reach, LINK);
        Self([map, close_up])
    }

    /// The close-up is around the first player, whose `seen` objects stand out. Each player has a ring for its range.
    pub fn of_server(Server { scene, positions, .. }: &Server, seen: &[usize]) -> Self {
        let place = |index: usize| [positions.axes[0][index], positions.axes[1][index]];
        let (half, reach) = (scene.side as f32 / 2.0, CLOSE_UP_RANGES * scene.range);
        let (mut map, mut close_up) = (View::new([half; 2], half), View::new(place(0), reach));
        let opacity = (0.2 * (VIEW * VIEW) as f32 / positions.len() as f32).clamp(0.03, 1.0);
        for object in (scene.players..positions.len()).map(place) {
            map.dot(object, 0, OBJECT, opacity);
            close_up.dot(object, 1, OBJECT, 1.0);
        }
        for player in (0..scene.players).map(place) {
            map.dot(player, 0, ASKER, 1.0);
            close_up.ring(player, scene.range, ASKER, 0.12);
            close_up.dot(player, 2, ASKER, 1.0);
        }
        seen.iter().for_each(|&index| close_up.dot(place(index), 1, LINK, 1.0));
        close_up.ring(place(0), scene.range, LINK, 1.0);
        map.square(place(0), reach, LINK);
        Self([map, close_up])
    }
}

/// A square of the map, as pixels.
struct View {
    centre: [f32; 2],
    pixels_per_unit: f32,
    pixels: Vec<Colour>,
}

impl View {
    fn new(centre: [f32; 2], reach: f32) -> Self {
        let pixels_per_unit = VIEW as f32 / (2.0 * reach);
        Self { centre, pixels_per_unit, pixels: vec![BACKGROUND; VIEW * VIEW] }
    }

    fn pixel(&self, [x, y]: [f32; 2]) -> [f32; 2] {
        [x - self.centre[0], self.centre[1] - y].map(|d| d * self.pixels_per_unit + VIEW as f32 / 2.0)
    }

    fn is_inside(pixel: [f32; 2]) -> bool {
        pixel.iter().all(|coordinate| (0.0..VIEW as f32).contains(coordinate))
    }

    fn blend(&mut self, pixel: [f32; 2], colour: Colour, opacity: f32) {
        if Self::is_inside(pixel) {
            let old = &mut self.pixels[pixel[1] as usize * VIEW + pixel[0] as usize];
            for (old, new) in old.iter_mut().zip(colour) {
                *old = (f32::from(*old) * (1.0 - opacity) + f32::from(new) * opacity).round() as u8;
            }
        }
    }

    fn dot(&mut self, place: [f32; 2], radius: i8, colour: Colour, opacity: f32) {
        let [x, y] = self.pixel(place);
        for dy in -radius..=radius {
            for dx in -radius..=radius {
                self.blend([x + f32::from(dx), y + f32::from(dy)], colour, opacity);
            }
        }
    }

    /// Draws nothing unless the line starts in view.
    fn line(&mut self, from: [f32; 2], to: [f32; 2], colour: Colour) {
        let (from, to) = (self.pixel(from), self.pixel(to));
        let steps = (to[0] - from[0]).abs().max((to[1] - from[1]).abs()).ceil().max(1.0);
        let along = |step| [0, 1].map(|i| from[i] + (to[i] - from[i]) * step as f32 / steps);
        for pixel in (0..=steps as usize).map(along).take_while(|&pixel| Self::is_inside(pixel)) {
            self.blend(pixel, colour, 0.9);
        }
    }

    fn ring(&mut self, centre: [f32; 2], radius: f32, colour: Colour, opacity: f32) {
        let ([x, y], radius) = (self.pixel(centre), radius * self.pixels_per_unit);
        for step in 0..(std::f32::consts::TAU * radius) as usize {
            let (sin, cos) = (step as f32 / radius).sin_cos();
            self.blend([x + radius * cos, y + radius * sin], colour, opacity);
        }
    }

    fn square(&mut self, [x, y]: [f32; 2], reach: f32, colour: Colour) {
        let corners =
            [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]].map(|[dx, dy]| [x + dx * reach, y + dy * reach]);
        for (i, &corner) in corners.iter().enumerate() {
            self.line(corner, corners[(i + 1) % 4], colour);
            self.line(corner, corners[(i + 3) % 4], colour);
        }
    }
}

/// Writes the panels side by side as a PNG.
pub fn write(panels: &[Panel], out: impl Write) -> Result<()> {
    let width = panels.len() * (VIEW + 1) + 1;
    let mut pixels = vec![FRAME; width];
    for view in 0..2 {
        for y in 0..VIEW {
            for panel in panels {
                pixels.push(FRAME);
                pixels.extend(&panel.0[view].pixels[y * VIEW..][..VIEW]);
            }
            pixels.push(FRAME);
        }
        pixels.resize(pixels.len() + width, FRAME);
    }
    let mut encoder = png::Encoder::new(out, width as u32, (pixels.len() / width) as u32);
    encoder.set_color(png::ColorType::Rgb);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels.as_flattened())?;
    Ok(writer.finish()?)
}
