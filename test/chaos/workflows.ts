import { setTimeout as sleep } from 'node:timers/promises';
import { PermanentError } from 'nest-pg-queue';
import type { JobContext, StepContext, WorkflowContext } from 'nest-pg-queue';
import type { DataSource } from 'typeorm';
import { handler } from '../support/queue-app.js';
import { workflow } from '../support/workflows.js';
import type { JournalWriter } from './journal.js';
import { recordEffect } from './ledger.js';

export const WORKFLOW_TASK = 'workflow';
export const CHILD_TASK = 'workflow-child';
/** Each workflow is sent this many messages. */
export const MESSAGES = 2;
/** The payloads of its children: that of a call, and those of a map. The child with 0 fails. */
export const CHILDREN = [5, 0, 1, 2, 3, 4];

/** What a workflow was given, which is its result. */
export interface Given {
  /** The run of its plain step. */
  step: string;
  /** One more than it was sent, which is null. */
  messages: (string | null)[];
  children: (number | string)[];
}

/** The handlers. The journal gets a `step` for each run of the plain step, and a `given` for each replay of it. */
export function workflowHandlers(db: DataSource, journal: JournalWriter) {
  async function run(_: unknown, flow: WorkflowContext): Promise<Given> {
    const note = (task: string, group: string | null = null) =>
      journal.started({ jobId: flow.id, task, group });
    const receive = async (timeout?: number) =>
      ((await flow.receive('token', { timeout })) as string | undefined) ?? null;
    const pay = (step: StepContext) =>
      db.transaction(async (transaction) => {
        await recordEffect(transaction, flow.id);
        await step.completeIn(transaction);
        if (step.attempt === 1 && Number(flow.id) % 5 === 0) throw new Error('Failing on purpose');
      });

    // Slow, so that each fault finds workflows in mid-step.
    const step = await flow.step('plain', () => sleep(500, note('step')));
    note('given', step);
    const [, first] = await Promise.all([
      flow.step('pay', pay, { maxAttempts: 100, backoff: () => 200 }),
      receive(),
    ]);
    await flow.sleep('nap', 200);
    const [called, mapped, second] = await Promise.all([
      flow.call('one', CHILD_TASK, CHILDREN[0]),
      flow.map('many', CHILD_TASK, () => CHILDREN.slice(1), { onFailure: 'continue' }),
      receive(),
    ]);
    const children = [called as number] as Given['children'];
    for await (const { result, error } of mapped) children.push(error?.name ?? (result as number));
    return { step, messages: [first, second, await receive(0)], children };
  }

  /** Each of the ways in which a child can end has its own path to the parent. */
  async function child(n: number, job: JobContext) {
    if (n === 0) throw new PermanentError('Failing on purpose');
    return n === 1 ? db.transaction((transaction) => job.completeIn(transaction, n)) : n;
  }

  // With a single attempt, a workflow fails if a fault is ever charged to it.
  return [
    workflow(WORKFLOW_TASK, run, { maxAttempts: 1 }),
    handler(CHILD_TASK, child, { backoff: () => 200 }),
  ];
}
