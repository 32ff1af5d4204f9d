// npm run chaos -- --seed N [--jobs 100000]. The method is described in docs/chaos.md.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { auditCron } from './audit-cron.js';
import { auditDelivery } from './audit-delivery.js';
import { auditLimits } from './audit-limits.js';
import { auditStats } from './audit-stats.js';
import { auditWorkflows } from './audit-workflows.js';
import { now, within } from './clock.js';
import { Director } from './director.js';
import { History, count } from './history.js';
import { Random } from './random.js';
import { formatReport } from './report.js';
import { withStage } from './stage.js';
import type { Stage } from './stage.js';
import { produceWorkflows } from './workflow-producer.js';
import { CHILD_TASK, WORKFLOW_TASK } from './workflows.js';
import { WORKLOAD } from './workload.js';

/** Longer than the lease, so that nothing that the queue would still put right counts as stuck. */
const STUCK_MS = 75_000;

function readArguments() {
  try {
    const { values } = parseArgs({
      options: { seed: { type: 'string' }, jobs: { type: 'string', default: '100000' } },
    });
    const wholeNumber = (name: 'seed' | 'jobs') => {
      if (/^\d{1,15}$/.test(values[name] ?? '')) return Number(values[name]);
      throw new Error(`--${name} must be a whole number`);
    };
    return { seed: wholeNumber('seed'), jobs: wholeNumber('jobs') };
  } catch (error) {
    console.error(`${(error as Error).message}\nUsage: npm run chaos -- --seed N [--jobs 100000]`);
    process.exit(2);
  }
}

/** Waits until every job has ended, or none has for too long. */
async function drain({ ledger }: Stage) {
  let fewest = Infinity;
  for (let movedAt = now(); fewest > 0 && now() - movedAt < STUCK_MS; await sleep(250)) {
    const left = await ledger.countUnfinished([
      ...Object.keys(WORKLOAD),
      WORKFLOW_TASK,
      CHILD_TASK,
    ]);
    if (left < fewest) [fewest, movedAt] = [left, now()];
  }
}

async function play(stage: Stage, random: Random, jobs: number) {
  const { producers, hosts, app } = stage;
  const director = new Director(stage, random.fork('faults'), jobs);
  let faultsOver = false;
  const isEnough = () => faultsOver && producers.acknowledged.length >= jobs;
  await Promise.all([
    director.run().then(() => (faultsOver = true)),
    producers.run(random.fork('jobs'), jobs / director.seconds, isEnough),
    produceWorkflows(app.db, app.queue, random.fork('workflows'), isEnough),
  ]);
  await drain(stage);
  // Before the workers stop too, since the rescue of one that leaves would hide a slot that it leaked.
  await within(STUCK_MS, async () => (await stage.ledger.slots()).length === 0);
  const leaked = await stage.ledger.slots();
  const drainedAt = Date.now();
  await Promise.all(hosts.map((host) => host.stop()));
  const history = new History({
    ...(await stage.ledger.read()),
    stats: await app.jobs.stats(),
    runs: stage.journal.runs,
    steps: stage.stepJournal.runs,
    incidents: director.incidents,
    acknowledged: producers.acknowledged,
    misdeeds: hosts.flatMap(({ misdeeds }) => misdeeds),
    slotsLeft: [...new Set([...leaked, ...(await stage.ledger.slots())])],
    drainedAt,
  });
  return { history, producers };
}

// Leaving through exit() lets each worker's host kill its process.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(130));

const { seed, jobs } = readArguments();
const folder = mkdtempSync(join(tmpdir(), 'nest-pg-queue-chaos-'));
const startedAt = now();
console.log(`Chaos run with seed ${seed} and at least ${count(jobs)} jobs\n`);

const { history, producers } = await withStage(folder, (stage) =>
  play(stage, new Random(String(seed)), jobs),
);
const findings = [
  ...auditDelivery(history),
  ...auditLimits(history),
  auditCron(history),
  ...auditWorkflows(history),
  auditStats(history),
];
console.log(`\n${formatReport(history, producers, findings)}\n`);

const took = `${Math.round((now() - startedAt) / 1000)} s`;
if (findings.some(({ breaches }) => breaches.length > 0)) {
  writeFileSync(join(folder, 'records.json'), JSON.stringify(history.records));
  console.log(`FAILED after ${took}. The records and the workers' logs are in ${folder}`);
  process.exitCode = 1;
} else {
  rmSync(folder, { recursive: true });
  console.log(`No breach in ${took}.`);
}
