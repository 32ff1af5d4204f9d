import type { Database } from '../../database/database.js';
import { readClaim } from '../attempts/claimed-job.js';
import type { ClaimedJob } from '../attempts/claimed-job.js';
import type { Budget, Demand, Haul, Hauls } from './demand.js';
import { claimJobs } from './sql/claim-jobs.js';
import type { Claimant } from './sql/claim-jobs.js';
import { TaskScan } from './task-scan.js';

/** Claims for tasks without limits, any number of them in one statement. */
export class PlainClaims {
  private readonly scans = new Map<string, TaskScan>();

  constructor(private readonly database: Database) {}

  scanOf(task: string): TaskScan {
    let scan = this.scans.get(task);
    if (!scan) this.scans.set(task, (scan = new TaskScan()));
    return scan;
  }

  /** Earlier demands are served first, among jobs of equal priority. */
  async claim(claimant: Claimant, demands: readonly Demand[], budget: Budget): Promise<Hauls> {
    const sentAt = performance.now();
    const scans = demands.map(({ policy }) => this.scanOf(policy.name));
    const positions = scans.map((scan) => scan.begin(sentAt));
    const tasks = demands.map(({ policy, room }, turn) => ({
      turn,
      task: policy.name,
      room,
      ...positions[turn],
    }));
    const rows = await this.database.run(claimJobs, {
      ...claimant,
      ...budget,
      // Any one task may fill the claim, so only this many are sure to start at once.
      slots: Math.min(
        budget.slots,
        ...demands.map(({ room, ahead }) => (ahead ? room - ahead : Infinity)),
      ),
      tasks: JSON.stringify(tasks),
    });

    const now = performance.now();
    const { jobs: claimed, report } = readClaim(rows);
    if (report.freedKeys) for (const job of claimed) job.freedKey = report.freedKeys[job.id];
    const byTask = groupByTask(claimed);
    const trimmed = claimed.length < report.picked;
    const sawAll = !trimmed && report.picked < budget.limit;
    const seen = new Map(report.tasks?.map(([turn, ...rest]) => [turn, rest]));

    const hauls = demands.map(({ policy, room }, turn): Haul => {
      const [scan, jobs] = [scans[turn], byTask.get(policy.name) ?? []];
      const [hadJob, nextDueInMs] = seen.get(turn) ?? [false, null];
      const last = jobs.at(-1);
      const exhausted = sawAll && jobs.length < room;
      if (!hadJob || (exhausted && report.lastRank === null)) scan.finish();
      else if (exhausted) skipRanksUpTo(scan, report.lastRank as number);
      else if (last) scan.advance({ rank: -last.priority, runAt: last.runAt, id: last.id });
      else scan.repeat();
      if (positions[turn]) return { policy, jobs };
      scan.rescanned(now, now - sentAt);
      return { policy, jobs, nextDueInMs };
    });
    return { hauls, trimmed };
  }
}

function groupByTask(jobs: readonly ClaimedJob[]): Map<string, ClaimedJob[]> {
  const groups = new Map<string, ClaimedJob[]>();
  for (const job of jobs) {
    const group = groups.get(job.task);
    if (group) group.push(job);
    else groups.set(job.task, [job]);
  }
  return groups;
}

/** The claim stopped at a rank, so the next one looks at what follows it. */
function skipRanksUpTo(scan: TaskScan, rank: number): void {
  scan.advance({ rank, runAt: 'infinity', id: '0' });
}
