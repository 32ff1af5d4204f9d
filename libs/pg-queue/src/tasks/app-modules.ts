import { ModuleRef } from '@nestjs/core';
import type { LazyModuleLoader, ModulesContainer } from '@nestjs/core';

/** A module as Nest's container holds it. */
export type NestModule = NonNullable<ReturnType<ModulesContainer['get']>>;

/** The app's modules whose providers have been made, lazily loaded ones among them. */
export class AppModules {
  /** Kept from the first lazy load on, since the container then also holds half-made modules. */
  private made: Set<NestModule> | undefined;

  /** A lazy load waits for `onLoaded`, and rejects if that does. */
  constructor(
    private readonly container: ModulesContainer,
    loader: LazyModuleLoader,
    onLoaded: (modules: Iterable<NestModule>) => Promise<void>,
  ) {
    // Nest has no event for a lazy load, and calls no lifecycle hook in such a module.
    const load = loader.load.bind(loader);
    loader.load = async (...args): Promise<ModuleRef> => {
      const made = (this.made ??= new Set(container.values()));
      const moduleRef = await load(...args);
      const loaded = this.withImports(moduleRef);
      for (const module of loaded) made.add(module);
      await onLoaded(loaded);
      return moduleRef;
    };
  }

  all(): Iterable<NestModule> {
    return this.made ?? this.container.values();
  }

  private withImports(moduleRef: ModuleRef): Set<NestModule> {
    const modules = new Set(
      [...this.container.values()].filter(
        (module) => module.getProviderByKey(ModuleRef).instance === moduleRef,
      ),
    );
    for (const { imports } of modules) for (const imported of imports) modules.add(imported);
    return modules;
  }
}
