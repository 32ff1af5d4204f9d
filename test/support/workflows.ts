// Apart from queue-app.ts, which also runs against the first release.
import { Workflow } from 'nest-pg-queue';
import type { JobsRepository, TaskDefinition, TaskOptions } from 'nest-pg-queue';
import { eventually } from './eventually.js';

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
