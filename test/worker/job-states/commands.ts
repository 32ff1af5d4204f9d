import fc from 'fast-check';
import { ENDINGS } from './model.js';
import type { Model } from './model.js';
import type { RealQueue } from './real-queue.js';

type Step = (model: Model, real: RealQueue) => Promise<void>;

/** The hard cases that the commands have met so far. */
export const reached = new Set<string>();

/** After every command, the database must show what the model does. */
function command(label: string, step: Step, check = (_: Readonly<Model>) => true) {
  return {
    check,
    toString: () => label,
    async run(model: Model, real: RealQueue) {
      await step(model, real);
      expect(await real.view()).toEqual(model.view());
    },
  } satisfies fc.AsyncCommand<Model, RealQueue>;
}

/** Commands are drawn before there is anything to name, so they count back from the newest. */
const back = fc.nat(5);
const nth = (items: readonly unknown[], steps: number) => items.length - 1 - (steps % items.length);

export const addWorker: Step = async (model, real) => {
  model.addWorker();
  await real.addWorker();
};

async function claim(model: Model, real: RealQueue, worker: number, limit: number) {
  if (model.workers[worker].dead) reached.add('a dead worker claims');
  expect(await real.claim(worker, limit)).toEqual(model.claim(worker, limit));
}

async function die(model: Model, real: RealQueue, worker: number) {
  model.die(worker);
  await real.die(worker);
  await addWorker(model, real);
}

const rescue: Step = async (model, real) => {
  const doomed = model.rescue();
  if (doomed > 0) reached.add('the crash limit');
  expect(await real.rescue()).toBe(doomed);
};

const enqueues = fc.tuple(fc.nat(1), fc.nat(4)).map(([priority, lot]) => {
  const delayed = lot === 4;
  return command(`enqueue(priority ${priority}${delayed ? ', delayed' : ''})`, (model, real) => {
    model.enqueue(priority, delayed);
    return real.enqueue(priority, delayed);
  });
});

const claims = fc
  .tuple(fc.nat(2), fc.integer({ min: 1, max: 3 }))
  .map(([worker, limit]) =>
    command(`claim(worker -${worker}, ${limit})`, (model, real) =>
      claim(model, real, nth(model.workers, worker), limit),
    ),
  );

const endings = fc.tuple(back, fc.constantFrom(...ENDINGS)).map(([steps, ending]) =>
  command(
    `${ending}(attempt -${steps})`,
    async (model, real) => {
      const attempt = nth(model.attempts, steps);
      if (model.owns(attempt)) reached.add(`${ending}, by the owner`);
      else if (model.jobOf(attempt).state === 'running') reached.add(`${ending}, after a takeover`);
      model.end(attempt, ending);
      await real.end(attempt, ending);
    },
    ({ attempts }) => attempts.length > 0,
  ),
);

const changes = fc.tuple(back, fc.constantFrom('cancel', 'retry')).map(([steps, change]) =>
  command(
    `${change}(job -${steps})`,
    async (model, real) => {
      const job = nth(model.jobs, steps);
      reached.add(`${change} of a ${model.jobs[job].state} job`);
      expect(await real[change](job)).toBe(model[change](job));
    },
    ({ jobs }) => jobs.length > 0,
  ),
);

const deaths = fc
  .nat(2)
  .map((steps) =>
    command(`die(worker -${steps})`, (model, real) => die(model, real, nth(model.workers, steps))),
  );

/** Single steps would hardly ever add up to a takeover, let alone to the crash limit. */
const crashLoops = fc.integer({ min: 1, max: 3 }).map((times) =>
  command(`crash and take over(${times} times)`, async (model, real) => {
    for (let crash = 0; crash < times; crash++) {
      await die(model, real, nth(model.workers, 0));
      await rescue(model, real);
      await claim(model, real, nth(model.workers, 0), 2);
    }
  }),
);

const passTime = command('pass time', (model, real) => {
  model.passTime();
  return real.passTime();
});

/** Sequences of commands. One that is listed more often is drawn more often. */
export const sequences = fc.commands(
  [
    ...[enqueues, claims, changes, endings, endings].flatMap((kind) => [kind, kind]),
    deaths,
    crashLoops,
    fc.constant(command('rescue', rescue)),
    fc.constant(passTime),
  ],
  { maxCommands: 60, size: 'max' },
);
