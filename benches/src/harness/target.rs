//! The ratios that a row reports, and what we aim for in each.

use super::{Label, Rounds};
use crate::results::{Entry, Ratio, Role, Row, Verdict};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Rival {
    BestPeer,
    /// The best of a group, and what the group is called.
    BestOf(&'static str, &'static [Label]),
    One(Label),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Target {
    ours: Label,
    rival: Rival,
    reach: Option<f64>,
    metric: usize,
}

impl Target {
    /// `ours` should be `reach` times better than `rival` in the row's first metric.
    pub(crate) const fn new(ours: Label, rival: Rival, reach: f64) -> Self {
        Self {
            ours,
            rival,
            reach: Some(reach),
            metric: 0,
        }
    }

    /// A ratio that is worth showing, with no figure to reach.
    pub(crate) const fn reported(ours: Label, rival: Rival) -> Self {
        Self {
            ours,
            rival,
            reach: None,
            metric: 0,
        }
    }

    pub(crate) const fn in_metric(self, metric: usize) -> Self {
        Self { metric, ..self }
    }

    pub(super) fn judge(&self, row: &Row, rounds: &Rounds) -> Ratio {
        let metric = &row.metrics[self.metric];
        let merit = |figure: f64| match metric.unit.higher_is_better() {
            true => figure,
            false => figure.recip(),
        };
        let median = |entry: usize| merit(row.entries[entry].figures[self.metric].median);
        let best = |admitted: &dyn Fn(&Entry) -> bool| {
            (0..row.entries.len())
                .filter(|&entry| admitted(&row.entries[entry]))
                .max_by(|&a, &b| median(a).total_cmp(&median(b)))
        };
        let among = |labels: &[Label]| best(&|e| labels.iter().any(|l| l.name == e.contender));

        let (group, rival) = match self.rival {
            Rival::BestPeer => ("best peer", best(&|entry| entry.role == Role::Peer)),
            Rival::BestOf(group, labels) => (group, among(labels)),
            Rival::One(label) => (label.name, among(&[label])),
        };
        let pair = among(&[self.ours]).zip(rival);
        let measured = (pair.map(|(ours, rival)| median(ours) / median(rival)))
            .filter(|ratio| ratio.is_finite());
        let spread = pair.map(|(ours, rival)| match metric.unit.higher_is_better() {
            true => rounds.spread(ours, rival, self.metric),
            false => rounds.spread(rival, ours, self.metric),
        });
        Ratio {
            metric: metric.name.clone(),
            ours: self.ours.name.into(),
            against: match rival.map(|rival| &row.entries[rival].contender) {
                Some(name) if name != group => format!("{group} ({name})"),
                _ => group.into(),
            },
            spread: spread.filter(|ends| ends.iter().all(|ratio| ratio.is_finite())),
            target: self.reach,
            measured,
            verdict: match (measured, self.reach) {
                (None, _) => Verdict::Skipped,
                (_, None) => Verdict::NoTarget,
                (Some(measured), Some(reach)) if measured >= reach => Verdict::Held,
                _ => Verdict::Short,
            },
        }
    }
}
