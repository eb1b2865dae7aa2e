//! Who won what, in one sentence.

use crate::harness::Rounds;
use crate::maps::kinds::NAME_GET_MANY;
use crate::output::numbers;
use crate::results::{Row, Unit};

/// None unless at least two contenders ran.
pub(super) fn who_won(row: &Row, rounds: &Rounds) -> Option<String> {
    let outcomes = metrics_in(Unit::PerSecond, row).map(|metric| outcome(row, rounds, metric));
    let outcomes: Vec<_> = outcomes.collect::<Option<_>>()?;
    Some(format!(
        "{}; and {} let a reader see a rename half done.",
        outcomes.join("; "),
        culprits(row)
    ))
}

fn metrics_in(unit: Unit, row: &Row) -> impl Iterator<Item = usize> {
    (0..row.metrics.len()).filter(move |&metric| row.metrics[metric].unit == unit)
}

/// The fastest contender against the fastest of another role. It has won only if it led in every round.
fn outcome(row: &Row, rounds: &Rounds, metric: usize) -> Option<String> {
    let entries = &row.entries;
    let rate = |entry: usize| entries[entry].figures[metric].median;
    let best = |admitted: &dyn Fn(usize) -> bool| {
        let single =
            (0..entries.len()).filter(|&entry| entries[entry].contender != NAME_GET_MANY.name);
        (single.filter(|&entry| admitted(entry))).max_by(|&a, &b| rate(a).total_cmp(&rate(b)))
    };
    let first = best(&|_| true)?;
    let second = best(&|entry| entries[entry].role != entries[first].role)
        .or_else(|| best(&|entry| entry != first))?;

    let ratio = numbers::ratio(rate(first) / rate(second));
    let spread = rounds.spread(first, second, metric);
    let (first, second) = (&entries[first].contender, &entries[second].contender);
    let work = &row.metrics[metric].name;
    Some(match spread {
        [lowest, _] if lowest > 1.0 => format!("{first} won {work} ({ratio} {second})"),
        _ => format!(
            "{first} was level with {second} in {work} ({})",
            numbers::spread(spread)
        ),
    })
}

/// Each map is named once, whichever order of the steps was caught.
fn culprits(row: &Row) -> String {
    let breached = row.entries.iter().filter(|entry| {
        metrics_in(Unit::Percent, row).any(|metric| entry.figures[metric].max > 0.0)
    });
    let mut maps = Vec::from_iter(breached.filter_map(|entry| entry.contender.split(',').next()));
    maps.dedup();
    match &maps[..] {
        [] => "no map".into(),
        [one] => (*one).to_owned(),
        [most @ .., last] => format!("{} and {last}", most.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::harness::{Case, Contender, Label, Progress, Schedule};

    /// A contender's figures are the same in each round, except that its first lookups are scaled.
    fn verdict(contenders: &[(Label, [f64; 3], f64)]) -> Option<String> {
        let schedule = Schedule {
            rounds: 3,
            length: Duration::ZERO,
            warm_up: false,
        };
        let enter = |&(label, [lookups, renames, breaches], scale): &(Label, [f64; 3], f64)| {
            let mut scales = [scale, 1.0, 1.0].into_iter();
            let round = move |_| Ok(vec![lookups * scales.next().unwrap(), renames, breaches]);
            Contender::new(label, move || Ok(Box::new(round)))
        };
        let case = Case::new("row", "A row", 2, schedule)
            .metric("lookups", Unit::PerSecond)
            .metric("renames", Unit::PerSecond)
            .metric("breaches", Unit::Percent)
            .concluding(who_won)
            .contenders(contenders.iter().map(enter));
        case.measure(&mut Progress::new(1)).unwrap().conclusion
    }

    #[test]
    fn it_names_whoever_won_and_whoever_breached() {
        let all = [
            (Label::ours("first"), [6.0, 2.0, 0.0], 1.0),
            (Label::ours("second"), [5.0, 1.0, 0.0], 1.0),
            (NAME_GET_MANY, [9.0, 1.0, 0.0], 1.0),
            (Label::peer("quick"), [3.0, 4.0, 0.5], 1.0),
            (Label::peer("quick, insert first"), [3.0, 3.0, 0.5], 1.0),
            (Label::peer("steady"), [4.0, 3.0, 0.1], 1.0),
        ];
        assert_eq!(
            verdict(&all).unwrap(),
            "first won lookups (1.50× steady); quick won renames (2.00× first); \
             and quick and steady let a reader see a rename half done."
        );
        assert_eq!(
            verdict(&all[..2]).unwrap(),
            "first won lookups (1.20× second); first won renames (2.00× second); \
             and no map let a reader see a rename half done."
        );
        assert_eq!(verdict(&all[..1]), None);
    }

    #[test]
    fn a_lead_that_one_round_reverses_is_level() {
        let (ours, peer) = (Label::ours("ours"), Label::peer("peer"));
        let verdict = verdict(&[(ours, [6.0, 2.0, 0.0], 0.5), (peer, [4.0, 1.0, 0.0], 1.0)]);
        assert_eq!(
            verdict.unwrap(),
            "ours was level with peer in lookups (0.75–1.50×); ours won renames (2.00× peer); \
             and no map let a reader see a rename half done."
        );
    }
}
