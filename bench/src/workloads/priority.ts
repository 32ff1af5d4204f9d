import { MAIN_TASK, taskName } from '../adapters/adapter.js';
import type { Trial } from '../harness/trial.js';
import { drainBacklog } from './backlog.js';
import { casesFor } from './workload.js';
import type { Sample, Workload } from './workload.js';

const ORDINARY = 10_000;
const URGENT = 200;

// Not scaled: the target is a count, and the whole case is short.
function measure(trial: Trial): Promise<Sample> {
  return drainBacklog(trial, {
    jobs: ORDINARY + URGENT,
    tasks: 2,
    limitedTasks: 1,
    limits: { globalConcurrency: 1000 },
    timeStarts: true,
    seed: async () => {
      const producer = await trial.openProducer();
      await producer.call('seed', ORDINARY, { task: taskName(1) });
      await producer.call('seed', URGENT, { task: MAIN_TASK, priority: 10 });
      await producer.call('close');
    },
    inspect: async (worker) => {
      const starts = await worker.call('startTimes');
      const lastUrgentAt = Math.max(...starts.slice(ORDINARY));
      return { overtaking: starts.slice(0, ORDINARY).filter((at) => at < lastUrgentAt).length };
    },
  });
}

/** Whether priority holds between a task with a limit and one without. */
export const limitedPriority: Workload = {
  name: 'limited-priority',
  title: `${URGENT} jobs of priority 10 in a limited task, behind 10,000 of priority 0`,
  method:
    'All are waiting when the worker starts. The limit is `globalConcurrency: 1000`, which holds ' +
    'nothing back. A job of the plain task overtakes if it starts before the last urgent one.',
  metrics: { overtaking: { label: 'jobs that overtake', unit: 'count', better: 'lower' } },
  cases: casesFor(['ours'], measure),
  targets: [{ metric: 'overtaking', bound: 20 }],
};
