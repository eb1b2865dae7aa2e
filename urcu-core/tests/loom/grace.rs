//! Grace periods against sections.

use std::sync::Arc;

use urcu_core::{Domain, Mb, Memb, Qsbr, RcuCell, TotallyOrdered, domain};

use crate::support::{Slot, explore, spawn};

/// A thread's first section registers it, and takes the slow path.
fn first_section<D: Domain>() {
    explore(3, || {
        let slot = Slot::<D>::new();
        let reader = spawn(&slot, |slot| slot.read(&D::start_read()));
        slot.unlink_wait_and_free();
        reader.join().unwrap();
    });
}

/// Later ones take the inline path, and a scan may see one's entry in place of the last one's exit.
fn later_sections<D: Domain>() {
    explore(3, || {
        let slot = Slot::<D>::new();
        let writer = spawn(&slot, Slot::unlink_wait_and_free);
        slot.read(&D::start_read());
        slot.read(&D::start_read());
        writer.join().unwrap();
    });
}

#[test]
fn memb() {
    first_section::<Memb>();
    later_sections::<Memb>();
}

#[test]
fn mb() {
    first_section::<Mb>();
    later_sections::<Mb>();
}

#[test]
fn qsbr_guards() {
    first_section::<Qsbr>();
    later_sections::<Qsbr>();
}

#[test]
fn a_private_domain() {
    domain!(Private: Memb);
    first_section::<Private>();
}

#[test]
fn nested_guards_in_either_drop_order() {
    for first_dropped in [0, 1] {
        explore(3, move || {
            let slot = Slot::<Memb>::new();
            let writer = spawn(&slot, Slot::unlink_wait_and_free);
            let mut guards = [Some(Memb::start_read()), None];
            slot.read(guards[0].as_ref().unwrap());
            guards[1] = Some(Memb::start_read());
            let kept = guards[1 - first_dropped].take().unwrap();
            let node = slot.link(&kept);
            drop(guards);
            node.get();
            drop(kept);
            writer.join().unwrap();
        });
    }
}

#[test]
fn an_inner_guard_does_not_renew_the_section() {
    explore(3, || {
        let slot = Slot::<Memb>::new();
        let writer = spawn(&slot, Slot::unlink_wait_and_free);
        let outer = Memb::start_read();
        let node = slot.link(&outer);
        Memb::start_read().refresh();
        node.get();
        drop(outer);
        writer.join().unwrap();
    });
}

#[test]
fn a_polled_period() {
    explore(3, || {
        let slot = Slot::<Memb>::new();
        let reader = spawn(&slot, |slot| slot.read(&Memb::start_read()));
        let node = slot.unlink();
        let period = Memb::grace_period();
        if !period.has_passed() {
            reader.join().unwrap();
            assert!(period.has_passed());
            return node.free();
        }
        node.free();
        reader.join().unwrap();
    });
}

/// One writer's barrier or scan may serve the other's period, but only one that began before it.
#[test]
fn shared_periods() {
    for main_thread_reads in [true, false] {
        explore(2, move || {
            let slot = Slot::<Memb>::new();
            let mut roles: [fn(&Slot<Memb>); 2] = [
                |slot| slot.read(&Memb::start_read()),
                |_| _ = Memb::grace_period().has_passed(),
            ];
            // Whichever role comes first runs without using up a preemption.
            if !main_thread_reads {
                roles.reverse();
            }
            let other = spawn(&slot, roles[1]);
            let writer = spawn(&slot, |slot| {
                let node = slot.unlink();
                if Memb::grace_period().has_passed() {
                    node.free();
                    return None;
                }
                Some(node)
            });
            roles[0](&slot);
            other.join().unwrap();
            if let Some(node) = writer.join().unwrap() {
                node.free();
            }
        });
    }
}

#[test]
fn two_waiters_both_finish() {
    explore(2, || {
        let slot = Slot::<Memb>::new();
        let writer = spawn(&slot, Slot::unlink_wait_and_free);
        slot.read(&Memb::start_read());
        Memb::wait_for_readers();
        writer.join().unwrap();
    });
}

#[test]
fn totally_ordered_writes() {
    explore(2, || {
        let flags = Arc::new(TotallyOrdered::new([false; 2].map(RcuCell::new)));
        let writer = spawn(&flags, |flags| {
            flags.write(|flags, guard| _ = flags[0].swap(true, guard));
            flags.write(|flags, guard| _ = flags[1].swap(true, guard));
        });
        let guard = Memb::start_read();
        assert_ne!(
            [0, 1].map(|index| *flags[index].rp_read(&guard)),
            [false, true]
        );
        drop(guard);
        writer.join().unwrap();
        Memb::barrier();
    });
}
