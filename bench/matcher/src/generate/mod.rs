//! Makes a labelled join of any distinct rows: the left table has its own habits of spelling, and there are strangers.

mod habits;
mod inventor;
mod strangers;
mod table;
mod words;

use fastrand::Rng;
use koios_tests::link::{Lookup, Row, Task, sample};

use self::habits::Habits;
pub use self::inventor::Inventor;
use self::strangers::{shorter_namesake, sound_alike, stranger};
pub use self::table::table_from;
pub use self::words::mistyped;

fn pick<T: Copy>(choices: &[T], rng: &mut Rng) -> T {
    choices[rng.usize(..choices.len())]
}

/// No two of `pool` name the same thing.
pub fn task_from(pool: &[Row], rng: &mut Rng) -> Task {
    let mut task = Task { name: String::new(), references: Vec::new(), lookups: Vec::new() };
    if pool.len() < 4 {
        return task;
    }
    let rows = sample(pool, pick(&[8, 16, 60, 120, 300], rng), rng);
    let (known, unknown) = rows.split_at(rows.len() * 2 / 3);
    let left_habits = Habits::draw(pool, rng);
    let right_habits = match rng.usize(..8) {
        0 | 1 => Some(Habits::draw_additions(pool, rng)),
        2 if left_habits.keeps_every_word() => Some(Habits::draw_short_forms(pool, rng)),
        _ => None,
    };
    let copy_habits = (rng.usize(..10) == 0).then(|| Habits::draw_slips(pool, rng));
    let share_with_partner = pick(&[0.05, 0.3, 0.6, 0.7, 0.8, 0.9, 1.0], rng);
    let share_of_look_alikes = pick(&[0.0, 0.5, 1.0, 1.0], rng);
    let share_with_rival = pick(&[0.0, 0.0, 0.3, 0.8], rng);
    let has_namesakes = pool[0].values.len() == 1 && left_habits.keeps_every_word() && rng.usize(..3) == 0;

    let spelled = |row: &Row, rng: &mut Rng| right_habits.as_ref().map_or(row.clone(), |habits| habits.apply(row, rng));
    let mut truths = Vec::new();
    for &row in known {
        let mut spellings = vec![spelled(row, rng)];
        spellings.extend(copy_habits.as_ref().map(|habits| habits.apply(&spellings[0], rng)));
        task.references.extend(spellings.iter().cloned());
        if rng.f64() < share_with_rival && truths.len() < 30 {
            task.references.extend(stranger(row, pool, rng).map(|rival| spelled(&rival, rng)));
        }
        if has_namesakes && rng.bool() {
            task.references.extend(shorter_namesake(row, rng));
        }
        truths.push(spellings);
    }

    // Either the two tables list the same things, or the left one names a few of them again and again.
    let lefts = pick(&[1, 1, 3, 3, 6, 6, 12, 12, 30, 30, 60, 150], rng);
    let repeats = rng.usize(..4) == 0;
    let meant = if repeats { known.len().min(pick(&[1, 3, 10, 30], rng)) } else { known.len() };
    let lefts = if share_with_partner < 0.1 { 3 * lefts } else { lefts };
    let mut share_of_equals = pick(&[0.0, 0.0, 0.0, 0.5, 2.0], rng);
    for number in 0..if repeats { lefts } else { lefts.min(known.len()) } {
        let place = if repeats { rng.usize(..meant) } else { number };
        let (row, truths) = if rng.f64() < share_with_partner {
            (known[place].clone(), truths[place].clone())
        } else if rng.f64() < share_of_look_alikes / 6.0 {
            // The right table has the changed row, and the left one the original.
            let row = pick(unknown, rng);
            task.references.extend(stranger(row, pool, rng).map(|look_alike| spelled(&look_alike, rng)));
            (row.clone(), Vec::new())
        } else {
            let look_alike = match rng.f64() < share_of_look_alikes {
                true if left_habits.transliterates() && rng.bool() => sound_alike(known[place], rng),
                true => stranger(known[place], pool, rng),
                false => None,
            };
            (look_alike.unwrap_or_else(|| pick(unknown, rng).clone()), Vec::new())
        };
        // A stranger that has lost what told it apart is none.
        let spelling_of_known = left_habits.apply(known[place], &mut rng.clone());
        let spelling = left_habits.apply(&row, rng);
        if !truths.is_empty() || (spelling != spelling_of_known && !task.references.contains(&row)) {
            task.lookups.push(Lookup { row: spelling, truths });
        }
    }
    if right_habits.is_some() {
        share_of_equals = 0.0;
    }
    // Those are other rows than the ones that were respelled, unless the table is a dirty one.
    let first_equal = if rng.usize(..3) == 0 { 0 } else { lefts.min(meant) };
    for spellings in truths.iter().skip(first_equal).take((share_of_equals * lefts as f64) as usize) {
        task.lookups.push(Lookup { row: spellings[0].clone(), truths: spellings.clone() });
    }
    task
}
