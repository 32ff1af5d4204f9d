import { Module } from '@nestjs/common';
import { ControlsModule } from '../controls/controls.module.js';
import { DatabaseModule } from '../database/database.module.js';
import { HistoryModule } from '../history/history.module.js';
import { JobsModule } from '../jobs/jobs.module.js';
import { NotificationsModule } from '../notifications/notifications.module.js';
import { SchedulingModule } from '../scheduling/scheduling.module.js';
import { TasksModule } from '../tasks/tasks.module.js';
import { TelemetryModule } from '../telemetry/telemetry.module.js';
import { TransactionsModule } from '../transactions/transactions.module.js';
import { AttemptService } from './attempts/attempt.service.js';
import { HeldAttempts } from './attempts/held-attempts.js';
import { OutcomeWriter } from './attempts/outcome-writer.js';
import { ProgressWriter } from './attempts/progress-writer.js';
import { StartWriter } from './attempts/start-writer.js';
import { TransactionalCompletion } from './attempts/transactional-completion.js';
import { Feeds } from './claims/feed.js';
import { Intake } from './claims/intake.js';
import { Consumers } from './consumers/consumers.js';
import { Presence } from './liveness/presence.js';
import { Registration } from './liveness/registration.js';
import { Rescuer } from './liveness/rescuer.js';
import { WorkerHold } from './worker-hold.js';
import { Workers } from './worker.js';
import { WorkerService } from './worker.service.js';

/** Claims jobs, gives them to handlers and pull consumers, and records how they end. */
@Module({
  imports: [
    DatabaseModule,
    TransactionsModule,
    JobsModule,
    NotificationsModule,
    TasksModule,
    TelemetryModule,
    ControlsModule,
    HistoryModule,
    SchedulingModule,
  ],
  providers: [
    HeldAttempts,
    OutcomeWriter,
    ProgressWriter,
    StartWriter,
    TransactionalCompletion,
    AttemptService,
    Registration,
    Rescuer,
    Presence,
    Intake,
    Feeds,
    Workers,
    Consumers,
    WorkerHold,
    WorkerService,
  ],
  exports: [AttemptService, Consumers, TransactionalCompletion, WorkerHold, WorkerService],
})
export class WorkerModule {}
