import { jest } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { ScheduleService, WorkerService, defineTask } from 'nest-pg-queue';
import { of } from 'rxjs';
import { z } from 'zod';
import { Scheduler } from '../../libs/pg-queue/src/scheduling/scheduler.js';
import { eventually, latch } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { NO_POLLING, completed, many, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const worker = NO_POLLING;
const nothing = () => undefined;
const YEARLY = '0 0 1 1 *';

/** A provider that registers handlers in its constructor or in a hook. */
function driver(when: string, register: (worker: WorkerService) => unknown) {
  @Injectable()
  class Driver {
    constructor(worker: WorkerService) {
      if (when === 'constructor') register(worker);
      else this[when] = () => register(worker);
    }
  }
  return Driver;
}

describe.each(['constructor', 'onModuleInit', 'onApplicationBootstrap'])('in %s', (when) => {
  it('is part of start-up, for worker.tasks and for cron', async () => {
    const registers = driver(when, (service) => service.register('a', () => 1, { cron: YEARLY }));
    const { app, queue } = await bed.start([registers, handler('b', nothing)], {
      worker: { ...worker, tasks: ['a', 'b'] },
    });

    expect(await app.get(ScheduleService).list()).toMatchObject([{ task: 'a' }]);
    for (const task of ['a', 'b']) await queue.waitFor(await queue.enqueue(task));
    expect(bed.logs).toEqual([]);
  });

  it('stops start-up if a method has the task too', async () => {
    const registers = driver(when, (service) => service.register('a', nothing));
    const starting = bed.start([registers, handler('a', nothing)]);

    await expect(starting).rejects.toThrow(/two handlers.*WorkerService\.register/);
  });
});

it("runs waiting jobs after start-up, with the task's schema, pool and layers", async () => {
  const Double = defineTask('double', { schema: z.string().transform(Number) });
  const app = await bed.start([], {
    worker: { ...worker, pools: { math: { concurrency: 1 } } },
    taskDefaults: { maxAttempts: 2 },
    tasks: { double: { pool: 'math' } },
  });
  const ref = await app.queue.enqueue(Double, '4');
  await app.queue.pause({ pool: 'math' });

  app.worker.register(Double, (value, job) => of([value * 2, job.maxAttempts]));
  app.worker.register('other', nothing, { size: undefined });

  await app.queue.waitFor(await app.queue.enqueue('other'));
  expect(await app.jobs.findById(ref.id)).toMatchObject({ state: 'pending' });
  await app.queue.resume({ pool: 'math' });
  expect(await app.queue.waitFor(ref)).toEqual([8, 2]);
});

it('gives batches to a function with a size', async () => {
  const app = await bed.start([], { worker });
  await app.queue.enqueueMany(many(3, 'a'));
  const batches: unknown[] = [];

  app.worker.register('a', (jobs) => batches.push(jobs.map((job) => job.payload)), { size: 3 });

  await completed(app.jobs, 3);
  expect(batches).toEqual([[0, 1, 2]]);
});

it('throws at once for a mistake, and keeps the first handler', async () => {
  const { worker: service, queue } = await bed.start([], { worker });
  service.register('a', () => 'first');

  expect(() => service.register('a', nothing)).toThrow('Task "a" has two handlers');
  expect(() => service.register('b', 'run' as any)).toThrow('The handler must be a function');
  expect(() => service.register('b', nothing, { pool: 'x' })).toThrow('worker.pools does not have');
  expect(() => service.register('b', nothing, { timout: 1 } as any)).toThrow('"timeout"?');

  service.register('b', nothing);
  expect(await queue.waitFor(await queue.enqueue('a'))).toBe('first');
});

it('takes a thousand at once in a few rounds, and drops only one with a bad cron', async () => {
  const { app, worker: service, queue, jobs } = await bed.start([], { worker });
  const rounds = jest.spyOn(app.get(Scheduler), 'start');
  const tasks = Array.from({ length: 1000 }, (_, index) => `task-${index}`);

  service.register('bad', nothing, { cron: { expression: YEARLY, payload: nothing } });
  for (const task of tasks) service.register(task, nothing);

  await queue.enqueueMany(['bad', tasks[0], tasks[999]].map((task) => ({ task })));
  await completed(jobs, 2);
  expect(await jobs.find({ state: 'pending' })).toMatchObject([{ task: 'bad' }]);
  const refusal = expect.stringMatching(/^error: .*Cannot use the cron of the handler/);
  await eventually(() => expect(bed.logs).toEqual([refusal]));
  expect(rounds.mock.calls.length).toBeLessThan(4);
});

describe('removing', () => {
  it('lets the running job finish, and leaves the rest to the next handler', async () => {
    const { worker: service, queue, jobs } = await bed.start([], { worker });
    const [begun, held] = [latch(), latch()];
    const old = () => (begun.open(), held.opened.then(() => 'old'));
    const remove = service.register('a', old, { concurrency: 1 });
    const [first, second] = await queue.enqueueMany(many(2, 'a'));
    await begun.opened;

    void remove();
    held.open();
    expect(await queue.waitFor(first)).toBe('old');
    service.register('a', () => 'new');
    await remove();

    expect(await reaches(jobs, second, 'completed')).toMatchObject({ result: 'new', attempt: 1 });
  });

  it("counts the running job against the next handler's concurrency", async () => {
    const { worker: service, queue, jobs } = await bed.start([], { worker });
    const [begun, held] = [latch(), latch()];
    const remove = service.register('a', () => (begun.open(), held.opened), { concurrency: 1 });
    const [, second] = await queue.enqueueMany(many(2, 'a'));
    await begun.opened;

    await remove();
    let oldHasEnded = false;
    service.register('a', () => oldHasEnded, { concurrency: 1 });
    service.register('b', nothing);
    await queue.waitFor(await queue.enqueue('b'));
    oldHasEnded = true;
    held.open();

    expect(await reaches(jobs, second, 'completed')).toMatchObject({ result: true });
  });

  it('starts none of the jobs that were claimed ahead, when a job does it', async () => {
    const { worker: service, queue, jobs } = await bed.start([], { worker });
    await queue.enqueueMany(many(500, 'a'));
    let calls = 0;

    const remove = service.register('a', () => (++calls === 200 ? remove() : undefined), {
      concurrency: 1,
    });

    await eventually(async () =>
      expect(await jobs.stats()).toMatchObject([{ completed: 200, running: 0, pending: 300 }]),
    );
    expect(calls).toBe(200);
  });

  it('works for a task in worker.tasks, and over a restart', async () => {
    let remove!: () => Promise<void>;
    const registers = driver('constructor', (service) => (remove = service.register('a', nothing)));
    const app = await bed.start([registers, handler('b', nothing)], {
      worker: { ...worker, tasks: ['a', 'b'] },
    });

    await remove();
    await app.worker.stop();
    await app.worker.start();

    const [a, b] = await app.queue.enqueueMany([{ task: 'a' }, { task: 'b' }]);
    await app.queue.waitFor(b);
    expect(await app.jobs.findById(a.id)).toMatchObject({ state: 'pending' });
  });

  it('ends the schedule that it brought', async () => {
    const { app, worker: service } = await bed.start([handler('stays', nothing)], { worker });
    const listed = () => app.get(ScheduleService).list();
    const remove = service.register('tick', nothing, { cron: YEARLY });
    await eventually(async () => expect(await listed()).toMatchObject([{ task: 'tick' }]));

    await remove();

    await eventually(async () => expect(await listed()).toEqual([]));
  });
});
