//! Lists the files under `tables/`, so that the library can embed each by name, and looks for test data.

use std::fmt::Write;
use std::path::Path;
use std::{env, fs, io};

/// Sets `cfg(has_shared)` if other people's matrices and vectors lie beside the crate. The tests that need them are
/// ignored otherwise. After adding them, `touch build.rs`.
fn look_for_shared_data() {
    const NEEDED: [&str; 2] = ["../shared/public/README.md", "../shared/dvb/vectors/ts/stream.ts"];
    println!("cargo::rustc-check-cfg=cfg(has_shared)");
    // Watching a path that is absent would have Cargo rebuild the crate every time.
    if NEEDED.iter().all(|path| Path::new(path).exists()) {
        println!("cargo::rustc-cfg=has_shared");
        NEEDED.iter().for_each(|path| println!("cargo::rerun-if-changed={path}"));
    }
}

fn main() -> io::Result<()> {
    look_for_shared_data();
    println!("cargo::rerun-if-changed=tables");
    let mut names = Vec::new();
    for folder in ["constellations", "ldpc", "standards"] {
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
