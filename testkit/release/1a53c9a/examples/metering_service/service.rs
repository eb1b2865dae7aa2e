//! The service: a line protocol that counts the uses of each key.
//!
//! | Request | Reply |
//! |---|---|
//! | `grant KEY` | `ok`, or `denied` if it exists |
//! | `use KEY` | `ok`, or `denied` if it does not |
//! | `revoke KEY` | its final count, or `denied` |

use std::hash::RandomState;
use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rp_hash::HashMap;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use urcu_core::Qsbr;
use urcu_core::prelude::*;

use crate::workers;

type Meters = HashMap<String, Arc<AtomicU64>, RandomState, Qsbr>;

pub(crate) async fn serve(listener: TcpListener) -> io::Result<()> {
    let meters = Arc::new(Meters::default());
    loop {
        let (stream, _) = listener.accept().await?;
        workers::spawn(converse(stream, meters.clone()));
    }
}

async fn converse(mut stream: TcpStream, meters: Arc<Meters>) -> io::Result<()> {
    let (requests, mut replies) = stream.split();
    let mut requests = BufReader::new(requests).lines();
    while let Some(request) = requests.next_line().await? {
        let reply = match request.split_once(' ') {
            Some(("grant", key)) => grant(&meters, key).then(|| "ok".to_owned()),
            Some(("use", key)) => count_use(&meters, key).then(|| "ok".to_owned()),
            Some(("revoke", key)) => revoke(&meters, key).await.map(|uses| uses.to_string()),
            _ => None,
        };
        let line = format!("{}\n", reply.as_deref().unwrap_or("denied"));
        replies.write_all(line.as_bytes()).await?;
    }
    Ok(())
}

fn grant(meters: &Meters, key: &str) -> bool {
    workers::read(|guard| meters.try_insert(key.into(), Arc::default(), guard).is_ok())
}

fn count_use(meters: &Meters, key: &str) -> bool {
    workers::read(|guard| {
        meters
            .get(key, guard)
            .map(|uses| uses.fetch_add(1, Relaxed))
    })
    .is_some()
}

async fn revoke(meters: &Meters, key: &str) -> Option<u64> {
    let uses = workers::read(|guard| meters.remove(key, guard).cloned())?;
    // Another worker may have found the key and not yet counted. After this, none has.
    Qsbr::grace_period().await;
    Some(uses.load(Relaxed))
}
