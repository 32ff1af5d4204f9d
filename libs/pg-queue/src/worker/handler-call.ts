import { after } from '../support/deadline.js';
import type { AttemptService, OpenAttempt } from './attempts/attempt.service.js';
import { HandlerJob, toBatchJob } from './attempts/job-contexts.js';
import { logTrouble } from './attempts/report-outcome.js';
import type { Run } from './dispatch/dispatcher.js';

/** How long a handler gets to react to its signal before the worker goes on without it. */
const ABORT_GRACE_MS = 1000;

/** One call of a handler, which ends in an outcome for each job whatever the handler does. */
export class HandlerCall {
  private cancelGrace: (() => void) | undefined;
  private args: unknown[] | undefined;
  private ended = false;

  /** `onEnd` is called once, and never before `start` returns. */
  constructor(
    private readonly run: Run,
    private readonly service: AttemptService,
    private readonly onEnd: () => void,
  ) {}

  start(): void {
    const fail = (error: unknown): void => this.end('fail', error);
    try {
      const returned = this.run.suspect ? this.callSuspect() : this.open();
      Promise.resolve(returned).then((result) => this.end('succeed', result), fail);
    } catch (error) {
      // Not queueMicrotask, which fake timers replace.
      void Promise.resolve().then(() => fail(error));
    }
  }

  /** Aborts the signal, and ends the call after a short grace even if the handler goes on. */
  abort(reason: Error): void {
    const { attempts } = this.run;
    this.cancelGrace ??= after(ABORT_GRACE_MS, () => {
      logTrouble(
        attempts[0],
        'ignored its signal, so it is left running and its outcome will not count.',
        { level: 'warn', counted: 'ignored signals', cause: reason.message },
      );
      this.end('fail', reason);
    });
    for (const attempt of attempts) attempt.abort(reason);
  }

  private async callSuspect(): Promise<unknown> {
    return (await this.service.chargeCrash(this.run.attempts[0])) ? this.open() : undefined;
  }

  private open(): unknown {
    const opening = this.service.open(this.run.attempts);
    return Array.isArray(opening) ? this.call(opening) : opening.then((valid) => this.call(valid));
  }

  private call(opened: OpenAttempt[]): unknown {
    if (opened.length === 0 || this.ended) return undefined;
    const { service } = this;
    const { handler } = this.run.lane;
    const args = handler.policy.batch
      ? [opened.map((open) => toBatchJob(open, service))]
      : [opened[0].payload, new HandlerJob(opened[0], service)];
    this.args = args;
    return service.handOver(opened, () => handler.call(args));
  }

  private end(how: 'succeed' | 'fail', value: unknown): void {
    if (this.ended) return;
    this.ended = true;
    this.cancelGrace?.();
    const { attempts, lane } = this.run;
    if (this.args) lane.handler.callee.abandon?.(this.args);
    // What a batch handler returns is no one job's result.
    const given = how === 'succeed' && lane.policy.batch ? undefined : value;
    for (const attempt of attempts)
      if (attempt.phase !== 'ended') this.service[how](attempt, given);
    this.onEnd();
  }
}
