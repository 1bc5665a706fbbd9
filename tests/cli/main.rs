//! End-to-end tests of the `pzip` command, run through shell scripts, or directly on Windows.

#[path = "../common/data.rs"]
mod data;
#[cfg(unix)]
#[path = "../common/forge.rs"]
mod forge;

#[cfg(unix)]
mod bench;
#[cfg(unix)]
mod documents;
#[cfg(unix)]
mod frames;
#[cfg(unix)]
mod inputs_and_outputs;
#[cfg(unix)]
mod like_gzip;
#[cfg(unix)]
mod limits;
#[cfg(unix)]
mod other_formats;
#[cfg(unix)]
mod patches;
#[cfg(unix)]
mod pipelines;
#[cfg(unix)]
mod recipes;
#[cfg(unix)]
mod restricted;
#[cfg(unix)]
mod safety;
#[cfg(unix)]
mod sandbox;
#[cfg(unix)]
mod tools;
#[cfg(windows)]
mod windows;
