import { Injectable } from '@nestjs/common';
import type { Observable } from 'rxjs';
import { Controls } from '../controls/controls.js';
import type { LimitChanges, Target } from '../controls/target.js';
import { IdleWatch } from '../following/idle-watch.js';
import type { IdleOptions } from '../following/idle.options.js';
import { JobWatcher } from '../following/job-watcher.js';
import { waitForResult } from '../following/wait-for-result.js';
import type { WaitOptions } from '../following/wait-for-result.js';
import { JobChanger } from '../history/job-changer.js';
import type { JobUpdate } from '../history/job-update.js';
import { JobEvents } from '../jobs/job-events.js';
import type { JobEvent } from '../jobs/job-events.js';
import { idOf } from '../jobs/job.js';
import type { Job, JobRef } from '../jobs/job.js';
import type { CheckedRequests, EnqueueArguments, JobRequest } from '../producer/enqueue.options.js';
import { Producer } from '../producer/producer.js';
import { guarded } from '../support/guarded-observable.js';
import type { PayloadOf, ResultOf, TaskName } from '../tasks/define-task.js';
import type { ConsumedJob } from '../tasks/job-context.js';
import type { TransactionOptions } from '../transactions/transaction.js';
import type { ConsumeOptions } from '../worker/consumers/consume.options.js';
import { Consumers } from '../worker/consumers/consumers.js';
import type { MessageName, SendArguments } from '../workflows/define-message.js';
import { Messenger } from '../workflows/messenger.js';

/** Enqueues jobs and controls them. It can be injected anywhere. */
@Injectable()
export class QueueService {
  /** What happens to jobs in this process. */
  readonly events$: Observable<JobEvent>;

  /** @internal */
  constructor(
    private readonly producer: Producer,
    private readonly changer: JobChanger,
    private readonly controls: Controls,
    private readonly idleWatch: IdleWatch,
    private readonly watcher: JobWatcher,
    private readonly consumers: Consumers,
    private readonly messenger: Messenger,
    events: JobEvents,
  ) {
    this.events$ = guarded(events.events$, 'events$');
  }

  /** Adds a job. Resolves once it is durable, or written in the given transaction. */
  async enqueue<Task extends TaskName>(
    task: Task,
    ...[payload, options = {}]: EnqueueArguments<Task>
  ): Promise<JobRef<ResultOf<Task>>> {
    const [ref] = await this.producer.enqueue(task, payload, options);
    return ref as JobRef<ResultOf<Task>>;
  }

  /** Adds many jobs, all or none, and gives their references in the same order. */
  async enqueueMany<const Requests extends readonly { task: TaskName }[]>(
    requests: Requests & CheckedRequests<Requests>,
    options: TransactionOptions = {},
  ): Promise<JobRef[]> {
    return this.producer.enqueueMany(requests as readonly JobRequest[], options);
  }

  /** Sends a message for a workflow to `receive`, now or later. Tells whether the job had not ended. */
  async send<Message extends MessageName>(
    job: string | JobRef,
    message: Message,
    ...[data, options = {}]: SendArguments<Message>
  ): Promise<boolean> {
    return this.messenger.send(idOf(job), message, data, options);
  }

  /** Gives a job's result, whichever process runs it. Rejects if the job fails or is cancelled. */
  async waitFor<Result>(job: string | JobRef<Result>, options: WaitOptions = {}): Promise<Result> {
    return (await waitForResult(this.watch(job), options)) as Result;
  }

  /** The job now, then on changes of state and progress, ending when it is final. */
  watch<Result>(job: string | JobRef<Result>): Observable<Job<unknown, Result>> {
    return guarded(this.watcher.watch(idOf(job)), 'watch') as Observable<Job<unknown, Result>>;
  }

  /** Pulls a task's jobs in batches. Jobs left unsettled are given back when the loop moves on. */
  consume<Task extends TaskName>(
    task: Task,
    options: ConsumeOptions = {},
  ): AsyncIterableIterator<ConsumedJob<PayloadOf<Task>, ResultOf<Task>>[]> {
    return this.consumers.consume(task, options) as ReturnType<typeof this.consume<Task>>;
  }

  /** Cancels a pending job, or aborts a running one in any process. Tells whether it had not ended. */
  cancel(job: string | JobRef): Promise<boolean> {
    return this.changer.one('cancel', idOf(job));
  }

  /** Gives a failed or cancelled job a fresh set of attempts. Tells whether it was one. */
  retry(job: string | JobRef): Promise<boolean> {
    return this.changer.one('retry', idOf(job));
  }

  /** Makes a delayed or backing-off job due. Tells whether it was one. */
  runNow(job: string | JobRef): Promise<boolean> {
    return this.changer.one('runNow', idOf(job));
  }

  /** Changes a job that is pending, failed or cancelled, but not its state. Tells whether it was one. */
  update(job: string | JobRef, update: JobUpdate): Promise<boolean> {
    return this.changer.update(idOf(job), update);
  }

  /** Stops every process from claiming the target's jobs, until `resume`. Running jobs finish. */
  pause(target: Target): Promise<void> {
    return this.controls.setPaused(target, true);
  }

  /** Lets a paused target's jobs run again. */
  resume(target: Target): Promise<void> {
    return this.controls.setPaused(target, false);
  }

  /** Overrides the limits in the code, in every process and over restarts. `null` goes back to those. */
  setLimits(target: Target, limits: LimitChanges | null): Promise<void> {
    return this.controls.setLimits(target, limits);
  }

  /** Resolves when none of the jobs is due or running, in any process. */
  waitUntilIdle(options: IdleOptions = {}): Promise<void> {
    return this.idleWatch.wait(options);
  }
}
