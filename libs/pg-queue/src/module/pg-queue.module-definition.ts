import { ConfigurableModuleBuilder } from '@nestjs/common';
import type { PgQueueOptions } from './pg-queue.options.js';

/** The base class that gives `forRoot` and `forRootAsync`, and the token of their options. */
export const { ConfigurableModuleClass, MODULE_OPTIONS_TOKEN } =
  new ConfigurableModuleBuilder<PgQueueOptions>({ moduleName: 'PgQueue' })
    .setClassMethodName('forRoot')
    .setFactoryMethodName('createPgQueueOptions')
    .build();
