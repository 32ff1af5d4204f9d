import { setTimeout as sleep } from 'node:timers/promises';
import type { EngineName, QueueName } from '../adapters/index.js';
import { STEP_NAMES, UNDER_WAY, WORKFLOW_CONCURRENCY } from '../adapters/workflow-adapter.js';
import { assertRanOnce } from '../agent/ledger.js';
import { now, perSecond } from '../clock.js';
import { queryNumber } from '../harness/postgres-host.js';
import type { Trial } from '../harness/trial.js';
import { QUEUES } from '../queues.js';
import type { JobTable } from '../queues.js';
import { casesFor, peersAmong, RATE } from './workload.js';
import type { Sample, Workload } from './workload.js';

const WARM_UP_MS = 3000;
const MEASURE_MS = 6000;
const POLL_MS = 20;

/** Where each engine records a step that has completed. */
const RECORDED_STEPS: Record<EngineName, string> = {
  ours: `steps where state = 'completed'`,
  'dbos-queued': 'operation_outputs where error is null',
  'dbos-direct': 'operation_outputs where error is null',
  openworkflow: `step_attempts where status = 'completed'`,
};

async function measure(trial: Trial, queue: QueueName): Promise<Sample> {
  const { name, unfinished } = QUEUES[queue].storage as JobTable;
  const count = (rows: string): Promise<number> =>
    queryNumber(trial.sql, `select count(*) from ${trial.address.schema}.${rows}`);
  // A query sees the table as it was when it began.
  const look = async (): Promise<{ at: number; completed: number }> => ({
    at: now(),
    completed: await count(`${name} where not (${unfinished})`),
  });

  const engine = trial.spawn('workflow');
  await engine.call('start', trial.address);
  await sleep(trial.scaled(WARM_UP_MS));
  // So that no engine is timed on plans that were made for empty tables.
  await trial.sql.query('analyze');
  await trial.profile(engine, 'workflow');
  const first = await look();
  await sleep(trial.scaled(MEASURE_MS));
  const last = await look();

  const workflows = await engine.call('finish');
  while ((await look()).completed < workflows) await sleep(POLL_MS);
  await engine.call('close');
  const steps = workflows * STEP_NAMES.length;
  assertRanOnce(steps, [await engine.call('entries')]);
  const recorded = await count(RECORDED_STEPS[queue as EngineName]);
  if (recorded !== steps) throw new Error(`${steps} steps ran, but ${recorded} are recorded`);

  const jobs = last.completed - first.completed;
  if (jobs === 0) throw new Error('No workflow ended while the clock ran');
  return { jobs, figures: { rate: perSecond(jobs, last.at - first.at) } };
}

const cases = casesFor(Object.keys(RECORDED_STEPS) as EngineName[], measure);

/** How fast one process starts and ends short workflows. */
export const workflowSteps: Workload = {
  name: 'workflow-steps',
  title: `Workflows of ${STEP_NAMES.length} trivial steps`,
  method:
    `One process runs ${WORKFLOW_CONCURRENCY} workflows at once, and also enqueues them, one a call, ` +
    `keeping up to ${UNDER_WAY} under way. The rate is of outcomes in the database over ` +
    `${MEASURE_MS / 1000} s, after ${WARM_UP_MS / 1000} s of warm-up and an \`analyze\`. Every step ` +
    'must have run once, and be recorded. DBOS has a larger pool, and either polls its queue often ' +
    'or runs workflows in their callers. OpenWorkflow has its own pool, as it advises. Nothing is traced.',
  metrics: { rate: RATE },
  cases,
  targets: [{ metric: 'rate', against: peersAmong(cases), bound: 10 }],
};
