import { InvalidOptionError } from '../../../pg-queue/src/index.js';
import type { TaskOptions } from '../../../pg-queue/src/index.js';
import {
  nameOf,
  reasonOf,
  schemaOf,
  show,
  validatePayload,
} from '../../../pg-queue/src/internal.js';
import type { HandlerSpec, PayloadCodec } from '../../../pg-queue/src/internal.js';
import type { TaskName } from '../../../pg-queue/src/internal-types.js';
import type { PackedHandler } from '../protocol.js';

/** Describes a handler to the app, which checks its options. Its schema stays in the thread. */
export async function packHandler(
  { task, options, callee, runner, ...spec }: HandlerSpec,
  codec: PayloadCodec,
): Promise<PackedHandler> {
  const label = `${spec.label} in a thread`;
  try {
    if (runner) {
      throw new InvalidOptionError(
        'a workflow cannot run in a thread. Keep it in the app, and let it call a task that runs here.',
      );
    }
    const name = nameOf(task);
    const { cron } = options ?? {};
    const schema = schemaOf(task);
    if (cron !== undefined && schema) {
      await validatePayload(name, schema, typeof cron === 'string' ? undefined : cron.payload);
    }
    return {
      ...spec,
      label,
      task: name,
      options: codec.encode(options && asData(name, options), 'options'),
      className: callee.type.name,
      methodName: callee.method.name,
      unusedEnhancers: callee.unusedEnhancers,
    };
  } catch (error) {
    throw new InvalidOptionError(`Cannot use the handler ${label}: ${reasonOf(error)}`);
  }
}

function asData(task: string, options: TaskOptions): object {
  const entries = Object.entries(options).map(([key, value]: [string, unknown]) => {
    if (typeof value === 'function') {
      throw new InvalidOptionError(
        `its ${key} is a function, which the app's worker cannot call. Set it in PgQueueModule instead, as tasks: { ${show(task)}: { ${key} } }.`,
      );
    }
    // An option may name another task by its definition.
    return [key, 'name' in Object(value) ? nameOf(value as TaskName) : value] as const;
  });
  return Object.fromEntries(entries);
}
