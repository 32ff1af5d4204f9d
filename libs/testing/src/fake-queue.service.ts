import { Injectable, Optional } from '@nestjs/common';
import { distinctUntilChanged, map, startWith, takeWhile } from 'rxjs';
import type { Observable } from 'rxjs';
import { JobNotFoundError } from '../../pg-queue/src/index.js';
import type {
  ConsumedJob,
  Job,
  JobEvent,
  JobRef,
  JobRequest,
  PayloadOf,
  PgQueueOptions,
  QueueService,
  Transaction,
} from '../../pg-queue/src/index.js';
import {
  PayloadCodec,
  QueueSettings,
  checkJob,
  checkJobs,
  idOf,
  isFinal,
  nameOf,
  show,
  waitForResult,
} from '../../pg-queue/src/internal.js';
import type {
  CheckedRequests,
  ConsumeOptions,
  EnqueueArguments,
  InputOf,
  ResultOf,
  TaskName,
  WaitOptions,
} from '../../pg-queue/src/internal-types.js';
import { consumeFakeJobs } from './fake-consumer.js';
import { FakeJobs } from './fake-jobs.js';
import type { FakeJob } from './fake-jobs.js';

/** `QueueService` has private members, so only what seems to extend it can be passed in its place. */
const LikeQueueService = class {} as new () => QueueService;

/**
 * A `QueueService` in memory, for unit tests. It checks and encodes jobs as the real one does, but
 * runs no handlers and knows nothing of rollbacks.
 */
@Injectable()
export class FakeQueueService extends LikeQueueService {
  override readonly events$: Observable<JobEvent>;

  readonly #codec: PayloadCodec;
  readonly #jobs: FakeJobs;

  constructor(@Optional() options: Pick<PgQueueOptions, 'codecs' | 'maxPayloadBytes'> = {}) {
    super();
    this.#codec = new QueueSettings(options).codec;
    this.#jobs = new FakeJobs(this.#codec);
    this.events$ = this.#jobs.events$.asObservable();
  }

  /** The jobs that are waiting to run, of one task or of all, oldest first. */
  enqueued<Task extends TaskName>(task?: Task): FakeJob<InputOf<Task>, ResultOf<Task>>[] {
    const jobs = this.#jobs.pending(task === undefined ? undefined : nameOf(task));
    return jobs as FakeJob<InputOf<Task>, ResultOf<Task>>[];
  }

  /** Ends a job as its handler would by returning. Tells whether it had not ended. */
  complete<Result>(job: string | { id: string; '~result'?: Result }, result?: Result): boolean {
    return this.#jobs.complete(idOf(job), result);
  }

  /** Fails a job for good. Tells whether it had not ended. */
  fail(job: string | { id: string }, error: unknown): boolean {
    return this.#jobs.fail(idOf(job), error);
  }

  /** Whether `pause` was called for the task, and `resume` has not been since. */
  isPaused(task: TaskName): boolean {
    return this.#jobs.paused.has(nameOf(task));
  }

  /** Forgets all jobs and pauses. */
  reset(): void {
    this.#jobs.clear();
  }

  override async enqueue<Task extends TaskName>(
    task: Task,
    ...[payload, options = {}]: EnqueueArguments<Task>
  ): Promise<JobRef<ResultOf<Task>>> {
    const { jobs, validating } = checkJob(task, payload, options, this.#codec);
    await validating;
    return this.#jobs.add(jobs[0], options) as JobRef<ResultOf<Task>>;
  }

  override async enqueueMany<const Requests extends readonly { task: TaskName }[]>(
    requests: Requests & CheckedRequests<Requests>,
    options: { transaction?: Transaction } = {},
  ): Promise<JobRef[]> {
    const { jobs, validating } = checkJobs(requests as readonly JobRequest[], options, this.#codec);
    await validating;
    return (requests as readonly JobRequest[]).map(({ task, payload, ...own }, index) =>
      this.#jobs.add(jobs[index], { ...own, ...options }),
    );
  }

  override async waitFor<Result>(
    job: string | JobRef<Result>,
    options: WaitOptions = {},
  ): Promise<Result> {
    return (await waitForResult(this.watch(job), options)) as Result;
  }

  override watch<Result>(job: string | JobRef<Result>): Observable<Job<unknown, Result>> {
    const id = idOf(job);
    return this.#jobs.changed$.pipe(
      startWith(undefined),
      map(() => {
        const found = this.#jobs.get(id);
        if (!found) throw new JobNotFoundError(`There is no job ${show(id)}`);
        return found as Job<unknown, Result>;
      }),
      distinctUntilChanged(),
      takeWhile(({ state }) => !isFinal(state), true),
    );
  }

  override consume<Task extends TaskName>(
    task: Task,
    options: ConsumeOptions = {},
  ): AsyncIterableIterator<ConsumedJob<PayloadOf<Task>, ResultOf<Task>>[]> {
    return consumeFakeJobs(this.#jobs, task, options) as AsyncIterableIterator<never>;
  }

  override async cancel(job: string | JobRef): Promise<boolean> {
    return this.#jobs.cancel(idOf(job));
  }

  override async retry(job: string | JobRef): Promise<boolean> {
    return this.#jobs.retry(idOf(job));
  }

  override async pause(task: TaskName): Promise<void> {
    this.#jobs.paused.add(nameOf(task));
  }

  override async resume(task: TaskName): Promise<void> {
    this.#jobs.paused.delete(nameOf(task));
    this.#jobs.changed$.next();
  }
}
