import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { JobEvents } from '../jobs/job-events.js';
import { WakeUps } from '../notifications/wake-ups.js';
import { QueueSettings } from '../module/queue-settings.js';
import { Telemetry } from '../telemetry/telemetry.js';
import { AttemptService } from './attempts/attempt.service.js';
import { HeldAttempts } from './attempts/held-attempts.js';
import { OutcomeWriter } from './attempts/outcome-writer.js';
import { Presence } from './liveness/presence.js';
import { Registration } from './liveness/registration.js';

/** The process-wide services that each run of the worker, and each pull consumer, works with. */
@Injectable()
export class WorkerTools {
  constructor(
    readonly settings: QueueSettings,
    readonly database: Database,
    readonly wakeUps: WakeUps,
    readonly events: JobEvents,
    readonly telemetry: Telemetry,
    readonly presence: Presence,
    readonly registration: Registration,
    readonly held: HeldAttempts,
    readonly attempts: AttemptService,
    readonly outcomes: OutcomeWriter,
  ) {}
}
