//! The standard traits, for both lists. `Clone` is missing because a link is in one list at most.

use std::fmt;
use std::sync::Arc;

use urcu_core::Domain;

use super::{Adapter, HList, IntoIter, List};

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
