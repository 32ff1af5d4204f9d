import { JobNotFoundError, JobsRepository } from '../../../pg-queue/src/index.js';
import { JOB_STATES, explain, show } from '../../../pg-queue/src/internal.js';
import { numeric } from '../command.js';
import type { Command } from '../command.js';
import { FILTER_FLAGS, toFilter } from '../filter-flags.js';
import { age, jsonLines, table } from '../format.js';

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
    ]);
    return { data: tasks, lines: table(['task', ...JOB_STATES, 'oldest due', 'paused'], rows) };
  },
};

/** `pg-queue jobs` */
export const jobs: Command = {
  summary: 'List jobs, newest first',
  flags: {
    ...FILTER_FLAGS,
    limit: 'How many. Default: 50',
    before: 'The last id of the previous page',
  },
  async run({ connect, flags }) {
    const query = { ...toFilter(flags), limit: numeric(flags.limit), before: flags.before };
    const found = await (await connect()).get(JobsRepository).find(query);
    const rows = found.map(({ id, task, state, attempt, runAt, errors }) => [
      id,
      task,
      state,
      attempt,
      runAt.toISOString(),
      errors.slice(-1).map(explain).join('').slice(0, 120),
    ]);
    return {
      data: found,
      lines: table(['id', 'task', 'state', 'attempt', 'run at', 'last error'], rows),
    };
  },
};

/** `pg-queue show` */
export const showJob: Command = {
  summary: 'Print one job, with its payload, result and errors',
  usage: '<id>',
  arity: [1, 1],
  async run({ connect, args: [id] }) {
    const job = await (await connect()).get(JobsRepository).findById(id);
    if (!job) throw new JobNotFoundError(`There is no job ${show(id)}`);
    return { data: job, lines: jsonLines(job) };
  },
};
