import type { ModulesContainer } from '@nestjs/core';
import type { NestModule } from '../tasks/app-modules.js';
import { MODULE_OPTIONS_TOKEN } from './pg-queue.module-definition.js';

/** The module around each call of `forRoot` or `forRootAsync`. */
export function findImporters(modules: ModulesContainer): NestModule[] {
  return [...modules.values()].flatMap((importer) => {
    // Nest appends every global module to every module's imports, starting with its own.
    const imports = [...importer.imports];
    const end = imports.findIndex(({ name }) => name === 'InternalCoreModule');
    return imports
      .slice(0, Math.max(end, 0))
      .filter(({ providers }) => providers.has(MODULE_OPTIONS_TOKEN))
      .map(() => importer);
  });
}
