import { rulesVersion } from '../../../controls/sql/fragments.js';
import { Statement } from '../../../database/statement.js';
import type { Chores } from '../../../history/upkeep.js';
import { jobHasId, looksDead } from '../../../jobs/sql/fragments.js';

interface Params {
  workerId: number;
  lockKey: string | null;
  tasks: string[];
  /** JSON text. */
  pools: string;
  /** The attempts that the worker believes it owns. */
  ids: string;
  claims: string;
}

interface Row {
  alive: boolean;
  /** Attempts that it does not own, by their place in `ids`, and whether they were cancelled. */
  lost: [place: number, cancelled: boolean][] | null;
  anyDead: boolean;
  dueChores: (boolean | null)[];
  /** Its own lease had run out, so the cause may be one that all share, such as a jump of the clock. */
  overdue: boolean;
  rulesVersion: number;
}

/** Says that a worker lives, and learns all that it must react to, in one statement a second. */
export const heartbeat = (chores: Chores): Statement<Params, Row> =>
  new Statement<Params, Row>(
    'heartbeat',
    (names, { schema } = names) => `
  with beat as (
    update ${schema}.workers set heartbeat_at = now(), lock_key = $lockKey, tasks = $tasks, pools = $pools::json
    where id = $workerId and not dead
    returning 1
  )
  select
    exists (select from beat) as alive,
    ${rulesVersion(names)} as "rulesVersion",
    exists (
      select from ${schema}.workers where id = $workerId and heartbeat_at < now() - lease
    ) as overdue,
    (
      select json_agg(json_build_array(place - 1, coalesce(job.state = 'cancelled', false)))
      from unnest($ids::bigint[], $claims::integer[]) with ordinality held (id, claim, place)
      left join ${schema}.jobs job on ${jobHasId('held.id')} and job.claim = held.claim
      where job.id is null or job.state not in ('running', 'completed')
    ) as lost,
    ${chores.whichAreDue(names)} as "dueChores",
    exists (
      select from ${schema}.workers where id <> $workerId and (dead or ${looksDead})
    ) as "anyDead"`,
  );
