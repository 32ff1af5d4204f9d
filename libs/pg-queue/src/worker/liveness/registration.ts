import { hostname } from 'node:os';
import { Injectable } from '@nestjs/common';
import { Database, UnreachableError } from '../../database/database.js';
import { wasRefused } from '../../database/sql-errors.js';
import { Listener } from '../../notifications/listener.js';
import { WakeUps } from '../../notifications/wake-ups.js';
import { succeedsWithin } from '../../support/deadline.js';
import { JobLostError, PgQueueError } from '../../support/errors.js';
import { Gate } from '../../support/gate.js';
import { logger } from '../../support/outage-log.js';
import { HeldAttempts, idsAndClaims } from '../attempts/held-attempts.js';
import { WorkerSettings } from '../options/worker.options.js';
import { raiseEpoch } from './sql/raise-epoch.js';
import { registerWorker } from './sql/register-worker.js';
import { releaseStrayJobs } from './sql/release-stray-jobs.js';
import { retireWorker } from './sql/retire-worker.js';

/** This process's row in `workers`. */
export interface Identity {
  workerId: number;
  epoch: number;
}

const RETIRE_DEADLINE_MS = 2000;

/** The identity under which this process claims, and the repair of claims whose replies were lost. */
@Injectable()
export class Registration {
  identity: Identity | undefined;
  /** The tasks that this process takes jobs of. */
  tasks: string[] = [];

  /** A repair compares the database with what is held, so no claim may be on its way meanwhile. */
  private readonly oneAtATime = new Gate(1);
  private mayHaveStrays = false;
  private retired = false;

  constructor(
    private readonly settings: WorkerSettings,
    private readonly database: Database,
    private readonly listener: Listener,
    private readonly wakeUps: WakeUps,
    private readonly held: HeldAttempts,
  ) {}

  get needsRepair(): boolean {
    return this.identity === undefined || this.mayHaveStrays;
  }

  /** Lets it register again after `retire`. */
  admit(): void {
    this.retired = false;
  }

  /** Runs a claim, which must add what it gets to `HeldAttempts` before it resolves. */
  claimAs<T>(claim: (identity: Identity) => Promise<T>): Promise<T> {
    return this.oneAtATime.pass(async () => {
      const identity = await this.prepare();
      try {
        return await claim(identity);
      } catch (error) {
        this.mayHaveStrays ||= !(error instanceof UnreachableError) && !wasRefused(error);
        throw error;
      }
    });
  }

  /** Registers if need be, and gives back jobs that a lost reply left with nobody to run them. */
  async repair(): Promise<void> {
    await this.oneAtATime.pass(() => this.prepare());
  }

  /** Others have declared this identity dead: gives up its jobs. The next claim takes a new one. */
  async disown(identity: Identity): Promise<void> {
    if (this.identity?.workerId !== identity.workerId) return;
    this.abortAll();
    // A claim that was already on its way may bring more.
    await this.oneAtATime.pass(async () => this.forget(identity));
  }

  /** Removes the row. If jobs may still be in its name, it is left for others to rescue instead. */
  async retire(): Promise<void> {
    this.retired = true;
    // A claim or a registration may be on its way.
    const quiet = this.oneAtATime.pass(() => Promise.resolve());
    await succeedsWithin(quiet, RETIRE_DEADLINE_MS);
    const { identity } = this;
    const clean = this.held.size === 0 && !this.mayHaveStrays && this.oneAtATime.idle;
    this.identity = undefined;
    this.mayHaveStrays = false;
    for (const attempt of this.held.all()) this.held.delete(attempt);
    if (!identity) return;
    await this.database.run(retireWorker, { ...identity, clean }, RETIRE_DEADLINE_MS);
  }

  private async prepare(): Promise<Identity> {
    if (this.identity && this.mayHaveStrays) await this.releaseStrays(this.identity);
    return this.identity ?? this.register();
  }

  private async register(): Promise<Identity> {
    if (this.retired) throw stopped();
    const [identity] = await this.database.run(registerWorker, {
      host: hostname(),
      pid: process.pid,
      tasks: this.tasks,
      leaseMs: this.settings.leaseMs,
      lockKey: this.listener.lockKey,
    });
    if (!this.retired) return (this.identity = identity);
    // The answer may have come too late for `retire`, and then nobody else would remove the row.
    await this.database.run(retireWorker, { ...identity, clean: true }, RETIRE_DEADLINE_MS);
    throw stopped();
  }

  private async releaseStrays(identity: Identity): Promise<void> {
    const [raised] = await this.database.run(raiseEpoch, identity);
    if (!raised) return this.forget(identity);
    identity.epoch = raised.epoch;
    const attempts = this.held.all();
    const blocks = new Set(attempts.map(({ job }) => job.block));
    const slots = [...blocks].flatMap((block) => block?.leased ?? []).map((job) => ({ job }));
    const params = { ...identity, ...idsAndClaims([...attempts, ...slots]) };
    const released = await this.database.runScan(releaseStrayJobs, params);
    this.mayHaveStrays = false;
    for (const { task, id, watched } of released) {
      this.wakeUps.announce(task);
      if (watched) this.wakeUps.jobs.changed(id);
    }
  }

  private forget({ workerId }: Identity): void {
    if (this.identity?.workerId !== workerId) return;
    logger.warn('This process was silent for too long, so others took its jobs. It starts afresh.');
    this.abortAll();
    this.identity = undefined;
    this.mayHaveStrays = false;
    // Claims made while it counted as dead found nothing.
    for (const task of this.tasks) this.wakeUps.announce(task);
  }

  private abortAll(): void {
    const reason = new JobLostError('This process was silent for too long, and lost its jobs');
    for (const attempt of this.held.all()) attempt.abort(reason);
  }
}

function stopped(): PgQueueError {
  return new PgQueueError('This process has stopped taking jobs');
}
