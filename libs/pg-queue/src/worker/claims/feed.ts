import { Subject, Subscription } from 'rxjs';
import { STATEMENT_DEADLINE_MS } from '../../database/database.js';
import { findRefusedTexts } from '../../database/refused-texts.js';
import { isBadData } from '../../database/sql-errors.js';
import type { Claimant } from './sql/claim-jobs.js';
import { readJobs } from '../../jobs/sql/read-jobs.js';
import { after, backoffMs } from '../../support/deadline.js';
import { OutageLog, logger } from '../../support/outage-log.js';
import { show } from '../../support/text.js';
import type { TaskPolicy } from '../../tasks/task-policy.js';
import { Attempt } from '../attempts/attempt.js';
import { idsAndClaims } from '../attempts/held-attempts.js';
import type { WorkerTools } from '../worker-tools.js';
import { Alarms } from './alarms.js';
import type { Budget, Demand, Haul, Hauls } from './demand.js';
import { LimitedClaims } from './limited-claims.js';
import { PlainClaims } from './plain-claims.js';
import { Stager } from './stager.js';

/** What one claim gave. */
export interface Claim {
  attempts: Attempt[];
  trimmed: Hauls['trimmed'];
}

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
    private readonly tools: WorkerTools,
    policies: readonly TaskPolicy[],
  ) {
    this.plain = new PlainClaims(tools.database);
    this.stager = new Stager(tools.database, (tasks) => this.wake(tasks));
    this.setPolicies(policies);
    this.subscriptions.add(tools.wakeUps.of(this.tasks).subscribe((tasks) => this.wake(tasks)));
    this.subscriptions.add(tools.outcomes.progressed$.subscribe(this.stirred$));
    this.pollAfter(tools.settings.worker.pollIntervalMs);
  }

  /** Changes the tasks that it supplies. What it knows of those that stay is kept. */
  setPolicies(policies: readonly TaskPolicy[]): void {
    const added = policies.filter((policy) => !this.policies.has(policy));
    this.policies = new Set(policies);
    this.tasks.clear();
    for (const { name } of policies) this.tasks.add(name);
    // The limits of a task that goes are kept, since a claim for it may be waiting to be sent.
    for (const { name, limits } of added) {
      if (limits) this.limited.set(name, new LimitedClaims(this.tools.database, limits));
      else this.limited.delete(name);
    }
    this.wake(added.map(({ name }) => name));
  }

  /** Whether a claim for the task is worth making now. */
  mayHaveWork(task: string): boolean {
    if (this.refused.has(task)) return false;
    return !this.resting && !this.tools.outcomes.backlogged && this.scanOf(task).mayHaveWork;
  }

  /** Makes one claim. It never rejects: after a failure the feed rests, and then stirs again. */
  async claim(demands: readonly Demand[], budget: Budget): Promise<Claim> {
    const { registration, events, telemetry } = this.tools;
    try {
      const claim = await registration.claimAs((identity) =>
        this.claimAs(
          { ...identity, snapshots: events.wanted, observed: telemetry.enabled },
          demands,
          budget,
        ),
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
    for (const [task, reason] of await findRefusedTexts(this.tools.database, this.tasks)) {
      if (this.refused.has(task)) continue;
      this.refused.add(task);
      logger.error(`Task ${show(task)} cannot run, as the database refuses its name: ${reason}`);
    }
  }

  private async claimAs(
    claimant: Claimant,
    demands: readonly Demand[],
    budget: Budget,
  ): Promise<Claim> {
    const served = this.nextInTurn(demands);
    const [first] = served;
    const startWithinMs = STATEMENT_DEADLINE_MS + (first.policy.batch?.waitMs ?? 0);
    const startBy = performance.now() + startWithinMs;
    const limited = this.limited.get(first.policy.name);
    const { hauls, trimmed } = limited
      ? await limited.claim(claimant, first, budget, startWithinMs)
      : await this.plain.claim(
          claimant,
          served,
          first.policy.batch ? { ...budget, limit: first.room, slots: first.room } : budget,
        );
    // Other processes may have skipped the rows that this claim locked and then left.
    if (trimmed) for (const { policy } of served) this.tools.wakeUps.announce(policy.name);
    const attempts = hauls.flatMap((haul) => this.accept(haul, startBy));
    if (!claimant.snapshots && this.tools.events.wanted) await this.addSnapshots(attempts);
    return { attempts, trimmed };
  }

  /** For a subscriber to `events$` that came while the claim was on its way. */
  private async addSnapshots(attempts: readonly Attempt[]): Promise<void> {
    const { ids } = idsAndClaims(attempts);
    // Without them the jobs still run, and only their first event is missing.
    const rows = await this.tools.database.run(readJobs, { ids }).catch(() => []);
    const byId = new Map(rows.map(({ job }) => [job.id, job]));
    for (const { job } of attempts) job.snapshot = byId.get(job.id) ?? null;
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

  private accept({ policy, jobs, nextDueInMs, retryInMs }: Haul, startBy: number): Attempt[] {
    if (nextDueInMs !== undefined) this.stager.expect(policy.name, nextDueInMs);
    if (retryInMs !== undefined) this.retries.set(policy.name, retryInMs);
    return jobs.map((job) => {
      const attempt = new Attempt(job, policy, startBy);
      this.tools.held.add(attempt);
      if (job.watched) this.tools.wakeUps.jobs.changed(job.id);
      return attempt;
    });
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
      this.pollAfter(this.tools.settings.worker.pollIntervalMs);
      this.wake(this.tasks);
    });
  }
}
