//! Iteration, by slices of the hash space. Entries never move, so each is one stretch of the list.

use std::mem;
use std::ops::RangeInclusive;

use rp_list::michael;
use urcu_core::{Domain, Guard};

use super::directory::Buckets;
use super::order::{Item, order_rank};
use super::table::SplitTable;
use crate::table::Touring;
use crate::tour::Tour;

/// How many neighbouring buckets a scan takes together: a few cache lines of them.
pub(super) const RUN: usize = 32;

pub(crate) struct Scan<'g, K, V, D: Domain> {
    buckets: Option<Buckets<'g, K, V, D>>,
    guard: &'g Guard<D>,
    /// The slices to come. A hash's slice is the bucket that it would have among that many.
    tour: Tour,
    slice: Option<Slice<'g, K, V, D>>,
}

struct Slice<'g, K, V, D: Domain> {
    orders: RangeInclusive<u64>,
    walk: michael::Iter<'g, Item<K, V>, D>,
}

impl<'g, K, V, D: Domain> Scan<'g, K, V, D> {
    pub(super) fn new(table: &'g SplitTable<K, V, D>, tour: Tour, guard: &'g Guard<D>) -> Self {
        Self {
            buckets: table.directory.buckets(),
            guard,
            tour,
            slice: None,
        }
    }
}

impl<'g, K, V, D: Domain> Iterator for Scan<'g, K, V, D> {
    type Item = &'g Item<K, V>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(item) = self.slice.as_mut().and_then(Slice::next) {
                return Some(item);
            }
            self.slice = None;
            let (buckets, bucket) = (self.buckets?, self.tour.next()?);
            let start = Some(buckets.dummy(bucket)).filter(|own| own.is_linked());
            let start = start.unwrap_or_else(|| buckets.linked_ancestor(bucket));
            let first = (bucket as u64).reverse_bits();
            self.slice = Some(Slice {
                orders: first..=first | u64::MAX >> self.tour.span().ilog2(),
                walk: start.iter(self.guard),
            });
        }
    }
}

impl<'g, K, V, D: Domain> Slice<'g, K, V, D> {
    fn next(&mut self) -> Option<&'g Item<K, V>> {
        let last_rank = order_rank(*self.orders.end());
        loop {
            let item = self.walk.next_while(|rank| rank <= last_rank)?;
            if item.order >= *self.orders.start() {
                return self.orders.contains(&item.order).then_some(item);
            }
        }
    }
}

impl<K, V, D: Domain> Touring for Scan<'_, K, V, D> {
    /// It ends with the slice in hand.
    fn cut_short(&mut self) -> Tour {
        mem::take(&mut self.tour)
    }
}
