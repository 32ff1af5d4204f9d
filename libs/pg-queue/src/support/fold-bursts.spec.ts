import { jest } from '@jest/globals';
import { Subject } from 'rxjs';
import { foldBursts } from './fold-bursts.js';

function fold(onEmit = (_values$) => {}) {
  const values$ = new Subject<string>();
  const emitted: string[][] = [];
  const subscription = values$.pipe(foldBursts(5)).subscribe((values) => {
    emitted.push(values);
    onEmit(values$);
  });
  return { values$, emitted, subscription };
}

describe('foldBursts', () => {
  beforeEach(() => void jest.useFakeTimers());
  afterEach(() => void jest.useRealTimers());

  it('passes lone values at once, and sets no timer for them', async () => {
    const { values$, emitted } = fold();

    values$.next('a');
    await jest.advanceTimersByTimeAsync(5);
    values$.next('a');

    expect([emitted, jest.getTimerCount()]).toEqual([[['a'], ['a']], 0]);
  });

  it('folds a flood into its distinct values, and stops its timer when the flood ends', async () => {
    const { values$, emitted } = fold();

    for (let n = 0; n < 1000; n++) values$.next(n % 2 ? 'b' : 'a');
    expect(emitted).toEqual([['a']]);
    await jest.advanceTimersByTimeAsync(10);
    expect(jest.getTimerCount()).toBe(0);
    values$.next('c');

    expect(emitted).toEqual([['a'], ['b', 'a'], ['c']]);
  });

  it('keeps values that its own consumer causes', async () => {
    const echoes = ['b', 'b'];
    const { values$, emitted } = fold((source$) => echoes.length && source$.next(echoes.pop()));

    values$.next('a');
    await jest.advanceTimersByTimeAsync(20);

    expect(emitted).toEqual([['a'], ['b'], ['b']]);
  });

  it('leaves no timer behind when it is unsubscribed in a burst', () => {
    const { values$, subscription } = fold();
    values$.next('a');
    values$.next('a');
    expect(jest.getTimerCount()).toBe(1);

    subscription.unsubscribe();

    expect(jest.getTimerCount()).toBe(0);
  });
});
