import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkKeys, checkName, refuse } from '../support/checks.js';

/**
 * A task's name with its types. `Payload` is what the handler gets and `Input` what `enqueue` takes:
 * they differ only if the schema transforms or fills in values.
 */
export interface TaskDefinition<Payload = unknown, Result = unknown, Input = Payload> {
  readonly name: string;
  readonly schema?: StandardSchemaV1;
  /** Carries the types. Never set. */
  readonly '~types'?: { payload: Payload; result: Result; input: Input };
}

/** A task, by its name or its definition. */
export type TaskName = string | TaskDefinition;

/** Names a task whose payload is checked by a Standard Schema, and typed by it. */
export function defineTask<Schema extends StandardSchemaV1, Result = unknown>(
  name: string,
  options: { schema: Schema },
): TaskDefinition<
  StandardSchemaV1.InferOutput<Schema>,
  Result,
  StandardSchemaV1.InferInput<Schema>
>;
/** Names a task, and gives the types of its payload and its result. */
export function defineTask<Payload = unknown, Result = unknown>(
  name: string,
  options?: { schema?: StandardSchemaV1<unknown, Payload> },
): TaskDefinition<Payload, Result>;
export function defineTask(
  name: string,
  options: { schema?: StandardSchemaV1 } = {},
): TaskDefinition {
  return Object.freeze({ name: nameOf(name), schema: checkSchema('defineTask', options) });
}

/** Checks the options of a definition, and gives its schema. */
export function checkSchema(
  owner: string,
  options: { schema?: StandardSchemaV1 },
): StandardSchemaV1 | undefined {
  checkKeys(`the options of ${owner}`, options, ['schema']);
  const { schema } = options;
  if (schema !== undefined && typeof schema?.['~standard']?.validate !== 'function') {
    refuse('schema', 'a Standard Schema, such as one from Zod, Valibot or ArkType', schema);
  }
  return schema;
}

/** The checked name of a task. */
export function nameOf(task: TaskName): string {
  return checkName('A task name', typeof task === 'object' && task !== null ? task.name : task);
}

/** The schema of a task, if it is given by a definition that has one. */
export function schemaOf(task: TaskName): StandardSchemaV1 | undefined {
  return typeof task === 'string' ? undefined : task.schema;
}

/** What a task takes at `enqueue`. */
export type InputOf<Task> =
  Task extends TaskDefinition<unknown, unknown, infer Input> ? Input : unknown;

/** What a task's handler gets. */
export type PayloadOf<Task> =
  Task extends TaskDefinition<infer Payload, unknown, unknown> ? Payload : unknown;

/** What a task's handler returns. */
export type ResultOf<Task> =
  Task extends TaskDefinition<unknown, infer Result, unknown> ? Result : unknown;
