import type { InjectionToken, NestInterceptor, Type } from '@nestjs/common';
import type { ContextId, ModuleRef } from '@nestjs/core';
import type { Callee } from './callee.js';
import { intercept, openScope, resultOf } from './interception.js';
import type { InterceptorRef } from './interception.js';
import type { Runner } from './task.decorator.js';
import { unusedEnhancers } from './unused-enhancers.js';

/** Where `@UseInterceptors` keeps its arguments. Nest exports the name only by a deep import. */
const INTERCEPTORS_METADATA = '__interceptors__';

type Methods = Record<string | symbol, (...args: unknown[]) => unknown>;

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
export class MethodCallee implements Callee {
  readonly type: Type;
  readonly method: CallableFunction;
  private readonly interceptors: InterceptorRef[];
  private runner: Runner | undefined;

  constructor(
    private readonly host: HandlerHost,
    private readonly key: string | symbol,
    private readonly runnerType?: Type<Runner>,
  ) {
    this.type = host.type;
    this.method = (host.type.prototype as Methods)[key];
    this.interceptors = [this.type, this.method].flatMap(
      (target) => (Reflect.getMetadata(INTERCEPTORS_METADATA, target) ?? []) as InterceptorRef[],
    );
  }

  get unusedEnhancers(): string[] {
    return unusedEnhancers(this.type, this.key);
  }

  call(args: unknown[], scope?: ContextId): unknown {
    const { instance, moduleRef } = this.host;
    return instance && this.interceptors.length === 0
      ? this.callOn(instance, args)
      : this.callInScope(args, scope ?? openScope(moduleRef, args));
  }

  private callOn(instance: object, args: unknown[]): unknown {
    if (!this.runnerType) return this.invoke(instance, args);
    this.runner ??= this.host.moduleRef.get<Runner, Runner>(this.runnerType, { strict: false });
    return this.runner.run(args, (own) => this.invoke(instance, own));
  }

  private invoke(instance: object, args: unknown[]): unknown {
    return resultOf((instance as Methods)[this.key](...args));
  }

  private async callInScope(args: unknown[], scope: ContextId): Promise<unknown> {
    const { moduleRef, token } = this.host;
    const instance = this.host.instance ?? (await moduleRef.resolve<object>(token, scope));
    const chain: NestInterceptor[] = [];
    for (const ref of this.interceptors) chain.push(await this.instantiate(ref, scope));
    return intercept(chain, this, args, () => this.callOn(instance, args));
  }

  private async instantiate(ref: InterceptorRef, scope: ContextId): Promise<NestInterceptor> {
    if (typeof ref !== 'function') return ref;
    const { moduleRef } = this.host;
    // Nest does not scan the classes behind useFactory and useValue for interceptors.
    return this.host.provides(ref) ? moduleRef.resolve(ref, scope) : moduleRef.create(ref, scope);
  }
}
