import type { Target } from '../../pg-queue/src/index.js';
import { checkLimitChanges, checkPool, toScope } from '../../pg-queue/src/internal.js';
import type { LimitChanges, Limits } from '../../pg-queue/src/internal-types.js';

/** The pauses and limits of a fake queue. */
export class FakeControls {
  private readonly paused = new Set<string>();
  private readonly limits = new Map<string, Limits>();

  /** Without `pools`, any name passes for a pool's. */
  constructor(private readonly pools: readonly string[] | undefined) {}

  isPaused(target: Target): boolean {
    return this.paused.has(this.keyOf(target));
  }

  setPaused(target: Target, paused: boolean): void {
    this.paused[paused ? 'add' : 'delete'](this.keyOf(target));
  }

  limitsOf(target: Target): Limits {
    return structuredClone(this.limits.get(this.keyOf(target)) ?? {});
  }

  setLimits(target: Target, changes: LimitChanges | null): void {
    const merged = { ...this.limitsOf(target), ...checkLimitChanges(toScope(target), changes) };
    const set = Object.entries(merged).filter(([, limit]) => limit !== null);
    this.limits.set(this.keyOf(target), Object.fromEntries(set));
  }

  checkPool(pool: string): void {
    if (this.pools) checkPool(pool, this.pools);
  }

  clear(): void {
    this.paused.clear();
    this.limits.clear();
  }

  private keyOf(target: Target): string {
    const { task, group } = toScope(target);
    if (task === '') this.checkPool(group);
    return JSON.stringify([task, group]);
  }
}
