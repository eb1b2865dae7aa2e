//! Parallel iteration. A list cannot be split, so the calling thread first gathers its elements in a
//! `Vec`.

use std::sync::Arc;

use rayon::iter::{FromParallelIterator, IntoParallelIterator, ParallelExtend, ParallelIterator};
use urcu_core::{Domain, Guard};

use crate::{Adapter, HList, List, SortedList};

macro_rules! rayon_impls {
    ($list:ident<$parameter:ident $(: $bound:ident)?>, $element:ty, $owned:ty $(, $order:ident)?) => {
        impl<$parameter $(: $bound)?, D: Domain> $list<$parameter, D> {
            /// Hands what [`iter`](Self::iter) yields to rayon's threads, which the caller's guard
            /// protects. The [crate's page](crate#features) has an example.
            pub fn par_iter<'g>(
                &'g self,
                guard: &'g Guard<D>,
            ) -> impl ParallelIterator<Item = &'g $element>
            where
                $element: Sync,
            {
                Vec::from_iter(self.iter(guard)).into_par_iter()
            }
        }

        impl<$parameter $(: $bound)?, D: Domain> ParallelExtend<$owned> for $list<$parameter, D>
        where
            $element: Send + Sync + 'static $(+ $order)?,
        {
            fn par_extend<I: IntoParallelIterator<Item = $owned>>(&mut self, items: I) {
                self.extend(Vec::from_par_iter(items));
            }
        }

        impl<$parameter $(: $bound)?, D: Domain> FromParallelIterator<$owned>
            for $list<$parameter, D>
        where
            $element: Send + Sync + 'static $(+ $order)?,
        {
            fn from_par_iter<I: IntoParallelIterator<Item = $owned>>(items: I) -> Self {
                Self::from_iter(Vec::from_par_iter(items))
            }
        }
    };
}

rayon_impls!(List<A: Adapter>, A::Object, Arc<A::Object>);
rayon_impls!(HList<A: Adapter>, A::Object, Arc<A::Object>);
rayon_impls!(SortedList<T>, T, T, Ord);
