//! Several runs as one. Ratios move more from one run to the next than between the rounds of one.

use super::{Figure, Row, Run};
use crate::Result;

impl Run {
    /// Makes each figure and ratio the median of those of `runs`, which is not empty, with their
    /// range. A ratio is still taken within each run.
    pub(crate) fn combine(mut runs: Vec<Self>) -> Result<Self> {
        let count = runs.len();
        let mut all = runs.remove(0);
        if count == 1 {
            return Ok(all);
        }
        let shape = |run: &Self| Vec::from_iter(run.rows().map(Row::shape));
        let is_alike = |run: &Self| {
            (&run.machine, run.mode, shape(run)) == (&all.machine, all.mode, shape(&all))
        };
        if let Some(odd) = runs.iter().position(|run| !is_alike(run)) {
            return Err(format!(
                "runs 1 and {} differ in their machine, mode, rows or contenders: report each by itself",
                odd + 2
            )
            .into());
        }
        let mut others = Vec::from_iter(runs.iter().map(Self::rows));
        for row in all.experiments.iter_mut().flat_map(|found| &mut found.rows) {
            row.absorb(&Vec::from_iter(others.iter_mut().flat_map(Iterator::next)));
        }
        all.seconds += runs.iter().map(|run| run.seconds).sum::<f64>();
        all.combined_from = Some(count);
        Ok(all)
    }
}

impl Row {
    /// What must agree between two runs of it.
    fn shape(&self) -> impl PartialEq + use<> {
        let entries = Vec::from_iter(self.entries.iter().map(|entry| entry.contender.clone()));
        let ratios = self.ratios.iter();
        let ratios = Vec::from_iter(ratios.map(|ratio| (ratio.ours.clone(), ratio.metric.clone())));
        let work = (self.id.clone(), self.title.clone(), self.threads);
        (work, self.metrics.clone(), entries, ratios)
    }

    /// `others` have this row's shape.
    fn absorb(&mut self, others: &[&Self]) {
        for (index, entry) in self.entries.iter_mut().enumerate() {
            for (metric, figure) in entry.figures.iter_mut().enumerate() {
                let medians = others
                    .iter()
                    .map(|row| row.entries[index].figures[metric].median);
                *figure = Figure::of(medians.chain([figure.median]).collect());
            }
        }
        for (index, ratio) in self.ratios.iter_mut().enumerate() {
            let each = others.iter().map(|row| &row.ratios[index]).chain([&*ratio]);
            let mut each =
                Vec::from_iter(each.filter_map(|r| Some((r.measured?, r.against.clone()))));
            each.sort_by(|a, b| a.0.total_cmp(&b.0));
            // The best peer may differ between runs. That of the middle one is named.
            if let Some((_, against)) = each.get(each.len() / 2) {
                let figure = Figure::of(each.iter().map(|(measured, _)| *measured).collect());
                ratio.against = against.clone();
                ratio.measured = Some(figure.median);
                ratio.spread = Some([figure.min, figure.max]);
            }
        }
        // It speaks of one run.
        self.conclusion = None;
    }
}
