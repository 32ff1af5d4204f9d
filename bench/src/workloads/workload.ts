import type { QueueName } from '../adapters/index.js';
import type { Trial } from '../harness/trial.js';
import { QUEUES } from '../queues.js';

/** How a figure is written. */
export type Unit = 'per-second' | 'milliseconds' | 'bytes' | 'percent' | 'times' | 'count';

/** A figure that each case of a workload gives. */
export interface Metric {
  label: string;
  unit: Unit;
  better: 'higher' | 'lower';
}

/** What one run of one case gave. */
export interface Sample {
  /** How many jobs the figures rest on. */
  jobs: number;
  /** A value for each of the workload's metrics, under the same key. */
  figures: Record<string, number>;
  /** Readings over time, kept in the results file for a closer look. */
  series?: object[];
}

/** One queue under one workload. */
export interface Case {
  /** Unique within the workload. */
  label: string;
  queue: QueueName;
  measure: (trial: Trial) => Promise<Sample>;
}

/** A bound that the median of a metric must keep: a floor if higher is better, else a ceiling. */
export interface Target {
  metric: string;
  /** The label of the case that is judged; nest-pg-queue's by default. */
  subject?: string;
  /** Labels of cases. If given, the bound is on the ratio to the best of them. */
  against?: string[];
  bound: number;
}

/** A row of the benchmark. To add one, write it and list it in `index.ts`. */
export interface Workload {
  /** The name that `--only` takes. */
  name: string;
  title: string;
  /** How it is measured, for the report. */
  method: string;
  /** The first is the one that is charted. */
  metrics: Record<string, Metric>;
  cases: Case[];
  targets: Target[];
  /** Caps `--runs`. */
  maxRuns?: number;
  /** After this long a case has failed; two minutes by default. */
  timeoutMs?: number;
}

/** The metric of a throughput workload, under the key `rate`. */
export const RATE: Metric = { label: 'rate', unit: 'per-second', better: 'higher' };

/** A case for each of the queues, labelled with the queue's name. */
export function casesFor(
  queues: QueueName[],
  measure: (trial: Trial, queue: QueueName) => Promise<Sample>,
): Case[] {
  return queues.map((queue) => ({
    label: QUEUES[queue].label,
    queue,
    measure: (trial) => measure(trial, queue),
  }));
}

/** The labels of the cases that are other queues on PostgreSQL. */
export function peersAmong(cases: Case[]): string[] {
  return cases.filter(({ queue }) => QUEUES[queue].role === 'peer').map(({ label }) => label);
}

/** A case that measures nest-pg-queue under a label of its own. */
export function ours(label: string, measure: Case['measure']): Case {
  return { label, queue: 'ours', measure };
}
