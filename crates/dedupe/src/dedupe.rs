//! The whole of a de-duplication, step by step.

use foldhash::HashMap;
use koios_base::{Control, Reservation, Result, Table};
use koios_link::{Confidence, KeyedRows, Matcher, RowDecision};
use koios_matcher::{Duplicates, MISSING, Problem, Side};

use crate::clusters::Clusters;
use crate::nodes::{Edge, Nodes};
use crate::placements::{ClusterName, Placement, Summary, Ties};
use crate::rulings::{self, Conflict};

/// What to search for duplicates, and how.
pub struct DedupeRequest<'a> {
    /// Its rows.
    pub table: &'a Table<'a>,
    /// For each row, in the order of keys, what [`Table::add`] returned.
    pub arrivals: &'a [Option<u32>],
    /// The mean chance from which rows are joined.
    pub min_confidence: f64,
    /// Rows that must, or must never, share a cluster. A rejection without a right row keeps the left one alone.
    /// They are in order.
    pub decisions: &'a [RowDecision],
    /// For each row, the number of its cluster in an earlier result. It may be empty.
    pub old_clusters: &'a [Option<u32>],
    /// For each of those clusters, the row that it is named after, if that is still in it.
    pub old_namesakes: &'a [Option<u32>],
    /// How values are compared.
    pub matcher: Matcher<'a>,
}

/// Calls `emit` for each row, in the order of keys, unless the decisions contradict each other.
pub fn dedupe(
    request: &DedupeRequest,
    control: &Control,
    emit: &mut dyn FnMut(&Placement) -> Result<()>,
) -> Result<Option<Conflict>> {
    let Matcher { folding, placeholders, knowledge, constants, backend, .. } = request.matcher;
    let mut memory = control.reservation();
    let (side, values) = Side::of_one_table(request.table, folding, placeholders, &mut memory, control)?;
    let keyed = KeyedRows::new(&side, request.arrivals, &mut memory, control)?;
    let nodes = Nodes::new(&keyed, side.records.len(), request.decisions, request.old_clusters, &mut memory, control)?;
    let mut clusters = Clusters::new(nodes.rows.len(), control)?;
    if let Some(conflict) = follow_decisions(request.decisions, &nodes, &mut clusters, control)? {
        return Ok(Some(conflict));
    }
    let old_names = keep_old_clusters(request, &nodes, &mut clusters, &mut memory, control)?;

    let problem = Problem::within(&values, &side.records, knowledge, &mut memory)?;
    let is_repeated = |record: u32| nodes.rows_of_record(record) > 1;
    problem.find_duplicates(&is_repeated, constants, backend, control, |duplicates| {
        control.report("joining clusters", 0, 0);
        let mut edges = nodes.edges(duplicates.pairs(), &mut memory, control)?;
        clusters.agglomerate(&edges, request.min_confidence as f32)?;
        memory.grow(nodes.records.len() * size_of::<u32>())?;
        let cluster_of: Vec<u32> = (0..nodes.rows.len()).map(|node| clusters.of(node)).collect();
        // A pair that has been rejected casts no doubt on its rows.
        edges.retain(|edge| {
            control.tick();
            let [a, b] = edge.nodes.map(|node| cluster_of[node as usize]);
            a == b || clusters.may_join([a, b])
        });
        let ties = Ties::of_all(&edges, &cluster_of, &mut memory, control)?;
        let fullness = |node: u32| {
            let values = nodes.records[node as usize].map_or(&[][..], |record| side.records.get(record).values);
            values.iter().filter(|&&value| value != MISSING).count()
        };
        let summaries = Summary::of_all(&nodes, &cluster_of, &ties, fullness, &mut memory, control)?;
        // A cluster that a decision has made of several old ones has the name of the first.
        let named = old_names.iter().rev().map(|&(node, old)| (cluster_of[node as usize], old));
        let report = Report {
            nodes: &nodes,
            cluster_of: &cluster_of,
            ties: &ties,
            summaries: &summaries,
            old_names: named.collect(),
            decided: decided_partners(request.decisions),
        };
        report.emit_rows(duplicates, control, emit)
    })?;
    Ok(None)
}

fn follow_decisions(
    decisions: &[RowDecision],
    nodes: &Nodes,
    clusters: &mut Clusters,
    control: &Control,
) -> Result<Option<Conflict>> {
    let nodes_of = |rows: [u32; 2]| rows.map(|row| nodes.of_row[row as usize]);
    for rows in rulings::pairs(decisions, true) {
        clusters.join(nodes_of(rows));
    }
    for rows in rulings::pairs(decisions, false) {
        if !clusters.forbid(nodes_of(rows))? {
            return Ok(Some(Conflict::between(rows, decisions, control)));
        }
    }
    for decision in decisions.iter().filter(|decision| decision.right.is_none()) {
        clusters.close(nodes.of_row[decision.left as usize]);
    }
    for [a, b] in rulings::pairs(decisions, true).filter(|[a, b]| a != b) {
        let is_alone = |left: u32| decisions.binary_search(&RowDecision { left, right: None, is_match: false }).is_ok();
        if let Some([row, partner]) = [[a, b], [b, a]].into_iter().find(|&[row, _]| is_alone(row)) {
            return Ok(Some(Conflict::NotAlone { row, partner }));
        }
    }
    Ok(None)
}

