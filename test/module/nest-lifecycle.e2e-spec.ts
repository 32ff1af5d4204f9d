import { jest } from '@jest/globals';
import {
  Controller,
  Get,
  Global,
  Inject,
  Module,
  UseFilters,
  UseGuards,
  UsePipes,
} from '@nestjs/common';
import type { ModuleMetadata } from '@nestjs/common';
import { LazyModuleLoader, NestFactory } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import {
  JobsRepository,
  NotificationService,
  PgQueueModule,
  QueueHealthIndicator,
  QueueService,
  ScheduleService,
  Task,
  WorkerService,
} from 'nest-pg-queue';
import { TaskRegistry } from '../../libs/pg-queue/src/tasks/task-registry.js';
import { eventually, latch } from '../support/eventually.js';
import { batchHandler, handler, rootModule } from '../support/queue-app.js';
import { TcpProxy } from '../support/tcp-proxy.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';

const bed = useTestBed();
const nothing = () => undefined;
const workers = () => bed.sql('select id, tasks from queue.workers');

it('a global module that is imported first can use the queue in its first and last hooks', async () => {
  const counts: number[] = [];
  @Global()
  @Module({})
  class Audit {
    constructor(
      @Inject(QueueService) private readonly queue: QueueService,
      @Inject(JobsRepository) private readonly jobs: JobsRepository,
      @Inject(NotificationService) private readonly notifications: NotificationService,
    ) {}

    onModuleInit = () => this.use();
    onApplicationShutdown = () => this.use();

    private async use() {
      await this.queue.enqueue('audit');
      await this.notifications.notify('audit', 'hello');
      counts.push((await this.jobs.find({})).length);
    }
  }
  const imports = [Audit, PgQueueModule.forRoot({ connection: bed.url, schema: bed.schema })];
  const app = await NestFactory.createApplicationContext(rootModule({ imports }), {
    logger: false,
  });

  await app.close();

  expect(counts).toEqual([1, 2]);
  await expect(app.get(QueueService).enqueue('late')).rejects.toThrow('shut down');
});

it.each<[string, unknown, object]>([
  ['NotificationService', NotificationService, { notify: nothing }],
  ['QueueService', QueueService, { enqueue: nothing }],
  ['JobsRepository', JobsRepository, { find: nothing }],
  ['ScheduleService', ScheduleService, { upsert: nothing }],
  ['QueueHealthIndicator', QueueHealthIndicator, {}],
  ['WorkerService', WorkerService, { start: nothing, stop: nothing }],
])('an app with a mock of %s closes its connections', async (_, service, mock) => {
  const connection = { connectionString: bed.url, application_name: bed.schema };
  const app = await Test.createTestingModule({
    imports: [PgQueueModule.forRoot({ connection, schema: bed.schema })],
    providers: [handler('a', nothing)],
  })
    .overrideProvider(service)
    .useValue(mock)
    .compile();
  const connections = () =>
    bed.sql('select from pg_stat_activity where application_name = $1', [bed.schema]);
  await app.init();
  expect(await connections()).not.toEqual([]);

  await app.close();

  await eventually(async () => expect(await connections()).toEqual([]), 2000);
});

it('the last hook closes the connections even if a mock of the worker cannot stop', async () => {
  const stop = jest
    .fn()
    .mockImplementationOnce(nothing)
    .mockImplementation(() => Promise.reject(new Error('mock')));
  const app = await Test.createTestingModule({
    imports: [PgQueueModule.forRoot({ connection: bed.url, schema: bed.schema, worker: false })],
  })
    .overrideProvider(WorkerService)
    .useValue({ stop })
    .setLogger(bed.logger)
    .compile();
  await app.init();

  // Nest 11 passes a hook's error on, and Nest 12 logs it.
  await app.close().catch(nothing);

  await expect(app.get(QueueService).enqueue('late')).rejects.toThrow('shut down');
});

