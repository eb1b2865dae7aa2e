//! The two public intrusive lists, and their standard traits.

use std::cmp::Ordering;
use std::fmt;
use std::sync::Arc;

use urcu_core::{Domain, Guard, Memb};

use super::chain::Chain;
use super::editor::Place;
use super::lock::{CountingMutex, HeadBit};
use super::methods::{example, list_methods};
use super::{Adapter, IntoIter, Iter, LinkError};

/// An intrusive list that readers walk while writers change it.
///
/// The list holds one [`Arc`] count of each member, and linking allocates nothing. Readers take no lock.
/// Writers take turns under a mutex, under which none of your code runs. A list that is dropped releases
/// its members at once, leaving their links free.
///
/// `A` is an [adapter](crate::adapter), and `D` the RCU domain. See the [crate's example](crate).
#[doc(alias("rculist", "cds_list", "LinkedList"))]
pub struct List<A: Adapter, D: Domain = Memb> {
    chain: Chain<A, D, CountingMutex>,
}

/// A [`List`] in one word, for the buckets of a table.
///
/// It has the same methods at the same cost, but keeps no length. Its writers' lock is a bit in that
/// word, and a writer that waits for the lock spins and then sleeps briefly.
///
/// ```
/// use std::sync::Arc;
/// use rp_list::{HList, Link, adapter};
///
/// struct Socket { port: usize, link: Link }
/// adapter!(ByPort = Socket { link });
///
/// static BUCKETS: [HList<ByPort>; 64] = [const { HList::new() }; 64];
/// assert_eq!(size_of_val(&BUCKETS), 64 * size_of::<usize>());
///
/// let guard = rp_list::start_read();
/// let bucket = &BUCKETS[443 % 64];
/// bucket.push_front(Arc::new(Socket { port: 443, link: Link::new() }), &guard).unwrap();
/// assert!(bucket.iter(&guard).any(|socket| socket.port == 443));
/// ```
#[doc(alias("hlist_head", "rcuhlist", "cds_hlist_head"))]
pub struct HList<A: Adapter, D: Domain = Memb> {
    chain: Chain<A, D, HeadBit>,
}

list_methods!(List, CountingMutex::new());
list_methods!(HList, HeadBit);

impl<A: Adapter, D: Domain> List<A, D> {
    /// Returns the number of members, without a lock or a walk.
    ///
    #[doc = example!(List, "assert_eq!(list.len(), 2);")]
    #[must_use]
    pub fn len(&self) -> usize {
        self.chain.lock.len()
    }
}

/// The standard traits, for both lists. `Clone` is missing because a link can be in only one list.
macro_rules! list_traits {
    ($list:ident) => {
        impl<A: Adapter, D: Domain> Default for $list<A, D> {
            fn default() -> Self {
                Self::new_in(D::default())
            }
        }

        impl<A: Adapter<Object: fmt::Debug>, D: Domain> fmt::Debug for $list<A, D> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.iter(&D::start_read()).fmt(f)
            }
        }

        impl<A: Adapter<Object: PartialEq>, D: Domain> PartialEq for $list<A, D> {
            fn eq(&self, other: &Self) -> bool {
                let guard = D::start_read();
                self.iter(&guard).eq(other.iter(&guard))
            }
        }

        impl<A: Adapter<Object: Eq>, D: Domain> Eq for $list<A, D> {}

        /// # Panics
        ///
        /// If an object's link is not free. `push_back` returns that as an error.
        impl<A: Adapter, D: Domain> Extend<Arc<A::Object>> for $list<A, D>
        where
            A::Object: Send + Sync + 'static,
        {
            fn extend<I: IntoIterator<Item = Arc<A::Object>>>(&mut self, objects: I) {
                self.chain.extend(objects);
            }
        }

        /// # Panics
        ///
        /// If an object's link is not free. `push_back` returns that as an error.
        impl<A: Adapter, D: Domain> FromIterator<Arc<A::Object>> for $list<A, D>
        where
            A::Object: Send + Sync + 'static,
        {
            fn from_iter<I: IntoIterator<Item = Arc<A::Object>>>(objects: I) -> Self {
                let mut list = Self::default();
                list.extend(objects);
                list
            }
        }

        impl<A: Adapter, D: Domain> IntoIterator for $list<A, D> {
            type Item = Arc<A::Object>;
            type IntoIter = IntoIter<A>;

            fn into_iter(mut self) -> IntoIter<A> {
                self.chain.take_all()
            }
        }
    };
}

list_traits!(List);
list_traits!(HList);
