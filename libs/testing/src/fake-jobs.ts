import { Observable, Subject } from 'rxjs';
import type { EnqueueOptions, Job, JobEvent, JobRef } from '../../pg-queue/src/index.js';
import {
  EXPIRY_ERROR,
  isFinal,
  schemaOf,
  toStoredError,
  toWaitMs,
  validatePayload,
} from '../../pg-queue/src/internal.js';
import type {
  NewJob,
  NewValues,
  PayloadCodec,
  TaskName,
  UniqueOptions,
} from '../../pg-queue/src/internal-types.js';
import { FakeExpiries } from './fake-expiries.js';

/** A job in a `FakeQueueService`. */
export interface FakeJob<Payload = unknown, Result = unknown> extends Job<Payload, Result> {
  /** What it was enqueued with, including the transaction. */
  options: EnqueueOptions;
}

/** The jobs of a fake queue. A change replaces a job, so one that was handed out stays as it was. */
export class FakeJobs {
  /** Emits after any change. */
  readonly changed$ = new Subject<void>();
  /** The same for those who wait. Jobs expire on time for as long as it has a subscriber. */
  readonly awaited$ = new Observable<void>((subscriber) => {
    subscriber.add(this.expiries.keepUp());
    return this.changed$.subscribe(() => subscriber.next());
  });
  readonly events$ = new Subject<JobEvent>();

  private readonly jobs = new Map<string, FakeJob>();
  /** The jobs that still hold their unique keys. */
  private readonly keys = new Map<string, UniqueOptions>();
  /** The schemas that jobs were enqueued with. */
  private readonly schemas = new Map<string, ReturnType<typeof schemaOf>>();
  private readonly expiries = new FakeExpiries((id) =>
    this.end(id, 'cancelled', ({ errors }) => ({
      errors: [...errors, { ...EXPIRY_ERROR, attempt: 0, at: new Date() }],
    })),
  );
  private lastId = 0;

  constructor(private readonly codec: PayloadCodec) {}

  get(id: string): FakeJob | undefined {
    this.expiries.catchUp();
    return this.jobs.get(id);
  }

  /** Oldest first. */
  pending(task: string | undefined): FakeJob[] {
    this.expiries.catchUp();
    return [...this.jobs.values()].filter(
      (job) => job.state === 'pending' && job.task === (task ?? job.task),
    );
  }

  /** Whether a job of these tasks, or of any, is due or running. */
  isBusy(tasks: readonly string[] | undefined): boolean {
    this.expiries.catchUp();
    return [...this.jobs.values()].some(
      ({ task, state, runAt }) =>
        (tasks?.includes(task) ?? true) &&
        (state === 'running' || (state === 'pending' && runAt.getTime() <= Date.now())),
    );
  }

  add(task: TaskName, checked: NewJob, options: EnqueueOptions): JobRef {
    this.expiries.catchUp();
    const unique = typeof options.unique === 'string' ? { key: options.unique } : options.unique;
    const holder = unique && this.holderOf(checked.task, unique.key);
    if (holder) {
      if (unique.onConflict === 'replace' && holder.state === 'pending') {
        this.keepTerms(holder.id, task, options);
        this.update(holder, this.contentOf(checked, options));
      }
      return { id: holder.id, created: false };
    }
    const id = String(++this.lastId);
    if (unique) this.keys.set(id, unique);
    this.keepTerms(id, task, options);
    this.jobs.set(id, {
      ...this.contentOf(checked, options),
      ...UNSTARTED,
      id,
      task: checked.task,
      parentId: null,
      errors: [],
      createdAt: new Date(),
    });
    this.changed$.next();
    return { id, created: true };
  }

  start(job: FakeJob): FakeJob {
    this.expiries.set(job.id, undefined);
    if (this.keys.get(job.id)?.while !== 'active') this.keys.delete(job.id);
    const change = { state: 'running', attempt: job.attempt + 1, startedAt: new Date() } as const;
    return this.update(job, change, 'started');
  }

  /** These three tell whether the job had not ended yet. */
  complete(id: string, result: unknown): boolean {
    const stored = this.codec.decode(this.codec.encodeOptional(result, 'result'));
    return this.end(id, 'completed', () => ({ result: stored }));
  }