describe('a lazily loaded module', () => {
  async function start(providers: ModuleMetadata['providers'] = []) {
    const started = await bed.start(providers, { worker: NO_POLLING });
    const load = (module) => started.app.get(LazyModuleLoader).load(() => module);
    return { ...started, load };
  }

  it('runs its tasks, limits and cron, and leaves running jobs alone', async () => {
    const held = latch();
    const { queue, jobs, load } = await start([handler('eager', () => held.opened)]);
    const running = await queue.enqueue('eager');
    await reaches(jobs, running, 'running');
    const waiting = await queue.enqueue('limited');
    const ticked = latch();
    const lazy = rootModule({
      imports: [rootModule({ providers: [handler('limited', nothing, { globalConcurrency: 1 })] })],
      providers: [handler('tick', () => ticked.open(), { cron: '* * * * * *' })],
    });

    await Promise.all([load(lazy), load(lazy)]);
    await load(lazy);

    await reaches(jobs, waiting, 'completed');
    await reaches(jobs, await queue.enqueue('limited'), 'completed');
    await ticked.opened;
    held.open();
    expect(await reaches(jobs, running, 'completed')).toMatchObject({ attempt: 1 });
    await eventually(async () => expect((await workers())[0].tasks).toHaveLength(3));
    expect(bed.logs).toEqual([]);
  });

  it('gets no job while its providers are being made', async () => {
    const { queue, jobs, load } = await start();
    const [begun, config] = [latch(), latch<string>()];
    class Slow {
      constructor(@Inject('config') private readonly value: string) {}
      @Task('slow')
      run() {
        return this.value;
      }
    }
    const useFactory = () => (begun.open(), config.opened);
    const slow = load(rootModule({ providers: [Slow, { provide: 'config', useFactory }] }));
    const ref = await queue.enqueue('slow');
    await begun.opened;

    await load(rootModule({ providers: [handler('quick', nothing)] }));
    await reaches(jobs, await queue.enqueue('quick'), 'completed');
    config.open('made');
    await slow;

    expect(await reaches(jobs, ref, 'completed')).toMatchObject({ result: 'made', attempt: 1 });
  });

  it('is refused for a bad handler, and the worker goes on', async () => {
    const { app, queue, jobs, load } = await start([handler('eager', nothing)]);
    const loadOne = (provider) => load(rootModule({ providers: [provider] }));
    const cron = { expression: '* * * * *', payload: nothing };

    await expect(loadOne(handler('eager', nothing))).rejects.toThrow('two handlers');
    await expect(loadOne(handler('bad', nothing, { cron }))).rejects.toThrow('Cannot use the cron');
    await loadOne(handler('good', nothing, { cron: '0 0 1 1 *' }));

    await reaches(jobs, await queue.enqueue('eager'), 'completed');
    expect(await app.get(ScheduleService).list()).toMatchObject([{ task: 'good' }]);
  });

  it('can be loaded by a job that a stop is waiting for', async () => {
    const stopping = latch();
    const lazy = rootModule({ providers: [handler('lazy', nothing)] });
    const loads = handler('loads', async () => void (await stopping.opened.then(() => load(lazy))));
    const { queue, jobs, worker, load } = await start([loads]);
    const ref = await queue.enqueue('loads');
    await reaches(jobs, ref, 'running');

    const stopped = worker.stop();
    stopping.open();
    await stopped;

    expect(await jobs.findById(ref.id)).toMatchObject({ state: 'completed' });
    await worker.start();
    await reaches(jobs, await queue.enqueue('lazy'), 'completed');
  });
});

it('a handler that is removed finishes its running job, and starts no other', async () => {
  const held = latch();
  const providers = [handler('goes', () => held.opened), handler('stays', nothing)];
  const { app, queue, jobs } = await bed.start(providers, { worker: NO_POLLING });
  const running = await queue.enqueue('goes');
  await reaches(jobs, running, 'running');
  const registry = app.get(TaskRegistry);

  await registry.remove([registry.all().get('goes')!]);

  const later = await queue.enqueue('goes');
  held.open();
  await reaches(jobs, running, 'completed');
  await reaches(jobs, await queue.enqueue('stays'), 'completed');
  expect(await jobs.findById(later.id)).toMatchObject({ state: 'pending', attempt: 0 });
});

describe('what has no effect', () => {
  const guard = { canActivate: () => false };

  it('gets one warning for each handler', async () => {
    @UseFilters({ catch: nothing })
    class Guarded {
      @Task('guarded', { concurrency: 50 })
      @UseGuards(guard)
      @UsePipes({ transform: nothing })
      run() {}
    }
    const { worker } = await bed.start([
      Guarded,
      batchHandler('batch', nothing, {
        size: 9,
        globalConcurrency: 2,
        perGroup: { concurrency: 3 },
      }),
    ]);
    await worker.stop();
    await worker.start();

    expect(bed.logs).toEqual([
      expect.stringMatching(
        /^warn: .*Guarded.run.*@UseGuards, @UsePipes, @UseFilters on its class; concurrency is 50, but worker.concurrency allows only 10/,
      ),
      expect.stringMatching(/^warn: .*"batch".*size is 9.*perGroup.concurrency is 3/),
    ]);
  });

  it('is not claimed of guards that requests pass through, or of tasks that run elsewhere', async () => {
    @Controller()
    @UseGuards(guard)
    class Reports {
      @Task('job', { concurrency: 10 })
      job() {}

      @Get()
      @Task('both')
      @UseGuards(guard)
      both() {}
    }
    const elsewhere = handler('elsewhere', nothing, { concurrency: 50 });

    await bed.start(
      [elsewhere],
      { worker: { tasks: ['job', 'both'] } },
      { controllers: [Reports] },
    );

    expect(bed.logs).toEqual([]);
  });
});

