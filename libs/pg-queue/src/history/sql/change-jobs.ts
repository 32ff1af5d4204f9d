import type { SchemaNames } from '../../database/schema-names.js';
import { Statement } from '../../database/statement.js';
import type { JobPhase, JobState } from '../../jobs/job.js';
import { SNAPSHOT } from '../../jobs/sql/fragments.js';
import type { StoredJob } from '../../jobs/stored-job.js';
import { MATCHES } from './job-filter.js';
import type { FilterParams } from './job-filter.js';

interface Params extends FilterParams {
  ids: string;
  snapshots: boolean;
  /** How long it waits for a job that another transaction has locked. */
  patience: string;
}

/** One changed job. */
export interface ChangedJob {
  id: string;
  task: string;
  was: JobState;
  watched: boolean;
  /** It has a parent or children, to whom a trigger may have written a signal. */
  related: boolean;
  /** Given for a job that the change ended. */
  snapshot: StoredJob | null;
}

/** A change that users ask for. It applies to those of `$ids` that match the filter once they are locked. */
export class Change<Values extends object = object> extends Statement<Params & Values, ChangedJob> {
  /** `write` is an update or a delete of the rows `job`, without its FROM and WHERE. `only` narrows them. */
  constructor(
    name: string,
    readonly appliesTo: { states: readonly JobState[]; phases?: readonly JobPhase[] },
    write: (names: SchemaNames) => string,
    only: (names: SchemaNames) => string = () => 'true',
  ) {
    super(name, (names) => {
      const change = write(names).trim();
      return `
      with chosen as materialized (
        select id, state from ${names.schema}.jobs job
        where id = any ($ids::bigint[]) and ${MATCHES} and ${only(names)}
          and (select set_config('lock_timeout', $patience, true)) <> ''
        order by id desc for no key update
      ),
      changed as (
        ${change} ${change.startsWith('delete') ? 'using' : 'from'} chosen where job.id = any (array[chosen.id])
        returning job.id, job.task, chosen.state as was, job.watched,
          job.parent_id is not null or exists (
            select from ${names.schema}.steps where job_id = job.id and task is not null offset 0) as related,
          case when chosen.state = 'pending' and job.state = 'cancelled' then ${SNAPSHOT} end as snapshot
      )
      select * from changed`;
    });
  }
}
