import { setMaxListeners } from 'node:events';
import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { NEVER, SIGNALS_WRITTEN } from '../jobs/job.js';
import { WakeUps } from '../notifications/wake-ups.js';
import { OutageLog, logger } from '../support/outage-log.js';
import { show } from '../support/text.js';
import type { Runner } from '../tasks/task.decorator.js';
import type { Attempt } from '../worker/attempts/attempt.js';
import { AttemptService } from '../worker/attempts/attempt.service.js';
import { HandlerJob } from '../worker/attempts/job-contexts.js';
import type { Suspension } from '../worker/attempts/sql/settle-jobs.js';
import { Children } from './children.js';
import { Flow } from './flow.js';
import type { Performers } from './flow.js';
import { Run } from './run.js';
import type { Step } from './run.js';
import { signalWake } from './sql/signal-wake.js';
import { StepStore } from './step-store.js';
import { Steps } from './steps.js';
import type { Ending, Wait } from './stretch.js';
import { Waits } from './waits.js';

const LONGEST_LINGER_MS = 30_000;

/** Calls a workflow's method for one stretch, and suspends its job if it has to wait. */
@Injectable()
export class WorkflowRunner implements Runner {
  private readonly performers: Performers;
  /** An interceptor may call the method more than once in an attempt. */
  private readonly begun = new WeakSet<Attempt>();
  /** For tasks that were seen to await things that the queue knows nothing of. */
  private readonly lingerMs = new Map<string, number>();
  private readonly outage = new OutageLog('wake a workflow that suspended too soon');

  constructor(
    private readonly database: Database,
    private readonly store: StepStore,
    private readonly attempts: AttemptService,
    private readonly wakeUps: WakeUps,
    steps: Steps,
    waits: Waits,
    children: Children,
    codec: PayloadCodec,
  ) {
    this.performers = { steps, waits, children, codec };
  }

  async run(
    [payload, job]: [unknown, HandlerJob],
    method: (args: unknown[]) => unknown,
  ): Promise<unknown> {
    const attempt = HandlerJob.attemptOf(job);
    const isFresh = attempt.job.claim === 1 && !this.begun.has(attempt);
    this.begun.add(attempt);
    const lingerMs = this.lingerMs.get(job.task) ?? 0;
    const run = isFresh
      ? new Run(attempt, this.store, [], lingerMs)
      : await this.resume(attempt, lingerMs);
    attempt.signal.throwIfAborted();
    // Any number of parallel steps share it.
    setMaxListeners(0, attempt.signal);
    const { stretch } = run;
    attempt.signal.addEventListener('abort', () => stretch.end({ error: attempt.abortReason }));

    let suspendedAt: number | undefined;
    const wentOn = (): void => {
      if (suspendedAt !== undefined) this.resumeLate(attempt, performance.now() - suspendedAt);
      suspendedAt = undefined;
    };
    const end = (ending: Ending<Step>): void => {
      stretch.end(ending);
      wentOn();
    };
    const flow = new Flow(job, run, this.performers, wentOn);
    new Promise((resolve) => resolve(method([payload, flow]))).then(
      (result) => end({ result }),
      (error: unknown) => end({ error }),
    );

    const ending = await stretch.ended;
    if ('result' in ending) return ending.result;
    if ('error' in ending) return this.fail(run, ending.error);
    suspendedAt = performance.now();
    // News that came while it ran has been kept until now.
    this.attempts.suspend(attempt, toSuspension(ending.waits), () =>
      this.wakeUps.announceHere(SIGNALS_WRITTEN),
    );
    return undefined;
  }

  private async resume(attempt: Attempt, lingerMs: number): Promise<Run> {
    const { steps, hurried, requeued } = await this.store.reads.request(attempt, undefined);
    const records = hurried
      ? steps.map((step) => (step.kind === 'step' ? { ...step, wakesInMs: 0 } : step))
      : steps;
    const run = new Run(attempt, this.store, records, lingerMs);
    if (!requeued || attempt.job.attempt > 1) await run.acquit();
    return run;
  }

  private async fail(run: Run, error: unknown): Promise<never> {
    if (run.attempt.abortReason) throw error;
    const culprit =
      run.certain.get(error) ?? run.certain.get((Object(error) as Error).cause) ?? run.unhandled;
    if (culprit) await run.blame(culprit);
    run.attempt.hopeless = run.certain.has(error);
    throw error;
  }

  /** The method went on after it seemed to do nothing but wait. So it runs again, and gets that long. */
  private resumeLate({ job }: Attempt, lateMs: number): void {
    const known = this.lingerMs.get(job.task);
    this.lingerMs.set(job.task, Math.min(2 * ((known ?? 0) + lateMs) + 10, LONGEST_LINGER_MS));
    if (known === undefined) {
      logger.warn(
        `Workflow ${show(job.task)} awaits something outside a step while it also waits, so it suspended too soon. ` +
          'It runs again, and from now on keeps its slot a little longer. Put what it awaits in a step.',
      );
    }
    const signalled = this.database.run(signalWake, { id: job.id });
    void this.outage.watch(signalled.then(() => this.wakeUps.announceHere(SIGNALS_WRITTEN)));
  }
}

/** The job goes on when the first of its waits is over. */
function toSuspension(waits: Wait<Step>[]): Suspension {
  const first = waits.reduce((a, b) => (b.at < a.at ? b : a));
  const steps = waits.map(({ subject }) => subject).filter(({ record }) => record.kind === 'step');
  const failed = steps.find(({ tried }) => tried !== undefined);
  return {
    phase: steps.length > 0 ? 'retrying' : 'waiting',
    runAt: (first.at < Infinity && first.subject.record.wakeAt) || NEVER,
    error: failed?.record.error ?? undefined,
    tried: failed?.tried,
  };
}
