// Apart from queue-app.ts, which also runs against the first release.
import { PermanentError, RetryLater, Workflow } from 'nest-pg-queue';
import type { JobsRepository, QueueService, TaskDefinition, TaskOptions } from 'nest-pg-queue';
import { eventually } from './eventually.js';
import { handler } from './queue-app.js';

/** A provider class with one `@Workflow` method. */
export function workflow(
  task: string | TaskDefinition<any, any>,
  run: (payload: any, flow: any) => unknown,
  options?: TaskOptions,
) {
  class Handler {
    @Workflow(task as string, options)
    run(payload: unknown, flow: unknown) {
      return run(payload, flow);
    }
  }
  return Handler;
}

/** Waits until so many workflows are suspended, for anything but a step's backoff. */
export function suspended(jobs: JobsRepository, count = 1) {
  return eventually(async () =>
    expect(await jobs.find({ phase: 'waiting', limit: 1000 })).toHaveLength(count),
  );
}

/** A workflow that uses every verb. `run` takes one to its end, and checks that all was done once. */
export function tour(options?: TaskOptions) {
  const done: unknown[] = [];
  const child = (n) => {
    if (n === 0) throw new RetryLater('1h');
    done.push(n);
    if (n < 0) throw new PermanentError('negative '.repeat(2000));
    return 2 * n;
  };
  const everyVerb = async (_, flow) => {
    const given = [await flow.step('step', () => done.push('step'))];
    await flow.sleep('sleep', 20);
    given.push(await flow.receive('m'), await flow.receive('m'));
    given.push(await flow.call('call', 'tour-child', 1));
    for await (const { result } of await flow.map('map', 'tour-child', () => [2, 3]))
      given.push(result);
    const failing = flow.map('fails', 'tour-child', () => [0, -1]);
    return [...given, await failing.catch(({ name }) => name)];
  };
  return {
    providers: [workflow('tour', everyVerb, options), handler('tour-child', child)],
    async run(queue: QueueService) {
      const ref = await queue.enqueue('tour');
      for (const data of ['a', 'b']) await queue.send(ref, 'm', data);
      expect(await queue.waitFor(ref)).toEqual([1, 'a', 'b', 2, 4, 6, 'JobFailedError']);
      expect(done.sort()).toEqual([-1, 1, 2, 3, 'step']);
    },
  };
}
