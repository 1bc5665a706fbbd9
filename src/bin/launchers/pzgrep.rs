//! `pzgrep`.
#![no_main]

mod launch;
