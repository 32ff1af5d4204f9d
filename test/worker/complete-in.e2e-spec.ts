import { JobLostError } from 'nest-pg-queue';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, completed, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

/** Starts an app whose task `pay` writes to a ledger, and runs `inside` in that transaction. */
async function start(inside, after = () => undefined as unknown, options = {}) {
  const db = await bed.dataSource();
  const pay = async (_, job) => {
    await db
      .transaction(async (transaction) => {
        await transaction.query(bed.inSchema('insert into queue.ledger values ($1)'), [
          job.attempt,
        ]);
        await inside(job, transaction);
      })
      .finally(after);
    return 'returned';
  };
  const started = await bed.start(
    [handler('pay', pay, { backoff: { initial: 1 }, ...options }), handler('other', () => 1)],
    { worker: NO_POLLING },
  );
  await bed.sql('create table queue.ledger (attempt integer)');
  return started;
}

const ledger = () => bed.sql('select attempt from queue.ledger');

describe('completeIn', () => {
  it("commits with the handler's writes, whatever the handler does afterwards", async () => {
    const { queue, jobs } = await start(
      (job, transaction) => job.completeIn(transaction, new Date(7)),
      () => Promise.reject(new Error('after the commit')),
    );
    const events: string[] = [];
    queue.events$.subscribe(({ type }) => events.push(type));

    const { id } = await queue.enqueue('pay');

    await eventually(() => expect(events).toEqual(['started', 'completed']));
    expect(await jobs.findById(id)).toMatchObject({ result: new Date(7), attempt: 1, errors: [] });
    expect(await ledger()).toEqual([{ attempt: 1 }]);
  });

  it("rolls back with the handler's writes, and the job is retried", async () => {
    const { queue, jobs } = await start(async (job, transaction) => {
      await job.completeIn(transaction, job.attempt);
      if (job.attempt === 1) throw new Error('roll back');
    });

    const job = await reaches(jobs, await queue.enqueue('pay'), 'completed');

    expect(job).toMatchObject({ result: 2, errors: [{ message: 'roll back' }] });
    expect(await ledger()).toEqual([{ attempt: 2 }]);
  });

  it('fails the attempt of a handler that returns after rolling it back', async () => {
    const { queue, jobs } = await start(
      async (job, transaction) => {
        await transaction.query('savepoint before');
        await job.completeIn(transaction);
        await transaction.query('rollback to before');
      },
      undefined,
      { maxAttempts: 1 },
    );

    const job = await reaches(jobs, await queue.enqueue('pay'), 'failed');

    expect(job.errors[0].message).toContain('completeIn was not committed');
  });

  it.each([
    ['was cancelled', `state = 'cancelled', final_state = 'cancelled', finished_at = now()`],
    ['has another owner', 'claim = claim + 2'],
  ])('is refused by the database if the job %s, before the worker knows', async (_, change) => {
    const refusal = latch<unknown>();
    const { queue } = await start((job, transaction) =>
      bed
        .sql(`update queue.jobs set ${change}`)
        .then(() => job.completeIn(transaction))
        .catch((error) => (refusal.open(error), Promise.reject(error))),
    );

    await queue.enqueue('pay');

    expect(await refusal.opened).toBeInstanceOf(JobLostError);
    expect(await bed.sql(`select from queue.jobs where state = 'completed'`)).toEqual([]);
  });

  it('in a hung transaction holds up no other outcome, and counts if that commits', async () => {
    const commit = latch();
    const { queue, jobs } = await start(
      (job, transaction) => job.completeIn(transaction, 'late').then(() => commit.opened),
      undefined,
      { timeout: '1s' },
    );
    bed.defer(commit.open);
    const hung = await queue.enqueue('pay');
    await eventually(() => expect(bed.logs.join()).toContain('ignored its signal'));

    await queue.enqueueMany(Array.from({ length: 50 }, () => ({ task: 'other' })));
    await completed(jobs, 50);
    expect(await jobs.findById(hung.id)).toMatchObject({ state: 'running' });
    commit.open();

    expect(await reaches(jobs, hung, 'completed')).toMatchObject({ result: 'late', errors: [] });
    expect(await ledger()).toEqual([{ attempt: 1 }]);
  });
});