describe('under fake timers', () => {
  afterEach(() => void jest.useRealTimers());

  it.each(['before', 'after'])(
    'installed %s start-up, jobs run and the app closes',
    async (when) => {
      if (when === 'before') jest.useFakeTimers();
      const { app, queue, jobs } = await bed.start([handler('echo', (payload) => payload)], {
        worker: NO_POLLING,
      });
      if (when === 'after') jest.useFakeTimers();

      for (const payload of [1, 2, 3]) {
        expect(await queue.waitFor(await queue.enqueue('echo', payload))).toBe(payload);
      }
      await Promise.all([jobs.stats(), jobs.find({}), queue.enqueue('other')]);
      await app.close();

      jest.useRealTimers();
      expect([await workers(), bed.logs]).toEqual([[], []]);
    },
  );

  it('a locked outcome is written again, and a job is followed without notifications', async () => {
    const [begun, held] = [latch(), latch<string>()];
    const proxy = await TcpProxy.start(bed.url);
    bed.defer(() => proxy.close());
    const runner = await bed.start([handler('a', () => (begun.open(), held.opened))], {
      connection: proxy.url,
    });
    const { queue } = await bed.start([], { worker: false, listenConnection: false });
    const [ref] = await Promise.all([runner.queue.enqueue('a'), begun.opened]);
    const lock = await bed.client();
    await lock.query(bed.inSchema('begin; select from queue.jobs for update'));
    const retried = latch();
    let writes = 0;
    proxy.inspect = (_, from, chunk) => {
      if (from === 'client' && chunk.includes('"done') && ++writes === 3) retried.open();
      return true;
    };
    jest.useFakeTimers();

    const result = queue.waitFor(ref);
    held.open('done');
    await retried.opened;
    await lock.query('rollback');

    expect(await result).toBe('done');
  });
});

describe('a consumer that is aborted', () => {
  it('while the queue still connects ends at once, and leaves nothing', async () => {
    const gate = await bed.client();
    await gate.query(`begin; create schema ${bed.schema}`);
    const queueModule = PgQueueModule.forRoot({
      connection: bed.url,
      schema: bed.schema,
      worker: false,
    });
    const app = await Test.createTestingModule({ imports: [queueModule] }).compile();
    bed.defer(() => app.close());
    const queue = app.get(QueueService);
    const abort = new AbortController();
    const first = queue.consume('aborted', { signal: abort.signal }).next();

    abort.abort();

    expect(await first).toMatchObject({ done: true });
    await gate.query('rollback');
    await queue.enqueue('probe');
    // The last consumer to leave removes the row, so it would stay if the first had joined.
    for await (const batch of queue.consume('probe')) if (batch.length > 0) break;
    expect(await workers()).toEqual([]);
  });

  it('while its registration is held up removes the row once that arrives', async () => {
    const { queue } = await bed.start([], { worker: false });
    await bed.sql(`
      create function queue.dawdle() returns trigger language plpgsql set lock_timeout = 0
        as $$ begin perform pg_advisory_xact_lock(hashtext('${bed.schema}')); return null; end $$;
      create trigger dawdle after insert on queue.workers execute function queue.dawdle()`);
    const gate = await bed.client();
    await gate.query(`begin; select pg_advisory_xact_lock(hashtext('${bed.schema}'))`);
    const abort = new AbortController();
    const first = queue.consume('aborted', { signal: abort.signal }).next();
    const inserts = () =>
      bed.sql(`select from pg_stat_activity where state = 'active' and query ~ $1`, [
        `^\\s*with .* insert into "${bed.schema}".workers`,
      ]);
    await eventually(async () => expect(await inserts()).toHaveLength(1));

    abort.abort();
    await gate.query('rollback');
    await first;

    await eventually(async () => expect([await inserts(), await workers()]).toEqual([[], []]));
  });
});
