//! One page that needs no other file and runs no script.

use super::table::{Stress, Table};
use super::{Exhibit, facts, how_to_read, how_to_read_ratios, plot, printable};
use crate::Result;
use crate::results::{Findings, Run};

pub(crate) fn page(run: &Run) -> Result<String> {
    let style = include_str!("report.css");
    let fact =
        |(name, fact): (&str, String)| format!("<dt>{name}</dt><dd>{}</dd>\n", escape(&fact));
    let facts: String = facts(run).into_iter().map(fact).collect();
    let link = |found: &Findings| format!("<a href=\"#{0}\">{0}</a>\n", escape(&found.id));
    let links: String = run.experiments.iter().map(link).collect();
    let ratios = Table::of_ratios(run.rows())
        .map(|ratios| {
            format!(
                "<h2>Ratios</h2>\n<p>{}</p>\n{}",
                how_to_read_ratios(run),
                table(&ratios)
            )
        })
        .unwrap_or_default();
    let key = how_to_read(run);
    let experiments = run
        .experiments
        .iter()
        .map(experiment)
        .collect::<Result<String>>()?;
    Ok(format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>rp-bench results</title>
<style>
{style}</style>
</head>
<body>
<h1>rp-bench results</h1>
<dl>
{facts}</dl>
<p>{key} In the plots, whiskers show that range; ours are bold and in warm colours.</p>
<nav>
{links}</nav>
{ratios}{experiments}</body>
</html>
"#
    ))
}

fn experiment(findings: &Findings) -> Result<String> {
    let [id, title, about] = [&findings.id, &findings.title, &findings.about].map(|t| escape(t));
    let mut html = format!("<h2 id=\"{id}\">{title}</h2>\n<p>{about}</p>\n");
    for exhibit in Exhibit::all_of(findings) {
        let (title, id) = (escape(&exhibit.title()), escape(exhibit.id()));
        html += &format!("<h3>{title}</h3>\n<p class=\"note\"><code>{id}</code></p>\n");
        for plot in plot::plots(&exhibit)? {
            let label = format!("{title}: {}", escape(&plot.metric));
            html += &format!(
                "<figure role=\"img\" aria-label=\"{label}\">\n{}</figure>\n",
                plot.svg
            );
        }
        html.extend(Table::of_exhibit(&exhibit).iter().map(table));
        for note in exhibit.notes() {
            html += &format!("<p class=\"note\">{}</p>\n", escape(&note));
        }
    }
    Ok(html)
}

fn table(table: &Table) -> String {
    let cells = |tag: &str, cells: &[String]| -> String {
        let cell = |(column, cell): (usize, &String)| {
            let class = if column < table.text_columns {
                ""
            } else {
                " class=\"figure\""
            };
            format!("<{tag}{class}>{}</{tag}>", escape(cell))
        };
        cells.iter().enumerate().map(cell).collect()
    };
    let mut html = format!(
        "<div class=\"scroll\"><table>\n<tr>{}</tr>\n",
        cells("th", &table.header)
    );
    for line in &table.lines {
        let class = match line.stress {
            Stress::Plain => "",
            Stress::Ours => " class=\"ours\"",
            Stress::Behind => " class=\"behind\"",
        };
        html += &format!("<tr{class}>{}</tr>\n", cells("td", &line.cells));
    }
    html + "</table></div>\n"
}

fn escape(text: &str) -> String {
    (printable(text).replace('&', "&amp;").replace('"', "&quot;"))
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
