//! The man page, the shell completions and the rule for file(1).

use std::io;

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use super::args::{Args, Document};

/// The man page's text. The generated options section replaces `MARKER`.
const PAGE: &str = include_str!("manual.roff");
const MARKER: &str = ".\\\" OPTIONS\n";

pub fn render(document: Document) -> io::Result<Vec<u8>> {
    let shell = match document {
        Document::Man => return man_page(),
        Document::Magic => return Ok(include_bytes!("magic").into()),
        Document::Bash => Shell::Bash,
        Document::Zsh => Shell::Zsh,
        Document::Fish => Shell::Fish,
    };
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Args::command(), "pzip", &mut script);
    Ok(script)
}

fn man_page() -> io::Result<Vec<u8>> {
    let mut roff = Vec::new();
    // Options that are hidden from `-h` would otherwise have no description in the man page.
    Man::new(Args::command().mut_args(|option| option.hide_short_help(false)))
        .render_options_section(&mut roff)?;
    let mut options = String::new();
    // `mandoc -T lint` objects to blank lines, breaks around lists, and long lines.
    for line in String::from_utf8_lossy(&roff).lines().filter(|line| !matches!(*line, "" | ".br")) {
        if line.contains("Possible values") {
            options += ".br\n";
        }
        let is_tag = options.ends_with(".TP\n");
        options +=
            &if is_tag || line.starts_with('.') { format!("{line}\n") } else { wrapped(line) };
    }
    Ok(PAGE.replace(MARKER, &options).replace("@VERSION@", env!("CARGO_PKG_VERSION")).into_bytes())
}

fn wrapped(line: &str) -> String {
    let (mut text, mut line_start) = (String::new(), 0);
    for word in line.split_whitespace() {
        // roff would treat a line that begins with a dot as a request.
        if text.len() - line_start + word.len() >= 72 && !word.starts_with('.') {
            text.push('\n');
            line_start = text.len();
        } else if !text.is_empty() {
            text.push(' ');
        }
        text += word;
    }
    text + "\n"
}
