//! The binary, as its users meet it.

#![cfg(feature = "cli")]

mod support;

mod classic;
mod codes;
mod fuzz;
mod public_matrices;

mod captures;
mod damage;
mod files;
mod manners;
mod modem;
mod round_trip;
mod spread;

mod sim;
