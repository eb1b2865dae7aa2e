//! Measuring and reporting, from the options to the files written.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{env, fs};

use crate::Result;
use crate::cli::{Options, Report};
use crate::experiments::Experiment;
use crate::harness::{Case, Progress, Settings, check, os};
use crate::output::{html, markdown, print, printable, terminal};
use crate::results::{FORMAT_VERSION, Findings, Run};

pub(crate) fn measure(experiments: &[Experiment], options: &Options) -> Result<()> {
    let started = Instant::now();
    let settings = options.settings()?;
    let json_is_printed = options.json.as_deref() == Some(Path::new("-"));
    let json_file = options.json.as_deref().filter(|_| !json_is_printed);
    let html_file = options.html.as_deref();
    check!(
        json_file.is_none() || json_file != html_file,
        "--json and --html name the same file"
    );
    json_file
        .into_iter()
        .chain(html_file)
        .try_for_each(check_writable)?;

    let plan = plan(experiments, &settings, options)?;
    let cases = plan.iter().flat_map(|(_, cases)| cases);
    if options.list {
        let line = |case: &Case| format!("{:<44} {}\n", case.id(), printable(case.title()));
        return print(&cases.map(line).collect::<String>());
    }

    let mut progress = Progress::new(cases.count());
    let show = |text: String| {
        if json_is_printed {
            Ok(())
        } else {
            print(&text)
        }
    };
    let mut run = Run {
        format_version: FORMAT_VERSION,
        command: command_line(),
        mode: settings.mode,
        seconds: 0.0,
        machine: os::machine(),
        experiments: Vec::new(),
        combined_from: None,
    };
    show(terminal::opening(&run))?;
    // Registering for `membarrier` is slow once there are threads, and belongs to no round.
    urcu_core::init();
    for (experiment, cases) in plan {
        let mut findings = Findings {
            id: experiment.id.into(),
            title: experiment.title.into(),
            about: experiment.about.into(),
            rows: Vec::new(),
        };
        show(terminal::heading(&findings))?;
        for case in cases {
            let row = case.measure(&mut progress)?;
            show(terminal::row(&row))?;
            findings.rows.push(row);
        }
        run.experiments.push(findings);
    }
    run.seconds = started.elapsed().as_secs_f64();

    if let Some(file) = json_file {
        save(file, &run.to_json()?)?;
    }
    if let Some(file) = html_file {
        save(file, &html::page(&run)?)?;
    }
    print(&if json_is_printed {
        run.to_json()?
    } else {
        terminal::closing(&run)
    })
}

/// The rows that the options leave, by experiment.
fn plan<'a>(
    experiments: &'a [Experiment],
    settings: &Settings,
    options: &Options,
) -> Result<Vec<(&'a Experiment, Vec<Case>)>> {
    let passes = |filters: &[String], text: &str| {
        filters.is_empty() || filters.iter().any(|filter| text.contains(filter))
    };
    let mut plan = Vec::new();
    for experiment in experiments {
        plan.push((experiment, (experiment.cases)(settings)?));
    }
    for filter in &options.only {
        let found = plan
            .iter()
            .flat_map(|(_, cases)| cases)
            .any(|case| case.id().contains(filter));
        check!(found, "no row's id contains '{filter}'; --list shows them");
    }
    for (_, cases) in &mut plan {
        cases.retain_mut(|case| {
            passes(&options.only, case.id())
                && case.retain_contenders(|name| passes(&options.contender, name))
        });
    }
    plan.retain(|(_, cases)| !cases.is_empty());
    check!(
        !plan.is_empty(),
        "no contender's name contains '{}'",
        options.contender.join("' or '")
    );
    Ok(plan)
}

pub(crate) fn report(report: &Report) -> Result<()> {
    let read = |file: &PathBuf| {
        let run = || Run::from_json(&fs::read(file)?);
        run().map_err(|error| format!("cannot read {}: {error}", file.display()).into())
    };
    let run = Run::combine(report.json.iter().map(read).collect::<Result<_>>()?)?;
    if let Some(file) = &report.html {
        check!(
            !report.json.contains(file),
            "--html would overwrite the saved run"
        );
        save(file, &html::page(&run)?)?;
    }
    if let Some(folder) = &report.markdown {
        let made = fs::create_dir_all(folder).and_then(|()| fs::canonicalize(folder));
        let folder = made.map_err(|error| cannot_write(folder, &error))?;
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        for (file, contents) in markdown::files(&run, &name)? {
            save(&folder.join(file), &contents)?;
        }
    }
    if report.html.is_none() && report.markdown.is_none() {
        print(&terminal::whole(&run))?;
    }
    Ok(())
}

fn command_line() -> String {
    let arguments = env::args_os()
        .skip(1)
        .map(|argument| format!(" {}", argument.display()));
    format!("rp-bench{}", arguments.collect::<String>())
}

/// Finds out now, not after minutes of measuring, and leaves the file as it was.
fn check_writable(file: &Path) -> Result<()> {
    let existed = file.symlink_metadata().is_ok();
    let opened = fs::OpenOptions::new()
        .append(true)
        .create(true)
        .open(file)
        .map(drop);
    let restored = opened.and_then(|()| {
        if existed {
            Ok(())
        } else {
            fs::remove_file(file)
        }
    });
    restored.map_err(|error| cannot_write(file, &error).into())
}

fn save(file: &Path, contents: &str) -> Result<()> {
    fs::write(file, contents).map_err(|error| cannot_write(file, &error).into())
}

fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}
