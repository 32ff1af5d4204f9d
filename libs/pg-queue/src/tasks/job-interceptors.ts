import { Injectable, Scope } from '@nestjs/common';
import type { ForwardReference, InjectionToken, NestInterceptor, Type } from '@nestjs/common';
import { ModuleRef, ModulesContainer } from '@nestjs/core';
import type { ContextId } from '@nestjs/core';
import { refuse } from '../support/checks.js';
import { InvalidOptionError } from '../support/errors.js';
import { reasonOf } from '../support/text.js';
import type { NestModule } from './app-modules.js';
import { LostResult } from './callee.js';
import type { Callee } from './callee.js';
import { intercept, openScope } from './interception.js';
import type { InterceptorRef } from './interception.js';

/** What wraps every job. */
export interface InterceptorOptions {
  /** Classes or instances that wrap every job, outside a handler's own. The first is the outermost. */
  interceptors?: readonly (NestInterceptor | Type<NestInterceptor>)[];
}

/** The option `interceptors`, checked. */
export class InterceptorSettings {
  readonly refs: readonly InterceptorRef[];

  /** A class that no module provides gets its dependencies from `home`. */
  constructor(
    { interceptors = [] }: InterceptorOptions,
    readonly home: NestModule,
  ) {
    if (!Array.isArray(interceptors as unknown)) refuse('interceptors', 'an array', interceptors);
    this.refs = interceptors.map((ref, index) =>
      typeof ref === 'function' ? ref : checkInterceptor(index, ref),
    );
  }
}

/** An interceptor that all jobs share, or how to get a job's own. */
type Link = NestInterceptor | ((scope: ContextId) => Promise<NestInterceptor>);

/** Wraps every call of a handler in the module's interceptors. */
@Injectable()
export class JobInterceptors {
  private links: Promise<Link[]> | undefined;

  constructor(
    private readonly settings: InterceptorSettings,
    private readonly modules: ModulesContainer,
    private readonly moduleRef: ModuleRef,
  ) {}

  /** Finds or makes the instances, once. Call it only after Nest has made all providers. */
  prepare(): Promise<Link[]> {
    return (this.links ??= Promise.all(
      this.settings.refs.map((ref, index) => this.toLink(ref, index)),
    ));
  }

  /** Without interceptors it costs a job nothing, not even a promise. */
  around(callee: Callee, args: unknown[]): unknown {
    return this.settings.refs.length === 0 ? callee.call(args) : this.callThrough(callee, args);
  }

  private async callThrough(callee: Callee, args: unknown[]): Promise<unknown> {
    let scope: ContextId | undefined;
    const chain: NestInterceptor[] = [];
    for (const link of await this.prepare()) {
      chain.push(
        typeof link === 'function' ? await link((scope ??= openScope(this.moduleRef, args))) : link,
      );
    }
    // Interceptors get nothing in its place, and whatever they make of that is not the job's result.
    let lost: LostResult | undefined;
    const result = await intercept(chain, callee, args, async () => {
      lost = undefined;
      const returned = await callee.call(args, scope);
      if (!(returned instanceof LostResult)) return returned;
      lost = returned;
      return undefined;
    });
    return lost ?? result;
  }

  private async toLink(type: InterceptorRef, index: number): Promise<Link> {
    if (typeof type !== 'function') return type;
    const { home } = this.settings;
    const provider = [home, ...this.modules.values()].find(({ providers }) => providers.has(type));
    const moduleRef = (provider ?? home).getProviderByKey<ModuleRef>(ModuleRef).instance;
    if (provider) {
      return this.isScoped(type, provider)
        ? (scope) => moduleRef.resolve(type, scope)
        : checkInterceptor(index, await moduleRef.resolve(type));
    }
    if (this.needsScope(type)) return (scope) => moduleRef.create(type, scope);
    const made = await moduleRef.create(type).catch((error: unknown) => {
      throw new InvalidOptionError(
        `Cannot make the interceptor ${type.name} in ${home.name}. List it in the providers of a module that has what it needs. ${reasonOf(error)}`,
      );
    });
    return checkInterceptor(index, made);
  }

  /** Nest works this out only for its providers, and cannot make such a class outside a scope. */
  private needsScope(type: Type): boolean {
    const options = Reflect.getMetadata('scope:options', type) as { scope?: Scope } | undefined;
    const modules = [...this.modules.values()];
    return (
      options?.scope === Scope.REQUEST ||
      dependenciesOf(type).some((token) => modules.some((module) => this.isScoped(token, module)))
    );
  }

  private isScoped(token: InjectionToken, { providers }: NestModule): boolean {
    return providers.get(token)?.isDependencyTreeStatic() === false;
  }
}

/** From the metadata of the compiler and of `@Inject`, whose names Nest exports only by a deep import. */
function dependenciesOf(type: Type): InjectionToken[] {
  const listAt = <Item>(key: string): Item[] => (Reflect.getMetadata(key, type) ?? []) as Item[];
  return [
    ...listAt<unknown>('design:paramtypes'),
    ...listAt<{ param: unknown }>('self:paramtypes').map(({ param }) => param),
    ...listAt<{ type: unknown }>('self:properties_metadata').map((property) => property.type),
  ].map((token) => {
    const { forwardRef } = Object(token) as Partial<ForwardReference<() => unknown>>;
    return (forwardRef?.() ?? token) as InjectionToken;
  });
}

function checkInterceptor(index: number, value: NestInterceptor): NestInterceptor {
  if (typeof value?.intercept !== 'function') {
    refuse(`interceptors[${index}]`, 'a class or an object with an intercept method', value);
  }
  return value;
}
