import type { Budget, Demand } from '../claims/demand.js';
import type { Lane } from './lane.js';

/** The most that the jobs which wait for a slot may weigh. */
const MAX_WAITING_BYTES = 8 * 1024 * 1024;

/** Larger claims gain no speed. */
const MAX_REFILL = 1000;

/** The state of a worker, as far as it decides what to claim. */
export interface Load {
  lanes: readonly Lane[];
  /** Slots in which nothing runs. */
  idleSlots: number;
  /** How many jobs the worker as a whole is fast enough to claim ahead. */
  ahead: number;
  waitingBytes: number;
}

/** Decides what to claim: enough for the free slots, and what will start in the next moments. */
export function planClaim(
  { lanes, idleSlots, ahead, waitingBytes }: Load,
  mayHaveWork: (task: string) => boolean,
): { demands: Demand[]; budget: Budget } | undefined {
  const now = performance.now();
  let ready = 0;
  let startable = 0;
  for (const lane of lanes) {
    const runs = lane.readyRuns(now);
    ready += runs + lane.queued;
    startable += Math.min(runs, Math.max(0, lane.concurrency - lane.running));
  }
  const slots = Math.max(0, idleSlots - startable);
  const aheadBytes = MAX_WAITING_BYTES - waitingBytes;
  const extra = aheadBytes > 0 ? refill(ahead, ready - Math.min(startable, idleSlots)) : 0;
  if (slots + extra === 0) return undefined;

  const demands = lanes
    .filter(({ policy }) => mayHaveWork(policy.name))
    .sort(byTurn)
    .map((lane) => demandOf(lane, slots, extra, now))
    .filter(({ room }) => room > 0);
  if (demands.length === 0) return undefined;
  return { demands, budget: { limit: slots + extra, slots, aheadBytes: Math.max(aheadBytes, 0) } };
}

/** Waits until a quarter is missing, so that claims stay large. */
function refill(target: number, have: number): number {
  return target - have >= target / 4 ? Math.min(target - have, MAX_REFILL) : 0;
}

/** The lane that holds the least goes first, so a backlog in one task cannot crowd out the others. */
function byTurn(a: Lane, b: Lane): number {
  return a.running + a.waitingJobs - (b.running + b.waitingJobs) || a.claimedAt - b.claimedAt;
}

function demandOf(lane: Lane, slots: number, extra: number, now: number): Demand {
  const { policy } = lane;
  const ready = lane.readyRuns(now);
  const ownSlots = lane.concurrency - lane.running - ready;
  // Where quick jobs keep every slot busy, one is about to be free all the same.
  const soonFree = slots === 0 && ready === 0 ? 1 : slots;
  const runs = Math.max(0, Math.min(ownSlots, soonFree));
  const concurrency = lane.concurrency * lane.size;
  if (policy.batch)
    return {
      policy,
      room: (runs + ready) * lane.size - lane.waitingJobs,
      ahead: 0,
      concurrency,
      depth: 1,
    };
  const held = Math.max(0, -ownSlots) + lane.queued;
  const ahead = Math.min(extra, refill(lane.pace.ahead(lane.concurrency), held));
  return { policy, room: runs + ahead, ahead, concurrency, depth: 1 + lane.pace.ahead(1) };
}
