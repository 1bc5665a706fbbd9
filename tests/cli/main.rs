//! The `pzip` command, driven as its users drive it: by shell scripts, or directly on Windows.

#[path = "../common/data.rs"]
mod data;
#[cfg(unix)]
#[path = "../common/forge.rs"]
mod forge;

#[cfg(unix)]
mod conditions;
#[cfg(unix)]
mod documents;
#[cfg(unix)]
mod frames;
#[cfg(unix)]
mod like_gzip;
#[cfg(unix)]
mod limits;
#[cfg(unix)]
mod placing;
#[cfg(unix)]
mod recipes;
#[cfg(unix)]
mod safety;
#[cfg(unix)]
mod sandbox;
#[cfg(unix)]
mod tools;
#[cfg(windows)]
mod windows;
