import { createRequire } from 'node:module';
import fc from 'fast-check';
import { startDashboard } from '../support/dashboard-app.js';
import { handler } from '../support/queue-app.js';
import { runCommand } from '../support/run-command.js';
import { useTestBed } from '../support/test-bed.js';

const require = createRequire(import.meta.url);
const bed = useTestBed();
const ID = 9007199254740993n;

describe('a long integer', () => {
  it('from SQL keeps its digits wherever it is read', async () => {
    const providers = [handler('a', (payload, { metadata }) => ({ payload, metadata }))];
    const { queue, jobs, shows } = await startDashboard(bed, { providers });
    const text = `"\\", ${ID} \\\\"`;
    const json = `[${ID}, -9223372036854775808, ${ID}.00, ${'7'.repeat(400)}, ${text}, 0.${ID}, 9007199254740991]`;
    const payload = [ID, -(2n ** 63n), ID, BigInt('7'.repeat(400))].concat(
      JSON.parse(`[${text}, 0.${ID}, 9007199254740991]`),
    );
    const metadata = { id: ID };
    const [{ id }] = await bed.sql(`select queue.enqueue('a', $1, metadata => $2) as id`, [
      json,
      `{"id": ${ID}}`,
    ]);
    const fromCode = await queue.enqueue('b', null, { metadata });
    await queue.enqueue('b', null, { metadata: { id: Number(ID) } });

    expect(await queue.waitFor(id)).toEqual({ payload, metadata });
    expect(await jobs.find({ metadata })).toMatchObject([{ id: fromCode.id }, { id, payload }]);
    await shows(`?view=jobs&task=a&metadata={"id":${ID}}`, `[ ${ID}n,`);
    const { out } = await runCommand(bed, 'jobs', '--json', '--metadata', `{"id": ${ID}}`);
    expect(JSON.parse(out).map((job) => job.metadata.id)).toEqual([`${ID}`, `${ID}`]);
    expect(await jobs.deleteMany({ metadata })).toBe(2);
  });

  it('from the command line arrives as a BigInt', async () => {
    const { jobs } = await bed.start();

    const { out } = await runCommand(bed, 'enqueue', 'a', `{"id":${ID},"n":1e30}`);

    expect((await jobs.findById(out))!.payload).toEqual({ id: ID, n: 1e30 });
  });

  it('that was sent as a number stays one', async () => {
    const { queue } = await bed.start([handler('echo', (payload) => payload)]);
    const numbers = [1e21, 1e23, 2 ** 53, 2 ** 53 + 2, -(2 ** 63), 1e300, Number.MAX_VALUE].concat(
      fc.sample(fc.double({ min: 2 ** 52, max: 1e25, noNaN: true }), { seed: 1, numRuns: 1000 }),
      fc.sample(fc.double(), { seed: 1, numRuns: 1000 }),
    );

    expect(await queue.waitFor(await queue.enqueue('echo', numbers))).toEqual(numbers);
  });
});

describe('an instance with toJSON', () => {
  it('is refused if its state is private, and otherwise sent with one warning', async () => {
    class Money {
      #cents = 5;
      toJSON() {
        return { cents: this.#cents };
      }
    }
    class Price extends Money {
      currency = 'EUR';
    }
    class User {
      #visits = 0;
      constructor(name?: string) {
        if (name) Object.assign(this, { name });
      }
      visit() {
        return ++this.#visits;
      }
      toJSON() {
        return { ...this };
      }
    }
    const { queue, jobs } = await bed.start();

    for (const total of [new Money(), new Price()]) {
      await expect(queue.enqueue('a', { lines: [{ total }] })).rejects.toThrow(
        /payload\.lines\[0\]\.total: .*(Money|Price).*codec/,
      );
    }
    await queue.enqueue('a', [new User('ann'), new User()]);
    await queue.enqueue('a', new User('bob'));

    expect((await jobs.find()).map(({ payload }) => payload)).toEqual([
      { name: 'bob' },
      [{ name: 'ann' }, {}],
    ]);
    expect(bed.logs.filter((line) => line.includes('toJSON'))).toEqual([
      expect.stringMatching(/^warn: payload\[0\] .*User/),
    ]);
  });

  it.each<[string, (source: string) => string]>([
    ['as written', (source) => source],
    ['from tsc', (source) => require('typescript').transpile(source, { target: 'es2021' })],
    [
      'from SWC',
      (source) =>
        require('@swc/core').transformSync(source, { swcrc: false, jsc: { target: 'es2021' } })
          .code,
    ],
  ])('is not refused for a private method alone, %s', async (_, compile) => {
    const source = `
      class Money { cents = 5; #text() { return this.cents + 'c'; } toJSON() { return this.#text(); } }
      class Price extends Money { #tax = 1; #sum() { return this.cents + this.#tax; } toJSON() { return this.#sum(); } }`;
    const [money, price] = new Function(`${compile(source)}; return [new Money(), new Price()]`)();
    const { queue, jobs } = await bed.start();

    const { id } = await queue.enqueue('a', money);

    expect((await jobs.findById(id))!.payload).toEqual({ cents: 5 });
    await expect(queue.enqueue('a', price)).rejects.toThrow('private state');
  });
});

describe('--run-at', () => {
  it('takes a date that can only mean one thing, and says how it read one without a zone', async () => {
    const { jobs } = await bed.start();
    const enqueue = (text: string) => runCommand(bed, 'enqueue', 'a', '--run-at', text);

    const zoned = await enqueue('2130-01-31T09:00+01:00');
    const local = await enqueue('2130-01-31T09:00');

    expect([zoned.err, local.err]).toEqual(['', expect.stringContaining('has no time zone')]);
    expect(await enqueue('tomorrow 9')).toMatchObject({
      code: 2,
      err: expect.stringContaining('such as 2030-01-31T09:00:00Z'),
    });
    expect((await jobs.find()).map(({ runAt }) => runAt)).toEqual([
      new Date(2130, 0, 31, 9),
      new Date('2130-01-31T08:00Z'),
    ]);
  });
});
