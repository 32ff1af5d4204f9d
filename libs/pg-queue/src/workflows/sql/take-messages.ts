import { Statement } from '../../database/statement.js';
import { owned, stepHasKey, stepRecord } from './fragments.js';
import type { StepRow } from './fragments.js';

/**
 * Completes each open `receive` with the oldest unread message that came in time, if there is one, and
 * gives the step either way. `$entries` has at most one for each job.
 */
export const takeMessages = new Statement<{ entries: string }, StepRow>(
  'take-messages',
  (names, { schema } = names) => `
  with owned as materialized (${owned(
    names,
    'json_to_recordset($entries::json) as entry (id bigint, claim integer, number integer, names text[])',
  )}),
  matched as materialized (
    select owned.*, oldest.* from owned left join lateral (
      select message.id as message_id, message.sent_at,
        json_build_object('name', message.name, 'data', message.data) as received
      from (select state, wake_at from ${schema}.steps where job_id = owned.id and number = owned.number offset 0) step,
      lateral (
        select * from ${schema}.messages
        where job_id = owned.id and messages.step is null and name = any (owned.names)
          and sent_at <= coalesce(step.wake_at, 'infinity')
        order by id limit 1
      ) message
      where step.state = 'open'
    ) oldest on true
  ),
  marked as (
    update ${schema}.messages message set step = number, data = 'null' from matched
    where message.job_id = any (array[matched.id]) and message.id = message_id
  ),
  taken as (
    update ${schema}.steps step set state = 'completed', result = received, finished_at = greatest(sent_at, started_at)
    from matched where ${stepHasKey('matched.id', 'matched.number')} and message_id is not null
    returning matched.id, ${stepRecord('clock')} as step
  )
  select * from taken
  union all
  select matched.id, ${stepRecord('clock')} from matched, ${schema}.steps step
  where ${stepHasKey('matched.id', 'matched.number')} and message_id is null`,
);
