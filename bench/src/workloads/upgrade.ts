import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { LATE_INDEXES } from '../../../libs/pg-queue/src/database/migrations/002/late-indexes.js';
import { ChildApp } from '../../../test/support/child-app.js';
import { unpackFirstRelease } from '../../../test/support/first-release.js';
import { startQueueApp } from '../../../test/support/queue-app.js';
import { now } from '../clock.js';
import { queryNumber } from '../harness/postgres-host.js';
import type { Trial } from '../harness/trial.js';
import { HISTORY_SHAPE, insertHistory } from './history-rows.js';
import { ours } from './workload.js';
import type { Sample, Workload } from './workload.js';

const HISTORY = 3_000_000;
const POLL_MS = 20;
const APP = new URL('../../../test/support/busy-app.ts', import.meta.url);

async function until(condition: () => boolean | Promise<boolean>): Promise<void> {
  while (!(await condition())) await sleep(POLL_MS);
}

async function measure(trial: Trial): Promise<Sample> {
  const { sql, cleanup } = trial;
  const { url: connection, schema } = trial.site.address;
  const released = { QUEUE_SOURCES: unpackFirstRelease() };
  cleanup.defer(() => rmSync(released.QUEUE_SOURCES, { recursive: true }));
  const spawn = (settings: object, env: object = {}): Promise<ChildApp> => {
    const child = new ChildApp(APP, { connection, schema }, settings, env);
    cleanup.defer(() => child.kill());
    return child.ready;
  };
  const indexes = (valid: boolean): Promise<number> =>
    queryNumber(
      sql,
      'select count(*) from pg_index join pg_class on oid = indexrelid where relname = any ($1) and indisvalid = $2',
      [Object.keys(LATE_INDEXES), valid],
    );

  await (await spawn({}, released)).kill();
  await insertHistory(trial, trial.scaled(HISTORY), false);
  const old = await spawn({ enqueues: true }, released);
  await until(() => old.reports.length > 0);
  old.reports.length = 0;

  const startedAt = now();
  const first = await spawn({});
  await until(async () => (await indexes(true)) > 0 && (await indexes(false)) > 0);
  await first.kill();
  await sql.query(
    `select pg_terminate_backend(pid) from pg_stat_activity where query ~ '^create index'`,
  );
  const { app, jobs } = await startQueueApp({ connection, schema, worker: false }, {}, false);
  cleanup.defer(() => app.close());
  await jobs.stats();
  await until(async () => (await indexes(true)) === Object.keys(LATE_INDEXES).length);
  const duration = now() - startedAt;

  const reported = old.reports.length;
  await until(() => old.reports.length > reported);
  await old.kill();
  if (/cannot|error/i.test(old.output)) throw new Error(`The first release said: ${old.output}`);
  await until(async () => {
    const counted = (await jobs.stats()).reduce((sum, { completed }) => sum + completed, 0);
    return (
      counted ===
      (await queryNumber(sql, `select count(*) from ${schema}.jobs where state = 'completed'`))
    );
  });
  const stall = Math.max(...old.reports.map(({ longestMs }: { longestMs: number }) => longestMs));
  return { jobs: await trial.site.stored(), figures: { stall, duration } };
}

/** What the upgrade of a large schema does to the processes that still run the first release. */
export const upgrade: Workload = {
  name: 'upgrade',
  title: 'Upgrade a schema of 3,000,000 jobs under the first release',
  method:
    `${HISTORY_SHAPE} A process of 0.1.0 enqueues and runs jobs throughout. The process that migrates ` +
    'is killed, with its connection, during its second index, and another finishes. `stats()` must then be exact.',
  metrics: {
    stall: { label: 'longest enqueue', unit: 'milliseconds', better: 'lower' },
    duration: { label: 'until all is built', unit: 'milliseconds', better: 'lower' },
  },
  cases: [ours('nest-pg-queue', measure)],
  targets: [{ metric: 'stall', bound: 1000 }],
  maxRuns: 1,
  timeoutMs: 400_000,
};
