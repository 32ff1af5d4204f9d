import { Column, Entity, PrimaryColumn } from 'typeorm';
import { DEFAULT_SCHEMA, SchemaNames } from '../database/schema-names.js';
import { keepNames } from '../support/keep-names.js';
import { fixTableNames } from './fixed-table-names.js';
import type { JobState } from './job.js';

const bySchema = new Map<string, typeof JobEntity>();

/**
 * A row of the jobs table, for queries and joins in your own `DataSource`. `synchronize` and
 * `migration:generate` leave the table alone. Values are in their stored form; `JobsRepository`
 * decodes them. Change jobs only through the queue's services.
 */
@Entity({ schema: DEFAULT_SCHEMA, name: 'jobs', synchronize: false })
export class JobEntity {
  /** The entity for a queue whose `schema` option is not the default. */
  static inSchema(schema: string): typeof JobEntity {
    if (schema === DEFAULT_SCHEMA) return JobEntity;
    let entity = bySchema.get(schema);
    if (!entity) {
      entity = class extends JobEntity {};
      keepNames({ [`JobEntity_${schema.replaceAll('-', '_')}`]: entity });
      Entity({ schema: new SchemaNames(schema).unquoted, name: 'jobs', synchronize: false })(
        entity,
      );
      bySchema.set(schema, entity);
    }
    return entity;
  }

  @PrimaryColumn('bigint', { name: 'id' })
  id!: string;

  @Column('text', { name: 'task' })
  task!: string;

  @Column('text', { name: 'state' })
  state!: JobState;

  @Column('jsonb', { name: 'payload' })
  payload!: unknown;

  @Column('jsonb', { name: 'result', nullable: true })
  result!: unknown;

  @Column('jsonb', { name: 'progress', nullable: true })
  progress!: unknown;

  @Column('jsonb', { name: 'metadata', nullable: true })
  metadata!: unknown;

  @Column('integer', { name: 'priority' })
  priority!: number;

  @Column('text', { name: 'group_key', nullable: true })
  group!: string | null;

  @Column('integer', { name: 'attempt' })
  attempt!: number;

  @Column('jsonb', { name: 'errors', nullable: true })
  errors!: unknown;

  @Column('timestamptz', { name: 'created_at' })
  createdAt!: Date;

  @Column('timestamptz', { name: 'run_at' })
  runAt!: Date;

  @Column('timestamptz', { name: 'started_at', nullable: true })
  startedAt!: Date | null;

  @Column('timestamptz', { name: 'finished_at', nullable: true })
  finishedAt!: Date | null;
}

// Nest makes a repository's token from its entity's name.
keepNames({ JobEntity });
fixTableNames(JobEntity, 'jobs');