  fail(id: string, error: unknown): boolean {
    return this.end(id, 'failed', ({ errors, attempt }) => ({
      errors: [...errors, { ...toStoredError(error), attempt, at: new Date() }],
    }));
  }

  cancel(id: string): boolean {
    return this.end(id, 'cancelled', () => ({}));
  }

  /** Tells whether the job had failed or been cancelled. */
  retry(id: string): boolean {
    const job = this.get(id);
    if (job?.state !== 'failed' && job?.state !== 'cancelled') return false;
    this.update(job, { ...UNSTARTED, runAt: new Date() });
    return true;
  }

  /** Tells whether the job was waiting for its time. */
  runNow(id: string): boolean {
    const job = this.get(id);
    if (job?.state !== 'pending' || job.runAt.getTime() <= Date.now()) return false;
    this.update(job, { runAt: new Date() });
    return true;
  }

  /** Checks a new payload against the job's schema, as a handler would get it. */
  async validate(id: string, json: string): Promise<void> {
    const [job, schema] = [this.get(id), this.schemas.get(id)];
    if (job && schema) await validatePayload(job.task, schema, this.codec.decode(json));
  }

  /** Tells whether the job was neither running nor completed. */
  edit(id: string, { newPayload, priority, delayMs, runAt }: NewValues): boolean {
    const job = this.get(id);
    if (!job || job.state === 'running' || job.state === 'completed') return false;
    this.update(job, {
      payload: newPayload === undefined ? job.payload : this.codec.decode(newPayload),
      priority: priority ?? job.priority,
      runAt: new Date(runAt ?? (delayMs === undefined ? job.runAt : Date.now() + delayMs)),
    });
    return true;
  }

  /** Changes a job only if it is running. */
  updateRunning(id: string, change: Partial<FakeJob>): void {
    const job = this.jobs.get(id);
    if (job?.state === 'running') this.update(job, change);
  }

  clear(): void {
    this.jobs.clear();
    this.keys.clear();
    this.schemas.clear();
    this.expiries.clear();
    this.changed$.next();
  }

  private keepTerms(id: string, task: TaskName, { expireIn }: EnqueueOptions): void {
    this.schemas.set(id, schemaOf(task) ?? this.schemas.get(id));
    this.expiries.set(
      id,
      expireIn === undefined ? undefined : Date.now() + toWaitMs('expireIn', expireIn),
    );
  }

  private end(
    id: string,
    state: 'completed' | 'failed' | 'cancelled',
    outcome: (job: FakeJob) => Partial<FakeJob>,
  ): boolean {
    const job = this.get(id);
    if (!job || isFinal(job.state)) return false;
    this.keys.delete(id);
    this.expiries.set(id, undefined);
    this.update(job, { ...outcome(job), state, finishedAt: new Date() }, state);
    return true;
  }

  private update(job: FakeJob, change: Partial<FakeJob>, type?: JobEvent['type']): FakeJob {
    const changed = { ...job, ...change };
    this.jobs.set(job.id, changed);
    if (type) this.events$.next({ type, job: changed });
    this.changed$.next();
    return changed;
  }

  private holderOf(task: string, key: string): FakeJob | undefined {
    for (const [id, unique] of this.keys) {
      const job = this.jobs.get(id);
      if (job?.task === task && unique.key === key) return job;
    }
    return undefined;
  }

  /** The values are decoded from what would be stored, so they are what a handler would get. */
  private contentOf({ json }: NewJob, options: EnqueueOptions): Content {
    const { payload, metadata = {} } = JSON.parse(json) as Record<string, unknown>;
    return {
      options,
      payload: this.codec.decode(JSON.stringify(payload)),
      metadata: this.codec.decode(JSON.stringify(metadata)) as Job['metadata'],
      priority: options.priority ?? 0,
      group: options.group ?? null,
      runAt: new Date(options.runAt ?? Date.now() + toWaitMs('delay', options.delay ?? 0)),
    };
  }
}

type Content = Pick<FakeJob, 'options' | 'payload' | 'metadata' | 'priority' | 'group' | 'runAt'>;

const UNSTARTED = {
  state: 'pending',
  attempt: 0,
  result: undefined,
  progress: undefined,
  startedAt: null,
  finishedAt: null,
} as const;
