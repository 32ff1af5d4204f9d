import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import type { QueueName } from './adapters/index.js';
import { QUEUES } from './queues.js';
import { WORKLOADS } from './workloads/index.js';
import type { Workload } from './workloads/workload.js';

/** Where results and profiles are written. Git ignores it. */
export const RESULTS_FOLDER = join(import.meta.dirname, '..', 'results');

const QUICK_WORKLOADS = ['drain', 'enqueue', 'enqueue-many', 'latency'];
const ALL_WORKLOADS = WORKLOADS.map(({ name }) => name);
const ALL_QUEUES = Object.keys(QUEUES) as QueueName[];

/** The text of `--help`. */
export const USAGE = `Usage: npm run bench -- [options]

  --quick           Measure nest-pg-queue alone, once: ${QUICK_WORKLOADS.join(', ')}.
                    With DATABASE_URL set, on that server, in scratch schemas that are removed.
  --only <a,b>      Run these workloads, not all.
  --skip <a,b>      Leave these workloads out.
  --queues <a,b>    Run these queues, not all.
  --runs <n>        Runs of each case (3).
  --scale <factor>  Multiply job counts and durations (1).
  --profile         Write CPU profiles of nest-pg-queue's processes to bench/results/profiles.
  --no-build        Measure the library as it was last built.
  --report          Measure nothing, and print the report of the saved results.
  --chart <path>    Also write the report's chart, as SVG.
  --results <path>  The results file: bench/results/results.json, or scaled.json beside it with
                    --scale. A run replaces the workloads that it measured and keeps the others.
                    --quick and --profile save nothing.

Workloads: ${ALL_WORKLOADS.join(', ')}
Queues: ${ALL_QUEUES.join(', ')}`;

/** What the command line asks for. */
export interface Options {
  help: boolean;
  quick: boolean;
  report: boolean;
  profile: boolean;
  workloads: Workload[];
  queues: QueueName[];
  runs: number;
  scale: number;
  resultsPath: string;
  chartPath?: string;
  /** The user's own server. Only `--quick` is gentle enough to be given one. */
  databaseUrl?: string;
}

function names<Name extends string>(
  flag: string,
  list: string | undefined,
  known: Name[],
): Name[] | undefined {
  return list?.split(',').map((given) => {
    const name = known.find((candidate) => candidate === given.trim());
    if (name === undefined) throw new Error(`${flag} takes ${known.join(', ')}; not "${given}".`);
    return name;
  });
}

/** Reads the command line, and throws with a message for the user if it makes no sense. */
export function parseOptions(args: string[]): Options {
  const flag = { type: 'boolean', default: false } as const;
  const text = { type: 'string' } as const;
  const { values } = parseArgs({
    args,
    options: {
      help: flag,
      quick: flag,
      report: flag,
      profile: flag,
      // Read by launch.mjs.
      'no-build': flag,
      only: text,
      skip: text,
      queues: text,
      runs: text,
      scale: text,
      chart: text,
      results: text,
    },
  });
  const { help, quick, report, profile } = values;

  const runs = Number(values.runs ?? (quick || profile ? 1 : 3));
  if (!Number.isInteger(runs) || runs < 1) throw new Error('--runs takes a whole number from 1.');
  const scale = Number(values.scale ?? 1);
  if (!Number.isFinite(scale) || scale <= 0) throw new Error('--scale takes a number above 0.');

  const offered = quick ? QUICK_WORKLOADS : ALL_WORKLOADS;
  const only = names('--only', values.only, offered) ?? offered;
  const skipped = names('--skip', values.skip, offered) ?? [];
  const available: QueueName[] = quick ? ['ours'] : ALL_QUEUES;
  const queues = names('--queues', values.queues, available) ?? (profile ? ['ours'] : available);
  const workloads = WORKLOADS.filter(({ name }) => only.includes(name) && !skipped.includes(name));

  const defaultResults = join(RESULTS_FOLDER, scale === 1 ? 'results.json' : 'scaled.json');
  return {
    help,
    quick,
    report,
    profile,
    workloads,
    queues,
    runs,
    scale,
    resultsPath: resolve(values.results ?? defaultResults),
    chartPath: values.chart,
    databaseUrl: (quick && process.env.DATABASE_URL) || undefined,
  };
}
