import type { StoredJob } from '../stored-job.js';
import { SNAPSHOT } from './fragments.js';

/** A job that a claim gave to this process. */
export interface ClaimedJob {
  id: string;
  task: string;
  /** As PostgreSQL writes it, since a `Date` would lose the microseconds. */
  runAt: string;
  claim: number;
  attempt: number;
  maxAttempts: number | null;
  crashes: number;
  priority: number;
  group: string | null;
  payload: string;
  metadata: string | null;
  /** About what the payload and the metadata weigh. */
  bytes: number;
  snapshot: StoredJob | null;
  observed: { trace: object | null; waitedSeconds: number } | null;
}

/** For the RETURNING list of a claim, from the row `job`. */
export const CLAIMED_JOB = `job.id, job.task, job.run_at, job.claim, job.attempt, job.max_attempts,
  job.crashes, job.priority, job.group_key, job.payload, job.metadata, ${SNAPSHOT} as snapshot,
  case when $observed::boolean then json_build_object(
    'trace', job.trace, 'waitedSeconds', date_part('epoch', now() - job.run_at)) end as observed`;

/** A null costs next to nothing to send and to read, so it stands for the usual value. */
const COLUMNS = `id, task, run_at::text as run_at_text, nullif(claim, 1), nullif(attempt, 1), max_attempts,
  nullif(crashes, 0), nullif(priority, 0), group_key, payload, metadata, snapshot, observed`;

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
  snapshot: ClaimedJob['snapshot'],
  observed: ClaimedJob['observed'],
  report: Report,
];

/** The end of a claim: a `ClaimRow` for each job in `claimed`, and then one for the report. */
export function claimedAndReport(report: string, orderBy = ''): string {
  return `(select ${COLUMNS}, null::json from claimed ${orderBy})
  union all
  select ${COLUMNS}, ${report} from (select) one left join claimed on false`;
}

/** Reads the answer of a claim. */
export function readClaim<Report>(rows: ClaimRow<Report>[]): {
  jobs: ClaimedJob[];
  report: Report;
} {
  const report = rows.at(-1)?.at(-1) as Report;
  return { jobs: rows.slice(0, -1).map(toClaimedJob), report };
}

function toClaimedJob(row: ClaimRow<unknown>): ClaimedJob {
  return {
    id: row[0],
    task: row[1],
    runAt: row[2],
    claim: row[3] ?? 1,
    attempt: row[4] ?? 1,
    maxAttempts: row[5],
    crashes: row[6] ?? 0,
    priority: row[7] ?? 0,
    group: row[8],
    payload: row[9],
    metadata: row[10],
    bytes: row[9].length + (row[10]?.length ?? 0),
    snapshot: row[11],
    observed: row[12],
  };
}
