import { setTimeout as sleep } from 'node:timers/promises';
import type { QueueService } from 'nest-pg-queue';
import type { DataSource, EntityManager } from 'typeorm';
import { now } from './clock.js';
import type { Random } from './random.js';
import { MESSAGES, WORKFLOW_TASK } from './workflows.js';

const PER_SECOND = 4;
const INTERVAL_MS = 200;
const GIVE_UP_MS = 60_000;

/** Starts workflows and sends them their messages, in transactions of which it rolls some back. */
export async function produceWorkflows(
  db: DataSource,
  queue: QueueService,
  random: Random,
  isEnough: () => boolean,
) {
  const startedAt = now();
  let [started, tokens] = [0, 0];

  /** The ledger says who is still owed a message, since a commit may not have been acknowledged. */
  async function transact(transaction: EntityManager, isLast: boolean) {
    const due = isLast ? 0 : (PER_SECOND * (now() - startedAt)) / 1000;
    for (; started < due; started++) {
      const { id } = await queue.enqueue(WORKFLOW_TASK, null, { transaction });
      await transaction.query(`insert into workflows values ($1, '{}')`, [id]);
    }
    const owed: { jobId: string }[] = await transaction.query(
      `select "jobId" from workflows where cardinality(tokens) < ${MESSAGES} order by 1 for update`,
    );
    // So some come before their workflow has begun, and others after it has suspended.
    for (const { jobId } of owed.filter(() => isLast || random.oneIn(6))) {
      const token = `token ${++tokens}`;
      await queue.send(jobId, 'token', token, { transaction });
      await transaction.query(
        'update workflows set tokens = tokens || $2::text where "jobId" = $1',
        [jobId, token],
      );
    }
    if (random.oneIn(10)) throw new Error('Rolling back on purpose');
    return !isLast || owed.length > 0;
  }

  for (let committedAt = now(), goesOn = true; goesOn; await sleep(INTERVAL_MS)) {
    try {
      goesOn = await db.transaction((transaction) => transact(transaction, isEnough()));
      committedAt = now();
    } catch (cause) {
      if (now() - committedAt > GIVE_UP_MS)
        throw new Error('Cannot start workflows any more', { cause });
    }
  }
}
