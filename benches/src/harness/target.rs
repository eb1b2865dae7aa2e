//! The ratios that we aim for, and whether a measured row holds them.

use super::Label;
use crate::results::{Entry, Ratio, Role, Row, Verdict};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Rival {
    BestPeer,
    /// The best of a group, and what the group is called.
    BestOf(&'static str, &'static [Label]),
    One(Label),
    /// A fixed figure in the metric's unit, and how it is written.
    Budget(&'static str, f64),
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

    pub(super) fn judge(&self, row: &Row) -> Ratio {
        let metric = &row.metrics[self.metric];
        let merit = |figure: f64| match metric.unit.higher_is_better() {
            true => figure,
            false => figure.recip(),
        };
        let best = |admitted: &dyn Fn(&Entry) -> bool| {
            (row.entries.iter().filter(|entry| admitted(entry)))
                .map(|entry| {
                    (
                        entry.contender.as_str(),
                        merit(entry.figures[self.metric].median),
                    )
                })
                .max_by(|a, b| a.1.total_cmp(&b.1))
        };
        let among = |labels: &[Label]| best(&|e| labels.iter().any(|l| l.name == e.contender));

        let (group, rival) = match self.rival {
            Rival::BestPeer => ("best peer", best(&|entry| entry.role == Role::Peer)),
            Rival::BestOf(group, labels) => (group, among(labels)),
            Rival::One(label) => (label.name, among(&[label])),
            Rival::Budget(name, figure) => (name, Some((name, merit(figure)))),
        };
        let measured = (among(&[self.ours]).zip(rival))
            .map(|(ours, rival)| ours.1 / rival.1)
            .filter(|ratio| ratio.is_finite());
        Ratio {
            metric: metric.name.clone(),
            ours: self.ours.name.into(),
            against: match rival {
                Some((name, _)) if name != group => format!("{group} ({name})"),
                _ => group.into(),
            },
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
