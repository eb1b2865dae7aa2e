//! Who won what, in one sentence.

use crate::output::numbers;
use crate::results::{Entry, Row, Unit};

/// None unless at least two contenders ran.
pub(super) fn who_won(row: &Row) -> Option<String> {
    let metrics = |unit| {
        let all = row.metrics.iter().enumerate();
        all.filter(move |(_, metric)| metric.unit == unit)
    };
    let mut wins = Vec::new();
    for (index, metric) in metrics(Unit::PerSecond) {
        let rate = |entry: &Entry| entry.figures[index].median;
        let best = |admitted: &dyn Fn(&Entry) -> bool| {
            let entries = row.entries.iter().filter(|entry| admitted(entry));
            entries.max_by(|a, b| rate(a).total_cmp(&rate(b)))
        };
        let winner = best(&|_| true)?;
        let beaten = best(&|entry| entry.role != winner.role)
            .or_else(|| best(&|entry| entry.contender != winner.contender))?;
        wins.push(format!(
            "{} won {} ({} {})",
            winner.contender,
            metric.name,
            numbers::ratio(rate(winner) / rate(beaten)),
            beaten.contender
        ));
    }
    let breached =
        |entry: &&Entry| metrics(Unit::Percent).any(|(index, _)| entry.figures[index].max > 0.0);
    let culprits = Vec::from_iter(row.entries.iter().filter(breached).map(|e| &*e.contender));
    let culprits = match &culprits[..] {
        [] => "no map".into(),
        [one] => (*one).to_owned(),
        [most @ .., last] => format!("{} and {last}", most.join(", ")),
    };
    Some(format!(
        "{}, and {culprits} let a reader see a rename half done.",
        wins.join(", ")
    ))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::harness::{Case, Contender, Label, Progress, Schedule};

    fn verdict(contenders: &[(Label, [f64; 3])]) -> Option<String> {
        let schedule = Schedule {
            rounds: 1,
            length: Duration::ZERO,
            warm_up: false,
        };
        let steady = |&(label, figures): &(Label, [f64; 3])| {
            Contender::new(label, move || Ok(Box::new(move |_| Ok(figures.into()))))
        };
        let case = Case::new("row", "A row", 2, schedule)
            .metric("lookups", Unit::PerSecond)
            .metric("renames", Unit::PerSecond)
            .metric("breaches", Unit::Percent)
            .contenders(contenders.iter().map(steady));
        who_won(&case.measure(&mut Progress::new(1)).unwrap())
    }

    #[test]
    fn it_names_whoever_won_and_whoever_breached() {
        let all = [
            (Label::ours("first"), [6.0, 2.0, 0.0]),
            (Label::ours("second"), [5.0, 1.0, 0.0]),
            (Label::peer("quick"), [3.0, 4.0, 0.5]),
            (Label::peer("steady"), [4.0, 3.0, 0.1]),
        ];
        assert_eq!(
            verdict(&all).unwrap(),
            "first won lookups (1.50× steady), quick won renames (2.00× first), \
             and quick and steady let a reader see a rename half done."
        );
        assert_eq!(
            verdict(&all[..2]).unwrap(),
            "first won lookups (1.20× second), first won renames (2.00× second), \
             and no map let a reader see a rename half done."
        );
        assert_eq!(verdict(&all[..1]), None);
    }
}
