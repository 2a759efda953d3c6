//! Holds each fast path to a plain oracle, on seeded random input and on every instruction set.

mod allan;
mod channels;
mod detect;
mod epidemic;
mod halfspace;
mod levels;
mod monitor;
mod numeric;
mod order;
mod pelt;
mod ramp;
mod scatter;
mod search;
mod spatial;
mod stages;
mod support;
mod threads;
mod wbs;
