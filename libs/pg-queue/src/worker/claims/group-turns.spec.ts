import { GroupTurns } from './group-turns.js';

const SWEEP_MS = 1000;

function look(turns: GroupTurns, at: number, groups: string[], tookMs: number) {
  const asked = turns.beginLook(at);
  turns.endLook(asked, { task: 'mail', groups, reached: '', nextDueInMs: null, tookMs }, tookMs);
  return asked;
}

function afterCostlySweep(groups: string[]) {
  const turns = new GroupTurns('mail', false);
  const sweptAt = performance.now();
  look(turns, sweptAt, groups, SWEEP_MS);
  return { turns, sweptAt };
}

describe('the turns of groups, while a costly sweep rests', () => {
  it('takes in a new group although others are ready', () => {
    const { turns, sweptAt } = afterCostlySweep(['flood']);
    turns.wake();
    expect(turns.lookAt).toBeLessThan(sweptAt + SWEEP_MS);

    const asked = look(turns, turns.lookAt, ['newcomer'], 1);
    expect(asked).toEqual({ task: 'mail', ordered: false, glance: true });
    expect(turns.take(10)).toEqual(['flood', 'newcomer']);
  });

  it('leaves the jobs without a group to the sweep, unless no group is ready', () => {
    const { turns } = afterCostlySweep(['flood']);
    turns.wake();
    look(turns, turns.lookAt, [''], 1);
    expect(turns.take(10)).toEqual(['flood']);

    turns.wake();
    look(turns, turns.lookAt, [''], 1);
    expect(turns.take(10)).toEqual(['']);
  });

  it('keeps glances apart, unless no group is ready', () => {
    const { turns } = afterCostlySweep(['flood']);
    turns.wake();
    const glancedAt = turns.lookAt;
    look(turns, glancedAt, [], 1);
    turns.wake();
    expect(turns.lookAt).toBeGreaterThan(glancedAt);

    turns.take(1);
    expect(turns.lookAt).toBe(0);
  });

  it('still owes the sweep after a glance, and lets it rest first', () => {
    const { turns, sweptAt } = afterCostlySweep(['flood']);
    turns.wake();
    look(turns, turns.lookAt, [], 1);
    expect(turns.lookAt).toBeGreaterThan(sweptAt + SWEEP_MS);
    expect(turns.lookAt).toBeLessThan(Infinity);
    expect(turns.beginLook(turns.lookAt).after).toBe('');
  });

  it('does not glance while it is full, so that the newest groups get no extra turns', () => {
    const { turns, sweptAt } = afterCostlySweep(Array.from({ length: 1000 }, (_, n) => `g${n}`));
    turns.wake();
    expect(turns.lookAt).toBeGreaterThan(sweptAt + SWEEP_MS);
  });
});
