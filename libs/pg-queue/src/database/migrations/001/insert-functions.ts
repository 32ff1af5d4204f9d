import type { SchemaNames } from '../../schema-names.js';

/**
 * The text `jobs` has a JSON object on each line, without the fields that have default values.
 * `json_to_recordset` on an array would keep some kilobytes for each job until the statement ends,
 * which doubles the time of a bulk insert. Here each line is parsed and freed in its turn.
 */
const EACH_LINE = `select line::jsonb as job from string_to_table(jobs, chr(10)) line offset 0`;

/**
 * The fields of new jobs, from a query that gives each as `job`. Delays count from the statement,
 * not from `now()`, which is when the caller's transaction began.
 */
const newJobs = (parsed: string): string => `(
      select job ->> 'task' as task, job -> 'payload' as payload, job -> 'metadata' as metadata,
        (job -> 'bytes')::integer as bytes,
        coalesce((job ->> 'runAt')::timestamptz,
          statement_timestamp() + (job -> 'delay')::float8 * interval '1 millisecond',
          statement_timestamp()) as run_at,
        coalesce((job -> 'priority')::integer, 0) as priority,
        (job -> 'maxAttempts')::integer as max_attempts, job ->> 'group' as group_key,
        job ->> 'uniqueKey' as unique_key, (job -> 'whileActive')::boolean as while_active,
        (job -> 'replace')::boolean as replacing, (job -> 'trace')::json as trace
      from (${parsed}) parsed
    ) as new`;

const insertInto = (schema: string, parsed: string): string => `insert into ${schema}.jobs
      (task, payload, metadata, bytes, run_at, due, priority, max_attempts, group_key, trace)
    select task, payload, metadata, bytes, run_at, run_at <= statement_timestamp(),
      priority, max_attempts, group_key, trace
    from ${newJobs(parsed)}
    returning id`;

/**
 * The inserts behind `QueueService`. They are functions because those keep their plans on the
 * caller's connection, where the queue may not prepare statements, and planning costs more than the
 * insert itself.
 */
export const insertFunctions = ({ schema }: SchemaNames): string => `
-- Internal. For jobs that have no unique key. It gives their ids in order, with commas between.
create function ${schema}.insert_jobs(jobs text, out ids text) language plpgsql as $$
declare
  only_job constant jsonb := case when strpos(jobs, chr(10)) = 0 then jobs::jsonb end;
begin
  -- For one job, starting a scan and an aggregate would cost a third as much as the insert.
  if only_job is not null then
    ${insertInto(schema, 'select only_job as job')} into ids;
    return;
  end if;

  with inserted as (
    ${insertInto(schema, EACH_LINE)}
  )
  select string_agg(id::text, ',') into ids from inserted;
end $$;

-- Internal. Ids are drawn in the caller's order, but keys are taken in sorted order, so that two
-- calls cannot deadlock.
create function ${schema}.insert_unique_jobs(jobs text)
returns table (job_id bigint, created boolean) language plpgsql as $$
begin
  return query
    with numbered as materialized (
      select nextval('${schema}.jobs_id_seq') as id, * from ${newJobs(EACH_LINE)}
    ),
    sorted as materialized (select * from numbered order by task, unique_key, id)
    select put.job_id, put.created from sorted cross join lateral ${schema}.put_job(
      id, task, payload, metadata, bytes, run_at, priority, max_attempts, group_key, unique_key,
      coalesce(while_active, false), replacing, trace) put
    order by id;
end $$;
`;
