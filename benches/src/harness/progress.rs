//! The progress bar, on standard error. It is drawn only if all output goes to a terminal.

use std::io::{self, IsTerminal, Write};

const BAR_WIDTH: usize = 20;
/// A longer line would wrap on a narrow terminal, and could then not be drawn over.
const LINE_WIDTH: usize = 79;

pub(crate) struct Progress {
    rows: usize,
    finished: usize,
    on_terminal: bool,
}

impl Progress {
    pub(crate) fn new(rows: usize) -> Self {
        let on_terminal = io::stdout().is_terminal() && io::stderr().is_terminal();
        Self {
            rows,
            finished: 0,
            on_terminal,
        }
    }

    /// Shows that `contender` is at work, with `fraction` of the row done.
    pub(crate) fn show(&self, row: &str, contender: &str, fraction: f64) {
        let done = (self.finished as f64 + fraction) / self.rows as f64;
        let bar = "#".repeat((done * BAR_WIDTH as f64) as usize);
        let line = format!(
            "[{bar:-<BAR_WIDTH$}] {:3.0}% {row}: {contender}",
            done * 100.0
        );
        if self.on_terminal {
            write(&format!("\r{line:LINE_WIDTH$.LINE_WIDTH$}"));
        }
    }

    pub(crate) fn finish_row(&mut self) {
        self.finished += 1;
        self.clear();
    }

    fn clear(&self) {
        if self.on_terminal {
            write(&format!("\r{:LINE_WIDTH$}\r", ""));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}

/// Progress that cannot be shown is no reason to stop measuring.
fn write(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
