import { Injectable } from '@nestjs/common';
import { Subject, Subscription } from 'rxjs';
import { RULES_CHANGED, Rules } from '../../controls/rules.js';
import { poolWakeUp } from '../../controls/target.js';
import { Database, STATEMENT_DEADLINE_MS } from '../../database/database.js';
import { findRefusedTexts } from '../../database/refused-texts.js';
import { isBadData } from '../../database/sql-errors.js';
import { WakeUps } from '../../notifications/wake-ups.js';
import { after, backoffMs } from '../../support/deadline.js';
import { OutageLog, logger } from '../../support/outage-log.js';
import { show } from '../../support/text.js';
import type { TaskPolicy } from '../../tasks/task-policy.js';
import { OutcomeWriter } from '../attempts/outcome-writer.js';
import { WorkerSettings } from '../options/worker.options.js';
import { Alarms } from './alarms.js';
import { claim } from './claim.js';
import type { Budget, Demand, Hauls } from './demand.js';
import { GroupFinder } from './group-finder.js';
import { Intake } from './intake.js';
import type { Claim } from './intake.js';
import type { Claimant } from './sql/claim-jobs.js';
import { Stager } from './stager.js';
import { Supply } from './supply.js';

/**
 * The supply of jobs for some tasks of one pool. It knows which of them may have work, from wake-ups,
 * timers and polls, and claims only when asked to. However many hints arrive, each task has just one flag.
 */
export class Feed {
  /** Emits when a claim may find something that it would not have found before. */
  readonly stirred$ = new Subject<void>();

  private supplies = new Map<string, Supply>();
  /** Changed in place, because the subscription to wake-ups reads it. */
  private readonly wakeUpNames = new Set<string>();
  private readonly stager: Stager;
  private readonly finder: GroupFinder;
  private readonly retries = new Alarms((task) => this.wake([task]));
  private readonly rests = new Alarms((task) => this.endRests(task));
  private readonly subscriptions = new Subscription();
  private readonly outage = new OutageLog('claim jobs');
  private readonly lastTurns = new Map<string, number>();
  /** Tasks whose names the database cannot hold. One would fail the statements that it shares. */
  private readonly refused = new Set<string>();
  private turns = 0;
  private cancelPoll: (() => void) | undefined;
  private resting = false;
  private paused = false;

  constructor(
    private readonly pool: string | undefined,
    private readonly pollIntervalMs: number,
    private readonly database: Database,
    private readonly wakeUps: WakeUps,
    private readonly rules: Rules,
    private readonly outcomes: OutcomeWriter,
    private readonly intake: Intake,
  ) {
    this.stager = new Stager(database, (tasks, groups) => {
      for (const [task, group] of groups) this.supplies.get(task)?.turns?.add(group);
      this.wake(tasks);
    });
    this.finder = new GroupFinder(
      database,
      () => [...this.supplies.values()].flatMap(({ turns }) => turns ?? []),
      (sightings) => {
        this.outage.succeeded();
        for (const { task, nextDueInMs } of sightings) this.stager.expect(task, nextDueInMs);
        this.stirred$.next();
      },
      (error) => this.noteFailure(error),
    );
    this.subscriptions.add(
      wakeUps.of(this.wakeUpNames).subscribe((names) => this.onWakeUps(names)),
    );
    this.subscriptions.add(outcomes.progressed$.subscribe(this.stirred$));
    this.subscriptions.add(
      outcomes.slotFreed$.subscribe(({ task, group }) =>
        this.supplies.get(task)?.turns?.add(group),
      ),
    );
    this.subscriptions.add(rules.changed$.subscribe(() => this.setPolicies(this.policies)));
    this.pollAfter(pollIntervalMs);
  }

  /** Changes the tasks that it supplies. What it knows of those that stay as they were is kept. */
  setPolicies(policies: readonly TaskPolicy[]): void {
    this.paused = this.rules.ofPool(this.pool).paused;
    this.supplies = new Map(
      policies
        .filter(({ name }) => !this.refused.has(name))
        .map((policy) => [
          policy.name,
          Supply.renew(this.supplies.get(policy.name), policy, this.rules.ofTask(policy)),
        ]),
    );
    this.wakeUpNames.clear();
    for (const name of [...this.supplies.keys(), RULES_CHANGED]) this.wakeUpNames.add(name);
    if (this.pool !== undefined) this.wakeUpNames.add(poolWakeUp(this.pool));
    this.wake(this.supplies.keys());
  }

  /** Whether a claim for the task is worth making now. */
  mayHaveWork(task: string): boolean {
    if (this.resting || this.paused || this.outcomes.backlogged) return false;
    return this.supplies.get(task)?.mayHaveWork ?? false;
  }

  /** Makes one claim. It never rejects: after a failure the feed rests, and then stirs again. */
  async claim(demands: readonly Demand[], budget: Budget): Promise<Claim> {
    const served = this.nextInTurn(demands);
    const [{ policy, room }] = served;
    const startWithinMs = STATEMENT_DEADLINE_MS + (policy.batch?.waitMs ?? 0);
    const inJobs = policy.batch ? { ...budget, limit: room, slots: room } : budget;
    try {
      const taken = await this.intake.take(startWithinMs, (claimant) =>
        this.claimAs(claimant, served, inJobs, startWithinMs),
      );
      this.outage.succeeded();
      return taken;
    } catch (error) {
      await this.noteFailure(error);
      return { attempts: [], trimmed: false };
    }
  }

