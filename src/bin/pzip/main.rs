//! The `pzip` command: gzip's interface on top of the library.

mod args;
mod batch;
mod config;
mod destination;
mod formats;
mod listing;
mod manual;
mod memory;
mod naming;
mod pack;
mod progress;
mod report;
mod source;
mod staging;
mod sys;
mod task;
mod unpack;
mod walk;

use std::io::Write;
use std::process::ExitCode;

use anyhow::Context;
use clap::Parser;

use args::Args;
use config::Config;
use report::{Status, printable};

fn main() -> ExitCode {
    sys::start();
    let status = run().unwrap_or_else(|error| {
        report::to_stderr(&format!("pzip: {error:#}"));
        Status::Error
    });
    status.into()
}

fn run() -> anyhow::Result<Status> {
    let args = match Args::try_parse() {
        Ok(args) => args,
        // clap would exit with 2, which is gzip's code for a warning.
        Err(usage) if usage.use_stderr() => {
            let text = usage.to_string();
            let text = text.strip_prefix("error: ").unwrap_or(&text);
            let lines: Vec<_> = text.lines().map(printable).collect();
            anyhow::bail!(lines.join("\n"));
        }
        Err(help) => return print(help.to_string().as_bytes()),
    };
    if args.license {
        let heading = concat!("pzip ", env!("CARGO_PKG_VERSION"), "\n");
        return print([heading, include_str!("../../../LICENSE")].concat().as_bytes());
    }
    if let Some(document) = args.generate {
        return print(&manual::render(document)?);
    }
    let config = Config::new(&args)?;
    Ok(batch::run(&config, &walk::plan(&config, &args.files)))
}

fn print(text: &[u8]) -> anyhow::Result<Status> {
    sys::stdout().and_then(|mut out| out.write_all(text)).context("stdout")?;
    Ok(Status::Success)
}
