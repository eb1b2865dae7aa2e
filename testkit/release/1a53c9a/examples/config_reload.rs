//! Reloads a configuration file while worker threads route requests by it.
//!
//! It checks that no request sees half of a reload or goes back to an older one, that a bad file
//! changes nothing, and that every replaced configuration is dropped.

use std::error::Error;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::{env, fs, process, thread};

use urcu_core::{RcuCell, start_read};

const WORKERS: usize = 3;
const RELOADS: u64 = 100;

static CONFIGS_DROPPED: AtomicU64 = AtomicU64::new(0);

struct Config {
    version: u64,
    backends: Vec<String>,
}

impl Config {
    /// Reads lines of `version = N` and `backend = NAME`.
    fn load(path: &Path) -> Result<Self, Box<dyn Error>> {
        let (mut version, mut backends) = (None, Vec::new());
        for line in fs::read_to_string(path)?.lines() {
            match line.split_once(" = ") {
                Some(("version", number)) => version = Some(number.parse()?),
                Some(("backend", name)) => backends.push(name.to_owned()),
                _ => return Err(format!("unknown setting {line:?}").into()),
            }
        }
        if backends.is_empty() {
            return Err("no backend is listed".into());
        }
        let version = version.ok_or("no version is given")?;
        Ok(Self { version, backends })
    }

    fn backend_for(&self, request: usize) -> &str {
        &self.backends[request % self.backends.len()]
    }
}

impl Drop for Config {
    fn drop(&mut self) {
        CONFIGS_DROPPED.fetch_add(1, Relaxed);
    }
}

/// The file is read and checked before anything is published, and no request waits for that.
fn reload(config: &RcuCell<Config>, path: &Path) -> Result<(), Box<dyn Error>> {
    config.rp_publish(Config::load(path)?);
    Ok(())
}

/// Routes requests until the last version arrives.
fn serve(config: &RcuCell<Config>, served: &AtomicUsize) {
    let mut newest = 0;
    while newest < RELOADS {
        let request = served.fetch_add(1, Relaxed);
        // One guard and one read for each request, so that all of it uses one configuration.
        let guard = start_read();
        let config = config.rp_read(&guard);
        let (_, pool) = config.backend_for(request).split_once('.').unwrap();
        assert_eq!(pool.parse(), Ok(config.version), "a reload was torn");
        assert!(config.version >= newest, "an old version came back");
        newest = config.version;
    }
}

fn write_version(path: &Path, version: u64) {
    let text = format!("version = {version}\nbackend = east.{version}\nbackend = west.{version}");
    fs::write(path, text).expect("the temporary directory is writable");
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = env::temp_dir().join(format!("config-reload-{}.conf", process::id()));
    fs::File::create_new(&path)?;
    write_version(&path, 0);
    let config = RcuCell::new(Config::load(&path)?);
    let served = AtomicUsize::new(0);

    thread::scope(|scope| {
        let workers = [(); WORKERS].map(|()| scope.spawn(|| serve(&config, &served)));
        for version in 1..=RELOADS {
            // Let some requests through, so that every reload happens under load.
            let due = served.load(Relaxed) + 100;
            while served.load(Relaxed) < due && !workers.iter().any(|w| w.is_finished()) {
                thread::yield_now();
            }
            write_version(&path, version);
            reload(&config, &path).expect("the file is valid");
        }
    });

    fs::write(&path, "version = soon")?;
    let refusal = reload(&config, &path).expect_err("the file is not valid");
    fs::remove_file(&path)?;
    assert_eq!(config.rp_read(&start_read()).version, RELOADS);

    urcu_core::barrier();
    assert_eq!(CONFIGS_DROPPED.load(Relaxed), RELOADS);
    println!("{} requests over {RELOADS} reloads", served.into_inner());
    println!("a bad file changed nothing: {refusal}");
    Ok(())
}
