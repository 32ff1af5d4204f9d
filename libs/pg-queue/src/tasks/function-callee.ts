import { checkFunction } from '../support/checks.js';
import { keepNames } from '../support/keep-names.js';
import type { HandlerSpec } from './callee.js';
import type { TaskName } from './define-task.js';
import { resultOf } from './interception.js';
import type { BatchTaskOptions, TaskOptions } from './task.options.js';

/** Interceptors read metadata from a handler's class, so a function needs one to stand in. */
class RegisteredHandler {}
keepNames({ RegisteredHandler });

/** A plain function as a handler. With the option `size`, it gets batches. */
export function functionSpec(
  task: TaskName,
  handler: (...args: never[]) => unknown,
  options: TaskOptions | undefined,
): HandlerSpec {
  const method = checkFunction('The handler', handler) as (...args: unknown[]) => unknown;
  const { size, wait, ...rest } = Object(options) as Partial<BatchTaskOptions>;
  // A driver passes on what its own decorator was given, so these may be there with no value.
  const isUnset = size === undefined && wait === undefined && typeof options === 'object';
  return {
    task,
    options: isUnset ? rest : options,
    batched: size !== undefined,
    label: `${method.name || 'function'} (given to WorkerService.register)`,
    callee: { type: RegisteredHandler, method, call: (args) => resultOf(method(...args)) },
  };
}
