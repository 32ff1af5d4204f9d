import type { TaskDefinition, TaskName } from '../tasks/define-task.js';
import { declare } from '../tasks/task.decorator.js';
import type { DecoratorOf, Returned } from '../tasks/task.decorator.js';
import type { TaskOptions } from '../tasks/task.options.js';
import type { WorkflowContext } from './workflow-context.js';
import { WorkflowRunner } from './workflow-runner.js';

/** Makes a provider's method the handler of a task, with durable steps and waits. */
export function Workflow<Payload, Result>(
  task: TaskDefinition<Payload, Result, unknown>,
  options?: TaskOptions,
): DecoratorOf<(payload: Payload, flow: WorkflowContext<Result>) => Returned<Result>>;
/** The same for the task with this name. */
export function Workflow(
  task: string,
  options?: TaskOptions,
): DecoratorOf<(payload: never, flow: WorkflowContext) => unknown>;
export function Workflow(task: TaskName, options?: TaskOptions): DecoratorOf<unknown> {
  return declare({ task, options, batched: false, runner: WorkflowRunner });
}
