//! The samples behind a row's figures.

use crate::results::Figure;

/// For each of a row's entries, its rounds in order, each with a sample of every metric.
pub(crate) struct Rounds(pub(super) Vec<Vec<Vec<f64>>>);

impl Rounds {
    /// The lowest and the highest ratio of one entry's sample to another's, in any one pass of turns.
    pub(crate) fn spread(&self, above: usize, below: usize, metric: usize) -> [f64; 2] {
        let passes = self.0[above].iter().zip(&self.0[below]);
        let ratios = passes.map(|(above, below)| above[metric] / below[metric]);
        let Figure { min, max, .. } = Figure::of(ratios.collect());
        [min, max]
    }
}
