import { Subject } from 'rxjs';
import type { Database } from '../database/database.js';
import { Batcher } from '../support/batcher.js';
import { OutageLog } from '../support/outage-log.js';
import { notify, toSend } from './sql/notify.js';

/** On the cancel channel, leads the id of a running job that somebody has begun to follow. */
export const FOLLOWED = 'followed:';

interface Hint {
  channel: string;
  payload: string;
}

/**
 * Hints about single jobs. Each is sent after the write that it tells of, never in it: PostgreSQL can
 * refuse a notification, and would undo the write with it. A lost one costs a poll or a heartbeat.
 */
export class JobHints {
  /** The ids of watched jobs that this process has changed. */
  readonly changedHere$ = new Subject<string>();

  private readonly outage = new OutageLog('tell other processes of changes to jobs');
  private readonly unsent = new Set<string>();
  private readonly batcher = new Batcher<Hint>((hints) => this.send(hints), { maxItems: 2000 });

  constructor(private readonly database: Database) {}

  /** Tells those who follow a job to read it again. */
  changed(id: string): void {
    this.changedHere$.next(id);
    this.add({ channel: this.database.names.watchChannel, payload: id });
  }

  /** Tells the process that runs a job that it was cancelled. */
  cancelled(id: string): void {
    this.add({ channel: this.database.names.cancelChannel, payload: id });
  }

  /** Asks the process that runs a job to tell of its changes. */
  followed(id: string): void {
    this.add({ channel: this.database.names.cancelChannel, payload: FOLLOWED + id });
  }

  /** Resolves once every hint so far has been tried. */
  flush(): Promise<void> {
    return this.batcher.idle();
  }

  private add(hint: Hint): void {
    const key = keyOf(hint);
    if (this.unsent.has(key)) return;
    this.unsent.add(key);
    this.batcher.add(hint);
  }

  private send(hints: Hint[]): Promise<void> {
    for (const hint of hints) this.unsent.delete(keyOf(hint));
    return this.outage.watch(this.database.run(notify, toSend(hints)));
  }
}

function keyOf({ channel, payload }: Hint): string {
  return `${channel} ${payload}`;
}
