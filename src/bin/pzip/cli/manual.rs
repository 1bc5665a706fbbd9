//! The full help, the man page, the shell completions and the rule for file(1).

use std::io;

use clap::{Command, CommandFactory};
use clap_complete::Shell;
use clap_mangen::Man;

use super::args::{Args, Document, FULL_HELP};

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
    if shell == Shell::Bash {
        // clap's script offers options wherever it has nothing else. Unless the word begins with a
        // dash it must offer nothing, so that bash completes file names.
        const OFFER: &str = "COMPREPLY=( $(compgen -W \"${opts}\" -- \"${cur}\") )";
        let text = String::from_utf8_lossy(&script).replace(" || ${COMP_CWORD} -eq 1", "");
        if let Some((before, after)) = text.rsplit_once(OFFER) {
            script = [before, "COMPREPLY=()", after].concat().into_bytes();
        }
    }
    Ok(script)
}

/// The command with the options that `-h` leaves out. The usage line describes the operands.
fn with_all_options() -> Command {
    Args::command()
        .mut_args(|option| option.hide_short_help(false))
        .mut_arg("files", |files| files.hide(true))
}

/// The text of `--help`. clap's own long form takes three lines for each option, so this is its
/// short form, with every option and the headings.
pub fn full_help() -> String {
    let template = "{usage-heading} {usage} [FILE]...\n{about}\n\n{all-args}{after-help}";
    with_all_options().help_template(template).after_help(FULL_HELP).render_help().to_string()
}

fn man_page() -> io::Result<Vec<u8>> {
    let mut roff = Vec::new();
    Man::new(with_all_options()).render_options_section(&mut roff)?;
    let mut options = String::from(".SH OPTIONS\n");
    // `mandoc -T lint` objects to blank lines, breaks around lists, and long lines.
    for line in String::from_utf8_lossy(&roff).lines().filter(|line| !matches!(*line, "" | ".br")) {
        if let Some(heading) = line.strip_prefix(".SH ") {
            options += &format!(".SS {heading}\n");
            continue;
        }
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