  stop(): void {
    this.subscriptions.unsubscribe();
    this.cancelPoll?.();
    this.stager.stop();
    this.finder.stop();
    this.retries.stop();
    this.rests.stop();
  }

  private get policies(): TaskPolicy[] {
    return [...this.supplies.values()].map(({ policy }) => policy);
  }

  private async claimAs(
    claimant: Claimant,
    asked: readonly Demand[],
    budget: Budget,
    startWithinMs: number,
  ): Promise<Hauls> {
    const { pool, rules } = this;
    // The handlers or the rules may have changed while the claim waited for its turn.
    const demands = asked.filter(
      ({ policy }) => !this.paused && this.supplies.get(policy.name)?.mayHaveWork,
    );
    if (demands.length === 0) return { hauls: [], trimmed: false };
    const supplies = demands.map(({ policy }) => this.supplies.get(policy.name) as Supply);
    const order = { demands, supplies, budget, pool, poolRule: rules.ofPool(pool), startWithinMs };
    const brought = await claim(this.database, { ...claimant, rulesVersion: rules.version }, order);
    for (const { policy, nextDueInMs, retryInMs, restEndsInMs } of brought.hauls) {
      // Other processes may have skipped the rows that this claim locked and then left.
      if (brought.trimmed) this.wakeUps.announce(policy.name);
      if (nextDueInMs !== undefined) this.stager.expect(policy.name, nextDueInMs);
      if (retryInMs != null) this.retries.advance(policy.name, retryInMs);
      if (restEndsInMs !== undefined) this.rests.advance(policy.name, restEndsInMs);
    }
    this.finder.review();
    // Until then, every further claim would be refused too.
    if (brought.newRulesVersion !== undefined) await rules.catchUp(brought.newRulesVersion);
    return brought;
  }

  private async noteFailure(error: unknown): Promise<void> {
    // If this fails too, the next statement leads here again.
    if (isBadData(error)) await this.dropRefusedTasks().catch(() => undefined);
    if (this.subscriptions.closed) return;
    this.outage.failed(error);
    this.resting = true;
    this.pollAfter(backoffMs(this.outage.failures, 50, 1000));
  }

  private async dropRefusedTasks(): Promise<void> {
    for (const [task, reason] of await findRefusedTexts(this.database, [...this.supplies.keys()])) {
      this.refused.add(task);
      if (this.supplies.delete(task))
        logger.error(`Task ${show(task)} cannot run, as the database refuses its name: ${reason}`);
    }
  }

  /**
   * A slot takes one job, or one batch, so a task with batches is claimed by itself. Claims take turns
   * whether or not they find jobs.
   */
  private nextInTurn(demands: readonly Demand[]): Demand[] {
    const claimOf = ({ policy }: Demand): string => (policy.batch ? policy.name : '');
    const turnOf = (name: string): number => this.lastTurns.get(name) ?? 0;
    const next = demands.map(claimOf).reduce((a, b) => (turnOf(b) < turnOf(a) ? b : a));
    this.lastTurns.set(next, ++this.turns);
    return demands.filter((demand) => claimOf(demand) === next);
  }

  private onWakeUps(names: string[]): void {
    if (names.includes(RULES_CHANGED)) this.rules.follow();
    this.wake(names);
  }

  private wake(tasks: Iterable<string>, polled = false): void {
    for (const task of tasks) this.supplies.get(task)?.wake(polled);
    // Whatever made room in a pool, all of its tasks ask for that together, so that priority and turns decide.
    if (this.pool !== undefined) for (const supply of this.supplies.values()) supply.allowed = true;
    if (!this.resting) this.finder.review();
    this.stirred$.next();
  }

  private endRests(task: string): void {
    const now = performance.now();
    const nextAt = this.supplies.get(task)?.turns?.endRests(now) ?? Infinity;
    // Each round goes through all resting groups, so rounds keep a little apart.
    if (nextAt < Infinity) this.rests.advance(task, Math.max(nextAt - now, 5));
    this.wake([]);
  }

  private pollAfter(delayMs: number): void {
    this.cancelPoll?.();
    this.cancelPoll = after(delayMs, () => {
      // A full worker makes no claims, and so does not learn of scheduled jobs that have come due.
      for (const task of this.supplies.keys())
        if (this.mayHaveWork(task)) this.stager.stageNow(task);
      const afterFailure = this.resting;
      this.resting = false;
      this.pollAfter(this.pollIntervalMs);
      this.wake(this.supplies.keys(), !afterFailure);
    });
  }
}

/** Opens a feed for each pool and each pull consumer. */
@Injectable()
export class Feeds {
  readonly open: (pool?: string) => Feed;

  constructor(
    { pollIntervalMs }: WorkerSettings,
    database: Database,
    wakeUps: WakeUps,
    rules: Rules,
    outcomes: OutcomeWriter,
    intake: Intake,
  ) {
    this.open = (pool) =>
      new Feed(pool, pollIntervalMs, database, wakeUps, rules, outcomes, intake);
  }
}
