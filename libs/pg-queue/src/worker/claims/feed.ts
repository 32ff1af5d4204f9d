import { Injectable } from '@nestjs/common';
import { Subject, Subscription } from 'rxjs';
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
import type { Budget, Demand, Hauls } from './demand.js';
import { Intake } from './intake.js';
import type { Claim } from './intake.js';
import { LimitedClaims } from './limited-claims.js';
import { PlainClaims } from './plain-claims.js';
import type { Claimant } from './sql/claim-jobs.js';
import { Stager } from './stager.js';

/**
 * The supply of jobs for some tasks. It knows which of them may have work, from wake-ups, timers and
 * polls, and claims only when asked to. However many hints arrive, each task has just one flag.
 */
export class Feed {
  /** Emits when a claim may find something that it would not have found before. */
  readonly stirred$ = new Subject<void>();

  /** Changed in place, because the subscription to wake-ups reads it. */
  private readonly tasks = new Set<string>();
  private policies: ReadonlySet<TaskPolicy> = new Set();
  private readonly plain: PlainClaims;
  private readonly limited = new Map<string, LimitedClaims>();
  private readonly stager: Stager;
  private readonly retries = new Alarms((task) => this.wake([task]));
  private readonly subscriptions = new Subscription();
  private readonly outage = new OutageLog('claim jobs');
  private readonly lastTurns = new Map<string, number>();
  /** Tasks whose names the database cannot hold. One would fail the claim that it shares. */
  private readonly refused = new Set<string>();
  private turns = 0;
  private cancelPoll: (() => void) | undefined;
  private resting = false;

  constructor(
    private readonly pollIntervalMs: number,
    private readonly database: Database,
    private readonly wakeUps: WakeUps,
    private readonly outcomes: OutcomeWriter,
    private readonly intake: Intake,
    policies: readonly TaskPolicy[],
  ) {
    this.plain = new PlainClaims(database);
    this.stager = new Stager(database, (tasks) => this.wake(tasks));
    this.setPolicies(policies);
    this.subscriptions.add(wakeUps.of(this.tasks).subscribe((tasks) => this.wake(tasks)));
    this.subscriptions.add(outcomes.progressed$.subscribe(this.stirred$));
    this.pollAfter(pollIntervalMs);
  }

  /** Changes the tasks that it supplies. What it knows of those that stay is kept. */
  setPolicies(policies: readonly TaskPolicy[]): void {
    const added = policies.filter((policy) => !this.policies.has(policy));
    this.policies = new Set(policies);
    this.tasks.clear();
    for (const { name } of policies) this.tasks.add(name);
    // The limits of a task that goes are kept, since a claim for it may be waiting to be sent.
    for (const { name, limits } of added) {
      if (limits) this.limited.set(name, new LimitedClaims(this.database, limits));
      else this.limited.delete(name);
    }
    this.wake(added.map(({ name }) => name));
  }

  /** Whether a claim for the task is worth making now. */
  mayHaveWork(task: string): boolean {
    if (this.refused.has(task)) return false;
    return !this.resting && !this.outcomes.backlogged && this.scanOf(task).mayHaveWork;
  }

  /** Makes one claim. It never rejects: after a failure the feed rests, and then stirs again. */
  async claim(demands: readonly Demand[], budget: Budget): Promise<Claim> {
    const served = this.nextInTurn(demands);
    const startWithinMs = STATEMENT_DEADLINE_MS + (served[0].policy.batch?.waitMs ?? 0);
    try {
      const claim = await this.intake.take(startWithinMs, (claimant) =>
        this.claimAs(claimant, served, budget, startWithinMs),
      );
      this.outage.succeeded();
      return claim;
    } catch (error) {
      // If this fails too, the next claim leads here again.
      if (isBadData(error)) await this.dropRefusedTasks().catch(() => undefined);
      if (!this.subscriptions.closed) {
        this.outage.failed(error);
        this.resting = true;
        this.pollAfter(backoffMs(this.outage.failures, 50, 1000));
      }
      return { attempts: [], trimmed: false };
    }
  }

  stop(): void {
    this.subscriptions.unsubscribe();
    this.cancelPoll?.();
    this.stager.stop();
    this.retries.stop();
  }

  private async dropRefusedTasks(): Promise<void> {
    for (const [task, reason] of await findRefusedTexts(this.database, this.tasks)) {
      if (this.refused.has(task)) continue;
      this.refused.add(task);
      logger.error(`Task ${show(task)} cannot run, as the database refuses its name: ${reason}`);
    }
  }

  private async claimAs(
    claimant: Claimant,
    served: readonly Demand[],
    budget: Budget,
    startWithinMs: number,
  ): Promise<Hauls> {
    const [first] = served;
    const limited = this.limited.get(first.policy.name);
    const brought = limited
      ? await limited.claim(claimant, first, budget, startWithinMs)
      : await this.plain.claim(
          claimant,
          served,
          first.policy.batch ? { ...budget, limit: first.room, slots: first.room } : budget,
        );
    for (const { policy, nextDueInMs, retryInMs } of brought.hauls) {
      // Other processes may have skipped the rows that this claim locked and then left.
      if (brought.trimmed) this.wakeUps.announce(policy.name);
      if (nextDueInMs !== undefined) this.stager.expect(policy.name, nextDueInMs);
      if (retryInMs !== undefined) this.retries.set(policy.name, retryInMs);
    }
    return brought;
  }

  /**
   * A task with limits or batches needs a statement to itself, and all others share one. Statements
   * take turns whether or not they find jobs, so a blocked task cannot keep the rest from asking.
   */
  private nextInTurn(demands: readonly Demand[]): Demand[] {
    const statementOf = ({ policy }: Demand): string =>
      policy.limits || policy.batch ? policy.name : '';
    const turnOf = (statement: string): number => this.lastTurns.get(statement) ?? 0;
    const next = demands.map(statementOf).reduce((a, b) => (turnOf(b) < turnOf(a) ? b : a));
    this.lastTurns.set(next, ++this.turns);
    return demands.filter((demand) => statementOf(demand) === next);
  }

  private scanOf(task: string): { readonly mayHaveWork: boolean; wake(): void } {
    return this.limited.get(task) ?? this.plain.scanOf(task);
  }

  private wake(tasks: Iterable<string>): void {
    for (const task of tasks) this.scanOf(task).wake();
    this.stirred$.next();
  }

  private pollAfter(delayMs: number): void {
    this.cancelPoll?.();
    this.cancelPoll = after(delayMs, () => {
      // A full worker makes no claims, and so does not learn of scheduled jobs that have come due.
      for (const task of this.tasks) if (this.mayHaveWork(task)) this.stager.stageNow(task);
      this.resting = false;
      this.pollAfter(this.pollIntervalMs);
      this.wake(this.tasks);
    });
  }
}

/** Opens a feed for each worker and each pull consumer. */
@Injectable()
export class Feeds {
  readonly open: (policies: readonly TaskPolicy[]) => Feed;

  constructor(
    { pollIntervalMs }: WorkerSettings,
    database: Database,
    wakeUps: WakeUps,
    outcomes: OutcomeWriter,
    intake: Intake,
  ) {
    this.open = (policies) =>
      new Feed(pollIntervalMs, database, wakeUps, outcomes, intake, policies);
  }
}
