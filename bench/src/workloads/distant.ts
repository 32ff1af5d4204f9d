import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import type { QueueName } from '../adapters/index.js';
import { now } from '../clock.js';
import { connect, queryNumber } from '../harness/postgres-host.js';
import type { Trial } from '../harness/trial.js';
import { quantile } from '../statistics.js';
import { backlogOf, drainBacklog, TIME_BOX_MS } from './backlog.js';
import { enqueueMany, produce } from './enqueue.js';
import { casesFor, peersAmong, RATE } from './workload.js';
import type { Case, Sample, Workload } from './workload.js';

const DELAY_MS = 2;
const PINGS = 100;
const SHAPE = { fillerBytes: 1000 };
// Lets the proxy fall idle, so that a ping does not depend on the one before it.
const PING_PAUSE_MS = 1;
const TUNED: QueueName[] = ['ours', 'graphile-tuned', 'pg-boss', 'bullmq-postgres'];

const SETTING = `the server ${DELAY_MS} ms away, payloads of 1 kB`;
const METHOD =
  `Every connection of the queue goes through a proxy process that holds replies for ${DELAY_MS} ms. ` +
  'The round trip is the median time of `select 1` through it, just before the case. Each payload ' +
  `has ${SHAPE.fillerBytes} characters of random base64.`;
const METRICS: Workload['metrics'] = {
  rate: RATE,
  roundTrip: { label: 'round trip', unit: 'milliseconds', better: 'lower' },
};

async function timeRoundTrip(client: pg.Client): Promise<number> {
  const times: number[] = [];
  while (times.length < PINGS) {
    await sleep(PING_PAUSE_MS);
    const sentAt = now();
    await client.query('select 1');
    times.push(now() - sentAt);
  }
  if (Math.min(...times) < DELAY_MS) throw new Error('The proxy let a reply through early');
  return quantile(times, 0.5);
}

/** A case for each tuned queue, behind the proxy. Adds the figure `roundTrip`. */
function distantCases(measure: (trial: Trial, queue: QueueName) => Promise<Sample>): Case[] {
  return casesFor(TUNED, async (trial, queue) => {
    const url = new URL(trial.address.url);
    url.port = String(await trial.spawn('proxy').call('listen', Number(url.port), DELAY_MS));
    trial.address = { ...trial.address, url: url.href };
    const roundTrip = await timeRoundTrip(await connect(url.href, trial.cleanup));
    const { jobs, figures } = await measure(trial, queue);
    return { jobs, figures: { ...figures, roundTrip } };
  });
}

const drainCases = distantCases((trial, queue) =>
  drainBacklog(trial, { ...SHAPE, jobs: backlogOf(trial, queue), timeBoxMs: TIME_BOX_MS }),
);

/** A drain as it is in production: over a network, and with payloads that hold something. */
export const distantDrain: Workload = {
  name: 'distant-drain',
  title: `Drain with ${SETTING}`,
  method: `${METHOD} The backlogs are those of the plain drain, timed for at most ${TIME_BOX_MS / 1000} s.`,
  metrics: METRICS,
  cases: drainCases,
  targets: [{ metric: 'rate', against: peersAmong(drainCases), bound: 1.75 }],
};

const bulkCases = distantCases(async (trial) => {
  const size = (): Promise<number> =>
    queryNumber(trial.sql, 'select pg_database_size(current_database())');
  const before = await size();
  const sample = await produce(trial, (producer, box) =>
    producer.call('enqueueInBulk', box, SHAPE),
  );
  const bytesEach = Math.round(((await size()) - before) / sample.jobs);
  if (bytesEach < SHAPE.fillerBytes) throw new Error(`A stored job takes only ${bytesEach} bytes`);
  return sample;
});

/** An import under the same conditions. */
export const distantEnqueueMany: Workload = {
  name: 'distant-enqueue-many',
  title: `\`enqueueMany\` with ${SETTING}`,
  method: `${METHOD} ${enqueueMany.method}`,
  metrics: METRICS,
  cases: bulkCases,
  targets: [{ metric: 'rate', against: peersAmong(bulkCases), bound: 1.5 }],
};
