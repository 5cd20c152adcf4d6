//! `include/ldpcfile.h` is what cbindgen makes of the source. `UPDATE_HEADER=1` writes it anew.

use std::{env, fs};

#[test]
fn the_header_is_current() {
    let config = cbindgen::Config::from_file("cbindgen.toml").unwrap();
    let mut generated = Vec::new();
    cbindgen::Builder::new().with_config(config).with_src("../src/lib.rs").generate().unwrap().write(&mut generated);
    if env::var_os("UPDATE_HEADER").is_some() {
        fs::write("../include/ldpcfile.h", &generated).unwrap();
    }
    assert!(
        fs::read("../include/ldpcfile.h").unwrap() == generated,
        "run `UPDATE_HEADER=1 cargo test -p ldpcfile-header`"
    );
}
