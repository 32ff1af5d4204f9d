import { refuse } from '../support/checks.js';

/** The states in which a job has ended. */
export const FINAL_STATES = ['completed', 'failed', 'cancelled'] as const;

/** Every state of a job. */
export const JOB_STATES = ['pending', 'running', ...FINAL_STATES] as const;

/** A state in which a job has ended. */
export type FinalState = (typeof FINAL_STATES)[number];

/** Where a job is in its life. */
export type JobState = (typeof JOB_STATES)[number];

/** The parts of the state `pending`. */
export const JOB_PHASES = ['due', 'scheduled', 'retrying', 'waiting'] as const;

/** What a pending job waits for: a slot, its time, the end of a backoff, or what its workflow awaits. */
export type JobPhase = (typeof JOB_PHASES)[number];

/** An error, with what explains it. */
export interface ErrorReport {
  name: string;
  message: string;
  /** Such as `'ECONNREFUSED'`. */
  code?: string | number;
  /** Well-known properties, such as `status`, `syscall` or `constraint`. */
  details?: Record<string, string | number>;
  cause?: ErrorReport;
  /** The first members of an `AggregateError`. */
  errors?: ErrorReport[];
}

/** What went wrong in one attempt. */
export interface JobError extends ErrorReport {
  attempt: number;
  at: Date;
  /** Followed by the stacks of its causes. */
  stack?: string;
}

/** A job as it was when it was read. */
export interface Job<Payload = unknown, Result = unknown> {
  id: string;
  task: string;
  state: JobState;
  payload: Payload;
  result: Result | undefined;
  progress: unknown;
  metadata: Record<string, unknown>;
  priority: number;
  group: string | null;
  /** The workflow that enqueued it. */
  parentId: string | null;
  /** Attempts made so far, including one that is running. */
  attempt: number;
  /** The latest ten, oldest first. */
  errors: JobError[];
  createdAt: Date;
  runAt: Date;
  startedAt: Date | null;
  finishedAt: Date | null;
}

/** The payload of the job that a task's `onFailure` gets. */
export interface JobFailure<Payload = unknown> {
  id: string;
  task: string;
  payload: Payload;
  error: JobError;
}

/** What `enqueue` gives. */
export interface JobRef<Result = unknown> {
  id: string;
  /** False when `unique` matched an existing job, whose id this is. */
  created: boolean;
  /** Carries the type of the result to `waitFor`. Never set. */
  readonly '~result'?: Result;
}

/** The largest id that a job could have. */
export const MAX_ID = 2n ** 63n - 1n;

/** Whether a job could have this id. Ids often come from URLs, so any other string is simply unknown. */
export function isJobId(id: string): boolean {
  if (typeof id !== 'string') refuse('A job id', 'a string', id);
  return /^[1-9]\d{0,18}$/.test(id) && BigInt(id) <= MAX_ID;
}

/** The id in a reference, or the id itself. */
export function idOf(job: string | { id: string }): string {
  return typeof job === 'object' && job !== null ? job.id : job;
}

/** Whether a job in this state has ended. */
export function isFinal(state: JobState): state is FinalState {
  return state !== 'pending' && state !== 'running';
}

/** The wake-up that follows a write to `signals`. The SQL function `send` has it too. */
export const SIGNALS_WRITTEN = 'signals written';

/** The `runAt` of a workflow that waits for something other than time. */
export const NEVER = '9999-12-31T00:00:00Z';
