import type { PoolOptions } from '../../libs/pg-queue/src/tasks/task.options.js';
import { FREEZE_PAST_LEASE } from './faults.js';
import { count, describeRun, groupBy } from './history.js';
import type { Finding, History } from './history.js';
import type { Run } from './journal.js';
import { POOLS, WORKLOAD } from './workload.js';

type Verdict = Omit<Finding, 'promise'>;

const UNIQUE_WHILE = { active: uniqueWhileActive, pending: uniqueWhilePending };

/** Checks each limit that a task or a pool of the workload has. */
export function auditLimits(history: History): Finding[] {
  const ofPools = Object.entries(POOLS).flatMap(([pool, limits]) => {
    const runs = history.runs.filter(({ task }) => WORKLOAD[task]?.options?.pool === pool);
    return named(`pool ${pool}`, shared(history, runs, limits));
  });
  const ofTasks = Object.keys(WORKLOAD).flatMap((task) => auditTask(history, task));
  return [...ofTasks, ...ofPools, slotsReturned(history)];
}

function auditTask(history: History, task: string): Finding[] {
  const { options = {}, limits, groupLimits = {}, uniqueWhile, outrunsSlots } = WORKLOAD[task];
  const { perGroup = {} } = options;
  const runs = history.runs.filter((run) => run.task === task);
  const byGroup = groupBy(runs, ({ group }) => group);
  const groups = [...byGroup.values()];
  return [
    ...named(task, {
      ...shared(history, runs, { ...options, ...limits }),
      'perGroup.concurrency held':
        perGroup.concurrency && concurrency(history, groups, perGroup.concurrency),
      'perGroup.rateLimit held': perGroup.rateLimit && rate(history, groups, perGroup.rateLimit),
      'perGroup.ordered held': perGroup.ordered && order(history, groups),
      'unique held': uniqueWhile && UNIQUE_WHILE[uniqueWhile](history, task),
      'was claimed ahead': outrunsSlots && claimedAhead(history, task, outrunsSlots),
    }),
    ...Object.entries(groupLimits).flatMap(([group, own]) =>
      named(`${task} ${group}`, shared(history, byGroup.get(group) ?? [], own)),
    ),
  ];
}

function named(scope: string, verdicts: Record<string, Verdict | 0 | false | undefined>) {
  return Object.entries(verdicts).flatMap(([promise, verdict]) =>
    verdict ? { promise: `${scope}: ${promise}`, ...verdict } : [],
  );
}

/** The limits that all these runs are under together. */
function shared(history: History, runs: Run[], { globalConcurrency, rateLimit }: PoolOptions) {
  return {
    'globalConcurrency held': globalConcurrency && concurrency(history, [runs], globalConcurrency),
    'rateLimit held': rateLimit && rate(history, [runs], rateLimit),
  };
}

/** Without this, the run would not have tested the passing of a slot from job to job. */
function claimedAhead({ records }: History, task: string, slots: number): Verdict {
  const jobs = records.jobs.filter((job) => job.task === task && job.state === 'completed');
  const blocks = [...groupBy(jobs, ({ block }) => block).values()];
  const most = Math.max(0, ...blocks.map(({ length }) => length));
  return {
    seen: `up to ${most} jobs in one claim, under a limit of ${slots}`,
    breaches: most > slots ? [] : ['no slot passed from one job to another'],
  };
}

function slotsReturned({ records: { slotsLeft } }: History): Finding {
  return {
    promise: 'every slot was given back',
    seen: `${count(slotsLeft.length)} left`,
    breaches: slotsLeft,
  };
}

/** For each run, the runs that count against a limit as it starts, which includes itself. */
function crowding(groups: Run[][], limit: number, countsUntil: (run: Run) => number) {
  let peak = 0;
  const breaches: string[] = [];
  for (const runs of groups) {
    let counting: Run[] = [];
    for (const run of runs.filter((it) => countsUntil(it) >= it.start)) {
      counting = [...counting.filter((it) => countsUntil(it) > run.start), run];
      peak = Math.max(peak, counting.length);
      if (counting.length > limit) {
        breaches.push(`${describeRun(run)} made ${counting.length}, over the limit of ${limit}`);
      }
    }
  }
  return { peak, breaches };
}

function concurrency(history: History, groups: Run[][], limit: number): Verdict {
  const { peak, breaches } = crowding(groups, limit, (run) => history.ownedUntil(run));
  return { seen: `at most ${peak} at once, of ${limit}`, breaches };
}

/**
 * Every start counts, even of a run that lost its job. The exception is a process that froze between
 * its last look at the clock and the handler's first line, and makes that start a minute late.
 */
function rate(history: History, groups: Run[][], { limit, per }: { limit: number; per: unknown }) {
  const { peak, breaches } = crowding(groups, limit, (run) => {
    const isLate = history
      .silencersOf(run)
      .some(({ fault, start }) => fault === FREEZE_PAST_LEASE && start < run.start);
    return isLate ? -Infinity : run.start + Number(per);
  });
  return { seen: `at most ${peak} starts in ${per} ms, of ${limit}`, breaches };
}

function order(history: History, groups: Run[][]): Verdict {
  const { breaches } = concurrency(history, groups, 1);
  for (const runs of groups) {
    const owned = runs.filter((run) => run.start <= history.ownedUntil(run));
    owned.slice(1).forEach((run, index) => {
      const previous = owned[index];
      if (run.serial! < previous.serial!) {
        breaches.push(`${describeRun(run)} came after the younger job ${previous.jobId}`);
      }
    });
  }
  return { seen: `${count(groups.flat().length)} runs in ${groups.length} groups`, breaches };
}

function ordersOf({ records }: History, task: string) {
  const orders = records.orders.filter((it) => it.task === task);
  const created = orders.filter((it) => it.created);
  return {
    orders,
    created,
    seen: `${count(orders.length)} enqueues made ${count(created.length)} jobs`,
  };
}

/** A key gets a new job only once the last one is done. */
function uniqueWhileActive(history: History, task: string): Verdict {
  const { created, seen } = ordersOf(history, task);
  const breaches = [...groupBy(created, ({ group }) => group).values()].flatMap((orders) =>
    orders.slice(1).flatMap(({ jobId, at }, index) => {
      const holder = orders[index].jobId;
      const wasDone = (history.acceptedRun(holder)?.end ?? Infinity) < at;
      return wasDone ? [] : `job ${jobId} was created while job ${holder} held its key`;
    }),
  );
  return { seen, breaches };
}

/** A transaction makes one job a key at most, and each enqueue is followed by a run that sees it. */
function uniqueWhilePending(history: History, task: string): Verdict {
  const { orders, created, seen } = ordersOf(history, task);
  const doubled = [...groupBy(created, ({ group, at }) => `${group} ${at}`).values()]
    .filter((twins) => twins.length > 1)
    .map((twins) => `jobs ${twins.map(({ jobId }) => jobId).join(' and ')} waited under one key`);
  const missed = orders
    .filter(({ jobId, at }) => (history.acceptedRun(jobId)?.start ?? Infinity) < at)
    .map(({ serial, jobId }) => `enqueue ${serial} was matched to job ${jobId}, which had started`);
  return { seen, breaches: [...doubled, ...missed] };
}
