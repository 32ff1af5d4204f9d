import { RetryLater, WaitTimeoutError } from 'nest-pg-queue';
import { FakeQueueService } from 'nest-pg-queue/testing';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

describe('a wait that has passed', () => {
  it('means now in RetryLater, a backoff function and a delay', async () => {
    const waits = [-1500, '-2.5s'] as const;
    const attempts: number[] = [];
    const run = (_, { attempt }) => {
      const turn = attempts.push(attempt) - 1;
      if (turn < waits.length) throw new RetryLater(waits[turn]);
      if (attempt === 1) throw new Error('once');
    };
    const { queue, jobs } = await bed.start([handler('a', run, { backoff: () => -1 })], {
      worker: NO_POLLING,
    });

    const ref = await queue.enqueue('a', null, { delay: -60_000 });
    await queue.waitFor(ref);

    const { errors, runAt } = (await jobs.findById(ref.id))!;
    expect(attempts).toEqual([1, 1, 1, 2]);
    expect(errors).toMatchObject([{ message: 'once', at: runAt }]);
  });

  it.each([
    ['the queue', async () => (await bed.start()).queue],
    ['the fake', async () => new FakeQueueService()],
  ])('ends a timeout of %s at once, and lets no job jump the line', async (_, start) => {
    const queue = await start();
    await queue.enqueue('a', 1);
    await queue.enqueue('a', 2, { delay: '-1h' });

    // Another task's job, since a claim passes over one that is being marked as followed.
    const other = await queue.enqueue('b');
    await expect(queue.waitFor(other, { timeout: -1 })).rejects.toThrow(WaitTimeoutError);
    const payloads: unknown[] = [];
    for await (const batch of queue.consume('a', { idle: -1 })) {
      payloads.push(...batch.map(({ payload }) => payload));
      if (payloads.length > 0) break;
    }
    expect(payloads).toEqual([1, 2]);
  });

  it('is not what a miscalculation gives', () => {
    for (const wait of [NaN, -Infinity, '-5', undefined]) {
      expect(() => new RetryLater(wait as number)).toThrow('The delay of RetryLater must be');
    }
  });
});
