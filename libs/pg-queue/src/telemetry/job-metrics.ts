import type * as Otel from '@opentelemetry/api';
import type { Database } from '../database/database.js';
import { OutageLog } from '../support/outage-log.js';
import { messagingAttributes, taskAttributes } from './attributes.js';
import { countUnfinished } from './sql/count-unfinished.js';

const SECONDS: Otel.MetricOptions = {
  unit: 's',
  advice: { explicitBucketBoundaries: [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120, 600, 3600] },
};

/** The queue's measurements: depth, wait, duration and outcomes. */
export class JobMetrics {
  private readonly sentJobs: Otel.Counter;
  private readonly consumedJobs: Otel.Counter;
  private readonly outcomes: Otel.Counter;
  private readonly wait: Otel.Histogram;
  private readonly duration: Otel.Histogram;
  private readonly depth: Otel.ObservableGauge;
  private readonly outage = new OutageLog('measure the depth of the queue');
  /** A task that has run empty must report 0, or its last depth would stand. */
  private readonly knownTasks = new Set<string>();

  constructor(
    meter: Otel.Meter,
    private readonly database: Database,
  ) {
    this.sentJobs = meter.createCounter('messaging.client.sent.messages', {
      unit: '{message}',
      description: 'Jobs enqueued',
    });
    this.consumedJobs = meter.createCounter('messaging.client.consumed.messages', {
      unit: '{message}',
      description: 'Jobs given to a handler or a consumer',
    });
    this.outcomes = meter.createCounter('pgqueue.job.outcomes', {
      unit: '{attempt}',
      description: 'Attempts, by how they ended',
    });
    this.wait = meter.createHistogram('pgqueue.job.wait', {
      ...SECONDS,
      description: 'From when a job was due until it was claimed',
    });
    this.duration = meter.createHistogram('messaging.process.duration', {
      ...SECONDS,
      description: 'How long an attempt ran',
    });
    this.depth = meter.createObservableGauge('pgqueue.depth', {
      unit: '{job}',
      description: 'Pending and running jobs, in all processes',
    });
    this.depth.addCallback(this.observeDepth);
  }

  sent(task: string, count = 1): void {
    this.sentJobs.add(count, messagingAttributes('send', task));
  }

  started(task: string, waitedSeconds: number): void {
    this.consumedJobs.add(1, messagingAttributes('process', task));
    this.wait.record(Math.max(waitedSeconds, 0), taskAttributes(task));
  }

  /** `errorType` is the name of the error, if the attempt ended with one. */
  ran(task: string, durationMs: number, errorType?: string): void {
    const attributes = messagingAttributes('process', task);
    if (errorType !== undefined) attributes['error.type'] = errorType || '_OTHER';
    this.duration.record(durationMs / 1000, attributes);
  }

  ended(task: string, outcome: string): void {
    this.outcomes.add(1, { ...taskAttributes(task), 'pgqueue.outcome': outcome });
  }

  stop(): void {
    this.depth.removeCallback(this.observeDepth);
  }

  private readonly observeDepth = (result: Otel.ObservableResult): Promise<void> =>
    this.outage.watch(
      this.database.run(countUnfinished, {}).then((rows) => {
        const counts = new Map(rows.map(({ task, state, jobs }) => [`${state} ${task}`, jobs]));
        for (const { task } of rows) this.knownTasks.add(task);
        for (const task of this.knownTasks) {
          for (const state of ['pending', 'running']) {
            result.observe(counts.get(`${state} ${task}`) ?? 0, {
              ...taskAttributes(task),
              'pgqueue.state': state,
            });
          }
        }
      }),
    );
}
