import { jest } from '@jest/globals';
import { Slot } from './slot.js';

/** Runs handlers back to back in one slot. Gives when each was aborted, and whether the slot is vacant. */
function occupy(plans: { timeoutMs?: number; takesMs: number }[]) {
  const seen = { abortedAt: plans.map((): number | null => null), vacant: false };
  const begunAt = performance.now();
  let next = 0;
  const nextRun = (): any => {
    const index = next++;
    if (index === plans.length) return undefined;
    const { timeoutMs, takesMs } = plans[index];
    let end: () => void;
    const attempt = {
      job: {},
      policy: {},
      abort: () => {
        seen.abortedAt[index] = performance.now() - begunAt;
        end();
      },
    };
    const call = () =>
      new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, takesMs);
        end = () => resolve(clearTimeout(timer));
      });
    const policy = { timeoutMs };
    return {
      lane: { policy, handler: { policy, call, callee: {} } },
      attempts: [attempt],
      startedAt: performance.now(),
    };
  };
  const service: any = {
    open: ([attempt]) => [{ attempt }],
    handOver: (_, userCode) => userCode(),
    succeed: () => {},
  };
  new Slot(nextRun(), service, nextRun, () => (seen.vacant = true)).start();
  return seen;
}

describe('runs that share a slot', () => {
  beforeEach(() => void jest.useFakeTimers());
  afterEach(() => void jest.useRealTimers());

  it.each([
    ['the same timeout', 100, 100, 160],
    ['a longer timeout', 100, 300, 360],
    ['a shorter timeout', 5000, 100, 160],
    ['a timeout after none', undefined, 100, 160],
    ['no timeout', 100, undefined, null],
  ])('time the next from its own start, with %s', async (_, first, second, abortedAt) => {
    const seen = occupy([
      { timeoutMs: first, takesMs: 60 },
      { timeoutMs: second, takesMs: 1000 },
    ]);

    await jest.advanceTimersByTimeAsync(2000);

    expect(seen).toEqual({ abortedAt: [null, abortedAt], vacant: true });
    expect(jest.getTimerCount()).toBe(0);
  });

  it('time out one after another', async () => {
    const seen = occupy(Array(3).fill({ timeoutMs: 100, takesMs: 1000 }));

    await jest.advanceTimersByTimeAsync(2000);

    expect(seen.abortedAt).toEqual([100, 200, 300]);
  });
});
