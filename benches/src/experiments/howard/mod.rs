//! The list benchmarks of Philip Howard and others, "The Ordering Requirements of Relativistic and
//! Reader-Writer Locking Approaches to Shared Data Access".

mod lists;

use urcu_core::TotallyOrdered;

use self::lists::{Readable, Rp, Updatable};
use super::Experiment;
use super::baselines::{PlainList, ReadersFirst, WritersFirst};
use crate::Result;
use crate::harness::{BATCH, Case, Contender, Label, Settings, Worker, check, run_workers};
use crate::output::numbers::count;
use crate::results::{Mode, Unit};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    id: "howard",
    title: "Howard: relativistic lists against reader-writer locks",
    about: "Readers search a sorted list for random keys. A writer replaces a random node, or \
        always the first. rp is rp_list::List, and torp is the same in TotallyOrdered, whose \
        writer waits for readers before it unlocks. Howard finds that reader-writer locks do not \
        scale on short lists, and that torp writes like the writer-preferring lock and reads far \
        better.",
    cases,
};

const RP: Label = Label::ours("rp");
const TORP: Label = Label::ours("torp");
const READERS_FIRST: Label = Label::peer("rwlock, readers first");
const WRITERS_FIRST: Label = Label::peer("rwlock, writers first");
const NO_LOCK: Label = Label::limit("no lock");

fn cases(settings: &Settings) -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for length in [1, 1000] {
        let id = format!("howard/reads/length-{length}");
        let title = format!("Readers alone on a list of {}", count(length));
        cases.extend(settings.thread_sweep().into_iter().map(|threads| {
            let team = Team {
                length: length as u64,
                threads,
            };
            Case::new(&id, &title, threads, settings.schedule())
                .in_thread_sweep()
                .metric("lookups", Unit::PerSecond)
                .contenders([
                    team.reading::<Rp>(RP),
                    team.reading::<TotallyOrdered<Rp>>(TORP),
                    team.reading::<ReadersFirst<PlainList>>(READERS_FIRST),
                    team.reading::<WritersFirst<PlainList>>(WRITERS_FIRST),
                    team.reading::<PlainList>(NO_LOCK),
                ])
        }));
    }

    let threads = settings.all_threads();
    let lengths: &[usize] = match settings.mode {
        Mode::Quick => &[1, 1000],
        _ => &[1, 10, 100, 1000, 10_000],
    };
    for (id, place, words) in [
        ("updates", Place::Anywhere, "anywhere"),
        ("head-updates", Place::Head, "at the head"),
    ] {
        let sweep = format!("One thread updating {words}, {} reading", threads - 1);
        cases.extend(lengths.iter().map(|&length| {
            let team = Team {
                length: length as u64,
                threads,
            };
            let title = format!("{sweep}, on a list of {}", count(length));
            Case::new(
                format!("howard/{id}/length-{length}"),
                title,
                threads,
                settings.schedule(),
            )
            .point(&sweep, "list length", length)
            .metric("updates", Unit::PerSecond)
            .metric("lookups", Unit::PerSecond)
            .contenders([
                team.updating::<Rp>(RP, place),
                team.updating::<TotallyOrdered<Rp>>(TORP, place),
                team.updating::<ReadersFirst<PlainList>>(READERS_FIRST, place),
                team.updating::<WritersFirst<PlainList>>(WRITERS_FIRST, place),
            ])
        }));
    }
    Ok(cases)
}

#[derive(Clone, Copy)]
enum Place {
    Anywhere,
    Head,
}

#[derive(Clone, Copy)]
struct Team {
    length: u64,
    threads: usize,
}

#[derive(Default)]
struct Done {
    updates: u64,
    lookups: u64,
    failures: u64,
}

impl Team {
    fn reading<L: Readable>(self, label: Label) -> Contender {
        self.contender(label, move |list: &L, worker| self.read(list, worker), 1)
    }

    fn updating<L: Updatable>(self, label: Label, place: Place) -> Contender {
        let work = move |list: &L, worker: &mut Worker<'_>| match worker.index {
            0 => self.update(list, place, worker),
            _ => self.read(list, worker),
        };
        self.contender(label, work, 0)
    }

    /// Its metrics are updates and lookups a second, from `first_metric` on.
    fn contender<L: Readable>(
        self,
        label: Label,
        work: impl Fn(&L, &mut Worker<'_>) -> Done + Sync + 'static,
        first_metric: usize,
    ) -> Contender {
        Contender::new(label, move || {
            let list = L::with_length(self.length);
            Ok(Box::new(move |length| {
                let timed =
                    run_workers(self.threads, length, || list.settle(), |w| work(&list, w))?;
                let failures = timed.total(|done| done.failures);
                check!(
                    failures == 0,
                    "{failures} operations missed a key that is always present"
                );
                let rates = [
                    timed.per_second(|d| d.updates),
                    timed.per_second(|d| d.lookups),
                ];
                Ok(rates[first_metric..].into())
            }))
        })
    }

    /// Fewer operations between looks at the clock on a longer list.
    fn batch(self) -> u64 {
        (BATCH as u64 / self.length).max(8)
    }

    fn read(self, list: &impl Readable, worker: &mut Worker<'_>) -> Done {
        let mut done = Done::default();
        while worker.running() {
            for _ in 0..self.batch() {
                let key = worker.rng.u64(..self.length);
                done.failures += u64::from(list.get(key) != Some(key));
            }
            done.lookups += self.batch();
        }
        done
    }

    fn update(self, list: &impl Updatable, place: Place, worker: &mut Worker<'_>) -> Done {
        let mut done = Done::default();
        while worker.running() {
            // Few at a time: an update can wait long, and must not outlast the readers by much.
            for _ in 0..16 {
                let key = match place {
                    Place::Anywhere => worker.rng.u64(..self.length),
                    Place::Head => 0,
                };
                done.failures += u64::from(!list.update(key));
                done.updates += 1;
            }
        }
        done
    }
}
