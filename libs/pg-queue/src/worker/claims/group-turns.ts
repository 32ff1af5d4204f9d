import type { Look, Sighting } from './sql/find-ready-groups.js';

/** From this many on, a group that has had its turn waits for the next sweep, so that all get one. */
const FULL = 1000;

/** Beyond this many, groups that wait for their rate are left for sweeps to find again. */
const MAX_RESTING = 20_000;

/** After a step, a sweep rests this many times as long: one for a wake-up, and one for a poll. */
const REST_FACTOR = 5;
const IDLE_REST_FACTOR = 70;
const LONGEST_REST_MS = 10_000;

/** While groups wait for their turn, every outcome is a wake-up, so glances keep this far apart. */
const GLANCE_GAP_MS = 100;

/**
 * The groups of a task that are ready to give a job, in the order of their turns.
 *
 * A group joins when something shows that it can move, and leaves when a claim finds that it cannot. So a
 * claim never looks at a blocked group twice. Sweeps over all groups find what nothing showed, and take a
 * fixed share of the time however many there are.
 */
export class GroupTurns {
  private ready = new Set<string>();
  /** Groups whose rate is used up, and until when. */
  private readonly resting = new Map<string, number>();
  /** Where the sweep is, and the place that it has to come round to. Undefined between sweeps. */
  private after = '';
  private sweep: { until: string; wrapped: boolean } | undefined;
  private wanted = false;
  private urgent = false;
  private glanceWanted = false;
  private glancedAt = 0;
  private fruitful = false;
  private hasSeenAll = false;
  private steppedAt = 0;
  private tookMs = 0;

  constructor(
    private readonly task: string,
    private readonly ordered: boolean,
  ) {
    this.wake();
  }

  get size(): number {
    return this.ready.size;
  }

  /** When it next wants a look. */
  get lookAt(): number {
    return Math.min(this.glanceAt, this.stepAt);
  }

  /** Any group may have become ready. */
  wake(): void {
    this.wanted = this.urgent = this.glanceWanted = true;
  }

  /** A wake-up may have been lost. */
  poll(): void {
    this.wanted ||= !this.sweep;
    this.glanceWanted = true;
  }

  /** This group may have become ready. */
  add(group: string): void {
    if (this.resting.has(group)) return;
    if (this.size < FULL) this.ready.add(group);
    else if (!this.ready.has(group)) this.wanted = this.urgent = true;
  }

  /** Keeps a group out of all turns until a time. */
  rest(group: string, until: number): void {
    this.ready.delete(group);
    if (this.resting.size < MAX_RESTING) this.resting.set(group, until);
    else this.wanted = true;
  }

  /** Lets the groups return whose rest is over by a time, and gives the time when the next one's is. */
  endRests(now: number): number {
    let nextAt = Infinity;
    for (const [group, until] of this.resting) {
      if (until > now) nextAt = Math.min(nextAt, until);
      else if (this.resting.delete(group)) this.add(group);
    }
    return nextAt;
  }

  /** Removes the groups whose turn is next. */
  take(count: number): string[] {
    const taken: string[] = [];
    for (const group of this.ready) {
      if (taken.length === count) break;
      taken.push(group);
      this.ready.delete(group);
    }
    return taken;
  }

  /** After a claim: groups that gave jobs go to the back, and ready ones that it did not reach to the front. */
  putBack(served: Iterable<string>, unreached: readonly string[]): void {
    if (unreached.length > 0) this.ready = new Set([...unreached, ...this.ready]);
    for (const group of served) {
      this.fruitful = true;
      // An ordered group returns when its slot does.
      if (!this.ordered || group === '') this.add(group);
    }
  }

  beginLook(now: number): Look {
    const look = { task: this.task, ordered: this.ordered, glance: this.glanceWanted };
    if (this.glanceWanted) this.glancedAt = now;
    this.glanceWanted = false;
    if (now < this.stepAt) return look;
    if (this.wanted) this.sweep = { until: this.after, wrapped: false };
    this.wanted = this.fruitful = false;
    return { ...look, after: this.after };
  }

  /** Without a sighting the task is paused, or the look failed. A wake-up or a poll follows either. */
  endLook(look: Look, sighting: Sighting | undefined, tookMs: number): void {
    // A claim may read past all groups' jobs to reach those without one, so these keep the sweep's pace.
    const groupsOnly = look.after === undefined && this.size > 0;
    for (const group of sighting?.groups ?? [])
      if (!this.resting.has(group) && !(groupsOnly && group === '')) this.ready.add(group);
    if (look.after === undefined || !this.sweep) return;
    this.steppedAt = performance.now();
    this.tookMs = tookMs;
    this.after = sighting?.reached ?? this.after;
    this.hasSeenAll ||= this.after === '';
    const { until, wrapped } = this.sweep;
    const isRound =
      this.after === ''
        ? wrapped || until === ''
        : wrapped && Buffer.from(this.after).compare(Buffer.from(until)) >= 0;
    this.sweep =
      isRound || !sighting ? undefined : { until, wrapped: wrapped || this.after === '' };
    if (!this.sweep) this.urgent &&= this.wanted;
  }

  /** A sweep may rest for seconds beside a large backlog, and a new group must not wait for that. */
  private get glanceAt(): number {
    if (!this.glanceWanted || this.size >= FULL) return Infinity;
    return this.size === 0 ? 0 : this.glancedAt + GLANCE_GAP_MS;
  }

  private get stepAt(): number {
    if ((!this.sweep && !this.wanted) || this.size >= 2 * FULL) return Infinity;
    // A sweep that is what supplies the worker does not rest, nor does the first.
    if (this.after !== '' && (this.fruitful || !this.hasSeenAll)) return 0;
    return (
      this.steppedAt +
      Math.min(this.tookMs * (this.urgent ? REST_FACTOR : IDLE_REST_FACTOR), LONGEST_REST_MS)
    );
  }
}
