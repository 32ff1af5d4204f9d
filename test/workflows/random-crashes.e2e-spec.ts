import fc from 'fast-check';
import { PermanentError } from 'nest-pg-queue';
import { aborted } from '../support/eventually.js';
import { handler } from '../support/queue-app.js';
import { useTestBed } from '../support/test-bed.js';
import { workflow } from '../support/workflows.js';

type Action =
  | { verb: 'step' | 'own transaction'; failures: number }
  | { verb: 'sleep' | 'receive' }
  | { verb: 'call' | 'map'; payloads: number[] }
  | { verb: 'parallel'; branches: Action[][] };

/** A step has two attempts, so two failures are for good. A child fails if its payload is 0. */
const { program: programs } = fc.letrec<{ action: Action; program: Action[] }>((tie) => ({
  action: fc.oneof(
    { maxDepth: 2 },
    fc.record({ verb: fc.constantFrom('step', 'own transaction'), failures: fc.nat(2) }),
    fc.record({ verb: fc.constantFrom('sleep', 'receive') }),
    fc.record({
      verb: fc.constantFrom('call', 'map'),
      payloads: fc.array(fc.nat(3), { minLength: 1, maxLength: 3 }),
    }),
    fc.record({
      verb: fc.constant('parallel'),
      branches: fc.array(tie('program'), { minLength: 2, maxLength: 3 }),
    }),
  ),
  program: fc.array(tie('action'), { minLength: 2, maxLength: 3 }),
}));

/** After so many more points the job is taken away. The code there hangs, or runs on unaware. */
const crashPlans = fc.array(fc.record({ after: fc.nat(12), hangs: fc.boolean() }), {
  minLength: 2,
  maxLength: 6,
});

/** Each branch has a message of its own, which is sent once for each `receive` in it. */
function messagesOf(program: Action[], branch = ''): [name: string, data: string][] {
  return program.flatMap((action, n) => {
    if (action.verb === 'parallel')
      return action.branches.flatMap((own, b) => messagesOf(own, `${branch}${n}.${b}.`));
    return action.verb === 'receive' ? [[`to ${branch}`, `${branch}${n}`] as [string, string]] : [];
  });
}

const bed = useTestBed();

/** One job of a program. All its steps of a kind share a name, so only their turns tell them apart. */
class Performance {
  crashes = 0;
  readonly ranAgain: string[] = [];
  private stretches = 0;
  /** The stretch that was first given the outcome of each action. */
  private readonly givenIn = new Map<string, number>();

  constructor(
    private readonly db: any,
    private readonly program: Action[],
    private readonly plan: { after: number; hangs: boolean }[],
  ) {}

  run(flow) {
    return this.branch(flow, ++this.stretches, this.program, '');
  }

  private async point(flow, stretch: number) {
    if (stretch < this.stretches || this.plan.length === 0 || this.plan[0].after-- > 0) return;
    const { hangs } = this.plan.shift()!;
    const rescue = `update queue.jobs set state = 'pending', worker_id = null, claim = claim + 1, attempt = attempt - 1
      where id = $1 and state = 'running' returning id`;
    const taken = bed.sql(rescue, [flow.id]).then((rows) => ((this.crashes += rows.length), rows));
    if (hangs && (await taken).length > 0) await new Promise(() => undefined);
  }

  private async branch(flow, stretch: number, program: Action[], branch: string) {
    const results: unknown[] = [];
    for (const [n, action] of program.entries()) {
      const place = `${branch}${n}`;
      void this.point(flow, stretch);
      results.push(
        await this.act(flow, stretch, action, branch, place).catch(
          ({ name, cause }) => `${name}: ${cause?.message}`,
        ),
      );
      if (!this.givenIn.has(place)) this.givenIn.set(place, stretch);
    }
    return results;
  }

  private async act(flow, stretch: number, action: Action, branch: string, place: string) {
    const point = () => Promise.race([this.point(flow, stretch), aborted(flow.signal)]);
    switch (action.verb) {
      case 'sleep':
        return flow.sleep('sleep', 5);
      case 'receive':
        return flow.receive(`to ${branch}`);
      case 'call':
        return flow.call('call', 'child', [place, action.payloads[0]]);
      case 'map': {
        const source = async function* () {
          for (const n of action.payloads) yield (await point(), [place, n]);
        };
        const items: unknown[] = [];
        for await (const item of await flow.map('map', 'child', source, { onFailure: 'continue' }))
          items.push(item.error?.name ?? item.result);
        return items;
      }
      case 'parallel':
        return Promise.all(
          action.branches.map((own, b) => this.branch(flow, stretch, own, `${place}.${b}.`)),
        );
    }
    const work = async ({ attempt, completeIn }) => {
      if (stretch > (this.givenIn.get(place) ?? Infinity)) this.ranAgain.push(place);
      const failIfAsked = () => attempt <= action.failures && Promise.reject(new Error(place));
      await point();
      if (action.verb === 'step') return (await failIfAsked(), `${place} at ${attempt}`);
      await this.db.transaction(async (tx) => {
        await tx.query(bed.inSchema('insert into queue.effects values ($1, $2)'), [flow.id, place]);
        await completeIn(tx, `${place} at ${attempt}`);
        await failIfAsked();
      });
      await point();
    };
    return flow.step('step', work, { maxAttempts: 2, backoff: () => 2 });
  }
}

it('a workflow that crashes at random gives the results and effects of one that does not', async () => {
  const db = await bed.dataSource();
  const performances: Performance[] = [];
  const child = ([place, n]) => (n ? `${place} ${n}` : Promise.reject(new PermanentError(place)));
  const { queue } = await bed.start(
    [
      workflow('w', (n, flow) => performances[n].run(flow), { maxAttempts: 1 }),
      handler('child', child),
    ],
    { worker: { pollInterval: 20, concurrency: 1000 } },
  );
  await bed.sql('create table queue.effects (job bigint, place text)');

  async function perform(program: Action[], plan: { after: number; hangs: boolean }[]) {
    const performance = new Performance(db, program, structuredClone(plan));
    const ref = await queue.enqueue('w', performances.push(performance) - 1);
    for (const [name, data] of messagesOf(program)) await queue.send(ref, name, data);
    const rows = (text: string) => bed.sql(text, [ref.id]);
    return {
      result: await queue.waitFor(ref, { timeout: '20s' }),
      ranAgain: performance.ranAgain,
      effects: await rows('select place from queue.effects where job = $1 order by 1'),
      children: await rows('select payload, state from queue.jobs where parent_id = $1 order by 1'),
      unread: await rows('select from queue.messages where job_id = $1 and step is null'),
    };
  }

  const numRuns = Number(process.env.WORKFLOW_RUNS ?? 20);
  await fc.assert(
    fc.asyncProperty(programs, crashPlans, async (program, plan) => {
      const [calm, crashed] = await Promise.all([perform(program, []), perform(program, plan)]);
      expect(calm).toMatchObject({ ranAgain: [], unread: [] });
      expect(crashed).toEqual(calm);
    }),
    { seed: 1, numRuns, endOnFailure: true },
  );

  expect(performances.reduce((sum, { crashes }) => sum + crashes, 0)).toBeGreaterThan(numRuns / 2);
});
