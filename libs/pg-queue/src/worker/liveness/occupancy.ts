/** The heartbeat writes these each second, so their row has to stay small. */
const MAX_RUNS = 10;

/** One call of a handler that has not ended. */
export interface ActiveRun {
  task: string;
  /** Of its first job. */
  id: string;
  /** More than one for a batch. */
  jobs: number;
  /** How long it had been running at the heartbeat. */
  forMs: number;
}

/** How the slots of one pool are used. */
export interface PoolUse {
  /** Null for the worker's own slots. */
  name: string | null;
  slots: number;
  busy: number;
  /** Those that have run longest, the longest first. */
  runs: ActiveRun[];
}

/** What tells of its slots when asked. */
export interface Occupied {
  use(): Omit<PoolUse, 'busy'>;
}

/** The pools of this process. Each heartbeat asks them what they run, so a job has nothing to report. */
export class Occupancy {
  readonly pools = new Set<Occupied>();

  /** A list of `PoolUse` as JSON. It is ASCII, so that no name can make the database refuse a heartbeat. */
  toJson(): string {
    const uses = [...this.pools].map((pool): PoolUse => {
      const { runs, ...rest } = pool.use();
      const longest = runs.toSorted((a, b) => b.forMs - a.forMs).slice(0, MAX_RUNS);
      return { ...rest, busy: runs.length, runs: longest };
    });
    return JSON.stringify(uses).replace(
      /[^ -~]/g,
      (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
  }
}
