import type { TaskStats } from '../../../pg-queue/src/index.js';
import type { OutcomeCount } from './sql/count-outcomes.js';

/** Fewer attempts than this say little about a share of failures, or about a recovery. */
const TELLING = 10;

/** A task that needs somebody's attention, and how its attempts of the last five minutes ended. */
export interface FailingTask {
  task: string;
  failures: number;
  attempts: number;
  retrying: number;
}

/** Picks the failing tasks, the worst first. `recent` covers the last five minutes, in steps of five seconds. */
export function failingTasks(
  stats: readonly TaskStats[],
  recent: readonly OutcomeCount[],
): FailingTask[] {
  return stats
    .flatMap(({ task, retrying }) => {
      const steps = recent.filter((count) => count.task === task);
      const { failures, completed } = totalOf(steps);
      const attempts = failures + completed;
      return isFailing(steps, retrying) ? [{ task, failures, attempts, retrying }] : [];
    })
    .sort((a, b) => b.failures + b.retrying - (a.failures + a.retrying));
}

function isFailing(steps: readonly OutcomeCount[], retrying: number): boolean {
  const since = (step: number): Total => totalOf(steps.filter((count) => count.step >= step));
  const { failures, completed } = since(0);
  // Once backoffs have grown long, an outage may go five minutes without an attempt.
  if (completed === 0) return failures + retrying > 0;
  const lastBad = Math.max(-1, ...steps.filter(failuresIn).map(({ step }) => step));
  if (retrying === 0 && since(lastBad + 1).completed >= TELLING) return false;
  // Every stretch up to now counts, or a busy task's good minutes would hide the start of an outage.
  const stretches = steps.map(({ step }) => since(step));
  return (
    failures >= completed ||
    stretches.some((total) => total.failures >= Math.max(TELLING, total.completed / 4))
  );
}

interface Total {
  failures: number;
  completed: number;
}

function totalOf(steps: readonly OutcomeCount[]): Total {
  return {
    failures: steps.reduce((sum, count) => sum + failuresIn(count), 0),
    completed: steps.reduce((sum, count) => sum + count.completed, 0),
  };
}

function failuresIn({ retried, failed }: OutcomeCount): number {
  return retried + failed;
}
