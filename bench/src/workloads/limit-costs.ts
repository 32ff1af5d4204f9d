import { setTimeout as sleep } from 'node:timers/promises';
import type { Limits } from '../adapters/adapter.js';
import type { QueueName } from '../adapters/index.js';
import { now } from '../clock.js';
import type { Child } from '../harness/child.js';
import type { Trial } from '../harness/trial.js';
import { backlogOf, drainBacklog, TIME_BOX_MS } from './backlog.js';
import type { Backlog } from './backlog.js';
import { casesFor, ours, peersAmong, RATE } from './workload.js';
import type { Case, Sample, Target, Workload } from './workload.js';

const GLOBAL_CONCURRENCY = 1000;
const GROUPS = 1000;
const GROUP_CONCURRENCY = 5;
const DAY_MS = 86_400_000;
const DAILY_LIMIT = 1_000_000;
const SPARE_STARTS = 200;

const FILL_WITHIN_MS = 4000;
const FILL_POLL_MS = 20;
const OVERSHOOT_WATCH_MS = 500;

const PLAIN = 'a plain task';
const METHOD = `Timed like the plain drain, but for at most ${TIME_BOX_MS / 1000} s.`;
const PROBE =
  'The drain never reaches the limit, so afterwards a second worker of ours, with slots to spare ' +
  'and handlers that do not return, has to stop at';

function drainWith(trial: Trial, queue: QueueName, backlog: Partial<Backlog>): Promise<Sample> {
  const timeBoxMs = trial.scaled(TIME_BOX_MS);
  return drainBacklog(trial, { jobs: backlogOf(trial, queue), timeBoxMs, ...backlog });
}

/** Offers a fresh worker twice the jobs and slots that `allowed` takes, and counts its starts. */
async function assertStopsAt(
  trial: Trial,
  allowed: number,
  { limits, groups }: { limits: Limits; groups?: number },
): Promise<void> {
  const worker = trial.spawn('worker');
  await trial.seed(2 * allowed, { groups });
  await trial.startWorker(worker, { jobs: 0, limits, slots: 2 * allowed, handlerMs: DAY_MS });
  const started = async (): Promise<number> => (await worker.call('progress', 0)).started;
  const deadline = now() + FILL_WITHIN_MS;
  while ((await started()) < allowed && now() < deadline) await sleep(FILL_POLL_MS);
  await sleep(OVERSHOOT_WATCH_MS);
  const count = await started();
  if (count !== allowed) throw new Error(`${count} jobs started where the limit allows ${allowed}`);
}

/** Cases that drain under a limit. Ours must then show that it allows `allowed` jobs at once. */
function concurrencyCases(
  queues: QueueName[],
  allowed: number,
  backlog: Partial<Backlog> & { limits: Limits },
): Case[] {
  return casesFor(queues, async (trial, queue) => {
    const sample = await drainWith(trial, queue, backlog);
    if (queue === 'ours') await assertStopsAt(trial, allowed, backlog);
    return sample;
  });
}

function shareOfPlain(bound: number): Target {
  return { metric: 'rate', against: [PLAIN], bound };
}

// Measured again beside each limit, because only figures from one run can be compared.
const plain = ours(PLAIN, (trial) => drainWith(trial, 'ours', {}));

/** What a limit on a whole task costs while it holds nothing back. */
export const globalConcurrency: Workload = {
  name: 'global-concurrency',
  title: 'Drain with `globalConcurrency: 1000`',
  method: `${METHOD} ${PROBE} it.`,
  metrics: { rate: RATE },
  cases: [
    plain,
    ...concurrencyCases(['ours', 'bullmq-postgres'], GLOBAL_CONCURRENCY, {
      limits: { globalConcurrency: GLOBAL_CONCURRENCY },
    }),
  ],
  targets: [shareOfPlain(0.5)],
};

/** The rate of the last quarter of the starts against the second. The first includes compiling. */
async function flatnessOf(worker: Child<'worker'>): Promise<Sample['figures']> {
  const starts = (await worker.call('startTimes')).filter(Number.isFinite).sort((a, b) => a - b);
  const at = (share: number): number => starts[Math.floor((starts.length - 1) * share)] ?? NaN;
  return { flatness: (at(0.5) - at(0.25)) / (at(1) - at(0.75)) };
}

const WITH_FLATNESS = { timeStarts: true, inspect: flatnessOf };

function daily(limit: number): { limits: Limits } {
  return { limits: { rateLimit: { limit, per: DAY_MS } } };
}

async function drainUnderDailyLimit(trial: Trial, queue: QueueName): Promise<Sample> {
  let ran = 0;
  const sample = await drainWith(trial, queue, {
    ...daily(DAILY_LIMIT),
    timeStarts: true,
    inspect: async (worker) => {
      ({ ran } = await worker.call('progress', 0));
      return flatnessOf(worker);
    },
  });
  if (queue === 'ours') await assertStopsAt(trial, SPARE_STARTS, daily(ran + SPARE_STARTS));
  return sample;
}

/** What a rate limit costs as its window fills. */
export const dailyRate: Workload = {
  name: 'daily-rate',
  title: 'Drain with a `rateLimit` of 1,000,000 a day',
  method:
    `${METHOD} Flatness is the rate of the last quarter of the starts against that of the second. ` +
    `${PROBE} a limit of ${SPARE_STARTS} more than have run.`,
  metrics: { rate: RATE, flatness: { label: 'flatness', unit: 'percent', better: 'higher' } },
  cases: [
    ours(PLAIN, (trial) => drainWith(trial, 'ours', WITH_FLATNESS)),
    ...casesFor(['ours', 'bullmq-postgres'], drainUnderDailyLimit),
  ],
  targets: [shareOfPlain(0.5), { metric: 'flatness', bound: 0.8 }],
};

const groupCases = concurrencyCases(['ours', 'pg-boss'], GROUPS * GROUP_CONCURRENCY, {
  groups: GROUPS,
  limits: { perGroup: { concurrency: GROUP_CONCURRENCY } },
});

/** What a limit on each group costs. */
export const groupConcurrency: Workload = {
  name: 'group-concurrency',
  title: `Drain 1,000 groups with \`concurrency: ${GROUP_CONCURRENCY}\``,
  method: `${METHOD} pg-boss uses groupConcurrency, on its smaller backlog. ${PROBE} it.`,
  metrics: { rate: RATE },
  cases: [plain, ...groupCases],
  targets: [shareOfPlain(0.5), { metric: 'rate', against: peersAmong(groupCases), bound: 1.5 }],
};

/** What it costs to run jobs that hold a key while they wait. */
export const uniqueKeys: Workload = {
  name: 'unique-keys',
  title: 'Drain jobs that each have a `unique` key',
  method:
    `${METHOD} Graphile Worker uses job keys, pg-boss singleton keys under its \`short\` policy, ` +
    'and BullMQ deduplication. Some jobs are sent twice, and must be stored once.',
  metrics: { rate: RATE },
  cases: [
    plain,
    ...casesFor(['ours', 'graphile-tuned', 'pg-boss', 'bullmq-postgres'], (trial, queue) =>
      drainWith(trial, queue, { unique: true }),
    ),
  ],
  targets: [shareOfPlain(0.33)],
};
