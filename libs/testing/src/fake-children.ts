import { InvalidPayloadError, JobCancelledError, PgQueueError } from '../../pg-queue/src/index.js';
import type { WorkflowStep } from '../../pg-queue/src/index.js';
import {
  checkFunction,
  checkKeys,
  childFailure,
  describeEnd,
  nameOf,
  schemaOf,
  show,
  toStoredError,
  toWaitMs,
  validatePayload,
} from '../../pg-queue/src/internal.js';
import type { ChildPlan, PayloadCodec } from '../../pg-queue/src/internal.js';
import type { ChildOptions } from '../../pg-queue/src/internal-types.js';
import { createJobContext } from './create-job-context.js';
import type { FakeClock } from './fake-clock.js';
import type { FakeSteps } from './fake-steps.js';
import type { GivenChild, TestChild } from './workflow-fields.js';

type Item = { index: number; result: unknown } | { index: number; error: Error };
type StandIn = Required<Pick<GivenChild, 'run'>> & { afterMs: number };

/** The children of a workflow under test. Each runs once, through the function that the test gave. */
export class FakeChildren {
  readonly enqueued: TestChild[] = [];

  private readonly standIns = new Map<string, StandIn>();

  constructor(
    children: readonly GivenChild[],
    private readonly steps: FakeSteps,
    private readonly clock: FakeClock,
    private readonly codec: PayloadCodec,
  ) {
    for (const given of children) {
      checkKeys('a child of createWorkflowContext', given, ['task', 'run', 'after']);
      this.standIns.set(nameOf(given.task), {
        run: checkFunction('run', given.run ?? ((): void => undefined)),
        afterMs: toWaitMs('after', given.after ?? 0),
      });
    }
  }

  async perform(step: WorkflowStep, plan: ChildPlan, options: ChildOptions = {}): Promise<unknown> {
    const { task } = plan.job;
    const counts = (step.children = { task, enqueued: 0, completed: 0, failed: 0 });
    const payloads = await this.clock.during(() =>
      this.steps.within(step, () => this.gather(step, plan)),
    );
    counts.enqueued = payloads.length;
    const children = payloads.map((payload) => {
      const child = {
        id: `child-${this.enqueued.length + 1}`,
        step: step.name,
        task,
        payload,
        options,
      };
      this.enqueued.push(child);
      return child;
    });

    const items: Item[] = [];
    if (children.length > 0) {
      const standIn = this.standInFor(task);
      const dueAt =
        options.runAt?.getTime() ?? this.clock.now + toWaitMs('delay', options.delay ?? 0);
      await this.clock.until(Math.max(dueAt, this.clock.now) + standIn.afterMs);
      for (const [index, child] of children.entries()) {
        const item = await this.clock.during(() => this.run(standIn, plan, child, index));
        counts['error' in item ? 'failed' : 'completed']++;
        if ('error' in item && plan.failsFast) throw item.error;
        if ('result' in item && step.kind === 'call') return (step.result = item.result);
        items.push(item);
      }
    }
    const { completed, failed } = counts;
    return Object.defineProperty({ completed, failed }, Symbol.asyncIterator, {
      async *value(): AsyncGenerator<Item> {
        yield* items;
      },
    });
  }

  private async gather({ name }: WorkflowStep, plan: ChildPlan): Promise<unknown[]> {
    const source = await plan.source();
    if (
      Object(source) !== source ||
      !(Symbol.iterator in source || Symbol.asyncIterator in source)
    ) {
      throw new PgQueueError(
        `The source of ${show(name)} must give an iterable or an async iterable, but gave ${show(source)}`,
      );
    }
    const payloads: unknown[] = [];
    for await (const payload of source) {
      try {
        const json = this.codec.encode(payload, 'payload');
        await this.validate(plan, payload);
        payloads.push(this.codec.decode(json));
      } catch (error) {
        if (error instanceof InvalidPayloadError)
          error.message = `Child ${payloads.length} of ${show(name)}: ${error.message}`;
        throw error;
      }
    }
    return payloads;
  }

  private standInFor(task: string): StandIn {
    const standIn = this.standIns.get(task);
    if (standIn) return standIn;
    throw new PgQueueError(
      `The workflow has a child of task ${show(task)}, which nothing runs. Add it to the "children" of createWorkflowContext.`,
    );
  }

  private async run(
    { run }: StandIn,
    plan: ChildPlan,
    child: TestChild,
    index: number,
  ): Promise<Item> {
    const { id, task, options } = child;
    const { maxAttempts, group, metadata } = options;
    const job = createJobContext({ id, task, maxAttempts, group, metadata });
    try {
      const returned: unknown = await run(await this.validate(plan, child.payload), job);
      const { result } = job.completions[0] ?? { result: returned };
      return { index, result: this.codec.decode(this.codec.encodeOptional(result, 'result')) };
    } catch (thrown) {
      const error = { ...toStoredError(thrown), attempt: 1, at: new Date(this.clock.now) };
      const end =
        thrown instanceof JobCancelledError
          ? ({ id, state: 'cancelled', error: null } as const)
          : ({ id, state: 'failed', error } as const);
      return { index, error: childFailure(describeEnd(task, end)) };
    }
  }

  private validate({ task, job }: ChildPlan, payload: unknown): unknown {
    const schema = schemaOf(task);
    return schema ? validatePayload(job.task, schema, payload) : payload;
  }
}
