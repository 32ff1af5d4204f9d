import { now } from '../clock.js';
import type { Trial } from '../harness/trial.js';
import { COMPLETED, insertRows } from './insert-rows.js';
import { timeIdleJobs } from './latency.js';
import { ours } from './workload.js';
import type { Sample, Workload } from './workload.js';

const HISTORY = 1_000_000;
const TIMED_JOBS = 200;

async function measure(trial: Trial, unvacuumed: number): Promise<Sample> {
  const jobs = `${trial.site.address.schema}.jobs`;
  await trial.seed(0);
  await trial.sql.query(`alter table ${jobs} set (autovacuum_enabled = false)`);
  await insertRows(trial, trial.scaled(HISTORY), COMPLETED);
  await insertRows(trial, trial.scaled(unvacuumed));
  await trial.site.rest();
  const assignments = Object.entries(COMPLETED).map(([column, value]) => `${column} = ${value}`);
  await trial.sql.query(`update ${jobs} set ${assignments.join()} where finished_at is null`);

  const sample = await timeIdleJobs(trial, trial.scaled(TIMED_JOBS));
  const startedAt = now();
  await trial.sql.query(`vacuum ${jobs}`);
  return { ...sample, figures: { ...sample.figures, vacuumTime: now() - startedAt } };
}

/** What waiting for a vacuum costs, and what a vacuum costs: the autovacuum settings weigh these. */
export const vacuum: Workload = {
  name: 'vacuum',
  title: 'Idle latency beside 1,000,000 finished jobs, by the jobs finished since the last vacuum',
  method:
    "Autovacuum is off. At this size the table's settings would start it at 40,000 dead rows, and " +
    "PostgreSQL's defaults at 200,000. The vacuum that follows is timed without a cost delay.",
  metrics: {
    p50: { label: 'p50', unit: 'milliseconds', better: 'lower' },
    vacuumTime: { label: 'vacuum', unit: 'milliseconds', better: 'lower' },
  },
  cases: [0, 10_000, 40_000, 200_000].map((count) =>
    ours(`${count.toLocaleString('en-US')} jobs`, (trial) => measure(trial, count)),
  ),
  targets: [],
  timeoutMs: 300_000,
};
