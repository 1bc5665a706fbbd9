//! Parses the values of options.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use pzip::Method;

use crate::job::ByteRange;

pub fn method_parser() -> impl TypedValueParser<Value = Method> {
    let names = Method::ALL.iter().map(|method| method.name());
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Method>())
}

/// The parse-size crate would take `1e` and `10 20` for numbers.
pub fn parse_size(text: &str) -> Result<u64, String> {
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let shift = match unit.to_ascii_lowercase().as_str() {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        "t" | "tb" | "tib" => Some(40),
        _ => None,
    };
    let size =
        number.parse::<u64>().ok().zip(shift).and_then(|(n, shift)| n.checked_mul(1 << shift));
    size.ok_or_else(|| "expected a whole number below 2^64, with K, M, G or T if you like".into())
}

pub fn parse_range(text: &str) -> Result<ByteRange, String> {
    const FORMS: &str = "expected START:END, START:, :END or -SIZE:";
    let (start, end) = text.split_once(':').ok_or(FORMS)?;
    if let Some(size) = start.strip_prefix('-') {
        return if end.is_empty() {
            parse_size(size).map(ByteRange::Last)
        } else {
            Err(FORMS.into())
        };
    }
    let bound = |text: &str, default| if text.is_empty() { Ok(default) } else { parse_size(text) };
    let range = bound(start, 0)?..bound(end, u64::MAX)?;
    if range.start <= range.end {
        Ok(ByteRange::Offsets(range))
    } else {
        Err("START is after END".into())
    }
}
