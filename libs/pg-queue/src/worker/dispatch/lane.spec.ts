import { Lane } from './lane.js';

function startOrder(...arrivals: [id: string, priority: number, claimedAt: number][]) {
  const lane = new Lane({ policy: {} } as never);
  for (const [id, priority, claimedAt] of arrivals)
    lane.add({ job: { id, priority }, claimedAt } as never);
  return arrivals.map(() => lane.takeRun()[0].job.id);
}

describe('a lane', () => {
  it('starts a job that waited for its leased slot before those of later claims', () => {
    expect(startOrder(['later', 0, 2], ['first', 0, 1], ['second', 0, 1])).toEqual([
      'first',
      'second',
      'later',
    ]);
  });

  it('starts a more urgent job first, whenever it was claimed', () => {
    expect(startOrder(['usual', 0, 1], ['urgent', 5, 2], ['lesser', -1, 0])).toEqual([
      'urgent',
      'usual',
      'lesser',
    ]);
  });
});