/// Joins the rows of each old cluster, apart from those that a decision has taken out. Returns a node of each old cluster
/// with its number, in the order of their rows.
fn keep_old_clusters(
    request: &DedupeRequest,
    nodes: &Nodes,
    clusters: &mut Clusters,
    memory: &mut Reservation,
    control: &Control,
) -> Result<Vec<(u32, u32)>> {
    memory.grow(request.old_namesakes.len() * (size_of::<Option<u32>>() + size_of::<(u32, u32)>()))?;
    let mut anchors = request.old_namesakes.to_vec();
    for (row, old) in control.cancellable((0..).zip(request.old_clusters)) {
        let Some(old) = old else { continue };
        let anchor = *anchors[*old as usize].get_or_insert(row);
        let node = nodes.of_row[row as usize];
        if clusters.join([nodes.of_row[anchor as usize], node]) {
            clusters.mark_old(node);
        }
    }
    let mut named: Vec<(u32, u32)> = (0..).zip(anchors).filter_map(|(old, anchor)| Some((anchor?, old))).collect();
    control.sort_by(&mut named, Ord::cmp);
    Ok(named.into_iter().map(|(row, old)| (nodes.of_row[row as usize], old)).collect())
}

/// For each row whose place the user has settled, a row that it is confirmed with, unless it is to stay alone.
fn decided_partners(decisions: &[RowDecision]) -> HashMap<u32, Option<u32>> {
    let alone = decisions.iter().filter(|decision| decision.right.is_none()).map(|decision| (decision.left, None));
    let confirmed =
        rulings::pairs(decisions, true).filter(|[a, b]| a != b).flat_map(|[a, b]| [(a, Some(b)), (b, Some(a))]);
    alone.chain(confirmed).collect()
}

/// The clusters as they stand in the end.
struct Report<'a> {
    nodes: &'a Nodes,
    cluster_of: &'a [u32],
    ties: &'a [Ties],
    summaries: &'a [Summary],
    /// By cluster.
    old_names: HashMap<u32, u32>,
    decided: HashMap<u32, Option<u32>>,
}

impl Report<'_> {
    fn emit_rows(
        &self,
        duplicates: &Duplicates,
        control: &Control,
        emit: &mut dyn FnMut(&Placement) -> Result<()>,
    ) -> Result<()> {
        for (row, &node) in (0..).zip(&self.nodes.of_row) {
            control.report_now_and_then("placing rows", row as usize, self.nodes.of_row.len());
            let cluster = self.cluster_of[node as usize];
            let summary = self.summaries[cluster as usize];
            let ties = &self.ties[node as usize];
            let copy = self.nodes.rows.get(node).iter().copied().find(|&other| other != row);
            let edge = ties.best_edge(summary.rows == 1).filter(|_| copy.is_none());
            let other_end = |edge: Edge| self.nodes.rows.get(edge.nodes[usize::from(edge.nodes[0] == node)])[0];
            let canonical = self.nodes.rows.get(summary.canonical_node)[0];
            let (matched, confidence) = match self.decided.get(&row) {
                Some(&partner) => (partner, 1.0),
                // Copies are one entity, even if that should be with more rows.
                None if copy.is_some() && summary.nodes == 1 => (copy, 1.0),
                None => (copy.or(edge.map(other_end)), ties.confidence(summary.rows == 1)),
            };
            let why = match edge.filter(|&edge| Some(other_end(edge)) == matched).and_then(|edge| edge.pair) {
                Some(pair) => duplicates.evidence_for(self.nodes.records[node as usize], pair as usize),
                None => {
                    let record_of = |row: u32| self.nodes.records[self.nodes.of_row[row as usize] as usize];
                    let records = record_of(row).zip(matched.and_then(record_of));
                    records.map_or(Vec::new(), |records| duplicates.prior_evidence(records.into()))
                }
            };
            emit(&Placement {
                row,
                cluster: self
                    .old_names
                    .get(&cluster)
                    .map_or(ClusterName::Row(summary.first_row), |&old| ClusterName::Old(old)),
                cluster_size: summary.rows,
                canonical,
                confidence: if confidence < 1.0 { Confidence::estimated(confidence).to_f64() } else { 1.0 },
                matched,
                why: &why,
            })?;
        }
        Ok(())
    }
}
