//! The C interface of ldpcfile. `include/ldpcfile.h` is generated from it, and starts with the contract that every
//! caller keeps. The safety notes here refer to that contract.

#[cfg(panic = "abort")]
compile_error!("a panic would end the caller's process; build with `--profile bindings`");

mod status;

mod options;
mod pointers;

mod code;

mod decoder;
mod encoder;
mod modcod;

#[cfg(test)]
mod allocation_tests;
