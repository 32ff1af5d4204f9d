import type { SchemaNames } from '../../../database/schema-names.js';
import { millis, millisUntil } from '../../../database/statement.js';

/** A pool, a task or a group, and its limits, each as an SQL expression. A limit may be null. */
export interface LimitedScope {
  task: string;
  group: string;
  concurrency: string;
  rate: string;
  windowMs: string;
}

/** Whether a row of `slots` counts against a scope. A task's slots are those of all its groups. */
function holds({ task, group }: LimitedScope): string {
  return `held.task = ${task} ${group === `''` ? '' : `and held.group_key = ${group}`}`;
}

/** The slots that are not leased. */
export function freeSlots({ schema }: SchemaNames, scope: LimitedScope): string {
  return `case when ${scope.concurrency} is not null
    then ${scope.concurrency} - (select count(*) from ${schema}.slots held where ${holds(scope)}) end`;
}

/** The free slots, less what other processes that wait still lack of an even share. */
export function slotsLeftForMe(names: SchemaNames, scope: LimitedScope): string {
  const { schema } = names;
  return `${freeSlots(names, scope)} - case when ${scope.concurrency} is not null then (
    select coalesce(sum(greatest(share - (
      select count(*) from ${schema}.slots held where ${holds(scope)} and held.worker_id = other.worker_id
    ), 0)), 0)::bigint from (
      select worker_id, least(slots, ${scope.concurrency} / (count(*) over () + 1)) as share
      from ${schema}.waiters waiter
      where waiter.task = ${scope.task} and waiter.group_key = ${scope.group} and worker_id <> $workerId
        and expires_at > now() and exists (select from ${schema}.workers where id = worker_id and not dead)
    ) other) end`;
}

/** One row: the `starts` that a rate limit has left, and in how long it may have more. */
export function startsLeft({ schema }: SchemaNames, scope: LimitedScope): string {
  // After a change of the window, the shorter of the two decides.
  const countsUntil = `least(expires_at, started_at + ${millis(scope.windowMs)})`;
  return `select ${scope.rate} - coalesce(sum(jobs), 0) as starts,
      least(${millisUntil(`min(${countsUntil})`)},
        -- Starts that are not confirmed may be given back. The older they are, the less likely that is.
        min(greatest($startWithinMs::float8 - ${millisUntil('started_at')}, 25)) filter (where started_at > now())
      ) as opens_in_ms
    from ${schema}.start_counts counted
    where ${scope.rate} is not null and counted.task = ${scope.task} and counted.group_key = ${scope.group}
      and ${countsUntil} > now()`;
}
