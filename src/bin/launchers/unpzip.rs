//! `unpzip`.
#![no_main]

mod launch;
