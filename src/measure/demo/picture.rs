//! Pictures in memory, and as PNG files.

use std::io::{Cursor, Read, Write};

use crate::fault::{Fault, Result};

/// Every panel is held in memory and takes 24 bits a pixel through a decoder.
const MOST_PIXELS: u64 = 2048 * 2048;

const LONGEST_SIDE: u32 = 8192;

/// Twice the largest picture, stored with 16-bit channels and no compression.
const MOST_FILE_BYTES: u64 = 64 << 20;

/// Why a file is not taken as a picture.
#[derive(Debug, thiserror::Error)]
pub enum PictureError {
    #[error("this is not a PNG image")]
    NotPng,
    #[error("the image is over {} MiB; scale it down", MOST_FILE_BYTES >> 20)]
    FileTooLong,
    #[error("the PNG image is damaged or cut short: {0}")]
    Damaged(png::DecodingError),
    #[error(
        "the image is {width} x {height}, and the limit is {MOST_PIXELS} pixels (2048 x 2048) with no side over \
         {LONGEST_SIDE}; scale it down"
    )]
    TooLarge { width: u32, height: u32 },
}

pub type Rgb = [u8; 3];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Picture {
    pub width: usize,
    pub height: usize,
    /// Row by row, from the top.
    pub pixels: Vec<Rgb>,
}

impl Picture {
    pub fn filled(width: usize, height: usize, colour: Rgb) -> Self {
        Self { width, height, pixels: vec![colour; width * height] }
    }

    /// Reads a PNG of any colour type and depth. What is transparent is laid over white.
    pub fn read_png(input: impl Read) -> Result<Self> {
        let mut file = Vec::new();
        input.take(MOST_FILE_BYTES + 1).read_to_end(&mut file)?;
        if !file.starts_with(b"\x89PNG\r\n\x1a\n") {
            return Err(Fault::input(PictureError::NotPng));
        }
        if file.len() as u64 > MOST_FILE_BYTES {
            return Err(Fault::input(PictureError::FileTooLong));
        }
        let damaged = |error| Fault::input(PictureError::Damaged(error));
        let mut decoder = png::Decoder::new(Cursor::new(file));
        decoder.set_transformations(png::Transformations::normalize_to_color8());
        decoder.set_ignore_text_chunk(true);
        decoder.set_ignore_iccp_chunk(true);
        let (width, height) = decoder.read_header_info().map_err(damaged)?.size();
        if width.max(height) > LONGEST_SIDE || u64::from(width) * u64::from(height) > MOST_PIXELS {
            return Err(Fault::input(PictureError::TooLarge { width, height }));
        }
        let mut reader = decoder.read_info().map_err(damaged)?;
        let mut samples = vec![0; reader.output_buffer_size().unwrap_or_default()];
        let frame = reader.next_frame(&mut samples).map_err(damaged)?;
        let over_white = |value: u8, alpha: u8| 255 - (u16::from(255 - value) * u16::from(alpha) / 255) as u8;
        let pixels =
            samples[..frame.buffer_size()].chunks_exact(frame.color_type.samples()).map(|pixel| match *pixel {
                [grey, alpha] => [over_white(grey, alpha); 3],
                [red, green, blue] => [red, green, blue],
                [red, green, blue, alpha] => [red, green, blue].map(|value| over_white(value, alpha)),
                _ => [pixel[0]; 3],
            });
        Ok(Self { width: frame.width as usize, height: frame.height as usize, pixels: pixels.collect() })
    }

