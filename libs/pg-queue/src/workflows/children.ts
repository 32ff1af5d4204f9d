import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { JobChanger } from '../history/job-changer.js';
import { PayloadCodec } from '../jobs/codec/payload-codec.js';
import type { StoredError } from '../jobs/stored-error.js';
import { WakeUps } from '../notifications/wake-ups.js';
import { withTrace } from '../producer/sql/new-jobs.js';
import type { NewJob } from '../producer/sql/new-jobs.js';
import { InvalidPayloadError, JobNotFoundError } from '../support/errors.js';
import { isPromise } from '../support/maybe-promise.js';
import { OutageLog } from '../support/outage-log.js';
import { show } from '../support/text.js';
import { schemaOf } from '../tasks/define-task.js';
import { validatePayload } from '../tasks/validate-payload.js';
import { Telemetry } from '../telemetry/telemetry.js';
import { childFailure, describeEnd } from './child-plan.js';
import type { ChildPlan } from './child-plan.js';
import { persist } from './persist.js';
import type { Delivery, Run, Step } from './run.js';
import { readChildren } from './sql/read-children.js';
import type { ChildEnd } from './sql/read-children.js';
import { StepStore } from './step-store.js';
import { insideStep } from './steps.js';
import type { MapItem, MapResult } from './workflow-context.js';

const LITTER_SIZE = 2000;
const LITTER_BYTES = 2 * 1024 * 1024;

/** Enqueues the children of `call` and `map`, and waits for them. */
@Injectable()
export class Children {
  private readonly outage = new OutageLog('read or cancel the children of workflows');

  constructor(
    private readonly database: Database,
    private readonly store: StepStore,
    private readonly codec: PayloadCodec,
    private readonly changer: JobChanger,
    private readonly wakeUps: WakeUps,
    private readonly telemetry: Telemetry,
  ) {}

  async perform(run: Run, step: Step, plan: ChildPlan): Promise<Delivery> {
    const { task } = plan.job;
    if (!step.isRecorded || step.record.redo)
      await run.save(step, {
        state: 'open',
        turn: null,
        error: null,
        wakeAt: null,
        task,
        failsFast: plan.failsFast,
      });
    if (step.record.state === 'open') {
      if (!step.record.sealed) await run.stretch.busy(this.enqueueTraced(run, step, plan));
      await this.awaitChildren(run, step, plan);
    }
    await run.deliver(step);
    const { state, kind, error, result } = step.record;
    if (state === 'failed') return run.failureOf(step, childFailure(error as StoredError));
    return {
      value: kind === 'call' ? this.codec.decode(result) : this.resultOfMap(run, step, task),
    };
  }

  private async enqueueTraced(run: Run, step: Step, plan: ChildPlan): Promise<void> {
    const enqueue = (job: NewJob): Promise<void> =>
      insideStep.run({ run, step }, () => this.enqueue(run, step, { ...plan, job }));
    const { tracer } = this.telemetry;
    if (!tracer) return enqueue(plan.job);
    await tracer.send([plan.job.task], (trace) =>
      enqueue(withTrace(plan.job, trace)).then(() => []),
    );
  }

  /** One litter is on its way while the next is gathered. */
  private async enqueue(run: Run, step: Step, plan: ChildPlan): Promise<void> {
    const { redo, children } = step.record;
    const source = await plan.source();
    if (
      typeof source !== 'object' ||
      source === null ||
      !(Symbol.iterator in source || Symbol.asyncIterator in source)
    ) {
      throw run.hopeless(
        `The source of ${show(step.record.name)} must give an iterable or an async iterable, but gave ${show(source)}`,
      );
    }
    const skipped = redo ? 0 : children;
    let [index, bytes] = [0, 0];
    let lines: string[] = [];
    let sent: Promise<void> | undefined;
    const send = async (sealed: boolean): Promise<void> => {
      await sent;
      sent = this.write(run, step, plan.job, lines, index - lines.length, sealed);
      sent.catch(() => undefined);
      [lines, bytes] = [[], 0];
    };
    for await (const payload of source) {
      if (run.attempt.abortReason) throw run.attempt.abortReason;
      if (index++ < skipped) continue;
      const encoded = this.encode(run, step, plan, payload, index - 1);
      const line = isPromise(encoded) ? await encoded : encoded;
      bytes += line.length;
      if (lines.push(line) < LITTER_SIZE && bytes < LITTER_BYTES) continue;
      await send(false);
      // While it is being redone, the count still has the failures that are yet to be replaced.
      if (plan.failsFast && !redo && step.record.failed > 0) break;
    }
    await send(true);
    await sent;
  }

