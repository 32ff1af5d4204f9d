import type { Type } from '@nestjs/common';
import type { ContextId } from '@nestjs/core';
import type { TaskDeclaration } from './task.decorator.js';

/** Something that jobs are handed to: a provider's method, a function, or a method in a thread. */
export interface Callee {
  /** What an interceptor gets from `getClass` and `getHandler`. */
  readonly type: Type;
  readonly method: CallableFunction;
  /** Its guards, pipes and filters that nothing will ever call. */
  readonly unusedEnhancers?: readonly string[];
  /** The pool of the `HandlerSource` that it is from, which is the only one that it can run in. */
  readonly pool?: string;

  /**
   * Gives the result, or a promise of it. `args` are the payload and the job, or a batch's jobs.
   * `scope` is the job's injection scope, if an interceptor further out has opened one.
   */
  call(args: unknown[], scope?: ContextId): unknown;

  /** Hears that nobody waits for the call with these `args` any more, whether or not it has ended. */
  abandon?(args: unknown[]): void;
}

/** What a callee gives in place of a result that could not be encoded where it was made. */
export class LostResult {
  constructor(readonly reason: unknown) {}
}

/** A callee with what was said about it, not yet checked. `TaskRegistry` makes a handler of it. */
export interface HandlerSpec extends TaskDeclaration {
  /** Names the callee and where it is, for messages. */
  label: string;
  callee: Callee;
}
