//! `pzcat`.
#![no_main]

mod launch;
