import type { Trial } from '../harness/trial.js';
import { BACKLOG, drainBacklog } from './backlog.js';
import { COMPLETED, insertRows } from './insert-rows.js';
import type { Columns } from './insert-rows.js';
import { ours, RATE } from './workload.js';
import type { Case, Workload } from './workload.js';

const MILLION = 1_000_000;
const TASKS = 50;
// Leaves room for a slow disk, and still ends a case whose worker has stalled.
const MILLION_ROWS_TIMEOUT_MS = 300_000;

/** Adds rows that a claim must not have to look at. The ledger would count their -1 as a stray. */
async function insertBallast(trial: Trial, count: number): Promise<void> {
  const kinds: Columns[] = [
    { run_at: `now() + interval '30 days'`, due: 'false' },
    { task: `'unhandled'` },
    { ...COMPLETED, attempt: '1', started_at: 'now()' },
  ];
  for (const kind of kinds) {
    await insertRows(trial, Math.ceil(count / kinds.length), { ...kind, payload: `'{"n": -1}'` });
  }
}

function backlogOf(size: number): Case {
  return ours(`backlog of ${size.toLocaleString('en-US')}`, (trial) => {
    const jobs = trial.scaled(size);
    const seed = async (): Promise<void> => {
      await trial.seed(0);
      await insertRows(trial, jobs);
    };
    return drainBacklog(trial, { jobs, seed });
  });
}

// Measured again beside each variation, because only figures from one run can be compared.
const plain = ours('one task, nothing else', (trial) =>
  drainBacklog(trial, { jobs: trial.scaled(BACKLOG) }),
);

const besideMillion = ours('beside 1,000,000 rows', (trial) => {
  const jobs = trial.scaled(BACKLOG);
  const seed = async (): Promise<void> => {
    await trial.seed(0);
    await insertBallast(trial, trial.scaled(MILLION));
    await trial.seed(jobs);
  };
  return drainBacklog(trial, { jobs, seed });
});

/** Whether jobs that are not to be claimed slow the claim down. */
export const crowded: Workload = {
  name: 'crowded',
  title: 'Drain beside 1,000,000 future, other-task and finished jobs',
  method:
    'A third of the rows are due next month, a third are due for a task that has no ' +
    'handler, and a third are completed. They are inserted with SQL, before the backlog.',
  metrics: { rate: RATE },
  cases: [plain, besideMillion],
  targets: [{ metric: 'rate', subject: besideMillion.label, against: [plain.label], bound: 0.8 }],
  timeoutMs: MILLION_ROWS_TIMEOUT_MS,
};

const spread = ours(`${TASKS} tasks`, (trial) =>
  drainBacklog(trial, { jobs: trial.scaled(BACKLOG), tasks: TASKS }),
);

/** Whether a worker with many handlers claims as fast as a worker with one. */
export const manyTasks: Workload = {
  name: 'many-tasks',
  title: `Drain spread over ${TASKS} tasks`,
  method: 'The jobs are dealt out over the tasks in turn.',
  metrics: { rate: RATE },
  cases: [plain, spread],
  targets: [{ metric: 'rate', subject: spread.label, against: [plain.label], bound: 0.7 }],
};

const small = backlogOf(BACKLOG);
const large = backlogOf(MILLION);

/** Whether rate and memory depend on the size of the backlog. */
export const deepBacklog: Workload = {
  name: 'deep-backlog',
  title: 'Backlog of 100,000, then of 1,000,000',
  method: "Both are inserted with SQL. Memory is the worker's resident set, sampled every 50 ms.",
  metrics: { rate: RATE, peakMemory: { label: 'peak memory', unit: 'bytes', better: 'lower' } },
  cases: [small, large],
  targets: [
    { metric: 'rate', subject: large.label, against: [small.label], bound: 0.8 },
    { metric: 'peakMemory', subject: large.label, against: [small.label], bound: 1.2 },
  ],
  timeoutMs: MILLION_ROWS_TIMEOUT_MS,
};
