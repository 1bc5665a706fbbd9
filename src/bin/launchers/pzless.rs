//! `pzless`.
#![no_main]

mod launch;
