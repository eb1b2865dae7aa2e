//! A tokio service on loopback that meters API keys, with its workers as `Qsbr` readers. Revoking a
//! key awaits a grace period, so the count that it returns is final.
//!
//! It checks that the count equals the uses that clients were granted: once with workers that park,
//! and once with a worker that never does.

mod service;
mod workers;

use std::io::{self, BufRead, BufReader, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpStream};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::runtime::Runtime;

const CLIENTS: usize = 3;
const KEYS: usize = 10;
/// Turns a grace period that never ends into a failure.
const PATIENCE: Duration = Duration::from_secs(60);

struct Client(BufReader<TcpStream>);

impl Client {
    fn connect(address: SocketAddr) -> io::Result<Self> {
        let stream = TcpStream::connect(address)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        Ok(Self(BufReader::new(stream)))
    }

    fn ask(&mut self, verb: &str, key: usize) -> io::Result<String> {
        let request = format!("{verb} key-{key}\n");
        self.0.get_mut().write_all(request.as_bytes())?;
        let mut reply = String::new();
        self.0.read_line(&mut reply)?;
        Ok(reply.trim_end().to_owned())
    }

    /// Returns how many uses were granted, which is at most `limit`.
    fn use_until_denied(&mut self, key: usize, limit: usize) -> io::Result<usize> {
        let mut granted = 0;
        while granted < limit && self.ask("use", key)? == "ok" {
            granted += 1;
        }
        Ok(granted)
    }
}

/// Revokes each key while clients are using it, and returns the uses of all of them.
fn exercise(runtime: &Runtime) -> io::Result<usize> {
    let listener = runtime.block_on(TcpListener::bind((Ipv4Addr::LOCALHOST, 0)))?;
    let address = listener.local_addr()?;
    workers::spawn(service::serve(listener));

    let mut admin = Client::connect(address)?;
    let mut total = 0;
    for key in 0..KEYS {
        assert_eq!(admin.ask("grant", key)?, "ok");
        let clients = [(); CLIENTS].map(|()| {
            thread::spawn(move || Client::connect(address)?.use_until_denied(key, usize::MAX))
        });
        let mut granted = admin.use_until_denied(key, 20)?;
        let billed = admin.ask("revoke", key)?;
        for client in clients {
            granted += client.join().expect("a client panicked")?;
        }
        assert_eq!(billed, granted.to_string(), "a use went unbilled");
        total += granted;
    }
    Ok(total)
}

/// Gives the only worker a task that is always ready, starting when the worker is online.
fn keep_busy(runtime: &Runtime) {
    while !runtime
        .block_on(workers::spawn(async { workers::is_online() }))
        .expect("the task does not panic")
    {
        thread::sleep(Duration::from_millis(1));
    }
    let (started, has_started) = mpsc::channel();
    workers::spawn(async move {
        started.send(()).expect("the caller is waiting");
        loop {
            tokio::task::yield_now().await;
        }
    });
    has_started.recv().expect("the task starts");
}

fn main() -> io::Result<()> {
    {
        let runtime = workers::runtime(2)?;
        let _context = runtime.enter();
        println!(
            "workers that park: {} uses, all billed",
            exercise(&runtime)?
        );
    }
    let runtime = workers::runtime(1)?;
    let _context = runtime.enter();
    keep_busy(&runtime);
    let parks = workers::parks();
    let uses = exercise(&runtime)?;
    assert_eq!(workers::parks(), parks, "the busy worker parked");
    println!("a worker that never parks: {uses} uses, all billed");
    Ok(())
}
