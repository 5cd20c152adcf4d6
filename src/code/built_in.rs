//! The built-in codes that come from no standard.

use super::{Definition, files, names};

/// To be said wherever these codes are listed.
pub const NOTICE: &str = "our own tables in the shape of ABS-S; they do not interoperate with ABS-S";

/// An LDPC code without BCH, from `tables/abs-like/`.
#[derive(Debug)]
pub struct BuiltIn {
    pub name: &'static str,
    pub n: usize,
    pub k: usize,
    table: &'static str,
}

pub const ALL: &[BuiltIn] = &[
    BuiltIn { name: "abs-like-1/2", n: 15360, k: 7680, table: include_str!("../../tables/abs-like/1_2.qc") },
    BuiltIn { name: "abs-like-3/4", n: 15360, k: 11520, table: include_str!("../../tables/abs-like/3_4.qc") },
];

pub fn find(name: &str) -> Option<&'static BuiltIn> {
    let name = names::normalize(name);
    ALL.iter().find(|code| code.name == name)
}

impl BuiltIn {
    pub fn definition(&self) -> Definition {
        files::read(self.table.as_bytes()).expect("an embedded table")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::analysis::{CodewordLayout, girth};
    use crate::code::make::{Family, Recipe};

    #[test]
    fn each_table_is_what_its_recorded_command_makes() {
        let recipes = [("8:0.4,3:0.6", 1), ("10:0.2,3:0.8", 1)];
        assert_eq!(recipes.len(), ALL.len());
        for (code, (degrees, seed)) in ALL.iter().zip(recipes) {
            let BuiltIn { n, k, .. } = *code;
            let command = format!("codes make ira --n {n} --k {k} --circulant 32 --degrees {degrees} --seed {seed}");
            assert!(include_str!("../../tables/abs-like/README.md").contains(&command));
            let options = Recipe::new(Family::Ira, n, k);
            let made = Recipe { degrees: degrees.parse().ok(), circulant: Some(32), seed, ..options }.make().unwrap();
            assert!(made == find(code.name).unwrap().definition(), "{}", code.name);
            let layout = CodewordLayout::new(&made.matrix).unwrap();
            assert_eq!((layout.k(), layout.leading_info_bits()), (k, k));
            assert!(girth(&made.matrix) >= Some(6));
        }
    }
}
