import { Injectable } from '@nestjs/common';
import type { BeforeApplicationShutdown } from '@nestjs/common';
import { Observable, distinctUntilChanged, interval, map, takeWhile } from 'rxjs';
import type { Subscriber, Subscription } from 'rxjs';
import { Database } from '../database/database.js';
import { numberArray } from '../database/statement.js';
import { PayloadCodec } from '../jobs/codec/payload-codec.js';
import { isFinal, isJobId } from '../jobs/job.js';
import type { Job } from '../jobs/job.js';
import { toJob } from '../jobs/stored-job.js';
import type { StoredJob } from '../jobs/stored-job.js';
import { Listener } from '../notifications/listener.js';
import { WakeUps } from '../notifications/wake-ups.js';
import { Batcher } from '../support/batcher.js';
import { JobNotFoundError } from '../support/errors.js';
import { OutageLog } from '../support/outage-log.js';
import { ShutdownError } from '../support/shutdown-error.js';
import { steadyScheduler } from '../support/steady-scheduler.js';
import { show } from '../support/text.js';
import { Rechecks } from './rechecks.js';
import { markWatched } from './sql/mark-watched.js';
import { readWatched } from './sql/read-watched.js';

/** Retention spares a watched job for twice this long, so that a poll is sure to find its result. */
const LONGEST_POLL_MS = 5000;

/** A job's process misses the first request to tell of changes if its claim is still on the way. */
const ROUNDS_THAT_ASK: readonly number[] = [0, 3];

/** How often to read jobs whose hints may have been lost. */
export abstract class FollowingSettings {
  abstract readonly pollIntervalMs: number;
}

/** One job, and all who follow it in this process. */
interface Watch {
  id: string;
  subscribers: Set<Subscriber<StoredJob>>;
  /** Of the row that the subscribers last got. Empty to get it again. */
  version: string;
  marked: boolean;
  queued: boolean;
  /** The attempt that was running at the last read, if one was. */
  running: number | undefined;
  /** How often it has been read again for want of a mark, since `running` changed. */
  round: number;
  awaitsRecheck: boolean;
}

/**
 * Follows any number of jobs with batched reads. Only jobs that are marked as watched notify their
 * changes, so others pay nothing. A notification is a hint to read the job, and polls are the net.
 *
 * A running job is never marked, since looking must not write its row. Its process is asked to notify
 * instead, and in case it does not hear, the job is read again at short intervals.
 */
@Injectable()
export class JobWatcher implements BeforeApplicationShutdown {
  private readonly watches = new Map<string, Watch>();
  private readonly outage = new OutageLog('follow jobs');
  private readonly reads = new Batcher<Watch>((watches) => this.tryToRead(watches), {
    maxItems: 250,
  });
  private readonly rechecks = new Rechecks<Watch>((watch) => {
    watch.awaitsRecheck = false;
    this.refresh(watch);
  });
  private hints: Subscription | undefined;
  private closed = false;

  constructor(
    private readonly settings: FollowingSettings,
    private readonly database: Database,
    private readonly listener: Listener,
    private readonly wakeUps: WakeUps,
    private readonly codec: PayloadCodec,
  ) {}

  /** The job now, then on changes of state and progress, until it is final. */
  watch(id: string): Observable<Job> {
    return new Observable<StoredJob>((subscriber) => this.follow(id, subscriber)).pipe(
      distinctUntilChanged(
        (a, b) => a.state === b.state && a.attempt === b.attempt && a.progress === b.progress,
      ),
      takeWhile(({ state }) => !isFinal(state), true),
      map((stored) => toJob(stored, this.codec)),
    );
  }

  /** The worker has stopped by now, and the HTTP server is about to wait for its open requests. */
  beforeApplicationShutdown(): void {
    this.closed = true;
    for (const { subscribers } of this.watches.values()) {
      for (const subscriber of subscribers) subscriber.error(shutDown());
    }
  }

