import { JobsRepository } from '../../../pg-queue/src/index.js';
import { JOB_PHASES, JOB_STATES, NEVER, explain } from '../../../pg-queue/src/internal.js';
import { numeric } from '../command.js';
import type { Command } from '../command.js';
import { FILTER_FLAGS, toFilter } from '../filter-flags.js';
import { age, table } from '../format.js';

/** `pg-queue stats` */
export const stats: Command = {
  summary: 'Count the jobs of each task',
  async run({ connect }) {
    const tasks = await (await connect()).get(JobsRepository).stats();
    const rows = tasks.map((task) => [
      task.task,
      ...JOB_STATES.map((state) => task[state]),
      task.oldestDueAgeMs === null ? '-' : age(task.oldestDueAgeMs),
      task.paused ? 'yes' : 'no',
      JOB_PHASES.filter((phase) => task[phase] > 0)
        .map((phase) => `${task[phase]} ${phase}`)
        .join(', '),
    ]);
    const headings = ['task', ...JOB_STATES, 'oldest due', 'paused', 'of the pending'];
    return { data: tasks, lines: table(headings, rows) };
  },
};

/** `pg-queue jobs` */
export const jobs: Command = {
  summary: 'List jobs, newest first',
  flags: {
    ...FILTER_FLAGS,
    limit: 'How many. Default: 50',
    before: 'The last id of the previous page',
    timeout: 'When to stop looking. Default: 5s with --payload, --error, --since or --until',
  },
  async run(invocation) {
    const { connect, flags, warn } = invocation;
    const query = {
      ...toFilter(invocation),
      limit: numeric(flags.limit),
      before: flags.before,
      timeout: numeric(flags.timeout),
    };
    const repository = (await connect()).get(JobsRepository);
    const found = await repository.find(query);
    const { stoppedAt } = found;
    if (stoppedAt !== undefined) {
      const enqueued = (await repository.findById(stoppedAt))?.createdAt.toISOString();
      warn(
        `The time ran out at job ${stoppedAt}${enqueued ? `, enqueued ${enqueued}` : ''}, and older ` +
          `ones were not looked at. Go on with --before ${stoppedAt}, or raise --timeout.`,
      );
    }
    const rows = found.map(({ id, task, state, attempt, runAt, errors }) => [
      id,
      task,
      state,
      attempt,
      // A workflow whose waits have no end runs when one of them is answered.
      runAt < new Date(NEVER) ? runAt.toISOString() : '-',
      errors.slice(-1).map(explain).join('').slice(0, 120),
    ]);
    return {
      data: found,
      lines: table(['id', 'task', 'state', 'attempt', 'run at', 'last error'], rows),
      // Or a script would take an empty list to mean that there is no such job.
      failed: stoppedAt !== undefined,
    };
  },
};
