import { ScheduleService } from '../../../pg-queue/src/index.js';
import type { Schedule } from '../../../pg-queue/src/index.js';
import type { Command } from '../command.js';
import { table } from '../format.js';

/** `pg-queue schedules` */
export const schedules: Command = {
  summary: 'List the schedules, and how the last job of each ended',
  async run({ connect }) {
    const all = await (await connect()).get(ScheduleService).list();
    const rows = all.map(({ name, source, task, expression, timeZone, nextRunAt, ...last }) => [
      name,
      source,
      task,
      expression,
      timeZone,
      nextRunAt.toISOString(),
      (last.lastJob?.createdAt ?? last.lastRunAt)?.toISOString() ?? '-',
      outcomeOf(last.lastJob),
    ]);
    const headings = ['name', 'source', 'task', 'when', 'zone', 'next run', 'last run', 'last job'];
    return { data: all, lines: table(headings, rows) };
  },
};

/** `pg-queue run-schedule` */
export const runSchedule: Command = {
  summary: 'Make one job of a schedule now, and print its id',
  usage: '<name>',
  arity: [1, 1],
  flags: { source: 'code or runtime, if two schedules have the name' },
  async run({ connect, flags, warn, args: [name] }) {
    const source = flags.source as Schedule['source'] | undefined;
    const ref = await (await connect()).get(ScheduleService).runNow(name, { source });
    if (!ref.created)
      warn(`No job was made: the schedule skips overlaps, and job ${ref.id} has not ended.`);
    return { data: ref, lines: [ref.id] };
  },
};

function outcomeOf(job: Schedule['lastJob']): string {
  if (!job) return '-';
  const error = job.error !== null && job.state !== 'completed' ? `: ${job.error}` : '';
  return `${job.id} ${job.state ?? 'deleted'}${error}`.slice(0, 120);
}
