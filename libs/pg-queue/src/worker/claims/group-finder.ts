import type { Database } from '../../database/database.js';
import { after } from '../../support/deadline.js';
import { detached } from '../../support/detached.js';
import type { GroupTurns } from './group-turns.js';
import { findReadyGroups } from './sql/find-ready-groups.js';
import type { Sighting } from './sql/find-ready-groups.js';

/** Looks for ready groups beside the claims, for all tasks that want that in one statement. */
export class GroupFinder {
  private cancelTimer: (() => void) | undefined;
  private looking = false;
  private stopped = false;

  constructor(
    private readonly database: Database,
    private readonly allTurns: () => GroupTurns[],
    private readonly onSightings: (sightings: Sighting[]) => void,
    private readonly onFailure: (error: unknown) => Promise<void>,
  ) {}

  /** Call it whenever a task may have come to want a look. */
  review(): void {
    if (this.looking || this.stopped) return;
    this.cancelTimer?.();
    const now = performance.now();
    const all = this.allTurns();
    const due = all.filter(({ lookAt }) => lookAt <= now);
    const nextAt = Math.min(...all.map(({ lookAt }) => lookAt));
    if (due.length > 0) void detached(() => this.look(due, now));
    else if (nextAt < Infinity)
      this.cancelTimer = after(Math.ceil(nextAt - now), () => this.review());
  }

  stop(): void {
    this.stopped = true;
    this.cancelTimer?.();
  }

  private async look(due: GroupTurns[], startedAt: number): Promise<void> {
    this.looking = true;
    const looks = due.map((turns) => turns.beginLook(startedAt));
    let sightings: Sighting[] = [];
    let tookMs: number | undefined;
    try {
      sightings = await this.database.run(findReadyGroups, { looks: JSON.stringify(looks) });
      tookMs = sightings.at(-1)?.tookMs ?? 0;
    } catch (error) {
      await this.onFailure(error);
    }
    const byTask = new Map(sightings.map((sighting) => [sighting.task, sighting]));
    due.forEach((turns, index) =>
      turns.endLook(looks[index], byTask.get(looks[index].task), tookMs ?? 0),
    );
    this.looking = false;
    if (tookMs === undefined) return;
    this.onSightings(sightings);
    this.review();
  }
}
