import { Injectable } from '@nestjs/common';
import { Database } from '../../database/database.js';
import { JobEvents } from '../../jobs/job-events.js';
import { readJobs } from '../../jobs/sql/read-jobs.js';
import { WakeUps } from '../../notifications/wake-ups.js';
import { Telemetry } from '../../telemetry/telemetry.js';
import { Attempt } from '../attempts/attempt.js';
import { HeldAttempts, idsAndClaims } from '../attempts/held-attempts.js';
import { Registration } from '../liveness/registration.js';
import type { Hauls } from './demand.js';
import type { Claimant } from './sql/claim-jobs.js';

/** What one claim gave. */
export interface Claim {
  attempts: Attempt[];
  trimmed: Hauls['trimmed'];
}

/** Makes claims in this process's name, and turns the jobs that they bring into held attempts. */
@Injectable()
export class Intake {
  constructor(
    private readonly database: Database,
    private readonly registration: Registration,
    private readonly held: HeldAttempts,
    private readonly events: JobEvents,
    private readonly wakeUps: WakeUps,
    private readonly telemetry: Telemetry,
  ) {}

  /** An attempt that has not started within `startWithinMs` of the claim is too old to act on. */
  take(startWithinMs: number, claim: (claimant: Claimant) => Promise<Hauls>): Promise<Claim> {
    return this.registration.claimAs(async (identity) => {
      const claimant = {
        ...identity,
        snapshots: this.events.wanted,
        observed: this.telemetry.enabled,
      };
      const startBy = performance.now() + startWithinMs;
      const { hauls, trimmed } = await claim(claimant);
      const attempts = hauls.flatMap(({ policy, jobs }) =>
        jobs.map((job) => this.hold(new Attempt(job, policy, startBy))),
      );
      if (!claimant.snapshots && this.events.wanted) await this.addSnapshots(attempts);
      return { attempts, trimmed };
    });
  }

  private hold(attempt: Attempt): Attempt {
    this.held.add(attempt);
    attempt.queued = attempt.block?.join(attempt) ?? false;
    if (attempt.job.watched) this.wakeUps.jobs.changed(attempt.job.id);
    return attempt;
  }

  /** For a subscriber to `events$` that came while the claim was on its way. */
  private async addSnapshots(attempts: readonly Attempt[]): Promise<void> {
    const { ids } = idsAndClaims(attempts);
    // Without them the jobs still run, and only their first event is missing.
    const rows = await this.database.run(readJobs, { ids }).catch(() => []);
    const byId = new Map(rows.map(({ job }) => [job.id, job]));
    const now = performance.now();
    for (const attempt of attempts) {
      attempt.job.snapshot = byId.get(attempt.job.id) ?? null;
      attempt.claimedAt = now;
    }
  }
}
