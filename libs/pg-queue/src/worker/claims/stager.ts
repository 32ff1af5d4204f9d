import type { Database } from '../../database/database.js';
import { Batcher } from '../../support/batcher.js';
import { OutageLog } from '../../support/outage-log.js';
import { Alarms } from './alarms.js';
import { stageJobs } from './sql/stage-jobs.js';

const BATCH_SIZE = 2000;

/** When a due job could not be staged, another transaction has it locked. */
const LOCKED_REST_MS = 100;

/** Waits for each task's next scheduled job, and then makes due jobs visible to claims. */
export class Stager {
  private readonly outage = new OutageLog('start scheduled jobs');
  private readonly ripe = new Set<string>();
  private readonly alarms = new Alarms((task) => this.stageNow(task));
  private readonly batcher = new Batcher<string>((tasks) => this.stage(tasks), {
    maxItems: 100,
  });
  private restUntil = 0;
  private stopped = false;

  constructor(
    private readonly database: Database,
    private readonly wake: (tasks: string[], groups: [task: string, group: string][]) => void,
  ) {}

  /** Notes when a task's next scheduled job is due, or that it has none. */
  expect(task: string, dueInMs: number | null): void {
    const overdue = dueInMs !== null && dueInMs <= 0;
    this.alarms.set(task, overdue ? this.restUntil - performance.now() : dueInMs);
  }

  /** Stages what is due, without waiting for the alarm. */
  stageNow(task: string): void {
    if (this.stopped || this.ripe.has(task)) return;
    this.ripe.add(task);
    this.batcher.add(task);
  }

  stop(): void {
    this.stopped = true;
    this.alarms.stop();
  }

  private async stage(tasks: string[]): Promise<void> {
    for (const task of tasks) this.ripe.delete(task);
    const staging = this.database
      .run(stageJobs, { tasks, limit: BATCH_SIZE })
      .then(([{ staged, groups }]) => {
        if (staged === 0) this.restUntil = performance.now() + LOCKED_REST_MS;
        if (staged >= BATCH_SIZE) tasks.forEach((task) => this.stageNow(task));
        // Even if another process staged them first. The claim also learns when the next job is due.
        this.wake(tasks, groups ?? []);
      });
    // After a failure, the next poll finds the jobs overdue and sets the alarm again.
    await this.outage.watch(staging);
  }
}
