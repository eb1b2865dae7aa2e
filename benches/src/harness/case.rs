//! A row before it is measured, and the turn-taking that measures it.

use std::time::Duration;

use super::{Progress, Rounds, Schedule, Target, os};
use crate::Result;
use crate::results::{Entry, Figure, Metric, Point, Role, Row, Skipped, Unit};

/// Works for about the given time, checks the results, and returns a sample of each metric.
pub(crate) type Round = Box<dyn FnMut(Duration) -> Result<Vec<f64>>>;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Label {
    pub(crate) name: &'static str,
    pub(crate) role: Role,
}

impl Label {
    pub(crate) const fn ours(name: &'static str) -> Self {
        Self {
            name,
            role: Role::Ours,
        }
    }

    pub(crate) const fn peer(name: &'static str) -> Self {
        Self {
            name,
            role: Role::Peer,
        }
    }

    pub(crate) const fn limit(name: &'static str) -> Self {
        Self {
            name,
            role: Role::Limit,
        }
    }
}

pub(crate) struct Contender {
    label: Label,
    entrance: Entrance,
}

enum Entrance {
    /// Nothing is built until the row's turn comes, so listing and filtering rows is free.
    Prepare(Box<dyn FnOnce() -> Result<Round>>),
    Skip(&'static str),
}

impl Contender {
    pub(crate) fn new(label: Label, prepare: impl FnOnce() -> Result<Round> + 'static) -> Self {
        let entrance = Entrance::Prepare(Box::new(prepare));
        Self { label, entrance }
    }

    pub(crate) fn skipped(label: Label, reason: &'static str) -> Self {
        let entrance = Entrance::Skip(reason);
        Self { label, entrance }
    }
}

pub(crate) struct Case {
    row: Row,
    schedule: Schedule,
    contenders: Vec<Contender>,
    targets: Vec<Target>,
    conclude: fn(&Row, &Rounds) -> Option<String>,
}

impl Case {
    pub(crate) fn new(
        id: impl Into<String>,
        title: impl Into<String>,
        threads: usize,
        schedule: Schedule,
    ) -> Self {
        let row = Row {
            id: id.into(),
            title: title.into(),
            threads,
            oversubscribed: threads > os::cores(),
            rounds: schedule.rounds,
            point: None,
            metrics: Vec::new(),
            entries: Vec::new(),
            skipped: Vec::new(),
            ratios: Vec::new(),
            notes: Vec::new(),
            conclusion: None,
        };
        Self {
            row,
            schedule,
            contenders: Vec::new(),
            targets: Vec::new(),
            conclude: |_, _| None,
        }
    }

    pub(crate) fn id(&self) -> &str {
        &self.row.id
    }

    pub(crate) fn title(&self) -> &str {
        &self.row.title
    }

    pub(crate) fn metric(mut self, name: &str, unit: Unit) -> Self {
        self.row.metrics.push(Metric {
            name: name.into(),
            unit,
        });
        self
    }

    /// Makes the row the point `x` of the plot titled `sweep`.
    pub(crate) fn point(mut self, sweep: impl Into<String>, axis: &str, x: usize) -> Self {
        self.row.point = Some(Point {
            sweep: sweep.into(),
            axis: axis.into(),
            x,
        });
        self
    }

    /// Makes the row a point of a sweep over threads that has the row's title.
    pub(crate) fn in_thread_sweep(mut self) -> Self {
        let (sweep, threads) = (self.row.title.clone(), self.row.threads);
        self.row.id += &format!("/{threads}t");
        self.point(sweep, "threads", threads)
    }

    pub(crate) fn note(mut self, note: impl Into<String>) -> Self {
        self.row.notes.push(note.into());
        self
    }

    pub(crate) fn target(mut self, target: Target) -> Self {
        self.targets.push(target);
        self
    }

    /// Has `conclude` sum the measured row up, in a sentence with which the output ends.
    pub(crate) fn concluding(self, conclude: fn(&Row, &Rounds) -> Option<String>) -> Self {
        Self { conclude, ..self }
    }

    pub(crate) fn contenders(mut self, more: impl IntoIterator<Item = Contender>) -> Self {
        self.contenders.extend(more);
        self
    }

    /// Keeps the contenders whose names are `wanted`, and tells whether any is left.
    pub(crate) fn retain_contenders(&mut self, wanted: impl Fn(&str) -> bool) -> bool {
        self.contenders
            .retain(|contender| wanted(contender.label.name));
        !self.contenders.is_empty()
    }

