import { SNAPSHOT } from '../../jobs/sql/fragments.js';
import type { StoredJob } from '../../jobs/stored-job.js';
import type { Block } from './block.js';

/** For the RETURNING list of a claim, from the row `job`. */
export const CLAIMED_JOB = `job.id, job.task, job.run_at, job.claim, job.attempt, job.max_attempts,
  job.crashes, job.priority, job.group_key, job.payload, job.metadata, job.watched, job.parent_id,
  ${SNAPSHOT} as snapshot,
  case when $observed::boolean then json_build_object(
    'trace', job.trace, 'waitedSeconds', date_part('epoch', now() - job.run_at)) end as observed`;

/** A null costs next to nothing to send and to read, so it stands for the usual value. */
const COLUMNS = `id, task, run_at::text as run_at_text, nullif(claim, 1), nullif(attempt, 1), max_attempts,
  nullif(crashes, 0), nullif(priority, 0), group_key, payload, metadata, snapshot, observed,
  nullif(watched, false), nullif(parent_id is not null, false)`;

/** What telemetry needs to know of a job. */
interface Observed {
  trace: object | null;
  waitedSeconds: number;
}

/** A row of a claim's answer. Only the last has a report, and it has nothing else. */
export type ClaimRow<Report> = [
  id: string,
  task: string,
  runAt: string,
  claim: number | null,
  attempt: number | null,
  maxAttempts: number | null,
  crashes: number | null,
  priority: number | null,
  group: string | null,
  payload: string,
  metadata: string | null,
  snapshot: StoredJob | null,
  observed: Observed | null,
  watched: true | null,
  hasParent: true | null,
  report: Report,
];

/**
 * A job that a claim gave to this process. It is a class because V8 learns to put object literals
 * that often survive straight into its old generation, where they pile up until a full collection.
 */
export class ClaimedJob {
  readonly id: string;
  readonly task: string;
  /** As PostgreSQL writes it, since a `Date` would lose the microseconds. */
  readonly runAt: string;
  readonly claim: number;
  readonly attempt: number;
  readonly maxAttempts: number | null;
  readonly crashes: number;
  readonly priority: number;
  readonly group: string | null;
  readonly payload: string;
  readonly metadata: string | null;
  /** About what the payload and the metadata weigh. */
  readonly bytes: number;
  snapshot: StoredJob | null;
  readonly observed: Observed | null;
  /** Its row was marked as watched before the claim. */
  readonly watched: boolean;
  readonly hasParent: boolean;
  /** Somebody began to follow it after the claim, which its row does not show. */
  followed = false;
  /** Undefined unless it counts against a limit. */
  block: Block<unknown> | undefined = undefined;
  /** The unique key that it held until this claim. */
  freedKey: string | undefined = undefined;

  constructor(row: ClaimRow<unknown>) {
    this.id = row[0];
    this.task = row[1];
    this.runAt = row[2];
    this.claim = row[3] ?? 1;
    this.attempt = row[4] ?? 1;
    this.maxAttempts = row[5];
    this.crashes = row[6] ?? 0;
    this.priority = row[7] ?? 0;
    this.group = row[8];
    this.payload = row[9];
    this.metadata = row[10];
    this.bytes = this.payload.length + (this.metadata?.length ?? 0);
    this.snapshot = row[11];
    this.observed = row[12];
    this.watched = row[13] ?? false;
    this.hasParent = row[14] ?? false;
  }
}

/** The end of a claim: a `ClaimRow` for each job in `claimed`, and then one for the report. */
export function claimedAndReport(report: string, orderBy = ''): string {
  return `(select ${COLUMNS}, null::json from claimed ${orderBy})
  union all
  select ${COLUMNS}, ${report} from (select) one left join claimed on false`;
}

/**
 * Reads the answer of a claim, and empties `rows`. `pg` keeps each result within reach of V8's old
 * generation, so rows that stay in it outlive their jobs until the next full collection.
 */
export function readClaim<Report>(rows: ClaimRow<Report>[]): {
  jobs: ClaimedJob[];
  report: Report;
} {
  const report = rows.pop()?.at(-1) as Report;
  return { jobs: rows.splice(0).map((row) => new ClaimedJob(row)), report };
}
