import { JobNotFoundError, JobsRepository } from '../../../pg-queue/src/index.js';
import type { Job, WorkflowStep } from '../../../pg-queue/src/index.js';
import { Database, explain, show } from '../../../pg-queue/src/internal.js';
import type { Command } from '../command.js';
import { jsonLines, table } from '../format.js';
import { countUnreadMessages } from '../sql/count-unread-messages.js';

const DETAIL_LENGTH = 120;

/** `pg-queue show` */
export const showJob: Command = {
  summary: "Print one job, with its payload, result and errors, and a workflow's steps",
  usage: '<id>',
  arity: [1, 1],
  async run({ connect, args: [id] }) {
    const app = await connect();
    const jobs = app.get(JobsRepository);
    const job = await jobs.findById(id);
    if (!job) throw new JobNotFoundError(`There is no job ${show(id)}`);
    const steps = await jobs.steps(id);
    const lines = jsonLines(job);
    if (job.parentId !== null)
      lines.push('', parentLine(job.parentId, await jobs.findById(job.parentId)));
    // A misspelt name shows here, beside the one that the workflow waits for.
    const unread = await app.get(Database).lookUp(countUnreadMessages, { id });
    if (unread.length > 0) {
      const names = unread.map(({ name, count }) => `${show(name)} (${count})`);
      lines.push('', `Unread messages: ${names.join(', ')}`);
    }
    if (steps.length === 0) return { data: job, lines };
    const headings = ['step', 'kind', 'state', 'started at', 'detail'];
    return { data: { ...job, steps }, lines: [...lines, '', ...table(headings, steps.map(toRow))] };
  },
};

function parentLine(id: string, parent: Job | null): string {
  const about = parent
    ? ` of task ${show(parent.task)}, which is ${parent.state}`
    : ', which was deleted';
  return `Its parent is job ${id}${about}.`;
}

function toRow(step: WorkflowStep): string[] {
  const { name, occurrence, kind, state, startedAt } = step;
  const label = occurrence > 0 ? `${name} #${occurrence + 1}` : name;
  return [label, kind, state, startedAt.toISOString(), detailOf(step).slice(0, DETAIL_LENGTH)];
}

function detailOf({ kind, state, attempt, result, error, wakeAt, children }: WorkflowStep): string {
  return [
    wakeAt && `until ${wakeAt.toISOString()}`,
    children &&
      `${children.task}: ${children.completed} of ${children.enqueued} completed, ${children.failed} failed`,
    kind === 'step' && (attempt > 1 || error) && `attempt ${attempt}`,
    state !== 'completed' && error && `${error.name}: ${explain(error)}`,
    kind === 'receive' && state === 'completed' && result === undefined && 'timed out',
    result !== undefined && jsonLines(result, 0)[0],
  ]
    .filter((part) => typeof part === 'string')
    .join('; ');
}
