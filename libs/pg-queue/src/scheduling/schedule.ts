import type { JobState } from '../jobs/job.js';
import type { CatchUp, Overlap } from '../tasks/task.options.js';

/** A schedule as it was when it was read. One from code is named after its task. */
export interface Schedule {
  name: string;
  /** `'code'` for the `cron` option of a task, `'runtime'` for `ScheduleService.upsert`. */
  source: 'code' | 'runtime';
  task: string;
  /** For the option `every`, text such as `'@every 5m'`, which `upsert` takes as an expression too. */
  expression: string;
  timeZone: string;
  catchUp: CatchUp;
  overlap: Overlap;
  payload: unknown;
  nextRunAt: Date;
  /** The latest tick that made a job, or null if none has. */
  lastRunAt: Date | null;
  /** Its latest job, from a tick or from `runNow`. Null if there is none, or release 0.1.0 made it. */
  lastJob: {
    id: string;
    /** Null once the job has been pruned or deleted. Only `id` and `createdAt` are known then. */
    state: JobState | null;
    createdAt: Date;
    finishedAt: Date | null;
    /** The message of its latest error, even if a later attempt succeeded. */
    error: string | null;
  } | null;
}
