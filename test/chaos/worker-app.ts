// The script of each worker process.
import { setTimeout as sleep } from 'node:timers/promises';
import { JobLostError } from 'nest-pg-queue';
import type { JobContext } from 'nest-pg-queue';
import { childSettings, runChildApp } from '../support/child-app.js';
import { handler } from '../support/queue-app.js';
import { within } from './clock.js';
import { JournalWriter } from './journal.js';
import { connectApp, recordEffect } from './ledger.js';
import { workflowHandlers } from './workflows.js';
import { CRON_OPTIONS, CRON_TASK, WORKLOAD } from './workload.js';
import type { Load, Payload } from './workload.js';

const { url, journalPath } = childSettings();
const journal = new JournalWriter(journalPath);
const db = await connectApp(url);

/** It ignores the job's signal, as careless code would, so that only the queue's fence stops it. */
async function work(
  load: Partial<Load>,
  payload: Partial<Payload>,
  job: JobContext,
  runId: string,
) {
  const throwIfAsked = () => {
    if (payload.throws && job.attempt === 1) throw new Error('Failing on purpose');
  };
  if (load.ms) await sleep(load.ms);
  if (!load.effect) return throwIfAsked();
  // An attempt that has lost its job should get as far as completeIn, not trip on a dead connection.
  if (load.ms) await within(20_000, () => db.query('select 1'));
  await db.transaction((transaction) =>
    Promise.all([
      recordEffect(transaction, job.id),
      job.completeIn(transaction, runId),
      // Either before the others are answered, so that the ROLLBACK overtakes them, or after.
      (payload.serial! % 2 ? Promise.resolve() : transaction.query('select 1')).then(throwIfAsked),
    ]),
  );
}

function journalled(task: string, load: Partial<Load>) {
  const run = async (given: Payload | undefined, job: JobContext) => {
    const payload: Partial<Payload> = given ?? {};
    const id = journal.started({ jobId: job.id, task, group: job.group, serial: payload.serial });
    try {
      await work(load, payload, job, id);
      journal.ended(id, job.signal.aborted ? 'aborted' : 'returned');
      return id;
    } catch (error) {
      journal.ended(id, job.signal.aborted || error instanceof JobLostError ? 'aborted' : 'threw');
      throw error;
    }
  };
  return handler(task, run, load.options);
}

await runChildApp({
  providers: [
    ...Object.entries(WORKLOAD).map(([task, load]) => journalled(task, load)),
    journalled(CRON_TASK, { options: CRON_OPTIONS }),
    ...workflowHandlers(db, new JournalWriter(`${journalPath}-of-steps`)),
    { provide: 'app pool', useValue: { onApplicationShutdown: () => db.destroy() } },
  ],
});
