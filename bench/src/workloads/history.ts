import { countOutcomes } from '../../../libs/dashboard/src/inspection/sql/count-outcomes.js';
import type { JobQuery } from '../../../libs/pg-queue/src/index.js';
import { Database } from '../../../libs/pg-queue/src/internal.js';
import { countUnfinished } from '../../../libs/pg-queue/src/telemetry/sql/count-unfinished.js';
import { startQueueApp } from '../../../test/support/queue-app.js';
import { now } from '../clock.js';
import type { Trial } from '../harness/trial.js';
import { quantile } from '../statistics.js';
import { HISTORY_SHAPE, insertHistory } from './history-rows.js';
import { insertRows } from './insert-rows.js';
import { ours } from './workload.js';
import type { Metric, Sample, Workload } from './workload.js';

const PENDING = 1000;
const TIMES = 7;
const SCANS = 4;

const QUERIES: Record<string, JobQuery> = {
  task: { task: 'rare' },
  state: { state: 'cancelled' },
  group: { group: 'rare' },
  metadata: { metadata: { shop: 'rare' } },
  'common metadata': { metadata: { shop: 7 } },
  key: { uniqueKey: 'order 10' },
};
const LOOKS = ['stats', 'chart', 'depth', ...Object.keys(QUERIES), 'by id, beside scans'];

async function time(look: () => Promise<unknown>): Promise<number> {
  const times: number[] = [];
  while (times.length < TIMES) {
    const startedAt = now();
    const seen = await look();
    times.push(now() - startedAt);
    if (!seen || (Array.isArray(seen) && seen.length === 0))
      throw new Error('A look found nothing');
  }
  return quantile(times, 0.5);
}

async function measure(trial: Trial, count: number): Promise<Sample> {
  const { url, schema } = trial.site.address;
  const { app, jobs } = await startQueueApp({ connection: url, schema, worker: false }, {}, false);
  trial.cleanup.defer(() => app.close());
  await insertHistory(trial, count);
  await insertRows(trial, PENDING);
  await trial.sql.query(`vacuum ${schema}.tallies`);
  const database = app.get(Database);

  const counted = (await jobs.stats()).reduce(
    (sum, row) => sum + row.completed + row.failed + row.cancelled,
    0,
  );
  if (counted !== count) throw new Error(`stats() counts ${counted} of ${count} finished jobs`);
  const figures: Sample['figures'] = {
    stats: await time(() => jobs.stats()),
    chart: await time(() => database.runAside(countOutcomes, { stepMs: 1_800_000, steps: 48 })),
    depth: await time(() => database.run(countUnfinished, {})),
  };
  for (const [name, query] of Object.entries(QUERIES))
    figures[name] = await time(() => jobs.find(query));

  const startedAt = now();
  const scan = (): Promise<unknown> => jobs.find({ payload: { n: 1 }, timeout: '1m' });
  await scan();
  figures.payload = now() - startedAt;
  const scans = Promise.all(Array.from({ length: SCANS }, scan));
  figures['by id, beside scans'] = await time(() => jobs.findById('1'));
  await scans;
  return { jobs: count, figures };
}

const sizeOf = (count: number): string => `${count.toLocaleString('en-US')} finished jobs`;
const metricOf = (label: string): [string, Metric] => [
  label,
  { label, unit: 'milliseconds', better: 'lower' },
];

/** What a look at the queue costs as its history grows. */
export const history: Workload = {
  name: 'history',
  title: 'Counts, charts and searches in a large history',
  method:
    `${HISTORY_SHAPE} ${PENDING} more are pending. Each figure is the median of ${TIMES} calls, but for ` +
    `the search of payloads, which reads every job. Reads by id run beside ${SCANS} such searches.`,
  metrics: Object.fromEntries([...LOOKS, 'payload'].map(metricOf)),
  cases: [300_000, 3_000_000].map((count) =>
    ours(sizeOf(count), (trial) => measure(trial, trial.scaled(count))),
  ),
  targets: LOOKS.map((metric) => ({ metric, subject: sizeOf(3_000_000), bound: 50 })),
  maxRuns: 1,
  timeoutMs: 400_000,
};
