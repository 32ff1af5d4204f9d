import { Statement, millis } from '../../database/statement.js';
import { NEXT_RUN, saveDrafts } from './fragments.js';

interface Params {
  id: string;
  release: string;
  leaseMs: number;
  /** The tasks that this process runs, and the schedules of those that have one. */
  tasks: readonly string[];
  drafts: string;
  /** Whether those are all the tasks in its code. */
  runsAll: boolean;
}

/** How long a release keeps its rank with no live process, so that a restart is not a deploy. */
const RANK_KEPT = `interval '10 minutes'`;

/** How long a schedule from code stays overdue, with nobody running its task, until it is deleted. */
const ABANDONED_AFTER = `interval '30 days'`;

/**
 * Says that a process lives, and brings the schedules from code into line with its release.
 *
 * Among the live processes that run a task, those whose release appeared last decide its schedule,
 * or that it has none. So old and new processes agree during a rolling deploy, and the old release
 * decides again once the new one is gone. When nothing differs, no schedule is written or locked.
 */
export const declareRelease = new Statement<Params, { changed: boolean }>(
  'declare-release',
  (names) => {
    const { schema } = names;
    const isDecidedAndDiffers = `draft.task in (select task from decided) and not exists (
      select from ${schema}.schedules
      where name = draft.name and source = 'code' and not retired
        and (expression, time_zone, catch_up, payload)
          = (draft.expression, draft."timeZone", draft."catchUp", draft.payload::jsonb))`;
    return `
    with me as (
      insert into ${schema}.schedulers (id, release, released_at, tasks, expires_at)
      select $id::uuid, $release::text, coalesce(min(released_at), now()), $tasks::text[],
        now() + ${millis('$leaseMs')}
      from ${schema}.schedulers
      where split_part(release, '+', 1) = split_part($release, '+', 1) and expires_at > now() - ${RANK_KEPT}
      on conflict (id) do update set expires_at = excluded.expires_at
      returning release, released_at
    ),
    forgotten as (
      delete from ${schema}.schedulers where id in (
        select id from ${schema}.schedulers where expires_at < now() - ${RANK_KEPT} and id <> $id
        for update skip locked)
    ),
    others as materialized (
      select other.tasks, other.release <> me.release
        and (other.released_at, other.release) > (me.released_at, me.release) as newer
      from ${schema}.schedulers other, me where other.expires_at > now() and other.id <> $id
    ),
    decided as materialized (
      select unnest($tasks) as task except select unnest(tasks) from others where newer
    ),
    saved as (${saveDrafts(names, 'code', isDecidedAndDiffers)} returning 1),
    removed as (
      delete from ${schema}.schedules
      where source = 'code' and name = any (array(
        select task from decided except select draft ->> 'task' from json_array_elements($drafts) draft))
      returning 1
    ),
    unattended as materialized (
      select name, ${NEXT_RUN} < now() - ${ABANDONED_AFTER} as abandoned from ${schema}.schedules schedule
      where source = 'code' and task <> all ($tasks)
        and not exists (select from others where task = any (tasks))
    ),
    retired as (
      update ${schema}.schedules set retired = true
      where $runsAll::boolean and source = 'code' and not retired
        and name = any (array(select name from unattended where not abandoned))
    ),
    deleted as (
      delete from ${schema}.schedules
      where source = 'code' and name = any (array(select name from unattended where abandoned))
    )
    select exists (select from saved) or exists (select from removed) as changed`;
  },
);
