import { createHash } from 'node:crypto';
import { detached } from './detached.js';
import { logger } from './outage-log.js';
import { clearTimeout, setTimeout } from './real-timers.js';
import { show } from './text.js';

/** How many of a kind are logged in full. */
const IN_FULL = 5;
const MAX_KINDS = 1000;
const MAX_KEPT_LENGTH = 2000;

/** Something that went wrong with a job, and may with thousands more. */
export interface Trouble {
  level: 'warn' | 'error';
  task: string;
  /** The things that a summary counts, as in "failed attempts". */
  counted: string;
  /** Two causes are the same if they differ only in ids and numbers. */
  cause: string;
  /** The whole message, safe to print. */
  line: string;
}

/** The troubles of one task that have the same cause. */
interface Kind extends Pick<Trouble, 'level' | 'task' | 'counted'> {
  logged: number;
  lastAt: number;
  /** How many wait for the next summary, and the latest of their lines. */
  held: number;
  latest: Buffer | undefined;
}

/** Logs the first few troubles of each kind, and sums up the rest until a period passes without one. */
export class RepeatLog {
  /** The one that was seen longest ago comes first. */
  private readonly kinds = new Map<string, Kind>();
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly periodMs = 60_000) {}

  add(trouble: Trouble): void {
    const kind = this.kindOf(trouble);
    if (kind.logged < IN_FULL) {
      const notice = ++kind.logged === IN_FULL ? ' (More like this will be summed up.)' : '';
      return logger[kind.level](trouble.line + notice);
    }
    kind.held++;
    // A copy, since a slice would keep the whole of a long message alive.
    kind.latest = Buffer.from(trouble.line.slice(0, MAX_KEPT_LENGTH));
    this.timer ??= detached(() => setTimeout(() => this.sumUpAll(), this.periodMs).unref());
  }

  /** Logs what is held back, and starts afresh. */
  flush(): void {
    this.sumUpAll();
    this.kinds.clear();
  }

  private kindOf({ level, task, counted, cause }: Trouble): Kind {
    const key = createHash('sha256')
      .update(`${task}\0${counted}\0${withoutIds(cause)}`)
      .digest('base64');
    const now = performance.now();
    const kind = this.kinds.get(key) ?? {
      level,
      task,
      counted,
      logged: 0,
      lastAt: now,
      held: 0,
      latest: undefined,
    };
    if (kind.held === 0 && now - kind.lastAt > this.periodMs) kind.logged = 0;
    kind.lastAt = now;
    this.kinds.delete(key);
    if (this.kinds.set(key, kind).size > MAX_KINDS) {
      const [[oldestKey, oldest]] = this.kinds;
      sumUp(oldest);
      this.kinds.delete(oldestKey);
    }
    return kind;
  }

  private sumUpAll(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    for (const kind of this.kinds.values()) sumUp(kind);
  }
}

/** One for the process, as the logger is. */
export const repeatLog = new RepeatLog();

function sumUp(kind: Kind): void {
  const { level, task, counted, held, latest } = kind;
  if (!latest) return;
  kind.held = 0;
  kind.latest = undefined;
  const line = latest.toString();
  logger[level](
    held === 1
      ? line
      : `Task ${show(task)} had ${held} more ${counted} with the same cause. The latest: ${line}`,
  );
}

/** Has a digit, or is all hex, or is a prefix and random letters, as in `cus_NffrFeUfNVxHib`. */
const ID = /\d|^[a-f]{8,}$|^[a-z]+_(?=.*[A-Z])[A-Za-z]{12,}$/;

/** Puts `#` for each number, id or e-mail address, and for each list of them. */
function withoutIds(text: string): string {
  return text
    .replace(/[\w.+@-]+/g, (run) =>
      /\w@\w/.test(run) ? '#' : run.replace(/[\w-]+/g, (word) => (ID.test(word) ? '#' : word)),
    )
    .replace(/#\W{1,4}(?=#)/g, '');
}
