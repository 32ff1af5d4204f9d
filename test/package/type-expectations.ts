// Never run. It compiles only if each marked line is an error, and no other is.
import { BatchJob, BatchTask, JobContext, QueueService, Task, defineTask } from 'nest-pg-queue';
import type { PayloadOf, WorkerService } from 'nest-pg-queue';
import { z } from 'zod';

const Greet = defineTask<{ name: string }, number>('greet');
const Resize = defineTask('resize', { schema: z.object({ width: z.string().transform(Number) }) });
const Tidy = defineTask<void>('tidy');

export async function enqueue(queue: QueueService) {
  await queue.enqueue(Tidy);
  await queue.enqueue('anything', new Date());
  await queue.enqueue(Resize, { width: '5' });
  await queue.enqueueMany([
    { task: Greet, payload: { name: 'a' }, delay: '1s' },
    { task: Tidy },
    { task: 'x', payload: 1 },
  ]);
  await queue.enqueueMany(['a', 'b'].map((name) => ({ task: Greet, payload: { name } })));
  (await queue.waitFor(await queue.enqueue(Greet, { name: 'a' }))).toFixed();

  // @ts-expect-error The name is a string.
  await queue.enqueue(Greet, { name: 1 });
  // @ts-expect-error The payload is required.
  await queue.enqueue(Greet);
  // @ts-expect-error It takes the schema's input, not its output.
  await queue.enqueue(Resize, { width: 5 });
  await queue.enqueueMany([
    { task: Resize, payload: { width: '5' } },
    // @ts-expect-error Each job is checked against its own task.
    { task: Greet, payload: { width: '5' } },
  ]);
  // @ts-expect-error Also in a list that is built at run time.
  await queue.enqueueMany([1, 2].map((name) => ({ task: Greet, payload: { name } })));
  // @ts-expect-error A duration has a unit.
  await queue.enqueue(Tidy, undefined, { delay: '5' });

  for await (const [job] of queue.consume(Greet)) {
    await job.complete(job.payload.name.length);
    // @ts-expect-error The result is a number.
    await job.complete('done');
  }
}

export class Handlers {
  @Task(Greet)
  async greet({ name }: { name: string }, job: JobContext) {
    return name.length + job.attempt;
  }

  @Task(Resize)
  resize({ width }: PayloadOf<typeof Resize>) {
    return width.toFixed();
  }

  @Task('by-name')
  byName(_: { anything: boolean }) {}

  @BatchTask(Greet, { size: 2 })
  batch(_: BatchJob<{ name: string }>[]) {}

  // @ts-expect-error The payload has no such field.
  @Task(Greet)
  wrongPayload(_: { email: string }) {}

  // @ts-expect-error The result is a number.
  @Task(Greet)
  async wrongResult() {
    return 'done';
  }

  // @ts-expect-error The jobs have another payload.
  @BatchTask(Greet, { size: 2 })
  wrongBatch(_: BatchJob<number>[]) {}
}

export function register(worker: WorkerService) {
  worker.register(Greet, ({ name }, job) => name.length + job.attempt, { timeout: '1s' });
  worker.register(Resize, async ({ width }) => width.toFixed());
  worker.register('by-name', (_: { anything: boolean }) => {});
  worker.register(Greet, (jobs) => jobs.map((job) => job.payload.name), { size: 2 });

  // @ts-expect-error The payload has no such field.
  worker.register(Greet, (_: { email: string }) => {});
  // @ts-expect-error The result is a number.
  worker.register(Greet, () => 'done');
}