    pub fn write_png(&self, output: impl Write) -> Result<()> {
        let mut encoder = png::Encoder::new(output, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        // A filter would copy each speckle into its neighbours.
        encoder.set_filter(png::Filter::NoFilter);
        let written = encoder.write_header().and_then(|mut writer| {
            writer.write_image_data(self.pixels.as_flattened())?;
            writer.finish()
        });
        written.map_err(|error| match error {
            png::EncodingError::IoError(error) => Fault::Io(error),
            other => Fault::Io(other.into()),
        })
    }

    /// Fills as much of a rectangle as lies inside the picture.
    pub fn fill(&mut self, (left, top): (usize, usize), (width, height): (usize, usize), colour: Rgb) {
        for row in self.pixels.chunks_exact_mut(self.width).skip(top).take(height) {
            row.iter_mut().skip(left).take(width).for_each(|pixel| *pixel = colour);
        }
    }

    /// Copies `other` in, with each of its pixels as a square of side `zoom`.
    pub fn paste(&mut self, (left, top): (usize, usize), zoom: usize, other: &Picture) {
        for (index, &colour) in other.pixels.iter().enumerate() {
            self.fill((left + index % other.width * zoom, top + index / other.width * zoom), (zoom, zoom), colour);
        }
    }
}

#[cfg(test)]
mod tests {
    use png::{BitDepth, ColorType};
    use rand::rngs::Xoshiro256PlusPlus;
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn two_pixels(colour: ColorType, depth: BitDepth, data: &[u8]) -> Vec<u8> {
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, 2, 1);
        encoder.set_color(colour);
        encoder.set_depth(depth);
        if colour == ColorType::Indexed {
            encoder.set_palette(&[0, 0, 0, 255, 255, 255][..]);
        }
        encoder.write_header().unwrap().write_image_data(data).unwrap();
        file
    }

    fn black_and_white() -> [Vec<u8>; 5] {
        [
            two_pixels(ColorType::Grayscale, BitDepth::One, &[0x40]),
            two_pixels(ColorType::Indexed, BitDepth::Four, &[0x01]),
            two_pixels(ColorType::GrayscaleAlpha, BitDepth::Eight, &[0, 255, 9, 0]),
            two_pixels(ColorType::Rgba, BitDepth::Eight, &[0, 0, 0, 255, 1, 2, 3, 0]),
            two_pixels(ColorType::Rgb, BitDepth::Sixteen, &[[0; 6], [255; 6]].concat()),
        ]
    }

    /// Gives the header chunk the CRC of its present contents.
    fn reseal(file: &mut [u8]) {
        let crc = crc32fast::hash(&file[12..29]);
        file[29..33].copy_from_slice(&crc.to_be_bytes());
    }

    #[test]
    fn every_colour_type_is_read_and_what_is_written_reads_back() {
        for file in black_and_white() {
            assert_eq!(Picture::read_png(&file[..]).unwrap().pixels, [[0; 3], [255; 3]]);
        }
        let (picture, mut file) = (crate::measure::demo::scene::draw(), Vec::new());
        picture.write_png(&mut file).unwrap();
        assert!(Picture::read_png(&file[..]).unwrap() == picture);
    }

    #[test]
    fn huge_cut_and_foreign_files_are_refused_with_the_reason() {
        let refusal = |file: &[u8]| Picture::read_png(file).unwrap_err().to_string();
        let [mut file, ..] = black_and_white();
        assert!(refusal(&file[..45]).contains("cut short"));
        assert!(refusal(b"GIF89a").contains("not a PNG") && refusal(b"").contains("not a PNG"));
        for (width, height) in [(2049, 2048), (8193, 1), (i32::MAX, i32::MAX)] {
            file[16..24].copy_from_slice([width.to_be_bytes(), height.to_be_bytes()].as_flattened());
            reseal(&mut file);
            assert!(refusal(&file).contains(&format!("{width} x {height}")));
        }
        let endless = Picture::read_png(file.chain(std::io::repeat(0)));
        assert!(endless.unwrap_err().to_string().contains("64 MiB"));
    }

    #[test]
    fn a_mutated_file_is_refused_or_gives_a_whole_picture() {
        let (files, mut rng, mut read) = (black_and_white(), Xoshiro256PlusPlus::seed_from_u64(1), 0);
        for round in 0..3000 {
            let mut file = files[round % files.len()].clone();
            let position = rng.random_range(8..file.len());
            file[position] = if rng.random() { rng.random() } else { rng.random_range(0..9) };
            reseal(&mut file);
            if let Ok(picture) = Picture::read_png(&file[..]) {
                assert!(picture.pixels.len() == picture.width * picture.height && picture.width > 0);
                read += 1;
            }
        }
        assert!((100..2900).contains(&read));
    }
}
