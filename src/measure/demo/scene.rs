//! The picture that is sent when none is given: a dish and its satellite at dusk.
//!
//! Its colours are flat and it has no stars, so every speck in a panel is an error.

use super::picture::{Picture, Rgb};

const WIDTH: usize = 320;
const HEIGHT: usize = 240;

const SKY: [Rgb; 8] = [
    [24, 32, 84],
    [36, 44, 108],
    [60, 56, 128],
    [100, 68, 140],
    [152, 84, 140],
    [204, 108, 128],
    [240, 144, 112],
    [252, 184, 112],
];
const WHITE: Rgb = [240, 244, 248];
const STEEL: Rgb = [168, 180, 204];
const GOLD: Rgb = [252, 204, 72];

const DISH: (f32, f32) = (84.0, 148.0);
const SATELLITE: (f32, f32) = (244.0, 52.0);

pub fn draw() -> Picture {
    let pixel = |index: usize| {
        // Four samples a pixel smooth the edges.
        let (x, y) = ((index % WIDTH) as f32, (index / WIDTH) as f32);
        let samples = [(0.375, 0.125), (0.875, 0.375), (0.625, 0.875), (0.125, 0.625)].map(|(dx, dy)| {
            let (x, y) = (x + dx, y + dy);
            dish(x, y).or_else(|| satellite(x, y)).unwrap_or_else(|| landscape(x, y))
        });
        std::array::from_fn(|channel| (samples.iter().map(|rgb| u16::from(rgb[channel])).sum::<u16>() / 4) as u8)
    };
    Picture { width: WIDTH, height: HEIGHT, pixels: (0..WIDTH * HEIGHT).map(pixel).collect() }
}

/// The point's distances from `origin` along the beam, towards the satellite, and to either side of it.
fn on_beam(x: f32, y: f32, origin: (f32, f32)) -> (f32, f32) {
    let (run, rise) = (SATELLITE.0 - DISH.0, SATELLITE.1 - DISH.1);
    let (x, y, length) = (x - origin.0, y - origin.1, libm::hypotf(run, rise));
    ((x * run + y * rise) / length, (y * run - x * rise).abs() / length)
}

fn dish(x: f32, y: f32) -> Option<Rgb> {
    let (along, across) = on_beam(x, y, DISH);
    let is_strut = (20.0..52.0).contains(&along) && (across - (52.0 - along) * 1.2).abs() < 1.6;
    if libm::hypotf(along - 52.0, across) < 4.5 {
        Some(GOLD)
    } else if is_strut {
        Some(WHITE)
    } else if libm::hypotf((along - 20.0) / 8.0, across / 50.0) < 1.0 {
        Some(STEEL)
    } else if (across * across / 100.0 - 5.0..20.0).contains(&along) {
        Some(WHITE)
    } else {
        ((DISH.1..214.0).contains(&y) && (x - DISH.0).abs() < 4.0 + (y - DISH.1) / 5.0).then_some(STEEL)
    }
}

fn satellite(x: f32, y: f32) -> Option<Rgb> {
    let (along, across) = on_beam(x, y, SATELLITE);
    let distance = libm::hypotf(along, across);
    if along.abs() < 11.0 && across < 8.0 {
        Some(GOLD)
    } else if along.abs() < 8.0 && (13.0..46.0).contains(&across) {
        Some(if (across - 13.0) % 8.0 < 1.0 || along.abs() < 0.5 { WHITE } else { [64, 160, 232] })
    } else if along.abs() < 1.5 && across < 13.0 {
        Some(STEEL)
    } else {
        (across < -0.3 * along && (24.0..112.0).contains(&distance) && distance % 16.0 < 2.5).then_some(WHITE)
    }
}

fn landscape(x: f32, y: f32) -> Rgb {
    if y > 212.0 - 10.0 * libm::cosf((x - DISH.0) / 60.0) {
        [16, 56, 60]
    } else if y > 194.0 + 8.0 * libm::sinf(x / 31.0) + 3.0 * libm::sinf(x / 13.0) {
        [44, 88, 100]
    } else if libm::hypotf(x - 246.0, y - 190.0) < 36.0 {
        [255, 236, 168]
    } else {
        SKY[(y as usize / 25).min(SKY.len() - 1)]
    }
}
