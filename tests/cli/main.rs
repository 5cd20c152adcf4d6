//! The binary, as its users meet it.

#![cfg(feature = "cli")]

mod support;
mod tables;

mod classic;
mod codes;
mod public_curves;
mod standards;

mod all_streams;
mod captures;
mod damage;
mod docs;
mod dumps;
mod files;
mod manners;
mod modem;
mod receiver;
mod recovery;
mod round_trip;
mod soft_output;
mod spread;
mod transmitter;
mod trust;

mod sim;
