import type { Type } from '@nestjs/common';

/** Where Nest keeps each decorator's arguments. It exports the names only by a deep import. */
const ENHANCERS = {
  '@UseGuards': '__guards__',
  '@UsePipes': '__pipes__',
  '@UseFilters': '__exceptionFilters__',
};
const PARAMETERS = '__routeArguments__';

/** Metadata by which Nest itself calls a method, or the methods of a class, with their enhancers. */
const CALLED_BY_NEST = /^(path$|__controller__$|microservices:|websockets:|graphql:)/;

/** The decorators on a handler that do nothing: jobs skip them, and no request passes through them. */
export function unusedEnhancers(type: Type, key: string | symbol): string[] {
  const method = (type.prototype as Record<string | symbol, object>)[key];
  if (typeof method !== 'function' || isCalledByNest(method)) return [];
  return [
    ...enhancersOn(method),
    ...(isCalledByNest(type) ? [] : enhancersOn(type).map((name) => `${name} on its class`)),
    ...(Reflect.hasMetadata(PARAMETERS, type, key) ? ['a decorator on a parameter'] : []),
  ];
}

function enhancersOn(target: object): string[] {
  return Object.entries(ENHANCERS)
    .filter(([, metadata]) => Reflect.hasMetadata(metadata, target))
    .map(([name]) => name);
}

function isCalledByNest(target: object): boolean {
  return Reflect.getMetadataKeys(target).some((key) => CALLED_BY_NEST.test(String(key)));
}
