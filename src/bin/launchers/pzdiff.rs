//! `pzdiff`.
#![no_main]

mod launch;
