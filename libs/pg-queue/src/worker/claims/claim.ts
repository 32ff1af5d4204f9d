import type { PoolRule } from '../../controls/rules.js';
import type { Database } from '../../database/database.js';
import { Block } from '../attempts/block.js';
import { readClaim } from '../attempts/claimed-job.js';
import type { ClaimedJob } from '../attempts/claimed-job.js';
import type { Budget, Demand, Haul, Hauls } from './demand.js';
import { claimJobs, claimLimitedJobs } from './sql/claim-jobs.js';
import type { Claimant } from './sql/claim-jobs.js';
import type { BlockRow } from './sql/limit-gates.js';
import type { Supply } from './supply.js';

/** All that one claim is for. Earlier demands are served first, among jobs of equal priority. */
export interface Order {
  demands: readonly Demand[];
  /** For each demand. */
  supplies: readonly Supply[];
  budget: Budget;
  pool: string | undefined;
  poolRule: PoolRule;
  startWithinMs: number;
}

/** Claims for any number of tasks of one pool in one statement, and tells their supplies how it went. */
export async function claim(
  database: Database,
  claimant: Claimant & { rulesVersion: number },
  order: Order,
): Promise<Hauls & { newRulesVersion: number | undefined }> {
  const { demands, supplies, budget, poolRule, startWithinMs } = order;
  const pool = (poolRule.globalConcurrency ?? poolRule.rateLimit) ? order.pool : undefined;
  const limited = pool !== undefined || supplies.some(({ hasLimits }) => hasLimits);
  const sentAt = performance.now();
  // Each group that is asked for costs a lookup, whether or not the claim gets as far as it.
  const share = Math.ceil((2 * budget.limit) / supplies.filter(({ turns }) => turns).length);
  const capped = demands.map((demand, turn) =>
    supplies[turn].turns ? { ...demand, room: Math.min(demand.room, share) } : demand,
  );
  const requests = supplies.map((supply, turn) => ({
    turn,
    ...supply.request(capped[turn], limited, sentAt),
  }));
  const rows = await database.run(limited ? claimLimitedJobs : claimJobs, {
    ...claimant,
    ...budget,
    // Any one task may fill the claim, so only this many are sure to start at once.
    slots: Math.min(
      budget.slots,
      ...demands.map(({ room, ahead }) => (ahead ? room - ahead : Infinity)),
    ),
    tasks: JSON.stringify(requests),
    pool,
    poolConcurrency: poolRule.globalConcurrency,
    poolRate: poolRule.rateLimit?.limit,
    poolWindowMs: poolRule.rateLimit?.per,
    startWithinMs,
  });

  const now = performance.now();
  const { jobs: claimed, report } = readClaim(rows);
  if (report.freedKeys) for (const job of claimed) job.freedKey = report.freedKeys[job.id];
  const byTask = groupBy(claimed, ({ task }) => task);
  const blocksByTask = groupBy(report.blocks ?? [], ([task]) => task);
  // A claim under outdated rules takes nothing, which does not show that nothing is there.
  const outdated = report.rulesVersion !== claimant.rulesVersion;
  const sawAll = !outdated && claimed.length === report.picked && report.picked < budget.limit;
  const seen = new Map(report.tasks?.map((task) => [task[0], task]));

  const hauls = supplies.map((supply, turn): Haul => {
    const { policy, scan } = supply;
    const request = requests[turn];
    const jobs = byTask.get(policy.name) ?? [];
    supply.update(request, seen.get(turn), jobs, sawAll, report.lastRank);
    const [, , nextDueInMs = null, permit] = seen.get(turn) ?? [];
    const fromStart = request.id === undefined;
    if (fromStart && (request.groups?.includes('') ?? true)) scan.rescanned(now, now - sentAt);
    return {
      policy,
      jobs: limited ? inTurns(jobs, request.groups, blocksByTask.get(policy.name), pool) : jobs,
      nextDueInMs: fromStart ? nextDueInMs : undefined,
      retryInMs: permit?.retryInMs,
      restEndsInMs: permit?.resting?.reduce((soonest, [, ms]) => Math.min(soonest, ms), Infinity),
    };
  });
  const newRulesVersion = outdated ? report.rulesVersion : undefined;
  return { hauls, trimmed: claimed.length < report.won, newRulesVersion };
}

/** Gives each job its block, and lets groups alternate. */
function inTurns(
  jobs: ClaimedJob[],
  groups: string[] | undefined,
  blocks: BlockRow[] = [],
  pool: string | undefined,
): ClaimedJob[] {
  const byGroup = groups ? groupBy(jobs, ({ group }) => group ?? '') : new Map([['', jobs]]);
  for (const [task, group, slots, ids, claims, rated] of blocks) {
    const names = ids.map((id, place) => ({ id, claim: claims[place] }));
    const block = new Block(task, group, pool, names.slice(0, slots), rated ? names[0] : undefined);
    for (const job of byGroup.get(group) ?? []) job.block = block;
  }
  if (!groups) return jobs;
  const rounds: ClaimedJob[][] = [];
  for (const group of groups)
    byGroup.get(group)?.forEach((job, round) => (rounds[round] ??= []).push(job));
  return rounds.flat();
}

function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}
