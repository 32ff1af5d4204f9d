import type { JobState } from 'nest-pg-queue';

const CRASH_LIMIT = 5;
const ERRORS_KEPT = 10;

/** The ways in which an attempt can report its end. */
export const ENDINGS = [
  'complete',
  'complete in a mixed batch',
  'completeIn and commit',
  'completeIn and roll back',
  'fail for good',
  'fail and back off',
  'retry later',
  'release',
] as const;

export type Ending = (typeof ENDINGS)[number];

interface Job {
  state: JobState;
  attempt: number;
  errors: number;
  /** The number of the attempt that completed it. */
  result: number | null;
  priority: number;
  /** The tick at which it became due, or Infinity while it waits for its time. */
  dueAt: number;
  crashes: number;
  /** The number of the attempt that has it. */
  owner?: number;
}

/**
 * The states of jobs as the manual tells them, with no claim numbers, locks or SQL. Jobs, workers
 * and attempts are numbered from 0 in the order in which they appear.
 */
export class Model {
  readonly jobs: Job[] = [];
  readonly workers: { dead: boolean }[] = [];
  /** Every attempt ever begun. Any of them may report at any time, and more than once. */
  readonly attempts: { job: number; worker: number }[] = [];

  private tick = 0;

  addWorker() {
    return this.workers.push({ dead: false }) - 1;
  }

  enqueue(priority: number, delayed: boolean) {
    const dueAt = delayed ? Infinity : ++this.tick;
    this.jobs.push({
      state: 'pending',
      attempt: 0,
      errors: 0,
      result: null,
      priority,
      dueAt,
      crashes: 0,
    });
  }

  /** Every delay runs out. */
  passTime() {
    this.tick++;
    for (const job of this.jobs) job.dueAt = Math.min(job.dueAt, this.tick);
  }

  /** Gives the jobs claimed, in order. */
  claim(worker: number, limit: number) {
    if (this.workers[worker].dead) return [];
    return this.jobs
      .filter(({ state, dueAt }) => state === 'pending' && dueAt < Infinity)
      .sort((a, b) => b.priority - a.priority || a.dueAt - b.dueAt)
      .slice(0, limit)
      .map((job) => {
        const number = this.jobs.indexOf(job);
        job.state = 'running';
        job.attempt++;
        job.owner = this.attempts.push({ job: number, worker }) - 1;
        return number;
      });
  }

  owns(attempt: number) {
    return this.jobOf(attempt).owner === attempt;
  }

  jobOf(attempt: number) {
    return this.jobs[this.attempts[attempt].job];
  }

  end(attempt: number, ending: Ending) {
    if (!this.owns(attempt) || ending === 'completeIn and roll back') return;
    const job = this.jobOf(attempt);
    job.crashes = 0;
    if (ending.startsWith('complete')) {
      job.result = attempt;
      return leave(job, 'completed');
    }
    if (ending.startsWith('fail')) addError(job);
    else job.attempt--;
    if (ending === 'fail and back off' || ending === 'retry later') job.dueAt = Infinity;
    leave(job, ending === 'fail for good' ? 'failed' : 'pending');
  }

  /** These two say whether anything changed. */
  cancel(number: number) {
    const job = this.jobs[number];
    if (job.state !== 'pending' && job.state !== 'running') return false;
    leave(job, 'cancelled');
    return true;
  }

  retry(number: number) {
    const job = this.jobs[number];
    if (job.state !== 'failed' && job.state !== 'cancelled') return false;
    Object.assign(job, { state: 'pending', attempt: 0, crashes: 0, dueAt: ++this.tick });
    return true;
  }

  die(worker: number) {
    this.workers[worker].dead = true;
  }

  /** Gives the number of jobs that reached the crash limit. */
  rescue() {
    const orphans = this.jobs.filter(
      ({ owner }) => owner !== undefined && this.workers[this.attempts[owner].worker].dead,
    );
    for (const job of orphans) {
      job.attempt--;
      leave(job, ++job.crashes < CRASH_LIMIT ? 'pending' : 'failed');
    }
    const doomed = orphans.filter(({ state }) => state === 'failed');
    doomed.forEach(addError);
    return doomed.length;
  }

  /** What a user can see of each job. */
  view() {
    return this.jobs.map(({ state, attempt, errors, result }) => ({
      state,
      attempt,
      errors,
      result,
    }));
  }
}

function leave(job: Job, state: JobState) {
  job.state = state;
  job.owner = undefined;
}

function addError(job: Job) {
  job.errors = Math.min(job.errors + 1, ERRORS_KEPT);
}
