//! Environment variables that give defaults for flags. Each is read only when it is needed.

use anyhow::{Context, Result};
use pzip::Level;

use super::levels;
use crate::ui::messages::printable;

pub fn level() -> Result<Level> {
    Ok(read("PZIP_LEVEL", "0 to 9, or e", levels::named)?.unwrap_or(Level::DEFAULT))
}

pub fn threads() -> Result<usize> {
    Ok(read("PZIP_THREADS", "a number, or 0 for all cores", |text| text.parse().ok())?.unwrap_or(0))
}

/// Reads and parses the variable `name`. An empty variable counts as unset.
fn read<T>(name: &str, choices: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
    let Some(value) = std::env::var_os(name).filter(|value| !value.is_empty()) else {
        return Ok(None);
    };
    let invalid = || format!("invalid value '{}' for {name}: use {choices}", printable(&value));
    value.to_str().and_then(|text| parse(text.trim())).with_context(invalid).map(Some)
}
