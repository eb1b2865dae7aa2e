//! The threads that fall on one fresh structure, and what each of them does.

use std::any::Any;
use std::num::NonZero;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};
use std::{fmt, mem, thread};

use fastrand::Rng;

use super::flavour::{Flavour, Participant, Section, Wait};
use super::ledger;
use super::subjects::Subject;
use super::tally::Tally;
use super::turn::Turn;
use crate::Result;

/// How often the clock and the ledger are looked at.
const TICK: Duration = Duration::from_millis(5);

#[derive(Clone, Copy)]
pub(super) struct Crew {
    pub(super) readers: usize,
    pub(super) writers: usize,
}

impl Crew {
    /// The readers alone outnumber the cores, so that some are preempted inside their sections.
    pub(super) fn for_this_machine() -> Self {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        Self {
            readers: cores + 1,
            writers: (cores / 2).max(2),
        }
    }
}

impl fmt::Display for Crew {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { readers, writers } = self;
        write!(
            f,
            "{readers} readers, {writers} writers, a thread that waits for grace periods, and a \
             stream of short-lived threads"
        )
    }
}

type Role = fn(&Round, &mut Turn) -> Result<()>;

pub(super) struct Round {
    subject: Box<dyn Subject>,
    flavour: Flavour,
    over: AtomicBool,
    tally: Mutex<Tally>,
    /// The first, since later ones may be its echoes.
    failure: OnceLock<String>,
}

impl Round {
    pub(super) fn new(subject: Box<dyn Subject>, flavour: Flavour) -> Self {
        Self {
            subject,
            flavour,
            over: AtomicBool::new(false),
            tally: Mutex::default(),
            failure: OnceLock::new(),
        }
    }

    /// On return the structure has been dropped, and so has all that it retired.
    pub(super) fn run(self, crew: Crew, length: Duration, mut rng: Rng) -> (Tally, Result<()>) {
        let writers = match self.subject.has_single_writer() {
            true => 1,
            false => crew.writers,
        };
        let roles: [(&str, usize, Role); 4] = [
            ("writer", writers, Self::writer),
            ("waiter", 1, Self::waiter),
            ("spawner", 1, Self::spawner),
            ("reader", crew.readers, Self::reader),
        ];
        thread::scope(|scope| {
            for (name, count, role) in roles {
                (0..count).for_each(|_| drop(self.spawn(scope, name, role, rng.fork())));
            }
            let end = Instant::now() + length;
            while self.goes_on() && Instant::now() < end && !ledger::is_filling_up() {
                thread::sleep(TICK);
            }
            self.over.store(true, Relaxed);
        });
        self.perform(Self::inspector, rng);
        drop(self.subject);
        self.flavour.wait(Wait::Barrier);
        let tally = self.tally.into_inner().expect("adding does not panic");
        let failure = self.failure.into_inner();
        (tally, failure.map_or(Ok(()), |failure| Err(failure.into())))
    }

    fn goes_on(&self) -> bool {
        !self.over.load(Relaxed)
    }

    fn fail(&self, failure: String) {
        self.failure.get_or_init(|| failure);
        self.over.store(true, Relaxed);
    }

    fn spawn<'s>(
        &'s self,
        scope: &'s thread::Scope<'s, '_>,
        name: &str,
        role: Role,
        rng: Rng,
    ) -> Option<thread::ScopedJoinHandle<'s, ()>> {
        let builder = thread::Builder::new().name(format!("torture-{name}"));
        let spawned = builder.spawn_scoped(scope, move || self.perform(role, rng));
        spawned
            .map_err(|error| self.fail(format!("cannot start a thread: {error}")))
            .ok()
    }

    fn perform(&self, role: Role, rng: Rng) {
        let mut turn = Turn::new(rng);
        match panic::catch_unwind(AssertUnwindSafe(|| role(self, &mut turn))) {
            Ok(Ok(())) => {}
            Ok(Err(failure)) => self.fail(failure.to_string()),
            Err(panic) => self.fail(format!("a thread panicked: {}", message_of(&*panic))),
        }
        *self.tally.lock().expect("adding does not panic") += turn.tally;
    }

    fn reader(&self, turn: &mut Turn) -> Result<()> {
        let mut participant = Participant::new(self.flavour, &mut turn.rng);
        while self.goes_on() {
            self.read(&mut participant, turn)?;
            // Without rests, some reader would always be preempted and grace periods would be few.
            if turn.one_in(256) {
                participant.outside(thread::yield_now);
            }
        }
        Ok(())
    }

    fn writer(&self, turn: &mut Turn) -> Result<()> {
        let mut participant = Participant::new(self.flavour, &mut turn.rng);
        while self.goes_on() {
            self.write(&mut participant, turn)?;
            if turn.one_in(64) {
                participant.outside(|| {
                    thread::yield_now();
                    self.subject.write_and_wait(turn)
                })?;
            }
        }
        Ok(())
    }

    /// Drives grace periods in every way, so that they overlap those of the writers and callbacks.
    fn waiter(&self, turn: &mut Turn) -> Result<()> {
        let first = turn.rng.usize(..Wait::ALL.len());
        for how in Wait::ALL.into_iter().cycle().skip(first) {
            self.flavour.wait(how);
            if !self.goes_on() {
                break;
            }
            turn.tally.waits += 1;
            turn.dawdle();
        }
        Ok(())
    }

    fn spawner(&self, turn: &mut Turn) -> Result<()> {
        while self.goes_on() {
            thread::scope(|scope| {
                let visitor = self.spawn(scope, "visitor", Self::visitor, turn.rng.fork());
                // Unlike the scope's own wait, this covers the thread-locals' destructors.
                drop(visitor.map(thread::ScopedJoinHandle::join));
            });
        }
        Ok(())
    }

    /// Registers in mid-period, and exits with its callbacks still queued.
    fn visitor(&self, turn: &mut Turn) -> Result<()> {
        let mut participant = Participant::new(self.flavour, &mut turn.rng);
        for _ in 0..turn.rng.u32(1..32) {
            self.read(&mut participant, turn)?;
            if !self.subject.has_single_writer() {
                self.write(&mut participant, turn)?;
            }
        }
        turn.tally.short_lived_threads += 1;
        Ok(())
    }

    fn inspector(&self, _turn: &mut Turn) -> Result<()> {
        self.subject.finish(&self.flavour.start_read())
    }

    fn read(&self, participant: &mut Participant, turn: &mut Turn) -> Result<()> {
        turn.tally.reads += 1;
        let mut section = participant.enter();
        self.subject.read(&section, turn)?;
        if turn.one_in(4) {
            turn.dawdle();
            let mut inner = self.flavour.start_read();
            self.subject.read(&inner, turn)?;
            // Either guard may be the first to go, and the other must keep the section open. But
            // a registered reader's guard is on a record of its own, and has to stay.
            if turn.rng.bool() && !matches!(section, Section::Online(_)) {
                mem::swap(&mut section, &mut inner);
            }
        }
        turn.dawdle();
        turn.check_ages()
    }

    fn write(&self, participant: &mut Participant, turn: &mut Turn) -> Result<()> {
        turn.tally.writes += 1;
        let section = participant.enter();
        self.subject.write(&section, turn)?;
        turn.dawdle();
        turn.check_ages()
    }
}

fn message_of(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    let literal = panic.downcast_ref::<&str>().copied();
    formatted.or(literal).unwrap_or("no message")
}
