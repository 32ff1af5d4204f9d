import type { TaskRule } from '../../controls/rules.js';
import type { TaskPolicy } from '../../tasks/task-policy.js';
import type { ClaimedJob } from '../attempts/claimed-job.js';
import type { Demand } from './demand.js';
import { GroupTurns } from './group-turns.js';
import type { ClaimReport, Position } from './sql/claim-jobs.js';
import type { Ask } from './sql/limit-gates.js';
import { TaskScan } from './task-scan.js';

/** A claim visits this many groups, if there are as many, before it takes more than one job from each. */
const FAIR_GROUPS = 64;

/** The most jobs that a group gives in one turn while others wait for theirs. */
const LONGEST_TURN = 16;

/** What a claim asks for one task. */
export type Request = { task: string; room: number } & Partial<Position> & Partial<Ask>;

/** What a claim saw of one task, or undefined if that is paused. */
type Seen = NonNullable<ClaimReport['tasks']>[number] | undefined;

/** What a feed knows of where one task's jobs are, and whether its limits have room for them. */
export class Supply {
  readonly scan = new TaskScan();
  /** Undefined unless its groups take turns. */
  readonly turns: GroupTurns | undefined;
  /** False from when the limits of the task or its pool deny a claim, until something changes. */
  allowed = true;

  private constructor(
    readonly policy: TaskPolicy,
    private rule: TaskRule,
  ) {
    this.turns = rule.perGroup && new GroupTurns(policy.name, rule.perGroup.ordered);
  }

  /** The supply under a rule that may have changed. It is the old one unless that reads the wrong sources. */
  static renew(old: Supply | undefined, policy: TaskPolicy, rule: TaskRule): Supply {
    if (old?.policy !== policy || !old.turns !== !rule.perGroup) return new Supply(policy, rule);
    old.rule = rule;
    old.turns?.endRests(Infinity);
    return old;
  }

  get hasLimits(): boolean {
    return Boolean(this.rule.globalConcurrency ?? this.rule.rateLimit ?? this.turns);
  }

  get mayHaveWork(): boolean {
    return this.allowed && (this.turns ? this.turns.size > 0 : this.scan.mayHaveWork);
  }

  /** `polled` if nothing says that there is work, but a wake-up may have been lost. */
  wake(polled = false): void {
    this.allowed = true;
    this.scan.wake();
    if (polled) this.turns?.poll();
    else this.turns?.wake();
  }

  /** For a claim that is being sent. `limited` if any task in it, or their pool, has limits. */
  request({ room, concurrency, depth }: Demand, limited: boolean, now: number): Request {
    const { globalConcurrency, rateLimit, perGroup, hasGroupRules } = this.rule;
    const ordered = perGroup?.ordered ?? false;
    const turn = ordered ? 1 : Math.min(depth, LONGEST_TURN);
    const groups = this.turns?.take(Math.min(room, Math.max(FAIR_GROUPS, Math.ceil(room / turn))));
    const position = (groups?.includes('') ?? true) ? this.scan.begin(now) : undefined;
    const request = { task: this.policy.name, room, ...position };
    if (!limited) return request;
    this.allowed = false;
    const sources = groups?.length || 1;
    const each = Math.floor(room / sources);
    // The next job of an ordered group may start only when the last one's outcome is written.
    const deep = ordered ? 1 : depth;
    return {
      ...request,
      room: each,
      groups,
      ordered,
      hasGroupRules,
      depth: deep,
      slots: Math.min(each, Math.max(Math.ceil(concurrency / sources), Math.ceil(each / deep))),
      useful: concurrency,
      concurrency: globalConcurrency,
      rate: rateLimit?.limit,
      windowMs: rateLimit?.per,
      groupConcurrency: perGroup?.globalConcurrency,
      groupRate: perGroup?.rateLimit?.limit,
      groupWindowMs: perGroup?.rateLimit?.per,
    };
  }

  /** Notes what a claim brought. `sawAll` if it took all that it could find, up to the rank `lastRank`. */
  update(
    request: Request,
    seen: Seen,
    jobs: ClaimedJob[],
    sawAll: boolean,
    lastRank: number | null,
  ): void {
    const [, hadJob, , permit] = seen ?? [0, false];
    const { scan, turns } = this;
    if (!permit?.denied) this.allowed = true;
    let own = jobs;
    if (turns) {
      own = jobs.filter(({ group }) => group === null);
      const served = new Set(jobs.map(({ group }) => group ?? ''));
      // A ready group that gave nothing although there was room has its jobs locked by others.
      const wasCut = !sawAll || permit?.cut;
      const ready = new Set(wasCut ? permit?.ready : []);
      const asked = request.groups ?? [];
      turns.putBack(
        asked.filter((group) => served.has(group)),
        asked.filter((group) => ready.has(group) && !served.has(group)),
      );
      for (const [group, ms] of permit?.resting ?? []) turns.rest(group, performance.now() + ms);
      if (!asked.includes('')) return;
    }
    const last = own.at(-1);
    const exhausted = sawAll && own.length < (permit ? (permit.room ?? 0) : request.room);
    if (!hadJob || (exhausted && lastRank === null)) scan.finish();
    // The claim stopped at a rank, so the next one looks at what follows it.
    else if (exhausted && !turns)
      scan.advance({ rank: lastRank as number, runAt: 'infinity', id: '0' });
    else if (last) scan.advance({ rank: -last.priority, runAt: last.runAt, id: last.id });
    else scan.repeat();
    // Its position may have hidden jobs that came since.
    if (turns && !hadJob && request.id !== undefined) turns.add('');
  }
}
