import { setTimeout as sleep } from 'node:timers/promises';
import { groupName } from '../agent/job-shape.js';
import { assertRanOnce } from '../agent/ledger.js';
import { now } from '../clock.js';
import { watchServerCpu } from '../harness/server-cpu.js';
import type { Trial } from '../harness/trial.js';
import { quantile } from '../statistics.js';
import { casesFor } from './workload.js';
import type { Sample, Workload } from './workload.js';

const GROUPS = 100_000;
const MONTH_MS = 30 * 86_400_000;
// A worker that starts goes over all groups once, as fast as it can.
const SETTLE_MS = 5000;
const WATCH_MS = 4000;
const NEW_JOBS = 20;
const NEW_JOBS_WITHIN_MS = 4000;
const MIN_PAUSE_MS = 50;
const MAX_PAUSE_MS = 150;

async function measure(trial: Trial): Promise<Sample> {
  const groups = trial.scaled(GROUPS);
  const worker = trial.spawn('worker');
  await trial.seed(groups, { groups, stray: true, delay: MONTH_MS });
  await trial.seed(groups, { groups, stray: true });
  // Of every table, so that autovacuum has nothing left to do while the server is watched.
  await trial.sql.query('vacuum analyze');
  await trial.site.rest();
  const producer = await trial.openProducer();
  await trial.startWorker(worker, { jobs: NEW_JOBS, limits: { perGroup: { ordered: true } } });
  await sleep(trial.scaled(SETTLE_MS));
  const serverShare = await watchServerCpu(trial.sql, trial.scaled(WATCH_MS));

  const deadline = now() + trial.scaled(NEW_JOBS_WITHIN_MS);
  let jobs = 0;
  while (jobs < NEW_JOBS && now() < deadline) {
    // Anywhere among the others, since a claim may go through the groups by name.
    const group = `${groupName(Math.floor(Math.random() * groups))}-new-${jobs}`;
    await producer.call('trickle', 1, MIN_PAUSE_MS, MAX_PAUSE_MS, group);
    await worker.call('progress', ++jobs);
  }
  const waits = await worker.call('takeLatencies');
  await producer.call('close');
  await worker.call('close');

  assertRanOnce(NEW_JOBS, [await worker.call('entries')], NEW_JOBS - jobs);
  // The delayed jobs are too far off to be counted.
  const blocked = await trial.site.unfinished();
  if (blocked !== groups) throw new Error(`${groups} jobs were blocked, but ${blocked} still wait`);
  return { jobs, figures: { serverShare, p50: quantile(waits, 0.5), longest: Math.max(...waits) } };
}

/** Whether groups that cannot move cost anything. */
export const blockedGroups: Workload = {
  name: 'blocked-groups',
  title: '100,000 ordered groups, each blocked by a delayed job',
  method:
    `Each group has a due job behind one that is due next month. The server's processes are ` +
    `watched in /proc for ${WATCH_MS / 1000} s beside an idle worker. Then up to ${NEW_JOBS} jobs ` +
    'are sent to new groups, each when the last has run. No other job may run.',
  metrics: {
    serverShare: { label: "share of a server's core", unit: 'percent', better: 'lower' },
    p50: { label: 'median wait of a new job', unit: 'milliseconds', better: 'lower' },
    longest: { label: 'longest wait', unit: 'milliseconds', better: 'lower' },
  },
  cases: casesFor(['ours'], measure),
  targets: [
    { metric: 'serverShare', bound: 0.02 },
    { metric: 'p50', bound: 100 },
  ],
};