  private follow(id: string, subscriber: Subscriber<StoredJob>): () => void {
    if (this.closed) throw shutDown();
    if (!isJobId(id)) throw notFound(id);
    const watch = this.watches.get(id) ?? {
      id,
      subscribers: new Set(),
      version: '',
      marked: false,
      queued: false,
      running: undefined,
      round: 0,
      awaitsRecheck: false,
    };
    this.watches.set(id, watch);
    this.hints ??= this.followHints();
    watch.subscribers.add(subscriber);
    watch.version = '';
    this.refresh(watch);
    return () => {
      watch.subscribers.delete(subscriber);
      if (watch.subscribers.size === 0) this.watches.delete(id);
      if (this.watches.size > 0) return;
      this.hints?.unsubscribe();
      this.hints = undefined;
    };
  }

  private followHints(): Subscription {
    const refreshAll = (): void => this.watches.forEach((watch) => this.refresh(watch));
    const pollMs = Math.min(this.settings.pollIntervalMs, LONGEST_POLL_MS);
    const hints = interval(pollMs, steadyScheduler).subscribe(refreshAll);
    hints.add(
      this.listener.channel(this.database.names.watchChannel).subscribe((event) => {
        if (event.type === 'message') this.refresh(this.watches.get(event.payload));
        else if (event.type === 'listening') refreshAll();
      }),
    );
    hints.add(this.wakeUps.jobs.changedHere$.subscribe((id) => this.refresh(this.watches.get(id))));
    return hints;
  }

  private refresh(watch: Watch | undefined): void {
    if (!watch || watch.queued || watch.subscribers.size === 0) return;
    watch.queued = true;
    this.reads.add(watch);
  }

  private async tryToRead(watches: Watch[]): Promise<void> {
    await this.read(watches).then(
      () => this.outage.succeeded(),
      // A read that the shutdown cuts off is nobody's loss.
      (error: unknown) => (this.closed ? undefined : this.outage.failed(error)),
    );
    for (const watch of watches) if (!watch.marked) this.followUnmarked(watch);
  }

  private followUnmarked(watch: Watch): void {
    if (watch.awaitsRecheck || watch.subscribers.size === 0) return;
    if (watch.running !== undefined && ROUNDS_THAT_ASK.includes(watch.round)) {
      this.wakeUps.jobs.followed(watch.id);
    }
    watch.awaitsRecheck = true;
    this.rechecks.add(watch, watch.round++);
  }

  private async read(watches: Watch[]): Promise<void> {
    for (const watch of watches) watch.queued = false;
    await this.mark(watches.filter(({ marked, running }) => !marked && running === undefined));
    // Whoever subscribes from here on must not get an answer from before that, and has the next read.
    const asked = new Map(
      watches.map((watch) => [watch.id, { watch, subscribers: [...watch.subscribers] }]),
    );
    const rows = await this.database.run(readWatched, {
      ids: idsOf(watches),
      versions: watches.map(({ version }) => version),
    });
    for (const { id, version, watched, job } of rows) {
      const { watch, subscribers } = asked.get(id) as {
        watch: Watch;
        subscribers: Subscriber<StoredJob>[];
      };
      watch.marked = watched === true;
      watch.version = watch.queued ? '' : (version ?? '');
      const running = job.state === 'running' ? job.attempt : undefined;
      if (running !== watch.running) watch.round = 0;
      watch.running = running;
      for (const subscriber of subscribers) {
        if (version === null) subscriber.error(notFound(id));
        else subscriber.next(job);
      }
    }
  }

  private async mark(watches: Watch[]): Promise<void> {
    if (watches.length === 0) return;
    for (const { task, pending } of await this.database.run(markWatched, { ids: idsOf(watches) })) {
      // A claim may have skipped the job while it was locked for this.
      if (pending) this.wakeUps.announce(task);
    }
  }
}

function idsOf(watches: Watch[]): string {
  return numberArray(watches.map(({ id }) => id));
}

function notFound(id: string): Error {
  return new JobNotFoundError(
    `There is no job ${show(id)}. It may be uncommitted, or deleted by retention.`,
  );
}

function shutDown(): Error {
  return new ShutdownError('The queue is shutting down, so it no longer follows jobs');
}
