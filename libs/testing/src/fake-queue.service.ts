import { Injectable, Optional } from '@nestjs/common';
import {
  distinctUntilChanged,
  filter,
  firstValueFrom,
  map,
  startWith,
  takeUntil,
  takeWhile,
} from 'rxjs';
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
  Target,
  Transaction,
} from '../../pg-queue/src/index.js';
import {
  PayloadCodec,
  QueueSettings,
  checkIdleOptions,
  checkJob,
  checkJobs,
  checkMessage,
  checkUpdate,
  idOf,
  isFinal,
  nameOf,
  show,
  toMessage,
  waitForResult,
} from '../../pg-queue/src/internal.js';
import type {
  CheckedRequests,
  ConsumeOptions,
  EnqueueArguments,
  IdleOptions,
  InputOf,
  JobUpdate,
  LimitChanges,
  Limits,
  MessageInput,
  MessageName,
  ResultOf,
  SendArguments,
  TaskName,
  WaitOptions,
} from '../../pg-queue/src/internal-types.js';
import { consumeFakeJobs } from './fake-consumer.js';
import { FakeControls } from './fake-controls.js';
import { FakeJobs } from './fake-jobs.js';
import type { FakeJob } from './fake-jobs.js';
import { FakeMessages } from './fake-messages.js';
import type { FakeMessage } from './fake-messages.js';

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
  readonly #controls: FakeControls;
  readonly #messages = new FakeMessages();

  constructor(
    @Optional() options: Pick<PgQueueOptions, 'codecs' | 'maxPayloadBytes' | 'worker'> = {},
  ) {
    super();
    this.#codec = new QueueSettings(options).codec;
    this.#jobs = new FakeJobs(this.#codec);
    const pools = options.worker ? options.worker.pools : undefined;
    this.#controls = new FakeControls(pools && Object.keys(pools));
    this.events$ = this.#jobs.events$.asObservable();
  }

  /** The jobs that are waiting to run, of one task or of all, oldest first. */
  enqueued<Task extends TaskName>(task?: Task): FakeJob<InputOf<Task>, ResultOf<Task>>[] {
    const jobs = this.#jobs.pending(task === undefined ? undefined : nameOf(task));
    return jobs as FakeJob<InputOf<Task>, ResultOf<Task>>[];
  }

  /** The messages that jobs were there to take, of one name or of all, oldest first. */
  sent<Message extends MessageName>(message?: Message): FakeMessage<MessageInput<Message>>[] {
    const name = message === undefined ? undefined : toMessage(message).name;
    return this.#messages.named(name) as FakeMessage<MessageInput<Message>>[];
  }

  /** Ends a job as its handler would by returning. Tells whether it had not ended. */
  complete<Result>(job: string | { id: string; '~result'?: Result }, result?: Result): boolean {
    return this.#jobs.complete(idOf(job), result);
  }

  /** Fails a job for good. Tells whether it had not ended. */
  fail(job: string | { id: string }, error: unknown): boolean {
    return this.#jobs.fail(idOf(job), error);
  }

  /** Whether `pause` was called for just this target, and `resume` has not been since. */
  isPaused(target: Target): boolean {
    return this.#controls.isPaused(target);
  }

  /** What `setLimits` has set for the target, with `per` in milliseconds. The fake enforces none of it. */
  limitsOf(target: Target): Limits {
    return this.#controls.limitsOf(target);
  }

  /** Forgets all jobs, messages, pauses and limits. */
  reset(): void {
    this.#messages.clear();
    this.#controls.clear();
    this.#jobs.clear();
  }

  override async enqueue<Task extends TaskName>(
    task: Task,
    ...[payload, options = {}]: EnqueueArguments<Task>
  ): Promise<JobRef<ResultOf<Task>>> {
    const { jobs, validating } = checkJob(task, payload, options, this.#codec);
    await validating;
    return this.#jobs.add(task, jobs[0], options) as JobRef<ResultOf<Task>>;
  }

  override async enqueueMany<const Requests extends readonly { task: TaskName }[]>(
    requests: Requests & CheckedRequests<Requests>,
    options: { transaction?: Transaction } = {},
  ): Promise<JobRef[]> {
    const { jobs, validating } = checkJobs(requests as readonly JobRequest[], options, this.#codec);
    await validating;
    return (requests as readonly JobRequest[]).map(({ task, payload, ...own }, index) =>
      this.#jobs.add(task, jobs[index], { ...own, ...options }),
    );
  }

  override async send<Message extends MessageName>(
    job: string | JobRef,
    message: Message,
    ...[data, options = {}]: SendArguments<Message>
  ): Promise<boolean> {
    const jobId = idOf(job);
    const { name, data: json } = await checkMessage(message, data, options, this.#codec);
    const found = this.#jobs.get(jobId);
    if (!found || isFinal(found.state)) return false;
    this.#messages.add({ jobId, name, data: this.#codec.decode(json), options: { ...options } });
    return true;
  }

  override async waitFor<Result>(
    job: string | JobRef<Result>,
    options: WaitOptions = {},
  ): Promise<Result> {
    return (await waitForResult(this.watch(job), options)) as Result;
  }

  override watch<Result>(job: string | JobRef<Result>): Observable<Job<unknown, Result>> {
    const id = idOf(job);
    return this.#jobs.awaited$.pipe(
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
    return consumeFakeJobs(
      this.#jobs,
      this.#controls,
      task,
      options,
    ) as AsyncIterableIterator<never>;
  }

  override async cancel(job: string | JobRef): Promise<boolean> {
    return this.#jobs.cancel(idOf(job));
  }

  override async retry(job: string | JobRef): Promise<boolean> {
    return this.#jobs.retry(idOf(job));
  }

  override async runNow(job: string | JobRef): Promise<boolean> {
    return this.#jobs.runNow(idOf(job));
  }

  override async update(job: string | JobRef, update: JobUpdate): Promise<boolean> {
    const values = checkUpdate(update, this.#codec);
    if (values.newPayload !== undefined) await this.#jobs.validate(idOf(job), values.newPayload);
    return this.#jobs.edit(idOf(job), values);
  }

  override async pause(target: Target): Promise<void> {
    this.#controls.setPaused(target, true);
  }

  override async resume(target: Target): Promise<void> {
    this.#controls.setPaused(target, false);
    this.#jobs.changed$.next();
  }

  override async setLimits(target: Target, limits: LimitChanges | null): Promise<void> {
    this.#controls.setLimits(target, limits);
  }

  /** The fake knows no handlers, so it takes every task to be in `pool`. */
  override async waitUntilIdle(options: IdleOptions = {}): Promise<void> {
    const { tasks, pool, limit$ } = checkIdleOptions(options);
    if (pool !== undefined) this.#controls.checkPool(pool);
    await firstValueFrom(
      this.#jobs.awaited$.pipe(
        startWith(undefined),
        filter(() => !this.#jobs.isBusy(tasks)),
        takeUntil(limit$),
      ),
    );
  }
}
