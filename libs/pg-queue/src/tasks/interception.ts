import { AsyncResource } from 'node:async_hooks';
import type { NestInterceptor, Type } from '@nestjs/common';
import { ContextIdFactory } from '@nestjs/core';
import type { ContextId, ModuleRef } from '@nestjs/core';
import { defer, isObservable, lastValueFrom, mergeAll, of } from 'rxjs';
import type { Observable } from 'rxjs';
import { PgQueueError } from '../support/errors.js';
import { andThen } from '../support/maybe-promise.js';
import { show } from '../support/text.js';
import type { Callee } from './callee.js';
import { TaskExecutionContext } from './task-execution-context.js';

/** An interceptor, or its class. */
export type InterceptorRef = NestInterceptor | Type<NestInterceptor>;

/** Opens the injection scope of one call. Its `REQUEST` is the job, or a batch's jobs. */
export function openScope(moduleRef: ModuleRef, args: unknown[]): ContextId {
  const scope = ContextIdFactory.create();
  moduleRef.registerRequestByContextId(args.at(-1), scope);
  return scope;
}

/** Calls `innermost` through interceptors, of which the first is the outermost. */
export async function intercept(
  chain: readonly NestInterceptor[],
  { type, method }: Callee,
  args: unknown[],
  innermost: () => unknown,
): Promise<unknown> {
  const context = new TaskExecutionContext(type, method, args);
  const callFrom = async (index: number): Promise<Observable<unknown>> => {
    if (index === chain.length) return of(await innermost());
    const returned = await chain[index].intercept(context, {
      // Bound, so that an interceptor's AsyncLocalStorage context reaches the handler.
      handle: () => defer(AsyncResource.bind(() => callFrom(index + 1))).pipe(mergeAll()),
    });
    if (typeof returned?.subscribe === 'function') return returned;
    throw notObservable(chain[index], returned);
  };
  return lastValue(await callFrom(0));
}

/** Only the type of the value is told, as it may be the job's result. */
function notObservable({ constructor }: NestInterceptor, returned: unknown): Error {
  const name = constructor?.name ?? 'Object';
  const culprit = name === 'Object' ? 'An interceptor' : `The interceptor ${name}`;
  return new PgQueueError(
    `${culprit} must return an Observable, such as next.handle(), but returned a value of type ${show(typeof returned)}`,
  );
}

/** What user code returned, with a promise of its last value in place of an Observable. */
export function resultOf(returned: unknown): unknown {
  // An async method can return one too, whose work is not done until somebody subscribes.
  return andThen(returned, lastValueIfObservable);
}

function lastValueIfObservable(value: unknown): unknown {
  return isObservable(value) ? lastValue(value) : value;
}

function lastValue(values$: Observable<unknown>): Promise<unknown> {
  return lastValueFrom(values$, { defaultValue: undefined });
}
