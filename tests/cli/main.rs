//! The `pzip` command, driven by shell scripts as its users drive it.
#![cfg(unix)]

#[path = "../common/data.rs"]
mod data;
#[path = "../common/forge.rs"]
mod forge;

mod conditions;
mod documents;
mod frames;
mod like_gzip;
mod limits;
mod placing;
mod recipes;
mod safety;
mod sandbox;
mod tools;
