import { setTimeout as sleep } from 'node:timers/promises';
import { jest } from '@jest/globals';
import { Database } from '../../libs/pg-queue/src/database/database.js';
import { eventually } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

/** After claims this slow, a worker goes on from where it was instead of from the most urgent job. */
const SLOW_CLAIM_MS = 100;

/** A worker that has missed a change of the rules. `before` precedes each of its statements. */
async function outdatedWorker(before: (statement: string) => unknown) {
  const ran: unknown[] = [];
  const record = (payload: unknown) => void (payload && ran.push(payload));
  const operator = await bed.start([], { worker: false });
  await operator.queue.setLimits('other', { concurrency: 1 });
  const { app, queue } = await bed.start([handler('a', record), handler('b', record)], {
    worker: { ...NO_POLLING, concurrency: 1 },
  });
  await queue.waitFor(await queue.enqueue('a'));

  const database = app.get(Database);
  const run = database.run.bind(database);
  jest.spyOn(database, 'run').mockImplementation(async (statement, ...rest) => {
    await before(statement.name);
    return run(statement, ...rest);
  });
  const miss = () =>
    bed.sql(`update queue.controls set version = version + 1 where task = '' and group_key = ''`);
  return { queue, ran, miss };
}

it('a claim that is refused for its rules does not make the worker pass over urgent jobs', async () => {
  const { queue, ran, miss } = await outdatedWorker(
    (statement) => statement === 'claim-jobs' && sleep(SLOW_CLAIM_MS),
  );
  await queue.waitFor(await queue.enqueue('a'));

  await miss();
  await queue.enqueueMany([
    { task: 'a', payload: 'last', priority: -1 },
    { task: 'b', payload: 'usual' },
    { task: 'a', payload: 'urgent', priority: 5 },
  ]);

  await eventually(() => expect(ran).toHaveLength(3));
  expect(ran).toEqual(['urgent', 'usual', 'last']);
});

it('a worker that cannot read the new rules says so, and goes on once it can', async () => {
  let broken = true;
  const { queue, ran, miss } = await outdatedWorker((statement) => {
    if (broken && statement === 'read-rules') throw new Error('the rules are out of reach');
  });

  await miss();
  await queue.enqueue('a', 'waited');
  await eventually(() => expect(bed.logs.join()).toContain('the rules are out of reach'));
  expect(ran).toEqual([]);

  broken = false;
  await eventually(() => expect(ran).toEqual(['waited']));
});
