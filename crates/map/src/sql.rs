//! The undeclared keys of a map, as a script that declares them.

use std::collections::BTreeMap;

use koios_base::Result;
use koios_discovery::{Kind, Side, Suggestion};

use crate::captions::{percent, side_text};
use crate::diagram::{Diagram, Line};
use crate::escape::{comment_text, sql_identifier};
use crate::map::Obstacles;
use crate::output::Output;
use crate::table::Table;

const HEADER: &str = "\
-- Foreign keys that koios suggests and the database does not declare. Read each one before you run it.
--
-- Warning: NOT VALID skips the rows that are there now, but still checks new rows and changed keys, and a row that
-- others refer to can no longer be deleted. So a wrong key makes writes fail.
-- Each statement needs the owner of its table, and REFERENCES on the other. It blocks writes to both until it commits.
";

pub fn write(diagram: &Diagram, obstacles: &Obstacles, output: &mut Output) -> Result<()> {
    output.push(HEADER)?;
    let references = || diagram.lines.iter().filter(|line| line.join.kind.is_reference());
    let mut best_parents: BTreeMap<&Side, &Side> = BTreeMap::new();
    for Line { join, .. } in references().filter(|line| line.join.kind == Kind::Key) {
        best_parents.entry(&join.left).or_insert(&join.right);
    }

    let mut undeclared: Vec<&Line> = references().filter(|line| !line.join.is_declared).collect();
    undeclared.sort_by_key(|line| (line.from.table, line.from.row));
    if undeclared.is_empty() {
        return output.push("\n-- No undeclared key was found.\n");
    }
    for line in undeclared {
        let join = line.join;
        output.push("\n")?;
        output.push(&comment(&summary(join)))?;
        let text = match obstacle(join, obstacles, &best_parents).map_or_else(|| statement(diagram, line), Err) {
            Ok(statement) => validation_warning(join) + &statement,
            Err(reason) => comment(&format!("Left out: {reason}.")),
        };
        output.push(&text)?;
    }
    Ok(())
}

fn comment(text: &str) -> String {
    format!("-- {}\n", comment_text(text))
}

fn summary(join: &Suggestion) -> String {
    format!("{} -> {}, score {:.2}", side_text(&join.left), side_text(&join.right), join.score)
}

fn validation_warning(join: &Suggestion) -> String {
    let warning =
        |percent| comment(&format!("Only {percent}% of its values have a partner, so VALIDATE CONSTRAINT would fail."));
    percent(join).filter(|&percent| percent < 100).map(warning).unwrap_or_default()
}

/// Why the join cannot become a foreign key.
fn obstacle(join: &Suggestion, obstacles: &Obstacles, best_parents: &BTreeMap<&Side, &Side>) -> Option<String> {
    let with_condition = |reason: &str| match &join.condition {
        Some(condition) => format!("{reason}. It joins on {condition}"),
        None => reason.to_owned(),
    };
    match join.kind {
        Kind::Polymorphic => Some(with_condition("it is polymorphic, and a foreign key has one parent for all rows")),
        Kind::Expression => Some(with_condition("it needs an expression, and a foreign key takes only plain columns")),
        _ => {
            let better = best_parents.get(&join.left).filter(|&&best| *best != join.right);
            let rival =
                better.map(|best| format!("{} is its likelier parent, and a row would need both", side_text(best)));
            rival.or_else(|| obstacles.get(&[join.left.clone(), join.right.clone()]).cloned())
        }
    }
}

/// Or why there is none. The server picks the constraint's name, since it knows which are taken.
fn statement(diagram: &Diagram, line: &Line) -> std::result::Result<String, String> {
    let child = diagram.table_at(line.from);
    let parent = diagram.table_at(line.to);
    Ok(format!(
        "ALTER TABLE {} ADD FOREIGN KEY ({}) REFERENCES {} ({}) NOT VALID;\n",
        table_name(child),
        column_list(child, &line.join.left)?,
        table_name(parent),
        column_list(parent, &line.join.right)?,
    ))
}

fn table_name(table: &Table) -> String {
    format!("{}.{}", sql_identifier(&table.schema), sql_identifier(&table.name))
}

fn column_list(table: &Table, side: &Side) -> std::result::Result<String, String> {
    let identifier = |name: &String| table.column(name).map(|column| sql_identifier(&column.name));
    let identifiers: Option<Vec<String>> = side.columns.iter().map(identifier).collect();
    identifiers.map(|names| names.join(", ")).ok_or_else(|| format!("{} no longer exists", side_text(side)))
}
