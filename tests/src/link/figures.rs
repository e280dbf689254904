//! The figures of quality that are published of `link`, with their targets.

use std::fmt;
use std::path::Path;

use fastrand::Rng;

use super::score::{Link, Score};
use super::tasks::Task;

/// The default of `min_precision`.
pub const DEFAULT_PRECISION: f64 = 0.9;

/// Many true pairs of these tasks have no label.
pub const PARTLY_LABELLED: [&str; 2] = ["amazon_google", "company"];

/// The tasks of `records` that are in another script, and the recall that they must reach.
const OTHER_SCRIPTS: [(&str, f64); 2] = [("cities_cyrillic", 0.65), ("cities_han", 0.15)];

/// The F1 that other tasks must reach. For those of `links`, it is 0.02 below that of version 0.2.0.
const LEAST_F1: [(&str, f64); 12] = [
    ("patent_owners", 0.93),
    ("payments", 0.85),
    ("abt_buy", 0.946),
    ("bird", 0.927),
    ("company", 0.869),
    ("country_de", 0.970),
    ("country_formal", 0.958),
    ("country_ioc", 0.817),
    ("country_ru", 0.966),
    ("currency_fr", 0.960),
    ("dblp_acm", 0.967),
    ("fodors_zagats", 0.962),
];

/// A measured share.
#[derive(Debug, Clone)]
pub struct Figure {
    /// Its row in the docs.
    pub name: String,
    /// From 0 to 1.
    pub value: f64,
    /// What it should reach.
    pub target: Option<f64>,
}

impl fmt::Display for Figure {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "| {} | {:.3} |", self.name, self.value)?;
        match self.target {
            Some(target) if self.value >= target => write!(out, " {target} |"),
            Some(target) => write!(out, " {target}, MISSED |"),
            None => write!(out, " |"),
        }
    }
}

/// A column of the tables in docs/performance.md.
#[derive(Clone, Copy)]
pub enum Published {
    /// Under constants that were fitted without the task's family.
    HeldOut = 1,
    /// Under those that ship.
    ThroughSql = 2,
}

impl Published {
    /// Fails unless the docs state each of `measured`, and promise next to nothing more.
    pub fn assert_held_by(self, measured: &[Figure]) {
        let docs = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/performance.md")).unwrap();
        // A fit takes many steps, and so magnifies the last digits in which two machines may differ.
        let margin = if matches!(self, Self::HeldOut) { 0.02 } else { 0.005 };
        let is_held = |figure: &&Figure| {
            let row = docs.lines().find_map(|line| line.strip_prefix(&format!("| {} ", figure.name)));
            let published = row.and_then(|row| row.split('|').nth(self as usize)?.trim().parse::<f64>().ok());
            published.is_some_and(|published| figure.value >= published - margin)
        };
        let broken: Vec<String> = measured.iter().filter(|figure| !is_held(figure)).map(Figure::to_string).collect();
        assert!(broken.is_empty(), "docs/performance.md lacks these figures, or states better ones: {broken:#?}");
    }
}

/// Measures them all.
pub fn measure(data: &Path, link: Link) -> Vec<Figure> {
    let mut meter = Meter { link, figures: Vec::new(), pooled: Score::default() };
    meter.records(&Task::read_all(&data.join("records")));
    meter.joins(&Task::read_all(&data.join("joins")));
    for task in Task::read_all(&data.join("links")) {
        let score = meter.score_and_pool(&task);
        meter.add(format!("{}: F1", task.name), score.f1(), target_in(&LEAST_F1, &task));
    }
    meter.calibration();
    meter.figures
}

struct Meter<'a> {
    link: Link<'a>,
    figures: Vec<Figure>,
    /// The answers to all whole tasks whose labels have no gaps.
    pooled: Score,
}

impl Meter<'_> {
    fn add(&mut self, name: impl Into<String>, value: f64, target: Option<f64>) {
        self.figures.push(Figure { name: name.into(), value, target });
    }

    fn score(&mut self, task: &Task, min_precision: f64) -> Score {
        Score::of(task, &(self.link)(task, min_precision))
    }

    fn score_and_pool(&mut self, task: &Task) -> Score {
        let score = self.score(task, DEFAULT_PRECISION);
        if !PARTLY_LABELLED.contains(&&*task.name) {
            self.pooled.answers.extend(&score.answers);
        }
        score
    }

    fn records(&mut self, tasks: &[Task]) {
        let mut scores = Vec::new();
        for task in tasks {
            let score = self.score_and_pool(task);
            let least_precision = (!PARTLY_LABELLED.contains(&&*task.name)).then_some(0.88);
            self.add(format!("{}: precision", task.name), score.precision(), least_precision);
            if let Some(target) = target_in(&OTHER_SCRIPTS, task) {
                self.add(format!("{}: recall", task.name), score.recall(), Some(target));
            } else {
                self.add(format!("{}: F1", task.name), score.f1(), target_in(&LEAST_F1, task));
                scores.push(score);
            }
        }
        self.add("records: mean F1", mean(&scores, Score::f1), Some(0.86));
        self.thinned("records", tasks.iter().filter(|task| target_in(&OTHER_SCRIPTS, task).is_none()));
    }

    fn joins(&mut self, tasks: &[Task]) {
        let every_guess: Vec<Score> = tasks.iter().map(|task| self.score(task, 0.0)).collect();
        self.add("joins: accuracy", mean(&every_guess, Score::recall), Some(0.755));
        let scores: Vec<Score> = tasks.iter().map(|task| self.score_and_pool(task)).collect();
        self.add("joins: precision", mean(&scores, Score::precision), Some(0.9));
        self.add("joins: recall", mean(&scores, Score::recall), Some(0.62));
        self.thinned("joins", tasks.iter());
    }

    fn thinned<'t>(&mut self, group: &str, tasks: impl Iterator<Item = &'t Task>) {
        let mut rng = Rng::with_seed(1);
        let scores: Vec<Score> =
            tasks.map(|task| self.score(&task.without_partners(0.9, &mut rng), DEFAULT_PRECISION)).collect();
        self.add(format!("{group}, a tenth of the partners: precision"), mean(&scores, Score::precision), Some(0.85));
        self.add(format!("{group}, a tenth of the partners: recall"), mean(&scores, Score::recall), None);
    }

    fn calibration(&mut self) {
        for (range, name, target) in
            [(0.5..0.8, "0.5 to 0.8", None), (0.8..0.95, "0.8 to 0.95", None), (0.95..2.0, "0.95 or more", Some(0.96))]
        {
            let mut score = self.pooled.clone();
            score.answers.retain(|answer| range.contains(&answer.confidence));
            self.add(format!("Right at a confidence of {name}"), score.precision(), target);
        }
    }
}

fn target_in(targets: &[(&str, f64)], task: &Task) -> Option<f64> {
    targets.iter().find(|(name, _)| *name == task.name).map(|&(_, target)| target)
}

/// The mean over the tasks for which `figure` is defined.
fn mean(scores: &[Score], figure: fn(&Score) -> f64) -> f64 {
    let figures: Vec<f64> = scores.iter().map(figure).filter(|figure| !figure.is_nan()).collect();
    figures.iter().sum::<f64>() / figures.len() as f64
}
