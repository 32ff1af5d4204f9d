import type { JobState, TaskStats } from '../../../pg-queue/src/index.js';
import { JOB_PHASES } from '../../../pg-queue/src/internal.js';
import type { JobPhase } from '../../../pg-queue/src/internal.js';
import { FIELD_KEYS } from '../address.js';
import type { Address } from '../address.js';

/** A state, or one of the parts of `pending`. */
export type Status = JobState | JobPhase;

/** Every status that a job can be shown in. `waiting` is left out where no job is. */
export function statusesIn(stats: readonly TaskStats[] = []): Status[] {
  const phases = JOB_PHASES.filter(
    (phase) => phase !== 'waiting' || stats.some(({ waiting }) => waiting > 0),
  );
  return [...phases, 'running', 'completed', 'failed', 'cancelled'];
}

/** The parts of an address that pick the jobs in a status. */
export function atStatus(status: Status | undefined): Pick<Address, 'state' | 'phase'> {
  const phase = JOB_PHASES.find((known) => known === status);
  return { phase, state: phase ? undefined : (status as JobState | undefined) };
}

/** The jobs in some statuses, of one task or of all. */
export function countOf(
  stats: readonly TaskStats[],
  task: string | undefined,
  statuses: readonly Status[],
): number {
  return stats
    .filter((row) => task === undefined || row.task === task)
    .flatMap((row) => statuses.map((status) => row[status]))
    .reduce((sum, count) => sum + count, 0);
}

/** Like `countOf` for an address, or undefined: counts know only tasks and statuses. */
export function countAt(
  stats: readonly TaskStats[] | undefined,
  address: Address,
  statuses: readonly Status[],
): number | undefined {
  const narrower = address.kind ?? FIELD_KEYS.find((key) => key !== 'task' && address[key]);
  return stats && !narrower ? countOf(stats, address.task, statuses) : undefined;
}
