import { Injectable } from '@nestjs/common';
import { Database } from '../database/database.js';
import { numberArray } from '../database/statement.js';
import type { Statement } from '../database/statement.js';
import { FencedBatcher } from './fenced-batcher.js';
import type { Request } from './fenced-batcher.js';
import { SEPARATOR, addChildren } from './sql/add-children.js';
import type { Litter } from './sql/add-children.js';
import type { StepRow } from './sql/fragments.js';
import { lookAtChildren } from './sql/read-children.js';
import { readSteps } from './sql/read-steps.js';
import { saveSteps } from './sql/save-steps.js';
import type { StepChange } from './sql/save-steps.js';
import { takeMessages } from './sql/take-messages.js';

interface AboutStep {
  number: number;
}

/** The statements that running workflows share, each in batches. */
@Injectable()
export class StepStore {
  readonly reads = new FencedBatcher(
    'read the steps of workflows',
    async (requests: Request<void>[]) => {
      const ids = requests.map(({ attempt }) => attempt.job.id);
      const rows = await this.database.run(readSteps, { ids: numberArray(ids) });
      const byId = new Map(rows.map((row) => [row.id, row]));
      return ids.map((id) => byId.get(id));
    },
  );

  readonly saves = new FencedBatcher(
    'record the steps of workflows',
    (requests: Request<StepChange>[]) => this.forSteps(saveSteps, requests, {}),
  );

  readonly messages = new FencedBatcher(
    'receive messages',
    (requests: Request<AboutStep & { names: string[] }>[]) =>
      this.forSteps(takeMessages, requests, {}),
  );

  readonly births = new FencedBatcher(
    'enqueue the children of workflows',
    (requests: Request<Litter & { payloads: string }>[]) =>
      this.forSteps(
        addChildren,
        requests.map(({ attempt, entry }) => ({
          attempt,
          entry: { ...entry, payloads: undefined },
        })),
        { payloads: requests.map(({ entry }) => entry.payloads).join(SEPARATOR) },
      ),
  );

  readonly looks = new FencedBatcher(
    'follow the children of workflows',
    (requests: Request<AboutStep>[]) => this.forSteps(lookAtChildren, requests, {}),
  );

  constructor(private readonly database: Database) {}

  private async forSteps<More extends object, Row extends StepRow>(
    statement: Statement<NoInfer<More> & { entries: string }, Row>,
    requests: Request<AboutStep>[],
    more: More,
  ): Promise<(Row | undefined)[]> {
    const entries = requests.map(({ attempt: { job }, entry }) => ({
      id: job.id,
      claim: job.claim,
      ...entry,
    }));
    const rows = await this.database.runScan(statement, {
      ...more,
      entries: JSON.stringify(entries),
    });
    const byKey = new Map(rows.map((row) => [`${row.id} ${row.step.number}`, row]));
    // Two attempts of one job can meet in a batch, and then only the later may have been answered.
    const latest = new Map<string, number>();
    for (const { id, claim } of entries) latest.set(id, Math.max(claim, latest.get(id) ?? 0));
    return entries.map(({ id, claim, number }) =>
      claim === latest.get(id) ? byKey.get(`${id} ${number}`) : undefined,
    );
  }
}
