import { checkEntries, checkKeys, isNear } from '../support/checks.js';
import { InvalidOptionError } from '../support/errors.js';
import { logger } from '../support/outage-log.js';
import { reasonOf, show } from '../support/text.js';
import { nameOf } from './define-task.js';
import type { TaskName } from './define-task.js';
import { BATCH_OPTION_KEYS, TASK_OPTION_KEYS, TaskPolicy } from './task-policy.js';
import type { BatchTaskOptions, TaskOptions } from './task.options.js';

/** Task options that are set in the module, where they can come from configuration. */
export interface TaskLayerOptions {
  /** For every task, under its handler's own options. */
  taskDefaults?: Omit<TaskOptions, 'cron'>;
  /** By the task's name, over its handler's own options. */
  tasks?: Record<string, Partial<BatchTaskOptions> | undefined>;
}

/** Lays the module's task options under and over a handler's. Each option is replaced whole. */
export class TaskLayers {
  private readonly defaults: TaskOptions;
  private readonly overrides = new Map<string, TaskOptions>();

  constructor({ taskDefaults = {}, tasks = {} }: TaskLayerOptions) {
    checkKeys(
      'taskDefaults',
      taskDefaults,
      TASK_OPTION_KEYS.filter((key) => key !== 'cron'),
    );
    this.defaults = checked('taskDefaults', taskDefaults);
    for (const [task, options = {}] of checkEntries('tasks', tasks)) {
      const name = `tasks[${show(task)}]`;
      checkKeys(name, options, BATCH_OPTION_KEYS);
      this.overrides.set(task, checked(name, options));
    }
  }

  /** How a handler with these options of its own runs. */
  policyOf(task: TaskName, own: TaskOptions = {}, batched = false): TaskPolicy {
    checkKeys('the task options', own, batched ? BATCH_OPTION_KEYS : TASK_OPTION_KEYS);
    return new TaskPolicy(task, this.around(task, own), batched);
  }

  /** How a pull consumer runs, which has no options but those for what follows an attempt. */
  retriesOf(task: TaskName, own: TaskOptions): TaskPolicy {
    const { maxAttempts, backoff, onFailure, retention } = this.around(task, own);
    return new TaskPolicy(task, { maxAttempts, backoff, onFailure, retention });
  }

  /** What the option `tasks` alone says of a task's failures and history. */
  overridesOf(task: TaskName): TaskPolicy {
    const { onFailure, retention } = this.overrides.get(nameOf(task)) ?? {};
    return new TaskPolicy(task, { onFailure, retention });
  }

  /** A name without a handler may belong to another process, so only one that is nearly right is suspect. */
  warnOfTypos(handled: readonly string[]): void {
    for (const task of this.overrides.keys()) {
      if (handled.includes(task)) continue;
      const meant = handled.find(
        (name) => !this.overrides.has(name) && isNear(task.toLowerCase(), name.toLowerCase()),
      );
      if (meant)
        logger.warn(
          `The option "tasks" names ${show(task)}, which has no handler here. Did you mean ${show(meant)}?`,
        );
    }
  }

  private around(task: TaskName, own: TaskOptions): TaskOptions {
    return { ...this.defaults, ...given(own), ...this.overrides.get(nameOf(task)) };
  }
}

/** A layer is checked by itself too, so that a mistake is blamed on it and found in every process. */
function checked(name: string, options: Partial<BatchTaskOptions>): TaskOptions {
  try {
    new TaskPolicy('any', { size: 1, ...given(options) } as BatchTaskOptions, true);
  } catch (error) {
    throw new InvalidOptionError(`Cannot use ${name}: ${reasonOf(error)}`);
  }
  return given(options);
}

/** A setting that configuration lacks must not hide the layer below it. */
function given<Options extends object>(options: Options): Options {
  return Object.fromEntries(
    Object.entries(options).filter(([, value]) => value !== undefined),
  ) as Options;
}
