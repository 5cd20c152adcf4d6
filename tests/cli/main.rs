//! The binary, as its users meet it.

#![cfg(feature = "cli")]

mod support;

mod round_trip;