  private encode(
    run: Run,
    step: Step,
    { task, job }: ChildPlan,
    payload: unknown,
    index: number,
  ): string | Promise<string> {
    const giveUp = (error: unknown): never => {
      if (!(error instanceof InvalidPayloadError)) throw error;
      error.message = `Child ${index} of ${show(step.record.name)}: ${error.message}`;
      run.certain.set(error, undefined);
      throw error;
    };
    try {
      const line = this.codec.encode(payload, 'payload');
      const schema = schemaOf(task);
      const validated = schema && validatePayload(job.task, schema, payload);
      return isPromise(validated) ? validated.then(() => line, giveUp) : line;
    } catch (error) {
      return giveUp(error);
    }
  }

  private async write(
    run: Run,
    step: Step,
    job: NewJob,
    lines: string[],
    from: number,
    sealed: boolean,
  ): Promise<void> {
    const { number, children } = step.record;
    const payloads = lines.join('\n');
    const litter = { number, from, count: lines.length, sealed, job: job.json, payloads };
    await run.answer(step, this.store.births.request(run.attempt, litter, payloads.length));
    this.wakeUps.announce(job.task);
    this.telemetry.metrics?.sent(job.task, step.record.children - children);
  }

  private async awaitChildren(run: Run, step: Step, { failsFast, job }: ChildPlan): Promise<void> {
    const { stretch, attempt } = run;
    const { number, kind } = step.record;
    const hasFailed = (): boolean => failsFast && step.record.failed > 0;
    const isDecided = (): boolean =>
      hasFailed() || step.record.completed + step.record.failed >= step.record.children;
    let deciding: ChildEnd | null | undefined;
    while (deciding === undefined || !isDecided()) {
      if (!isDecided()) await stretch.wait({ subject: step, at: Infinity, polled: true });
      ({ deciding } = await stretch.look(
        run.answer(step, this.store.looks.request(attempt, { number })),
      ));
    }
    await stretch.wait({
      subject: step,
      at: step.at(Math.min(deciding?.endedInMs ?? 0, 0)),
      polled: false,
    });
    if (!hasFailed())
      return run.conclude(step, {
        state: 'completed',
        result: kind === 'call' ? deciding?.result : null,
      });
    const rest = { parents: [attempt.job.id], parentStep: number };
    if (kind === 'map')
      await stretch.busy(persist(attempt, this.outage, () => this.changer.all('cancel', rest)));
    await run.conclude(step, {
      state: 'failed',
      error: describeEnd(job.task, deciding as ChildEnd),
    });
  }

  /** The iterator is not enumerable, so that the counts can be stored as any other value. */
  private resultOfMap(run: Run, { record }: Step, task: string): MapResult {
    const { database, codec, outage } = this;
    const { number, children, completed, failed } = record;
    async function* items(): AsyncGenerator<MapItem<unknown>> {
      for (let from = 0; from < children;) {
        const params = { id: run.attempt.job.id, number, from };
        const page = await run.stretch.atOnce(
          persist(run.attempt, outage, () => database.runAside(readChildren, params)),
        );
        if (page.length === 0)
          throw new JobNotFoundError('The results of this map were deleted with its workflow');
        for (const { child } of page) {
          const { index } = child;
          yield child.state === 'completed'
            ? { index, result: codec.decode(child.result) }
            : { index, error: childFailure(describeEnd(task, child)) };
          from = index + 1;
        }
      }
    }
    return Object.defineProperty({ completed, failed }, Symbol.asyncIterator, {
      value: items,
    }) as MapResult;
  }
}
