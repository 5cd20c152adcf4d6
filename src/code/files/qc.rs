//! AFF3CT's `.qc` format: a table of circulant shifts, and then optionally which block columns are sent.

use std::io::Write;

use super::error::{MatrixFileError, QcMisfit};
use super::text::{Line, Lines, write_line};
use crate::code::definition::MAX_SIDE;
use crate::code::{CirculantMatrix, Definition, Diagonal};
use crate::fault::{Fault, Result};

/// Every zero block is spelt out, so small circulants in a large matrix would fill a disk.
const MAX_WRITTEN_BLOCKS: usize = 1 << 28;

pub fn read(text: &str) -> Result<Definition> {
    let mut lines = Lines::new(text);
    let header = lines.expect(format_args!("block columns, block rows and the circulant size"))?;
    let mut sizes = header.fields();
    let groups = header.side(sizes.next(), "block columns")?;
    let block_rows = header.side(sizes.next(), "block rows")?;
    let z = header.side(sizes.next(), "bits in a circulant")?;
    header.limit(groups as u128 * z as u128, "columns", MAX_SIDE)?;
    header.limit(block_rows as u128 * z as u128, "rows", MAX_SIDE)?;
    let check_length = |line: Line<'_>, what: &str| match line.fields().count() {
        found if found == groups => Ok(()),
        found => Err(line.error(format_args!("expected {groups} {what}, one for each block column, found {found}"))),
    };

    let (mut layers, mut edges) = (Vec::new(), 0);
    for index in 1..=block_rows {
        let line = lines.expect(format_args!("block row {index} of {block_rows}"))?;
        check_length(line, "shifts")?;
        let diagonal = |(group, field): (usize, &str)| match field.parse::<u32>() {
            // Standards give one table for several circulant sizes, so a shift may exceed this one.
            Ok(shift) => Ok(Diagonal { group, shift: shift as usize % z }),
            Err(_) => Err(line.unexpected("a shift of 0 or more, or -1 for a zero block", field)),
        };
        let blocks = line.fields().enumerate().filter(|(_, field)| *field != "-1");
        let layer: Vec<_> = blocks.map(diagonal).collect::<Result<_>>()?;
        edges += layer.len() * z;
        line.limit_edges(edges)?;
        layers.push(layer);
    }

    let mut punctured = Vec::new();
    if let Some(line) = lines.next() {
        check_length(line, "puncturing flags")?;
        for (group, field) in line.fields().enumerate() {
            if line.integer(Some(field), "a puncturing flag", 0..=1)? == 0 {
                punctured.extend((group * z) as u32..((group + 1) * z) as u32);
            }
        }
        if punctured.len() == groups * z {
            return Err(line.error("expected a puncturing flag of 1, but every block column is punctured"));
        }
    }
    lines.expect_end()?;
    Ok(Definition { punctured, ..CirculantMatrix { z, groups, layers, accumulator: false }.into() })
}

/// The circulant form of `code` if the format can hold it, and otherwise why not.
fn fitting_form(code: &Definition) -> Result<&CirculantMatrix, QcMisfit> {
    let form = code.circulants.as_ref().ok_or(QcMisfit::NoCirculants)?;
    let z = form.z;
    if form.accumulator {
        return Err(QcMisfit::Accumulator);
    }
    for (index, layer) in form.layers.iter().enumerate() {
        let mut groups: Vec<_> = layer.iter().map(|diagonal| diagonal.group).collect();
        groups.sort_unstable();
        if let Some(pair) = groups.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(QcMisfit::SeveralDiagonals { layer: index, group: pair[0] });
        }
    }
    let is_block =
        |bits: &[u32]| (bits[0] as usize).is_multiple_of(z) && bits.get(z - 1) == Some(&(bits[0] + z as u32 - 1));
    if !code.punctured.chunks(z).all(is_block) {
        return Err(QcMisfit::PuncturedBits { z });
    }
    if form.groups.saturating_mul(form.layers.len()) > MAX_WRITTEN_BLOCKS {
        return Err(QcMisfit::TooManyBlocks { z, limit: MAX_WRITTEN_BLOCKS });
    }
    Ok(form)
}

pub fn write(code: &Definition, target: &mut impl Write) -> Result<()> {
    let form = fitting_form(code).map_err(|reason| Fault::input(MatrixFileError::NotForQc(reason)))?;
    write_line(target, [form.groups, form.layers.len(), form.z])?;
    writeln!(target)?;
    for layer in &form.layers {
        let mut shifts = vec![-1; form.groups];
        layer.iter().for_each(|diagonal| shifts[diagonal.group] = diagonal.shift as i64);
        write_line(target, shifts)?;
    }
    if !code.punctured.is_empty() {
        let sent = |group: usize| u8::from(code.punctured.binary_search(&((group * form.z) as u32)).is_err());
        writeln!(target)?;
        write_line(target, (0..form.groups).map(sent))?;
    }
    Ok(())
}
