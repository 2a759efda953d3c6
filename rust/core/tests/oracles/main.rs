//! Holds each fast path to a plain oracle, on seeded random input and on every instruction set.

mod detect;
mod halfspace;
mod levels;
mod monitor;
mod numeric;
mod order;
mod pelt;
mod profile;
mod ramp;
mod scatter;
mod spatial;
mod stages;
mod steps;
mod support;
mod threads;
mod wbs;
