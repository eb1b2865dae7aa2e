//! Scans that hold no read section between their batches.

use crate::tour::Tour;

/// The most that a scan takes in one section, but for the rest of a slice.
const LARGEST: usize = 128;

/// What a scan has taken and not yet yielded, and where it is to go on.
pub(crate) struct Batches<T> {
    tour: Tour,
    taken: Vec<T>,
    /// It doubles, so that taking one item is as cheap for each as taking them all.
    wanted: usize,
}

impl<T> Batches<T> {
    pub(crate) fn new(tour: Tour) -> Self {
        Self {
            tour,
            taken: Vec::new(),
            wanted: 1,
        }
    }

    /// `resume` goes on with the tour, and adds about as many items as it is asked for.
    pub(crate) fn next(
        &mut self,
        mut resume: impl FnMut(&mut Tour, usize, &mut Vec<T>),
    ) -> Option<T> {
        while self.taken.is_empty() && !self.tour.is_over() {
            // On copies, so that after a panic in the user's `Clone` no item is repeated or lost.
            let (mut tour, mut taken) = (self.tour, std::mem::take(&mut self.taken));
            resume(&mut tour, self.wanted, &mut taken);
            (self.tour, self.taken) = (tour, taken);
            self.wanted = LARGEST.min(2 * self.wanted);
        }
        self.taken.pop()
    }
}
