import fc from 'fast-check';
import { addWorker, reached, sequences } from './job-states/commands.js';
import { ENDINGS, Model } from './job-states/model.js';
import { RealQueue } from './job-states/real-queue.js';
import { useTestBed } from '../support/test-bed.js';

const bed = useTestBed();

describe('the states of jobs', () => {
  it('follow a simple model, whatever happens in whatever order', async () => {
    const real = await RealQueue.start(bed);

    await fc.assert(
      fc.asyncProperty(sequences, async (commands) => {
        const model = new Model();
        await real.reset();
        await addWorker(model, real);
        await fc.asyncModelRun(() => ({ model, real }), commands);
      }),
      { seed: 1, numRuns: 80 },
    );

    // Agreement means little unless the sequences got as far as the hard cases.
    expect([...reached]).toEqual(
      expect.arrayContaining([
        ...ENDINGS.flatMap((ending) => [`${ending}, by the owner`, `${ending}, after a takeover`]),
        'cancel of a running job',
        'cancel of a completed job',
        'retry of a running job',
        'retry of a failed job',
        'retry of a cancelled job',
        'a dead worker claims',
        'the crash limit',
      ]),
    );
  }, 120_000);
});
