//! Lists the files under `tables/`, so that the library can embed each by name.

use std::fmt::Write;
use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=tables");
    let mut names = Vec::new();
    for folder in ["constellations", "ldpc"] {
        for entry in fs::read_dir(Path::new("tables").join(folder))? {
            names.push(format!("{folder}/{}", entry?.file_name().to_string_lossy()));
        }
    }
    names.sort();
    let mut list = String::from("&[\n");
    for name in names {
        let path = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/tables/{name}\")");
        writeln!(list, "({name:?}, include_str!({path})),").map_err(io::Error::other)?;
    }
    list.push(']');
    let out_dir = env::var_os("OUT_DIR").ok_or_else(|| io::Error::other("OUT_DIR is not set"))?;
    fs::write(Path::new(&out_dir).join("tables.rs"), list)
}
