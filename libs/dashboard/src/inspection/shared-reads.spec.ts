import { jest } from '@jest/globals';
import { SharedReads } from './shared-reads.js';

/** A read that takes some time, and gives the number of times that it has begun. */
function readOf(tookMs: number) {
  const reads = new SharedReads();
  const work = jest.fn(() => {
    const run = work.mock.calls.length;
    return new Promise((resolve) => setTimeout(resolve, tookMs, run));
  });
  const ask = async () => {
    const reading = reads.get('key', work);
    await jest.advanceTimersByTimeAsync(150);
    return reading;
  };
  return { reads, work, ask };
}

beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

describe('SharedReads', () => {
  it('runs a cheap read for each caller', async () => {
    const { ask } = readOf(10);

    expect(await ask()).toMatchObject({ value: 1, underWay: false });
    expect(await ask()).toMatchObject({ value: 2, underWay: false });
  });

  it('shares a costly read, rests it, and gives its last value with the age meanwhile', async () => {
    const { ask, work } = readOf(1000);

    expect(await ask()).toMatchObject({ value: undefined, underWay: true });
    await ask();
    await jest.advanceTimersByTimeAsync(8700);
    expect(await ask()).toEqual({ value: 1, ageMs: 9000, underWay: false });
    await jest.advanceTimersByTimeAsync(60_000);
    expect(work).toHaveBeenCalledTimes(1);

    expect(await ask()).toMatchObject({ value: 1, underWay: true });
    await jest.advanceTimersByTimeAsync(1000);
    expect(await ask()).toMatchObject({ value: 2, underWay: false });
  });

  it('reads again when jobs changed during a read', async () => {
    const { reads, ask } = readOf(1000);
    await ask();

    reads.outdate();
    await jest.advanceTimersByTimeAsync(2000);

    expect(await ask()).toMatchObject({ value: 2, underWay: false });
  });

  it('tells the next caller of a failure that nobody waited for, and recovers', async () => {
    const { ask, work, reads } = readOf(1000);
    work.mockImplementationOnce(
      () => new Promise((_, reject) => setTimeout(reject, 1000, new Error('lost'))),
    );
    await ask();
    await jest.advanceTimersByTimeAsync(1000);

    const told = expect(reads.get('key', work)).rejects.toThrow('lost');
    await jest.advanceTimersByTimeAsync(1000);
    await told;

    expect(await ask()).toMatchObject({ value: 2 });
  });
});
