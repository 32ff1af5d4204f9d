import { AsyncResource } from 'node:async_hooks';
import type { InjectionToken, NestInterceptor, Type } from '@nestjs/common';
import { ContextIdFactory } from '@nestjs/core';
import type { ContextId, ModuleRef } from '@nestjs/core';
import { defer, isObservable, lastValueFrom, mergeAll, of } from 'rxjs';
import type { Observable } from 'rxjs';
import { TaskExecutionContext } from './task-execution-context.js';
import type { TaskPolicy } from './task-policy.js';
import { unusedEnhancers } from './unused-enhancers.js';

/** Where `@UseInterceptors` keeps its arguments. Nest exports the name only by a deep import. */
const INTERCEPTORS_METADATA = '__interceptors__';

type Methods = Record<string | symbol, (...args: unknown[]) => unknown>;
type InterceptorRef = NestInterceptor | Type<NestInterceptor>;

/** A provider or controller that has handlers. */
export interface HandlerHost {
  type: Type;
  token: InjectionToken;
  /** Undefined if each job needs its own instance. */
  instance: object | undefined;
  /** Of the module that provides it. */
  moduleRef: ModuleRef;
  /** Whether that module has made an instance of an interceptor class. */
  provides(interceptor: Type): boolean;
}

/** Calls one decorated method, in its injection scope and through its own interceptors. */
export class TaskHandler {
  private readonly interceptors: InterceptorRef[];

  constructor(
    readonly policy: TaskPolicy,
    /** Names the method and its module, for messages. */
    readonly label: string,
    private readonly host: HandlerHost,
    private readonly key: string | symbol,
  ) {
    this.interceptors = [host.type, this.method].flatMap(
      (target) => (Reflect.getMetadata(INTERCEPTORS_METADATA, target) ?? []) as InterceptorRef[],
    );
  }

  /** Its guards, pipes and filters that nothing will ever call. */
  get unusedEnhancers(): string[] {
    return unusedEnhancers(this.host.type, this.key);
  }

  isSameMethodAs({ host, key }: TaskHandler): boolean {
    return host.type === this.host.type && key === this.key;
  }

  /** Gives what the method returns. Request-scoped providers get the last argument as `REQUEST`. */
  call(args: unknown[]): unknown {
    const { instance } = this.host;
    return instance && this.interceptors.length === 0
      ? this.callOn(instance, args)
      : this.callInScope(args);
  }

  private get method(): CallableFunction {
    return (this.host.type.prototype as Methods)[this.key];
  }

  private callOn(instance: object, args: unknown[]): unknown {
    const returned = (instance as Methods)[this.key](...args);
    return isObservable(returned) ? lastValue(returned) : returned;
  }

  private async callInScope(args: unknown[]): Promise<unknown> {
    const { moduleRef, token, type } = this.host;
    const contextId = ContextIdFactory.create();
    moduleRef.registerRequestByContextId(args.at(-1), contextId);
    const instance = this.host.instance ?? (await moduleRef.resolve<object>(token, contextId));
    const chain: NestInterceptor[] = [];
    for (const ref of this.interceptors) chain.push(await this.instantiate(ref, contextId));

    const context = new TaskExecutionContext(type, this.method, args);
    const callFrom = async (index: number): Promise<Observable<unknown>> => {
      if (index === chain.length) return of(await this.callOn(instance, args));
      return chain[index].intercept(context, {
        // Bound, so that an interceptor's AsyncLocalStorage context reaches the handler.
        handle: () => defer(AsyncResource.bind(() => callFrom(index + 1))).pipe(mergeAll()),
      });
    };
    return lastValue(await callFrom(0));
  }

  private async instantiate(ref: InterceptorRef, contextId: ContextId): Promise<NestInterceptor> {
    if (typeof ref !== 'function') return ref;
    const { moduleRef } = this.host;
    // Nest does not scan the classes behind useFactory and useValue for interceptors.
    return this.host.provides(ref)
      ? moduleRef.resolve(ref, contextId)
      : moduleRef.create(ref, contextId);
  }
}

function lastValue(values$: Observable<unknown>): Promise<unknown> {
  return lastValueFrom(values$, { defaultValue: undefined });
}
