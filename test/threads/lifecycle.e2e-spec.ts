import { writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { LazyModuleLoader } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import { PgQueueModule, QueueService } from 'nest-pg-queue';
import type { PgQueueOptions } from 'nest-pg-queue';
import { QueueTester } from 'nest-pg-queue/testing';
import { PgQueueThreadsModule } from 'nest-pg-queue/threads';
import { eventually } from '../support/eventually.js';
import { handler, rootModule } from '../support/queue-app.js';
import { NO_POLLING, reaches, useTestBed } from '../support/test-bed.js';
import { useCompiledFiles } from './compiled.js';
import { moneyCodec } from './files/money.js';
import { keepJournal, progressOf, scratchPath, setEnv } from './threads-app.js';

const fileOf = useCompiledFiles();
const bed = useTestBed();
const codecs = [moneyCodec];
const nothing = () => undefined;

const threadsOf = (name: string, threads = 1) =>
  PgQueueThreadsModule.register({ file: pathToFileURL(fileOf(name)), threads });

const start = (name: string, options: PgQueueOptions = {}, providers: any[] = [], threads = 1) =>
  bed.start(providers, { worker: NO_POLLING, ...options }, { imports: [threadsOf(name, threads)] });

it('a shutdown gives back the job of an endless loop, and runs the hooks of idle threads', async () => {
  const journal = keepJournal(bed);
  const worker = { shutdownTimeout: 50, pools: { threads: { globalConcurrency: 5 } } };
  const { app, queue, jobs } = await start('work.js', { codecs, worker }, [], 2);
  // Or the thread that replaces the looping one might start before a slow shutdown is over.
  setEnv(bed, 'THREAD_START_MS', '600000');
  await progressOf(jobs, await queue.enqueue('misbehave', 'loop'));
  const pools = await bed.sql(`select declared from queue.controls where group_key = 'threads'`);

  await app.close();

  expect(await bed.sql('select state, attempt from queue.jobs')).toEqual([
    { state: 'pending', attempt: 0 },
  ]);
  expect(journal()).toEqual(['started', 'started', 'stopped']);
  expect(pools).toEqual([{ declared: { concurrency: 2, globalConcurrency: 5 } }]);
});

it('a process without a worker starts threads only for a drain, and replaces one that dies idle', async () => {
  const journal = keepJournal(bed);
  const { app, queue } = await start('work.js', { codecs, worker: false });
  const tester = new QueueTester(app);
  const trigger = scratchPath(bed);
  await queue.enqueue('leave-trap', trigger);
  expect(journal()).toEqual([]);

  expect(await tester.drain()).toMatchObject([{ state: 'completed' }]);
  writeFileSync(trigger, '');
  await eventually(() => expect(bed.logs.join()).toMatch(/An idle thread .* is replaced.*Stray/));
  await queue.enqueue('double', 2);

  expect(await tester.drain()).toMatchObject([{ result: 4 }]);
});

it('a process that runs none of their tasks keeps no thread', async () => {
  const journal = keepJournal(bed);

  await start('work.js', { codecs, worker: { tasks: ['here'] } }, [handler('here', nothing)], 3);

  expect(journal()).toEqual(['started', 'stopped']);
});

it("a thread's module may import the queue to enqueue, and gets no worker from it", async () => {
  setEnv(bed, 'THREAD_QUEUE', JSON.stringify({ connection: bed.url, schema: bed.schema }));
  const { queue, jobs } = await start('with-queue.js', {}, [handler('part', nothing)]);

  expect(await queue.waitFor(await queue.enqueue('split'))).toBe(false);

  await eventually(async () =>
    expect(await jobs.find({ task: 'part' })).toMatchObject([{ state: 'completed' }]),
  );
  const { errors } = await reaches(jobs, await queue.enqueue('register'), 'failed');
  expect(errors[0].message).toContain('WorkerService.register cannot work in a thread');
});

it('a lazy load brings threads, here of a TypeScript file, and a failed one leaves no trace', async () => {
  const { app, queue } = await bed.start([], { worker: NO_POLLING });
  const load = (name: string) =>
    app.get(LazyModuleLoader).load(() => rootModule({ imports: [threadsOf(name)] }));

  await expect(load('missing.js')).rejects.toThrow('There is no such file');
  await load('sources/greeter.js');

  expect(await queue.waitFor(await queue.enqueue('greet', 'Ada'))).toBe('Hello, Ada');
});

it('two files stay two where Nest tells modules apart by their contents', async () => {
  const queue = PgQueueModule.forRoot({ connection: bed.url, schema: bed.schema, worker: false });
  const app = await Test.createTestingModule(
    { imports: [queue, threadsOf('a.js'), threadsOf('b.js')] },
    { moduleIdGeneratorAlgorithm: 'deep-hash' },
  ).compile();
  bed.defer(() => app.close());

  await expect(app.get(QueueService).pause({ pool: 'threads-2' })).resolves.toBeUndefined();
});

describe('start-up is refused', () => {
  it.each([
    ['export', /mistaken\.js in threads: Its default export must be a Nest module/],
    ['dependency', /mistaken\.js in threads: Nest can't resolve dependencies of the Needy/],
    ['backoff', /Handler\.run .* its backoff is a function.*tasks: \{ "a": \{ backoff \} \}/],
    ['pool', /cannot be in the pool "video", as its threads are the pool "threads"/],
    ['workflow', /Flow\.run .*: a workflow cannot run in a thread\. Keep it in the app/],
  ])('for a wrong %s in the file', async (mistake, message) => {
    setEnv(bed, 'THREAD_MISTAKE', mistake);

    await expect(start('mistaken.js')).rejects.toThrow(message);
  });

  it('for a codec that only the file has, and its threads are shut down', async () => {
    const journal = keepJournal(bed);

    await expect(start('work.js')).rejects.toThrow('exports the codec "money", which the option');

    expect(journal()).toEqual(['started', 'stopped']);
  });

  it("for a handler outside that names the threads' pool", async () => {
    const outside = handler('a', nothing, { pool: 'threads' });

    await expect(start('work.js', {}, [outside])).rejects.toThrow('which is one of threads');
  });

  it('for a handler that the app has too', async () => {
    await expect(start('mistaken.js', {}, [handler('a', nothing)])).rejects.toThrow(
      /two handlers.* in a thread\. .*a module without handlers/,
    );
  });

  it('without the queue', async () => {
    const builder = Test.createTestingModule({ imports: [threadsOf('work.js')] });

    await expect(builder.setLogger(bed.logger).compile()).rejects.toThrow('imports PgQueueModule');
  });

  it('for two pools of one name, though those without a name are numbered', async () => {
    const named = () => PgQueueThreadsModule.register({ file: 'a.js', pool: 'cpu' });
    const imports = [threadsOf('a.js'), threadsOf('b.js')];
    const { queue } = await bed.start([], { worker: false }, { imports });
    await queue.pause({ pool: 'threads-2' });

    await expect(bed.start([], {}, { imports: [named(), named()] })).rejects.toThrow('named "cpu"');
  });

  it.each([
    [{}, 'file must be a path or a file: URL'],
    [{ file: new URL('data:text/javascript,') }, 'file must be a path or a file: URL'],
    [{ file: 'a.js', threads: 0 }, 'threads must be a whole number from 1'],
    [{ file: 'a.js', maxHeapMb: 1 }, 'maxHeapMb must be a whole number from 16'],
    [{ file: 'a.js', thread: 2 }, 'Did you mean "threads"?'],
  ])('for the options %j', (options: any, message) => {
    expect(() => PgQueueThreadsModule.register(options)).toThrow(message);
  });
});
