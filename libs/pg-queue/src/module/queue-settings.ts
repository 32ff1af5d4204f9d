import type { Abstract, Provider } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { DataSource } from 'typeorm';
import { ConnectionConfigs } from '../database/connection-config.js';
import { DatabaseSettings } from '../database/database.options.js';
import { FollowingSettings } from '../following/job-watcher.js';
import { Retention } from '../jobs/retention.js';
import { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { SchedulingSettings } from '../scheduling/ticker.js';
import { checkKeys } from '../support/checks.js';
import { InvalidOptionError } from '../support/errors.js';
import { InterceptorSettings } from '../tasks/job-interceptors.js';
import { TaskLayers } from '../tasks/task-layers.js';
import { TaskSettings } from '../tasks/task-registry.js';
import { CurrentTransaction } from '../transactions/transaction.js';
import { WorkerSettings } from '../worker/options/worker.options.js';
import { findImporters } from './find-importers.js';
import { MODULE_OPTIONS_TOKEN } from './pg-queue.module-definition.js';
import type { PgQueueOptions } from './pg-queue.options.js';

const KEYS = [
  'worker',
  'taskDefaults',
  'tasks',
  'interceptors',
  'retention',
  'codecs',
  'maxPayloadBytes',
  'currentTransaction',
];

/** The module's options, each part checked by the folder that owns it. */
export class QueueSettings {
  readonly database: DatabaseSettings;
  readonly worker: WorkerSettings;
  readonly taskLayers: TaskLayers;
  readonly retention: Retention;
  readonly codec: PayloadCodec;
  readonly currentTransaction: CurrentTransaction;

  constructor(readonly options: PgQueueOptions) {
    checkKeys('the options of PgQueueModule', options, [...DatabaseSettings.KEYS, ...KEYS]);
    this.database = new DatabaseSettings(options);
    this.worker = new WorkerSettings(options.worker ?? {});
    this.taskLayers = new TaskLayers(options);
    this.retention = new Retention(options.retention ?? {});
    this.codec = PayloadCodec.from(options);
    this.currentTransaction = new CurrentTransaction(options.currentTransaction);
  }
}

function part<T>(provide: Abstract<T>, pick: (settings: QueueSettings) => NoInfer<T>): Provider {
  return { provide, inject: [QueueSettings], useFactory: pick };
}

/** Hands each capability its part of the options. */
export const SETTINGS: Provider[] = [
  {
    // The provider that forRoot or forRootAsync adds takes the place of this one.
    provide: MODULE_OPTIONS_TOKEN,
    useFactory: () => {
      throw new InvalidOptionError(
        'PgQueueModule is imported without forRoot. Import PgQueueModule.forRoot() in one module only; its services are global.',
      );
    },
  },
  {
    provide: QueueSettings,
    inject: [MODULE_OPTIONS_TOKEN],
    useFactory: (options: PgQueueOptions) => new QueueSettings(options),
  },
  {
    provide: ConnectionConfigs,
    inject: [QueueSettings, { token: DataSource, optional: true }],
    useFactory: ({ options }: QueueSettings, appDataSource?: DataSource) =>
      new ConnectionConfigs(options, appDataSource),
  },
  {
    provide: InterceptorSettings,
    inject: [QueueSettings, ModulesContainer],
    useFactory: ({ options }: QueueSettings, modules: ModulesContainer) => {
      const [root] = modules.values();
      return new InterceptorSettings(options, findImporters(modules)[0] ?? root);
    },
  },
  part(DatabaseSettings, ({ database }) => database),
  part(CurrentTransaction, ({ currentTransaction }) => currentTransaction),
  part(PayloadCodec, ({ codec }) => codec),
  part(Retention, ({ retention }) => retention),
  part(WorkerSettings, ({ worker }) => worker),
  part(TaskLayers, ({ taskLayers }) => taskLayers),
  part(TaskSettings, ({ worker }) => worker),
  part(FollowingSettings, ({ worker }) => worker),
  part(SchedulingSettings, ({ worker }) => worker),
];
