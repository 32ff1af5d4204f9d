import type { Provider } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { ConnectionConfigs } from '../database/connection-config.js';
import { Database } from '../database/database.js';
import { JobWatcher } from '../following/job-watcher.js';
import { QueueHealthIndicator } from '../health/queue-health.indicator.js';
import { QueueInspector } from '../../../dashboard/src/inspection/queue-inspector.js';
import { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { JobChanger } from '../history/job-changer.js';
import { JobEvents } from '../jobs/job-events.js';
import { JobEntity } from '../jobs/job.entity.js';
import { JobsRepository } from '../history/jobs.repository.js';
import { Listener } from '../notifications/listener.js';
import { NotificationService } from '../notifications/notification.service.js';
import { WakeUps } from '../notifications/wake-ups.js';
import type { PgQueueOptions } from './pg-queue.options.js';
import { QueueSettings } from './queue-settings.js';
import { MODULE_OPTIONS_TOKEN } from './pg-queue.module-definition.js';
import { Producer } from '../producer/producer.js';
import { QueueService } from './queue.service.js';
import { ScheduleService } from '../scheduling/schedule.service.js';
import { Scheduler } from '../scheduling/scheduler.js';
import { TaskRegistry } from '../tasks/task-registry.js';
import { Telemetry } from '../telemetry/telemetry.js';
import { Transactions } from '../transactions/transactions.js';
import { AttemptService } from '../worker/attempts/attempt.service.js';
import { HeldAttempts } from '../worker/attempts/held-attempts.js';
import { OutcomeWriter } from '../worker/attempts/outcome-writer.js';
import { ProgressWriter } from '../worker/attempts/progress-writer.js';
import { StartWriter } from '../worker/attempts/start-writer.js';
import { TransactionalCompletion } from '../worker/attempts/transactional-completion.js';
import { Consumers } from '../worker/consumers/consumers.js';
import { Presence } from '../worker/liveness/presence.js';
import { Registration } from '../worker/liveness/registration.js';
import { WorkerTools } from '../worker/worker-tools.js';
import { WorkerService } from '../worker/worker.service.js';

/** The services that users inject, and `QueueInspector` for the dashboard. */
export const PUBLIC_SERVICES = [
  QueueService,
  JobsRepository,
  WorkerService,
  NotificationService,
  ScheduleService,
  QueueHealthIndicator,
  QueueInspector,
];

/** What those services are made of. */
export const INTERNAL_PROVIDERS: Provider[] = [
  {
    provide: QueueSettings,
    inject: [MODULE_OPTIONS_TOKEN],
    useFactory: (options: PgQueueOptions) => new QueueSettings(options),
  },
  {
    provide: ConnectionConfigs,
    // The settings come first, because they report a misspelt "connection" for what it is.
    inject: [QueueSettings, MODULE_OPTIONS_TOKEN, { token: DataSource, optional: true }],
    useFactory: (_: QueueSettings, options: PgQueueOptions, appDataSource?: DataSource) =>
      new ConnectionConfigs(options, appDataSource),
  },
  {
    provide: Database,
    inject: [QueueSettings, ConnectionConfigs],
    useFactory: (settings: QueueSettings, configs: ConnectionConfigs) =>
      new Database(settings, configs, [JobEntity.inSchema(settings.names.unquoted)]),
  },
  {
    provide: PayloadCodec,
    inject: [QueueSettings],
    useFactory: ({ codecs, maxPayloadBytes }: QueueSettings) =>
      new PayloadCodec(codecs, maxPayloadBytes),
  },
  {
    provide: Transactions,
    inject: [Database, QueueSettings],
    useFactory: (database: Database, { currentTransaction }: QueueSettings) =>
      new Transactions(database, currentTransaction),
  },
  Listener,
  WakeUps,
  JobEvents,
  JobChanger,
  Producer,
  TaskRegistry,
  HeldAttempts,
  OutcomeWriter,
  ProgressWriter,
  StartWriter,
  TransactionalCompletion,
  AttemptService,
  Registration,
  Presence,
  WorkerTools,
  Consumers,
  JobWatcher,
  Telemetry,
  Scheduler,
];
