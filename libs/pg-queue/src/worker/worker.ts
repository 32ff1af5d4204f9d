import { Injectable } from '@nestjs/common';
import { Rules } from '../controls/rules.js';
import { succeedsWithin } from '../support/deadline.js';
import { HandlerSources } from '../tasks/handler-sources.js';
import type { TaskHandler } from '../tasks/task-handler.js';
import { AttemptService } from './attempts/attempt.service.js';
import { Feeds } from './claims/feed.js';
import { Presence } from './liveness/presence.js';
import { WorkerSettings } from './options/worker.options.js';
import { Pool } from './pool.js';

/** How long a worker that starts waits to tell other processes of its pools. */
const PATIENCE_MS = 2000;

/** Runs handlers, each in the slots of its pool. */
export class Worker {
  private readonly pools = new Map<string | undefined, Pool>();
  private handlers: readonly TaskHandler[] = [];

  constructor(
    private readonly settings: WorkerSettings,
    private readonly presence: Presence,
    private readonly rules: Rules,
    private readonly openPool: (name: string | undefined) => Pool,
  ) {}

  /** Changes which tasks it runs, without disturbing the jobs that are running. */
  async setHandlers(handlers: readonly TaskHandler[]): Promise<void> {
    const policies = handlers.map(({ policy }) => policy);
    await this.presence.join(
      this,
      policies.map(({ name }) => name),
    );
    await succeedsWithin(this.rules.declare(policies), PATIENCE_MS);
    for (const { pool } of policies)
      if (!this.pools.has(pool)) this.pools.set(pool, this.openPool(pool));
    this.handlers = handlers;
    this.assignHandlers();
  }

  /** Gives each pool its handlers. It takes effect at once for those that have been removed. */
  assignHandlers(): void {
    const present = this.handlers.filter(({ removed }) => !removed);
    for (const [name, pool] of this.pools)
      pool.setHandlers(present.filter(({ policy }) => policy.pool === name));
  }

  /** Stops claiming, and lets running jobs finish. Those that take too long are given back. */
  async stop(): Promise<void> {
    await Promise.all(
      [...this.pools.values()].map((pool) => pool.stop(this.settings.shutdownTimeoutMs)),
    );
    await this.presence.leave(this);
  }
}

/** Starts workers: the app's own, and those of `QueueTester`. */
@Injectable()
export class Workers {
  constructor(
    private readonly settings: WorkerSettings,
    private readonly feeds: Feeds,
    private readonly presence: Presence,
    private readonly rules: Rules,
    private readonly attempts: AttemptService,
    private readonly sources: HandlerSources,
  ) {}

  async start(handlers: readonly TaskHandler[]): Promise<Worker> {
    const { settings, feeds, presence, rules, attempts, sources } = this;
    const worker = new Worker(
      settings,
      presence,
      rules,
      (name) =>
        new Pool(
          name,
          feeds.open(name),
          rules,
          attempts,
          presence.occupancy,
          sources.of(name)?.usableSlots$,
        ),
    );
    try {
      await worker.setHandlers(handlers);
      return worker;
    } catch (error) {
      await worker.stop();
      throw error;
    }
  }
}
