import { jest } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { PgQueueModule, QueueService, RetryLater, WorkerService } from 'nest-pg-queue';
import type { PgQueueOptions } from 'nest-pg-queue';
import { QueueTester, holdJobs } from 'nest-pg-queue/testing';
import { handler, rootModule } from '../support/queue-app.js';
import { useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

/** Starts an app whose options the test has no way to change. */
async function startHeld(options: PgQueueOptions, providers: any[] = []) {
  const useFactory = () => ({ connection: bed.url, schema: bed.schema, ...options });
  const AppModule = rootModule({
    imports: [PgQueueModule.forRootAsync({ useFactory })],
    providers: [handler('mail', () => 'sent', { pool: 'mail' }), ...providers],
  });
  const builder = Test.createTestingModule({ imports: [AppModule] });
  const app = await holdJobs(builder).setLogger(bed.logger).compile();
  await app.init();
  bed.defer(() => app.close());
  return {
    queue: app.get(QueueService),
    worker: app.get(WorkerService),
    tester: new QueueTester(app),
  };
}

const pools = { mail: {} };

it('keeps jobs waiting until the test drains them, and fires no schedule', async () => {
  const ticks = handler('tick', () => {}, { cron: '* * * * * *' });
  const { queue, worker, tester } = await startHeld({ worker: { pools } }, [ticks]);
  worker.register('late', () => 'too');

  for (let round = 0; round < 2; round++) {
    await queue.enqueueMany([{ task: 'mail' }, { task: 'late' }]);
    expect(await bed.sql('select from queue.workers')).toEqual([]);
    expect(await tester.enqueued()).toMatchObject([{ task: 'mail' }, { task: 'late' }]);
    expect(await tester.drain()).toMatchObject([{ result: 'sent' }, { result: 'too' }]);
  }
  expect(await bed.sql('select from queue.schedules')).toEqual([]);
});

it('drains with the handlers that jobs register and remove meanwhile', async () => {
  const { queue, worker, tester } = await startHeld({ worker: { pools } });
  const handOver = async () => {
    await remove();
    worker.register('next', () => 'taken over');
    await queue.enqueue('next');
  };
  const remove = worker.register('once', handOver, { concurrency: 1 });
  await queue.enqueueMany([{ task: 'once' }, { task: 'once' }]);

  expect(await tester.drain()).toMatchObject([{ task: 'once' }, { result: 'taken over' }]);
  expect(await tester.enqueued()).toMatchObject([{ task: 'once', attempt: 0 }]);
});

it.each([true, false])(
  "holds a start in a hook, but not the test's (awaited: %s)",
  async (awaited) => {
    let started!: Promise<void>;
    @Injectable()
    class Starter {
      constructor(private readonly worker: WorkerService) {}
      onApplicationBootstrap() {
        started = this.worker.start();
        return awaited ? started : undefined;
      }
    }
    const { queue, worker } = await startHeld({ worker: { pools, autoStart: false } }, [Starter]);
    await started;
    expect(worker.isRunning).toBe(false);

    await worker.start();

    expect(await queue.waitFor(await queue.enqueue('mail'))).toBe('sent');
  },
);

it('drains under fake timers, and gives up in real time', async () => {
  const { queue, worker, tester } = await startHeld({ worker: { pools } });
  worker.register('again', () => Promise.reject(new RetryLater(0)));
  jest.useFakeTimers();
  bed.defer(() => jest.useRealTimers());

  await queue.enqueue('mail');
  expect(await tester.drain()).toMatchObject([{ result: 'sent' }]);

  await queue.enqueue('again');
  const draining = tester.drain({ timeout: 50, includeScheduled: true });
  await expect(draining).rejects.toThrow('Jobs of "again" remain');
});

it("still finds mistakes in the worker's options", async () => {
  const app = startHeld({ worker: { pools, tasks: ['male'] } });

  await expect(app).rejects.toThrow('worker.tasks names "male"');
});

it('says what it takes', async () => {
  const compiled: any = await Test.createTestingModule({}).compile();

  expect(() => holdJobs(compiled)).toThrow('before compile()');
});
