// Finds the tables that are joined more with each other than with the rest, by the Louvain method.
/* global farEnd, groupBy */
/* exported communitiesOf */
"use strict";

/**
 * Tables that move together.
 * @typedef {object} Cluster
 * @property {Table[]} tables
 * @property {Map<Cluster, number>} ties the summed scores of its joins with each cluster, itself included
 */

/** Rounding could make two clusters swap places for ever. */
const MOST_SWEEPS = 20;

/**
 * @param {Table[]} tables with all their neighbours
 * @returns {Table[][]}
 */
function communitiesOf(tables) {
  let clusters = singleClusters(tables);
  for (let merged = merge(clusters); merged.length < clusters.length; merged = merge(clusters)) clusters = merged;
  return clusters.map((cluster) => cluster.tables);
}

/** @param {Table[]} tables */
function singleClusters(tables) {
  /** @type {Map<Table, Cluster>} */
  const clusterOf = new Map(tables.map((table) => [table, { tables: [table], ties: new Map() }]));
  for (const [table, cluster] of clusterOf) {
    for (const join of table.joins) addTo(cluster.ties, clusterOf.get(farEnd(join, table).table), join.score);
  }
  return [...clusterOf.values()];
}

/**
 * @param {Map<Cluster, number>} sums
 * @param {Cluster | undefined} cluster
 * @param {number} amount
 */
function addTo(sums, cluster, amount) {
  if (cluster) sums.set(cluster, (sums.get(cluster) ?? 0) + amount);
}

/** @param {Cluster} cluster */
function weightOf(cluster) {
  return [...cluster.ties.values()].reduce((sum, weight) => sum + weight, 0);
}

/**
 * Makes one cluster of those that have chosen the same home.
 * @param {Cluster[]} clusters
 */
function merge(clusters) {
  const homeOf = chooseHomes(clusters);
  /** @type {Map<Cluster, Cluster>} */
  const mergedOf = new Map();
  for (const members of groupBy(clusters, (cluster) => homeOf.get(cluster)).values()) {
    const merged = { tables: members.flatMap((member) => member.tables), ties: new Map() };
    for (const member of members) mergedOf.set(member, merged);
  }
  for (const [member, merged] of mergedOf) {
    for (const [other, weight] of member.ties) addTo(merged.ties, mergedOf.get(other), weight);
  }
  return [...new Set(mergedOf.values())];
}

/**
 * Moves each cluster to the home with which its ties most exceed what chance would give, until none moves.
 * A home is known by the cluster that started there.
 * @param {Cluster[]} clusters
 */
function chooseHomes(clusters) {
  const homeOf = new Map(clusters.map((cluster) => [cluster, cluster]));
  const homeWeights = new Map(clusters.map((cluster) => [cluster, weightOf(cluster)]));
  const totalWeight = clusters.reduce((sum, cluster) => sum + weightOf(cluster), 0);

  /** @param {Cluster} cluster */
  function move(cluster) {
    const weight = weightOf(cluster);
    const oldHome = homeOf.get(cluster) ?? cluster;
    const tiesByHome = new Map([[oldHome, 0]]);
    for (const [other, tie] of cluster.ties) {
      if (other !== cluster) addTo(tiesByHome, homeOf.get(other), tie);
    }
    addTo(homeWeights, oldHome, -weight);
    let best = { home: oldHome, gain: -Infinity };
    for (const [home, tie] of tiesByHome) {
      const gain = tie - (weight * (homeWeights.get(home) ?? 0)) / totalWeight;
      if (gain > best.gain) best = { home, gain };
    }
    addTo(homeWeights, best.home, weight);
    homeOf.set(cluster, best.home);
    return best.home !== oldHome;
  }

  for (let sweep = 0; sweep < MOST_SWEEPS; sweep++) {
    if (!clusters.map(move).includes(true)) break;
  }
  return homeOf;
}
