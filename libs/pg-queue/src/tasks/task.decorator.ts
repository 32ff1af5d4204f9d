import type { Type } from '@nestjs/common';
import type { TaskDefinition, TaskName } from './define-task.js';
import type { BatchJob, JobContext } from './job-context.js';
import type { BatchTaskOptions, TaskOptions } from './task.options.js';

/** Calls a method in a way of its own, inside every interceptor. */
export interface Runner {
  run(args: unknown[], method: (args: unknown[]) => unknown): unknown;
}

/** What one decorator said about a method. It is checked at start-up, where the handler can be named. */
export interface TaskDeclaration {
  task: TaskName;
  options: TaskOptions | undefined;
  batched: boolean;
  /** One of the queue's providers. */
  runner?: Type<Runner>;
}

type Declarations = Map<string | symbol, TaskDeclaration[]>;

/** A decorator for methods of one shape. */
export type DecoratorOf<Shape> = <Method extends Shape>(
  target: object,
  key: string | symbol,
  descriptor: TypedPropertyDescriptor<Method>,
) => void;

/** A handler that completes its job with `completeIn` has nothing to return. */
export type Returned<Result> = Result | void | Promise<Result | void>;

/** Kept on the prototype, not the function, so that other decorators may replace the method. */
const DECLARATIONS = 'nest-pg-queue:tasks';

/** Makes a provider's method the handler of a task. */
export function Task<Payload, Result>(
  task: TaskDefinition<Payload, Result, unknown>,
  options?: TaskOptions,
): DecoratorOf<(payload: Payload, job: JobContext<Result>) => Returned<Result>>;
/** Makes a provider's method the handler of the task with this name. */
export function Task(
  task: string,
  options?: TaskOptions,
): DecoratorOf<(payload: never, job: JobContext) => unknown>;
export function Task(task: TaskName, options?: TaskOptions): DecoratorOf<unknown> {
  return declare({ task, options, batched: false });
}

/** Makes a provider's method the handler of many jobs of a task at once. */
export function BatchTask<Payload, Result>(
  task: TaskDefinition<Payload, Result, unknown>,
  options: BatchTaskOptions,
): DecoratorOf<(jobs: BatchJob<Payload, Result>[]) => unknown>;
/** Makes a provider's method the handler of many jobs of the task with this name at once. */
export function BatchTask(
  task: string,
  options: BatchTaskOptions,
): DecoratorOf<(jobs: BatchJob<never>[]) => unknown>;
export function BatchTask(task: TaskName, options: BatchTaskOptions): DecoratorOf<unknown> {
  return declare({ task, options, batched: true });
}

/** The decorator that makes a declaration. */
export function declare(declaration: TaskDeclaration): DecoratorOf<unknown> {
  return (target, key) => {
    if (typeof target === 'function') {
      throw new TypeError(`A task handler cannot be static, as ${target.name}.${String(key)} is`);
    }
    const own = ownDeclarations(target) ?? new Map<string | symbol, TaskDeclaration[]>();
    own.set(key, [...(own.get(key) ?? []), declaration]);
    Reflect.defineMetadata(DECLARATIONS, own, target);
  };
}

/** The declarations on an object's methods. A subclass's decorators replace those that it inherits. */
export function declarationsOf(target: object | null): Declarations {
  if (target === null) return new Map();
  const inherited = declarationsOf(Object.getPrototypeOf(target) as object | null);
  return new Map([...inherited, ...(ownDeclarations(target) ?? [])]);
}

function ownDeclarations(target: object): Declarations | undefined {
  return Reflect.getOwnMetadata(DECLARATIONS, target) as Declarations | undefined;
}