    pub(crate) fn measure(self, progress: &mut Progress) -> Result<Row> {
        let Self {
            mut row,
            schedule,
            contenders,
            targets,
            conclude,
        } = self;
        let blame = |label: Label, error| format!("{}: {}: {error}", row.id, label.name);
        os::trim_heap();

        let mut runners = Vec::new();
        for Contender { label, entrance } in contenders {
            progress.show(&row.id, label.name, 0.0);
            match entrance {
                Entrance::Prepare(prepare) => {
                    let round = prepare().map_err(|error| blame(label, error))?;
                    runners.push((label, round, Vec::new()));
                }
                Entrance::Skip(reason) => row.skipped.push(Skipped {
                    contender: label.name.into(),
                    reason: reason.into(),
                }),
            }
        }

        let warm_ups = usize::from(schedule.warm_up);
        let (passes, count) = (warm_ups + schedule.rounds, runners.len());
        for turn in 0..passes * count {
            // Each pass starts one contender later, so that none is always first.
            let pass = turn / count;
            let (label, round, samples) = &mut runners[(turn + pass) % count];
            progress.show(&row.id, label.name, turn as f64 / (passes * count) as f64);
            let sample = round(schedule.length).map_err(|error| blame(*label, error))?;
            assert_eq!(
                sample.len(),
                row.metrics.len(),
                "one sample for each metric"
            );
            if pass >= warm_ups {
                samples.push(sample);
            }
        }

        let mut rounds = Vec::new();
        for (label, _, samples) in runners {
            let figure =
                |metric| Figure::of(samples.iter().map(|s: &Vec<f64>| s[metric]).collect());
            row.entries.push(Entry {
                contender: label.name.into(),
                role: label.role,
                figures: (0..row.metrics.len()).map(figure).collect(),
            });
            rounds.push(samples);
        }
        let rounds = Rounds(rounds);
        row.ratios = targets
            .iter()
            .map(|target| target.judge(&row, &rounds))
            .collect();
        row.conclusion = conclude(&row, &rounds);
        progress.finish_row();
        Ok(row)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::rc::Rc;

    use super::*;
    use crate::harness::Rival;
    use crate::results::Verdict;

    const OURS: Label = Label::ours("ours");

    fn case(unit: Unit) -> Case {
        let schedule = Schedule {
            rounds: 2,
            length: Duration::ZERO,
            warm_up: true,
        };
        Case::new("row", "A row", 1, schedule).metric("figure", unit)
    }

    fn steady(label: Label, figure: f64) -> Contender {
        Contender::new(label, move || Ok(Box::new(move |_| Ok(vec![figure]))))
    }

    #[test]
    fn contenders_take_turns_and_the_warm_up_is_not_counted() {
        let turns = Rc::new(RefCell::new(String::new()));
        let logging = |name| {
            let turns = Rc::clone(&turns);
            Contender::new(Label::peer(name), move || {
                Ok(Box::new(move |_| {
                    turns.borrow_mut().push_str(name);
                    Ok(vec![turns.borrow().len() as f64])
                }))
            })
        };
        let case = case(Unit::PerSecond).contenders(["a", "b", "c"].map(logging));
        let row = case.measure(&mut Progress::new(1)).unwrap();
        assert_eq!(*turns.borrow(), "abcbcacab");
        assert_eq!(
            row.entries[0].figures[0],
            Figure {
                median: 7.0,
                min: 6.0,
                max: 8.0
            }
        );
    }

    #[test]
    fn a_failed_check_names_the_row_and_the_contender() {
        let wrong = Contender::new(OURS, || Ok(Box::new(|_| Err("lost a key".into()))));
        let outcome = case(Unit::PerSecond)
            .contenders([wrong])
            .measure(&mut Progress::new(1));
        assert_eq!(outcome.unwrap_err().to_string(), "row: ours: lost a key");
    }

    #[test]
    fn a_spread_compares_the_rounds_of_one_pass() {
        let varying = |label, figures: [f64; 3]| {
            let mut figures = figures.into_iter();
            Contender::new(label, move || {
                Ok(Box::new(move |_| Ok(Vec::from_iter(figures.next()))))
            })
        };
        let row = case(Unit::PerSecond)
            .contenders([
                varying(OURS, [100.0, 2.0, 12.0]),
                varying(Label::peer("peer"), [1.0, 1.0, 4.0]),
            ])
            .target(Target::reported(OURS, Rival::BestPeer))
            .measure(&mut Progress::new(1))
            .unwrap();
        assert_eq!(row.ratios[0].spread, Some([2.0, 3.0]));
    }

    #[test]
    fn ratios_are_against_the_best_peer_and_never_the_limit() {
        let judged = |unit| {
            let absent = const { Label::peer("absent") };
            let row = case(unit)
                .contenders([
                    steady(OURS, 6.0),
                    steady(Label::peer("low"), 3.0),
                    steady(Label::peer("high"), 4.0),
                    steady(Label::limit("limit"), 12.0),
                    Contender::skipped(absent, "not installed"),
                ])
                .target(Target::new(OURS, Rival::BestPeer, 1.5))
                .target(Target::new(OURS, Rival::One(absent), 1.0))
                .measure(&mut Progress::new(1))
                .unwrap();
            assert_eq!(row.ratios[1].verdict, Verdict::Skipped);
            (row.ratios[0].measured, row.ratios[0].verdict)
        };
        assert_eq!(judged(Unit::PerSecond), (Some(1.5), Verdict::Held));
        assert_eq!(judged(Unit::Nanoseconds), (Some(0.5), Verdict::Short));
    }
}
