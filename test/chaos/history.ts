import type { TaskStats } from 'nest-pg-queue';
import type { Incident } from './director.js';
import type { Run } from './journal.js';
import type { JobRow, Order, WorkflowOrder } from './ledger.js';

/** A run that ended less than this before a fault may have had its outcome still to write. */
const OUTCOME_WRITTEN_MS = 10_000;

/** Everything that was recorded in a run. */
export interface Records {
  orders: Order[];
  effects: { jobId: string }[];
  jobs: JobRow[];
  stats: TaskStats[];
  runs: readonly Run[];
  workflows: WorkflowOrder[];
  /** The journal of workflows. */
  steps: readonly Run[];
  incidents: Incident[];
  acknowledged: number[];
  misdeeds: string[];
  /** The slots that were still leased when all jobs had ended, or when the workers had stopped. */
  slotsLeft: string[];
  /** The time of day at which the workers were told to stop. */
  drainedAt: number;
}

/** One promise, what the run showed of it, and each case in which it was broken. */
export interface Finding {
  promise: string;
  seen: string;
  breaches: string[];
}

export function groupBy<T, Key>(items: readonly T[], keyOf: (item: T) => Key) {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key)!.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

export const count = (number: number) => number.toLocaleString('en-US');

export const describeRun = ({ id, jobId, task }: Run) => `run ${id} of job ${jobId} (${task})`;

/** The records, with what follows from them about who owned which job. */
export class History {
  /** In the order of their starts. */
  readonly runs: Run[];
  readonly runsByJob: Map<string, Run[]>;
  readonly jobs: Map<string, JobRow>;

  constructor(readonly records: Records) {
    this.runs = [...records.runs].sort((a, b) => a.start - b.start);
    this.runsByJob = groupBy(this.runs, ({ jobId }) => jobId);
    this.jobs = new Map(records.jobs.map((job) => [job.id, job]));
  }

  /** The run whose outcome completed a job. */
  acceptedRun(jobId: string) {
    return this.runsByJob.get(jobId)?.find((run) => this.isAccepted(run));
  }

  isAccepted(run: Run) {
    return this.jobs.get(run.jobId)?.result === run.id;
  }

  /** Whether a run came to nothing, other than by an error of its own. */
  isLost(run: Run) {
    return !this.isAccepted(run) && run.ending !== 'threw';
  }

  /**
   * The faults that may have cost a run its job, in order. A run that completed its job has none: it
   * owned the job throughout, whatever struck its process.
   */
  silencersOf(run: Run) {
    if (this.isAccepted(run)) return [];
    const latest = Math.min(
      (run.end ?? Infinity) + OUTCOME_WRITTEN_MS,
      this.acceptedRun(run.jobId)?.start ?? Infinity,
    );
    return this.records.incidents.filter(
      ({ fault, pids, start, settled }) =>
        fault.silences && pids.includes(run.pid) && run.start <= settled && start <= latest,
    );
  }

  /** Until when a run is sure to have owned its job. If that is before its start, it may never have. */
  ownedUntil(run: Run) {
    const known = [run.end, this.silencersOf(run)[0]?.start].filter((time) => time !== undefined);
    // With neither, its process died unasked at some time after the start.
    return known.length > 0 ? Math.min(...known) : run.start;
  }
}
