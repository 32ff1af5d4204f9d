import type { StandardSchemaV1 } from '@standard-schema/spec';
import { InvalidPayloadError } from '../support/errors.js';
import { andThen } from '../support/maybe-promise.js';
import type { MaybePromise } from '../support/maybe-promise.js';
import { printable, show } from '../support/text.js';

const ISSUES_SHOWN = 5;

/**
 * Gives the schema's output for a payload, or throws an `InvalidPayloadError` that lists the issues.
 * It answers at once unless the schema is async.
 */
export function validatePayload(
  task: string,
  schema: StandardSchemaV1,
  payload: unknown,
  of: 'task' | 'message' = 'task',
): MaybePromise<unknown> {
  return andThen(schema['~standard'].validate(payload), (result) =>
    outputOf(`${of} ${show(task)}`, result),
  );
}

function outputOf(owner: string, result: StandardSchemaV1.Result<unknown>): unknown {
  if (!result.issues) return result.value;
  const issues = result.issues.slice(0, ISSUES_SHOWN).map(({ path = [], message }) => {
    const keys = [...path].map((step) => String(typeof step === 'object' ? step.key : step));
    return printable(`${['payload', ...keys].join('.')}: ${message}`);
  });
  throw new InvalidPayloadError(
    `The payload does not match the schema of ${owner}: ${issues.join('; ')}`,
    { cause: result.issues },
  );
}
