//! Status 0 is a proof: no wrong or missing data passes as right, and nothing that the input still holds is lost.

mod lab;
mod signals;

mod accounts;
mod ambiguity;
mod losses;
mod payloads;
mod pipes;
mod repairs;
