import type { Type } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import type { NestModule } from './app-modules.js';
import type { HandlerSpec } from './callee.js';
import { MethodCallee } from './method-callee.js';
import type { HandlerHost } from './method-callee.js';
import { declarationsOf } from './task.decorator.js';

type Wrapper = NonNullable<ReturnType<NestModule['providers']['get']>>;

/** Finds every decorated method of every provider and controller. */
export function discoverHandlers(modules: Iterable<NestModule>): HandlerSpec[] {
  const seen = new Set<unknown>();
  const handlers: HandlerSpec[] = [];
  for (const module of modules) {
    for (const wrapper of [...module.providers.values(), ...module.controllers.values()]) {
      const host = wrapper.isAlias ? undefined : toHost(module, wrapper);
      // A factory or a value may give an instance that is provided elsewhere too.
      if (!host || seen.has(host.instance ?? wrapper)) continue;
      seen.add(host.instance ?? wrapper);
      handlers.push(...handlersOn(host, module.name));
    }
  }
  return handlers;
}

function toHost(module: NestModule, wrapper: Wrapper): HandlerHost | undefined {
  const shared = wrapper.isDependencyTreeStatic() && !wrapper.isTransient;
  const instance: unknown = shared ? wrapper.instance : undefined;
  // A scoped factory has made nothing yet, so only its token can tell its class.
  const declared: unknown = wrapper.inject ? wrapper.token : wrapper.metatype;
  const prototype: unknown = shared
    ? typeof instance === 'object' && instance && Object.getPrototypeOf(instance)
    : typeof declared === 'function' && declared.prototype;
  if (!prototype) return undefined;
  return {
    type: (prototype as object).constructor as Type,
    token: wrapper.token,
    instance: instance as object | undefined,
    moduleRef: module.getProviderByKey<ModuleRef>(ModuleRef).instance,
    provides: (interceptor) => module.injectables.has(interceptor),
  };
}

function handlersOn(host: HandlerHost, moduleName: string): HandlerSpec[] {
  return [...declarationsOf((host.type?.prototype as object | undefined) ?? null)].flatMap(
    ([key, declarations]) => {
      const label = `${host.type.name}.${String(key)} (in ${moduleName})`;
      return declarations.map((declaration) => ({
        ...declaration,
        label,
        callee: new MethodCallee(host, key, declaration.runner),
      }));
    },
  );
}
